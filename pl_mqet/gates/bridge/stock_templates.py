"""PennyLane's templates, with only their faults overridden.

They are what a decomposition shows. Expanded by PennyLane, each applies exactly the unitary that
devices get more quickly from the circuit tree.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operation, Operator
from pennylane.wires import Wires, WiresLike

from pl_mqet.gates.bridge.operations import base_operation, device_gates, operation, shown_operation
from pl_mqet.gates.bridge.protocol import queued
from pl_mqet.gates.bridge.reader import read_constant_steps
from pl_mqet.gates.circuit import Composite, Step, Wire, dagger, group
from pl_mqet.gates.lcu import prepare_select_unprepare, select
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import Dense, PauliString
from pl_mqet.gates.shown import Dilation, LinearCombination, SingularValueTransform
from pl_mqet.gates.unitary import dilation


class UnitaryPrepSelPrep(qml.PrepSelPrep):
    """A ``qml.PrepSelPrep`` that prepares by rotations.

    The stock decomposition holds a mid-circuit ``StatePrep``, which Aer makes a reset.
    """

    @staticmethod
    def compute_decomposition(lcu: Operator, control: Wires) -> list[Operator]:
        """Prepare, the terms' phases, each term under its index, and unprepare."""
        weights, terms = lcu.terms()
        calls = [group("U", read_constant_steps([term], "lcu"), term.wires) for term in terms]
        index = control.labels
        steps = prepare_select_unprepare(index, np.array(weights, complex), select(index, calls))
        return _queued(group("PrepSelPrep", steps))

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> "UnitaryPrepSelPrep":
        """The same on other wires; the stock method would return the stock class."""
        return type(self)(self.lcu.map_wires(wire_map), [wire_map.get(w, w) for w in self.control])

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """The text in drawings."""
        return super().label(decimals, base_label or "PrepSelPrep", cache)


class UnscaledBlockEncode(qml.BlockEncode):
    """A ``qml.BlockEncode`` of a square matrix of norm at most 1, which it leaves as it is.

    The stock class divides by a row sum, loses half its digits at a norm of 1, and has no
    decomposition.
    """

    def __init__(self, matrix: np.ndarray, wires: WiresLike, **_: Any) -> None:
        Operation.__init__(self, matrix, wires=wires)
        self.hyperparameters.update(norm=1.0, subspace=(*matrix.shape, 2 * len(matrix)))
        self._issparse = False

    @staticmethod
    def compute_matrix(matrix: np.ndarray, **_: Any) -> np.ndarray:
        """The unitary dilation."""
        return dilation(np.asarray(matrix))

    @staticmethod
    def compute_decomposition(matrix: np.ndarray, wires: Wires, **_: Any) -> list[Operator]:
        """The dilation, as a gate that every device expands exactly."""
        return _queued(group("BlockEncode", [Dense(dilation(np.asarray(matrix))).on(*wires)]))

    has_adjoint = False  # the stock `adjoint` would rescale again


def _queued(step: Step) -> list[Operator]:
    with qml.QueuingManager.stop_recording():
        ops = device_gates(step, len(step.wires))
    return queued(ops)


@shown_operation.register
def _(circuit: LinearCombination, wires: Sequence[Wire]) -> Operator:
    terms = [
        _term(term.mapped(wires), original, wires[0])
        for term, original in zip(circuit.terms, circuit.originals, strict=True)
    ]
    weights = circuit.weights if circuit.weights.imag.any() else circuit.weights.real
    lcu = qml.ops.LinearCombination(weights.tolist(), terms)
    return UnitaryPrepSelPrep(lcu, [wires[position] for position in circuit.index])


def _term(step: Step, original: Opaque | None, idle: Wire) -> Operator:
    if original:
        return original.operation(step.wires)
    circuit = step.circuit
    if isinstance(circuit, PauliString):
        letters = [getattr(qml, p)(wire) for p, wire in zip(circuit.label, step.wires, strict=True)]
        if not letters:
            return qml.Identity(idle)
        return qml.prod(*letters) if len(letters) > 1 else letters[0]
    if type(circuit) is Composite and len(circuit.steps) == 1 and not circuit.steps[0].controls:
        return _term(step.place(circuit.steps)[0], None, idle)
    return base_operation(step)


@shown_operation.register
def _(circuit: Dilation, wires: Sequence[Wire]) -> Operator:
    size = len(circuit.unitary) // 2
    return UnscaledBlockEncode(circuit.unitary[:size, :size], wires)


@shown_operation.register
def _(circuit: SingularValueTransform, wires: Sequence[Wire]) -> Operator:
    made: dict[Hashable, Operator] = {}
    for part in (circuit.oracle, *circuit.projectors):
        if part.identity not in made:
            made[part.identity] = operation(part.mapped(wires))
    op = qml.QSVT(made[circuit.oracle.identity], [made[p.identity] for p in circuit.projectors])
    op.label = partial(_fixed_label, dagger(circuit.label) if circuit.inverted else circuit.label)
    return op


def _fixed_label(text: str, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
    return base_label or text
