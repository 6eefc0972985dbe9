"""The numbered wires on which a larger circuit is assembled from encodings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Circuit, Composite, Step, Wire, count_calls, localise
from pl_mqet.gates.primitives import X
from pl_mqet.support.numbers import EPS


class Oracle(NamedTuple):
    """A call to an operand's circuit, and the ancillas that the layout gave it."""

    call: Step
    ancillas: tuple[int, ...]


class Layout:
    """Numbers wires for one circuit: the system's from zero, then ancillas as they are needed."""

    def __init__(self, num_system: int) -> None:
        self.num_system = num_system
        self.precision = EPS
        self.promised = False
        self.preferred_labels: list[Wire | None] = []

    @property
    def width(self) -> int:
        """The number of wires so far."""
        return self.num_system + len(self.preferred_labels)

    def new(self, count: int, labels: Sequence[Wire] = ()) -> tuple[int, ...]:
        """Add ``count`` ancillas. The last ``len(labels)`` keep those labels if they are free."""
        start = self.width
        self.preferred_labels += ([None] * count + list(labels))[len(labels) :]
        return tuple(range(start, start + count))

    def place(self, entry: Operand) -> Oracle:
        """Give an input ancillas of its own."""
        return self.place_sharing([entry])[0]

    def place_sharing(self, entries: Sequence[Operand]) -> list[Oracle]:
        """Give inputs one set of ancillas, which must be zero whenever one of them is called."""
        if not entries:
            return []
        widest = max(entries, key=lambda entry: entry.encoded.num_ancillas)
        pool = self.new(widest.encoded.num_ancillas, widest.ancilla_labels)
        oracles = []
        for entry in entries:
            self.precision = max(self.precision, entry.encoded.precision)
            self.promised |= entry.encoded.promised_self_inverse
            ancillas = pool[len(pool) - entry.encoded.num_ancillas :]
            oracles.append(Oracle(entry.encoded.circuit.on(*ancillas, *entry.positions), ancillas))
        return oracles

    def zero_block(self) -> list[Step]:
        """Steps that encode the zero operator."""
        return [X.on(*self.new(1))]

    def finish(
        self,
        label: str,
        steps: Sequence[Step],
        callees: Sequence[Sequence[Circuit]] = (),
        **fields: Any,
    ) -> Encoded:
        """The encoding that ``steps`` make. Each entry of ``callees`` is counted in ``queries``."""
        width = self.width
        order = [*range(self.num_system, width), *range(self.num_system)]
        precision = max(self.precision, getattr(fields.get("source"), "precision", 0.0))
        circuit = Composite(label, width, localise(steps, order))
        fields.setdefault("queries", tuple(count_calls(circuit, forms) for forms in callees))
        fields.setdefault(
            "promised_self_inverse", self.promised and fields.get("self_inverse", False)
        )
        return Encoded(circuit, self.num_system, precision=precision, **fields)
