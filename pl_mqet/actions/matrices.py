"""The actions of explicit matrices: dense, diagonal and sparse."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import scipy.sparse

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.tracers import is_complex, library, like, times


def in_real_arithmetic(multiply: Multiply, columns: Any) -> Any:
    """A real matrix's product, with each complex column of NumPy taken as two real ones."""
    if type(columns) is np.ndarray and columns.dtype == complex:
        pairs = np.ascontiguousarray(columns).view(float)
        return np.ascontiguousarray(multiply(pairs)).view(complex)
    return multiply(columns)


def product_with(matrix: Any, multiply: Callable[[Any, Any], Any] = times) -> Multiply:
    """The function ``multiply(matrix, columns)``, which never makes a real constant complex."""
    product = partial(multiply, matrix)
    is_constant = isinstance(matrix, np.ndarray) or scipy.sparse.issparse(matrix)
    if is_constant and not is_complex(matrix):
        return partial(in_real_arithmetic, product)
    return product


@dataclass(frozen=True, eq=False)
class DenseAction(Action):
    """A matrix that is written out, with a power of two as its size."""

    matrix: Any
    is_hermitian: bool = False

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return qubits_for(self.matrix.shape[-1])

    @property
    def numbers(self) -> Sequence[Any]:
        return (self.matrix,)

    @property
    def is_real(self) -> bool:
        return not is_complex(self.matrix)

    def adjoint(self) -> Self:
        if self.is_hermitian:
            return self
        xp = library(self.matrix)
        return replace(self, matrix=xp.conj(xp.swapaxes(self.matrix, -1, -2)))

    def with_values(self, change: Change) -> Self:
        return replace(self, matrix=change(self.matrix, 2))

    def _effort(self) -> Effort:
        return Effort(per_amplitude=5e-10 * self.matrix.shape[-1])

    def _prepare(self, factor: complex) -> Multiply:
        matrix = self.matrix * factor
        return product_with(np.ascontiguousarray(matrix) if type(matrix) is np.ndarray else matrix)


@dataclass(frozen=True, eq=False)
class DiagonalAction(Action):
    """A diagonal matrix, with a power of two as its size."""

    entries: Any

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return qubits_for(self.entries.shape[-1])

    @property
    def numbers(self) -> Sequence[Any]:
        return (self.entries,)

    @property
    def is_real(self) -> bool:
        return not is_complex(self.entries)

    @property
    def is_hermitian(self) -> bool:
        return self.is_real

    def adjoint(self) -> Self:
        return replace(self, entries=library(self.entries).conj(self.entries))

    def with_values(self, change: Change) -> Self:
        return replace(self, entries=change(self.entries, 1))

    def _effort(self) -> Effort:
        return Effort()

    def _prepare(self, factor: complex) -> Multiply:
        entries = (self.entries * factor)[:, None]
        return lambda columns: columns * like(entries, columns)


@dataclass(frozen=True, eq=False)
class SparseAction(Action):
    """A constant sparse matrix, which is written out only when it is applied.

    Attributes:
        write_out: Gives the padded matrix.
        entries_in_a_row: About how many each row holds.
        is_adjoint: Whether the action is that of the adjoint of this matrix.
    """

    write_out: Callable[[], Any]
    num_qubits: int
    entries_in_a_row: float
    is_real: bool = False
    is_hermitian: bool = False
    is_adjoint: bool = False

    def adjoint(self) -> Self:
        return self if self.is_hermitian else replace(self, is_adjoint=not self.is_adjoint)

    def with_values(self, change: Change) -> Self:
        return self

    def _effort(self) -> Effort:
        return Effort(per_amplitude=2e-9 * (1 + self.entries_in_a_row))

    def _prepare(self, factor: complex) -> Multiply:
        matrix = self.write_out()
        if self.is_real:
            matrix = matrix.real
        return sparse_product(matrix.conj().T if self.is_adjoint else matrix, factor)


def sparse_product(matrix: Any, factor: complex) -> Multiply:
    """The product with ``factor`` times a sparse matrix."""
    return product_with(scipy.sparse.csr_array(matrix * factor), lambda left, right: left @ right)
