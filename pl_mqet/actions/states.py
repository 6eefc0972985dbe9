"""Actions that follow from one prepared state: its amplitudes, its density and its projector.

A preparation is any action whose first column is the state.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.tracers import frozen, is_complex, is_traced, library, times


def zero_state(num_qubits: int) -> np.ndarray:
    """``|0…0>``, as one column."""
    return np.eye(2**num_qubits, 1)


def state_of(preparation: Action) -> Any:
    """The first column of an action."""
    return preparation.first_column().apply(zero_state(preparation.num_qubits))


def squared_norms(columns: Any) -> Any:
    """Those of each column. Unlike a norm, they have a derivative at zero."""
    xp = library(columns)
    return xp.real(columns * xp.conj(columns)).sum(0)


@dataclass(frozen=True, eq=False)
class OfPreparation(Action):
    """An action that is made from the state of one ``preparation``."""

    preparation: Action

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return self.preparation.num_qubits

    @property
    def parts(self) -> Sequence[Action]:
        return (self.preparation,)

    @property
    def is_real(self) -> bool:
        return self.preparation.is_real

    def adjoint(self) -> Action:
        """Itself, unless a subclass is not Hermitian."""
        return self

    def with_values(self, change: Change) -> Self:
        return replace(self, preparation=self.preparation.with_values(change))

    def _effort(self) -> Effort:
        preparing = self.preparation.effort
        seconds = preparing.seconds(2.0 ** min(self.preparation.num_qubits, 900))
        return Effort(overhead=seconds, held=preparing.held, saved=2)


@dataclass(frozen=True, eq=False)
class AmplitudesAction(OfPreparation):
    """The diagonal matrix of the real, or the imaginary, parts of the state's amplitudes."""

    imaginary: bool

    is_real = is_hermitian = True

    def _prepare(self, factor: complex) -> Multiply:
        state = state_of(self.preparation) + 0j
        part = library(state).imag if self.imaginary else library(state).real
        entries = part(state) * factor
        return lambda columns: entries * columns


@dataclass(frozen=True, eq=False)
class DensityAction(OfPreparation):
    """The density matrix that the state has on the wires at ``kept``."""

    kept: tuple[int, ...]

    is_hermitian = True

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return len(self.kept)

    def _effort(self) -> Effort:
        others = 2.0 ** (self.preparation.num_qubits - self.num_qubits)
        return super()._effort().on_columns(others)

    def _prepare(self, factor: complex) -> Multiply:
        state = state_of(self.preparation).reshape([2] * self.preparation.num_qubits)
        xp = library(state)
        # A row for each value of the kept wires, and a column for each value of the others.
        table = xp.moveaxis(state, self.kept, tuple(range(self.num_qubits)))
        table = table.reshape((2**self.num_qubits, -1))
        return lambda columns: times(table * factor, times(xp.conj(table).T, columns))


@dataclass(frozen=True, eq=False)
class ComplementAction(OfPreparation):
    """``I − |state><state|``, which projects away from a unit state."""

    is_hermitian = True

    def _prepare(self, factor: complex) -> Multiply:
        state = state_of(self.preparation)
        bra = library(state).conj(state).T
        return lambda columns: factor * (columns - times(state, times(bra, columns)))


@dataclass(frozen=True, eq=False)
class ColumnAction(OfPreparation):
    """``|state><0…0|``, the matrix that has the state as its only column; or its adjoint."""

    is_adjoint: bool = False

    def adjoint(self) -> Self:
        return replace(self, is_adjoint=not self.is_adjoint)

    def _prepare(self, factor: complex) -> Multiply:
        state, zero = state_of(self.preparation), zero_state(self.num_qubits)
        if self.is_adjoint:
            bra = library(state).conj(state).T
            return lambda columns: times(zero * factor, times(bra, columns))
        return lambda columns: state * factor * columns[:1]


@dataclass(frozen=True, eq=False)
class VectorAction(Action):
    """A preparation that is known as its ``vector``. Its other columns are zero."""

    vector: Any

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return qubits_for(self.vector.shape[-1])

    @property
    def numbers(self) -> Sequence[Any]:
        return (self.vector,)

    @property
    def is_real(self) -> bool:
        return not is_complex(self.vector)

    def adjoint(self) -> Action:
        return ColumnAction(self, is_adjoint=True)

    def with_values(self, change: Change) -> Self:
        return replace(self, vector=change(self.vector, 1))

    def _effort(self) -> Effort:
        return Effort()

    def _prepare(self, factor: complex) -> Multiply:
        return lambda columns: factor * self.vector[:, None] * columns[:1]


@dataclass(frozen=True, eq=False)
class MeantForZeros(Action):
    """An operation that is meant for ``|0…0>``, where a quick rule gives its ``column``.

    Any other input takes the ``whole`` action, which is usually that of its gates.
    """

    column: Action
    whole: Action

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return self.whole.num_qubits

    @property
    def parts(self) -> Sequence[Action]:
        return self.column, self.whole

    @property
    def is_real(self) -> bool:
        return self.whole.is_real

    def first_column(self) -> Action:
        return self.column

    def adjoint(self) -> Action:
        return self.whole.adjoint()

    def with_values(self, change: Change) -> Self:
        return type(self)(self.column.with_values(change), self.whole.with_values(change))

    def _effort(self) -> Effort:
        """The time of the whole, but the memory of the column: gates have their own limit."""
        held, saved = self.column.effort.held, self.column.effort.saved
        return self.whole.effort._replace(held=held, saved=saved)

    def _prepare(self, factor: complex) -> Multiply:
        column = self.column.prepare(factor)

        def multiply(columns: Any) -> Any:
            if is_traced(columns) or frozen(columns)[1:].any():
                return self.whole.prepare(factor)(columns)
            return column(columns)

        return multiply
