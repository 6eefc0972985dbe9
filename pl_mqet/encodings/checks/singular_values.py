"""Find an operator's singular values: all of them where that is cheap, and else some.

They serve the checks, and give a fit its range. No circuit is built from them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from pl_mqet.domains.sets import Domain
from pl_mqet.domains.subintervals import spanning, union_of
from pl_mqet.encodings.checks.action import can_act
from pl_mqet.encodings.checks.properties import is_plainly_hermitian
from pl_mqet.encodings.checks.spectrum import (
    MAX_SPECTRUM_WIRES,
    SECONDS_WITH_DOMAIN,
    SECONDS_WITHOUT,
    Spectrum,
    by_krylov,
    spectrum,
    written_out,
)
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import is_square, shape_of, unpadded_columns, unpadded_indices
from pl_mqet.gates.circuit import Composite
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.cache import cached
from pl_mqet.support.limits import MAX_DENSE_SIZE
from pl_mqet.support.numbers import EPS


class Rank(NamedTuple):
    """A spectrum whose values at the level of rounding are zero, and what those values were."""

    found: Spectrum | None
    dropped: np.ndarray
    assumptions: list[str]


def with_null_space(operand: Operand, found: Spectrum | None) -> Rank:
    """Count as zero what rounding, or the operand's own error, cannot tell from zero."""
    if not (found and found.complete):
        return Rank(found, np.zeros(0), [])
    size, values = float(min(2**operand.num_qubits, MAX_DENSE_SIZE)), found.values.real
    rounding = max(size, 32) * EPS * operand.radius
    cutoff = rounding + 2 * operand.precision * operand.radius + operand.epsilon
    null = np.abs(values) <= cutoff
    assumptions = []
    if np.abs(values[null]).max(initial=0) > rounding:
        assumptions.append(
            f"The singular values of {operand.name} below its error of {cutoff:.2g} are zero."
        )
    if operand.is_traced and null.any() and is_square(operand.padding):
        assumptions.append(f"The rank of {operand.name} is the same at nearby values.")
    return Rank(replace(found, values=np.where(null, 0, values)), values[null], assumptions)


def singular_range(operand: Operand) -> Range:
    """Where the singular values must lie: within the radius of the size of the centre."""
    centred = Operand(operand.source).centred() if operand.source else operand
    middle, radius = abs(centred.centre), centred.reach
    return max(middle - radius, 0.0), min(middle + radius, operand.reach)


def singular_values(operand: Operand, domain: Domain | None) -> Spectrum | None:
    """A singular value for each column, if that takes only seconds. A ``domain`` earns more."""
    if operand.is_traced:
        return None
    source = operand.source
    hermitian = bool(source) and is_plainly_hermitian(Operand(source))
    if hermitian or (source and source.is_normal):
        found = spectrum(operand, domain, hermitian=hermitian)
        if found is None or found.hull is None:
            return found and replace(found, values=np.abs(found.values))
        low, high = found.hull
        hull = max(low, -high, 0.0), max(-low, high)
        return Spectrum(np.abs(found.values), found.radii, False, hull)
    return _singular_values(replace(operand, given=None) if source else operand, domain)


@cached(2**26, key=lambda operand, domain: (operand.fingerprint, domain))
def _singular_values(operand: Operand, domain: Domain | None) -> Spectrum | None:
    qubits, padding = operand.num_qubits, operand.padding
    if not operand.radius:
        return Spectrum(np.zeros(1))
    if operand.source and (square := operand.source.padded_to_square()) is not operand.source:
        operand = replace(operand, source=square)
    if qubits > MAX_SPECTRUM_WIRES or not can_act(operand, qubits):
        return None
    matrix = written_out(operand, SECONDS_WITH_DOMAIN if domain else SECONDS_WITHOUT)
    rows, columns = shape_of(qubits, padding)
    kept = unpadded_columns(qubits, padding)
    if matrix is not None and rows * columns <= MAX_DENSE_SIZE**2:
        matrix = matrix[unpadded_indices(qubits, padding)][:, kept]
        dense = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
        values = np.linalg.svd(dense, compute_uv=False)
        return Spectrum(np.append(values, 0.0) if columns > rows else values)
    squares = by_krylov(operand, matrix, kept, domain, True, gram=True)
    if squares is None:
        return None
    blur = squares.radii + 16 * EPS * operand.radius
    low, high = (_root(squares.values.real + sign * blur, operand.radius) for sign in (-1, 1))
    if squares.complete and low.all():
        return Spectrum(_root(squares.values.real, operand.radius), high - low)
    ends = _root(np.array(squares.hull), operand.radius) if squares.hull else (0, high.max())
    return Spectrum((low + high) / 2, (high - low) / 2, False, (float(ends[0]), float(ends[1])))


def _root(squares: np.ndarray, radius: float) -> np.ndarray:
    return np.sqrt(np.maximum(squares, 0)) * np.sqrt(radius)


def stand_in(operand: Operand) -> Operand:
    """A Hermitian operator whose range is that of the singular values, for the checks."""
    (low, high), qubits = singular_range(operand), operand.num_qubits
    half = max((high - low) / 2, operand.precision * high)
    nothing = Encoded(
        Composite("", qubits, []), qubits, half, operand.epsilon, precision=operand.precision
    )
    return Operand(
        given=nothing, name=operand.name, centre=(low + high) / 2, positions=operand.positions
    )


def known_range(operand: Operand) -> Domain | None:
    """For an explicit operator, the range of its non-zero singular values, and any zero."""
    if not operand.source:
        return None
    found = with_null_space(operand, singular_values(operand, None)).found
    if found and found.complete:
        return spanning(found.values)
    low, high = singular_range(operand)
    return union_of([(low, high)]) if low > 1e-9 * high else None


def least_nonzero(found: Spectrum | None) -> float:
    """A lower bound on the size of the non-zero values of a complete spectrum; else 0."""
    if not (found and found.complete and found.values.any()):
        return 0.0
    return (1 - 1e-6) * float((np.abs(found.values) - found.radii)[found.values != 0].min())
