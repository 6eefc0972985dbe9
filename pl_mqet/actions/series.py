"""The action of a polynomial of blocks, variable by variable and in the circuit's own order.

Between two variables each column of the input has become several, one for each value of a *bond*.
They are kept side by side, as an array of the shape (rows, columns × bond).
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.algebra import plus
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.recurrences import Basis
from pl_mqet.support.tracers import is_complex, is_traced, library, like, times

_ARITHMETIC = Effort(overhead=2e-5, per_amplitude=4e-9, saved=3)
"""What a recurrence does for each order, beside its product."""


@dataclass(frozen=True, eq=False)
class Stage(ABC):
    """What a series does in one variable."""

    basis: Basis

    @abstractmethod
    def adjoint(self) -> Stage:
        """The stage of the adjoint series, whose bonds are exchanged."""

    @abstractmethod
    def prepare(self) -> Multiply:
        """The function that takes the columns of one bond to those of the next."""

    @abstractmethod
    def bond_after(self, bond: int) -> int:
        """The width of the bond that follows it."""

    @abstractmethod
    def effort(self, bond: int) -> Effort:
        """What it takes, after a bond of this width."""

    def _products(self, degree: int, columns: int) -> Effort:
        return self.basis.block.effort.then(_ARITHMETIC).repeated(degree).on_columns(columns)


@dataclass(frozen=True, eq=False)
class Core(Stage):
    """A matrix of polynomials in one variable. The axes are (order, next bond, bond)."""

    coefficients: Any

    def adjoint(self) -> Core:
        xp = library(self.coefficients)
        return Core(self.basis.adjoint(), xp.conj(xp.swapaxes(self.coefficients, -1, -2)))

    @property
    def _runs_upwards(self) -> bool:
        """The products act on the narrower bond, where the basis allows either."""
        after, before = self.coefficients.shape[-2:]
        return not self.basis.runs_downwards or (self.basis.runs_upwards and before <= after)

    def bond_after(self, bond: int) -> int:
        return self.coefficients.shape[-2]

    def effort(self, bond: int) -> Effort:
        orders, after, _ = self.coefficients.shape[-3:]
        carried = bond if self._runs_upwards else after
        return self._products(orders - 1, carried).beside(3 * carried + 2 * max(bond, after))

    def prepare(self) -> Multiply:
        recurrence = self.basis.recurrence()

        def multiply(columns: Any) -> Any:
            rows = like(self.coefficients, columns)
            if not self._runs_upwards:
                return recurrence.downwards(rows, lambda row: _mixed(row, columns))
            if is_traced(rows) and not is_traced(columns) and self.basis.block.tracer is None:
                # Only the last product then needs a gradient.
                images = recurrence.images(columns, len(rows) - 1)
                flat = library(rows).moveaxis(rows, 0, -1).reshape((rows.shape[1], -1))
                return _mixed(flat, images.reshape((images.shape[0], -1)))
            return recurrence.upwards(columns, rows, _add_mixed)

        return multiply


def _mixed(matrix: Any, columns: Any) -> Any:
    """Apply a matrix of the shape (next bond, bond) to the bond of each column."""
    after, before = matrix.shape
    if after == before == 1:
        return columns * matrix[0, 0]
    return times(columns.reshape((-1, before)), matrix.T).reshape((columns.shape[0], -1))


def _add_mixed(total: Any, matrix: Any, columns: Any) -> Any:
    if total is None:
        return _mixed(matrix, columns)
    if type(matrix) is np.ndarray and type(total) is np.ndarray and not matrix.any():
        return total  # as every other order of an even or odd function is
    return plus(total, _mixed(matrix, columns))


@dataclass(frozen=True, eq=False)
class AllOrders(Stage):
    """Keeps the image under each order up to ``degree``, for a later core to combine."""

    degree: int

    def adjoint(self) -> SumOfOrders:
        return SumOfOrders(self.basis.adjoint(), self.degree)

    def bond_after(self, bond: int) -> int:
        return bond * (self.degree + 1)

    def effort(self, bond: int) -> Effort:
        return self._products(self.degree, bond).beside(2 * self.bond_after(bond))

    def prepare(self) -> Multiply:
        recurrence = self.basis.recurrence()
        return lambda columns: recurrence.images(columns, self.degree).reshape((len(columns), -1))


@dataclass(frozen=True, eq=False)
class SumOfOrders(Stage):
    """The adjoint of ``AllOrders``: applies each order to a column of its own, and adds them."""

    degree: int

    def adjoint(self) -> AllOrders:
        return AllOrders(self.basis.adjoint(), self.degree)

    def bond_after(self, bond: int) -> int:
        return bond // (self.degree + 1)

    def effort(self, bond: int) -> Effort:
        return self._products(self.degree, self.bond_after(bond)).beside(2 * bond)

    def prepare(self) -> Multiply:
        recurrence = self.basis.recurrence()

        def multiply(columns: Any) -> Any:
            by_order = columns.reshape((len(columns), -1, self.degree + 1))
            return recurrence.downwards(library(by_order).moveaxis(by_order, -1, 0), lambda x: x)

        return multiply


@dataclass(frozen=True, eq=False)
class SeriesAction(Action):
    """The ``stages`` one after another, from a bond of width 1 to another."""

    stages: tuple[Stage, ...]

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return self.parts[0].num_qubits

    @property
    def parts(self) -> Sequence[Action]:
        return [stage.basis.block for stage in self.stages]

    @property
    def numbers(self) -> Sequence[Any]:
        return [stage.coefficients for stage in self.stages if isinstance(stage, Core)]

    @functools.cached_property
    def is_real(self) -> bool:
        return all(part.is_real for part in self.parts) and not any(map(is_complex, self.numbers))

    @functools.cached_property
    def is_hermitian(self) -> bool:
        """Blocks that were taken to commute may not quite do so, so only one variable tells."""
        if len(self.stages) > 1:
            return False
        return self.parts[0].is_hermitian and not is_complex(self.numbers[0])

    def adjoint(self) -> Self:
        if self.is_hermitian:
            return self
        return replace(self, stages=tuple(stage.adjoint() for stage in reversed(self.stages)))

    def with_values(self, change: Change) -> Self:
        stages = []
        for stage in self.stages:
            basis = replace(stage.basis, block=stage.basis.block.with_values(change))
            if isinstance(stage, Core):
                stages.append(Core(basis, change(stage.coefficients, 3)))
            else:
                stages.append(replace(stage, basis=basis))  # type: ignore[arg-type]
        return replace(self, stages=tuple(stages))

    def _effort(self) -> Effort:
        effort, bond = Effort(), 1
        for stage in self.stages:
            effort, bond = effort.then(stage.effort(bond)), stage.bond_after(bond)
        return effort

    def _prepare(self, factor: complex) -> Multiply:
        products = [stage.prepare() for stage in self.stages]

        def multiply(columns: Any) -> Any:
            if type(columns) is np.ndarray and is_complex(columns) and not columns.imag.any():
                columns = columns.real.copy()  # A real block then keeps its recurrence real.
            for product in products:
                columns = product(columns)
            return columns if factor == 1 else columns * factor

        return multiply


def train_action(bases: Sequence[Basis], cores: Sequence[Any]) -> SeriesAction:
    """A product of matrices of polynomials, of which the first acts first; see ``Core``."""
    return SeriesAction(tuple(map(Core, bases, map(_real_if_possible, cores))))


def tensor_action(bases: Sequence[Basis], coefficients: Any) -> SeriesAction:
    """``Σ c[j, k, …] … B_k A_j``, with an axis for each basis. Any leading axis is a batch.

    It takes as many products as the degrees add up to, and holds an array for each combination of
    orders in all variables but the last.
    """
    *outer, last = bases
    *lengths, orders = coefficients.shape[-len(bases) :]
    batch = tuple(coefficients.shape[: -len(bases)])
    flat = _real_if_possible(coefficients).reshape((*batch, math.prod(lengths), orders))
    core = Core(last, library(flat).swapaxes(flat, -1, -2)[..., None, :])
    stages = [AllOrders(basis, length - 1) for basis, length in zip(outer, lengths, strict=True)]
    return SeriesAction((*stages, core))


def _real_if_possible(coefficients: Any) -> Any:
    is_real = type(coefficients) is np.ndarray and not coefficients.imag.any()
    return coefficients.real if is_real else coefficients
