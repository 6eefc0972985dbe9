"""From a function of real variables to a polynomial."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pl_mqet.domains.argument import per_variable
from pl_mqet.domains.sets import Domain
from pl_mqet.domains.subintervals import Subintervals, subintervals_within
from pl_mqet.fitting.cross.cores import LongCoreError, fit_train
from pl_mqet.fitting.goal import DEFAULT_RTOL, Goal, read_goal, rounding_cause
from pl_mqet.fitting.interpolation import interpolate
from pl_mqet.fitting.least_squares.on_subintervals import fit_on_subintervals
from pl_mqet.fitting.sampling.reuse import reusing
from pl_mqet.fitting.sampling.sampler import Sampler, require_arguments, required_arguments
from pl_mqet.fitting.sampling.spot_check import check_crossings
from pl_mqet.fitting.survey import BoxSurvey
from pl_mqet.polynomials.intervals import Intervals, Range, read_intervals
from pl_mqet.polynomials.polynomial import Polynomial, fitted, is_chebyshev
from pl_mqet.polynomials.reexpansion import reexpand
from pl_mqet.polynomials.train import Train, order_sizes, size_bound
from pl_mqet.polynomials.truncation import dropped_size, resized, trimmed, with_degree
from pl_mqet.support import limits
from pl_mqet.support.errors import AssumptionWarning, InputError, LimitError, ToleranceError, warn
from pl_mqet.support.numbers import is_pair

# Up to this many variables, a dense grid is quick, and sees more than a train's probes do.
_MOST_ON_A_GRID = 5
_MOST_AXES = 24


def fit(
    f: Callable[..., Any],
    intervals: Intervals | None = None,
    *,
    tol: float | None = None,
    rtol: float | None = None,
    degree: int | Sequence[int] | None = None,
    domain: Any = None,
) -> Polynomial:
    """Approximate a real or complex function of any number of real variables by a polynomial.

    Args:
        f: A function with one argument for each variable, vectorised or not, or a `Polynomial`.
        intervals: A ``(low, high)`` or `Interval` for each variable. The default is the hull of
            the variable's domain if it has one, and otherwise ``(-1, 1)``.
        tol: The largest absolute error allowed. With no ``rtol``, the default is 1e-6, or 1e-3 of
            the largest ``|f|`` if that is less.
        rtol: The same, relative to the largest ``|f|`` on the domain. Given both, the looser holds.
        degree: A degree for all variables, or one for each. It takes the place of ``tol``.
        domain: An `Interval`, `Points`, a union of them or None, for each variable. The polynomial
            matches ``f`` there and stays small elsewhere, and ``f`` is never called outside.

    Returns:
        The polynomial. Its ``error`` is estimated from samples off the fitting grid, with a
        margin, and is at most ``tol`` unless ``degree`` is given.

    Raises:
        InputError: ``f`` is not finite at some point.
        ToleranceError: ``tol`` cannot be reached.
        LimitError: The work would pass a limit on size.

    Example:
        >>> import numpy as np
        >>> import pl_mqet as mq
        >>> p = mq.fit(lambda x, y: np.exp(8j * x * y), tol=1e-6)
        >>> p.degrees
        (20, 19)
        >>> bool(abs(p(0.3, 0.5) - np.exp(1.2j)) <= p.error <= 1e-6)
        True
    """
    if intervals is None:
        intervals = _default_intervals(f, degree, domain)
    ranges = read_intervals(intervals)
    goal = read_goal(tol, degree, len(ranges), share=1.0, rtol=rtol)
    domains = per_variable(domain, len(ranges))
    pieces = list(map(subintervals_within, domains, ranges))
    if goal.rtol:
        goal = goal.at_size(BoxSurvey(f, pieces).largest_value())
    result = fit_ranges(f, ranges, goal, domains)
    if goal.may_be_too_loose(result.error, size_bound(result._series)):
        size = BoxSurvey(f, pieces).largest_value()
        if result.error > DEFAULT_RTOL * size > 0:
            with suppress(ToleranceError, LimitError):
                result = fit_ranges(f, ranges, goal.relative().at_size(size), domains)
    if is_chebyshev(f):
        _warn_of_extrapolation(f, pieces)
    elif all(low == high for own in pieces for low, high in own):
        if not result._on_whole_grid:
            warn(
                "The domain has too many combinations of points to test them all. The error was "
                "measured at a sample of them, and holds only if f has no lone value elsewhere.",
                AssumptionWarning,
            )
    elif not size_bound(result._series):
        warn(
            "f is zero at every sample, so the fit is zero. If f has spikes, as a test for "
            "equality does, give their places as mq.Points in domain=.",
            AssumptionWarning,
        )
    return result


def fit_ranges(
    f: Callable[..., Any], ranges: Sequence[Range], goal: Goal, domains: Sequence[Domain | None]
) -> Polynomial:
    """As `fit`, for arguments that have been read."""
    ranges, domains = read_intervals(ranges), tuple(domains)
    pieces = tuple(map(subintervals_within, domains, ranges))
    whole = pieces == tuple((interval,) for interval in ranges)
    few = sum(low < high for low, high in ranges) <= _MOST_ON_A_GRID
    if whole and (few or goal.pricing == "product"):
        goal = replace(goal, pricing="sum")  # which then plays no part

    def compute(sampler: Sampler) -> Polynomial:
        result = _first_fit(sampler, ranges, pieces, goal, few=few, whole=whole)
        result = result._with(domain=domains)
        return check_crossings(result, sampler, goal).fit if len(ranges) > 1 else result

    if not is_chebyshev(f):
        require_arguments(f, len(ranges))
        return reusing(f, ("real", ranges, goal, domains), compute)
    if len(f.degrees) != len(ranges):
        raise InputError(
            f"f has the wrong number of arguments: it is a polynomial in {len(f.degrees)} "
            f"variable(s), but there are {len(ranges)}. Give its coefficients one axis for each."
        )
    if not whole:
        try:
            return reusing(f._as_exact(), (ranges, goal, domains), compute)
        except (ToleranceError, LimitError):
            pass  # The polynomial itself is still an answer, if a larger one.
    series, error = convert_polynomial(f, ranges, goal)
    return fitted(series, ranges, error, domains)


def _first_fit(
    sampler: Sampler,
    ranges: Sequence[Range],
    pieces: Sequence[Subintervals],
    goal: Goal,
    *,
    few: bool,
    whole: bool,
) -> Polynomial:
    """Fit all variables at once, or factor first: the better suited, and failing that the other."""

    def jointly() -> Polynomial:
        if whole:
            series, error = interpolate(sampler, ranges, goal)
        else:
            series, error = fit_on_subintervals(sampler, ranges, pieces, goal)
        return fitted(series, ranges, error)

    def as_train(suspect: Sequence[complex] | None = None) -> Polynomial:
        train, error, covered = fit_train(sampler, ranges, pieces, goal, suspect)
        return fitted(train, ranges, error)._with(on_whole_grid=covered)

    count = sum(low < high for low, high in ranges)
    if len(ranges) > _MOST_AXES:
        return as_train()
    if count < 2 or (count == 2 and (whole or goal.degrees)):
        return jointly()
    small = math.prod(degree + 1 for degree in goal.degrees) <= 2**16 if goal.degrees else False
    if (small and count <= 8) or (few and (whole or goal.degrees or goal.pricing == "joint")):
        try:
            return jointly()
        except (ToleranceError, LimitError) as refusal:
            if count > 3:
                with suppress(ToleranceError, LimitError):
                    return as_train(refusal.point)
            raise
    try:
        result = as_train()
    except LongCoreError:
        raise
    except (ToleranceError, LimitError) as refusal:
        if few or getattr(refusal, "coefficients", math.inf) <= limits.MAX_SAMPLES:
            with suppress(LimitError):
                return jointly()
        raise
    if goal.pricing == "joint" and math.prod(result._series.shape) <= limits.MAX_SAMPLES:
        with suppress(ToleranceError, LimitError):
            return jointly()
    return result


def _warn_of_extrapolation(f: Polynomial, pieces: Sequence[Sequence[Range]]) -> None:
    for (low, high), own in zip(f.intervals, pieces, strict=True):
        start, end = float(np.min(own)), float(np.max(own))
        if f.error and max(low - start, end - high) > 1e-3 * (high - low):
            warn(
                f"f is a fit on ({low:g}, {high:g}), but is used on ({start:g}, {end:g}), where it "
                "no longer follows the function. Pass the function itself, or give domain=.",
                AssumptionWarning,
            )


def convert_polynomial(f: Polynomial, ranges: Sequence[Range], goal: Goal) -> tuple[Any, float]:
    """The coefficients of ``f`` on ``ranges``, cut only if ``goal`` fixes the degrees."""
    limits.require_within(max(f.degrees), limits.MAX_DEGREE, "The degree of f", "Shorten it.")
    moved = reexpand(f._as_exact(), ranges)
    series, error = moved._series, moved.error
    if goal.degrees is None:
        if error > goal.target:
            raise goal.missed(error, rounding_cause(size_bound(series)))
        if isinstance(series, Train):
            return Train(tuple(core[: len(trimmed(core))] for core in series.cores)), error
        return trimmed(series), error
    degrees = [d * (low < high) for d, (low, high) in zip(goal.degrees, ranges, strict=True)]
    if isinstance(series, Train):
        tails = [own[d + 1 :].sum() for own, d in zip(order_sizes(series), degrees, strict=True)]
        cores = tuple(map(with_degree, series.cores, degrees))
        # A core that is cut can grow, by at most its own tail.
        growth = math.prod(1 + tail / (size_bound(series) or 1.0) for tail in tails)
        return Train(cores), error + growth * float(sum(tails))
    size = np.prod(np.array(degrees) + 1.0)
    limits.require_within(size, limits.MAX_SAMPLES, "The number of coefficients", "Lower degree=.")
    cut = resized(series, degrees)
    return cut, error + dropped_size(series, cut.shape)


def _default_intervals(f: Any, degree: Any, domain: Any) -> list[Range]:
    if is_chebyshev(f):
        defaults = list(f.intervals)
    else:
        listed = [
            len(argument)
            for argument in (None if is_pair(domain) else domain, degree)
            if isinstance(argument, list | tuple)
        ]
        defaults = [(-1.0, 1.0)] * (required_arguments(f) or max([*listed, 1]))
    domains = per_variable(domain, len(defaults))
    hulls = [own.real_range() if own else pair for own, pair in zip(domains, defaults, strict=True)]
    if not np.isfinite(hulls).all():
        raise InputError(f"domain is unbounded: its hull is {hulls}. Give finite intervals too.")
    return hulls
