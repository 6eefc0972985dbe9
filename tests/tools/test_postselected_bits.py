"""With shots, ``postselect`` measures only bits; and it divides nothing but measurements."""

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq

THREE = mq.BlockEncoding.from_diagonal([1, 2, 3], ancilla_wires=2)
CHANCES = np.array([1, 4, 9]) / 14


def spread(measure, device="default.qubit", shots=4000):
    @mq.postselect
    @qml.qnode(qml.device(device, wires=3), shots=shots)
    def circuit():
        qml.Hadamard(0)
        qml.Hadamard(1)
        qml.apply(THREE)
        return measure()

    return circuit


@pytest.mark.filterwarnings("ignore:Using qp.probs with a Hermitian")
@pytest.mark.parametrize("wires", [[0, 1], [1, 0]])
@pytest.mark.parametrize("diagonal", [[3.0, 1, 2, 0], [2.0, 5, -1, 2]])
def test_a_diagonal_observable_keeps_padded_rows_apart(diagonal, wires):
    def observable():
        return qml.Hermitian(np.diag(diagonal), wires)

    values = np.array(diagonal)[[0, 1, 2] if wires == [0, 1] else [0, 2, 1]]
    samples, counts, mean = spread(
        lambda: (qml.sample(observable()), qml.counts(observable()), qml.expval(observable()))
    )()
    assert set(samples) == set(counts) == set(values)
    assert [np.mean(samples == value) for value in values] == pytest.approx(CHANCES, abs=0.08)
    assert [counts[v] / sum(counts.values()) for v in values] == pytest.approx(CHANCES, abs=0.08)
    assert mean == pytest.approx(CHANCES @ values, abs=0.4)
    chances = spread(lambda: qml.probs(op=observable()), shots=None)()
    assert chances @ np.sort(diagonal) == pytest.approx(CHANCES @ values)


def test_a_sum_of_diagonal_words_is_sampled():
    samples = spread(lambda: qml.sample(qml.Z(0) + 3 * qml.Z(0) @ qml.Z(1)))()
    assert [np.mean(samples == value) for value in (4, -2, -4)] == pytest.approx(CHANCES, abs=0.08)


@pytest.mark.parametrize("measurement", [qml.var(qml.Z(0)), qml.expval(2 * qml.I(0))])
def test_no_observable_is_sent_with_shots(measurement):
    tapes, _ = mq.postselect(qml.tape.QuantumScript([THREE], [measurement], shots=10))
    assert [sent.obs for tape in tapes for sent in tape.measurements if sent.obs] == []


def test_counts_and_variance_on_braket():
    pytest.importorskip("braket.pennylane_plugin")
    counts = spread(lambda: qml.counts(wires=[0, 1]), "braket.local.qubit")()
    shares = [counts[bits] / sum(counts.values()) for bits in ("00", "01", "10")]
    assert len(counts) == 3 and shares == pytest.approx(CHANCES, abs=0.08)
    variance = spread(lambda: qml.var(qml.Z(1)), "braket.local.qubit")()
    assert variance == pytest.approx(1 - (CHANCES @ [1, -1, 1]) ** 2, abs=0.15)


@qml.qnode(qml.device("default.qubit", wires=["anc0", 0]))
def damped(angle):
    qml.RY(angle, 0)
    mq.BlockEncoding.from_diagonal([1, 2])
    return qml.expval(qml.Z(0))


def test_the_natural_gradient_is_refused_with_a_remedy_that_works():
    cost, angle = mq.postselect(damped), qml.numpy.array(np.pi / 2)
    with pytest.raises(mq.InputError, match="metric_tensor_fn="):
        qml.QNGOptimizer().step(cost, angle)
    metric = qml.metric_tensor(damped, approx="block-diag")
    moved = qml.QNGOptimizer(0.1).step(cost, angle, metric_tensor_fn=metric)
    # The cost is (5 cos a − 3) / (5 − 3 cos a), and the metric of one rotation is 1/4.
    assert moved == pytest.approx(np.pi / 2 + 0.1 * 4 * 16 / 25)


@pytest.mark.parametrize(
    "transform",
    [qml.gradients.param_shift, qml.gradients.finite_diff, qml.adjoint_metric_tensor, qml.matrix],
)
def test_derivatives_and_matrices_are_not_divided(transform):
    with pytest.raises(mq.InputError, match="cannot follow the division"):
        transform(mq.postselect(damped))(qml.numpy.array(0.3))
