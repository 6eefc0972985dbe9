"""Powers of a walk, and operators on fewer wires than their states."""

import numpy as np
import pennylane as qml
import pytest
from numpy.polynomial import Chebyshev

import pl_mqet as mq
from tests.reference import distance

BE = mq.BlockEncoding
HERMITIAN = np.array([[1, 0.5j, 0], [-0.5j, -0.3, 0.2], [0, 0.2, 0.6]])
BELL = [qml.Hadamard(0), qml.CNOT([0, "b"])]


@pytest.mark.parametrize("power", [0, 1, 2, 5, -3])
def test_a_power_of_a_walk_is_a_chebyshev_polynomial(power):
    values, vectors = np.linalg.eigh(HERMITIAN)
    mapped = Chebyshev.basis(abs(power))(values / abs(values).max())
    expected = (vectors * mapped) @ vectors.conj().T
    op, state = qml.pow(mq.walk(HERMITIAN), power), np.array([1, 2j, -1])
    assert mq.overlap(state, op).value == pytest.approx(np.vdot(state, expected @ state))
    assert mq.trace(op).value == pytest.approx(np.trace(expected))
    assert mq.run(op, state).vector == pytest.approx(expected @ state)
    assert distance(mq.block(qml.adjoint(op.base) ** power), expected) < 1e-13


def test_no_other_power_of_an_encoding_is_taken_for_one():
    with pytest.raises(mq.InputError, match="block-encoding"):
        mq.trace(qml.pow(BE.from_matrix(HERMITIAN), 2))
    with pytest.warns(UserWarning, match="whole unitary"):
        mq.trace(qml.pow(mq.walk(HERMITIAN), 0.5))


@pytest.mark.parametrize(
    ("bra", "op", "ket", "expected"),
    [
        ([qml.H(0), qml.H(1)], qml.Projector([1], wires=1), None, 0.5),
        (BELL, qml.X(0) + 2 * qml.I(0), None, 2),
        (BELL, qml.X(0), [*BELL, qml.X(0), qml.S("b")], (1 + 1j) / 2),
        (None, qml.X(0) + qml.Z(0), BELL, 0.5**0.5),
        ([qml.H(0), qml.CNOT([0, "anc0"])], BE.from_diagonal([1, 3]), None, 2),
        ([qml.H(0), qml.H(1), qml.H(2)], BE.from_diagonal([1, 2, 3]), None, 1.5),
        ([lambda: [qml.X(0), qml.H(1)], lambda: qml.X(2)], qml.Z(0), None, [-1, 1]),
    ],
)
def test_an_operator_is_the_identity_on_the_other_wires_of_its_states(bra, op, ket, expected):
    assert mq.overlap(bra, op, ket).value == pytest.approx(expected)


@pytest.mark.filterwarnings("error::pl_mqet.AssumptionWarning")
def test_the_gradient_of_a_local_observable_in_an_entangled_state():
    def cost(angle):
        state = [qml.RY(angle, 1), qml.CNOT([1, 0])]
        return mq.overlap(state, qml.Z(0) + 0.5 * qml.X(0)).value

    assert qml.grad(cost)(qml.numpy.array(0.7)) == pytest.approx(-np.sin(0.7))


def test_work_wires_that_return_to_zero_still_share_the_ancillas():
    state = [qml.H(0), qml.CNOT([0, "work"]), qml.S("work"), qml.CNOT([0, "work"])]
    device = qml.device("lightning.qubit", wires=3)
    assert mq.overlap(state, qml.Y(0) + qml.Z(0), device=device).value == pytest.approx(1)


@pytest.mark.parametrize(
    ("bra", "op", "ket"),
    [
        (BELL, np.eye(2), None),
        (BELL, qml.Z(0), [1, 0]),
        ([qml.H(0), qml.H(1), BE.from_diagonal([1, 2])], qml.Z(0), None),
    ],
    ids=["an array has no wires", "a vector has a length", "ancillas need post-selection"],
)
def test_other_wires_that_have_no_such_meaning_are_refused(bra, op, ket):
    with pytest.raises(mq.InputError, match="system wires"):
        mq.overlap(bra, op, ket)
