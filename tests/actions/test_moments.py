"""Moments of actions, against NumPy's eigenvalues and singular values."""

import numpy as np
import pytest

from pl_mqet.actions.matrices import DenseAction
from pl_mqet.actions.moments import joint_moments, moments_in_state


def random(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def contraction(matrix):
    return 0.95 * matrix / np.linalg.norm(matrix, 2)


def chebyshev(matrix, order):
    """Of the singular values, which for a Hermitian matrix is the plain polynomial."""
    left, values, right = np.linalg.svd(matrix)
    return (left if order % 2 else right.conj().T) * np.cos(order * np.arccos(values)) @ right


@pytest.mark.parametrize("degree", [0, 1, 2, 3, 4, 5, 2001])
@pytest.mark.parametrize("part", [np.real, np.array])
def test_moments_in_a_state(degree, part):
    rng = np.random.default_rng(degree)
    matrix, state = part(random(rng, 8, 8)), random(rng, 8, 2)
    matrix = contraction(matrix + matrix.conj().T)
    values, vectors = np.linalg.eigh(matrix)
    weights = (abs(vectors.conj().T @ state) ** 2).sum(1)
    expected = np.cos(np.outer(np.arange(degree + 1), np.arccos(values))) @ weights
    found = moments_in_state(DenseAction(matrix, is_hermitian=True), state, degree)
    assert found.dtype == float
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("degrees", [(0,), (5,), (2, 1), (0, 3), (2, 3, 4)])
@pytest.mark.parametrize("is_hermitian", [True, False])
def test_joint_moments_keep_the_order_of_the_blocks(degrees, is_hermitian):
    rng = np.random.default_rng(1)
    matrices = [contraction(m + is_hermitian * m.conj().T) for m in random(rng, len(degrees), 4, 4)]
    bra, ket = random(rng, 2, 4, 3)
    found = joint_moments([DenseAction(m, is_hermitian) for m in matrices], degrees, bra, ket)
    for orders in np.ndindex(*(degree + 1 for degree in degrees)):
        image = ket
        for matrix, order in zip(matrices, orders, strict=True):
            image = chebyshev(matrix, order) @ image
        assert found[orders] == pytest.approx(np.vdot(bra, image), abs=1e-12)
