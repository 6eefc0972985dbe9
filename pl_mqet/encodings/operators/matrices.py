"""Dense and diagonal matrices, encoded at their spectral norm with one ancilla."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse

from pl_mqet.actions.matrices import DenseAction, DiagonalAction
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.diagonals import Diagonals
from pl_mqet.encodings.operators.stencil import diagonals_of
from pl_mqet.encodings.structure import Eigenbasis
from pl_mqet.gates.circuit import Step
from pl_mqet.gates.primitives import Multiplexer, Z, phases_on
from pl_mqet.gates.shown import Dilation
from pl_mqet.gates.unitary import dilation
from pl_mqet.support.cache import cached
from pl_mqet.support.numbers import EPS, qubits_for

LEAST_SPARSE_SIZE = 32
"""A smaller matrix keeps its dilation, which has one ancilla and is quick to simulate."""

_MOST_DIAGONALS = 32
"""A matrix with more diagonals than this is not tried in sparse form."""

_MOST_FREE_ROWS = 256
"""Up to this size, the eigenvalues of a matrix that is not Hermitian take negligible time."""


class _ArraySource(Source):
    """An operator held in one array, whose first axis has the operator's size."""

    def __init__(self, values: np.ndarray, precision: float = EPS) -> None:
        if (largest := np.abs(values).max()) and not np.array_equal(values, values.conj().T):
            unit = values / largest
            # Hermitian but for rounding, as `V @ D @ V†` is: it should be encoded as Hermitian.
            if np.linalg.norm(unit - unit.conj().T) <= 8 * EPS * np.linalg.norm(unit):
                values = values / 2 + values.conj().T / 2
        self.values = values if values.imag.any() else values.real
        self.precision = precision
        self.size = len(values)
        self.num_qubits = max(qubits_for(len(values)), 1)

    @cached_property
    def hermitian(self) -> bool:
        return np.array_equal(self.values, self.values.conj().T)

    def content(self) -> tuple[object, ...]:
        return (self.values,)

    def adjoint(self) -> Self:
        return type(self)(self.values.conj().T, self.precision)

    @cached_property
    def _parts(self) -> tuple[Self, Self]:
        half, mirror = self.values / 2, self.values.conj().T / 2
        real = self if self.hermitian else type(self)(half + mirror, self.precision)
        return real, type(self)(-1j * (half - mirror), self.precision)

    def centre(self) -> complex:
        spectra = [np.asarray(part.eigenvalues()) for part in self._parts]
        return complex(*(values.min() / 2 + values.max() / 2 for values in spectra))

    @property
    def surely_has_ancillas(self) -> bool:
        return True

    def cheaper_form(self) -> Source:
        """The matrix by its diagonals, if it is large and that takes fewer CNOTs × alpha."""
        if self.size < LEAST_SPARSE_SIZE:
            return self
        if self.values.ndim == 1:
            matrix = scipy.sparse.csr_array(scipy.sparse.diags_array(self.values))
        elif np.count_nonzero(self.values) <= _MOST_DIAGONALS * self.size:
            matrix = scipy.sparse.csr_array(self.values)
        else:
            return self
        if len(diagonals_of(matrix)) > _MOST_DIAGONALS:
            return self
        sparse = Diagonals(matrix, self.precision)
        return sparse if _cnots_times_alpha(sparse) < _cnots_times_alpha(self) else self

    def _padded(self, scale: float) -> np.ndarray:
        return np.pad(self.values / scale, (0, 2**self.num_qubits - len(self.values)))

    def _steps(self, ancilla: int, alpha: float) -> list[Step]:
        raise NotImplementedError

    def _encode(self) -> Encoded:
        return self.encode_at(self.norm or 1.0)

    def encode_at(self, alpha: float) -> Encoded:
        """The encoding with a given ``alpha``, which is at least the norm."""
        layout = Layout(self.num_qubits)
        steps = self._steps(layout.new(1)[0], alpha)
        return layout.finish(
            "Matrix",
            steps,
            alpha=alpha,
            self_inverse=self.hermitian,
            padding=self.padding,
            source=self,
        )


def _cnots_times_alpha(source: Source) -> float:
    """What a transform's gates grow with: a call's CNOTs, times the alpha that sets the calls."""
    centred = Operand(source).centred()
    return centred.cnots_of_a_call() * centred.radius


@cached(2**24)
def _spectral_norm(matrix: np.ndarray) -> float:
    return float(np.linalg.norm(matrix, 2))


@cached(2**24)
def _eigenvalues_of(matrix: np.ndarray, hermitian: bool) -> np.ndarray:
    return (np.linalg.eigvalsh if hermitian else np.linalg.eigvals)(matrix)


class DenseMatrix(_ArraySource):
    """A square matrix, encoded by its unitary dilation."""

    is_dense = True

    @cached_property
    def norm(self) -> float:
        """The spectral norm."""
        if self.hermitian:
            return float(np.abs(self.eigenvalues()).max())
        return _spectral_norm(self.values)

    def matrix(self) -> np.ndarray:
        """The padded matrix."""
        return self._padded(1.0)

    def action(self) -> DenseAction:
        """The product with the padded matrix."""
        return DenseAction(self.matrix() if self.padding else self.values, self.hermitian)

    @property
    def eigenvalues_are_costly(self) -> bool:
        """Whether it is large and not Hermitian. A Hermitian one needs them for its norm anyway."""
        return not self.hermitian and self.size > _MOST_FREE_ROWS

    def eigenvalues(self) -> np.ndarray:
        """The spectrum."""
        return self._eigenvalues

    @cached_property
    def _eigenvalues(self) -> np.ndarray:
        if not self.values.any():
            return np.zeros(len(self.values))
        return _eigenvalues_of(self.values, self.hermitian)

    def shifted(self, centre: complex) -> Self:
        """The matrix minus ``centre`` times the identity."""
        rest = type(self)(self.values - centre * np.eye(len(self.values)), self.precision)
        if self.hermitian and not centre.imag:
            values = self.eigenvalues() - centre.real
            # Far from zero the old eigenvalues have too few digits left to give the new norm.
            if abs(centre) <= 2 * np.abs(values).max():
                rest._eigenvalues = values
        return rest

    def _steps(self, ancilla: int, alpha: float) -> list[Step]:
        return [Dilation(dilation(self._padded(alpha))).on(ancilla, *range(self.num_qubits))]


class DiagonalMatrix(_ArraySource):
    """A diagonal, encoded by one multiplexed rotation."""

    eigenbasis = Eigenbasis.COMPUTATIONAL

    @property
    def norm(self) -> float:
        """The largest magnitude."""
        return float(np.abs(self.values).max())

    def eigenvalues(self) -> np.ndarray:
        """The spectrum, which is its entries."""
        return self.values

    def matrix(self) -> Any:
        """The padded matrix, in sparse form."""
        return scipy.sparse.diags_array(self._padded(1.0), format="csr")

    def action(self) -> DiagonalAction:
        """The product with the padded entries."""
        return DiagonalAction(self._padded(1.0))

    def shifted(self, centre: complex) -> Self:
        """The diagonal minus ``centre``."""
        return type(self)(self.values - centre, self.precision)

    def _steps(self, ancilla: int, alpha: float) -> list[Step]:
        entries, system = self._padded(alpha), range(self.num_qubits)
        cosines = entries if self.hermitian else np.abs(entries)
        rotate = Multiplexer("Y", 2 * np.arccos(np.clip(cosines, -1, 1))).on(*system, ancilla)
        if self.hermitian:
            # The Z makes each rotation a reflection, which is its own inverse.
            return [Z.on(ancilla), rotate]
        return [rotate, *phases_on(system, np.angle(entries))]
