"""Read the operator that ``run``, ``block``, ``overlap`` or ``trace`` is given."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import Pow
from pennylane.wires import Wires

from pl_mqet.actions.walks import walk_block
from pl_mqet.encodings.amplitudes import read_preparation
from pl_mqet.encodings.block_encoding import BlockEncoding, as_encoding
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.reading.arguments import has_own_scale
from pl_mqet.gates.bridge.capture import concretely
from pl_mqet.gates.bridge.op_math import parts_of, whole_exponent
from pl_mqet.gates.circuit import Composite, repeat
from pl_mqet.support.errors import AssumptionWarning, InputError
from pl_mqet.templates.energy import EnergyEstimation
from pl_mqet.tools.states import circuits_in


def read_operator(op: Any) -> BlockEncoding:
    """The encoding that a tool is to run.

    It is that of any operator that a transform accepts. A power of a walk stands for its own block,
    ``T_k(A / alpha)``.
    """
    if isinstance(op, EnergyEstimation):
        raise InputError(
            "op is an EnergyEstimation, which encodes no matrix. Apply it in a QNode and measure "
            "its clock_wires, or use mq.ground_energy."
        )
    if isinstance(op, Pow) and has_own_scale(op.base):
        base, power = as_encoding(op.base, "op"), whole_exponent(op)
        if base._spec.is_walk and power is not None:
            qml.QueuingManager.remove(op)
            return _power_of_walk(base, power)
    return as_encoding(op, "op")


def _power_of_walk(walk: BlockEncoding, power: int) -> BlockEncoding:
    once, width = walk._encoded, len(walk.wires)
    circuit = Composite(f"Walk^{power}", width, repeat(once.circuit.on(*range(width)), power))
    # The slope of T_k is at most k².
    epsilon = power**2 * once.epsilon / once.alpha
    repeated = replace(
        once,
        circuit=circuit,
        alpha=1.0,
        epsilon=epsilon,
        action=walk_block(action_of(once), power),
        is_walk=False,
    )
    return BlockEncoding._restore(repeated, walk.wires.labels)


def on_wires_of_states(encoding: BlockEncoding, bra: Any, ket: Any) -> BlockEncoding:
    """The operator times the identity on the states' other wires, as ``qml.expval`` reads it.

    It stays as it is beside a vector, whose length is that of its own wires. Nor does it take in
    wires that are known to return to zero, which can share its ancillas, or the ancillas of an
    encoding in a state, which need post-selection.
    """
    bras, kets = circuits_in(bra, "bra"), circuits_in(ket, "ket")
    if bras is None or kets is None:
        return encoding
    system, circuits = encoding.system_wires, bras + kets
    ops = [op for circuit in circuits for op in circuit]
    encodings = [part for op in ops for part in parts_of(op) if isinstance(part, BlockEncoding)]
    ancillas = {wire for inner in encodings for wire in inner.ancilla_wires}
    wider = system + Wires.all_wires([op.wires for op in ops])
    wires = [wire for wire in wider if wire in system or wire not in ancillas]
    if len(wires) == len(system) or all(_stays_within(circuit, system) for circuit in circuits):
        return encoding
    with qml.QueuingManager.stop_recording(), concretely():
        return BlockEncoding.from_operator(encoding, wires)


def _stays_within(circuit: Sequence[Operator], system: Wires) -> bool:
    """Whether a simulation shows that the circuit returns all its other wires to zero."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", AssumptionWarning)
        try:
            read_preparation(circuit, system, "state")
        except (InputError, AssumptionWarning):
            return False
    return True
