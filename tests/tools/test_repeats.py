"""Encodings that use the same ancillas in turn, inside PennyLane's templates or beside them."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg

import pl_mqet as mq
from pl_mqet.tools.conditioning import repeats
from tests.reference import distance, pauli_matrix, random_state, with_spectrum

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BE = mq.BlockEncoding
H, MATRIX = 0.6 * qml.X(0) + 0.8 * qml.Z(0), pauli_matrix({"X": 0.6, "Z": 0.8})
A = with_spectrum([0.3, -1.0])
LEAKY, TIGHT = (mq.NormalExp(H, -0.75j * np.pi, method=method) for method in ("shared", "tight"))
BOX, STATE = BE.from_matrix(A), random_state(2)
CLOCK = ["c0", "c1", "c2"]


def conditioned(ops, measurement):
    tapes, finish = mq.postselect(qml.tape.QuantumScript(ops, [measurement]))
    return finish(qml.execute(tapes, qml.device("default.qubit")))


def assert_applies(ops, matrix, error=1e-12):
    final = matrix @ STATE / np.linalg.norm(matrix @ STATE)
    found = conditioned([qml.StatePrep(STATE, 0), *ops], qml.density_matrix(0))
    assert distance(found, np.outer(final, final.conj())) < error


def iterative(op):
    return qml.tape.make_qscript(qml.iterative_qpe)(op, "c", 2).operations


REPEATS = {
    "phase estimation": lambda op: [qml.QuantumPhaseEstimation(op, estimation_wires=CLOCK)],
    "sequence": lambda op: [qml.ControlledSequence(op, CLOCK)],
    "adjoint sequence": lambda op: [qml.adjoint(qml.ControlledSequence(op, CLOCK[:2]))],
    "GQSP": lambda op: [qml.GQSP(op, np.ones((3, 3)), "c")],
    "iterative": iterative,
    "select": lambda op: [qml.Select([op, op @ op], "c")],
    "amplified system": lambda op: [op, qml.AmplitudeAmplification(op, qml.Z(0))],
    "reflected system": lambda op: [qml.Reflection(op, reflection_wires=[0])],
    "QSVT on the system": lambda op: [qml.QSVT(op, [qml.RZ(0.3, 0)] * 4)],
    "barrier": lambda op: [op, qml.Barrier(op.wires), qml.I(op.wires) @ qml.X(0), op],
    "noise": lambda op: [op, *(qml.BitFlip(0.1, wire) for wire in op.wires), op],
}


@pytest.mark.parametrize("name", REPEATS)
def test_only_a_nearly_unitary_block_is_repeated(name):
    with pytest.raises(mq.InputError, match='method="tight"'):
        mq.postselect(qml.tape.QuantumScript(REPEATS[name](LEAKY), [qml.probs(0)]))
    (tape,), _ = mq.postselect(qml.tape.QuantumScript(REPEATS[name](TIGHT), [qml.probs(0)]))
    assert tape.measurements[0].wires.tolist() == [*TIGHT.ancilla_wires, 0]


def test_a_product_formula_of_encodings_is_refused():
    formula = qml.TrotterProduct(qml.sum(BOX, qml.Z(0)), 1.0, check_hermitian=False)
    with pytest.raises(mq.InputError, match=r"mq\.NormalExp"):
        conditioned([formula], qml.probs(0))


def test_phase_estimation_of_a_tight_evolution_has_only_its_true_peaks():
    chances = conditioned(REPEATS["phase estimation"](TIGHT), qml.probs(CLOCK))
    # |0> has the weight 0.9 on the energy 1, whose phase is −3/8 of a turn.
    assert chances == pytest.approx([0, 0, 0, 0.1, 0, 0.9, 0, 0], abs=1e-4)


def test_the_warning_comes_once_the_leak_adds_up():
    assert_applies([qml.pow(TIGHT, 15)], scipy.linalg.expm(-15 * 0.75j * np.pi * MATRIX), 0.01)
    for op in (qml.pow(TIGHT, 31), qml.ControlledSequence(TIGHT, range(1, 6))):
        with pytest.warns(UserWarning, match="31 times in a row"):
            mq.postselect(qml.tape.QuantumScript([op], [qml.probs(0)]))


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_the_limit_on_a_leak(share):
    values = np.array([1, np.sqrt(1 - share * repeats.MAX_LEAK)])
    ops = [BE.from_diagonal(values)] * 2
    if share > 1:
        with pytest.raises(mq.InputError, match="share ancilla wires"):
            conditioned(ops, qml.probs(0))
    else:
        with pytest.warns(UserWarning, match="by up to 0.049|by up to 0.05"):
            assert_applies(ops, np.diag(values**2), 0.05)


def test_a_tight_evolution_too_wide_to_simulate_is_known_by_its_polynomial():
    chain = qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(24)))
    tight, shared = (mq.NormalExp(chain, -0.1j, method=m, tol=1e-4) for m in ("tight", "shared"))
    (tape,), _ = mq.postselect(qml.tape.QuantumScript([tight**3], [qml.probs(0)]))
    assert tape.measurements[0].wires.tolist() == [*tight.ancilla_wires, 0]
    with pytest.raises(mq.InputError, match="known to be nearly unitary"):
        mq.postselect(qml.tape.QuantumScript([shared**3], [qml.probs(0)]))


def test_a_padded_unitary_leaks_nothing():
    shift = BE.from_matrix(np.roll(np.eye(3), 1, axis=0))
    assert conditioned([shift**2], qml.probs([0, 1])) == pytest.approx([0, 0, 1, 0])


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_walk_is_repeated(wrapped):
    walk = BE(qml.Qubitization(H, ["index"]), [0]) if wrapped else mq.walk(H)
    x = MATRIX / 1.4 + 0j
    assert_applies([walk**5], 16 * x @ x @ x @ x @ x - 20 * x @ x @ x + 5 * x)
    assert conditioned(REPEATS["phase estimation"](walk), qml.probs(CLOCK)).sum() == pytest.approx(
        1
    )


def test_two_different_walks_are_no_walk():
    with pytest.raises(mq.InputError, match="share ancilla wires"):
        conditioned([mq.walk(H), mq.walk(qml.X(0) + qml.Y(0))], qml.probs(0))


def test_a_walk_takes_system_wires():
    walk = mq.walk(2 * qml.Z("a") + qml.X("b"), ["b", "a"])
    assert walk.system_wires.tolist() == ["b", "a"]
    assert distance(mq.block(walk), pauli_matrix({"IZ": 2, "XI": 1})) < 1e-13
    assert mq.walk(A, system_wires=["q"]).system_wires.tolist() == ["q"]


def test_templates_that_reflect_the_ancillas_mean_the_whole_unitary():
    flags = BOX.ancilla_wires
    projectors = [qml.PCPhase(angle, 1, flags) for angle in (0, np.pi / 2, np.pi / 2, 0)]
    assert_applies([qml.QSVT(BOX, projectors)], 4 * A @ A @ A - 3 * A)
    assert_applies([qml.Reflection(BOX, reflection_wires=flags)], 2 * A @ A - np.eye(2))
    attempt = qml.prod(BOX, qml.RY(0.7, 0))
    ops = [attempt, qml.AmplitudeAmplification(attempt, qml.FlipSign(0, flags), iters=2)]
    weights = np.abs(A @ [np.cos(0.35), np.sin(0.35)]) ** 2
    assert conditioned(ops, qml.probs(0)) == pytest.approx(weights / weights.sum())


def test_a_repeated_evolution_keeps_its_gradient():
    @mq.postselect
    @qml.qnode(qml.device("default.qubit"))
    def circuit(h):
        mq.NormalExp(qml.Hamiltonian([h], [qml.X(0)]), -1j, method="tight") ** 2
        return qml.expval(qml.Z(0))

    assert qml.grad(circuit)(qml.numpy.array(0.3)) == pytest.approx(-4 * np.sin(1.2), abs=0.01)


def test_copies_of_a_traced_evolution_are_judged_under_jit():
    jax = pytest.importorskip("jax")

    def count_flags(h):
        coupling = BE.from_operator(qml.Hamiltonian([h], [qml.X(0)]), bound=1)
        op = mq.NormalExp(coupling, -1j, method="tight", tol=1e-3)
        ops = [qml.ControlledSequence(op, CLOCK[:2]), op.map_wires({})]
        (tape,), _ = mq.postselect(qml.tape.QuantumScript(ops, [qml.probs(0)]))
        assert tape.measurements[0].wires.tolist() == [*op.ancilla_wires, 0]

    jax.eval_shape(count_flags, 0.3)
