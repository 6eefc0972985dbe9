"""Choose the picture that suits a polynomial's variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.sampling.sampler import Sampler, require_arguments
from pl_mqet.fitting.sampling.traced_function import at_present
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    is_chebyshev,
    is_in_plane,
    is_power_series,
    of_one_complex_number,
)
from pl_mqet.support.tracers import TracedFunctionError
from pl_mqet.tools.plot.coverage import cover_box, cover_plane, domain_subintervals
from pl_mqet.tools.plot.curves import draw_curves
from pl_mqet.tools.plot.maps import Surface, draw_maps
from pl_mqet.tools.plot.subject import read_polynomial, variable_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit(op_or_polynomial: Any, f: Callable[..., Any] | None = None, *, ax: Any = None) -> Figure:
    """Draw a fitted polynomial ``p``, and its error if ``f`` is given.

    One real variable gives curves, two give heat maps, and a complex one gives the plane with the
    domain outlined. With three or more, the first two vary, and each other is held at the point
    of its domain nearest the middle. Complex values are split into real and imaginary parts.

    Args:
        op_or_polynomial: A transform, such as a ``MultivariateQET``, or a ``Polynomial``.
        f: The function that was fitted, vectorised or not. It is called only on the domain. For
            a ``NormalExp`` it is ``exp(t z)``.
        ax: A Matplotlib axes, which is divided among the panels, or one for each panel.

    Returns:
        The figure, which is not shown.

    Example:
        >>> import numpy as np, pl_mqet as mq
        >>> figure = mq.plot.fit(mq.fit(np.exp, degree=4), np.exp)
        >>> [panel.get_title() for panel in figure.axes]
        ['$p$, of degree 4', '$|p - f|$, largest ...e-04']
    """
    polynomial = read_polynomial(op_or_polynomial)
    try:
        return _draw(polynomial, f, ax)
    except TracedFunctionError as error:
        return _draw(polynomial, at_present(f, error.framework), ax)  # type: ignore[arg-type]


def _draw(polynomial: Polynomial, f: Callable[..., Any] | None, ax: Any) -> Figure:
    """Draw the complex plane, curves, or a slice through the first two variables."""
    if is_in_plane(polynomial) or is_power_series(polynomial):
        if is_chebyshev(f):
            f = of_one_complex_number(f)
        names, coverage = ["Re $z$", "Im $z$"], cover_plane(polynomial)
        return draw_maps(polynomial, _sampler(f, 1), coverage, ax, names=names, to_scale=True)
    if polynomial.chart and f is not None:
        f = polynomial.chart.pulled_back(f)
    sampler = _sampler(f, len(polynomial.degrees))
    if len(polynomial.degrees) == 1:
        return draw_curves(polynomial, sampler, ax)
    pieces, names = domain_subintervals(polynomial), variable_names(polynomial)
    held = [_middle(axis_pieces) for axis_pieces in pieces[2:]]
    settings = [f"{name} = {value:.3g}" for name, value in zip(names[2:], held, strict=True)]
    return draw_maps(
        _sliced(polynomial.at_coordinates, held),
        _sliced(sampler, held) if sampler else None,
        cover_box(polynomial.intervals[:2], pieces[:2], max(polynomial.degrees[:2])),
        ax,
        names=names[:2],
        caption=" at " + ", ".join(settings) if held else "",
    )


def _sampler(f: Callable[..., Any] | None, count: int) -> Sampler | None:
    """``f`` in a form that takes arrays, once it is seen to have ``count`` arguments."""
    if f is None:
        return None
    require_arguments(f, count)
    return Sampler(f)


def _middle(pieces: Subintervals) -> float:
    """The point of a domain nearest its middle, where a variable that is not drawn is held."""
    centre = (pieces[0][0] + pieces[-1][1]) / 2
    nearest = [min(max(centre, low), high) for low, high in pieces]
    return min(nearest, key=lambda value: abs(value - centre))


def _sliced(function: Callable[..., Any], held: list[float]) -> Surface:
    """``function`` of its first two variables, with the others at the values ``held``."""
    return lambda points: function(points.real, points.imag, *map(np.array, held))
