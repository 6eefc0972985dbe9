"""Find room for a picture's panels, in a new figure or in the caller's axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pl_mqet.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def open_panels(
    ax: Any, count: int, size: tuple[float, float], gap: float = 0.9
) -> tuple[Figure, list[Axes]]:
    """A figure, and ``count`` panels in a row.

    Args:
        ax: None for a new figure, one axes to divide, or one axes for each panel.
        count: The number of panels.
        size: The width and height of a panel in a new figure, in inches.
        gap: The inches that labels need between the parts of a divided axes.
    """
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        figsize = count * size[0], size[1]
        figure, grid = plt.subplots(1, count, figsize=figsize, layout="constrained", squeeze=False)
        return figure, list(grid[0])
    panels = list(np.ravel(np.array(ax, dtype=object)))
    if not all(isinstance(panel, Axes) for panel in panels):
        raise TypeError(f"ax must be a Matplotlib Axes or a list of them, not {type(ax).__name__}.")
    if len(panels) not in (1, count):
        raise InputError(
            f"ax holds {len(panels)} axes, but the picture has {count} panel(s). Give one for "
            "each panel, or a single one to divide."
        )
    # The figure of a subfigure is the whole one, which is what can be saved.
    figure = panels[0].figure.figure
    return figure, panels if len(panels) == count else _divided(panels[0], count, gap)


def _divided(host: Axes, count: int, gap: float) -> list[Axes]:
    """Hide the caller's axes, and put ``count`` panels side by side in their place."""
    space = min(gap * host.figure.dpi / host.bbox.width, 0.6 / count)
    width = (1 - space * (count - 1)) / count
    host.set_axis_off()
    return [host.inset_axes((k * (width + space), 0, width, 1)) for k in range(count)]
