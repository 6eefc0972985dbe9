"""Take an input off the active queue, so that it is not also applied as a gate."""

from collections.abc import Iterator

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import LinearCombination

from pl_mqet.gates.bridge.op_math import operands_of
from pl_mqet.support.tracers import as_double, frozen, is_traced


def dequeue(op: Operator) -> None:
    """Remove ``op``, and each ``qml.Hamiltonian`` that it was made from.

    PennyLane's ``H + other`` and ``2 * H`` leave ``H`` on the queue. It is recognised by its
    terms, which are the very objects that the result holds.
    """
    qml.QueuingManager.remove(op)
    context = qml.QueuingManager.active_context()
    queued = [] if context is None else context.queue
    if not (hamiltonians := [item for item in queued if isinstance(item, LinearCombination)]):
        return
    parts = list(_parts(op))
    held = set(map(id, parts))
    sums = [part for part in parts if isinstance(part, LinearCombination)]
    for hamiltonian in hamiltonians:
        terms = list(map(id, hamiltonian.ops))
        # With the same terms in other proportions, it is an operator in its own right.
        namesakes = [total for total in sums if list(map(id, total.ops)) == terms]
        if held.issuperset(terms) and all(
            _are_proportional(hamiltonian, namesake) for namesake in namesakes
        ):
            qml.QueuingManager.remove(hamiltonian)


def _parts(op: Operator) -> Iterator[Operator]:
    yield op
    for operand in op.ops if isinstance(op, LinearCombination) else operands_of(op):
        yield from _parts(operand)


def _are_proportional(first: LinearCombination, second: LinearCombination) -> bool:
    """Whether one is a multiple of the other. Hidden coefficients are taken to be."""
    one, other = (frozen(as_double(total.coeffs)) for total in (first, second))
    if is_traced([one, other]):
        return True
    return one.shape == other.shape and np.linalg.matrix_rank([one.ravel(), other.ravel()]) < 2
