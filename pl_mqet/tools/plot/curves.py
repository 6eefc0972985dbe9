"""Draw a polynomial in one real variable, and its error, as curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials.intervals import Range
from pl_mqet.polynomials.polynomial import Polynomial
from pl_mqet.tools.plot.coverage import domain_subintervals, widened
from pl_mqet.tools.plot.panels import open_panels
from pl_mqet.tools.plot.values import error_title, real_parts, visible_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_curves(polynomial: Polynomial, f: Sampler | None, ax: Any) -> Figure:
    """The polynomial on its whole interval, with ``f`` and the error on the domain alone."""
    (degree,), (pieces,) = polynomial.degrees, domain_subintervals(polynomial)
    whole = widened(polynomial.intervals[0])
    density = min(max(8 * degree, 1000), 20_000) / (whole[1] - whole[0])
    runs = [_points_to_draw(piece, density) for piece in pieces]
    known = np.concatenate(runs)
    exact = f(known) if f else None
    figure, panels = open_panels(ax, 2 if f else 1, (4.6, 3.4))

    x = _points_to_draw(whole, density)
    parts = real_parts(polynomial(x))
    for label, part in parts.items():
        panels[0].plot(x, part, label=label)
    panels[0].set(title=f"$p$, of degree {degree}", ylabel="value")
    if exact is not None:
        for number, part in enumerate([exact.real, exact.imag][: len(parts)]):
            label = "_Im f" if number else "$f$"
            _plot_runs(panels[0], runs, part, label=label, color="black", linestyle=":")
        error = visible_error(polynomial(known), exact)
        _plot_runs(panels[1], runs, error, label="measured", color="C3", linewidth=1)
        if polynomial.error:
            panels[1].axhline(polynomial.error, color="0.3", linestyle="--", label="estimated")
        panels[1].set(yscale="log", title=error_title(error), ylabel="error")
        # The error crosses zero between its ripples, and those dips say nothing.
        peaks = [run.max() for run in np.split(error, np.cumsum(list(map(len, runs)))[:-1])]
        panels[1].set_ylim(min(max(peaks) / 1e3, min(peaks) / 3), 3 * max(*peaks, polynomial.error))

    for panel in panels:
        panel.set_xlabel("$x$")
        ends = np.array([whole[0], *np.ravel(pieces), whole[1]]).reshape(-1, 2)
        for number, (low, high) in enumerate(ends[ends[:, 0] < ends[:, 1]]):
            label = "off the domain" if number == 0 and panel is panels[0] else ""
            panel.axvspan(low, high, color="0.92", linewidth=0, zorder=0, label=label)
        if len(panel.get_legend_handles_labels()[1]) > 1:
            _legend_above_data(panel)
    return figure


def _legend_above_data(panel: Axes) -> None:
    """Raise the top of the panel and put the legend there, where it hides no curve."""
    scale = panel.yaxis.get_transform()
    low, high = scale.transform(np.array(panel.get_ylim()))
    panel.set_ylim(*scale.inverted().transform(np.array([low, high + 0.13 * (high - low)])))
    panel.legend(fontsize="small", loc="upper center", ncols=4, framealpha=1, columnspacing=1)


def _points_to_draw(piece: Range, density: float) -> np.ndarray:
    """Points that crowd towards the ends, as a polynomial's ripples do."""
    low, high = piece
    count = max(round(density * (high - low)), 16) if low < high else 1
    fractions = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return np.clip(low + (high - low) * fractions, low, high)


def _plot_runs(panel: Axes, runs: list[np.ndarray], values: np.ndarray, **style: Any) -> None:
    """One line, broken between the pieces of the domain, with a dot on each isolated point."""
    lengths = np.array([len(run) for run in runs])
    ends = np.cumsum(lengths)
    x, y = (np.insert(array, ends[:-1], np.nan) for array in (np.concatenate(runs), values))
    dots = (ends - 1 + np.arange(len(runs)))[lengths == 1].tolist()
    panel.plot(x, y, marker="o" if dots else "", markevery=dots or None, markersize=4, **style)
