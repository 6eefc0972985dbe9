"""How fast ``exp(tM)`` can grow, which sets its alpha.

The *growth rate* along a direction ``u`` of time is the largest eigenvalue of the Hermitian part of
``uM``. With it, ``‖exp(tM)‖ ≤ exp(rate · |t|)`` for ``t = u|t|``. Only this one number is taken
from the operator's entries.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.checks.action import explicit_and_centred
from pl_mqet.encodings.checks.properties import SKIP_CHECK
from pl_mqet.encodings.checks.spectrum import SECONDS_WITHOUT, spectrum, written_out
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.padding import unpadded_indices
from pl_mqet.encodings.tracing.traced_sum import members_of_batch
from pl_mqet.support.cache import cached
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import EPS

MOST_DIAGONALISED_ROWS = 1024
"""A larger sparse matrix is bounded by Gershgorin's disks, which suit a stencil."""

# A traced operator's rate is rounded up, so that nearby values share a circuit. The steps are of
# this size in the exponent of alpha.
_TRACED_STEP = 0.125


class Bracket(NamedTuple):
    """Two numbers between which the growth rate lies."""

    low: float = -math.inf
    high: float = math.inf


def growth_rate(
    operand: Operand, direction: complex, longest: float, claimed: float | None, check: bool
) -> tuple[float, list[Caveat]]:
    """A bound on the growth rate of the operator that is encoded, and what it takes on trust.

    It is the least of these:

    1. What the encoding's alpha allows, or those of the Hermitian parts.
    2. For a matrix or a sum, what its entries show.
    3. The user's ``claimed`` rate. A black box is measured only to check that.
    """
    versions = [members[0] for members in members_of_batch([operand])] or [operand.at_present()]
    is_explicit = all(version.source for version in versions)
    found, caveats = Bracket(), []
    if is_explicit or (check and claimed is not None):
        brackets = [measured_growth(version, direction) for version in versions]
        found = Bracket(*map(max, zip(*brackets, strict=True)))
    rate = allowed = growth_from_ranges(operand, direction)
    if is_explicit:
        rate = min(rate, found.high + operand.epsilon)
    if claimed is not None:
        slack = operand.epsilon + max(1e-10, 16 * operand.precision) * operand.radius
        if check and found.low > claimed + slack:
            raise InputError(
                f"growth={claimed:g} is too low: the Hermitian part of (t/|t|) · {operand.name} "
                f"has an eigenvalue of {found.low:.6g} or more. Raise growth. {SKIP_CHECK}"
            )
        if found.high <= claimed + slack:
            rate = min(rate, max(claimed + operand.epsilon, found.high))
        elif found.low <= claimed + slack and claimed + operand.epsilon < rate:
            rate = claimed + operand.epsilon
            text = f"The exponential of {operand.name} grows at a rate of at most {claimed:g}."
            caveats.append(Caveat(text, "doubt"))
    if operand.is_traced and longest:
        rate = min(allowed, math.ceil(rate * longest / _TRACED_STEP) * _TRACED_STEP / longest)
    return rate, caveats


def growth_from_ranges(operand: Operand, direction: complex) -> float:
    """The bound that follows from the alpha of the operator, or from those of its parts."""
    centred = operand.centred()
    rate = (direction * centred.centre).real + centred.radius
    if parts := operand.source and not operand.epsilon and operand.source.parts():
        weights = direction.real, -direction.imag
        ranges = [Operand(part).centred().true_range for part in parts]
        ends = [max(w * low, w * high) for w, (low, high) in zip(weights, ranges, strict=True)]
        return min(rate, sum(ends))
    return rate


def measured_growth(operand: Operand, direction: complex) -> Bracket:
    """What a few seconds can tell of the growth rate. That is nothing, for a traced operator."""
    if operand.is_traced:
        return Bracket()
    centred = explicit_and_centred(operand)
    low, high = _about_centre(centred, direction)
    middle, rounding = (direction * centred.centre).real, 16 * EPS * centred.radius
    return Bracket(middle + low - rounding, middle + high + rounding)


@cached(2**20, key=lambda operand, direction: (operand.fingerprint, direction))
def _about_centre(operand: Operand, direction: complex) -> Bracket:
    """The growth rate of the operator less its centre."""
    if not operand.radius:
        return Bracket(0.0, 0.0)
    source, least = operand.source, -math.inf
    if source and source.is_normal and (values := source.eigenvalues()) is not None:
        return Bracket(*[float((direction * values).real.max())] * 2)
    if words := operand.pauli_words:
        terms = [(word, (direction * value).real) for word, value in words.terms.items()]
        part = Operand(PauliSum(terms, words.num_qubits))
        if found := spectrum(part, None, hermitian=True):
            least = float((found.values.real - found.radii).max())
            if found.complete:
                return Bracket(least, float((found.values.real + found.radii).max()))
    if (matrix := unpadded_matrix(operand)) is None:
        return Bracket(low=least)
    turned = matrix * (direction if direction.imag else direction.real)
    low, high = _largest_eigenvalue(turned / 2 + turned.conj().T / 2)
    return Bracket(max(least, low), high)


def unpadded_matrix(operand: Operand) -> Any:
    """The user's rows and columns of the operator less its centre, if they are quick to write."""
    if (matrix := written_out(replace(operand, label=""), SECONDS_WITHOUT)) is None:
        return None
    if not operand.padding:
        return matrix
    kept = unpadded_indices(operand.num_qubits, operand.padding)
    return matrix[kept][:, kept]


def _largest_eigenvalue(hermitian: Any) -> Bracket:
    size = hermitian.shape[0]
    if scipy.sparse.issparse(hermitian):
        if size > MOST_DIAGONALISED_ROWS:
            diagonal = hermitian.diagonal().real
            disks = diagonal - np.abs(diagonal) + abs(hermitian).sum(axis=1)
            # A basis state and the uniform state each give a bound from below.
            low = max(diagonal.max(), hermitian.sum().real / size)
            return Bracket(float(low), float(disks.max()))
        hermitian = hermitian.toarray()
    values = np.linalg.eigvalsh(hermitian if hermitian.imag.any() else hermitian.real)
    return Bracket(float(values[-1]), float(values[-1]))
