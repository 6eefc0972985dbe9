"""Epsilon covers the rounding of a circuit that is lowered to basic gates."""

import numpy as np
import pennylane as qml

import pl_mqet as mq


def test_the_drift_of_many_controlled_gates_is_charged():
    wires, angles = ["flag", 0, 1], np.random.default_rng(0).normal(size=9)
    words = ["YXY", "YYX", "XYY"] * 3
    gates = [qml.PauliRot(angle, word, wires) for angle, word in zip(angles, words, strict=True)]
    block = qml.matrix(qml.tape.QuantumScript(gates), wire_order=wires)[:4, :4]
    expected = block @ block.conj().T @ block + 1j * block

    encoding = mq.BlockEncoding(gates, [0, 1])
    op = mq.SingularValueQET(lambda x: x**3 + 1j * x, encoding, tol=1e-9, method="paper")
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op], [qml.state()]))
    state = qml.device("lightning.qubit", wires=op.wires).execute(tape)
    assert np.linalg.norm(op.alpha * state[:4] - expected[:, 0]) <= op.epsilon < 1e-12
