"""Addition of a constant or of a register to a register, comparison, and a counter of successes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pl_mqet.gates.circuit import (
    Circuit,
    Composite,
    Controls,
    Step,
    Wire,
    conjugate,
    controls_for,
    group,
    undo,
)
from pl_mqet.gates.primitives import AND, H, X, cnot, phase


class Adder(Composite):
    """``|j> → |j + amount>``, cyclically, by one increment or decrement per signed binary digit."""

    def __init__(self, amount: int, width: int) -> None:
        self.amount, steps = amount, []
        self.digits: list[tuple[int, int]] = []
        """Each digit, 1 or −1, with the number of leading wires that it is added to."""
        ones = tuple((wire, True) for wire in reversed(range(width)))
        for length in range(width, 0, -1):
            if amount % 2:
                digit = 2 - amount % 4
                self.digits.append((digit, length))
                carry = [
                    Step(X, (wire,), ones[width - length : width - 1 - wire])
                    for wire in range(length)
                ]
                steps += carry if digit == 1 else undo(carry)
                amount -= digit
            amount //= 2
        super().__init__(f"{self.amount:+}", width, steps)

    @property
    def rounding(self) -> float:  # type: ignore[override]
        """It lowers to about ``width²`` gates, whose errors add like a random walk."""
        return float(self.width)

    def _inverted(self) -> Circuit:
        return Adder(-self.amount, self.width)

    def in_fourier_basis(self) -> list[Step]:
        """The addition with no Toffoli, in ``2n(n − 1)`` CNOTs (Draper, arXiv:quant-ph/0008033)."""
        transform, kicks = [], []
        for wire in range(self.width):
            transform.append(H.on(wire))
            for lower in range(wire + 1, self.width):
                both = (wire, True), (lower, True)
                transform.append(phase(math.ldexp(math.pi, wire - lower)).when(both))
            period = 2 ** (self.width - wire)
            turns = ((self.amount + period // 2) % period - period // 2) / period
            if turns:
                kicks.append(phase(2 * math.pi * turns).when([(wire, True)]))
        return conjugate(transform, kicks)


def add(amount: int, wires: Sequence[Wire]) -> list[Step]:
    """``|j> → |j + amount>``, cyclically."""
    while wires and amount % 2 == 0:
        amount, wires = amount // 2, wires[:-1]
    return [Adder(amount, len(wires)).on(*wires)] if wires else []


def add_modulo(amount: int, modulus: int, wires: Sequence[Wire]) -> list[Step]:
    """``|j> → |j + amount mod modulus>`` for ``j < modulus``; higher states stay among themselves.

    Unless the modulus fills the register, this takes ``abs(amount)`` increments.
    """
    if modulus == 2 ** len(wires):
        return add(amount, wires)
    pivot, *others = (wire for wire, bit in controls_for(wires, modulus) if bit)
    rest = [wire for wire in wires if wire != pivot]
    # Exchanging |modulus> with |0> closes the cycle.
    wrap = conjugate(
        [cnot(pivot, wire) for wire in others], [X.on(pivot).when(controls_for(rest, 0))]
    )
    forward = [group("+1", add(1, wires) + wrap, wires)] * abs(amount)
    return forward if amount > 0 else undo(forward)


class RegisterAdder(Composite):
    """``|x, y> → |x, x + y>``, cyclically, in one AND a carry (Gidney, arXiv:1709.06648).

    Its wires are those of ``x``, which is no longer than ``y``; those of ``y``; and one fewer for
    the carries, which are zero before and after.
    """

    def __init__(self, x_width: int, y_width: int, inverted: bool = False) -> None:
        self.x_width, self.y_width, self.inverted = x_width, y_width, inverted
        steps = [step._replace(uncomputed=False) for step in self.ripple(for_controls=False)]
        super().__init__("Add†" if inverted else "Add", x_width + 2 * y_width - 1, steps)

    def _inverted(self) -> Circuit:
        return RegisterAdder(self.x_width, self.y_width, not self.inverted)

    def ripple(self, *, for_controls: bool) -> list[Step]:
        """The steps. With one more CNOT a bit, only those that write the sum take controls."""
        up: list[Step] = []
        down: list[Step] = []
        carry: list[int] = []
        x_wires = range(self.x_width)[::-1]
        *lower, top = range(self.x_width, self.x_width + self.y_width)[::-1]
        for place, y in enumerate(lower):
            x, following = x_wires[place : place + 1], y + self.y_width - 1
            # The next carry is the majority of three bits, c ⊕ (x ⊕ c)(y ⊕ c).
            (mixed,) = x or carry
            mix = [cnot(c, wire).as_uncomputed() for c in carry for wire in (*x, y)]
            compute = [AND.on(mixed, y, following), *(cnot(c, following) for c in carry)]
            compute = [step.as_uncomputed() for step in compute]
            write = (
                [cnot(mixed, y), *mix] if for_controls else [*mix[:-1], *(cnot(w, y) for w in x)]
            )
            up += mix + compute
            down = [*undo(compute), *write, *down]
            carry = [following]
        steps = [*up, *(cnot(wire, top) for wire in (*carry, *x_wires[len(lower) :])), *down]
        return undo(steps) if self.inverted else steps


def compare(x: Sequence[Wire], y: Sequence[Wire], carries: Sequence[Wire]) -> list[Step]:
    """Set the last of the zero wires ``carries`` to whether ``x < y``, in one AND a bit.

    All three are equally long. The steps leave ``x`` and ``y`` scrambled until they are undone.
    """
    steps = [X.on(wire) for wire in x]
    # The sum of y and the complement of x overflows just if x < y.
    carry: list[Wire] = []
    for first, second, following in zip(reversed(x), reversed(y), carries, strict=True):
        steps += [cnot(c, wire) for c in carry for wire in (first, second)]
        steps += [AND.on(first, second, following), *(cnot(c, following) for c in carry)]
        carry = [following]
    return steps


class Outcome(NamedTuple):
    """The states in which a stage of a circuit has succeeded; or those in which it has failed."""

    controls: Controls
    is_success: bool = True


def counted(
    stages: Sequence[Sequence[Step]], outcomes: Sequence[Outcome], counter: Sequence[Wire]
) -> list[Step]:
    """Apply the stages in turn, so that ``counter`` ends at zero only if each has succeeded.

    Without it a branch that has failed could come back, since all stages use the same wires. It
    needs ``⌈log₂ stages⌉`` wires, as the last stage is judged by post-selection. This is the
    compression gadget of Low and Wiebe (arXiv:1805.00675).
    """
    if not counter:
        return [step for stage in stages for step in stage]
    (up,) = add(1, counter)
    steps, total = [], 0
    for stage, (controls, is_success) in zip(stages[:-1], outcomes, strict=False):
        steps += [*stage, (up if is_success else up.adjoint()).when(controls)]
        total += is_success
    return [*steps, *stages[-1], *(X.on(w) for w, bit in controls_for(counter, total) if bit)]
