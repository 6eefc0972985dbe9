"""Find this package's operations inside other operators, however deeply they are nested."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.templates.core import SubroutineOp

from pl_mqet.gates.bridge.op_math import is_pennylanes, operands_of
from pl_mqet.gates.bridge.protocol import StepOperation


def our_operations_in(ops: Iterable[Operator]) -> Iterator[StepOperation]:
    """This package's operations among ``ops``, or inside their arithmetic and decompositions."""
    for op in ops:
        if isinstance(op, StepOperation):
            yield op
        else:
            yield from our_operations_in(operators_held_by(op))


def operators_held_by(op: Operator) -> Sequence[Operator]:
    """The operators that ``op`` is made from. A stock template tells without being decomposed."""
    if operands := operands_of(op):
        return operands
    if is_pennylanes(op) and not isinstance(op, SubroutineOp):
        return list(_operators_in(op.hyperparameters))
    with qml.QueuingManager.stop_recording():
        return op.decomposition() if op.has_decomposition else []


def _operators_in(value: Any) -> Iterator[Operator]:
    if isinstance(value, Operator):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _operators_in(item)
