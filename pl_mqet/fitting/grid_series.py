"""The interpolant of ``f`` on one tensor Chebyshev grid, and measurements of its error."""

import functools
from collections.abc import Sequence

import numpy as np

from pl_mqet.fitting.sampling import error_search
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import Range, centre_and_half, from_unit, landmarks, to_unit
from pl_mqet.polynomials.truncation import denoised
from pl_mqet.support.limits import MAX_DEGREE, MAX_SINGLE_DEGREE
from pl_mqet.support.numbers import EPS

_SCATTERED = 64
_LINES = 24


class GridSeries:
    """Samples ``f`` at the extrema of ``T_n``, with one ``n`` from ``sizes`` for each variable.

    Attributes:
        series: The interpolant's coefficients, with rounding noise set to zero.
        scale: The largest size of ``f`` on the grid.
        noise: About how far rounding alone moves a value of ``f``.
        tails: For each axis, the largest coefficient of its top two degrees.
    """

    def __init__(self, sampler: Sampler, intervals: Sequence[Range], sizes: Sequence[int]) -> None:
        self._sampler, self._intervals, self.sizes = sampler, intervals, tuple(sizes)
        self._nodes = [chebyshev.extrema(size) for size in sizes]
        self._values = self._on_grid(self._nodes)
        self.scale = float(np.abs(self._values).max())
        series = chebyshev.series_of(self._values)
        magnitudes = np.abs(series)
        slabs = [magnitudes.swapaxes(0, axis) for axis in range(len(sizes))]
        self.tails = np.array([slab[-2:].max() if len(slab) > 1 else 0.0 for slab in slabs])
        unit = max(sampler.precision, *map(_grain, intervals))
        plateau = max(slab[len(slab) * 3 // 4 + 1 :].max(initial=0.0) for slab in slabs)
        is_noise = plateau <= max(4096 * EPS, 4 * unit) * self.scale
        self.series = denoised(series, max(2 * EPS * self.scale, 3 * plateau if is_noise else 0))
        self.noise = chebyshev.rounding_floor(self.series) * unit / EPS

    @functools.cached_property
    def most_degree(self) -> int:
        """The limit on each degree. It is higher for a single variable, if ``f`` is smooth.

        At a kink the coefficients fall by the same factor in each octave, so ten times the degree
        would buy little. Those of a smooth ``f`` fall ever faster.
        """
        if np.count_nonzero(self.sizes) != 1:
            return MAX_DEGREE
        sizes = np.abs(self.series).ravel()
        early, middle, late = (float(sizes[len(sizes) // part :].max()) for part in (8, 4, 2))
        falling = early > 1.5 * middle and late > self.noise
        rough = falling and middle / late < (early / middle) ** 1.3
        return MAX_DEGREE if rough else MAX_SINGLE_DEGREE

    def own_deviation(self, hopeless: float = np.inf) -> tuple[float, np.ndarray]:
        """The `deviation` of the interpolant itself."""
        error, point = self.deviation(self.series, hopeless=hopeless)
        if 1024 * self.noise < error <= hopeless:
            # The tip of a cusp hides among the interpolant's ripples, but stands out from a
            # shorter series.
            shorter = self.series[tuple(slice(size // 8 + 1) for size in self.sizes)]
            _, tip = self.deviation(shorter, suspect=point)
            at_tip = float(self._errors(self.series, tip[:, None])[0])
            if at_tip > error:
                return at_tip, tip
        return error, point

    def deviation(
        self, series: np.ndarray, *, suspect: np.ndarray | None = None, hopeless: float = np.inf
    ) -> tuple[float, np.ndarray]:
        """The largest ``|f - series|`` found on the grid, off it or near ``suspect``, and where.

        If the samples already show an error above ``hopeless``, no larger one is searched for.
        """
        on, between = series, series
        for axis, size in enumerate(self.sizes):
            on = chebyshev.at_extrema(on, size, axis)
            between = chebyshev.at_roots(between, max(size, 1), axis)
        midpoints, midpoint_values = self._between
        scattered, scattered_values = self._scattered
        errors = np.abs(chebyshev.at_points(series, list(scattered)) - scattered_values)
        found = [
            _largest(np.abs(on - self._values), self._nodes),
            _largest(np.abs(between - midpoint_values), midpoints),
            (float(errors.max()), scattered[:, errors.argmax()]),
        ]
        # Any excess over rounding may be the foot of a peak that lies between the samples.
        if 8 * self.noise < max(error for error, _ in found) <= hopeless:
            if suspect is not None:
                found.append((0.0, suspect))
            starts = np.stack([point for _, point in found], axis=1)
            reach = np.array([np.pi / size if size else 0.0 for size in self.sizes])
            found.append(error_search.climb(functools.partial(self._errors, series), starts, reach))
        return max(found, key=lambda pair: pair[0])

    def outlier(self) -> np.ndarray:
        """The node at which ``f`` is farthest from its mean."""
        return _largest(np.abs(self._values - self._values.mean()), self._nodes)[1]

    def jumps_at(self, point: np.ndarray, tolerance: float) -> bool:
        """Whether ``f`` changes near ``point`` faster than any allowed polynomial can follow.

        By Bernstein's inequality, one of degree ``d`` moves by ``d`` times its size in a radian.
        """
        count = self.most_degree // MAX_DEGREE
        steps = np.arange(-count, count + 1) / (2 * self.most_degree)
        moves = np.kron(np.eye(len(point)), steps)
        points = np.cos(np.arccos(np.clip(point, -1, 1))[:, None] + moves)
        lines = self._sampler(*map(from_unit, points, self._intervals)).reshape(len(point), -1)
        size = max(self.scale, float(np.abs(lines).max()))
        return bool(np.abs(np.diff(lines)).max() > 0.75 * size + 3 * tolerance)

    def errors_by_axis(self, point: np.ndarray) -> np.ndarray:
        """How far from ``f`` at ``point`` is interpolation along each axis alone."""
        errors = np.zeros(len(self.sizes))
        for axis, nodes in enumerate(self._nodes):
            line = list(point[:, None])
            line[axis] = np.append(nodes, point[axis])
            values = self._on_grid(line).ravel()
            estimate = chebyshev.at_points(chebyshev.series_of(values[:-1]), [line[axis][-1:]])
            errors[axis] = abs(estimate[0] - values[-1])
        return errors

    def error_on_lines(self, point: np.ndarray, axis: int, size: int) -> float:
        """The largest error of interpolation of degree ``size`` on lines along ``axis``.

        One line runs through ``point``, and the others near it or anywhere.
        """
        offsets = error_search.noise(len(point), _LINES) * np.geomspace(1e-3, 2, _LINES)
        lines = list(np.clip(point[:, None] + offsets, -1, 1)[:, None, :])
        values = []
        for nodes in (chebyshev.extrema(size), chebyshev.roots(3 * size)):
            lines[axis] = nodes[:, None]
            values.append(self._sampler(*map(from_unit, lines, self._intervals)))
        estimate = chebyshev.at_roots(chebyshev.series_along(values[0], 0), 3 * size, 0)
        return float(np.abs(estimate - values[1]).max())

    def located(self, point: np.ndarray) -> list[float]:
        """A point of [-1, 1]ⁿ in the units of the intervals."""
        return [float(x[0]) for x in map(from_unit, point[:, None], self._intervals)]

    def _errors(self, series: np.ndarray, points: np.ndarray) -> np.ndarray:
        values = self._sampler(*map(from_unit, points, self._intervals))
        return np.abs(chebyshev.at_points(series, list(points)) - values)

    def _on_grid(self, nodes: Sequence[np.ndarray]) -> np.ndarray:
        return self._sampler(*np.ix_(*map(from_unit, nodes, self._intervals)))

    @functools.cached_property
    def _between(self) -> tuple[list[np.ndarray], np.ndarray]:
        midpoints = [chebyshev.roots(max(size, 1)) for size in self.sizes]
        return midpoints, self._on_grid(midpoints)

    @functools.cached_property
    def _scattered(self) -> tuple[np.ndarray, np.ndarray]:
        """Random points; then each variable on its landmarks; then all of them on landmarks."""
        marks = [landmarks(interval) for interval in self._intervals]
        count = len(marks)
        joint = _SCATTERED if count > 1 else 0
        random = error_search.noise(count, _SCATTERED + sum(map(len, marks)) + joint)
        points = np.array(list(map(from_unit, random, self._intervals)))
        start = _SCATTERED
        for row, draws, axis_marks in zip(points, random, marks, strict=True):
            row[start : start + len(axis_marks)] = axis_marks
            start += len(axis_marks)
            if joint:
                row[-joint:] = axis_marks[((draws[-joint:] + 1) / 2 * len(axis_marks)).astype(int)]
        unit = np.clip(list(map(to_unit, points, self._intervals)), -1, 1)
        return unit, self._sampler(*points)


def _grain(interval: Range) -> float:
    """The spacing of floats in ``interval``, as a share of its half-width."""
    centre, half = centre_and_half(interval)
    return min(EPS * abs(centre) / half, 1e-8) if half else 0.0


def _largest(errors: np.ndarray, nodes: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
    index = np.unravel_index(errors.argmax(), errors.shape)
    return float(errors[index]), np.array([axis[i] for axis, i in zip(nodes, index, strict=True)])
