"""A black box is checked on more wires than an explicit operator is."""

import pennylane as qml
import pytest

import pl_mqet as mq
from pl_mqet.encodings.checks.action import MAX_CHECKED_QUBITS


def test_a_wide_black_box_that_is_not_hermitian_is_refused():
    wires = range(MAX_CHECKED_QUBITS + 1)
    box = mq.BlockEncoding([qml.S(0), *(qml.X(wire) for wire in wires[1:])], wires)
    with pytest.raises(mq.InputError, match="not Hermitian"):
        mq.MultivariateQET(lambda x: x * x, [box])
