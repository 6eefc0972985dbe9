"""Fit each core of a factored function in its one variable, and join them into a polynomial."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.cross.sweeps import Cross, Skeleton
from pl_mqet.fitting.goal import Goal, rounding_cause
from pl_mqet.fitting.least_squares.on_subintervals import Columns, fit_columns
from pl_mqet.fitting.least_squares.piecewise import Piecewise
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials.chebyshev import Basis, at_extrema
from pl_mqet.polynomials.gauge import balance
from pl_mqet.polynomials.intervals import Range, to_unit
from pl_mqet.polynomials.sup_norm import largest_norm
from pl_mqet.polynomials.train import Train, partial_products
from pl_mqet.polynomials.truncation import with_degree
from pl_mqet.support import limits
from pl_mqet.support.errors import LimitError
from pl_mqet.support.numbers import EPS, qubits_for
from pl_mqet.support.progress import progress

MAX_CORE_WORK = 7 * 10**8
"""``degree² × rank³`` of a complex core whose degree is chosen on a domain, for ``tight``.

The time to find its layers grows as this does, and is about ten seconds at the limit.
"""

# Below this rank the layers are quick, at any degree that a fit on a domain is likely to choose.
_LEAST_SLOW_RANK = 8
_FACTORING_SHARE = 1 / 8
# The stand-in's measured error counts this many times, for what lies between the samples.
_MARGIN = 2.0
# A variable on points can be matched almost exactly for nothing, so it leaves the rest to others.
_WEIGHT_OF_POINTS = 0.02


class LongCoreError(LimitError):
    """A core is past `MAX_CORE_WORK`. A fit of all variables at once would be larger still."""


class _Core(NamedTuple):
    """A core, with some values of what stands to its left (rows) and to its right (columns)."""

    series: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def effect(self, change: np.ndarray) -> np.ndarray:
        """What a change of the coefficients does to those of ``f``, on lines through the probes."""
        lines = self.left @ change.reshape(len(change), *self.series.shape[1:]) @ self.right
        return lines.reshape(len(change), -1)


def fit_train(
    sampler: Sampler,
    intervals: Sequence[Range],
    pieces: Sequence[Subintervals],
    goal: Goal,
    suspect: Sequence[complex] | None = None,
) -> tuple[Train, float, bool]:
    """A train that meets ``goal`` on the pieces, and stays small on the rest of the intervals.

    It is also tested at ``suspect``, a point where another fit has failed.

    Returns:
        The train, its error, and whether it was tested on a whole grid.
    """
    with progress("Factoring f") as report:
        cross = Cross(sampler, pieces, goal, suspect)
        wanted = _FACTORING_SHARE * goal.target
        if goal.degrees:
            wanted = max(cross.loss_at(goal.degrees), 1e-13 * cross.scale)
        skeleton = cross.factor(wanted, report)
    rounding = 8 * EPS * cross.scale * len(pieces)
    base, cores = _MARGIN * skeleton.deviation + rounding, _gauged(skeleton)
    if goal.degrees is None and not base < goal.target:
        raise goal.missed(base, rounding_cause(cross.scale))
    for share in (1.0, 0.5, 0.1):
        aim = replace(goal, target=share * (goal.target - base))
        fits, bound = _fit_cores(cores, skeleton, intervals, aim, cross.scale)
        train = Train(tuple(balance(fits, cross.scale)))
        points, errors = cross.worst(train.cores, _bases(train, intervals), afresh=True)
        # On a whole grid the search is sure to come near the top; elsewhere it gets a margin.
        measured = float(errors.max()) * (1.02 if cross.covered else 1.25) + rounding
        error = max(base + bound, measured)
        if goal.degrees or error <= goal.target:
            return train, error, cross.covered
    raise goal.missed(
        error, "at points that the fit had not seen", point=points[:, errors.argmax()]
    )


def _bases(train: Train, intervals: Sequence[Range]) -> list[Basis]:
    """Those of the train, for points in the units of the intervals."""

    def in_units(basis: Basis, interval: Range) -> Basis:
        return lambda points: basis(to_unit(points, interval))

    return list(map(in_units, train.bases, intervals))


def _gauged(skeleton: Skeleton) -> list[_Core]:
    """The cores, with the weight of each direction of a bond shared evenly between its sides."""
    bases, points = skeleton.bases, skeleton.landmarks
    lefts = list(partial_products(skeleton.cores, bases, points))[:-1]
    mirrored = [core.swapaxes(1, 2) for core in skeleton.cores[::-1]]
    rights = list(partial_products(mirrored, bases[::-1], points[::-1]))[-2::-1]
    one = np.ones((1, 1))
    cores, undo, before = [], one, one
    for core, left, right in zip(skeleton.cores, lefts, rights, strict=False):
        left, right = _extremes(left), _extremes(right).T
        (left_q, left_r), (right_q, right_r) = np.linalg.qr(left), np.linalg.qr(right.T)
        u, values, v = np.linalg.svd(left_r @ right_r.T)
        rank = max(1, np.count_nonzero(values > 4 * EPS * values[0]))
        u, roots, v = u[:, :rank], np.sqrt(values[:rank] if values[0] else np.ones(1)), v[:rank]
        gauge = right_r.T @ v.conj().T / roots
        cores.append(_Core(undo @ core @ gauge, before, roots[:, None] * v @ right_q.T))
        undo, before = u.conj().T @ left_r / roots[:, None], left_q @ u * roots
    return [*cores, _Core(undo @ skeleton.cores[-1], before, one)]


def _extremes(rows: np.ndarray) -> np.ndarray:
    """A few of the rows, among which is the largest in each principal direction."""
    directions = np.linalg.svd(rows, full_matrices=False)[0]
    spanning = scipy.linalg.qr(directions.T, mode="r", pivoting=True)[1][: rows.shape[1]]
    return rows[np.union1d(spanning, np.abs(directions).argmax(axis=0))]


def _fit_cores(
    cores: Sequence[_Core], skeleton: Skeleton, intervals: Sequence[Range], goal: Goal, scale: float
) -> tuple[list[np.ndarray], float]:
    """The cores as Chebyshev series on the intervals, and the sum of their errors."""
    axes = skeleton.axes
    whole = [axis.pieces == (interval,) for axis, interval in zip(axes, intervals, strict=True)]
    weights = [1.0] * len(axes)
    for k, axis in enumerate(axes):
        if axis.is_discrete:
            weights[k] = _WEIGHT_OF_POINTS
        elif any(whole) and not whole[k]:
            weights[k] = 4.0
    # Truncation comes first, since it leaves part of its share. The longest series comes next.
    order = sorted(range(len(axes)), key=lambda k: (not whole[k], -weights[k]))
    fits, spent = {}, 0.0
    for place, k in enumerate(order):
        share = (goal.target - spent) * weights[k] / sum(weights[j] for j in order[place:])
        core_goal = replace(goal, target=share, degrees=goal.degrees and goal.degrees[k : k + 1])
        if whole[k]:
            fits[k], error = _truncated(cores[k], core_goal, scale)
        else:
            others = [len(fit) - 1 for fit in fits.values()]
            fits[k], error = _on_domain(cores[k], skeleton, k, intervals[k], core_goal, others)
        spent += error
    return [fits[k] for k in range(len(axes))], spent


def _truncated(core: _Core, goal: Goal, scale: float) -> tuple[np.ndarray, float]:
    """Cut the series, and drop a parity that is only noise."""
    series, sizes = core.series.copy(), np.abs(core.effect(core.series))
    negligible = 1e-11 * scale if goal.degrees else goal.target / 4
    error = 0.0
    for parity in (1, 0):
        if (size := float(sizes[parity::2].sum(axis=0).max())) <= negligible:
            series[parity::2], sizes[parity::2], error = 0, 0, error + size
    tails = np.append(np.cumsum(sizes[::-1], axis=0).max(axis=1)[::-1], 0.0)
    if goal.degrees:
        degree = goal.degrees[0] if len(series) > 1 else 0
        return with_degree(series, degree), error + float(tails[min(degree + 1, len(series))])
    length = max(1, int(np.count_nonzero(tails > goal.target - error)))
    if length > limits.MAX_DEGREE + 1:
        cause = f"at the limit of degree {limits.MAX_DEGREE:,}"
        raise goal.missed(tails[limits.MAX_DEGREE + 1], cause)
    return series[:length], error + float(tails[length])


def _on_domain(
    core: _Core, skeleton: Skeleton, k: int, interval: Range, goal: Goal, others: Sequence[int]
) -> tuple[np.ndarray, float]:
    axis, shape = skeleton.axes[k], core.series.shape[1:]
    # The terms of a sum have whole polynomials in one variable, and a single T_s in the others.
    indexed = any(others) and skeleton.rank > 1

    def alpha(series: np.ndarray) -> float:
        if goal.pricing == "product":
            return largest_norm(at_extrema(series, 4 * len(series), 0).reshape(-1, *shape))
        if indexed:
            return float(np.linalg.norm(series, axis=1).sum())
        values = at_extrema(series, 4 * len(series), 0)
        parts = values + values[::-1], values - values[::-1]
        return sum(float(np.linalg.norm(part, axis=1).max()) for part in parts) / 2

    stacked = core.series.reshape(len(core.series), -1)
    # A factor on its own is held near its least degree, since each call has gates of its own.
    elsewhere = sum(others) if skeleton.rank > 1 else min(sum(others), len(stacked))
    columns = Columns(core.effect, alpha, elsewhere)
    series, error = fit_columns(
        Piecewise(stacked, (axis.lengths,), 0.0), columns, interval, axis.pieces, goal
    )
    series = series.reshape(-1, *shape)
    if goal.pricing == "product" and goal.degrees is None:
        _require_quick_layers(series)
    return series, error


def _require_quick_layers(core: np.ndarray) -> None:
    """Refuse a core that a domain has made so long that its circuit would be slow to find."""
    degree, rank = len(core) - 1, min(core.shape[1:])
    padded_rank = 2 ** qubits_for(rank)
    has_both_parities = core[::2].any() and core[1::2].any()
    if padded_rank < _LEAST_SLOW_RANK or np.isrealobj(core) or not has_both_parities:
        return
    most = math.isqrt(MAX_CORE_WORK // padded_rank**3)
    if degree > most:
        raise LongCoreError(
            f"On this domain f takes degree {degree:,} in a variable that has rank {rank} with the "
            f"others, past the limit of {most:,} for method='tight'. If f depends only on a sum "
            "or a product of the operators, encode that first: for 1/(a + b), take mq.Inverse of "
            "their mq.linear_combination. Otherwise raise tol, or pass degree=."
        )
