"""Read ``b``, the right-hand side of a linear system: a vector, or a circuit that prepares it."""

from typing import Any, NamedTuple

import numpy as np
from pennylane.operation import Operator

from pl_mqet.actions.states import VectorAction
from pl_mqet.encodings.amplitudes import read_preparation
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import with_first_column
from pl_mqet.encodings.padding import shape_of, unpadded_indices
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.gates.primitives import preparation
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import complex_array
from pl_mqet.support.tracers import is_traced


class RightSide(NamedTuple):
    """The ``b`` of ``Ax = b``.

    Attributes:
        state: A circuit that prepares ``b / ‖b‖``.
        direction: That unit vector, padded like the operator; ``None`` if ``b`` is a circuit.
        length: ``‖b‖``, which is 1 for a circuit.
    """

    state: Encoded
    direction: np.ndarray | None = None
    length: float = 1.0


def read_right_side(b: Any, system: System) -> RightSide:
    """Check ``b`` against the rows of the operator on ``system``, and make its preparation."""
    first = b[0] if isinstance(b, list | tuple) and b else b
    if callable(b) or isinstance(first, Operator):
        return RightSide(read_preparation(b, system.wires, "b")[0].relabelled("b"))
    if is_traced(b):
        raise InputError(
            "b is a trainable (traced) vector, whose gradient would be lost. Pass a circuit, such "
            "as qml.StatePrep(b, wires, normalize=True)."
        )
    entries, qubits = complex_array(b, "b")[0], len(system.wires)
    rows = shape_of(qubits, system.padding)[0]
    if entries.shape not in ((rows,), (rows, 1), (1, rows)):
        raise InputError(f"b has shape {entries.shape}, but the operator has {rows} rows.")
    largest = float(np.abs(entries).max())
    if not largest:
        raise InputError("b is the zero vector, so x is too, which is no quantum state.")
    vector = np.zeros(2**qubits, dtype=complex)
    vector[unpadded_indices(qubits, system.padding)] = entries.ravel() / largest
    length = float(np.linalg.norm(vector))
    unit = vector / length
    column = VectorAction(unit if unit.imag.any() else unit.real)
    state = with_first_column(Encoded(preparation(vector, "b"), qubits), column)
    return RightSide(state, unit, length * largest)
