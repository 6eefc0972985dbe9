"""The kinds of function that a route can ask to have fitted, and the fit that results.

A task knows its geometry: where the eigenvalues can lie, and the axes of the polynomial that a
circuit applies to them. It gives that to the fit of a constant ``f`` and to that of a traced one.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.domains.chart import Chart
from pl_mqet.domains.region import Region
from pl_mqet.domains.sets import Annulus, Disk, Domain
from pl_mqet.domains.subintervals import subintervals_within
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.checks.singular_values import Rank, known_range
from pl_mqet.encodings.operand import Operand
from pl_mqet.factoring.laurent import fit_jointly
from pl_mqet.fitting import traced_fitter
from pl_mqet.fitting.complex_plane import fit_plane
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.parity import extended, fit_with_or_without_zero, fit_with_parity, from_zero_up
from pl_mqet.fitting.real_variables import fit_ranges
from pl_mqet.fitting.sampling.rounding import RELATIVE_MOVE, change_at_points, change_off_circle
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.fitting.sampling.spot_check import Compared, check_at
from pl_mqet.fitting.sampling.traced_function import at_present
from pl_mqet.fitting.slope import SlopeComparison, compare_slopes, tightened_for_slope
from pl_mqet.fitting.survey import Axes, BoxSurvey, PlaneSurvey, Survey
from pl_mqet.fitting.taylor import fit_holomorphic, require_no_spike
from pl_mqet.fitting.traced_fitter import Design
from pl_mqet.pipeline.advice import remedies
from pl_mqet.pipeline.budget import Errors
from pl_mqet.pipeline.fit_checks import checked_at_eigenvalues, reused_fit, unseen_spikes
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.variables import Variables
from pl_mqet.polynomials.axes import (
    ArgumentMap,
    Axis,
    CircleAxis,
    DiskAxis,
    RealAndImaginary,
    chebyshev_axes,
)
from pl_mqet.polynomials.intervals import Range, read_intervals
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    is_chebyshev,
    is_traced_polynomial,
    of_one_complex_number,
    on_axes,
    series_of,
    with_series,
)
from pl_mqet.polynomials.reexpansion import reexpand
from pl_mqet.polynomials.train import size_bound
from pl_mqet.polynomials.truncation import trimmed
from pl_mqet.support.errors import MQETError, ToleranceError


class Fit(NamedTuple):
    """A polynomial on the ranges that its variables encode, and its errors so far."""

    polynomial: Polynomial
    errors: Errors
    droppable: float = math.inf
    """The size of the terms that a plan may drop without harm to a gradient."""


class TracedSampling(NamedTuple):
    """Where a traced ``f`` is sampled, and the polynomial that is made of the samples.

    Attributes:
        designs: The nodes of each variable, and the map from values there to coefficients.
        axes: The axes of the polynomial.
        domain: Where its error holds.
        arguments: How it is called, if not with one argument for each axis.
        to_arguments: Takes one array of nodes for each design to the arguments of ``f``.
    """

    designs: Sequence[Design]
    axes: Sequence[Axis]
    domain: Any
    arguments: ArgumentMap | None = None
    to_arguments: Callable[[Sequence[np.ndarray]], Sequence[Any]] = list


@dataclass(frozen=True)
class Task(ABC):
    """One function to fit, wherever the eigenvalues of its operators can lie.

    ``variables`` are the Hermitian or unitary operators that the circuit calls. A user's operator
    has one, or two if it is split into real and imaginary parts, and its *place* is its position
    among the user's operators. Each variable has an *encoded* range, which its block covers, and a
    *true* range, which is wider by the error of an inexact encoding.
    """

    f: Callable[..., Any]
    variables: Sequence[Operand]
    goal: Goal
    framework: str = field(default="", kw_only=True)
    """The framework that traces values in this ``f``, if the route knows of one."""

    # The geometry

    @property
    def encoded_axes(self) -> tuple[Axis, ...]:
        """The axes of the polynomial that the circuit applies. Both fits end on them."""
        return chebyshev_axes(read_intervals([v.encoded_range for v in self.variables]))

    @property
    def parity(self) -> int | None:
        """0 if the polynomial must be even, 1 if it must be odd, and None if it is free."""
        return None

    @property
    def coordinates(self) -> Sequence[Axes]:
        """For each operator, which coordinates of the ``survey`` its eigenvalues have."""
        return [(axis,) for axis in range(len(self.variables))]

    def variables_of(self, place: int) -> Sequence[Operand]:
        """The variables that stand for one operator."""
        return [self.variables[axis] for axis in self.coordinates[place]]

    def radius_of(self, place: int) -> float:
        """How far the eigenvalues of one operator can be from its centre."""
        return max(variable.reach for variable in self.variables_of(place))

    def arguments_at(self, eigenvalues: np.ndarray) -> np.ndarray:
        """The arguments of ``f`` at the operators' joint eigenvalues."""
        return eigenvalues

    # The function

    @property
    def given_f(self) -> Callable[..., Any]:
        """The function as the user gave it, with one argument for each operator."""
        return self.f

    def with_given_f(self, f: Callable[..., Any]) -> "Task":
        """The same task for another function, such as a traced one at its present values."""
        return replace(self, f=f)

    def survey(self, framework: str = "", least_radii: Mapping[int, float] | None = None) -> Survey:
        """Sample ``f`` where it is to be fitted, to learn its size and how much it varies.

        Args:
            framework: The one that traces ``f``, which is then taken at its present values.
            least_radii: For some operators, a radius to which their ranges are stretched.
        """
        framework = self.framework or framework
        f = at_present(self.given_f, framework) if framework else self.given_f
        radii = [(least_radii or {}).get(place, 0.0) for place in range(len(self.coordinates))]
        return self._survey(f, radii)

    @abstractmethod
    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        """The survey of a constant ``f``."""

    # The fit of a constant function, in the order of its steps

    @abstractmethod
    def approximate(self, goal: Goal) -> Polynomial:
        """The fit of a constant ``f``, on the true ranges."""

    def checked(self, fit: Polynomial, inputs: Inputs) -> Compared:
        """The fit, with an error that holds at the known eigenvalues."""
        if is_chebyshev(self.f):
            return Compared(fit, everywhere=True)
        return checked_at_eigenvalues(fit, self.f, inputs, self.goal)

    def explain(self, refusal: MQETError, inputs: Inputs) -> None:
        """Add to the refusal of a fit what the user can do about it."""
        refusal.add_to_message(remedy=remedies(refusal, self.f, inputs))

    def unseen_errors(self, fit: Polynomial) -> Errors:
        """What the rounding of the operators adds, in directions that the fit does not see."""
        return Errors()

    def on_encoded_ranges(self, fit: Polynomial) -> Polynomial:
        """The same polynomial, rewritten from the true ranges onto ``encoded_axes``."""
        if all(variable.reach == variable.radius for variable in self.variables):
            return fit
        return reexpand(fit, [axis.interval for axis in self.encoded_axes])

    def caveats(self, compared: Compared, inputs: Inputs) -> list[Caveat]:
        """What the fit takes on trust."""
        if is_chebyshev(self.f):
            return reused_fit(self.f, inputs)
        return unseen_spikes(compared, self.f, inputs)

    def shown(self, applied: Polynomial) -> Polynomial:
        """What ``op.polynomial`` is, for the polynomial that the circuit applies."""
        return applied

    # Traced operators, whose gradient needs the slope of the fit to be right too

    @property
    def moving(self) -> dict[int, Axes]:
        """The coordinates of each operator that is traced, by its place."""
        return {
            place: axes
            for place, axes in enumerate(self.coordinates)
            if any(variable.is_traced for variable in self.variables_of(place))
        }

    def with_close_slope(self, fit: Polynomial, goal: Goal) -> tuple[Polynomial, SlopeComparison]:
        """A fit to ``goal``, tightened until it has the gradient of ``f`` in each operator."""
        moving = list(self.moving.values())
        return tightened_for_slope(fit, self.approximate, goal, self.survey(), moving)

    def slope_error(self, fit: Polynomial) -> float:
        """The error of a gradient in a traced operator, relative to the largest slope of ``f``."""
        return compare_slopes(fit, self.survey(), list(self.moving.values()), self.goal.tol).error

    # The fit of a traced function

    @abstractmethod
    def traced_sampling(self, degrees: Sequence[int]) -> TracedSampling:
        """How to fit a traced ``f`` on ``encoded_axes``, with these degrees."""

    @property
    def num_degrees(self) -> int:
        """How many degrees the argument ``degree=`` stands for."""
        return len(self.variables)

    def degree_argument(self, degrees: Sequence[int]) -> int | tuple[int, ...]:
        """A ``degree=`` that allows a polynomial with these degrees on its axes."""
        return tuple(degrees) if len(degrees) == self.num_degrees > 1 else max(degrees)

    def fit_afresh(self) -> Polynomial:
        """The fit of a constant ``f`` to this task's goal, using nothing that the route found."""
        return self.approximate(self.goal)


@dataclass(frozen=True)
class OnIntervals(Task):
    """A function of Hermitian operators. ``rank`` tells which eigenvalues count as zero."""

    domains: Sequence[Domain | None]
    rank: Rank | None = None

    def approximate(self, goal: Goal) -> Polynomial:
        return fit_ranges(self.f, [v.true_range for v in self.variables], goal, self.domains)

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        ranges = map(_stretched, self.variables, least_radii)
        return BoxSurvey(f, list(map(subintervals_within, self.domains, ranges)))

    def unseen_errors(self, fit: Polynomial) -> Errors:
        rounding = _rounding_of_lone_eigenvalues(self, fit, self.variables)
        return rounding + _leak_from_null_space(fit, self.rank)

    def traced_sampling(self, degrees: Sequence[int]) -> TracedSampling:
        # A polynomial is applied as it is, also between the pieces of a domain.
        domains = [None] * len(degrees) if isinstance(self.f, Polynomial) else self.domains
        designs = list(map(_design_on_line, self.variables, domains, degrees))
        return TracedSampling(designs, self.encoded_axes, tuple(self.domains))


@dataclass(frozen=True)
class ExponentialFactor(OnIntervals):
    """One of the two factors of ``exp(tM)``: that of the real or imaginary ``part`` of ``M``.

    It is scaled to a largest value of 1. ``size`` is the largest value of the whole exponential.
    """

    part: Callable[[np.ndarray], np.ndarray] = np.real
    size: float = 1.0

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        # The domain was cut to the present range, but an exponential is defined beyond it.
        if any(least_radii):
            return BoxSurvey(f, [(_stretched(self.variables[0], least_radii[0]),)])
        return super()._survey(f, least_radii)

    def checked(self, fit: Polynomial, inputs: Inputs) -> Compared:
        (found,) = inputs.spectra
        if not found:
            return Compared(fit, everywhere=False)
        return check_at(fit, Sampler(self.f), self.goal, self.arguments_at(found.values[None]))

    def arguments_at(self, eigenvalues: np.ndarray) -> np.ndarray:
        return self.part(eigenvalues)

    def caveats(self, compared: Compared, inputs: Inputs) -> list[Caveat]:
        return []

    def explain(self, refusal: MQETError, inputs: Inputs) -> None:
        if isinstance(refusal, ToleranceError):
            refusal.add_to_message(
                context=f"exp(t M) reaches {self.size:.3g} on the known range of M, so each of its "
                f"two factors needs a relative error of {self.goal.tol:.2g}. For one of them,"
            )


@dataclass(frozen=True)
class InPlane(Task):
    """A function of one normal operator, ``whole``, whose two Hermitian parts are the variables.

    Its spectrum lies in ``region``, within ``norm`` of zero, and on any ``circle``.
    """

    whole: Operand
    region: Domain | None
    norm: float | None = None
    circle: Annulus | None = None

    def approximate(self, goal: Goal) -> Polynomial:
        region = self.circle or self.region
        return fit_plane(self.f, self.whole.centre, self.whole.reach, goal, region, self.norm)

    @property
    def coordinates(self) -> Sequence[Axes]:
        return [(0, 1)]

    @property
    def given_f(self) -> Callable[..., Any]:
        return of_one_complex_number(self.f)

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        norm = None if any(least_radii) else self.norm
        radius = max(self.whole.reach, *least_radii)
        return survey_of_disk(f, self.whole.centre, radius, norm, self.circle or self.region)

    def unseen_errors(self, fit: Polynomial) -> Errors:
        errors = _rounding_of_lone_eigenvalues(self, fit, [self.whole])
        if not self.circle:
            return errors
        points = [self.circle.outer * np.exp(1j * np.arange(64))]
        return errors + Errors(8 * change_off_circle(self.f, points, 0, None, self.goal.tol))

    def traced_sampling(self, degrees: Sequence[int]) -> TracedSampling:
        centre, axes = self.whole.centre, self.encoded_axes
        reach = self.whole.reach or 1e-9 * abs(centre) or 1e-100  # A point is given some width.
        region = Region(centre, reach, self.norm, self.circle or self.region)
        design = traced_fitter.on_region(region, [axis.interval for axis in axes], degrees)
        return TracedSampling([design], axes, region, RealAndImaginary())


@dataclass(frozen=True)
class OnChart(Task):
    """A function of several normal operators, or of one unitary.

    ``forms`` holds the variables that stand for each operator: itself, if it is Hermitian or
    unitary, and otherwise its real and imaginary parts. ``domains`` also has one entry for each.
    """

    forms: Sequence[Variables]
    domains: Sequence[Domain | None]

    @property
    def chart(self) -> Chart:
        """The map from the operators' eigenvalues to real coordinates, one for each variable."""
        return Chart(tuple(form.argument for form in self.forms))

    @property
    def encoded_axes(self) -> tuple[Axis, ...]:
        ranges, circles = self.chart.ranges, self.chart.circles
        return tuple(
            CircleAxis(ranges[k]) if k in circles else axis
            for k, axis in enumerate(super().encoded_axes)
        )

    def _for_each_variable(self, degrees: Sequence[int]) -> tuple[int, ...]:
        """The degree of each operator, repeated for each of its variables."""
        pairs = zip(degrees, self.forms, strict=True)
        return tuple(degree for degree, form in pairs for _ in form.operands)

    def approximate(self, goal: Goal) -> Polynomial:
        if goal.degrees is not None:
            goal = replace(goal, degrees=self._for_each_variable(goal.degrees))
        return fit_jointly(self.f, self.chart, goal)

    @property
    def coordinates(self) -> Sequence[Axes]:
        numbers = iter(range(len(self.variables)))
        return [tuple(next(numbers) for _ in form.operands) for form in self.forms]

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        chart = self.chart
        ranges = chart.ranges
        for axes, radius in zip(self.coordinates, least_radii, strict=True):
            for axis in set(axes) - set(chart.circles):
                ranges[axis] = _stretched(self.variables[axis], radius)
        pieces = list(map(subintervals_within, chart.domains, ranges))
        return BoxSurvey(chart.pulled_back(f), pieces)

    def unseen_errors(self, fit: Polynomial) -> Errors:
        error = 0.0
        unitaries = [k for k, form in enumerate(self.forms) if form.argument.arcs]
        for k, (axis, lowest) in zip(unitaries, fit.lowest_powers.items(), strict=True):
            defect, degree = self.forms[k].defect, fit.degrees[axis]
            probes = fit.chart.probes(64)
            change = change_off_circle(self.f, probes, k, self.domains[k], self.goal.tol)
            highest = max(-lowest, lowest + degree)
            # What leaks from the block of one call can come back in any other.
            spread = highest if self.variables[axis].encoded.num_ancillas else 1
            error += change * (1 + defect / RELATIVE_MOVE)
            error += size_bound(series_of(fit)) * (highest + degree) * spread * defect
        return Errors(error)

    def shown(self, applied: Polynomial) -> Polynomial:
        is_lone_unitary = len(self.forms) == 1
        return (
            applied.in_plane() if is_lone_unitary and not is_traced_polynomial(applied) else applied
        )

    def traced_sampling(self, degrees: Sequence[int]) -> TracedSampling:
        chart, axes, designs = self.chart, list(self.encoded_axes), []
        for k, degree in enumerate(self._for_each_variable(degrees)):
            if arcs := chart.circles.get(k):
                designs.append(traced_fitter.on_arcs(arcs.pieces, degree))
                axes[k] = CircleAxis(axes[k].interval, lowest=-degree)
            else:
                designs.append(_design_on_line(self.variables[k], chart.domains[k], degree))
        return TracedSampling(designs, axes, tuple(chart.domains), chart, chart.values)

    @property
    def num_degrees(self) -> int:
        return len(self.forms)

    def degree_argument(self, degrees: Sequence[int]) -> int | tuple[int, ...]:
        return max(degrees)


@dataclass(frozen=True)
class WithParity(Task):
    """A function ``of_sigma`` of the singular values of ``operand``.

    QSVT applies only odd or even polynomials, so ``f`` is its extension to negative arguments.
    """

    of_sigma: Callable[..., Any]
    odd: bool
    operand: Operand
    domain: Domain | None
    rank: Rank

    def approximate(self, goal: Goal) -> Polynomial:
        arguments = self.of_sigma, self.odd, self.variables[0].reach, goal
        if self.domain:
            return fit_with_parity(*arguments, self.domain)
        return fit_with_or_without_zero(*arguments, partial(known_range, self.operand))

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        reach = max(self.variables[0].reach, *least_radii)
        # Without a domain, an f that is singular at 0 is fitted between the singular values.
        domain = self.domain or known_range(self.operand)
        pieces = subintervals_within(domain, (0.0, reach))
        return BoxSurvey(extended(f, self.odd), [pieces])

    @property
    def parity(self) -> int:
        return int(self.odd)

    @property
    def given_f(self) -> Callable[..., Any]:
        return self.of_sigma

    def with_given_f(self, f: Callable[..., Any]) -> Task:
        return replace(self, f=extended(f, self.odd), of_sigma=f)

    def caveats(self, compared: Compared, inputs: Inputs) -> list[Caveat]:
        reused = reused_fit(self.of_sigma, inputs) if is_chebyshev(self.of_sigma) else []
        return reused + unseen_spikes(compared, self.of_sigma, inputs)

    def unseen_errors(self, fit: Polynomial) -> Errors:
        return _leak_from_null_space(fit, self.rank)

    def on_encoded_ranges(self, fit: Polynomial) -> Polynomial:
        fit = super().on_encoded_ranges(fit)
        # The function has this parity, so the other part only adds to the error.
        kept = np.arange(fit.degrees[0] + 1) % 2 == self.odd
        return with_series(fit, trimmed(fit.coefficients * kept))

    def shown(self, applied: Polynomial) -> Polynomial:
        return from_zero_up(applied)

    def traced_sampling(self, degrees: Sequence[int]) -> TracedSampling:
        (degree,), (axis,) = degrees, self.encoded_axes
        degree = max(degree - (degree + self.parity) % 2, self.parity)
        pieces = subintervals_within(self.domain, (0, self.variables[0].reach))
        design = traced_fitter.on_interval(pieces, axis.interval, degree, self.parity)
        return TracedSampling([design], [axis], (self.domain,))


@dataclass(frozen=True)
class OnDisk(Task):
    """A holomorphic function of any square matrix, as a power series on a disk that bounds it.

    The route has already found that ``series``, to choose between disks; None if ``f`` is traced.
    """

    series: Any

    def approximate(self, goal: Goal) -> Polynomial:
        series, (variable,) = self.series, self.variables
        if goal.target < self.goal.target:
            series = fit_holomorphic(self.f, variable.reach, goal, variable.centre)
        return with_series(series, trimmed(series.coefficients))

    @property
    def _encoded_disk(self) -> Disk:
        return Disk(self.variables[0].radius, self.variables[0].centre)

    @property
    def encoded_axes(self) -> tuple[Axis, ...]:
        disk = self._encoded_disk
        return (DiskAxis(disk.center, disk.radius),)

    @property
    def coordinates(self) -> Sequence[Axes]:
        return [(0, 1)]

    def variables_of(self, place: int) -> Sequence[Operand]:
        return self.variables

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        (variable,) = self.variables
        return survey_of_disk(f, variable.centre, max(variable.reach, *least_radii))

    def checked(self, fit: Polynomial, inputs: Inputs) -> Compared:
        (found,) = inputs.spectra
        if found and not isinstance(self.f, Polynomial):
            require_no_spike(fit, self.f, found.values)
        return Compared(fit, everywhere=bool(found and found.complete))

    def caveats(self, compared: Compared, inputs: Inputs) -> list[Caveat]:
        # A function that is given as holomorphic has no spike.
        return reused_fit(self.f, inputs)

    def on_encoded_ranges(self, fit: Polynomial) -> Polynomial:
        (variable,) = self.variables
        ratio = variable.radius / variable.reach if variable.reach else 1.0
        powers = fit.coefficients * ratio ** np.arange(len(fit.coefficients))
        return on_axes(powers, self.encoded_axes, error=fit.error, domain=self._encoded_disk)

    def traced_sampling(self, degrees: Sequence[int]) -> TracedSampling:
        disk = self._encoded_disk
        design = traced_fitter.on_disk(disk.radius, self.variables[0].reach, degrees[0])
        centred = design._replace(nodes=design.nodes + disk.center)
        return TracedSampling([centred], self.encoded_axes, disk)

    def fit_afresh(self) -> Polynomial:
        (variable,) = self.variables
        return fit_holomorphic(self.f, variable.reach, self.goal, variable.centre)


def survey_of_disk(
    f: Callable[..., Any],
    centre: complex,
    radius: float,
    norm: float | None = None,
    domain: Domain | None = None,
) -> Survey:
    """The survey of a disk, within ``norm`` of zero and in ``domain``. A point gets some width."""
    radius = max(radius, 1e-15 * abs(centre), 1e-100)
    return PlaneSurvey(f, Region(complex(centre), radius, norm, domain))


def _design_on_line(variable: Operand, domain: Domain | None, degree: int) -> Design:
    """Where a traced ``f`` is sampled for one Hermitian variable."""
    pieces = subintervals_within(domain, variable.true_range)
    return traced_fitter.on_interval(pieces, variable.encoded_range, degree, None)


def _stretched(variable: Operand, least_radius: float) -> Range:
    """The true range of a Hermitian operator, widened to at least this radius."""
    radius = max(variable.reach, least_radius)
    return variable.centre.real - radius, variable.centre.real + radius


def _rounding_of_lone_eigenvalues(
    task: Task, fit: Polynomial, operands: Sequence[Operand]
) -> Errors:
    """How far rounding moves ``f`` at an operator with one eigenvalue, where a fit has no slope."""
    spans = [(o.centre, o.radius, abs(o.centre) + o.cancelled) for o in operands]
    return Errors(change_at_points(task.f, fit, spans, task.goal.tol))


def _leak_from_null_space(fit: Polynomial, rank: Rank | None) -> Errors:
    """How far the polynomial is from ``p(0)`` at the tiny values that ``rank`` counts as zero."""
    if rank is None:
        return Errors()
    leak = float(np.abs(fit(rank.dropped) - fit(0 * rank.dropped)).max(initial=0.0))
    return Errors(inputs=leak) if rank.assumptions else Errors(fit=leak)
