"""Encode a density matrix, from a circuit that prepares a purification of it."""

from collections.abc import Sequence

from pl_mqet.actions.states import DensityAction
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.layout import Layout
from pl_mqet.gates.circuit import conjugate
from pl_mqet.gates.primitives import cnot


def reduced_density(prepare: Encoded, kept: Sequence[int]) -> Encoded:
    """The state of the wires ``kept``: prepare, swap those with the system, and unprepare.

    See Low and Chuang, arXiv:1610.06546.
    """
    layout = Layout(len(kept))
    purified = layout.new(prepare.circuit.width)
    swaps = []
    for wire, position in enumerate(kept):
        twin = purified[position]
        swaps += conjugate([cnot(twin, wire)], [cnot(wire, twin)])
    steps = conjugate([prepare.circuit.on(*purified)], swaps)
    action = DensityAction(action_of(prepare).first_column(), tuple(kept))
    return layout.finish("ρ", steps, self_inverse=True, queries=(2,), action=action)
