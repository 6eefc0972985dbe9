"""The stages of every method: plan, solve, assemble.

A plan splits a polynomial into a ``Shape``, which decides the gates and their wires, and numbers.
Solving turns the numbers into ``Parameters``. The shape then assembles any such parameters.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence, scaled
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.fitting.goal import Pricing
from pl_mqet.gates.circuit import Step
from pl_mqet.gates.primitives import phase
from pl_mqet.polynomials.train import Series


class Parameters(NamedTuple):
    """The angles, weights or layers of a circuit; its alpha; and the error of finding them."""

    values: Any
    alpha: float
    error: float


class Shape(ABC):
    """All that decides a circuit but its angles. Subclasses are frozen, and so hashable."""

    @abstractmethod
    def solve(self, plan: "Plan") -> Parameters:
        """Find the parameters of a plan that has this shape."""

    @abstractmethod
    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """The steps, for the ``values`` of some parameters."""

    @abstractmethod
    def action(self, plan: "Plan", inputs: Sequence[Operand], num_system: int) -> Action:
        """What alpha times the circuit's block does to the system, for the emulator."""

    @property
    def least_cnots(self) -> float:
        """A lower bound on the CNOTs, by which ``"auto"`` can skip solving."""
        return 0.0


class Plan(NamedTuple):
    """A polynomial in the form that a method applies, before any phase is solved.

    Attributes:
        parts: Its terms or its cores.
        alpha: The subnormalisation, apart from any margins that solving adds.
        series: The series that the parts make up.
        error: A bound on its distance from the series that was asked for.
    """

    shape: Shape
    parts: Any
    alpha: float
    series: Any
    error: float


class Method(NamedTuple):
    """A way to apply a polynomial.

    Attributes:
        name: What ``op.method`` shows.
        pricing: The alpha that a fit on a domain should keep small for it.
        plan: Factors a series, and may drop parts of it within a budget of error.
        narrower: Dearer variants, which may fit a shorter ``ancilla_wires``.
        fits_jointly: Whether all the variables of ``f`` are fitted at once. That is slow, and so
            a fallback, but it can lower the degrees and with them the number of ancillas.
    """

    name: str
    pricing: Pricing
    plan: Callable[[Series, float], Plan]
    narrower: tuple["Method", ...] = ()
    fits_jointly: bool = False


@dataclass(frozen=True)
class Constant(Shape):
    """A multiple of the identity, which takes no call."""

    is_zero: bool

    def solve(self, plan: Plan) -> Parameters:
        """Its phase."""
        return Parameters(float(np.angle(plan.parts)), plan.alpha, 0.0)

    def assemble(self, values: float, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """A global phase, or a block of zeros."""
        return layout.zero_block() if self.is_zero else [phase(values)]

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """That multiple of the identity."""
        return scaled(in_sequence([], num_system), plan.parts)


def constant_plan(value: complex, series: Series, error: float) -> Plan:
    """The plan of a series that is ``value`` everywhere."""
    return Plan(Constant(is_zero=not value), value, abs(value), series, error)
