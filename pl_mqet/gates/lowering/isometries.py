"""Lower a layer of signal processing, in about ``m × rows`` CNOTs."""

from collections.abc import Callable, Sequence

import numpy as np

from pl_mqet.gates.circuit import Step, undo
from pl_mqet.gates.lowering.multicontrol import gray_flips
from pl_mqet.gates.primitives import Dense, Diagonal, H, Isometry, Multiplexer, cnot
from pl_mqet.phases.isometry import cosine_sine, special_cosine_sine
from pl_mqet.support.numbers import qubits_for

_HADAMARD = H.matrix()

_Form = Callable[[np.ndarray, Sequence[int], int], tuple[list[Step], np.ndarray]]
"""From one-qubit gates, their controls and target: steps, and the diagonal that must follow."""


def split_isometry(gate: Isometry, *, fewest_t: bool) -> list[Step]:
    """Multiplexed rotations about Y if it is real, and else multiplexed one-qubit gates."""
    tree, steps, form = gate.tree, [], _as_rotations if fewest_t else _between_cnots
    low = list(range(len(tree.angles), gate.width))
    # A diagonal is left over from each complex gate. It joins the next, and only the last is paid.
    pending = np.ones(2 ** len(low), dtype=complex)
    for level, (angles, blocks) in enumerate(zip(tree.angles, tree.blocks, strict=True)):
        steps.append(Multiplexer("Y", angles.ravel()).on(*range(level), *low, level))
        wires = [*range(level + 1), *low]
        if gate.is_real:
            steps += _real_blocks(blocks, wires)
        else:
            pending = np.repeat(pending.reshape(len(angles), -1), 2, axis=0).ravel()
            pending = _complex_blocks(blocks, wires, pending, steps, form)
    if not gate.is_real:
        steps.append(Diagonal(np.angle(pending)).on(*range(gate.width)))
    return undo(steps) if gate.inverted else steps


def in_multiplexers(gate: Dense) -> list[Step]:
    """Any unitary as multiplexed rotations that each span all its wires, which suits lookups."""
    steps: list[Step] = []
    wires, pending = range(gate.width), np.ones(2**gate.width, dtype=complex)
    pending = _complex_blocks(gate.matrix()[None], wires, pending, steps, _as_rotations)
    return [*steps, Diagonal(np.angle(pending)).on(*wires)]


def _real_blocks(blocks: np.ndarray, wires: Sequence[int]) -> list[Step]:
    """Multiplexed rotation matrices on the last of ``wires``."""
    size = blocks.shape[1]
    if size == 1:
        return []
    left, angles, right = special_cosine_sine(blocks)
    target = wires[-qubits_for(size)]
    mix = Multiplexer("Y", 2 * angles.ravel()).on(*(w for w in wires if w != target), target)
    halves = (_real_blocks(side.reshape(-1, size // 2, size // 2), wires) for side in (right, left))
    return [*next(halves), mix, *next(halves)]


def _complex_blocks(
    blocks: np.ndarray, wires: Sequence[int], pending: np.ndarray, steps: list[Step], form: _Form
) -> np.ndarray:
    """Append multiplexed unitaries that follow the diagonal ``pending``; return the next one."""
    size = blocks.shape[1]
    if size == 1:
        return pending * blocks.ravel()
    if size == 2:
        return _append_multiplexed(blocks, wires, len(wires) - 1, pending, steps, form)
    left, angles, right = cosine_sine(blocks)
    cos, sin = np.cos(angles).ravel(), np.sin(angles).ravel()
    mixers = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
    pending = _complex_blocks(right.reshape(-1, size // 2, size // 2), wires, pending, steps, form)
    pending = _append_multiplexed(
        mixers, wires, len(wires) - qubits_for(size), pending, steps, form
    )
    return _complex_blocks(left.reshape(-1, size // 2, size // 2), wires, pending, steps, form)


def _append_multiplexed(
    gates: np.ndarray,
    wires: Sequence[int],
    place: int,
    pending: np.ndarray,
    steps: list[Step],
    form: _Form,
) -> np.ndarray:
    """Append one-qubit ``gates`` on ``wires[place]``, which the other wires select."""
    diagonal = pending.reshape(2**place, 2, -1).swapaxes(1, 2).reshape(-1, 2)
    controls = [*wires[:place], *wires[place + 1 :]]
    multiplexed, diagonal = form(gates * diagonal[:, None, :], controls, wires[place])
    steps += multiplexed
    return diagonal.reshape(2**place, -1, 2).swapaxes(1, 2).ravel()


def _as_rotations(
    gates: np.ndarray, controls: Sequence[int], target: int
) -> tuple[list[Step], np.ndarray]:
    """The form with the fewest angles: two a gate."""
    left, halves, right = cosine_sine(gates)
    twists = np.angle(right[:, 1, 0, 0])
    turns = Multiplexer("Z", twists), Multiplexer("Y", 2 * halves.ravel())
    diagonal = left[:, :, 0, 0] * np.exp(0.5j * twists)[:, None]
    return [turn.on(*controls, target) for turn in turns], diagonal


def _between_cnots(
    gates: np.ndarray, controls: Sequence[int], target: int
) -> tuple[list[Step], np.ndarray]:
    """The form with the fewest CNOTs: one a gate."""
    singles, diagonal = _demultiplexed(gates)
    # Each controlled Z is a CNOT between Hadamards, which join its neighbours.
    singles[:-1] = _HADAMARD @ singles[:-1]
    singles[1:] = singles[1:] @ _HADAMARD
    steps = [Dense(singles[0]).on(target)]
    for single, control in zip(singles[1:], gray_flips(len(controls)), strict=False):
        steps += [cnot(controls[control], target), Dense(single).on(target)]
    return steps, diagonal


def _demultiplexed(gates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One-qubit gates with controlled Zs between them, and the diagonal that must follow.

    See Bergholm, Vartiainen, Möttönen and Salomaa (arXiv:quant-ph/0410066).
    """
    if len(gates) == 1:
        return gates.astype(complex), np.ones((1, 2), dtype=complex)
    a, b = np.split(gates, 2)
    ratio = a @ b.conj().swapaxes(1, 2)
    overall = np.angle(np.linalg.det(ratio)) / 2
    relative = np.angle(ratio[:, 0, 0] * np.exp(-1j * overall))
    # With these phases the ratio has the eigenvalues ±i, which a controlled Z can make.
    phases = np.exp(
        0.5j * np.stack([np.pi / 2 - overall - relative, relative - overall - np.pi / 2], 1)
    )
    _, after = np.linalg.eigh(1j * phases[:, :, None] * ratio * phases[:, None, :])
    eighth = np.exp([0.25j * np.pi, -0.25j * np.pi])
    before = eighth.conj()[:, None] * (after.conj().swapaxes(1, 2) @ (phases[:, :, None] * a))
    first, diagonal = _demultiplexed(before)
    second, diagonal = _demultiplexed(after * (diagonal * eighth)[:, None, :])
    return np.concatenate([first, second]), np.vstack(
        [phases.conj() * diagonal, -1j * phases * diagonal]
    )
