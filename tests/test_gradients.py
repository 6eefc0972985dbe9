"""Values and gradients of traced operations, against differences of NumPy and SciPy references."""

import math
import pickle
import warnings

import jax
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.special
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval2d
from scipy.linalg import expm

import pl_mqet as mq

jax.config.update("jax_enable_x64", True)
pytestmark = pytest.mark.filterwarnings("ignore::pl_mqet.AssumptionWarning")

BE, exp, stack = mq.BlockEncoding, qml.math.exp, qml.math.stack
I2, PX, PY, PZ = (
    np.eye(2),
    np.array([[0, 1], [1, 0]]),
    np.array([[0, -1j], [1j, 0]]),
    np.diag([1, -1]),
)
XX, YY, ZI, IZ = np.kron(PX, PX), np.kron(PY, PY), np.kron(PZ, I2), np.kron(I2, PZ)
HOP, CHARGE = (XX + YY) / 2, (ZI + IZ) / 2
STATE = np.array([0.5, 0.1 + 0.5j, -0.3 + 0.2j, 0.6])
STATE /= np.linalg.norm(STATE)
POINT = np.array([0.7, -0.4, 0.3])
SKEW = np.array([[0.2, 0.5, 0, 0.1], [0, -0.3, 0.2j, 0], [0.1, 0, 0.4, 0.3], [0, 0.2, 0, 0.1j]])
NORMAL = 0.5 * HOP + 0.4j * CHARGE
SERIES = np.random.default_rng(0).normal(size=(3, 3, 4)) / 4


def hop():
    return 0.5 * (qml.X(0) @ qml.X(1) + qml.Y(0) @ qml.Y(1))


def charge():
    return 0.5 * (qml.Z(0) + qml.Z(1))


def chain(p, **bound):
    total = qml.dot(p, [qml.X(0) @ qml.X(1), qml.Z(0), qml.Z(1)])
    return BE.from_operator(total, **bound) if bound else total


def chain_matrix(p):
    return p[0] * XX + p[1] * ZI + p[2] * IZ


def ansatz(p):
    qml.RY(p[0], 0)
    qml.CRX(p[1], [0, 1])
    qml.PhaseShift(p[2], 1)


def ansatz_matrix(p):
    controlled = scipy.linalg.block_diag(I2, expm(-0.5j * p[1] * PX))
    return (
        np.kron(I2, np.diag([1, np.exp(1j * p[2])]))
        @ controlled
        @ np.kron(expm(-0.5j * p[0] * PY), I2)
    )


def mixed(p, *matrices):
    """``Σ p[k] matrices[k]``, in the framework of ``p``."""
    return sum(p[k] * qml.math.convert_like(matrix, p) for k, matrix in enumerate(matrices))


def kernel(p):
    distances = np.subtract.outer(*2 * [np.linspace(0, 3, 4)]) ** 2
    return exp(mixed(-p, distances)) * p[2] + qml.math.convert_like(np.eye(4), p)


def of_normal(f, matrix):
    triangle, basis = scipy.linalg.schur(matrix, output="complex")
    return (basis * f(triangle.diagonal())) @ basis.conj().T


def odd_part(f, matrix):
    left, values, right = np.linalg.svd(matrix)
    return (left * f(values)) @ right


def polynomial_matrix(coefficients):
    _, basis = np.linalg.eigh(HOP + np.pi * CHARGE)
    x, y = (np.diag(basis.conj().T @ matrix @ basis).real for matrix in (HOP, CHARGE))
    return (basis * chebval2d(x, y, coefficients)) @ basis.conj().T


def gibbs(p, **options):
    options = {"degree": (9, 7)} | options
    return mq.MultivariateQET(
        lambda e, n: exp(-p[0] * (e - p[1] * n)), [hop(), charge()], **options
    )


def gibbs_matrix(p):
    return expm(-p[0] * (HOP - p[1] * CHARGE))


def wrapped(p):
    return BE(lambda: ansatz(p), [0, 1])


SHIFT = np.roll(np.eye(4), 1, axis=1)
TIGHT = {"tol": 1e-8}
WEIGHTS = np.random.default_rng(0).normal(size=(3, *mq.TrainableQET.shape(1, 1, width=1)))

FORMS = {
    # Each is an operation on wires 0 and 1, and its matrix.
    "f": (gibbs, gibbs_matrix),
    "f, paper": (
        lambda p: mq.MultivariateQET(
            lambda e, n: p[0] * e * e + p[1] * e * n + p[2],
            [hop(), charge()],
            degree=(2, 1),
            method="paper",
        ),
        lambda p: p[0] * HOP @ HOP + p[1] * HOP @ CHARGE + p[2] * np.eye(4),
    ),
    "f on points": (
        lambda p: mq.MultivariateQET(
            lambda n: (n == 0) * p[0] + p[1] * n,
            [charge()],
            degree=2,
            domain=mq.Points([-1, 0, 1]),
            **TIGHT,
        ),
        lambda p: p[0] * np.diag([0, 1, 1, 0]) + p[1] * CHARGE,
    ),
    "f, constant": (
        lambda p: mq.MultivariateQET(lambda n: p[0] + 1j * p[1], [charge()], degree=0),
        lambda p: (p[0] + 1j * p[1]) * np.eye(4),
    ),
    "f, one point at a time": (
        lambda p: mq.MultivariateQET(lambda n: p[0] * n if n > -5 else p[1], [charge()], degree=1),
        lambda p: p[0] * CHARGE,
    ),
    "f in the plane": (
        lambda p: mq.NormalQET(lambda z: p[0] * z * z.conj() + p[1] * z, NORMAL, degree=2, **TIGHT),
        lambda p: p[0] * NORMAL @ NORMAL.conj().T + p[1] * NORMAL,
    ),
    "f of a unitary": (
        lambda p: mq.NormalQET(lambda z: p[0] / z + 1j * p[1] * z * z + p[2], SHIFT, degree=1),
        lambda p: p[0] * SHIFT.T + 1j * p[1] * SHIFT @ SHIFT + p[2] * np.eye(4),
    ),
    "f of two unitaries": (
        lambda p: mq.NormalQET(
            lambda u, v: p[0] * u / v + p[1] * v, [qml.T(0), qml.S(1)], degree=1
        ),
        lambda p: (
            np.kron(np.diag([1, 1j**0.5]), np.diag([1, -1j])) * p[0] + p[1] * np.diag([1, 1j] * 2)
        ),
    ),
    "f of several kinds": (
        lambda p: mq.NormalQET(
            lambda x, u: p[0] * x * u + p[1], [0.5 * qml.X(0), qml.S(1)], degree=1, **TIGHT
        ),
        lambda p: p[0] * np.kron(PX / 2, np.diag([1, 1j])) + p[1] * np.eye(4),
    ),
    "f, holomorphic": (
        lambda p: mq.HolomorphicQET(lambda z: exp((p[0] + 1j * p[1]) * z), SKEW, degree=8),
        lambda p: expm((p[0] + 1j * p[1]) * SKEW),
    ),
    "f of singular values": (
        lambda p: mq.SingularValueQET(lambda s: qml.math.sin(p[0] * s), SKEW, degree=8),
        lambda p: odd_part(lambda s: np.sin(p[0] * s), SKEW),
    ),
    "f of amplitudes": (
        lambda p: mq.AmplitudeTransform(
            lambda c: p[0] * c.real + p[1], lambda: ansatz(POINT), degree=(1, 0), **TIGHT
        ),
        lambda p: np.diag(p[0] * ansatz_matrix(POINT)[:, 0].real + p[1]),
    ),
    "polynomial": (
        lambda p: mq.MultivariateQET(mq.Polynomial(mixed(p, *SERIES)), [hop(), charge()]),
        lambda p: polynomial_matrix(mixed(p, *SERIES)),
    ),
    "monomials": (
        lambda p: mq.HolomorphicQET(mq.Polynomial.from_monomials(p), SKEW),
        lambda p: p[0] * np.eye(4) + p[1] * SKEW + p[2] * SKEW @ SKEW,
    ),
    "t": (lambda p: mq.NormalExp(hop(), -1j * p[0], **TIGHT), lambda p: expm(-1j * p[0] * HOP)),
    "t, normal": (lambda p: mq.NormalExp(NORMAL, p[0], **TIGHT), lambda p: expm(p[0] * NORMAL)),
    "t and couplings": (
        lambda p: mq.NormalExp(chain(p), -1j * p[2], **TIGHT),
        lambda p: expm(-1j * p[2] * chain_matrix(p)),
    ),
    "sum": (lambda p: BE.from_operator(chain(p)), chain_matrix),
    "sum, written by hand": (
        lambda p: BE.from_operator(
            qml.s_prod(p[0], qml.X(0)) @ qml.X(1)
            + 0.3 * qml.Z(1)
            + qml.s_prod(1j * p[1], qml.RY(p[0], 1))
            + qml.s_prod(p[2] + 9, qml.I(0))
        ),
        lambda p: (
            p[0] * XX
            + 0.3 * IZ
            + 1j * p[1] * np.kron(I2, expm(-0.5j * p[0] * PY))
            + (p[2] + 9) * np.eye(4)
        ),
    ),
    "sum, centred": (
        lambda p: mq.MultivariateQET(
            lambda x: x * x,
            [qml.Hamiltonian([p[0], p[1] + 30, 0.5], [hop(), qml.I(0), qml.Z(0)])],
            **TIGHT,
        ),
        lambda p: np.linalg.matrix_power(p[0] * HOP + (p[1] + 30) * np.eye(4) + ZI / 2, 2),
    ),
    "sum, tight": (
        lambda p: mq.NormalExp(chain(p), -0.5j, method="tight", **TIGHT),
        lambda p: expm(-0.5j * chain_matrix(p)),
    ),
    "sum, paper": (
        lambda p: mq.MultivariateQET(lambda x: x**3, [chain(p)], method="paper"),
        lambda p: np.linalg.matrix_power(chain_matrix(p), 3),
    ),
    "sum, bound": (
        lambda p: mq.NormalExp(chain(p, bound=0.8), -0.2j, **TIGHT),
        lambda p: expm(-0.2j * chain_matrix(p)),
    ),
    "sum and a symmetry": (
        lambda p: mq.MultivariateQET(
            lambda e, n: e * e + n * e + n, [qml.dot(p[:2], [hop(), qml.Z(0)]), charge()]
        ),
        lambda p: (h := p[0] * HOP + p[1] * ZI) @ h + CHARGE @ h + CHARGE,
    ),
    "linear_combination": (
        lambda p: mq.linear_combination(p, [SKEW, hop(), wrapped(p)]),
        lambda p: p[0] * SKEW + p[1] * HOP + p[2] * ansatz_matrix(p),
    ),
    "diagonal": (
        lambda p: mq.MultivariateQET(lambda x: x * x, [BE.from_diagonal([p[0], p[1], 1.0, p[2]])]),
        lambda p: np.diag([p[0], p[1], 1, p[2]]) ** 2,
    ),
    "diagonal, complex": (
        lambda p: BE.from_diagonal(stack([p[0] + 1j * p[1], 1j * p[2], p[1] + 0j, p[0] + 0j])),
        lambda p: np.diag([p[0] + 1j * p[1], 1j * p[2], p[1], p[0]]),
    ),
    "circuit": (
        lambda p: mq.NormalQET(lambda z: z * z + 0.5 / z, wrapped(p)),
        lambda p: of_normal(lambda z: z * z + 0.5 / z, ansatz_matrix(p)),
    ),
    "circuit with an ancilla": (
        lambda p: mq.SingularValueQET(
            lambda s: s**3, BE(lambda: [ansatz(p), qml.CRY(p[0], [0, "a"])], [0, 1])
        ),
        lambda p: odd_part(
            lambda s: s**3, np.diag([1, 1, *[np.cos(p[0] / 2)] * 2]) @ ansatz_matrix(p)
        ),
    ),
    "gate": (
        lambda p: mq.NormalQET(lambda z: z**-2, qml.IsingXX(p[0], [0, 1])),
        lambda p: expm(1j * p[0] * XX),
    ),
    "preparation": (
        lambda p: mq.AmplitudeTransform(lambda c: c.real**2, lambda: ansatz(p)),
        lambda p: np.diag(ansatz_matrix(p)[:, 0].real ** 2),
    ),
    "prepared vector": (
        lambda p: BE.from_amplitudes(
            qml.StatePrep(stack([p[0], p[1] - 1, p[2], p[0] + 1]), [0, 1], normalize=True)
        ),
        lambda p: np.diag(v := [p[0], p[1] - 1, p[2], p[0] + 1]) / np.linalg.norm(v),
    ),
    "product and adjoint": (
        lambda p: mq.product(
            BE.from_operator(chain(p)).adjoint(),
            qml.adjoint(wrapped(p)),
            mq.NormalExp(charge(), p[0], **TIGHT),
        ),
        lambda p: chain_matrix(p) @ ansatz_matrix(p).conj().T @ expm(p[0] * CHARGE),
    ),
    "nesting": (
        lambda p: mq.MultivariateQET(
            lambda y: y * y, [mq.MultivariateQET(lambda x: p[0] * x + p[1], [chain(p)], degree=1)]
        ),
        lambda p: np.linalg.matrix_power(p[0] * chain_matrix(p) + p[1] * np.eye(4), 2),
    ),
    "walk": (lambda p: mq.walk(chain(p)), chain_matrix),
    "weights and operators": (
        lambda p: mq.product(mq.TrainableQET(mixed(p, *WEIGHTS), [chain(p, bound=1)]), qml.X(0)),
        lambda p: (
            of_normal(
                mq.TrainableQET(mixed(p, *WEIGHTS), [3 * qml.Z(0)]).polynomial, chain_matrix(p)
            )
            @ np.kron(PX, I2)
        ),
    ),
}
DENSE = {
    "matrix": (
        lambda p: BE.from_matrix(mixed(p, SKEW, HOP + 0j, SHIFT + 0j)),
        lambda p: mixed(p, SKEW, HOP, SHIFT),
    ),
    "matrix with equal eigenvalues": (
        lambda p: mq.MultivariateQET(np.cos, [mixed(p, XX + 0.0, ZI + 0.0)], **TIGHT),
        lambda p: scipy.linalg.cosm(mixed(p, XX, ZI)),
    ),
    "inverse": (
        lambda p: mq.Inverse(kernel(p), smallest=0.8, **TIGHT),
        lambda p: np.linalg.inv(kernel(p)),
    ),
}
EVERY = FORMS | DENSE


def value_and_gradient(interface, cost, point):
    if interface == "autograd":
        derivative = qml.grad(cost)
        slopes = derivative(qml.numpy.array(point))
        return derivative.forward, slopes
    if interface == "torch":
        tensor = torch.tensor(point, requires_grad=True)
        (value := cost(tensor)).backward()
        return value.item(), tensor.grad.numpy()
    both = jax.value_and_grad(cost)
    return (jax.jit(both) if interface == "jit" else both)(point)


def differences(reference, point, step=1e-5):
    return np.array(
        [reference(point + h) - reference(point - h) for h in step * np.eye(len(point))]
    ) / (2 * step)


def assert_follows(interface, cost, reference, point=POINT, atol=1e-6):
    value, slopes = value_and_gradient(interface, cost, point)
    expected = differences(reference, point)
    assert np.abs(expected).max() > 1e-2
    assert abs(value - reference(point)) < atol
    assert np.abs(slopes - expected).max() < atol


def hadamard_test(build, device="default.qubit", method="backprop", **options):
    """``Re(e^{0.6i} <STATE|A|STATE>)``, which shows the phase and the scale."""

    @qml.qnode(qml.device(device, **options), diff_method=method)
    def test(op):
        qml.StatePrep(STATE, [0, 1])
        qml.Hadamard("c")
        qml.PhaseShift(0.6, "c")
        qml.ctrl(op, "c")
        return qml.expval(qml.X("c"))

    def cost(p):
        op = build(p)
        return op.alpha * test(op)

    return cost


def phased(matrix):
    return lambda p: (np.exp(0.6j) * np.vdot(STATE, matrix(p) @ STATE)).real


@pytest.mark.parametrize("interface", ["autograd", "torch"])
@pytest.mark.parametrize("name", EVERY)
def test_each_form_by_backpropagation(name, interface):
    build, matrix = EVERY[name]
    assert_follows(interface, hadamard_test(build), phased(matrix))


@pytest.mark.parametrize("name", FORMS)
def test_each_form_by_lightnings_adjoint_method(name):
    build, matrix = FORMS[name]
    assert_follows("autograd", hadamard_test(build, "lightning.qubit", "adjoint"), phased(matrix))


@pytest.mark.parametrize(
    "name", ["f on points", "sum", "t", "circuit", "f of a unitary", "product and adjoint"]
)
def test_where_values_are_exactly_zero(name):
    build, matrix = FORMS[name]
    assert_follows("autograd", hadamard_test(build), phased(matrix), np.zeros(3))


def test_where_t_and_a_coupling_are_zero():
    build, matrix = FORMS["t and couplings"]
    assert_follows("torch", hadamard_test(build), phased(matrix), np.array([0.7, 0.0, 0.0]))


HIDDEN = {
    "f on points": FORMS["f on points"],
    "f of a unitary": FORMS["f of a unitary"],
    "t and couplings": (
        lambda p: mq.NormalExp(chain(p, bound=0.8), -1j * p[2], degree=7),
        FORMS["t and couplings"][1],
    ),
    "circuit": FORMS["circuit"],
    "nesting": (
        lambda p: mq.MultivariateQET(
            lambda y: y * y,
            [
                BE.from_operator(
                    mq.MultivariateQET(lambda x: p[0] * x + p[1], [hop()], degree=1), bound=2
                )
            ],
        ),
        lambda p: np.linalg.matrix_power(p[0] * HOP + p[1] * np.eye(4), 2),
    ),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_under_jit(name):
    build, matrix = HIDDEN[name]
    assert_follows("jit", hadamard_test(build, "lightning.qubit", "adjoint"), phased(matrix))


def test_a_dense_matrix_under_jit_and_a_sum_under_plain_jax():
    cost = hadamard_test(lambda p: BE.from_matrix(mixed(p, SKEW, HOP, SHIFT), bound=2))
    assert_follows("jit", cost, phased(DENSE["matrix"][1]))
    assert_follows("jax", hadamard_test(FORMS["sum"][0]), phased(chain_matrix))


@pytest.mark.parametrize(
    "build",
    [
        lambda p: chain(p, bound=[1, 0.5, 1]),
        lambda p: BE.from_diagonal(stack([p[0] / 2, p[1], p[2], p[2]]), bound=0.5),
        lambda p: BE.from_matrix(mixed(p[1:], XX + 0.0), bound=0.5),
        lambda p: mq.linear_combination(p[1:], [qml.X(0), qml.Z(1)], bound=0.5),
    ],
    ids=["sum", "diagonal", "matrix", "linear_combination"],
)
def test_past_its_bound_a_value_is_refused_or_nan(build):
    beyond, cost = np.array([0.7, -0.5001, 0.3]), hadamard_test(build)
    values = jax.jit(jax.vmap(cost))(np.array([POINT, beyond]))
    assert values[0] == pytest.approx(cost(POINT)) and np.isnan(values[1])
    with pytest.raises(mq.InputError, match=r"0\.5001, which is not below bound=0\.5"):
        cost(beyond)


def test_parameter_shift_with_shots_on_aer():
    @mq.postselect
    @qml.set_shots(40_000)
    @qml.qnode(
        qml.device("qiskit.aer", wires=4, seed_simulator=1, optimization_level=0),
        diff_method="parameter-shift",
    )
    def cost(p):
        qml.RY(1.0, 0)
        operator = BE.from_diagonal(stack([p[0], p[1]]), ancilla_wires=1, bound=0.8)
        mq.MultivariateQET(lambda x: x + p[2], [operator], degree=1, ancilla_wires=1)
        return qml.expval(qml.X(0))

    def reference(p):
        state = (p[:2] + p[2]) * [np.cos(0.5), np.sin(0.5)]
        return state @ PX @ state / (state @ state)

    assert_follows("autograd", cost, reference, np.array([0.6, -0.1, 0.3]), atol=0.05)


@pytest.mark.parametrize("method", ["backprop", "parameter-shift"])
def test_a_second_derivative(method):
    @mq.postselect
    @qml.qnode(qml.device("default.qubit"), diff_method=method, max_diff=2)
    def cost(p):
        qml.RY(1.0, 0)
        mq.MultivariateQET(lambda x: 1 + p[0] ** 2 * x, [BE.from_diagonal([p[1], 0.5])], degree=1)
        return qml.expval(qml.X(0))

    def reference(p):
        state = (1 + p[0] ** 2 * np.array([p[1], 0.5])) * [np.cos(0.5), np.sin(0.5)]
        return state @ PX @ state / (state @ state)

    point = np.array([0.8, 0.0])
    expected = differences(lambda p: differences(reference, p, 1e-4), point, 1e-4)
    assert np.abs(qml.jacobian(qml.grad(cost))(qml.numpy.array(point)) - expected).max() < 1e-6


@pytest.mark.parametrize("known", [{"success_probability": 0.2}, {"lower_bound": 0.2}], ids=str)
def test_through_amplify_and_postselect(known):
    @mq.postselect
    @qml.qnode(qml.device("lightning.qubit"), diff_method="adjoint")
    def cost(p):
        mq.amplify(BE.from_operator(chain(p)), lambda: ansatz(p), **known)
        return qml.expval(qml.X(0) + qml.Z(1))

    def reference(p):
        state = chain_matrix(p) @ ansatz_matrix(p)[:, 0]
        return (np.vdot(state, (np.kron(PX, I2) + IZ) @ state) / np.vdot(state, state)).real

    assert_follows("autograd", cost, reference)


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("graph", [False, True])
def test_under_two_controls_an_adjoint_and_lowering(graph, lower):
    @qml.qnode(qml.device("lightning.qubit"), diff_method="adjoint")
    def test(p):
        qml.StatePrep(STATE, [0, 1])
        qml.Hadamard("c")
        qml.PhaseShift(0.6, "c")
        qml.ctrl(
            qml.adjoint(mq.linear_combination(p, [qml.S(0), qml.X(1), wrapped(p)], bound=1)),
            ["c", "d"],
            [1, 0],
        )
        return qml.expval(3 * qml.X("c"))

    def matrix(p):
        return (
            (p[0] * np.diag([1, 1, 1j, 1j]) + p[1] * np.kron(I2, PX) + p[2] * ansatz_matrix(p))
            .conj()
            .T
        )

    with qml.decomposition.toggle_graph_ctx(graph):
        assert_follows("autograd", mq.to_gates(test) if lower else test, phased(matrix))


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_a_batch_of_times(device):
    times = np.array([0.0, 0.4, 1.5])
    method = "backprop" if device == "default.qubit" else "adjoint"
    cost = hadamard_test(lambda p: mq.NormalExp(chain(p), -1j * times, **TIGHT), device, method)

    def each(p):
        return np.array([phased(lambda p, t=t: expm(-1j * t * chain_matrix(p)))(p) for t in times])

    assert np.abs(cost(POINT) - each(POINT)).max() < 1e-8
    assert_follows("autograd", lambda p: cost(p) @ times, lambda p: each(p) @ times)


def test_a_batch_of_data_in_a_torch_layer():
    @mq.postselect
    @qml.qnode(qml.device("default.qubit"))
    def circuit(inputs, weights):
        def feature_map():
            qml.AngleEmbedding(inputs, [0], rotation="Y")
            qml.RY(weights[0], 0)

        mq.AmplitudeTransform(
            lambda c: c.real**2 + weights[1], feature_map, degree=(2, 0), output="state", **TIGHT
        )
        return qml.expval(qml.Z(0))

    def reference(weights):
        angles = (data[:, 0] + weights[0]) / 2
        squares = (np.array([np.cos(angles), np.sin(angles)]) ** 2 + weights[1]) ** 2
        return (squares[0] - squares[1]) / squares.sum(axis=0)

    data, start = np.array([[0.3], [1.2], [2.0]]), np.array([0.2, 0.1])
    layer = qml.qnn.TorchLayer(circuit, {"weights": 2}, {"weights": torch.tensor(start)})
    outputs = layer(torch.tensor(data))
    outputs.sum().backward()
    assert np.abs(outputs.detach().numpy() - reference(start)).max() < 1e-7
    assert (
        np.abs(layer.weights.grad.numpy() - differences(reference, start).sum(axis=1)).max() < 1e-6
    )


@pytest.mark.parametrize("shape", [(3, 3), (3, 2), (2, 5)])
def test_a_matrix_whose_shape_is_no_power_of_two(shape):
    matrices = np.random.default_rng(0).normal(size=(3, *shape)) / 8 + np.eye(*shape)

    @qml.qnode(qml.device("default.qubit"))
    def first_column(op):
        for wire in op.wires:
            qml.Identity(wire)
        qml.apply(op)
        return qml.state()

    def cost(p):
        op = mq.Inverse(mixed(p, *matrices), smallest=0.4, ancilla_wires="a", **TIGHT)
        node = qml.QNode(first_column.func, qml.device("default.qubit", wires=op.wires))
        return op.alpha * qml.math.real(node(op)[: shape[1]].sum())

    point = np.array([0.7, 0.1, 0.2])
    assert_follows("torch", cost, lambda p: np.linalg.pinv(mixed(p, *matrices))[:, 0].sum(), point)


@given(st.integers(0, 10**6), st.integers(0, 5), st.integers(0, 3), st.booleans())
def test_any_traced_polynomial_is_applied_within_epsilon(seed, rows, columns, is_complex):
    rng = np.random.default_rng(seed)
    real, imaginary = (
        rng.normal(size=(2, rows + 1, columns + 1)) * (rng.random(2) < 0.8)[:, None, None]
    )
    series = real + 1j * imaginary if is_complex else real
    polynomial = mq.Polynomial(torch.tensor(series, requires_grad=True))
    op = mq.MultivariateQET(polynomial, [hop(), charge()], method=rng.choice(["shared", "paper"]))
    with torch.no_grad():
        assert np.linalg.norm(mq.block(op) - polynomial_matrix(series), 2) <= op.epsilon < 1e-10


def test_epsilon_shows_a_degree_that_is_too_low_and_a_spike():
    p = torch.tensor(POINT, requires_grad=True)
    rough = gibbs(p, degree=2)
    spiked = mq.MultivariateQET(
        lambda x: p[0] * (abs(x - 0.123) < 1e-9), [np.diag([-1, 0.123, 1])], degree=4
    )
    with torch.no_grad():
        assert (
            1e-3 < np.linalg.norm(mq.block(rough) - gibbs_matrix(POINT), 2) <= rough.epsilon < 0.1
        )
    assert spiked.epsilon > 0.69


@pytest.mark.parametrize("interface", ["autograd", "torch", "jit"])
def test_the_polynomial_of_a_trainable_layer(interface):
    weights = np.random.default_rng(1).normal(size=(3, *mq.TrainableQET.shape(2, 2)))

    def cost(p):
        value = mq.TrainableQET(mixed(p, *weights), [hop(), charge()]).polynomial(1.0, 0.0)
        return qml.math.real(value * np.exp(0.6j))

    def reference(p):
        triplet = np.array([0, 1, 1, 0]) / np.sqrt(2)
        result = mq.run(mq.TrainableQET(mixed(p, *weights), [hop(), charge()]), triplet).vector
        return (triplet @ result * np.exp(0.6j)).real

    assert_follows(interface, cost, reference)


def test_the_polynomial_of_a_transform():
    assert_follows(
        "torch",
        lambda p: gibbs(p).polynomial(0.3, -0.6),
        lambda p: np.exp(-p[0] * (0.3 + 0.6 * p[1])),
    )


REFUSED = {
    "needs degree=.*degree=\\(8, 7\\) meets": lambda p: gibbs(p, degree=None),
    "method='shared'": lambda p: gibbs(p, method="tight"),
    "qml.math.exp 1": lambda p: mq.MultivariateQET(lambda x: np.exp(p[0] * x), [hop()], degree=3),
    "qml.math.exp 2": lambda p: mq.MultivariateQET(
        lambda x: p[1] * math.cos(p[0]) * x, [hop()], degree=3
    ),
    "leave the points": lambda p: mq.MultivariateQET(
        np.sign, [BE.from_diagonal(p[:2])], domain=mq.Points([0.7, -0.4])
    ),
    "do not commute": lambda p: mq.MultivariateQET(np.add, [chain(p), qml.X(0)]),
    "not Hermitian": lambda p: mq.MultivariateQET(np.cos, [mixed(p, SKEW)]),
    "leaves the domain": lambda p: mq.MultivariateQET(np.sqrt, [chain(p)], domain=(0.1, 2)),
    "needs smallest=": lambda p: mq.Inverse(chain(p)),
    "too large": lambda p: mq.Inverse(kernel(p), smallest=1.3),
    "linear_combination 1": lambda p: BE.from_circulant({1: p[0]}, [0]),
    "linear_combination 2": lambda p: BE(qml.X(0), [0], alpha=p[0]),
    "op.polynomial": lambda p: mq.fit(lambda x: p[0] * x),
    "QNode 1": lambda p: mq.run(wrapped(p)),
    "QNode 2": lambda p: mq.block(chain(p)),
    "backprop 1": hadamard_test(DENSE["matrix"][0], "lightning.qubit", "adjoint"),
    "backprop 2": hadamard_test(DENSE["matrix"][0], "default.qubit", "parameter-shift"),
    "backprop 3": hadamard_test(DENSE["matrix"][0], "default.qubit", "adjoint"),
}


@pytest.mark.parametrize("interface", ["autograd", "torch", "jax"])
@pytest.mark.parametrize("message", REFUSED)
def test_what_has_no_right_gradient_is_refused(message, interface):
    with pytest.raises(mq.InputError, match=message.rstrip(" 123")):
        value_and_gradient(interface, REFUSED[message], POINT)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda p: mq.NormalExp(chain(p), -1j), r"from_operator\(..., bound="),
        (lambda p: BE.from_diagonal(p), r"from_diagonal\(..., bound="),
        (lambda p: mq.NormalExp(hop(), p[0]), "needs degree="),
        (lambda p: mq.MultivariateQET(np.cos, [gibbs(p, degree=1)]), r"from_operator\(op, bound="),
    ],
)
def test_what_jit_hides_is_asked_for(build, message):
    with pytest.raises(mq.InputError, match=message):
        jax.jit(lambda p: build(p).alpha)(POINT)


def test_autograds_product_of_a_number_and_an_operator_is_refused():
    with pytest.raises(mq.InputError, match="operator first"):
        qml.grad(lambda t: mq.MultivariateQET(np.cos, [t * qml.Z(0) + qml.X(0)]).alpha)(
            qml.numpy.array(0.5)
        )


def test_a_symmetry_is_assumed_only_where_it_rests_on_the_present_values():
    p = torch.tensor([0.5, 0.5], requires_grad=True)
    words = [qml.X(0) @ qml.X(1), qml.Y(0) @ qml.Y(1)]
    with warnings.catch_warnings(action="error"):
        tied = mq.MultivariateQET(np.add, [qml.dot([p[0]] * 2, words), charge()])
    with pytest.warns(mq.AssumptionWarning, match="commute at nearby values"):
        loose = mq.MultivariateQET(np.add, [qml.dot(p, words), charge()])
    assert not tied.assumptions and len(loose.assumptions) == 1


def test_nearby_values_share_a_circuit_but_never_their_angles():
    first, second = (
        mq.NormalExp(chain(torch.tensor(p, requires_grad=True)), -1j) for p in (POINT, POINT - 1e-3)
    )
    assert first.hyperparameters == second.hyperparameters and first.hash != second.hash
    assert first.alpha == second.alpha and not qml.equal(first, second)
    moved = qml.ops.functions.bind_new_parameters(first, second.data)
    for op in (moved, pickle.loads(pickle.dumps(second))):
        with torch.no_grad():
            assert np.abs(mq.block(op) - expm(-1j * chain_matrix(POINT - 1e-3))).max() < 1e-6
    with torch.no_grad():
        assert (
            np.abs(
                mq.block(
                    mq.NormalExp(
                        qml.ops.functions.bind_new_parameters(
                            BE.from_operator(chain(POINT, bound=1)), []
                        ),
                        0.1,
                    )
                )
                - expm(0.1 * chain_matrix(POINT))
            ).max()
            < 1e-6
        )


def test_the_counts_of_a_traced_operation_are_those_of_its_gates():
    op = gibbs(torch.tensor(POINT, requires_grad=True), degree=(3, 2))
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op]))
    assert mq.resources(op).two_qubit_gates == sum(gate.name == "CNOT" for gate in tape.operations)
    assert op.queries == (3, 2)


def test_under_catalyst():
    @mq.postselect
    @qml.qnode(qml.device("lightning.qubit", wires=3), diff_method="adjoint")
    def circuit(p):
        qml.Hadamard(0)
        mq.SingularValueQET(lambda s: s**3, BE(qml.CRY(p[0], [0, 1]), [0]), ancilla_wires=1)
        return qml.expval(qml.Z(0))

    def cost(p):
        return circuit(p)

    def reference(p):
        return 2 / (1 + np.cos(p[0] / 2) ** 6) - 1

    value, slopes = qml.qjit(lambda p: (cost(p), qml.grad(cost)(p)))(POINT)
    assert abs(value - reference(POINT)) < 1e-9
    assert np.abs(slopes - differences(reference, POINT)).max() < 1e-7


@pytest.mark.parametrize(
    ("build", "remedy"),
    [
        (lambda p: mq.NormalExp(qml.X(0), p[0], degree=3, ancilla_wires=1), r"jax\.jit"),
        (lambda p: BE.from_matrix(p[0] * PX + PZ, bound=3, ancilla_wires=1), r"qml\.Hamiltonian"),
    ],
)
def test_what_catalyst_cannot_compile_is_refused(build, remedy):
    @qml.qnode(qml.device("lightning.qubit", wires=5))
    def circuit(p):
        build(p)
        return qml.expval(qml.Z(0))

    with pytest.raises(mq.InputError, match=remedy):
        qml.qjit(circuit)(POINT)


def test_a_plot_shows_traced_values_as_they_are_now():
    rate = torch.tensor(0.7, dtype=torch.float64, requires_grad=True)

    def f(x):
        return exp(rate * x)

    op = mq.MultivariateQET(f, [qml.X(0)], degree=8)
    plt.close("all")
    curve, error = mq.plot.fit(op, f).axes
    x, y = curve.lines[0].get_xydata().T
    assert np.abs(y - np.exp(0.7 * x)).max() < 1e-8
    assert 0 < np.nanmax(error.lines[0].get_ydata()) < 1e-8 and len(plt.get_fignums()) == 1
    sizes = mq.plot.coefficients(op).axes[0].lines[0].get_ydata()
    assert sizes[1] == pytest.approx(2 * scipy.special.iv(1, 0.7))
    with pytest.raises(mq.InputError, match="batch"):
        mq.plot.fit(mq.NormalExp(qml.X(0), np.array([0.1, 0.2])))
    plt.close("all")


@pytest.mark.parametrize("size", [64, 100, 256])
def test_a_long_diagonal_by_its_rotations(size):
    entries, state = np.cos(np.arange(size)), np.sin(np.arange(size) ** 2)

    def cost(p):
        op = BE.from_diagonal(p[0] * entries + p[1] * entries**2)
        return mq.overlap(state, op, device="lightning.qubit", part="real").value

    expected = [state**2 @ entries, state**2 @ entries**2, 0]
    assert np.abs(qml.grad(cost)(qml.numpy.array(POINT)) - expected).max() < 1e-9
