"""Expand a family of functions in the Chebyshev polynomials whose moments are measured.

All members share one grid and one cosine transform. That is a linear map, so the coefficients of a
traced family keep their gradient. Each member is held to a tolerance of its own.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.actions.linear_maps import differentiable
from pl_mqet.encodings.tracing.ladder import floor_beside
from pl_mqet.fitting.goal import DEFAULT_RTOL, rounding_cause
from pl_mqet.fitting.interpolation import round_up
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import (
    Range,
    centre_and_half,
    from_unit,
    to_unit,
)
from pl_mqet.polynomials.truncation import truncated
from pl_mqet.support.errors import ToleranceError, warn
from pl_mqet.support.limits import MAX_DEGREE, require_within
from pl_mqet.support.numbers import precision_of
from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import frozen, is_traced, library, nan_unless, times
from pl_mqet.tools.moments.families import Family
from pl_mqet.tools.moments.ranges import Ranges

MAX_FAMILY_SAMPLES = 2**25
"""Values of all members of a family on one grid."""

# The shares of tol. Degrees are chosen with room to spare, so that a part of the same family,
# which is sampled on another grid, is never refused.
_DROPPED_WHEN_CHOSEN, _DROPPED_AT_MOST = 0.5, 0.75
# What lies beyond a grid is taken to be this many times the top quarter of its coefficients.
_ALIASING = 4
# The first grid decides how narrow a peak can be and still be seen.
_FIRST_POINTS, _FIRST_SAMPLES = 2**12, 2**19
_MOST_PROBES, _MOST_PROBE_ENTRIES = 2**14, 2**22
_WORST_SLOPE_ERROR = 1e-3
# The tolerance of a function that is zero on the whole grid. Single precision holds it too.
_TINY = 1e-30

_FOR_A_JUMP = (
    "Smooth any jump; or for one between eigenvalues, such as n == 2, pass the polynomial of "
    "mq.fit(f, m.intervals, domain=…), with mq.Points for those eigenvalues."
)


class Expansion(NamedTuple):
    """A family as polynomials. The first axis of each field runs over its members.

    Attributes:
        coefficients: With an axis for each operator, as the moments have.
        error: A bound on the distance of the polynomial of the blocks from the true function.
        is_rounded: Whether rounding has made the error larger than the default ``tol``.
    """

    coefficients: Any
    error: Any
    is_rounded: Any


def expand(family: Family, ranges: Ranges, degrees: Sequence[int] | None = None) -> Expansion:
    """The expansion up to ``degrees``; a refusal, or under ``jit`` NaN, if that misses ``tol``."""
    grid = _resolving_grid(family, ranges, degrees or [0] * len(ranges.intervals))
    degrees = degrees or grid.least_degrees()
    kept = (slice(None), *(slice(degree + 1) for degree in degrees))
    coefficients = grid.series[kept]
    is_dropped = np.ones(grid.series.shape[1:])
    is_dropped[kept[1:]] = 0
    fits = _weighted_sum(grid.demands, is_dropped) <= _DROPPED_AT_MOST
    if not is_traced(fits) and not fits.all():
        raise _too_few_degrees(grid, degrees, is_dropped, fits)
    missed = _missed_at_probes(grid, coefficients)
    if is_traced(fits):
        holds = fits & (missed <= grid.tolerances) & (grid.tails.max(0) <= 1 - _DROPPED_AT_MOST)
        coefficients = nan_unless(holds.reshape((-1, *[1] * len(degrees))), coefficients)
    # T_k magnifies an error in a block by at most k².
    orders = np.indices(is_dropped.shape, sparse=True)
    magnified = sum(shift * orders[axis] ** 2 for axis, shift in enumerate(ranges.shifts))
    error = _weighted_sum(grid.sizes, is_dropped + magnified) + grid.rounding
    is_rounded = grid.rounding > ranges.tol
    return Expansion(coefficients, error, is_rounded)


class _Grid:
    """The interpolants of a family on one grid, with ``lengths[k] + 1`` points along axis ``k``.

    Attributes:
        series: The coefficients, behind an axis of members.
        sizes: Their present sizes, or zero where that is only rounding.
        largest, rounding, tolerances: The largest value, its rounding error and the error to reach,
            for each member.
    """

    def __init__(self, family: Family, ranges: Ranges, lengths: Sequence[int]) -> None:
        self.family, self.ranges, self.lengths = family, ranges, lengths
        nodes = map(from_unit, map(chebyshev.extrema, lengths), ranges.intervals)
        mesh = np.meshgrid(*nodes, indexing="ij")
        values = family.values([axis.ravel() for axis in mesh]).reshape((-1, *mesh[0].shape))
        self.series = _cosine_transform(values)

        present = frozen(values)
        xp = library(present)
        self.largest = abs(present).reshape((family.size, -1)).max(1)
        precision = max(family.precision, precision_of(present))
        noise = 2 * precision * (self.largest + _change_by_offsets(present, ranges.intervals))
        self.rounding = 16 * noise
        sizes = abs(frozen(self.series))
        self.sizes = sizes * (sizes > self._by_member(noise))
        asked = ranges.tol
        if ranges.is_default:
            asked = xp.minimum(asked, DEFAULT_RTOL * self.largest)
        self.tolerances = xp.maximum(asked, self.rounding) + _TINY * (self.largest == 0)
        if not (ranges.is_default or is_traced(present)) and self.rounding.max() > ranges.tol:
            raise ToleranceError(
                f"Cannot fit {family.name} to tol={ranges.tol:g}: the error reached is "
                f"{self.rounding.max():.2g}, {rounding_cause(self.largest.max())}. Raise tol, "
                "leave it out, or scale the function down."
            )

    def _by_member(self, numbers: Any) -> Any:
        return numbers.reshape((-1, *[1] * len(self.lengths)))

    @cached_property
    def demands(self) -> Any:
        """The share of its member's tolerance that dropping each coefficient would use up."""
        shares = self.sizes / self._by_member(self.tolerances)
        demands, orders = shares, np.indices(self.sizes.shape[1:], sparse=True)
        for axis in self.ranges.moving:
            # The slope of T_k is at most k². That of f is held to tol, and to its own size.
            variation = self._variation(axis)
            allowed = self._by_member(_WORST_SLOPE_ERROR * variation + (variation == 0))
            demands = demands + orders[axis] ** 2 * library(shares).maximum(
                shares, self.sizes / allowed
            )
        return demands

    def _variation(self, axis: int) -> Any:
        """For each member, its largest coefficient among those that vary along ``axis``."""
        varies = np.indices(self.sizes.shape[1:], sparse=True)[axis] > 0
        return (self.sizes * varies).reshape((self.family.size, -1)).max(1)

    @cached_property
    def tails(self) -> Any:
        """For each axis and member, the share of the tolerance that may lie beyond the grid."""
        orders = np.indices(self.sizes.shape[1:], sparse=True)
        is_high = [order > 0.75 * n for order, n in zip(orders, self.lengths, strict=True)]
        sums = [_weighted_sum(self.demands, mask) for mask in is_high]
        return _ALIASING * len(sums) * library(*sums).stack(sums)

    def least_degrees(self) -> list[int]:
        """Low degrees that serve all members."""
        return [n - 1 for n in truncated(self.demands.max(0), _DROPPED_WHEN_CHOSEN).shape]

    def warn_of_hidden_slope(self) -> None:
        """Warn if a traced operator's range is so narrow that rounding spoils its gradient."""
        for axis in self.ranges.moving:
            _, half = centre_and_half(self.ranges.intervals[axis])
            is_flat = (self._variation(axis) < 1e3 * self.rounding).all()
            if half < 1e-6 * floor_beside(0.0) and is_flat:
                warn(
                    f"Over the range of operators[{axis}], of radius {half:.2g}, rounding hides "
                    f"the slope of {self.family.name}, so a gradient may be wrong. Widen it by "
                    "BlockEncoding.from_operator(op, bound=...)."
                )


def _change_by_offsets(values: Any, intervals: Sequence[Range]) -> Any:
    """About how far each member moves for a relative change of 1 in arguments far from zero.

    The rounding of such an argument is a large share of its range.
    """
    change = 0.0
    for axis, (centre, half) in enumerate(map(centre_and_half, intervals), start=1):
        if abs(centre) > half > 0:
            lines = library(values).moveaxis(values, axis, -1)
            spread = abs(lines - lines[..., :1]).reshape((len(values), -1)).max(1)
            change = change + spread * abs(centre) / half
    return change


def _cosine_transform(values: Any) -> Any:
    """The coefficients that interpolate values at ``extrema``, along all axes but the first."""
    along_rows = partial(chebyshev.series_along, axis=0)
    transform = differentiable(along_rows, along_rows, is_real=True)  # Its matrix is symmetric.
    for axis in range(1, values.ndim):
        moved = library(values).moveaxis(values, axis, 0)
        series = transform(moved.reshape((moved.shape[0], -1))).reshape(moved.shape)
        values = library(series).moveaxis(series, 0, axis)
    return values


def _weighted_sum(array: Any, weights: Any) -> Any:
    """For each member, the sum of its entries times ``weights``."""
    flat = np.broadcast_to(weights, array.shape[1:]).astype(float).ravel()
    return array.reshape((len(array), -1)) @ flat


def _resolving_grid(family: Family, ranges: Ranges, degrees: Sequence[int]) -> _Grid:
    """A grid well above ``degrees``, refined until it resolves each member that can be read."""
    is_wide = [low < high for low, high in ranges.intervals]
    points = min(_FIRST_POINTS, _FIRST_SAMPLES / family.size)
    first = max(points ** (1 / max(sum(is_wide), 1)) / 1.4, 4)
    lengths = [
        round_up(max(first, 1.4 * degree + 2)) if wide else 0
        for degree, wide in zip(degrees, is_wide, strict=True)
    ]
    what = f"The number of samples of {family.name}"
    remedy = "Pass fewer functions at a time, or raise tol."
    require_within(_samples(family, lengths), MAX_FAMILY_SAMPLES, what, remedy)
    with progress(f"Fitting {family.name}") as report:
        while True:
            report(f"{_samples(family, lengths):,} samples")
            grid = _Grid(family, ranges, lengths)
            if is_traced(grid.tails):
                return grid
            is_coarse = grid.tails.max(1) > 1 - _DROPPED_AT_MOST
            if not is_coarse.any():
                grid.warn_of_hidden_slope()
                return grid
            finer = [2 * n if coarse else n for n, coarse in zip(lengths, is_coarse, strict=True)]
            if max(finer) > 4 * MAX_DEGREE or _samples(family, finer) > MAX_FAMILY_SAMPLES:
                worst = int(grid.tails.max(0).argmax())
                raise ToleranceError(
                    f"Cannot fit {_member(family, worst)} to tol={grid.tolerances[worst]:.2g}: it "
                    f"needs degrees of about {_shown(lengths)} or more, and a finer grid is past "
                    f"the limits. {remedy} {_FOR_A_JUMP}"
                )
            lengths = finer


def _samples(family: Family, lengths: Sequence[int]) -> int:
    return family.size * math.prod(length + 1 for length in lengths)


def _missed_at_probes(grid: _Grid, coefficients: Any) -> Any:
    """For each member, its fit's largest error at the probes; a refusal, if that is past tol."""
    ranges, family, present = grid.ranges, grid.family, frozen(coefficients)
    entries_for_a_point = max(math.prod(present.shape[1:]), family.size)
    points = ranges.probes[:, : min(_MOST_PROBE_ENTRIES // entries_for_a_point + 1, _MOST_PROBES)]
    basis = np.ones((points.shape[1], 1))
    for x, interval, length in zip(points, ranges.intervals, present.shape[1:], strict=True):
        orders = chebyshev.basis(np.clip(to_unit(x, interval), -1, 1), length - 1)
        basis = (basis[:, :, None] * orders[:, None, :]).reshape(len(x), -1)
    fitted = times(present.reshape((family.size, -1)), basis.T)
    # A sum of many terms, each with its own rounding, is less exact than one sample.
    slack = grid.rounding * math.sqrt(basis.shape[1])
    errors = abs(fitted - frozen(family.values(list(points)))) - slack[:, None]
    if not is_traced(errors) and (excess := errors / grid.tolerances[:, None]).max() > 1:
        member, place = np.unravel_index(excess.argmax(), excess.shape)
        raise ToleranceError(
            f"Cannot fit {_member(family, int(member))} to tol={grid.tolerances[member]:.2g}: the "
            f"error reached is {errors[member, place]:.2g} at "
            f"({', '.join(f'{x:.6g}' for x in points[:, place])}), where it has a spike or a jump. "
            f"{_FOR_A_JUMP}"
        )
    return errors.max(1)


def _too_few_degrees(
    grid: _Grid, degrees: Sequence[int], is_dropped: np.ndarray, fits: np.ndarray
) -> ToleranceError:
    errors = _weighted_sum(grid.sizes, is_dropped)
    worst = int(np.where(fits, -1, errors / grid.tolerances).argmax())
    needed = np.maximum(grid.least_degrees(), degrees).tolist()
    slope = ", with its slope for the gradient" if grid.ranges.moving else ""
    return ToleranceError(
        f"The moments go up to degree {_shown(degrees)}, which cannot fit "
        f"{_member(grid.family, worst)} to tol={grid.tolerances[worst]:.2g}{slope}: the error may "
        f"reach {errors[worst]:.2g}. It needs degree={_shown(needed)}. Measure the moments with "
        "that, with the function among functions=, or with a larger tol."
    )


def _member(family: Family, index: int) -> str:
    if not family.shape:
        return family.name
    return f"{family.name}{[int(k) for k in np.unravel_index(index, family.shape)]}"


def _shown(degrees: Sequence[int]) -> int | tuple[int, ...]:
    return degrees[0] if len(degrees) == 1 else tuple(degrees)
