"""``from_operator(H, tol=...)``: a Pauli sum with rounded weights, as a user meets it."""

import pickle

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_mqet as mq
from benchmarks.problems import observable
from tests.reference import pauli_matrix, random_state

TERMS = {"II": 0.9, "XY": 0.7, "IZ": -0.31, "YI": 0.2, "ZZ": 0.13}
HOPPING = {"II": 0.4, "XX": 0.3, "YY": 0.3, "ZI": 0.4}
"""It commutes with ``Z₀ + Z₁`` only while its two equal weights stay equal."""


def table(terms, tol):
    return mq.BlockEncoding.from_operator(observable(terms), [0, 1], tol=tol)


def distance(block, matrix):
    return np.linalg.norm(block - matrix, 2)


@settings(max_examples=25)
@given(
    st.dictionaries(
        st.text("IXYZ", min_size=2, max_size=2),
        st.sampled_from([1.0, 1.0, -0.37, 0.052, 1e-7, -4.1, 0.6j, 0.3 - 0.8j]),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from([0.02, 0.2, 3.0]),
    st.sampled_from([1e-9, 1.0, 1e9]),
)
def test_the_gates_are_within_epsilon_and_the_emulator_agrees(terms, share, unit):
    terms = {word: unit * value for word, value in terms.items()}
    size = sum(map(abs, terms.values()))
    op = table(terms, share * size)
    block = mq.block(op)
    assert op.epsilon <= share * size
    assert distance(block, pauli_matrix(terms)) <= op.epsilon + 1e-13 * size
    assert distance(mq.block(op, device=mq.Emulator()), block) <= 1e-13 * size
    assert distance(mq.block(op.adjoint()), block.conj().T) <= 1e-13 * size


def test_it_is_self_inverse_and_takes_controls():
    op = table(TERMS, 0.1)
    unitary = qml.matrix(op)
    assert op.self_inverse and op.alpha == pytest.approx(2.24) and op.epsilon > 0.01
    assert np.abs(unitary @ unitary - np.eye(len(unitary))).max() < 1e-13
    controlled = qml.matrix(qml.ctrl(op, "c", [False]), ["c", *op.wires])
    assert np.allclose(controlled, scipy.linalg.block_diag(unitary, np.eye(len(unitary))))
    assert not table({"XI": 1, "ZZ": 0.5j}, 0.1).self_inverse


def test_it_is_a_pennylane_operation():
    op = table(TERMS, 0.3)
    qml.ops.functions.assert_valid(op, skip_differentiation=True)
    assert pickle.loads(pickle.dumps(op)) == op != table(TERMS, 0.1)
    moved = mq.BlockEncoding.from_operator(observable(TERMS), [1, "idle", 0], tol=0.3)
    expected = qml.math.expand_matrix(mq.block(op), [0, 1], [1, "idle", 0])
    assert np.allclose(mq.block(moved), expected) and moved.epsilon == op.epsilon


@pytest.mark.parametrize(
    ("terms", "ancillas"),
    [
        ({"XY": 0.3 - 0.4j}, 0),
        ({"XI": 0.0}, 1),
        ({"XX": 0.1, "YY": -0.1, "ZZ": 0.1, "IZ": 0.1}, 2),
        ({"XX": 0.75, "ZI": 0.25}, 2),
    ],
)
def test_weights_that_need_no_rounding_are_exact(terms, ancillas):
    op = table(terms, 1e-30)
    assert (op.epsilon, len(op.ancilla_wires)) == (0, ancillas)
    assert distance(mq.block(op), pauli_matrix(terms)) < 1e-14


def test_a_weight_that_rounds_to_zero_takes_no_row():
    op = table({"XX": 1, "ZI": 1, "IY": 1e-6}, 1e-4)
    assert len(op.ancilla_wires) == 1 and op.epsilon == pytest.approx(2e-6)


def _of_eigenvalues(f, matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * f(values) @ vectors.conj().T


TRANSFORMS = {
    "MultivariateQET": (lambda h: mq.MultivariateQET(np.cos, [h], tol=1e-3), np.cos),
    "NormalQET": (lambda h: mq.NormalQET(np.cos, h, tol=1e-3), np.cos),
    "NormalExp": (lambda h: mq.NormalExp(h, -1j, tol=1e-3), lambda x: np.exp(-1j * x)),
    "HolomorphicQET": (lambda h: mq.HolomorphicQET(np.exp, h, tol=1e-3), np.exp),
    "SingularValueQET": (lambda h: mq.SingularValueQET(np.sin, h, tol=1e-3), np.sin),
    "Inverse": (lambda h: mq.Inverse(h, tol=1e-3), lambda x: 1 / x),
    "a sum": (
        lambda h: mq.MultivariateQET(np.cos, [mq.linear_combination([1, 0.5], [h, h])], tol=1e-3),
        lambda x: np.cos(1.5 * x),
    ),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_transform_centres_it_and_carries_its_error(name):
    build, f = TRANSFORMS[name]
    terms = TERMS | {"II": 2.0}
    op, plain = build(table(terms, 1e-2)), build(observable(terms))
    exact = _of_eigenvalues(f, pauli_matrix(terms))
    errors = [distance(mq.block(each, device=mq.Emulator()), exact) for each in (op, plain)]
    assert errors[1] < errors[0] <= op.epsilon < 1
    assert op.queries[0] <= 1.1 * plain.queries[0] and op.assumptions == ()


def test_the_parts_of_a_complex_sum_share_the_tolerance():
    terms = {"ZI": 0.31 + 0.5j, "IZ": -0.43 + 0.17j, "ZZ": 0.11j}
    op = mq.NormalQET(lambda z, w: z, [table(terms, 0.02), qml.Z(0)], tol=1e-6)
    assert 1e-4 < distance(mq.block(op, device=mq.Emulator()), pauli_matrix(terms)) <= op.epsilon
    assert op.epsilon <= 0.02 + 1e-6


def test_trainable_weights_mean_what_they_do_for_the_plain_sum():
    weights = np.random.default_rng(0).normal(size=mq.TrainableQET.shape(1, degree=3))
    blocks = [
        mq.block(mq.TrainableQET(weights, [h]), device=mq.Emulator())
        for h in (table(TERMS, 1e-6), observable(TERMS))
    ]
    assert 0 < distance(*blocks) < 1e-4


def test_a_symmetry_that_rounding_breaks_is_still_accepted():
    number, rounded = {"ZI": 1, "IZ": 1}, table(HOPPING, 0.16)
    h, n = pauli_matrix(HOPPING), pauli_matrix(number)
    centred = mq.block(mq.MultivariateQET(lambda x: x, [rounded]))
    assert np.abs(centred @ n - n @ centred).max() > 0.1
    op = mq.MultivariateQET(lambda x, y: x * y, [rounded, observable(number)])
    assert op.assumptions == () and 0.01 < distance(mq.block(op), h @ n) <= op.epsilon
    assert distance(mq.block(op, device=mq.Emulator()), mq.block(op)) < 1e-12


def test_the_rounding_excuses_no_defect_of_the_true_sum():
    with pytest.raises(mq.InputError, match="do not commute"):
        mq.MultivariateQET(np.add, [table(HOPPING | {"XI": 1e-6}, 0.1), qml.Z(0) + qml.Z(1)])
    with pytest.raises(mq.InputError, match="not Hermitian"):
        mq.MultivariateQET(np.cos, [table(HOPPING | {"XI": 1e-6j}, 0.1)])


def test_the_other_tools_take_it():
    terms, state = TERMS | {"II": 3.0}, random_state(4)
    op, matrix = table(terms, 1e-3), pauli_matrix(terms)
    walk = mq.walk(op)
    assert distance(mq.block(walk, device=mq.Emulator()), matrix) <= walk.epsilon == op.epsilon
    solution = mq.SolutionState(op, state, tol=1e-2)
    found, expected = mq.run(solution, device=mq.Emulator()).state, np.linalg.solve(matrix, state)
    assert abs(np.vdot(found, expected)) / np.linalg.norm(expected) > 1 - 1e-4


@pytest.mark.parametrize(
    ("operator", "options", "message"),
    [
        (qml.X(0) + 0.3 * qml.Z(0), {"bound": 2}, "Give only one"),
        (qml.X(0) + qml.Hermitian(np.eye(2), 0), {}, "pauli_decompose"),
        (np.eye(2), {}, "pauli_decompose"),
        (qml.X(0) + 0.3 * qml.Z(0), {"tol": 1e-18}, "too near rounding"),
        (qml.X(0) + 0.3 * qml.Z(0), {"tol": 0}, "positive"),
    ],
)
def test_refusals(operator, options, message):
    with pytest.raises(mq.InputError, match=message):
        mq.BlockEncoding.from_operator(operator, **{"tol": 1e-3} | options)


def test_a_traced_coefficient_is_refused():
    def alpha(weight):
        return mq.BlockEncoding.from_operator(qml.X(0) + weight * qml.Z(0), tol=0.1).alpha

    with pytest.raises(mq.InputError, match="no gradient"):
        qml.grad(alpha)(qml.numpy.array(0.3))
