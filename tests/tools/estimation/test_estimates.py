"""Overlaps and traces against NumPy: exact, from shots, and by amplitude estimation."""

import io
import sys
from functools import partial

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from qiskit.providers.fake_provider import GenericBackendV2

import pl_mqet as mq
from pl_mqet.support import progress
from pl_mqet.tools.estimation import sampling
from pl_mqet.tools.estimation.posterior import Posterior, most_calls
from tests.reference import random_state

BE = mq.BlockEncoding
MATRIX = np.array([[0.5, 1j, 0], [0.2, -1 + 0.7j, 0.3], [1, 0, 2]])
OP = BE.from_matrix(MATRIX)
BRA, KET = 2 * random_state(3, 1), 0.5 * random_state(3, 2)
EXPECTED = np.vdot(BRA, MATRIX @ KET)
HERMITIAN = np.array([[1, 0.5j], [-0.5j, -0.3]])


def seeded(name="lightning.qubit"):
    if name == "qiskit.remote":
        backend = GenericBackendV2(6, noise_info=False, seed=1)
        options = {"seed_transpiler": 1, "simulator": {"seed_simulator": 1}}
        return qml.device(name, wires=list("fedcba"), backend=backend, **options)
    if name == "qiskit.aer":
        return qml.device(name, wires=6, seed_simulator=1)
    return qml.device(name, seed=1)


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 9), st.booleans(), st.booleans())
def test_any_shape_and_norm(seed, rows, columns, bra_is_circuit, ket_is_circuit):
    rng = np.random.default_rng(seed)
    matrix = gaussian(rng, rows, columns)
    op = BE.from_matrix(matrix)

    def state(size, is_circuit):
        if not is_circuit:
            return 2 * [10 ** rng.uniform(-9, 9) * gaussian(rng, size)]
        vector = random_state(2 ** len(op.system_wires), seed + size)
        return qml.StatePrep(vector, op.system_wires), vector[:size]

    (bra, left), (ket, right) = state(rows, bra_is_circuit), state(columns, ket_is_circuit)
    estimate = mq.overlap(bra, op, ket)
    scale = op.alpha * np.linalg.norm(left) * np.linalg.norm(right)
    assert abs(estimate.value - np.vdot(left, matrix @ right)) < 1e-13 * scale
    assert (estimate.standard_error, estimate.calls, estimate.shots) == (0, 0, 0)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 6, 7, 8, 11])
def test_a_trace_leaves_out_padded_rows(size):
    rng = np.random.default_rng(size)
    matrix = gaussian(rng, size, size)
    assert abs(mq.trace(matrix).value - np.trace(matrix)) < 1e-12
    values = rng.uniform(-1, 1, size)
    op = mq.MultivariateQET(np.exp, [BE.from_diagonal(values)], tol=1e-8)
    assert abs(mq.trace(op).value - np.exp(values).sum()) <= size * op.epsilon


def test_several_padded_registers_and_circuits_with_weight_on_them():
    first, second = np.array([0.1, 0.5, -0.3]), np.array([0.2, -0.4, 0.9])
    parts = [BE.from_diagonal(first, ["a", "b"]), BE.from_diagonal(second, [1, 0])]
    op = mq.MultivariateQET(lambda x, y: 1 + x * y, parts, tol=1e-9)
    total = (1 + np.outer(first, second)).sum()
    assert abs(mq.trace(op).value - total) < 1e-8
    uniform = [qml.Hadamard(wire) for wire in op.system_wires]
    assert abs(mq.overlap(uniform, op).value - total / 16) < 1e-8


def test_the_ket_is_the_bra_by_default_and_none_is_the_zero_state():
    assert mq.overlap(BRA, OP).value == pytest.approx(np.vdot(BRA, MATRIX @ BRA))
    assert mq.overlap(None, OP).value == pytest.approx(MATRIX[0, 0])
    assert mq.overlap(None, OP, KET).value == pytest.approx(MATRIX[0] @ KET)
    assert mq.overlap(BRA[None], OP, KET[:, None]).value == pytest.approx(EXPECTED)


@pytest.mark.parametrize("options", [{}, {"shots": 10}, {"precision": 0.1}])
def test_a_zero_vector_gives_zero(options):
    estimate = mq.overlap([0, 0, 0], OP, KET, **options)
    assert estimate.value == 0 and estimate.standard_error == 0


def with_work_wires(count):
    qml.Hadamard(0)
    for wire in range(count):
        qml.CNOT([0, f"work{wire}"])
    qml.S("work0")
    for wire in range(count):
        qml.CNOT([0, f"work{wire}"])


def test_batches_of_vectors_circuits_angles_and_operators():
    bras, kets = gaussian(np.random.default_rng(0), 2, 4, 3)
    assert mq.overlap(bras, OP, KET).value == pytest.approx(bras.conj() @ MATRIX @ KET)
    paired = np.einsum("bi,ij,bj->b", bras.conj(), MATRIX, kets)
    assert mq.overlap(bras, OP, kets).value == pytest.approx(paired)
    mixed = [[0, 2, 0], partial(with_work_wires, 3), [qml.X(0)]]
    vectors = np.array([[0, 2, 0], [0.5**0.5, 0, 1j * 0.5**0.5], [0, 0, 1]])
    assert mq.overlap(BRA, OP, mixed).value == pytest.approx(vectors @ MATRIX.T @ BRA.conj())
    angles = np.array([0.3, 1.1])
    turned = np.cos(angles / 2) * MATRIX[0, 0] + np.sin(angles / 2) * MATRIX[1, 0]
    assert mq.overlap(qml.RY(angles, 1), OP, [1, 0, 0]).value == pytest.approx(turned)
    assert mq.trace(BE(qml.PhaseShift(angles, 0), [0])).value == pytest.approx(
        1 + np.exp(1j * angles)
    )


@pytest.mark.parametrize(
    ("estimate", "circuits"),
    [
        (partial(mq.overlap, [1, 1j], HERMITIAN), 1),
        (partial(mq.overlap, [1, 2], [[1, 2], [3, 4]], [1, -1]), 1),
        (partial(mq.trace, HERMITIAN), 1),
        (partial(mq.trace, qml.X(0) + qml.Y(0)), 1),
        (partial(mq.trace, OP, part="imag"), 1),
        (partial(mq.overlap, [1, 2], HERMITIAN, [1, -1]), 2),
        (partial(mq.overlap, [1, 1j], [[1, 2], [3, 4]]), 2),
        (partial(mq.trace, OP), 2),
    ],
)
def test_a_part_that_is_known_to_be_zero_is_not_measured(estimate, circuits):
    result = estimate(shots=50)
    assert result.shots == result.calls == 50 * circuits
    assert type(result.value) is [float, complex][circuits - 1]


def test_one_part():
    assert mq.overlap(BRA, OP, KET, part="real").value == pytest.approx(EXPECTED.real)
    assert mq.overlap(BRA, OP, KET, part="imag").value == pytest.approx(EXPECTED.imag)


@pytest.mark.parametrize("name", ["default.qubit", "default.mixed", "qiskit.aer"])
def test_exact_values_on_other_simulators(name):
    assert abs(mq.overlap(BRA, OP, KET, device=name).value - EXPECTED) < 1e-10
    assert abs(mq.trace(OP, device=name).value - np.trace(MATRIX)) < 1e-10


@pytest.mark.parametrize("name", ["lightning.qubit", "qiskit.aer", "qiskit.remote"])
def test_shots_and_precision_on_each_device(name, monkeypatch):
    device, batches = seeded(name), []
    execute = type(device).execute

    def counted(self, circuits, *config, **options):
        batches.append(len(circuits))
        return execute(self, circuits, *config, **options)

    monkeypatch.setattr(type(device), "execute", counted)
    op = BE.from_diagonal([1 - 1j, 0.5j])
    batch = mq.overlap([[1, 1j], [2, 0]], op, [1, 1], device=device, shots=4000)
    # A seed that restarts with each job is changed for each circuit, so those go one by one.
    assert batches == ([4] if name == "lightning.qubit" else [1] * 4)
    assert batch.shots == 16_000 and batch.standard_error.max() < 0.09
    assert (abs(batch.value - [1.5 - 1j, 2 - 2j]) < 3 * batch.standard_error).all()
    total = mq.trace(op, device=device, shots=4000)
    assert abs(total.value - (1 - 0.5j)) < 3 * total.standard_error < 0.2
    sharp = mq.overlap([1, 1j], op, [1, 1], device=device, precision=0.05, part="imag")
    assert abs(sharp.value + 1) < 3 * sharp.standard_error <= 0.15 and sharp.calls > sharp.shots


def test_a_seeded_device_repeats_its_estimates():
    for options in ({"shots": 100}, {"precision": 0.3}):
        first, second = (mq.overlap(BRA, OP, KET, device=seeded(), **options) for _ in range(2))
        assert vars(first) == vars(second)


def share_within_two_errors(count, **options):
    angles = np.random.default_rng(0).uniform(0, np.pi, count)
    vectors = 3 * np.stack([np.cos(angles / 2), np.sin(angles / 2)], axis=1)
    estimate = mq.overlap(vectors, qml.Z(0), device=seeded(), **options)
    assert estimate.standard_error.max() <= options.get("precision", np.inf)
    return np.mean(abs(estimate.value - 9 * np.cos(angles)) <= 2 * estimate.standard_error)


def test_about_95_percent_of_sampled_estimates_are_within_two_errors():
    assert 0.93 <= share_within_two_errors(600, shots=400) <= 0.975


def test_about_95_percent_of_amplitude_estimates_are_within_two_errors():
    assert 0.92 <= share_within_two_errors(200, precision=0.08) <= 0.985


@pytest.mark.parametrize("value", [None, 0, 0.5, -(0.5**0.5), 0.9999])
def test_the_posterior_is_honest_at_great_depths_and_at_resonant_angles(value):
    rng, scores, costs = np.random.default_rng(1), [], []
    for _ in range(150):
        x, posterior, depths = rng.uniform(-1, 1) if value is None else value, Posterior(100), []
        while calls := posterior.next_calls(1e-5):
            posterior.update(calls, rng.binomial(100, np.sin(calls * np.arccos(x) / 2) ** 2))
            depths.append(calls)
        mean, error = posterior.estimate
        assert error <= 1e-5 and max(depths) <= most_calls(1e-5, 100)
        scores.append(abs(mean - x) / error)
        costs.append(100 * sum(depths))
    assert 0.9 <= np.mean(np.less(scores, 2)) < 1 and max(scores) < 5
    assert np.mean(costs) < 30 / 1e-5


def test_unanimous_shots_still_claim_an_error():
    estimate = mq.overlap([1, 0.01], qml.Z(0), device=seeded(), shots=100)
    assert estimate.value == pytest.approx(1.0001) and 2e-4 < estimate.standard_error < 0.03


def test_precision_is_signed_complex_and_a_hundred_times_cheaper_than_sampling():
    estimate = mq.overlap(
        [1, 1], BE(qml.PhaseShift(-2.0, 0), [0]), [0, 1], precision=2e-4, device=seeded()
    )
    assert abs(estimate.value - np.exp(-2j)) < 3 * estimate.standard_error <= 6e-4
    # Sampling both parts of z, at a scale of √2, has a variance of (4 − |z|²) / shots.
    assert 100 * estimate.calls < 2 * 3 / 2e-4**2


def test_a_partition_function_to_a_precision():
    chain = qml.X(0) @ qml.X(1) + 0.5 * qml.Z(0)
    op = mq.MultivariateQET(lambda e: np.exp(-e / 2), [chain], tol=1e-3)
    expected = np.trace(scipy.linalg.expm(-qml.matrix(chain) / 2))
    estimate = mq.trace(op, precision=0.05, part="real", device=seeded())
    assert abs(estimate.value - expected) < 3 * estimate.standard_error + 4 * op.epsilon < 0.16


def test_long_runs_show_progress(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    mq.trace(HERMITIAN, precision=0.1)
    assert "Amplitude estimation: 100 calls spent" in terminal.getvalue()
    assert "lowering 1 of 1" in terminal.getvalue()


@pytest.mark.parametrize(
    ("attempt", "error", "words"),
    [
        (partial(mq.trace, OP, precision=1e-9), mq.LimitError, "deepest circuit"),
        (partial(mq.trace, OP, precision=1e-320), mq.LimitError, "deepest circuit"),
        (partial(mq.trace, OP, shots=10**7 + 1), mq.LimitError, "precision="),
        (partial(mq.trace, qml.Z(0) @ qml.Identity(range(1, 20))), mq.LimitError, "qubits"),
        (partial(mq.trace, OP, precision=0), mq.InputError, "positive"),
        (partial(mq.trace, OP, precision=0.1, shots=19), mq.InputError, "at least 20"),
        (partial(mq.trace, OP, shots=0.5), mq.InputError, "whole number"),
        (partial(mq.trace, OP, part="both"), mq.InputError, "part must be"),
        (partial(mq.trace, MATRIX[:2]), mq.InputError, "2×3"),
        (partial(mq.overlap, [1, 1], MATRIX[:2]), mq.InputError, "Give a ket"),
        (partial(mq.overlap, KET, MATRIX[:2], KET), mq.InputError, "bra has shape"),
        (partial(mq.overlap, [1, np.nan, 0], OP), mq.InputError, "not finite"),
        (partial(mq.overlap, np.ones((2, 3)), OP, np.ones((4, 3))), mq.InputError, "one size"),
        (partial(mq.overlap, np.ones((2, 2, 3)), OP), mq.InputError, "bra has shape"),
        (partial(mq.overlap, [None, qml.RY([1, 2], 0)], OP), mq.InputError, "holds a batch"),
    ],
)
def test_refusals_come_before_any_circuit_is_run(attempt, error, words, monkeypatch):
    monkeypatch.setattr(qml, "execute", lambda *_, **__: pytest.fail("A job was sent."))
    with pytest.raises(error, match=words):
        attempt()


def test_both_sides_of_the_limit_on_gates(monkeypatch):
    monkeypatch.setattr(sampling, "MAX_ESTIMATION_GATES", 200)
    assert mq.overlap([1, 2], qml.Z(0), precision=0.05).standard_error <= 0.05
    with pytest.raises(mq.LimitError):
        mq.overlap([1, 2], qml.Z(0), precision=0.01)
    assert mq.overlap([1, 2], qml.Z(0), precision=0.01, shots=2500).standard_error <= 0.01
