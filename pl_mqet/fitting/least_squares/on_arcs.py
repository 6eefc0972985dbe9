"""Rewrite a matrix-valued function of an angle in powers of ``exp(iθ)``, on arcs or the circle."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from pl_mqet.domains.arcs import WHOLE
from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.goal import Goal, rounding_cause
from pl_mqet.fitting.least_squares.degree_search import Degrees, FitOnSet, best_fit, next_degree
from pl_mqet.fitting.least_squares.gap_values import BETWEEN_TESTS
from pl_mqet.fitting.least_squares.ridge import Candidate, RidgeProblem, damped, singular_triplets
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import to_unit
from pl_mqet.polynomials.sup_norm import circle_sup
from pl_mqet.support.limits import MAX_ARC_POWERS, require_within
from pl_mqet.support.numbers import EPS
from pl_mqet.support.progress import progress

_TESTS_PER_POWER = 16


class Powers(NamedTuple):
    """``Σ coefficients[k] z^(lowest + k)``, and its distance from the function."""

    coefficients: np.ndarray
    lowest: int
    error: float


Norm = Callable[[np.ndarray], float]
"""The largest size in a stack of matrices."""


def fit_powers(
    core: np.ndarray, pieces: Subintervals, goal: Goal, norm: Norm, other_calls: int
) -> Powers:
    """Match, on the ``pieces``, a Chebyshev series in the angle on their hull.

    With fixed degrees the powers run from ``−degree`` to ``degree``. On the whole circle the result
    may miss the target, since the function need not be periodic.
    """
    problem = _Problem(core, pieces, goal, norm, other_calls)
    if pieces == WHOLE:
        return problem.by_truncation()
    if goal.degrees is not None:
        degrees = goal.degrees * 2
        require_within(sum(degrees), MAX_ARC_POWERS, "Twice the degree, on arcs,", "Lower degree=.")
        degrees, found = problem.at_most(degrees[0])
    else:
        with progress("Fitting f on its arcs") as report:
            degrees, found = best_fit(problem, (0, 0), goal.target, report)
    return _trimmed(found.series, -degrees[0], found.error)


def _trimmed(series: np.ndarray, lowest: int, error: float) -> Powers:
    used = np.flatnonzero(series.any(axis=(1, 2)))
    if not used.size:
        return Powers(series[:1], 0, error)
    return Powers(series[used[0] : used[-1] + 1], lowest + int(used[0]), error)


class _Points(NamedTuple):
    """The nodes ``2πj / size`` that lie in the pieces, then points near the pieces' ends."""

    size: int
    nodes: np.ndarray
    ends: np.ndarray
    values: np.ndarray


class _Problem(FitOnSet):
    """The fits at any degrees ``(a, b)``, which have the powers ``−a … b``."""

    def __init__(
        self, core: np.ndarray, pieces: Subintervals, goal: Goal, norm: Norm, other_calls: int
    ) -> None:
        self._core, self._pieces, self._goal, self._other_calls = core, pieces, goal, other_calls
        self._hull, self._norm = (pieces[0][0], pieces[-1][1]), norm
        self._points, self._factored = functools.cache(self._sampled), functools.cache(self._svd)
        self._scale = norm(self._points(64).values)
        if not goal.jointly:
            self.least_alpha = float(np.abs(self._points(64).values).max())

    def _sampled(self, size: int) -> _Points:
        step, nodes, ends = 2 * math.pi / size, [], []
        for low, high in self._pieces:
            nodes.append(np.arange(math.ceil(low / step), math.floor(high / step) + 1))
            # A series in the angle swings fastest at the ends, and a short arc has few nodes.
            offsets = min(high - low, 6 * step) * np.linspace(0, 1, 16) ** 2
            inner = np.linspace(low, high, 2 * len(self._core) if len(nodes[-1]) < 16 else 0)
            ends.append(
                np.unique([*(low + offsets), *(high - offsets), *inner[:: len(inner) // 64 + 1]])
            )
        on_grid, off_grid = np.concatenate(nodes), np.concatenate(ends)
        unit = np.clip(to_unit(np.append(step * on_grid, off_grid), self._hull), -1, 1)
        columns = self._core.reshape(len(self._core), -1).T
        if len(columns) > 4:
            values = chebyshev.basis(unit, len(self._core) - 1) @ columns.T
        else:
            values = np.column_stack([chebyshev.at_points(column, [unit]) for column in columns])
        return _Points(size, on_grid, off_grid, values.reshape(-1, *self._core.shape[1:]))

    def _error(self, series: np.ndarray, lowest: int) -> float:
        powers = lowest + np.arange(len(series))
        swings = len(self._core) if self._pieces == WHOLE else len(self._core) // 2
        wanted = max(_TESTS_PER_POWER * 2 * np.abs(powers).max(), 8 * swings, 256)
        points = self._points(2 ** math.ceil(math.log2(wanted)))
        spectrum = np.zeros((points.size, *series.shape[1:]), complex)
        spectrum[powers] = series
        on_grid = scipy.fft.ifft(spectrum, axis=0, norm="forward")[points.nodes % points.size]
        at_ends = np.tensordot(np.exp(1j * np.outer(points.ends, powers)), series, 1)
        rounding = EPS * float(np.linalg.norm(series, axis=(1, 2)) @ (4 + np.abs(powers)))
        return (
            BETWEEN_TESTS * self._norm(np.concatenate([on_grid, at_ends]) - points.values)
            + rounding
        )

    def by_truncation(self) -> Powers:
        """The Fourier series on the whole circle, less the small terms that the goal allows."""
        most = max(len(self._core) // 2 + 2, *(self._goal.degrees or [0]))
        size = 2 ** math.ceil(math.log2(4 * most))
        values = self._points(size).values[:size]
        powers = np.arange(-most, most + 1)
        series = scipy.fft.fft(values, axis=0, norm="forward")[powers]
        series *= (-1.0) ** powers[:, None, None]  # the nodes start at −π

        sizes, parts = np.array([self._norm(term[None]) for term in series]), series.view(float)
        floor = 64 * EPS * float(np.abs(series).sum(axis=0).max())

        def cut(level: float, limit: float = math.inf) -> Powers:
            kept = (sizes > level) & (np.abs(powers) <= limit)
            # Dropping small parts as well keeps a real function's coefficients real.
            kept = kept[:, None, None] & (np.abs(parts) > max(level / parts[0].size / 4, floor))
            short = _trimmed(np.where(kept, parts, 0).view(complex), -most, 0.0)
            return short._replace(error=self._error(short.coefficients, short.lowest))

        low = 64 * EPS * self._scale
        if self._goal.degrees is not None:
            return cut(low, self._goal.degrees[0])
        high = self._goal.target
        best = cut(high)
        if best.error <= high or not 0 < low < high:
            return best
        best = cut(low)
        for _ in range(9):
            trial = cut(middle := math.sqrt(low) * math.sqrt(high))
            if trial.error <= max(self._goal.target, best.error):
                best, low = trial, middle
            else:
                high = middle
        return best

    def _svd(self, count: int) -> tuple[_Points, np.ndarray, np.ndarray, tuple[np.ndarray, ...]]:
        points = self._points(2 ** math.ceil(math.log2(max(1.5 * count, 16))))
        angles = np.append(2 * math.pi / points.size * points.nodes, points.ends)
        weights = np.full(len(angles), points.size**-0.5)
        weights[len(points.nodes) :] *= 0.5
        matrix = weights[:, None] * np.exp(1j * np.outer(angles, np.arange(count)))
        return points, angles, weights, singular_triplets(matrix)

    def at(self, degrees: Degrees) -> RidgeProblem:
        """The problem at fixed degrees. Only their sum sets the matrix."""
        points, angles, weights, (left, singular, right) = self._factored(sum(degrees) + 1)
        shifted = (weights * np.exp(1j * degrees[0] * angles))[:, None, None] * points.values
        projected = np.tensordot(left.conj().T, shifted, 1)

        def solve(ridge: float) -> np.ndarray:
            return np.tensordot(right.conj() * damped(singular, ridge), projected, 1)

        def price(series: np.ndarray, error: float) -> Candidate:
            calls = sum(degrees) + self._other_calls
            return Candidate(series, error, circle_sup(series), calls)

        return RidgeProblem(solve, lambda s: self._error(s, -degrees[0]), self._scale, price)

    def at_most(self, degree: int) -> tuple[Degrees, Candidate]:
        """The best fit up to a degree; or one of a low degree that is exact, as on a few points."""
        for count in range(min(2 * degree, 16)):
            few = count // 2, count - count // 2
            if (found := self.at(few).within(512 * EPS * self._scale)).alpha < 2 * self._scale:
                return few, found
        return (degree, degree), self.at((degree, degree)).balanced()

    def work(self, degrees: Degrees) -> float:
        """About how many seconds an attempt takes; infinite past the limit."""
        return math.inf if sum(degrees) > MAX_ARC_POWERS else 0.01 + 4e-9 * sum(degrees) ** 3

    def after_miss(self, degrees: Degrees, misses: Sequence[Candidate]) -> Degrees:
        """Raise both degrees, unless that passes the limit."""
        higher = tuple(map(next_degree, degrees))
        reached = min(miss.error for miss in misses)
        if self._goal.target < 256 * EPS * self._scale and degrees[0] >= 64:
            raise self._goal.missed(reached, rounding_cause(self._scale))
        if self.work(higher) == math.inf:
            cause = (
                f"with powers up to ±{degrees[0]}, the limit on arcs. Widen the gaps between them"
            )
            raise self._goal.missed(reached, cause, suggest_domain=False)
        return higher
