"""Actions that are made from others: sums and products."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.support.tracers import is_complex, is_traced, library, unstack

_LONGEST_FLAT = 1024
"""A sum of sums, or a product of products, is made one of up to this many parts."""


@dataclass(frozen=True, eq=False)
class ProductAction(Action):
    """Its ``parts`` one after another, the first acting first. With none, the identity."""

    num_qubits: int
    parts: tuple[Action, ...] = ()

    @functools.cached_property
    def is_real(self) -> bool:
        return all(part.is_real for part in self.parts)

    @property
    def is_hermitian(self) -> bool:
        return not self.parts

    def adjoint(self) -> Self:
        return replace(self, parts=tuple(part.adjoint() for part in reversed(self.parts)))

    def with_values(self, change: Change) -> Self:
        return replace(self, parts=tuple(part.with_values(change) for part in self.parts))

    def _effort(self) -> Effort:
        return functools.reduce(Effort.then, (part.effort for part in self.parts), Effort())

    def _prepare(self, factor: complex) -> Multiply:
        if not self.parts:
            return lambda columns: columns * factor
        *earlier, last = self.parts
        products = [*(part.prepare() for part in earlier), last.prepare(factor)]

        def multiply(columns: Any) -> Any:
            for product in products:
                columns = product(columns)
            return columns

        return multiply


@dataclass(frozen=True, eq=False)
class SumAction(Action):
    """``Σ weights[j] · parts[j]``, where the weights may be traced. With no parts, zero."""

    num_qubits: int
    weights: Any
    parts: tuple[Action, ...] = ()

    @property
    def numbers(self) -> Sequence[Any]:
        return (self.weights,)

    @functools.cached_property
    def is_real(self) -> bool:
        return not is_complex(self.weights) and all(part.is_real for part in self.parts)

    @functools.cached_property
    def is_hermitian(self) -> bool:
        return not is_complex(self.weights) and all(part.is_hermitian for part in self.parts)

    def adjoint(self) -> Self:
        if self.is_hermitian:
            return self
        parts = tuple(part.adjoint() for part in self.parts)
        return replace(self, weights=library(self.weights).conj(self.weights), parts=parts)

    def with_values(self, change: Change) -> Self:
        parts = tuple(part.with_values(change) for part in self.parts)
        return replace(self, weights=change(self.weights, 1), parts=parts)

    def _effort(self) -> Effort:
        efforts = (part.effort.then(Effort()) for part in self.parts)
        return functools.reduce(Effort.then, efforts, Effort()).beside(len(self.parts) > 1)

    def _prepare(self, factor: complex) -> Multiply:
        if not self.parts:
            return lambda columns: columns * 0.0
        terms = zip(self.parts, unstack(self.weights * factor), strict=True)
        return added([_weighted(part, weight) for part, weight in terms])


def _weighted(action: Action, weight: Any) -> Multiply:
    if not is_traced(weight):
        return action.prepare(complex(weight))
    multiply = action.prepare()
    return lambda columns: weight * multiply(columns)


def added(products: Sequence[Multiply]) -> Multiply:
    """The product with a sum of one or more matrices."""

    def multiply(columns: Any) -> Any:
        total = products[0](columns)
        for product in products[1:]:
            total = plus(total, product(columns))
        return total

    return multiply if len(products) > 1 else products[0]


def plus(total: Any, term: Any) -> Any:
    """``total + term``. NumPy adds in place, so nothing else may hold ``total``."""
    if type(total) is type(term) is np.ndarray and np.can_cast(term.dtype, total.dtype):
        total += term
        return total
    return total + term


def in_sequence(actions: Iterable[Action], num_qubits: int) -> Action:
    """The actions one after another, the first acting first."""
    parts: list[Action] = []
    for action in actions:
        is_short_product = isinstance(action, ProductAction) and len(action.parts) < _LONGEST_FLAT
        parts += action.parts if is_short_product else [action]
    return parts[0] if len(parts) == 1 else ProductAction(num_qubits, tuple(parts))


def summed(terms: Iterable[tuple[complex, Action]], num_qubits: int) -> Action:
    """The sum of actions, each with a constant weight."""
    flat: list[tuple[complex, Action]] = []
    for weight, action in terms:
        if isinstance(action, SumAction) and _is_short_and_constant(action):
            flat += zip(weight * action.weights, action.parts, strict=True)
        else:
            flat.append((weight, action))
    weights = np.array([weight for weight, _ in flat], complex)
    parts = tuple(action for _, action in flat)
    return SumAction(num_qubits, weights if weights.imag.any() else weights.real, parts)


def _is_short_and_constant(total: SumAction) -> bool:
    is_constant = type(total.weights) is np.ndarray and total.weights.ndim == 1
    return is_constant and len(total.parts) < _LONGEST_FLAT


def scaled(action: Action, factor: complex) -> Action:
    """``factor`` times the action. That costs no further pass over the amplitudes."""
    return action if factor == 1 else summed([(factor, action)], action.num_qubits)
