"""Phase estimation of the qubitised walk ``W``, by a clock that starts in a sine window.

The circuit applies ``W^m`` where the clock holds ``m``, up to a power that is the same for all, and
then Fourier-transforms the clock. Each call steps forward or back, so the clock has twice as many
ticks as there are calls (Babbush et al., arXiv:1805.03662).
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.signal

from pl_mqet.circuits.signal import negated_reflection
from pl_mqet.encodings.layout import Oracle
from pl_mqet.encodings.padding import padding_for, row_patterns
from pl_mqet.gates.arithmetic import add
from pl_mqet.gates.circuit import Composite, Step, conjugate, controls_for, group, repeat
from pl_mqet.gates.primitives import MINUS, H, X, cnot, phase, rotation
from pl_mqet.support.numbers import qubits_for


class Clock(NamedTuple):
    """A clock that starts in ``Σ sin(tick · (m + 1))^taper |m>``, over an even number of ``ticks``.

    A plain sine gives the least error: the root mean square of ``cos(reading) − cos θ`` is at most
    ``tick``, for the walk's angle θ. A higher ``taper`` widens a peak, but cuts off its tails.
    """

    ticks: int
    taper: int = 1

    @classmethod
    def for_tick(cls, tick: float, taper: int = 1) -> "Clock":
        """The shortest clock whose ``tick`` is no larger than this."""
        return cls(2 * math.ceil(max(math.pi / tick - 1, taper) / 2), taper)

    @property
    def tick(self) -> float:
        """The angle by which the sine advances in one tick."""
        return math.pi / (self.ticks + 1)

    @property
    def calls(self) -> int:
        """The calls to the encoding."""
        return self.ticks // 2

    @property
    def width(self) -> int:
        """Its wires: one more than the ticks need, so that readings are at most a tick apart."""
        return qubits_for(self.ticks) + 1

    def cosines(self, readings: Any) -> Any:
        """The eigenvalue of the block that each reading stands for."""
        return np.cos(2 * np.pi * np.ldexp(np.asarray(readings, float), -self.width))

    def probabilities(self, moments: np.ndarray) -> np.ndarray:
        """The probability of each reading, from ``<T_k(block)>`` for each ``k`` below ``ticks``.

        Two ticks that are ``k`` apart interfere by that moment, so this is the Fourier transform of
        the moments times the window's autocorrelation.
        """
        window = np.sin(self.tick * np.arange(1, self.ticks + 1)) ** self.taper
        overlaps = scipy.signal.correlate(window, window)[self.ticks - 1 :] / (window @ window)
        return np.maximum(np.fft.irfft(overlaps * moments, 2**self.width), 0)


def estimation_circuit(clock: Clock, encoding: Composite, num_ancillas: int) -> Composite:
    """The whole circuit. Its wires are the clock's, as they are read, and then the encoding's.

    The window borrows ``taper − 1`` of the encoding's ancillas, while they are still zero.
    """
    wires = range(clock.width + encoding.width)
    oracle = Oracle(encoding.on(*wires[clock.width :]), tuple(wires[clock.width :][:num_ancillas]))
    # The Fourier transform reverses the order of the bits, so they start out reversed.
    register = wires[: clock.width][::-1]
    spare, *counter = register
    steps = [
        group("Window", sine_window(clock, counter, [spare, *oracle.ancillas][: clock.taper])),
        group("Walk^t", _timed_walk(clock.ticks, counter, oracle)),
        group("QFT†", _inverse_fourier(register)),
    ]
    return Composite("Energy", len(wires), steps)


def sine_window(clock: Clock, counter: Sequence[int], flags: Sequence[int]) -> list[Step]:
    """Prepare the clock's window on the counter, exactly, in a few rotations for each wire.

    A rotation by each bit puts the sine on each of the ``flags``, for all values of the counter.
    Amplitude amplification then leaves only the part with every flag set and the counter below
    ``ticks``. For a plain sine that takes one round. The flags return to zero.
    """
    size, steps = 2 ** len(counter), [H.on(wire) for wire in counter]
    for flag in flags:
        steps.append(rotation("Y", clock.tick * (size + 1), flag))
        for place, wire in enumerate(reversed(counter)):
            steps += conjugate([cnot(wire, flag)], [rotation("Y", -clock.tick * 2**place, flag)])
    sine = group("Sine", steps)

    mean_square = math.comb(2 * clock.taper, clock.taper) / 4**clock.taper
    rounds, angle, final_phase = _exact_amplification((clock.ticks + 1) * mean_square / size)
    all_set = [(flag, True) for flag in flags]
    marks = [
        phase(angle).when([*all_set, *((counter[place], bit) for place, bit in pattern)])
        for pattern in row_patterns(padding_for(clock.ticks, clock.ticks, len(counter)))
    ]
    about_start = conjugate([sine.adjoint()], [phase(angle).when(controls_for(sine.wires, 0))])
    return [sine, *(marks + about_start) * rounds, *map(X.on, flags), phase(-final_phase)]


def _exact_amplification(success: float) -> tuple[int, float, float]:
    """How to amplify a known probability to 1, with one angle in place of both reflections' π.

    Returns:
        The rounds, that angle, and the phase that the amplified part is left with.
    """
    size = math.sqrt(success)
    rounds = math.ceil(math.pi / (4 * math.asin(size)) - 0.5)
    angle = 2 * math.asin(min(math.sin(math.pi / (4 * rounds + 2)) / size, 1))
    turn = cmath.exp(1j * angle)
    state = start = np.array([size, math.sqrt(1 - success)])
    for _ in range(rounds):
        state = state * [turn, 1]
        state = state + (turn - 1) * (start @ state) * start
    return rounds, angle, cmath.phase(state[0])


def _timed_walk(ticks: int, counter: Sequence[int], oracle: Oracle) -> list[Step]:
    """Apply ``W^(m + 1 − ticks / 2)`` where the counter holds ``m``, in ``ticks / 2`` calls.

    The lowest bit controls one step, which tells an energy from its negative. A higher bit of
    weight ``2p`` takes ``p`` steps, which two reflections turn backwards where it is 0. The calls
    alternate between the encoding and its adjoint, so it need not be self-inverse.
    """
    *higher, lowest = counter
    reflect = negated_reflection(oracle)
    steps_by = [[oracle.call, reflect], [oracle.call.adjoint(), reflect]]
    # This comes first: only while the ancillas are zero may either of the two forms come next.
    first = [step.when([(lowest, True)]) for step in (*steps_by[1], MINUS)]
    if not higher:
        return first

    # The top bit gets only the weight that is left. Where it is 1, the others make up the rest.
    top, size = higher[0], 2 ** len(counter)
    carry = [step.when([(top, True)]) for step in add(size - ticks, counter[1:])]
    lengths = {wire: 2 ** (len(higher) - 1 - place) for place, wire in enumerate(higher)}
    lengths[top] = (ticks - size // 2) // 2

    # Each of these is twice as long as the one before, and has an even number of steps.
    doublings = repeat(group("Walk²", [*steps_by[0], *steps_by[1]]), size // 4 - 1)
    walks, forms = [], iter(steps_by)
    # At most two lengths are odd, and the second is 1. They come last, to keep the alternation.
    for wire, length in sorted(lengths.items(), key=lambda entry: entry[1] % 2):
        run = [power for place, power in enumerate(doublings, start=1) if length >> place & 1]
        if length % 2:
            run += next(forms)
        walks += conjugate([reflect.when([(wire, False)])], run)
    # Each step is −W.
    sign = [MINUS] * (sum(lengths.values()) % 2)
    return [*first, *conjugate(carry, walks), *sign]


def _inverse_fourier(register: Sequence[int]) -> list[Step]:
    """The inverse Fourier transform, which leaves its result with the bits in reverse order."""
    steps = []
    for place, wire in enumerate(register):
        steps.append(H.on(wire))
        for distance, lower in enumerate(register[place + 1 :], start=1):
            steps.append(phase(math.ldexp(-math.pi, -distance)).when([(wire, True), (lower, True)]))
    return steps
