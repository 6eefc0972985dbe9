"""Check a finished fit at the points where a user's function is most likely to hide a spike."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pl_mqet.domains.chart import rows_within
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.sampling.sampler import Sampler, UndefinedError
from pl_mqet.polynomials.intervals import landmarks, to_unit
from pl_mqet.polynomials.polynomial import Polynomial, is_in_plane, series_of, with_error
from pl_mqet.polynomials.train import Train, on_product
from pl_mqet.support.errors import ToleranceError

_MOST_POINTS = 2**15
_MOST_CROSSED, _DRAWN = 12, 2**12
_MOST_AT_EIGENVALUES = 2**20
_MOST_ON_ONE_AXIS = 2**16
_MOST_AXES = 32
_MOST_WORK = 2**28
"""Eigenvalues times coefficients, past which no more than ``_MOST_ON_ONE_AXIS`` are compared."""

_POINTS_PER_AXIS = (96, 32, 12, 4, 0)


class Compared(NamedTuple):
    """A fit whose error covers the points at which it was compared with ``f``."""

    fit: Polynomial
    everywhere: bool
    """Whether those were all the points that were asked for."""


def check_crossings(
    fit: Polynomial, sampler: Sampler, goal: Goal, known: Sequence[np.ndarray | None] | None = None
) -> Compared:
    """Check the fit where one variable has a special value and the others vary.

    The special values are its eigenvalues where ``known``, and else its ``landmarks``.
    """
    count = len(fit.degrees)
    spectra = [None] * count if known is None else known
    if count <= _MOST_AXES and all(values is not None for values in spectra):
        nodes = [_nodes(fit, k, spectra[k], 0) for k in range(count)]
        sizes = list(map(len, nodes))
        if math.prod(sizes) <= _MOST_AT_EIGENVALUES and max(sizes) <= _MOST_ON_ONE_AXIS:
            return Compared(_checked_on_grid(fit, sampler, goal, nodes), everywhere=True)
    if isinstance(series_of(fit), Train) and count > _MOST_CROSSED:
        if known is not None:  # Otherwise its own probes hold such points.
            rng = np.random.default_rng(0)
            lines = [_nodes(fit, k, spectra[k], 32) for k in range(count)]
            if all(map(len, lines)):
                drawn = np.array([rng.choice(line, _DRAWN) for line in lines])
                fit = check_at(fit, sampler, goal, drawn).fit
        return Compared(fit, everywhere=False)
    for axis in range(count):
        if known is not None and known[axis] is None:
            continue
        most = _MOST_AT_EIGENVALUES if known and sampler.vectorised else _MOST_POINTS
        for spread in _POINTS_PER_AXIS:
            nodes = [_nodes(fit, k, spectra[k], spread * (k != axis)) for k in range(count)]
            if math.prod(map(len, nodes)) <= _MOST_POINTS:
                break
        nodes = [line[:: len(line) // (2 * _MOST_ON_ONE_AXIS) + 1] for line in nodes]
        while math.prod(map(len, nodes)) > most:
            # With known eigenvalues, those of this axis are the last to be thinned.
            lengths = [len(line) if k != axis or not known else 1.5 for k, line in enumerate(nodes)]
            nodes[np.argmax(lengths)] = nodes[np.argmax(lengths)][::2]
        fit = _checked_on_grid(fit, sampler, goal, nodes)
    return Compared(fit, everywhere=False)


def _checked_on_grid(
    fit: Polynomial, sampler: Sampler, goal: Goal, nodes: Sequence[np.ndarray]
) -> Polynomial:
    if not all(map(len, nodes)):
        return fit
    points = np.ix_(*nodes)
    return _allowing(fit, np.abs(on_grid(fit, nodes) - sampler(*points)), points, goal)


def check_at(fit: Polynomial, sampler: Sampler, goal: Goal, points: np.ndarray) -> Compared:
    """Check the fit at the columns of ``points`` that lie in its domain, or at an even share."""
    series = series_of(fit)
    arrays = series.cores if isinstance(series, Train) else [series]
    affordable = _MOST_WORK // sum(array.size for array in arrays)
    most = min(max(affordable, _MOST_ON_ONE_AXIS), _MOST_AT_EIGENVALUES)
    if points.shape[1] > most and len(points) == 1:
        points = np.unique(points)[None]
    stride = math.ceil(points.shape[1] / most) or 1
    columns = inside_domain(fit, with_round_numbers(points[:, ::stride]))
    if columns[0].size:
        fit = _allowing(fit, np.abs(fit(*columns) - sampler(*columns)), columns, goal)
    return Compared(fit, everywhere=stride == 1)


def inside_domain(fit: Polynomial, points: np.ndarray) -> Sequence[np.ndarray]:
    """The columns of ``points`` that lie in the domain of the fit, as its arguments."""
    if fit.chart:
        return fit.chart.within(points)
    if is_in_plane(fit):
        snapped, inside = fit.domain.snapped(points.astype(complex))
        return list(snapped[:, inside[0]])
    return list(rows_within(points.real, fit.intervals, fit.domain))


def values_or_nan(sampler: Sampler, *points: np.ndarray) -> np.ndarray:
    """The values of ``f`` at scattered points, with NaN where it is undefined."""
    with suppress(UndefinedError):
        return sampler(*points)
    count = len(points[0])
    if count == 1:
        return np.full(1, np.nan)
    halves = slice(count // 2), slice(count // 2, None)
    return np.concatenate([values_or_nan(sampler, *(x[half] for x in points)) for half in halves])


def with_round_numbers(points: np.ndarray) -> np.ndarray:
    """The columns, and beside them the round numbers that rounding has moved them from."""
    scales = np.abs(points).max(axis=1, keepdims=True)
    units = 10.0 ** np.clip(6 - np.floor(np.log10(np.where(scales, scales, 1))), -22, 22)
    rounded = np.round(points * units) / units
    rounded = np.where(np.abs(rounded - points) <= 1e-12 * scales, rounded, points)
    return np.hstack([points, rounded[:, (rounded != points).any(axis=0)]])


def _nodes(fit: Polynomial, axis: int, spectrum: np.ndarray | None, spread: int) -> np.ndarray:
    interval, domain = fit.intervals[axis], fit.domain[axis]
    if spectrum is not None:
        return np.unique(rows_within(with_round_numbers(spectrum.real[None]), [interval], [domain]))
    even = np.linspace(*interval, spread + 2)[1:-1]
    values = np.unique(np.concatenate([landmarks(interval), even]))
    return values if domain is None else values[domain.contains(values)]


def on_grid(fit: Polynomial, nodes: Sequence[np.ndarray]) -> np.ndarray:
    """The values of a polynomial of real variables on a product of nodes."""
    if len(nodes) == 1:
        return fit(nodes[0])
    return on_product(series_of(fit), list(map(to_unit, nodes, fit.intervals)))


def _allowing(
    fit: Polynomial, errors: np.ndarray, points: Sequence[np.ndarray], goal: Goal
) -> Polynomial:
    """The fit with an error that covers ``errors``, unless that misses the goal."""
    worst = float(errors.max())
    if worst <= fit.error:
        return fit
    if goal.degrees is None and worst > goal.target:
        where = [np.broadcast_to(axis, errors.shape).flat[errors.argmax()] for axis in points]
        refusal = ToleranceError(
            f"Cannot fit f to tol={goal.tol:g}: the error reached is {worst:.2g} at "
            f"({', '.join(f'{value:.6g}' for value in where)}), where f has a spike or a jump. "
            "Give the eigenvalues as mq.Points, or intervals round them, in domain=; or pass "
            "degree=."
        )
        refusal.point = where
        raise refusal
    error = 1.01 * worst if goal.degrees else min(1.01 * worst, goal.target)
    return with_error(fit, error)
