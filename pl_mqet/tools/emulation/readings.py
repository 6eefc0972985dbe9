"""What ``run``, ``block``, ``overlap`` and ``trace`` read from a circuit, found by its action.

All results are those of the block, without alpha, between states of unit norm.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_mqet.actions.states import state_of
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.padding import shape_of, unpadded_columns, unpadded_indices
from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import library, like, stack
from pl_mqet.tools.emulation.products import columns_in_a_pass, multiplied, require_room
from pl_mqet.tools.states import Start


def images_of(cases: Sequence[tuple[Encoded, Start]]) -> Any:
    """For each encoding and state, a row with the amplitudes that survive, padded ones included.

    The states of one encoding share one pass.
    """
    encodings = _distinct([encoded for encoded, _ in cases])
    if len(encodings) > 1:
        return stack([images_of([case])[0] for case in cases])
    action, starts = action_of(encodings[0]), [start for _, start in cases]
    distinct = _distinct(starts)
    require_room(action, len(distinct))
    images = multiplied(action, _amplitudes(distinct, action.num_qubits).T).T
    return images if len(distinct) == len(starts) else images[_places(starts, distinct)]


def overlaps_of(cases: Sequence[tuple[Start, Encoded, Start]]) -> Any:
    """``<bra|block|ket>`` for each case, without the padded rows."""
    images, encoded = images_of([(encoded, ket) for _, encoded, ket in cases]), cases[0][1]
    starts = [bra for bra, _, _ in cases]
    distinct = _distinct(starts)
    bras = _amplitudes(distinct, encoded.num_system)[_places(starts, distinct)]
    terms = like(library(bras).conj(bras), images) * like(images, bras)
    if encoded.padding:
        terms = terms[:, unpadded_indices(encoded.num_system, encoded.padding)]
    return terms.sum(1)


def block_of(encoded: Encoded) -> Any:
    """The block, at the operator's own shape."""
    action, width, padding = action_of(encoded), encoded.num_system, encoded.padding
    require_room(action, shape_of(width, padding)[1])
    images = multiplied(action, _basis_states(width, unpadded_columns(width, padding)))
    return images[unpadded_indices(width, padding)]


def mean_of_diagonal(encoded: Encoded) -> Any:
    """The trace of the block over the number of its rows, without the padded ones."""
    action, width = action_of(encoded), encoded.num_system
    require_room(action, shape_of(width, encoded.padding)[0], kept=False)
    rows, step = unpadded_indices(width, encoded.padding), columns_in_a_pass(action)
    multiply, total = action.prepare(), 0.0
    with progress("Emulating the trace") as report:
        for start in range(0, len(rows), step):
            report(f"row {start + 1:,} of {len(rows):,}")
            chosen = rows[start : start + step]
            images = multiply(_basis_states(width, chosen))
            total = total + images[chosen, np.arange(len(chosen))].sum()
    return total / len(rows)


def _basis_states(num_qubits: int, indices: np.ndarray) -> np.ndarray:
    columns = np.zeros((2**num_qubits, len(indices)))
    columns[indices, np.arange(len(indices))] = 1
    return columns


def _amplitudes(starts: Sequence[Start], num_qubits: int) -> Any:
    """A row for each state."""
    return stack([state_of(start.action(num_qubits))[:, 0] for start in starts])


def _distinct(members: Sequence[Any]) -> list[Any]:
    """Each object once. An argument that is no batch is the same object in every case."""
    return list({id(member): member for member in members}.values())


def _places(members: Sequence[Any], distinct: Sequence[Any]) -> np.ndarray:
    place_of = {id(member): place for place, member in enumerate(distinct)}
    return np.array([place_of[id(member)] for member in members])
