"""``rtol``, and the default tolerance of a result that is tiny."""

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import expm

import pl_mqet as mq

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

H = np.array([[0.3, 0.4], [0.4, -0.3]])  # its eigenvalues are ±0.5
STENCIL = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
STATE = np.array([0.6, 0.8])

SCALED = {
    # Each gives an operation that is proportional to s, and its matrix at s = 1.
    "MultivariateQET": (
        lambda s, **o: mq.MultivariateQET(lambda x: s * np.exp(x), [H], **o),
        expm(H),
    ),
    "NormalQET": (
        lambda s, **o: mq.NormalQET(lambda z: s * np.exp(z.real), H + 0.1j * np.eye(2), **o),
        expm(H),
    ),
    "unitary": (
        lambda s, **o: mq.NormalQET(lambda z: s * np.exp(z), qml.S(0), **o),
        np.diag(np.exp([1, 1j])),
    ),
    "HolomorphicQET": (lambda s, **o: mq.HolomorphicQET(lambda z: s * np.exp(z), H, **o), expm(H)),
    "SingularValueQET": (
        lambda s, **o: mq.SingularValueQET(lambda x: s * np.sin(3 * x), H, **o),
        2 * np.sin(1.5) * H,
    ),
    "AmplitudeTransform": (
        lambda s, **o: mq.AmplitudeTransform(
            lambda c: s * np.sin(c.real), qml.StatePrep(STATE, 0), **o
        ),
        np.diag(np.sin(STATE)),
    ),
    "NormalExp": (lambda s, **o: mq.NormalExp(H + np.log(s) * np.eye(2), 1, **o), expm(H)),
    "Inverse": (lambda s, **o: mq.Inverse(STENCIL / s, **o), np.linalg.inv(STENCIL)),
}


def relative_error(op, expected):
    return np.linalg.norm(mq.block(op) - expected, 2) / np.linalg.norm(expected, 2)


@pytest.mark.parametrize("name", SCALED)
def test_rtol_gives_the_same_digits_for_the_same_calls_at_any_scale(name):
    build, expected = SCALED[name]
    small, large = build(1e-12, rtol=1e-5), build(1e12, rtol=1e-5)
    assert relative_error(small, 1e-12 * expected) <= 1e-5
    assert relative_error(large, 1e12 * expected) <= 1e-5
    assert small.queries == large.queries


@pytest.mark.parametrize("name", SCALED)
def test_a_tiny_result_has_three_digits_by_default(name):
    build, expected = SCALED[name]
    assert relative_error(build(1e-7), 1e-7 * expected) <= 1e-3


@pytest.mark.parametrize("name", SCALED)
def test_the_looser_of_tol_and_rtol_holds(name):
    build, _ = SCALED[name]
    assert build(1, tol=1e-2, rtol=1e-9).queries == build(1, tol=1e-2).queries
    assert build(1, tol=1e-9, rtol=1e-2).queries == build(1, rtol=1e-2).queries
    assert build(1, rtol=1e-2).epsilon > 1e-6


@pytest.mark.parametrize("scale", [1e3, 1e6, 1e12])
def test_a_stiff_system_is_solved_to_three_digits_for_any_right_side(scale):
    op = mq.Inverse(scale * STENCIL)
    assert np.linalg.norm(mq.block(op) @ (scale * STENCIL) - np.eye(4), 2) <= 1e-3


def test_fit_takes_rtol_and_finds_a_peak_in_many_variables():
    def peak(*x):
        return 1e-9 * np.exp(-sum(own**2 for own in x))

    p = mq.fit(peak, [(-2, 2)] * 6, rtol=1e-3)
    assert 1e-14 < p.error <= 1e-12 and abs(p(*[0.1] * 6) - peak(*[0.1] * 6)) <= 1e-12
    assert mq.fit(lambda x: 1e-9 * np.exp(x))(0.5) == pytest.approx(1e-9 * np.exp(0.5), abs=3e-12)


def test_a_gibbs_factor_needs_no_shift():
    energy = 8 * (qml.X(0) + qml.Z(0)) - 20 * qml.I(0)
    with pytest.raises(mq.ToleranceError, match=r"rtol=.*domain=.*ground energy"):
        mq.NormalExp(energy, -1)
    op = mq.NormalExp(energy, -1, domain=(-31.32, 0), rtol=1e-4)
    assert relative_error(op, expm(-qml.matrix(energy))) <= 1.01e-4


def test_rtol_serves_a_traced_time_and_a_traced_function():
    def errors(t):
        timed = mq.NormalExp(H + 30 * np.eye(2), t, rtol=1e-4)
        assert 1e-6 < timed.epsilon <= 1e-4 * np.exp(30.5)
        with pytest.raises(mq.InputError, match=r"degree=\(?[5-7]\b"):
            mq.MultivariateQET(lambda x: 1e12 * qml.math.exp(t * x), [H], rtol=1e-3)
        return t

    qml.grad(errors)(qml.numpy.array(1.0))


@pytest.mark.parametrize("rtol", [0, -1e-3, np.inf, np.nan])
def test_a_bad_rtol_is_refused_by_name(rtol):
    with pytest.raises(mq.InputError, match="rtol"):
        mq.MultivariateQET(np.exp, [H], rtol=rtol)
