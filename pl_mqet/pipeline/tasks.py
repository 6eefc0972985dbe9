"""The kinds of function that a route can ask to have fitted, and the fit that results."""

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
from pl_mqet.encodings.checks.singular_values import Rank, known_range
from pl_mqet.encodings.operand import Operand
from pl_mqet.factoring.laurent import fit_jointly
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
from pl_mqet.pipeline.advice import remedies
from pl_mqet.pipeline.budget import Errors
from pl_mqet.pipeline.fit_checks import checked_at_eigenvalues, reused_fit, unseen_spikes
from pl_mqet.pipeline.inputs import Caveat, Inputs
from pl_mqet.pipeline.variables import Variables
from pl_mqet.polynomials.intervals import Range
from pl_mqet.polynomials.polynomial import Polynomial, is_chebyshev, power_series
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


@dataclass(frozen=True)
class Task(ABC):
    """Fit ``f`` where the eigenvalues of ``variables``, which are Hermitian or unitary, can lie."""

    f: Callable[..., Any]
    variables: Sequence[Operand]
    goal: Goal
    framework: str = field(default="", kw_only=True)
    """The framework that traces values in this ``f``, if the route knows of one."""

    @abstractmethod
    def approximate(self, goal: Goal) -> Polynomial:
        """The fit on the true ranges, which are wider than the encoded ones for inexact inputs."""

    @property
    def axes(self) -> Sequence[Axes]:
        """For each operator, the coordinates of its eigenvalues in the ``survey``."""
        return [(axis,) for axis in range(len(self.variables))]

    def variables_of(self, place: int) -> Sequence[Operand]:
        """The variables that stand for one operator."""
        return [self.variables[axis] for axis in self.axes[place]]

    def radius_of(self, place: int) -> float:
        """How far the eigenvalues of one operator can be from its centre."""
        return max(variable.reach for variable in self.variables_of(place))

    @property
    def moving(self) -> dict[int, Axes]:
        """The coordinates of each operator that is traced, by its place."""
        return {
            place: axes
            for place, axes in enumerate(self.axes)
            if any(variable.is_traced for variable in self.variables_of(place))
        }

    def survey(self, framework: str = "", least_radii: Mapping[int, float] | None = None) -> Survey:
        """Sample ``f`` where it is to be fitted.

        Args:
            framework: The one that traces ``f``, which is then taken at its present values.
            least_radii: For some operators, a radius to which their ranges are stretched.
        """
        framework = self.framework or framework
        f = at_present(self._surveyed, framework) if framework else self._surveyed
        radii = [(least_radii or {}).get(place, 0.0) for place in range(len(self.axes))]
        return self._survey(f, radii)

    def with_close_slope(self, fit: Polynomial, goal: Goal) -> tuple[Polynomial, SlopeComparison]:
        """A fit to ``goal``, tightened until it has the gradient of ``f`` in each operator."""
        moving = list(self.moving.values())
        return tightened_for_slope(fit, self.approximate, goal, self.survey(), moving)

    def slope_error(self, fit: Polynomial) -> float:
        """The error of a gradient in a traced operator, relative to the largest slope of ``f``."""
        return compare_slopes(fit, self.survey(), list(self.moving.values()), self.goal.tol).error

    @property
    def _surveyed(self) -> Callable[..., Any]:
        """The function of the operators' eigenvalues."""
        return self.f

    @abstractmethod
    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        """The survey of a constant ``f``."""

    def checked(self, fit: Polynomial, inputs: Inputs) -> Compared:
        """The fit, with an error that holds at the known eigenvalues."""
        if is_chebyshev(self.f):
            return Compared(fit, everywhere=True)
        return checked_at_eigenvalues(fit, self.f, inputs, self.goal)

    def arguments_at(self, eigenvalues: np.ndarray) -> np.ndarray:
        """The arguments of ``f`` at the operators' joint eigenvalues."""
        return eigenvalues

    def caveats(self, compared: Compared, inputs: Inputs) -> list[Caveat]:
        """What the fit takes on trust."""
        if is_chebyshev(self.f):
            return reused_fit(self.f, inputs)
        return unseen_spikes(compared, self.f, inputs)

    def explain(self, refusal: MQETError, inputs: Inputs) -> str:
        """The message of a refused fit, with its remedies."""
        return f"{refusal}{remedies(refusal, self.f, inputs)}"

    def unseen_errors(self, fit: Polynomial) -> Errors:
        """What the rounding of the operators adds, in directions that the fit does not see."""
        return Errors()

    def on_encoded_ranges(self, fit: Polynomial) -> Polynomial:
        """The same polynomial, of the blocks that the circuit calls."""
        if all(variable.reach == variable.radius for variable in self.variables):
            return fit
        ranges = [
            fit.intervals[axis] if axis in fit.lowest_powers else variable.encoded_range
            for axis, variable in enumerate(self.variables)
        ]
        return reexpand(fit, ranges)

    def shown(self, applied: Polynomial) -> Polynomial:
        """What ``op.polynomial`` is, for the polynomial that the circuit applies."""
        return applied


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
        return _of_points(self, fit, self.variables).plus(_leak(fit, self.rank))


@dataclass(frozen=True)
class ExponentialFactor(OnIntervals):
    """The exponential of one ``part`` of a normal operator, scaled to a size of 1."""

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

    def explain(self, refusal: MQETError, inputs: Inputs) -> str:
        if not isinstance(refusal, ToleranceError):
            return str(refusal)
        return (
            f"exp(t M) reaches {self.size:.3g} on the known range of M, so each of its two factors "
            f"needs a relative error of {self.goal.tol:.2g}. For one of them, {refusal}"
        )


@dataclass(frozen=True)
class InPlane(Task):
    """A function of a normal ``whole``, whose real and imaginary parts are the variables.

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
    def axes(self) -> Sequence[Axes]:
        return [(0, 1)]

    @property
    def _surveyed(self) -> Callable[..., Any]:
        return _of_one_complex_number(self.f)

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        norm = None if any(least_radii) else self.norm
        radius = max(self.whole.reach, *least_radii)
        return survey_of_disk(f, self.whole.centre, radius, norm, self.circle or self.region)

    def unseen_errors(self, fit: Polynomial) -> Errors:
        errors = _of_points(self, fit, [self.whole])
        if not self.circle:
            return errors
        points = [self.circle.outer * np.exp(1j * np.arange(64))]
        return errors.plus(Errors(8 * change_off_circle(self.f, points, 0, None, self.goal.tol)))


@dataclass(frozen=True)
class OnChart(Task):
    """A function of normal operators, each in one of ``forms`` and with one of ``domains``."""

    forms: Sequence[Variables]
    domains: Sequence[Domain | None]

    def approximate(self, goal: Goal) -> Polynomial:
        if goal.degrees is not None:
            pairs = zip(goal.degrees, self.forms, strict=True)
            goal = replace(goal, degrees=tuple(d for d, form in pairs for _ in form.operands))
        return fit_jointly(self.f, Chart(tuple(form.argument for form in self.forms)), goal)

    @property
    def axes(self) -> Sequence[Axes]:
        numbers = iter(range(len(self.variables)))
        return [tuple(next(numbers) for _ in form.operands) for form in self.forms]

    def _survey(self, f: Callable[..., Any], least_radii: Sequence[float]) -> Survey:
        chart = Chart(tuple(form.argument for form in self.forms))
        ranges = chart.ranges
        for axes, radius in zip(self.axes, least_radii, strict=True):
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
            error += size_bound(fit._series) * (highest + degree) * spread * defect
        return Errors(error)

    def shown(self, applied: Polynomial) -> Polynomial:
        return applied.in_plane() if len(self.forms) == 1 and not applied._traced else applied


@dataclass(frozen=True)
class WithParity(Task):
    """``of_sigma`` at the singular values of ``operand``, whose odd or even extension is ``f``."""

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
    def _surveyed(self) -> Callable[..., Any]:
        return self.of_sigma

    def caveats(self, compared: Compared, inputs: Inputs) -> list[Caveat]:
        reused = reused_fit(self.of_sigma, inputs) if is_chebyshev(self.of_sigma) else []
        return reused + unseen_spikes(compared, self.of_sigma, inputs)

    def unseen_errors(self, fit: Polynomial) -> Errors:
        return _leak(fit, self.rank)

    def on_encoded_ranges(self, fit: Polynomial) -> Polynomial:
        fit = super().on_encoded_ranges(fit)
        # The function has this parity, so the other part only adds to the error.
        kept = np.arange(fit.degrees[0] + 1) % 2 == self.odd
        return fit._with(series=trimmed(fit.coefficients * kept))

    def shown(self, applied: Polynomial) -> Polynomial:
        return from_zero_up(applied)


@dataclass(frozen=True)
class OnDisk(Task):
    """A holomorphic function, whose ``series`` was found in choosing its disk."""

    series: Any

    def approximate(self, goal: Goal) -> Polynomial:
        series, (variable,) = self.series, self.variables
        if goal.target < self.goal.target:
            series = fit_holomorphic(self.f, variable.reach, goal, variable.centre)
        return series._with(series=trimmed(series.coefficients))

    @property
    def axes(self) -> Sequence[Axes]:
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
        return power_series(powers, Disk(variable.radius, fit.center), fit.error)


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


def _of_one_complex_number(f: Callable[..., Any]) -> Callable[..., Any]:
    """``f``, which may be a polynomial in Re z and Im z."""
    in_parts = isinstance(f, Polynomial) and len(f.degrees) == 2 and not f.chart
    return f._with(plane=True) if in_parts else f  # type: ignore[attr-defined]


def _stretched(variable: Operand, least_radius: float) -> Range:
    """The true range of a Hermitian operator, widened to at least this radius."""
    radius = max(variable.reach, least_radius)
    return variable.centre.real - radius, variable.centre.real + radius


def _of_points(task: Task, fit: Polynomial, operands: Sequence[Operand]) -> Errors:
    spans = [(o.centre, o.radius, abs(o.centre) + o.cancelled) for o in operands]
    return Errors(change_at_points(task.f, fit, spans, task.goal.tol))


def _leak(fit: Polynomial, rank: Rank | None) -> Errors:
    """What the polynomial makes of the values that count as zero."""
    if rank is None:
        return Errors()
    leak = float(np.abs(fit(rank.dropped) - fit(0 * rank.dropped)).max(initial=0.0))
    return Errors(inputs=leak) if rank.assumptions else Errors(fit=leak)
