"""Turn steps into PennyLane operations.

Simulators want few, large gates, and hardware wants small ones. ``Unitary`` and ``ControlledStep``
serve both: they bear the names of gates that lightning applies in one pass, and any device that
does not know those names gets their exact lowering in place of PennyLane's own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import singledispatch
from numbers import Integral
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import ControlledOp
from pennylane.ops.functions import bind_new_parameters
from pennylane.wires import Wires

from pl_mqet.gates.bridge.protocol import StepOperation, _rebind, queued
from pl_mqet.gates.bridge.state_updates import apply_leaf
from pl_mqet.gates.circuit import Composite, Recursion, Step, Wire, group, recurse
from pl_mqet.gates.lowering.basic import BASIC_NAMES, basic_name, refine, toffoli_name
from pl_mqet.gates.lowering.clifford_t import NamedPhase, in_clifford_t
from pl_mqet.gates.lowering.measurement import FlipIfOdd, Measurement
from pl_mqet.gates.lowering.native import is_native, to_native
from pl_mqet.gates.lowering.phase_gradient import FewestT
from pl_mqet.gates.lowering.tally import count_gates
from pl_mqet.gates.lowering.work_wires import Part
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import ArrayGate, Dense, Gate
from pl_mqet.gates.shown import BlackBox, Shown
from pl_mqet.gates.traced import (
    Slot,
    Traced,
    TracedMatrix,
    bind,
    detach,
    ndims_of,
    require_constant,
)
from pl_mqet.gates.unitary import unitary_of
from pl_mqet.support.cache import cached
from pl_mqet.support.errors import InputError
from pl_mqet.support.tracers import like

_FUSED_WIRES = 8


class CompilableOperation(StepOperation, internal=True):
    """An operation that gives Catalyst plain gates, in place of its usual decomposition."""

    def decomposition(self) -> list[Operator]:
        """The operations that this one applies, in order."""
        if not qml.compiler.active():
            return super().decomposition()
        with qml.QueuingManager.stop_recording():
            gates = compiler_gates(self._step)
        return queued(gates)


class Subcircuit(CompilableOperation, internal=True):
    """A labelled part of a circuit, such as one oracle call. It decomposes to device gates."""

    @classmethod
    def _expand(cls, step: Step, width: int) -> list[Operator]:
        return device_gates(step, width)

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """The text in drawings."""
        return base_label or self._spec.circuit.label

    def __repr__(self) -> str:
        return f"{self.label()}(wires={self.wires.tolist()}, digest={self._digest})"

    def adjoint(self) -> Operator:
        """The inverse."""
        return queued_operation(self._step.adjoint())

    def _controlled(self, wire: Wire) -> Operator:
        return queued_operation(self._step.when([(wire, True)]))


class Unitary(Subcircuit, internal=True):
    """A ``QubitUnitary`` to devices, but with an exact decomposition.

    It only takes that name. Were it a subclass, ``qml.ctrl`` would replace it by PennyLane's
    ``ControlledQubitUnitary``. Lightning's adjoint differentiation miscounts its parameters if it
    stands alone, so it appears only as the base of a ``ControlledStep``.
    """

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
    def _expand(cls, step: Step, width: int) -> list[Operator]:
        return basic_gates(step)

    @classmethod
    def _count_expansion(cls, spec: Any) -> dict:
        return _count_basic_gates(spec)


class ControlledStep(Subcircuit, ControlledOp, internal=True):
    """A ``qml.ctrl`` of its ``base`` to devices, but with a cheap and exact decomposition.

    With no controls, it displays as its ``base`` but is still decomposed by this package.
    """

    def _set_up(self, spec: Any, wires: Sequence[Wire], *data: Any) -> None:
        count, wires = len(spec.controls), tuple(wires)
        with qml.QueuingManager.stop_recording():
            base = base_operation(spec.mapped(wires))
            if data:
                base = bind_new_parameters(base, data)
        self._hyperparameters = {"spec": spec}
        ControlledOp.__init__(self, base, wires[:count], [value for _, value in spec.controls])
        self._wires = Wires(wires)
        if not count and isinstance(base, Unitary):
            self._name = base.name
        elif isinstance(spec.circuit, BlackBox) and hasattr(qml, spec.circuit.outside.op.name):
            self._name = "C(BlackBox)"  # a device would take it for PennyLane's gate of that name

    @classmethod
    def _expand(cls, step: Step, width: int) -> list[Operator]:
        return basic_gates(step) if is_native(step) else device_gates(step, width, opened=True)

    @classmethod
    def _count_expansion(cls, spec: Any) -> dict:
        if is_native(spec):
            return _count_basic_gates(spec)
        return super()._count_expansion(spec)

    @property
    def wires(self) -> Wires:
        """The control wires, then the target wires."""
        return self._wires

    @property
    def has_matrix(self) -> bool:
        """True for a single gate; a simulator should not multiply out a whole circuit."""
        return is_native(self._spec)

    @property
    def has_sparse_matrix(self) -> bool:
        """True where ``has_matrix`` is."""
        return self.has_matrix

    def matrix(self, wire_order: Any = None) -> Any:
        """The unitary of a single gate."""
        if not self.has_matrix:
            raise qml.exceptions.MatrixUndefinedError
        return ControlledOp.matrix(self, wire_order)

    def sparse_matrix(self, wire_order: Any = None, format: str = "csr") -> Any:
        """The unitary of a single gate."""
        if not self.has_matrix:
            raise qml.exceptions.SparseMatrixUndefinedError
        return ControlledOp.sparse_matrix(self, wire_order, format)

    def simplify(self) -> ControlledStep:
        """The operation itself."""
        return self

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """The text in drawings."""
        return self.base.label(decimals=decimals, base_label=base_label, cache=cache)

    def __repr__(self) -> str:
        return f"{ControlledOp.__repr__(self)[:-1]}, digest={self._digest})"

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> ControlledStep:
        """The same operation on other wires."""
        wires = [wire_map.get(wire, wire) for wire in self.wires]
        if not isinstance(self._spec.circuit, Gate):
            with qml.QueuingManager.stop_recording():
                op = self._restore(self._spec, wires)
            op._context_width = self._context_width
            return op
        # Lightning maps every gate, and copying one takes a fraction of the time of building it.
        base = _copy_on(self.base, wires[len(self._spec.controls) :])
        moved = {"base": base, "control_wires": Wires(wires[: len(self._spec.controls)])}
        mapped = _copy_on(self, wires)
        mapped._hyperparameters = self.hyperparameters | moved
        return mapped


class TracedStep(Subcircuit, internal=True):
    """A step whose angles are traced. It holds them as its data, and its ``spec`` has slots."""

    _trains = True
    ndim_params: tuple[int, ...] = ()

    def _set_up(self, spec: Any, wires: Sequence[Wire], *data: Any) -> None:
        values = list(data)
        spec = spec._replace(circuit=detach(spec.circuit, values))
        self.ndim_params = tuple(ndims_of(spec.circuit, len(values)))
        super()._set_up(spec, wires, *values)

    @classmethod
    def _local_step(cls, spec: Any, *data: Any) -> Step:
        return spec._replace(circuit=bind(spec.circuit, data))

    @classmethod
    def _expand(cls, step: Step, width: int) -> list[Operator]:
        _refuse_traced_matrix(step)
        return basic_gates(step) if isinstance(step.circuit, Traced) else traced_gates(step, width)

    @property
    def has_matrix(self) -> bool:
        """True for a single leaf, which ``default.qubit`` then applies whole."""
        return isinstance(self._spec.circuit, Slot)

    def matrix(self, wire_order: Any = None) -> Any:
        """The unitary of a single leaf."""
        if not self.has_matrix or self.batch_size is not None:
            raise qml.exceptions.MatrixUndefinedError
        size = 2 ** len(self.wires)
        basis = like(
            np.eye(size, dtype=complex).reshape(size, *[2] * len(self.wires)), self.data[0]
        )
        matrix = qml.math.transpose(
            apply_leaf(self._spec, self.data[0], basis, True).reshape((size, size))
        )
        return qml.math.expand_matrix(matrix, self.wires, wire_order)


def _refuse_traced_matrix(step: Step) -> None:
    if isinstance(step.circuit, TracedMatrix):
        raise InputError(
            "A trainable (traced) dense matrix has no gates that keep its gradient. Use "
            "default.qubit with diff_method='backprop', or write it as "
            "qml.Hamiltonian(coefficients, words), which runs on any device."
        )


class FusedStep(Subcircuit, internal=True):
    """A small constant part of a traced circuit. ``default.qubit`` applies it as one matrix.

    That leaves backpropagation, and JAX's compiler, one operation in place of dozens.
    """

    has_matrix = True

    @staticmethod
    def compute_matrix(spec: Step, **_: Any) -> np.ndarray:
        """The unitary."""
        return _unitary_of_step(spec)


@cached(2**26, key=lambda spec: spec)
def _unitary_of_step(spec: Step) -> np.ndarray:
    return unitary_of([spec], spec.all_wires)


def _copy_on(op: Any, wires: Sequence[Wire]) -> Any:
    """A shallow copy on other wires, without what it had worked out for its old ones."""
    other = object.__new__(type(op))
    other.__dict__.update(op.__getstate__(), _wires=Wires(wires), _pauli_rep=None)
    return other


@cached(2**22, key=lambda spec: (spec.circuit.label, spec.controls))
def _controlled_fixed_gate(spec: Step) -> ControlledStep:
    """A gate with no angle on numbered wires, of which a select holds many copies."""
    return ControlledStep._restore(spec, spec.all_wires)


# The rule for `Controlled` would otherwise rebuild the operation from its base alone.
bind_new_parameters.register(ControlledStep, _rebind)


def _count_basic_gates(step: Step) -> dict:
    return {getattr(qml, name): n for name, n in count_gates(step).items()}


@singledispatch
def shown_operation(circuit: Shown, wires: Sequence[Wire]) -> Operator:
    """The template that a circuit, or its inverse, is shown as; see ``stock_templates.py``."""
    raise NotImplementedError


def base_operation(step: Step) -> Operator:
    """The operation that the controls of ``step`` act on."""
    circuit, wires = step.circuit, step.wires
    if isinstance(circuit, Gate):
        return getattr(qml, circuit.label)(*circuit.angle, wires=wires)
    if isinstance(circuit, BlackBox):
        return circuit.outside.operation(wires)
    if isinstance(circuit, Opaque):
        return circuit.operation(wires)
    if isinstance(circuit, Shown):
        template = shown_operation(circuit, wires)
        return qml.ops.Adjoint(template) if circuit.inverted else template
    kind = Unitary if is_native(step) else Subcircuit
    return kind._restore(circuit.on(*range(len(wires))), wires)


def operation(step: Step) -> Operator:
    """One PennyLane operation for ``step``. The caller stops the queue from recording."""
    circuit, wires, controls = step.circuit, step.wires, step.controls
    name = basic_name(step)
    if name == "GlobalPhase":
        return qml.GlobalPhase(-circuit.angle[0])  # type: ignore[attr-defined]
    if name in BASIC_NAMES and isinstance(circuit, Gate):
        return getattr(qml, name)(*circuit.angle, wires=step.all_wires)
    if circuit.holds_traced:
        return TracedStep._restore(step.localised(), step.all_wires)
    if isinstance(circuit, Opaque) and controls:
        control_wires, values = zip(*controls, strict=True)
        return qml.ctrl(circuit.operation(wires), control_wires, values)
    if not wires:
        return operation(group("Phase", [step]))
    if isinstance(circuit, BlackBox) and not controls:
        users_op = circuit.portable_operation(wires)
        if users_op is not None:
            return users_op
    if isinstance(circuit, Gate) and not circuit.angle:
        return _controlled_fixed_gate(step.localised()).map_wires(dict(enumerate(step.all_wires)))
    if controls or isinstance(circuit, Shown | Dense):
        return ControlledStep._restore(step.localised(), step.all_wires)
    return base_operation(step)


def queued_operation(step: Step) -> Operator:
    """``operation(step)``, as the only addition to the active queue."""
    with qml.QueuingManager.stop_recording():
        op = operation(step)
    op.queue()
    return op


def _expansion(
    whole: Step,
    split: Callable[[Step, int], Sequence[Step | Part] | None],
    leaf: Callable[[Step], Any] = operation,
    *,
    phase_on_a_wire: bool = True,
) -> list[Operator]:
    """Split ``whole`` until ``split`` returns ``None``; a repeat reuses its operations.

    ``split`` is told how many work wires are held, and gives a ``Part`` to hold more.
    """
    # Holding the step keeps alive the circuit whose `id` is in the key.
    known: dict[Hashable, tuple[list[Operator], Step]] = {}

    def expand(step: Step, held: int) -> Recursion:
        parts = split(step, held)
        ops = [leaf(step)] if parts is None else []
        for part in parts or ():
            inner, more = part if isinstance(part, Part) else (part, 0)
            key = inner.identity, held + more
            if key not in known:
                known[key] = (yield expand(inner, held + more)), inner
            ops += known[key][0]
        return ops

    ops = recurse(expand(whole, 0))
    return _with_phase_on_a_wire(ops, whole.all_wires) if phase_on_a_wire else ops


def _with_phase_on_a_wire(ops: list[Operator], wires: Sequence[Wire]) -> list[Operator]:
    """Merge the global phases into two one-qubit gates: some plugins drop ``qml.GlobalPhase``."""
    angles = [op.data[0] for op in ops if type(op) is qml.GlobalPhase]
    if not angles or not wires:
        return ops
    total = 0.0
    for angle in angles:
        # A total that grew with the circuit would lose its last digits.
        total = like(total, angle) + like(angle, total)
        total = math.remainder(total, math.tau) if isinstance(total, float) else total
    twice = 2 * total
    rest = [op for op in ops if type(op) is not qml.GlobalPhase]
    return [*rest, qml.RZ(twice, [wires[0]]), qml.PhaseShift(-twice, [wires[0]])]


def outline(step: Step, width: int) -> list[Operator]:
    """One operation for each step of a composite, as a drawing should show them."""

    def split(part: Step, _: int) -> list[Step] | None:
        if isinstance(part.circuit, Composite) and (part is step or not part.wires):
            return part.place(part.circuit.steps)
        return None

    return _within(width, _safe_to_hash(_expansion(step, split)))


def _within(width: int, ops: list[Operator]) -> list[Operator]:
    """Tell the parts how wide the whole circuit is, which decides how they are best expanded."""
    for op in ops:
        if isinstance(op, Subcircuit):
            op._context_width = width
    return ops


def device_gates(step: Step, width: int, *, opened: bool = False) -> list[Operator]:
    """The gates that a simulator applies natively, in a circuit of ``width`` wires.

    A template or a user's own operation stays whole, unless it is ``step`` itself and ``opened``
    is set.
    """

    def split(part: Step, _: int) -> list[Step] | None:
        if isinstance(part.circuit, Shown) and not (opened and part is step):
            return None
        return _split_for_simulator(part, width, differentiable=True)

    return _within(width, _safe_to_hash(_expansion(step, split)))


def traced_gates(step: Step, width: int) -> list[Operator]:
    """The gates that a simulator applies natively, for a step that holds traced leaves."""

    def is_fused(part: Step) -> bool:
        is_small = len(part.all_wires) <= _FUSED_WIRES and part.circuit.has_known_gates
        return is_small and part.circuit.size > 2

    def split(part: Step, _: int) -> list[Step] | None:
        if is_fused(part) or isinstance(part.circuit, Traced | Shown):
            return None
        return _split_for_simulator(part, width, differentiable=True)

    def leaf(part: Step) -> Operator:
        if is_fused(part):
            return FusedStep._restore(part.localised(), part.all_wires)
        return operation(part)

    return _within(width, _safe_to_hash(_expansion(step, split, leaf)))


def _safe_to_hash(ops: list[Operator]) -> list[Operator]:
    """Halve each rotation by π or more, which PennyLane's caches would confuse with its negative.

    ``Operator.hash`` takes an angle modulo 2π, although a rotation changes sign over that period.
    """
    safe = []
    for op in ops:
        angle = op.data[0] if type(op) in (qml.RX, qml.RY, qml.RZ) else None
        if type(angle) is float and abs(angle) > np.pi - 1e-9:
            safe += 2 * [type(op)(angle / 2, op.wires)]
        else:
            safe.append(op)
    return safe


def simulation_gates(step: Step) -> list[Operator]:
    """The quickest gates to simulate, for a whole circuit that is not differentiated."""
    require_constant(step.circuit)
    width = len(step.all_wires)
    return _expansion(step, lambda part, _: _split_for_simulator(part, width, differentiable=False))


def _split_for_simulator(step: Step, width: int, *, differentiable: bool) -> list[Step] | None:
    if isinstance(step.circuit, Composite):
        return step.place(step.circuit.steps)
    if is_native(step) or isinstance(step.circuit, Opaque | Traced):
        return None
    return to_native(step, width, differentiable=differentiable)


def compiler_gates(step: Step, *, matrices: bool = True) -> list[Operator]:
    """PennyLane's own classes of gate, since Catalyst knows a gate by its class."""
    if others := [wire for wire in step.all_wires if not isinstance(wire, Integral)]:
        raise InputError(
            f"Catalyst needs integer wires, but the operation acts on {others}. Pass "
            "ancilla_wires=n, which numbers the ancillas from n upwards."
        )
    wires = step.all_wires

    def split(part: Step, _: int) -> list[Step] | None:
        _refuse_traced_matrix(part)
        if not matrices and isinstance(part.circuit, ArrayGate):
            return [inner for inner, _ in refine(part, wires)]
        return _split_for_simulator(part, len(wires), differentiable=True)

    return _expansion(step, split, _stock_gate)


def _stock_gate(step: Step) -> Operator:
    circuit = step.circuit
    if isinstance(circuit, Dense):
        return qml.QubitUnitary(circuit.matrix(), step.wires)
    if basic_name(step) or not step.controls:
        return operation(step)
    control_wires, values = zip(*step.controls, strict=True)
    return ControlledOp(base_operation(step), control_wires, values)


def basic_gates(
    step: Step,
    work: Sequence[Wire] = (),
    *,
    keep_toffolis: bool = False,
    goal: FewestT | None = None,
    clifford_t: bool = False,
) -> list[Operator]:
    """One-qubit gates, CNOTs and global phases, on the step's own wires and the ``work`` wires.

    With a ``goal``, a global phase stays one, at no T gate; and steps that measure or that read
    outcomes stay steps, for ``with_feedback``. With ``clifford_t``, rotations by multiples of π/4
    become ``qml.T``, ``qml.S`` and the like: more gates, but other tools then price them rightly.
    """
    wires = (*step.all_wires, *work)

    def split(part: Step, held: int) -> list[Part] | None:
        if basic_name(part) or (keep_toffolis and toffoli_name(part)):
            return None
        parts = refine(part, wires, work[held:], goal=goal)
        return in_clifford_t(part, parts) if clifford_t else parts

    return _expansion(step, split, _basic_gate, phase_on_a_wire=goal is None)


def _basic_gate(step: Step) -> Operator | Step:
    if isinstance(step.circuit, Measurement | FlipIfOdd):
        return step
    if isinstance(step.circuit, NamedPhase):
        named = (qml.T if step.circuit.eighths % 2 else qml.S)(step.wires)
        return named if step.circuit.eighths > 0 else qml.adjoint(named)
    if (name := toffoli_name(step)) is None:
        return operation(step)
    gate = (qml.Toffoli if name == "Toffoli" else qml.TemporaryAND)(step.all_wires)
    return qml.adjoint(gate) if name == "AND†" else gate
