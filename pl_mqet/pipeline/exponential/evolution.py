"""What ``MatrixExp`` is asked for, in the terms that all its routes share."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.tracing.ladder import rung_above
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.sampling.spot_check import Compared
from pl_mqet.fitting.slope import SLOPE_TOLERANCE
from pl_mqet.fitting.survey import Axes, Survey
from pl_mqet.pipeline.budget import Errors
from pl_mqet.pipeline.exponential.factors import with_rising_degrees
from pl_mqet.pipeline.exponential.function import Exponential, is_constant
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.tasks import OnIntervals
from pl_mqet.pipeline.traced_fit import SPARE_DEGREES
from pl_mqet.polynomials.polynomial import Polynomial
from pl_mqet.support.errors import InputError, MQETError
from pl_mqet.support.numbers import NotOneNumberError, finite_array
from pl_mqet.support.tracers import framework_of, frozen, is_traced, nan_unless

# A traced time is prepared for at least this much of |t| ‖M‖, so that it has a gradient at 0.
_LEAST_PHASE = 0.05
# How far from their ray times may lie, relative to the longest. They may be in single precision.
_OFF_RAY = 1e-6


class Times(NamedTuple):
    """One time or several, all on a ray from 0.

    Attributes:
        t: As the user gave it.
        direction: That of the ray, ``t/|t|``.
        shortest: The least ``|t|``; 0 if ``jit`` hides it.
        furthest: The largest ``|t|``, or its bound if ``jit`` hides it.
        longest: The ``|t|`` that the circuit is sized for. For a traced time it is rounded up.
    """

    t: Any
    direction: complex
    shortest: float
    furthest: float
    longest: float

    @property
    def end(self) -> complex:
        """The time that the circuit is sized for; a real number, if it is one."""
        return self.longest * (self.direction if self.direction.imag else self.direction.real)


def read_times(t: Any, t_max: Any, operand: Operand) -> Times:
    """Find the direction and the extent of ``t``, or refuse times that no one circuit serves."""
    present, end = frozen(t), None if t_max is None else finite_array(t_max, "t_max")
    if end is not None and (end.ndim or not end):
        raise NotOneNumberError(f"t_max must be one number that is not zero, not {t_max!r:.80}.")
    if is_hidden := is_traced(present):
        if end is None:
            raise InputError(
                "t is trainable (traced), and jit or vmap hides it, so it needs t_max=: the "
                "furthest value that it takes, sign included."
            )
    elif end is None:
        end = np.ravel(present)[np.abs(present).argmax()]
    longest = float(abs(end))
    direction = complex(end / longest) if longest else 1 + 0j
    along, slack = present * direction.conjugate(), _OFF_RAY * longest
    is_on_ray = (abs(along.imag) <= slack) & (along.real >= 0) & (along.real <= longest + slack)
    if is_hidden:
        return Times(nan_unless(is_on_ray.all(), t), direction, 0.0, longest, longest)
    if not is_on_ray.all():
        raise InputError(
            f"t must lie between 0 and {'t_max=' if t_max is not None else ''}{end.item():g}, but "
            f"it is {present}. Growth differs between directions of time, so build one operation "
            "for each."
        )
    shortest, furthest = float(np.abs(present).min()), float(np.abs(present).max())
    if is_constant(t):
        longest = furthest
    elif t_max is None:
        longest = float(rung_above(max(longest, _LEAST_PHASE / (operand.radius or 1.0))))
    return Times(t, direction, shortest, furthest, longest)


def size_after(duration: float, rate: float, integrated: bool) -> float:
    """A bound on the norm of the result, at this growth rate."""
    if not integrated:
        return math.exp(rate * duration)
    return math.expm1(rate * duration) / rate if rate * duration else duration


@dataclass(frozen=True)
class Evolution(Problem):
    """The arguments of ``MatrixExp``, once they are read.

    Its ``goal`` is absolute, and its ``f`` is that of one constant time: the user's, or the longest
    that a traced time or a batch may be.

    Attributes:
        times: The user's times.
        rate: A bound on the growth rate along their direction.
        size: A bound on the norm of the result, at any of them.
        errors: What the error of an inexact black box adds.
        caveats: What the growth rate takes on trust.
    """

    f: Exponential
    times: Times
    rate: float
    size: float
    errors: Errors
    caveats: Sequence[Caveat]

    @property
    def operand(self) -> Operand:
        """The operator."""
        return self.system.operands[0]

    @property
    def has_constant_time(self) -> bool:
        """Whether ``t`` is one number, which is not traced."""
        return is_constant(self.times.t)

    def inputs(self) -> Inputs:
        """The checked operator. An exponential has no spike, so no eigenvalue is sought."""
        inputs = Inputs(self.system.operands, [None], "square", self.check, spectra=[None])
        inputs.caveats += self.caveats
        return inputs

    def goal_of_f(self, share: float = 1.0) -> Goal:
        """The goal for a fit of ``f`` that may use this share of ``tol``.

        Where ``f`` stands in for other times, its relative error must serve them all.
        """
        if self.has_constant_time:
            return self.goal.scaled(share)
        relative = min(share * self.goal.tol / self.size, SLOPE_TOLERANCE / 4)
        size_of_f = size_after(self.times.longest, self.rate, self.f.integrated)
        return self.goal.scaled(relative * size_of_f / self.goal.tol)

    def at_its_times(self, route: Route, share: float = 1.0) -> Iterator[Route]:
        """The route of one task as it is; or, for a traced time or a batch, with its degrees fixed.

        Args:
            route: A route whose task has the constant time of ``f``, and ``goal_of_f(share)``.
            share: The task's share of ``tol``.
        """
        if self.has_constant_time:
            yield route
            return
        (task,), t = route.tasks, self.times.t
        fit = task.approximate(task.goal)
        if task.moving:
            fit, _ = task.with_close_slope(fit, task.goal)
        degrees = tuple(degree + SPARE_DEGREES for degree in fit.degrees)
        assert isinstance(task.f, Exponential)
        traced = replace(
            task,
            f=replace(task.f, t=t),
            goal=replace(self.goal.scaled(share), degrees=degrees),
            framework=framework_of(t) or "numpy",
        )
        yield from with_rising_degrees(replace(route, tasks=[traced]), rises=True)


@dataclass(frozen=True)
class OfGenerators(OnIntervals):
    """An ``Exponential`` of Hermitian variables that are all made from the user's one operator."""

    @property
    def coordinates(self) -> Sequence[Axes]:
        """All the variables belong to that operator."""
        return [tuple(range(len(self.variables)))]

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        # The domains were cut to the present ranges, but an exponential is defined beyond them.
        task = replace(self, domains=[None] * len(self.variables)) if any(least_radii) else self
        return OnIntervals._survey(task, f, [*least_radii] * len(self.variables))

    def checked(self, fit: Polynomial, inputs: Inputs) -> Compared:
        """The fit as it is, since an exponential hides no spike between its samples."""
        return Compared(fit, everywhere=True)

    def caveats(self, compared: Compared, inputs: Inputs) -> list[Caveat]:
        """Nothing about the function is taken on trust."""
        return []

    def explain(self, refusal: MQETError, inputs: Inputs) -> None:
        """The usual remedies are about the user's ``f`` and ``domain``, and here there are none."""
