"""Inputs and exact answers from NumPy and SciPy alone."""

import numpy as np
import scipy.linalg
from scipy.stats import unitary_group

PAULI = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}


def pauli_matrix(terms):
    """The matrix of {"XZ": 0.5, ...}."""
    total = 0
    for word, weight in terms.items():
        matrix = np.eye(1)
        for letter in word:
            matrix = np.kron(matrix, PAULI[letter])
        total = total + weight * matrix
    return total


def random_unitary(size, seed=0):
    return unitary_group.rvs(size, random_state=seed) if size > 1 else np.eye(1)


def with_spectrum(values, seed=0):
    """Matrices of one size and seed share their eigenvectors."""
    basis = random_unitary(len(values), seed)
    return (basis * np.asarray(values)) @ basis.conj().T


def function_of(f, *spectra, seed=0):
    return with_spectrum([f(*point) for point in zip(*spectra, strict=True)], seed)


def random_state(size, seed=0):
    state = np.random.default_rng(seed).normal(size=(size, 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def dilation(block):
    left, values, right = np.linalg.svd(block)
    rest = np.sqrt(np.clip(1 - values**2, 0, None))
    upper = (left * rest) @ left.conj().T
    lower = (right.conj().T * rest) @ right
    return np.block([[block, upper], [lower, -block.conj().T]])


def scrambled_dilation(block, seed=0):
    """A dilation that is not self-inverse and commutes with no other."""
    identity = np.eye(len(block))
    left = scipy.linalg.block_diag(identity, random_unitary(len(block), 100 + seed))
    right = scipy.linalg.block_diag(identity, random_unitary(len(block), 200 + seed))
    return left @ dilation(block) @ right


def distance(actual, expected):
    return np.linalg.norm(np.asarray(actual) - expected, 2)
