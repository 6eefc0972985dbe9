"""Tensor Chebyshev series on [-1, 1]: nodes, transforms and evaluation."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.fft
from numpy.polynomial.chebyshev import chebval, chebvander

from pl_mqet.support.cache import cached
from pl_mqet.support.numbers import EPS

Basis = Callable[[np.ndarray], np.ndarray]
"""Gives, in a row for each point, the functions that the coefficients of one axis multiply."""

# Entries of the largest temporary array in an evaluation.
_BLOCK = 2**20
# Up to this many coefficients and points, a matrix product is quicker than a transform.
_SHORT_SERIES, _SHORT_GRID = 32, 512
_LONG_SERIES = 512


def extrema(degree: int) -> np.ndarray:
    """The ``degree + 1`` points ``cos(πl/degree)``, exactly symmetric about 0."""
    return np.sin(np.pi * np.arange(degree, -degree - 1, -2) / (2 * max(degree, 1)))


def roots(count: int) -> np.ndarray:
    """The points ``cos(π(l + ½)/count)``, which lie between those of ``extrema(count)``."""
    return np.sin(np.pi * np.arange(count - 1, -count, -2) / (2 * count))


def basis(points: np.ndarray, degree: int) -> np.ndarray:
    """The matrix of ``T_k(points[i])``, with a row for each point."""
    if points.size <= 512 and _in_unit_interval(points):
        return np.cos(np.arccos(points)[:, None] * np.arange(degree + 1))
    return chebvander(points, degree)


@cached(2**24)
def _basis_on(nodes: Callable[[int], np.ndarray], size: int, degree: int) -> np.ndarray:
    return basis(nodes(size), degree)


def along(matrix: np.ndarray, tensor: np.ndarray, axis: int) -> np.ndarray:
    """Apply the real ``matrix`` to one axis of a double-precision ``tensor``."""
    moved = np.ascontiguousarray(tensor.swapaxes(0, axis))
    flat = moved.reshape(len(moved), -1)
    # Viewing complex entries as pairs spares a complex copy of the matrix.
    product = (matrix @ flat.view(float)).view(flat.dtype)
    return product.reshape(len(matrix), *moved.shape[1:]).swapaxes(0, axis)


def series_along(values: np.ndarray, axis: int) -> np.ndarray:
    """Turn values at ``extrema`` along one axis into the coefficients that interpolate them."""
    degree = values.shape[axis] - 1
    if degree == 0:
        return values.copy()
    series = scipy.fft.dct(values * (1 / degree), type=1, axis=axis, overwrite_x=True)
    series.swapaxes(0, axis)[::degree] /= 2
    return series


def series_of(values: np.ndarray) -> np.ndarray:
    """The coefficients that interpolate values on a tensor grid of ``extrema``."""
    for axis in range(values.ndim):
        values = series_along(values, axis)
    return values


def at_roots(series: np.ndarray, count: int, axis: int) -> np.ndarray:
    """Evaluate one axis, of at most ``count + 1`` coefficients, at ``roots(count)``."""
    if series.shape[axis] <= _SHORT_SERIES and count <= _SHORT_GRID:
        return along(_basis_on(roots, count, series.shape[axis] - 1), series, axis)
    halved = series / 2
    halved.swapaxes(0, axis)[0] *= 2
    return scipy.fft.dct(halved, type=3, n=count, axis=axis, overwrite_x=True)


def at_extrema(series: np.ndarray, degree: int, axis: int) -> np.ndarray:
    """Evaluate one axis, of at most ``degree + 1`` coefficients, at ``extrema(degree)``."""
    if series.shape[axis] <= _SHORT_SERIES and degree <= _SHORT_GRID:
        return along(_basis_on(extrema, degree, series.shape[axis] - 1), series, axis)
    halved = series / 2
    halved.swapaxes(0, axis)[::degree] *= 2
    return scipy.fft.dct(halved, type=1, n=degree + 1, axis=axis, overwrite_x=True)


def at_points(series: np.ndarray, coordinates: Sequence[np.ndarray]) -> np.ndarray:
    """Evaluate at scattered points, given as one flat array for each variable."""
    count = len(coordinates[0])
    if series.ndim == 1 and len(series) > _LONG_SERIES and _in_unit_interval(coordinates[0]):
        return _long_series_at(series, coordinates[0])
    if series.ndim == 1 and count > 128:
        return chebval(coordinates[0], series)
    bases = [functools.partial(basis, degree=length - 1) for length in series.shape]
    return in_bases(series, bases, coordinates)


def in_bases(
    series: np.ndarray, bases: Sequence[Basis], points: Sequence[np.ndarray]
) -> np.ndarray:
    """Evaluate at scattered points a series whose axes are in any ``bases``."""
    parts = [np.zeros(0, series.dtype)]
    step = max(1, _BLOCK // max(series.size // len(series), *series.shape))
    for start in range(0, len(points[0]), step):
        first, *others = (
            basis_at(x[start : start + step]) for basis_at, x in zip(bases, points, strict=True)
        )
        partial = along(first, series, 0) if np.isrealobj(first) else np.tensordot(first, series, 1)
        for matrix in others:
            partial = np.einsum("pk,pk...->p...", matrix, partial)
        parts.append(partial)
    return np.concatenate(parts)


def _long_series_at(series: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Write ``k = a·width + b``, so that ``cos(kθ)`` takes two short tables of angles."""
    width = math.isqrt(len(series)) + 1
    table = np.pad(series, (0, width**2 - len(series))).reshape(width, width)
    values = np.empty(len(points), series.dtype)
    step = _BLOCK // width
    for start in range(0, len(points), step):
        fine = np.arccos(points[start : start + step, None]) * np.arange(width)
        coarse = width * fine
        cosines, sines = (along(wave(coarse), table, 0) for wave in (np.cos, np.sin))
        values[start : start + step] = (cosines * np.cos(fine) - sines * np.sin(fine)).sum(axis=1)
    return values


def _in_unit_interval(points: np.ndarray) -> bool:
    return np.isrealobj(points) and bool(np.all(np.abs(points) <= 1))


def rounding_floor(series: np.ndarray) -> float:
    """What double precision leaves uncertain in a value: rounding ``x`` moves ``T_k`` k-fold."""
    sizes = EPS * np.abs(series)
    slopes = sum(
        marginal(sizes, axis) @ np.arange(length) for axis, length in enumerate(series.shape)
    )
    return float(4 * sizes.sum() + slopes)


def marginal(sizes: np.ndarray, axis: int) -> np.ndarray:
    """Sum over every axis but one."""
    return sizes.sum(axis=tuple(other for other in range(sizes.ndim) if other != axis))
