"""What a template asks for, and the routes by which that can be built."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.domains.sets import Domain
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.fitting.goal import Goal, Pricing
from pl_mqet.gates.circuit import Circuit, Step
from pl_mqet.pipeline.budget import Errors
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.tasks import Fit, Task
from pl_mqet.support.errors import MQETError
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.tracers import TracedFunctionError, is_traced


@dataclass(frozen=True)
class Problem:
    """The arguments of a transform, once they are read.

    Attributes:
        template: The class of the operation, whose name labels the circuit.
        system: The input operators, placed on the system wires.
        domains: For each operator, where the user says that its spectrum lies.
        goal: The tolerance, or the fixed degrees.
        framework: The module of the framework that traces values in ``f``, once that is found.
    """

    template: type
    f: Callable[..., Any]
    system: System
    domains: Sequence[Domain | None]
    goal: Goal
    method: str | None
    check: bool
    ancilla_wires: Any
    framework: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        # Each route reads the wires, which an iterator allows only once.
        if isinstance(self.ancilla_wires, Iterator):
            object.__setattr__(self, "ancilla_wires", list(self.ancilla_wires))


class Fits(NamedTuple):
    """The fit of each task of a route, and what their check against the spectra found."""

    each: list[Fit]
    caveats: list[Caveat]


@dataclass(frozen=True)
class Route:
    """One way to build a transform: which functions to fit, of which variables.

    A template may know several, such as a unitary's powers or its real and imaginary parts, and
    lists them best first. The result is ``gain × size`` times the product of the tasks' functions,
    applied after the steps ``before``.

    Attributes:
        problem: The problem, as this route takes it.
        inputs: Its checked operators.
        tasks: One function to fit; or two, of the real and the imaginary part of one operator.
        callees: For each operator, the circuits that count as a call to it in ``queries``.
        size: A factor that is left out of the tasks. With two it is the largest ``|f|``, as each
            is then scaled to a size of 1.
        gain: A factor that makes up for ``before``, such as the ``√N`` of Hadamard gates.
        before: Steps on the system that come before the transform.
        average: Weights that sum to 1 in size, for an index register on the wires after the system.
            The variables act on it too, and the result is the weighted sum over its values.
        errors: How far the result is from ``f``, before anything is fitted.
        gives_way: Tells whether a refusal should lead on to the next route.
        if_too_wide: Whether a circuit too wide for ``ancilla_wires`` should lead on to it.
        context: A sentence to put before the message, if its fit or its circuit is refused.
        notice: A warning to give if this route is chosen. It may name ``{epsilon}``.
        alternatives: Sentences on other operations, for the warning of an alpha that is too large.
        holds_slope: Whether the fits are tightened for the gradient in a traced operator.
        fitted: The fits so far, by their pricing and whether they are joint. Methods share them.
    """

    problem: Problem
    inputs: Inputs
    tasks: Sequence[Task]
    callees: Sequence[Sequence[Circuit]]
    size: float = 1.0
    gain: float = 1.0
    before: Sequence[Step] = ()
    average: np.ndarray | None = None
    errors: Errors = field(default_factory=Errors)
    gives_way: Callable[[MQETError], bool] = lambda _: False
    if_too_wide: bool = True
    context: str = ""
    notice: str = ""
    alternatives: Sequence[str] = ()
    holds_slope: bool = False
    fitted: dict[tuple[Pricing, bool], Fits] = field(default_factory=dict, init=False)

    @property
    def num_index(self) -> int:
        """The wires of the index register of ``average``."""
        return 0 if self.average is None else qubits_for(len(self.average))

    @property
    def is_traced(self) -> bool:
        """Whether a function that it fits holds traced values."""
        return bool(self.problem.framework) or any(task.framework for task in self.tasks)

    @property
    def needs_slope(self) -> bool:
        """Whether the fit should follow the slope of ``f``, for a gradient in a traced operator.

        With fixed degrees, which a traced ``f`` always has, there is nothing to choose.
        """
        has_free_degrees = not (self.is_traced or self.problem.goal.degrees)
        return has_free_degrees and any(task.moving for task in self.tasks)

    def largest_value(self) -> float:
        """The largest ``|f|`` on the domain; 0 if ``jit`` or ``vmap`` hides it."""
        if len(self.tasks) > 1:
            return 0.0 if is_traced(self.size) else self.size
        try:
            return self.tasks[0].survey(self.problem.framework).largest_value()
        except TracedFunctionError:
            if self.is_traced:
                return 0.0
            raise

    def with_absolute_goal(self) -> "Route":
        """The route with its ``rtol`` turned into a ``tol``."""
        if not self.problem.goal.rtol:
            return self
        size = self.largest_value()
        tasks = [replace(task, goal=task.goal.at_size(size)) for task in self.tasks]
        problem = replace(self.problem, goal=self.problem.goal.at_size(size))
        return replace(self, problem=problem, tasks=tasks)
