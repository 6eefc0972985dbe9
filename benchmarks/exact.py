"""Inputs and exact answers from NumPy and SciPy alone: nothing here imports the package."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from numpy.random import Generator

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def norm(array: np.ndarray) -> float:
    """The operator norm of a matrix, or the length of a vector."""
    return float(np.linalg.norm(array, 2))


def gaussian(rng: Generator, *shape: int) -> np.ndarray:
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_state(rng: Generator, size: int) -> np.ndarray:
    state = gaussian(rng, size)
    return state / norm(state)


def random_unitary(rng: Generator, size: int) -> np.ndarray:
    return np.linalg.qr(gaussian(rng, size, size))[0]


def with_spectrum(basis: np.ndarray, values: Any) -> np.ndarray:
    return (basis * np.asarray(values)) @ basis.conj().T


def pauli_matrix(terms: Mapping[str, complex]) -> np.ndarray:
    """The matrix of ``{"XZ": 0.5, ...}``."""
    return sum(c * reduce(np.kron, (PAULI[p] for p in word)) for word, c in terms.items())


def circulant(bands: Mapping[int, complex], size: int) -> np.ndarray:
    return sum(value * np.roll(np.eye(size), offset, axis=1) for offset, value in bands.items())


def dilation(rng: Generator, block: np.ndarray, *, scrambled: bool = True) -> np.ndarray:
    """A unitary around ``block``. Scrambled, it is not self-inverse and commutes with no other."""
    left, values, right = np.linalg.svd(block)
    rest = np.sqrt(np.clip(1 - values**2, 0, None))
    upper, lower = with_spectrum(left, rest), with_spectrum(right.conj().T, rest)
    unitary = np.block([[block, upper], [lower, -block.conj().T]]).astype(complex)
    if scrambled:
        size = len(block)
        unitary[size:] = random_unitary(rng, size) @ unitary[size:]
        unitary[:, size:] = unitary[:, size:] @ random_unitary(rng, size)
    return unitary


def _common_basis(matrices: np.ndarray) -> np.ndarray:
    """The best of several random Hermitian combinations: one may be degenerate by accident."""
    rng = np.random.default_rng(0)

    def candidate() -> np.ndarray:
        mixture = np.tensordot(gaussian(rng, len(matrices)), matrices, 1)
        return scipy.linalg.eigh(mixture + mixture.conj().T, driver="ev")[1]

    def residual(basis: np.ndarray) -> float:
        rotated = basis.conj().T @ matrices @ basis
        return float(np.abs(rotated * (1 - np.eye(len(basis)))).max())

    return min((candidate() for _ in range(8)), key=residual)


def joint_spectra(matrices: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Common eigenvectors of commuting normal matrices, and the eigenvalues of each.

    Matrices in single precision only split the eigenspaces of the others, which they would blur;
    unless one basis diagonalises them all, as when the others are nearly multiples of the identity.
    """
    scaled = np.array([m.astype(complex) / (np.abs(m).max() or 1) for m in matrices])
    rough = np.array([m.dtype in (np.float32, np.complex64) for m in matrices])
    basis = _common_basis(scaled)
    off_diagonal = (basis.conj().T @ scaled @ basis) * (1 - np.eye(len(basis)))
    if rough.any() and not rough.all() and np.abs(off_diagonal).max() > 1e-13:
        basis = _common_basis(scaled[~rough])
        values = np.diagonal(basis.conj().T @ scaled[~rough] @ basis, axis1=1, axis2=2)
        alike = np.abs(values[:, :, None] - values[:, None]).max(axis=0) < 1e-12
        for columns in np.unique(alike, axis=0):
            space = basis[:, columns]
            basis[:, columns] = space @ _common_basis(space.conj().T @ scaled[rough] @ space)
    # A steep function magnifies the last digit of an eigenvalue.
    precise = basis.astype(np.clongdouble)
    precise /= np.linalg.norm(precise, axis=0)
    return basis, [np.diagonal(precise.conj().T @ m @ precise).astype(complex) for m in matrices]


def function_of_hermitian(f: Callable[..., Any], matrices: Sequence[np.ndarray]) -> np.ndarray:
    basis, spectra = joint_spectra(matrices)
    return with_spectrum(basis, [f(*point) for point in np.real(spectra).T])


def function_of_normal(f: Callable[..., Any], matrix: np.ndarray) -> np.ndarray:
    basis, (spectrum,) = joint_spectra([matrix])
    return with_spectrum(basis, [f(z) for z in spectrum])


def function_of_singular_values(f: Callable[..., Any], matrix: np.ndarray, odd: bool) -> np.ndarray:
    """A singular value below 1e-3 of the largest counts as zero."""
    left, values, right = np.linalg.svd(matrix)
    values = values[values > 1e-3 * values[0]]
    if odd:
        return (left[:, : len(values)] * [f(value) for value in values]) @ right[: len(values)]
    return with_spectrum(
        right.conj().T, [f(s) for s in np.pad(values, (0, len(right) - len(values)))]
    )


def small_exponential(matrix: np.ndarray) -> np.ndarray:
    """By Taylor series, for a norm of a few units, where ``scipy.linalg.expm`` can lose digits."""
    total = identity = np.eye(len(matrix))
    for order in range(40, 0, -1):
        total = identity + matrix @ total / order
    return total


def on_wires(matrix: np.ndarray, own: Sequence[Hashable], wires: Sequence[Hashable]) -> np.ndarray:
    """A matrix on the wires ``own``, as one on ``wires``: reordered, and idle on the others."""
    if list(own) == list(wires):
        return matrix
    order = [*own, *(wire for wire in wires if wire not in own)]
    count = len(order)
    whole = np.kron(matrix, np.eye(2 ** (count - len(own)))).reshape([2] * 2 * count)
    axes = [order.index(wire) for wire in wires]
    return whole.transpose(axes + [count + axis for axis in axes]).reshape(2**count, 2**count)


def function_by_sectors(f: Callable[..., Any], matrix: Any, charges: np.ndarray) -> Any:
    """``f(H, Q)`` as a SciPy operator, for a sparse ``H`` and the diagonal of a conserved ``Q``."""

    def multiply(vector: np.ndarray) -> np.ndarray:
        image = np.zeros(len(vector), complex)
        for charge in np.unique(charges):
            rows = np.flatnonzero(charges == charge)
            energies, basis = scipy.linalg.eigh(matrix[rows][:, rows].toarray())
            image[rows] = basis @ (f(energies, charge) * (basis.conj().T @ vector[rows]))
        return image

    return scipy.sparse.linalg.LinearOperator(matrix.shape, multiply, dtype=complex)


def cosine(matrix: Any) -> Any:
    """The cosine of a sparse matrix, as a SciPy operator."""

    def multiply(vector: np.ndarray) -> np.ndarray:
        turned = (scipy.sparse.linalg.expm_multiply(i * matrix, vector) for i in (1j, -1j))
        return sum(turned) / 2

    return scipy.sparse.linalg.LinearOperator(matrix.shape, multiply, dtype=complex)
