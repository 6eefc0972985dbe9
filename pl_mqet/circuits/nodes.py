"""The position operator of an index register whose values stand for Chebyshev nodes.

Node ``j`` of ``N`` is ``x_j = cos θ_j``, with ``θ_j = π(j + ½)/N``. The angle is linear in the bits
of ``j``, so the operator takes one ancilla and four CNOTs for each bit. Evenly spaced values would
take a sum of Pauli words, or a table.
"""

import numpy as np

from pl_mqet.actions.matrices import DiagonalAction
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.layout import Layout
from pl_mqet.gates.circuit import conjugate
from pl_mqet.gates.primitives import Z, phases_on, rotation


def node_operator(num_index: int, reach: float, constant: float = 0.0) -> Encoded:
    """Encode ``diag(reach · x_j + i · constant)``, at an alpha of ``hypot(reach, constant)``."""
    layout, count = Layout(num_index), 2**num_index
    (flag,) = layout.new(1)
    # Between a rotation by θ and its inverse, Z has cos θ in its corner.
    turn = [rotation("Y", np.pi / count / 2, flag)]
    turn += [
        rotation("Y", np.pi / 2 ** (bit + 1), flag).when([(bit, True)]) for bit in range(num_index)
    ]
    # reach · Z + i · constant is a multiple of a unitary.
    middle = phases_on([flag], np.angle([reach + 1j * constant, -reach + 1j * constant]))
    alpha = float(np.hypot(reach, constant))
    values = reach * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return layout.finish(
        "k",
        conjugate(turn, middle if constant else [Z.on(flag)]),
        alpha=alpha,
        self_inverse=not constant,
        action=DiagonalAction((values + 1j * constant if constant else values) / alpha),
    )
