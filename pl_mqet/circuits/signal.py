"""The parts of quantum signal processing that several circuits share.

QSVT follows Gilyén, Su, Low and Wiebe (arXiv:1806.01838), and the qubitised walk follows Low and
Chuang (arXiv:1610.06546).
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import SumAction, in_sequence
from pl_mqet.actions.recurrences import Basis, ChebyshevBasis, PowerBasis
from pl_mqet.actions.series import tensor_action
from pl_mqet.encodings.combination import hermitian_part
from pl_mqet.encodings.layout import Oracle
from pl_mqet.encodings.operand import Operand
from pl_mqet.factoring.terms import Terms
from pl_mqet.gates.circuit import (
    Composite,
    Step,
    conjugate,
    controls_for,
    group,
    localise,
    wires_of,
)
from pl_mqet.gates.primitives import Dense, Isometry, X, flip_zero, phases_on
from pl_mqet.gates.shown import SingularValueTransform
from pl_mqet.gates.traced import leaf
from pl_mqet.phases.matrix_signal import Layers, signal_layers
from pl_mqet.phases.smooth import smooth_phases
from pl_mqet.phases.solver import solve_phases
from pl_mqet.polynomials.train import multiplied_out
from pl_mqet.support.cache import cached
from pl_mqet.support.numbers import precision_of, qubits_for
from pl_mqet.support.tracers import frozen, library, scattered


def angles_for(terms: Terms, lengths: np.ndarray) -> tuple[Any, float]:
    """The QSVT angles of each term's polynomial, and the error that they leave in the sum.

    Term ``t`` gets a row of ``lengths[t]`` angles, padded with zeros. Rows of one length are solved
    together.
    """
    (count, width), parts, places, error = terms.rows.shape[-2:], [], [], 0.0
    for length in np.unique(lengths).tolist():
        chosen = np.flatnonzero(lengths == length)
        rows = terms.rows[..., chosen, :length]
        if terms.traced:
            angles, error = smooth_phases(rows), terms.alpha * smooth_accuracy(rows)
        else:
            angles, errors = constant_angles(rows)
            error += float(np.abs(terms.weights[chosen]) @ errors)
        parts.append(angles.reshape((*angles.shape[:-2], -1)))
        places.append((width * chosen[:, None] + np.arange(length)).ravel())
    flat = scattered(library(*parts).concatenate(parts, -1), np.concatenate(places), count * width)
    return flat.reshape((*flat.shape[:-1], count, width)), error


def smooth_accuracy(rows: Any) -> float:
    """A bound on the error of angles that are solved from traced coefficients.

    It allows for JAX, which may hold those in single precision.
    """
    return _reachable_accuracy(rows.shape[-1]) + 4 * rows.shape[-1] * precision_of(frozen(rows))


@cached()
def constant_angles(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The QSVT angles of each row, an even or odd Chebyshev series; and each row's error."""
    return solve_phases(rows, _reachable_accuracy(rows.shape[1]))


@cached()
def layers_for(powers: np.ndarray, square: bool, split: bool) -> Layers:
    """The unitaries that, between calls, apply the matrix polynomial ``Σ powers[k] z^k``.

    ``square`` and ``split`` are those of ``signal_layers``.
    """
    size = len(powers) * 2 ** qubits_for(max(powers.shape[1:])) * (1 + split)
    return signal_layers(powers, _reachable_accuracy(size), square=square, split=split)


def layer_steps(layers: Layers, wires: Sequence[int]) -> list[list[Step]]:
    """The gates of each of the ``layers`` on ``wires``, in time order. Calls go between them."""
    steps = [
        [Isometry(tree, unitary).on(*wires)]
        for tree, unitary in zip(layers.trees, layers.unitaries, strict=True)
    ]
    low = wires[len(layers.trees[0].angles) :]
    first = [Dense(layers.first, "V").on(*low)] if low else phases_on([], np.angle(layers.first[0]))
    return [first + steps[0], *steps[1:]]


def _reachable_accuracy(size: int) -> float:
    """The error to ask of a solver: about what rounding leaves in a product of ``size`` factors."""
    return 1e-13 + 1e-14 * size


def multiplexed_rz(index: Sequence[int], angles: Any, target: int) -> Step:
    """``RZ(angles[j])`` on ``target`` when the index register holds ``j``."""
    return leaf("RZ[s]", angles).on(*index, target)


def projector_phase(
    zero: Sequence[int], sign: int, angles: np.ndarray, index: Sequence[int] = ()
) -> Step:
    """``exp(± i angles[j] (2Π − I))``, where ``Π`` is ``|0><0|`` on ``zero``.

    The ``sign`` qubit picks the sign, so that between ``|+>`` states it takes a real part.
    """
    mark, unmark = _marking(len(index), len(zero))
    turn = multiplexed_rz(range(len(index)), 2 * angles, len(index))
    wires = (*index, sign, *zero)
    return Composite("Φ", len(wires), [mark, turn, unmark]).on(*wires)


@functools.cache
def _marking(sign: int, count: int) -> list[Step]:
    """The step that flips wire ``sign`` if the next ``count`` wires are zero, and its inverse."""
    return conjugate([X.on(sign).when(controls_for(range(sign + 1, sign + 1 + count), 0))], [])


def alternating_calls(call: Step, count: int, last_when: Sequence = ()) -> list[Step]:
    """``U, U†, U, …``, the last under the controls ``last_when``.

    With nothing between them two calls cancel, so controlling a circuit need not control them.
    """
    paired = (count - bool(last_when)) // 2 * 2
    forms = call, call.adjoint()
    pair = [form.as_uncomputed() for form in forms]
    calls = [(pair if place < paired else forms)[place % 2] for place in range(count)]
    return [*calls[:-1], calls[-1].when(last_when)] if calls else []


def powers_of(call: Step, power: int) -> list[Step]:
    """The calls that apply a power of a unitary."""
    return [call if power > 0 else call.adjoint()] * abs(power)


def self_inverse_form(entry: Operand) -> Operand:
    """The input if it is self-inverse; else its Hermitian part, which calls it twice."""
    return entry if entry.encoded.self_inverse else hermitian_part(entry)


def negated_reflection(oracle: Oracle) -> Step:
    """``I − 2Π``, where ``Π`` projects the oracle's ancillas on zero."""
    return group("Reflect", [flip_zero(oracle.ancillas)])


def negated_walk(oracle: Oracle) -> list[Step]:
    """``−W``, where the walk ``W`` has eigenvalues ``exp(± i arccos x)`` for each ``x``."""
    return [oracle.call, negated_reflection(oracle)]


def qsvt_sequence(
    oracle: Step, projectors: Sequence[Step | None], calls: Sequence[Step], label: str = "QSVT"
) -> Step:
    """One step that is shown as a ``qml.QSVT``. A projector of ``None`` does nothing."""
    nothing = Composite("I", 1, []).on(oracle.wires[0])
    steps = [projectors[0] or nothing]
    for call, projector in zip(calls, projectors[1:], strict=True):
        steps += [call, projector or nothing]
    extra = [wire for wire in wires_of(steps) if wire not in oracle.wires]
    wires = (*extra, *oracle.wires)
    call, *steps = localise([oracle, *steps], wires)
    return SingularValueTransform(label, len(wires), call, steps).on(*wires)


def basis_of(entry: Operand, num_system: int) -> Basis:
    """The polynomials in which a series expands an input: Chebyshev's, or a unitary's powers."""
    block = entry.action_on(num_system)
    if entry.lowest_power is None:
        return ChebyshevBasis(block)
    return PowerBasis(block, entry.lowest_power)


def terms_action(
    terms: Terms, order: Sequence[int], inputs: Sequence[Operand], num_system: int
) -> Action:
    """The action of the sum of the terms, whose circuit calls the inputs in this ``order``."""
    tensor, count = multiplied_out(terms.coefficients), len(terms.coefficients.shape)
    if not order:
        constant = tensor.reshape((*tensor.shape[:-count], 1))
        return SumAction(num_system, constant, (in_sequence([], num_system),))
    moved = library(tensor).moveaxis(
        tensor, [k - count for k in order], list(range(-len(order), 0))
    )
    called = moved.reshape((*tensor.shape[:-count], *moved.shape[-len(order) :]))
    return tensor_action([basis_of(inputs[k], num_system) for k in order], called)
