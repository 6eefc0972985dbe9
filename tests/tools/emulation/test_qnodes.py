"""Post-selected QNodes on the emulator, beside the same QNodes on gates."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg

import pl_mqet as mq
from tests.reference import with_spectrum

BE = mq.BlockEncoding
A = with_spectrum([0.9, -0.4, 0.1, 0.6])
H = 0.6 * qml.X(0) @ qml.Z(1) + 0.3 * qml.Y(1) - 0.2 * qml.Z(0)


def damping(prefix="a", **options):
    return mq.NormalExp(H, 0.3 - 1j, ancilla_wires=prefix, tol=1e-2, **options)


def in_a_row():
    damping()
    qml.CRY(0.4, [1, "c"])
    qml.adjoint(BE.from_matrix(A @ np.diag([1, 1j, 2, 0]), [1, "c"], ancilla_wires="b"))


def controlled():
    qml.ctrl(qml.adjoint(damping(method="tight")), ["c", "d"], control_values=[1, 0])
    qml.Hadamard("c")


def selected():
    terms = [BE.from_matrix(A, ancilla_wires=["a"]), BE.from_diagonal([1, 2], ancilla_wires=["a"])]
    qml.Select([*terms, qml.X(1)], ["c", "d"])
    qml.Hadamard("c")


def without_ancillas():
    shift = BE.from_circulant({1: 1j}, [0, 1])
    qml.pow(shift, 3)
    qml.prod(qml.RY(0.3, 0), shift, qml.T(1))
    qml.Barrier([0, 1])


def walking():
    walk = mq.walk(H)
    qml.ctrl(qml.pow(walk, 3), "c")
    qml.CRX(0.5, ["c", "d"])
    qml.ctrl(qml.adjoint(walk), "d")
    qml.apply(walk)
    qml.Hadamard(0)


CIRCUITS = {
    "in a row": in_a_row,
    "controlled": controlled,
    "selected": selected,
    "without ancillas": without_ancillas,
    "a power of a walk": lambda: qml.ctrl(qml.pow(mq.walk(A), 6), "c"),
    "steps of a walk": walking,
    "phase estimation": lambda: qml.QuantumPhaseEstimation(mq.walk(H), estimation_wires=["c", "d"]),
    "a batch of times": lambda: mq.NormalExp(H, -1j * np.array([0.1, 0.2, 0.3]), tol=1e-3),
    "a batch of angles": lambda: (qml.RY(np.array([0.1, 0.2]), 0), damping()),
    "both batches": lambda: (
        qml.RY(np.array([0.1, 0.2]), 0),
        mq.NormalExp(H, -1j * np.array([0.5, 1]), tol=1e-3),
    ),
    "a layer": lambda: mq.TrainableQET(np.arange(18.0).reshape(1, 3, 2, 3), [H]),
}


def node_of(body, device, measure, wires=None, **options):
    def circuit():
        for wire, angle in zip([0, 1, "c", "d"], [0.3, 1.1, 1.3, 0.8], strict=True):
            qml.RY(angle, wire)
        body()
        return measure()

    return mq.postselect(qml.QNode(circuit, device, **options), wires)


def everything():
    observable = qml.X("c") @ qml.Z(0) + 0.5 * qml.Y(1)
    return qml.density_matrix([0, "c", 1]), qml.probs(["d", 1]), qml.var(observable)


@pytest.mark.parametrize("name", CIRCUITS)
def test_ordinary_gates_around_encodings(name):
    emulated = node_of(CIRCUITS[name], mq.Emulator(), everything)()
    simulated = node_of(CIRCUITS[name], qml.device("default.qubit"), everything)()
    for found, expected in zip(emulated, simulated, strict=True):
        assert np.shape(found) == np.shape(expected)
        assert np.allclose(found, expected, rtol=0, atol=1e-11)


def test_padded_rows_are_dropped_and_other_wires_can_be_postselected():
    def body():
        BE.from_circulant({0: 1, 1: 2}, [0, 1], ancilla_wires=["a"])
        BE.from_diagonal([1, 2, 3j], ancilla_wires=["b"])

    def measure():
        return qml.expval(qml.X(0) @ qml.Y(1)), qml.probs([0, 1])

    for wires in (["a", "b"], ["c", "a", "b"], ["a", "b", "c"]):
        emulated = node_of(body, mq.Emulator(), measure, wires)()
        simulated = node_of(body, qml.device("default.qubit"), measure, wires)()
        assert np.allclose(np.hstack(emulated), np.hstack(simulated), rtol=0, atol=1e-12)


def test_one_argument_changes_the_device():
    wires = [0, 1, "c", "d", *damping().ancilla_wires]
    node = node_of(damping, qml.device("lightning.qubit", wires=wires), lambda: qml.expval(H))
    assert node.update(device=mq.Emulator(wires))() == pytest.approx(node(), abs=1e-12)
    with pytest.raises(qml.exceptions.WireError):
        node.update(device=mq.Emulator(wires[:-1]))()


def test_sixty_ancillas_cost_nothing():
    @mq.postselect
    @qml.qnode(mq.Emulator())
    def circuit():
        for step in range(12):
            mq.NormalExp(H, -0.1, ancilla_wires=f"step{step}", tol=1e-9)
        return qml.probs([0, 1])

    state = scipy.linalg.expm(-1.2 * qml.matrix(H, wire_order=[0, 1]))[:, 0]
    assert np.allclose(circuit(), abs(state) ** 2 / np.vdot(state, state).real, atol=1e-8)


def test_shots_fail_as_often_as_the_circuits_do_and_repeat_under_a_seed():
    def sampled(seed, shots):
        @mq.postselect
        @qml.qnode(mq.Emulator(seed=seed), shots=shots)
        def circuit():
            qml.Hadamard(0)
            mq.product(*[BE.from_diagonal([0.5, 1])] * 2, 0.5 * np.diag([2, 1]))
            return qml.counts(wires=[0]), qml.expval(qml.X(0))

        return circuit()

    counts, mean = sampled(1, 64_000)
    assert abs(counts["0"] - 2000) < 4 * np.sqrt(2000)
    assert abs(counts["1"] - 8000) < 4 * np.sqrt(8000)
    assert abs(mean - 0.8) < 4 * 0.6 / np.sqrt(10_000)
    assert sampled(1, 64_000) == (counts, mean) != sampled(2, 64_000)
    assert len(sampled(1, [100, 200])) == 2


def twice():
    damping(method="tight")
    damping(method="tight")


def gate_between_steps():
    mq.walk(H)
    qml.X(0)
    mq.walk(H)


def select_after_a_flip():
    qml.ctrl(BE.from_matrix(A, ancilla_wires=["a"]), "c")
    qml.X("c")
    qml.ctrl(BE.from_matrix(A, ancilla_wires=["a"]), "c", control_values=[0])


@pytest.mark.parametrize(
    "body, reason",
    [
        (twice, "already used"),
        (lambda: qml.pow(damping(), 2), "already used"),
        (gate_between_steps, "already used"),
        (select_after_a_flip, "already used"),
        (lambda: qml.X(damping().ancilla_wires[0]), "acts on the ancillas"),
        (lambda: qml.pow(damping(), 0.5), "whole unitary"),
        (lambda: (damping(), qml.measure(0)), "middle of a circuit"),
    ],
)
def test_what_the_blocks_do_not_decide_is_refused(body, reason):
    flags = [wire for wire in qml.tape.make_qscript(body)().wires if wire not in (0, 1, "c")]
    with pytest.raises(mq.InputError, match=reason):
        node_of(body, mq.Emulator(), lambda: qml.probs([0]), flags)()


def test_a_qnode_needs_postselect_and_may_not_measure_an_ancilla():
    def circuit():
        return qml.probs(damping().ancilla_wires[-1:])

    with pytest.raises(mq.InputError, match=r"mq\.postselect"):
        qml.QNode(circuit, mq.Emulator())()
    with pytest.raises(mq.InputError, match="measures an ancilla"):
        mq.postselect(qml.QNode(circuit, mq.Emulator()))()
    with pytest.raises(qml.exceptions.QuantumFunctionError, match="adjoint"):
        node_of(damping, mq.Emulator(), lambda: qml.expval(H), diff_method="adjoint")()


def test_a_state_that_would_not_fit_is_refused():
    @mq.postselect
    @qml.qnode(mq.Emulator())
    def circuit():
        qml.BasisState(np.ones(40, int), range(40))
        damping()
        return qml.probs([0])

    with pytest.raises(mq.LimitError, match="memory"):
        circuit()
