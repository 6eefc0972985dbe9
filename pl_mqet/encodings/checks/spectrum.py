"""Find an operator's eigenvalues: all of them where that is cheap, and else some.

They serve the checks alone. No circuit is built from them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import aslinearoperator

from pl_mqet.domains.sets import Annulus, Domain, members
from pl_mqet.domains.subintervals import gaps_of
from pl_mqet.encodings.checks.action import (
    block_action,
    can_act,
    explicit_and_centred,
    is_explicit,
    random_column,
    seconds_to_act,
)
from pl_mqet.encodings.checks.diagonal_sums import distinct_values, is_diagonal, sampled_values
from pl_mqet.encodings.checks.krylov import RESOLUTION, Ritz, arnoldi, lanczos, steps_to_search
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.padding import merge_padding, unpadded_indices
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.cache import cached
from pl_mqet.support.numbers import EPS

MAX_SPECTRUM_WIRES = 16
"""System wires of an operator whose eigenvalues are sought, unless its form gives them away."""

MAX_DIAGONALISATION_WORK = 2**33
"""The sum of the cubes of the sizes of the real blocks that are diagonalised."""

_MAX_JOINT_WIRES = 12
_THOROUGH_WORK = 2**36
_MAX_VALUES = 2**20
SECONDS_WITH_DOMAIN, SECONDS_WITHOUT = 4.0, 0.5
_FEWEST_STEPS, _USUAL_STEPS, _MOST_STEPS = 8, 200, 2000


@dataclass(frozen=True, eq=False)
class Spectrum:
    """There is an eigenvalue within ``radii[k]`` of each ``values[k]``.

    Attributes:
        complete: Whether ``values`` holds every eigenvalue.
        hull: Otherwise, for a Hermitian operator, an interval that holds them all, if one is known.
        steps: The dimension of the Krylov space that was searched.
    """

    values: np.ndarray
    radii: Any = 0.0
    complete: bool = True
    hull: Range | None = None
    steps: int = 0

    def mapped(self, centre: complex, scale: float = 1.0) -> "Spectrum":
        """The spectrum of ``centre + scale · A``."""
        hull = None
        if self.hull:
            hull = centre.real + scale * self.hull[0], centre.real + scale * self.hull[1]
        values = (centre if centre.imag else centre.real) + scale * self.values
        return Spectrum(values, scale * self.radii, self.complete, hull, self.steps)


def free_spectrum(operand: Operand) -> Spectrum | None:
    """The spectrum of a matrix whose eigenvalues its encoding needs anyway, or that is small."""
    source = operand.source
    values = None if source is None or source.eigenvalues_are_costly else source.eigenvalues()
    return None if values is None else Spectrum(values)


def spectrum(operand: Operand, domain: Domain | None, *, hermitian: bool) -> Spectrum | None:
    """The eigenvalues that seconds can find. A ``domain`` earns more time, to search its gaps."""
    if operand.is_traced:
        return None  # Its eigenvalues move, so no fit may lean on them.
    if found := free_spectrum(operand):
        return found
    if domain and operand.source and operand.source.eigenvalues_are_costly:
        return Spectrum(np.asarray(operand.source.eigenvalues()))
    return _spectrum(explicit_and_centred(operand), domain, hermitian)


@cached(2**26, key=lambda operand, *rest: (operand.fingerprint, *rest))
def _spectrum(operand: Operand, domain: Domain | None, hermitian: bool) -> Spectrum | None:
    if not operand.radius:
        return Spectrum(np.zeros(1)).mapped(operand.centre)
    if words := operand.pauli_words:
        operand = replace(operand, source=words)
        hermitian |= not words.parts()[1].terms
        if found := _of_separate_parts(words):
            return found.mapped(operand.centre)
    if operand.num_qubits <= MAX_SPECTRUM_WIRES and can_act(operand, operand.num_qubits):
        matrix = written_out(operand, SECONDS_WITH_DOMAIN if domain else SECONDS_WITHOUT)
        kept = unpadded_indices(operand.num_qubits, operand.padding)
        if matrix is not None and (values := _eigenvalues([_cut(matrix, kept)])) is not None:
            return Spectrum(values[0]).mapped(operand.centre)
        return by_krylov(operand, matrix, kept, domain, hermitian)
    if words and is_diagonal(words):
        return Spectrum(sampled_values(words), complete=False).mapped(operand.centre)
    return None


@cached(2**25, key=lambda operands, *rest: (*(operand.fingerprint for operand in operands), *rest))
def joint_eigenvalues(operands: Sequence[Operand], thorough: bool) -> np.ndarray | None:
    """A row for each of commuting operators and a column for each eigenvector, if that is cheap.

    A ``thorough`` search, on which a refusal hangs, takes more wires and more time.
    """
    operands = [explicit_and_centred(operand) for operand in operands]
    wires = sorted({position for operand in operands for position in operand.positions})
    if len(wires) > (MAX_SPECTRUM_WIRES if thorough else _MAX_JOINT_WIRES):
        return None
    seconds = SECONDS_WITH_DOMAIN if thorough else SECONDS_WITHOUT / len(operands)
    places = [[wires.index(position) for position in o.positions] for o in operands]
    padding = merge_padding(
        [(o.padding, acts_on) for o, acts_on in zip(operands, places, strict=True)]
    )
    kept, matrices = unpadded_indices(len(wires), padding), []
    for operand, acts_on in zip(operands, places, strict=True):
        if (matrix := written_out(operand, seconds)) is None:
            return None
        matrices.append(_cut(_on_all_wires(matrix, acts_on, len(wires)), kept))
    values = _eigenvalues(matrices, _THOROUGH_WORK if thorough else MAX_DIAGONALISATION_WORK)
    return None if values is None else values + np.array([[o.centre] for o in operands])


def written_out(operand: Operand, seconds: float) -> Any:
    """The operator less its centre, unless writing it out takes more than ``seconds``."""
    source = operand.pauli_words or operand.source
    if source and (matrix := source.matrix()) is not None:
        return matrix
    qubits = operand.num_qubits
    if qubits > 10 or seconds_to_act(operand, 2**qubits) > seconds:
        return None
    block = block_action(operand) @ np.eye(2**qubits, dtype=complex)
    return operand.radius * np.where(np.abs(block) > 4 * EPS, block, 0)


def _cut(matrix: Any, kept: np.ndarray) -> Any:
    return matrix if len(kept) == matrix.shape[0] else matrix[kept][:, kept]


def _on_all_wires(matrix: Any, acts_on: Sequence[int], count: int) -> Any:
    if list(acts_on) == list(range(count)):
        return matrix
    order = [*acts_on, *(wire for wire in range(count) if wire not in acts_on)]
    whole = scipy.sparse.kron(
        matrix, scipy.sparse.eye_array(2 ** (count - len(acts_on))), format="csr"
    )
    rows = np.arange(2**count).reshape([2] * count).transpose(np.argsort(order)).ravel()
    return whole[rows][:, rows]


def _eigenvalues(
    matrices: Sequence[Any], most_work: int = MAX_DIAGONALISATION_WORK
) -> np.ndarray | None:
    """The joint spectrum of commuting normal matrices, block by block; a row for each matrix."""
    size = matrices[0].shape[0]
    if size <= 64:
        dense = [m.toarray() if scipy.sparse.issparse(m) else m for m in matrices]
        return _of_blocks(np.array(dense)[:, None])
    entries = [scipy.sparse.coo_array(matrix) for matrix in matrices]
    _, block_of = connected_components(sum(abs(m) for m in entries), directed=False)
    sizes = np.bincount(block_of)
    is_complex = any(np.iscomplexobj(m.data) and m.data.imag.any() for m in entries)
    # A quantum number has one value on each block, which is read off its diagonal.
    labels = {k: v for k, m in enumerate(entries) if (v := _block_values(m, block_of)) is not None}
    if len(labels) == len(entries):
        return np.array([m.diagonal() for m in entries])
    others = [k for k in range(len(entries)) if k not in labels]
    count, entries = len(entries), [entries[k] for k in others]
    simple = len(entries) == 1 and not (entries[0] - entries[0].conj().T).count_nonzero()
    work = np.sum(sizes.astype(float) ** 3) * (4 if is_complex else 1) * (1 if simple else 8)
    if work > most_work:
        return None
    order = np.argsort(block_of, kind="stable")
    place = np.empty(size, dtype=int)
    place[order] = np.arange(size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    results = []
    for length in np.unique(sizes):
        slots = np.cumsum(sizes == length) - 1
        shape = len(entries), slots[-1] + 1, length, length
        blocks = np.zeros(shape, dtype=complex if is_complex else float)
        for stack, m in zip(blocks, entries, strict=True):
            in_these_blocks = (sizes[block_of[m.row]] == length) & (m.data != 0)
            values = m.data[in_these_blocks] if is_complex else m.data[in_these_blocks].real
            stack[
                slots[block_of[m.row[in_these_blocks]]],
                place[m.row[in_these_blocks]],
                place[m.col[in_these_blocks]],
            ] = values
        rows = dict(zip(others, _of_blocks(blocks), strict=True))
        rows |= {k: np.repeat(values[sizes == length], length) for k, values in labels.items()}
        results.append([rows[k] for k in range(count)])
    return np.hstack(results)


def _block_values(matrix: Any, block_of: np.ndarray) -> np.ndarray | None:
    """The value on each block, of a matrix that is a multiple of the identity on each."""
    if matrix.data[matrix.row != matrix.col].any():
        return None
    diagonal = matrix.diagonal()
    values = diagonal[np.unique(block_of, return_index=True)[1]]
    constant = np.abs(diagonal - values[block_of]).max() <= 16 * EPS * np.abs(values).max()
    return values if constant else None


def _of_blocks(blocks: np.ndarray) -> np.ndarray:
    """The joint spectrum of dense blocks, with axes (operator, block, row, column).

    A random mixture of the operators has their common eigenvectors.
    """
    adjoints = blocks.conj().swapaxes(2, 3)
    scales = np.abs(blocks).max(axis=(1, 2, 3))
    hermitian = np.all(np.abs(blocks - adjoints).max(axis=(1, 2, 3)) <= 64 * EPS * scales)
    if len(blocks) == 1:
        return (np.linalg.eigvalsh if hermitian else np.linalg.eigvals)(blocks).reshape(1, -1)
    weights = np.random.default_rng(0).uniform(1, 2, len(blocks)) / np.where(scales, scales, 1)
    mixture = np.tensordot(weights, blocks + adjoints, 1)
    if not hermitian:
        mixture = mixture + 0.7j * np.tensordot(weights[::-1], blocks - adjoints, 1)
    _, basis = np.linalg.eigh(mixture)
    return np.sum(basis.conj() * (blocks @ basis), axis=2).reshape(len(blocks), -1)


def _of_separate_parts(total: PauliSum) -> Spectrum | None:
    """All eigenvalues of a diagonal sum, or of a sum of parts that share no wire, if few."""
    if is_diagonal(total) and (values := distinct_values(total)) is not None:
        return Spectrum(values if values.imag.any() else values.real)
    parts = total.separate_parts()
    if len(parts) == 1 or max(part.num_qubits for part in parts) > 10:
        return None
    values = np.array([total.centre()])
    for part in parts:
        matrix = part.matrix()
        of_part = None if matrix is None else _eigenvalues([matrix])
        if of_part is None or of_part.size * len(values) > _MAX_VALUES:
            return None
        values = np.add.outer(values, of_part[0]).ravel()
        values = values[np.unique(np.round(values / total.norm, 13), return_index=True)[1]]
    return Spectrum(values if values.imag.any() else values.real)


def by_krylov(
    operand: Operand,
    matrix: Any,
    kept: np.ndarray,
    domain: Domain | None,
    hermitian: bool,
    gram: bool = False,
) -> Spectrum | None:
    """The eigenvalues that a Krylov space finds; with ``gram``, those of ``A†A / radius``."""
    size, radius, exact = 2**operand.num_qubits, operand.radius, is_explicit(operand)
    if matrix is not None:
        action, seconds = matrix / radius, 2e-9 * (matrix.size + 10 * size)
    else:
        action, seconds = block_action(operand), seconds_to_act(operand)
    if gram:
        action, seconds = aslinearoperator(action).H @ aslinearoperator(action), 2 * seconds
    affordable = int((SECONDS_WITH_DOMAIN if domain else SECONDS_WITHOUT) / seconds)
    if affordable < _FEWEST_STEPS:
        return None
    start = np.zeros(size, dtype=complex)
    start[kept] = random_column(operand.num_qubits)[kept, 0]
    start = start.real if hermitian and exact and np.isrealobj(action) else start
    start = start / np.linalg.norm(start)
    if hermitian and exact:
        wanted = steps_to_search(gaps_of(domain), operand.encoded_range)
        found = lanczos(action, start, int(min(max(wanted, _USUAL_STEPS), _MOST_STEPS, affordable)))
    else:
        longest = int(math.sqrt((2**29 if domain else 2**27) / size))
        found = arnoldi(
            action, start, min(affordable, longest, 2 * _USUAL_STEPS), hermitian=hermitian
        )
    if found.complete:
        in_units = Spectrum(found.values, found.residuals)
    elif hermitian:
        in_units = _on_line(found)
    else:
        rings = [part for part in members(domain) if isinstance(part, Annulus)] if domain else []
        in_units = _in_plane(found, [(ring.center - operand.centre) / radius for ring in rings])
    return in_units.mapped(operand.centre, radius)


def _on_line(found: Ritz) -> Spectrum:
    """What Ritz values tell of a real spectrum.

    An eigenvalue lies near each, between each two, and beyond the outer ones.
    """
    ends = np.concatenate([[-1], found.values, [1]])
    values = np.concatenate([found.values, (ends[1:] + ends[:-1]) / 2])
    radii = np.concatenate([found.residuals, np.diff(ends) / 2])
    steps, half = len(found.values), float(np.ptp(found.values)) / 2
    # At an end of the spectrum the error falls as the square of the steps.
    below, above = np.minimum(found.residuals[[0, -1]], half * (RESOLUTION / steps) ** 2 / 2)
    hull = float(found.values[0] - below), float(found.values[-1] + above)
    return Spectrum(values, radii, False, hull, steps)


def _in_plane(found: Ritz, points: Sequence[complex]) -> Spectrum:
    """What Ritz values tell of a complex spectrum, and how near it comes to each of ``points``.

    The least residual at a point bounds the distance from it to an eigenvalue.
    """
    matrix = cast(np.ndarray, found.hessenberg)
    distances = [np.linalg.norm(matrix - z * np.eye(*matrix.shape), -2) for z in points]
    values, radii = np.append(found.values, points), np.append(found.residuals, distances)
    return Spectrum(values, radii, complete=False, steps=len(found.values))
