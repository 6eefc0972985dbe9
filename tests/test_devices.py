"""Plain QNodes and ``run`` on the simulators and on the plugins."""

from functools import partial

import numpy as np
import pennylane as qml
import pytest
from pennylane_qiskit.qiskit_device import QiskitDevice
from qiskit import qasm2
from qiskit.providers.fake_provider import GenericBackendV2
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


@graph_on_and_off
@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "qiskit.aer"])
def test_solution_state(device, graph):
    op = mq.SolutionState([[2, 1j], [0, 1]], [2, 4j], norm=5, tol=1e-2)
    state = final_state(device, op.wires, lambda: qml.apply(op), graph)[:2]
    assert np.linalg.norm(op.alpha * state - [0.6, 0.8j]) <= 1e-2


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
    [("c", False, False), ("c", True, False), ("cd", False, True), ("cd", True, False)],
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


SQUARES = np.array([1, 4, 0, 9]) / 14


def both_hadamards():
    qml.Hadamard(0)
    qml.Hadamard(1)


def remote(wires):
    """The plugin that reaches hardware, on a local fake backend without noise."""
    backend = GenericBackendV2(4, noise_info=False, seed=1)
    options = {"seed_transpiler": 1, "optimization_level": 0, "simulator": {"seed_simulator": 1}}
    return qml.device("qiskit.remote", wires=wires, backend=backend, **options)


@pytest.fixture
def no_jobs(monkeypatch):
    monkeypatch.setattr(QiskitDevice, "execute", lambda *_, **__: pytest.fail("A job was sent."))


@pytest.mark.parametrize("wires", [3, [2, 0, 1], ["anc0", 0, 1], ["c", "b", "a", "d"], [7, 5, 9]])
def test_run_on_qiskit_remote_with_any_labels(wires):
    device = remote(wires)
    labels = device.wires
    result = mq.run(
        mq.BlockEncoding.from_diagonal([1, 2, 0, 3]), both_hadamards, device, shots=3000
    )
    shares = [result.counts.get(f"{k:02b}", 0) / sum(result.counts.values()) for k in range(4)]
    assert shares == pytest.approx(SQUARES, abs=0.05) and shares[2] == 0
    assert abs(result.success_probability - 14 / 36) < 4 * result.standard_error
    assert device.wires == labels


def diagonal_circuit(ancilla_wires=2):
    both_hadamards()
    mq.BlockEncoding.from_diagonal([1, 2, 0, 3], ancilla_wires=ancilla_wires)
    return qml.expval(qml.Z(0)), qml.expval(qml.X(0)), qml.probs([0, 1]), qml.counts(wires=[1, 0])


def check_diagonal_circuit(z, x, chances, counts):
    assert (z, x) == pytest.approx((-4 / 14, 12 / 14), abs=0.08)
    assert chances == pytest.approx(SQUARES, abs=0.05) and chances.sum() == pytest.approx(1)
    assert sorted(counts, key=counts.get) == ["00", "10", "11"]


def test_postselect_on_qiskit_remote():
    check_diagonal_circuit(*mq.postselect(qml.QNode(diagonal_circuit, remote(3), shots=4000))())


@pytest.mark.parametrize(
    ("wires", "ancillas"), [([2, 0, 1], 2), (["anc0", 0, 1], None), ([0, 1, 5], 5)]
)
def test_labels_that_qiskit_remote_misreads_are_refused(wires, ancillas, no_jobs):
    plain = qml.QNode(diagonal_circuit, remote(wires), shots=10)
    (tape, *_), _ = mq.postselect(plain.construct([ancillas], {}))
    for attempt in (
        lambda: plain(ancillas),
        lambda: mq.postselect(mq.to_gates(plain))(ancillas),
        lambda: qml.execute([tape], remote(wires)),
    ):
        with pytest.raises(mq.InputError, match="wires=len"):
            attempt()


def test_a_pauli_word_on_qiskit_remote_takes_any_order_of_numbers():
    @qml.qnode(remote([2, 0, 1]), shots=4000)
    def circuit():
        mq.BlockEncoding.from_diagonal([1, 2, 0, 3], ancilla_wires=2)
        return qml.expval(qml.Z(2))

    assert circuit() == pytest.approx(2 / 9 - 1, abs=0.05)


def test_qiskit_remote_is_not_asked_for_a_state(no_jobs):
    op = mq.BlockEncoding.from_diagonal([1, 2], ancilla_wires=1)
    tape = qml.tape.QuantumScript([op], [qml.density_matrix(0)])
    for attempt in (
        lambda: mq.run(op, device=remote(2)),
        lambda: mq.block(op, remote(2)),
        lambda: qml.execute(mq.postselect(tape)[0], remote(2)),
    ):
        with pytest.raises(mq.InputError, match="no state vector"):
            attempt()


@pytest.mark.parametrize("name", ["qiskit.aer", "default.qubit"])
def test_a_routed_device(name):
    seed = {"seed_simulator" if name == "qiskit.aer" else "seed": 1}
    line = [(0, 1), (1, 2), (2, 3)]
    device = qml.transforms.transpile(qml.device(name, wires=4, **seed), coupling_map=line)
    op = mq.product(*map(mq.BlockEncoding.from_diagonal, ([1, 2, 0, 1], [1, 1, 1, 3])))
    op = op.map_wires(dict(zip(op.ancilla_wires, [2, 3], strict=True)))

    @mq.postselect
    @qml.qnode(device, shots=20_000)
    def circuit():
        both_hadamards()
        qml.apply(op)
        return (
            qml.expval(qml.Z(0)),
            qml.expval(qml.X(0)),
            qml.probs([0, 1]),
            qml.counts(wires=[1, 0]),
        )

    # A simulator keeps its large gates, which no router takes.
    check_diagonal_circuit(*(circuit if name == "qiskit.aer" else mq.to_gates(circuit))())
    assert set(mq.run(op, [1, 1, 1, 0], device, shots=1000).counts) == {"00", "01"}
    if name == "qiskit.aer":
        with pytest.raises(mq.InputError, match="routed"):
            mq.run(op, device=device)
    else:
        assert np.allclose(mq.run(op, [1, 1, 1, 1], device).vector, [1, 2, 0, 3])


BRAKET = "braket.local.qubit"
SKEWED = np.array([[1, 2j, 0], [0.5, -1, 0.3], [0, 1j, 0.2]])


@pytest.mark.parametrize("name", ["MultivariateQET shared", "BlockEncode"])
def test_a_qnode_on_braket(name):
    check_qnode(name, BRAKET, False, 1e-12)


def test_braket_gets_basic_gates_as_it_knows_a_gate_by_its_class():
    state = random_state(3)
    assert np.abs(mq.run(SKEWED, state, BRAKET).vector - SKEWED @ state).max() < 1e-12
    assert distance(mq.block(SKEWED, BRAKET), SKEWED) < 1e-12
    assert mq.trace(SKEWED[:2, :2] + 1, device=BRAKET).value == pytest.approx(2)
    # Its simulator takes no seed, so the margins are wide.
    result = mq.run(mq.BlockEncoding.from_diagonal([1, 2, 0, 3]), [1] * 4, BRAKET, shots=3000)
    assert sorted(result.counts, key=result.counts.get) == ["00", "01", "11"]
    assert abs(result.success_probability - 14 / 36) < 5 * result.standard_error
    estimate = mq.overlap(state, SKEWED, device=BRAKET, shots=3000)
    assert abs(estimate.value - np.vdot(state, SKEWED @ state)) < 5 * estimate.standard_error


def test_the_gradient_of_an_overlap_on_braket():
    def cost(angle):
        return mq.overlap(qml.RY(angle, 0), SKEWED[:2, :2], device=BRAKET, part="real").value

    assert qml.grad(cost)(qml.numpy.array(0.3)) == pytest.approx(np.cos(0.3) / 4 - np.sin(0.3))


def test_a_tensor_network_has_no_limit_on_wires_unless_its_state_is_read():
    class TensorNetwork(qml.devices.Device):
        """Stands in for default.tensor, which needs quimb. It drops the wires that are idle."""

        name = "default.tensor"

        def execute(self, circuits, execution_config=None):
            return qml.device("default.qubit").execute(circuits)

    device = TensorNetwork(wires=30)
    assert mq.overlap([0.8, 0.6], qml.Z(0), device=device).value == pytest.approx(0.28)
    with pytest.raises(mq.LimitError, match="qubits"):
        mq.run(qml.Z(0), device=device)
    with pytest.raises(mq.InputError, match="cannot sample"):
        mq.overlap([0.8, 0.6], qml.Z(0), device=device, shots=10)
    with pytest.raises(mq.LimitError, match="qubits"):
        mq.overlap([0.8, 0.6], qml.Z(0), device=qml.device("default.qubit", wires=30))
