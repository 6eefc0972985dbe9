"""The parts of a transform's epsilon, and how they combine."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pl_mqet.fitting.goal import Goal
from pl_mqet.gates.bridge.foreign import SingularValueTransform
from pl_mqet.gates.circuit import Circuit, Step
from pl_mqet.support.errors import ToleranceError
from pl_mqet.support.tracers import is_traced

CALL_ROUNDING = 1e-15
"""The allowance for double-precision rounding in one call, relative to alpha."""


class Errors(NamedTuple):
    """Bounds in operator norm.

    Attributes:
        fit: From ``f`` to the fitted polynomial.
        dropped: From that to the polynomial that is applied.
        phases: From that to what the angles give.
        rounding: In the gates of a simulator, and in the inputs' blocks and centres.
        inputs: From inputs that are inexact. ``tol`` does not cover it.
        lowering: The further rounding of a lowering to basic gates.
    """

    fit: float = 0.0
    dropped: float = 0.0
    phases: float = 0.0
    rounding: float = 0.0
    inputs: float = 0.0
    lowering: float = 0.0

    def plus(self, other: "Errors") -> "Errors":
        """Both, part by part."""
        return Errors(*(a + b for a, b in zip(self, other, strict=True)))

    def scaled(self, factor: float) -> "Errors":
        """Those of ``factor`` times the operator."""
        return Errors(*(factor * part for part in self))

    def times(self, other: "Errors") -> "Errors":
        """Those of a product of two operators, each of norm at most 1."""
        parts, left, right = [], 1.0, 1.0
        for a, b in zip(self, other, strict=True):
            parts.append(a * right + b * left + a * b)
            left, right = left + a, right + b
        return Errors(*parts)

    def epsilon(self, alpha: float, goal: Goal | None) -> tuple[float, list[str]]:
        """The total, and any assumption on which it rests; or a refusal, if it misses the goal."""
        own = self.fit + self.dropped + self.phases + self.rounding
        if is_traced([own, self.inputs]):
            return own + self.lowering + self.inputs, []
        tol = goal.tol if goal and goal.degrees is None else math.inf
        if goal and not (math.isfinite(own + alpha) and own <= tol):
            raise ToleranceError(
                f"tol={goal.tol:g} cannot be met: the circuit reached {own:.2g}, because rounding "
                f"grows with its alpha of {alpha:.3g}. Raise tol, scale f down, or fix the degrees "
                "with degree= and read the error from epsilon."
            )
        if own + self.lowering <= tol:
            return own + self.lowering + self.inputs, []
        return tol + self.inputs, [
            "The circuit runs on a simulator's own gates. Lowered to one-qubit gates and CNOTs, "
            f"its error can reach {own + self.lowering:.2g}, by rounding."
        ]


def gate_errors(steps: Sequence[Step]) -> Errors:
    """The rounding of a whole circuit, relative to its alpha.

    Errors add up across calls, which repeat the same gates, but like a random walk within one.
    """
    parts: list[Circuit] = []
    # A block under an index acts only on its own share of the state, however often it appears.
    indexed: dict[int, Circuit] = {}
    for circuit, _, controls, _ in steps:
        if not isinstance(circuit, SingularValueTransform):
            parts.append(circuit)
        elif controls:
            indexed[id(circuit)] = circuit
        else:
            parts += [step.circuit for step in circuit.steps]
    simulated = sum(math.sqrt(part.size) / 2 for part in (*parts, *indexed.values()))
    lowered = sum(step.circuit.rounding for step in steps)
    return Errors(rounding=4 + simulated, lowering=max(lowered - simulated, 0.0)).scaled(
        CALL_ROUNDING
    )
