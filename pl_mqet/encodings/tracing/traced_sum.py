"""Sums whose coefficients are traced.

PREPARE loads constant bounds ``w_j``, and a flag qubit is turned to ``h_j / w_j``. That is smooth
where a coefficient is zero, as the ``√|h_j|`` of ``qml.PrepSelPrep`` is not.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import SumAction, summed
from pl_mqet.actions.pauli_words import PauliAction
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.paulis import PauliSum, Word
from pl_mqet.encodings.padding import Padding, merge_padding
from pl_mqet.encodings.tracing.ladder import (
    floor_beside,
    require_below,
    require_readable,
    rung_above,
)
from pl_mqet.encodings.tracing.sparse_map import times_sparse
from pl_mqet.gates.circuit import group
from pl_mqet.gates.lcu import prepare_select_unprepare, select
from pl_mqet.gates.primitives import PauliString
from pl_mqet.gates.traced import flag_steps
from pl_mqet.support.numbers import precision_of, qubits_for
from pl_mqet.support.tracers import frozen, is_traced, like, nan_unless

Term = Word | Operand


@dataclass(frozen=True, eq=False)
class TracedSum(Source):
    """``Σ_j (variables @ slopes + constants)[j] · terms[j]``, for real ``variables``.

    Attributes:
        variables: Their values, along a last axis. A first axis is a batch, which shares bounds.
        bounds: The user's bound on each coefficient. Without it, the present values give one.
        name: The argument that it came from, for messages.
        least_norm: A transform raises its bound to this, where rounding would hide the slope of
            ``f`` on a narrower range.
    """

    variables: Any
    slopes: scipy.sparse.csc_array
    constants: np.ndarray
    terms: Sequence[Term]
    num_qubits: int
    bounds: np.ndarray | None
    name: str
    least_norm: float = 0.0

    is_traced = True

    @cached_property
    def _present(self) -> Any:
        return times_sparse(frozen(self.variables), self.slopes) + self.constants.copy()

    @cached_property
    def _sizes(self) -> Any:
        """The present size of each coefficient; in a batch, its largest."""
        return abs(self._present).reshape(-1, len(self.terms)).max(0)

    @cached_property
    def _varies(self) -> Any:
        return _has_entries(self.slopes) | (self.bounds is not None)

    @cached_property
    def _floor(self) -> float:
        sizes = require_readable(self._sizes, self.name, self._constructor)
        return floor_beside(sizes[[term != () for term in self.terms]].max(initial=0))

    @property
    def _constructor(self) -> str:
        return (
            "linear_combination" if self.name == "coefficients" else "BlockEncoding.from_operator"
        )

    @cached_property
    def _weights(self) -> np.ndarray:
        """What PREPARE loads: the bound of each coefficient that varies, and each other itself."""
        if self.bounds is not None:
            require_below(self._sizes, self.bounds, f"A coefficient of {self.name}")
            return self.bounds
        varying_alpha = self._varies @ np.array([entry.encoded.alpha for entry in self._entries])
        floor = max(self._floor, self.least_norm / (varying_alpha or 1.0))
        rungs = rung_above(np.maximum(self._sizes, floor))
        return np.where(self._varies, rungs, self.constants)

    @cached_property
    def _entries(self) -> list[Operand]:
        return [term if isinstance(term, Operand) else _word_entry(term) for term in self.terms]

    @property
    def precision(self) -> float:  # type: ignore[override]
        """The relative spacing of the number type of the variables."""
        return precision_of(frozen(self.variables))

    @property
    def padding(self) -> Padding:
        """The padding that the terms have in common."""
        return merge_padding([(entry.padding, entry.positions) for entry in self._entries])

    @cached_property
    def norm(self) -> float:
        """The sum of the terms' bounds."""
        return float(np.abs(self._weights) @ [entry.encoded.alpha for entry in self._entries])

    def with_least_norm(self, least_norm: float) -> TracedSum:
        """The sum with its bound raised to ``least_norm``, unless the user gave the bounds."""
        return replace(self, least_norm=least_norm) if least_norm > self.least_norm else self

    def content(self) -> tuple[object, ...]:
        """The terms and their bounds. No check is kept under this, as none is made on it."""
        return [getattr(term, "fingerprint", term) for term in self.terms], self._weights

    def centre(self) -> complex:
        """About the identity's coefficient, but the same at nearby values."""
        if () not in self.terms or self.bounds is not None:
            return 0j
        place = self.terms.index(())
        if not self._varies[place]:
            return complex(self.constants[place])
        return complex(self._floor * np.round(self._present[..., place].mean() / self._floor))

    def shifted(self, centre: complex) -> TracedSum:
        """The sum minus ``centre``, which is zero unless the identity is a term."""
        identity = np.array([term == () for term in self.terms])
        return self._with(self.slopes, self.constants - centre * identity)

    def _with(self, slopes: scipy.sparse.csc_array, constants: np.ndarray) -> Any:
        """The sum with other coefficients, and without the terms that they leave out."""
        slopes, constants = real_if_possible(slopes, constants)
        kept = np.flatnonzero(_has_entries(slopes) | (constants != 0)).tolist()
        if not kept:
            return PauliSum([], self.num_qubits)
        terms, bounds = (
            [self.terms[j] for j in kept],
            None if self.bounds is None else self.bounds[kept],
        )
        return replace(
            self, slopes=slopes[:, kept], constants=constants[kept], terms=terms, bounds=bounds
        )

    def parts(self) -> tuple[Source, Source] | None:
        """The Hermitian ``A`` and ``B`` of ``A + iB``, if every term is Hermitian."""
        if not all(entry.encoded.self_inverse for entry in self._entries):
            return None
        imaginary = self._with(self.slopes.imag, self.constants.imag)
        if not imaginary.is_traced:
            return self, imaginary
        return self._with(self.slopes.real, self.constants.real), imaginary

    def lone_term(self) -> Operand | None:
        """Its only term, if the traced values are all inside that, as in one gate."""
        (term, *others) = self.terms
        is_plain = not (others or self._varies[0]) and self.constants[0] == 1
        return term if is_plain and isinstance(term, Operand) else None

    def _in_words(self, coefficients: Any) -> PauliSum | None:
        if is_traced(coefficients) or any(isinstance(term, Operand) for term in self.terms):
            return None
        return PauliSum(zip(self.terms, coefficients, strict=True), self.num_qubits, self.precision)  # type: ignore[arg-type]

    def at_present(self) -> PauliSum | None:
        """The sum of Pauli words that it is now, unless it is a batch."""
        return self._in_words(self._present) if self._present.ndim == 1 else None

    def batch_members(self) -> list[PauliSum]:
        """The sums of Pauli words that a batch is now, if it is one and they can be read."""
        if self._present.ndim == 1 or is_traced(self._present):
            return []
        return [member for member in map(self._in_words, self._present) if member is not None]

    def at_random(self) -> PauliSum | None:
        """The sum of Pauli words at other values of the variables."""
        variables = np.random.default_rng(0).uniform(1, 2, self.slopes.shape[0])
        return self._in_words(variables @ self.slopes + self.constants)

    def _ratios(self, varying: np.ndarray) -> Any:
        """Each of the coefficients at these places, over its bound."""
        bounds = self._weights[varying].real
        moving = times_sparse(self.variables, self.slopes[:, varying])
        ratios = (moving + like(self.constants[varying], moving)) / like(bounds.copy(), moving)
        if is_traced(self._present):
            return nan_unless((abs(frozen(ratios)) < 1).all(), ratios)
        return ratios

    def action(self) -> Action:
        """The product with the sum. As in its gates, hidden values past their bounds give NaN."""
        moving = times_sparse(self.variables, self.slopes)
        values = moving + like(self.constants.copy(), moving)
        if is_traced(self._present):
            # A constant has no limit. Catalyst could not lower a mask of booleans here.
            limits = np.where(self._varies, np.abs(self._weights), np.inf)
            values = nan_unless((self._sizes < limits).all(), values)
        is_encoded = np.array([isinstance(term, Operand) for term in self.terms])
        width, parts = self.num_qubits, list[Action]()
        if (places := np.flatnonzero(~is_encoded)).size:
            words: Any = tuple(self.terms[j] for j in places.tolist())
            parts.append(PauliAction(width, words, values[..., places]))
        if (places := np.flatnonzero(is_encoded)).size:
            entries = [self._entries[j] for j in places]
            alphas = like(np.array([entry.encoded.alpha for entry in entries]), values)
            actions = tuple(entry.action_on(width) for entry in entries)
            parts.append(SumAction(width, values[..., places] * alphas, actions))
        return summed([(1, part) for part in parts], width)

    def _encode(self) -> Encoded:
        """Prepare the bounds, turn the flag, select a term, and unprepare."""
        layout, entries, weights = Layout(self.num_qubits), self._entries, self._weights
        index, (flag,) = layout.new(qubits_for(len(entries))), layout.new(1)
        calls = [oracle.call for oracle in layout.place_sharing(entries)]
        varying = np.flatnonzero(self._varies)
        middle = flag_steps(index, flag, self._ratios(varying), varying) if varying.size else []
        scaled = weights * [entry.encoded.alpha for entry in entries] + 0j
        real = self.slopes.dtype.kind != "c"
        return layout.finish(
            "Sum",
            prepare_select_unprepare(
                index, scaled, [*middle, group("Select", select(index, calls))]
            ),
            alpha=self.norm,
            epsilon=float(np.abs(weights) @ [entry.encoded.epsilon for entry in entries]),
            self_inverse=real and all(entry.encoded.self_inverse for entry in entries),
            padding=self.padding,
            source=None if any(entry.encoded.epsilon for entry in entries) else self,
        )


def members_of_batch(operands: Sequence[Operand]) -> Iterator[list[Operand]]:
    """The operands at their present values, once for each member of a batch of sums among them."""
    batches = [o.source.batch_members() if o.source else [] for o in operands]
    for place in range(min(map(len, filter(None, batches)), default=0)):
        yield [
            replace(operand, source=batch[place], given=None) if batch else operand.at_present()
            for operand, batch in zip(operands, batches, strict=True)
        ]


def real_if_possible(
    slopes: scipy.sparse.csc_array, constants: np.ndarray
) -> tuple[scipy.sparse.csc_array, np.ndarray]:
    """``slopes`` and ``constants`` in one type, real if it can be; and with no stored zero."""
    if slopes.data.imag.any() or constants.imag.any():
        slopes, constants = slopes.astype(complex), constants.astype(complex)
    else:
        slopes, constants = slopes.real.copy(), constants.real
    slopes.eliminate_zeros()
    return slopes, constants


def _has_entries(slopes: scipy.sparse.csc_array) -> np.ndarray:
    """For each column, whether it holds an entry."""
    return np.diff(slopes.indptr) > 0


def _word_entry(word: Word) -> Operand:
    encoded = Encoded(PauliString("".join(p for _, p in word)), len(word), self_inverse=True)
    return Operand(given=encoded, positions=tuple(position for position, _ in word))
