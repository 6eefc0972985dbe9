"""A block-encoding without wire labels, and the layout on which larger ones are assembled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pl_mqet.gates.circuit import Composite, Step, Wire, localise
from pl_mqet.gates.primitives import X
from pl_mqet.support.errors import InputError

if TYPE_CHECKING:
    from pl_mqet.encodings.source import Source

DOUBLE_PRECISION = float(np.finfo(float).eps)

Padding = tuple[tuple[tuple[int, ...], int], ...]
"""For each padded matrix, the positions of its system wires and its original size."""


@dataclass(frozen=True)
class Encoded:
    """A circuit on ancillas, then system, whose block times ``alpha`` is an operator."""

    circuit: Composite
    num_system: int
    alpha: float = 1.0
    epsilon: float = 0.0
    self_inverse: bool = False
    padding: Padding = ()
    precision: float = field(default=DOUBLE_PRECISION, compare=False)
    """The relative spacing of the coarsest numbers that it was made from."""
    source: Source | None = field(default=None, compare=False, repr=False)
    queries: tuple[int, ...] = field(default=(), compare=False)
    polynomial: Any = field(default=None, compare=False, repr=False)
    method: str | None = field(default=None, compare=False)

    @property
    def num_ancillas(self) -> int:
        """The wires that are not the system's."""
        return self.circuit.width - self.num_system

    def adjoint(self) -> Encoded:
        """The encoding of the adjoint operator."""
        source = self.source.adjoint() if self.source else None
        inverse: Any = self.circuit.inverse
        return replace(self, circuit=inverse, source=source, polynomial=None)

    def relabelled(self, label: str) -> Encoded:
        """The same encoding as a new circuit object, so that calls to it are counted apart."""
        return replace(self, circuit=Composite(label, self.circuit.width, self.circuit.steps))


class Input(NamedTuple):
    """An encoding, the system positions that it acts on, and the labels its ancillas came with."""

    encoded: Encoded
    positions: tuple[int, ...]
    labels: tuple[Wire, ...] = ()


class Oracle(NamedTuple):
    """An input that has been given its ancillas."""

    call: Step
    ancillas: tuple[int, ...]


class Layout:
    """Numbers wires for one circuit: the system's from zero, then ancillas as they are needed."""

    def __init__(self, num_system: int) -> None:
        self.num_system = num_system
        self.precision = DOUBLE_PRECISION
        self.wished_labels: list[Wire | None] = []

    def new(self, count: int, labels: Sequence[Wire] = ()) -> tuple[int, ...]:
        """Add ``count`` ancillas; the last of them wish for ``labels``."""
        start = self.num_system + len(self.wished_labels)
        self.wished_labels += ([None] * count + list(labels))[len(labels) :]
        return tuple(range(start, start + count))

    def place(self, entry: Input) -> Oracle:
        """Give an input ancillas of its own."""
        return self.place_sharing([entry])[0]

    def place_sharing(self, entries: Sequence[Input]) -> list[Oracle]:
        """Give inputs the same ancillas, for circuits in which each finds them zero."""
        if not entries:
            return []
        widest = max(entries, key=lambda entry: entry.encoded.num_ancillas)
        pool = self.new(widest.encoded.num_ancillas, widest.labels)
        oracles = []
        for entry in entries:
            self.precision = max(self.precision, entry.encoded.precision)
            ancillas = pool[len(pool) - entry.encoded.num_ancillas :]
            oracles.append(Oracle(entry.encoded.circuit.on(*ancillas, *entry.positions), ancillas))
        return oracles

    def zero_block(self) -> list[Step]:
        """Steps that encode the zero operator."""
        return [X.on(*self.new(1))]

    def finish(self, label: str, steps: Sequence[Step], **fields: Any) -> Encoded:
        """The encoding that ``steps`` make."""
        width = self.num_system + len(self.wished_labels)
        order = [*range(self.num_system, width), *range(self.num_system)]
        precision = max(self.precision, getattr(fields.get("source"), "precision", 0.0))
        circuit = Composite(label, width, localise(steps, order))
        return Encoded(circuit, self.num_system, precision=precision, **fields)


def merge_padding(entries: Sequence[tuple[Padding, Sequence[int]]]) -> Padding:
    """The padding of operators used together, each given with its system positions."""
    placed = [
        {(tuple(positions[index] for index in wires), size) for wires, size in padding}
        for padding, positions in entries
    ]
    groups = sorted(set().union(*placed))
    for wires, size in groups:
        for index, (own, (_, positions)) in enumerate(zip(placed, entries, strict=True)):
            if (wires, size) not in own and set(wires) & set(positions):
                raise InputError(
                    f"The operators have different shapes: one is {size}×{size}, and operator "
                    f"{index} acts on its wires with another size. Give them one size."
                )
    return tuple(groups)


def unpadded_indices(num_system: int, padding: Padding) -> np.ndarray:
    """The basis states of the system that belong to the user's operator."""
    indices = np.arange(2**num_system)
    for wires, size in padding:
        value = np.zeros_like(indices)
        for wire in wires:
            value = 2 * value + (indices >> (num_system - 1 - wire) & 1)
        indices = indices[value < size]
    return indices
