"""Look at ``f`` all over its domain without fitting it: how large it is, and how much it varies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pl_mqet.domains.region import Region
from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.fitting.sampling.spot_check import values_or_nan
from pl_mqet.polynomials.chebyshev import extrema
from pl_mqet.polynomials.intervals import from_unit, landmarks

_POINTS = 512
_POINTS_ON_A_LINE = 1024
_POINTS_ACROSS_A_REGION = 24

Axes = tuple[int, ...]
"""The coordinates of one operator's eigenvalues: one real number or angle, or two parts."""


class Survey(ABC):
    """Samples of ``f`` at fixed points of its domain, in real coordinates.

    Attributes:
        points: One row for each coordinate, and one column for each point.
        values: Those of ``f`` there. Points at which it is undefined are left out.
        has_gaps: Whether many were. A few are no sign of trouble, as with ``sin(x) / x`` at 0.
        half_widths: Half the extent of the domain along each coordinate.
    """

    def __init__(self, sampler: Sampler, points: np.ndarray) -> None:
        self.sampler = sampler
        self.half_widths = np.ptp(points, axis=1) / 2
        values = self.at(points)
        defined = np.isfinite(values)
        self.points, self.values = points[:, defined], values[defined]
        self.has_gaps = bool(defined.mean() < 0.99)

    def at(self, points: np.ndarray) -> np.ndarray:
        """The values of ``f`` at these columns, with NaN where it is undefined."""
        return values_or_nan(self.sampler, *points)

    @abstractmethod
    def contains(self, points: np.ndarray) -> np.ndarray:
        """Tell which columns lie in the domain."""

    @property
    def size(self) -> float:
        """The largest ``|f|`` among the samples."""
        return float(np.abs(self.values).max(initial=0.0))

    def largest_value(self) -> float:
        """The largest ``|f|`` that a search finds. It is never above the true one."""
        return self.size

    def variation(self, axes: Axes) -> float:
        """About the most that ``f`` changes when only these coordinates do."""
        if not self.values.size:
            return 0.0
        if len(axes) == len(self.points):
            return float(max(np.ptp(self.values.real), np.ptp(self.values.imag)))
        moved = self.points.copy()
        moved[list(axes)] = np.roll(moved[list(axes)], 1, axis=1)
        return float(np.nanmax(np.abs(self.at(moved) - self.values), initial=0.0))


class BoxSurvey(Survey):
    """A function of real coordinates, each of which lies in its own ``pieces``."""

    def __init__(self, f: Callable[..., Any], pieces: Sequence[Subintervals]) -> None:
        self.pieces = [np.array(axis_pieces) for axis_pieces in pieces]
        rng, rows = np.random.default_rng(0), []
        for axis_pieces in self.pieces:
            low, high = axis_pieces[rng.integers(len(axis_pieces), size=_POINTS)].T
            # A fit errs most at the ends of a piece, so points crowd there, and some are on them.
            fractions = (1 - np.cos(np.pi * np.clip(rng.uniform(-0.1, 1.1, _POINTS), 0, 1))) / 2
            rows.append(np.clip(low + fractions * (high - low), low, high))
        super().__init__(Sampler(f), np.array(rows))

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Tell which columns lie in a piece along every coordinate."""
        return np.all([self._within(axis, row) for axis, row in enumerate(points)], axis=0)

    def _within(self, axis: int, values: np.ndarray) -> np.ndarray:
        lows, highs = self.pieces[axis].T
        place = np.searchsorted(lows, values, side="right") - 1
        return (place >= 0) & (values <= highs[place])

    def largest_value(self) -> float:
        """Climb from the best sample, along one coordinate at a time."""
        if not self.values.size:
            return 0.0
        best, largest = self.points[:, np.abs(self.values).argmax()], self.size
        sweeps = 2 if len(self.pieces) > 1 else 1
        for axis in [*range(len(self.pieces))] * sweeps:
            line = self._line(axis)
            points = np.repeat(best[:, None], len(line), axis=1)
            points[axis] = line
            sizes = np.nan_to_num(np.abs(self.at(points)))
            if sizes.max() > largest:
                best, largest = points[:, sizes.argmax()], float(sizes.max())
        return largest

    def _line(self, axis: int) -> np.ndarray:
        ends = self.pieces[axis].ravel()
        hull = float(ends[0]), float(ends[-1])
        grid = from_unit(extrema(_POINTS_ON_A_LINE), hull)
        line = np.unique(np.concatenate([ends, grid, landmarks(hull)]))
        return line[self._within(axis, line)]


class PlaneSurvey(Survey):
    """A function of one complex number in a ``region``. Its two parts are the coordinates."""

    def __init__(self, f: Callable[..., Any], region: Region) -> None:
        self.region = region
        z = region.points(_POINTS_ACROSS_A_REGION, _POINTS_ACROSS_A_REGION)
        super().__init__(Sampler(f, plane=True), np.array([z.real, z.imag]))

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Tell which columns lie in the region."""
        return self.region.contains(points[0] + 1j * points[1])
