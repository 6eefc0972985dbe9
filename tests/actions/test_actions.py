"""Each action against the matrix that NumPy writes out for it, with gradients in each framework."""

import functools
import pickle

import autograd
import autograd.numpy as anp
import jax
import numpy as np
import pytest
import scipy.sparse
import torch
from hypothesis import given
from hypothesis import strategies as st

from pl_mqet.actions import pauli_words
from pl_mqet.actions.algebra import SumAction, in_sequence, summed
from pl_mqet.actions.matrices import DenseAction, DiagonalAction, SparseAction
from pl_mqet.actions.pauli_words import PauliAction
from pl_mqet.actions.recurrences import ChebyshevBasis, PowerBasis
from pl_mqet.actions.series import tensor_action, train_action
from pl_mqet.actions.wiring import ControlledAction, CornerAction, placed

jax.config.update("jax_enable_x64", True)

LETTERS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
seeds = st.integers(0, 2**32 - 1)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def contraction(rng, size, hermitian):
    matrix = gaussian(rng, size, size)
    matrix = matrix + matrix.conj().T if hermitian else matrix
    return matrix / np.linalg.norm(matrix, 2)


def assert_acts_as(action, matrix):
    columns = gaussian(np.random.default_rng(0), len(matrix), 3)
    for own in (columns, columns.real, columns[:, :1]):
        kept = own.copy()
        assert np.allclose(action.apply(own), matrix @ own, rtol=0, atol=1e-11)
        assert np.allclose(
            action.adjoint().prepare(2j)(own), 2j * matrix.conj().T @ own, atol=1e-11
        )
        assert np.array_equal(own, kept)
    assert not action.is_real or np.abs(np.imag(matrix)).max() < 1e-12
    assert not action.is_hermitian or np.allclose(matrix, matrix.conj().T)


def random_words(rng, qubits, count):
    strings = [
        "".join(rng.choice(list("IXYZ"), qubits, p=[0.7, 0.1, 0.1, 0.1])) for _ in range(count)
    ]
    words = [tuple(pair for pair in enumerate(string) if pair[1] != "I") for string in strings]
    matrices = [functools.reduce(np.kron, map(LETTERS.get, string)) for string in strings]
    return words, np.array(matrices)


def orders(matrix, degree, kind):
    """Chebyshev polynomials of the singular values, by an SVD; or plain powers."""
    if kind == "powers":
        return [np.linalg.matrix_power(matrix, k) for k in range(degree + 1)]
    left, values, right = np.linalg.svd(matrix)
    angles = np.arccos(np.minimum(values, 1))
    return [
        (left if k % 2 else right.conj().T) * np.cos(k * angles) @ right for k in range(degree + 1)
    ]


def random_variable(rng, degree):
    kind = rng.choice(["hermitian", "singular", "powers"])
    matrix = 0.95 * contraction(rng, 4, kind == "hermitian")
    block = DenseAction(matrix, is_hermitian=kind == "hermitian")
    basis = PowerBasis(block) if kind == "powers" else ChebyshevBasis(block)
    return basis, np.array(orders(matrix, degree, kind))


@pytest.mark.parametrize("sparse, kept", [(2**22, 2**24), (0, 2**24), (0, 0)])
@pytest.mark.parametrize("qubits", [1, 3, 5, 6, 9])
def test_a_pauli_sum_on_both_sides_of_its_thresholds(monkeypatch, sparse, kept, qubits):
    monkeypatch.setattr(pauli_words, "MOST_SPARSE_ENTRIES", sparse)
    monkeypatch.setattr(pauli_words, "MOST_KEPT_ENTRIES", kept)
    rng = np.random.default_rng(qubits)
    words, matrices = random_words(rng, qubits, 12)
    for coefficients in (rng.normal(size=12), gaussian(rng, 12)):
        action = PauliAction(qubits, words, coefficients)
        assert_acts_as(action, np.tensordot(coefficients, matrices, 1))


@given(seeds)
def test_a_dense_series_applies_its_variables_in_order(seed):
    rng = np.random.default_rng(seed)
    degrees = rng.integers(0, 6, rng.integers(1, 4))
    bases, images = zip(*(random_variable(rng, degree) for degree in degrees), strict=True)
    coefficients = gaussian(rng, *(degrees + 1)) / 10
    expected = sum(
        coefficients[index] * functools.reduce(np.dot, [m[k] for m, k in zip(images, index)][::-1])  # noqa: B905
        for index in np.ndindex(coefficients.shape)
    )
    assert_acts_as(tensor_action(bases, coefficients), expected)


@given(seeds)
def test_a_train_applies_its_cores_in_order(seed):
    rng = np.random.default_rng(seed)
    degrees = rng.integers(0, 6, rng.integers(1, 4))
    bonds = [1, *rng.integers(1, 4, len(degrees) - 1), 1]
    bases, images = zip(*(random_variable(rng, degree) for degree in degrees), strict=True)
    cores = [gaussian(rng, d + 1, bonds[k + 1], bonds[k]) / 3 for k, d in enumerate(degrees)]
    blocks = [sum(map(np.kron, core, own)) for core, own in zip(cores, images, strict=True)]
    assert_acts_as(train_action(bases, cores), functools.reduce(np.dot, blocks[::-1]))


def test_the_algebra():
    rng = np.random.default_rng(1)
    a, entries = gaussian(rng, 4, 4), gaussian(rng, 8)
    b = scipy.sparse.random_array((8, 8), density=0.3, format="csr", random_state=1)
    swapped = a.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
    product = in_sequence([placed(DenseAction(a), (2, 1), 3), DiagonalAction(entries)], 3)
    total = summed([(2j, product), (0.5, SparseAction(b.copy, 3, 3, is_real=True))], 3)
    expected = 2j * entries[:, None] * np.kron(np.eye(2), swapped) + 0.5 * b.toarray()
    assert_acts_as(total, expected)
    assert_acts_as(pickle.loads(pickle.dumps(total)), expected)
    assert_acts_as(CornerAction(total), expected[:4, :4])
    blocks = np.eye(8), np.eye(8), expected, np.eye(8)
    assert_acts_as(ControlledAction(total, (True, False)), scipy.linalg.block_diag(*blocks))
    assert_acts_as(summed([], 2), np.zeros((4, 4)))


def by_autograd(function, point):
    return autograd.grad(lambda p: function(p, anp))(point)


def by_torch(function, point):
    tensor = torch.tensor(point, requires_grad=True)
    function(tensor, torch).backward()
    return tensor.grad.numpy()


def by_jax(function, point):
    derivative = jax.jit(jax.vmap(jax.grad(lambda p: function(p, jax.numpy))))
    return derivative(np.stack([point / 2, point]))[1]


@pytest.mark.parametrize("gradient", [by_autograd, by_torch, by_jax])
@pytest.mark.parametrize("traced", ["words", "weights", "coefficients", "columns"])
def test_gradients(gradient, traced):
    rng = np.random.default_rng(2)
    words, matrices = random_words(rng, 7, 4)
    words[0], matrices[0] = (
        ((0, "X"), (6, "Y")),
        np.kron(LETTERS["X"], np.kron(np.eye(32), LETTERS["Y"])),
    )
    other, point = 0.9 * contraction(rng, 128, False), rng.uniform(-0.2, 0.2, 4)
    series, mixing, (bra, ket) = (
        gaussian(rng, 4, 5, 6),
        rng.normal(size=(4, 128)),
        gaussian(rng, 2, 128),
    )

    def arguments(p, xp):
        constant = torch.tensor if xp is torch else np.asarray
        values = {"words": point, "weights": point, "coefficients": series[0], "columns": ket}
        tables = {"coefficients": series, "columns": mixing}
        if traced in tables:
            return values | {traced: sum(p[k] * constant(tables[traced][k]) for k in range(4))}
        return values | {traced: p}

    def emulated(p, xp):
        values = arguments(p, xp)
        parts = tuple(PauliAction(7, [word], np.ones(1)) for word in words)
        first = summed(
            [(1, DenseAction(other / 2)), (0.5, SumAction(7, values["weights"], parts))], 7
        )
        bases = [ChebyshevBasis(first), ChebyshevBasis(PauliAction(7, words, values["words"]))]
        image = tensor_action(bases, values["coefficients"]).apply(values["columns"][:, None])
        return xp.real((image[:, 0] * (torch.tensor(bra) if xp is torch else bra)).sum())

    def expected(p):
        values = arguments(p, np)
        first = orders((other + np.tensordot(values["weights"], matrices, 1)) / 2, 4, "singular")
        second = orders(np.tensordot(values["words"], matrices, 1), 5, "hermitian")
        left, right = bra @ np.array(second), np.array(first) @ values["columns"]
        return np.einsum("jk,kn,jn", values["coefficients"], left, right).real

    direction = rng.normal(size=4)
    slope = (expected(point + 1e-6 * direction) - expected(point - 1e-6 * direction)) / 2e-6
    assert np.isclose(gradient(emulated, point) @ direction, slope, rtol=1e-6)
