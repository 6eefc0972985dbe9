"""Test a train on a finite domain: at every point, or near the points that matter."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pl_mqet.fitting.cross.axis import Axis
from pl_mqet.fitting.cross.probes import grid_points
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials.chebyshev import Basis
from pl_mqet.polynomials.train import Train, multiplied_out

_AT_ONCE = 2**16
_PARTS = 8
_NEIGHBOURS = 2048


class Table:
    """The values of ``f`` at every combination of the variables' ``nodes``."""

    def __init__(self, sampler: Sampler, nodes: Sequence[np.ndarray]) -> None:
        self._nodes = nodes
        # The first variables vary fastest, so their points are the same in every batch.
        sizes = np.cumprod([len(axis_nodes) for axis_nodes in nodes])
        fast = max(1, int(np.searchsorted(sizes, _AT_ONCE, side="right")))
        inner = grid_points(nodes[:fast], np.arange(sizes[fast - 1]))
        outer = grid_points(nodes[fast:], np.arange(sizes[-1] // sizes[fast - 1]))
        with sampler.unrepeatable():
            batches = [sampler(*inner, *rest) for rest in (outer.T if outer.size else [()])]
        self._values = np.concatenate(batches)

    @staticmethod
    def is_affordable(sampler: Sampler, axes: Sequence[Axis]) -> bool:
        """Whether the domain is finite, and within the limit on samples."""
        finite = all(axis.is_discrete for axis in axes)
        return finite and math.prod(len(axis.nodes) for axis in axes) <= sampler.limit

    def peaks(self) -> np.ndarray:
        """Columns of points at which ``f`` is largest."""
        return self._highest(np.abs(self._values))[0]

    def worst(
        self, cores: Sequence[np.ndarray], bases: Sequence[Basis]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points at which a train is furthest from ``f``, and those errors."""
        joined: list[np.ndarray] = []
        for core, basis, nodes in zip(cores, bases, self._nodes, strict=True):
            values = np.tensordot(basis(nodes), core, 1)
            # An array has few axes, and a variable with one value needs none.
            if joined and len(nodes) == 1:
                values = joined.pop() @ values
            joined.append(values)
        mirrored = Train(tuple(values.swapaxes(1, 2) for values in joined[::-1]))
        return self._highest(np.abs(multiplied_out(mirrored).ravel() - self._values))

    def _highest(self, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The top of each of a few parts of the table, so that the points differ widely."""
        ends = np.linspace(0, len(heights), _PARTS + 1).astype(int)
        tops = np.array([a + heights[a:b].argmax() for a, b in pairwise(ends)])
        return grid_points(self._nodes, tops), heights[tops]


def neighbours(
    points: np.ndarray, values: np.ndarray, axes: Sequence[Axis], rng: np.random.Generator
) -> np.ndarray:
    """Columns of points near those of ``points`` at which ``f`` has unusual ``values``.

    Only the variables on points change. A filter on a sum keeps its value when they trade places,
    and sorted ones have the extreme partial sums that random points never show to a train.
    """
    discrete = [k for k, axis in enumerate(axes) if axis.is_discrete]
    weights = np.abs(values - np.median(values.real))
    if len(discrete) < 2 or not weights.any():
        return points[:, :0]
    near = points[:, rng.choice(len(weights), _NEIGHBOURS, p=weights / weights.sum())]
    places = np.array([axes[k].piece_of(near[k]) for k in discrete])
    lengths = np.array([[len(axes[k].nodes)] for k in discrete])
    # From nearly sorted, in either direction, to shuffled.
    keys = places * rng.choice([-1, 1], _NEIGHBOURS)
    keys = keys + rng.normal(size=places.shape) * np.geomspace(0.05, 3, _NEIGHBOURS)
    reordered = np.take_along_axis(places, keys.argsort(axis=0), axis=0)
    redrawn = rng.random(places.shape) < 2 / len(discrete)
    changed = np.where(redrawn, rng.integers(lengths, size=places.shape), places)
    near = np.hstack([near, near])
    for k, row in zip(discrete, np.hstack([reordered % lengths, changed]), strict=True):
        near[k] = axes[k].nodes[row]
    return near
