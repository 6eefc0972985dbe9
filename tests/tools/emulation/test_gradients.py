"""Gradients on the emulator: in every framework, through all that may be traced."""

import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import torch

import pl_mqet as mq
from pl_mqet.encodings import gate_action
from tests.reference import pauli_matrix, random_state, with_spectrum

jax.config.update("jax_enable_x64", True)

BE, m = mq.BlockEncoding, qml.math
A, B = with_spectrum([0.9, -0.4, 0.1, 0.6]), with_spectrum([0.3, 0.3, -0.5, 0.2])
WORDS = [qml.X(0) @ qml.Y(1), qml.Z(0), qml.X(1)]
MATRICES = np.array([pauli_matrix({word: 1}) for word in ("XY", "ZI", "IX")])
POINT = np.array([0.4, 0.0, -0.7])
BRA, KET = random_state(4, 1), random_state(4, 2)


def mixed(p, arrays):
    return sum(p[k] * m.convert_like(array, p) for k, array in enumerate(arrays))


def couplings(p):
    return BE.from_operator(qml.Hamiltonian(p, WORDS), [0, 1], bound=1)


def rotations(p):
    return [qml.RY(p[0], 0), qml.CRX(p[1], [0, 1]), qml.IsingXX(p[2], [0, 1])]


FAMILIES = {
    "couplings": lambda p: mq.NormalExp(couplings(p), -0.2j, tol=1e-2, method="tight"),
    "weights": lambda p: mq.linear_combination(p, [A, WORDS[0], qml.SWAP([0, 1])], bound=1),
    "a diagonal": lambda p: mq.MultivariateQET(
        lambda x: x**3, [BE.from_diagonal(mixed(p, np.eye(3, 4)), bound=1)]
    ),
    "a matrix": lambda p: mq.SingularValueQET(
        lambda s: s**3, BE.from_matrix(mixed(p, [A, A @ B * 1j, np.eye(4, k=1)]), bound=2)
    ),
    "f": lambda p: mq.MultivariateQET(
        lambda x, y: p[0] * x * y + m.exp(1j * p[1]) * x * x + p[2], [A, B], degree=(2, 1)
    ),
    "a time": lambda p: mq.NormalExp(A, p[1] - 1j * p[0], degree=3),
    "powers": lambda p: mq.HolomorphicQET(lambda z: p[0] * z**2 + p[1] * z, A @ B, degree=2),
    "a circuit": lambda p: mq.SingularValueQET(
        lambda s: s**3, BE([*rotations(p), qml.CRY(0.4, [1, "a"])], [0, 1])
    ),
    "amplitudes": lambda p: BE.from_amplitudes(rotations(p), "imag", system_wires=[0, 1]),
    "a density": lambda p: BE.from_purification([*rotations(p), qml.CRY(1.0, [1, "e"])], [0, 1]),
    "a layer": lambda p: mq.TrainableQET(
        mixed(p, np.arange(72.0).reshape(3, 2, 2, 2, 3) / 9), [A, B]
    ),
    "nested": lambda p: mq.product(
        mq.MultivariateQET(np.square, [mq.walk(couplings(p))]).adjoint(), B
    ),
}


def by_autograd(cost):
    return qml.grad(cost)(qml.numpy.array(POINT))


def by_torch(cost):
    point = torch.tensor(POINT, requires_grad=True)
    cost(point).backward()
    return point.grad.numpy()


def by_jax(cost):
    return jax.jit(jax.vmap(jax.grad(cost)))(np.stack([POINT / 2, POINT]))[1]


@pytest.fixture
def no_encoding_by_gates(monkeypatch):
    """Only the user's own circuits, of three wires at most, may be simulated."""
    monkeypatch.setattr(gate_action, "MAX_SIMULATED_QUBITS", 3)


@pytest.mark.usefixtures("no_encoding_by_gates")
@pytest.mark.parametrize("name", FAMILIES)
def test_an_overlap_has_the_gradient_of_the_gates(name):
    def cost_on(device):
        return lambda p: mq.overlap(BRA, FAMILIES[name](p), KET, device=device, part="real").value

    expected = by_autograd(cost_on("default.qubit"))
    assert np.abs(expected).max() > 1e-3
    # A user's circuit is slow to compile, and all three take the same way through JAX.
    compiled = [] if name in ("a circuit", "a density") else [by_jax]
    for gradient in (by_autograd, by_torch, *compiled):
        assert np.allclose(gradient(cost_on(mq.Emulator())), expected, rtol=0, atol=1e-10)


@pytest.mark.usefixtures("no_encoding_by_gates")
@pytest.mark.parametrize("gradient", [by_autograd, by_torch, by_jax])
def test_a_qnode_with_traced_gates_and_encodings_beside_scipy(gradient):
    @mq.postselect
    @qml.qnode(mq.Emulator())
    def cost(p):
        qml.RY(p[0], 0)
        mq.NormalExp(A, -1, tol=1e-10)
        qml.Hadamard("c")
        qml.ctrl(mq.NormalExp(couplings(p), -1j, ancilla_wires="b", tol=1e-10, method="tight"), "c")
        return qml.expval(qml.Z("c") @ qml.Z(0) + qml.X(1))

    def by_scipy(p):
        off = scipy.linalg.expm(-A) @ np.kron([np.cos(p[0] / 2), np.sin(p[0] / 2)], [1, 0])
        on = scipy.linalg.expm(-1j * np.tensordot(p, MATRICES, 1)) @ off / alpha
        state = np.concatenate([off, on])
        return (
            np.vdot(state, pauli_matrix({"ZZI": 1, "IIX": 1}) @ state) / np.vdot(state, state)
        ).real

    built = []
    qml.grad(
        lambda p: built.append(mq.NormalExp(couplings(p), -1j, tol=1e-10, method="tight")) or p[0]
    )(qml.numpy.array(POINT))
    alpha = built[0].alpha
    expected = [(by_scipy(POINT + h) - by_scipy(POINT - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    assert np.allclose(gradient(cost), expected, rtol=0, atol=1e-8)


@pytest.mark.usefixtures("no_encoding_by_gates")
@pytest.mark.parametrize("gradient", [by_autograd, by_torch, by_jax])
def test_run_has_a_gradient_in_the_operation_and_in_a_batch_of_states(gradient):
    states = np.random.default_rng(0).normal(size=(3, 2, 4))

    def cost(p):
        result = mq.run(
            mq.NormalExp(couplings(p), -0.5, tol=1e-10), mixed(p, states), mq.Emulator()
        )
        return m.real(result.vector[0, 1] + result.state[1, 2]) + result.success_probability[0]

    def by_scipy(p):
        start = np.tensordot(p, states, 1)
        vectors = start @ scipy.linalg.expm(-0.5 * np.tensordot(p, MATRICES, 1)).T
        norms = np.linalg.norm(vectors, axis=1)
        success = (norms[0] / np.linalg.norm(start[0]) / alpha) ** 2
        return (vectors[0, 1] + vectors[1, 2] / norms[1]).real + success

    built = []
    qml.grad(lambda p: built.append(mq.NormalExp(couplings(p), -0.5, tol=1e-10)) or p[0])(
        qml.numpy.array(POINT)
    )
    alpha = built[0].alpha
    expected = [(by_scipy(POINT + h) - by_scipy(POINT - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    assert np.allclose(gradient(cost), expected, rtol=0, atol=1e-8)


@pytest.mark.usefixtures("no_encoding_by_gates")
@pytest.mark.parametrize(
    "kind, gradient",
    [
        ("amplified", by_jax),
        ("amplified", by_torch),
        ("solution", by_autograd),
        ("solution", by_torch),
    ],
)
def test_states_have_the_gradient_of_the_gates(kind, gradient):
    def cost_on(device):
        def cost(p):
            if kind == "amplified":
                op = mq.amplify(couplings(p), KET, lower_bound=0.3)
                return mq.overlap(BRA, op, np.eye(4)[0], device=device, part="imag").value
            op = mq.SolutionState(A + 2 * np.eye(4), rotations(p), tol=0.1, norm=0.5)
            return mq.overlap(BRA, op, [1], device=device, part="imag").value

        return cost

    expected = by_autograd(cost_on("default.qubit"))
    assert np.allclose(gradient(cost_on(mq.Emulator())), expected, rtol=0, atol=1e-10)


def test_second_derivatives_through_a_constant_operation():
    op, states = mq.NormalExp(A, -1j, tol=1e-10), np.array([BRA, KET, np.ones(4)])

    def cost(p):
        return mq.overlap(mixed(p, states), op, device=mq.Emulator(), part="imag").value

    form = (states.conj() @ scipy.linalg.expm(-1j * A) @ states.T).imag
    curvatures = [
        qml.jacobian(qml.grad(cost))(qml.numpy.array(POINT)),
        jax.jit(jax.hessian(cost))(POINT),
        torch.autograd.functional.hessian(cost, torch.tensor(POINT)).numpy(),
        torch.func.jacfwd(torch.func.grad(cost))(torch.tensor(POINT)).numpy(),
    ]
    assert np.allclose(curvatures, form + form.T, rtol=0, atol=1e-9)


def test_an_operation_follows_new_data_and_never_its_old_values():
    batch = mq.NormalExp(A, -1j * np.array([0.3, 0.3]), degree=6)
    other = mq.NormalExp(A, -1j * np.array([0.3, -0.3]), degree=6)
    rebound = qml.ops.functions.bind_new_parameters(batch, other.data)
    unflattened = qml.pytrees.unflatten(other.data, qml.pytrees.flatten(batch)[1])
    for op in (rebound, unflattened):
        emulated = mq.run(op, KET, mq.Emulator()).vector
        assert np.allclose(emulated, mq.run(op, KET).vector, rtol=0, atol=1e-12)
        assert not np.allclose(emulated[1], mq.run(batch, KET).vector[1], atol=0.01)


def test_parameter_shift_agrees_with_backpropagation():
    def circuit(p):
        qml.RY(p[0], 0)
        mq.MultivariateQET(np.square, [couplings(p)])
        return qml.expval(qml.Z(0))

    shifted, exact = (
        by_autograd(mq.postselect(qml.QNode(circuit, mq.Emulator(), diff_method=method)))
        for method in ("parameter-shift", "backprop")
    )
    assert np.allclose(shifted, exact, rtol=0, atol=1e-10)


def test_a_hidden_value_past_its_bound_gives_nan_as_the_gates_do():
    def traces(p):
        ops = couplings(p), BE.from_diagonal(p, bound=1), BE.from_matrix(m.diag(p), bound=1)
        return [mq.trace(op, device=mq.Emulator()).value for op in ops]

    compiled = jax.jit(traces)
    assert np.allclose(compiled(POINT), [0, -0.3, -0.3])
    assert np.isnan(compiled(2 * POINT)).all()


def test_a_gradient_that_would_keep_too_much_is_refused():
    def cost(p):
        chain = qml.Hamiltonian(p, [qml.X(0) @ qml.X(15), qml.Z(3), qml.Y(8)])
        return mq.trace(mq.NormalExp(chain, -1, range(16)), device=mq.Emulator(), part="real").value

    with pytest.raises(mq.LimitError, match="gradient keeps every step"):
        by_autograd(cost)


def test_shots_have_no_gradient():
    with pytest.raises(mq.InputError, match="no gradient"):
        by_autograd(lambda p: mq.run(couplings(p), device=mq.Emulator(), shots=10))
