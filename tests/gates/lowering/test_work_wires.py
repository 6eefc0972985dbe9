"""Lowering with any number of work wires: the gates against NumPy, the counts against the gates."""

from collections import Counter

import numpy as np
import pennylane as qml
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pl_mqet as mq
from benchmarks.problems import chain_terms, molecule, observable
from pl_mqet.gates.circuit import Step
from tests.circuits_under_test import SMALL_CASES
from tests.reference import pauli_matrix, random_state, random_unitary
from tests.reversible import bits_of, follow, value_of


def lowered(op, count, **options):
    work = [f"work{k}" for k in range(count)]
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op]), work_wires=work, **options)
    return tape.operations, work


def evolved(gates, wires, work, state):
    """The whole state, with the work wires first and the ancillas next."""
    wires = [*work, *wires]
    start = qml.StatePrep(np.pad(state, (0, 2 ** len(wires) - len(state))), wires)
    tape = qml.tape.QuantumScript([start, *gates], [qml.state()])
    return qml.execute([tape], qml.device("lightning.qubit", wires=wires))[0]


def depth_of(gates):
    busy = Counter()
    for gate in gates:
        end = 1 + max(busy[wire] for wire in gate.wires)
        busy.update({wire: end - busy[wire] for wire in gate.wires})
    return max(busy.values(), default=0)


def assert_lowers(op, matrix, count):
    """The block is right, the work wires return to zero, and the counts are those of the gates."""
    cost, state = mq.resources(op, work_wires=count), random_state(len(matrix))
    gates, work = lowered(op, count)
    whole, _ = lowered(op, count, keep_toffolis=True)
    used = [wire for wire in work if any(wire in gate.wires for gate in gates)]
    for circuit in (gates, whole):
        result = evolved(circuit, op.wires, used, state)
        assert np.linalg.norm(result[2 ** len(op.wires) :]) < 1e-13
        error = np.linalg.norm(op.alpha * result[: len(state)] - matrix @ state)
        assert error <= op.epsilon + 1e-13 * op.alpha
    assert all(len(gate.wires) == 1 or gate.name == "CNOT" for gate in gates)
    assert Counter(gate.name for gate in gates) == cost.gate_counts
    assert sum(gate.name in ("Toffoli", "TemporaryAND") for gate in whole) == cost.toffolis
    assert depth_of(gates) <= cost.depth <= len(gates)
    assert len(used) == cost.work_wires
    assert cost.clifford_gates + cost.t_gates + cost.arbitrary_rotations == len(gates)
    eighths = np.array([gate.data[0] for gate in gates if gate.data]) / (np.pi / 4)
    whole_eighths = np.abs(eighths - eighths.round()) < 1e-12
    assert np.sum(~whole_eighths) <= cost.arbitrary_rotations
    named = sum(gate.name in ("T", "Adjoint(T)") for gate in gates)
    assert named <= cost.t_gates <= named + np.sum(whole_eighths & (eighths.round() % 2 == 1))


def unitary(*ops, width):
    return mq.BlockEncoding(lambda: [qml.apply(op) for op in ops], range(width))


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("name", SMALL_CASES)
def test_every_operation(name, count):
    build, matrix = SMALL_CASES[name]
    assert_lowers(build(), matrix, count)


@given(
    st.dictionaries(
        st.text("IXYZ", min_size=4, max_size=4),
        st.sampled_from([1.0, -1.0, 0.3, -0.7, 0.5j, 0.2 - 0.4j]),
        min_size=1,
        max_size=20,
    ),
    st.integers(0, 6),
    st.integers(0, 2),
    st.booleans(),
)
def test_pauli_sums_under_controls_and_inverted(terms, count, controls, inverted):
    op, matrix = mq.BlockEncoding.from_operator(observable(terms), range(4)), pauli_matrix(terms)
    op, matrix = (op.adjoint(), matrix.conj().T) if inverted else (op, matrix)
    if controls:
        flags = ["c", "d"][:controls]
        op = mq.BlockEncoding(
            qml.ctrl(op, flags, [1, 0][:controls]), [*flags, *range(4)], alpha=op.alpha
        )
        blocks = [op.alpha * np.eye(16)] * 2**controls
        blocks[2 ** (controls - 1)] = matrix
        matrix = scipy.sparse.block_diag(blocks).toarray()
    assert_lowers(op, matrix, count)


@pytest.mark.parametrize("count", [0, 1, 2, 7])
@pytest.mark.parametrize("controls", range(2, 9))
def test_not_under_many_controls(controls, count):
    values = [k % 3 > 0 for k in range(controls)]
    gate = qml.MultiControlledX(range(controls + 1), values)
    row, order = 2 * int("".join(str(int(v)) for v in values), 2), np.arange(2 << controls)
    order[[row, row + 1]] = row + 1, row
    assert_lowers(unitary(gate, width=controls + 1), np.eye(len(order))[order], count)


@pytest.mark.parametrize("count", [0, 1, 3, 8])
@pytest.mark.parametrize("offset", [1, -1, 11, 64])
def test_shifts(offset, count):
    op = mq.BlockEncoding.from_circulant({offset: 1}, range(7))
    assert_lowers(op, np.roll(np.eye(128), offset, axis=1), count)


@pytest.mark.parametrize("own", [None, ["u", "v"]])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_users_select(count, own):
    blocks = [random_unitary(2, seed) for seed in range(7)]
    select = qml.Select([qml.QubitUnitary(u, 3) for u in blocks], range(3), work_wires=own)
    op = unitary(select, width=4)
    assert_lowers(op, scipy.sparse.block_diag([*blocks, np.eye(2)]).toarray(), count)
    assert mq.resources(op, 3).two_qubit_gates < 0.6 * mq.resources(op).two_qubit_gates


@pytest.mark.parametrize("count", [0, 2])
def test_a_users_adders_with_work_wires_of_their_own(count):
    op = unitary(qml.SemiAdder([0, 1], [2, 3, 4], ["u", "v"]), width=5)
    x, y = np.divmod(np.arange(32), 8)
    assert_lowers(op, np.eye(32)[:, 8 * x + (x + y) % 8], count)
    op = unitary(qml.Adder(3, range(3)), width=3)
    assert_lowers(op, np.roll(np.eye(8), 3, axis=0), count)


def test_a_busy_wire_cannot_be_lent():
    with pytest.raises(mq.InputError, match="work_wires must stay zero"):
        mq.to_gates(qml.tape.QuantumScript([qml.Toffoli([0, 1, 2])]), work_wires=[2, 3])
    with pytest.raises(TypeError, match="number of wires"):
        mq.resources(qml.X(0), work_wires=["a"])
    with pytest.raises(mq.InputError, match="negative"):
        mq.resources(qml.X(0), work_wires=-1)


def test_a_toffoli_is_one_toffoli_and_seven_t_gates():
    op = unitary(qml.Toffoli([0, 1, 2]), width=3)
    cost = mq.resources(op)
    assert (cost.toffolis, cost.t_gates, cost.arbitrary_rotations) == (1, 7, 0)
    assert dict(qml.estimator.estimate(op).gate_counts) == {"Toffoli": 1}


def test_rotations_are_priced_at_the_given_precision():
    op = unitary(qml.RY(0.3, 0), qml.T(0), qml.S(0), qml.RX(np.pi, 0), width=1)
    cost = mq.resources(op, rotation_precision=2.0**-20)
    assert (cost.arbitrary_rotations, cost.rotation_t_gates) == (1, 60)
    assert (cost.t_gates, cost.clifford_gates) == (1, 3)  # RX(π) is two Pauli gates, for its phase


def test_calls_are_counted_through_products_and_nested_transforms():
    h = qml.X(0) + 0.5 * qml.Z(0)
    cube = mq.MultivariateQET(lambda x: x**3, [h])
    assert mq.resources(mq.product(cube, cube, qml.Y(0) + qml.Z(0))).oracle_calls == (6, 1)
    assert mq.resources(mq.MultivariateQET(lambda x: x * x, [cube])).oracle_calls == (6,)


def heisenberg(sites):
    return observable(chain_terms(sites, "XYZ")[0])


@pytest.mark.parametrize(
    ("build", "work", "most"),
    [
        (lambda: molecule("H₂"), 99, 169),
        (lambda: heisenberg(10), 99, 303),
        (lambda: heisenberg(100), 99, 3877),
        (lambda: mq.BlockEncoding.from_circulant({-1: 1}, range(20)), 99, 165),
        (lambda: mq.BlockEncoding.from_circulant({-1: 1}, range(20)), 0, 820),
        (lambda: unitary(qml.MultiControlledX(range(21)), width=21), 1, 114),
        (lambda: unitary(qml.MultiControlledX(range(21)), width=21), 99, 114),
        (lambda: random_unitary(32)[::-1].real, 0, 2208),
    ],
)
def test_cnots_stay_within_those_of_the_best_peer(build, work, most):
    assert mq.resources(build(), work).two_qubit_gates <= most


def test_a_preparation_may_have_work_wires_of_its_own():
    def prepare():
        qml.Hadamard(0)
        qml.RY(0.8, 1)
        qml.Toffoli([0, 1, "w"])
        qml.S("w")
        qml.Toffoli([0, 1, "w"])

    state = np.kron([1, 1], [np.cos(0.4), np.sin(0.4)]) * [1, 1, 1, 1j] / np.sqrt(2)
    for method in ("shared", "paper"):
        op = mq.AmplitudeTransform(np.conj, prepare, system_wires=[0, 1], method=method)
        assert np.abs(mq.block(op) - np.diag(state.conj())).max() <= op.epsilon
    for op, matrix in [
        (mq.BlockEncoding.from_diagonal([1, 2, 3, 4]), np.diag([1, 2, 3, 4])),
        (unitary(qml.Z(0), qml.Z(1), width=2), np.diag([1, -1, -1, 1])),
    ]:
        result = mq.run(op, prepare)
        assert np.allclose(result.vector, matrix @ state, rtol=0, atol=1e-13)
        for options in ({"success_probability": result.success_probability}, {"lower_bound": 0.1}):
            boosted = mq.run(mq.amplify(op, prepare, **options))
            assert np.allclose(boosted.state, result.state, rtol=0, atol=1e-12)
            assert boosted.success_probability > 0.99


def test_work_wires_that_stay_dirty_are_refused_or_named():
    bell = [qml.Hadamard(0), qml.CNOT([0, "w"])]
    with pytest.raises(mq.InputError, match="returned to zero"):
        mq.BlockEncoding.from_amplitudes(bell, system_wires=[0])
    with pytest.warns(mq.AssumptionWarning, match="work wires"):
        op = mq.BlockEncoding.from_amplitudes(bell, system_wires=range(30))
    assert "work wires ['w']" in op.assumptions[0]


def test_pennylanes_adder_gains_from_work_wires_whatever_it_adds():
    assert mq.resources(unitary(qml.Adder(1, range(20)), width=20), 20).two_qubit_gates <= 165
    assert mq.resources(unitary(qml.Adder(349525, range(20)), width=20), 20).two_qubit_gates <= 820
    op = unitary(qml.Adder(-43, range(7)), width=7)
    assert_lowers(op, np.roll(np.eye(128), -43, axis=0), 5)


def test_allocated_wires_become_ancillas():
    def oracle(restored=True):
        for angle in (0.3, 0.4):
            with qml.allocate(1, state="zero", restored=restored) as (wire,):
                qml.Toffoli([0, 1, wire])
                qml.PhaseShift(angle, wire)
                qml.Toffoli([0, 1, wire])

    op = mq.BlockEncoding(oracle, [0, 1])
    assert op.ancilla_wires.tolist() == ["spare0"]
    assert_lowers(op, np.diag([1, 1, 1, np.exp(0.7j)]), 1)
    with pytest.raises(mq.InputError, match="restored=True"):
        mq.BlockEncoding(lambda: oracle(restored=False), [0, 1])


def test_the_work_of_counting_a_shift_is_linear_in_its_width(monkeypatch):
    moved, mapped = [], Step.mapped
    monkeypatch.setattr(Step, "mapped", lambda s, m: moved.append(len(s.all_wires)) or mapped(s, m))

    def wires_moved(width):
        op = mq.BlockEncoding.from_circulant({0: 2, 1: -1, -1: -1}, range(width))
        moved.clear()
        assert mq.resources(op, width).two_qubit_gates == 14 * width - 5
        return sum(moved)

    assert wires_moved(200) < 2.2 * wires_moved(100)


@pytest.mark.parametrize(("offset", "count"), [(1, 36), (-1, 40), (2**20 - 5, 40)])
@pytest.mark.parametrize("controlled", [False, True])
def test_wide_shifts_as_reversible_circuits(offset, count, controlled):
    op = mq.BlockEncoding.from_circulant({-offset: 1}, range(39 - controlled))
    gates, work = lowered(qml.ctrl(op, "c") if controlled else op, count, keep_toffolis=True)
    size = 2 ** len(op.wires)
    for value in (0, 1, size - 1, size // 2 - 1, 2**20 - 1, 123456789):
        for on in (0, 1):
            bits = follow(gates, {"c": on, **bits_of(value, op.wires)})
            assert value_of(bits, op.wires) == (value + offset * (on or not controlled)) % size
            assert value_of(bits, work) == 0
