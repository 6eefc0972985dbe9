"""``Action``: a square matrix that is known by what it does to columns of amplitudes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pl_mqet.actions.linear_maps import Multiply, differentiable
from pl_mqet.support.tracers import is_traced, like

Change = Callable[[Any, int], Any]
"""Gives new values for an array. It is told how many axes the array has when it is no batch."""


class Effort(NamedTuple):
    """About what it takes to apply an action. It is a formula, so it is the same on every machine.

    Attributes:
        overhead: Seconds, however few the amplitudes.
        per_amplitude: Further seconds for each amplitude.
        held: Arrays of the input's size that are alive at once.
        saved: Such arrays that backpropagation keeps until the gradient is taken.
    """

    overhead: float = 1e-5
    per_amplitude: float = 2e-9
    held: float = 2.0
    saved: float = 1.0

    def seconds(self, amplitudes: float) -> float:
        """The time for this many amplitudes, in all columns together."""
        return self.overhead + self.per_amplitude * amplitudes

    def then(self, other: Effort) -> Effort:
        """The effort of this action and then another."""
        return Effort(
            self.overhead + other.overhead,
            self.per_amplitude + other.per_amplitude,
            max(self.held, other.held),
            self.saved + other.saved,
        )

    def repeated(self, count: int) -> Effort:
        """The effort of ``count`` applications, one after another."""
        return Effort(
            count * self.overhead, count * self.per_amplitude, self.held, count * self.saved
        )

    def on_columns(self, count: float) -> Effort:
        """The effort when each column of the input has become ``count`` columns."""
        return Effort(
            self.overhead, count * self.per_amplitude, count * self.held, count * self.saved
        )

    def beside(self, arrays: float) -> Effort:
        """The effort while so many further arrays are alive."""
        return self._replace(held=self.held + arrays)


class Action(ABC):
    """A matrix on ``num_qubits`` wires, which multiplies arrays of the shape (rows, columns).

    Actions are immutable and quick to make, since every encoding carries one and few are ever
    applied. Their numbers may be traced. Real numbers stay real, which halves the work or better.
    """

    num_qubits: int

    @property
    def parts(self) -> Sequence[Action]:
        """The actions that it is made from."""
        return ()

    @property
    def numbers(self) -> Sequence[Any]:
        """Its own arrays, as far as they may be traced."""
        return ()

    @property
    @abstractmethod
    def is_real(self) -> bool:
        """Whether its entries are known to be real."""

    @property
    def is_hermitian(self) -> bool:
        """Whether it is known to equal its adjoint, at all values of any traced numbers."""
        return False

    @abstractmethod
    def adjoint(self) -> Action:
        """The action of the adjoint matrix."""

    @abstractmethod
    def with_values(self, change: Change) -> Self:
        """The same action with other numbers, such as those of one member of a batch."""

    @abstractmethod
    def _effort(self) -> Effort: ...

    @abstractmethod
    def _prepare(self, factor: complex) -> Multiply:
        """The product with ``factor`` times the matrix. A constant action need only take NumPy."""

    @cached_property
    def effort(self) -> Effort:
        """About what one application takes."""
        effort = self._effort()
        # The gradient through a constant action is that of its adjoint, so nothing is kept inside.
        return effort._replace(saved=1.0) if self.tracer is None else effort

    @cached_property
    def tracer(self) -> Any:
        """One of the traced arrays in it, which tells their framework; or None."""
        inner = (part.tracer for part in self.parts)
        return next((array for array in (*self.numbers, *inner) if is_traced(array)), None)

    @cached_property
    def depth(self) -> int:
        """How deeply actions are nested in it."""
        return 1 + max((part.depth for part in self.parts), default=0)

    def prepare(self, factor: complex = 1.0) -> Multiply:
        """A function that multiplies columns, of any framework, by ``factor`` times the matrix.

        The work that repeated products share is done here, once. The result holds traced values,
        so it must not be kept beyond the computation that asked for it.
        """
        factor = factor if np.imag(factor) else float(np.real(factor))
        multiply = self._prepare(factor)
        if (tracer := self.tracer) is not None:
            return lambda columns: multiply(like(columns, tracer))
        adjoint = cache(lambda: self.adjoint()._prepare(factor.conjugate()))
        is_real = self.is_real and isinstance(factor, float)
        return differentiable(multiply, lambda columns: adjoint()(columns), is_real)

    def apply(self, columns: Any) -> Any:
        """The matrix times ``columns``."""
        return self.prepare()(columns)

    def first_column(self) -> Action:
        """An action with the same first column, which may be simpler since its others are free."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "tracer"}
