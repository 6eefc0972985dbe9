"""Lower steps to one-qubit gates and CNOTs, with whatever work wires are lent."""

import math
from collections.abc import Sequence

import numpy as np

from pl_mqet.gates.alias_table import AliasTable
from pl_mqet.gates.arithmetic import Adder, RegisterAdder
from pl_mqet.gates.circuit import Composite, Step, Wire, conjugate
from pl_mqet.gates.lcu import polar_form
from pl_mqet.gates.lowering import multicontrol, synthesis
from pl_mqet.gates.lowering.alias_lookup import alias_by_lookup
from pl_mqet.gates.lowering.isometries import in_multiplexers, split_isometry
from pl_mqet.gates.lowering.measurement import FlipIfOdd
from pl_mqet.gates.lowering.pauli_select import are_words, select_words
from pl_mqet.gates.lowering.phase_gradient import FewestT, by_lookup
from pl_mqet.gates.lowering.work_wires import (
    Part,
    sharing_controls,
    with_ands_moved,
    with_carries,
    with_fewer_controls,
    with_measured_ands,
)
from pl_mqet.gates.primitives import (
    ArrayGate,
    Dense,
    Diagonal,
    Gate,
    H,
    Isometry,
    Multiplexer,
    PauliString,
    Phase,
    SignedToffoli,
    X,
    Y,
    Z,
    phase,
    rotation,
)
from pl_mqet.gates.shown import LinearCombination
from pl_mqet.support.limits import require_within

ROTATION_NAMES = ("RX", "RY", "RZ", "PhaseShift")
BASIC_NAMES = (*ROTATION_NAMES, "CNOT", "Hadamard", "PauliX", "PauliY", "PauliZ")

MAX_LOOKED_UP = 2**18
"""Angles of one gate, when they are looked up. Even counting has to go through them all."""


def basic_name(step: Step) -> str | None:
    """The PennyLane name of a step that is lowered no further, or else ``None``."""
    circuit, controls = step.circuit, step.controls
    if isinstance(circuit, FlipIfOdd):
        circuit = X
    if isinstance(circuit, Gate):
        if not controls:
            return circuit.label
        if len(controls) == 1 and controls[0][1]:
            return {"PauliX": "CNOT", "GlobalPhase": "PhaseShift"}.get(circuit.label)
        return None
    if isinstance(circuit, Composite | ArrayGate):
        return None
    return circuit.label  # a black box with no known circuit is left for the device


def toffoli_name(step: Step) -> str | None:
    """``"Toffoli"``, ``"AND"`` or ``"AND†"`` for a step that is one of those."""
    if isinstance(step.circuit, SignedToffoli):
        return None if step.controls else step.circuit.label
    values = [value for _, value in step.controls]
    return "Toffoli" if step.circuit.label == X.label and values == [True, True] else None


def refine(
    step: Step,
    wires: Sequence[Wire],
    work: Sequence[Wire] = (),
    *,
    blank: bool = False,
    goal: FewestT | None = None,
) -> list[Part]:
    """Rewrite a step that is not basic as simpler ones.

    They may borrow any of ``wires``, and use the ``work`` wires, which are zero. With no ``goal``
    they are exact, and take the fewest CNOTs.
    """
    parts = _parts_of(step, wires, work, blank, goal)
    return with_measured_ands(parts, work) if goal else parts


def _parts_of(
    step: Step, wires: Sequence[Wire], work: Sequence[Wire], blank: bool, goal: FewestT | None
) -> list[Part]:
    circuit = step.circuit
    if isinstance(circuit, Adder) and _prefers_fourier(step, circuit, len(work), goal):
        return list(map(Part, step.place(circuit.in_fourier_basis())))
    if parts := with_fewer_controls(step, work, measured=goal is not None):
        return parts
    if isinstance(circuit, AliasTable) and (
        parts := alias_by_lookup(step, circuit, work, measured=goal is not None)
    ):
        return parts
    if goal and goal.gradient:
        blank = False  # a lookup's gates depend on its entries
        if isinstance(circuit, ArrayGate):
            what, remedy = f"The number of angles in {circuit.label}", 'Use minimize="CNOT".'
            require_within(math.prod(np.shape(circuit.values)), MAX_LOOKED_UP, what, remedy)
        if parts := by_lookup(step, work, goal):
            return parts
    if isinstance(circuit, Adder) and circuit.width > 16 and len(step.controls) < 2:
        return with_carries(step, circuit, work)
    if (
        isinstance(circuit, LinearCombination)
        and len(work) >= max(len(circuit.index) + len(step.controls) - 1, 1)
        and are_words(circuit.terms)
    ):
        return sharing_controls(step.place(_with_shared_letters(circuit)), work)
    steps = _simpler(step, wires, blank, goal)
    if not isinstance(circuit, Composite):
        return list(map(Part, steps))
    steps, held = with_ands_moved(steps, work) if goal else (steps, 0)
    return [Part(inner, held + more) for inner, more in sharing_controls(steps, work[held:])]


def _prefers_fourier(step: Step, adder: Adder, work: int, goal: FewestT | None) -> bool:
    """Whether an adder is cheaper in the Fourier basis than by its controlled NOTs."""
    # Each carry takes about six CNOTs, and a constant of many digits has many.
    if not goal and 3 * (len(adder.steps) - adder.width) > adder.width**2:
        return True
    controls = len(step.controls)
    needed = adder.width + controls - 3
    return work < needed and adder.width + min(controls, 1) >= 5 + max(work, 2 * (controls > 3))


def _with_shared_letters(circuit: LinearCombination) -> list[Step]:
    _, angles = polar_form(circuit.weights, len(circuit.index))
    middle = select_words(circuit.index, circuit.terms, -angles if circuit.inverted else angles)
    return [circuit.steps[0], *middle, circuit.steps[-1]]


def _simpler(step: Step, wires: Sequence[Wire], blank: bool, goal: FewestT | None) -> list[Step]:
    circuit = step.circuit
    if isinstance(circuit, PauliString) and len(step.controls) > 1:
        return step.place(circuit.as_one_flip())
    if isinstance(circuit, RegisterAdder) and step.controls:
        return step.place(circuit.ripple(for_controls=True))
    if isinstance(circuit, Composite):
        return step.place(circuit.steps)
    if zeros := [X.on(wire) for wire, value in step.controls if not value]:
        ones = tuple((wire, True) for wire, _ in step.controls)
        return conjugate(zeros, [step._replace(controls=ones)])
    if isinstance(circuit, Isometry) and (circuit.is_real or not step.controls):
        return step.place(split_isometry(circuit, fewest_t=goal is not None))
    if (
        isinstance(circuit, Dense)
        and goal
        and goal.gradient
        and not step.controls
        and circuit.width > 1
    ):
        return step.place(in_multiplexers(circuit))
    if isinstance(circuit, Dense):
        controlled = bool(step.controls)
        return step.place(synthesis.split_dense(circuit, controlled=controlled, blank=blank))
    if isinstance(circuit, Diagonal):
        return step.place(synthesis.split_diagonal(circuit))
    if isinstance(circuit, Multiplexer):
        if step.controls:
            return multicontrol.controlled_multiplexer(step, circuit)
        return step.place(synthesis.split_multiplexer(circuit))
    assert isinstance(circuit, Gate)
    return _refine_controlled_gate(step, circuit, wires)


def _refine_controlled_gate(step: Step, gate: Gate, wires: Sequence[Wire]) -> list[Step]:
    controls = [wire for wire, _ in step.controls]
    if isinstance(gate, Phase):
        if not gate.is_sign:
            return multicontrol.controlled_phase(gate.angle[0], controls)
        return [Z.on(controls[-1]).when(step.controls[:-1])]
    (target,) = step.wires
    if gate.label == "PauliX":
        busy = set(step.all_wires)
        spare = [wire for wire in wires if wire not in busy]
        return multicontrol.controlled_not(controls, target, spare)
    if gate.label == "PhaseShift":
        return [phase(gate.angle[0]).when([*step.controls, (target, True)])]
    if gate.label == "RX":
        return conjugate([H.on(target)], [rotation("Z", gate.angle[0], target).when(step.controls)])
    if gate.angle:
        return multicontrol.controlled_rotation(gate.label[1], gate.angle[0], controls, target)
    to_x_basis = {
        Y.label: rotation("Z", -np.pi / 2, target),
        Z.label: H.on(target),
        H.label: rotation("Y", np.pi / 4, target),
    }
    return conjugate([to_x_basis[gate.label]], [X.on(target).when(step.controls)])
