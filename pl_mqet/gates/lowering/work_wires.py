"""Rewrites that hold the AND of controls on work wires, which are zero before and after.

Neighbouring steps that share controls share those ANDs. For a select that is unary iteration
(Babbush et al., arXiv:1805.03662), and for an increment it is a ladder of carries (Gidney,
arXiv:1709.06648).
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from pl_mqet.gates.arithmetic import Adder
from pl_mqet.gates.circuit import Composite, Controls, Recursion, Step, Wire, recurse, undo
from pl_mqet.gates.lowering.measurement import MEASURED_AND
from pl_mqet.gates.lowering.multicontrol import controlled_not_with
from pl_mqet.gates.primitives import Gate, PauliString, Phase, SignedToffoli, X, and_of

_TOP_BITS = 8
"""The bits of an increment that are left to ``sharing_controls``, as work wires may run out."""


class Part(NamedTuple):
    """A step of a rewrite, and how many of the first work wires are in use while it acts."""

    step: Step
    held: int = 0


def _parts(steps: Sequence[Step], held: int) -> list[Part]:
    return [Part(step, held) for step in steps]


def undone(parts: Sequence[Part]) -> list[Part]:
    """The parts that invert ``parts``."""
    return [Part(step.adjoint(), held) for step, held in reversed(parts)]


def with_fewer_controls(step: Step, work: Sequence[Wire], measured: bool) -> list[Part] | None:
    """Move controls of ``step`` onto a work wire; or None if that does not pay.

    An AND that will be undone by measurement is cheaper than a Toffoli, and so pays sooner.
    """
    count, circuit = len(step.controls), step.circuit
    measured = measured and len(work) >= count - 1
    if not work or count < 2 or not _gains(step, measured):
        return None
    # A NOT keeps two controls, as a Toffoli. Anything else keeps one.
    if len(work) >= count - (2 if circuit is X else 1):
        compute: list[Part] = []
        held = 0
        while len(step.controls) > 1 and _gains(step, measured):
            compute += _parts(and_of(step.controls[:2], work[held]), held + 1)
            step = step._replace(controls=((work[held], True), *step.controls[2:]))
            held += 1
        return [*compute, Part(step, held), *undone(compute)]
    if circuit is X:
        wires = [wire for wire, _ in step.controls]
        zeros = [X.on(wire) for wire, value in step.controls if not value]
        return _parts([*zeros, *controlled_not_with(work[0], wires, *step.wires), *zeros], 1)
    if len(work) < 2 or isinstance(circuit, PauliString):
        return None
    mark = X.on(work[0]).when(step.controls)
    return _parts([mark, step._replace(controls=((work[0], True),)), mark], 1)


def _gains(step: Step, measured: bool) -> bool:
    """Whether a step under two or more controls is cheaper under their AND."""
    circuit, count = step.circuit, len(step.controls)
    if isinstance(circuit, Composite):
        return sum(not inner.uncomputed for inner in circuit.steps) > 1
    if not isinstance(circuit, Gate):
        return True
    # The other self-inverse gates become a NOT first.
    if not circuit.angle or (isinstance(circuit, Phase) and circuit.is_sign):
        return circuit is X and (count > 2 or measured)
    if count > 2 or not isinstance(circuit, Phase):
        return True
    return measured and circuit.pi_multiple not in (0.5, -0.5)  # a controlled S is three T gates


def _is_and(step: Step, role: str) -> bool:
    return type(step.circuit) is SignedToffoli and step.circuit.label == role and not step.controls


def with_measured_ands(parts: Sequence[Part], work: Sequence[Wire]) -> list[Part]:
    """The parts, with each AND on one of the ``work`` wires undone by measurement."""
    return [
        Part(MEASURED_AND.on(*step.wires), held)
        if _is_and(step, "AND†") and step.wires[2] in work
        else Part(step, held)
        for step, held in parts
    ]


def with_ands_moved(steps: Sequence[Step], work: Sequence[Wire]) -> tuple[list[Step], int]:
    """Exchange wires that an AND opens and closes for ``work`` wires; and tell how many.

    Only there can a user's AND be undone by measurement. Its own wire is an ancilla, which other
    oracles may share, and so is not zero in every branch.
    """
    if not any(_is_and(step, "AND†") for step in steps):
        return list(steps), 0
    first = {wire: step for step in reversed(steps) for wire in step.all_wires}
    last = {wire: step for step in steps for wire in step.all_wires}
    and_targets = [
        wire
        for wire, step in last.items()
        if _is_and(first[wire], "AND")
        and _is_and(step, "AND†")
        and first[wire].wires[2] == step.wires[2] == wire
    ]
    moved = dict(zip(and_targets, work, strict=False))
    wire_map = {wire: moved.get(wire, wire) for wire in last}
    return [step.mapped(wire_map) for step in steps], len(moved)


def with_carries(step: Step, adder: Adder, work: Sequence[Wire]) -> list[Part]:
    """The ladder that ``sharing_controls`` finds for an adder under one control or none.

    Written out, it takes a time that is linear in the width, where the search takes its cube.
    """
    parts: list[Part] = []
    for digit, length in adder.digits:
        flag, held = step.controls, 0
        up: list[Part] = []
        down: list[Part] = []
        for wire in reversed(step.wires[_TOP_BITS:length]):
            down.append(Part(X.on(wire).when(flag), held))
            if flag:
                compute = _parts(and_of((*flag, (wire, True)), work[held]), held + 1)
                up += compute
                down += undone(compute)
                wire, held = work[held], held + 1
            flag = ((wire, True),)
        top = step.wires[: min(_TOP_BITS, length)]
        carry = Step(Adder(1, len(top)), top, flag)
        rest = sharing_controls(carry.place(carry.circuit.steps), work[held:])  # type: ignore[attr-defined]
        ladder = [*up, *(Part(inner, held + more) for inner, more in rest), *reversed(down)]
        parts += ladder if digit == 1 else undone(ladder)
    return parts


def sharing_controls(steps: Sequence[Step], work: Sequence[Wire]) -> list[Part]:
    """The steps, with the controls that neighbours have in common computed once."""
    if not work:
        return _parts(steps, 0)
    parts: list[Part] = []
    recurse(_iterate(steps, (), work, 0, parts))
    return parts


def _iterate(
    steps: Sequence[Step], flag: Controls, work: Sequence[Wire], held: int, parts: list[Part]
) -> Recursion:
    """Append the parts that apply the steps under ``flag``, which is one control or none."""
    start = 0
    while start < len(steps):
        wire, end = _longest_run(steps, start)
        run, start = steps[start:end], end
        most = max(len(step.controls) for step in run)
        # The last work wire is worth more to a gate that still has many controls.
        reserved = 1 if most > 3 else 0
        if len(run) == 1 or (flag and held + reserved >= len(work)):
            parts += [Part(step.when(flag), held) for step in run]
            continue
        branches = [
            (value, [_without(step, wire) for step in branch])
            for value, branch in groupby(run, lambda step: dict(step.controls)[wire])  # noqa: B023
        ]
        if not flag:
            for value, branch in branches:
                yield _iterate(branch, ((wire, value),), work, held, parts)
            continue
        target = work[held]
        parts += _parts(and_of((*flag, (wire, branches[0][0])), target), held + 1)
        for place, (_, branch) in enumerate(branches):
            if place:
                parts.append(Part(X.on(target).when(flag), held + 1))
            yield _iterate(branch, ((target, True),), work, held + 1, parts)
        parts += _parts(undo(and_of((*flag, (wire, branches[-1][0])), target)), held + 1)


def _without(step: Step, wire: Wire) -> Step:
    return step._replace(controls=tuple(pair for pair in step.controls if pair[0] != wire))


def _longest_run(steps: Sequence[Step], start: int) -> tuple[Wire, int]:
    """The control of ``steps[start]`` that the steps after it keep longest, and where that ends."""
    values = dict(steps[start].controls)
    changes, end = dict.fromkeys(values, 0), start + 1
    while end < len(steps) and (kept := [p for p in steps[end].controls if p[0] in changes]):
        changes = {wire: changes[wire] + (value != values[wire]) for wire, value in kept}
        values, end = dict(kept), end + 1
    return min(changes, key=changes.__getitem__, default=None), end
