"""Choose how a transform's inputs are encoded: as given, or in a cheaper explicit form."""

from dataclasses import replace

from pl_mqet.encodings.reading.arguments import System
from pl_mqet.gates.circuit import Circuit
from pl_mqet.gates.lowering.tally import count_gates

_WIDER = 1.02
"""A range that grows by less than this factor raises the degree too little to matter."""


def cheaper_system(system: System) -> System | None:
    """The system with each input in its form of least gates × alpha; ``None`` if none changes."""
    operands = tuple(operand.cheaper_form() for operand in system.operands)
    if all(new is old for new, old in zip(operands, system.operands, strict=True)):
        return None
    return replace(system, operands=operands)


def is_wider(cheaper: System, given: System) -> bool:
    """Whether a range has grown enough that it may cost more than the shorter calls save."""
    return any(
        new is not old and new.centred().radius > _WIDER * old.centred().radius
        for new, old in zip(cheaper.operands, given.operands, strict=True)
    )


def cnots_of(circuit: Circuit) -> int:
    """The CNOTs of a circuit that is lowered with no work wires, by which forms are compared."""
    return count_gates(circuit.on(*range(circuit.width)))["CNOT"]
