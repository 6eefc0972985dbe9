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


OSCILLATOR = np.array([[0, 1], [-1, -0.2]])


@pytest.mark.parametrize("turn", [1, -1j, np.exp(1j)])
def test_the_disk_moves_away_from_where_f_is_large(turn):
    op = mq.HolomorphicQET(lambda z: np.exp(10 * z / turn), turn * OSCILLATOR, tol=1e-3)
    assert op.queries[0] * op.alpha < 250
    assert_encodes(op, scipy.linalg.expm(10 * OSCILLATOR), 1e-3)


def test_a_moved_disk_can_leave_out_a_pole():
    op = mq.HolomorphicQET(lambda z: 1 / (0.6 - z), OSCILLATOR, tol=1e-2)
    assert_encodes(op, np.linalg.inv(0.6 * np.eye(2) - OSCILLATOR), 1e-2)


def test_a_short_list_of_ancillas_keeps_the_first_disk():
    with pytest.warns(UserWarning, match="times the norm of the result"):
        op = mq.HolomorphicQET(
            lambda z: np.exp(10 * z), OSCILLATOR, tol=1e-3, ancilla_wires=range(1, 9)
        )
    assert_encodes(op, scipy.linalg.expm(10 * OSCILLATOR), 1e-3)


def test_f_may_fail_beyond_the_first_disks():
    def f(z):
        if np.abs(z).max() > 1.2:
            raise KeyError("outside the table")
        return np.exp(3 * z)

    assert_encodes(mq.HolomorphicQET(f, OSCILLATOR), scipy.linalg.expm(3 * OSCILLATOR), 1e-6)


@pytest.mark.parametrize("rows", [32, 300])
def test_a_large_matrix_gains_too(rows):
    matrix = 0.6 * np.eye(rows, k=-1) - 0.2 * np.eye(rows) - 0.4 * np.eye(rows, k=1)
    if rows > 256:
        matrix += 1e-9  # Its bands alone would be cheaper than any dense gate.
    op = mq.HolomorphicQET(lambda z: np.exp(10 * z), matrix, tol=1e-3)
    result = mq.run(op, np.eye(rows)[5], device=mq.Emulator()).vector
    assert op.alpha < 4
    assert np.linalg.norm(result - scipy.linalg.expm(10 * matrix)[:, 5]) <= op.epsilon <= 1e-3
