"""The matrix or the Pauli words of PennyLane's operator arithmetic, worked out from its leaves.

``Prod.matrix()`` can permute wires, and ``ChangeOpBasis.pauli_rep`` conjugates the wrong way round.
Anything built on them inherits the fault, so neither is asked of a composite operator here.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pennylane as qml
import scipy.linalg
from pennylane.operation import Operator
from pennylane.ops import (
    Adjoint,
    ChangeOpBasis,
    CompositeOp,
    Controlled,
    Exp,
    Pow,
    Prod,
    SProd,
    Sum,
    SymbolicOp,
)
from pennylane.pauli import PauliSentence, PauliWord

from pl_mqet.gates.bridge.protocol import StepOperation
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import finite_array, numeric_array

_LETTERS = {qml.PauliX: "X", qml.PauliY: "Y", qml.PauliZ: "Z"}


def operands_of(op: Operator) -> Sequence[Operator]:
    """The operators that arithmetic combines in ``op``; none for a gate or an observable."""
    if isinstance(op, StepOperation):
        return ()
    if isinstance(op, CompositeOp):
        return op.operands
    return (op.base,) if isinstance(op, SymbolicOp) else ()


def parts_of(op: Operator) -> Iterator[Operator]:
    """``op``, and every operator that its arithmetic holds at any depth."""
    yield op
    for operand in operands_of(op):
        yield from parts_of(operand)


def is_pennylanes(op: Operator) -> bool:
    """Tell PennyLane's own classes from a user's."""
    return type(op).__module__.startswith("pennylane.")


def whole_exponent(op: Pow) -> int | None:
    """The exponent of a power, if it is an integer of any type."""
    exponent = complex(numeric_array(op.z, "An exponent").item())
    return int(exponent.real) if exponent == int(exponent.real) else None


def pauli_sentence(op: Operator, number: Callable[[Any], complex]) -> PauliSentence | None:
    """The operator as a sum of Pauli words, if it has that form. ``number`` reads each scalar."""
    if op.pauli_rep is None:
        return None
    operands = operands_of(op)
    if not operands:
        if not is_pennylanes(op) and op.has_decomposition:
            return None
        return PauliSentence({word: number(value) for word, value in op.pauli_rep.items()})
    if type(op) is Prod and len(op.wires) == len(operands):
        letters = {
            part.wires[0]: _LETTERS[type(part)] for part in operands if type(part) in _LETTERS
        }
        if len(letters) == len(operands):
            return PauliSentence({PauliWord(letters): 1.0})
    parts = [pauli_sentence(operand, number) for operand in operands]
    sentences = [part for part in parts if part is not None]
    if len(sentences) < len(parts):
        return None
    if isinstance(op, Sum):
        total = PauliSentence()
        for sentence in sentences:
            total += sentence
        return total
    if isinstance(op, Prod | ChangeOpBasis):
        return reduce(operator.matmul, sentences)
    (base,) = sentences
    if isinstance(op, SProd):
        return base * number(op.scalar)
    if isinstance(op, Adjoint):
        return PauliSentence({word: np.conj(value) for word, value in base.items()})
    if isinstance(op, Pow) and (count := whole_exponent(op)) is not None and count >= 0:
        return reduce(operator.matmul, [base] * count, PauliSentence({PauliWord({}): 1.0}))
    return None


def matrix_of(
    op: Operator, wires: Sequence[Wire], leaf: Callable[[Operator], np.ndarray | None], name: str
) -> np.ndarray:
    """The matrix on ``wires``. ``leaf`` gives that of any part that is not to be taken apart."""
    wires = list(wires)
    if (leaf_matrix := leaf(op)) is not None:
        return _widened(leaf_matrix, list(op.wires), wires)
    parts = (matrix_of(operand, wires, leaf, name) for operand in operands_of(op))
    if isinstance(op, Sum):
        return reduce(np.add, parts)
    if isinstance(op, Prod | ChangeOpBasis):
        return reduce(np.matmul, parts)
    (base,) = parts
    if isinstance(op, Adjoint):
        return base.conj().T
    if isinstance(op, Controlled):
        projector = np.ones(1)
        for value in op.control_values:
            projector = np.kron(projector, [1 - value, int(value)])
        active = _widened(np.diag(projector), list(op.control_wires), wires).diagonal()
        return np.where(active[:, None], base, np.eye(len(base)))
    if isinstance(op, Pow):
        return _power(base, op, name)
    scalar = finite_array(op.scalar, f"A coefficient of {name}")
    if scalar.ndim:
        raise InputError(f"A coefficient of {name} has shape {scalar.shape}. Give one.")
    return scipy.linalg.expm(scalar * base) if isinstance(op, Exp) else scalar * base


def _widened(matrix: np.ndarray, acts_on: list[Wire], wires: list[Wire]) -> np.ndarray:
    order = acts_on + [wire for wire in wires if wire not in acts_on]
    whole = np.kron(matrix, np.eye(2 ** (len(wires) - len(acts_on)))).reshape([2] * 2 * len(wires))
    axes = [order.index(wire) for wire in wires]
    return whole.transpose(axes + [len(wires) + axis for axis in axes]).reshape(2 ** len(wires), -1)


def _power(matrix: np.ndarray, op: Pow, name: str) -> np.ndarray:
    """An integer power, or else the principal one."""
    exponent = numeric_array(op.z, "An exponent").item()
    if np.real(exponent) < 0 and np.linalg.matrix_rank(matrix) < len(matrix):
        raise InputError(f"{name} holds a negative power of a singular operator.")
    if (count := whole_exponent(op)) is not None:
        return np.linalg.matrix_power(matrix, count)
    triangle, basis = scipy.linalg.schur(matrix, output="complex")
    noise = 1e-13 * np.abs(triangle).max()
    if np.abs(np.triu(triangle, 1)).max() > noise:
        return scipy.linalg.fractional_matrix_power(matrix, exponent)
    # Rounding must not decide on which side of the branch cut a negative eigenvalue lies.
    values = np.where(np.abs(triangle.diagonal()) > noise, triangle.diagonal(), 0)
    values = np.where(np.abs(values.imag) > noise, values, values.real + 0j)
    return (basis * values**exponent) @ basis.conj().T
