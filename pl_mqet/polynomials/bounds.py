"""The paper's a-priori bound on the error of interpolation, corrected to count every variable."""

import bisect
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pl_mqet.polynomials.intervals import Intervals, read_intervals
from pl_mqet.support.errors import InputError, LimitError
from pl_mqet.support.numbers import finite_array, read_degrees, read_tolerance

_LARGEST_DEGREE = 2**62


def error_bound(
    derivative_bounds: ArrayLike,
    degrees: int | Sequence[int],
    order: int | Sequence[int],
    intervals: Intervals | None = None,
) -> float:
    """Bound the error of Chebyshev interpolation, from bounds on the derivatives of ``f`` alone.

    The bound is on the polynomial that interpolates ``f`` on a tensor grid with ``n + 1`` nodes
    for a variable of degree ``n``: either ``cos(π(l + ½)/(n + 1))`` or ``cos(πl/n)``, mapped to
    the interval. It also covers the truncated Chebyshev series, which ``fit(f, degree=...)``
    computes. With ``Λ = 1 + (2/π) log(n + 1)``, half-widths ``h`` and orders ``k`` it is::

        Σ_j  Λ_1 … Λ_(j-1) (1 + Λ_j)  (π h_j / 2)^k_j M_j / ((n_j + 1) n_j … (n_j - k_j + 2))

    Args:
        derivative_bounds: For each variable, a bound ``M_j`` on the size of the partial derivative
            of that ``order``, over the whole box. For order 1, a Lipschitz constant will do.
        degrees: The degree of all variables, or of each. It must be at least ``order``, except
            where ``M_j`` is 0, where one less is enough.
        order: The order of the derivatives, for all variables or for each; at least 1.
        intervals: A ``(low, high)`` for each variable, by default ``(-1, 1)``.

    Example:
        >>> import pl_mqet as mq
        >>> round(mq.error_bound([1, 1], degrees=12, order=4), 4)  # cos(x + y)
        0.0047
    """
    sizes, orders, halves = _read(derivative_bounds, order, intervals)
    chosen = read_degrees(degrees, len(sizes), "degrees")
    if any(n < k - (size == 0) for n, k, size in zip(chosen, orders, sizes, strict=True)):
        raise InputError(
            f"degrees {chosen} are below order {orders}, where Jackson's inequality does not "
            "hold. Raise the degrees, or bound a lower derivative."
        )
    total, growth = 0.0, 1.0
    for degree, size, axis_orders, half in zip(chosen, sizes, orders, halves, strict=True):
        total += growth * _term(degree, size, axis_orders, half)
        growth *= _lebesgue(degree)
    return total


def degrees_for_error(
    derivative_bounds: ArrayLike,
    error: float,
    order: int | Sequence[int],
    intervals: Intervals | None = None,
) -> tuple[int, ...]:
    """Find degrees whose `error_bound` is at most ``error``, sharing it out among the variables.

    Args:
        derivative_bounds: As in `error_bound`.
        error: The largest error allowed.
        order: As in `error_bound`.
        intervals: As in `error_bound`.

    Example:
        >>> import pl_mqet as mq
        >>> mq.degrees_for_error([1, 1], error=1e-6, order=8)  # cos(x + y)
        (15, 16)
    """
    sizes, orders, halves = _read(derivative_bounds, order, intervals)
    left = read_tolerance(error, "error")
    degrees: list[int] = []
    growth = 1.0
    for index, variable in enumerate(zip(sizes, orders, halves, strict=True)):
        sharing = max(1, int(np.count_nonzero(sizes[index:])))
        degrees.append(_least_degree(left / sharing / growth, *variable))
        left -= growth * _term(degrees[-1], *variable)
        growth *= _lebesgue(degrees[-1])
    return tuple(degrees)


def _read(
    derivative_bounds: ArrayLike, order: int | Sequence[int], intervals: Intervals | None
) -> tuple[list[float], tuple[int, ...], list[float]]:
    sizes = np.atleast_1d(finite_array(derivative_bounds, "derivative_bounds"))
    if sizes.ndim > 1 or sizes.size == 0 or np.iscomplexobj(sizes) or sizes.min() < 0:
        raise InputError(
            f"derivative_bounds is {derivative_bounds!r}. Give one number, zero or more, for each "
            "variable."
        )
    orders = read_degrees(order, sizes.size, "order")
    if min(orders) < 1:
        raise InputError(f"order is {order!r}. Bound a derivative of order 1 or more.")
    halves = [high / 2 - low / 2 for low, high in read_intervals(intervals, sizes.size)]
    return sizes.tolist(), orders, halves


def _lebesgue(degree: int) -> float:
    return 1 + 2 / math.pi * math.log(degree + 1)


def _term(degree: int, size: float, order: int, half: float) -> float:
    """The error of interpolating in one variable: ``1 + Λ`` times Jackson's bound."""
    if size == 0 or half == 0:
        return 0.0
    falling = math.fsum(math.log(degree + 1 - step) for step in range(order))
    exponent = math.log(size) + order * math.log(math.pi * half / 2) - falling
    return (1 + _lebesgue(degree)) * math.exp(exponent) if exponent < 700 else math.inf


def _least_degree(error: float, size: float, order: int, half: float) -> int:
    if size == 0:
        return order - 1
    if _term(_LARGEST_DEGREE, size, order, half) > error:
        raise LimitError(
            f"The degree for that error is past the limit of {_LARGEST_DEGREE:.1e}. Raise error, "
            "or bound a higher derivative."
        )
    degrees = range(order, _LARGEST_DEGREE)
    return order + bisect.bisect(degrees, False, key=lambda n: _term(n, size, order, half) <= error)
