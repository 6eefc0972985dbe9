"""What is known of an operator besides its circuit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from pl_mqet.encodings.encoded import DOUBLE_PRECISION, Encoded, Padding


class Source(ABC):
    """An explicit operator, which can be shifted, split, checked and encoded."""

    num_qubits: int
    size: Any = None
    """The rows of an operator that was given as a matrix."""
    precision: float = DOUBLE_PRECISION
    """The relative spacing of the numbers in which the user gave it."""

    @property
    def padding(self) -> Padding:
        """Its original size, if that is not a power of two."""
        if self.size in (None, 2**self.num_qubits):
            return ()
        return ((tuple(range(self.num_qubits)), self.size),)

    @property
    @abstractmethod
    def norm(self) -> float:
        """A bound on its norm: the alpha of its encoding, or 0 for the zero operator."""

    @abstractmethod
    def centre(self) -> complex:
        """The middle of its known range."""

    @abstractmethod
    def shifted(self, centre: complex) -> Self:
        """The operator minus ``centre`` times the identity."""

    @abstractmethod
    def encode(self) -> Encoded:
        """Its block-encoding."""

    def adjoint(self) -> Source | None:
        """Its adjoint, if that is as explicit."""
        return None

    def parts(self) -> tuple[Source, Source] | None:
        """The Hermitian ``A`` and ``B`` of ``A + iB``, if they are as explicit."""
        return None

    def moved(self, positions: Sequence[int], num_qubits: int) -> Source | None:
        """The operator on ``positions`` of a larger or reordered system, if that is as explicit."""
        return None

    def apply(self, columns: np.ndarray) -> np.ndarray | None:
        """The padded operator times ``columns``, if that takes no simulation."""
        return None

    def eigenvalues(self) -> np.ndarray | None:
        """Its spectrum, if that is at hand."""
        return None


def precision_of(values: np.ndarray) -> float:
    """The relative spacing of an array's type, and at least that of a double."""
    inexact = np.issubdtype(values.dtype, np.inexact)
    return max(float(np.finfo(values.dtype).eps), DOUBLE_PRECISION) if inexact else DOUBLE_PRECISION
