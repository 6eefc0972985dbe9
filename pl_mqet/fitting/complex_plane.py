"""From a function of one complex variable to a polynomial in Re z and Im z."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_mqet.domains.region import Box, Region
from pl_mqet.domains.sets import Domain
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.interpolation import interpolate
from pl_mqet.fitting.least_squares.degree_search import Degrees, best_fit
from pl_mqet.fitting.least_squares.on_region import PlaneSolver
from pl_mqet.fitting.least_squares.on_subintervals import fit_on_subintervals
from pl_mqet.fitting.least_squares.ridge import priced
from pl_mqet.fitting.real_variables import convert_polynomial
from pl_mqet.fitting.sampling.reuse import reusing
from pl_mqet.fitting.sampling.sampler import Sampler, require_arguments
from pl_mqet.polynomials.polynomial import Polynomial, fitted_in_plane, is_chebyshev
from pl_mqet.polynomials.truncation import resized
from pl_mqet.support import limits
from pl_mqet.support.errors import InputError, LimitError, MQETError, ToleranceError
from pl_mqet.support.progress import progress

_ROUNDS = 4
# The square is a last resort, which should not keep a refusal waiting on a slow f.
_SCALAR_SAMPLES_ON_SQUARE = 2**16


def fit_plane(
    f: Callable[..., Any],
    center: complex,
    radius: float,
    goal: Goal,
    domain: Domain | None = None,
    norm: float | None = None,
) -> Polynomial:
    """Fit ``f`` where a spectrum can lie, by a polynomial on the square ``center ± radius``.

    That region is ``Disk(radius, center)``, cut down by ``Disk(norm)`` and by ``domain``. ``f`` is
    called only there, with one exception: if there is no ``domain`` and the fit would pass its
    limits on size, the whole square is tried instead.
    """
    center, radius = complex(center), float(radius)
    x, y = ((middle - radius, middle + radius) for middle in (center.real, center.imag))
    square = x, y
    pointlike = x[0] == x[1] or y[0] == y[1]
    # A point is given a little width, to find the point of the domain that it stands for.
    reach = (1e-9 * abs(center) or 1e-100) if pointlike else radius
    make_region = functools.partial(Region, center, reach, norm, domain)

    def compute(sampler: Sampler) -> Polynomial:
        region = make_region()
        if pointlike:
            exact = domain is None or domain.contains(center)
            z = np.array([center if exact else region.nearest(center)])
            series, error = sampler(z).reshape(1, 1), 0.0
        else:
            series, error = _fit(sampler, region, square, goal, may_use_square=domain is None)
        return fitted_in_plane(series, square, error, region)

    settings = ("plane", center, radius, norm, domain, goal)
    if not is_chebyshev(f) or len(f.degrees) == 1:
        require_arguments(f, 1)
        return reusing(f, settings, compute, plane=True)
    if len(f.degrees) > 2:
        raise InputError(
            f"f has the wrong number of arguments: it is a polynomial in {len(f.degrees)} "
            "variables. Give one in z, or in Re z and Im z."
        )
    # A polynomial is its own answer, unless one that differs outside the region is cheaper.
    answers, refusals = [], []
    for answer in (
        lambda: _converted(f, square, goal, make_region()),
        lambda: reusing(
            fitted_in_plane(f.coefficients, f.intervals, 0.0), settings, compute, plane=True
        ),
    ):
        try:
            answers.append(answer())
        except MQETError as refusal:
            refusals.append(refusal)
    if not answers:
        raise refusals[-1]
    return answers[-1] if _is_better(answers[-1], answers[0], goal) else answers[0]


def _converted(f: Polynomial, square: Box, goal: Goal, region: Region) -> Polynomial:
    series, error = convert_polynomial(f, square, goal)
    return fitted_in_plane(series, square, error, region)


def _is_better(fit: Polynomial, exact: Polynomial, goal: Goal) -> bool:
    if goal.degrees is not None:
        return fit.error < exact.error / 2
    return (
        priced(fit.coefficients, 0, goal.pricing).cost
        < 0.9 * priced(exact.coefficients, 0, goal.pricing).cost
    )


def _fit(
    sampler: Sampler, region: Region, square: Box, goal: Goal, *, may_use_square: bool
) -> tuple[np.ndarray, float]:
    try:
        if pieces := region.as_product():
            return fit_on_subintervals(sampler, square, pieces, goal)
        with progress("Fitting f in the complex plane") as report:
            solver = PlaneSolver(sampler, region, goal)
            if goal.degrees is None:
                return _to_tolerance(solver, goal, report)
            return _to_degrees(solver, goal.degrees)
    except (ToleranceError, LimitError) as refusal:
        if not may_use_square:
            raise
        sampler.scalar_limit = _SCALAR_SAMPLES_ON_SQUARE
        try:
            return interpolate(sampler, square, goal)
        except MQETError:
            raise refusal from None


def _to_degrees(solver: PlaneSolver, degrees: Degrees) -> tuple[np.ndarray, float]:
    if solver.work(degrees) == math.inf:
        raise LimitError(
            f"degree {degrees} is past the limit for a fit on this region of the plane (at most "
            f"{limits.MAX_PLANE_UNKNOWNS:,} coefficients in one solve). Lower degree=."
        )
    series = solver.at(degrees).balanced().series
    return resized(series, degrees), solver.checked_error(series)


def _to_tolerance(
    solver: PlaneSolver, goal: Goal, report: Callable[[str], None]
) -> tuple[np.ndarray, float]:
    degrees: Degrees = (0, 0)
    for repeat in range(_ROUNDS):
        # A fit that fails the dense check is made again, to its worst points and more tightly.
        degrees, found = best_fit(solver, degrees, goal.target * 0.8**repeat, report)
        error = solver.checked_error(found.series)
        if error <= goal.target:
            return found.series, error
    raise goal.missed(error, f"at degrees {degrees}, as f has features too fine for this region")
