"""Sums keep the gradient of every coefficient, take batches, and stay linear in memory."""

import itertools

import numpy as np
import pennylane as qml
import pytest
import scipy.sparse
import torch
from hypothesis import given
from hypothesis import strategies as st
from pennylane import X, Y, Z
from pennylane.pauli import PauliSentence, PauliWord
from scipy.linalg import expm

import pl_mqet as mq
from pl_mqet.encodings.reading.arguments import read_operand
from pl_mqet.encodings.tracing.sparse_map import times_sparse
from tests.reference import pauli_matrix

BATCH = np.array([0.0, -0.4, 1.0])


@mq.postselect
@qml.qnode(qml.device("default.qubit"))
def evolved(build, *values):
    mq.NormalExp(build(*values), -1j, tol=1e-9)
    return qml.expval(Y(0))


def reference(x, z):
    state = expm(-1j * pauli_matrix({"X": x, "Z": z}))[:, 0]
    return np.vdot(state, pauli_matrix({"Y": 1}) @ state).real


def slopes_of(function, point):
    return [(function(*point + d) - function(*point - d)) / 2e-6 for d in 1e-6 * np.eye(len(point))]


FORMS = {
    "PauliSentence": lambda h: PauliSentence(
        {PauliWord({0: "X"}): h[0], PauliWord({0: "Z"}): h[1]}
    ),
    "Hamiltonian": lambda h: qml.Hamiltonian(h, [X(0), Z(0)]),
    "Hamiltonian of a list": lambda h: qml.Hamiltonian([h[0], h[1]], [X(0), Z(0)]),
    "products": lambda h: X(0) * h[0] + Z(0) * h[1],
    "two Hamiltonians": lambda h: qml.Hamiltonian(h[:1], [X(0)]) + qml.Hamiltonian(h[1:], [Z(0)]),
    "Hamiltonian and a term": lambda h: qml.Hamiltonian(h[:1], [X(0)]) + Z(0) * h[1],
    "twice a Hamiltonian": lambda h: 2 * qml.Hamiltonian(h / 2, [X(0), Z(0)]),
}


@pytest.mark.parametrize("framework", ["autograd", "torch"])
@pytest.mark.parametrize("form", FORMS)
def test_coefficients_of_exactly_one(form, framework):
    point = np.ones(2)
    if framework == "autograd":
        slopes = qml.grad(lambda h: evolved(FORMS[form], h))(qml.numpy.array(point))
    else:
        h = torch.tensor(point, requires_grad=True)
        (slopes,) = torch.autograd.grad(evolved(FORMS[form], h), h)
    assert np.abs(np.array(slopes.tolist()) - slopes_of(reference, point)).max() < 1e-6


def test_a_hamiltonian_that_is_meant_as_a_gate_stays_on_the_queue():
    words = [X(0), Z(0)]
    with qml.queuing.AnnotatedQueue() as queue:
        gate = qml.Hamiltonian([0.6, 0.8], words)
        op = mq.BlockEncoding.from_operator(qml.Hamiltonian([1.0, 1.0], words))
    assert queue.queue == [gate, op]


@pytest.mark.parametrize(
    ("build", "z"),
    [
        (lambda a: X(0) * a + Z(0) * a, BATCH),
        (lambda a: (X(0) + Z(0)) * a + qml.I(0) * (a + 3), BATCH),
        (lambda a: X(0) * a + 0.3 * Z(0), [0.3] * 3),
        (lambda a: qml.Hamiltonian([a, 2 * a], [X(0), Z(0)]), 2 * BATCH),
    ],
)
def test_a_batch_of_coefficients(build, z):
    assert np.abs(evolved(build, BATCH) - list(map(reference, BATCH, z))).max() < 1e-8


def test_a_numpy_batch_beside_a_traced_coefficient():
    z = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
    evolved(lambda z: X(0) * BATCH + Z(0) * z, z).sum().backward()
    (expected,) = slopes_of(lambda z: sum(reference(x, z) for x in BATCH), np.array([0.3]))
    assert z.grad.item() == pytest.approx(expected, abs=1e-6)


def test_a_batch_of_gates_in_a_sum():
    @qml.qnode(qml.device("default.qubit"))
    def state(op):
        qml.apply(op)
        return qml.state()

    op = mq.BlockEncoding.from_operator(qml.RX(BATCH, 0) + 0.5 * Z(0))
    assert np.allclose(op.alpha * state(op)[:, 0], np.cos(BATCH / 2) + 0.5, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("second", "message"), [(np.ones((3, 2)), "one length"), (BATCH * np.nan, "not finite")]
)
def test_a_bad_batch_is_refused(second, message):
    with pytest.raises(mq.InputError, match=message):
        mq.NormalExp(qml.Hamiltonian([second, second], [X(0), Z(0)]), -1j)


@given(st.integers(0, 1000), st.integers(0, 5), st.integers(1, 6))
def test_the_sparse_product(seed, rows, columns):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.5) * (1 + 2j)
    variables = rng.normal(size=(2, rows))
    product = times_sparse(variables, scipy.sparse.csc_array(matrix))
    assert np.allclose(product, variables @ matrix, rtol=0, atol=1e-13)


def test_a_long_traced_sum_holds_no_square_matrix():
    count, letters = 1000, itertools.product("XYZ", repeat=7)
    words = [PauliWord(dict(enumerate(word))) for word in itertools.islice(letters, count)]
    weights = torch.linspace(0.1, 1, count, dtype=torch.float64, requires_grad=True)
    operand = read_operand(PauliSentence(dict(zip(words, weights, strict=True))), "H")
    assert operand.source.slopes.nnz == count


@pytest.mark.parametrize("form", [lambda matrix: matrix, lambda matrix: matrix[:, :3]])
def test_a_sparse_matrix_with_a_bound_is_not_made_dense_past_the_limit(form):
    with pytest.raises(mq.LimitError, match=r"65,536.*from_diagonal"):
        mq.BlockEncoding.from_matrix(form(scipy.sparse.eye(2**16, format="csr")), bound=2)


@pytest.mark.parametrize(
    ("operators", "domain", "message"),
    [
        ([X(0) * np.array([1, 1j])], None, "Hermitian"),
        ([X(0) * BATCH, Z(0)], None, "commute"),
        ([X(0) * BATCH], (-0.5, 0.5), "leaves the domain"),
    ],
)
def test_each_member_of_a_batch_is_checked(operators, domain, message):
    with pytest.raises(mq.InputError, match=message):
        mq.MultivariateQET(lambda *x: x[0] ** 2, operators, domain=domain)
