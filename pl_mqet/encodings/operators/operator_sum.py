"""Linear combinations of operators that are each known explicitly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from pl_mqet.encodings.combination import weighted_sum
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import Padding, is_square, merge_padding

MOST_NESTED_SUMS = 100
"""A deeper sum of sums is a black box, since reading or pickling it would overflow the stack."""


class OperatorSum(Source):
    """``Σ weights[j] · entries[j]``, which is centred by centring each entry.

    Centring can cost an ancilla. A padded sum therefore has a centre only in its ``centrable``
    form, which a transform tries first, so that it can give way to a short ``ancilla_wires``.
    """

    always_centred = True

    def __init__(
        self, weights: Sequence[complex], entries: Sequence[Operand], qubits: int, has_centre: bool
    ) -> None:
        self._weights, self._entries, self.num_qubits = weights, entries, qubits
        self._has_centre = has_centre
        self.precision = max(entry.precision for entry in entries)
        self.depth = 1 + max(entry.source.depth for entry in entries if entry.source)

    @classmethod
    def of(cls, weights: Sequence[complex], entries: Sequence[Operand], qubits: int) -> Self | None:
        """The sum, if every entry is explicit, constant and square."""
        if all(e.is_known_exactly and is_square(e.padding) for e in entries):
            explicit = [Operand(e.source, positions=e.positions) for e in entries]
            total = cls(weights, explicit, qubits, not any(e.padding for e in entries))
            return total if total.depth <= MOST_NESTED_SUMS else None
        return None

    def centrable(self) -> Self:
        """The same sum, with a centre even if it is padded."""
        if self._has_centre:
            return self
        entries = [
            replace(e, source=e.source.centrable()) if isinstance(e.source, OperatorSum) else e
            for e in self._entries
        ]
        return type(self)(self._weights, entries, self.num_qubits, True)

    def cheaper_form(self) -> Self:
        """The sum with a centre, which narrows its range and so saves calls."""
        return self.centrable()

    @property
    def padding(self) -> Padding:
        """The entries' common padding. Centring changes padded rows, which no other row sees."""
        return merge_padding([(entry.padding, entry.positions) for entry in self._entries])

    @property
    def norm(self) -> float:
        """The sum of the terms' weights."""
        return sum(abs(c) * e.radius for c, e in zip(self._weights, self._entries, strict=True))

    @property
    def epsilon(self) -> float:
        """The weighted sum of the errors of the entries' encodings."""
        return sum(abs(c) * e.epsilon for c, e in zip(self._weights, self._entries, strict=True))

    def content(self) -> tuple[object, ...]:
        """The weights and the entries."""
        return list(self._weights), [entry.fingerprint for entry in self._entries]

    def centre(self) -> complex:
        """The weighted sum of the entries' centres."""
        if not self._has_centre:
            return 0j
        return sum(
            c * e.centred().centre for c, e in zip(self._weights, self._entries, strict=True)
        )

    def shifted(self, centre: complex) -> Self:
        """The sum of the centred entries."""
        entries = [replace(entry.centred(), centre=0j) for entry in self._entries]
        return type(self)(self._weights, entries, self.num_qubits, True)

    def _encode(self) -> Encoded:
        """Prepare the weights, select a term, and unprepare."""
        pairs = zip(self._weights, self._entries, strict=True)
        weights = [c if entry.radius else 0 for c, entry in pairs]
        encoded = weighted_sum(Layout(self.num_qubits), weights, self._entries, "Sum")
        return replace(encoded, source=self, precision=self.precision, queries=())
