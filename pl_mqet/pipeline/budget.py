"""The parts of a transform's epsilon, and how they combine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pl_mqet.fitting.goal import Goal
from pl_mqet.gates.circuit import Circuit, Step
from pl_mqet.gates.shown import SingularValueTransform
from pl_mqet.support.errors import ToleranceError
from pl_mqet.support.tracers import is_traced

CALL_ROUNDING = 1e-15
"""The allowance for double-precision rounding in one call, relative to alpha."""

# A control lowers each gate to Toffolis, whose Hadamards all round the same way, and so add up. As
# measured, that is below this share of CALL_ROUNDING for each gate and control.
_CONTROL_DRIFT = 0.3


@dataclass(frozen=True)
class Errors:
    """The sources of a circuit's error, each as a bound in operator norm.

    ``a + b`` adds them source by source, and ``factor * a`` is for a scaled operator.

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

    # Without this, a NumPy number on the left would take over ``factor * errors``.
    __array_ufunc__ = None

    @property
    def _parts(self) -> tuple[float, ...]:
        return self.fit, self.dropped, self.phases, self.rounding, self.inputs, self.lowering

    def __add__(self, other: Errors) -> Errors:
        return Errors(*(a + b for a, b in zip(self._parts, other._parts, strict=True)))

    def __rmul__(self, factor: float) -> Errors:
        return Errors(*(factor * part for part in self._parts))

    def times(self, other: Errors) -> Errors:
        """The errors of a product of two operators, each of norm at most 1."""
        parts, left, right = [], 1.0, 1.0
        for a, b in zip(self._parts, other._parts, strict=True):
            parts.append(a * right + b * left + a * b)
            left, right = left + a, right + b
        return Errors(*parts)

    @property
    def total(self) -> float:
        """The sum over all the sources."""
        return sum(self._parts)

    @property
    def covered_by_tol(self) -> float:
        """The error that ``tol`` must bound: that of a simulator's circuit, on exact inputs."""
        return self.fit + self.dropped + self.phases + self.rounding

    def require_within_tol(self, alpha: float, goal: Goal) -> None:
        """Refuse a circuit that misses ``tol``, or whose error or alpha is not finite.

        Errors that ``jit`` or ``vmap`` hides cannot be compared with anything, and so pass.
        """
        reached = self.covered_by_tol
        if is_traced([reached, self.inputs]):
            return
        if not (math.isfinite(reached + alpha) and reached <= _tol_of(goal)):
            raise ToleranceError(
                f"tol={goal.tol:g} cannot be met: the circuit reached {reached:.2g}, because "
                f"rounding grows with its alpha of {alpha:.3g}. Raise tol, scale f down, or fix "
                "the degrees with degree= and read the error from epsilon."
            )

    def epsilon(self, goal: Goal | None = None) -> tuple[float, list[str]]:
        """The epsilon to report for a circuit that is within ``tol``, and what that assumes.

        It covers a lowering to basic gates too, unless that alone would take it past ``tol``.
        Then it holds only on a simulator's own gates, and an assumption says so.
        """
        lowered, tol = self.covered_by_tol + self.lowering, _tol_of(goal)
        if is_traced([lowered, self.inputs]) or lowered <= tol:
            return lowered + self.inputs, []
        return tol + self.inputs, [
            "The circuit runs on a simulator's own gates. Lowered to one-qubit gates and CNOTs, "
            f"its error can reach {lowered:.2g}, by rounding."
        ]


def _tol_of(goal: Goal | None) -> float:
    """The error that is allowed. With fixed degrees, the user accepts whatever they reach."""
    return goal.tol if goal and goal.degrees is None else math.inf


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
    lowered = sum(
        step.circuit.rounding + _CONTROL_DRIFT * step.circuit.size * len(step.controls)
        for step in steps
    )
    return CALL_ROUNDING * Errors(rounding=4 + simulated, lowering=max(lowered - simulated, 0.0))
