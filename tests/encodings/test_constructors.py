import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pl_mqet as mq
from tests.circuits_under_test import SIMULATORS, Oracle, assert_encodes, occurrences
from tests.reference import distance, pauli_matrix, random_unitary, with_spectrum

BlockEncoding = mq.BlockEncoding


def assert_self_inverse(op):
    unitary = qml.matrix(op)
    assert op.self_inverse
    assert distance(unitary @ unitary, np.eye(len(unitary))) < 1e-13


@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans(), st.sampled_from(SIMULATORS))
def test_from_matrix(seed, size, hermitian, device):
    matrix = np.random.default_rng(seed).normal(size=(size, size, 2)) @ [1, 1j]
    matrix = matrix + matrix.conj().T if hermitian else matrix
    op = BlockEncoding.from_matrix(matrix)
    assert op.alpha == pytest.approx(np.linalg.norm(matrix, 2), rel=1e-13)
    assert (len(op.ancilla_wires), op.epsilon) == (1, 0)
    assert_encodes(op, matrix, device=device)
    assert distance(op.alpha * qml.matrix(op)[:size, :size], matrix) < 1e-13
    if hermitian:
        assert_self_inverse(op)


@pytest.mark.parametrize(
    "matrix",
    [2 * np.eye(2), with_spectrum([0.9, -0.9, 0.9, 0.1]), np.ones((3, 3)), [[0.1, 0], [0.3j, 0]]],
)
def test_block_encode_means_its_own_matrix(matrix):
    wires = ["a", *range((len(matrix) - 1).bit_length())]
    upstream = qml.BlockEncode(np.array(matrix), wires)
    for op in (
        BlockEncoding(upstream, wires[1:]),
        BlockEncoding(upstream),
        BlockEncoding.from_operator(upstream),
    ):
        assert op.wires.tolist() == wires
        assert_encodes(op, np.array(matrix))
    assert_encodes(BlockEncoding(qml.adjoint(upstream), wires[1:]), np.conj(matrix).T)
    assert distance(mq.block(qml.adjoint(upstream)), np.conj(matrix).T) < 1e-13


def test_an_explicit_alpha_describes_the_circuit():
    matrix = with_spectrum([0.3, -0.2])
    assert_encodes(BlockEncoding(qml.BlockEncode(matrix, [0, 1]), [1], alpha=5), 5 * matrix)


def test_prep_sel_prep_keeps_its_scale_and_its_wire_order():
    terms = {"ZX": -0.7, "II": 0.4, "IY": 0.2j}
    total = -0.7 * qml.Z(1) @ qml.X(0) + 0.4 * qml.I(1) + 0.2j * qml.Y(0)
    upstream = qml.PrepSelPrep(total, ["a", "b"])
    for op in (BlockEncoding(upstream), BlockEncoding.from_operator(upstream)):
        assert op.wires.tolist() == ["a", "b", 1, 0]
        assert op.alpha == pytest.approx(1.3)
        assert_encodes(op, pauli_matrix(terms))
        assert distance(qml.matrix(op)[:4, :4], qml.matrix(upstream, op.wires)[:4, :4]) < 1e-13
    swapped = pauli_matrix({word[::-1]: value for word, value in terms.items()})
    assert_encodes(BlockEncoding(upstream, [0, 1]), swapped)
    assert_encodes(BlockEncoding.from_operator(total, [0, 1]), swapped)


@given(
    st.dictionaries(
        st.text("IXYZ", min_size=3, max_size=3), st.integers(-9, 9), min_size=1, max_size=7
    ),
    st.sampled_from([1, 1e-12, 0.6 + 0.8j]),
)
def test_from_operator(weights, unit):
    terms = {word: unit * weight for word, weight in weights.items()}
    words = [qml.pauli.string_to_pauli_word(word) for word in terms]
    op = BlockEncoding.from_operator(qml.dot(list(terms.values()), words), range(3))
    assert op.alpha == pytest.approx(sum(map(abs, terms.values())) or 1, rel=1e-13)
    assert_encodes(op, pauli_matrix(terms))
    if unit.imag == 0:
        assert_self_inverse(op)


@pytest.mark.parametrize(
    "operator",
    [
        0.5 * qml.RX(0.3, 0) - 1j * qml.CNOT([0, 1]) + qml.T(1),
        qml.adjoint(qml.S(0)) @ qml.Hadamard(1) + qml.Projector([1], 1),
        qml.pow(qml.X(0) + 0.5 * qml.Hadamard(0), 2),
        qml.exp(qml.Z(0), 0.5) + qml.QFT([0, 1]),
        qml.Projector([1, 0], [0, 1]),
        qml.adjoint(qml.X(0) + 1j * qml.RY(0.2, 0)),
    ],
)
def test_sums_of_other_terms(operator):
    assert_encodes(BlockEncoding.from_operator(operator), qml.matrix(operator))


def test_wrapping_a_quantum_function_with_a_state_preparation_inside():
    def circuit():
        qml.StatePrep([0.6, 0.8j], "a")
        qml.CNOT(["a", 0])
        qml.Hadamard("a")

    op = BlockEncoding(circuit, [0], alpha=np.sqrt(2))
    assert_encodes(op, pauli_matrix({"I": 0.6, "X": 0.8j}))


def test_a_black_box_with_only_a_matrix_runs_on_lightning():
    class MatrixOnly(qml.operation.Operation):
        @staticmethod
        def compute_matrix():
            return random_unitary(4)

    op = BlockEncoding(MatrixOnly([0, 1]), [1])
    tape = qml.tape.QuantumScript([op], [qml.state()])
    (state,) = qml.execute([tape], qml.device("lightning.qubit", wires=2))
    assert np.abs(state - random_unitary(4)[:, 0]).max() < 1e-14


def test_a_black_box_with_wires_among_its_hyperparameters_is_moved_whole():
    class Flagged(qml.operation.Operation):
        def __init__(self, flag, target):
            self._hyperparameters = {"flag": flag, "target": target}
            self.system_wires = [target]
            super().__init__(wires=[flag, target])

        @staticmethod
        def compute_decomposition(wires, flag, target):
            return [qml.CRY(2.0, [target, flag])]

    op = qml.map_wires(BlockEncoding(Flagged("a", 0), [0]), {"a": 0, 0: "a"})
    assert distance(qml.matrix(op)[:2, :2], np.diag([1, np.cos(1)])) < 1e-14


@pytest.mark.parametrize("entries", [[1, -2, 3], [0, 0], [0.5j, -1, 0, 1 + 1j], [7]])
def test_from_diagonal(entries):
    op = BlockEncoding.from_diagonal(entries)
    assert op.alpha == (np.abs(entries).max() or 1)
    assert_encodes(op, np.diag(entries))


@given(st.dictionaries(st.integers(-9, 9), st.sampled_from([1, -0.5, 2j, 0])), st.booleans())
def test_from_circulant(bands, hermitian):
    matrix = sum(
        (value * np.roll(np.eye(8), offset, axis=1) for offset, value in bands.items()),
        np.zeros((8, 8)),
    )
    if hermitian:
        matrix = matrix + matrix.conj().T
        bands = dict(enumerate(matrix[0]))
    op = BlockEncoding.from_circulant(bands, range(3))
    assert_encodes(op, matrix)
    if hermitian:
        assert_self_inverse(op)


def test_circulant_gates_grow_polynomially():
    small, large = (
        mq.resources(BlockEncoding.from_circulant({1: 1, -1: 2}, range(n))).two_qubit_gates
        for n in (20, 40)
    )
    assert small < large < 5 * small


@pytest.mark.parametrize("size", [2**14, 10_000])
def test_structured_sparse_matrices_are_not_made_dense(size):
    vector = np.cos(np.arange(size))
    ring = scipy.sparse.diags([2.0, 2.0, 1j], [1, 1 - size, 0], shape=(size, size), dtype=complex)
    for matrix in (scipy.sparse.diags(np.sin(np.arange(size))), ring):
        result = mq.run(BlockEncoding.from_matrix(matrix), vector)
        assert np.abs(result.vector - matrix @ vector).max() < 1e-12


@pytest.mark.parametrize(("method", "calls", "ancillas"), [("shared", 4, 3), ("paper", 12, 4)])
@pytest.mark.parametrize("part", ["real", "imag"])
def test_from_amplitudes_has_a_plus_sign(part, method, calls, ancillas):
    unitary = random_unitary(4, seed=2)
    op = BlockEncoding.from_amplitudes(Oracle(unitary, [0, 1]), part, method=method)
    assert_encodes(op, np.diag(getattr(unitary[:, 0], part)))
    assert op.queries == (calls,) == (occurrences(op, Oracle),)
    assert (op.alpha, len(op.ancilla_wires)) == (1, ancillas)
    if method == "shared":
        assert_self_inverse(op)


def test_a_matrix_that_is_hermitian_but_for_rounding_is_self_inverse():
    matrix = with_spectrum(np.linspace(-1, 2, 8))
    assert not np.array_equal(matrix, matrix.conj().T)
    assert_self_inverse(BlockEncoding.from_matrix(matrix))


@pytest.mark.parametrize("size", [3, 6, 7, 12])
@pytest.mark.parametrize("hermitian", [False, True])
def test_sparse_circulant_of_any_size(size, hermitian):
    matrix = sum(value * np.roll(np.eye(size), k, 1) for k, value in {0: 1, 1: 2j, 3: -1}.items())
    matrix = matrix + matrix.conj().T if hermitian else matrix
    op = BlockEncoding.from_matrix(scipy.sparse.csr_array(matrix))
    assert op.label() == "Circulant"
    assert_encodes(op, matrix)
    assert_encodes(mq.NormalExp(op, -0.4), scipy.linalg.expm(-0.4 * matrix), 1e-6)
    if hermitian:
        pair = [scipy.sparse.csr_array(matrix), matrix @ matrix]
        assert_encodes(mq.MultivariateQET(np.add, pair, method="tight"), matrix + pair[1], 1e-6)
