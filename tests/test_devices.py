"""Plain QNodes and ``run`` on the simulators and on the plugins."""

from functools import partial

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import pl_mqet as mq
from tests.circuits_under_test import SMALL_CASES, Oracle
from tests.reference import dilation, distance, random_state

OPTIONS = {"qiskit.aer": {"backend": "aer_simulator_statevector", "optimization_level": 0}}
CORE = [name for name in SMALL_CASES if "QET" in name or name.startswith("from_matrix")]
graph_on_and_off = pytest.mark.parametrize("graph", [False, True], ids=["plain", "graph"])


def final_state(device, wires, apply, graph=False):
    @qml.qnode(qml.device(device, wires=wires, **OPTIONS.get(device, {})))
    def circuit():
        apply()
        return qml.state()

    with qml.decomposition.toggle_graph_ctx(graph):
        return np.asarray(circuit())


def check_qnode(name, device, graph, precision):
    build, expected = SMALL_CASES[name]
    op = build()

    def apply():
        for wire in op.system_wires:
            qml.RX(0.8, wire)
        build()

    state = np.ones(1)
    for _ in op.system_wires:
        state = np.kron(state, [np.cos(0.4), -1j * np.sin(0.4)])
    vector = op.alpha * final_state(device, op.wires, apply, graph)[: len(state)]
    assert np.linalg.norm(vector - expected @ state) <= op.epsilon + precision * op.alpha


@graph_on_and_off
@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "qiskit.aer"])
@pytest.mark.parametrize("name", SMALL_CASES)
def test_every_operation(name, device, graph):
    check_qnode(name, device, graph, 1e-12)


@graph_on_and_off
@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "qiskit.aer"])
@pytest.mark.parametrize("option", ["success_probability", "lower_bound"])
def test_amplification(option, device, graph):
    op = mq.amplify(mq.BlockEncoding.from_diagonal([0.4j, 1]), [1, 0], **{option: 0.16})
    amplitude = final_state(device, op.wires, lambda: qml.apply(op), graph)[0]
    assert abs(amplitude - 1j) < 0.005


@pytest.mark.parametrize(
    # Cirq simulates in single precision.
    ("device", "precision"),
    [("lightning.kokkos", 1e-12), ("cirq.simulator", 1e-5)],
)
@pytest.mark.parametrize("name", CORE)
def test_core_operations(name, device, precision):
    check_qnode(name, device, False, precision)


@pytest.mark.parametrize(
    ("controls", "graph", "lower"),
    # Under two controls, PennyLane's graph rules can nest deeper than the plugin expands.
    [("c", False, False), ("c", True, False), ("cd", False, False), ("cd", True, True)],
)
@pytest.mark.parametrize(
    "name", ["BlockEncode", "PrepSelPrep", "wrapped", "MultivariateQET of a sum paper"]
)
def test_controlled_adjoint_on_aer(name, controls, graph, lower):
    """PennyLane's own decompositions are wrong, or fail, for each of these."""
    build, expected = SMALL_CASES[name]
    op = build()

    def apply():
        for wire in controls:
            qml.Hadamard(wire)
        qml.ctrl(qml.adjoint(op), list(controls))

    branches = final_state(
        "qiskit.aer", [*controls, *op.wires], mq.to_gates(apply) if lower else apply, graph
    )
    branches = np.sqrt(2 ** len(controls)) * branches.reshape(2 ** len(controls), -1)[:, :2]
    assert np.linalg.norm(branches[0] - [1, 0]) < 1e-9
    assert np.linalg.norm(op.alpha * branches[-1] - expected[0].conj()) <= op.epsilon + 1e-9


@graph_on_and_off
def test_state_preparation_inside_a_users_operation_on_aer(graph):
    class Loader(Oracle):
        ndim_params = (1,)

        @staticmethod
        def compute_decomposition(vector, wires):
            return [qml.StatePrep(vector, wires)]

    amplitudes = random_state(2)
    op = mq.AmplitudeTransform(lambda c: c * c, Loader(amplitudes, 0), output="state")
    vector = op.alpha * final_state("qiskit.aer", op.wires, lambda: qml.apply(op), graph)[:2]
    assert np.linalg.norm(vector - amplitudes**2) <= op.epsilon


@pytest.mark.parametrize(
    ("device", "precision"),
    [("default.qubit", 0), ("lightning.kokkos", 0), ("qiskit.aer", 0), ("cirq.simulator", 1e-5)],
)
def test_run_and_block_take_any_device(device, precision):
    build, expected = SMALL_CASES["NormalQET shared"]
    op, state = build(), random_state(2)
    bound = op.epsilon + 1e-13 + precision
    assert np.linalg.norm(mq.run(op, state, device).vector - expected @ state) <= bound
    assert distance(mq.block(op, device), expected) <= bound


def test_fake_ibm_backend_with_its_coupling_map_and_noise():
    backend = FakeManilaV2()
    device = qml.device(
        "qiskit.aer",
        wires=5,
        backend=AerSimulator.from_backend(backend),
        seed_simulator=1,
        seed_transpiler=1,
    )
    routed = qml.transforms.transpile(device, coupling_map=list(backend.coupling_map))
    # The projector on one Bell state, which takes |00> to (|00> + |11>)/2.
    stabilisers = [qml.X(0) @ qml.X(1), qml.Z(0) @ qml.Z(1)]
    op = mq.MultivariateQET(lambda x, z: (1 + x) * (1 + z) / 4, stabilisers)
    result = mq.run(op, device=routed, shots=4000)
    ideal = 0.5 / op.alpha**2
    assert ideal - 0.15 < result.success_probability < ideal
    shares = {bits: count / sum(result.counts.values()) for bits, count in result.counts.items()}
    assert min(shares["00"], shares["11"]) > 0.35
    assert 0.01 < shares["01"] + shares["10"] < 0.25


@pytest.mark.parametrize("name", ["MultivariateQET shared", "NormalQET tight"])
def test_openqasm_export_runs_in_qiskit(name):
    build, expected = SMALL_CASES[name]
    op = build()
    # An idle control in |+> makes the global phase, which OpenQASM 2 drops, a relative one.
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([qml.Hadamard("c"), qml.ctrl(op, "c")]))
    text = qml.to_openqasm(tape, wires=qml.wires.Wires("c") + op.wires, measure_all=False)
    state = Statevector(qasm2.loads(text)).reverse_qargs().data.reshape(2, -1)
    assert np.linalg.norm(op.alpha * state[1, :2] / state[0, 0] - expected[:, 0]) < 1e-10


@pytest.mark.parametrize("device", ["lightning.qubit", "qiskit.aer", "cirq.simulator"])
def test_users_operations_that_devices_would_expand_wrongly(device):
    tiny = 1e-3 * np.array([[1, 0.3], [0.3, -0.5]])

    class Renamed(qml.QubitUnitary):
        pass

    class Nested(Oracle):
        @staticmethod
        def compute_decomposition(matrix, wires):
            controlled = qml.ctrl(qml.QubitUnitary(matrix, wires[1:]), wires[0], [0])
            return [controlled, qml.GlobalPhase(-np.pi / 2)]

    unitary = dilation(tiny)
    for oracle, factor in ((Renamed(unitary, [1, 0]), 1), (Nested(unitary, [2, 1, 0]), 1j)):
        op = mq.BlockEncoding(oracle, [0])
        state = final_state(device, op.wires, partial(qml.apply, op))
        assert np.abs(state[:4] - factor * unitary[:, 0]).max() < 1e-5
