"""The leaf of the circuit tree that holds a user's operation whose gates are unknown."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import pennylane as qml
from pennylane.operation import Operator

from pl_mqet.gates.circuit import Circuit, Wire, dagger
from pl_mqet.support.numbers import content_of


class Opaque(Circuit):
    """A user's operation, or its adjoint, of which only the device knows the gates."""

    work = math.inf
    holds_opaque = True

    def __init__(self, op: Operator, inverted: bool = False) -> None:
        self.op = op
        self.inverted = inverted
        self.width = len(op.wires)
        self.label = dagger(op.name) if inverted else op.name

    @property
    def cost_key(self) -> Hashable:
        """It is counted under its name."""
        return self.label

    def operation(self, wires: Sequence[Wire]) -> Operator:
        """The operation on ``wires``."""
        wire_map = dict(zip(self.op.wires, wires, strict=False))
        op = self.op.map_wires(wire_map)
        return qml.adjoint(op) if self.inverted else op

    def _content(self) -> tuple[object, ...]:
        settings = [(key, content_of(value)) for key, value in self.op.hyperparameters.items()]
        return self.label, [content_of(value) for value in self.op.data], settings

    def _inverted(self) -> Circuit:
        return Opaque(self.op, not self.inverted)
