"""From a function of real variables to a polynomial."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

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
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    as_exact,
    fitted,
    is_chebyshev,
    series_of,
    was_checked_on_whole_grid,
    with_domain,
)
from pl_mqet.polynomials.reexpansion import reexpand
from pl_mqet.polynomials.train import Train, order_sizes, size_bound
from pl_mqet.polynomials.truncation import dropped_size, resized, trimmed, with_degree
from pl_mqet.support import limits
from pl_mqet.support.errors import AssumptionWarning, InputError, LimitError, ToleranceError, warn
from pl_mqet.support.numbers import is_pair

# Up to this many variables, a dense grid is quick, and sees more than a train's probes do.
_MOST_ON_A_GRID = 5
# Past this many variables, a grid is never tried.
_MOST_AXES = 24
# Fixed degrees give a grid that is small enough, up to so many variables and coefficients.
_MOST_ON_A_SMALL_GRID, _SMALL_GRID = 8, 2**16
# Up to this many variables, a train is no remedy for a grid that was refused.
_MOST_WITHOUT_A_TRAIN = 3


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
    if goal.may_be_too_loose(result.error, size_bound(series_of(result))):
        size = BoxSurvey(f, pieces).largest_value()
        if result.error > DEFAULT_RTOL * size > 0:
            with suppress(ToleranceError, LimitError):
                result = fit_ranges(f, ranges, goal.relative().at_size(size), domains)
    if is_chebyshev(f):
        _warn_of_extrapolation(f, pieces)
    elif all(low == high for parts in pieces for low, high in parts):
        if not was_checked_on_whole_grid(result):
            warn(
                "The domain has too many combinations of points to test them all. The error was "
                "measured at a sample of them, and holds only if f has no lone value elsewhere.",
                AssumptionWarning,
            )
    elif not size_bound(series_of(result)):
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
    request = Request(ranges, pieces, goal)
    if request.is_whole_box and (request.has_few_variables or goal.pricing == "product"):
        # Neither setting then plays a part, so all methods can share one fit.
        goal = replace(goal, pricing="sum", jointly=False)
        request = request._replace(goal=goal)

    def compute(sampler: Sampler) -> Polynomial:
        result = with_domain(_first_fit(sampler, request), domains)
        return check_crossings(result, sampler, goal).fit if len(ranges) > 1 else result

    if not is_chebyshev(f):
        require_arguments(f, len(ranges))
        return reusing(f, ("real", ranges, goal, domains), compute)
    if len(f.degrees) != len(ranges):
        raise InputError(
            f"f has the wrong number of arguments: it is a polynomial in {len(f.degrees)} "
            f"variable(s), but there are {len(ranges)}. Give its coefficients one axis for each."
        )
    if not request.is_whole_box:
        try:
            return reusing(as_exact(f), (ranges, goal, domains), compute)
        except (ToleranceError, LimitError):
            pass  # The polynomial itself is still an answer, if a larger one.
    series, error = convert_polynomial(f, ranges, goal)
    return fitted(series, ranges, error, domains)


class Request(NamedTuple):
    """What is to be fitted: the interval of each variable, the pieces of it that count, a goal."""

    ranges: Sequence[Range]
    pieces: Sequence[Subintervals]
    goal: Goal

    @property
    def num_varying(self) -> int:
        """The number of variables whose interval is more than a point."""
        return sum(low < high for low, high in self.ranges)

    @property
    def has_few_variables(self) -> bool:
        """Whether a dense grid in all of them is quick."""
        return self.num_varying <= _MOST_ON_A_GRID

    @property
    def is_whole_box(self) -> bool:
        """Whether no domain leaves out a part of any interval."""
        return tuple(self.pieces) == tuple((interval,) for interval in self.ranges)


Refusal = ToleranceError | LimitError

Fitter = Callable[[Sampler, Request, Refusal | None], Polynomial]
"""Fits ``f``. As a fallback, it is also given the refusal of the fitter before it."""


def fitters_in_order(request: Request) -> list[Fitter]:
    """The fitter that suits a request, and then any that is tried if it refuses.

    A *grid* fits all variables at once: by interpolation on the whole box, and by least squares on
    a domain. A *train* first factors ``f`` into matrices of one variable each, from far fewer
    samples. Variables whose interval is a point are not counted. The first rule that applies holds:

    1. More than 24 variables, points included: a train.
    2. One variable; or two, on the whole box or with fixed degrees: a grid.
    3. A grid is quick. That is so for up to five variables, on the whole box, with fixed degrees or
       for a ``jointly`` goal; and for up to eight, with fixed degrees that make at most 2¹⁶
       coefficients. Then a grid; and with more than three variables, failing that, a train.
    4. Otherwise a train; and failing that a grid, if one may be within the limits. For a
       ``jointly`` goal, a grid also replaces a train whose degrees show that it is affordable.
    """
    goal, count = request.goal, request.num_varying
    if len(request.ranges) > _MOST_AXES:
        return [_as_train]
    if count < 2 or (count == 2 and (request.is_whole_box or goal.degrees)):
        return [_on_grid]
    if _grid_is_quick(request):
        return [_on_grid, _as_train] if count > _MOST_WITHOUT_A_TRAIN else [_on_grid]
    return [_as_train_or_denser if goal.jointly else _as_train, _on_grid_if_affordable]


def _grid_is_quick(request: Request) -> bool:
    goal = request.goal
    if request.has_few_variables and (request.is_whole_box or goal.degrees or goal.jointly):
        return True
    if not goal.degrees or request.num_varying > _MOST_ON_A_SMALL_GRID:
        return False
    return math.prod(degree + 1 for degree in goal.degrees) <= _SMALL_GRID


def _first_fit(sampler: Sampler, request: Request) -> Polynomial:
    """The result of the first fitter that succeeds; or else the most telling refusal."""
    refusal: Refusal | None = None
    for fitter in fitters_in_order(request):
        try:
            return fitter(sampler, request, refusal)
        except (ToleranceError, LimitError) as error:
            # The best suited fitter explains best, unless a grid has measured what tol it reaches.
            is_measured = fitter is _on_grid_if_affordable and isinstance(error, ToleranceError)
            if refusal is None or is_measured:
                refusal = error
    assert refusal is not None
    raise refusal


def _on_grid(sampler: Sampler, request: Request, refusal: Refusal | None) -> Polynomial:
    ranges, pieces, goal = request
    if request.is_whole_box:
        series, error = interpolate(sampler, ranges, goal)
    else:
        series, error = fit_on_subintervals(sampler, ranges, pieces, goal)
    return fitted(series, ranges, error)


def _as_train(sampler: Sampler, request: Request, refusal: Refusal | None) -> Polynomial:
    """A train, which is also checked at any point where a grid failed before it."""
    ranges, pieces, goal = request
    suspect = refusal.point if refusal else None
    train, error, on_whole_grid = fit_train(sampler, ranges, pieces, goal, suspect)
    return fitted(train, ranges, error, on_whole_grid=on_whole_grid)


def _as_train_or_denser(sampler: Sampler, request: Request, refusal: Refusal | None) -> Polynomial:
    """A grid, whose degrees can be lower, if a train shows that it is affordable; or that train."""
    train = _as_train(sampler, request, refusal)
    if math.prod(series_of(train).shape) <= limits.MAX_SAMPLES:
        with suppress(ToleranceError, LimitError):
            return _on_grid(sampler, request, refusal)
    return train


def _on_grid_if_affordable(
    sampler: Sampler, request: Request, refusal: Refusal | None
) -> Polynomial:
    """A grid in place of a train that was refused, unless that refusal rules a grid out too."""
    assert refusal is not None
    is_small = getattr(refusal, "coefficients", math.inf) <= limits.MAX_SAMPLES
    if isinstance(refusal, LongCoreError) or not (request.has_few_variables or is_small):
        raise refusal
    return _on_grid(sampler, request, refusal)


def _warn_of_extrapolation(f: Polynomial, pieces: Sequence[Sequence[Range]]) -> None:
    for (low, high), used in zip(f.intervals, pieces, strict=True):
        start, end = float(np.min(used)), float(np.max(used))
        if f.error and max(low - start, end - high) > 1e-3 * (high - low):
            warn(
                f"f is a fit on ({low:g}, {high:g}), but is used on ({start:g}, {end:g}), where it "
                "no longer follows the function. Pass the function itself, or give domain=.",
                AssumptionWarning,
            )


def convert_polynomial(f: Polynomial, ranges: Sequence[Range], goal: Goal) -> tuple[Any, float]:
    """The coefficients of ``f`` on ``ranges``, cut only if ``goal`` fixes the degrees."""
    limits.require_within(max(f.degrees), limits.MAX_DEGREE, "The degree of f", "Shorten it.")
    moved = reexpand(as_exact(f), ranges)
    series, error = series_of(moved), moved.error
    if goal.degrees is None:
        if error > goal.target:
            raise goal.missed(error, rounding_cause(size_bound(series)))
        if isinstance(series, Train):
            return Train(tuple(core[: len(trimmed(core))] for core in series.cores)), error
        return trimmed(series), error
    degrees = [d * (low < high) for d, (low, high) in zip(goal.degrees, ranges, strict=True)]
    if isinstance(series, Train):
        tails = [
            sizes[d + 1 :].sum() for sizes, d in zip(order_sizes(series), degrees, strict=True)
        ]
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
    hulls = [
        given.real_range() if given else default
        for given, default in zip(domains, defaults, strict=True)
    ]
    if not np.isfinite(hulls).all():
        raise InputError(f"domain is unbounded: its hull is {hulls}. Give finite intervals too.")
    return hulls
