"""Write a polynomial on other intervals, or in powers about a point."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval
from numpy.polynomial.polynomial import polyval

from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.axes import ChebyshevAxis, chebyshev_axes
from pl_mqet.polynomials.chebyshev import rounding_floor
from pl_mqet.polynomials.intervals import Intervals, Range, centre_and_half, read_intervals
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    axes_of,
    fitted,
    in_long_double,
    on_axes,
    series_of,
    with_error,
    with_series,
)
from pl_mqet.polynomials.train import Series, Train, products_of_others
from pl_mqet.polynomials.truncation import denoised, resized, trimmed
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import EPS


def reexpand(polynomial: Polynomial, intervals: Intervals) -> Polynomial:
    """The same polynomial on other intervals, with the rounding of that added to its error."""
    series, ranges = series_of(polynomial), read_intervals(intervals, len(polynomial.degrees))
    if ranges == polynomial.intervals:
        return polynomial
    if isinstance(series, Train):
        train, error = _reexpanded_train(series, polynomial.intervals, ranges)
        return _on_intervals(polynomial, train, ranges, polynomial.error + error)
    if polynomial._monomials is not None and _reaches_beyond(ranges, polynomial.intervals):
        moved = Polynomial.from_monomials(polynomial._monomials, ranges)
        return fitted(moved.coefficients, ranges, rounding_floor(moved.coefficients))
    # Terms that cancel on the new intervals still leave their rounding behind.
    noise = (4 + 2 * sum(polynomial.degrees)) * np.abs(series)
    for axis, (old, new) in enumerate(zip(polynomial.intervals, ranges, strict=True)):
        degree = series.shape[axis] - 1
        if old == new or degree == 0:
            continue
        (old_centre, old_half), (centre, half) = map(centre_and_half, (old, new))
        nodes = (centre - old_centre + half * chebyshev.extrema(degree if half else 0)) / old_half
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.moveaxis(chebval(nodes, np.moveaxis(series, axis, 0)), -1, axis)
            reach = max(1.0, np.abs(nodes).max())
            # The slope, which grows as degree² near the ends, magnifies the nodes' own rounding.
            slopes = nodes * chebval(nodes, chebder(np.moveaxis(series, axis, 0)))
            noise = chebval(reach, np.moveaxis(noise, axis, 0)) + 2 * np.abs(slopes).max(axis=-1)
            noise = np.expand_dims(noise, axis)
        if not np.isfinite(values).all():
            raise InputError(
                f"The polynomial, of degree {degree} on {old}, is not finite on {new}: it "
                "overflows. Define it on intervals that cover the operator's range."
            )
        series = chebyshev.series_along(values, axis)
    clean = denoised(series, 4 * EPS * np.abs(series).sum())
    clean = resized(clean, [length - 1 for length in series.shape])
    error = polynomial.error + EPS * noise.sum() + np.abs(series - clean).sum()
    return _on_intervals(polynomial, clean, ranges, error)


def _on_intervals(
    polynomial: Polynomial, series: Series, intervals: Sequence[Range], error: float
) -> Polynomial:
    """The polynomial with ``series``, its Chebyshev axes moved onto ``intervals``."""
    axes = [
        axis if axis.interval == interval else ChebyshevAxis(interval)
        for axis, interval in zip(axes_of(polynomial), intervals, strict=True)
    ]
    return with_error(with_series(polynomial, series, axes), error)


def _reexpanded_train(
    train: Train, old: Sequence[Range], new: Sequence[Range]
) -> tuple[Train, float]:
    """Move each core as if its rows and columns were two more variables, which stay."""
    stay = [(-1.0, 1.0)] * 2
    moved = [
        reexpand(on_axes(core, chebyshev_axes([before, *stay])), [after, *stay])
        for core, before, after in zip(train.cores, old, new, strict=True)
    ]
    result = train._replace(cores=tuple(part.coefficients for part in moved))
    others = products_of_others(result.norms)
    return result, float(np.dot([part.error for part in moved], others))


def _reaches_beyond(new: Sequence[Range], old: Sequence[Range]) -> bool:
    wide = all(low < high for low, high in new)
    return wide and any(a < c or b > d for (a, b), (c, d) in zip(new, old, strict=True))


def taylor_coefficients(
    polynomial: Polynomial, center: complex, radius: float
) -> tuple[np.ndarray, float]:
    """The coefficients of the powers of ``(z − center) / radius``, and their rounding error."""
    monomial = polynomial._monomials is not None
    series = in_long_double(
        polynomial.coefficients if polynomial._monomials is None else polynomial._monomials
    )
    middle, half = (0.0, 1.0) if monomial else centre_and_half(polynomial.intervals[0])
    offset, slope = (center - middle) / (half or 1.0), radius / (half or 1.0)

    def times_x(powers: np.ndarray) -> np.ndarray:
        return offset * powers + slope * np.append(0, powers[:-1])

    # Horner's rule for monomials, and Clenshaw's for a Chebyshev series.
    current = later = np.zeros(len(series), dtype=np.clongdouble)
    with np.errstate(over="ignore", invalid="ignore"):
        for order in reversed(range(len(series))):
            step = times_x(current) if monomial else (2 if order else 1) * times_x(current) - later
            step[0] += series[order]
            current, later = step, current
        reach = abs(offset) + slope
        size = (
            polyval(reach, np.abs(series))
            if monomial
            else chebval(math.hypot(reach, 1), np.abs(series))
        )
        powers = current.astype(complex)
        error = len(series) * float(np.finfo(np.longdouble).eps * size) + 2 * rounding_floor(powers)
    return trimmed(powers), float(error)
