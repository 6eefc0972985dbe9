"""Choose how a transform's inputs are encoded: as given, or in a cheaper explicit form."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.diagonals import Diagonals
from pl_mqet.encodings.operators.matrices import DenseMatrix, DiagonalMatrix
from pl_mqet.encodings.operators.operator_sum import OperatorSum
from pl_mqet.encodings.operators.rectangular import Rectangular
from pl_mqet.encodings.operators.stencil import diagonals_of
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.gates.circuit import Circuit, Composite
from pl_mqet.gates.lowering.synthesis import dense_cnots
from pl_mqet.gates.lowering.tally import count_gates
from pl_mqet.gates.primitives import Dense

LEAST_SPARSE_SIZE = 32
"""A smaller matrix keeps its dilation, which has one ancilla and is quick to simulate."""

_MOST_DIAGONALS = 32
_WIDER = 1.02


def cheaper_system(system: System) -> System | None:
    """The system with each input in its form of least gates × alpha, if that changes any."""
    operands = tuple(map(_cheaper_form, system.operands))
    if all(new is old for new, old in zip(operands, system.operands, strict=True)):
        return None
    return replace(system, operands=operands)


def is_wider(cheaper: System, given: System) -> bool:
    """Whether a range has grown enough that it may cost more than the shorter calls save."""
    return any(
        new is not old and new.centred().radius > _WIDER * old.centred().radius
        for new, old in zip(cheaper.operands, given.operands, strict=True)
    )


def _cheaper_form(operand: Operand) -> Operand:
    source = operand.source
    if isinstance(source, OperatorSum):
        return replace(operand, source=source.centrable(), given=None)
    if operand.given:
        # The user's own circuit is kept, unless this package built it and can centre it.
        return replace(operand, given=None) if source and source.always_centred else operand
    if isinstance(source, Rectangular):
        square = _cheaper_form(replace(operand, source=source.square))
        if square.source is source.square or square.source is None:
            return operand
        return replace(square, source=Rectangular(square.source, source.rows, source.columns))
    if not isinstance(source, DenseMatrix | DiagonalMatrix) or source.size < LEAST_SPARSE_SIZE:
        return operand
    values = source.values
    if values.ndim == 2 and np.count_nonzero(values) > _MOST_DIAGONALS * source.size:
        return operand
    matrix = scipy.sparse.csr_array(
        values if values.ndim == 2 else scipy.sparse.diags_array(values)
    )
    if len(diagonals_of(matrix)) > _MOST_DIAGONALS:
        return operand
    sparse = replace(operand, source=Diagonals(matrix, source.precision), advice="")
    old, new = (
        cnots_of_a_call(form) * form.radius for form in (operand.centred(), sparse.centred())
    )
    return sparse if new < old else operand


def cnots_of_a_call(operand: Operand) -> int:
    """The CNOTs of one call. Those of a dilation follow from its size, so it is not built."""
    if isinstance(operand.source, DenseMatrix) and not operand.given:
        return dense_cnots(operand.num_qubits + 1)
    return cnots_of(operand.encoded.circuit)


def cnots_of(circuit: Circuit) -> int:
    """Its CNOTs, with no work wires."""
    return count_gates(circuit.on(*range(circuit.width)))["CNOT"]


def least_cnots(circuit: Circuit) -> int:
    """A lower bound that is quick to find: the CNOTs of its dense gates alone."""
    known: dict[int, int] = {}

    def bound(node: Circuit) -> int:
        if isinstance(node, Composite) and id(node) not in known:
            known[id(node)] = sum(bound(step.circuit) for step in node.steps)
        return dense_cnots(node.width) if isinstance(node, Dense) else known.get(id(node), 0)

    return bound(circuit)
