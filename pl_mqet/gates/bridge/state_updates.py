"""Apply a step to the state of ``default.qubit`` in a few array operations, for backpropagation."""

from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation

from pl_mqet.gates.circuit import Controls, Step
from pl_mqet.support.tracers import library, like


def where_controlled(controls: Controls, changed: Any, state: Any, count: int) -> Any:
    """``changed`` where the controls hold, else ``state``. The last ``count`` axes are wires."""
    if not controls:
        return changed
    return state + (changed - state) * qml.math.convert_like(_mask(controls, count), changed)


def apply_leaf(step: Step, values: Any, state: Any, is_batched: bool) -> Any:
    """Apply the traced leaf whose slot is ``step.circuit``. Its wires are axes of the state."""
    values = like(values, state)  # A NumPy batch may meet a state that PyTorch holds.
    kind, count = step.circuit.label, qml.math.ndim(state) - is_batched
    if kind == "Matrix":
        with qml.QueuingManager.stop_recording():
            gate = qml.QubitUnitary(values, step.wires)
        changed = apply_operation(gate, state, is_state_batched=is_batched)
        return where_controlled(step.controls, changed, state, count)
    index = step.wires[:-1]
    places = np.zeros([1] * count, int)
    for wire in index:
        places = 2 * places + _along(wire, [0, 1], count)
    # Autograd fails on an angle that is both indexed here and used whole by a stock gate.
    angles = values[..., places] if index else values.reshape((*values.shape, *places.shape))
    angles, xp = angles * like(_mask(step.controls, count), values), library(values)
    if kind == "GlobalPhase":
        return state * xp.exp(1j * angles)
    signs = like(_along(step.wires[-1], [-1.0, 1.0], count), values)
    if kind.startswith("RZ"):
        return state * xp.exp(0.5j * angles * signs)
    flipped = qml.math.roll(state, 1, step.wires[-1] - count)
    sines = xp.sin(angles / 2) * (signs if kind.startswith("RY") else -1j)
    return state * xp.cos(angles / 2) + flipped * sines


def _along(axis: int, pair: list, count: int) -> np.ndarray:
    return np.reshape(pair, [2 if other == axis else 1 for other in range(count)])


def _mask(controls: Controls, count: int) -> np.ndarray:
    mask = np.ones([1] * count)
    for wire, value in controls:
        mask = mask * _along(wire, [not value, value], count)
    return mask
