"""What a template asks for, and the routes by which that can be built."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pl_mqet.domains.sets import Domain
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.fitting.goal import Goal
from pl_mqet.gates.circuit import Circuit, Step
from pl_mqet.pipeline.inputs import Caveat, Inputs
from pl_mqet.pipeline.tasks import Fit, Task
from pl_mqet.support.errors import MQETError
from pl_mqet.support.tracers import TracedFunctionError, is_traced


@dataclass(frozen=True)
class Problem:
    """The arguments of a transform, once they are read."""

    template: type
    f: Callable[..., Any]
    system: System
    domains: Sequence[Domain | None]
    goal: Goal
    method: str | None
    check: bool
    ancilla_wires: Any
    framework: str = field(default="", kw_only=True)
    """The framework that traces values in ``f``, once that is found."""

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
    """One way to a transform: ``gain`` times the product of its tasks, after the steps ``before``.

    Attributes:
        problem: The problem, as this route takes it.
        inputs: Its checked operators.
        tasks: One function to fit; or two, of the real and the imaginary part of one operator.
        callees: For each operator, the circuits that count as a call to it.
        size: With two tasks, each of size 1, the size of ``f``.
        gives_way: Tells whether a refusal should lead to the next route.
        if_too_wide: Whether a short ``ancilla_wires`` should.
        context: A sentence to put before a refusal of its fit or its circuit.
        notice: A warning for when it is the one that is built. It may name ``{epsilon}``.
        holds_slope: Whether the fits are tightened for the gradient in a traced operator.
        fitted: The fits so far, which all methods of one pricing share.
    """

    problem: Problem
    inputs: Inputs
    tasks: Sequence[Task]
    callees: Sequence[Sequence[Circuit]]
    size: float = 1.0
    gain: float = 1.0
    before: Sequence[Step] = ()
    gives_way: Callable[[MQETError], bool] = lambda _: False
    if_too_wide: bool = True
    context: str = ""
    notice: str = ""
    holds_slope: bool = False
    fitted: dict[Hashable, Fits] = field(default_factory=dict, init=False)

    @property
    def is_traced(self) -> bool:
        """Whether a function that it fits holds traced values."""
        return bool(self.problem.framework) or any(task.framework for task in self.tasks)

    @property
    def needs_slope(self) -> bool:
        """Whether an operator is traced, and it is left to us how closely ``f`` is fitted."""
        free = not (self.is_traced or self.problem.goal.degrees)
        return free and any(task.moving for task in self.tasks)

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
