"""The transform that lowers a circuit to one-qubit gates and CNOTs."""

from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import Conditional
from pennylane.tape import QuantumScript
from pennylane.wires import WiresLike

from pl_mqet.encodings.reading.wiring import read_wires
from pl_mqet.gates.bridge.feedback import with_feedback
from pl_mqet.gates.bridge.operations import basic_gates
from pl_mqet.gates.bridge.reader import is_gate, read_steps
from pl_mqet.gates.circuit import Step, Wire, group, wires_of
from pl_mqet.gates.lowering.clifford_t import PHASE_NAMES
from pl_mqet.gates.lowering.phase_gradient import FewestT, gradient_state
from pl_mqet.gates.lowering.tally import fewest_t
from pl_mqet.support.errors import InputError, warn
from pl_mqet.tools.counting import read_goal

_BASIC = (
    *(qml.X, qml.Y, qml.Z, qml.Hadamard, qml.S, qml.T, qml.SX),
    *(qml.RX, qml.RY, qml.RZ, qml.PhaseShift, qml.CNOT, qml.GlobalPhase),
)


_TOFFOLIS = ("Toffoli", "TemporaryAND", "Adjoint(TemporaryAND)")


class _LoweredScript(QuantumScript):
    """A tape whose hash tells ``RY(θ)`` from ``RY(θ + 2π)``, which is its negative."""

    @cached_property
    def hash(self) -> int:
        angles = [op.data[0] for op in self.operations if op.name in ("RX", "RY", "RZ")]
        windings = sum(angle // (2 * np.pi) for angle in angles if isinstance(angle, float))
        return hash((QuantumScript.hash.func(self), windings % 2))


qml.pytrees.register_pytree(_LoweredScript, _LoweredScript._flatten, _LoweredScript._unflatten)


@qml.transform
def to_gates(
    tape: QuantumScript,
    work_wires: WiresLike = (),
    minimize: str = "CNOT",
    *,
    rotation_precision: float = 1e-10,
    keep_toffolis: bool = False,
) -> tuple[Sequence[QuantumScript], Callable[..., Any]]:
    """Lower a circuit to one-qubit gates and CNOTs, exactly, global phase included.

    It takes this package's operations, their controlled and adjoint forms, and any other gates,
    ``qml.BlockEncode`` and a mid-circuit ``qml.StatePrep`` included. Each encoding keeps its
    (alpha, ancillas, epsilon), and trainable angles keep their gradients. The T and Clifford gates
    of the lowering come as ``qml.T``, ``qml.S`` and their adjoints, so that ``qml.specs`` and
    ``qml.estimator`` count them as ``resources`` does.

    With ``minimize="T"`` it also measures work wires in mid-circuit, and looks angles up where that
    is cheaper. That adds ``resources(...).lowering_error`` to epsilon, and a global phase that
    depends on the outcomes.

    Args:
        tape: A QNode, a quantum function or a tape.
        work_wires: The labels of further wires, which are zero and which no operation acts on. They
            are returned to zero. Any number helps, and ``resources`` tells how many can be used.
        minimize: ``"CNOT"`` or ``"T"``, the gates to save.
        rotation_precision: The error allowed for each rotation that is looked up.
        keep_toffolis: Whether to leave ``qml.Toffoli`` and ``qml.TemporaryAND`` gates whole.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> tape = qml.tape.QuantumScript([qml.BlockEncode([[0.1, 0.2], [0.3, 0.4]], [0, 1])])
        >>> (lowered,), _ = mq.to_gates(tape)
        >>> sorted({op.name for op in lowered.operations})
        ['CNOT', 'PhaseShift', 'RY', 'RZ']
    """
    if isinstance(work_wires, Integral):
        warn(
            f"work_wires={work_wires} lends the one wire that is labelled {work_wires}, although "
            f"resources takes a number of wires. Write [{work_wires}] for that wire, or "
            f"range(first, first + {work_wires}) for so many."
        )
    work = read_wires(() if work_wires is None else work_wires, "work_wires")
    precision, goal = read_goal(minimize, rotation_precision), None
    with qml.QueuingManager.stop_recording():
        read = [(op, _read(op, work)) for op in tape.operations]
        if minimize == "T":
            steps = [step for op, step in read if step and not isinstance(op, Conditional)]
            goal, _ = fewest_t(group("U", steps), work, precision)
            work = work[len(goal.gradient) :] if goal else work
        gates = [gate for op, step in read for gate in _lower(op, step, work, keep_toffolis, goal)]
        if goal:
            prepare, reset = (
                basic_gates(step, clifford_t=True) for step in gradient_state(goal.gradient)
            )
            gates = list(with_feedback([*prepare, *gates, *reset]))
    return [_LoweredScript(gates, tape.measurements, tape.shots)], lambda results: results[0]


def _require_free(work: Sequence[Wire], wires: Sequence[Wire], name: str) -> None:
    if taken := [wire for wire in work if wire in wires]:
        raise InputError(
            f"work_wires must stay zero, but {name} acts on {taken}. Lend other wires."
        )


def _read(op: Operator, work: Sequence[Wire]) -> Step | None:
    """The step that ``op`` applies; or None if it is lowered already, or is no gate."""
    if isinstance(op, Conditional):
        return _read(op.base, work)
    if not isinstance(op, qml.Barrier | qml.Identity | qml.GlobalPhase):
        _require_free(work, op.wires, op.name)
    if type(op) in _BASIC or op.name in PHASE_NAMES or not is_gate(op):
        return None
    steps = read_steps(op)
    _require_free(work, wires_of(steps), op.name)
    return group("U", steps, tuple(dict.fromkeys([*op.wires, *wires_of(steps)])))


def _lower(
    op: Operator, step: Step | None, work: Sequence[Wire], keep_toffolis: bool, goal: FewestT | None
) -> list[Operator]:
    """The basic gates that take the place of one operation, whose ``step`` is already read."""
    if step is None:
        return [op]
    if isinstance(op, Conditional):
        # PennyLane cannot make a measurement conditional, so these gates take none.
        gates = _lower(op.base, step, work, keep_toffolis, None)
        return [Conditional(op.meas_val, gate) for gate in gates]
    gates = basic_gates(step, work, keep_toffolis=keep_toffolis, goal=goal, clifford_t=True)
    for gate in gates:
        if type(gate) not in (*_BASIC, Step) and gate.name not in (*PHASE_NAMES, *_TOFFOLIS):
            raise InputError(f"{gate.name} has no decomposition and no matrix. Give it one.")
    return gates
