"""Factor an isometry as a tree of cosine-sine decompositions, which is a cheap circuit.

Only the first ``m`` columns of a layer of ``method="tight"`` matter. Two layers with those columns
differ by a unitary on the other rows. There a step of the walk is a plain number, so that unitary
passes through it and joins the layer before. Each layer can thus be the cheapest circuit with its
``m`` columns: an isometry. A real ``f`` has real layers, which halves their gates.

A ``2**n × m`` isometry is a state preparation whose amplitudes are ``m × m`` blocks. Each new qubit
is rotated by angles that the earlier qubits and the ``m`` block states select, and a multiplexed
``m × m`` unitary follows. See Iten, Colbeck, Kukuljan, Home and Christandl (arXiv:1501.06911).
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg


class IsometryTree(NamedTuple):
    """A unitary on ``levels + log₂ m`` qubits, whose first ``m`` columns span a given space.

    Attributes:
        angles: For level ``l``, the ``2**l × m`` angles by which qubit ``l`` is rotated about Y.
        blocks: For level ``l``, the ``2**(l + 1)`` unitaries that then act on the last qubits. Real
            ones have determinant 1.
    """

    angles: tuple[np.ndarray, ...]
    blocks: tuple[np.ndarray, ...]

    def matrix(self) -> np.ndarray:
        """The unitary."""
        size, m = self.blocks[-1].shape[0] * self.blocks[-1].shape[1], self.blocks[-1].shape[1]
        product = np.eye(size)
        for angles, blocks in zip(self.angles, self.blocks, strict=True):
            top, bottom = product.reshape(len(angles), 2, -1, m, size).swapaxes(0, 1)
            cos, sin = (wave(angles / 2)[:, None, :, None] for wave in (np.cos, np.sin))
            product = np.stack([cos * top - sin * bottom, sin * top + cos * bottom], axis=1)
            product = blocks[:, None] @ product.reshape(len(blocks), -1, m, size)
        return product.reshape(size, size)


def isometry_tree(columns: np.ndarray) -> IsometryTree:
    """The tree whose first columns span ``columns``. Both of its sizes are powers of two."""
    m = columns.shape[1]
    parts, angles, blocks = columns.reshape(-1, m, m), [], []
    while len(parts) > 1:
        bases, triangles = np.linalg.qr(parts.reshape(-1, 2 * m, m), mode="complete")
        left, halves, right = cosine_sine(bases)
        if np.isrealobj(left):
            _absorb_signs(halves, _make_special(left, axis=-1))
        angles.append(2 * halves)
        blocks.append(left.reshape(-1, m, m))
        parts = right[:, 0] @ triangles[:, :m]
    return IsometryTree(tuple(angles[::-1]), tuple(blocks[::-1]))


def cosine_sine(unitaries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Write each of a stack as ``(L₀ ⊕ L₁) [[cos, −sin], [sin, cos]] (R₀ ⊕ R₁)``."""
    half = unitaries.shape[1] // 2
    if half == 1:
        (a, b), (c, d) = unitaries.transpose(1, 2, 0)
        first, second = (np.sign(np.where(x == 0, 1, x)) for x in (a, c))
        angles = np.arctan2(np.abs(c), np.abs(a))
        last = np.cos(angles) * d * second.conj() - np.sin(angles) * b * first.conj()
        left, right = np.stack([first, second], 1), np.stack([np.ones_like(last), last], 1)
        return left[..., None, None], angles[:, None], right[..., None, None]
    parts = [scipy.linalg.cossin(unitary, p=half, q=half, separate=True) for unitary in unitaries]
    left, angles, right = (np.array(stack) for stack in zip(*parts, strict=True))
    return left, angles, right


def special_cosine_sine(rotations: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``cosine_sine`` of real matrices of determinant 1, with factors of the same kind."""
    left, angles, right = cosine_sine(rotations)
    _absorb_signs(angles, _make_special(left, axis=-1) * _make_special(right, axis=-2)[:, :1])
    return left, angles, right


def _absorb_signs(angles: np.ndarray, signs: np.ndarray) -> None:
    """Turn the first angle of each row, so that its cosine and its sine gain the two signs."""
    first = angles[:, 0]
    angles[:, 0] = np.arctan2(signs[:, 1] * np.sin(first), signs[:, 0] * np.cos(first))


def _make_special(matrices: np.ndarray, axis: int) -> np.ndarray:
    """Negate the first column or row of those with determinant −1, and return the determinants."""
    signs = np.sign(np.linalg.det(matrices))
    matrices.swapaxes(axis, -1)[..., 0] *= signs[..., None]
    return signs
