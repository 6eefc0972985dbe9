"""How far a polynomial of operators moves when the operators do."""

import operator
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebder

from pl_mqet.polynomials.polynomial import Polynomial, is_power_series, series_of
from pl_mqet.polynomials.train import order_sizes
from pl_mqet.support.tracers import number


def input_error(polynomial: Polynomial, errors: Sequence[float]) -> float:
    """Bound the change when contraction ``k`` moves by ``errors[k]``.

    The operators need not go on commuting.
    """
    return sum(map(operator.mul, errors, _amplifications(polynomial))) if any(errors) else 0.0


def slope_bounds(polynomial: Polynomial) -> list[float]:
    """Bound the scalar polynomial's derivative along each axis, scaled to a radius of 1."""
    series = series_of(polynomial)
    if not isinstance(series, np.ndarray) or is_power_series(polynomial):
        return _amplifications(polynomial)
    return [float(np.abs(chebder(series, axis=axis)).sum()) for axis in range(series.ndim)]


def _amplifications(polynomial: Polynomial) -> list[float]:
    """The power ``z^s`` amplifies a change by at most ``s``, and ``T_s`` by at most ``s²``."""
    exponent = 1 if is_power_series(polynomial) else 2
    return [
        number(sizes @ np.arange(len(sizes)) ** exponent)
        for sizes in order_sizes(series_of(polynomial))
    ]
