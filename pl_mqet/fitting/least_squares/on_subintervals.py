"""Fit ``f`` on a product of real domains, where the least-squares problem factors by axis."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.goal import EASY_TARGET, Goal, rounding_cause
from pl_mqet.fitting.least_squares.degree_search import (
    SEARCH_WORK,
    Degrees,
    FitOnSet,
    best_fit,
    next_degree,
)
from pl_mqet.fitting.least_squares.gap_values import GapFit, size_of
from pl_mqet.fitting.least_squares.piecewise import (
    Lengths,
    Piecewise,
    fit_piecewise,
    restacked,
    sup_norm,
)
from pl_mqet.fitting.least_squares.restriction import factored
from pl_mqet.fitting.least_squares.ridge import (
    Candidate,
    RidgeProblem,
    damped,
    priced,
    without_negligible,
)
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials.chebyshev import along, rounding_floor
from pl_mqet.polynomials.intervals import Range, to_unit
from pl_mqet.polynomials.truncation import resized, trimmed
from pl_mqet.support import limits
from pl_mqet.support.numbers import EPS
from pl_mqet.support.progress import progress

# Past this degree, one variable is fitted by its values in the gaps, which is far quicker.
_DENSE_DEGREE = 512
_HURRIED_DENSE_DEGREE = 96
# Below this relative error, that fit takes more care at the edges and of rounding.
_PRECISE_TARGET = 1e-5


class Columns(NamedTuple):
    """How to judge several functions of one variable that are the entries of one core.

    Attributes:
        effect: Takes a change in their coefficients to the changes that matter.
        alpha: Gives the subnormalisation of their series.
        other_calls: Calls that the circuit makes whatever their degree.
    """

    effect: Callable[[np.ndarray], np.ndarray]
    alpha: Callable[[np.ndarray], float]
    other_calls: int


def fit_on_subintervals(
    sampler: Sampler, intervals: Sequence[Range], pieces: Sequence[Subintervals], goal: Goal
) -> tuple[np.ndarray, float]:
    """The Chebyshev coefficients of a fit that meets ``goal`` on the pieces, and its error."""
    _require_degrees(goal)
    return _solve(_Problem(fit_piecewise(sampler, pieces, goal), intervals, pieces, goal))


def fit_columns(
    stand_in: Piecewise, columns: Columns, interval: Range, pieces: Subintervals, goal: Goal
) -> tuple[np.ndarray, float]:
    """The same for one variable, and a piecewise polynomial in each column of ``stand_in``."""
    _require_degrees(goal)
    return _solve(_Problem(stand_in, [interval], [pieces], goal, columns))


def _require_degrees(goal: Goal) -> None:
    if goal.degrees is not None:
        most = _most_degree(len(goal.degrees))
        limits.require_within(max(goal.degrees), most, "degree, with a domain,", "Lower degree=.")


def _most_degree(variables: int) -> int:
    return limits.MAX_SINGLE_DEGREE if variables == 1 else limits.MAX_DOMAIN_DEGREE


def _solve(problem: "_Problem") -> tuple[np.ndarray, float]:
    goal = problem.goal
    if goal.degrees is not None:
        degrees = problem.allowed(goal.degrees)
        what = "The size of the fit on domain"
        limits.require_within(problem.size(degrees), limits.MAX_SAMPLES, what, "Lower degree=.")
        found = problem.at(degrees).balanced()
        other_axes = [length - 1 for length in found.series.shape[len(degrees) :]]
        return resized(found.series, [*degrees, *other_axes]), found.error
    with progress("Fitting f on its domain") as report:
        degrees, found = best_fit(problem, problem.resolve_each_axis(), goal.target, report)
        for growth in (1.3, 1.7, 2.2, 3, 4):
            higher = tuple(math.ceil(growth * degree) + 1 for degree in degrees)
            if found.alpha <= goal.most_alpha or problem.work(higher) == math.inf:
                break
            if (trial := problem.at(higher).within(goal.target)).alpha <= goal.most_alpha:
                found = trial
    return found.series, found.error


class _Problem(FitOnSet):
    """Matches one polynomial on the whole box to the piecewise stand-in for ``f``."""

    def __init__(
        self,
        stand_in: Piecewise,
        intervals: Sequence[Range],
        pieces: Sequence[Subintervals],
        goal: Goal,
        columns: Columns | None = None,
    ) -> None:
        self.stand_in, self.goal, self._columns = stand_in, goal, columns
        self.wide = [low < high for low, high in intervals]
        self.pieces = [
            tuple(map(tuple, to_unit(np.array(axis_pieces), interval).tolist()))
            if axis_pieces != (interval,) or not flag
            else ((-1.0, 1.0),)
            for axis_pieces, interval, flag in zip(pieces, intervals, self.wide, strict=True)
        ]
        self.scale = self._size_of(stand_in.stacked, stand_in.lengths)
        # A core's error is measured on many lines through the other variables, not on one.
        self._extra_lines = columns.effect(stand_in.stacked).shape[1] - 1 if columns else 0
        self._rounding = 256 * EPS * self.scale
        self._hopeless = goal.target < self._rounding
        # A joint fit is the last resort of a circuit that is too large, so its degrees stay low.
        if len(intervals) == 1 and not goal.jointly:
            self.least_alpha = sup_norm(stand_in.stacked, stand_in.lengths)

    def allowed(self, degrees: Sequence[int]) -> Degrees:
        """These degrees, but 0 for a variable whose range is a single point."""
        return tuple(degree if wide else 0 for degree, wide in zip(degrees, self.wide, strict=True))

    def _size_of(self, stacked: np.ndarray, lengths: Sequence[Lengths]) -> float:
        return sup_norm(self._columns.effect(stacked) if self._columns else stacked, lengths)

    def _price(self, series: np.ndarray, error: float) -> Candidate:
        if self._columns is None:
            return priced(series, error, self.goal.pricing)
        series = series[: len(trimmed(series))]
        calls = len(series) - 1 + self._columns.other_calls
        return Candidate(series, error, self._columns.alpha(series), calls)

    def at(self, degrees: Degrees) -> RidgeProblem:
        """The problem at fixed degrees. Parts of ``f`` far below the target are left out."""
        target = self.goal.target if self.goal.degrees is None else 0.0
        negligible = 1e-5 * target + 64 * EPS * self.scale
        if self._by_gaps(degrees):
            return self._at_high_degree(
                degrees[0], negligible, target < _PRECISE_TARGET * self.scale
            )
        axes = list(map(factored, self.pieces, degrees))
        lengths = [axis.lengths for axis in axes]
        projected = self.stand_in.resized(lengths)
        for index, axis in enumerate(axes):
            projected = along(axis.left.T * axis.weights, projected, index)
        for block in itertools.product(*(axis.parity_classes for axis in axes)):
            projected[block] = without_negligible(projected[block], negligible)
        if np.iscomplexobj(projected) and not projected.imag.any():
            projected = projected.real
        singular = functools.reduce(np.multiply.outer, [axis.singular for axis in axes])
        singular = singular[:, None] if self._columns else singular
        pairs = zip(lengths, self.stand_in.lengths, strict=True)
        common = [tuple(map(max, ours, theirs)) for ours, theirs in pairs]
        wanted = self.stand_in.resized(common)

        def solve(ridge: float) -> np.ndarray:
            series = projected * damped(singular, ridge)
            for index, axis in enumerate(axes):
                series = along(axis.right, series, index)
            return series

        def measure(series: np.ndarray) -> float:
            stacked = series
            for index, axis in enumerate(axes):
                stacked = along(axis.matrix[:, : series.shape[index]], stacked, index)
            residual = self._size_of(restacked(stacked, lengths, common) - wanted, common)
            return residual + self._unseen_error(series)

        return RidgeProblem(solve, measure, self.scale, self._price)

    def _unseen_error(self, series: np.ndarray) -> float:
        felt = np.abs(self._columns.effect(series)).max(axis=1) if self._columns else series
        return self.stand_in.error + 2 * rounding_floor(felt)

    def _by_gaps(self, degrees: Degrees) -> bool:
        """Whether to solve for the values in the gaps. Very many pieces make that too large."""
        hurried = self.goal.hurried and self.goal.target >= EASY_TARGET * self.scale
        most_dense = _HURRIED_DENSE_DEGREE if hurried else _DENSE_DEGREE
        if len(degrees) > 1 or degrees[0] <= most_dense:
            return False
        return degrees[0] > limits.MAX_DOMAIN_DEGREE or len(self.pieces[0]) <= 8

    def _at_high_degree(self, degree: int, negligible: float, precise: bool) -> RidgeProblem:
        (lengths,), (pieces,) = self.stand_in.lengths, self.pieces
        fit = GapFit(self.stand_in.stacked, lengths, pieces, degree, 100 * negligible, precise)
        effect = self._columns.effect if self._columns else np.asarray

        def measure(series: np.ndarray) -> float:
            return fit.error(series, effect) + self._unseen_error(series)

        return RidgeProblem(fit.solve, measure, self.scale, self._price)

    def axis_error(self, index: int, degree: int, target: float) -> float:
        """The error that ``degree`` leaves along one axis, if the others are matched exactly."""
        axis, lengths = factored(self.pieces[index], degree), list(self.stand_in.lengths)
        lengths[index] = axis.lengths
        ridge = max(1e-4 * target / (self.scale or 1.0), 1e-14)
        kept = axis.singular * damped(axis.singular, min(ridge, 1e-6))
        stacked = along(axis.left.T * axis.weights, self.stand_in.resized(lengths), index)
        stacked = along(axis.left * kept / axis.weights[:, None], stacked, index)
        common = list(lengths)
        common[index] = tuple(map(max, axis.lengths, self.stand_in.lengths[index]))
        residual = restacked(stacked, lengths, common) - self.stand_in.resized(common)
        return self._size_of(residual, common)

    def size(self, degrees: Degrees) -> int:
        """The entries of the largest array that a fit at ``degrees`` makes, roughly."""
        columns = self.stand_in.stacked.shape[-1] if self._columns else 1
        if self._by_gaps(degrees):
            return max(size_of(self.pieces[0], degrees[0]) // 2, 8 * columns * degrees[0])
        rows = [
            degree + sum(length + min(degree, 16) if length > 1 else length for length in lengths)
            for lengths, degree in zip(self.stand_in.lengths, degrees, strict=True)
        ]
        return max(
            columns * math.prod(rows),
            *(row * (d + 1) for row, d in zip(rows, degrees, strict=True)),
        )

    def work(self, degrees: Degrees) -> float:
        """About how many seconds an attempt takes; infinite past the limits."""
        fixed = degrees != self.allowed(degrees)
        size = self.size(degrees)
        if fixed or max(degrees) > _most_degree(len(degrees)) or size > limits.MAX_SAMPLES:
            return math.inf
        measuring = 2e-6 * self._extra_lines * degrees[0]
        if self._by_gaps(degrees):
            return 0.01 + 1e-7 * size + 3e-6 * degrees[0] + measuring
        return 0.01 + 2e-10 * sum(degree**3 for degree in degrees) + 2e-7 * size + measuring

    def resolve_each_axis(self) -> Degrees:
        """For each axis, the degree that meets the goal if the other axes are matched exactly."""
        spare = max((self.goal.target - self.stand_in.error) / len(self.wide), self._rounding)
        current = (0,) * len(self.wide)
        for index, lengths in enumerate(self.stand_in.lengths):
            errors = [self.axis_error(index, 0, spare)]
            while errors[-1] > spare:
                degree = current[index]
                higher = (*current[:index], next_degree(degree), *current[index + 1 :])
                if self._by_gaps(higher):
                    break
                # The error of an oscillating f stays large until it is resolved, and gives no rate.
                if degree >= 512 and max(lengths) < degree / 2:
                    rate = math.log(errors[-3] / errors[-1]) / (degree / 2)
                    needed = math.log(errors[-1] / spare)
                    self._hopeless |= rate * 2 * _most_degree(len(current)) < needed
                if (self._hopeless and degree >= 512) or self.work(higher) == math.inf:
                    break
                current = higher
                errors.append(self.axis_error(index, current[index], spare))
        return current

    def after_miss(self, degrees: Degrees, misses: Sequence[Candidate]) -> Degrees:
        """Raise every degree, unless the goal is out of reach."""
        reached = min(miss.error for miss in misses)
        if self.goal.target < self._rounding:
            raise self.goal.missed(reached, rounding_cause(self.scale))
        higher = self.allowed([min(next_degree(d), _most_degree(len(degrees))) for d in degrees])
        if self._by_gaps(higher):
            # A polynomial swings at most `degree` times a radian, however it is fitted.
            angles = np.ptp(np.arccos(np.clip(self.pieces[0], -1, 1)), axis=1)
            swings = (np.array(self.stand_in.lengths[0]) - 64) / np.maximum(angles, 1e-9)
            higher = (max(higher[0], int(swings.max())),)
        if self._hopeless or higher == degrees or self.work(higher) > SEARCH_WORK:
            cause = "and the limits for a fit on a domain do not allow enough"
            raise self.goal.missed(reached, f"at degrees {degrees}, {cause}")
        return higher
