"""``minimize="T"``: the gates on lightning and as reversible circuits, beside the counts."""

import cmath
from collections import Counter

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_mqet as mq
from benchmarks.problems import observable
from benchmarks.soak.feedback import one_run
from pl_mqet.gates.bridge.feedback import with_feedback
from pl_mqet.gates.bridge.operations import basic_gates
from pl_mqet.gates.lowering import phase_gradient
from pl_mqet.gates.lowering.isometries import in_multiplexers
from pl_mqet.gates.lowering.lookup import Split
from pl_mqet.gates.lowering.phase_gradient import FewestT
from pl_mqet.gates.lowering.tally import fewest_t
from pl_mqet.gates.primitives import Dense, Diagonal, Multiplexer
from pl_mqet.gates.unitary import unitary_of
from tests.circuits_under_test import SMALL_CASES
from tests.reference import pauli_matrix, random_state, random_unitary
from tests.reversible import bits_of, follow, value_of


def lowered(op, count, precision=1e-10, **options):
    """The gates, the work wires that they use, and the counts, which must be those of the gates."""
    work = [f"work{k}" for k in range(count)]
    tape, options = qml.tape.QuantumScript([op]), options | {"rotation_precision": precision}
    (tape,), _ = mq.to_gates(tape, work, minimize="T", **options)
    cost = mq.resources(op, count, minimize="T", rotation_precision=precision)
    used = [wire for wire in work if wire in tape.wires]
    if "keep_toffolis" not in options:
        plain = [
            gate.base if isinstance(gate, qml.ops.Conditional) else gate for gate in tape.operations
        ]
        assert Counter(gate.name for gate in plain if gate.wires) == cost.gate_counts
        assert len(used) == cost.work_wires
        eighths = np.array([g.data[0] for g in plain if g.data and g.wires]) / (np.pi / 4)
        whole = np.abs(eighths - eighths.round()) < 1e-12
        assert np.sum(~whole) <= cost.arbitrary_rotations
        named = sum(gate.name in ("T", "Adjoint(T)") for gate in plain)
        assert named <= cost.t_gates <= named + np.sum(whole & (eighths.round() % 2 == 1))
    return tape.operations, used, cost


def error_of(op, matrix, gates, work, seed=0):
    state = random_state(len(matrix))
    result = op.alpha * one_run(gates, op.wires, work, state, seed)[: len(state)]
    return np.linalg.norm(result - matrix @ state)


def box(op, wires=None):
    return mq.BlockEncoding(op, wires or op.wires)


def test_the_error_is_within_its_bound_and_falls_with_the_bits():
    values = np.random.default_rng(0).uniform(-1, 1, 16)
    op, errors = mq.BlockEncoding.from_diagonal(values), []
    for bits in (3, 4, 5):
        gates, work, cost = lowered(op, 3 * bits + 1, 1.01 * np.pi / 2**bits)
        errors.append(error_of(op, np.diag(values), gates, work, bits))
        assert cost.lowering_error / 8 < errors[-1] <= cost.lowering_error <= np.pi / 2**bits
    assert errors[2] < errors[1] < errors[0]


@pytest.fixture
def eager(monkeypatch):
    """Look up whatever can be, as at the many bits that no simulator could hold."""
    monkeypatch.setattr(phase_gradient, "t_gates_in_rotation", lambda _: 10**6)
    for module in ("gates.lowering.tally", "tools.counting"):
        monkeypatch.setattr(f"pl_mqet.{module}.t_gates_in_rotation", lambda _: 10**6)


def _looked_up():
    rng = np.random.default_rng(1)
    terms = dict(zip(["XI", "ZZ", "YX", "IZ", "XY"], rng.normal(size=5), strict=True))
    phases, unitary = np.exp(1j * rng.normal(size=4)), random_unitary(4)
    off = scipy.linalg.block_diag(np.diag(phases), np.eye(4))
    return {
        "sum": lambda: (mq.BlockEncoding.from_operator(observable(terms)), pauli_matrix(terms)),
        "dense": lambda: (box(qml.QubitUnitary(unitary, [0, 1])), unitary),
        "phases": lambda: (box(qml.ctrl(qml.DiagonalQubitUnitary(phases, [1, 2]), 0, [0])), off),
        "rotations": lambda: (
            mq.BlockEncoding([qml.CRX(0.7, [0, 1]), qml.CRY(-5.0, [0, 1])], [0, 1]),
            qml.CRY.compute_matrix(-5.0) @ qml.CRX.compute_matrix(0.7),
        ),
    }


@pytest.mark.parametrize("name", _looked_up())
def test_each_kind_of_lookup_on_lightning(name, eager):
    op, matrix = _looked_up()[name]()
    gates, work, cost = lowered(op, 12, np.pi / 15)
    assert cost.gradient_t_gates and cost.lowering_error
    assert error_of(op, matrix, gates, work) <= cost.lowering_error


@pytest.mark.parametrize(
    "name", ["MultivariateQET tight", "NormalQET paper", "from_sparse", "walk"]
)
def test_with_too_few_wires_for_a_gradient_it_is_exact(name):
    build, matrix = SMALL_CASES[name]
    gates, work, cost = lowered(op := build(), 3)
    assert cost.lowering_error == 0
    assert error_of(op, matrix, gates, work) <= op.epsilon + 1e-12


@pytest.mark.parametrize("name", SMALL_CASES)
def test_it_never_takes_more_t_gates_than_the_default(name):
    op = SMALL_CASES[name][0]()
    for count in (2, 60):
        default, cost = (
            mq.resources(op, count, goal, rotation_precision=1e-4) for goal in ("CNOT", "T")
        )
        assert cost.total_t_gates <= default.total_t_gates
        assert (default.lowering_error, default.measurements) == (0, 0)


@pytest.mark.parametrize("name", ["TrainableQET", "MultivariateQET tight", "Inverse", "product"])
def test_the_counts_are_those_of_the_gates_at_many_bits(name):
    op = SMALL_CASES[name][0]()
    default = mq.resources(op, 50, rotation_precision=1e-4)
    assert lowered(op, 50, 1e-4)[2].total_t_gates < default.total_t_gates


def test_the_default_is_kept_where_a_work_wire_is_better_spent():
    ands = [qml.TemporaryAND([0, 1, "t"]), qml.Z("t"), qml.adjoint(qml.TemporaryAND([0, 1, "t"]))]
    op = mq.BlockEncoding([*ands, qml.MultiControlledX(["t", *range(4)]), *ands], range(4))
    assert lowered(op, 1)[2] == mq.resources(op, 1)


def test_a_qnode_samples_the_lowered_circuit():
    values = np.random.default_rng(0).uniform(-1, 1, 16)
    op, work = mq.BlockEncoding.from_diagonal(values), [f"w{k}" for k in range(10)]
    inverse = op.adjoint()
    device = qml.device("lightning.qubit", wires=[*op.wires, *work], seed=1)

    @mq.to_gates(work_wires=work, minimize="T", rotation_precision=1.01 * np.pi / 8)
    @qml.qnode(device, shots=5, mcm_method="one-shot")
    def circuit():
        for wire in op.system_wires:
            qml.Hadamard(wire)
        qml.apply(op)
        qml.apply(inverse)
        for wire in op.system_wires:
            qml.Hadamard(wire)
        return qml.counts(wires=device.wires)

    tape = qml.workflow.construct_tape(circuit, level="user")()
    names = Counter(gate.name for gate in tape.operations)
    assert names["MidMeasureMP"] > 3 and circuit() == {"0" * len(device.wires): 5}


def assert_kicks_back(circuit, phases, bits, work, rows, seed=0):
    """With the gradient in a basis state, the circuit adds each row's rounded phase to it."""
    gradient, work = [f"g{k}" for k in range(bits)], [f"w{k}" for k in range(work)]
    step, goal = circuit.on(*range(circuit.width)), FewestT(np.pi / 2**bits, tuple(gradient))
    gates = list(with_feedback(basic_gates(step, work, keep_toffolis=True, goal=goal)))
    for row in rows:
        start = 2**bits // 3 + row
        end = follow(gates, bits_of(row, step.wires) | bits_of(start, gradient), seed + row)
        assert (value_of(end, step.wires), value_of(end, work)) == (row, 0)
        turned = cmath.exp(2j * np.pi * (value_of(end, gradient) - start) / 2**bits)
        assert abs(end["phase"] * turned - cmath.exp(1j * phases[row])) <= np.pi / 2**bits
    return {wire for gate in gates for wire in gate.wires} & set(work)


@pytest.mark.parametrize(("work", "used"), [(52, range(49, 53)), (175, range(74, 176))])
def test_a_wide_lookup_as_a_reversible_circuit(work, used):
    angles = np.pad(np.random.default_rng(0).uniform(-7, 7, 150), (0, 106))
    phases = np.stack([-angles, angles], axis=1).ravel() / 2
    rows = [0, 1, 85, 170, 255, 299, 300, 511]
    assert len(assert_kicks_back(Multiplexer("Z", angles), phases, 25, work, rows)) in used


@settings(max_examples=15)
@given(st.integers(0, 3), st.integers(0, 4), st.integers(0, 99), st.data())
def test_every_split_of_a_lookup(loading, erasing, seed, data):
    choices = st.sampled_from([0.0, 0.0, np.pi, 1.0, -2.5])
    angles = np.array(data.draw(st.lists(choices, min_size=16, max_size=16)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(phase_gradient, "cheapest_split", lambda *_: Split(0, loading, erasing))
        assert_kicks_back(Diagonal(angles), angles, 6, 70, range(16), seed)


def test_complex_layers_and_dense_gates_become_the_same_unitary():
    op = SMALL_CASES["NormalQET tight"][0]()
    gates, work, cost = lowered(op, 0)
    assert cost.arbitrary_rotations < mq.resources(op).arbitrary_rotations
    assert error_of(op, SMALL_CASES["NormalQET tight"][1], gates, work) <= op.epsilon + 1e-12
    unitary = random_unitary(8)
    steps = in_multiplexers(Dense(unitary))
    assert np.abs(unitary_of(steps, range(3)) - unitary).max() < 1e-13


def test_a_lookup_of_a_thousand_angles_takes_few_t_gates():
    op = mq.BlockEncoding.from_diagonal(np.random.default_rng(0).uniform(-1, 1, 1024))
    cost = mq.resources(op, 200, "T", rotation_precision=1e-7)
    # Four entries at a time: a tree of 256 leaves, three merges, the adder, and the signs.
    ands = 254 + 3 * 25 + 24 + 30 + 26
    assert cost.total_t_gates - cost.gradient_t_gates == 4 * ands == 4 * cost.toffolis
    assert cost.gradient_t_gates == 22 * 70 + 1 and cost.lowering_error <= 1e-7


@pytest.mark.parametrize("controls", [0, 1])
@pytest.mark.parametrize("x_width", [7, 20, 23])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_semi_adder_in_a_black_box(x_width, controls, sign):
    x, y, own = (
        [f"{name}{k}" for k in range(n)] for name, n in zip("xyc", (x_width, 20, 19), strict=True)
    )
    adder = qml.SemiAdder(x, y, own) if sign > 0 else qml.adjoint(qml.SemiAdder(x, y, own))
    op = box(qml.ctrl(adder, "on") if controls else adder, ["on"] * controls + x + y)
    gates, work, cost = lowered(op, 20, keep_toffolis=True)
    assert cost.total_t_gates == 4 * 19 + controls * 4 * (20 + (x_width >= 20))
    for a, b, on in [(2**x_width - 1, 1, 1), (101, 2**20 - 7, 1), (77, 654321, 1 - controls)]:
        end = follow(gates, bits_of(a, x) | bits_of(b, y) | {"on": on})
        assert (value_of(end, x), value_of(end, y)) == (a, (b + sign * on * a) % 2**20)
        assert value_of(end, own + work) == 0


@pytest.mark.parametrize(("copies", "ands"), [(1, 62), (4, 14 + 3 * 6)])
def test_a_qrom_in_a_black_box(copies, ands):
    table = np.random.default_rng(0).integers(1, 64, 64)
    data = [[int(bit) for bit in f"{entry:06b}"] for entry in table]
    target, own = range(6, 12), range(12, 6 + 6 * copies)
    gates, _, cost = lowered(
        box(qml.QROM(data, range(6), target, own, clean=False)), 8, keep_toffolis=True
    )
    assert cost.total_t_gates == 4 * ands
    for row in (0, 21, 63):
        assert value_of(follow(gates, bits_of(row, range(6))), target) == table[row]


def test_a_users_and_is_measured_only_on_a_lent_wire():
    def oracle():
        qml.TemporaryAND([0, 1, "t"], [1, 0])
        qml.S("t")
        qml.adjoint(qml.TemporaryAND([0, 1, "t"], [1, 0]))

    op = mq.BlockEncoding(oracle, [0, 1])
    gates, work, cost = lowered(op, 1)
    assert (cost.total_t_gates, cost.measurements, lowered(op, 0)[2].total_t_gates) == (4, 1, 8)
    for seed in range(4):
        assert error_of(op, np.diag([1, 1, 1j, 1]), gates, work, seed) < 1e-14
    # An AND that is left as a flag encodes a projector, and so does its adjoint.
    flagged = mq.BlockEncoding(qml.TemporaryAND([0, 1, "t"]), [0, 1]).adjoint()
    assert error_of(flagged, np.diag([1, 1, 1, 0]), *lowered(flagged, 2)[:2]) < 1e-14


def test_a_users_and_may_share_its_wire_with_another_oracles_ancilla():
    ands = [qml.TemporaryAND([0, 1, "t"]), qml.Z("t"), qml.adjoint(qml.TemporaryAND([0, 1, "t"]))]
    sign, values = mq.BlockEncoding(ands, [0, 1]), np.array([0.1, 0.5, -0.3, 1])
    diagonal = mq.BlockEncoding.from_diagonal(values)
    op = mq.product(sign, diagonal, diagonal, share_ancillas=True)
    assert error_of(op, np.diag(values**2 * [1, 1, 1, -1]), *lowered(op, 2)[:2]) < 1e-13


def test_conditional_and_trainable_gates_are_lowered_as_they_are():
    def circuit(angle):
        qml.CRY(angle, [0, 1])
        qml.cond(qml.measure(0), qml.Toffoli)([1, 2, 3])

    tape = qml.tape.make_qscript(circuit)(qml.numpy.array(0.3))
    (fewest,), _ = mq.to_gates(tape, range(4, 200), minimize="T")
    (default,), _ = mq.to_gates(tape, range(4, 200))
    assert [gate.name for gate in fewest] == [gate.name for gate in default]
    assert sum(qml.math.requires_grad(angle) for angle in fewest.get_parameters()) == 2


def test_refusals():
    for call in (mq.resources, lambda op, **k: mq.to_gates(qml.tape.QuantumScript([op]), **k)):
        with pytest.raises(mq.InputError, match="minimize must be one of 'CNOT', 'T'"):
            call(qml.X(0), minimize="t")
        with pytest.raises(mq.InputError, match="below 1"):
            call(qml.X(0), minimize="T", rotation_precision=2)
    huge = Multiplexer("Y", np.ones(2**19)).on(*range(20))
    with pytest.raises(mq.LimitError, match="number of angles"):
        fewest_t(huge, range(200), 1e-7)
