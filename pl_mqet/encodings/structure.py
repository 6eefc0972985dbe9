"""The questions that an explicit operator answers about its structure.

The checks and the search ask these, and never test for a class. Every default is the cautious
answer, so a new kind of operator is correct without any of them, and cheaper with each.
"""

from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

_MAX_INSPECTED_QUBITS = 18
"""A larger operator is not written out merely to learn whether its entries are real."""


class Eigenbasis(Enum):
    """An orthonormal basis that diagonalises every operator of some kind."""

    COMPUTATIONAL = "diagonal matrices"
    FOURIER = "circulant matrices"

    def coordinates(self, columns: np.ndarray) -> np.ndarray:
        """The columns in this basis, with a row for each of the operator's ``eigenvalues()``."""
        if self is Eigenbasis.FOURIER:
            return np.fft.ifft(columns, axis=0, norm="ortho")
        return columns


class Structure:
    """What is known of an explicit operator without building its circuit."""

    num_qubits: int

    is_traced = False
    """Whether its numbers are variables, so that nothing may rest on their present values."""

    is_dense = False
    """Whether it is encoded by one constant dense gate, on its wires and one ancilla."""

    eigenbasis: Eigenbasis | None = None
    """The basis that diagonalises it, if its form alone tells that."""

    @property
    def is_normal(self) -> bool:
        """Whether its form alone shows that it commutes with its adjoint."""
        return self.eigenbasis is not None

    @cached_property
    def is_real(self) -> bool:
        """Whether its entries are known to be real, whatever any traced values are."""
        matrix = self.matrix() if self.num_qubits <= _MAX_INSPECTED_QUBITS else None
        if matrix is None:
            return False
        return not np.imag(matrix.data if scipy.sparse.issparse(matrix) else matrix).any()

    @property
    def is_traced_matrix(self) -> bool:
        """Whether it is a whole matrix of traced entries.

        The user's code may give that a structure which cannot be seen here, such as a fixed rank.
        """
        return False

    @property
    def surely_has_ancillas(self) -> bool:
        """Whether its encoding is known to have an ancilla, before that is built."""
        return False

    @property
    def eigenvalues_are_costly(self) -> bool:
        """Whether ``eigenvalues()`` takes so long that only a domain to check is worth it."""
        return False

    @property
    def pauli_words(self) -> Any:
        """The operator as a ``PauliSum``, if it is known as one. That is checked at any size."""
        return None

    def matrix(self) -> Any:
        """The padded operator as a dense or sparse array, if that is cheap."""
        return None

    def eigenvalues(self) -> np.ndarray | None:
        """Its spectrum, if that is at hand."""
        return None
