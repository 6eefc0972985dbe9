"""Heisenberg chains of up to 24 sites in SciPy alone: nothing here imports the package."""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.special


def neel_state(sites: int) -> np.ndarray:
    """``|0101…>``."""
    return np.eye(1, 2**sites, int("01" * (sites // 2), 2))[0]


def balanced_rows(sites: int) -> np.ndarray:
    """The basis states that have as many spins up as down."""
    return np.flatnonzero(np.bitwise_count(np.arange(2**sites, dtype=np.int32)) == sites // 2)


def heisenberg(couplings: np.ndarray, sites: int, states: np.ndarray | None = None) -> Any:
    """An open chain with an XX, a YY and a ZZ coupling for each bond, among some sorted states."""
    is_whole = states is None
    states = np.arange(2**sites, dtype=np.int32) if states is None else states
    places = np.arange(len(states), dtype=np.int32)
    diagonal, entries = np.zeros(len(states)), []
    for bond, (xx, yy, zz) in enumerate(couplings.reshape(-1, 3)):
        pair = 3 << (sites - 2 - bond)
        differ = np.bitwise_count(states & pair) == 1
        diagonal += np.where(differ, -zz, zz)
        for value, chosen in ((xx + yy, differ), (xx - yy, ~differ)):
            if value:
                flipped = states[chosen] ^ pair
                columns = flipped if is_whole else np.searchsorted(states, flipped).astype(np.int32)
                entries.append((np.full(len(columns), value), places[chosen], columns))
    values, rows, columns = map(
        np.concatenate, zip((diagonal, places, places), *entries, strict=True)
    )
    return scipy.sparse.csr_array((values, (rows, columns)))


def evolved_by_bessel_series(matrix: Any, state: np.ndarray, time: float) -> np.ndarray:
    """``exp(−i time matrix) state`` for a real matrix, by the Jacobi–Anger expansion."""
    bound = abs(matrix).sum(axis=1).max()
    orders = np.arange(int(bound * time + 12 * (bound * time) ** (1 / 3) + 10))
    weights = 2 * (-1j) ** orders * scipy.special.jv(orders, bound * time)
    previous, current = state, matrix @ state / bound
    total = weights[0] / 2 * previous + weights[1] * current
    for weight in weights[2:]:
        previous, current = current, 2 / bound * (matrix @ current) - previous
        total += weight * current
    return total
