"""A state that needs post-selection, as the preparation of a further encoding."""

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq
from tests.reference import distance

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BE = mq.BlockEncoding
HIDDEN = np.array([0.36, 0.64]) / np.hypot(0.36, 0.64)


def square(c):
    return c.real**2


LAYER = mq.AmplitudeTransform(square, qml.StatePrep([0.6, 0.8], 0), output="state")
AMPLIFIED = mq.amplify(LAYER, success_probability=mq.run(LAYER).success_probability)


@pytest.mark.parametrize(
    "build",
    [
        lambda prepare: mq.AmplitudeTransform(square, prepare),
        BE.from_amplitudes,
        lambda prepare: BE.from_purification(prepare, [0]),
    ],
)
@pytest.mark.parametrize("prepare", [LAYER, [qml.X(0), qml.adjoint(LAYER)], lambda: LAYER.queue()])
def test_ancillas_that_are_not_post_selected_give_a_warning(build, prepare):
    with pytest.warns(UserWarning, match=r"not post-selected.*mq\.amplify"):
        build(prepare)


def test_the_network_of_two_layers():
    with pytest.raises(mq.InputError, match=r"mq\.amplify"):
        mq.AmplitudeTransform(square, LAYER, system_wires=[0])
    with pytest.warns(UserWarning, match=r"pass system_wires=\[0\]"):
        mq.AmplitudeTransform(square, AMPLIFIED)
    network = mq.AmplitudeTransform(square, AMPLIFIED, system_wires=[0], output="state")
    assert distance(mq.run(network).vector, HIDDEN**2) < 1e-11


def test_the_density_matrix_of_an_amplified_state():
    assert (
        distance(mq.block(BE.from_purification(AMPLIFIED, [0])), np.outer(HIDDEN, HIDDEN)) < 1e-11
    )


def test_ancillas_that_are_named_as_system_wires_are_meant():
    op = BE.from_diagonal([0.6, 1])
    amplitudes = mq.block(BE.from_amplitudes(op, system_wires=op.wires)).diagonal()
    assert np.abs(amplitudes) == pytest.approx([0.6, 0, 0.8, 0])
