"""Sums of Pauli words, encoded by ``qml.PrepSelPrep``'s circuit and commuted symbolically."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from pl_mqet.encodings.combination import weighted_sum
from pl_mqet.encodings.encoded import Encoded, Input, Layout
from pl_mqet.encodings.source import DOUBLE_PRECISION, Source
from pl_mqet.gates.primitives import PauliString

Word = tuple[tuple[int, str], ...]
"""A Pauli word as (position, letter) pairs in order of position; the identity is empty."""

_PAIRS_AT_ONCE = 2**20


class PauliSum(Source):
    """``Σ terms[word] · word``, with repeated words merged."""

    def __init__(
        self,
        terms: Iterable[tuple[Word, complex]],
        num_qubits: int,
        precision: float = DOUBLE_PRECISION,
    ) -> None:
        self.num_qubits = num_qubits
        self.precision = precision
        merged: dict[Word, complex] = {}
        for word, coefficient in terms:
            merged[word] = merged.get(word, 0) + complex(coefficient)
        self.terms = {word: coefficient for word, coefficient in merged.items() if coefficient}

    def _with(self, terms: Iterable[tuple[Word, complex]]) -> Self:
        return type(self)(terms, self.num_qubits, self.precision)

    @property
    def norm(self) -> float:
        """The sum of the coefficients' magnitudes."""
        return float(sum(map(abs, self.terms.values())))

    def centre(self) -> complex:
        """The identity's coefficient."""
        return self.terms.get((), 0j)

    def shifted(self, centre: complex) -> Self:
        """The sum minus ``centre`` times the identity."""
        return self._with([*self.terms.items(), ((), -centre)])

    def adjoint(self) -> Self:
        """The adjoint."""
        return self._with((word, value.conjugate()) for word, value in self.terms.items())

    def parts(self) -> tuple[Self, Self]:
        """The Hermitian ``A`` and ``B`` of ``A + iB``."""
        real = self._with((word, value.real) for word, value in self.terms.items())
        return real, self._with((word, value.imag) for word, value in self.terms.items())

    def moved(self, positions: Sequence[int], num_qubits: int) -> Self:
        """The sum on ``positions`` of a larger or reordered system."""
        terms = (
            (tuple(sorted((positions[position], letter) for position, letter in word)), value)
            for word, value in self.terms.items()
        )
        return type(self)(terms, num_qubits, self.precision)

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """The sum times ``columns``, word by word."""
        rows = np.arange(len(columns))
        total = np.zeros(columns.shape, dtype=complex)
        for word, coefficient in self.terms.items():
            flips, factors = 0, np.full(len(rows), coefficient)
            for position, letter in word:
                bit = 1 << (self.num_qubits - 1 - position)
                flips |= bit * (letter != "Z")
                if letter != "X":
                    factors *= np.where(rows & bit, -1, 1) * (-1j if letter == "Y" else 1)
            total += factors[:, None] * columns[rows ^ flips]
        return total

    def inputs(self) -> list[Input]:
        """Each word as an encoding of itself, in the order of ``terms``."""
        strings: dict[str, Encoded] = {}
        entries = []
        for word in self.terms:
            letters = "".join(letter for _, letter in word)
            if letters not in strings:
                strings[letters] = Encoded(PauliString(letters), len(letters), self_inverse=True)
            entries.append(Input(strings[letters], tuple(position for position, _ in word)))
        return entries

    def encode(self) -> Encoded:
        """Prepare the coefficients, select a word, and unprepare."""
        coefficients = list(self.terms.values())
        encoded = weighted_sum(Layout(self.num_qubits), coefficients, self.inputs(), "PrepSelPrep")
        return replace(encoded, source=self, queries=())

    def _symplectic(self) -> tuple[np.ndarray, ...]:
        """Bits ``x``, ``z`` and weights ``w`` with ``self = Σ w X^x Z^z``."""
        x, z = np.zeros((2, len(self.terms), self.num_qubits), dtype=bool)
        for row, word in enumerate(self.terms):
            for position, letter in word:
                x[row, position] = letter != "Z"
                z[row, position] = letter != "X"
        powers_of_i = np.array([1, 1j, -1, -1j])
        return x, z, np.array(list(self.terms.values())) * powers_of_i[(x & z).sum(axis=1) % 4]


def relative_commutator(first: PauliSum, second: PauliSum) -> float:
    """The largest coefficient of the commutator of two sums, over the product of their norms.

    No coefficient exceeds an operator's norm, and the rounding in each stays near machine
    precision however many terms there are.
    """
    if not first.terms or not second.terms:
        return 0.0
    x1, z1, w1 = first._symplectic()
    x2, z2, w2 = second._symplectic()
    w1, w2 = w1 / first.norm, w2 / second.norm
    keys1, keys2 = (np.packbits(np.hstack(bits), axis=1) for bits in ((x1, z1), (x2, z2)))
    keys, sums = keys1[:0], np.zeros(0, dtype=complex)
    stride = max(_PAIRS_AT_ONCE // len(w2), 1)
    for start in range(0, len(w1), stride):
        rows = slice(start, start + stride)
        forward = (z1[rows].astype(np.float32) @ x2.T.astype(np.float32)) % 2
        backward = (x1[rows].astype(np.float32) @ z2.T.astype(np.float32)) % 2
        left, right = np.nonzero(forward != backward)
        weights = 2 * (1 - 2 * forward[left, right]) * w1[rows][left] * w2[right]
        keys = np.concatenate([keys, keys1[rows][left] ^ keys2[right]])
        weights = np.concatenate([sums, weights])
        words = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
        _, kept, slots = np.unique(words, return_index=True, return_inverse=True)
        keys, sums = keys[kept], np.zeros(len(kept), dtype=complex)
        np.add.at(sums, slots, weights)
    return float(np.abs(sums).max(initial=0.0))
