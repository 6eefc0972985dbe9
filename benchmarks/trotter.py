"""Product formulas for ``exp(−itH)`` of a Heisenberg chain, split into its even and odd bonds.

Their steps are chosen from the true error, which is known only while the chain can be simulated.
That favours them, since this package's circuit is built without that knowledge.
"""

import bisect
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pennylane as qml

from benchmarks import exact
from benchmarks.peer_gates import check_pennylane, pennylane_cnots
from benchmarks.report import require_right

_BOND = exact.pauli_matrix({"XX": 1, "YY": 1, "ZZ": 1})
_SMALL_SITES, _SMALL_TIME, _SMALL_STEPS = 4, 0.1, 2
"""The instance on which the circuits are checked."""


class Formula(NamedTuple):
    """One step of a product formula.

    Attributes:
        shares: The part of the step's time for each layer: even bonds, odd bonds, …, even bonds.
    """

    name: str
    order: int
    shares: tuple[float, ...]


def _shares(order: int) -> list[float]:
    """The part of a step's time that each second-order formula in it takes, by Suzuki's rule."""
    if order == 2:
        return [1.0]
    outer = 1 / (4 - 4 ** (1 / (order - 1)))
    parts = [outer, outer, 1 - 4 * outer, outer, outer]
    return [part * share for part in parts for share in _shares(order - 2)]


def _suzuki(order: int) -> Formula:
    layers = [0.0]
    for share in _shares(order):
        layers[-1] += share / 2
        layers += [share, share / 2]
    return Formula("Suzuki", order, tuple(layers))


def _blanes_moan() -> Formula:
    """The splitting of order 6 in ten stages, from J. Comput. Appl. Math. 142, 313 (2002).

    The numbers are as several public integrators quote them. `check_order` tests them.
    """
    even = [0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569]
    even.append(0.541960678450780)
    odd = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175]
    odd.append(0.5 - sum(odd))
    half = [share for pair in zip(even, odd, strict=True) for share in pair]
    return Formula("Blanes and Moan", 6, (*half, 1 - 2 * sum(even), *half[::-1]))


SUZUKI = [_suzuki(order) for order in (4, 6, 8)]
BLANES_MOAN = _blanes_moan()


def _layers(sites: int) -> list[np.ndarray]:
    bonds = [
        reduce(np.kron, [np.eye(2**k), _BOND.real, np.eye(2 ** (sites - k - 2))])
        for k in range(sites - 1)
    ]
    return [sum(bonds[parity::2]) for parity in (0, 1)]


def _evolution(hamiltonian: np.ndarray) -> Callable[[float], np.ndarray]:
    energies, basis = np.linalg.eigh(hamiltonian)
    return lambda time: exact.with_spectrum(basis, np.exp(-1j * time * energies))


def _error_of(sites: int) -> Callable[[Formula, float, int], float]:
    """The function that gives the error, in operator norm, of a formula for a time and steps."""
    # Each bond conserves the total spin, so the states of least |Z| show every error.
    kept = [state for state in range(2**sites) if state.bit_count() == sites // 2]
    layers = [layer[np.ix_(kept, kept)] for layer in _layers(sites)]
    *by_parity, whole = map(_evolution, (*layers, sum(layers)))

    def error(formula: Formula, time: float, steps: int) -> float:
        layers = [(place % 2, share) for place, share in enumerate(formula.shares)]
        factors = {(k, share): by_parity[k](share * time / steps) for k, share in set(layers)}
        step = reduce(np.matmul, (factors[layer] for layer in layers))
        return exact.norm(np.linalg.matrix_power(step, steps) - whole(time))

    return error


def check_order(formula: Formula) -> None:
    """Twice the steps must divide the error by ``2^order``."""
    coarse, fine = (_error_of(_SMALL_SITES)(formula, 1.0, steps) for steps in (4, 8))
    require_right(f"The order of {formula.name}", abs(np.log2(coarse / fine) - formula.order), 0.3)


def best_formula(
    formulas: Sequence[Formula], sites: int, time: float, tol: float
) -> tuple[Formula, int]:
    """The formula and the steps that reach ``tol``, in operator norm, with the fewest layers."""
    error = _error_of(sites)

    def least_steps(formula: Formula) -> int:
        return bisect.bisect_left(
            range(2**12), True, 1, key=lambda n: error(formula, time, n) <= tol
        )

    options = [(formula, least_steps(formula)) for formula in formulas]
    return min(options, key=lambda option: (len(option[0].shares) - 1) * option[1])


def _stock(sites: int, time: float, formula: Formula, steps: int) -> list[qml.operation.Operator]:
    """PennyLane's template, which has Suzuki's formulas only."""
    firsts = [*range(0, sites - 1, 2), *range(1, sites - 1, 2)]
    chain = qml.sum(*(p(k) @ p(k + 1) for k in firsts for p in (qml.X, qml.Y, qml.Z)))
    return [qml.TrotterProduct(chain, -time, n=steps, order=formula.order)]


def _merged(sites: int, time: float, formula: Formula, steps: int) -> list[qml.operation.Operator]:
    """A bond's three terms are one two-qubit gate, and so are those where two steps meet."""
    shares = [0.0]
    for _ in range(steps):
        shares[-1] += formula.shares[0]
        shares += formula.shares[1:]
    return [
        gate
        for place, share in enumerate(shares)
        for site in range(place % 2, sites - 1, 2)
        for gate in _bond(share * time / steps, site)
    ]


def _bond(time: float, site: int) -> list[qml.operation.Operator]:
    """In three CNOTs. ``qml.QubitUnitary`` would drop a gate that is this near the identity."""
    angle, other = 2 * time + np.pi / 2, site + 1
    return [
        qml.RZ(-np.pi / 2, other),
        qml.CNOT([other, site]),
        qml.RZ(angle, site),
        qml.RY(-angle, other),
        qml.CNOT([site, other]),
        qml.RY(angle, other),
        qml.CNOT([other, site]),
        qml.RZ(np.pi / 2, site),
        qml.GlobalPhase(-np.pi / 4),
    ]


def _check(
    name: str, circuit: Callable[..., list[qml.operation.Operator]], formula: Formula
) -> None:
    gates = circuit(_SMALL_SITES, _SMALL_TIME, formula, _SMALL_STEPS)
    check_pennylane(name, gates, _evolution(sum(_layers(_SMALL_SITES)))(_SMALL_TIME))


def stock_cnots(sites: int, time: float, formula: Formula, steps: int) -> int:
    _check("qml.TrotterProduct", _stock, formula)
    return steps * pennylane_cnots(*_stock(sites, time / steps, formula, 1))


def merged_cnots(sites: int, time: float, formula: Formula, steps: int) -> int:
    _check("The merged formula", _merged, formula)
    return pennylane_cnots(*_merged(sites, time, formula, steps))
