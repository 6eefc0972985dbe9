"""Apply an action to columns of amplitudes, within the emulator's limit on memory."""

from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.support.limits import MAX_EMULATED_MEGABYTES, require_within
from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import is_traced

PASS_BYTES = 2**30
"""Columns share one pass through an action as far as that holds no more than this."""

_AMPLITUDE_BYTES = 16


def bytes_for_a_column(action: Action) -> float:
    """About the most that is held while one column is multiplied and differentiated."""
    arrays = action.effort.held + (0 if action.tracer is None else action.effort.saved)
    return _AMPLITUDE_BYTES * arrays * 2.0 ** min(action.num_qubits, 900)


def columns_in_a_pass(action: Action) -> int:
    """How many columns are multiplied together."""
    return max(int(PASS_BYTES / bytes_for_a_column(action)), 1)


def require_room(action: Action, columns: float, *, kept: bool = True) -> None:
    """Refuse work whose memory would pass the limit. The results are ``kept``, or summed up."""
    remedy = "Use fewer system wires or states, or resources() for the costs."
    if action.tracer is None:
        needed = bytes_for_a_column(action) * min(columns, columns_in_a_pass(action))
        needed += kept * 2 * _AMPLITUDE_BYTES * columns * 2.0 ** min(action.num_qubits, 900)
    else:
        needed = bytes_for_a_column(action) * columns
        remedy = "A gradient keeps every step, so raise tol, or use fewer system wires or states."
    require_within(needed / 2**20, MAX_EMULATED_MEGABYTES, "The emulator's memory in MB", remedy)


def multiplied(action: Action, columns: Any) -> Any:
    """The action's matrix times ``columns``."""
    require_room(action, columns.shape[1])
    if is_traced(columns) or action.tracer is not None or not isinstance(columns, np.ndarray):
        return action.apply(columns)
    # Wires that are still zero leave most columns empty.
    occupied, step = np.flatnonzero(columns.any(axis=0)), columns_in_a_pass(action)
    if len(occupied) == columns.shape[1] <= step:
        return action.apply(columns)
    multiply, images = action.prepare(), np.zeros(columns.shape, complex)
    with progress("Emulating") as report:
        for start in range(0, len(occupied), step):
            report(f"column {start + 1:,} of {len(occupied):,}")
            chosen = occupied[start : start + step]
            images[:, chosen] = multiply(columns[:, chosen])
    return images
