"""Apply an operand to vectors by its action, to measure it for the checks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import scaled
from pl_mqet.actions.wiring import on_axes
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import GateAction, action_of
from pl_mqet.encodings.operand import Operand
from pl_mqet.support.numbers import qubits_for

MAX_CHECKED_QUBITS = 18
"""System wires of an explicit operator that is checked by its action on vectors."""

MAX_SIMULATED_WIRES = 22
"""Wires of a black box that is checked; its ancillas count if a check needs the whole state."""

MAX_RUN_SECONDS = 1.0
"""The estimated time of one product with a vector, or of one such simulation."""

_NEGLIGIBLE_SECONDS = 0.01
_WHOLE_MATRIX_QUBITS = 6
_POWER_STEPS = 4


def can_simulate(encoded: Encoded) -> bool:
    """Whether all gates of a circuit are known, and they are quick to run."""
    gates = GateAction(encoded.circuit, encoded.num_system)
    return encoded.circuit.width <= MAX_SIMULATED_WIRES and is_quick(gates, encoded.num_system)


def is_quick(action: Action, width: int) -> bool:
    """Whether an action is constant, and quick to apply to a vector on ``width`` wires."""
    if action.tracer is not None or width > MAX_SIMULATED_WIRES:
        return False
    return action.effort.seconds(2**width) <= MAX_RUN_SECONDS


def is_explicit(operand: Operand) -> bool:
    """Whether its entries are known, so that a product with it has only their rounding."""
    return bool(operand.source and not operand.source.is_traced and operand.source.parts())


def _action(operand: Operand) -> Action:
    """The operator less its centre, over its radius. An explicit one need not be encoded."""
    if operand.source and operand.radius and (action := operand.source.action()):
        return scaled(action, 1 / operand.radius)
    return action_of(operand.encoded)


def seconds_to_act(operand: Operand, columns: int = 1) -> float:
    """About how long its product with so many columns takes; infinite if it is out of reach."""
    if operand.is_traced:
        return math.inf
    return _action(operand).effort.seconds(columns * 2**operand.num_qubits)


def is_cheap(operand: Operand) -> bool:
    """Whether its whole matrix takes hardly longer than one column does."""
    whole = seconds_to_act(operand, 2**operand.num_qubits)
    return whole <= max(2 * seconds_to_act(operand), _NEGLIGIBLE_SECONDS)


def can_act(operand: Operand, width: int) -> bool:
    """Whether it is quick to apply to vectors on ``width`` wires."""
    most = MAX_CHECKED_QUBITS if is_explicit(operand) else MAX_SIMULATED_WIRES
    if width > most:
        return False
    return seconds_to_act(operand, 2 ** (width - operand.num_qubits)) <= MAX_RUN_SECONDS


def block_action(operand: Operand) -> LinearOperator:
    """The operator less its centre, over its radius, on its own wires."""
    action = _action(operand)
    adjoint = cache(lambda: action.adjoint().prepare())
    return _linear(operand.num_qubits, action.prepare(), lambda columns: adjoint()(columns))


def on_wires(
    action: LinearOperator, acts_on: Sequence[int], wires: Sequence[int]
) -> LinearOperator:
    """An action on the wires ``acts_on``, as one on ``wires``, which include them."""
    axes = [list(wires).index(wire) for wire in acts_on]

    def apply(inner: LinearOperator, columns: np.ndarray) -> np.ndarray:
        tensor = columns.reshape([2] * len(wires) + [-1])
        return on_axes(inner.matmat, axes, tensor).reshape(columns.shape)

    return _linear(len(wires), partial(apply, action), partial(apply, action.H))


def _linear(qubits: int, forward: Callable[..., Any], adjoint: Callable[..., Any]) -> Any:
    """A SciPy operator, from functions that take arrays of columns."""
    return LinearOperator(
        (2**qubits, 2**qubits),
        matvec=lambda vector: forward(vector.reshape(-1, 1)),
        rmatvec=lambda vector: adjoint(vector.reshape(-1, 1)),
        matmat=forward,
        rmatmat=adjoint,
        dtype=complex,
    )


def operator_norm(action: LinearOperator, *, cheap: bool, above: float) -> float:
    """The norm of an operator: exact if it is small, and else a lower bound.

    The bound comes from a seeded random vector, and is sharpened by power iteration if it is
    anywhere near ``above``.
    """
    qubits = qubits_for(action.shape[0])
    if cheap and qubits <= _WHOLE_MATRIX_QUBITS:
        return float(np.linalg.norm(action @ np.eye(2**qubits, dtype=complex), 2))
    vector = random_column(qubits)
    largest = 0.0
    for _ in range(_POWER_STEPS):
        image = action @ vector
        norm = float(np.linalg.norm(image))
        largest = max(largest, norm)
        if norm <= above / 2 ** (qubits / 2 + 3):
            break
        vector = image / norm
    return largest


def random_column(qubits: int) -> np.ndarray:
    """A unit vector, the same on every call."""
    vector = np.random.default_rng(2023).normal(size=(2**qubits, 2)) @ np.array([[1], [1j]])
    return vector / np.linalg.norm(vector)


def explicit_and_centred(operand: Operand) -> Operand:
    """The form in which it is checked, so that a large offset cannot hide a defect."""
    if not operand.source:
        return operand
    return replace(
        operand, source=operand.source.centred, given=None, centre=operand.source.centre()
    )
