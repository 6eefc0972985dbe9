"""The three stages by which every method makes a circuit of a polynomial.

1. *Plan*: factor the polynomial into terms or cores. That is quick, and gives a ``Blueprint``: the
   sizes and forms that fix the gates and their wires, but none of their angles.
2. *Solve*: find the angles of those terms or cores, as ``Parameters``. That is the slow stage.
3. *Assemble*: lay out the blueprint's gates with those angles.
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
    """What solving a plan finds.

    Attributes:
        values: The angles, weights or layers, in the form that the blueprint's ``assemble`` takes.
        alpha: The subnormalisation of the circuit.
        error: How far the polynomial that these values give is from the planned one.
    """

    values: Any
    alpha: float
    error: float


class Blueprint(ABC):
    """The structure of a circuit: all that decides its gates and wires, but not its angles.

    Each kind of circuit has a subclass. They are frozen, so that two structures can be compared.
    """

    @abstractmethod
    def solve(self, plan: "Plan") -> Parameters:
        """Find the angles that make this circuit apply the polynomial of ``plan``."""

    @abstractmethod
    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """The steps of the circuit with these ``values``. It takes its ancillas from ``layout``."""

    @abstractmethod
    def action(self, plan: "Plan", inputs: Sequence[Operand], num_system: int) -> Action:
        """What alpha times the circuit's block does to the system, for the emulator."""

    @property
    def least_cnots(self) -> float:
        """A lower bound on the CNOTs. ``"auto"`` uses it to skip solving a plan that must lose."""
        return 0.0


class Plan(NamedTuple):
    """A polynomial in the form that a method applies, before any phase is solved.

    Attributes:
        blueprint: The structure of the circuit that will apply it.
        parts: Its terms or its cores.
        alpha: The subnormalisation, apart from any margins that solving adds.
        series: The series that the parts make up.
        error: A bound on its distance from the series that was asked for.
    """

    blueprint: Blueprint
    parts: Any
    alpha: float
    series: Any
    error: float


class Method(NamedTuple):
    """A way to turn a polynomial into a circuit.

    Attributes:
        name: What ``op.method`` shows.
        pricing: How its alpha follows from the polynomial. A fit on a domain has freedom outside
            that domain, and uses it to keep this alpha small.
        plan: Factors a series, and may drop parts of it within a budget of error.
        narrower: Variants that make more calls on fewer ancillas, for a short ``ancilla_wires``.
        on_joint_fit: The last resort: this method and its narrower variants, with ``fits_jointly``.
        fits_jointly: Whether all the variables of ``f`` are fitted at once. That is slow, but it
            can lower the degrees, and with them the number of ancillas.
    """

    name: str
    pricing: Pricing
    plan: Callable[[Series, float], Plan]
    narrower: tuple["Method", ...] = ()
    on_joint_fit: tuple["Method", ...] = ()
    fits_jointly: bool = False


@dataclass(frozen=True)
class ConstantBlueprint(Blueprint):
    """The circuit of a constant polynomial: a multiple of the identity, which takes no call."""

    is_zero: bool

    def solve(self, plan: Plan) -> Parameters:
        """The phase of the constant. Its size is the alpha."""
        return Parameters(float(np.angle(plan.parts)), plan.alpha, 0.0)

    def assemble(self, values: float, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """A global phase, or a block of zeros."""
        return layout.zero_block() if self.is_zero else [phase(values)]

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """Multiply by the constant."""
        return scaled(in_sequence([], num_system), plan.parts)


def constant_plan(value: complex, series: Series, error: float) -> Plan:
    """The plan of a series that is ``value`` everywhere."""
    return Plan(ConstantBlueprint(is_zero=not value), value, abs(value), series, error)
