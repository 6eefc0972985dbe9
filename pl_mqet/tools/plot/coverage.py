"""Choose the points at which a polynomial is drawn, and those at which ``f`` may be called."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pl_mqet.domains.arcs import Arcs
from pl_mqet.domains.region import Region
from pl_mqet.domains.sets import Domain
from pl_mqet.domains.subintervals import Subintervals, subintervals_within
from pl_mqet.polynomials.intervals import Range
from pl_mqet.polynomials.polynomial import Polynomial, is_power_series

# How many dots are drawn along a part of a domain that is too thin for pixels, such as a line.
_MARKS = 65


class Coverage(NamedTuple):
    """A domain in two dimensions, with each point held as ``x + iy``.

    Attributes:
        pixels: A regular grid over the polynomial's whole box, in rows of equal ``y``.
        inside: Which pixels lie in the domain.
        marks: Points on the parts of the domain that are too thin for pixels.
        outline: Curves that bound the domain.
    """

    pixels: np.ndarray
    inside: np.ndarray
    marks: np.ndarray
    outline: list[np.ndarray]


def domain_subintervals(polynomial: Polynomial) -> list[Subintervals]:
    """The intervals and points on which each real variable was fitted."""
    return list(map(subintervals_within, polynomial.domain, polynomial.intervals))


def widened(interval: Range) -> Range:
    """The interval, or one around it if it is a single point, so that it can be an axis."""
    low, high = interval
    margin = 0.0 if low < high else abs(low) / 2 or 1.0
    return low - margin, high + margin


def cover_box(intervals: Sequence[Range], pieces: Sequence[Subintervals], degree: int) -> Coverage:
    """Where to draw a polynomial of two real variables, whose domains are ``pieces``."""
    pixels = _pixels(intervals, degree)
    inside = _within(pixels.real, pieces[0]) & _within(pixels.imag, pieces[1])
    xs, ys = (
        np.concatenate(
            [np.linspace(a, b, max(_MARKS // len(axis_pieces), 2)) for a, b in axis_pieces]
        )
        for axis_pieces in pieces
    )
    points = np.add.outer(np.unique(xs), 1j * np.unique(ys)).ravel()
    outline = [
        np.array([a, b, b, a, a]) + 1j * np.array([c, c, d, d, c])
        for a, b in pieces[0]
        for c, d in pieces[1]
        if a < b and c < d
    ]
    return _covered(pixels, inside, points, outline)


def cover_plane(polynomial: Polynomial) -> Coverage:
    """The coverage of a polynomial of one complex variable: where in the plane it was fitted."""
    intervals = polynomial.intervals
    if is_power_series(polynomial):
        intervals = polynomial.domain.real_range(), polynomial.domain.imag_range()
    (left, right), (bottom, top) = intervals
    centre, size = complex(left + right, bottom + top) / 2, math.hypot(right - left, top - bottom)
    region = polynomial.domain
    pixels = _pixels(intervals, max(polynomial.degrees))
    if isinstance(region, Arcs):
        curves = region.outline()
        return Coverage(pixels, np.zeros(pixels.shape, bool), np.concatenate(curves), curves)
    if isinstance(region, Domain):
        region = Region(centre, size or 1.0, None, region)
    if not size:  # The region of a multiple of the identity has a little width that is not real.
        point = centre if region.contains(centre) else region.nearest(centre)
        return Coverage(pixels, np.zeros(pixels.shape, bool), np.array([point]), [])
    points = region.points(_MARKS // 2, _MARKS // 2)
    return _covered(pixels, region.contains(pixels), points, region.outline())


def _pixels(intervals: Sequence[Range], degree: int) -> np.ndarray:
    """A grid over the box, fine enough to show the ripples of a polynomial of this degree."""
    count = min(max(4 * degree, 200), 500) + 1
    x, y = (np.linspace(*widened(interval), count) for interval in intervals)
    return x + 1j * y[:, None]


def _within(values: np.ndarray, pieces: Subintervals) -> np.ndarray:
    """Which of ``values`` lie in one of the sorted ``pieces``."""
    lows, highs = np.transpose(pieces)
    return (values >= lows[0]) & (values <= highs[np.searchsorted(lows, values, "right") - 1])


def _covered(
    pixels: np.ndarray, inside: np.ndarray, points: np.ndarray, outline: list[np.ndarray]
) -> Coverage:
    """Keep the pixels that form areas, and mark those of ``points`` that lie far from any."""
    inside = ndimage.binary_opening(inside, np.ones((2, 2)))
    near = ndimage.binary_dilation(inside, iterations=3)
    offset, span, last = points - pixels[0, 0], pixels[-1, -1] - pixels[0, 0], len(pixels) - 1
    rows, columns = (
        np.clip(np.rint(last * fraction), 0, last).astype(int)
        for fraction in (offset.imag / span.imag, offset.real / span.real)
    )
    return Coverage(pixels, inside, np.unique(points[~near[rows, columns]]), outline)
