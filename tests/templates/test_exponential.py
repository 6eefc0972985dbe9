import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse

import pl_mqet as mq
from tests.circuits_under_test import METHODS, Oracle, assert_encodes, black_box, occurrences
from tests.reference import distance, pauli_matrix, with_spectrum

HADAMARD = pauli_matrix({"X": 1, "Z": 1}) / np.sqrt(2)

M = with_spectrum([0.3 + 0.5j, -0.7j, -0.7j, -0.9 + 0.1j])
ADVECTION_DIFFUSION = {0: -0.2, 1: 0.1 - 0.5, -1: 0.1 + 0.5}


def circulant(bands, size=8):
    return sum(value * np.roll(np.eye(size), offset, axis=1) for offset, value in bands.items())


@pytest.mark.parametrize("method", [*METHODS, "auto"])
@pytest.mark.parametrize("t", [2.0, -3.0, 0.0])
def test_matrix(t, method):
    op, expected = mq.NormalExp(M, t, method=method), scipy.linalg.expm(t * M)
    assert_encodes(op, expected, 1e-6)
    assert op.alpha <= (1.05 if method == "tight" else 2.2) * np.linalg.norm(expected, 2)
    assert abs(op.polynomial(0.3 + 0.5j) - np.exp(t * (0.3 + 0.5j))) <= op.epsilon


@pytest.mark.parametrize("method", METHODS)
def test_black_box(method):
    op = mq.NormalExp(black_box(M, 1.2), -1.5, tol=1e-4, method=method)
    assert_encodes(op, scipy.linalg.expm(-1.5 * M), 1e-4)
    assert op.queries == (occurrences(op, Oracle),)


def test_inexact_input():
    op = mq.NormalExp(black_box(M + 1e-3 * np.eye(4), epsilon=1e-3), 2)
    assert 3e-3 < distance(mq.block(op), scipy.linalg.expm(2 * M)) <= op.epsilon < 0.1


@pytest.mark.parametrize("method", ["shared", "tight"])
def test_a_domain_gives_a_black_box_its_range(method):
    matrix = with_spectrum([0.5j, -0.7j, -0.5, -0.9 + 0.1j])
    op = mq.NormalExp(black_box(matrix), 6, tol=1e-3, domain=[(-1, 0), None], method=method)
    assert_encodes(op, scipy.linalg.expm(6 * matrix), 1e-3)
    assert op.alpha < np.exp(6) / 20


@pytest.mark.parametrize("form", ["bands", "sparse", "dense"])
def test_advection_diffusion_costs_grow_linearly(form):
    matrix = circulant(ADVECTION_DIFFUSION)
    operator = {
        "bands": mq.BlockEncoding.from_circulant(ADVECTION_DIFFUSION, range(3)),
        "sparse": scipy.sparse.csr_array(matrix),
        "dense": matrix,
    }[form]
    for t in (1, 10, 100):
        op = mq.NormalExp(operator, t)
        assert_encodes(op, scipy.linalg.expm(t * matrix), 1e-6)
        assert op.alpha <= 2.2
        assert t < op.queries[0] < 1.4 * t + 20


@pytest.mark.parametrize("t", [8, -8])
def test_alpha_when_the_bands_overstate_the_range(t):
    bands = {1: 0.1 + 0.2j, 2: -0.15, 3: 0.1}
    op = mq.NormalExp(mq.BlockEncoding.from_circulant(bands, range(3)), t)
    expected = scipy.linalg.expm(t * circulant(bands))
    assert_encodes(op, expected, 1e-6)
    assert op.alpha <= 2.2 * np.linalg.norm(expected, 2)


def test_alpha_when_everything_has_decayed_below_tol():
    matrix = M - 4 * np.eye(4)
    with pytest.warns(UserWarning, match="as large as the result"):
        op, expected = mq.NormalExp(matrix, 10, tol=1e-6), scipy.linalg.expm(10 * matrix)
    assert_encodes(op, expected, 1e-6)
    assert op.alpha <= 2.2 * np.linalg.norm(expected, 2)


@pytest.mark.parametrize("t", [32j, -1.5 + 2j])
def test_a_self_inverse_product_has_no_imaginary_part(t):
    factors = mq.product(0.6 * qml.X(0) + 0.4 * qml.Z(0), 0.5 * qml.Y(1) + 0.5 * qml.I(1))
    matrix = np.kron(pauli_matrix({"X": 0.6, "Z": 0.4}), pauli_matrix({"Y": 0.5, "I": 0.5}))
    op = mq.NormalExp(factors, t, method="tight")
    assert_encodes(op, scipy.linalg.expm(t * matrix), 1e-6)
    assert op.alpha < 1.01 * np.exp(abs(t.real)) and op.queries[0] < abs(t) + 25


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0.7, 0.5j, 0.7 - 0.5j])
@pytest.mark.parametrize("form", ["gate", "matrix"])
def test_a_shift_beside_a_self_inverse_encoding_is_kept(form, shift, method):
    if form == "gate":
        operator = qml.Hadamard(0) + shift * qml.I(0)
    else:
        operator = mq.linear_combination([1, shift], [HADAMARD, qml.I(0)])
    op = mq.NormalExp(operator, 0.4 + 1j, method=method)
    assert_encodes(op, scipy.linalg.expm((0.4 + 1j) * (HADAMARD + shift * np.eye(2))), 1e-6)


def test_a_batch_of_times_keeps_that_shift():
    times, state = np.array([0.4 + 1j, -0.7j]), np.array([0.6, 0.8j])

    def circuit():
        qml.StatePrep(state, 0)
        qml.apply(op)
        return qml.state()

    op = mq.NormalExp(qml.Hadamard(0) + (0.7 - 0.5j) * qml.I(0), times)
    final = qml.QNode(circuit, qml.device("default.qubit", wires=op.wires))()[:, :2]
    matrix = HADAMARD + (0.7 - 0.5j) * np.eye(2)
    expected = np.array([scipy.linalg.expm(t * matrix) @ state for t in times])
    assert np.abs(np.reshape(op.alpha, (-1, 1)) * final - expected).max() <= 1e-6
