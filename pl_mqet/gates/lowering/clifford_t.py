"""Write rotations by multiples of π/4 as the Clifford and T gates that they are.

Other tools price a gate by its name, so to them ``RZ(π/4)`` is as dear as any rotation.
"""

import copy
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from pl_mqet.gates.circuit import Circuit, Composite, Step, Wire
from pl_mqet.gates.lowering.basic import ROTATION_NAMES, basic_name
from pl_mqet.gates.lowering.work_wires import Part
from pl_mqet.gates.primitives import ArrayGate, Gate, H, SignedToffoli, X, Y, Z, cnot


class NamedPhase(Circuit):
    """``S``, ``T`` or the adjoint of one. Only a fully lowered circuit holds these."""

    width = 1

    def __init__(self, label: str, eighths: int) -> None:
        self.label = label
        self.eighths = eighths

    @property
    def cost_key(self) -> Hashable:
        """It is counted under its name."""
        return self.label

    def matrix(self) -> np.ndarray:
        """The unitary."""
        return np.diag([1, np.exp(0.25j * np.pi * self.eighths)])

    def _content(self) -> tuple[object, ...]:
        return (self.label,)


S, S_DAGGER = NamedPhase("S", 2), NamedPhase("Adjoint(S)", -2)
T, T_DAGGER = NamedPhase("T", 1), NamedPhase("Adjoint(T)", -1)
T_NAMES = (T.label, T_DAGGER.label)
PHASE_NAMES = (*T_NAMES, S.label, S_DAGGER.label)

_SIGNED_TOFFOLI = Composite(
    "Toffoli in T gates",
    3,
    # HSH turns the target's Y axis to Z and commutes with its NOTs, so one pair serves four turns.
    [
        *(gate.on(2) for gate in (H, S, H, T)),
        *(cnot(1, 2), T.on(2), cnot(0, 2), T_DAGGER.on(2), cnot(1, 2)),
        *(gate.on(2) for gate in (T_DAGGER, H, S_DAGGER, H)),
    ],
)

_COMPUTED = "_is_computed"
"""Marks a gate whose angle comes from an array. Counting skips such angles, so they stay angles."""


def in_clifford_t(step: Step, parts: Sequence[Part]) -> list[Part]:
    """The ``parts`` that ``step`` was refined to, with named gates in place of simple rotations.

    The unitary is the same, phase included. ``RZ(±π/4)`` is a T gate only up to the phase
    ``exp(∓iπ/8)``, which no such gates give, so those are rewritten only if their phases cancel.
    """
    if type(step.circuit) is SignedToffoli and not step.controls:
        return list(map(Part, step.place(_SIGNED_TOFFOLI.steps)))
    if isinstance(step.circuit, ArrayGate) or hasattr(step.circuit, _COMPUTED):
        return [Part(_as_computed(inner), held) for inner, held in parts]
    turns = [_simple_turn(inner) for inner, _ in parts]
    phases_cancel = not sum(_spare_phase(*turn) for turn in turns if turn)
    named = []
    for part, turn in zip(parts, turns, strict=True):
        if turn and (phases_cancel or not _spare_phase(*turn)):
            wire: Wire = part[0].all_wires[0]
            named += [Part(gate.on(wire), part[1]) for gate in _named_gates(*turn)]
        else:
            named.append(part)
    return named


def _as_computed(step: Step) -> Step:
    if basic_name(step) or not getattr(step.circuit, "angle", ()):
        return step
    gate = copy.copy(step.circuit)
    setattr(gate, _COMPUTED, True)
    return step._replace(circuit=gate)


def _simple_turn(step: Step) -> tuple[str, int] | None:
    """The name of a basic rotation and its angle over π/4, if that is a whole number."""
    if not isinstance(step.circuit, Gate) or (multiple := step.circuit.pi_multiple) is None:
        return None
    name = basic_name(step)
    if name is None or name not in ROTATION_NAMES or multiple % 0.25:
        return None
    return name, int(4 * multiple) % 16


def _odd_turn(eighths: int) -> int:
    """+1 if a turn by that many π/4 takes a T gate, −1 if its adjoint, and 0 if neither."""
    return {1: 1, 3: -1}.get(eighths % 4, 0)


def _spare_phase(name: str, eighths: int) -> int:
    """The phase, in units of π/8, that the named gates have beyond the rotation."""
    return 0 if name == "PhaseShift" else _odd_turn(eighths)


@cache
def _named_gates(name: str, eighths: int) -> tuple[Circuit, ...]:
    """The gates of a rotation by that many π/4, in the order in which they act."""
    odd = _odd_turn(eighths)
    even = Gate(name, (eighths - odd) * np.pi / 4).matrix()
    if not odd:
        return _clifford_words()[_key(even)]
    axis = {"RX": (H,), "RY": (S_DAGGER, H)}.get(name, ())
    to_z = np.eye(2)
    for gate in axis:
        to_z = gate.matrix() @ to_z
    return (*axis, T if odd > 0 else T_DAGGER, *_clifford_words()[_key(even @ to_z.conj().T)])


@cache
def _clifford_words() -> dict[bytes, tuple[Circuit, ...]]:
    """A shortest word for each of the 192 Clifford matrices on one wire, phases told apart."""
    found: list[tuple[np.ndarray, tuple[Circuit, ...]]] = [(np.eye(2), ())]
    words = {_key(matrix): word for matrix, word in found}
    for matrix, word in found:  # The list grows as it is read: a breadth-first search.
        for gate in (H, S, S_DAGGER, X, Y, Z):
            product = gate.matrix() @ matrix
            if _key(product) not in words:
                words[_key(product)] = (*word, gate)
                found.append((product, (*word, gate)))
    return words


def _key(matrix: np.ndarray) -> bytes:
    return np.rint(8 * np.array([matrix.real, matrix.imag])).astype(int).tobytes()
