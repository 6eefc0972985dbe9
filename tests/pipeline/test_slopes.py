"""Gradients in traced operators at awkward values, against closed forms and SciPy."""

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import expm, sinm

import pl_mqet as mq

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BE, stack = mq.BlockEncoding, qml.math.stack
PX, PZ = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])


def entry(build, row=0, column=0):
    """One entry of the encoded matrix, from the gates, as a function of the parameters."""

    def real_and_imaginary_parts(p):
        op = build(p)

        @qml.qnode(qml.device("default.qubit", wires=op.wires))
        def circuit():
            if column:
                qml.X(op.system_wires[-1])
            qml.apply(op)
            return qml.state()

        value = op.alpha * circuit()[row]
        return qml.math.real(value) + qml.math.imag(value)

    return real_and_imaginary_parts


def gradient(build, point, row=0, column=0):
    return qml.grad(entry(build, row, column))(qml.numpy.array(point))


def field(h):
    return qml.Hamiltonian(h, [qml.X(0), qml.Z(0)])


def diagonal(*entries):
    return BE.from_diagonal(stack(entries))


NEAR_ZERO = {
    # Each has the slope 1 at zero, in the sum of its real and imaginary parts.
    "exponential": lambda h, **o: mq.NormalExp(field(h), 1j, **o),
    "tight": lambda h, **o: mq.NormalExp(field(h), 1j, method="tight", **o),
    "paper": lambda h, **o: mq.MultivariateQET(np.exp, [field(h)], method="paper", **o),
    "normal": lambda h, **o: mq.NormalQET(lambda z: np.exp(z.conjugate()), field(h), **o),
    "holomorphic": lambda h, **o: mq.HolomorphicQET(np.exp, field(h), **o),
    "singular": lambda h, **o: mq.SingularValueQET(np.sin, field(h), **o),
    "encoded": lambda h, **o: mq.MultivariateQET(np.exp, [BE.from_operator(field(h))], **o),
    "two operators": lambda h, **o: mq.MultivariateQET(
        lambda x, y: np.exp(x) * y, [field(h), qml.Z(1)], **o
    ),
}


@pytest.mark.parametrize("name", NEAR_ZERO)
@pytest.mark.parametrize("size", [1e-4, 1e-17])
def test_couplings_near_zero_have_their_gradient(name, size):
    slopes = gradient(lambda h: NEAR_ZERO[name](h, tol=1e-3), [size, size])
    assert np.allclose(slopes, [0, 1], atol=1e-3)


@pytest.mark.parametrize("size", [0.0, 1e-3, 1e-7, 1e-14])
def test_second_derivatives_near_zero(size):
    cost = entry(lambda h: mq.NormalExp(qml.Z(0) * h, -1j, tol=1e-2))
    curvature = qml.grad(qml.grad(cost))(qml.numpy.array(size))
    assert curvature == pytest.approx(-np.cos(size) + np.sin(size), abs=2e-3)


@pytest.mark.parametrize("split", [1e-7, 1e-16, 0.0])
def test_equal_eigenvalues(split):
    kernel = np.array([[1, split], [split, 1]])

    def inverse(p):
        return mq.MultivariateQET(lambda x: 1 / x, [kernel + p * np.eye(2)], domain=(0.1, 2.2))

    assert gradient(inverse, 0.1) == pytest.approx(-1 / 1.1**2, rel=1e-4)


def test_a_loose_inverse_has_its_slope_where_it_is_flat():
    slope = gradient(lambda s: mq.Inverse(diagonal(s, 40.0), smallest=1, tol=1e-2), 30.0)
    assert slope == pytest.approx(-1 / 900, rel=1e-2)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_units_of_an_operator_do_not_matter(scale):
    def evolution(h):
        return mq.NormalExp(qml.Z(0) * h, -3j / scale, tol=0.1)

    exact = -3 * (np.sin(3) + np.cos(3)) / scale
    assert gradient(evolution, scale) == pytest.approx(exact, abs=3e-3 / scale)


def differences(reference, point):
    steps = 1e-6 * np.eye(len(point))
    changes = np.array([reference(point + step) - reference(point - step) for step in steps]) / 2e-6
    return changes.real + changes.imag


LOOSE = {
    "time and couplings": (
        lambda p: mq.NormalExp(field(p), -5j * p[0], tol=0.3),
        lambda p: expm(-5j * p[0] * (p[0] * PX + p[1] * PZ))[0, 0],
    ),
    "nested": (
        lambda p: mq.MultivariateQET(
            np.exp, [mq.MultivariateQET(np.sin, [field(p)], tol=1e-2)], tol=0.3
        ),
        lambda p: expm(sinm(p[0] * PX + p[1] * PZ))[0, 0],
    ),
    "unitary": (
        lambda p: mq.NormalQET(lambda z: 1 / (3 - z), qml.RZ(p[0] + p[1], 0), tol=0.1),
        lambda p: 1 / (3 - np.exp(-0.5j * p.sum())),
    ),
    "amplitudes": (
        lambda p: mq.AmplitudeTransform(lambda c: np.sin(c.real), qml.RY(p[0] - p[1], 0), tol=0.1),
        lambda p: np.sin(np.cos((p[0] - p[1]) / 2)),
    ),
    "imaginary part on a real domain": (
        lambda p: mq.NormalExp(diagonal(p[0] + 1j * (p[1] + 0.4), 0.2 + 0j), 1, domain=(0, 1)),
        lambda p: np.exp(p[0] + 1j * (p[1] + 0.4)),
    ),
}


@pytest.mark.parametrize("name", LOOSE)
def test_a_loose_tol_leaves_the_gradient_three_digits(name):
    (build, reference), point = LOOSE[name], np.array([0.7, -0.4])
    exact = differences(reference, point)
    assert np.allclose(gradient(build, point), exact, atol=1e-3 * np.abs(exact).max())


def test_a_loose_solution_state_has_its_gradient():
    @mq.postselect
    @qml.qnode(qml.device("default.qubit"))
    def imbalance(a):
        mq.SolutionState(diagonal(a, 1.0), [1, 1], smallest=0.5, tol=0.1)
        return qml.expval(qml.Z(0))

    # The solution is along (1, a), so <Z> is (1 − a²) / (1 + a²).
    slope = qml.grad(imbalance)(qml.numpy.array(0.7))
    assert slope == pytest.approx(-4 * 0.7 / 1.49**2, rel=1e-3)


def test_an_eigenvalue_on_a_point_of_the_domain_is_refused():
    def build(p):
        domain = mq.Points([0]) | (0.69, 0.71)
        return mq.MultivariateQET(lambda x: np.sin(3 * x), [BE.from_diagonal(p)], domain=domain)

    with pytest.raises(mq.InputError, match="leave the point 0"):
        gradient(build, [0.0, 0.7])
    assert gradient(build, [0.7, 0.705])[0] == pytest.approx(3 * np.cos(2.1), rel=1e-4)


def test_an_eigenvalue_that_no_coupling_moves_may_lie_on_a_point():
    def build(j):
        charge = qml.Hamiltonian([j], [qml.Z(0) + qml.Z(1)])
        domain = mq.Points([0]) | (-2.2, -1) | (1, 2.2)
        return mq.MultivariateQET(np.cos, [charge], domain=domain)

    assert gradient(build, 0.7) == pytest.approx(-2 * np.sin(1.4), rel=1e-4)


def test_a_real_domain_for_a_traced_imaginary_part_is_refused():
    def build(p):
        return mq.NormalQET(np.exp, diagonal(0.7 + 1j * p, 0.2 + 0j), domain=(0, 1))

    with pytest.raises(mq.InputError, match=r"imaginary part .* no width"):
        gradient(build, 0.0)


def test_a_kink_gives_a_warning():
    with pytest.warns(UserWarning, match=r"gradient .* can be off"):
        gradient(lambda p: mq.MultivariateQET(abs, [diagonal(p, -1.0)], tol=0.1), 0.5)


def test_a_bound_that_hides_the_slope_gives_a_warning():
    with pytest.warns(UserWarning, match="rounding hides the slope"):
        mq.NormalExp(BE.from_operator(field([0.0, 0.0]), bound=1e-15), 1j)


def test_a_traced_time_builds_on_a_domain():
    total, norm = qml.X(0) + qml.Y(0) + qml.Z(0), np.sqrt(3)
    slope = gradient(lambda t: mq.NormalExp(total, t, domain=(-1.74, 1.74)), -2.0)
    assert slope == pytest.approx(norm * np.sinh(-2 * norm) + np.cosh(2 * norm), rel=1e-5)


def test_a_batch_of_times_is_refused_as_one_by_tight():
    with pytest.raises(mq.InputError, match="batch of times"):
        mq.NormalExp(qml.X(0) + qml.Z(0), -1j * np.array([0.1, 0.2]), method="tight")
