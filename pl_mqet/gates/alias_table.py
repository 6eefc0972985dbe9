"""A select over Pauli words whose weights are whole numbers, so that Hadamards can prepare it.

The ancillas hold a row and a *draw*, both uniform. Each row has a threshold and two words, and
applies the first if the draw is below the threshold, and else the second. This is the alias
sampling of Babbush et al. (arXiv:1805.03662), with the words themselves in place of their indices.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from pl_mqet.gates.circuit import Circuit, Composite, Step, Wire, conjugate, controls_for, dagger
from pl_mqet.gates.primitives import PauliString, phase
from pl_mqet.support.numbers import qubits_for


class SignedWord(NamedTuple):
    """``i**power · X**x · Z**z``, where bit ``k`` of each mask stands for wire ``k``."""

    x: int = 0
    z: int = 0
    power: int = 0

    @classmethod
    def of(cls, letters: Sequence[tuple[int, str]], power: int) -> SignedWord:
        """``i**power`` times the word that has these letters on these wires."""
        x = sum(1 << wire for wire, letter in letters if letter != "Z")
        z = sum(1 << wire for wire, letter in letters if letter != "X")
        return cls(x, z, (power + (x & z).bit_count()) % 4)  # Y is iXZ.

    def times(self, other: SignedWord) -> SignedWord:
        """The product, in which ``other`` acts first."""
        power = self.power + other.power + 2 * (self.z & other.x).bit_count()
        return SignedWord(self.x ^ other.x, self.z ^ other.z, power % 4)

    def adjoint(self) -> SignedWord:
        """The adjoint, which is also the inverse."""
        return self._replace(power=(2 * (self.x & self.z).bit_count() - self.power) % 4)

    def letters_on(self, system: Sequence[Wire]) -> list[Step]:
        """Its letters as one step, without any phase; or no step, for the identity."""
        used = [k for k in range(len(system)) if (self.x | self.z) >> k & 1]
        letters = "".join("IXZY"[(self.x >> k & 1) + 2 * (self.z >> k & 1)] for k in used)
        return [_string(letters).on(*(system[k] for k in used))] if used else []

    def phase_steps(self) -> list[Step]:
        """The phase that it has beside its letters, as one step or none."""
        quarters = (self.power - (self.x & self.z).bit_count() + 1) % 4 - 1
        return [phase(quarters * math.pi / 2)] if quarters else []


@lru_cache(2**12)
def _string(letters: str) -> PauliString:
    return PauliString(letters)


class Row(NamedTuple):
    """One row of the table: ``below`` serves the draws below ``threshold``, ``above`` the rest."""

    threshold: int
    below: SignedWord
    above: SignedWord


class AliasTable(Composite):
    """Applies the word of a row and a draw. Its wires are the row's, the draw's and the system's.

    Its steps need no work wire, and are what simulators run. With work wires it is lowered to one
    lookup instead, by ``lowering/alias_lookup.py``.
    """

    def __init__(
        self, rows: Sequence[Row], draw_bits: int, num_system: int, label: str = "AliasTable"
    ) -> None:
        self.rows, self.row_bits, self.draw_bits = tuple(rows), qubits_for(len(rows)), draw_bits
        width = self.row_bits + draw_bits + num_system
        index, others = range(self.row_bits), tuple(range(self.row_bits, width))
        steps, start = [], 0
        for row, equal in groupby(self.rows):
            end, circuit = start + len(list(equal)), _row_circuit(row, draw_bits, num_system)
            for value, free in _aligned_blocks(start, end) if circuit.steps else ():
                steps.append(Step(circuit, others, controls_for(index[: len(index) - free], value)))
            start = end
        super().__init__(label, width, steps)

    @classmethod
    def of_counts(
        cls, words: Sequence[SignedWord], counts: Sequence[int], num_system: int
    ) -> AliasTable:
        """The table that applies ``words[j]`` for ``counts[j]`` of the values of its ancillas.

        The counts are positive, and their sum is a power of two.
        """
        draw_bits = qubits_for(sum(counts)) - qubits_for(len(words))
        blocks, left = _whole_rows(counts, 2**draw_bits, 2 ** qubits_for(len(words)))
        rows = [Row(0, words[j], words[j]) for size, j in blocks for _ in range(size)]
        for threshold, below, above in _shared_rows(left, 2**draw_bits):
            rows.append(Row(threshold, words[below], words[above]))
        return cls(rows, draw_bits, num_system)

    @property
    def is_self_inverse(self) -> bool:
        """Whether every word is Hermitian."""
        return all(word == word.adjoint() for _, *words in self.rows for word in words)

    def _content(self) -> tuple[object, ...]:
        return self.draw_bits, repr(self.rows)

    def _inverted(self) -> Circuit:
        if self.is_self_inverse:
            return self
        rows = [Row(row.threshold, row.below.adjoint(), row.above.adjoint()) for row in self.rows]
        num_system = self.width - self.row_bits - self.draw_bits
        return AliasTable(rows, self.draw_bits, num_system, dagger(self.label))


def _whole_rows(
    counts: Sequence[int], draws: int, rows: int
) -> tuple[list[tuple[int, int]], dict[int, int]]:
    """Give whole rows to the heaviest words, until one row is left for each word.

    The rows must number a power of two. Those that pad the table to it come in a few blocks of
    ``2**k`` equal rows, and a lookup pays for such a block as for one row.

    Returns:
        The size and the word of each block, largest first so that all align; and the counts left.
    """
    heap = [(-count, word) for word, count in enumerate(counts)]
    heapq.heapify(heap)
    blocks = []
    while rows > len(heap):
        negated, word = heapq.heappop(heap)
        size = 2 ** (min(rows - len(heap) - 1, -negated // draws).bit_length() - 1)
        blocks.append((size, word))
        rows -= size
        if remainder := negated + size * draws:
            heapq.heappush(heap, (remainder, word))
    return sorted(blocks, reverse=True), {word: -negated for negated, word in heap}


def _shared_rows(counts: dict[int, int], draws: int) -> Iterator[tuple[int, int, int]]:
    """The threshold and two words of each row: a light word, filled up from a heavy one."""
    light = [(word, count) for word, count in sorted(counts.items()) if count < draws]
    heavy = [(word, count) for word, count in sorted(counts.items()) if count >= draws]
    while light:
        (word, count), (donor, plenty) = light.pop(), heavy.pop()
        yield count, word, donor
        left = plenty - (draws - count)
        (light if left < draws else heavy).append((donor, left))
    for word, _ in heavy:
        yield 0, word, word


def _aligned_blocks(start: int, end: int) -> Iterator[tuple[int, int]]:
    """Cover ``range(start, end)`` by blocks: the high bits of each, and how many bits are free."""
    while start < end:
        free = (end - start).bit_length() - 1
        if start:
            free = min(free, (start & -start).bit_length() - 1)
        yield start >> free, free
        start += 2**free


def _row_circuit(row: Row, draw_bits: int, num_system: int) -> Composite:
    """One row, on the draw and the system: ``above``, and below the threshold a correction."""
    system = range(draw_bits, draw_bits + num_system)
    steps = [*row.above.letters_on(system), *row.above.phase_steps()]
    correction = row.below.times(row.above.adjoint())
    # In the basis where the correction is one NOT, each block of draws controls only that.
    basis, gates = [], correction.phase_steps()
    for string in correction.letters_on(system):
        as_flip = string.place(_string(string.circuit.label).as_one_flip())
        basis = as_flip[: len(as_flip) // 2]
        gates.append(as_flip[len(basis)])
    blocks = _aligned_blocks(0, row.threshold)
    below = [controls_for(range(draw_bits - free), value) for value, free in blocks]
    steps += conjugate(basis, [gate.when(controls) for controls in below for gate in gates])
    return Composite("Row", draw_bits + num_system, steps)
