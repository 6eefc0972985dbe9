"""The two instructions that the emulator adds to those of ``default.qubit``."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operation

from pl_mqet.actions.action import Action
from pl_mqet.actions.wiring import on_axes
from pl_mqet.gates.bridge.state_updates import where_controlled
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.tracers import is_traced, stack
from pl_mqet.tools.emulation.products import multiplied


class Postselection(Operation):
    """Keeps the branch in which its wires are all zero, without normalising it.

    ``postselect`` puts it at the end of a circuit for the emulator, and then tests only its first
    wire, which stands for all. With ``failures``, that wire is 1 with the chance that is left over,
    so that shots fail as often as the circuit's do.
    """

    num_params = 0
    has_matrix = True  # so that `default.qubit` takes it as it is

    def __init__(self, wires: Sequence[Wire], failures: bool = False) -> None:
        self._hyperparameters = {"failures": failures}
        super().__init__(wires=wires)


class AppliedBlock(Operation):
    """Multiplies the amplitudes on its wires by an action; or, as a batch, by each of a list."""

    num_params = 0
    has_matrix = True

    def __init__(self, actions: Action | list[Action], wires: Sequence[Wire]) -> None:
        self.actions = actions
        super().__init__(wires=wires)

    @property
    def batch_size(self) -> int | None:
        """The number of its actions, if they are a batch."""
        return len(self.actions) if isinstance(self.actions, list) else None

    @property
    def hash(self) -> int:
        """Equal only for the very same actions, which may hold traced values."""
        return hash((id(self.actions), self.wires))


@apply_operation.register
def _apply_block(op: AppliedBlock, state: Any, is_state_batched: bool = False, **_: Any) -> Any:
    if isinstance(state, np.ndarray):
        state = np.asarray(state)  # PennyLane's own subclass would hide that it is constant

    def applied(action: Action, tensor: Any, offset: int) -> Any:
        axes = [wire + offset for wire in op.wires]
        return on_axes(partial(multiplied, action), axes, tensor) + 0j

    if not isinstance(op.actions, list):
        return applied(op.actions, state, is_state_batched)
    states = state if is_state_batched else [state] * len(op.actions)
    return stack(
        [applied(action, start, 0) for action, start in zip(op.actions, states, strict=True)]
    )


@apply_operation.register
def _postselect(op: Postselection, state: Any, is_state_batched: bool = False, **_: Any) -> Any:
    count = qml.math.ndim(state) - is_state_batched
    state = where_controlled(tuple((wire, False) for wire in op.wires), state, 0 * state, count)
    if not op.hyperparameters["failures"]:
        return state
    assert not is_traced(state), "Shots are never differentiated by backpropagation."
    rows = np.array(state).reshape(-1, 2**count)
    success = np.sum(np.abs(rows) ** 2, axis=1)
    rows[:, 2 ** (count - 1 - op.wires[0])] = np.sqrt(np.maximum(1 - success, 0))
    return rows.reshape(state.shape)
