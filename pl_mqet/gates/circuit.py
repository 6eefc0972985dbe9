"""The circuit tree: a circuit is a primitive, or a sequence of steps that place other circuits.

A circuit knows no wire labels and is shared by every step that calls it, so an oracle is built,
expanded and counted once however often it is called.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from pl_mqet.support.cache import digest

Wire = Any
Controls = tuple[tuple[Wire, bool], ...]
WireMap = Mapping[Wire, Wire] | Sequence[Wire]
OracleCalls = tuple[tuple[bytes, int], ...]
"""The fingerprint of each innermost operator, with the number of calls to it."""
Recursion = Generator[Any, Any, Any]
"""A call of a function that ``recurse`` runs."""

Value = TypeVar("Value")

_SHALLOW = 32
"""Levels of nesting that Python's own recursion is trusted with."""


class Circuit:
    """An immutable unitary on the wires ``0 … width − 1``, the first most significant."""

    width: int
    label: str
    size = 1
    """The number of primitives in it."""
    work = 1.0
    """About how many gates a simulator applies for it; infinite if its gates are unknown."""
    holds_opaque = False
    """Whether it is or holds a user's operation of which only the device knows the gates."""
    holds_traced = False
    """Whether it is or holds a gate whose angles are traced, or are a batch."""
    holds_slots = False
    """Whether it is or holds a ``Slot``, which waits for its angles from an operation's data."""
    rounding = 0.5
    """Its rounding error once it is lowered to basic gates, in units of 1e-15."""
    levels = 0
    """How deeply composites are nested in it."""
    oracle_calls: OracleCalls = ()
    """If it is a block-encoding found inside another operation, its calls to each oracle."""

    @property
    def has_known_gates(self) -> bool:
        """Whether all its gates and angles are at hand: nothing is opaque, traced or a slot."""
        return not (self.holds_opaque or self.holds_traced or self.holds_slots)

    def _deep_parts(self, is_done: Callable[[Circuit], bool]) -> list[Circuit]:
        """The deeply nested parts that are not yet done, innermost first.

        Whatever recurses over a circuit treats these first, and so never recurses far.
        """
        found: dict[int, Circuit] = {}
        pending = [self] if self.levels > _SHALLOW else []
        while pending:
            for part, *_ in pending.pop().steps:  # type: ignore[attr-defined]
                if part.levels > _SHALLOW and id(part) not in found and not is_done(part):
                    found[id(part)] = part
                    pending.append(part)
        return sorted(found.values(), key=lambda part: part.levels)

    def _settle(self, name: str) -> None:
        """Work out a cached property for the deeply nested parts."""
        for part in self._deep_parts(lambda part: name in vars(part)):
            getattr(part, name)

    def _content(self) -> tuple[object, ...]:
        """The data that define it, from which the fingerprint is made."""
        raise NotImplementedError

    def _inverted(self) -> Circuit:
        raise NotImplementedError

    @property
    def cost_key(self) -> Hashable:
        """Equal for circuits that lower to the same numbers of gates, so only one is counted."""
        return type(self).__name__, self.width

    @cached_property
    def inverse(self) -> Circuit:
        """The adjoint circuit, whose own inverse is this very object."""
        self._settle("inverse")
        inverse = self._inverted()
        inverse.__dict__["inverse"] = self
        inverse.oracle_calls = self.oracle_calls
        return inverse

    @cached_property
    def fingerprint(self) -> bytes:
        """A digest of the content."""
        self._settle("fingerprint")
        return digest(type(self).__name__, self.width, self._content())

    def on(self, *wires: Wire) -> Step:
        """Place the circuit on ``wires``."""
        return Step(self, wires)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Circuit) and self.fingerprint == other.fingerprint
        )

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<{self.label} {self.fingerprint.hex()[:16]}>"

    def __deepcopy__(self, memo: dict) -> Circuit:
        return self

    def __getstate__(self) -> dict[str, object]:
        state = {key: value for key, value in vars(self).items() if key != "inverse"}
        # Pickle writes each object once, so it meets these again without going into them.
        return {"_parts": self._deep_parts(lambda _: False), **state}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({key: value for key, value in state.items() if key != "_parts"})


class Step(NamedTuple):
    """A circuit on given wires, applied when each control wire has its value.

    A step is ``uncomputed`` if it is half of a compute–uncompute pair, as ``V`` and ``V†`` are in
    ``V† U V``. With ``U`` switched off the pair cancels, so it needs no control of its own.
    """

    circuit: Circuit
    wires: tuple[Wire, ...]
    controls: Controls = ()
    uncomputed: bool = False

    @property
    def all_wires(self) -> tuple[Wire, ...]:
        """The control wires, then the target wires."""
        return (*(wire for wire, _ in self.controls), *self.wires)

    @property
    def identity(self) -> Hashable:
        """A key for memos that is quicker than the fingerprint, while the circuit is alive."""
        return id(self.circuit), self.wires, self.controls

    def adjoint(self) -> Step:
        """The inverse step."""
        return Step(self.circuit.inverse, self.wires, self.controls, self.uncomputed)

    def when(self, controls: Iterable[tuple[Wire, bool]]) -> Step:
        """The step with further controls."""
        return Step(self.circuit, self.wires, (*controls, *self.controls), self.uncomputed)

    def as_uncomputed(self) -> Step:
        """The step, marked as half of a compute–uncompute pair."""
        return Step(self.circuit, self.wires, self.controls, True)

    def mapped(self, wire_map: WireMap) -> Step:
        """The step with each wire ``w`` replaced by ``wire_map[w]``."""
        return Step(
            self.circuit,
            tuple([wire_map[wire] for wire in self.wires]),
            tuple([(wire_map[wire], value) for wire, value in self.controls]),
            self.uncomputed,
        )

    def localised(self) -> Step:
        """The step with ``all_wires`` numbered from zero."""
        count = len(self.controls)
        controls = tuple([(index, value) for index, (_, value) in enumerate(self.controls)])
        return Step(self.circuit, tuple(range(count, count + len(self.wires))), controls)

    def place(self, inner: Iterable[Step]) -> list[Step]:
        """Put steps, written on this step's circuit, on its wires and under its controls."""
        placed = [step.mapped(self.wires) for step in inner]
        if not self.controls:
            return placed
        return [step if step.uncomputed else step.when(self.controls) for step in placed]


class Composite(Circuit):
    """Steps applied in turn."""

    def __init__(self, label: str, width: int, steps: Iterable[Step]) -> None:
        self.label = label
        self.width = width
        self.steps = tuple(steps)
        self.size = sum(step.circuit.size for step in self.steps)
        self.work = sum(step.circuit.work for step in self.steps)
        self.levels = 1 + max((step.circuit.levels for step in self.steps), default=0)
        if math.isinf(self.work):  # Otherwise no part holds any of these, and none is asked.
            self.holds_opaque = any(step.circuit.holds_opaque for step in self.steps)
            self.holds_traced = any(step.circuit.holds_traced for step in self.steps)
            self.holds_slots = any(step.circuit.holds_slots for step in self.steps)

    @cached_property
    def rounding(self) -> float:  # type: ignore[override]
        """The errors of repeated parts add up, and those of distinct parts like a random walk."""
        self._settle("rounding")
        totals: dict[int, float] = defaultdict(float)
        for place, (circuit, *_) in enumerate(self.steps):
            twin = vars(circuit).get("inverse", circuit)
            totals[min(id(circuit), id(twin)) if circuit.work > 1 else place] += circuit.rounding
        return math.hypot(*totals.values())

    @property
    def cost_key(self) -> Hashable:
        """Two composites are never assumed to have the same gate counts."""
        return id(self)

    def _content(self) -> tuple[object, ...]:
        return tuple((step.circuit.fingerprint, repr(step[1:])) for step in self.steps)

    def _inverted(self) -> Circuit:
        return Composite(dagger(self.label), self.width, undo(self.steps))


def dagger(label: str) -> str:
    """The label of the adjoint."""
    return label[:-1] if label.endswith("†") else label + "†"


def undo(steps: Sequence[Step]) -> list[Step]:
    """The steps that invert ``steps``."""
    return [step.adjoint() for step in reversed(steps)]


def conjugate(outer: Sequence[Step], inner: Iterable[Step]) -> list[Step]:
    """``outer``, ``inner``, then the inverse of ``outer``; only ``inner`` takes controls."""
    pair = [step.as_uncomputed() for step in outer]
    return [*pair, *inner, *undo(pair)]


def repeat(step: Step, count: int) -> list[Step]:
    """Steps that apply ``step`` ``count`` times, or its inverse; a tree of depth ``log count``."""
    power = step.adjoint() if count < 0 else step
    steps = []
    for place in range(abs(count).bit_length()):
        if place:
            power = group(f"U^{2**place}", [power, power])
        if abs(count) >> place & 1:
            steps.append(power)
    return steps


def wires_of(steps: Iterable[Step]) -> tuple[Wire, ...]:
    """The wires that ``steps`` touch, in order of first appearance."""
    return tuple(dict.fromkeys(wire for step in steps for wire in step.all_wires))


def localise(steps: Iterable[Step], wires: Sequence[Wire]) -> list[Step]:
    """``steps`` with each wire replaced by its position in ``wires``."""
    position = {wire: index for index, wire in enumerate(wires)}
    return [step.mapped(position) for step in steps]


def group(label: str, steps: Sequence[Step], wires: Sequence[Wire] | None = None) -> Step:
    """One step that applies ``steps``, on ``wires`` or else on the wires that they touch."""
    wires = wires_of(steps) if wires is None else wires
    return Composite(label, len(wires), localise(steps, wires)).on(*wires)


def controls_for(wires: Sequence[Wire], value: int) -> Controls:
    """The controls that hold when the register ``wires`` is in the basis state ``value``."""
    last = len(wires) - 1
    return tuple((wire, bool(value >> (last - place) & 1)) for place, wire in enumerate(wires))


def fold(
    circuit: Circuit,
    direct: Callable[[Circuit], Value | None],
    combine: Callable[[Composite, list[Value]], Value],
) -> Value:
    """Work out a value for a tree from those of its parts, at any depth.

    A circuit that many steps share is visited once, and the parts are visited in order.

    Args:
        circuit: The root.
        direct: The value of a node without regard to its steps; or, only for a composite, ``None``.
        combine: The value of such a composite, from that of each of its steps' circuits.
    """
    known: dict[int, Value] = {}

    def from_steps(node: Any) -> Recursion:
        values = []
        for step in node.steps:
            part = step.circuit
            if (value := known.get(id(part))) is None:
                if (value := direct(part)) is None:
                    value = yield from_steps(part)
                known[id(part)] = value
            values.append(value)
        return combine(node, values)

    whole = direct(circuit)
    return recurse(from_steps(circuit)) if whole is None else whole


def count_calls(circuit: Circuit, callees: Iterable[Circuit]) -> int:
    """How often ``circuit`` calls the very objects ``callees`` or their inverses."""
    counted = {id(form) for callee in callees for form in (callee, callee.inverse)}

    def direct(node: Circuit) -> int | None:
        if id(node) in counted:
            return 1
        return None if isinstance(node, Composite) else 0

    return fold(circuit, direct, lambda _, calls: sum(calls))


def oracle_calls_in(circuit: Composite) -> OracleCalls:
    """The sum of the ``oracle_calls`` of the block-encodings among the parts of ``circuit``."""

    def direct(node: Circuit) -> OracleCalls | None:
        calls = node.oracle_calls or vars(node).get("inverse", node).oracle_calls
        if calls and node is not circuit:
            return calls
        return None if isinstance(node, Composite) else ()

    def added(_: Composite, of_steps: list[OracleCalls]) -> OracleCalls:
        total: Counter[bytes] = Counter()
        for oracle, calls in chain.from_iterable(of_steps):
            total[oracle] += calls
        return tuple(total.items())

    return fold(circuit, direct, added)


def recurse(call: Recursion) -> Any:
    """Run a recursion of any depth, in which ``result = yield f(...)`` calls ``f``."""
    calls, result = [call], None
    while calls:
        try:
            calls.append(calls[-1].send(result))
            result = None
        except StopIteration as finished:
            calls.pop()
            result = finished.value
    return result
