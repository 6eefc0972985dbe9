"""The basis in which an observable is measured, reached by gates or by relabelling outcomes."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_mqet.gates.bridge.operations import operation
from pl_mqet.gates.circuit import group
from pl_mqet.gates.primitives import Dense
from pl_mqet.support.tracers import is_traced


class Rotation(NamedTuple):
    """The ``gates`` that turn ``wires`` to a basis, which ``name`` tells from any other."""

    name: Hashable
    wires: Wires
    gates: Sequence[Operator]


def has_fixed_basis(factor: Operator) -> bool:
    """Whether constant gates turn to its eigenbasis."""
    trains = is_traced(factor.data) or any(map(qml.math.requires_grad, factor.data))
    return factor.has_diagonalizing_gates and not trains


def rotations_for(factors: Sequence[Any]) -> list[Rotation]:
    """Those to the eigenbases of the factors that are not diagonal already."""
    rotations = []
    for factor in factors:
        if _sorting(factor) is not None:
            continue
        gates = [
            # A router takes no wide matrix, and PennyLane can decompose one wrongly.
            operation(group("Eigenbasis", [Dense(np.asarray(gate.data[0]) + 0j).on(*gate.wires)]))
            if isinstance(gate, qml.QubitUnitary)
            else gate
            for gate in factor.diagonalizing_gates()
        ]
        if gates:
            rotations.append(Rotation(tuple(map(hash, gates)), factor.wires, gates))
    return rotations


def _sorting(factor: Any) -> np.ndarray | None:
    """For a diagonal matrix, the place of each basis state among PennyLane's sorted eigenvectors.

    Sorting the outcomes, in place of the state, needs no gate and moves no padded row.
    """
    gates = factor.diagonalizing_gates()
    if len(gates) != 1 or not isinstance(gates[0], qml.QubitUnitary) or is_traced(gates[0].data):
        return None
    matrix = np.asarray(gates[0].data[0])
    if gates[0].wires != factor.wires or np.count_nonzero(matrix) != len(matrix):
        return None
    return np.abs(matrix).argmax(axis=0)


def sorted_bits(bits: np.ndarray, wires: Wires, factors: Sequence[Operator]) -> np.ndarray:
    """Rows of bits on ``wires``, as if read in the eigenbases of the diagonal ``factors``."""
    bits = bits.copy()
    for factor in factors:
        if (places := _sorting(factor)) is not None:
            columns, shifts = wires.indices(factor.wires), np.arange(len(factor.wires))[::-1]
            bits[:, columns] = places[bits[:, columns] @ (1 << shifts), None] >> shifts & 1
    return bits


def in_eigenvector_order(chances: Any, wires: Wires, factors: Sequence[Operator]) -> Any:
    """The chances of the basis states of ``wires``, moved as ``sorted_bits`` moves each state."""
    if all(_sorting(factor) is None for factor in factors):
        return chances
    shifts = np.arange(len(wires))[::-1]
    states = np.arange(2 ** len(wires))[:, None] >> shifts & 1
    return chances[..., np.argsort(sorted_bits(states, wires, factors) @ (1 << shifts))]


def outcome_values(factor: Operator) -> np.ndarray:
    """The eigenvalue for each outcome that is read after ``rotations_for``."""
    values, places = np.asarray(factor.eigvals()), _sorting(factor)
    return values if places is None else values[places]


def factors_of(observable: Any) -> Sequence[Operator]:
    """The parts on separate wires, each of which has its own eigenbasis."""
    if observable is None:
        return []
    if isinstance(observable, qml.ops.Prod) and not observable.has_overlapping_wires:
        return observable.operands
    return [observable]
