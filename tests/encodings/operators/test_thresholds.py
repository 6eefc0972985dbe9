"""Both sides of each size at which an explicit operator is read, checked or encoded differently."""

import numpy as np
import pytest
import scipy.sparse

import pl_mqet as mq
from pl_mqet.encodings.operators.stencil import diagonals_of, z_words
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.encodings.reading.arrays import read_sparse
from pl_mqet.pipeline.forms import cheaper_system, is_wider
from tests.circuits_under_test import assert_encodes
from tests.encodings.operators.test_diagonals import chain, diagonal


def bands(size, count):
    return scipy.sparse.diags_array([1.0] * count, offsets=range(count), shape=(size, size))


def system_of(matrix):
    return place_on_system([read_operand(matrix, "matrix")])


def test_a_circulant_too_long_to_check_is_an_assumption():
    def root(qubits):
        laplacian = mq.BlockEncoding.from_circulant({0: 2, 1: -1, -1: -1}, range(qubits))
        return mq.MultivariateQET(np.sqrt, [laplacian], domain=(1, 4), tol=1e-2)

    with pytest.raises(mq.InputError, match="domain"):
        root(20)
    with pytest.warns(mq.AssumptionWarning):
        assert any("spectrum" in sentence for sentence in root(21).assumptions)


@pytest.mark.parametrize(("skew", "hermitian"), [(1e-15, True), (1e-13, False)])
def test_only_rounding_is_taken_for_hermitian(skew, hermitian):
    matrix = chain(8, bands=(-1.0, 2.0, -1.0 + skew))
    op = mq.BlockEncoding.from_sparse(matrix)
    assert op.self_inverse == hermitian
    assert_encodes(op, matrix.toarray())


def test_the_most_diagonals():
    assert len(read_sparse(bands(300, 256), "matrix").offsets) == 256
    with pytest.raises(mq.LimitError, match="diagonals"):
        mq.BlockEncoding.from_sparse(bands(300, 257))


def test_diagonals_are_found_in_every_block_of_rows():
    rows, columns = [2**20 - 1, 2**20, 2**20 + 1], [0, 2**20 + 1, 5]
    matrix = scipy.sparse.csr_array(([1, 1, 1], (rows, columns)), shape=(2**20 + 2,) * 2)
    assert diagonals_of(matrix).tolist() == [1 - 2**20, 4 - 2**20, 1]


@pytest.mark.parametrize("size", [61, 62, 128])
def test_a_value_between_the_probed_rows_is_kept(size):
    values = np.ones(size)
    values[size - 2] = -0.5
    assert_encodes(mq.BlockEncoding.from_sparse(diagonal(values)), np.diag(values))


@pytest.mark.parametrize("qubits", [6, 16])
def test_pauli_words_drop_no_more_than_rounding_in_any_row(qubits):
    position = np.linspace(-1, 1, 2**qubits)
    assert len(z_words(position, qubits)) == qubits
    assert z_words(position, qubits - 1) is None
    position[5] += 1e-13
    assert z_words(position, qubits) is None


@pytest.mark.parametrize(("size", "changes"), [(31, False), (32, True)])
def test_a_small_matrix_keeps_its_dilation(size, changes):
    assert bool(cheaper_system(system_of(chain(size).toarray()))) == changes


@pytest.mark.parametrize(("count", "changes"), [(32, True), (33, False)])
def test_a_matrix_of_many_diagonals_keeps_its_dilation(count, changes):
    assert bool(cheaper_system(system_of(bands(256, count).toarray()))) == changes


@pytest.mark.parametrize(("step", "wider"), [(0.02, False), (0.1, True)])
def test_a_wider_range_is_compared_with_the_given_form(step, wider):
    given = system_of(chain(64).toarray() + step * np.diag((-1.0) ** np.arange(64)))
    assert is_wider(cheaper_system(given), given) == wider
