"""Rotations as additions into a phase-gradient register, for the fewest T gates.

Adding ``k`` to ``Σ exp(−2πi g / 2**b) |g>`` leaves that state as it is, with the phase
``exp(2πi k / 2**b)`` (Gidney, arXiv:1709.06648). So a multiplexed rotation is one lookup and one
addition, and an angle costs an AND at most, in place of a rotation.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pl_mqet.gates.arithmetic import RegisterAdder
from pl_mqet.gates.circuit import Composite, Step, Wire, group, undo
from pl_mqet.gates.lowering.lookup import bits_of, cheapest_split, with_entry
from pl_mqet.gates.lowering.measurement import MEASURE, MEASURED_AND
from pl_mqet.gates.lowering.work_wires import Part
from pl_mqet.gates.primitives import AND, Diagonal, Gate, H, Multiplexer, cnot, phase, rotation

T_GATES_IN_AND = 4
MAX_BITS = 60
"""Of an angle that is looked up: more than a float has, and what a 64-bit integer can hold."""


class FewestT(NamedTuple):
    """The goal of ``minimize="T"``.

    Attributes:
        precision: The error allowed for each rotation.
        gradient: The wires that hold the phase-gradient state; with none, nothing is looked up.
    """

    precision: float
    gradient: tuple[Wire, ...] = ()


def t_gates_in_rotation(precision: float) -> int:
    """About what Ross and Selinger's synthesis takes (arXiv:1403.2975)."""
    return math.ceil(-3 * math.log2(precision))


def bits_for(precision: float) -> int:
    """The bits at which a rounded rotation is within ``precision`` of the true one."""
    return min(math.ceil(math.log2(math.pi) - math.log2(precision)), MAX_BITS)


def gradient_state(wires: Sequence[Wire]) -> tuple[Step, Step]:
    """The steps that prepare the phase-gradient state, and that return its wires to zero."""
    steps = []
    for place, wire in enumerate(wires):
        steps += [H.on(wire), phase(math.ldexp(-math.pi, -place)).when([(wire, True)])]
    return group("Gradient", steps), group("Reset", [MEASURE.on(wire) for wire in wires])


_TO_Z_AXIS = {
    "X": [Composite("X to Z", 1, [H.on(0)])],
    "Y": [Composite("Y to Z", 1, [rotation("X", np.pi / 2, 0)])],
    "Z": [],
}


def by_lookup(step: Step, work: Sequence[Wire], goal: FewestT) -> list[Part] | None:
    """Rotations or phases by a lookup; or None if that is not cheaper, or wires are too few."""
    found = _angles(step)
    if found is None or len(step.controls) > 1:
        return None
    axis, angles = found
    if step.controls:
        halves = [np.zeros(len(angles)), angles]
        angles = np.concatenate(halves if step.controls[0][1] else halves[::-1])
    index, rotations = step.all_wires, len(angles) - 1
    if axis:
        # These are the phases where the target is 0. Where it is 1 they are subtracted.
        index, rotations, angles = index[:-1], len(angles), -angles / 2
    table, bits, error = _rounded(angles, len(goal.gradient))
    entries = bits_of(table, bits)
    split = cheapest_split(entries, len(work), bits - 1)
    price = rotations * t_gates_in_rotation(goal.precision)
    if split is None or T_GATES_IN_AND * (split.ands + bits - 1) >= price:
        return None
    held, gradient = bits << split.loading, goal.gradient[:bits]
    addition = [_adder(bits).on(*work[:bits], *gradient, *work[held : held + bits - 1])]
    if axis:
        target = step.wires[-1]
        turn = [change.on(target) for change in _TO_Z_AXIS[axis]]
        turn += [cnot(target, wire) for wire in gradient]
        addition = [*turn, *addition, *undo(turn)]
    use = [Part(part, held + bits - 1) for part in addition]
    return with_entry(entries, split, index, work, use, error)


def _angles(step: Step) -> tuple[str, np.ndarray] | None:
    """The axis, which is empty for phases, and the angles; if they are constant and arbitrary."""
    circuit = step.circuit
    if isinstance(circuit, Multiplexer | Diagonal):
        return getattr(circuit, "axis", ""), circuit.values
    if isinstance(circuit, Gate) and circuit.label in ("RX", "RY", "RZ"):
        (angle,) = circuit.angle
        if isinstance(angle, float) and angle % (np.pi / 2):
            return circuit.label[1], np.array([angle])
    return None


def _rounded(angles: np.ndarray, bits: int) -> tuple[np.ndarray, int, float]:
    """The angles as fractions of a turn, the bits that those need, and the largest error."""
    turns = angles / (2 * np.pi)
    scaled = np.ldexp(turns - np.rint(turns), bits)
    table = np.rint(scaled).astype(np.int64) % 2**bits
    error = math.ldexp(2 * np.pi * np.abs(scaled - np.rint(scaled)).max(), -bits)
    while bits > 1 and not (table & 1).any():
        table, bits = table >> 1, bits - 1
    return table, bits, error


@cache
def _adder(bits: int) -> Composite:
    plain = RegisterAdder(bits, bits)
    steps = [
        s._replace(circuit=MEASURED_AND) if s.circuit is AND.inverse else s for s in plain.steps
    ]
    return Composite(plain.label, plain.width, steps)
