"""``run``, ``block``, ``overlap`` and ``trace`` on the emulator, beside the gates and NumPy."""

import io
import pickle
import sys

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from hypothesis import given
from hypothesis import strategies as st

import pl_mqet as mq
from pl_mqet.actions import matrices, pauli_words
from pl_mqet.encodings import gate_action
from pl_mqet.support import progress
from pl_mqet.tools.emulation import products
from tests.circuits_under_test import METHODS, SMALL_CASES, black_box
from tests.reference import distance, random_state, with_spectrum

BE = mq.BlockEncoding
A = with_spectrum([0.9, -0.4, 0.1, 0.6])
TALL = np.array([[1, 2j], [0, 1], [3, -1]])
RING = scipy.sparse.diags([-1.0, 2.5, -0.5j], [-1, 0, 1], shape=(5, 5))


def ansatz():
    qml.RY(0.7, 0)
    qml.CNOT([0, 1])
    qml.RX(1.9, 1)


MORE_CASES = {
    "rectangular": lambda: mq.Inverse(TALL, tol=1e-2),
    "even singular values": lambda: mq.SingularValueQET(np.cos, TALL, parity="even", tol=1e-2),
    "rectangular product": lambda: mq.product(TALL.T, TALL, [[1, 2]] * 2, share_ancillas=True),
    "padded bands": lambda: mq.HolomorphicQET(np.exp, BE.from_sparse(RING / 4), tol=1e-2),
    "adjoint": lambda: mq.NormalExp(A, 0.3 - 1j, tol=1e-2).adjoint(),
    "other wires": lambda: mq.product(qml.X(2) + qml.Hadamard(0), BE.from_matrix(A, [1, 0])),
    "zero": lambda: mq.linear_combination([0], [A]),
    "power of a walk": lambda: qml.pow(mq.walk(black_box(A)), 5),
    "far powers": lambda: mq.NormalQET(lambda z: z**5 + 2 * z**3, scipy.linalg.expm(1j * A)),
    "inverse powers": lambda: mq.NormalQET(lambda z: z**-4, scipy.linalg.expm(1j * A)),
    "a state": lambda: mq.AmplitudeTransform(np.sin, ansatz, tol=0.1, output="state"),
    "SolutionState": lambda: mq.SolutionState(TALL.T, [1, 2j], tol=0.05),
    "SolutionState of a circuit": lambda: mq.SolutionState(A + np.eye(4), ansatz, tol=0.1, norm=1),
    "Grover": lambda: mq.amplify(A, [1, 2, 0, 1j], success_probability=0.05),
    "fixed point": lambda: mq.amplify(BE.from_diagonal([0.1, 1, 0.2]), ansatz, lower_bound=0.1),
}


def assert_agree(op):
    alpha = getattr(op, "alpha", 1)
    assert distance(mq.block(op, mq.Emulator()), mq.block(op)) < 1e-12 * alpha


@pytest.mark.parametrize("name", SMALL_CASES)
def test_every_operation_gives_its_matrix_and_that_of_its_gates(name):
    build, expected = SMALL_CASES[name]
    op = build()
    assert distance(mq.block(op, mq.Emulator()), expected) <= op.epsilon + 1e-12
    assert_agree(op)
    assert_agree(op.adjoint())


@pytest.mark.parametrize("name", MORE_CASES)
def test_shapes_and_states_agree_with_the_gates(name):
    op = MORE_CASES[name]()
    assert_agree(op)
    emulated, simulated = mq.run(op, device=mq.Emulator()), mq.run(op)
    assert distance(emulated.vector, simulated.vector) < 1e-11
    assert emulated.success_probability == pytest.approx(simulated.success_probability, abs=1e-12)
    assert emulated.annihilated == simulated.annihilated


@pytest.mark.parametrize("name", [*SMALL_CASES, *MORE_CASES])
def test_only_a_users_circuit_is_run_by_its_gates(name, monkeypatch):
    op = SMALL_CASES[name][0]() if name in SMALL_CASES else MORE_CASES[name]()
    widths = []
    prepare = gate_action.GateAction._prepare

    def noted(self, factor):
        widths.append(self.circuit.width)
        return prepare(self, factor)

    monkeypatch.setattr(gate_action.GateAction, "_prepare", noted)
    mq.run(op, device=mq.Emulator())
    assert max(widths, default=0) <= 3


@given(st.integers(0, 2**16), st.sampled_from(METHODS))
def test_inexact_inputs_show_the_circuits_own_error(seed, method):
    """Boxes that are neither Hermitian nor commuting, to within their epsilon."""
    rng = np.random.default_rng(seed)
    boxes = [
        black_box(np.diag(rng.uniform(-0.8, 0.8, 2)) + 0.01 * rng.normal(size=(2, 2)), epsilon=0.05)
        for _ in range(2)
    ]
    series = rng.normal(size=rng.integers(1, 5, 2)) * np.exp(1j * seed)
    series[seed % 2 :: 2] *= len(series) == 1 or seed % 3 > 0
    assert_agree(mq.MultivariateQET(mq.Polynomial(series), boxes, method=method, tol=1e-2))


def test_it_shows_the_polynomial_and_never_calls_f_or_diagonalises(monkeypatch):
    calls = []
    op = mq.MultivariateQET(lambda x: calls.append(x) or np.exp(3 * x), [A], degree=2)
    expected = with_spectrum(op.polynomial([0.9, -0.4, 0.1, 0.6]))
    assert distance(expected, scipy.linalg.expm(3 * A)) > 0.1
    calls.clear()
    for name in ("eig", "eigh", "eigvalsh", "svd"):
        monkeypatch.delattr(np.linalg, name)
    block = mq.block(op, mq.Emulator())
    monkeypatch.undo()
    assert distance(block, expected) < 1e-12
    assert not calls


@pytest.mark.parametrize("sparse_entries", [2**22, 0])
def test_a_ring_of_10_spins_whose_gates_need_more_wires_than_any_simulator_has(
    sparse_entries, monkeypatch
):
    monkeypatch.setattr(pauli_words, "MOST_SPARSE_ENTRIES", sparse_entries)
    ring = qml.spin.heisenberg("chain", [10], boundary_condition=True)
    step = mq.NormalExp(ring, -0.05j, range(10), method="tight", tol=1e-8, check=False)
    op, state = mq.product(*[step] * 4), random_state(2**10)
    with pytest.raises(mq.LimitError, match=r"mq\.Emulator"):
        mq.run(op, state)
    expected = scipy.sparse.linalg.expm_multiply(-0.2j * ring.sparse_matrix(range(10)), state)
    assert distance(mq.run(op, state, mq.Emulator()).vector, expected) <= op.epsilon


def test_a_long_chain_of_products_and_a_deep_one_of_sums():
    turn = scipy.linalg.expm(0.01j * A)
    op = step = BE.from_matrix(turn)
    for _ in range(150):
        op = mq.product(op, step)
    assert distance(mq.block(op, mq.Emulator()), scipy.linalg.expm(1.51j * A)) < 1e-11
    nested = BE(qml.RY(0.01, 0), [0])
    for _ in range(120):
        nested = mq.product(mq.linear_combination([1j], [nested]), qml.RY(0.01, 0))
    assert distance(mq.block(nested, mq.Emulator()), qml.RY(1.21, 0).matrix()) < 1e-11


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_units(scale):
    op = mq.MultivariateQET(lambda x: scale * np.cos(x / scale), [scale * A], tol=1e-9 * scale)
    assert distance(mq.block(op, mq.Emulator()) / scale, scipy.linalg.cosm(A)) < 1e-9


def test_an_operation_keeps_its_rule_when_it_is_pickled_or_moved():
    op = mq.product(*[mq.NormalExp(qml.X(0) + qml.Z(0), -0.09j)] * 10)
    assert len(op.wires) > 28
    expected = scipy.linalg.expm(-0.9j * np.array([[1, 1], [1, -1]]))
    for other in (pickle.loads(pickle.dumps(op)), op.map_wires({0: "q"})):
        assert distance(mq.block(other, mq.Emulator()), expected) <= op.epsilon


def test_batches_of_operations():
    times, state = np.array([0.1, 0.7, 2.0]), random_state(4)
    expected = np.array([scipy.linalg.expm(-1j * time * A) for time in times])
    op = mq.NormalExp(A, -1j * times, tol=1e-9)
    assert np.allclose(mq.run(op, state, mq.Emulator()).vector, expected @ state, atol=1e-9)
    traces = mq.trace(op, device=mq.Emulator()).value
    assert np.allclose(traces, np.trace(expected, axis1=1, axis2=2), atol=1e-8)
    fields = mq.NormalExp(qml.X(0) * times + qml.Z(0), -1j)
    assert np.allclose(mq.run(fields, device=mq.Emulator()).vector, mq.run(fields).vector)


def test_a_batch_of_bras_or_kets_costs_one_pass(monkeypatch):
    passes, times = [], matrices.times
    op, states = mq.NormalExp(A, -1j), np.array([random_state(4, seed) for seed in range(7)])
    monkeypatch.setattr(
        matrices.product_with,
        "__defaults__",
        (lambda matrix, columns: passes.append(columns.shape[1]) or times(matrix, columns),),
    )
    exact = scipy.linalg.expm(-1j * A)
    for bra, ket, columns in ((states, states[0], 1), (states[0], states, 7), (states, None, 7)):
        passes.clear()
        value = mq.overlap(bra, op, ket, device=mq.Emulator()).value
        expected = np.sum(bra.conj() * ((bra if ket is None else ket) @ exact.T), axis=-1)
        assert np.allclose(value, expected, atol=1e-6)
        assert passes == [columns] * op.queries[0]


def test_columns_go_in_several_passes_if_one_would_hold_too_much(monkeypatch):
    monkeypatch.setattr(products, "PASS_BYTES", 1)
    assert distance(mq.block(TALL, mq.Emulator()), TALL) < 1e-12
    assert mq.trace(RING, device=mq.Emulator()).value == pytest.approx(12.5)


@pytest.mark.parametrize("bra", [[1, 2j, 3], ansatz, None])
@pytest.mark.parametrize("ket", [[2, 0, 1j], ansatz, None])
def test_overlaps_leave_out_padded_rows_as_the_gates_do(bra, ket):
    op = BE.from_circulant({0: 1, 1: 2j}, [0, 1]) if bra is ket is None else RING.toarray()[:3, :3]
    emulated, simulated = mq.overlap(bra, op, ket, device=mq.Emulator()), mq.overlap(bra, op, ket)
    assert emulated.value == pytest.approx(simulated.value, abs=1e-12)
    assert type(emulated.value) is type(simulated.value)
    assert (emulated.standard_error, emulated.calls, emulated.shots) == (0, 0, 0)


def test_an_amplified_state_is_an_input_at_any_width():
    layer = mq.product(*[BE.from_diagonal([1, 0.99])] * 30)
    success = mq.run(layer, [3, 4], mq.Emulator()).success_probability
    state = mq.amplify(layer, [3, 4], success_probability=success)
    expected = np.array([3, 4 * 0.99**30]) / np.hypot(3, 4 * 0.99**30)
    squares = mq.AmplitudeTransform(np.square, state, system_wires=[0], output="state")
    assert distance(mq.run(squares, device=mq.Emulator()).vector, expected**2) < 1e-6


def test_shots_of_run_follow_the_circuits_distribution():
    op, state = BE.from_diagonal([1, 0.5, 0.25]), np.ones(3)
    result = mq.run(op, state, mq.Emulator(seed=1), shots=100_000)
    for bits, chance in {"00": 1 / 3, "01": 1 / 12, "10": 1 / 48}.items():
        assert abs(result.counts[bits] - 1e5 * chance) < 4 * np.sqrt(1e5 * chance)
    assert abs(result.success_probability - 21 / 48) < 4 * result.standard_error
    assert result == mq.run(op, state, mq.Emulator(seed=1), shots=100_000)
    assert result != mq.run(op, state, mq.Emulator(seed=2), shots=100_000)
    assert mq.run(BE.from_diagonal([1, 0]), [0, 1], mq.Emulator(), shots=9).counts == {}


@pytest.mark.parametrize("options", [{"shots": 400}, {"precision": 0.01}])
def test_error_bars_are_honest_and_calls_are_those_of_the_circuit(options):
    bra, ket, device = random_state(4, 1), random_state(4, 2), mq.Emulator(seed=3)
    found = mq.overlap(np.tile(bra, (200, 1)), A, ket, device=device, part="imag", **options)
    within = abs(found.value - np.vdot(bra, A @ ket).imag) < 2 * found.standard_error
    assert 0.9 < within.mean() < 0.995
    gates = qml.device("lightning.qubit", seed=3)
    by_gates = mq.overlap(np.tile(bra, (8, 1)), A, ket, device=gates, part="imag", **options)
    assert found.calls / 200 == pytest.approx(by_gates.calls / 8, rel=0.25)
    assert found.standard_error.mean() == pytest.approx(by_gates.standard_error.mean(), rel=0.25)


def test_estimates_repeat_under_a_seed_and_reach_past_the_limit_on_gates():
    op = mq.NormalExp(A, -1j, tol=1e-10)
    first, again = (mq.trace(op, device=mq.Emulator(seed=5), precision=1e-7) for _ in range(2))
    assert (first.value, first.calls) == (again.value, again.calls)
    assert abs(first.value - np.trace(scipy.linalg.expm(-1j * A))) < 4e-7
    with pytest.raises(mq.LimitError, match="calls in the deepest circuit"):
        mq.trace(op, device=mq.Emulator(), precision=1e-14)


def test_work_past_the_limit_on_memory_is_refused_before_it_is_allocated():
    wide = BE.from_operator(qml.X(0) @ qml.X(39) + qml.Z(1), range(40))
    for job in (mq.run, mq.trace, lambda op, device: mq.overlap(None, op, device=device)):
        with pytest.raises(mq.LimitError, match="memory"):
            job(wide, device=mq.Emulator())


def test_a_wide_black_box_is_refused_by_name():
    box = BE(lambda: [qml.CNOT([k, k + 1]) for k in range(30)], [0])
    with pytest.raises(mq.LimitError, match="no rule"):
        mq.run(box, device=mq.Emulator())


def test_a_transformed_emulator_is_refused():
    noisy = qml.noise.insert(mq.Emulator(), qml.RX, 0.1)
    with pytest.raises(mq.InputError, match="runs no gates"):
        mq.run(A, device=noisy)


def test_a_long_run_shows_progress(monkeypatch):
    op, stream = mq.NormalExp(A, -1j), io.StringIO()
    monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    mq.run(op, device=mq.Emulator())
    assert "Emulating: product 1 of" in stream.getvalue()


def test_it_is_found_by_its_name():
    assert isinstance(qml.device("mqet.emulator", wires=3, seed=1), mq.Emulator)
    assert distance(mq.block(A, "mqet.emulator"), A) < 1e-12
