"""Read every accepted form of operator, and settle the wires that several act on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pennylane as qml
import scipy.sparse
from pennylane.operation import Operator
from pennylane.ops import Adjoint, SProd, Sum

from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import Padding, is_square, merge_padding, padding_for, shape_of
from pl_mqet.encodings.reading.arrays import (
    block_encode_scale,
    data_precision,
    read_matrix,
    require_dilatable,
)
from pl_mqet.encodings.reading.observables import read_observable
from pl_mqet.encodings.reading.queue import dequeue
from pl_mqet.encodings.reading.wiring import read_wires
from pl_mqet.encodings.tracing.traced_reading import read_traced_array, with_constant_alpha
from pl_mqet.gates.bridge.op_math import parts_of
from pl_mqet.gates.bridge.protocol import StepOperation
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import InputError
from pl_mqet.support.tracers import is_traced


def read_operand(value: Any, name: str, bound: Any = None) -> Operand:
    """Read one operator, and take it off the active queue."""
    if isinstance(value, qml.pauli.PauliSentence | qml.pauli.PauliWord):
        value = _as_operator(value)
    if not isinstance(value, Operator):
        _require_matrix_like(value, name)
        return read_array(value, name, bound)
    dequeue(value)
    if is_encoding(value):
        encoded, labels = value._encoded, value.ancilla_wires.labels
        wires = value.system_wires.labels
        if bound is not None:
            whole = Operand(given=encoded, name=name, positions=tuple(range(len(wires))))
            encoded = with_constant_alpha(whole, bound)
        return _as_given(Operand(name=name, wires=wires, ancilla_labels=labels), encoded)
    if isinstance(value, Adjoint) and has_own_scale(value):
        base = read_operand(value.base, name, bound)
        return _as_given(base, base.encoded.adjoint())
    if isinstance(value, qml.PrepSelPrep):
        source, cancelled = read_observable(value.lcu, name, bound)
        return Operand(
            source,
            name=name,
            wires=value.lcu.wires.labels,
            cancelled=cancelled,
            ancilla_labels=value.control.labels,
        )
    if isinstance(value, qml.BlockEncode):
        if bound is not None or is_traced(value.data):
            raise InputError(
                f"{name} is a BlockEncode, which rescales its matrix, so it takes no trainable "
                "(traced) values and no bound. Pass the matrix to BlockEncoding.from_matrix."
            )
        source = read_matrix(value.data[0] * block_encode_scale(value, name), name)
        source.precision = data_precision([value])
        split = len(value.wires) - source.num_qubits
        if split < is_square(source.padding):
            raise InputError(f"{name} is a BlockEncode with no system wire. Pass its matrix.")
        labels = value.wires.labels
        return Operand(source, name=name, wires=labels[split:], ancilla_labels=labels[:split])
    source, cancelled = read_observable(value, name, bound)
    if gates := source.lone_term():
        return replace(gates, name=name, wires=value.wires.labels)
    advice = "" if source.pauli_words else _advice_on_hidden_encoding(value, name)
    return Operand(source, name=name, wires=value.wires.labels, cancelled=cancelled, advice=advice)


def _as_given(operand: Operand, encoded: Encoded) -> Operand:
    """The operand with this encoding, which is kept as it is unless its source replaces it."""
    source = encoded.source
    is_replaced = source is not None and source.replaces_its_encoding
    return replace(operand, source=source, given=None if is_replaced else encoded)


def _as_operator(paulis: Any) -> Operator:
    """Pauli words as an operator. PennyLane's ``operation()`` drops a traced coefficient of 1."""
    with qml.QueuingManager.stop_recording():
        if isinstance(paulis, qml.pauli.PauliWord) or not is_traced(list(paulis.values())):
            return paulis.operation()
        wires = list(paulis.wires)
        terms = [SProd(weight, word.operation(wires)) for word, weight in paulis.items()]
        return terms[0] if len(terms) == 1 else Sum(*terms)


def read_array(value: Any, name: str, bound: Any = None) -> Operand:
    """Read a dense or sparse matrix."""
    if bound is not None or is_traced(value):
        require_dilatable(value, name)
        return Operand(read_traced_array(value, name, bound, ndim=2), name=name)
    source, advice = read_matrix(value, name), ""
    if scipy.sparse.issparse(value) and source.is_dense and source.size >= 256:
        advice = (
            f"{name} is sparse, but is encoded as a dense matrix, at about "
            f"{2 * 4**source.num_qubits:,} CNOTs a call. BlockEncoding.from_sparse encodes it by "
            "its diagonals, and a sum of Pauli words may be shorter still."
        )
    return Operand(source, name=name, advice=advice)


def _advice_on_hidden_encoding(op: Operator, name: str) -> str:
    """How to pass a template that encodes a matrix, but is read as a plain unitary."""
    for part in parts_of(op):
        if isinstance(part, qml.FABLE):
            qubits = len(part.wires) // 2
            system, alpha = part.wires[-qubits:], 2.0**qubits
        elif isinstance(part, qml.Qubitization):
            hamiltonian = part.hyperparameters["hamiltonian"]
            system, alpha = hamiltonian.wires, float(np.abs(hamiltonian.terms()[0]).sum())
        elif isinstance(part, qml.QSVT | qml.GQSP) or has_own_scale(part):
            system = None
        else:
            continue
        wrapping = (
            "system_wires, alpha=..." if system is None else f"{list(system)}, alpha={alpha!r}"
        )
        return (
            f"{name} holds a {part.name}, which is read as its whole unitary, ancillas included. "
            f"For the matrix that it encodes, pass mq.BlockEncoding(op, {wrapping}) in its place."
        )
    return ""


def _require_matrix_like(value: Any, name: str) -> None:
    if isinstance(value, qml.fermi.FermiWord | qml.fermi.FermiSentence):
        remedy = "Map it to qubits first, as qml.jordan_wigner does."
    elif callable(value):
        remedy = "Wrap a circuit in BlockEncoding(circuit, system_wires)."
    elif isinstance(value, list | tuple) and any(isinstance(item, Operator) for item in value):
        remedy = "Give one operator here, not several."
    elif isinstance(value, str | dict | None) and not scipy.sparse.issparse(value):
        remedy = ""
    else:
        return
    kinds = "a matrix, a PennyLane operator or a BlockEncoding"
    raise TypeError(f"{name} must be {kinds}, not {type(value).__name__}. {remedy}".rstrip())


def is_encoding(op: Any) -> bool:
    """Whether an operation is a ``BlockEncoding``, whose class cannot be imported here."""
    return isinstance(op, StepOperation) and isinstance(op._spec, Encoded)


def has_own_scale(op: Any) -> bool:
    """Whether an operation is a block-encoding already, or the adjoint of one."""
    if isinstance(op, Adjoint):
        return has_own_scale(op.base)
    return isinstance(op, qml.BlockEncode | qml.PrepSelPrep) or is_encoding(op)


@dataclass(frozen=True)
class System:
    """Operands placed on common wires."""

    wires: tuple[Wire, ...]
    operands: tuple[Operand, ...]
    padding: Padding


def read_operator_list(operators: Any, name: str) -> list[Operand]:
    """Read a list of operators; a single operator stands for a list of one."""
    if isinstance(operators, Iterator):
        operators = list(operators)
    listed = isinstance(operators, list | tuple) or getattr(operators, "ndim", 0) == 3
    if listed and not len(operators):
        raise InputError(f"{name} is empty. Give at least one operator.")
    if not listed or _is_row(operators[0]):
        return [read_operand(operators, name)]
    return [read_operand(value, f"{name}[{index}]") for index, value in enumerate(operators)]


def _is_row(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and (np.isscalar(value[0]) or getattr(value[0], "ndim", None) == 0)
    return getattr(value, "ndim", None) == 1


def place_on_system(
    operands: Sequence[Operand], system_wires: Any = None, *, product: bool = False
) -> System:
    """Settle the system wires. An array acts on all of them, and an operator on its own.

    The operands must have one shape, or the shapes of the factors of a ``product``.
    """
    try:
        return _place(operands, system_wires, product)
    except InputError:
        width = max(operand.num_qubits for operand in operands)
        widest = [operand for operand in operands if operand.num_qubits == width]
        shortest = min(min(shape_of(width, operand.padding)) for operand in widest)
        # Only the short side of a rectangular matrix can match a matrix on fewer wires.
        if len(widest) == len(operands) or 2 * shortest > 2**width:
            raise
    return _place([_widened(operand, width) for operand in operands], system_wires, product)


def _widened(operand: Operand, width: int) -> Operand:
    """The operand as a matrix on the last of ``width`` wires, which it leaves to the others."""
    if operand.num_qubits == width or any(
        len(e.positions) < operand.num_qubits for e in operand.padding
    ):
        return operand
    encoded, layout = operand.encoded, Layout(width)
    last = replace(operand, positions=tuple(range(width - operand.num_qubits, width)))
    call = layout.place(last)
    wide = replace(
        encoded,
        circuit=layout.finish(encoded.circuit.label, [call.call]).circuit,
        num_system=width,
        padding=padding_for(*shape_of(operand.num_qubits, operand.padding), width),
        source=None,
        action=last.action_on(width),
    )
    return replace(operand, source=None, given=wide, wires=None)


def _place(operands: Sequence[Operand], system_wires: Any, product: bool) -> System:
    operator_wires = tuple(
        dict.fromkeys(wire for operand in operands for wire in operand.wires or ())
    )
    arrays = [operand for operand in operands if operand.wires is None]
    if system_wires is not None:
        wires = read_wires(system_wires, "system_wires")
    elif arrays and set(operator_wires) <= set(range(arrays[0].num_qubits)):
        wires = tuple(range(arrays[0].num_qubits))
    else:
        wires = operator_wires
    if not wires:
        raise InputError("The operators act on no wires. Give at least one in system_wires.")
    position = {wire: index for index, wire in enumerate(wires)}
    placed = []
    for operand in operands:
        if operand.wires is None and operand.num_qubits != len(wires):
            shape = shape_of(operand.num_qubits, operand.padding)
            raise InputError(
                f"{operand.name} has shape {shape} and needs {operand.num_qubits} wires, "
                f"but the system wires are {list(wires)}. Match the sizes, or give the matrix "
                "wires of its own with BlockEncoding.from_matrix."
            )
        acts_on = wires if operand.wires is None else operand.wires
        if missing := [wire for wire in acts_on if wire not in position]:
            raise InputError(
                f"{operand.name} acts on wires {missing}, which are not in system_wires "
                f"{list(wires)}. Add them, or move the operator with qml.map_wires."
            )
        positions = tuple(position[wire] for wire in acts_on)
        placed.append(replace(operand, wires=acts_on, positions=positions))
    padding = merge_padding(
        [(operand.padding, operand.positions) for operand in placed], product=product
    )
    return System(wires, tuple(placed), padding)
