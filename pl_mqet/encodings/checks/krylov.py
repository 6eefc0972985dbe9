"""What a Krylov space shows of the spectrum of a large Hermitian or normal operator.

For such an operator, a unit vector with ``‖(A − θ) v‖ = r`` proves an eigenvalue within ``r`` of
``θ``. See Parlett, "The Symmetric Eigenvalue Problem", chapters 11 to 13.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from pl_mqet.polynomials.intervals import Range, to_unit
from pl_mqet.support.numbers import EPS

RESOLUTION = 12
"""An eigenvalue counts as found once a polynomial can be ``exp(12)`` times larger there than on
the rest of the spectrum. It then outweighs the rest, however small its share of the start."""

_CONVERGED = 1e-9


class Ritz(NamedTuple):
    """The Ritz values of an operator of norm at most 1, and the residual of each."""

    values: np.ndarray
    residuals: np.ndarray
    complete: bool
    """Whether the random start has no weight left outside the values that have converged."""
    hessenberg: np.ndarray | None = None


def steps_to_search(gaps: Sequence[Range], hull: Range) -> float:
    """The steps that find an eigenvalue in the middle of any gap of a spectrum within ``hull``."""
    angles = np.arccos(np.clip(to_unit(np.reshape(gaps, (-1, 2)), hull), -1, 1))
    inner = np.ptp(angles[(angles.min(axis=1) > 0) & (angles.max(axis=1) < np.pi)], axis=1)
    return 2 * RESOLUTION / max(inner.min(initial=np.inf), EPS)


def lanczos(action: Any, start: np.ndarray, steps: int) -> Ritz:
    """Estimate eigenvalues of a Hermitian operator from its products with ``start``.

    Orthogonality is not restored: its loss only repeats values.
    """
    vector, previous, coupling = start, np.zeros_like(start), 0.0
    diagonal, couplings = [], []
    for step in range(1, steps + 1):
        image = action @ vector - coupling * previous
        diagonal.append(np.vdot(vector, image).real)
        image -= diagonal[-1] * vector
        couplings.append(coupling := float(np.linalg.norm(image)))
        if coupling < _CONVERGED or step in (32, 128, steps):
            values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, couplings[:-1])
            found = _ritz(values, vectors, coupling, len(start))
            if found.complete:
                break
        vector, previous = image / coupling, vector
    return found


def arnoldi(action: Any, start: np.ndarray, steps: int, *, hermitian: bool) -> Ritz:
    """Estimate eigenvalues of a normal operator, or of one that is Hermitian within its error."""
    basis = np.empty((steps + 1, len(start)), dtype=complex)
    basis[0], hessenberg = start, np.zeros((steps + 1, steps), dtype=complex)
    for count in range(1, steps + 1):
        image = action @ basis[count - 1]
        for _ in range(2):
            overlaps = (basis[:count] @ image.conj()).conj()
            image = image - overlaps @ basis[:count]
            hessenberg[:count, count - 1] += overlaps
        hessenberg[count, count - 1] = coupling = np.linalg.norm(image)
        if coupling < _CONVERGED:
            break
        basis[count] = image / coupling
    square = hessenberg[:count, :count]
    values, vectors = (
        np.linalg.eigh((square + square.conj().T) / 2) if hermitian else np.linalg.eig(square)
    )
    found = _ritz(values, vectors, float(coupling), len(start))
    return found._replace(hessenberg=hessenberg[: count + 1, :count])


def _ritz(values: np.ndarray, vectors: np.ndarray, coupling: float, size: int) -> Ritz:
    residuals = coupling * np.abs(vectors[-1])
    converged = residuals <= _CONVERGED
    # Each eigenvector has a weight of about 1/size in a random vector.
    if np.sum(np.abs(vectors[0, ~converged]) ** 2) < 1e-8 / size:
        return Ritz(values[converged], residuals[converged], True)
    return Ritz(values, residuals, False)
