"""A fit of high degree in one variable, whose unknowns are its values in the domain's gaps.

On a Chebyshev grid, the values on the domain are those of ``f``. The others are chosen, with a
ridge, so that the series ends at the given degree. A narrow gap holds few nodes. In a wide one only
a few combinations matter, and a random sketch finds them, as in the AZ algorithm
(arXiv:1912.03648), which Matthysen and Huybrechs gave for Fourier extensions (arXiv:1706.04848).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.ndimage

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.least_squares.ridge import damped, singular_triplets
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import to_unit

_NODES_PER_DEGREE = 2.5
_TESTS_PER_NODE = 3
_POINTS_AT_AN_END = 24
_PINS_AT_AN_EDGE = 6
# Between its test points, an error that oscillates at the fit's degree can be this much larger.
BETWEEN_TESTS = 1.03


def size_of(pieces: Subintervals, degree: int) -> int:
    """The entries of the largest array that a fit makes, roughly."""
    nodes = _NODES_PER_DEGREE * degree
    covered = float(np.ptp(np.arccos(np.clip(pieces, -1, 1)), axis=1).sum()) / np.pi
    unknowns = min(nodes * (1 - covered), _sketch_size(pieces, degree))
    return int(nodes * max(unknowns + len(pieces), 8))


def _sketch_size(pieces: Subintervals, degree: int) -> int:
    """How many combinations of values in the gaps can reach across their edges."""
    edges = sum(-1 < end < 1 for low, high in pieces if low < high for end in (low, high))
    return int(edges * (3.6 * math.log(degree) + 12))


class GapFit:
    """The least-squares problem at one degree, for each column of a piecewise polynomial.

    Args:
        stacked: Its Chebyshev coefficients, piece after piece.
        lengths: How many belong to each piece.
        pieces: Where those lie in [-1, 1].
        degree: Of the fit.
        negligible: A part of one parity, or a real or imaginary part, this small is left out.
        precise: Whether to do the extra work that a small error beside a wide gap needs.
    """

    def __init__(
        self,
        stacked: np.ndarray,
        lengths: Sequence[int],
        pieces: Subintervals,
        degree: int,
        negligible: float,
        precise: bool = False,
    ) -> None:
        self._dtype, self._shape = stacked.dtype, stacked.shape[1:]
        columns = np.ascontiguousarray(stacked).reshape(len(stacked), -1).view(float)
        blocks = np.split(columns, np.cumsum(lengths)[:-1])
        count = scipy.fft.next_fast_len(math.ceil(_NODES_PER_DEGREE * degree), real=True)
        self._inside, self._wanted = _sample(
            blocks, pieces, chebyshev.roots(_TESTS_PER_NODE * count)
        )
        pinned, self._ends = _near_ends(pieces, degree)
        self._at_ends = _sample(blocks, pieces, self._ends)[1]
        self._kept = _kept_parts(self._wanted, pieces, self._at_ends, self._ends, negligible)

        # Every third test point is a node.
        known, gaps = self._wanted[1::_TESTS_PER_NODE], ~self._inside[1::_TESTS_PER_NODE]
        self._scale = np.sqrt(np.where(np.arange(degree + 1), 2, 1) / count)[:, None]
        sketch = _sketch_size(pieces, degree)
        wide = gaps.sum() > sketch + len(pinned)
        if wide and precise:
            pinned = np.union1d(pinned, _beside_edges(pieces, degree))
        rows = chebyshev.basis(pinned, degree) * self._scale.T
        free = _on_grid(
            _sketched(gaps, rows, sketch, precise) if wide else np.eye(gaps.sum()), gaps
        )
        spectra = scipy.fft.dct(np.hstack([free, known]), norm="ortho", axis=0, overwrite_x=True)
        unknowns = free.shape[1]
        self._heads = spectra[: degree + 1].copy()
        misses = rows @ self._heads
        misses[:, unknowns:] -= _sample(blocks, pieces, pinned)[1]
        small = np.vstack(
            [scipy.linalg.qr(spectra[degree + 1 :], mode="r")[0][: misses.shape[1]], misses]
        )
        left, self._singular, self._right = singular_triplets(small[:, :unknowns])
        self._projected = left.T @ small[:, unknowns:]

    def solve(self, ridge: float) -> np.ndarray:
        """The series for a ridge."""
        values = -self._right @ (damped(self._singular, ridge)[:, None] * self._projected)
        series = self._scale * (self._heads @ np.vstack([values, np.eye(values.shape[1])]))
        for parity in (0, 1):
            series[parity::2] *= self._kept[parity]
        return series.view(self._dtype).reshape(len(series), *self._shape)

    def error(self, series: np.ndarray, effect: Callable[[np.ndarray], np.ndarray]) -> float:
        """The largest ``effect`` of its distance from the piecewise polynomial."""
        columns = np.ascontiguousarray(series, self._dtype).reshape(len(series), -1).view(float)
        on_grid = chebyshev.at_roots(columns, len(self._wanted), 0) - self._wanted
        at_ends = np.column_stack([chebyshev.at_points(c, [self._ends]) for c in columns.T])
        residual = np.vstack([on_grid[self._inside], at_ends - self._at_ends])
        return BETWEEN_TESTS * float(np.abs(effect(residual.view(self._dtype))).max())


def _sample(
    blocks: Sequence[np.ndarray], pieces: Subintervals, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which points lie in the pieces, and the values there; zero elsewhere."""
    inside, values = np.zeros(len(points), bool), np.zeros((len(points), blocks[0].shape[1]))
    for block, (low, high) in zip(blocks, pieces, strict=True):
        on_piece = (np.clip(low, -1, 1) <= points) & (points <= np.clip(high, -1, 1))
        inside |= on_piece
        unit = np.clip(to_unit(points[on_piece], (low, high)), -1, 1)
        values[on_piece] = (
            block[0] if len(block) == 1 else np.column_stack([_at(c, unit) for c in block.T])
        )
    return inside, values


def _at(series: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Evaluate at very many points, by a quintic spline in the angle."""
    if len(series) * len(points) <= 2**22:
        return chebyshev.at_points(series, [points])
    count = scipy.fft.next_fast_len(max(64 * len(series), 4096), real=True)
    fine = chebyshev.at_extrema(series, count, 0)
    return scipy.ndimage.map_coordinates(
        fine, [np.arccos(points) * (count / np.pi)], order=5, mode="mirror"
    )


def _near_ends(pieces: Subintervals, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points that the grid does not pin down, and more of them at which to test."""
    pinned, tested = [], []
    for low, high in np.clip(pieces, -1, 1):
        start, end = np.arccos([high, low])
        reach = min(end - start, 8 / degree)
        offsets = reach * np.linspace(0, 1, _POINTS_AT_AN_END) ** 2
        tested.append(np.clip(np.cos([*(start + offsets), *(end - offsets)]), low, high))
        tested.append(np.array([low, high]))
        short = end - start < 16 / degree
        pinned.append(np.linspace(low, high, 16 if short else 2))
    return np.unique(np.concatenate(pinned)), np.unique(np.concatenate(tested))


def _kept_parts(
    values: np.ndarray,
    pieces: Subintervals,
    at_ends: np.ndarray,
    ends: np.ndarray,
    negligible: float,
) -> np.ndarray:
    """For the even and the odd part of each column, whether it is more than negligible."""
    sizes = np.tile(np.abs(np.vstack([values, at_ends])).max(axis=0), (2, 1))
    if np.allclose(pieces, -np.flip(pieces), rtol=0, atol=4e-15):
        mirrored = at_ends[np.abs(ends[:, None] + ends).argmin(axis=0)]
        both = np.vstack([values, at_ends]), np.vstack([values[::-1], mirrored])
        sizes = np.array([np.abs(both[0] + sign * both[1]).max(axis=0) / 2 for sign in (1, -1)])
    return sizes > negligible


def _beside_edges(pieces: Subintervals, degree: int) -> np.ndarray:
    """Points that crowd towards each edge of a gap, where a steep fit strays between the nodes."""
    points = []
    for low, high in np.clip(pieces, -1, 1):
        start, end = np.arccos([high, low])
        offsets = min(end - start, 4 / degree) * np.linspace(0, 1, _PINS_AT_AN_EDGE)[1:] ** 2
        angles = [*(start + offsets)] * int(high < 1) + [*(end - offsets)] * int(low > -1)
        points.append(np.clip(np.cos(angles), low, high))
    return np.concatenate(points)


def _sketched(gaps: np.ndarray, rows: np.ndarray, sketch: int, precise: bool) -> np.ndarray:
    """Orthonormal columns of values in the gaps, which span all the useful changes."""

    def head_of(values: np.ndarray) -> np.ndarray:
        return scipy.fft.dct(values, norm="ortho", axis=0)[: rows.shape[1]]

    def in_gaps(heads: np.ndarray) -> np.ndarray:
        return scipy.fft.idct(heads, n=len(gaps), norm="ortho", axis=0)[gaps]

    noise = np.random.default_rng(0).normal(size=(len(gaps), sketch)) * ~gaps[:, None]
    directions = np.linalg.qr(in_gaps(np.hstack([head_of(noise), rows.T])))[0]
    if not precise:
        return directions
    # A direction that hardly reaches the domain is faint in the sketch, so rounding leaves high
    # degrees in it, and the fit stalls near 1e-8. Cutting those off once more cleans it.
    heads = head_of(_on_grid(directions, gaps))
    shares, combinations = np.linalg.eigh(heads.T @ heads)
    cleaned = in_gaps(heads @ combinations[:, shares > 0.5])
    return np.linalg.qr(np.hstack([cleaned, directions]))[0]


def _on_grid(directions: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Values in the gaps, with zeros on the domain."""
    values = np.zeros((len(gaps), directions.shape[1]))
    values[gaps] = directions
    return values
