"""Fit a function of several normal operators, in which each unitary appears by its powers.

The function is fitted in real coordinates, with an angle for each unitary. Each angle's axis is
then rewritten in powers, and the result is held as a train.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from pl_mqet.domains.chart import Chart
from pl_mqet.factoring.tensor_train import rounding_of, tensor_train
from pl_mqet.fitting.goal import Goal, rounding_cause
from pl_mqet.fitting.least_squares.on_arcs import Norm, fit_powers
from pl_mqet.fitting.real_variables import fit_ranges
from pl_mqet.fitting.sampling.sampler import UndefinedError
from pl_mqet.polynomials.axes import CircleAxis
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    axes_of,
    series_of,
    with_arguments,
    with_error,
    with_series,
)
from pl_mqet.polynomials.sensitivity import slope_bounds
from pl_mqet.polynomials.sup_norm import on_even_grid
from pl_mqet.polynomials.train import Series, Train, size_bound
from pl_mqet.polynomials.truncation import trimmed
from pl_mqet.support.cache import cached, digest
from pl_mqet.support.errors import LimitError, MQETError, ToleranceError
from pl_mqet.support.numbers import EPS

# The shares of the target to try in turn, for the fit in coordinates.
_SHARES = (0.25, 0.01, 1e-4)
_ROWS, _MARGIN = 16, 2.0


def fit_jointly(f: Callable[..., Any], chart: Chart, goal: Goal) -> Polynomial:
    """Fit ``f`` on the chart's domains. Fixed degrees are one for each coordinate."""
    circles = chart.circles
    if not circles:
        return _in_coordinates(f, chart, goal)
    if goal.degrees is not None:
        finer = (4 * d + 32 if axis in circles else d for axis, d in enumerate(goal.degrees))
        fit = _in_coordinates(f, chart, replace(goal, degrees=tuple(finer)))
        return _in_powers(fit, chart, goal)

    def at(share: float) -> Polynomial:
        return _in_coordinates(f, chart, replace(goal, target=share * goal.target))

    first = at(_SHARES[0])
    reached = _in_powers(first, chart, goal).error
    # For a lone unitary a closer fit costs no call, and makes a plain power exact.
    shares = (1e-6, *_SHARES[::-1]) if len(chart.ranges) == 1 else _SHARES
    for share in shares if reached < 100 * goal.target else ():
        try:
            fit = first if share == _SHARES[0] else at(share)
        except (ToleranceError, LimitError):
            continue
        result = _in_powers(fit, chart, goal)
        if result.error <= goal.target:
            return result
        reached = min(reached, result.error)
    if reached < 100 * goal.target:
        raise goal.missed(reached, rounding_cause(size_bound(series_of(first))))
    seam = chart.values([-math.pi if k in circles else r[0] for k, r in enumerate(chart.ranges)])
    cause = "as f has a jump where the circle crosses the negative axis"
    raise goal.missed(reached, cause, point=seam)


def _in_coordinates(f: Callable[..., Any], chart: Chart, goal: Goal) -> Polynomial:
    """The fit, or a refusal that speaks of the arguments of ``f``."""
    try:
        fit = fit_ranges(chart.pulled_back(f), chart.ranges, goal, chart.domains)
    except MQETError as refusal:
        if refusal.point is not None and len(refusal.point) == len(chart.ranges):
            refusal.point = chart.values(np.real(refusal.point).tolist())
            where = ", ".join(f"{value:.6g}" for value in refusal.point)
            if isinstance(refusal, UndefinedError):
                raise UndefinedError(
                    f"f({where}) is undefined or not finite", refusal.point
                ) from refusal
            refusal.add_to_message(remedy=f"There the arguments of f are {where}.")
        raise
    return with_arguments(fit, chart)


@cached(key=lambda fit, chart, goal: digest(series_of(fit), fit.error, fit.intervals, chart, goal))
def _in_powers(fit: Polynomial, chart: Chart, goal: Goal) -> Polynomial:
    series: Series = series_of(fit)
    circles, slopes = chart.circles, slope_bounds(fit)
    # An angle is rounded on its way into the series.
    error = fit.error + 4 * EPS * sum(slopes[axis] for axis in circles)
    lowest: dict[int, int] = {}
    for place, (axis, arcs) in enumerate(circles.items()):
        target = max(0.98 * goal.target - error, 0.01 * goal.target) / (len(circles) - place)
        share = replace(goal, target=target, degrees=goal.degrees and goal.degrees[axis : axis + 1])
        calls = sum(series.shape) - len(series.shape) - (series.shape[axis] - 1)
        if isinstance(series, Train):
            powers = fit_powers(
                series.cores[axis], arcs.pieces, share, _effect(series, axis), calls
            )
            cores = (*series.cores[:axis], powers.coefficients, *series.cores[axis + 1 :])
            series = Train(cores, (*lowest, axis))
        else:
            moved = np.moveaxis(series, axis, 0)
            powers = fit_powers(
                moved.reshape(len(moved), 1, -1), arcs.pieces, share, _summed, calls
            )
            series = np.moveaxis(powers.coefficients.reshape(-1, *moved.shape[1:]), 0, axis)
        error += powers.error
        lowest[axis] = powers.lowest
    if isinstance(series, np.ndarray) and series.ndim == 1:
        series = Train((series[:, None, None],))
    elif isinstance(series, np.ndarray):
        spare = 0.0 if goal.degrees else (goal.target - error) / 2
        tensor = trimmed(series)
        series, _, dropped = tensor_train(tensor, max(spare, rounding_of(tensor)), tuple(lowest))
        error += dropped
    cores = tuple(
        (core if core.imag.any() else core.real)[: len(trimmed(core))] for core in series.cores
    )
    axes = [
        CircleAxis(axis.interval, lowest[k]) if k in lowest else axis
        for k, axis in enumerate(axes_of(fit))
    ]
    return with_error(with_series(fit, Train(cores, tuple(lowest)), axes), error)


def _summed(rows: np.ndarray) -> float:
    """A bound on the polynomials in the other variables, whose coefficients are the rows."""
    return float(np.abs(rows).sum(axis=(1, 2)).max())


def _effect(train: Train, axis: int) -> Norm:
    """About how far a change in one core can move the product.

    A bound by norms would be far too large, since most directions of a bond hardly matter.
    """
    grids = [
        on_even_grid(core, 2 * len(core) + 2, 0, k in train.circles)
        for k, core in enumerate(train.cores)
    ]
    left = _extreme_rows(grids[:axis])
    right = _extreme_rows([grid.swapaxes(1, 2) for grid in grids[:axis:-1]])
    return lambda changes: _MARGIN * float(np.abs(left @ changes @ right.T).max())


def _extreme_rows(grids: Sequence[np.ndarray]) -> np.ndarray:
    """The values of a product of cores that are largest, or that reach furthest in a direction."""
    rows = np.ones((1, 1))
    for grid in grids:
        rows = (rows @ grid).reshape(-1, grid.shape[2])
        leverages = np.linalg.norm(np.linalg.qr(rows)[0], axis=1)
        pivots = scipy.linalg.qr(rows.T, mode="r", pivoting=True)[1][: grid.shape[2]]
        largest = (np.argsort(-size)[:_ROWS] for size in (leverages, np.linalg.norm(rows, axis=1)))
        rows = rows[np.unique(np.concatenate([pivots, *largest]))]
    return rows
