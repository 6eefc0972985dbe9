"""``EnergyEstimation`` on its gates, against the closed form of phase estimation."""

import pickle

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse

import pl_mqet as mq
from pl_mqet.circuits.clock import Clock, sine_window
from pl_mqet.gates.unitary import unitary_of

RNG = np.random.default_rng(0)
SUM = 0.6 * qml.X(0) @ qml.Y(1) - 0.3 * qml.Z(1) + 0.5 * qml.X(1) + 2 * qml.I(0)
FACTOR = RNG.normal(size=(4, 4)) + 1j * RNG.normal(size=(4, 4))
DENSE = FACTOR + FACTOR.conj().T + 3 * np.eye(4)
STATE = np.array([1, 2j, -1, 3]) / np.sqrt(15)
# The block is diagonal, with cos(angle / 2) for each total angle. The circuit is not self-inverse.
BLACK_BOX = mq.BlockEncoding(
    [qml.CRY(1.0, [0, "f"]), qml.RY(0.4, "f"), qml.CRY(3.0, [1, "f"])], [0, 1], alpha=2
)
BAND = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(4, 4))
FORMS = {
    "sum": (SUM, qml.matrix(SUM, [0, 1])),
    "dense": (DENSE, DENSE),
    "padded": (DENSE[:3, :3], DENSE[:3, :3]),
    "word": (qml.X(0) @ qml.Z(1), qml.matrix(qml.X(0) @ qml.Z(1))),
    "black box": (BLACK_BOX, np.diag(2 * np.cos(np.array([0.4, 3.4, 1.4, 4.4]) / 2))),
    "stencil": (mq.BlockEncoding.from_sparse(BAND), BAND.toarray()),
    "tiny": (1e-9 * DENSE, 1e-9 * DENSE),
    "huge": (1e9 * SUM, 1e9 * qml.matrix(SUM, [0, 1])),
}


def with_calls(operator, calls, **options):
    alpha = mq.EnergyEstimation(operator, precision=1e30).alpha
    return mq.EnergyEstimation(operator, precision=np.pi * alpha / (2 * calls), **options)


def probabilities(op, state, device="lightning.qubit"):
    @qml.qnode(qml.device(device, wires=op.wires))
    def circuit():
        qml.StatePrep(state, op.system_wires, pad_with=0, normalize=True)
        qml.apply(op)
        return qml.probs(op.clock_wires)

    return circuit()


def closed_form(op, matrix, state):
    """Each level is half at the angle θ and half at −θ, and the window's spectrum spreads those."""
    levels, vectors = np.linalg.eigh(matrix)
    weights = abs(vectors.conj().T @ state) ** 2 / np.linalg.norm(state) ** 2
    centre = (op.energies.max() + op.energies.min()) / 2
    angles = np.arccos(np.clip((levels - centre) / op.alpha, -1, 1))
    ticks, size = np.arange(2 * op.queries[0]), len(op.energies)
    window = np.sin(np.pi * (ticks + 1) / (len(ticks) + 1))
    waves = window * np.exp(1j * np.outer([*angles, *-angles], ticks)) / np.linalg.norm(window)
    return np.tile(weights, 2) @ abs(np.fft.fft(waves, size)) ** 2 / (2 * size)


@pytest.mark.parametrize("taper", [1, 2, 3])
@pytest.mark.parametrize("ticks", [6, 8, 10])
def test_the_window_is_exact(ticks, taper):
    bits = (ticks - 1).bit_length()
    steps = sine_window(Clock(ticks, taper), range(taper, taper + bits), range(taper))
    expected = np.zeros(2 ** (taper + bits))
    expected[:ticks] = np.sin(np.pi * np.arange(1, ticks + 1) / (ticks + 1)) ** taper
    prepared = unitary_of(steps, range(taper + bits))[:, 0]
    assert np.allclose(prepared, expected / np.linalg.norm(expected), atol=1e-12)


@pytest.mark.parametrize("calls", [1, 2, 3, 4, 5, 7, 8, 9, 14])
def test_a_clock_of_any_length(calls):
    op = with_calls(BLACK_BOX, calls)
    assert op.queries == (calls,)
    expected = closed_form(op, FORMS["black box"][1], STATE)
    assert np.allclose(probabilities(op, STATE), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_on_gates_and_on_the_emulator(form):
    operator, matrix = FORMS[form]
    op, state = with_calls(operator, 11), STATE[: len(matrix)]
    for device in ("lightning.qubit", "mqet.emulator"):
        found = probabilities(op, state, device)
        assert np.allclose(found, closed_form(op, matrix, state), rtol=0, atol=1e-10)


@pytest.mark.parametrize("level", range(4))
def test_the_error_of_an_eigenstate_at_the_edges_and_the_centre(level):
    levels, precision = np.array([3.0, 4.0, 4.37, 5.0]), 0.04
    op = mq.EnergyEstimation(np.diag(levels), precision=precision)
    error = np.sqrt(probabilities(op, np.eye(4)[level]) @ (op.energies - levels[level]) ** 2)
    assert op.alpha == pytest.approx(1) and op.queries == (39,)
    assert error <= precision and (level != 1 or error > 0.98 * precision)


def test_a_multiple_of_the_identity_and_a_precision_above_alpha():
    assert np.array_equal(mq.EnergyEstimation(2.5 * qml.I(0), precision=1e-20).energies, [2.5] * 4)
    assert mq.EnergyEstimation(SUM, precision=100).queries == (1,)


def test_a_table_is_centred_and_its_rounding_is_a_bias():
    op = with_calls(mq.BlockEncoding.from_operator(SUM, tol=0.1), 6)
    assert op.alpha == pytest.approx(1.4, abs=0.1) and 0 < op.epsilon <= 0.1
    levels, states = np.linalg.eigh(FORMS["sum"][1])
    found = probabilities(op, states[:, 0])
    assert np.allclose(found, probabilities(op, states[:, 0], "mqet.emulator"), rtol=0, atol=1e-12)
    assert np.sqrt(found @ (op.energies - levels[0]) ** 2) <= np.pi * op.alpha / 12 + op.epsilon


def test_a_block_that_is_hermitian_only_within_its_epsilon():
    skewed = mq.BlockEncoding.from_diagonal([1, 0.1 + 0.02j])
    op = mq.EnergyEstimation(mq.BlockEncoding([skewed], [0], epsilon=0.02), precision=0.03)
    for device in ("lightning.qubit", "mqet.emulator"):
        found = probabilities(op, [0, 1], device)
        assert found.sum() == pytest.approx(1)
        assert np.sqrt(found @ (op.energies - 0.1) ** 2) <= 0.03 + 0.02


def test_a_billion_calls_are_counted():
    op, once = mq.EnergyEstimation(SUM, precision=1e-9), mq.resources(SUM - 2 * qml.I(0), 20)
    cost = mq.resources(op, 40)
    assert cost.queries == cost.oracle_calls == (round(np.pi * 1.4 / 2e-9),)
    assert 1 < cost.two_qubit_gates / (cost.queries[0] * once.two_qubit_gates) < 1.2
    with pytest.raises(mq.LimitError, match=r"Reading k is 2\.0 \+ 1\.4"):
        _ = op.energies


def test_a_circuit_that_wraps_it_counts_its_calls():
    assert mq.resources(mq.BlockEncoding([with_calls(SUM, 5)], [0, 1])).oracle_calls == (5,)


def test_the_counts_are_those_of_its_gates():
    op = with_calls(SUM, 5)
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op]), ["u", "v"])
    assert sum(gate.name == "CNOT" for gate in tape) == mq.resources(op, 2).two_qubit_gates


def test_it_is_a_first_class_operation():
    op = with_calls(qml.X(0) + qml.Z(0), 2)
    qml.ops.functions.assert_valid(op)
    moved = pickle.loads(pickle.dumps(op)).map_wires({0: "s", "clock0": "c"})
    assert moved.system_wires.tolist() == ["s"] and moved.clock_wires[0] == "c"
    assert np.array_equal(moved.energies, op.energies)
    matrix = qml.matrix(op)
    assert np.allclose(qml.matrix(qml.adjoint(op, lazy=False), op.wires), matrix.conj().T)
    controlled = qml.matrix(qml.ctrl(op, "k"), ["k", *op.wires])
    assert np.allclose(controlled, scipy.linalg.block_diag(np.eye(len(matrix)), matrix))


def test_built_in_a_qnode_it_is_the_only_operation():
    tape = qml.tape.make_qscript(lambda: mq.EnergyEstimation(qml.X(0) + qml.Z(0), precision=1))()
    assert [op.name for op in tape] == ["EnergyEstimation"]


def test_wires():
    op = with_calls(SUM, 2, clock_wires=3, ancilla_wires=2)
    assert op.wires.tolist() == [4, 5, 6, 2, 3, 0, 1]
    for wires in (["a"], ["a", "b", 0]):
        with pytest.raises(mq.InputError, match="clock_wires"):
            with_calls(SUM, 2, clock_wires=wires)


def test_bad_input():
    with pytest.raises(mq.InputError, match="Hermitian"):
        mq.EnergyEstimation(FACTOR, precision=1)
    with pytest.raises(mq.InputError, match="precision"):
        mq.EnergyEstimation(SUM, precision=0)
    with pytest.raises(mq.ToleranceError, match="rounded"):
        mq.EnergyEstimation(SUM, precision=1e-17)
    with pytest.raises(mq.InputError, match="no gradient"):
        qml.grad(lambda t: mq.EnergyEstimation(qml.X(0) * t, precision=1))(qml.numpy.array(0.3))
    with pytest.raises(mq.InputError, match="measure its clock_wires"):
        mq.run(with_calls(SUM, 1))
    with pytest.warns(UserWarning, match="only to within 0.1"):
        op = mq.EnergyEstimation(mq.BlockEncoding(qml.Z(0), [0], epsilon=0.1), precision=0.05)
    assert op.epsilon == 0.1


def test_after_a_postselected_filter_and_beside_other_wires():
    op = with_calls(SUM, 6, ancilla_wires="walk")
    weights = mq.BlockEncoding.from_diagonal([1, 0.2, 0.5, 0.9])

    def circuit(estimation=op):
        qml.Hadamard(0), qml.Hadamard(1), qml.CNOT([0, "seen"]), qml.CRY(1.0, [1, "unseen"])
        qml.apply(weights)
        qml.apply(estimation)
        return qml.probs(["seen", *op.clock_wires])

    gates, emulated = (
        mq.postselect(qml.QNode(circuit, device))
        for device in (qml.device("default.qubit"), mq.Emulator())
    )
    assert np.allclose(gates(), emulated(), rtol=0, atol=1e-12)
    with pytest.raises(mq.InputError, match="its own ancilla_wires"):
        gates(with_calls(SUM, 6))


@pytest.mark.parametrize(
    "rest",
    [
        lambda op: qml.probs(0),
        lambda op: qml.state(),
        lambda op: qml.expval(qml.X(op.clock_wires[0])),
        lambda op: (qml.X(0), qml.probs(op.clock_wires))[1],
        lambda op: (qml.adjoint(op), qml.probs(op.clock_wires))[1],
    ],
)
def test_the_emulator_refuses_what_the_readings_do_not_decide(rest):
    circuit = qml.QNode(lambda: rest(mq.EnergyEstimation(SUM, precision=1)), mq.Emulator())
    with pytest.raises(mq.InputError, match="knows only"):
        circuit()


def test_the_emulator_keeps_to_the_rows_that_the_state_reaches():
    chain = qml.spin.heisenberg("chain", [5])
    op, state = with_calls(chain, 100), np.eye(32)[1] + 2j * np.eye(32)[4]
    expected = closed_form(op, qml.matrix(chain, op.system_wires), state)
    assert np.allclose(probabilities(op, state, "mqet.emulator"), expected, rtol=0, atol=1e-10)
