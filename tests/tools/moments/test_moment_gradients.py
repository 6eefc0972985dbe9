"""Gradients of sums of moments, against differences of NumPy's results."""

import math

import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import torch
from pennylane import X, Y, Z

import pl_mqet as mq

jax.config.update("jax_enable_x64", True)

WORDS, CHARGE = [X(0) @ X(1) + Y(0) @ Y(1), Z(0)], Z(0) + Z(1)
MATRICES = np.array([qml.matrix(op, wire_order=[0, 1]).real for op in (*WORDS, CHARGE)])
STATE, POINT = np.array([1, 2, 0.5, -1]), np.array([0.4, 0.3])
FRAMEWORKS = ["autograd", "jit", "torch"]


def gradient(cost, point, framework):
    if framework == "autograd":
        return qml.grad(cost)(qml.numpy.array(point, requires_grad=True))
    if framework == "torch":
        tensor = torch.tensor(point, requires_grad=True)
        return torch.autograd.grad(cost(tensor), tensor)[0].numpy()
    return (jax.jit(jax.grad(cost)) if framework == "jit" else jax.grad(cost))(point)


def differences(cost, point):
    return [(cost(point + h) - cost(point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))]


@pytest.fixture(scope="module")
def sampled():
    device = mq.Emulator(seed=1)
    return mq.moments([WORDS[0], CHARGE], STATE, degree=(12, 9), shots=10**6, device=device)


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_a_ratio_from_shots_is_differentiable_in_f(framework, sampled):
    scales = np.array([0.5, 1.0])

    def cost(p):
        def weight(e, q):
            return qml.math.exp(qml.math.convert_like(scales, p) * (p[1] * q - p[0] * e))

        return sampled(lambda e, q: q * weight(e, q), over=weight).value.sum()

    def exact(p):
        gibbs = [scipy.linalg.expm(s * (p[1] * MATRICES[2] - p[0] * MATRICES[0])) for s in scales]
        return sum(STATE @ MATRICES[2] @ g @ STATE / (STATE @ g @ STATE) for g in gibbs)

    found = gradient(cost, POINT, framework)
    np.testing.assert_allclose(found, differences(cost, POINT), atol=1e-7)
    np.testing.assert_allclose(found, differences(exact, POINT), atol=0.02)


@pytest.mark.parametrize("framework", ["autograd", "jax", "torch"])
def test_a_list_with_a_traced_polynomial(framework):
    m = mq.moments(WORDS[0], STATE, degree=1, device="mqet.emulator")

    def cost(p):
        return m([mq.Polynomial(p, [(-2, 2)]), lambda e: e]).value.sum()

    expected = [STATE @ STATE, STATE @ MATRICES[0] @ STATE / 2]
    np.testing.assert_allclose(gradient(cost, POINT, framework), expected)


def exact_in_operator_and_state(p):
    state = STATE + p[1] * np.arange(4)
    return state @ scipy.linalg.expm(-np.tensordot(p, MATRICES[:2], 1)) @ MATRICES[2] @ state


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_operators_and_states_on_the_emulator(framework):
    def cost(p):
        hamiltonian = qml.Hamiltonian(p, WORDS)
        if framework == "jit":
            hamiltonian = mq.BlockEncoding.from_operator(hamiltonian, bound=0.5)
        state = qml.math.convert_like(STATE, p) + p[1] * qml.math.convert_like(np.arange(4.0), p)

        def f(e, q):
            return np.exp(-e) * q

        options = {"functions": f, "device": "mqet.emulator", "check": framework != "jit"}
        return mq.moments([hamiltonian, CHARGE], state, **options)(f).value

    expected = differences(exact_in_operator_and_state, POINT)
    np.testing.assert_allclose(gradient(cost, POINT, framework), expected, atol=1e-6)


@pytest.mark.parametrize("device", [None, "mqet.emulator"])
def test_an_operator_and_a_circuit(device):
    def cost(p):
        operator = qml.Hamiltonian(p, [X(0), Z(0)])
        return mq.moments(operator, qml.RY(p[0], 0), degree=3, device=device)(lambda e: e**3).value

    def exact(p):
        return (p @ p) * (p[0] * np.sin(p[0]) + p[1] * np.cos(p[0]))

    np.testing.assert_allclose(gradient(cost, POINT, "autograd"), differences(exact, POINT), 1e-8)


@pytest.mark.parametrize("size", [0.0, 1e-7, 1e-4])
def test_a_narrow_range_at_a_loose_tol_keeps_its_slope(size):
    def cost(p):
        options = {"functions": np.exp, "tol": 1e-2, "device": "mqet.emulator"}
        return mq.moments(qml.Hamiltonian(p, [X(0), Z(0)]), [1, 0], **options)(np.exp).value

    np.testing.assert_allclose(gradient(cost, np.full(2, size), "autograd"), [0, 1], atol=1e-3)


def test_a_gradient_that_would_be_wrong_is_refused_or_warned_of():
    def in_operator(size, **options):
        def cost(p):
            return mq.moments(Z(0) * p[0], [1, 0], device=mq.Emulator(), **options)(np.exp).value

        return gradient(cost, np.array([size]), "autograd")

    with pytest.raises(mq.ToleranceError, match="slope"):
        in_operator(1e-8, degree=0)
    with pytest.warns(UserWarning, match="rounding hides"):
        in_operator(1e-15, degree=2)
    with pytest.raises(mq.InputError, match="only an exact"):
        in_operator(1.0, degree=9, shots=10)
    m = mq.moments(Z(0), [1, 0], functions=lambda e: np.exp(0 * e))
    with pytest.warns(UserWarning, match="derivative needs more"):
        gradient(lambda p: m(lambda e: qml.math.exp(p[0] * e)).value, np.zeros(1), "autograd")
    for framework in ("autograd", "jax", "torch"):
        with pytest.raises(mq.InputError, match="gradient does not reach"):
            gradient(lambda p: m(lambda e: math.exp(p[0] * e)).value, np.zeros(1), framework)


def test_under_jit_too_few_degrees_give_nan():
    m = mq.moments(Z(0), [1, 0], degree=8, device="mqet.emulator")
    value = jax.jit(lambda t: m(lambda e: jax.numpy.cos(t * e)).value)
    assert value(0.5) == pytest.approx(np.cos(0.5), abs=1e-6)
    assert np.isnan(value(9.0))
