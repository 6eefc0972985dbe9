"""Every way that a framework differentiates, and batches that come from another framework."""

import jax
import numpy as np
import pennylane as qml
import pytest
import torch
from scipy.linalg import expm
from torch.autograd import forward_ad

import pl_mqet as mq
from tests.reference import pauli_matrix

jax.config.update("jax_enable_x64", True)
BATCH = np.array([0.1, 0.5])
# Each is exp(−itY), so after RY(t) the value of X is sin 3t.
EVOLUTIONS = {
    "time": lambda t: mq.NormalExp(qml.Y(0), -1j * t, tol=1e-9),
    "coefficient": lambda t: mq.NormalExp(qml.Y(0) * t, -1j, tol=1e-9),
    "f": lambda t: mq.MultivariateQET(lambda x: qml.math.exp(-1j * t * x), [qml.Y(0)], degree=7),
    "angle": lambda t: mq.BlockEncoding(qml.CRY(2 * t, [1, 0]) @ qml.RY(2 * t, 0), [0]),
}


def circuit_of(body, device="default.qubit"):
    @mq.postselect
    @qml.qnode(qml.device(device))
    def circuit(t):
        qml.RY(t, 0)
        body(t)
        return qml.expval(qml.X(0))

    return circuit


def forward_mode(function):
    def slope(t):
        with forward_ad.dual_level():
            dual = forward_ad.make_dual(t, torch.ones_like(t))
            return forward_ad.unpack_dual(function(dual)).tangent

    return slope


@pytest.mark.parametrize("derivative", [forward_mode, torch.func.grad, torch.func.jacfwd])
@pytest.mark.parametrize("name", EVOLUTIONS)
def test_pytorchs_other_derivatives(name, derivative):
    slope = derivative(circuit_of(EVOLUTIONS[name]))(torch.tensor(0.1, dtype=torch.float64))
    assert slope.item() == pytest.approx(3 * np.cos(0.3), abs=1e-6)


@pytest.mark.parametrize("name", ["time", "coefficient", "f"])
def test_torch_vmap_is_refused_by_name(name):
    with pytest.raises(mq.InputError, match=r"torch\.vmap"):
        torch.vmap(circuit_of(EVOLUTIONS[name]))(torch.tensor(BATCH))


@pytest.mark.parametrize("derivative", [torch.func.grad, torch.func.jacfwd])
def test_a_constant_tensor_inside_torch_func_is_constant(derivative):
    def body(t):
        mq.MultivariateQET(lambda x: torch.cos(torch.as_tensor(x)), [qml.Z(0)], tol=1e-10)

    slope = derivative(circuit_of(body))(torch.tensor(0.1, dtype=torch.float64))
    assert slope.item() == pytest.approx(np.cos(0.1), abs=1e-9)


@pytest.mark.parametrize("outer", [torch.func.grad, torch.func.jacfwd])
def test_a_value_that_only_an_outer_transform_tracks(outer):
    def slope_in_angle(t):
        circuit = circuit_of(lambda _: mq.NormalExp(qml.Y(0), -1j * t, tol=1e-9))
        return torch.func.grad(circuit)(torch.tensor(0.3, dtype=torch.float64))

    mixed = outer(slope_in_angle)(torch.tensor(0.1, dtype=torch.float64))
    assert mixed.item() == pytest.approx(-2 * np.sin(0.5), abs=1e-6)


def test_a_tangent_is_never_dropped():
    with pytest.raises(mq.InputError, match="trainable"):
        forward_mode(lambda t: mq.BlockEncoding.from_circulant({1: t}, [0, 1]))(torch.tensor(0.5))


MIXED = {
    "times": (
        lambda batch, w: mq.NormalExp(qml.X(0) + qml.Z(0), -1j * batch, tol=1e-8),
        lambda t, w: expm(-1j * t * pauli_matrix({"X": 1, "Z": 1})),
    ),
    "times of a traced sum": (
        lambda batch, w: mq.NormalExp(qml.X(0) * w + qml.Z(0), -1j * batch, tol=1e-8),
        lambda t, w: expm(-1j * t * pauli_matrix({"X": w, "Z": 1})),
    ),
    "data": (
        lambda batch, w: mq.AmplitudeTransform(
            lambda c: 1 + w * c.real, qml.RY(batch, 0), degree=(1, 0)
        ),
        lambda t, w: np.diag(1 + w * np.array([np.cos(t / 2), np.sin(t / 2)])),
    ),
}


@pytest.mark.parametrize(
    ("framework", "convert", "device"),
    [
        ("torch", np.array, "default.qubit"),
        ("torch", np.array, "lightning.qubit"),
        ("autograd", torch.tensor, "default.qubit"),
    ],
)
@pytest.mark.parametrize("name", MIXED)
def test_a_batch_from_another_framework(name, framework, convert, device):
    build, matrix = MIXED[name]
    circuit = circuit_of(lambda w: build(convert(BATCH), w), device)

    def reference(w):
        states = [matrix(t, w) @ [np.cos(w / 2), np.sin(w / 2)] for t in BATCH]
        return sum((np.vdot(state, state[::-1]) / np.vdot(state, state)).real for state in states)

    if framework == "torch":
        w = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
        (slope,) = torch.autograd.grad(circuit(w).sum(), w)
    else:
        slope = qml.grad(lambda w: circuit(w).sum())(qml.numpy.array(0.3))
    expected = (reference(0.3 + 1e-6) - reference(0.3 - 1e-6)) / 2e-6
    assert float(slope) == pytest.approx(expected, abs=1e-6)


def test_catalysts_gradient_in_a_coefficient_is_refused_with_a_remedy_that_works():
    @mq.postselect
    @qml.qnode(qml.device("lightning.qubit", wires=3), diff_method="adjoint")
    def circuit(h):
        total = qml.Hamiltonian(h, [qml.X(0), qml.Z(0)])
        mq.BlockEncoding.from_operator(total, bound=1, ancilla_wires=1)
        return qml.expval(qml.Z(0))

    with pytest.raises(mq.InputError, match="method='fd'"):
        qml.qjit(qml.grad(lambda h: circuit(h)))(np.array([0.3, -0.4]))
    with pytest.raises(mq.InputError, match="method='fd'"):
        qml.qjit(lambda h: qml.grad(lambda g: circuit(g))(h), capture=True)(np.ones(2) / 2)
    slopes = qml.qjit(qml.grad(lambda h: circuit(h), method="fd"))(np.array([0.3, -0.4]))
    # The value is (z² − x²) / (z² + x²).
    x, z = 0.3, -0.4
    expected = 4 * x * z * np.array([-z, x]) / (x * x + z * z) ** 2
    assert np.abs(slopes - expected).max() < 1e-5  # a one-sided difference
