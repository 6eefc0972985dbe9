"""Ordinary input gives the same answer as clean input."""

import math

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse

import pl_mqet as mq
from tests.circuits_under_test import METHODS, assert_encodes, black_box
from tests.reference import dilation, function_of, pauli_matrix, random_state, with_spectrum

HOP = pauli_matrix({"XX": 1, "YY": 1, "II": 1}).real
CHARGE = pauli_matrix({"ZI": 1, "IZ": 1}).real
EXPECTED = scipy.linalg.expm(0.3j * HOP - 0.2 * CHARGE)
XX, YY = qml.X(0) @ qml.X(1), qml.Y(0) @ qml.Y(1)


def f(e, q):
    return np.exp(0.3j * e - 0.2 * q)


FORMS = {
    "nested lists": HOP.tolist(),
    "integers": HOP.astype(int),
    "float32": HOP.astype(np.float32),
    "np.matrix": HOP.view(np.matrix),
    "pennylane tensor": qml.numpy.array(HOP),
    "csr": scipy.sparse.csr_matrix(HOP),
    "coo": scipy.sparse.coo_array(HOP),
    "dok": scipy.sparse.dok_array(HOP),
    "sum": XX + YY + qml.I(0),
    "Hamiltonian": qml.Hamiltonian([1, 1, 1], [XX, YY, qml.I([0, 1])]),
    "Hermitian": qml.Hermitian(HOP, [0, 1]),
    "SparseHamiltonian": qml.SparseHamiltonian(scipy.sparse.csr_matrix(HOP), [0, 1]),
    "nested and repeated": 2 * (0.25 * XX + 0.5 * (YY + qml.I(1))) + qml.dot([1, -0.5], [XX, XX]),
    "product of sums": 0.5 * (qml.X(0) + qml.Y(0)) @ (qml.X(1) + qml.Y(1))
    + 0.5 * (qml.X(0) - qml.Y(0)) @ (qml.X(1) - qml.Y(1))
    + qml.I(0),
    "gates": 2 * qml.SWAP([0, 1]) - qml.Z(0) @ qml.Z(1),
    "matrix terms": qml.Hermitian(pauli_matrix({"X": 1}), 0) @ qml.X(1) + YY + qml.I(0),
    "Pauli sentence": (XX + YY + qml.I(0)).pauli_rep,
    "BlockEncode": qml.BlockEncode(HOP, ["a", 0, 1]),
    "PrepSelPrep": qml.PrepSelPrep(XX + YY + qml.I(0), ["a", "b"]),
    "BlockEncoding": mq.BlockEncoding.from_matrix(HOP),
}


@pytest.mark.parametrize("charge", [CHARGE, qml.Z(0) + qml.Z(1)], ids=["array", "sum"])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_operator(form, charge):
    assert_encodes(mq.MultivariateQET(f, [FORMS[form], charge], tol=1e-4), EXPECTED, 1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_forms_in_the_other_transforms(form):
    expected = scipy.linalg.expm(0.3 * HOP)
    assert_encodes(mq.NormalExp(FORMS[form], 0.3, tol=1e-4), expected, 1e-4)
    assert_encodes(mq.HolomorphicQET(lambda z: z * z, FORMS[form]), HOP @ HOP, 1e-6)
    assert_encodes(mq.NormalQET(lambda z: z * z.conjugate(), FORMS[form]), HOP @ HOP, 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_float32_that_commutes_only_to_its_precision(method):
    x, y = [0.9, -0.3, 0.1, 0.5], [0.2, 0.4, -1.0, 0.7]
    a, b = (with_spectrum(values).astype(np.complex64) for values in (x, y))
    assert np.abs(a.astype(complex) @ b - b.astype(complex) @ a).max() > 1e-9
    op = mq.MultivariateQET(f, [a, b], tol=1e-5, method=method)
    assert_encodes(op, function_of(f, x, y), 1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_bare_paulis_on_different_and_named_wires(method):
    op = mq.MultivariateQET(f, [qml.Z(3), qml.X("b")], method=method)
    assert op.system_wires.tolist() == [3, "b"]
    assert_encodes(op, scipy.linalg.expm(pauli_matrix({"ZI": 0.3j, "IX": -0.2})), 1e-6)


def test_system_wires_set_the_order():
    operators = [qml.Z(1) + 0.5 * qml.X(1), qml.Y("anc0")]
    op = mq.MultivariateQET(f, operators, ["anc0", "idle", 1])
    generator = pauli_matrix({"IIZ": 0.3j, "IIX": 0.15j, "YII": -0.2})
    assert_encodes(op, scipy.linalg.expm(generator), 1e-6)


def test_an_array_beside_an_operator_takes_its_wires():
    for first, second in ((1, 0), ("p", "q")):
        op = mq.MultivariateQET(f, [HOP, qml.Z(first) + qml.Z(second)], tol=1e-3)
        assert op.system_wires.tolist() == sorted([first, second])
        assert_encodes(op, EXPECTED, 1e-3)


def test_ancilla_labels():
    inputs = [mq.BlockEncoding.from_matrix(m, ancilla_wires=["mine"]) for m in (HOP, CHARGE)]
    automatic = mq.MultivariateQET(f, inputs, tol=0.1)
    assert "mine" in automatic.ancilla_wires
    assert automatic.wires == mq.MultivariateQET(f, inputs, tol=0.1).wires
    count = len(automatic.ancilla_wires)
    prefixed = mq.MultivariateQET(f, inputs, tol=0.1, ancilla_wires="w")
    assert prefixed.wires.tolist() == [*(f"w{k}" for k in range(count)), 0, 1]
    listed = mq.MultivariateQET(f, inputs, tol=0.1, ancilla_wires=range(2, 40))
    assert listed.ancilla_wires.tolist() == list(range(2, 2 + count))
    assert_encodes(listed, EXPECTED, 0.1)


@pytest.mark.parametrize("size", [1, 3, 5])
def test_sizes_that_are_not_a_power_of_two(size):
    x, y = np.linspace(1, 2, size), np.cos(np.arange(size))
    op = mq.MultivariateQET(lambda u, v: np.log(u) + v, [with_spectrum(x), with_spectrum(y)])
    expected = with_spectrum(np.log(x) + y)
    assert_encodes(op, expected, 1e-6)
    state = random_state(size)
    assert np.linalg.norm(mq.run(op, state).vector - expected @ state) <= op.epsilon


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("operator", "value"),
    [
        (np.zeros((4, 4)), 0),
        (3 * np.eye(4), 3),
        (with_spectrum([3, 3, 3, 3]), 3),
        (0 * qml.Z(0), 0),
        (qml.Z(0) - qml.Z(0), 0),
        (qml.Identity(1), 1),
    ],
)
def test_zero_and_identity_operators(operator, value, method):
    op = mq.MultivariateQET(f, [HOP, operator], method=method)
    assert op.queries[1] == 0
    assert_encodes(op, scipy.linalg.expm(0.3j * HOP) * np.exp(-0.2 * value), 1e-6)


@pytest.mark.parametrize("method", [*METHODS, "auto"])
@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: 0,
        lambda x, y: -2.5,
        lambda x, y: 1 - 2j,
        lambda x, y: -y,
        lambda x, y: math.cos(x) * math.exp(y),
        lambda x, y: math.sin(x) / x if x else 1.0,
    ],
)
def test_plain_and_scalar_functions(function, method):
    x, y = [0.9, -0.3, 0.0, 0.5], [0.2, 0.4, -1.0, 0.7]
    op = mq.MultivariateQET(function, [with_spectrum(x), with_spectrum(y)], method=method)
    assert_encodes(op, function_of(function, x, y), 1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("unit", "size"), [(1e150, 1), (1e-150, 1), (1, 1e100), (1e9, 1e-100)])
def test_very_large_and_small_scales(unit, size, method):
    for operators in ([unit * HOP, CHARGE / unit], [unit * (XX + YY + qml.I(0)), CHARGE / unit]):
        op = mq.MultivariateQET(
            lambda e, q: size * f(e / unit, q * unit), operators, tol=1e-3 * size, method=method
        )
        assert_encodes(op, size * EXPECTED, 1e-3 * size)


def test_one_operator_needs_no_list():
    for operator in (HOP, HOP.tolist(), FORMS["sum"]):
        assert_encodes(mq.MultivariateQET(np.cos, operator), scipy.linalg.cosm(HOP), 1e-6)


def test_float32_beside_a_black_box_is_charged_for_a_tiny_commutator():
    nearly_diagonal = np.array([[1, 2e-11], [2e-11, -1]], dtype=np.float32)
    op = mq.MultivariateQET(np.multiply, [nearly_diagonal, black_box(np.diag([1.0, -1]))])
    assert_encodes(op, np.eye(2), 1e-6)


SINGLE_PRECISION_WRAPPERS = {
    "BlockEncode": lambda m: qml.BlockEncode(m, ["a", 0, 1]),
    "black box": lambda m: mq.BlockEncoding(
        qml.QubitUnitary(dilation(m.astype(complex)).astype(m.dtype), ["a", 0, 1]), [0, 1]
    ),
    "product": lambda m: mq.product(m, np.eye(4)),
    "sum": lambda m: mq.linear_combination([0.5, 0.5], [m, m]),
    "transform": lambda m: mq.HolomorphicQET(lambda z: z, m),
}


@pytest.mark.parametrize("wrapper", SINGLE_PRECISION_WRAPPERS)
def test_single_precision_is_remembered_through_other_encodings(wrapper):
    x, y = [0.9, -0.3, 0.1, 0.5], [0.2, 0.4, -0.8, 0.7]
    inputs = [SINGLE_PRECISION_WRAPPERS[wrapper](with_spectrum(v).astype("c8")) for v in (x, y)]
    assert_encodes(mq.MultivariateQET(f, inputs, tol=1e-4), function_of(f, x, y), 1e-4)


def test_a_users_own_observable():
    class Hop(qml.operation.Operator):
        @staticmethod
        def compute_matrix():
            return HOP

    assert_encodes(mq.MultivariateQET(f, [Hop([0, 1]), CHARGE]), EXPECTED, 1e-6)


def test_a_wide_sum_beside_a_small_matrix():
    chain = qml.sum(*(qml.X(k) @ qml.X(k + 1) for k in range(30)))
    op = mq.MultivariateQET(np.multiply, [chain, qml.Hermitian(pauli_matrix({"X": 2}), 0)])
    assert (op.queries, op.alpha) == ((1, 1), pytest.approx(60))


def test_a_fit_used_beyond_its_intervals_warns():
    with pytest.warns(UserWarning, match="no longer follows"):
        mq.MultivariateQET(mq.fit(np.cos), [HOP])
