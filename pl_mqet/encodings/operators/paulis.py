"""Sums of Pauli words, encoded by ``qml.PrepSelPrep``'s circuit."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from pl_mqet.actions.pauli_words import PauliAction, Word
from pl_mqet.encodings.combination import weighted_sum
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.lcu import cnots_with_work, in_aligned_blocks, prepare_weights
from pl_mqet.gates.lowering.pauli_select import controlled_letters
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import PauliString
from pl_mqet.support.cache import cached, digest
from pl_mqet.support.numbers import EPS, qubits_for

MAX_MATRIX_WORK = 2**30
"""Words times rows, of a sum that is written out as a sparse matrix."""

MAX_MATRIX_ENTRIES = 2**25


class PauliSum(Source):
    """``Σ terms[word] · word``, with repeated words merged."""

    def __init__(
        self,
        terms: Iterable[tuple[Word, complex]],
        num_qubits: int,
        precision: float = EPS,
    ) -> None:
        self.num_qubits = num_qubits
        self.precision = precision
        merged: dict[Word, complex] = {}
        for word, coefficient in terms:
            merged[word] = merged.get(word, 0) + complex(coefficient)
        self.terms = {word: coefficient for word, coefficient in merged.items() if coefficient}

    @classmethod
    def of_matrix(cls, matrix: np.ndarray) -> Self:
        """Expand a small matrix in Pauli words."""
        qubits = qubits_for(len(matrix))
        strings = itertools.product("IXYZ", repeat=qubits)
        words = [
            tuple(pair for pair in enumerate(letters) if pair[1] != "I") for letters in strings
        ]
        traces = (np.trace(cls([(word, 1)], qubits).matrix() @ matrix) for word in words)
        return cls(zip(words, (trace / len(matrix) for trace in traces), strict=True), qubits)

    def _with(self, terms: Iterable[tuple[Word, complex]]) -> Self:
        return type(self)(terms, self.num_qubits, self.precision)

    @cached_property
    def norm(self) -> float:
        """The sum of the coefficients' magnitudes."""
        return float(sum(map(abs, self.terms.values())))

    @property
    def pauli_words(self) -> Self:
        """The sum itself."""
        return self

    @property
    def surely_has_ancillas(self) -> bool:
        """Several words need an index register."""
        return len(self.terms) > 1

    def content(self) -> tuple[object, ...]:
        """The words and their coefficients."""
        return (self.terms,)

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
        return self._parts

    @cached_property
    def _parts(self) -> tuple[Self, Self]:
        real = self._with((word, value.real) for word, value in self.terms.items())
        return real, self._with((word, value.imag) for word, value in self.terms.items())

    def moved(self, positions: Sequence[int], num_qubits: int) -> Self:
        """The sum on ``positions`` of a larger or reordered system."""
        terms = (
            (tuple(sorted((positions[position], letter) for position, letter in word)), value)
            for word, value in self.terms.items()
        )
        return type(self)(terms, num_qubits, self.precision)

    def separate_parts(self) -> list[Self]:
        """Without the identity, as sums that share no wire; each on its own wires alone."""
        links = np.array([(word[0][0], p) for word in self.terms for p, _ in word]).reshape(-1, 2)
        graph = scipy.sparse.coo_array((np.ones(len(links)), links.T), shape=(self.num_qubits,) * 2)
        _, part_of = connected_components(graph, directed=False)
        members: dict[int, list[tuple[Word, complex]]] = {}
        for word, value in self.terms.items():
            if word:
                members.setdefault(part_of[word[0][0]], []).append((word, value))
        place, sizes = np.zeros_like(part_of), np.zeros_like(part_of)
        for wire, part in enumerate(part_of):
            place[wire], sizes[part] = sizes[part], sizes[part] + 1
        return [
            self._with(terms).moved(place.tolist(), int(sizes[k])) for k, terms in members.items()
        ]

    def action(self) -> PauliAction:
        """The product with the sum."""
        values = np.array(list(self.terms.values()), complex)
        coefficients = values if values.imag.any() else values.real
        return PauliAction(self.num_qubits, tuple(self.terms), coefficients)

    def matrix(self) -> Any:
        """The sum as a sparse matrix, unless that is too large."""
        if len(self.terms) * 2**self.num_qubits > MAX_MATRIX_WORK:
            return None
        return self.action().sparse_matrix(MAX_MATRIX_ENTRIES)

    def _inputs(self) -> list[Operand]:
        """Each word as an encoding of itself, in the order of ``terms``."""
        strings: dict[str, Encoded] = {}
        entries = []
        for word in self.terms:
            letters = "".join(letter for _, letter in word)
            if letters not in strings:
                strings[letters] = Encoded(PauliString(letters), len(letters), self_inverse=True)
            entries.append(Operand(given=strings[letters], positions=tuple(p for p, _ in word)))
        return entries

    def _encode(self) -> Encoded:
        return self.encode_with((), ())

    def encode_with(
        self, others: Sequence[tuple[complex, Operand]], originals: Sequence[Opaque | None]
    ) -> Encoded:
        """Prepare the coefficients, select a word or one of the weighted ``others``, unprepare."""
        coefficients = [*self.terms.values(), *(c for c, _ in others)]
        entries = [*self._inputs(), *(entry for _, entry in others)]
        if not others and len(entries) > 2:
            order = _cheaper_order(np.abs(coefficients), entries)
            coefficients, entries = [coefficients[k] for k in order], [entries[k] for k in order]
        shown = [*[None] * len(self.terms), *originals]
        encoded = weighted_sum(Layout(self.num_qubits), coefficients, entries, "PrepSelPrep", shown)
        return replace(encoded, source=self, precision=self.precision, queries=())


def _words_key(magnitudes: np.ndarray, words: Sequence[Operand]) -> bytes:
    return digest(magnitudes, repr([(w.encoded.circuit.label, w.positions) for w in words]))


@cached(2**22, key=_words_key)
def _cheaper_order(magnitudes: np.ndarray, words: Sequence[Operand]) -> list[int]:
    """Equal weights in blocks, unless that parts more shared letters than it saves CNOTs."""
    given, blocks = list(range(len(words))), in_aligned_blocks(magnitudes)
    width = qubits_for(len(words))

    def preparing(order: list[int]) -> int:
        padded = np.pad(magnitudes[order], (0, 2**width - len(order)))
        return 2 * cnots_with_work(prepare_weights(padded).steps)

    def selecting(order: list[int]) -> int:
        calls = [words[k].encoded.circuit.on(*words[k].positions) for k in order]
        return controlled_letters(calls, width)

    saved = preparing(given) - preparing(blocks)
    return blocks if saved > 0 and saved >= selecting(blocks) - selecting(given) else given
