"""The Hadamard test of one moment. It has no phases, no index register, and an alpha of 1.

``T_k`` is the block of ``k`` calls, to an encoding and its adjoint in turn, with reflections
between them. That sequence is a palindrome ``V† M V``. For the operator that acts last, the test
needs no control on ``V``, and no ``V†`` at all: so it takes half the calls.
"""

from collections.abc import Sequence

import numpy as np

from pl_mqet.circuits.signal import negated_reflection
from pl_mqet.encodings.layout import Layout, Oracle
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Step, conjugate, group, repeat
from pl_mqet.gates.primitives import MINUS
from pl_mqet.tools.estimation.hadamard import HadamardTest, overlap_test, trace_test
from pl_mqet.tools.moments.subject import Case


def order_of_calls(degrees: Sequence[int]) -> list[int]:
    """The operators that are called, in time order. The one of highest degree saves most last."""
    return [k for k in np.argsort(degrees, kind="stable").tolist() if degrees[k]]


def calls_in_tests(operands: Sequence[Operand], degrees: Sequence[int]) -> np.ndarray:
    """For each operator, an array of the calls to it in the test of each moment."""
    calls = np.indices([degree + 1 for degree in degrees])
    is_last = np.ones(calls.shape[1:], bool)
    for k in reversed(order_of_calls(degrees)):
        is_halved = is_last & _is_palindrome(operands[k], calls[k])
        is_last &= calls[k] == 0
        calls[k] = np.where(is_halved, (calls[k] + 1) // 2, calls[k])
    return calls


def moment_test(case: Case, orders: Sequence[int], degrees: Sequence[int]) -> HadamardTest:
    """The test of the moment with these ``orders``, among all those up to ``degrees``."""
    layout, steps = Layout(case.num_system), []
    called = [k for k in order_of_calls(degrees) if orders[k]]
    for k in called:
        operand, order = case.operands[k], int(orders[k])
        oracle = layout.place(operand)
        if k == called[-1] and _is_palindrome(operand, order):
            middle = [oracle.call] if order % 2 else [negated_reflection(oracle), MINUS]
            steps += conjugate(_negated_walks(oracle, order // 2), middle)
        else:
            steps += _negated_walks(oracle, order) + [MINUS] * (order % 2)
    encoded = layout.finish("Moment", steps, padding=case.padding)
    if case.bra is None or case.ket is None:
        return trace_test(encoded, short=True)
    return overlap_test(case.bra, encoded, case.ket, short=True)


def _is_palindrome(operand: Operand, order: int | np.ndarray) -> bool | np.ndarray:
    """An odd order has a call in its middle, which must be its own adjoint."""
    return (order % 2 == 0) | operand.encoded.self_inverse


def _negated_walks(oracle: Oracle, count: int) -> list[Step]:
    """Steps whose block is ``(−1)^count T_count``. Only a call with no partner takes controls."""
    call, reflection = oracle.call, negated_reflection(oracle)
    pair = group("Walks", [*conjugate([call], [reflection]), reflection])
    return repeat(pair, count // 2) + [call, reflection] * (count % 2)
