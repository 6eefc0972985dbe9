"""The two bases in which circuits apply a polynomial, each as a recurrence on columns.

A recurrence runs upwards, from one array to its image under every order, or downwards (Clenshaw's
and Horner's rules), from an array for every order to the sum of their images. Either takes one
product for each order.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.loops import loop
from pl_mqet.support.tracers import framework_of, is_complex, library


@dataclass(frozen=True)
class ChebyshevBasis:
    """``T_k`` of a block, as signal processing applies it: by the block and its adjoint in turn.

    For a Hermitian block that is the plain polynomial, and otherwise that of its singular values.

    Attributes:
        is_adjoint: Whether order ``k`` stands for the adjoint of that.
    """

    block: Action
    is_adjoint: bool = False

    @property
    def runs_upwards(self) -> bool:
        """Whether its recurrence can. Where the block is not Hermitian, only one way is right."""
        return self.block.is_hermitian or not self.is_adjoint

    @property
    def runs_downwards(self) -> bool:
        """Whether its recurrence can."""
        return self.block.is_hermitian or self.is_adjoint

    def adjoint(self) -> ChebyshevBasis:
        """The basis of the adjoints."""
        return replace(self, is_adjoint=not self.is_adjoint)

    def recurrence(self) -> Recurrence:
        """``T_k = 2 A T_{k−1} − T_{k−2}``."""
        block, is_real = self.block.prepare(2.0), self.block.is_real
        if self.block.is_hermitian:
            return Recurrence(block, block, True, is_real)
        adjoint = self.block.adjoint().prepare(2.0)
        if self.is_adjoint:
            return Recurrence(adjoint, block, True, is_real)
        return Recurrence(block, adjoint, True, is_real)


@dataclass(frozen=True)
class PowerBasis:
    """The plain powers of a block, from ``lowest`` up. A negative one is of the adjoint."""

    block: Action
    lowest: int = 0

    runs_upwards = runs_downwards = True

    def adjoint(self) -> PowerBasis:
        """The basis of the adjoints."""
        return PowerBasis(self.block.adjoint(), self.lowest)

    def recurrence(self) -> Recurrence:
        """``A^k = A · A^{k−1}``."""
        block = self.block.prepare()
        shift = self.block.adjoint().prepare() if self.lowest < 0 else block
        return Recurrence(block, block, False, self.block.is_real, (shift,) * abs(self.lowest))


Basis = ChebyshevBasis | PowerBasis


class Recurrence(NamedTuple):
    """A basis that is ready to be applied.

    Attributes:
        odd: The product between an odd order and the one below it.
        even: The product between an even order and the one below it.
        is_chebyshev: Whether the products are doubled, and the order before is taken away.
        zeroth: The products that make up order zero, if that is not the identity.
    """

    odd: Multiply
    even: Multiply
    is_chebyshev: bool
    is_real: bool
    zeroth: tuple[Multiply, ...] = ()

    def images(self, columns: Any, degree: int) -> Any:
        """The image of the columns under each order up to ``degree``, along a new last axis."""
        columns = self._order_zero(self._widened(columns))
        lowest = [columns, self._first(columns)] if degree else [columns]

        def step(state: tuple, order: Any, _: None) -> tuple:
            state = self.next_order(order, *state)
            return state, state[1]

        _, higher = loop(step, tuple(lowest), np.arange(2, degree + 1), None)
        xp = library(*lowest)
        return xp.moveaxis(xp.stack([*lowest, *higher]), 0, -1)

    def upwards(self, columns: Any, rows: Any, add: Callable[[Any, Any, Any], Any]) -> Any:
        """Call ``total = add(total, rows[k], image)`` for each order, from a total of None."""
        columns = self._order_zero(self._widened(columns))
        total = add(None, rows[0], columns)
        if len(rows) == 1:
            return total
        first = self._first(columns)

        def step(state: tuple, order: Any, row: Any) -> tuple:
            previous, current = self.next_order(order, *state[:2])
            return (previous, current, add(state[2], row, current)), None

        state = columns, first, add(total, rows[1], first)
        return loop(step, state, np.arange(2, len(rows)), rows[2:])[0][2]

    def downwards(self, rows: Any, term: Callable[[Any], Any]) -> Any:
        """The sum over the orders of the image of ``term(rows[k])``."""
        degree, highest = len(rows) - 1, self._widened(term(rows[-1]))
        if not degree:
            return self._order_zero(highest)

        def step(state: tuple, order: Any, row: Any) -> tuple:
            current, lower = self.next_order(order + 1, *state)
            return (current, lower + term(row)), None

        # The highest step comes before the loop, so that the state is traced if the block is.
        state = 0 * highest, highest
        if degree > 1:
            state, _ = step(state, degree - 1, rows[degree - 1])
        orders = np.arange(degree - 2, 0, -1)
        (above, current), _ = loop(step, state, orders, rows[orders])
        total = term(rows[0]) + self._first(current)
        return total - above if self.is_chebyshev else self._order_zero(total)

    def _widened(self, columns: Any) -> Any:
        """Complex from the start if they will become so, as a compiled loop keeps its types."""
        return columns if self.is_real or is_complex(columns) else columns + 0j

    def _order_zero(self, columns: Any) -> Any:
        for product in self.zeroth:
            columns = product(columns)
        return columns

    def _first(self, columns: Any) -> Any:
        return self.odd(columns) / 2 if self.is_chebyshev else self.odd(columns)

    def next_order(self, order: Any, previous: Any, current: Any) -> tuple[Any, Any]:
        """The images under ``order − 1`` and ``order``, from those one order lower."""
        if self.odd is self.even:
            image = self.odd(current)
        elif framework_of(order):
            image = sys.modules["jax"].lax.cond(order % 2 == 1, self.odd, self.even, current)
        else:
            image = self.odd(current) if order % 2 else self.even(current)
        if not self.is_chebyshev:
            return current, image
        if type(image) is type(previous) is np.ndarray and image.dtype == previous.dtype:
            image -= previous
            return current, image
        return current, image - previous
