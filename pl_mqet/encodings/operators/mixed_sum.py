"""Sums that hold other terms beside Pauli words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import summed
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.gates.opaque import Opaque


class MixedSum(Source):
    """Pauli words plus other encoded terms; ``symbolic`` is the whole in Pauli words, if known."""

    def __init__(
        self,
        paulis: PauliSum,
        others: Sequence[tuple[complex, Operand]],
        symbolic: PauliSum | None,
        originals: Sequence[Opaque | None],
    ) -> None:
        self.originals = originals
        self.paulis, self.others, self.symbolic = paulis, tuple(others), symbolic
        self.num_qubits = paulis.num_qubits
        self.precision = max(paulis.precision, *(entry.encoded.precision for _, entry in others))

    @property
    def norm(self) -> float:
        """The sum of the terms' weights."""
        return self.paulis.norm + sum(abs(c) * entry.encoded.alpha for c, entry in self.others)

    @property
    def pauli_words(self) -> PauliSum | None:
        """The whole sum in Pauli words, if each of the other terms has such a form."""
        return self.symbolic

    def content(self) -> tuple[object, ...]:
        """The words, and each other term with its weight."""
        return self.paulis.content(), [(c, entry.fingerprint) for c, entry in self.others]

    def centre(self) -> complex:
        """The identity's coefficient."""
        return self.paulis.centre()

    def shifted(self, centre: complex) -> Self:
        """The sum minus ``centre`` times the identity."""
        symbolic = self.symbolic.shifted(centre) if self.symbolic else None
        return type(self)(self.paulis.shifted(centre), self.others, symbolic, self.originals)

    def action(self) -> Action:
        """The product with the Pauli words, plus the action of each other term's encoding."""
        width = self.num_qubits
        others = [(c * entry.encoded.alpha, entry.action_on(width)) for c, entry in self.others]
        return summed([(1, self.paulis.action()), *others], width)

    def _encode(self) -> Encoded:
        """Prepare the weights, select a term, and unprepare."""
        encoded = self.paulis.encode_with(self.others, self.originals)
        return replace(encoded, source=self, precision=self.precision)
