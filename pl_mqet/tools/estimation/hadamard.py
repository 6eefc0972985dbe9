"""The Hadamard tests of an overlap and of a trace."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.padding import row_patterns, shape_of
from pl_mqet.gates.circuit import Step, conjugate, controls_for, group, repeat
from pl_mqet.gates.primitives import H, X, Z, cnot, flip_zero, preparation, rotation
from pl_mqet.support.numbers import qubits_for
from pl_mqet.tools.dispatch import Job
from pl_mqet.tools.states import Start


class HadamardTest(NamedTuple):
    """A circuit after which ``scale · (<X> + i<Y>)`` of the control wire is the wanted number."""

    steps: Sequence[Step]
    width: int
    control: int
    scale: Any
    vector: np.ndarray | None = None
    """A unit vector that the last wires start in."""

    def exact_job(self, parts: Sequence[str]) -> Job:
        """Measure ``"real"``, ``"imag"`` or both, over ``scale``, as expectation values."""
        axes = [qml.X if part == "real" else qml.Y for part in parts]
        measured = [qml.expval(axis(self.control)) for axis in axes]
        return Job(self.steps, measured, self.vector, self.width)

    def sampled_job(self, part: str, calls: int = 1) -> Job:
        """Sample the control, whose ``<Z>`` is ``cos(calls · φ)`` if the part is ``cos φ``.

        ``calls`` is odd: one for the test, and two for each Grover iteration after it.
        """
        turn = H.on(self.control) if part == "real" else rotation("X", np.pi / 2, self.control)
        steps, measured = [*self.steps, turn], [qml.probs(self.control)]
        if calls == 1:
            return Job(steps, measured, self.vector, self.width)
        wires = range(self.width)
        if self.vector is not None:
            steps.insert(0, preparation(self.vector).on(*wires[-qubits_for(len(self.vector)) :]))
        test = group("Test", steps, wires)
        reflection = conjugate([test.adjoint()], [flip_zero(wires)])
        grover = group("Grover", [Z.on(self.control), *reflection], wires)
        return Job([test, *repeat(grover, calls // 2)], measured)


def overlap_test(bra: Start, encoded: Encoded, ket: Start, *, short: bool = False) -> HadamardTest:
    """Interfere ``|0>|bra>`` with ``|1> U|ket>``. The wires are flags, ancillas, control, system.

    Whatever ``U`` leaves outside its block is orthogonal to ``bra``, so nothing is post-selected.
    A ``short`` test leaves out the steps at the end of ``U`` that only uncompute.
    """
    # Only circuits can have weight on padded rows, and it counts only if both have.
    rows = row_patterns(encoded.padding if bra.preparation and ket.preparation else ())
    flags = bra.flagged + ket.flagged + any(rows)
    control = flags + max(encoded.num_ancillas, bra.num_work, ket.num_work)
    width = control + 1 + encoded.num_system
    system, free_flags = range(control + 1, width), iter(range(flags))

    def prepare(start: Start) -> list[Step]:
        if not start.preparation:
            return []
        flag = [next(free_flags)] if start.flagged else []
        work = range(control - start.num_work, control)
        return [start.preparation.circuit.on(*flag, *work, *system)]

    off, on = [(control, False)], [(control, True)]
    if bra is ket and not bra.flagged:
        vector, steps = bra.vector, [H.on(control), *prepare(bra)]
    else:
        vector = _side_by_side(bra.vector, ket.vector)
        steps = [H.on(control)] if vector is None else []
        steps += [step.when(off) for step in prepare(bra)]
        steps += [step.when(on) for step in prepare(ket)]
    if any(rows):
        outside = X.on(next(free_flags)).when(off)
        steps += [outside, *(outside.when((system[k], bit) for k, bit in row) for row in rows)]
    steps += _controlled_call(encoded, control, short)
    return HadamardTest(steps, width, control, encoded.alpha * bra.norm * ket.norm, vector)


def _side_by_side(bra: np.ndarray | None, ket: np.ndarray | None) -> np.ndarray | None:
    """The start of a test of two vectors, ``(|0>|bra> + |1>|ket>) / √2``.

    A state that is a circuit stands here as ``|0…0>``. If both are, there is nothing to load.
    """
    sizes = [len(vector) for vector in (bra, ket) if vector is not None]
    if not sizes:
        return None
    zeros = np.eye(1, sizes[0], dtype=complex)[0]
    return np.concatenate([zeros if half is None else half for half in (bra, ket)]) / math.sqrt(2)


def _controlled_call(encoded: Encoded, control: int, short: bool) -> list[Step]:
    """The one call to the encoding, under the test's control.

    Its ancillas lie just before the control, and its system just after.
    """
    ancillas = range(control - encoded.num_ancillas, control)
    system = range(control + 1, control + 1 + encoded.num_system)
    call = encoded.circuit.on(*ancillas, *system).when([(control, True)])
    if not short:
        return [call]
    steps = call.place(encoded.circuit.steps)
    # A last step that acts alike on both branches cannot change what the control shows.
    while steps and steps[-1].uncomputed:
        steps.pop()
    return steps


def trace_test(encoded: Encoded, *, short: bool = False) -> HadamardTest:
    """The test of a trace, which is an overlap in the maximally entangled state ``Σ|k>|k>``.

    The sum is over the rows that are no padding. The first wires hold the half that ``U`` leaves
    alone. ``short`` is as for ``overlap_test``.
    """
    count = encoded.num_system
    control = count + encoded.num_ancillas
    padded = {wire for extent in encoded.padding for wire in extent.positions}
    steps = [H.on(wire) for wire in (control, *range(count)) if wire not in padded]
    for extent in encoded.padding:
        steps += _uniform_below(extent.rows, extent.positions)
    steps += [cnot(wire, control + 1 + wire) for wire in range(count)]
    steps += _controlled_call(encoded, control, short)
    rows, _ = shape_of(count, encoded.padding)
    return HadamardTest(steps, control + 1 + count, control, encoded.alpha * rows)


def _uniform_below(size: int, wires: Sequence[int]) -> list[Step]:
    """An equal superposition of the first ``size`` basis states, by two rotations a wire.

    Each wire splits its states evenly, except after the leading digits of the last state.
    """
    steps = []
    for place, wire in enumerate(wires):
        block = 2 ** (len(wires) - place)
        leading, rest = divmod(size - 1, block)
        steps.append(rotation("Y", np.pi / 2, wire))
        if rest + 1 < block:
            angle = 2 * math.acos(math.sqrt(min(block / 2 / (rest + 1), 1)))
            correction = rotation("Y", angle - np.pi / 2, wire)
            steps.append(correction.when(controls_for(wires[:place], leading)))
    return steps
