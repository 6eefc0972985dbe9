"""Points at which to test a train, and a search from them for its worst error."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from pl_mqet.fitting.cross.axis import Axis

GRID_POINTS = 2**16
"""A whole grid is among the probes if one of this size is fine enough."""

_LEAST_PER_PIECE = 8
_SCATTERED = 768
_MOST_TRIPLES = 2048
_STARTS, _ON_A_LINE = 6, 17


def whole_grid(axes: Sequence[Axis]) -> list[np.ndarray] | None:
    """For each variable, the nodes of a grid that covers the domain; None if that is too large."""

    def size(per_piece: int) -> int:
        return math.prod(sum(per_piece if a < b else 1 for a, b in axis.pieces) for axis in axes)

    for count in (4096, 1024, 256, 96, 32, 16, _LEAST_PER_PIECE):
        if size(count) <= GRID_POINTS:
            return [
                np.unique([np.linspace(*piece, count) for piece in axis.pieces]) for axis in axes
            ]
    return None


def grid_points(nodes: Sequence[np.ndarray], numbers: np.ndarray) -> np.ndarray:
    """The points of a product grid that have these ``numbers``, as columns."""
    rows = []
    for axis_nodes in nodes:
        numbers, digits = np.divmod(numbers, len(axis_nodes))
        rows.append(axis_nodes[digits])
    return np.array(rows)


def scattered(axes: Sequence[Axis], rng: np.random.Generator) -> np.ndarray:
    """Columns of points: anywhere, and near the corners, diagonals, faces and centre."""
    count, shape = len(axes), (len(axes), _SCATTERED)

    def signs() -> np.ndarray:
        # Each point has its own bias, so that corners of mostly one sign are drawn too.
        return np.where(rng.random(shape) < rng.uniform(-0.1, 1.1, _SCATTERED), 1.0, -1.0)

    def jitter() -> np.ndarray:
        return rng.uniform(-1, 1, shape) * np.geomspace(1e-3, 1, _SCATTERED)

    along = rng.uniform(-1, 1, _SCATTERED)
    families = [
        rng.uniform(-1, 1, (count, 2 * _SCATTERED)),
        np.cos(rng.uniform(0, np.pi, shape)),
        signs(),
        signs() * (1 - np.abs(jitter())),
        signs() * along + jitter() ** 3,
        np.tile(np.linspace(-1, 1, 129), (count, 1)),
        jitter(),
        _few_large(count, rng),
    ]
    if count <= 12:
        families.append(np.array(list(itertools.product([-1.0, 1.0], repeat=count))).T)
    shares = (np.hstack(families) + 1) / 2
    points = np.array([axis.spread(row) for axis, row in zip(axes, shares, strict=True)])
    marked = np.array([rng.choice(axis.marks(), _SCATTERED) for axis in axes])
    partly = rng.random(shape) < rng.uniform(0, 1.3, _SCATTERED)
    return np.hstack([points, np.where(partly, marked, points[:, :_SCATTERED])])


def _few_large(count: int, rng: np.random.Generator) -> np.ndarray:
    """Points at which three variables are at an end, and the others near the middle."""
    points = rng.uniform(-0.3, 0.3, (count, min(_MOST_TRIPLES, count**3)))
    chosen = rng.integers(count, size=(3, points.shape[1]))
    points[chosen, np.arange(points.shape[1])] = rng.choice([-1.0, 1.0, 1.0], chosen.shape)
    return points


def ascend(
    height: Callable[[np.ndarray], np.ndarray],
    points: np.ndarray,
    heights: np.ndarray,
    axes: Sequence[Axis],
    rng: np.random.Generator,
    passes: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """From the highest of the points, climb along each axis in turn. Returns points and heights."""
    order = np.argsort(-heights, kind="stable")[: 4 * _STARTS]
    _, first = np.unique(points[:, order], axis=1, return_index=True)
    order = order[np.sort(first)[:_STARTS]]
    best, tops, each = points[:, order], heights[order], np.arange(len(order))
    for _, k in itertools.product(range(passes), range(len(axes))):
        shares = (np.arange(-1, _ON_A_LINE - 1) + rng.random((len(order), 1))) / (_ON_A_LINE - 2)
        line = axes[k].spread((1 - np.cos(np.pi * np.clip(shares, 0, 1))) / 2)
        trials = np.repeat(best[:, :, None], _ON_A_LINE, axis=2)
        trials[k] = line
        found = height(trials.reshape(len(axes), -1)).reshape(len(order), -1)
        higher = found.max(axis=1) > tops
        best[k] = np.where(higher, line[each, found.argmax(axis=1)], best[k])
        tops = np.maximum(tops, found.max(axis=1))
    return best, tops
