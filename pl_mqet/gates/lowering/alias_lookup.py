"""Lower an alias table to one lookup, one comparison, and an AND for each bit of a word.

The row is read into work wires: its threshold, the bits of one word, and the bits in which the
other differs. Each bit then controls a Clifford gate on the system.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from pl_mqet.gates.alias_table import AliasTable, SignedWord
from pl_mqet.gates.arithmetic import compare
from pl_mqet.gates.circuit import Step, Wire, undo
from pl_mqet.gates.lowering.lookup import bits_of, cheapest_split, with_entry
from pl_mqet.gates.lowering.work_wires import Part
from pl_mqet.gates.primitives import AND, cnot

_PHASES = (SignedWord(power=1), SignedWord(power=2))


def alias_by_lookup(
    step: Step, table: AliasTable, work: Sequence[Wire], *, measured: bool
) -> list[Part] | None:
    """The table by a lookup; or None if its own steps take fewer ANDs, or wires are too few.

    The lookup is erased by measurement if that is allowed, and else by its inverse.
    """
    if len(step.controls) > 1 or not table.row_bits or len(work) <= 2 * table.draw_bits:
        return None
    index, system = step.wires[: table.row_bits], step.wires[table.row_bits + table.draw_bits :]
    draw = step.wires[table.row_bits : table.row_bits + table.draw_bits]
    factors, above, differences = _in_factors(table, len(system))
    thresholds = bits_of(np.array([row.threshold for row in table.rows]), len(draw))
    # A bit that is zero in every row gets no wire.
    in_above, in_differences = (np.flatnonzero(bits.any(axis=0)) for bits in (above, differences))
    entries = np.hstack([thresholds, above[:, in_above], differences[:, in_differences]])
    for wire, value in step.controls:
        # A row of zeros applies the identity, so the control is one more bit of the index.
        halves = [np.zeros_like(entries), entries]
        index, entries = (wire, *index), np.vstack(halves if value else halves[::-1])

    scratch = len(draw) + 1
    split = cheapest_split(entries, len(work), scratch, measured=measured)
    if split is None or split.ands + len(draw) + len(in_differences) >= ands_without_lookup(table):
        return None
    held, free = entries.shape[1] << split.loading, iter(work[len(draw) :])
    above_wires = {factor: next(free) for factor in in_above.tolist()}
    difference_wires = {factor: next(free) for factor in in_differences.tolist()}
    *carries, chosen = work[held : held + scratch]

    comparison = compare(draw, work[: len(draw)], carries)
    use = list(comparison)
    for place, factor in enumerate(factors):
        gates = _gates_of(factor, system)
        if place in difference_wires:
            choice = [AND.on(carries[-1], difference_wires[place], chosen)]
            if place in above_wires:
                choice.append(cnot(above_wires[place], chosen))
            use += [*choice, *(gate.when([(chosen, True)]) for gate in gates), *undo(choice)]
        elif place in above_wires:
            use += [gate.when([(above_wires[place], True)]) for gate in gates]
    use += undo(comparison)
    return with_entry(entries, split, index, work, [Part(inner, held + scratch) for inner in use])


def ands_without_lookup(table: AliasTable) -> int:
    """About the ANDs of the table's own steps: one for each row and each bit of its threshold."""
    thresholds = [row.threshold for row in table.rows if row.threshold]
    compared = sum(table.draw_bits + 1 - (value & -value).bit_length() for value in thresholds)
    return len(table.steps) + compared


def _in_factors(
    table: AliasTable, num_system: int
) -> tuple[list[SignedWord], np.ndarray, np.ndarray]:
    """Write every word as a product of some of a few factors, of which the first acts first.

    Returns:
        The factors; for each row, which of them make up ``above``; and in which ``below`` differs.
    """
    words = dict.fromkeys(word for _, *pair in table.rows for word in pair)
    basis = _basis(word.x | word.z << num_system for word in words)
    factors = [SignedWord(mask % 2**num_system, mask >> num_system) for mask in basis.values()]

    def bits(word: SignedWord) -> list[int]:
        mask, product = word.x | word.z << num_system, SignedWord()
        taken = [mask >> pivot & 1 for pivot in basis]
        for factor, is_taken in zip(factors, taken, strict=True):
            if is_taken:
                product = factor.times(product)
        power = (word.power - product.power) % 4
        return [*taken, power & 1, power >> 1]

    known = {word: bits(word) for word in words}
    above = np.array([known[row.above] for row in table.rows], bool)
    below = np.array([known[row.below] for row in table.rows], bool)
    return [*factors, *_PHASES], above, above ^ below


def _basis(masks: Iterable[int]) -> dict[int, int]:
    """A basis of the masks under XOR, each member keyed by a bit that no other member has.

    Each Pauli symmetry of a sum makes this one shorter than the ``2n`` bits of a general word.
    """
    basis: dict[int, int] = {}
    for mask in masks:
        for pivot, member in basis.items():
            if mask >> pivot & 1:
                mask ^= member
        if mask:
            new = mask.bit_length() - 1
            basis = {pivot: m ^ mask if m >> new & 1 else m for pivot, m in basis.items()}
            basis[new] = mask
    return basis


def _gates_of(factor: SignedWord, system: Sequence[Wire]) -> list[Step]:
    """Its Z gates, its X gates and its phase."""
    return [
        *SignedWord(z=factor.z).letters_on(system),
        *SignedWord(x=factor.x).letters_on(system),
        *SignedWord(power=factor.power).phase_steps(),
    ]
