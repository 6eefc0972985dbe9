"""On both sides of each size at which a check is thinned: a right result, or a word about it."""

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq
from pl_mqet.encodings.checks import membership
from pl_mqet.encodings.checks.spectrum import Spectrum
from pl_mqet.encodings.reading.arguments import read_operand
from pl_mqet.fitting.goal import read_goal
from pl_mqet.fitting.sampling import spot_check
from pl_mqet.fitting.sampling.sampler import Sampler

pytestmark = pytest.mark.filterwarnings("error::pl_mqet.AssumptionWarning")
SIGNS = mq.Points([-1, 1])


def position(count):
    return qml.dot([-(2.0**k) / 2 for k in range(count)], list(map(qml.Z, range(count)))) + (
        (2**count - 1) / 2
    )


def test_a_filter_on_a_sum_keeps_every_state():
    count = 17

    def f(*z):
        return 1.0 * (sum(z) == count - 6)

    spins = list(map(qml.Z, range(count)))
    op = mq.MultivariateQET(f, spins, domain=[SIGNS] * count, method="tight")
    flipped = (np.arange(2**count) >> np.arange(count)[:, None]) & 1
    points = 1.0 - 2 * flipped[:, abs(flipped.sum(axis=0) - 3) <= 1]
    assert np.abs(op.polynomial(*points) - f(*points)).max() <= op.epsilon
    assert not op.assumptions


@pytest.mark.parametrize(("count", "total"), [(6, 6), (7, 6), (8, 6)])
def test_occupations_on_both_sides_of_65536_points(count, total):
    p = mq.fit(lambda *n: 1.0 * (sum(n) == total), domain=[mq.Points(range(5))] * count)
    points = np.indices([5] * count).reshape(count, -1)
    points = points[:, points.sum(axis=0) <= total + 1]
    assert np.abs(p(*points) - (points.sum(axis=0) == total)).max() <= p.error <= 1e-6


def test_a_lone_value_among_others_is_found_in_a_table():
    lone = np.random.default_rng(3).choice([-1, 1], 18)

    def f(*z):
        return z[0] * z[9] + 1.0 * (sum(a * b for a, b in zip(z, lone, strict=True)) == 18)

    p = mq.fit(f, domain=[SIGNS] * 18)
    assert p(*lone) == pytest.approx(lone[0] * lone[9] + 1, abs=1e-6)


def test_past_the_table_a_filter_is_found_by_its_neighbours_and_said_to_be_sampled():
    def f(*z):
        return 1.0 * (sum(z) == 19)

    with pytest.warns(mq.AssumptionWarning, match="too many combinations"):
        p = mq.fit(f, domain=[SIGNS] * 25)
    i, j, k = np.indices([25] * 3).reshape(3, -1)
    points = np.ones((25, len(i)))
    for places in (i, j, k):
        points[places, np.arange(len(i))] = -1
    assert np.abs(p(*points) - f(*points)).max() <= p.error
    with pytest.warns(mq.AssumptionWarning, match="too many combinations"):
        op = mq.MultivariateQET(
            lambda *z: z[0] * z[24], list(map(qml.Z, range(25))), domain=[SIGNS] * 25
        )
    assert "no lone value" in op.assumptions[0]


@pytest.mark.parametrize("count", [15, 16])
def test_a_spike_at_one_of_many_eigenvalues_is_refused(count):
    with pytest.raises(mq.ToleranceError, match=r"at \(12345\)"):
        mq.MultivariateQET(lambda n: 1 - 2.0 * (n == 12345), [position(count)])


def test_thinned_eigenvalues_are_an_assumption(monkeypatch):
    monkeypatch.setattr(spot_check, "_MOST_AT_EIGENVALUES", 256)
    assert not mq.MultivariateQET(lambda n: n / 256, [position(8)]).assumptions
    assert "no spike" in mq.MultivariateQET(lambda n: n / 256, [position(9)]).assumptions[0]
    with pytest.warns(mq.AssumptionWarning, match="constant at every sample"):
        mq.MultivariateQET(lambda n: 1 - 2.0 * (n == 123), [position(9)])


@pytest.mark.parametrize(("count", "everywhere"), [(2**16, True), (2**16 + 1, False)])
def test_a_long_series_is_compared_at_fewer_eigenvalues(count, everywhere):
    fit, points = mq.Polynomial(np.eye(1, 4100, 1)[0]), np.linspace(-1, 1, count)[None]
    compared = spot_check.check_at(fit, Sampler(lambda x: x), read_goal(1e-6, None, 1), points)
    assert compared.everywhere == everywhere


@pytest.mark.parametrize("count", [16, 17])
def test_operators_on_wires_of_their_own_are_compared_in_every_combination(count):
    lone = np.random.default_rng(3).choice([-1, 1], count)

    def f(*z):
        return z[0] + 1.0 * (sum(a * b for a, b in zip(z, lone, strict=True)) == count)

    with pytest.raises(mq.ToleranceError, match="spike"):
        mq.MultivariateQET(f, list(map(qml.Z, range(count))))


@pytest.mark.parametrize(("count", "listed"), [(8, False), (17, True)])
def test_eigenvalues_that_were_not_found_are_an_assumption(count, listed):
    chain = qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(count - 1)))
    op = mq.MultivariateQET(lambda e: e * e, [chain])
    assert ["no spike" in text for text in op.assumptions] == [True] * listed
    assert not mq.MultivariateQET(np.square, [chain]).assumptions


@pytest.mark.parametrize("count", [6, 7, 18, 19])
def test_a_commutator_of_low_rank_is_found_or_assumed(count):
    first = qml.Projector([0] * count, range(count))
    if count <= 18:
        with pytest.raises(mq.InputError, match="do not commute"):
            mq.MultivariateQET(np.multiply, [first, qml.X(0)])
    else:
        with pytest.warns(mq.AssumptionWarning, match="commute"):
            mq.MultivariateQET(lambda p, x: x, [first, qml.X(0)])


@pytest.mark.parametrize(
    ("steps", "residual", "within"), [(39, 0.0, False), (40, 0.0, True), (40, 0.1, False)]
)
def test_ritz_values_count_only_with_their_uncertainty(steps, residual, within):
    values = 0.45 * np.exp(1j * np.arange(steps))
    found = Spectrum(values, np.full(steps, residual), complete=False, steps=steps)
    operand = read_operand(qml.X(0) + 1j * qml.Z(1), "operator")
    assert membership.lies_within(operand, found, mq.Disk(0.5), real=False) == within
