"""Read a sparse matrix as moves on a grid, each with a value for every row."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.gates.circuit import Controls
from pl_mqet.gates.lowering.synthesis import walsh_transform
from pl_mqet.support.numbers import EPS

Move = tuple[int, ...]
"""A cyclic shift along each axis of a grid, from a row to its column."""

MOST_DIMENSIONS = 3
_ROWS_TO_COMPARE = 2**14


class Pattern(NamedTuple):
    """A value for each basis state: ``usual``, but for ``exceptions``; or else a whole ``table``.

    An exception holds where some index bits have given values. The table is over ``bits`` alone.
    """

    usual: complex = 0j
    exceptions: tuple[tuple[Controls, complex], ...] = ()
    bits: tuple[int, ...] = ()
    table: np.ndarray | None = None

    @property
    def cnots(self) -> int:
        """About what a rotation by these values takes."""
        if self.table is not None:
            return len(self.table)
        return sum(6 * len(controls) for controls, _ in self.exceptions)


def diagonals_of(matrix: Any) -> np.ndarray:
    """The offsets of the diagonals of a CSR matrix that hold an entry."""
    size, offsets = matrix.shape[0], [np.zeros(0, int)]
    for start in range(0, size, 2**20):
        ends = matrix.indptr[start : start + 2**20 + 1]
        rows = np.repeat(np.arange(start, start + len(ends) - 1), np.diff(ends))
        columns = matrix.indices[ends[0] : ends[-1]]
        offsets.append(np.flatnonzero(np.bincount(columns - rows + size)) - size)
    return np.unique(np.concatenate(offsets))


def best_grid(matrix: Any, offsets: np.ndarray, qubits: int) -> tuple[int, ...]:
    """The qubits of each axis, first axis first, under which the matrix is simplest."""
    strides = sorted({round(math.log2(k)) for k in np.abs(offsets) if k > 1} - {qubits})
    grids = [
        tuple(np.diff([0, *cuts, qubits])[::-1].tolist())
        for count in range(MOST_DIMENSIONS)
        for cuts in itertools.combinations(strides[-8:], count)
    ]
    if len(grids) == 1 or matrix.shape[0] < 2**qubits:
        return (qubits,)
    # Bits that are mostly equal reach the faces and corners of every grid.
    rng = np.random.default_rng(0)
    bits = rng.random((_ROWS_TO_COMPARE, qubits)) < rng.random((_ROWS_TO_COMPARE, 1))
    rows = np.unique(bits @ 2 ** np.arange(qubits))
    entries = matrix[rows].tocoo()

    def cost(grid: tuple[int, ...]) -> tuple[int, int]:
        moves = _moves(rows[entries.row], entries.col, grid)
        # On the right grid, a stencil's only missing entries are those that would wrap round.
        kinds, counts = np.unique(moves, return_counts=True)
        gaps = 0
        for kind, count in zip(kinds, counts, strict=True):
            inside = np.ones(len(rows), bool)
            for step, place, width in zip(
                _signed(kind, grid), _digits(rows, grid), grid, strict=True
            ):
                inside &= (place + step >= 0) & (place + step < 2**width)
            if count not in (len(rows), np.count_nonzero(inside)):
                gaps += 1
        return len(kinds), gaps

    return min(grids, key=cost)


def _digits(indices: Any, grid: Sequence[int]) -> list[Any]:
    """The coordinate of each index along each axis of the grid."""
    return [indices >> sum(grid[k + 1 :]) & (2**width - 1) for k, width in enumerate(grid)]


def _moves(rows: np.ndarray, columns: np.ndarray, grid: Sequence[int]) -> np.ndarray:
    """The move of each entry, with its axes packed as those of an index are."""
    packed = np.zeros(len(rows), np.int32)
    for start, end, width in zip(_digits(rows, grid), _digits(columns, grid), grid, strict=True):
        packed = packed << width | (end - start) & (2**width - 1)
    return packed


def _signed(packed: int, grid: Sequence[int]) -> Move:
    pairs = zip(_digits(int(packed), grid), grid, strict=True)
    return tuple(step - 2**width if 2 * step > 2**width else step for step, width in pairs)


def moves_of(
    matrix: Any, offsets: np.ndarray, grid: Sequence[int]
) -> Iterator[tuple[Move, np.ndarray]]:
    """Each move, and its value in every row of the padded matrix."""
    pieces: dict[int, list[tuple[int, np.ndarray]]] = defaultdict(list)
    for offset in offsets.tolist():
        rows = np.flatnonzero(matrix.diagonal(offset)).astype(np.int32) + max(-offset, 0)
        moves = _moves(rows, rows + offset, grid)
        for move in np.flatnonzero(np.bincount(moves)).tolist():
            pieces[move].append((offset, rows[moves == move]))
    for move, parts in sorted(pieces.items()):
        values = np.zeros(2 ** sum(grid), matrix.dtype)
        for offset, moved_rows in parts:
            values[moved_rows] = matrix.diagonal(offset)[moved_rows - max(-offset, 0)]
        yield _signed(move, grid), values


def pattern_of(values: np.ndarray, size: int, free: slice) -> Pattern:
    """The cheaper form of the values of ``size`` rows and their padding. ``free`` rows take any."""
    probes = values[np.linspace(0, size - 1, 61).astype(int) if size > 61 else slice(size)]
    kinds, counts = np.unique(probes, return_counts=True)
    usual, values = kinds[counts.argmax()], values.copy()
    values[free] = usual
    table, qubits = values, len(values).bit_length() - 1
    bits: list[int] = []
    for bit in range(qubits):
        halves = table.reshape(2 ** len(bits), 2, -1)
        if np.array_equal(halves[:, 0], halves[:, 1]):
            table = halves[:, 0].ravel()
        else:
            bits.append(bit)
    exceptions, budget = [], min(len(table), 2**14)
    for exception in _regions(table, bits, ()):
        if exception[1] != usual:
            exceptions.append(exception)
            if (budget := budget - 6 * len(exception[0]) + 10) < 0:
                return Pattern(bits=tuple(bits), table=table)
    return Pattern(usual, tuple(exceptions))


def _regions(
    table: np.ndarray, bits: Sequence[int], controls: Controls
) -> Iterator[tuple[Controls, complex]]:
    """Cut the rows, bit by bit, into regions of one value."""
    if table[0] == table[-1] and np.all(table == table[0]):
        yield controls, table[0]
        return
    low, high = table.reshape(2, -1)
    if np.array_equal(low, high):
        yield from _regions(low, bits[1:], controls)
        return
    for value, half in ((False, low), (True, high)):
        yield from _regions(half, bits[1:], (*controls, (bits[0], value)))


def z_words(values: np.ndarray, most: int) -> dict[int, complex] | None:
    """A diagonal as Pauli-Z words, each named by its bits; or None if it has more than ``most``."""
    series = walsh_transform(values, 0.5)
    rounding = 4 * EPS * np.abs(values).max()
    kept = np.abs(series) > rounding / 16
    # The root of the sum of squares is what the dropped words change in a typical row.
    if np.count_nonzero(kept) > most or np.linalg.norm(series[~kept]) > rounding:
        return None
    # In one row they can all add up.
    if np.abs(walsh_transform(np.where(kept, 0, series), 1.0)).max() > 4 * rounding:
        return None
    return {int(mask): series[mask] for mask in np.flatnonzero(kept)}
