"""Solve a linear system by reflecting about a kernel (Dalzell, arXiv:2406.12086).

Let ``A`` have an alpha of 1, let ``‖b‖ = 1``, and let ``t`` be a guess of ``‖x‖``. A branch qubit
doubles the system. With ``b' ∝ (b, t b)``, the kernel of ``G = (I − b'b'†)(A ⊕ I)`` holds
``(x, t b)``, and its other singular values are no smaller than those of ``A``. Reflected about that
kernel, ``(0, b)`` gains ``x / ‖x‖`` in its first half, at an amplitude of ``sech log(t / ‖x‖)``.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial.chebyshev import chebval

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence, summed
from pl_mqet.actions.matrices import DenseAction
from pl_mqet.actions.recurrences import ChebyshevBasis
from pl_mqet.actions.series import tensor_action
from pl_mqet.actions.states import ColumnAction, ComplementAction
from pl_mqet.actions.wiring import ControlledAction, CornerAction, placed
from pl_mqet.circuits.signal import alternating_calls, projector_phase
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Step, conjugate, controls_for, group
from pl_mqet.gates.primitives import H, Multiplexer, X, rotation
from pl_mqet.polynomials.chebyshev import roots
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.limits import MAX_SINGLE_DEGREE, require_within

_PEAK = 0.998
"""The size of the polynomial. Nearer to 1, its phases are slower to find."""

_WORTH_A_QUBIT = 1.05
"""Twice the guesses must raise the worst amplitude by this factor."""


class Reflection(NamedTuple):
    """A polynomial that reflects about a kernel: near 1 at 0, and near −1 past the gap.

    ``series`` is the even Chebyshev series of ``gain · (2F − 1 + ripple)``. The filter ``F`` has
    ``F(0) = 1``, and from the gap on ``|F(σ)| ≤ ripple · gap / σ``.
    """

    series: np.ndarray
    gain: float
    ripple: float


def reflection(gap: float, ripple: float) -> Reflection:
    """The reflection for non-zero singular values from ``gap`` on, and a ``ripple`` up to 1/4.

    Dalzell's ``F`` has level ripples, so the state's error grows when the guess is too small. Under
    ripples that fall as ``1/σ`` it does not, for ``log(2) / gap`` more calls. With
    ``σ² = gap² + (1 − gap²) sin²(φ/2)``, this ``F`` is ``Σ q^k cos((n − k) φ)`` over ``0 … 2n``,
    whose envelope ``1 / |1 − q exp(iφ)|`` is proportional to ``1/σ``.
    """
    decay = 2 * math.atanh(gap)  # −log q
    order = math.ceil(math.log(4 / (1 + gap) / ripple) / decay)
    remedy = f"The condition number is up to {1 / gap:.3g}. Precondition the system, or raise tol."
    require_within(2 * order, MAX_SINGLE_DEGREE, "The number of calls", remedy)
    nodes = roots(2 * order + 2)
    phi = 2 * np.arcsin(np.sqrt((nodes**2 - gap**2) / (1 - gap**2) + 0j))
    values = np.zeros(len(nodes))
    for angle in (phi, -phi):
        log_ratio = -decay - 1j * angle
        geometric_sum = np.expm1((2 * order + 1) * log_ratio) / np.expm1(log_ratio)
        values += (np.exp(1j * order * angle) * geometric_sum).real
    series = scipy.fft.dct(values)[:-1]
    series[0] /= 2
    series[1::2] = 0
    ripple = 4 / (1 + gap) * math.exp(-decay * order)
    series *= 2 / chebval(0, series)
    series[0] -= 1 - ripple
    gain = _PEAK / (1 + ripple)
    return Reflection(gain * series, gain, ripple)


def amplitude_range(guesses: np.ndarray, norms: Range) -> Range:
    """The least and the greatest amplitude of the solution, for any ``‖x‖`` in ``norms``."""
    ratios = np.geomspace(*norms, 1024)[:, None] / guesses
    amplitudes = np.mean(2 / (ratios + 1 / ratios), axis=1)
    # The margin covers the norms between those sampled.
    return float(amplitudes.min()) * (1 - 1e-4), min(float(amplitudes.max()) * (1 + 1e-4), 1.0)


def spread_guesses(norms: Range) -> np.ndarray:
    """Up to eight guesses in geometric steps, placed so that the worst ``‖x‖`` does best."""
    low, high = norms
    options = [
        (qubits, low * (high / low) ** np.linspace(inset, 1 - inset, 2**qubits))
        for qubits in range(4)
        for inset in np.linspace(0, 0.5, 26)
    ]
    scores = [
        amplitude_range(tried, norms)[0] / _WORTH_A_QUBIT**qubits for qubits, tried in options
    ]
    return options[int(np.argmax(scores))][1]


def reflect(
    layout: Layout, matrix: Operand, state: Operand, guesses: np.ndarray, angles: np.ndarray
) -> list[Step]:
    """The steps that take zeros to the solution, by the QSVT ``angles`` of a ``Reflection``.

    ``state`` prepares ``b``. The ``guesses`` of ``‖x‖`` are tried in superposition, and their
    amplitudes add.
    """
    system = range(layout.num_system)
    guard, sign, branch = layout.new(3)
    index = layout.new(len(guesses).bit_length() - 1)
    load, oracle = layout.place(state), layout.place(matrix)
    tilts = -2 * np.arctan(guesses)
    untilt = rotation("Y", float(tilts[0]), branch)
    if index:
        untilt = Multiplexer("Y", tilts).on(*index, branch)
    # G is taken in a basis in which b' is all zeros, so it needs b once, and with no control.
    call = group("G", [oracle.call.when([(branch, False)]), load.call.adjoint(), untilt])
    on_b = controls_for([*oracle.ancillas, branch, *load.ancillas, *system], 0)
    # The first and the last phase act where the ancillas are zero, so they merge.
    steps = [rotation("Z", float(-2 * (angles[0] + angles[-1])), sign)]
    *calls, last = alternating_calls(call, len(angles) - 1)
    for number, step in enumerate(calls, start=1):
        steps += [step, projector_phase(oracle.ancillas, sign, angles[number, None])]
        if number % 2:
            # G has no row for b', which so takes the phase of the states outside the block.
            steps.append(rotation("Z", float(4 * angles[number]), sign).when(on_b))
    # Any input but zeros fails, so that the block is one column.
    only_zeros = [X.on(guard), X.on(guard).when(controls_for(system, 0))]
    superposed = conjugate([H.on(wire) for wire in (sign, *index)], [*steps, last])
    return [*only_zeros, X.on(branch), load.call, *superposed]


def reflected_action(
    num_system: int, matrix: Operand, state: Operand, guesses: np.ndarray, series: np.ndarray
) -> Action:
    """What the block of ``reflect`` does to the system, where its angles give ``series``."""
    width = num_system + 1  # The branch qubit comes first.
    load = placed(action_of(state.encoded).first_column(), range(1, width), width)
    only_zeros = ColumnAction(action_of(state.encoded).first_column())
    start = [
        placed(DenseAction(X.matrix().astype(float)), [0], width),
        placed(only_zeros, range(1, width), width),
    ]
    doubled = ControlledAction(matrix.action_on(num_system), (False,))
    terms = []
    for guess in guesses:
        tilt = DenseAction(np.array([[1, -guess], [guess, 1]]) / math.hypot(1, guess))
        tilted = in_sequence([placed(tilt, [0], width), load], width)
        call = in_sequence([doubled, ComplementAction(tilted)], width)
        terms.append((1 / len(guesses), tensor_action([ChebyshevBasis(call)], series)))
    return CornerAction(in_sequence([*start, summed(terms, width)], width))
