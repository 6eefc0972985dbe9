"""Moments from shots: their error bars, their cost, and the jobs that they take."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from pennylane import X, Y, Z
from qiskit.providers.fake_provider import GenericBackendV2

import pl_mqet as mq
from pl_mqet.gates.circuit import count_calls, group
from pl_mqet.tools.estimation import sampling
from pl_mqet.tools.moments.circuits import calls_in_tests, moment_test
from pl_mqet.tools.moments.subject import read_subject

HOP, CHARGE = 0.5 * X(0) @ X(1) + 0.5 * Y(0) @ Y(1), Z(0) + Z(1)
H, Q = (qml.matrix(op, wire_order=[0, 1]) for op in (HOP, CHARGE))
FIELD = 0.6 * X(0) + 0.4 * Z(0)
STATE, BRA = np.array([1, 2, 0.5, -1]), np.array([1, 1j, 0, 2])
OMEGAS = np.linspace(-1, 1, 7)


def green(e):
    return 1 / (OMEGAS + 0.3j - e)


def weight(e, q):
    return np.exp(-e + 0.3 * q)


def charge(e, q):
    return (q + 5) * weight(e, q)


def deviations(estimate, expected):
    return (estimate.value - expected) / estimate.standard_error


def require_honest(deviations):
    assert 0.93 <= np.mean(abs(deviations) <= 2) <= 0.975
    assert np.sqrt(np.mean(abs(deviations) ** 2)) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("goal", [{"shots": 300}, {"precision": 0.3}])
def test_95_percent_lie_within_two_errors(goal):
    """The members of a batch are measured independently, so each is a run of its own."""
    states, device = np.tile(STATE, (600, 1)), mq.Emulator(seed=1)
    options = {"functions": [charge, weight], "tol": 1e-3, "device": device}
    m = mq.moments([HOP, CHARGE], states, **options, **goal)
    gibbs = scipy.linalg.expm(-H + 0.3 * Q).real
    above, below = STATE @ (Q.real + 5 * np.eye(4)) @ gibbs @ STATE, STATE @ gibbs @ STATE
    require_honest(deviations(m(weight), below))
    ratio = m(charge, over=weight)
    require_honest(deviations(ratio, above / below))
    # The two share their noise, so the ratio is far better than its numerator.
    assert np.mean(ratio.standard_error * below / m(charge).standard_error) < 0.6


def test_complex_results_and_ratios_have_their_rms_error():
    options = {"functions": green, "precision": 0.2, "tol": 1e-3, "device": mq.Emulator(seed=2)}
    m = mq.moments(HOP, np.tile(STATE, (400, 1)), bra=BRA, **options)
    expected = [BRA.conj() @ np.linalg.solve((w + 0.3j) * np.eye(4) - H, STATE) for w in OMEGAS]
    found, ratio = m(green), m(green, over=lambda e: green(e)[-1])
    assert 0.15 < found.standard_error.max() <= 0.2
    for errors in (
        deviations(found, expected),
        (ratio.value - expected / expected[-1])[:, :-1] / ratio.standard_error[:, :-1],
    ):
        assert np.sqrt(np.mean(abs(errors) ** 2)) == pytest.approx(1, abs=0.07)


def test_a_denominator_within_its_error_of_zero_gives_no_bar():
    m = mq.moments(HOP, degree=2, shots=1000, device=mq.Emulator(seed=3))
    with pytest.warns(UserWarning, match="cannot be told from zero in 1 of 2"):
        ratio = m(lambda e: e**2, over=[lambda e: e, lambda e: 2 + e])
    assert ratio.standard_error[0] == np.inf
    assert abs(ratio.value[1] - 0.25) < 3 * ratio.standard_error[1] < 0.05
    with pytest.raises(mq.InputError, match="broadcast"):
        m([np.square] * 2, over=[np.square] * 3)


def test_sharing_the_shots_out_saves_calls():
    device = mq.Emulator(seed=4)
    shared = mq.moments(HOP, STATE, functions=green, shots=10_000, tol=1e-4, device=device)
    equal = mq.moments(
        HOP, STATE, degree=len(shared.values) - 1, shots=10_000, tol=1e-4, device=device
    )
    assert shared.shots == pytest.approx(equal.shots, rel=0.01)
    costs = [m.calls * m(green).standard_error.max() ** 2 for m in (shared, equal)]
    assert costs[0] < costs[1] / 10


def test_calls_are_those_in_the_circuits():
    turn = mq.BlockEncoding(qml.CRY(1.0, [0, "a"]), [0])  # It is not its own inverse.
    for operators, degrees in [([HOP], [6]), ([HOP, CHARGE], [4, 2]), ([CHARGE, turn], [2, 5])]:
        (case,) = read_subject(operators, STATE, None, None, True).cases
        claimed = calls_in_tests(case.operands, degrees)
        for orders in np.ndindex(claimed.shape[1:]):
            whole = group("test", moment_test(case, orders, degrees).steps).circuit
            for operand, calls in zip(case.operands, claimed, strict=True):
                assert count_calls(whole, [operand.encoded.circuit]) == calls[orders]
    m = mq.moments(HOP, STATE, degree=6, shots=10, device=mq.Emulator(seed=0))
    assert (m.shots, m.calls) == (60, 10 * (1 + 1 + 2 + 2 + 3 + 3))


def test_nothing_need_be_measured():
    for options in ({}, {"shots": 5}, {"precision": 0.1}):
        m = mq.moments(2 * np.eye(3), functions=np.exp, **options)
        assert (m(np.exp).value, m.shots) == (pytest.approx(3 * np.exp(2)), 0)


def opened(name):
    if name == "qiskit.remote":
        backend = GenericBackendV2(3, noise_info=False, seed=1)
        options = {"seed_transpiler": 1, "simulator": {"seed_simulator": 1}}
        return qml.device(name, wires=3, backend=backend, **options)
    return qml.device(name, wires=3, **{"seed_simulator" if name == "qiskit.aer" else "seed": 1})


@pytest.mark.parametrize("name", ["lightning.qubit", "qiskit.aer", "qiskit.remote"])
def test_each_device_takes_few_batches(name, monkeypatch):
    device, batches = opened(name), []
    send = sampling.send

    def counted(jobs, width, device, shots, batch):
        batches.append((batch, shots * len(jobs)))
        return send(jobs, width, device, shots, batch)

    monkeypatch.setattr(sampling, "send", counted)
    m = mq.moments(FIELD, [1, 2], functions=np.exp, precision=0.1, device=device)
    expected = [1, 2] @ scipy.linalg.expm(qml.matrix(FIELD)).real @ [1, 2]
    assert abs(m(np.exp).value - expected) < 3 * m(np.exp).standard_error <= 0.3
    numbers, shots = zip(*batches, strict=True)
    assert 1 < len(set(numbers)) == len(numbers) <= 6
    assert sum(shots) == m.shots


def test_seeded_aer_gives_each_moment_its_own_noise():
    """Each of these tests is a fair coin, so a seed that restarted would repeat its counts."""
    m = mq.moments(Z(0), np.ones((6, 2)), degree=1, device=opened("qiskit.aer"))
    assert m.shots == 6 * 1024  # It takes them unasked.
    np.testing.assert_allclose(m.standard_errors[:, 1], 2 / 32, rtol=0.02)
    assert len(set(m.values[:, 1].round(9))) >= 4


def test_many_sizes_of_coefficient_give_at_most_six_of_shots():
    device = qml.device("lightning.qubit", seed=5)
    with qml.Tracker(device) as tracker:
        mq.moments(FIELD, [1, 0], functions=green, precision=2e-3, tol=1e-3, device=device)
    assert 3 <= tracker.totals["batches"] <= 6
