"""An action on other wires than its own: among more, under controls, or cut down to a corner."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.support.tracers import is_complex, library


@dataclass(frozen=True, eq=False)
class Rewired(Action):
    """An ``inner`` action on other wires, which keeps its properties."""

    inner: Action

    @property
    def parts(self) -> Sequence[Action]:
        return (self.inner,)

    @property
    def is_real(self) -> bool:
        return self.inner.is_real

    @property
    def is_hermitian(self) -> bool:
        return self.inner.is_hermitian

    def adjoint(self) -> Self:
        return replace(self, inner=self.inner.adjoint())

    def with_values(self, change: Change) -> Self:
        return replace(self, inner=self.inner.with_values(change))


@dataclass(frozen=True, eq=False)
class PlacedAction(Rewired):
    """An action on the wires at ``positions`` of a larger or reordered system."""

    positions: tuple[int, ...]
    num_qubits: int

    def _effort(self) -> Effort:
        return self.inner.effort.then(Effort(per_amplitude=1e-8, saved=2)).beside(1)

    def _prepare(self, factor: complex) -> Multiply:
        inner = self.inner.prepare(factor)

        def multiply(columns: Any) -> Any:
            tensor = columns.reshape((*[2] * self.num_qubits, -1))
            return on_axes(inner, self.positions, tensor).reshape(tuple(columns.shape))

        return multiply


def on_axes(multiply: Multiply, axes: Sequence[int], tensor: Any) -> Any:
    """Apply a matrix to some ``axes`` of a tensor, each a wire. Its other axes only add columns."""
    front = tuple(range(len(axes)))
    tensor = library(tensor).moveaxis(tensor, tuple(axes), front)
    image = multiply(tensor.reshape((2 ** len(axes), -1))).reshape(tuple(tensor.shape))
    return library(image).moveaxis(image, front, tuple(axes))


def placed(action: Action, positions: Sequence[int], num_qubits: int) -> Action:
    """The action on ``positions`` of a system of ``num_qubits`` wires."""
    if tuple(positions) == tuple(range(num_qubits)):
        return action
    return PlacedAction(action, tuple(positions), num_qubits)


@dataclass(frozen=True, eq=False)
class ControlledAction(Rewired):
    """An action where the wires before its own have ``values``, and elsewhere the identity."""

    values: tuple[bool, ...]

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return len(self.values) + self.inner.num_qubits

    def _effort(self) -> Effort:
        return self.inner.effort.on_columns(0.5 ** len(self.values)).then(Effort()).beside(1)

    def _prepare(self, factor: complex) -> Multiply:
        inner, size = self.inner.prepare(), 2**self.inner.num_qubits
        start = size * sum(value << place for place, value in enumerate(reversed(self.values)))

        def multiply(columns: Any) -> Any:
            image = inner(columns[start : start + size])
            if is_complex(image) or is_complex(columns):
                image, columns = image + 0j, columns + 0j
            rows = [columns[:start], image, columns[start + size :]]
            return factor * library(image, columns).concatenate(rows)

        return multiply


@dataclass(frozen=True, eq=False)
class CornerAction(Rewired):
    """The block of an action in which its first wire is zero, before and after."""

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return self.inner.num_qubits - 1

    def _effort(self) -> Effort:
        return self.inner.effort.on_columns(2)

    def _prepare(self, factor: complex) -> Multiply:
        inner = self.inner.prepare(factor)

        def multiply(columns: Any) -> Any:
            return inner(library(columns).concatenate([columns, 0 * columns]))[: len(columns)]

        return multiply


@dataclass(frozen=True, eq=False)
class KnownHermitian(Rewired):
    """An action that is Hermitian although its parts do not show it, as ``A + A†`` is."""

    is_hermitian = True

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return self.inner.num_qubits

    def adjoint(self) -> Self:
        return self

    def _effort(self) -> Effort:
        return self.inner.effort

    def _prepare(self, factor: complex) -> Multiply:
        return self.inner.prepare(factor)
