"""Draw a polynomial in two real dimensions, and its error, as heat maps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pl_mqet.tools.plot.coverage import Coverage
from pl_mqet.tools.plot.panels import open_panels
from pl_mqet.tools.plot.values import error_title, real_parts, visible_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

Surface = Callable[[np.ndarray], np.ndarray]
"""A function of two real coordinates, which it takes as ``x + iy``."""

_OPACITY_OUTSIDE = 0.25


def draw_maps(
    polynomial: Surface,
    f: Surface | None,
    coverage: Coverage,
    ax: Any,
    *,
    names: Sequence[str],
    caption: str = "",
    to_scale: bool = False,
) -> Figure:
    """The polynomial on its whole box, faded outside the domain, and the error on the domain."""
    from matplotlib.colors import LogNorm, Normalize

    points = np.append(coverage.pixels, coverage.marks)
    in_domain = np.append(coverage.inside, np.ones(coverage.marks.size, bool))
    values = polynomial(points)
    exact = f(points[in_domain]) if f else None
    parts = real_parts(values)
    figure, panels = open_panels(ax, len(parts) + bool(f), (4.0, 3.3), gap=1.4)

    for panel, (label, part) in zip(panels, parts.items(), strict=False):
        # The polynomial may be far larger outside the domain, where it does not matter.
        low, high = part[in_domain].min(), part[in_domain].max()
        if len(parts) == 2 or min(-low, high) > 0.05 * (high - low):
            reach = np.abs(values[in_domain]).max()
            _draw_map(panel, coverage, part, Normalize(-reach, reach), "RdBu_r")
        else:
            _draw_map(panel, coverage, part, Normalize(low, high), "viridis")
        panel.set_title(label + caption)
    if exact is not None:
        error = np.full(points.shape, np.nan)
        error[in_domain] = measured = visible_error(values[in_domain], exact)
        scale = LogNorm(measured.max() / 1e3, measured.max())
        _draw_map(panels[-1], coverage, error, scale, "YlOrRd")
        panels[-1].set_title(error_title(measured))

    span = coverage.pixels[-1, -1] - coverage.pixels[0, 0]
    aspect = "equal" if to_scale and 0.5 <= span.real / span.imag <= 2 else "auto"
    for panel in panels:
        panel.set(xlabel=names[0], ylabel=names[1], aspect=aspect)
    return figure


def _draw_map(
    panel: Axes, coverage: Coverage, values: np.ndarray, scale: Normalize, colours: str
) -> None:
    """Draw ``values``, which holds those of the pixels and then those of the marks."""
    pixels, inside, marks, outline = coverage
    half = (pixels[1, 1] - pixels[0, 0]) / 2
    start, end = pixels[0, 0] - half, pixels[-1, -1] + half
    extent = start.real, end.real, start.imag, end.imag
    image = panel.imshow(
        values[: pixels.size].reshape(pixels.shape),
        cmap=colours,
        norm=scale,
        alpha=np.where(inside, 1.0, _OPACITY_OUTSIDE),
        origin="lower",
        extent=extent,
        interpolation="nearest",
    )
    for curve in outline:
        panel.plot(curve.real, curve.imag, color="black", linewidth=0.8)
    if marks.size:
        shown = values[pixels.size :]
        panel.scatter(marks.real, marks.imag, 20, shown, cmap=colours, norm=scale, zorder=3)
    # A margin keeps the outline, and marks on the box's edge, clear of the frame.
    margin = 0.03 * (end - start)
    panel.set_xlim(start.real - margin.real, end.real + margin.real)
    panel.set_ylim(start.imag - margin.imag, end.imag + margin.imag)
    panel.figure.colorbar(image, cax=panel.inset_axes((1.04, 0, 0.05, 1)))
