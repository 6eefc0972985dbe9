"""Teach PennyLane's devices, transforms and estimator, and Catalyst, about our operations.

Where they offer no public way, a private function is extended. It acts as before on all other
input, and if it has gone, a warning says what can no longer be relied on.
"""

import functools
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.wires import Wires

from pl_mqet.gates.bridge.capture import BEFORE_CAPTURE, unrecorded
from pl_mqet.gates.bridge.operations import (
    ControlledStep,
    Subcircuit,
    TracedStep,
    compiler_gates,
    queued_operation,
)
from pl_mqet.gates.bridge.protocol import StepOperation, add_rule
from pl_mqet.gates.bridge.state_updates import apply_leaf, where_controlled
from pl_mqet.gates.bridge.targets import decompose_for_target, require_sound_job
from pl_mqet.gates.circuit import Step
from pl_mqet.gates.lowering.basic import BASIC_NAMES, ROTATION_NAMES
from pl_mqet.gates.lowering.tally import tally
from pl_mqet.support.cache import digest
from pl_mqet.support.errors import warn
from pl_mqet.support.numbers import content_of

_DIVERTED = "_mqet_diverted"


@apply_operation.register
def _apply_controlled_step(
    op: ControlledStep, state: Any, is_state_batched: bool = False, debugger: Any = None, **_: Any
) -> Any:
    """Spare default.qubit a matrix that doubles in size with every control."""
    changed = apply_operation(op.base, state, is_state_batched=is_state_batched)
    controls = tuple(zip(op.control_wires, op.control_values, strict=True))
    return where_controlled(controls, changed, state, qml.math.ndim(state) - is_state_batched)


@apply_operation.register
def _apply_traced_step(
    op: TracedStep, state: Any, is_state_batched: bool = False, debugger: Any = None, **_: Any
) -> Any:
    return apply_leaf(op._spec.mapped(op.wires.labels), op.data[0], state, is_state_batched)


def _under_controls(spec: Step, count: int) -> Step:
    shifted = spec.mapped(range(count, count + len(spec.all_wires)))
    return shifted.when((wire, True) for wire in range(count))


def _controlled_resources(
    base_params: dict, num_control_wires: int, num_zero_control_values: int, **_: Any
) -> dict:
    spec = _under_controls(base_params["spec"], num_control_wires)
    return {qml.resource_rep(ControlledStep, spec=spec): 1, qml.X: 2 * num_zero_control_values}


def _control_as_a_whole(
    *_: Any, base: Subcircuit, control_wires: Wires, control_values: Sequence[bool], **__: Any
) -> None:
    """Keep graph decomposition from controlling each gate by PennyLane's own, deeper, rules."""
    zeros = [wire for wire, value in zip(control_wires, control_values, strict=True) if not value]
    for wire in zeros:
        qml.X(wire)
    spec = _under_controls(base._spec, len(control_wires))
    ControlledStep._restore(spec, [*control_wires, *base.wires])
    for wire in zeros:
        qml.X(wire)


add_rule(f"C({Subcircuit.__name__})", _control_as_a_whole, _controlled_resources)


def _control_our_way(op: Subcircuit, control: Wires, control_values: Any, **_: Any) -> Any:
    """Add controls to an operation of ours in our own way.

    ``qml.ctrl`` of a controlled operation keeps only its ``base``, and so loses its steps.
    """
    if qml.capture.enabled():
        return None  # no shortcut, as PennyLane itself answers for our operations
    qml.QueuingManager.remove(op)
    return queued_operation(op._step.when(zip(control, map(bool, control_values), strict=True)))


def _dispatch_control(op: Subcircuit, control: Any, values: Any = None, *_: Any, **__: Any) -> Any:
    """Our controlled form, as a rule of ``custom_ctrl_dispatch``, public after PennyLane 0.45."""
    control = Wires(control)
    controlled = _control_our_way(op, control, [True] * len(control) if values is None else values)
    return NotImplemented if controlled is None else controlled


def _ops_equal(first: StepOperation, second: Any) -> bool:
    """Compare two operations for ``cancel_inverses``, whose own test raises on an array."""
    if type(first) is not type(second) or first._spec != second._spec:
        return False
    if not first._trains:
        return True
    return digest(*map(content_of, first.data)) == digest(*map(content_of, second.data))


def _estimate(op: StepOperation) -> Any:
    """Give the estimator the lowered circuit's counts, without expanding it."""
    total = tally(op._local_step(op._spec), keep_toffolis=True)
    known, gates = qml.estimator, []
    for name, count in total.gates.items():
        if name in ROTATION_NAMES:
            count = total.kinds[name]
        if name in BASIC_NAMES:
            gates.append((getattr(known, name.removeprefix("Pauli"))(), count))
        elif name in ("Toffoli", "AND"):
            gates.append((known.Toffoli(elbow="left" if name == "AND" else None), count))
        elif name == "AND†":
            gates.append((known.Adjoint(known.TemporaryAND()), count))
        else:
            raise NotImplementedError(f"{name} has no decomposition to estimate. Give it one.")
    gates += [(known.T(), total.kinds["T"]), (known.S(), total.kinds["S"])]
    return known.Prod([pair for pair in gates if pair[1]] or [known.Identity()], wires=op.wires)


def _open_for_catalyst(interpreter: Any, op: Any, is_adjoint: bool = False, **controls: Any) -> Any:
    """Catalyst compiles a captured operation by its name, so ours must be opened for it."""
    # Catalyst 0.15 cannot differentiate a captured function that holds a constant array.
    callers = {frame.f_code.co_name for frame, _ in traceback.walk_stack(None)}
    with unrecorded():
        step = op._step.adjoint() if is_adjoint else op._step
        gates = compiler_gates(step, matrices="handle_jacobian" not in callers)
    for gate in gates:
        interpreter.interpret_operation(gate, **controls)
    return []


def _extend(owner: Any, name: str, around: Callable[..., Any]) -> bool:
    """Send each call of ``owner.name`` to ``around``, with the original as its first argument.

    Like the next two, it tells whether there is such a function.
    """
    original = getattr(owner, name, None)
    if original is None or hasattr(original, _DIVERTED):
        return original is not None

    @functools.wraps(original)
    def extended(*args: Any, **kwargs: Any) -> Any:
        return around(original, *args, **kwargs)

    setattr(extended, _DIVERTED, True)
    setattr(owner, name, extended)
    return True


def _divert(owner: Any, name: str, ours: Callable[..., Any], kind: type, place: int = 0) -> bool:
    """Send a call of ``owner.name`` to ``ours`` if its argument at ``place`` is a ``kind``."""

    def diverted(original: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        if len(args) > place and isinstance(args[place], kind):
            return ours(*args, **kwargs)
        return original(*args, **kwargs)

    return _extend(owner, name, diverted)


def _register(owner: Any, name: str, ours: Callable[..., Any], kind: type) -> bool:
    """Make ``ours`` the rule for a ``kind`` in the single-dispatch function ``owner.name``."""
    register = getattr(getattr(owner, name, None), "register", None)
    if register is not None:
        register(kind, ours)
    return register is not None


def _decompose(original: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    if len(args) == 2:
        return decompose_for_target(original, *args, **kwargs)
    return original(*args, **kwargs)


def _validate_wires(original: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    require_sound_job(*args, **kwargs)
    return original(*args, **kwargs)


def teach_pennylane() -> None:
    """Extend five functions, in modules that ``import pennylane`` loads, or warn of the loss."""
    controlling = sys.modules.get("pennylane.ops.op_math.controlled")
    cancelling = sys.modules.get("pennylane.transforms.optimization.cancel_inverses")
    estimating = sys.modules.get("pennylane.estimator.resource_mapping")
    preprocessing = sys.modules.get("pennylane.devices.preprocess")
    decomposing = (sys.modules.get("pennylane.transforms.decompose"), preprocessing)
    validation = getattr(preprocessing, "validate_device_wires", None)

    losses = []
    if not (
        _divert(controlling, "_try_wrap_in_custom_ctrl_op", _control_our_way, Subcircuit)
        or _register(controlling, "custom_ctrl_dispatch", _dispatch_control, Subcircuit)
    ):
        losses.append("qml.ctrl with several controls can give a wrong state")
    if not _divert(cancelling, "_ops_equal", _ops_equal, StepOperation):
        losses.append("cancel_inverses can fail on a trainable operation")
    if not _register(estimating, "_map_to_resource_op", _estimate, StepOperation):
        losses.append("qml.estimator counts too many gates")
    extended = [
        _extend(module, "_operator_decomposition_gen", _decompose) for module in decomposing
    ]
    if not all(extended):
        losses.append("plugins and qml.decompose get many more gates than mq.resources counts")
    if not _extend(validation, "_tape_transform", _validate_wires):
        losses.append("qiskit.remote can give wrong counts unless it has wires=n")
    if losses:
        warn(
            f"PennyLane {qml.__version__} lacks functions that pl_mqet extends. So, with this "
            f"package's operations, {'; '.join(losses)}. Install pennylane>=0.45,<0.46."
        )


def teach_catalyst() -> None:
    """Extend Catalyst's reader of captured programs, if Catalyst has been imported."""
    module = sys.modules.get("catalyst.from_plxpr.qfunc_interpreter")
    interpreter = getattr(module, "PLxPRToQuantumJaxprInterpreter", None)
    _divert(interpreter, "interpret_operation", _open_for_catalyst, StepOperation, place=1)


teach_pennylane()
BEFORE_CAPTURE.append(teach_catalyst)
