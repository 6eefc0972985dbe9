"""The weights of a ``TrainableQET`` reach its rotations as PennyLane was given them."""

import numpy as np
import pennylane as qml

import pl_mqet as mq

WEIGHTS = np.random.default_rng(0).normal(size=mq.TrainableQET.shape(1, degree=1, width=1))
OPERATORS = [0.6 * qml.X(0) + 0.8 * qml.Z(0)]


@qml.qnode(qml.device("default.qubit"), diff_method="parameter-shift")
def expectation(weights):
    op = mq.TrainableQET(weights, OPERATORS)
    return qml.expval(qml.Z(op.ancilla_wires[0]))


def central_differences():
    shifts = 1e-5 * np.eye(WEIGHTS.size).reshape(-1, *WEIGHTS.shape)
    slopes = [(expectation(WEIGHTS + h) - expectation(WEIGHTS - h)) / 2e-5 for h in shifts]
    assert np.abs(slopes).max() > 0.1
    return np.reshape(slopes, WEIGHTS.shape)


def test_a_transform_shifts_weights_that_only_require_grad():
    weights = qml.numpy.array(WEIGHTS, requires_grad=True)
    gradient = qml.gradients.param_shift(expectation)(weights)
    assert np.abs(gradient - central_differences()).max() < 1e-8


def test_the_rotations_take_the_weights_in_order():
    weights = np.random.default_rng(1).uniform(0, 1, mq.TrainableQET.shape(2, degree=2, width=2))
    gates = mq.TrainableQET(weights, [qml.Z(0), qml.X(1)]).decomposition()
    angles = [gate.data[0] for gate in gates if isinstance(gate, qml.RY | qml.RZ)]
    assert angles == weights.ravel().tolist()
