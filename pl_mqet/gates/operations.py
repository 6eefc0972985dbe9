"""Turn steps into PennyLane operations.

Simulators want few, large gates, and hardware wants small ones. ``Unitary`` and ``ControlledStep``
serve both: they bear the names of gates that lightning applies in one pass, and any device that
does not know those names gets their exact lowering in place of PennyLane's own.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator
from pennylane.ops import ControlledOp
from pennylane.ops.functions import bind_new_parameters
from pennylane.wires import Wires

from pl_mqet.gates.circuit import Circuit, Composite, Step, Wire, holding
from pl_mqet.gates.foreign import BlackBox, Opaque, SingularValueTransform
from pl_mqet.gates.lowering import basic_name, count_gates, refine
from pl_mqet.gates.primitives import ArrayGate, Diagonal, Gate, Multiplexer, Phase
from pl_mqet.gates.protocol import StepOperation, _rebind

# A simulator pays 2**n multiplications an amplitude for an n-qubit matrix, so a wider diagonal or
# multiplexer is cut into controlled pieces, each of which touches only its share of the state.
PIECE_QUBITS = 3


class Subcircuit(StepOperation):
    """A labelled part of a circuit, such as one oracle call. It decomposes to device gates."""

    @classmethod
    def _expand(cls, step: Step) -> list[Operator]:
        return device_gates(step)

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """The text in drawings."""
        return base_label or self._spec.circuit.label

    def __repr__(self) -> str:
        return f"{self.label()}(wires={self.wires.tolist()})"

    def adjoint(self) -> Operator:
        """The inverse."""
        return queued_operation(self._step.adjoint())

    def _controlled(self, wire: Wire) -> Operator:
        return queued_operation(self._step.when([(wire, True)]))


class Unitary(Subcircuit):
    """A ``QubitUnitary`` to devices, but with an exact decomposition."""

    num_params = 1
    ndim_params = (2,)
    has_matrix = True

    def _set_up(self, spec: Any, wires: Sequence[Wire], *data: Any) -> None:
        super()._set_up(spec, wires, *(data or [spec.circuit.matrix()]))
        self._name = "QubitUnitary"

    @staticmethod
    def compute_matrix(matrix: np.ndarray, **_: Any) -> np.ndarray:
        """The unitary."""
        return matrix

    @classmethod
    def _expand(cls, step: Step) -> list[Operator]:
        return basic_gates(step)

    @classmethod
    def _count_expansion(cls, spec: Any) -> dict:
        return _count_basic_gates(spec)


class ControlledStep(Subcircuit, ControlledOp):
    """A ``qml.ctrl`` of its ``base`` to devices, but with a cheap and exact decomposition."""

    def _set_up(self, spec: Any, wires: Sequence[Wire], *data: Any) -> None:
        count = len(spec.controls)
        with qml.QueuingManager.stop_recording():
            base = _uncontrolled(spec.circuit, tuple(wires[count:]))
            if data:
                base = bind_new_parameters(base, data)
        self._hyperparameters = {"spec": spec}
        ControlledOp.__init__(self, base, wires[:count], [value for _, value in spec.controls])
        self._wires = Wires(wires)

    @classmethod
    def _expand(cls, step: Step) -> list[Operator]:
        return basic_gates(step) if _is_native(step.circuit) else device_gates(step, opened=True)

    @classmethod
    def _count_expansion(cls, spec: Any) -> dict:
        if _is_native(spec.circuit):
            return _count_basic_gates(spec)
        return super()._count_expansion(spec)

    @property
    def wires(self) -> Wires:
        """The control wires, then the target wires."""
        return self._wires

    @property
    def has_matrix(self) -> bool:
        """True for a single gate; a simulator should not multiply out a whole circuit."""
        return _is_native(self._spec.circuit)

    @property
    def has_sparse_matrix(self) -> bool:
        """False, so that simulators choose between the matrix and the decomposition."""
        return False

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """The text in drawings."""
        return self.base.label(decimals=decimals, base_label=base_label, cache=cache)

    def __repr__(self) -> str:
        return ControlledOp.__repr__(self)

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> ControlledStep:
        """The same operation on other wires."""
        with qml.QueuingManager.stop_recording():
            return self._restore(self._spec, [wire_map.get(wire, wire) for wire in self.wires])


def _controlled_spec(base_params: dict, values: Sequence[bool]) -> Step:
    inner = base_params["spec"].mapped(
        range(len(values), len(values) + len(base_params["spec"].all_wires))
    )
    return inner.when(enumerate(values))


def _controlled_resources(
    base_params: dict, num_control_wires: int, num_zero_control_values: int, **_: Any
) -> dict:
    spec = _controlled_spec(base_params, [True] * num_control_wires)
    return {qml.resource_rep(ControlledStep, spec=spec): 1, qml.X: 2 * num_zero_control_values}


@qml.register_resources(_controlled_resources)
def _controlled_rule(
    *_: Any, base: Subcircuit, control_wires: Wires, control_values: Sequence[bool], **__: Any
) -> None:
    """Keep graph decomposition from controlling each gate by PennyLane's own, deeper, rules."""
    zeros = [wire for wire, value in zip(control_wires, control_values, strict=True) if not value]
    spec = _controlled_spec(base.resource_params, [True] * len(control_wires))
    for wire in zeros:
        qml.X(wire)
    ControlledStep._restore(spec, [*control_wires, *base.wires])
    for wire in zeros:
        qml.X(wire)


qml.add_decomps("C(Subcircuit)", _controlled_rule)

# The rule for `Controlled` would otherwise rebuild the operation from its base alone.
bind_new_parameters.register(ControlledStep, _rebind)


@apply_operation.register
def _apply_controlled_step(
    op: ControlledStep, state: Any, is_state_batched: bool = False, debugger: Any = None, **_: Any
) -> Any:
    """Spare default.qubit a matrix that doubles in size with every control."""
    chosen = np.zeros(
        [2 if axis in op.control_wires else 1 for axis in range(state.ndim - is_state_batched)],
        dtype=bool,
    )
    values = dict(zip(op.control_wires, op.control_values, strict=True))
    chosen[tuple(int(values.get(axis, 0)) for axis in range(chosen.ndim))] = True
    changed = apply_operation(op.base, state, is_state_batched=is_state_batched)
    return state + (changed - state) * qml.math.convert_like(chosen, changed)


def _is_native(circuit: Circuit) -> bool:
    """Whether simulators apply the circuit as one gate."""
    if isinstance(circuit, Diagonal | Multiplexer):
        return circuit.width <= PIECE_QUBITS
    return isinstance(circuit, Gate | ArrayGate)


def _count_basic_gates(step: Step) -> dict:
    return {qml.resource_rep(getattr(qml, name)): n for name, n in count_gates(step).items()}


def _uncontrolled(circuit: Circuit, wires: tuple[Wire, ...]) -> Operator:
    if isinstance(circuit, Gate):
        return getattr(qml, circuit.label)(*circuit.angle, wires=wires)
    if isinstance(circuit, BlackBox):
        return circuit.outside.operation(wires)
    if isinstance(circuit, Opaque):
        return circuit.operation(wires)
    if isinstance(circuit, SingularValueTransform):
        parts = [circuit.oracle, *circuit.projectors]
        oracle, *projectors = (operation(part.mapped(wires)) for part in parts)
        return qml.QSVT(oracle, projectors)
    kind = Unitary if _is_native(circuit) else Subcircuit
    return kind._restore(circuit.on(*range(len(wires))), wires)


def operation(step: Step) -> Operator:
    """One PennyLane operation for ``step``. The caller stops the queue from recording."""
    circuit, wires, controls = step.circuit, step.wires, step.controls
    if isinstance(circuit, Phase):
        if not controls:
            return qml.GlobalPhase(-circuit.angle[0])
        (wire, value), rest = controls[-1], controls[:-1]
        if value and not rest:
            return qml.PhaseShift(circuit.angle[0], [wire])
        angles = np.array([0.0, circuit.angle[0]] if value else [circuit.angle[0], 0.0])
        return operation(Diagonal(angles).on(wire).when(rest))
    if basic_name(step) == "CNOT":
        return qml.CNOT([controls[0][0], *wires])
    if isinstance(circuit, Opaque) and controls:
        control_wires, values = zip(*controls, strict=True)
        return qml.ctrl(circuit.operation(wires), control_wires, values)
    # With no controls, the wrapper still shows the operation but expands it safely.
    unsafe = isinstance(circuit, BlackBox) and not circuit.portable
    if controls or unsafe or isinstance(circuit, SingularValueTransform):
        return ControlledStep._restore(step.localised(), step.all_wires)
    return _uncontrolled(circuit, wires)


def queued_operation(step: Step) -> Operator:
    """``operation(step)``, as the only addition to the active queue."""
    with qml.QueuingManager.stop_recording():
        op = operation(step)
    op.queue()
    return op


def _expansion(step: Step, split: Callable[[Step, int], list[Step] | None]) -> list[Operator]:
    """Split ``step`` until ``split`` declines; a repeated step reuses its operations."""
    known: dict[Hashable, tuple[list[Operator], Step]] = {}

    def expand(step: Step, depth: int) -> list[Operator]:
        key = step.identity
        if key not in known:
            parts = split(step, depth)
            if parts is None:
                known[key] = [operation(step)], step
            else:
                known[key] = [op for part in parts for op in expand(part, depth + 1)], step
        return known[key][0]

    return _with_phase_on_a_wire(expand(step, 0), step.all_wires)


def _with_phase_on_a_wire(ops: list[Operator], wires: Sequence[Wire]) -> list[Operator]:
    """Merge the global phases into two one-qubit gates: some plugins drop ``qml.GlobalPhase``."""
    angles = [op.data[0] for op in ops if type(op) is qml.GlobalPhase]
    if not angles or not wires:
        return ops
    twice = 2 * sum(angles)
    rest = [op for op in ops if type(op) is not qml.GlobalPhase]
    return [*rest, qml.RZ(twice, [wires[0]]), qml.PhaseShift(-twice, [wires[0]])]


def outline(step: Step) -> list[Operator]:
    """One operation for each step of a composite, as a drawing should show them."""

    def split(part: Step, depth: int) -> list[Step] | None:
        if isinstance(part.circuit, Composite) and (depth == 0 or not part.wires):
            return part.place(part.circuit.steps)
        return None

    return _expansion(step, split)


def device_gates(step: Step, *, opened: bool = False, through: bool = False) -> list[Operator]:
    """The gates that a simulator applies natively.

    A user's own operation stays whole, unless it is ``step`` itself and ``opened`` is set, or
    ``through`` asks to see through all of them.
    """

    def split(part: Step, depth: int) -> list[Step] | None:
        circuit = part.circuit
        if isinstance(circuit, BlackBox) and not (through or (opened and depth == 0)):
            return None
        if isinstance(circuit, Composite):
            return part.place(circuit.steps)
        if isinstance(circuit, Diagonal | Multiplexer) and not _is_native(circuit):
            return part.place(_pieces(circuit))
        return None

    return _expansion(step, split)


def _pieces(gate: Diagonal | Multiplexer) -> list[Step]:
    cut = gate.width - PIECE_QUBITS
    rows = gate.values.reshape(2**cut, -1)
    return [
        Step(gate.restricted(rows[row]), tuple(range(cut, gate.width)), holding(range(cut), row))
        for row in np.flatnonzero(rows.any(axis=1)).tolist()
    ]


def basic_gates(step: Step) -> list[Operator]:
    """One-qubit gates, CNOTs and global phases on the step's own wires."""
    wires = step.all_wires
    return _expansion(step, lambda part, _: None if basic_name(part) else refine(part, wires))
