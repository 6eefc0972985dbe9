"""The means of the tests of all moments on the emulator, which needs no circuit for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_mqet.actions.algebra import in_sequence
from pl_mqet.actions.moments import joint_moments, moments_in_state
from pl_mqet.actions.recurrences import ChebyshevBasis
from pl_mqet.actions.series import tensor_action
from pl_mqet.actions.states import state_of
from pl_mqet.encodings.padding import unpadded_indices
from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import library, scattered
from pl_mqet.tools.emulation.products import columns_in_a_pass, require_room
from pl_mqet.tools.moments.circuits import order_of_calls
from pl_mqet.tools.moments.subject import Case


def emulated_means(case: Case, degrees: Sequence[int]) -> Any:
    """Each moment over ``case.scale``, as a flat array."""
    width, called = case.num_system, order_of_calls(degrees)
    blocks = [case.operands[k].action_on(width) for k in called] or [in_sequence([], width)]
    highest = [degrees[k] for k in called] or [0]
    # A polynomial of these degrees holds as many arrays as its moments do.
    as_large = tensor_action(list(map(ChebyshevBasis, blocks)), np.ones(np.add(highest, 1)))
    can_double = len(blocks) == 1 and blocks[0].is_hermitian

    def between(bra: Any, ket: Any) -> Any:
        if can_double and bra is ket:
            return moments_in_state(blocks[0], ket, highest[0])
        moments = joint_moments(blocks, highest, bra, ket)
        places = tuple(sorted(called).index(k) for k in called)
        return library(moments).moveaxis(moments, tuple(range(len(called))), places).reshape(-1)

    if case.bra is None or case.ket is None:
        require_room(as_large, case.scale, kept=False)
        rows, step = unpadded_indices(width, case.padding), columns_in_a_pass(as_large)
        total = 0.0
        with progress("Emulating the trace") as report:
            for start in range(0, len(rows), step):
                report(f"row {start + 1:,} of {len(rows):,}")
                chosen = rows[start : start + step]
                columns = np.ascontiguousarray(scattered(np.eye(len(chosen)), chosen, 2**width).T)
                total = total + between(columns, columns)
        return total / len(rows)

    require_room(as_large, 1)
    ket = state_of(case.ket.action(width))
    bra = ket if case.bra is case.ket else state_of(case.bra.action(width))
    if case.padding and case.bra.preparation:
        rows = unpadded_indices(width, case.padding)
        bra = scattered(bra[rows, 0], rows, 2**width)[:, None]
    return between(bra, ket)
