"""Hold the slope of a fit to that of ``f``, where an operator is traced.

Training an operator moves its eigenvalues, so a gradient is only as good as ``p′`` is close to
``f′``. ``tol`` does not see to that: over a narrow range, or at a loose ``tol``, a constant meets
it. So the slopes are compared by differences, and the fit is tightened until they agree.

Each coordinate is measured in half-widths of the domain, so a slope has the units of ``f``.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_mqet.fitting.goal import EASY_TARGET, Goal
from pl_mqet.fitting.survey import Axes, Survey
from pl_mqet.polynomials.polynomial import Polynomial, is_power_series
from pl_mqet.support.errors import LimitError, ToleranceError

SLOPE_TOLERANCE = 1e-3
"""The most by which the slope of a fit may be off, relative to the largest slope of ``f``."""

# Above this degree, a fit that follows the slope follows the curvature too.
_LOW_DEGREE = 8
# One round asks for at most this much less error, so that a kink shows before its fit is huge.
_MOST_TIGHTENING = 32
# If a round raises a high degree by less than this, f is smooth, and the next may skip ahead.
_HIGH_DEGREE, _SMOOTH_GROWTH = 64, 1.6
_MOST_ROUNDS = 12
# No fit is asked for less error than this, relative to the size of f.
_LEAST_ERROR = 1e-14


class SlopeComparison(NamedTuple):
    """How closely the derivatives of a fit follow those of ``f``.

    Attributes:
        error: That of the slope, relative to the largest slope of ``f``.
        excess: The errors over what they should be. The fit is close enough if this is at most 1.
        droppable: The size of the terms that may be dropped without harm to the derivatives.
    """

    error: float = 0.0
    excess: float = 0.0
    droppable: float = math.inf


def tightened_for_slope(
    fit: Polynomial,
    refit: Callable[[Goal], Polynomial],
    goal: Goal,
    survey: Survey,
    moving: Sequence[Axes],
) -> tuple[Polynomial, SlopeComparison]:
    """Refit until the slope along the ``moving`` coordinates is close, or stops getting closer."""
    compared = compare_slopes(fit, survey, moving, goal.tol)
    target, most_degree, is_smooth = goal.target, math.inf, False
    for _ in range(_MOST_ROUNDS):
        degree, least = max(fit.degrees), _LEAST_ERROR * survey.size
        if compared.excess <= 1 or target <= least:
            break
        if compared.error <= SLOPE_TOLERANCE:
            # The promise is kept. More digits are not worth many more calls.
            most_degree = min(most_degree, 3 * degree + 16)
        reached = min(target, fit.error or target)
        floor = max(reached / _MOST_TIGHTENING, least)
        if is_smooth and compared.error <= SLOPE_TOLERANCE:
            floor = min(floor, max(reached / _MOST_TIGHTENING**3, EASY_TARGET * survey.size))
        target = max(reached / (4 * compared.excess), floor)
        try:
            closer = refit(replace(goal, target=target))
        except (ToleranceError, LimitError):
            break
        closer_compared = compare_slopes(closer, survey, moving, goal.tol)
        # At a kink the degree grows as fast as the error falls, and the slope never follows.
        at_kink = max(closer.degrees) > 8 * degree + 64 and closer_compared.error > 0.1
        if at_kink or max(closer.degrees) > most_degree:
            break
        is_smooth = degree > _HIGH_DEGREE and max(closer.degrees) < _SMOOTH_GROWTH * degree
        fit, compared = closer, closer_compared
    return fit, compared


def compare_slopes(
    fit: Polynomial, survey: Survey, moving: Sequence[Axes], tol: float
) -> SlopeComparison:
    """Compare the derivatives along each operator that moves, and along all of them at once.

    The slope may err by ``tol``, as the value may, but by no more than ``SLOPE_TOLERANCE`` of the
    mean slope. That is far less than of the largest, so a gradient where ``f`` is flat has digits
    too.
    """
    degree, found = max(*fit.degrees, 1), [SlopeComparison()]
    for axes, directions in _directions(moving):
        mean_slope = survey.variation(axes) / 2
        slope, curvature = _derivatives(fit, survey, directions)
        if mean_slope <= _rounding(fit, survey):
            mean_slope = survey.size  # f is constant along these, so there is no slope to match.
        allowed = min(tol, SLOPE_TOLERANCE * mean_slope)
        if not allowed:
            continue
        # Eigenvectors turn too, which brings in the chords between any two eigenvalues.
        chord_error = fit.error if len(axes) == len(survey.points) else 0.0
        excess = max(slope.error, chord_error - _rounding(fit, survey)) / allowed
        # By Markov's inequality, a derivative of a polynomial is at most degree² times its size.
        droppable = allowed / degree**2
        if degree <= _LOW_DEGREE and curvature.largest:
            allowed = SLOPE_TOLERANCE * curvature.largest
            excess = max(excess, curvature.error / allowed)
            droppable = min(droppable, allowed / degree**4)
        error = slope.error / max(slope.largest, mean_slope)
        found.append(SlopeComparison(error, excess, droppable / 4))
    errors, excesses, droppables = zip(*found, strict=True)
    least = _LEAST_ERROR * survey.size
    return SlopeComparison(max(errors), max(excesses), max(min(droppables), least))


def _directions(moving: Sequence[Axes]) -> Iterator[tuple[Axes, list[Axes]]]:
    """Sets of coordinates that are judged together, each with those that a step changes."""
    for axes in moving:
        yield axes, [(axis,) for axis in axes]
    if len(moving) > 1:
        together = tuple(axis for axes in moving for axis in axes)
        yield together, [together]


class _Derivative(NamedTuple):
    """The largest derivative of ``f``, and of the fit's error, less what rounding could give."""

    largest: float
    error: float


def _derivatives(fit: Polynomial, survey: Survey, directions: Sequence[Axes]) -> list[_Derivative]:
    """The first and the second, from differences of three points in a row."""
    # A polynomial has no feature narrower than 1/degree² of its interval.
    step = 0.25 / (max(fit.degrees) + 1) ** 2
    triples = np.concatenate([_triples(survey, axes, step) for axes in directions], axis=2)
    if not triples.size:
        return [_Derivative(0.0, 0.0)] * 2
    points = np.hstack(list(triples))
    wanted = survey.at(points).reshape(3, -1)
    got = fit(points[0] + 1j * points[1]) if is_power_series(fit) else fit.at_coordinates(*points)
    rounding = _rounding(fit, survey)

    def largest(values: np.ndarray, order: int) -> float:
        differences = np.abs(np.diff(values, order, axis=0)) - 2**order * rounding
        return float(np.nanmax(differences, initial=0.0)) / step**order

    residual = got.reshape(3, -1) - wanted
    return [_Derivative(largest(wanted, order), largest(residual, order)) for order in (1, 2)]


def _triples(survey: Survey, axes: Axes, step: float) -> np.ndarray:
    """The survey's points with two steps from each, forward or else back, within the domain.

    The array's axes are the three points, the coordinates, and the places where they fit.
    """
    shift = np.zeros((len(survey.points), 1))
    shift[list(axes), 0] = step * survey.half_widths[list(axes)]
    forward = survey.contains(survey.points + 2 * shift)
    shifts = np.where(forward, shift, -shift)
    triples = np.array([survey.points + count * shifts for count in range(3)])
    return triples[:, :, survey.contains(triples[1]) & survey.contains(triples[2])]


def _rounding(fit: Polynomial, survey: Survey) -> float:
    """How far rounding alone can take a value of the fit from that of ``f``."""
    return (8 + max(fit.degrees)) * survey.sampler.precision * survey.size
