"""A traced ``f`` means what a constant one does, and is refused for the same faults."""

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
import torch

import pl_mqet as mq

jax.config.update("jax_enable_x64", True)
m = qml.math
pytestmark = pytest.mark.filterwarnings("ignore::pl_mqet.AssumptionWarning")


def value_and_slope(framework, function, point):
    if framework == "autograd":
        slope = (gradient := qml.grad(function))(qml.numpy.array(point))
        return gradient.forward, slope
    if framework == "jit":
        return jax.jit(jax.value_and_grad(function))(point)
    tensor = torch.tensor(point, dtype=torch.float64, requires_grad=True)
    (value := function(tensor)).backward()
    return value.item(), tensor.grad.item()


def entry(f, operators, degree=2):
    """The real part of the first entry of the encoded matrix, by the gates."""

    @qml.qnode(qml.device("default.qubit"))
    def state(op):
        qml.apply(op)
        return qml.state()

    op = mq.MultivariateQET(f, operators, degree=degree)
    return op.alpha * m.real(state(op)[0])


REDUCTIONS = {
    "mean": (lambda x, y: m.mean(m.stack([x, y])), 0.75),
    "sum": (lambda x, y: m.sum(m.stack([x, y])), 1.5),
    "prod": (lambda x, y: m.prod(m.stack([x, y])), 0.5),
    "max": (lambda x, y: m.max(m.stack([x + 2, y])), 3.0),
    "a factor": (lambda x, y: x * m.sum(m.stack([x, y])), 1.5),
}


@pytest.mark.parametrize(
    ("name", "framework", "weight"),
    [(name, "autograd", 0.7) for name in REDUCTIONS]
    + [("mean", "torch", 0.7), ("a factor", "torch", 0.0), ("a factor", "autograd", 0.0)],
)
def test_an_f_that_reduces_over_its_arguments(name, framework, weight):
    g, expected = REDUCTIONS[name]

    def cost(b):
        return entry(lambda x, y: 1 + b * g(x, y), [qml.Z(0), 0.5 * qml.Z(1)])

    value, slope = value_and_slope(framework, cost, weight)
    assert value == pytest.approx(1 + weight * expected, abs=1e-10)
    assert slope == pytest.approx(expected, abs=1e-10)


def test_under_jit_a_reduction_is_right_or_nan():
    def cost(reduce):
        def at_a_point(b):
            operators = [qml.Z(0), qml.Z(1)]
            op = mq.MultivariateQET(lambda x, y: b * x * reduce(x, y), operators, degree=(2, 1))
            return op.polynomial(1.0, 0.5).real.sum()

        return at_a_point

    by_jax = cost(lambda x, y: jnp.stack([x, y]).sum())
    assert value_and_slope("jit", by_jax, 0.0) == pytest.approx((0, 1.5), abs=1e-10)
    assert np.isnan(value_and_slope("jit", cost(lambda x, y: np.sum([x, y])), 0.0)).all()


def weight():
    return torch.tensor(0.7, dtype=torch.float64, requires_grad=True)


def test_an_f_may_change_its_arguments():
    b = weight()

    def f(x):
        x += 1
        return b * x

    assert entry(f, [qml.Z(0)], 1).item() == pytest.approx(1.4, abs=1e-10)


@pytest.mark.parametrize("form", ["tensor", "column", "single precision"])
def test_a_network_as_f(form):
    torch.manual_seed(0)
    net = torch.nn.Sequential(torch.nn.Linear(1, 3), torch.nn.Tanh(), torch.nn.Linear(3, 1))
    net = net if form == "single precision" else net.double()
    convert = torch.as_tensor if form == "tensor" else lambda x: x

    def f(x):
        return net(convert(x)[:, None])

    expected = f(torch.tensor([0.5], dtype=net[0].weight.dtype)).sum()
    value = entry(f, [0.5 * qml.Z(0)], 10)
    slopes = [torch.autograd.grad(own, net[0].weight)[0] for own in (value, expected)]
    assert abs(value - expected) < 1e-6 and torch.allclose(*slopes, rtol=0, atol=1e-6)
    with torch.no_grad():
        assert abs(entry(f, [0.5 * qml.Z(0)], 10) - expected) < 1e-6


@pytest.mark.parametrize("words", ["Tracer concentration out of range", "The ArrayBox is empty"])
@pytest.mark.parametrize("is_traced", [False, True])
def test_the_error_of_an_f_is_the_users_own(words, is_traced):
    b = weight() if is_traced else 0.7

    def f(x):
        _ = b * x
        raise ValueError(words)

    with pytest.raises(mq.InputError, match=f"raised ValueError: {words}") as refusal:
        mq.MultivariateQET(f, [qml.Z(0)], degree=2)
    assert "trainable" not in str(refusal.value) and refusal.value.__cause__.args == (words,)


def test_a_traced_f_must_be_finite_at_the_eigenvalues():
    b = weight()
    with pytest.raises(mq.InputError, match=r"not finite: f\(0.3217\)"):
        mq.MultivariateQET(lambda x: b * x / (x != 0.3217), [np.diag([-1, 0.3217, 1])], degree=3)


def test_a_traced_f_must_be_holomorphic():
    b = weight()
    with pytest.raises(mq.InputError, match="not holomorphic"):
        mq.HolomorphicQET(lambda z: b * m.conj(z), [[0, 1], [0, 0]], degree=3)


def test_epsilon_shows_a_spike_where_only_each_operators_own_spectrum_is_known():
    b, first, second = weight(), np.diag([-1, 0.3217, 1, 0]), np.diag([1, -1, 0, 1])

    def f(x, y):
        return b * (y + (x == 0.3217))

    assert mq.MultivariateQET(f, [first, second], degree=1, check=False).epsilon >= 0.69
