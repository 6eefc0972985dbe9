"""Addition of a constant to a register."""

from collections.abc import Sequence

from pl_mqet.gates.circuit import Step, Wire, undo
from pl_mqet.gates.primitives import X


def increment(wires: Sequence[Wire]) -> list[Step]:
    """``|j> → |j + 1>``, cyclically."""
    return [
        X.on(wire).when((lower, True) for lower in wires[place + 1 :])
        for place, wire in enumerate(wires)
    ]


def add(amount: int, wires: Sequence[Wire]) -> list[Step]:
    """``|j> → |j + amount>``, cyclically, by one increment or decrement per signed binary digit."""
    steps: list[Step] = []
    for length in range(len(wires), 0, -1):
        if amount % 2:
            digit = 2 - amount % 4
            carry = increment(wires[:length])
            steps += carry if digit == 1 else undo(carry)
            amount -= digit
        amount //= 2
    return steps
