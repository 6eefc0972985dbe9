"""One variable's domain, with Chebyshev nodes on each of its pieces."""

import numpy as np

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import from_unit, landmarks, to_unit

FIRST_LENGTH = 13


class Axis:
    """Piecewise polynomials of one variable, with ``lengths`` coefficients on the ``pieces``.

    Values and coefficients are stacked piece by piece, along the first axis of an array.
    """

    def __init__(self, pieces: Subintervals, lengths: tuple[int, ...] | None = None) -> None:
        self.pieces, self._ends = pieces, np.array(pieces)
        self.lengths = lengths or tuple(FIRST_LENGTH if a < b else 1 for a, b in pieces)
        self._starts = np.cumsum(self.lengths) - self.lengths
        self._wide = [
            (index, slice(start, start + length))
            for index, (start, length) in enumerate(zip(self._starts, self.lengths, strict=True))
            if length > 1
        ]
        self.nodes = np.repeat(self._ends[:, 0], self.lengths)
        for index, rows in self._wide:
            self.nodes[rows] = from_unit(chebyshev.extrema(self.lengths[index] - 1), pieces[index])

    @property
    def is_discrete(self) -> bool:
        """Whether every piece is a point."""
        return not self._wide

    def series(self, values: np.ndarray) -> np.ndarray:
        """The coefficients that interpolate values at the nodes."""
        series = values.copy()
        for _, rows in self._wide:
            series[rows] = chebyshev.series_along(values[rows], 0)
        return series

    def piece_of(self, points: np.ndarray) -> np.ndarray:
        """The index of the piece in which each point lies."""
        return np.maximum(np.searchsorted(self._ends[:, 0], points, side="right") - 1, 0)

    def basis(self, points: np.ndarray) -> np.ndarray:
        """The matrix that takes coefficients to values at points of the domain."""
        matrix, owners = np.zeros((len(points), len(self.nodes))), self.piece_of(points)
        matrix[np.arange(len(points)), self._starts[owners]] = 1
        for index, rows in self._wide:
            on_piece = owners == index
            unit = np.clip(to_unit(points[on_piece], self.pieces[index]), -1, 1)
            matrix[on_piece, rows] = chebyshev.basis(unit, self.lengths[index] - 1)
        return matrix

    def tails(self, series: np.ndarray) -> np.ndarray:
        """For each piece, the largest sum of the sizes of the top quarter of its coefficients."""
        tails = np.zeros(len(self.pieces))
        for index, rows in self._wide:
            tails[index] = np.abs(series[rows][-(self.lengths[index] // 4) :]).sum(axis=0).max()
        return tails

    def refined(self, wanted: np.ndarray) -> "Axis":
        """The axis with more nodes on the pieces that are ``wanted``."""
        lengths = np.array(self.lengths)
        return Axis(self.pieces, tuple(np.where(wanted, 2 * lengths - 1, lengths).tolist()))

    def spread(self, shares: np.ndarray) -> np.ndarray:
        """Map [0, 1] onto the domain, with an equal share for each piece."""
        scaled = np.clip(shares, 0, 1) * len(self.pieces)
        index = np.minimum(scaled.astype(int), len(self.pieces) - 1)
        low, high, part = self._ends[index, 0], self._ends[index, 1], scaled - index
        return np.clip((1 - part) * low + part * high, low, high)

    def marks(self) -> np.ndarray:
        """The ends of the pieces and the round numbers in them, where spikes are likely."""
        wide = [landmarks(self.pieces[index]) for index, _ in self._wide]
        return np.unique(np.concatenate([self._ends[:, 0], *wide]))
