"""Nodes of the circuit tree that a decomposition shows as the PennyLane operation they equal."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from pennylane.operation import Operator

from pl_mqet.gates.circuit import Circuit, Composite, Step, Wire, dagger, undo
from pl_mqet.gates.lcu import prepare_select_unprepare, select
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import Dense


class Shown(Composite):
    """Steps that a decomposition shows as one PennyLane operation, or as its adjoint."""

    inverted = False

    def _inverted(self) -> Circuit:
        inverse = object.__new__(type(self))
        kept = {k: v for k, v in vars(self).items() if k not in ("fingerprint", "rounding")}
        vars(inverse).update(kept, inverted=not self.inverted)
        Composite.__init__(inverse, dagger(self.label), self.width, undo(self.steps))
        return inverse


class BlackBox(Shown):
    """A user's own operation, beside the steps of its decomposition.

    The steps are its meaning. ``verify`` tells whether the operation, once it is placed on other
    wires, would still apply them; it is ``None`` if some device is known to expand it wrongly.
    """

    def __init__(
        self,
        outside: Opaque,
        width: int,
        steps: Sequence[Step],
        verify: Callable[[Operator, Step], bool] | None,
    ) -> None:
        super().__init__(outside.label, width, steps)
        self.outside = outside
        self.verify = verify

    def portable_operation(self, wires: Sequence[Wire]) -> Operator | None:
        """The user's operation on ``wires``, if every device can be left to expand it."""
        if self.verify is None:
            return None
        op = self.outside.operation(wires)
        return op if self.verify(op, self.on(*wires)) else None

    def _content(self) -> tuple[object, ...]:
        return self.label, *super()._content()

    def _inverted(self) -> Circuit:
        outside = Opaque(self.outside.op, not self.outside.inverted)
        return BlackBox(outside, self.width, undo(self.steps), self.verify)


class SingularValueTransform(Shown):
    """A ``qml.QSVT``: projector phases, alternating with an oracle and its adjoint."""

    def __init__(self, label: str, width: int, oracle: Step, steps: Sequence[Step]) -> None:
        super().__init__(label, width, steps)
        self.oracle = oracle
        self.projectors = self.steps[::2]

    @property
    def rounding(self) -> float:  # type: ignore[override]
        """Its phases are often equal, so their errors add up."""
        return sum(step.circuit.rounding for step in self.steps)


class LinearCombination(Shown):
    """A ``qml.PrepSelPrep``, of ``Σ weights[j] · terms[j]`` under the wires ``index``.

    ``originals`` holds the user's own operator for each term that is a gate.
    """

    def __init__(
        self,
        width: int,
        index: Sequence[int],
        weights: np.ndarray,
        terms: Sequence[Step],
        originals: Sequence[Opaque | None],
    ) -> None:
        steps = prepare_select_unprepare(index, weights, select(index, terms))
        super().__init__("PrepSelPrep", width, steps)
        self.index, self.weights, self.terms = index, weights, terms
        self.originals = originals


class Dilation(Shown):
    """A ``qml.BlockEncode``: one dense gate, whose top-left quarter is a matrix."""

    def __init__(self, unitary: np.ndarray) -> None:
        gate = Dense(unitary, "Dilation")
        super().__init__("BlockEncode", gate.width, [gate.on(*range(gate.width))])
        self.unitary = unitary
