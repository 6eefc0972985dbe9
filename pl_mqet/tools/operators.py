"""Read the operator that ``run``, ``block``, ``overlap`` or ``trace`` is given."""

from dataclasses import replace
from typing import Any

import pennylane as qml
from pennylane.ops import Pow

from pl_mqet.encodings.block_encoding import BlockEncoding, as_encoding
from pl_mqet.encodings.reading.arguments import has_own_scale
from pl_mqet.gates.bridge.op_math import whole_exponent
from pl_mqet.gates.circuit import Composite, repeat

_WALKS = ("Walk", "Walk†")
"""The labels of the circuit that ``walk`` builds, and of its inverse."""


def read_operator(op: Any) -> BlockEncoding:
    """Any operator that a transform accepts, or ``qml.pow(walk, k)`` as ``T_k(A / alpha)``."""
    if isinstance(op, Pow) and has_own_scale(op.base):
        base, power = as_encoding(op.base, "op"), whole_exponent(op)
        if base._spec.circuit.label in _WALKS and power is not None:
            qml.QueuingManager.remove(op)
            return _power_of_walk(base, power)
    return as_encoding(op, "op")


def _power_of_walk(walk: BlockEncoding, power: int) -> BlockEncoding:
    once, width = walk._encoded, len(walk.wires)
    circuit = Composite(f"Walk^{power}", width, repeat(once.circuit.on(*range(width)), power))
    # The slope of T_k is at most k².
    epsilon = power**2 * once.epsilon / once.alpha
    repeated = replace(once, circuit=circuit, alpha=1.0, epsilon=epsilon)
    return BlockEncoding._restore(repeated, walk.wires.labels)
