import numpy as np
import pennylane as qml
import pytest
import scipy.sparse
from numpy.polynomial.chebyshev import chebval3d

import pl_mqet as mq
from pl_mqet.support.cache import clear_caches
from tests.circuits_under_test import Oracle, assert_encodes, black_box, occurrences
from tests.reference import dilation, function_of, pauli_matrix, with_spectrum

SPECTRA = [[-1, 1, 0.3, -0.6], [0.2, -1, 1, 0.7], [1, 0.1, -0.4, -1], [-0.5, 0.8, -1, 1]]
MATRICES = [with_spectrum(values) for values in SPECTRA]
TABLE = [
    (lambda x, y: 1 / (1 + np.exp(4 * (x - y / 2 + 0.2))), 2, 1.10),
    (lambda x, y: np.cos(10 * (x - y)), 2, 1.05),
    (lambda x, y: np.exp(8j * x * y), 2, 2.9),
    (lambda x, y, z: np.exp(-2 * (x + y + z) ** 2), 3, 1.10),
    (lambda w, x, y, z: np.cos(2 * (w + x + y + z)), 4, 1.10),
]


@pytest.mark.parametrize(("f", "count", "alpha"), TABLE)
def test_alpha_is_near_the_sup_norm(f, count, alpha):
    op = mq.MultivariateQET(f, MATRICES[:count], method="tight")
    assert op.alpha <= alpha
    assert op.queries == tuple(2 * degree for degree in op.polynomial.degrees)
    assert_encodes(op, function_of(f, *SPECTRA[:count]), 1e-6)


@pytest.mark.parametrize("shape", [(5, 4, 3), (4, 1, 6), (1, 1, 7)])
@pytest.mark.parametrize("rank", [1, 3, 9])
def test_random_complex_polynomials(shape, rank):
    rng = np.random.default_rng(rank)
    factors = [rng.normal(size=(length, rank, 2)) @ [1, 1j] / length for length in shape]
    series = np.einsum("ir,jr,kr->ijk", *factors)
    op = mq.MultivariateQET(mq.Polynomial(series), MATRICES[:3], tol=1e-10, method="tight")
    assert_encodes(op, with_spectrum(chebval3d(*SPECTRA[:3], series)), 1e-10)


def test_a_self_inverse_black_box_takes_half_the_calls():
    oracle = Oracle(dilation(0.9 * MATRICES[0]), ["a", 0, 1])
    for promise, calls in ((True, 2), (False, 4)):
        encoding = mq.BlockEncoding(oracle, [0, 1], self_inverse=promise)
        op = mq.MultivariateQET(np.exp, [encoding], method="tight")
        assert op.queries == (calls * op.polynomial.degrees[0],) == (occurrences(op, Oracle),)
        assert_encodes(op, with_spectrum(np.exp(0.9 * np.array(SPECTRA[0]))), 1e-6)


PAULIS = qml.X(0) - 0.5 * qml.Z(0) @ qml.Y(1) + 0.3 * qml.Z(1)
PAULI_MATRIX = pauli_matrix({"XI": 1, "ZY": -0.5, "IZ": 0.3})
RING = np.roll(np.eye(4), 1, 0) * 1j - np.roll(np.eye(4), -1, 0) * 1j
DIAGONAL = np.diag([1.0, -2, 0.5, 0])


@pytest.mark.parametrize(
    ("operator", "matrix"),
    [
        (PAULIS, PAULI_MATRIX),
        (qml.PrepSelPrep(PAULIS, ["a", "b"]), PAULI_MATRIX),
        (scipy.sparse.csr_array(RING), RING),
        (DIAGONAL, DIAGONAL),
    ],
)
def test_library_encodings_are_self_inverse(operator, matrix):
    op = mq.MultivariateQET(lambda x: x**3 - x * x, [operator], method="tight")
    assert op.queries == (6,)
    assert_encodes(op, matrix @ matrix @ (matrix - np.eye(4)), 1e-6)


@pytest.mark.parametrize(
    ("f", "inputs", "winner", "loser"),
    [
        (TABLE[1][0], MATRICES[:2], "tight", "solve_phases"),
        (TABLE[0][0], MATRICES[:2], "shared", "signal_unitaries"),
        (TABLE[2][0], [black_box(m) for m in MATRICES[:2]], "shared", "signal_unitaries"),
    ],
)
def test_auto_takes_the_cheaper_and_solves_only_that(f, inputs, winner, loser, monkeypatch):
    ops = [mq.MultivariateQET(f, inputs, method=method) for method in ("shared", "tight")]
    best = min(ops, key=lambda op: sum(op.queries) * op.alpha)
    clear_caches()
    monkeypatch.setattr(f"pl_mqet.circuits.signal.{loser}", None)
    op = mq.MultivariateQET(f, inputs, method="auto")
    assert op.method == best.method == winner
    assert qml.equal(op, best)


@pytest.mark.parametrize("seed", range(8))
def test_fixed_degrees_on_a_nearly_constant_polynomial(seed):
    series = 1e-14 * np.random.default_rng(seed).normal(size=(5, 5))
    series[0, 0] = 1
    inputs = [black_box(matrix) for matrix in MATRICES[:2]]
    op = mq.MultivariateQET(mq.Polynomial(series), inputs, degree=4, method="tight")
    assert_encodes(op, np.eye(4), 1e-11)
