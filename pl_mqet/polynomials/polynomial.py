"""The one kind of polynomial: a series, an axis for each of its dimensions, and an argument map.

The members of ``Polynomial`` are what users are promised. The rest of the package makes, reads and
varies a polynomial through the functions below the class.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Self, TypeGuard

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.axes import (
    ArgumentMap,
    Axis,
    CircleAxis,
    DiskAxis,
    OnePerAxis,
    RealAndImaginary,
    chebyshev_axes,
)
from pl_mqet.polynomials.intervals import Intervals, Range, centre_and_half, read_intervals, to_unit
from pl_mqet.polynomials.train import (
    Series,
    TracedSeries,
    Train,
    at_points,
    multiplied_out,
    product_at,
)
from pl_mqet.polynomials.truncation import trimmed
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import at_least_double, finite_array, numeric_array
from pl_mqet.support.tracers import as_double, is_traced, library, number, times


class _Accuracy(NamedTuple):
    """How closely a polynomial follows the function that it was fitted to, and where.

    Attributes:
        on_whole_grid: Whether ``error`` was measured on a full grid. In many variables only a
            sample of one is affordable, and that can miss a lone peak.
    """

    error: float
    domain: Any
    on_whole_grid: bool = True


class Polynomial:
    """An immutable polynomial, ``Σ c[i, j, …] T_i(x') T_j(y') …``.

    ``x'`` is ``x`` mapped from its interval onto [-1, 1]. Call the polynomial with one number or
    array for each variable, in the units of the intervals; arrays broadcast.

    The ``polynomial`` of a transform is called as its ``f`` is, so its axes can differ. A complex
    argument has one for its real part and one for its imaginary part. A unitary among several
    operators has one in its powers, from ``lowest_powers`` up. That of a ``HolomorphicQET`` has
    one in powers of ``(z − center) / radius``.

    Args:
        coefficients: Real or complex Chebyshev coefficients, with one axis for each variable. They
            may be traced, and the values then have a gradient.
        intervals: A ``(low, high)`` for each variable, by default ``(-1, 1)``. The two ends may
            be equal where the degree is 0.

    Example:
        >>> import pl_mqet as mq
        >>> p = mq.Polynomial([[0, 0], [0, 0], [0, 1]])  # T_2(x) T_1(y)
        >>> p.degrees, round(float(p(0.5, 1.0)), 12)
        ((2, 1), -0.5)
    """

    _series: Any
    _axes: tuple[Axis, ...]
    _arguments: ArgumentMap
    _accuracy: _Accuracy
    _monomials: np.ndarray | None = None
    """The coefficients given to ``from_monomials``, which stay accurate away from the intervals."""

    def __init__(self, coefficients: Any, intervals: Intervals | None = None) -> None:
        self._series = _read_series(coefficients)
        ranges = read_intervals(intervals, len(self._series.shape))
        for degree, (low, high) in zip(self.degrees, ranges, strict=True):
            if degree and low == high:
                raise InputError(
                    f"intervals holds ({low}, {high}), of zero width, for a variable of degree "
                    f"{degree}. Widen it."
                )
        self._axes = chebyshev_axes(ranges)
        self._arguments = OnePerAxis(len(ranges))
        self._accuracy = _Accuracy(0.0, (None,) * len(ranges))

    @classmethod
    def from_monomials(cls, coefficients: ArrayLike, intervals: Intervals | None = None) -> Self:
        """Build ``Σ c[i, j, …] x^i y^j …``, with ``x`` and ``y`` in the units of the intervals.

        Example:
            >>> import pl_mqet as mq
            >>> mq.Polynomial.from_monomials([0, 0, 2]).coefficients.tolist()
            [1.0, 0.0, 1.0]
        """
        if is_traced(coefficients):
            values = as_double(coefficients)
            ranges = read_intervals(intervals, values.ndim)
            for interval in ranges[::-1]:
                matrix = _from_powers(np.eye(values.shape[-1]), interval)
                values = library(values).moveaxis(times(values, matrix.T), -1, 0)
            return cls(values, ranges)
        monomials = _read_coefficients(coefficients)
        ranges = read_intervals(intervals, monomials.ndim)
        series = in_long_double(monomials)
        for axis, interval in enumerate(ranges):
            series = _from_powers(series.swapaxes(0, axis), interval).swapaxes(0, axis)
        polynomial = cls(series.astype(monomials.dtype), ranges)
        # Away from the intervals, the rounding of a Chebyshev series grows exponentially.
        polynomial._monomials = monomials
        return polynomial

    @property
    def coefficients(self) -> np.ndarray:
        """The coefficients: read-only, and of real dtype if they are real.

        A fit in many variables is held as a product of matrices, which this multiplies out. That
        is refused past 2²⁴ entries.
        """
        if isinstance(self._series, TracedSeries):
            return self._series.values
        view = multiplied_out(self._series, remedy="Call the polynomial instead.").view()
        view.flags.writeable = False
        return view.copy() if self.chart else view

    @property
    def degrees(self) -> tuple[int, ...]:
        """The degree in each variable."""
        return tuple(length - 1 for length in self._series.shape)

    @property
    def intervals(self) -> tuple[Range, ...]:
        """The ``(low, high)`` of each variable."""
        return tuple(axis.interval for axis in self._axes)

    @property
    def error(self) -> float:
        """The largest distance from the fitted function, estimated with a margin; else 0."""
        return self._accuracy.error

    @property
    def domain(self) -> Any:
        """Where ``error`` holds: each variable's domain, or None for its whole interval."""
        return self._accuracy.domain

    @property
    def center(self) -> complex:
        """For the power series of a ``HolomorphicQET``, the middle of its disk."""
        return self._disk_axis("center").center

    @property
    def radius(self) -> float:
        """For the power series of a ``HolomorphicQET``, the radius of its disk."""
        return self._disk_axis("radius").radius

    @property
    def chart(self) -> Any:
        """For a function of several normal operators, the map from its arguments to its axes.

        For any other polynomial it is None.
        """
        is_plain = isinstance(self._arguments, OnePerAxis | RealAndImaginary)
        return None if is_plain else self._arguments

    @property
    def lowest_powers(self) -> Mapping[int, int]:
        """For each axis that is in powers of a unitary, the power of its first term."""
        return {k: axis.lowest for k, axis in enumerate(self._axes) if isinstance(axis, CircleAxis)}

    def __call__(self, *values: ArrayLike, z: ArrayLike | None = None) -> Any:
        """Evaluate, with one number or array for each argument. A lone one may be named ``z``."""
        if z is not None:
            values = (*values, z)
        if len(values) != (count := self._arguments.num_arguments):
            wanted = "one complex argument" if is_in_plane(self) else f"{count} argument(s)"
            raise TypeError(f"The polynomial takes {wanted}, not {len(values)}.")
        arrays = [at_least_double(numeric_array(value, "the argument")) for value in values]
        return self.at_coordinates(*self._arguments.coordinates(arrays))

    def at_coordinates(self, *coordinates: ArrayLike) -> Any:
        """Evaluate, with one number or array for each axis; for a unitary, that is its angle."""
        arrays = np.broadcast_arrays(*coordinates)
        points = [array.ravel() for array in arrays]
        bases: list[chebyshev.Basis] = [
            partial(axis.basis, degree=degree)
            for axis, degree in zip(self._axes, self.degrees, strict=True)
        ]
        if isinstance(self._series, TracedSeries):
            values = self._series.at(bases, points)
            return values.reshape((*values.shape[:-1], *arrays[0].shape))
        if isinstance(self._series, Train):
            values = product_at(self._series.cores, bases, points)
        elif isinstance(self._axes[0], DiskAxis):
            values = polyval(self._axes[0].to_unit(points[0]), self._series)
        elif self.lowest_powers:
            values = chebyshev.in_bases(self._series, bases, points)
        else:
            values = self._dense_chebyshev_at(points)
        return values.reshape(arrays[0].shape)[()]

    def _dense_chebyshev_at(self, points: Sequence[np.ndarray]) -> np.ndarray:
        """Sum the series; or outside the intervals the monomials, if those were given."""
        unit = list(map(to_unit, points, self.intervals))
        values = at_points(self._series, unit)
        if self._monomials is not None:
            away = np.any([(x.imag != 0) | (np.abs(x) > 1) for x in unit], axis=0)
            exact = self._monomials
            for axis, x in enumerate(points):
                exact = polyval(x[away], exact, tensor=axis == 0)
            values[away] = exact
        return values

    def in_plane(self) -> "Polynomial":
        """A function of one unitary as ``A(x) + y B(x)``, which it equals on the circle.

        There ``z^k`` is ``T_k(x) + iy U_{k−1}(x)``, and ``U_n`` is ``2(T_n + T_{n−2} + …)``.
        """
        if len(self._axes) != 1 or not isinstance(self._axes[0], CircleAxis):
            raise InputError(
                "in_plane() needs a polynomial in the powers of one unitary, and this is not one."
            )
        (arcs,), coefficients = self.chart.circles.values(), self.coefficients
        powers = self._axes[0].lowest + np.arange(len(coefficients))
        series = np.zeros((np.abs(powers).max() + 2, 2), complex)
        np.add.at(series[:, 0], np.abs(powers), coefficients)
        np.add.at(series[:, 1], np.abs(powers) - 1, 2j * np.sign(powers) * coefficients)
        for parity in (0, 1):
            series[parity::2, 1] = np.cumsum(series[parity::2, 1][::-1])[::-1]
        series[0, 1] /= 2
        return fitted_in_plane(trimmed(series), [arcs.real_range()] * 2, self.error, arcs)

    def _disk_axis(self, attribute: str) -> DiskAxis:
        if not isinstance(self._axes[0], DiskAxis):
            raise AttributeError(
                f"This polynomial has no {attribute}: only the power series of a HolomorphicQET "
                "lies on a disk. See its intervals and domain instead."
            )
        return self._axes[0]

    def __repr__(self) -> str:
        intervals = ", ".join(f"({low:g}, {high:g})" for low, high in self.intervals)
        where = f"domain={self.domain!r}" if is_power_series(self) else f"intervals=[{intervals}]"
        return f"{type(self).__name__}(degrees={self.degrees}, {where}, error={self.error:.2g})"


# Making a polynomial


def on_axes(
    series: Any,
    axes: Sequence[Axis],
    arguments: ArgumentMap | None = None,
    *,
    error: float = 0.0,
    domain: Any = None,
) -> Polynomial:
    """A polynomial on any axes, within ``error`` of a function on ``domain``.

    By default it takes one argument for each axis, and its domain is all of their intervals.
    """
    polynomial = Polynomial.__new__(Polynomial)
    polynomial._series, polynomial._axes = _series_on(series, axes), tuple(axes)
    polynomial._arguments = arguments or OnePerAxis(len(axes))
    polynomial._accuracy = _Accuracy(number(error), domain or (None,) * len(axes))
    return polynomial


def fitted(
    series: Series | TracedSeries,
    intervals: Sequence[Range],
    error: float,
    domain: Any = None,
    *,
    on_whole_grid: bool = True,
) -> Polynomial:
    """A Chebyshev series of real variables, within ``error`` of a function on ``domain``."""
    polynomial = Polynomial(series, intervals)
    polynomial._accuracy = _Accuracy(number(error), domain or polynomial.domain, on_whole_grid)
    return polynomial


def fitted_in_plane(
    series: Series | TracedSeries, box: Sequence[Range], error: float, region: Any = None
) -> Polynomial:
    """A Chebyshev series in Re z and Im z, within ``error`` of a function on ``region``."""
    return with_arguments(fitted(series, box, error, region), RealAndImaginary())


def power_series(coefficients: Any, disk: Any, error: float = 0.0) -> Polynomial:
    """``Σ coefficients[k] ((z − center) / radius)^k``, within ``error`` of a function on a disk."""
    return on_axes(coefficients, [DiskAxis(disk.center, disk.radius)], error=error, domain=disk)


# Reading one


def series_of(polynomial: Polynomial) -> Any:
    """The coefficients as they are held: an array, a ``Train`` or a ``TracedSeries``."""
    return polynomial._series


def axes_of(polynomial: Polynomial) -> tuple[Axis, ...]:
    """The basis along each dimension of the coefficients."""
    return polynomial._axes


def is_power_series(polynomial: Polynomial) -> bool:
    """Whether its one axis is a disk."""
    return isinstance(polynomial._axes[0], DiskAxis)


def is_in_plane(polynomial: Polynomial) -> bool:
    """Whether its two axes are the real and the imaginary part of one argument."""
    return isinstance(polynomial._arguments, RealAndImaginary)


def is_traced_polynomial(f: object) -> TypeGuard[Polynomial]:
    """Whether ``f`` is a polynomial whose coefficients are traced, or are a batch."""
    return isinstance(f, Polynomial) and isinstance(f._series, TracedSeries)


def is_chebyshev(f: object) -> TypeGuard[Polynomial]:
    """Whether ``f`` is a constant Chebyshev series, which can be converted instead of sampled."""
    if not isinstance(f, Polynomial):
        return False
    return not (is_power_series(f) or f.chart or isinstance(f._series, TracedSeries))


def was_checked_on_whole_grid(fit: Polynomial) -> bool:
    """Whether its error was measured on a full grid, and not on a sample that may miss a peak."""
    return fit._accuracy.on_whole_grid


# Varying one. Each function returns a copy.


def with_series(
    polynomial: Polynomial, series: Any, axes: Sequence[Axis] | None = None
) -> Polynomial:
    """With other coefficients, on the same axes or on ``axes``."""
    other = copy.copy(polynomial)
    other._axes = polynomial._axes if axes is None else tuple(axes)
    other._series, other._monomials = _series_on(series, other._axes), None
    return other


def with_arguments(polynomial: Polynomial, arguments: ArgumentMap) -> Polynomial:
    """The same series, called with other arguments."""
    other = copy.copy(polynomial)
    other._arguments = arguments
    return other


def with_error(fit: Polynomial, error: Any) -> Polynomial:
    """With another estimate of its distance from the function."""
    other = copy.copy(fit)
    other._accuracy = fit._accuracy._replace(error=number(error))
    return other


def with_domain(fit: Polynomial, domain: Any) -> Polynomial:
    """With another set on which its error holds."""
    other = copy.copy(fit)
    other._accuracy = fit._accuracy._replace(domain=domain)
    return other


def as_exact(polynomial: Polynomial) -> Polynomial:
    """A Chebyshev series as a function of real variables in itself, and not a fit of another."""
    exact = Polynomial(polynomial._series, polynomial.intervals)
    exact._monomials = polynomial._monomials
    return exact


def of_one_complex_number(f: Callable[..., Any]) -> Callable[..., Any]:
    """``f`` as a function of ``z``: a polynomial in two variables takes them as Re z and Im z."""
    if isinstance(f, Polynomial) and len(f.degrees) == 2 and not f.chart:
        return with_arguments(f, RealAndImaginary())
    return f


def in_long_double(array: np.ndarray) -> np.ndarray:
    """The array in extended precision."""
    return array.astype(np.clongdouble if np.iscomplexobj(array) else np.longdouble)


def _series_on(coefficients: Any, axes: Sequence[Axis]) -> Series | TracedSeries:
    series = _read_series(coefficients)
    if len(series.shape) != len(axes):
        raise ValueError(f"A series of shape {series.shape} cannot lie on {len(axes)} axes.")
    return series


def _read_series(coefficients: Any) -> Series | TracedSeries:
    if isinstance(coefficients, Train | TracedSeries):
        return coefficients
    if not is_traced(coefficients):
        return _read_coefficients(coefficients)
    values = as_double(coefficients)
    shape = tuple(values.shape) or (1,)
    return TracedSeries(values.reshape(shape), shape)


def _read_coefficients(coefficients: ArrayLike) -> np.ndarray:
    series = np.atleast_1d(finite_array(coefficients, "coefficients"))
    if series.size == 0:
        raise InputError(f"coefficients has shape {series.shape}. Give at least one coefficient.")
    return series


def _from_powers(powers: np.ndarray, interval: Range) -> np.ndarray:
    """Horner's rule along the first axis, in Chebyshev arithmetic, which keeps zeros exact."""
    centre, half = centre_and_half(interval)
    series = np.zeros_like(powers)
    for coefficient in powers[::-1]:
        shifted = series * (half / 2)
        series = centre * series
        series[1:] += shifted[:-1]
        series[:-1] += shifted[1:]
        series[1:2] += shifted[0]
        series[0] += coefficient
    return series
