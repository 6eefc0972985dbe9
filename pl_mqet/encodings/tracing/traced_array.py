"""Diagonals and dense matrices whose entries are traced."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.matrices import DenseAction, DiagonalAction
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operators.matrices import DenseMatrix, DiagonalMatrix
from pl_mqet.encodings.operators.rectangular import Rectangular
from pl_mqet.encodings.padding import Padding, padding_for
from pl_mqet.encodings.tracing.ladder import (
    floor_beside,
    require_below,
    require_readable,
    rung_above,
)
from pl_mqet.gates.traced import flag_steps, leaf
from pl_mqet.support.numbers import precision_of, qubits_for
from pl_mqet.support.tracers import (
    frozen,
    is_complex,
    is_traced,
    library,
    like,
    nan_unless,
    scan,
    scattered,
    times,
)

# Enough steps for a square root within 1e-9 of its bound, where the values are hidden.
_MOST_STEPS = 32


@dataclass(frozen=True, eq=False)
class TracedArray(Source):
    """A diagonal, or a matrix of any shape.

    Attributes:
        bound: The user's bound on its norm. Without it, the present values give one.
        symmetrised: Whether it is a Hermitian part, and so Hermitian at all values.
        whole: The norm of the operator that it is a part of.
        least_norm: A transform raises its bound to this, where rounding would hide the slope of
            ``f`` on a narrower range.
    """

    values: Any
    bound: float | None
    name: str
    symmetrised: bool = False
    whole: float = 0.0
    least_norm: float = 0.0

    is_traced = True

    @property
    def size(self) -> int:
        """Its rows or its columns, whichever are more."""
        return max(self.values.shape)

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        """The wires that hold its rows and its columns."""
        return max(qubits_for(self.size), 1)

    @property
    def precision(self) -> float:  # type: ignore[override]
        """The relative spacing of the number type of its entries."""
        return precision_of(self._present)

    @property
    def padding(self) -> Padding:
        """Its rows and columns, if they do not fill its wires."""
        return padding_for(self.values.shape[0], self.values.shape[-1], self.num_qubits)

    @cached_property
    def is_real(self) -> bool:
        """Whether the type of its entries is real, so that they stay so."""
        return not is_complex(self.values)

    @property
    def is_traced_matrix(self) -> bool:
        """Whether it is a matrix, and not a diagonal."""
        return not self._is_diagonal

    def with_least_norm(self, least_norm: float) -> TracedArray:
        """The array with its bound raised to ``least_norm``, unless the user gave that bound."""
        return replace(self, least_norm=least_norm) if least_norm > self.least_norm else self

    @cached_property
    def _present(self) -> Any:
        return frozen(self.values)

    @property
    def _is_diagonal(self) -> bool:
        return self.values.ndim == 1

    @property
    def _is_square(self) -> bool:
        return self.values.shape[0] == self.values.shape[-1]

    @property
    def _is_hermitian(self) -> bool:
        return self.symmetrised or (self._is_diagonal and not is_complex(self.values))

    @cached_property
    def _constant(self) -> Source:
        constructor = (
            "BlockEncoding.from_diagonal" if self._is_diagonal else "BlockEncoding.from_matrix"
        )
        values = require_readable(self._present, self.name, constructor)
        if self._is_diagonal:
            return DiagonalMatrix(values, self.precision)
        square = DenseMatrix(
            np.pad(values, [(0, self.size - n) for n in values.shape]), self.precision
        )
        return square if self._is_square else Rectangular(square, *values.shape)

    @cached_property
    def norm(self) -> float:
        """A constant that is above its norm."""
        if self.bound is None:
            norm = self._constant.norm
            return float(
                rung_above(max(norm, floor_beside(max(norm, self.whole)), self.least_norm))
            )
        if not is_traced(self._present):
            require_below(self._constant.norm, self.bound, self.name)
        return self.bound

    def content(self) -> tuple[object, ...]:
        """Its shape and its bound. No check is kept under this, as none is made on it."""
        return tuple(self.values.shape), self.norm

    def centre(self) -> complex:
        """About the middle of its range, but the same at nearby values."""
        if self.bound is not None:
            return 0j
        step = floor_beside(self._constant.centred.norm or self._constant.norm)
        centre = complex(step * np.round(self._constant.centre() / step))
        return centre if is_complex(self.values) else complex(centre.real)

    def shifted(self, centre: complex) -> TracedArray:
        """The array minus ``centre`` times the identity."""
        identity = np.ones(self.size) if self._is_diagonal else np.eye(self.size)
        shift = (centre if centre.imag else centre.real) * identity
        whole = self._constant.centred.norm or self._constant.norm
        return replace(self, values=self.values - like(shift, self.values), whole=whole)

    def parts(self) -> tuple[Source, Source] | None:
        """The Hermitian ``A`` and ``B`` of ``A + iB``."""
        if not self._is_square:
            return None
        if self._is_hermitian:
            return self, DiagonalMatrix(np.zeros(self.size))
        xp = library(self.values)
        if self._is_diagonal:
            halves = xp.real(self.values), xp.imag(self.values)
        else:
            mirror = xp.conj(self.values.T)
            halves = (self.values + mirror) / 2, (self.values - mirror) * -0.5j
        whole = 0.0 if self.bound else self._constant.centred.norm
        real, imaginary = (replace(self, values=x, symmetrised=True, whole=whole) for x in halves)
        return real, imaginary

    def at_present(self) -> Source | None:
        """The constant array of its present values, unless ``jit`` hides them."""
        return None if is_traced(self._present) else self._constant

    def at_random(self) -> Source | None:
        """A random diagonal; but no matrix, as the user's code may give that any structure."""
        if not self._is_diagonal:
            return None
        real, imaginary = np.random.default_rng(0).normal(size=(2, self.size))
        return DiagonalMatrix(real + 1j * imaginary * is_complex(self.values))

    def action(self) -> Action:
        """The product with the padded array. As in gates, hidden values past a bound give NaN."""
        full = 2**self.num_qubits
        padded = scattered(self.values, range(self.values.shape[-1]), full)
        if not self._is_diagonal:
            padded = scattered(padded.T, range(padded.shape[0]), full).T
        if is_traced(self._present):
            order = np.inf if self._is_diagonal else 2
            size = library(self._present).linalg.norm(self._present, order)
            padded = nan_unless(size < self.norm, padded)
        return (
            DiagonalAction(padded) if self._is_diagonal else DenseAction(padded, self._is_hermitian)
        )

    def _encode(self) -> Encoded:
        """One multiplexed rotation, or a dilation."""
        layout, system, full = Layout(self.num_qubits), range(self.num_qubits), 2**self.num_qubits
        (flag,), unit = layout.new(1), self.values / self.norm
        unit = scattered(unit, range(unit.shape[-1]), full)
        if self._is_diagonal:
            if is_traced(self._present):
                unit = nan_unless((abs(frozen(unit)) < 1).all(), unit)
            steps = flag_steps(system, flag, unit, range(full))
        else:
            unit = scattered(unit.T, range(unit.shape[0]), full).T
            steps = [leaf("Matrix", self._dilation(unit)).on(flag, *system)]
        return layout.finish(
            "Matrix",
            steps,
            alpha=self.norm,
            self_inverse=self._is_hermitian,
            padding=self.padding,
            source=self,
        )

    def _dilation(self, unit: Any) -> Any:
        xp, mirror = library(unit), library(unit).conj(unit.T)
        count = _MOST_STEPS
        if not is_traced(self._present):
            count = 7 - int(math.log(1 - (self._constant.norm / self.norm) ** 2, 2.25))
        upper = _root_of_complement(times(unit, mirror), count)
        lower = upper if self._is_hermitian else _root_of_complement(times(mirror, unit), count)
        rows = xp.concatenate([unit, upper], 1), xp.concatenate([lower, -mirror], 1)
        return xp.concatenate(rows, 0) + 0j


def _root_of_complement(gram: Any, count: int) -> Any:
    """``√(I − gram)`` by Newton–Schulz steps, since ``eigh`` has no gradient at equal values."""
    identity = like(np.eye(len(gram)), gram) + 0 * gram
    (root, _), defects = scan(_newton_schulz, (identity - gram, identity), count)
    # Past the bound, or too close to it, the iteration does not settle.
    return nan_unless(frozen(defects[-1]) < math.sqrt(precision_of(frozen(gram))), root)


def _newton_schulz(pair: tuple[Any, Any], _: None) -> tuple[tuple[Any, Any], Any]:
    root, inverse = pair
    defect = like(np.eye(len(root)), root) - times(inverse, root)
    step = root + times(root, defect) / 2, inverse + times(defect, inverse) / 2
    return step, abs(frozen(defect)).max()
