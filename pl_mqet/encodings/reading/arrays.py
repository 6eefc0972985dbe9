"""Read arrays, sparse matrices and bands as explicit operators."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml
import scipy.sparse

from pl_mqet.encodings.encoded import Source
from pl_mqet.encodings.operators.circulant import Circulant
from pl_mqet.encodings.operators.diagonals import MAX_DIAGONALS, Diagonals
from pl_mqet.encodings.operators.matrices import DenseMatrix, DiagonalMatrix
from pl_mqet.encodings.operators.rectangular import Rectangular
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import MAX_DENSE_SIZE, require_within
from pl_mqet.support.numbers import EPS, complex_array, finite_array, numeric_array, precision_of
from pl_mqet.support.tracers import is_traced

MAX_DIAGONAL_SIZE = 2**24

MAX_INCREMENTS = 1024
"""The summed offsets of a circulant whose size is not a power of two; past this it is dilated."""


def data_precision(ops: Sequence[Any]) -> float:
    """The coarsest precision among the parameters of PennyLane operations."""
    values = [value for op in ops for value in op.data if not is_traced(value)]
    values += [_as_given(op) for op in ops if isinstance(op, qml.BlockEncode)]
    arrays = (
        value if scipy.sparse.issparse(value) else numeric_array(value, "op") for value in values
    )
    return max(map(precision_of, arrays), default=EPS)


def block_encode_scale(op: qml.BlockEncode, name: str) -> float:
    """What ``qml.BlockEncode`` divided its matrix by."""
    return max(1.0, float(np.abs(complex_array(op.hyperparameters["norm"], name)[0]).max()))


def _as_given(op: qml.BlockEncode) -> np.ndarray:
    """An array of the type that its matrix was given in, which ``qml.BlockEncode`` does not keep.

    The matrix counts as single precision if its entries need more digits than half precision has,
    and no more than single.
    """
    data = op.data[0]
    entries = numeric_array(data.data if scipy.sparse.issparse(data) else data, "op").ravel()
    mantissas = np.frexp(
        np.concatenate([entries.real, entries.imag]) * block_encode_scale(op, "op")
    )[0]
    single, half = (
        np.abs(mantissas.astype(kind) - mantissas).max(initial=0) < 1e-14 for kind in "fe"
    )
    return mantissas.astype(np.float32 if single and not half else float)


def read_diagonal(value: Any, name: str) -> DiagonalMatrix:
    """The diagonal matrix with these entries."""
    require_diagonal_size(max(getattr(value, "shape", ()), default=0), name)
    entries, precision = complex_array(value, name)
    if entries.ndim != 1 or not entries.size:
        raise InputError(f"{name} has shape {entries.shape}, but a diagonal is a non-empty vector.")
    return DiagonalMatrix(entries, precision)


def read_bands(bands: Any, num_qubits: int, name: str) -> Circulant:
    """The circulant matrix with these values at these offsets."""
    if not isinstance(bands, Mapping) or not all(hasattr(k, "__index__") for k in bands):
        raise TypeError(f"{name} must map integer offsets to values, but it is {bands!r:.60}.")
    values, precision = complex_array(list(bands.values()), name)
    if values.ndim != 1:
        raise InputError(f"{name} has values of shape {values.shape[1:]}. Give one number a band.")
    return Circulant(zip(map(int, bands), values, strict=True), 2**num_qubits, precision)


def read_matrix(value: Any, name: str) -> Source:
    """A matrix, in its cheapest form."""
    if scipy.sparse.issparse(value):
        if not _is_square(value.shape, name):
            return _rectangular(read_matrix, value, name)
        if structured := _read_structured(value, name):
            return structured
        if value.shape[0] > MAX_DENSE_SIZE:
            return read_sparse(value, name)
    size = max(getattr(value, "shape", ()), default=0)
    if isinstance(value, list | tuple):
        size = len(value)
    if len(getattr(value, "shape", (0, 0))) == 2:
        require_dense_size(size, name)
    matrix, precision = complex_array(value, name)
    if not _is_square(matrix.shape, name):
        require_dense_size(max(matrix.shape), name)
        return _rectangular(read_matrix, matrix, name, precision)
    if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        return DiagonalMatrix(matrix.diagonal().copy(), precision)
    return DenseMatrix(matrix, precision)


def read_sparse(value: Any, name: str) -> Source:
    """A matrix, by its diagonals."""
    if scipy.sparse.issparse(value):
        if not _is_square(value.shape, name):
            return _rectangular(read_sparse, value, name)
        require_diagonal_size(value.shape[0], name)
        matrix = scipy.sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        precision = precision_of(matrix.data)
        matrix.data = finite_array(matrix.data, name)
    else:
        dense, precision = complex_array(value, name)
        if not _is_square(dense.shape, name):
            return _rectangular(read_sparse, scipy.sparse.csr_array(dense), name, precision)
        matrix = scipy.sparse.csr_array(dense)
    source = Diagonals(matrix, precision)
    remedy = "Reorder its rows to band it, or give it as a sum of Pauli words or a BlockEncoding."
    count = len(source.offsets)
    require_within(count, MAX_DIAGONALS, f"The number of diagonals of {name}", remedy)
    return source


def require_dense_size(size: int, name: str) -> None:
    """Refuse a matrix that is too large to dilate."""
    remedy = "Give it as a sparse matrix, a sum of Pauli words, a diagonal or a BlockEncoding."
    require_within(size, MAX_DENSE_SIZE, f"The dense matrix size of {name}", remedy)


def require_dilatable(matrix: Any, name: str) -> None:
    """Refuse a matrix that is too large for the dense dilation that a bound or a gradient needs."""
    shape = (len(matrix),) if isinstance(matrix, list | tuple) else getattr(matrix, "shape", ())
    remedy = (
        "With bound= or traced entries, a matrix is made dense. Use from_diagonal, or "
        "linear_combination(weights, constant_operators, bound=...)."
    )
    require_within(max(shape, default=0), MAX_DENSE_SIZE, f"The matrix size of {name}", remedy)


def require_diagonal_size(size: int, name: str) -> None:
    """Refuse a matrix whose diagonal alone is too large."""
    remedy = "Give it as a sum of Pauli words, by from_circulant or as a BlockEncoding."
    require_within(size, MAX_DIAGONAL_SIZE, f"The matrix size of {name}", remedy)


def _is_square(shape: tuple[int, ...], name: str) -> bool:
    if len(shape) != 2 or not min(shape):
        hint = " For a diagonal, use BlockEncoding.from_diagonal." if len(shape) == 1 else ""
        raise InputError(f"{name} has shape {tuple(shape)}, but must be a matrix.{hint}")
    return shape[0] == shape[1]


def _rectangular(
    read: Callable[[Any, str], Source], matrix: Any, name: str, precision: float = EPS
) -> Rectangular:
    size = max(matrix.shape)
    if scipy.sparse.issparse(matrix):
        padded = scipy.sparse.coo_array(matrix, copy=True)
        padded.resize((size, size))
    else:
        padded = np.pad(matrix, [(0, size - length) for length in matrix.shape])
    square = read(padded, name)
    square.precision = max(square.precision, precision)
    return Rectangular(square, *map(int, matrix.shape))


def _read_structured(matrix: Any, name: str) -> Source | None:
    size = matrix.shape[0]
    require_diagonal_size(size, name)
    entries = scipy.sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    values, precision = complex_array(entries.data, name)
    offsets = (entries.col.astype(np.int64) - entries.row) % size
    if not offsets.any():
        diagonal = np.zeros(size, dtype=complex)
        diagonal[entries.row] = values
        return DiagonalMatrix(diagonal, precision)
    bands, first, band_of = np.unique(offsets, return_index=True, return_inverse=True)
    constant = len(values) == len(bands) * size and np.array_equal(values, values[first][band_of])
    if not constant:
        return None
    circulant = Circulant(zip(bands.tolist(), values[first], strict=True), size, precision)
    increments = sum(abs(offset) for offset, _ in circulant.signed_bands())
    return None if circulant.padding and increments > MAX_INCREMENTS else circulant
