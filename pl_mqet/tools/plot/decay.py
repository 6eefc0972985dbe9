"""Draw how fast a polynomial's coefficients fall."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pl_mqet.polynomials.polynomial import Polynomial, is_power_series, series_of
from pl_mqet.polynomials.train import Train, order_sizes
from pl_mqet.tools.plot.panels import open_panels
from pl_mqet.tools.plot.subject import read_polynomial, variable_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def coefficients(op_or_polynomial: Any, *, ax: Any = None) -> Figure:
    """Draw, for each variable, the size of the largest coefficient of each order.

    A straight fall means that each further digit of accuracy costs the same number of calls.
    Orders whose coefficients are all zero are left out. For a fit that is held as a train, the
    size is a bound on all that multiplies each order.

    Args:
        op_or_polynomial: A transform, such as a ``MultivariateQET``, or a ``Polynomial``.
        ax: The Matplotlib axes to draw in.

    Returns:
        The figure, which is not shown.

    Example:
        >>> import pl_mqet as mq
        >>> figure = mq.plot.coefficients(mq.Polynomial([1, 0, -0.25]))
        >>> figure.axes[0].lines[0].get_xydata().tolist()
        [[0.0, 1.0], [2.0, 0.25]]
    """
    polynomial = read_polynomial(op_or_polynomial)
    figure, (panel,) = open_panels(ax, 1, (5.0, 3.4))
    sizes = _largest_of_each_order(polynomial)
    for axis, (name, largest) in enumerate(zip(variable_names(polynomial), sizes, strict=True)):
        orders = np.flatnonzero(largest)
        marker = "osD^v"[axis % 5] if len(orders) <= 100 else ""
        panel.plot(orders, largest[orders], marker=marker, markersize=4, linewidth=1, label=name)
    if polynomial.error:
        panel.axhline(polynomial.error, color="0.3", linestyle="--", label="error of the fit")
    basis = "Power-series" if is_power_series(polynomial) else "Chebyshev"
    panel.set(title=f"{basis} coefficients", xlabel="order", ylabel="largest size")
    panel.set_yscale("log" if any(largest.any() for largest in sizes) else "linear")
    panel.locator_params(axis="x", integer=True)
    panel.grid(alpha=0.3)
    panel.legend(fontsize="small", ncols=1 + len(sizes) // 10)
    return figure


def _largest_of_each_order(polynomial: Polynomial) -> list[np.ndarray]:
    """For each variable, the largest coefficient of each order; for a train, a bound on it."""
    if isinstance(series_of(polynomial), Train):
        return order_sizes(series_of(polynomial))
    sizes = np.abs(polynomial.coefficients)
    return [np.moveaxis(sizes, k, 0).reshape(n, -1).max(axis=1) for k, n in enumerate(sizes.shape)]
