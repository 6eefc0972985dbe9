"""The least-squares problem of a polynomial in Re z and Im z on a region, at fixed degrees."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pl_mqet.domains.region import Region
from pl_mqet.fitting.goal import Goal, rounding_cause
from pl_mqet.fitting.least_squares.degree_search import SEARCH_WORK, Degrees, FitOnSet, next_degree
from pl_mqet.fitting.least_squares.ridge import (
    LEAST_RIDGE,
    Candidate,
    RidgeProblem,
    priced,
    singular_triplets,
    without_negligible,
)
from pl_mqet.fitting.sampling import error_search
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.chebyshev import rounding_floor
from pl_mqet.support import limits
from pl_mqet.support.cache import cached
from pl_mqet.support.numbers import EPS

# The normal equations are several times quicker than an SVD, but keep half the digits.
_NORMAL_EQUATIONS_RIDGE = 5e-8
_SMALL_SOLVE = 50
_MOST_WORK = 3.0
# Margins on the largest error sampled: during the search, and on the final, denser check.
_SEARCH_MARGIN, _FINAL_MARGIN = 1.25, 1.15
_CHECK_SIZE = 112
# The search for cheaper degrees may take this many times the work of the first fit, within bounds.
_SEARCH_FITS, _LEAST_SEARCH = 6, 0.3


@dataclass(frozen=True)
class _GramEigensystem:
    """Eigenvalues and vectors of ``AᵀA``; and ``U Σ``, if an SVD of ``A`` gave them."""

    squares: np.ndarray
    vectors: np.ndarray
    left: np.ndarray | None


class PlaneSolver(FitOnSet):
    """Samples ``f`` on a region, and poses and checks fits to it.

    Args:
        sampler: Gives ``f``.
        region: Where ``f`` may be called.
        goal: The error to reach; with fixed degrees, as small as they allow.
    """

    def __init__(self, sampler: Sampler, region: Region, goal: Goal) -> None:
        self._sampler, self._region, self._goal = sampler, region, goal
        self._target = goal.target if goal.degrees is None else 0.0
        # A mirror symmetry splits the degrees of its axis into the even and the odd.
        self._strides = [2 if mirror else 1 for mirror in region.mirrors]
        self._levels: dict[Degrees, tuple[np.ndarray, ...]] = {}
        self._dense = self._sampled(
            np.append(region.points(_CHECK_SIZE, _CHECK_SIZE, 32), region.landmarks())
        )
        self.scale = float(np.abs(self._dense[1]).max())
        # Points that the final check found wanting, which every later attempt must match too.
        self._trouble = self._dense[0][:0], self._dense[1][:0]

    def work(self, degrees: Degrees) -> float:
        """About how many seconds a fit at ``degrees`` takes; infinite past the limits."""
        work = self._work(degrees, self._needs_svd(degrees))
        within = self._unknowns(degrees) <= limits.MAX_PLANE_UNKNOWNS and work <= _MOST_WORK
        return work if within else math.inf

    def search_budget(self, degrees: Degrees) -> float:
        """The total ``work`` to spend on finding cheaper degrees."""
        return min(max(_SEARCH_FITS * self.work(degrees), _LEAST_SEARCH), SEARCH_WORK)

    def after_miss(self, degrees: Degrees, misses: Sequence[Candidate]) -> Degrees:
        """Raise both degrees together, unless the goal is plainly out of reach."""
        errors, top = [miss.error for miss in misses], max(degrees)
        stalled = len(errors) > 2 and errors[-1] > errors[-3] / 2
        if stalled and min(errors) < 4096 * EPS * self.scale:
            raise self._goal.missed(min(errors), rounding_cause(self.scale))
        higher = next_degree(top)
        while higher > top and self.work((higher, higher)) == math.inf:
            higher -= 1
        if higher < 1.1 * top or self._is_out_of_reach(errors, top):
            reached = max(min(errors), self.checked_error(misses[-1].series))
            cause = "and the limits for a fit in the plane do not allow enough"
            raise self._goal.missed(reached, f"at degrees {degrees}, {cause}")
        return higher, higher

    def _is_out_of_reach(self, errors: list[float], degree: int) -> bool:
        """Whether three times the recent rate of convergence would still miss at the limit."""
        # Until an oscillating f is resolved, its error is as large as f and shows no rate at all.
        if degree < 32 or len(errors) < 3 or errors[-1] > self.scale / 4:
            return False
        limit = degree
        while self.work((limit + 1, limit + 1)) < math.inf:
            limit += 1
        rate = math.log(errors[-3] / errors[-1]) / (degree / 2)
        return 3 * rate * (limit - degree) < math.log(errors[-1] / self._target)

    def at(self, degrees: Degrees) -> RidgeProblem:
        """The problem at fixed degrees, with one independent solve for each parity class."""
        unit, values, probes, probed = self._level(degrees)
        precise, strides = self._needs_svd(degrees), self._strides
        negligible = 1e-5 * self._target + 64 * EPS * self.scale
        bases = [
            chebvander(part, d) for part, d in zip((unit.real, unit.imag), degrees, strict=True)
        ]
        solved = []
        for parities in itertools.product(*map(range, np.minimum(strides, np.add(degrees, 1)))):
            where = tuple(
                slice(p, None, stride) for p, stride in zip(parities, strides, strict=True)
            )
            signs = np.outer([1, (-1) ** parities[0]], [1, (-1) ** parities[1]])
            signs = signs[: strides[0], : strides[1]]
            part = without_negligible(np.tensordot(signs / signs.size, values, 2), negligible)
            if part.any():
                x, y = (
                    basis[:, kept_orders] for basis, kept_orders in zip(bases, where, strict=True)
                )
                gram = _gram_eigensystem(unit, degrees, where, precise)
                if gram.left is None:
                    moments = chebyshev.along(x.T, y * (part / len(unit))[:, None], 0).ravel()
                    projected = chebyshev.along(gram.vectors.T, moments, 0)
                else:
                    projected = chebyshev.along(gram.left.T, part / math.sqrt(len(unit)), 0)
                solved.append((where, gram, projected))
        dtype = np.result_type(float, *(projected for *_, projected in solved))
        probes, probed = np.append(probes, self._trouble[0]), np.append(probed, self._trouble[1])
        across, up = chebvander(probes.real, degrees[0]), chebvander(probes.imag, degrees[1])

        def solve(ridge: float) -> np.ndarray:
            series = np.zeros(np.add(degrees, 1), dtype)
            for where, gram, projected in solved:
                flat = chebyshev.along(gram.vectors, projected / (gram.squares + ridge**2), 0)
                series[where] = flat.reshape(series[where].shape)
            return series

        def measure(series: np.ndarray) -> float:
            errors = np.abs(_evaluate(series, across, up) - probed)
            return _SEARCH_MARGIN * float(errors.max()) + 2 * rounding_floor(series)

        least = LEAST_RIDGE if precise else _NORMAL_EQUATIONS_RIDGE
        return RidgeProblem(
            solve, measure, self.scale, partial(priced, pricing=self._goal.pricing), least
        )

    def checked_error(self, series: np.ndarray) -> float:
        """The error from dense samples and a search round the worst, which are remembered."""
        unit, values = self._dense
        sizes = [4 * length + 8 for length in series.shape]
        if max(sizes) > _CHECK_SIZE:
            more = self._sampled(self._region.points(*sizes))
            unit, values = np.append(unit, more[0]), np.append(values, more[1])
        errors = _errors(series, unit, values)
        worst = [
            batch[errors[batch].argmax()]
            for batch in np.array_split(np.arange(len(unit)), min(64, len(unit)))
        ]
        worst.sort(key=lambda index: -errors[index])
        found = [(unit[worst], values[worst])]
        largest, floor = float(errors.max()), 2 * rounding_floor(series)

        def errors_at(points: np.ndarray) -> np.ndarray:
            z = self._region.center + self._region.radius * (points[0] + 1j * points[1])
            inside = self._region.contains(z)
            found.append(self._sampled(z[inside]))
            result = np.zeros(len(z))
            result[inside] = _errors(series, *found[-1])
            return result

        if largest > 8 * floor:
            starts = np.array([unit[worst[:4]].real, unit[worst[:4]].imag])
            largest = max(
                largest, error_search.climb(errors_at, starts, np.full(2, np.pi / _CHECK_SIZE))[0]
            )
        points, sampled = zip(self._trouble, found[0], found[-1], strict=True)
        self._trouble = np.concatenate(points), np.concatenate(sampled)
        return _FINAL_MARGIN * largest + floor + 2 * self._noise(largest)

    def _noise(self, largest: float) -> float:
        """Rounding in ``f`` is not smooth, so its largest sample may be well short of its sup."""
        return min(largest, 2 * self._sampler.precision * self.scale)

    def _sampled(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._region.to_unit(z), self._sampler(z)

    def _level(self, degrees: Degrees) -> tuple[np.ndarray, ...]:
        """Points and values to fit, then others to judge by. Similar degrees share them."""
        sizes = _sizes(degrees)
        if sizes not in self._levels:
            unit, images = self._region.mirrored_points(*sizes)
            probes = self._region.points(*(size * 3 // 2 + 1 for size in sizes))
            self._levels[sizes] = (unit, self._sampler(images), *self._sampled(probes))
        return self._levels[sizes]

    def _unknowns(self, degrees: Degrees) -> int:
        return math.prod(d // stride + 1 for d, stride in zip(degrees, self._strides, strict=True))

    def _needs_svd(self, degrees: Degrees) -> bool:
        if self._unknowns(degrees) <= _SMALL_SOLVE:
            return True
        wanted = self._target < 2 * _NORMAL_EQUATIONS_RIDGE * self.scale
        return wanted and self._work(degrees, True) <= _MOST_WORK

    def _work(self, degrees: Degrees, svd: bool) -> float:
        classes = math.prod(self._strides)
        points = (
            2 * math.prod(_sizes(degrees)) * len(self._region.cells) + self._region.isolated.size
        )
        unknowns = self._unknowns(degrees)
        solving = classes * 1.5e-10 * unknowns**3
        if svd:
            solving = 3 * solving + 2.5e-10 * points * unknowns**2
        return 0.002 + solving + points * (sum(degrees) + 2) * 1.5e-7


def _sizes(degrees: Degrees) -> Degrees:
    return tuple(4 * math.ceil(0.33 * degree + 1.25) for degree in degrees)


def _evaluate(series: np.ndarray, across: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The values from two bases. Real products make it quicker than ``chebyshev.at_points``."""
    if np.iscomplexobj(series):
        return _evaluate(series.real, across, up) + 1j * _evaluate(series.imag, across, up)
    x, y = across[:, : series.shape[0]].T, up[:, : series.shape[1]].T
    return np.einsum("kp,kp->p", series.T @ x, y)


def _errors(series: np.ndarray, unit: np.ndarray, values: np.ndarray) -> np.ndarray:
    errors = np.empty(len(unit))
    for start in range(0, len(unit), 4096):
        batch = slice(start, start + 4096)
        across = chebyshev.basis(unit[batch].real, series.shape[0] - 1)
        up = chebyshev.basis(unit[batch].imag, series.shape[1] - 1)
        errors[batch] = np.abs(_evaluate(series, across, up) - values[batch])
    return errors


@cached()
def _gram_eigensystem(
    unit: np.ndarray, degrees: Degrees, where: tuple[slice, ...], svd: bool
) -> _GramEigensystem:
    """For ``A``, the polynomials ``where`` at the points. It does not depend on ``f``."""
    i, j = (
        np.arange(degree + 1)[kept_orders]
        for degree, kept_orders in zip(degrees, where, strict=True)
    )
    x, y = chebvander(unit.real, 2 * degrees[0]), chebvander(unit.imag, 2 * degrees[1])
    if svd:
        matrix = (x[:, i, None] * y[:, None, j]).reshape(len(unit), -1) / math.sqrt(len(unit))
        left, singular, right = singular_triplets(matrix)
        return _GramEigensystem(singular**2, right, left * singular)
    # T_i T_k = (T_(i+k) + T_|i-k|)/2, so a small table of moments gives all of AᵀA.
    moments = x.T @ y / (4 * len(unit))
    half = moments[i[:, None] + i] + moments[abs(i[:, None] - i)]
    gram = half[:, :, j[:, None] + j] + half[:, :, abs(j[:, None] - j)]
    squares, vectors = np.linalg.eigh(gram.swapaxes(1, 2).reshape(i.size * j.size, -1))
    return _GramEigensystem(np.maximum(squares, 0), vectors, None)
