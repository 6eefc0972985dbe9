import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import pl_mqet as mq
from tests.circuits_under_test import SIMULATORS, Oracle, assert_encodes, black_box, occurrences
from tests.reference import distance, random_unitary

JORDAN = 0.6j * np.eye(4) + 0.7 * np.eye(4, k=1)
ALPHA = 1.3
CASES = {
    "exponential": (np.exp, scipy.linalg.expm(JORDAN), np.exp(ALPHA)),
    "resolvent": (lambda z: 1 / (2 - z), np.linalg.inv(2 * np.eye(4) - JORDAN), 1 / (2 - ALPHA)),
    "power": (lambda z: (z / ALPHA) ** 33, np.linalg.matrix_power(JORDAN / ALPHA, 33), 1),
    "constant": (lambda z: -2j, -2j * np.eye(4), 2),
}


@pytest.mark.parametrize("device", SIMULATORS)
@pytest.mark.parametrize("name", CASES)
def test_jordan_block(name, device):
    f, expected, sup = CASES[name]
    op = mq.HolomorphicQET(f, black_box(JORDAN, ALPHA), tol=1e-10)
    assert_encodes(op, expected, 1e-10, device)
    assert op.queries == op.polynomial.degrees == (occurrences(op, Oracle),)
    assert sup - 1e-10 <= op.alpha <= 1.05 * sup


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 9))
def test_random_polynomials_of_random_matrices(seed, size, degree):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(size, size, 2)) @ [1, 1j]
    matrix /= np.linalg.norm(matrix, 2)
    series = rng.normal(size=(degree + 1, 2)) @ [1, 1j]
    op = mq.HolomorphicQET(np.polynomial.Polynomial(series), matrix, tol=1e-9)
    expected = sum(c * np.linalg.matrix_power(matrix, k) for k, c in enumerate(series))
    assert_encodes(op, expected, 1e-9)


def test_unitary_and_zero_inputs():
    unitary = random_unitary(2)
    op = mq.HolomorphicQET(lambda z: z**100, qml.QubitUnitary(unitary, 0))
    assert len(op.ancilla_wires) == 1
    assert_encodes(op, np.linalg.matrix_power(unitary, 100), 1e-6)
    assert_encodes(mq.HolomorphicQET(np.cos, np.zeros((2, 2))), np.eye(2), 1e-6)
    assert_encodes(mq.HolomorphicQET(np.sin, np.zeros((2, 2))), np.zeros((2, 2)), 1e-6)


def test_inexact_input():
    op = mq.HolomorphicQET(lambda z: z**8, black_box(np.eye(2), epsilon=0.01))
    error = distance(mq.block(op), 1.01**8 * np.eye(2))
    assert error <= op.epsilon < 1.1 * error
