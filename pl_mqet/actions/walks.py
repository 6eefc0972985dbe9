"""The qubitised walk ``W`` of a Hermitian block ``A``, in closed form.

``W² = 2AW − 1`` on states whose ancillas are zero. So however often the walk is applied to such a
state, and under whatever controls, the result is ``|0>u + W|0>v`` for two vectors of the system.
One further wire, which comes first, tells ``u`` from ``v``. It stands for all the ancillas.
"""

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence, summed
from pl_mqet.actions.matrices import DenseAction
from pl_mqet.actions.recurrences import ChebyshevBasis, PowerBasis
from pl_mqet.actions.series import tensor_action
from pl_mqet.actions.wiring import placed


def walk_block(block: Action, power: int) -> Action:
    """The block of ``W^power``, which is a Chebyshev polynomial of ``A``."""
    return tensor_action([ChebyshevBasis(block)], _only_order(abs(power)))


def walk_on_pair(block: Action, power: int) -> Action:
    """What ``W^power`` does to ``(u, v)``."""
    if power < 0:
        step = _on_pair(block, constant=[[0, 1], [-1, 0]], linear=[[2, 0], [0, 0]])
    else:
        step = _on_pair(block, constant=[[0, -1], [1, 0]], linear=[[0, 0], [0, 2]])
    return tensor_action([PowerBasis(step)], _only_order(abs(power)))


def end_of_walk(block: Action) -> Action:
    """Post-select the ancillas, which takes ``(u, v)`` to ``(u + Av, 0)``."""
    return _on_pair(block, constant=[[1, 0], [0, 0]], linear=[[0, 1], [0, 0]])


def _only_order(order: int) -> np.ndarray:
    return np.eye(1, order + 1, order)[0]


def _on_pair(block: Action, constant: list, linear: list) -> Action:
    """``constant ⊗ I + linear ⊗ A``."""
    width = block.num_qubits + 1
    plain, before = (
        placed(DenseAction(np.array(m, float)), [0], width) for m in (constant, linear)
    )
    with_block = in_sequence([before, placed(block, range(1, width), width)], width)
    return summed([(1, plain), (1, with_block)], width)
