"""Piecewise polynomials on a product of domains.

Along each axis, the Chebyshev coefficients on each piece are stacked one after another.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.interpolation import interpolate
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import Range
from pl_mqet.polynomials.truncation import trimmed
from pl_mqet.support import limits
from pl_mqet.support.errors import ToleranceError

Lengths = tuple[int, ...]

# The most values that one estimate of a sup norm may take.
_SUP_POINTS = 2**21


@dataclass(frozen=True)
class Piecewise:
    """A piecewise polynomial within ``error`` of ``f``, with ``lengths[axis][piece]`` terms."""

    stacked: np.ndarray
    lengths: tuple[Lengths, ...]
    error: float

    def resized(self, lengths: Sequence[Lengths]) -> np.ndarray:
        """The stacked coefficients, with every piece cut or padded to ``lengths``."""
        return restacked(self.stacked, self.lengths, lengths)


def fit_piecewise(sampler: Sampler, pieces: Sequence[Subintervals], goal: Goal) -> Piecewise:
    """Fit ``f`` on each cell separately, in the same way as on a whole box."""
    if all(low == high for axis_pieces in pieces for low, high in axis_pieces):
        points = [[low for low, _ in axis_pieces] for axis_pieces in pieces]
        _require_cells(pieces, limits.MAX_SCALAR_SAMPLES)
        return Piecewise(
            sampler(*np.ix_(*points)), tuple((1,) * len(axis_pieces) for axis_pieces in pieces), 0.0
        )
    _require_cells(pieces, limits.MAX_DOMAIN_CELLS)
    cells = {
        index: _fit_cell(
            sampler, [axis_pieces[i] for axis_pieces, i in zip(pieces, index, strict=True)], goal
        )
        for index in itertools.product(*(range(len(axis_pieces)) for axis_pieces in pieces))
    }
    lengths = [[1] * len(axis_pieces) for axis_pieces in pieces]
    for index, (series, _) in cells.items():
        for axis_lengths, piece, length in zip(lengths, index, series.shape, strict=True):
            axis_lengths[piece] = max(axis_lengths[piece], length)
    shape = [sum(axis_lengths) for axis_lengths in lengths]
    what = "The number of coefficients of f on domain"
    limits.require_within(math.prod(shape), limits.MAX_SAMPLES, what, "Use fewer pieces.")
    stacked = np.zeros(shape, np.result_type(*{series.dtype for series, _ in cells.values()}))
    starts = [_starts(axis_lengths) for axis_lengths in lengths]
    for index, (series, _) in cells.items():
        corner = [axis_starts[piece] for axis_starts, piece in zip(starts, index, strict=True)]
        stacked[tuple(slice(c, c + n) for c, n in zip(corner, series.shape, strict=True))] = series
    return Piecewise(stacked, tuple(map(tuple, lengths)), max(error for _, error in cells.values()))


def _require_cells(pieces: Sequence[Subintervals], limit: int) -> None:
    what = "The number of cells (products of intervals and points) in domain"
    limits.require_within(math.prod(map(len, pieces)), limit, what, "Cover Points by an Interval.")


def _fit_cell(sampler: Sampler, cell: Sequence[Range], goal: Goal) -> tuple[np.ndarray, float]:
    if goal.degrees is not None:
        # Well past the degrees asked for, so that the stand-in's error is the lesser one.
        extra = 32 if len(cell) <= 3 else 2
        finer = tuple(d + min(d, 8 * extra) + extra for d in goal.degrees)
        series, error = interpolate(sampler, cell, replace(goal, degrees=finer))
        return trimmed(series), error
    try:
        return interpolate(sampler, cell, replace(goal, target=goal.target / 20))
    except ToleranceError:
        return interpolate(sampler, cell, replace(goal, target=goal.target / 2))


def restacked(stacked: np.ndarray, old: Sequence[Lengths], new: Sequence[Lengths]) -> np.ndarray:
    """Cut or pad the coefficients on each piece from ``old`` lengths to ``new``."""
    for axis, (before, after) in enumerate(zip(old, new, strict=True)):
        if before != after:
            power = np.arange(sum(after)) - np.repeat(_starts(after), after)
            kept = power < np.repeat(before, after)
            source = (np.repeat(_starts(before), after) + power) * kept
            stacked = (stacked.swapaxes(-1, axis)[..., source] * kept).swapaxes(-1, axis)
    return stacked


def sup_norm(stacked: np.ndarray, lengths: Sequence[Lengths]) -> float:
    """An upper bound on the size of a piecewise polynomial."""
    sums = np.abs(stacked)
    for axis, axis_lengths in enumerate(lengths):
        sums = np.add.reduceat(sums, _starts(axis_lengths), axis)
    curved = [axis for axis, axis_lengths in enumerate(lengths) if max(axis_lengths) > 1]
    oversampling = {1: 8, 2: 3}.get(len(curved), 2)
    if stacked.size * oversampling ** len(curved) > _SUP_POINTS:
        return float(sums.max())
    for axis in curved:
        blocks = np.split(stacked, _starts(lengths[axis])[1:], axis)
        stacked = np.concatenate([_on_fine_grid(b, oversampling, axis) for b in blocks], axis)
    # Between m roots, a polynomial of degree n exceeds its values by at most 1/cos(πn/2m).
    between = math.cos(math.pi / (2 * oversampling)) ** -len(curved)
    return float(min(sums.max(), between * np.abs(stacked).max()))


def _on_fine_grid(block: np.ndarray, oversampling: int, axis: int) -> np.ndarray:
    degree = block.shape[axis] - 1
    if degree == 0:
        return block
    return chebyshev.at_roots(block, scipy.fft.next_fast_len(oversampling * degree, True), axis)


def _starts(lengths: Sequence[int]) -> np.ndarray:
    return np.cumsum(lengths) - lengths
