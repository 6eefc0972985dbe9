"""Check that a vector lies in the range of a matrix, so that their linear system has a solution.

What is found here serves the check alone. No circuit is built from it.
"""

import math

import numpy as np
import scipy.sparse

from pl_mqet.encodings.checks.singular_values import singular_range
from pl_mqet.encodings.checks.spectrum import SECONDS_WITH_DOMAIN, Spectrum, written_out
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import shape_of, unpadded_columns, unpadded_indices
from pl_mqet.support.limits import MAX_DENSE_SIZE


def has_full_row_rank(matrix: Operand, found: Spectrum | None) -> bool:
    """Whether the rows are known to be independent, so that every ``b`` has a solution.

    ``found`` is what is known of the singular values, with those of the null space set to zero.
    """
    rows, columns = shape_of(matrix.num_qubits, matrix.padding)
    least = singular_range(matrix)[0]
    if found and found.complete:
        if rows != columns:
            return int(np.count_nonzero(found.values)) >= rows
        least = found.values.min()
    elif found and found.hull:
        least = max(least, found.hull[0] - matrix.epsilon)
    return rows == columns and least > 1e-9 * matrix.radius


def length_outside_range(
    matrix: Operand, vector: np.ndarray, smallest: float, *, is_full_rank: bool
) -> float | None:
    """The length of the part of ``vector`` that no ``x`` gives; ``None`` if too costly to find.

    Args:
        matrix: The operator, placed on the system of ``vector``.
        vector: The right-hand side, padded like the operator.
        smallest: A lower bound on the non-zero singular values.
        is_full_rank: Whether the rows are independent, so that only the padding is out of range.
    """
    qubits, padding = matrix.num_qubits, matrix.padding
    tensor = vector.reshape([2] * (len(vector).bit_length() - 1))
    outside = np.moveaxis(tensor, matrix.positions, range(qubits)).reshape(2**qubits, -1).copy()
    rows = unpadded_indices(qubits, padding)
    if is_full_rank:
        outside[rows] = 0
        return float(np.linalg.norm(outside))
    source = matrix.source
    if source and source.eigenbasis and (values := source.eigenvalues()) is not None:
        outside[rows] = source.eigenbasis.coordinates(outside[rows])
        outside[rows[np.abs(values) > smallest / 2]] = 0
        return float(np.linalg.norm(outside))
    if math.prod(shape_of(qubits, padding)) > MAX_DENSE_SIZE**2:
        return None
    if (entries := written_out(matrix, SECONDS_WITH_DOMAIN)) is None:
        return None
    entries = scipy.sparse.csr_array(entries)[rows][:, unpadded_columns(qubits, padding)]
    left, values, _ = np.linalg.svd(entries.toarray(), full_matrices=False)
    basis = left[:, values > smallest / 2]
    outside[rows] -= basis @ (basis.conj().T @ outside[rows])
    return float(np.linalg.norm(outside))
