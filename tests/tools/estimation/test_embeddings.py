"""Gradients of overlaps in embedded amplitudes that are zero, against NumPy's differences."""

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq
from tests.test_gradients import POINT, assert_follows, mixed

pytestmark = pytest.mark.filterwarnings("ignore::pl_mqet.AssumptionWarning")

MATRIX = np.random.default_rng(0).normal(size=(8, 8, 2)) @ [1, 1j]
FEATURES = np.array([[1, 0.5, 0, 0, 2], [0, 1, 1, 0, 0.3], [0.2, 0, 1, 1, 0]])


def embed(features, wires):
    return qml.AmplitudeEmbedding(features, wires, pad_with=0.0, normalize=True)


def padded(features, size=8):
    return np.pad(features, (0, size - len(features))) / np.linalg.norm(features)


def features(p):
    return mixed(p, *FEATURES)


def moving_zeros(p):
    """Its third and fourth entries are zero at ``POINT``, but move."""
    return features(p) - qml.math.convert_like(POINT @ FEATURES * [0, 0, 1, 1, 0], p)


def measured(state):
    return mq.overlap(state, MATRIX, part="real").value


def mean(vector):
    return np.vdot(vector, MATRIX @ vector).real


def two_registers(p, wires):
    embed(features(p)[:3], [wires[2], wires[0]])
    embed(p[:2], [wires[1]])
    # A phase on the middle wire, by way of a work wire.
    qml.CNOT([wires[1], "work"])
    qml.S("work")
    qml.CNOT([wires[1], "work"])


def two_registers_vector(p):
    outer, middle = padded(features(p)[:3], 4).reshape(2, 2), padded(p[:2], 2) * [1, 1j]
    return np.einsum("ca,b->abc", outer, middle).ravel()


CASES = {
    "padding": (
        lambda p: measured(embed(features(p), range(3))),
        lambda p: mean(padded(features(p))),
    ),
    "zeros that move": (
        lambda p: measured(embed(moving_zeros(p), range(3))),
        lambda p: mean(padded(moving_zeros(p))),
    ),
    "two registers, then gates": (
        lambda p: measured(lambda wires: two_registers(p, wires)),
        lambda p: mean(two_registers_vector(p)),
    ),
    "batch": (
        lambda p: measured(embed(qml.math.stack([features(p), moving_zeros(p)]), range(3))).sum(),
        lambda p: mean(padded(features(p))) + mean(padded(moving_zeros(p))),
    ),
}


@pytest.mark.parametrize("interface", ["autograd", "torch"])
@pytest.mark.parametrize("name", CASES)
def test_an_embedding_has_a_gradient_at_zero_amplitudes(name, interface):
    assert_follows(interface, *CASES[name])
