"""What amplitude amplification makes of zeros.

One attempt gives a good part, of squared length ``p``, and a bad part. Phases on success and on the
start never leave the plane of those two, so the result is each part times a polynomial in ``p``.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.loops import loop
from pl_mqet.actions.states import ColumnAction, OfPreparation, squared_norms, state_of
from pl_mqet.support.tracers import library, like


@dataclass(frozen=True, eq=False)
class AmplifiedAction(OfPreparation):
    """The amplified state as a first column. ``preparation`` is the block of one attempt.

    Attributes:
        angles: A row ``(φ, χ)`` for each attempt, made forwards. Before it comes
            ``exp(iφ(2Π − 1))`` about the start, and after it the same of ``χ`` about success. The
            circuit keeps the real part, between the two signs of all angles.
        good_rows: Gives the rows that count as a success, since padded ones do not.
    """

    angles: np.ndarray
    good_rows: Callable[[], np.ndarray]

    def adjoint(self) -> Action:
        return ColumnAction(self, is_adjoint=True)

    def _effort(self) -> Effort:
        return self.preparation.effort.then(Effort(overhead=2e-5 * len(self.angles)))

    def _prepare(self, factor: complex) -> Multiply:
        state = state_of(self.preparation)
        is_good = np.zeros((len(state), 1))
        is_good[self.good_rows()] = 1
        good = state * like(is_good, state)
        of_good, of_bad = self._multiples(squared_norms(good))
        column = factor * (of_good * good + of_bad * (state - good))
        return lambda columns: column * columns[:1]

    def _multiples(self, success: Any) -> tuple[Any, Any]:
        """How many times the good part and the bad part of one attempt are in the result."""

        def attempt(state: tuple, _: Any, turns: Any) -> tuple:
            (good, bad), (start, succeeded) = state, turns
            overlap = good * success + bad * (1 - success)
            moved = (start - 1 / start) * overlap
            return ((good / start + moved) * succeeded, (bad / start + moved) / succeeded), None

        one, turns = 0 * success + (1 + 0j), like(np.exp(1j * self.angles), success)
        (good, bad), _ = loop(attempt, (one, one), np.arange(len(turns)), turns)
        return library(good).real(good), library(bad).real(bad)
