"""Find the ancillas of every block-encoding in a circuit, and which encodings reuse them."""

from collections.abc import Sequence

import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import Adjoint, CompositeOp, Conditional, Controlled, Exp, Pow, SProd, Sum
from pennylane.wires import Wires

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.gates.bridge.nesting import operators_held_by, our_operations_in
from pl_mqet.gates.bridge.op_math import is_pennylanes, whole_exponent
from pl_mqet.gates.bridge.protocol import StepOperation
from pl_mqet.gates.bridge.reader import is_gate
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import InputError
from pl_mqet.templates.energy import EnergyEstimation
from pl_mqet.tools.conditioning.repeats import Run, check_repeats

_REMEDY = (
    "Apply postselect before any transform that decomposes, or pass wires= to name the wires to "
    "post-select."
)

Runs = dict[Wire, Run]
"""For each ancilla, the encodings that have used it since any other gate did."""


def ancillas_in(ops: Sequence[Operator]) -> Wires:
    """The ancillas of a circuit's encodings, which are the wires to post-select.

    It refuses a circuit in which post-selecting them once, at the end, would not give the product
    of the encoded matrices.
    """
    walker = _Walker()
    with qml.QueuingManager.stop_recording():
        last = walker.after_all(ops, {})
        encodings = [encoding for op in ops for encoding in encodings_in(op)]
        if not encodings:
            raise InputError(f"The circuit holds no BlockEncoding to take ancillas from. {_REMEDY}")
        check_repeats([*walker.ended, *last.values()])
        ancillas = Wires.all_wires([encoding.ancilla_wires for encoding in encodings])
        for estimation in estimations_in(ops):
            if shared := [wire for wire in estimation.ancilla_wires if wire in ancillas]:
                raise InputError(
                    f"An EnergyEstimation shares the ancillas {shared!s:.200} with a "
                    "block-encoding, but does not return them to zero. Give it its own "
                    "ancilla_wires."
                )
    return ancillas


def estimations_in(ops: Sequence[Operator]) -> list[EnergyEstimation]:
    """The estimations of an energy that the operations are, or hold at any depth."""
    return [part for part in our_operations_in(ops) if isinstance(part, EnergyEstimation)]


def encodings_in(op: Operator) -> list[BlockEncoding]:
    """The block-encodings that an operation is, or holds at any depth."""
    return [part for part in our_operations_in([op]) if isinstance(part, BlockEncoding)]


class _Walker:
    """Goes through a circuit in order, opening whatever holds an encoding, to find its runs.

    A gate that acts on an ancilla ends its run. Such a circuit means the encoding's whole unitary,
    as ``qml.QSVT`` and amplitude amplification do with their reflections.
    """

    def __init__(self) -> None:
        self.ended: list[Run] = []

    def after_all(self, ops: Sequence[Operator], runs: Runs, backwards: bool = False) -> Runs:
        """The runs once ``ops`` are applied, or their adjoint if ``backwards``."""
        for op in reversed(ops) if backwards else ops:
            runs = self._after(op, runs, backwards)
        return runs

    def _after(self, op: Operator, runs: Runs, backwards: bool) -> Runs:
        """The runs once one more operation is applied, which is opened if it holds encodings."""
        if isinstance(op, BlockEncoding):
            return runs | {wire: runs.get(wire, Run()).then(op) for wire in op.ancilla_wires}
        if isinstance(op, EnergyEstimation):
            return self._after_gate(op, runs)
        if isinstance(op, StepOperation):
            raise InputError(
                "The circuit holds a part of a decomposed block-encoding, whose ancillas cannot be "
                f"told. {_REMEDY}"
            )
        if not any(True for _ in our_operations_in([op])):
            return self._after_gate(op, runs)
        if isinstance(op, Pow | Exp):
            return self._after_function(op, runs, backwards)
        if isinstance(op, Sum | qml.Select):
            # Only one of these acts in each branch.
            branches = op.ops if isinstance(op, qml.Select) else op.operands
            longest: Runs = {}
            for branch in branches:
                for wire, run in self._after(branch, runs, backwards).items():
                    longest[wire] = longest.get(wire, Run()).either(run)
            return longest
        if isinstance(op, CompositeOp):
            return self.after_all(op.operands, runs, not backwards)
        if isinstance(op, Adjoint):
            return self._after(op.base, runs, not backwards)
        if isinstance(op, Controlled | Conditional | SProd):
            return self._after(op.base, runs, backwards)
        parts = op.decomposition() if op.has_decomposition else operators_held_by(op)
        return self.after_all(parts, runs, backwards)

    def _after_gate(self, op: Operator, runs: Runs) -> Runs:
        if not runs.keys() & set(op.wires):
            return runs
        acted = _wires_acted_on(op)
        self.ended += [run for wire, run in runs.items() if wire in acted]
        return {wire: run for wire, run in runs.items() if wire not in acted}

    def _after_function(self, op: Pow | Exp, runs: Runs, backwards: bool) -> Runs:
        """The runs after a power of an operation. A function that is no repeat is refused."""
        once = self._after(op.base, runs, backwards)
        if not any(encoding.ancilla_wires for encoding in encodings_in(op.base)):
            return once
        count = whole_exponent(op) if isinstance(op, Pow) else None
        if count is None or count < 0:
            function = f"the power {op.z}" if isinstance(op, Pow) else "an exponential"
            raise InputError(
                f"The circuit holds {function} of a block-encoding. That is a function of its "
                "whole unitary, so post-selecting would not give the same function of its matrix. "
                "Use mq.Inverse for the inverse, qml.adjoint for the adjoint, and mq.NormalQET or "
                "mq.NormalExp for other functions; or pass wires= if the unitary is meant."
            )
        if count < 2:
            return once if count else runs
        # Each later pass lengthens a run by as much as the second does.
        twice = self._after(op.base, once, backwards)
        return {
            wire: run._replace(uses=run.uses + (count - 2) * (run.uses - once[wire].uses))
            for wire, run in twice.items()
        }


def _wires_acted_on(op: Operator) -> set[Wire]:
    """The wires whose state an ordinary operation can change, unlike those it only names."""
    if not is_gate(op) or isinstance(op, qml.Identity | qml.GlobalPhase):
        return set()
    is_users = not (is_pennylanes(op) or isinstance(op, EnergyEstimation))
    if isinstance(op, CompositeOp) or (is_users and op.has_decomposition):
        return {wire for part in operators_held_by(op) for wire in _wires_acted_on(part)}
    return set(op.wires)
