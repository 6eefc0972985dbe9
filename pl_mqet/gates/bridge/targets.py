"""Give each target of a decomposition the gates that suit it, and keep plugins from known faults.

PennyLane decomposes an operation without telling it for whom. The target shows only in the test
by which it accepts a gate, so ``hooks.py`` hands that test to this module.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.measurements import ExpectationMP, SampleMeasurement, VarianceMP
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Controlled
from pennylane.wires import Wires

from pl_mqet.gates.bridge.op_math import is_pennylanes, parts_of
from pl_mqet.gates.bridge.operations import basic_gates, operation
from pl_mqet.gates.bridge.protocol import StepOperation, is_our_rule
from pl_mqet.gates.circuit import Step, controls_for
from pl_mqet.gates.lowering.native import is_native
from pl_mqet.gates.primitives import rotation
from pl_mqet.support.errors import InputError

Accepts = Callable[[Operator], bool]

PLUGIN_DEPTH = 10
"""The ``max_expansion`` of legacy plugins. Whoever gives less is asking to see the levels."""

REMOTE_NAMES = ("RemoteDevice", "QiskitDevice", "qiskit.remote")
"""The names by which ``qiskit.remote`` knows itself."""

with qml.QueuingManager.stop_recording():
    _SIMULATORS_GATE = operation(rotation("Y", 1.0, 0).when(controls_for(range(1, 8), 0)))


def decompose_for_target(
    decompose: Callable[..., Iterator[Operator]], op: Operator, accepts: Accepts, **options: Any
) -> Iterator[Operator]:
    """``decompose(op, accepts)``, by way of the counted gates unless the target is a simulator."""
    if not _wants_counted_gates(op, accepts, options):
        return decompose(op, accepts, **options)
    with qml.QueuingManager.stop_recording():
        counted = _with_even_windings(basic_gates(_step_of(op)))
    if not qml.decomposition.enabled_graph():
        return (part for gate in counted for part in decompose(gate, accepts, **options))
    # The graph was solved for the simulator's gates, so it may know no way from these.
    lenient = options | {"strict": False}
    gates = [part for gate in counted for part in decompose(gate, accepts, **lenient)]
    if all(accepts(gate) or not gate.wires or gate.name == "GlobalPhase" for gate in gates):
        return iter(gates)
    return decompose(op, accepts, **options)


def _wants_counted_gates(op: Operator, accepts: Accepts, options: dict[str, Any]) -> bool:
    base = _bare(op)
    if not isinstance(base, StepOperation) or _is_simulator(accepts):
        return False
    depth = options.get("max_expansion")
    if depth is not None and depth < PLUGIN_DEPTH:
        return False
    if qml.compiler.active() or qml.capture.enabled() or accepts(op) or accepts(base):
        return False
    graph, work = options.get("graph_solution"), options.get("num_work_wires", 0)
    if (
        graph
        and graph.is_solved_for(base, work)
        and not is_our_rule(graph.decomposition(base, work))
    ):
        return False
    with qml.QueuingManager.stop_recording():
        return not _stops_inside(op, accepts, {})


def _is_simulator(accepts: Accepts) -> bool:
    """Whether it applies a rotation under many controls as one gate, or is ``default.mixed``."""
    if getattr(accepts, "__module__", None) == "pennylane.devices.default_mixed":
        return True
    return accepts(_SIMULATORS_GATE)


def _bare(op: Operator) -> Operator:
    """The operation under any adjoints and controls."""
    while not isinstance(op, StepOperation) and isinstance(op, Adjoint | Controlled):
        op = op.base
    return op


def _step_of(op: Any) -> Step:
    if isinstance(op, StepOperation):
        return op._step
    if isinstance(op, Adjoint):
        return _step_of(op.base).adjoint()
    return _step_of(op.base).when(zip(op.control_wires, map(bool, op.control_values), strict=True))


def _stops_inside(op: Operator, accepts: Accepts, seen: dict[int, Operator]) -> bool:
    """Whether the target keeps a part whole, such as a user's oracle whose calls it counts."""
    for part in op.decomposition():
        if id(part) in seen:
            continue
        seen[id(part)] = part
        base = _bare(part)
        if isinstance(base, StepOperation):
            is_circuit = base._trains or not is_native(base._local_step(base._spec))
        else:
            is_circuit = not is_pennylanes(base) and part.has_decomposition
        if is_circuit and (accepts(part) or _stops_inside(part, accepts, seen)):
            return True
    return False


def _with_even_windings(gates: list[Operator]) -> list[Operator]:
    """Halve at most one rotation, so that PennyLane's cache cannot take these for their negative.

    ``Operator.hash`` takes an angle modulo 2π, although a rotation changes sign over that period.
    """
    odd = [
        place
        for place, gate in enumerate(gates)
        if type(gate) in (qml.RX, qml.RY, qml.RZ)
        and isinstance(gate.data[0], float)
        and gate.data[0] // (2 * np.pi) % 2
    ]
    if len(odd) % 2 == 0:
        return gates
    gate: Any = gates[odd[-1]]
    half = type(gate)(gate.data[0] / 2, gate.wires)
    return [*gates[: odd[-1]], half, half, *gates[odd[-1] + 1 :]]


def layers_of(device: Any) -> list[Any]:
    """A device, then each that it wraps: a transform of a device wraps it, under another name."""
    layers = [device]
    while hasattr(layers[-1], "original_device"):
        layers.append(layers[-1].original_device)
    return layers


def unwrapped(device: Any) -> Any:
    """The device under all its transforms."""
    return layers_of(device)[-1]


def device_name(device: Any) -> str:
    """The name by which to test a device, whether it is transformed or is only a name so far."""
    return device if isinstance(device, str) else unwrapped(device).name


def misreads_wires(name: str, wires: Wires | None) -> bool:
    """Whether a device would return its samples on the wrong wires.

    ``qiskit.remote`` takes labels as indices, but reads samples in the order of its wires.
    """
    return name in REMOTE_NAMES and wires is not None and list(wires) != list(range(len(wires)))


def require_numbered_wires(name: str, wires: Wires | None) -> None:
    """Refuse a device that would give the bits of other wires than those measured."""
    if misreads_wires(name, wires):
        raise InputError(
            f"qiskit.remote is right only on the wires 0, 1, 2, … in order, but it has {wires}. "
            "Give it wires=len(op.wires), and number the ancillas after the system with "
            "ancilla_wires=n; or use run(), which takes any labels."
        )


def no_state_error(name: str) -> InputError:
    """The refusal of a device that only samples."""
    name = "qiskit.remote" if name in REMOTE_NAMES else name
    return InputError(
        f"device {name} returns no state vector. Give shots= to run(), overlap() or trace()."
    )


def require_sound_job(tape: Any, wires: Wires | None = None, name: str = "device") -> None:
    """Refuse, before it is sent, a job with one of our operations that would come back wrong."""
    if name not in REMOTE_NAMES or not any(
        isinstance(part, StepOperation) for op in tape.operations for part in parts_of(op)
    ):
        return
    if any(isinstance(measured, qml.measurements.StateMP) for measured in tape.measurements):
        raise no_state_error(name)
    # Qiskit's estimator reads no samples, so any order of the numbers will do for it.
    sampled = any(
        isinstance(measured, SampleMeasurement)
        and not (
            isinstance(measured, ExpectationMP | VarianceMP)
            and getattr(measured.obs, "pauli_rep", None)
        )
        for measured in tape.measurements
    )
    if sampled or not set(tape.wires) <= set(range(len(wires or ()))):
        require_numbered_wires(name, wires)
