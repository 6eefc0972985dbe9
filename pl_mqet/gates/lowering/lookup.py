"""Load a table's entry into work wires, and erase it again by measurement.

Loading walks a tree over the high bits of the index, at one AND a node, and fetches all the entries
that differ in the low bits at once (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954). Measuring
them in the X basis leaves a sign on some index values, and repairing that takes about twice the
root of the table's length in ANDs (Berry et al., arXiv:1902.02134).
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pl_mqet.gates.circuit import Composite, Controls, Step, Wire, controls_for
from pl_mqet.gates.lowering.measurement import MEASURE, MEASURED_AND, FlipIfOdd
from pl_mqet.gates.lowering.work_wires import Part, undone
from pl_mqet.gates.primitives import AND, H, PauliString, X
from pl_mqet.support.numbers import qubits_for


class Split(NamedTuple):
    """How many low bits of the index stay out of the tree, in loading and in erasing.

    With ``erasing=None`` nothing is measured: the loading is undone by its inverse.
    """

    ands: int
    loading: int
    erasing: int | None


def bits_of(numbers: np.ndarray, bits: int) -> np.ndarray:
    """Whole numbers as a table's entries: a row of bits for each, the most significant first."""
    return (numbers[:, None] >> np.arange(bits)[::-1] & 1).astype(bool)


def cheapest_split(
    entries: np.ndarray, work: int, scratch: int, *, measured: bool = True
) -> Split | None:
    """The split with the fewest ANDs that fits in ``work`` wires, if any does.

    The entry's user needs ``scratch`` wires beside it. Unless the entry may be ``measured``, it is
    fetched alone, as a batch saves no CNOT.
    """
    width, bits = qubits_for(len(entries)), entries.shape[1]
    kinds = np.unique(np.packbits(entries, axis=1), axis=0, return_inverse=True)[1]
    nodes = [_branchings(kinds.ravel(), low) for low in range(width + 1)]
    if not measured:
        return Split(2 * nodes[0], 0, None) if bits + max(scratch, width) <= work else None
    splits = []
    for loading, erasing in np.ndindex(width + 1, width + 1):
        products = 2**erasing - erasing - 1
        beside = max(scratch, width - loading, products + 1 + width - erasing)
        if (bits << loading) + beside <= work:
            ands = nodes[loading] + bits * (2**loading - 1) + nodes[erasing] + products
            splits.append(Split(ands, loading, erasing))
    return min(splits, default=None)


def _branchings(table: np.ndarray, low: int) -> int:
    """The nodes, but for the root, below which the rows of ``2**low`` entries are not all equal."""
    levels = (table.reshape(2**d, -1, 2**low) for d in range(1, qubits_for(len(table)) - low))
    return sum(int((rows != rows[:, :1]).any(axis=(1, 2)).sum()) for rows in levels)


class Lookup(Composite):
    """The walk that loads a table. If its entries are angles, they were rounded by ``error``."""

    error = 0.0


def with_entry(
    entries: np.ndarray,
    split: Split,
    index: Sequence[Wire],
    work: Sequence[Wire],
    use: Sequence[Part],
    error: float = 0.0,
) -> list[Part]:
    """Apply ``use`` while the first of the ``work`` wires hold the bits ``entries[index]``."""
    held, high = entries.shape[1] << split.loading, len(index) - split.loading
    rows = _polynomials(entries, split.loading).reshape(2**high, held)
    steps = []
    for controls, change in _changes(rows):
        places = (high + np.flatnonzero(change)).tolist()
        steps.append(Step(_flips(len(places)), tuple(places), controls))
    walk = Lookup("Lookup", high + held, steps)
    walk.error = error
    parts = [Part(walk.on(*index[:high], *work[:held]), held)]

    # Each low bit adds the upper half of the registers to the lower, as in Horner's rule.
    contents = np.repeat(rows, 2**split.loading, axis=0)
    for place, wire in enumerate(index[high:], 1):
        half = held >> place
        for k in range(half):
            parts.append(Part(X.on(work[k]).when([(wire, True), (work[half + k], True)]), held))
        chosen = np.arange(len(entries)) >> (split.loading - place) & 1 == 1
        contents[chosen, :half] ^= contents[chosen, half : 2 * half]
    if split.erasing is None:
        return [*parts, *use, *undone(parts)]
    return [*parts, *use, *_erased(contents, split.erasing, index, work)]


def _erased(
    contents: np.ndarray, low: int, index: Sequence[Wire], work: Sequence[Wire]
) -> list[Part]:
    """Measure the work wires that hold ``contents[index]``, and repair the signs."""
    high, held = len(index) - low, contents.shape[1]
    measure = [gate.on(wire) for wire in work[:held] for gate in (H, MEASURE)]
    # Wire `m` of these holds the product of the low bits that are set in `m`.
    products, spare, ands = [work[held]], held + 1, []
    for m in range(1, 2**low):
        lowest = m & -m
        if m == lowest:
            products.append(index[-m.bit_length()])
        else:
            ands.append((products[m - lowest], products[lowest], work[spare]))
            products.append(work[spare])
            spare += 1
    steps, width = [], held + len(products)
    for controls, change in _changes(_polynomials(contents, low)):
        flips = []
        for m in np.flatnonzero(change.any(axis=1)).tolist():
            outcomes = np.flatnonzero(change[m]).tolist()
            flips.append(FlipIfOdd(len(outcomes)).on(*outcomes, held + m))
        steps.append(
            Step(Composite("Signs", width, flips), tuple(range(high, high + width)), controls)
        )
    # Between Hadamards a NOT is a sign.
    turn, one = [H.on(wire) for wire in products], X.on(products[0])
    repair = Composite("Repair", high + width, steps).on(*index[:high], *work[:held], *products)
    compute = [one, *(AND.on(*wires) for wires in ands)]
    uncompute = [one, *(MEASURED_AND.on(*wires) for wires in reversed(ands))]
    return [Part(step, spare) for step in (*measure, *compute, *turn, repair, *turn, *uncompute)]


def _polynomials(entries: np.ndarray, low: int) -> np.ndarray:
    """For each value of the high bits, the entries as a polynomial in the ``low`` bits, mod 2."""
    terms = entries.copy()
    for place in range(low):
        halves = terms.reshape(-1, 2, 2**place, entries.shape[1])
        halves[:, 1] ^= halves[:, 0]
    return terms.reshape(-1, 2**low, entries.shape[1])


def _changes(rows: np.ndarray) -> Iterator[tuple[Controls, np.ndarray]]:
    """The nodes of the tree whose first row differs from their parent's, and the differences."""
    width = qubits_for(len(rows))
    for value, row in enumerate(rows):
        change = row ^ rows[value & (value - 1)] if value else row
        if change.any():
            zeros = (value & -value).bit_length() - 1 if value else width
            yield controls_for(range(width - zeros), value >> zeros), change


@cache
def _flips(count: int) -> PauliString:
    return PauliString("X" * count)
