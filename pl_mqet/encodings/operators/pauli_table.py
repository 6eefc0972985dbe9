"""Sums of Pauli words with rounded weights, encoded by an alias table for the fewest T gates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pl_mqet.actions.algebra import scaled
from pl_mqet.actions.pauli_words import PauliAction, Word
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.gates.alias_table import AliasTable, SignedWord
from pl_mqet.gates.circuit import conjugate, group
from pl_mqet.gates.primitives import H

_MOST_BITS = 50
"""Of a weight. With more, the rounding of floats would spoil the sum of the counts."""


class _Term(NamedTuple):
    """``size · i**power · word``."""

    word: Word
    power: int
    size: float


class PauliTable(Source):
    """A Pauli sum whose encoding may be off by ``tol``.

    It answers every question for the true sum, so a symmetry that the rounding breaks still passes
    the checks. Only its circuit, and that circuit's action, have the rounded weights.
    """

    replaces_its_encoding = True

    def __init__(self, words: PauliSum, tol: float) -> None:
        self.words, self.tol = words, tol
        self.num_qubits, self.precision = words.num_qubits, words.precision

    @property
    def _needs_table(self) -> bool:
        """A lone word is applied as it is, and exactly."""
        return len(self.words.terms) > 1

    @cached_property
    def _terms(self) -> list[_Term]:
        """A table holds only powers of i, so a complex coefficient makes two terms."""
        return [
            _Term(word, power + 2 * (part < 0), abs(part))
            for word, value in self.words.terms.items()
            for power, part in enumerate((value.real, value.imag))
            if part
        ]

    @cached_property
    def norm(self) -> float:
        """The sum of the sizes of the coefficients' real and imaginary parts."""
        if not self._needs_table:
            return self.words.norm
        return math.fsum(term.size for term in self._terms)

    @cached_property
    def _rounding(self) -> tuple[list[int], float]:
        """Each size in units of ``norm / 2**bits``, for the fewest bits in tol; and the error."""
        shares = np.array([term.size for term in self._terms]) / self.norm
        for bits in range(_MOST_BITS + 1):
            exact = np.ldexp(shares, bits)
            counts = np.floor(exact).astype(np.int64)
            # Rounding up those with the largest remainders gives the least error for this sum.
            counts[np.argsort(counts - exact, kind="stable")[: 2**bits - counts.sum()]] += 1
            error = self.norm * math.ldexp(float(np.abs(counts - exact).sum()), -bits)
            if error <= self.tol:
                break
        return counts.tolist(), error

    @property
    def epsilon(self) -> float:
        """The sum of the changes that rounding makes to the coefficients."""
        return self._rounding[1] if self._needs_table else 0.0

    @property
    def pauli_words(self) -> PauliSum:
        """The true sum."""
        return self.words

    def content(self) -> tuple[object, ...]:
        """The true sum and the tolerance."""
        return self.words.fingerprint, self.tol

    def centre(self) -> complex:
        """The identity's coefficient."""
        return self.words.centre()

    def shifted(self, centre: complex) -> Self:
        """The sum minus ``centre`` times the identity, rounded anew."""
        return type(self)(self.words.shifted(centre), self.tol)

    def adjoint(self) -> Self:
        """The adjoint."""
        return type(self)(self.words.adjoint(), self.tol)

    @cached_property
    def _parts(self) -> tuple[Source, Source]:
        """Each part has a share of the tolerance, in proportion to its size."""
        real, imaginary = self.words.parts()
        if not imaginary.terms:
            return self, imaginary
        share = real.norm / (real.norm + imaginary.norm)
        rest = imaginary.norm / (real.norm + imaginary.norm)
        return PauliTable(real, share * self.tol), PauliTable(imaginary, rest * self.tol)

    def moved(self, positions: Sequence[int], num_qubits: int) -> Self:
        """The sum on ``positions`` of a larger or reordered system."""
        return type(self)(self.words.moved(positions, num_qubits), self.tol)

    def action(self) -> PauliAction:
        """The product with the true sum."""
        return self.words.action()

    def matrix(self) -> Any:
        """The true sum as a sparse matrix, unless that is too large."""
        return self.words.matrix()

    def encode(self) -> Encoded:
        """Its block-encoding, whose action is that of the rounded weights."""
        return self._encoded

    @cached_property
    def _encoded(self) -> Encoded:
        return self._encode() if self._needs_table else replace(self.words.encode(), source=self)

    def _encode(self) -> Encoded:
        counts = self._rounding[0]
        kept = [(term, count) for term, count in zip(self._terms, counts, strict=True) if count]
        words = [SignedWord.of(term.word, term.power) for term, _ in kept]
        table = AliasTable.of_counts(words, [count for _, count in kept], self.num_qubits)
        layout = Layout(self.num_qubits)
        ancillas = layout.new(table.row_bits + table.draw_bits)
        uniform = [group("Uniform", [H.on(wire) for wire in ancillas])] if ancillas else []
        rounded = [(term.word, count * 1j**term.power) for term, count in kept]
        return layout.finish(
            "PauliTable",
            conjugate(uniform, [table.on(*ancillas, *range(self.num_qubits))]),
            alpha=self.norm,
            epsilon=self.epsilon,
            self_inverse=table.is_self_inverse,
            source=self,
            action=scaled(PauliSum(rounded, self.num_qubits).action(), 2.0 ** -len(ancillas)),
        )
