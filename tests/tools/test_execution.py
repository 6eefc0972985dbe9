from functools import partial

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq
from pl_mqet.encodings import simulation
from pl_mqet.gates.primitives import H, X
from pl_mqet.support import progress
from pl_mqet.tools import execution
from pl_mqet.tools.dispatch import Job, send
from tests.reference import distance, random_state, with_spectrum

MATRIX = with_spectrum([1, -2j, 0, 0.5])
OP = mq.BlockEncoding.from_matrix(MATRIX, ["p", "q"])
FLIP = qml.X("p")


def test_result_fields():
    state = 3 * random_state(4)
    result, expected = mq.run(OP, state), MATRIX @ state
    assert np.linalg.norm(result.vector - expected) < 1e-13
    assert np.linalg.norm(result.state - expected / np.linalg.norm(expected)) < 1e-13
    assert result.success_probability == pytest.approx(np.linalg.norm(expected / 6) ** 2)


@pytest.mark.parametrize(
    "state",
    [
        [0, 0, 1, 0],
        np.eye(4, dtype=np.float32)[:, [2]],
        qml.BasisState([1, 0], ["p", "q"]),
        [qml.X("p")],
        lambda: qml.X("p"),
        lambda: FLIP,
        partial(qml.BasisState, [1, 0]),
        lambda wires: qml.X(wires[0]),
    ],
)
def test_forms_of_a_state(state):
    assert np.linalg.norm(mq.run(OP, state).vector - MATRIX[:, 2]) < 1e-14


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("wires", [None, 5, ["q", "x", "p"]])
def test_device_objects(name, wires):
    device = qml.device(name, wires=wires)
    assert distance(mq.block(OP, device), MATRIX) < 1e-14
    idle = mq.BlockEncoding.from_operator(qml.X(1), [0, 1, 2])
    assert np.linalg.norm(mq.run(idle, device=device).vector - np.eye(8)[2]) < 1e-14


def test_annihilation_is_said_clearly():
    op = mq.MultivariateQET(lambda x: np.sin(x - 1), [qml.Z(0)])
    result = mq.run(op, [1, 0])
    assert result.annihilated
    with pytest.raises(ValueError, match="annihilates"):
        _ = result.state
    assert not mq.run(op, [1, 1e-3]).annihilated


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit", "qiskit.aer"])
def test_shots(name):
    state = random_state(4)
    seed = {"seed_simulator" if name == "qiskit.aer" else "seed": 1}
    result = mq.run(OP, state, qml.device(name, wires=3, **seed), shots=20_000)
    exact = np.abs(MATRIX @ state / 2) ** 2
    assert result.standard_error == pytest.approx(
        np.sqrt(exact.sum() * (1 - exact.sum()) / 20_000), rel=0.05
    )
    assert abs(result.success_probability - exact.sum()) < 4 * result.standard_error
    assert sum(result.counts.values()) == round(20_000 * result.success_probability)
    for index, probability in enumerate(exact):
        assert abs(result.counts[f"{index:02b}"] / 20_000 - probability) < 4 * result.standard_error


@pytest.mark.parametrize("shots", [None, 4000])
def test_a_batch_of_jobs_on_a_devices_own_wires(shots):
    jobs = [
        Job([X.on(0)], [qml.expval(qml.Z(0)), qml.expval(qml.Z(1))]),
        Job([H.on(1)], [qml.probs([0, 1])], np.array([1, -1]) / 2**0.5),
    ]
    device = qml.device("default.qubit", wires=[1, "a", 0])
    signs, chances = send(jobs, 2, device, shots)
    assert signs == (-1, 1) and chances == pytest.approx([0, 1, 0, 0])


@pytest.mark.parametrize("spare", [-1, 0, 1, 2, 3])
def test_the_block_is_the_same_however_many_columns_fit_in_a_batch(spare, monkeypatch):
    monkeypatch.setattr(simulation, "BATCH_WIDTH", len(OP.wires) + spare)
    assert distance(mq.block(OP), MATRIX) < 1e-14


@pytest.mark.parametrize(
    ("module", "limit", "needed"),
    [(execution, "MAX_BLOCK_QUBITS", 2), (simulation, "MAX_SIMULATED_QUBITS", 3)],
)
def test_both_sides_of_the_limits_on_size(module, limit, needed, monkeypatch):
    monkeypatch.setattr(module, limit, needed)
    monkeypatch.setattr(simulation, "BATCH_WIDTH", 0)
    assert distance(mq.block(OP), MATRIX) < 1e-14
    monkeypatch.setattr(module, limit, needed - 1)
    with pytest.raises(mq.LimitError, match="qubits"):
        mq.block(OP)


@pytest.mark.parametrize(("entry", "annihilated"), [(0.99e-3, True), (1.01e-3, False)])
def test_a_result_counts_as_zero_up_to_epsilon(entry, annihilated):
    op = mq.BlockEncoding(mq.BlockEncoding.from_diagonal([entry, 2]), epsilon=1e-3)
    assert mq.run(op).annihilated == annihilated


@pytest.mark.parametrize(
    "batch",
    [
        [[1, 0, 0, 0], [0, 0, 1, 0]],
        [None, lambda: qml.X("p")],
        [[1, 0, 0, 0], [FLIP]],
        qml.RY(np.array([0, np.pi]), "p"),
    ],
)
def test_forms_of_a_batch(batch):
    result, expected = mq.run(OP, batch), MATRIX[:, [0, 2]].T
    norms = np.linalg.norm(expected, axis=1)
    assert distance(result.vector, expected) < 1e-14 and not result.annihilated.any()
    assert distance(result.state, expected / norms[:, None]) < 1e-14
    assert result.success_probability == pytest.approx(norms**2 / 4)


def test_a_batch_of_shots_is_one_job():
    device = qml.device("default.qubit", seed=1)
    with qml.Tracker(device) as tracker:
        result = mq.run(np.diag([1, 0, 1]), np.eye(3), device, shots=10)
    assert tracker.totals["batches"] == 1 and result.shots == 10
    assert result.counts == [{"00": 10}, {}, {"10": 10}]
    assert list(result.success_probability) == [1, 0, 1]


def test_one_bad_state_in_a_batch():
    with pytest.raises(mq.InputError, match="zero vector"):
        mq.run(OP, [[1, 0, 0, 0], [0, 0, 0, 0]])
    with pytest.raises(mq.InputError, match="annihilates"):
        _ = mq.run(np.diag([1, 0]), np.eye(2)).state


@pytest.mark.parametrize("shots", [None, 10])
def test_a_long_simulation_says_how_long_it_will_take(shots, monkeypatch, capsys):
    op = mq.BlockEncoding([qml.RX(1e-3, 0)] * 2100, [0])
    device = qml.device("lightning.qubit", wires=1)
    monkeypatch.setattr(simulation, "_TIMED_WORK", 2000)
    mq.run(op, device=device, shots=shots)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "LONG_WAIT_SECONDS", 0)
    with qml.Tracker(device) as tracker:
        mq.run(op, device=device, shots=shots)
    assert "Simulating 2,100 gates of a 1-wire circuit will take about" in capsys.readouterr().err
    assert tracker.totals["simulations"] == 1
