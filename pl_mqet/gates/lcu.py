"""The circuit of a linear combination of unitaries: prepare, select, unprepare."""

from collections.abc import Sequence
from itertools import pairwise, takewhile

import numpy as np

from pl_mqet.gates.circuit import Composite, Controls, Step, conjugate, controls_for, group
from pl_mqet.gates.primitives import H, Multiplexer, phases_on, preparation, rotation
from pl_mqet.support.cache import cached
from pl_mqet.support.numbers import EPS


def prepare_select_unprepare(
    index: Sequence[int], weights: np.ndarray, select: Sequence[Step], beside: Sequence[Step] = ()
) -> list[Step]:
    """Weight ``select``'s action on index value ``j`` by ``weights[j] / Σ|weights|``.

    This is the linear combination of unitaries of Childs and Wiebe (arXiv:1202.5822). The steps
    ``beside`` prepare further wires along with the index.
    """
    magnitudes, angles = polar_form(weights, len(index))
    prepare = [prepare_weights(magnitudes).on(*index)] if index else []
    if beside:
        prepare = [group("Prepare", [*prepare, *beside])]
    return conjugate(prepare, [*phases_on(index, angles), *select])


@cached(2**22)
def prepare_weights(magnitudes: np.ndarray) -> Composite:
    """A circuit that gives each index value a probability in proportion to its magnitude.

    A wire that splits nearly every weight in half takes a Hadamard, and a controlled rotation for
    each exception, in place of a multiplexer. So equal weights in aligned blocks take one rotation
    for each block but the first. That form is used only where it adds no CNOT.
    """
    general = preparation(np.sqrt(magnitudes))
    hadamards, steps = [], []
    for wire, step in enumerate(general.steps):
        exceptions = _exceptions(magnitudes, wire) if _is_multiplexer(step) else None
        if exceptions is None:
            steps.append(step)
        else:
            hadamards.append(H.on(wire))
            steps += exceptions
    if not hadamards or cnots_with_work(steps) > cnots_with_work(general.steps):
        return general
    return Composite(general.label, general.width, hadamards + steps)


def _is_multiplexer(step: Step) -> bool:
    return isinstance(step.circuit, Multiplexer)


def _exceptions(magnitudes: np.ndarray, wire: int) -> list[Step] | None:
    """The rotations that correct an even split by ``wire``; or None if a multiplexer is cheaper."""
    left, right = magnitudes.reshape(2**wire, 2, -1).sum(axis=2).T
    used = int(np.flatnonzero(left + right)[-1]) + 1
    steps, cnots = [], 0
    for value in np.flatnonzero(np.abs(left - right) > 4 * EPS * (left + right)).tolist():
        angle = 2 * np.arctan2(np.sqrt(right[value]), np.sqrt(left[value])) - np.pi / 2
        controls = _telling_controls(range(wire), value, used)
        steps.append(rotation("Y", float(angle), wire).when(controls))
        # The most that `controlled_rotation` takes with no work wire.
        cnots += min(2 ** len(controls), 24 * len(controls))
        if cnots > 2**wire:
            return None
    return steps


def cnots_with_work(steps: Sequence[Step]) -> int:
    """The CNOTs of a preparation, if each AND takes six and is shared with the step before."""
    total = 0
    for before, step in pairwise([H.on(0), *steps]):
        if _is_multiplexer(step):
            total += 2 ** (len(step.wires) - 1)
        elif step.controls:
            pairs = zip(before.controls, step.controls, strict=False)
            shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
            total += 2 + 6 * (len(step.controls) - max(shared, 1))
    return total


def in_aligned_blocks(magnitudes: np.ndarray) -> list[int]:
    """An order that puts equal weights in blocks of ``2**k``, largest first so that all align."""
    order = np.argsort(magnitudes)
    steps = np.diff(magnitudes[order]) > 4 * EPS * magnitudes[order][1:]
    blocks = []
    for equal in np.split(order, np.flatnonzero(steps) + 1):
        places = sorted(equal.tolist())
        while places:
            size = 2 ** (len(places).bit_length() - 1)
            blocks.append(places[:size])
            places = places[size:]
    blocks.sort(key=lambda block: (-len(block), block[0]))
    return [place for block in blocks for place in block]


def polar_form(weights: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The size and the phase that each value of an index of ``width`` wires takes."""
    magnitudes = np.pad(np.abs(weights), (0, 2**width - len(weights)))
    # An unused value acts as the term that `select` lets it stand for.
    values = np.arange(2**width)
    for place in reversed(range(width)):
        values[values >> place << place >= len(weights)] &= ~(1 << place)
    angles = np.angle(weights + 0.0)[values]
    if len(set(angles[magnitudes > 0])) == 1:
        angles[:] = angles[magnitudes.argmax()]  # one phase for all needs no multiplexer
    return magnitudes, angles


def select(index: Sequence[int], calls: Sequence[Step]) -> list[Step]:
    """Apply ``calls[j]`` when the index register holds ``j``, which is below ``len(calls)``."""
    return [
        call.when(_telling_controls(index, value, len(calls)))
        for value, call in enumerate(calls)
        if not (isinstance(call.circuit, Composite) and not call.circuit.steps)
    ]


def _telling_controls(index: Sequence[int], value: int, count: int) -> Controls:
    """The controls that tell ``value`` from the other values below ``count``."""
    places = range(len(index) - 1, -1, -1)
    return tuple(
        control
        for control, place in zip(controls_for(index, value), places, strict=True)
        if (value >> place | 1) << place < count
    )
