"""``to_gates`` gives T and Clifford gates by name, so that other tools count as we do."""

from collections import Counter

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq
from tests.reference import distance


def lowered(op):
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op]))
    assert Counter(gate.name for gate in tape) == mq.resources(op).gate_counts
    return tape


def test_specs_and_the_estimator_agree_with_resources():
    chain = qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(4)))
    cost = mq.resources(chain, work_wires=2)

    @mq.to_gates(work_wires=["u", "v"])
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        mq.BlockEncoding.from_operator(chain)
        return qml.state()

    counts = qml.specs(circuit, level="user")().resources.gate_types
    assert counts == cost.gate_counts
    assert counts["T"] + counts["Adjoint(T)"] == cost.total_t_gates == 48
    gates = qml.workflow.construct_tape(circuit, level="user")().operations
    estimate = qml.estimator.estimate(lambda: [qml.apply(gate) for gate in gates])()
    assert (estimate.gate_counts["T"], estimate.gate_counts["CNOT"]) == (48, cost.two_qubit_gates)


@pytest.mark.parametrize("kind", [qml.RX, qml.RY, qml.RZ, qml.PhaseShift])
def test_every_multiple_of_a_quarter_of_pi_keeps_its_phase(kind):
    for eighths in range(-9, 10):
        turn = kind(eighths * np.pi / 4, 0)
        pair = [turn, qml.CNOT([1, 0]), kind(-eighths * np.pi / 4, 1)]
        for gates in ([turn, qml.H(1)], pair):
            op = mq.BlockEncoding(gates, [0, 1])
            tape = lowered(op)
            assert distance(qml.matrix(tape, [0, 1]), qml.matrix(gates, [0, 1])) < 1e-14
            is_lone = gates is not pair and eighths % 2 and kind is not qml.PhaseShift
            assert sum(gate.num_params for gate in tape) == is_lone
            assert mq.resources(op).t_gates == eighths % 2 * (1 + (gates is pair))


def test_angles_from_an_array_stay_angles():
    diagonal = mq.BlockEncoding.from_diagonal([1, 0, 0, -1])
    op = mq.BlockEncoding(qml.ctrl(diagonal, "c"), ["c", 0, 1])
    tape = lowered(op)
    assert distance(qml.matrix(tape, op.wires)[4:8, 4:8], np.diag([1, 0, 0, -1])) < 1e-14
