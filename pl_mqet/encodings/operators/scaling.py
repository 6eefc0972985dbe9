"""The gates of one term of a sparse matrix: its values, and its pairing with its mirror image."""

from collections.abc import Sequence

import numpy as np

from pl_mqet.encodings.operators.stencil import Pattern
from pl_mqet.gates.circuit import Controls, Step, conjugate, undo
from pl_mqet.gates.primitives import Multiplexer, cnot, phase, phases_on, rotation
from pl_mqet.support.numbers import EPS


def weight_of(values: np.ndarray, hermitian: bool) -> complex:
    """The entry of largest size. A phase is left to the values if the weight must be real."""
    peak = values.flat[np.abs(values).argmax()]
    return abs(peak) if hermitian and peak.imag else peak


def mirrored(
    before: Sequence[Step], shift: Sequence[Step], after: Sequence[Step], pair: Sequence[int]
) -> list[Step]:
    """``before``, ``shift`` and ``after``; or their inverse, where a ``pair`` wire is 1.

    ``shift`` must hold only additions, each to a register of its own.
    """
    if not pair:
        return [*before, *shift, *after]
    forward, backward = ((pair[0], False),), ((pair[0], True),)
    # Between complements, an addition is a subtraction.
    complement = [cnot(pair[0], wire) for step in shift for wire in step.wires]
    return [
        *_under(before, forward),
        *_under(undo(after), backward),
        *conjugate(complement, shift),
        *_under(after, forward),
        *_under(undo(before), backward),
    ]


def _under(steps: Sequence[Step], controls: Controls) -> list[Step]:
    return [step if step.uncomputed else step.when(controls) for step in steps]


def scaling(pattern: Pattern, flag: Sequence[int]) -> list[Step]:
    """Steps whose block, with the flag zero, is the diagonal of the pattern's values."""
    if pattern.table is not None:
        sizes, phases = polar(pattern.table)
        return [Multiplexer("Y", sizes).on(*pattern.bits, *flag), *phases_on(pattern.bits, phases)]
    values = np.array([pattern.usual, *(value for _, value in pattern.exceptions)])
    sizes, phases = polar(values)
    sizes[1:] -= sizes[0]
    # A zero, as at a wall, may keep the usual phase, which saves a gate with many controls.
    phases[1:] = np.where(values[1:] == 0, 0.0, phases[1:] - phases[0])
    return turns([(), *(controls for controls, _ in pattern.exceptions)], sizes, phases, flag)


def turns(
    places: Sequence[Controls], sizes: np.ndarray, phases: np.ndarray, flag: Sequence[int]
) -> list[Step]:
    """At each place, a rotation of the flag and a phase. They add up where places overlap."""
    steps = []
    for controls, size, angle in zip(places, sizes.tolist(), phases.tolist(), strict=True):
        steps += [rotation("Y", size, *flag).when(controls)] if size else []
        steps += [phase(angle).when(controls)] if angle else []
    return steps


def polar(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The angles of the rotations and of the phases that give values of size at most 1."""
    if not values.imag.any():
        return 2 * np.arccos(np.clip(values.real, -1, 1)), np.zeros(values.shape)
    sizes = np.where(np.abs(values) < 1 - 2 * EPS, np.abs(values), 1.0)
    return 2 * np.arccos(sizes), np.angle(values)
