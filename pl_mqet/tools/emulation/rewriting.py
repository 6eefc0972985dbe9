"""Rewrite a circuit for the emulator, with a block for each encoding and without its ancillas."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import MidMeasure
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence
from pl_mqet.actions.walks import end_of_walk, walk_block, walk_on_pair
from pl_mqet.actions.wiring import ControlledAction
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import InputError
from pl_mqet.tools.ancilla_search import estimations_in
from pl_mqet.tools.emulation import refusals
from pl_mqet.tools.emulation.clock_readings import with_clock_read
from pl_mqet.tools.emulation.instructions import AppliedBlock, Postselection
from pl_mqet.tools.emulation.products import require_room
from pl_mqet.tools.emulation.uses import Part, Use, opened
from pl_mqet.tools.states import unbatched


@qml.transform
def with_blocks(tape: QuantumScript) -> tuple[list[QuantumScript], Callable[..., Any]]:
    """The same circuit on the wires that are no ancillas, in the branch where all succeed."""
    if any(isinstance(op, MidMeasure | qml.Projector) for op in tape.operations):
        raise InputError(
            "The emulator takes no measurement in the middle of a circuit. Measure at the end, and "
            "control later gates by that wire; or use a device that runs gates."
        )
    marks = [op for op in tape.operations if isinstance(op, Postselection)]
    flags = marks[0].wires if marks else Wires([])
    with qml.QueuingManager.stop_recording():
        parts = opened([op for op in tape.operations if not _does_nothing(op, flags)])
        circuit = [part for part in parts if not isinstance(part, Postselection)]
        uses = [part for part in circuit if isinstance(part, Use)]
        ancillas = {wire for use in uses for wire in use.encoding.ancilla_wires}
        refusals.require_postselected(uses, flags)
        refusals.require_unmeasured(tape.measurements, ancillas - set(flags[:1]))
        refusals.require_untouched(circuit, ancillas)
        refusals.require_fresh_ancillas(circuit)
        operations = list(_instructions(parts, bool(tape.shots)))
        rewritten = tape.copy(operations=operations)
        if estimations_in(operations):
            rewritten = with_clock_read(rewritten)
    _require_room(rewritten)
    return [rewritten], lambda results: results[0]


def _does_nothing(op: Operator, flags: Wires) -> bool:
    """Whether it only names wires, which would make the emulator hold any ancillas among them."""
    return isinstance(op, qml.Barrier | qml.Identity) and bool(set(op.wires) & set(flags))


def _instructions(parts: Sequence[Part], sampled: bool) -> Iterator[Operator]:
    """The gates as they are, each use as its block, and the post-selection of what is held."""
    steps_of_walks = Counter(filter(None, map(_walk_of, parts)))
    steps_left, held = steps_of_walks.copy(), set[Wire]()
    for part in parts:
        instructions: list[Operator]
        if isinstance(part, Postselection):
            first, *others = part.wires
            wires = [first, *(wire for wire in others if wire in held)]
            is_needed = sampled or bool(held & set(wires))
            instructions = [Postselection(wires, failures=sampled)] if is_needed else []
        elif not isinstance(part, Use):
            instructions = [part]
        elif steps_of_walks[walk := _walk_of(part)] > 1:
            steps_left[walk] -= 1
            instructions = _step_of_walk(part, is_last=not steps_left[walk])
        else:
            instructions = [_applied(part, partial(_block_of, part), part.encoding.system_wires)]
        held.update(wire for instruction in instructions for wire in instruction.wires)
        yield from instructions


def _walk_of(part: Part) -> tuple[Wire, ...]:
    """The ancillas of a walk, which tell it from any other; none for anything else."""
    is_walk = isinstance(part, Use) and part.encoding._spec.is_walk
    return part.encoding.ancilla_wires.labels if is_walk else ()


def _block_of(use: Use, block: Action) -> Action:
    if use.encoding._spec.is_walk:
        return walk_block(block, use.power)
    once = block if use.power > 0 else block.adjoint()
    return in_sequence([once] * abs(use.power), block.num_qubits)


def _step_of_walk(use: Use, is_last: bool) -> list[Operator]:
    """One of several uses of a walk. Its first ancilla is held, to tell the pair apart."""
    wires = use.encoding.ancilla_wires[:1] + use.encoding.system_wires
    step = _applied(use, partial(walk_on_pair, power=use.power), wires)
    return [step, _applied(Use(use.encoding), end_of_walk, wires)] if is_last else [step]


def _applied(use: Use, of_block: Callable[[Action], Action], wires: Wires) -> AppliedBlock:
    """The action that ``of_block`` makes of the encoding's block, under the use's controls."""
    values = tuple(value for _, value in use.controls)

    def action_for(encoded: Any) -> Action:
        action = of_block(action_of(encoded))
        return ControlledAction(action, values) if values else action

    members = unbatched(use.encoding._encoded)
    actions = list(map(action_for, members)) if isinstance(members, list) else action_for(members)
    return AppliedBlock(actions, [*(wire for wire, _ in use.controls), *wires])


def _require_room(tape: QuantumScript) -> None:
    """Refuse a circuit whose state, or one of whose blocks, would not fit."""
    width, batch = len(tape.wires), tape.batch_size or 1
    require_room(in_sequence([], width), batch)
    for op in tape.operations:
        if isinstance(op, AppliedBlock):
            action = op.actions[0] if isinstance(op.actions, list) else op.actions
            require_room(action, batch * 2 ** (len(tape.op_wires) - action.num_qubits))
