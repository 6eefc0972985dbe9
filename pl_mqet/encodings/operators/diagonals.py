"""Sparse matrices, encoded as a sum over their diagonals of values times a shift.

The idea is that of Camps, Lin, Van Beeumen and Yang (arXiv:2203.10236). A Hermitian matrix has
each diagonal paired with its mirror image on one qubit, which makes the circuit self-inverse.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from pl_mqet.actions.matrices import SparseAction
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operators.odd_grid import grid_encodings
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.operators.scaling import mirrored, scaling, weight_of
from pl_mqet.encodings.operators.stencil import (
    Move,
    Pattern,
    best_grid,
    diagonals_of,
    moves_of,
    pattern_of,
    z_words,
)
from pl_mqet.gates.arithmetic import add
from pl_mqet.gates.circuit import Step, controls_for, group
from pl_mqet.gates.lcu import prepare_select_unprepare, select
from pl_mqet.gates.lowering.tally import tally
from pl_mqet.gates.primitives import H, X, Z
from pl_mqet.support.numbers import EPS, qubits_for

MAX_DIAGONALS = 256

LEAST_GRID_SIZE = 32
"""On fewer rows, a table of values is shorter than any arithmetic."""

CHEAP_VALUES = 256
"""Up to these CNOTs for its values, a matrix that fills its wires is not searched for a grid."""

_CNOTS_A_WORD = 12


class _Term(NamedTuple):
    """``weight`` times a diagonal of norm 1, times a shift. The diagonal may be a Pauli-Z word."""

    weight: complex
    move: Move
    pattern: Pattern = Pattern(1.0)
    z_bits: int = 0

    @property
    def is_flagged(self) -> bool:
        _, exceptions, _, table = self.pattern
        return table is not None or bool(exceptions)


class Diagonals(Source):
    """A square sparse matrix with few diagonals."""

    always_centred = True

    def __init__(self, matrix: Any, precision: float = EPS) -> None:
        matrix = scipy.sparse.csr_array(matrix)
        if np.iscomplexobj(matrix.data) and not matrix.data.imag.any():
            matrix = matrix.real
        skew = np.abs((matrix - matrix.T.conj(copy=False)).data).max(initial=0) if matrix.nnz else 0
        # Hermitian but for rounding, as a product of sparse matrices often is.
        self.hermitian = bool(skew <= 4 * EPS * np.abs(matrix.data).max(initial=0))
        if self.hermitian and skew:
            matrix = scipy.sparse.csr_array(matrix / 2 + matrix.conj().T / 2)
        matrix.eliminate_zeros()
        self.values, self.precision, self.size = matrix, precision, matrix.shape[0]
        self.num_qubits = max(qubits_for(self.size), 1)

    def _with(self, matrix: Any) -> Self:
        return type(self)(matrix, self.precision)

    @cached_property
    def norm(self) -> float:
        """The sum over the diagonals of the largest magnitude on each."""
        return self._on_grid.alpha if self._on_grid else self._sum_of_weights

    @property
    def _sum_of_weights(self) -> float:
        return float(sum(abs(term.weight) for term in self._terms))

    def content(self) -> tuple[object, ...]:
        """The entries and their places."""
        return self.values.data, self.values.indices, self.values.indptr

    def matrix(self) -> Any:
        """The padded matrix, in sparse form."""
        padded = self.values.copy()
        padded.resize((2**self.num_qubits,) * 2)
        return padded

    def action(self) -> SparseAction:
        """The product with its sparse matrix."""
        in_a_row, is_real = self.values.nnz / self.size, np.isrealobj(self.values.data)
        return SparseAction(self.matrix, self.num_qubits, in_a_row, is_real, self.hermitian)

    def centre(self) -> complex:
        """The middle of the range of the main diagonal."""
        main = self.values.diagonal()
        return complex(*(part.min() / 2 + part.max() / 2 for part in (main.real, main.imag)))

    def shifted(self, centre: complex) -> Self:
        """The matrix minus ``centre`` times the identity."""
        if centre.imag:
            return self._with(self.values - centre * scipy.sparse.eye_array(self.size))
        rest = self._with(self.values - centre.real * scipy.sparse.eye_array(self.size))
        if self.hermitian:
            # Only the main diagonal changes, so the others need not be read again.
            rest._grid, rest._moving_terms = self._grid, self._moving_terms
        return rest

    def adjoint(self) -> Self:
        """The adjoint."""
        return self if self.hermitian else self._with(self.values.conj().T)

    @cached_property
    def _parts(self) -> tuple[Self, Self]:
        if self.hermitian:
            return self, self._with(self.values.shape)
        half, mirror = self.values / 2, self.values.conj().T / 2
        return self._with(half + mirror), self._with(-1j * (half - mirror))

    def eigenvalues(self) -> np.ndarray | None:
        """The entries, if only the main diagonal has any."""
        main = self.values.diagonal()
        return main if np.count_nonzero(main) == self.values.nnz else None

    @cached_property
    def offsets(self) -> np.ndarray:
        """The offsets from the main diagonal of the diagonals that hold an entry."""
        return diagonals_of(self.values)

    @cached_property
    def _grid(self) -> tuple[int, ...]:
        return best_grid(self.values, self.offsets, self.num_qubits)

    @cached_property
    def _terms(self) -> list[_Term]:
        main = np.zeros(2**self.num_qubits, self.values.dtype)
        main[: self.size] = self.values.diagonal()
        if not main.any():
            return self._moving_terms
        return self._terms_of((0,) * len(self._grid), main) + self._moving_terms

    @cached_property
    def _moving_terms(self) -> list[_Term]:
        """The terms off the main diagonal. In a Hermitian matrix each includes its mirror."""
        terms = []
        for move, values in moves_of(self.values, self.offsets[self.offsets != 0], self._grid):
            pairs = zip(move, self._grid, strict=True)
            mirror = tuple(step if 2 * step == 2**width else -step for step, width in pairs)
            if not self.hermitian or move == mirror:
                terms += self._terms_of(move, values)
            elif move > mirror:
                terms += self._terms_of(move, 2 * values)
        return terms

    def _terms_of(self, move: Move, values: np.ndarray) -> list[_Term]:
        weight = weight_of(values, self.hermitian)
        # A padded row may take any value, unless its move would link it to one of the matrix's.
        free = slice(self.size + max(-move[0], 0), len(values) - max(move[0], 0))
        pattern = pattern_of(np.where(values == weight, 1, values / weight), self.size, free)
        if not any(move) and (words := z_words(values, pattern.cnots // _CNOTS_A_WORD)):
            gain = pattern.cnots * abs(weight) / sum(map(abs, words.values()))
            if gain > _CNOTS_A_WORD * len(words) and sum(map(abs, words.values())) <= 2 * abs(
                weight
            ):
                return [_Term(c, move, z_bits=bits) for bits, c in words.items()]
        return [_Term(weight, move, pattern)]

    @cached_property
    def _on_grid(self) -> Encoded | None:
        """The encoding in the coordinates of a grid, if that is shorter and no worse otherwise."""
        if self.size < LEAST_GRID_SIZE or not self.offsets.any():
            return None
        cnots = sum(_CNOTS_A_WORD if term.z_bits else term.pattern.cnots for term in self._terms)
        if not self.padding and cnots <= CHEAP_VALUES:
            return None
        plain, best = self._by_diagonals, None
        for form in grid_encodings(self.values, self.offsets, self.hermitian):
            fits = form.num_ancillas <= plain.num_ancillas and form.alpha <= plain.alpha * (
                1 + 8 * EPS
            )
            if fits and np.all(_costs(form) < _costs(best or plain)):
                best = form
        return best

    def _encode(self) -> Encoded:
        """Prepare the weights, apply the chosen diagonal or move, and unprepare."""
        encoded = self._on_grid or self._by_diagonals
        return replace(encoded, padding=self.padding, source=self, precision=self.precision)

    @property
    def _by_diagonals(self) -> Encoded:
        layout, terms = Layout(self.num_qubits), self._terms
        if not terms:
            return layout.finish("Sparse", layout.zero_block(), self_inverse=True)
        if not any(any(term.move) or term.is_flagged for term in terms):
            words = [(tuple((w, "Z") for w in self._z_wires(t)), t.weight) for t in terms]
            return PauliSum(words, self.num_qubits, self.precision).encode()
        index = layout.new(qubits_for(len(terms)))
        pair = layout.new(self.hermitian and any(any(term.move) for term in terms))
        flag = layout.new(any(term.is_flagged for term in terms))
        calls = [group(f"Diagonal{term.move}", self._steps(term, pair, flag)) for term in terms]
        weights = np.array([term.weight for term in terms], complex)
        middle = [*select(index, calls), *(X.on(wire) for wire in pair)]
        steps = prepare_select_unprepare(index, weights, middle, [H.on(wire) for wire in pair])
        return layout.finish(
            "Sparse", steps, alpha=self._sum_of_weights, self_inverse=self.hermitian
        )

    def _z_wires(self, term: _Term) -> list[int]:
        return [wire for wire, bit in controls_for(range(self.num_qubits), term.z_bits) if bit]

    def _steps(self, term: _Term, pair: Sequence[int], flag: Sequence[int]) -> list[Step]:
        if term.z_bits:
            return [Z.on(wire) for wire in self._z_wires(term)]
        scale = scaling(term.pattern, flag)
        if not any(term.move):
            # The Z makes each rotation a reflection, which is its own inverse.
            return [Z.on(*flag), *scale] if self.hermitian and term.is_flagged else scale
        ends = np.cumsum(self._grid).tolist()
        shift = [
            step
            for amount, end, width in zip(term.move, ends, self._grid, strict=True)
            for step in add(-amount, range(end - width, end))
        ]
        return mirrored([], shift, scale, pair)


def _costs(encoded: Encoded) -> np.ndarray:
    """CNOTs × alpha, with no work wires and with all that it can use."""
    call = encoded.circuit.on(*range(encoded.circuit.width))
    cnots = [tally(call, work).gates["CNOT"] for work in (0, encoded.circuit.width)]
    return encoded.alpha * np.array(cnots)
