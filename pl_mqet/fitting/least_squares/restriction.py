"""How a Chebyshev series on [-1, 1] restricts to the pieces of a domain, as a factored matrix."""

import math
from dataclasses import dataclass

import numpy as np

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.least_squares.ridge import singular_triplets
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import Range, from_unit
from pl_mqet.support.cache import cached


@dataclass(frozen=True)
class Restriction:
    """The map from coefficients on [-1, 1] to the coefficients on each piece, stacked.

    Attributes:
        matrix: The map.
        lengths: How many rows belong to each piece.
        weights: The weight of each row in least squares.
        left: With ``singular`` and ``right``, the SVD of the weighted map, vectors in columns.
        parity_classes: Which singular vectors are even and which odd, if the pieces are mirrored.
    """

    matrix: np.ndarray
    lengths: tuple[int, ...]
    weights: np.ndarray
    left: np.ndarray
    singular: np.ndarray
    right: np.ndarray
    parity_classes: tuple[slice, ...]


@cached(2**28, key=lambda *arguments: arguments)
def factored(pieces: Subintervals, degree: int) -> Restriction:
    """The restriction of polynomials of ``degree`` to ``pieces`` of [-1, 1]."""
    # Rounded, so that mirrored pieces get equal lengths and weights.
    angles = np.ptp(np.arccos(np.clip(pieces, -1, 1)), axis=1).round(6)
    blocks = [_block(*pair, degree) for pair in zip(pieces, angles, strict=True)]
    matrix, lengths = np.vstack(blocks), tuple(map(len, blocks))
    # A short piece must still count as much as one oscillation of the polynomial does.
    weights = np.repeat(np.sqrt(np.minimum(1, angles / np.pi + 1 / (degree + 1))), lengths)
    weighted = weights[:, None] * matrix
    mirrored = np.allclose(pieces, -np.flip(pieces), rtol=0, atol=4e-15)
    if degree and mirrored and lengths == lengths[::-1]:
        even, odd = (_of_one_parity(weighted, lengths, parity) for parity in (0, 1))
        left, singular, right = map(np.hstack, zip(even, odd, strict=True))
        classes: tuple[slice, ...] = (slice(len(even[1])), slice(len(even[1]), None))
    else:
        (left, singular, right), classes = singular_triplets(weighted), (slice(None),)
    return Restriction(matrix, lengths, weights, left, singular, right, classes)


def _block(piece: Range, angle: float, degree: int) -> np.ndarray:
    if piece == (-1, 1):
        return np.eye(degree + 1)
    # T_degree swings less on a short piece, so a lower degree holds it there to rounding.
    swing = degree * angle
    piece_degree = min(degree, math.ceil(0.55 * swing + 10 * swing ** (1 / 3) + 12))
    nodes = from_unit(chebyshev.extrema(piece_degree if piece[0] < piece[1] else 0), piece)
    return chebyshev.series_along(chebyshev.basis(nodes, degree), 0)


def _of_one_parity(
    weighted: np.ndarray, lengths: tuple[int, ...], parity: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The SVD of the even or the odd columns, from half the rows, so its parity is exact."""
    starts = np.cumsum(lengths) - lengths
    rows = np.arange(len(weighted))
    power = rows - np.repeat(starts, lengths)
    mirror = np.repeat(starts[::-1], lengths) + power
    sign = (-1.0) ** (power + parity)
    half = rows[(rows < mirror) | ((rows == mirror) & (sign > 0))]
    scale = np.where(half == mirror[half], 1.0, math.sqrt(2))[:, None]
    folded, singular, vectors = singular_triplets(scale * weighted[half, parity::2])
    left = np.zeros((len(rows), len(singular)))
    left[half] = folded / scale
    left[mirror[half]] = sign[half, None] * left[half]
    right = np.zeros((weighted.shape[1], len(singular)))
    right[parity::2] = vectors
    return left, singular, right
