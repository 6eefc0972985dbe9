"""Amplitude amplification of a block-encoding applied to a prepared state."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

from pl_mqet.actions.algebra import in_sequence, scaled
from pl_mqet.actions.amplified import AmplifiedAction
from pl_mqet.circuits.signal import alternating_calls, projector_phase
from pl_mqet.encodings.block_encoding import AncillaWires, BlockEncoding, as_encoding
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.gate_action import action_of, with_first_column
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.padding import row_patterns, unpadded_indices
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.encodings.tracing.traced_reading import read_circuit
from pl_mqet.gates.bridge.capture import capturable
from pl_mqet.gates.bridge.operations import operation
from pl_mqet.gates.circuit import (
    Composite,
    Controls,
    Step,
    conjugate,
    controls_for,
    count_calls,
    group,
)
from pl_mqet.gates.primitives import MINUS, H, X, preparation, rotation
from pl_mqet.phases.qsvt import phase_factors
from pl_mqet.polynomials.sign import sign_polynomial
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import MAX_DEGREE, require_within
from pl_mqet.support.numbers import real_number
from pl_mqet.tools.states import AMPLIFIED, read_state


@capturable
def amplify(
    op: Any,
    state: Any = None,
    *,
    success_probability: float | None = None,
    lower_bound: float | None = None,
    target: float = 0.99,
    ancilla_wires: AncillaWires = None,
) -> BlockEncoding:
    """Prepare ``state``, apply ``op``, and raise the chance that post-selection succeeds.

    The result acts on ``|0…0>``. Its output is the normalised ``A @ state``, phase included,
    exactly as ``op`` alone would give it: so within about ``op.epsilon / ‖A @ state‖``, and mere
    noise if ``A`` annihilates the state. ``queries`` counts the calls to ``op``, each of which
    comes with one preparation. Padded rows count as a failure, as they do in ``run``.

    (alpha, ancillas, epsilon) = (1, one more than ``op``, 0), as the encoding of its own block,
    of which only the first column has a meaning.

    Args:
        op: A ``BlockEncoding``, or any operator that a transform accepts.
        state: A vector, an operator or a quantum function, as for ``run``.
        success_probability: The known probability ``p`` without amplification, which is raised
            to 1 in about ``π / (2√p)`` calls.
        lower_bound: In its place, a lower bound on it. Any probability above the bound is raised
            to at least ``target`` (fixed-point amplification).
        target: The least probability to reach from ``lower_bound``.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.

    Example:
        >>> import pl_mqet as mq
        >>> op = mq.BlockEncoding.from_diagonal([0.1, 1])
        >>> boosted = mq.amplify(op, [1, 0], success_probability=0.01)
        >>> boosted.queries, round(mq.run(boosted).success_probability, 6)
        ((17,), 1.0)
    """
    encoding = as_encoding(op, "op")
    system = place_on_system([read_operand(encoding, "op")])
    start = read_state(state, encoding, "state")
    if (success_probability is None) == (lower_bound is None):
        raise InputError(
            "Give exactly one of success_probability (run() measures it) and lower_bound."
        )
    layout = Layout(len(system.wires))
    (extra,) = layout.new(1)
    oracle = layout.place(system.operands[0])
    positions = tuple(range(len(system.wires)))
    ancillas = (*oracle.ancillas, *layout.new(max(start.num_work - len(oracle.ancillas), 0)))
    attempt = [oracle.call]
    if start.preparation:
        attempt.insert(0, start.preparation.circuit.on(*ancillas[: start.num_work], *positions))
    elif start.vector is not None:
        attempt.insert(0, preparation(start.vector).on(*positions))
    # Only a prepared state can have weight on padded rows.
    rows = row_patterns(system.padding if start.preparation else ())
    if lower_bound is None:
        probability = _read_probability(success_probability, "success_probability", 1 + 1e-9)
        iterations, damping = _grover_plan(min(probability, 1.0))
        steps = _grover(attempt, extra, ancillas, positions, rows, iterations, damping)
        # A reflection is a phase of a quarter turn. None comes before or after all attempts.
        angles = np.pad(np.full(2 * iterations, np.pi / 2), 1)
    else:
        gap = math.sqrt(_read_probability(lower_bound, "lower_bound", 1))
        floor = math.sqrt(_read_probability(target, "target", 0.9999))
        angles, damping = phase_factors(sign_polynomial(gap, floor), tol=1e-9), 1.0
        steps = _fixed_point(attempt, extra, ancillas, positions, rows, angles[:, None])
    queries = (count_calls(Composite("", 0, steps), [oracle.call.circuit]),)
    encoded = layout.finish(
        AMPLIFIED,
        steps,
        padding=system.padding,
        queries=queries,
        assumptions=start.preparation.assumptions if start.preparation else (),
    )
    count = len(positions)
    one_attempt = in_sequence([start.action(count), action_of(encoding._encoded)], count)
    good_rows = partial(unpadded_indices, count, system.padding)
    column = AmplifiedAction(scaled(one_attempt, damping), angles.reshape(-1, 2), good_rows)
    encoded = with_first_column(encoded, column)
    return BlockEncoding._restore(*finish_operation(system, layout, encoded, ancilla_wires))


def _read_probability(value: Any, name: str, most: float) -> float:
    probability = real_number(value, name, finite=True)
    if not 0 < probability <= most:
        raise InputError(f"{name} must be above 0 and at most {most:.4g}, not {probability}.")
    return probability


def _grover_plan(p: float) -> tuple[int, float]:
    """A whole number of Grover iterations, and the damping with which they reach exactly 1.

    See Brassard, Høyer, Mosca and Tapp, arXiv:quant-ph/0005055.
    """
    iterations = max(math.ceil(math.pi / (4 * math.asin(math.sqrt(p))) - 0.5 - 1e-9), 0)
    remedy = "Lower alpha with method='tight' or domain=."
    require_within(2 * iterations + 1, MAX_DEGREE, "The number of calls", remedy)
    return iterations, min(math.sin(math.pi / (4 * iterations + 2)) / math.sqrt(p), 1.0)


def _grover(
    attempt: list[Step],
    damper: int,
    ancillas: Sequence[int],
    system: Sequence[int],
    rows: Sequence[Controls],
    iterations: int,
    damping: float,
) -> list[Step]:
    """One attempt, whose amplitude a rotation of ``damper`` lowers; then Grover's iterations."""
    flags = [damper, *ancillas]
    damped = group(
        "U", [rotation("Y", 2 * math.acos(damping), damper), *attempt], [*flags, *system]
    )
    with qml.QueuingManager.stop_recording():
        flips = [MINUS.when([*controls_for(flags, 0), *row]) for row in rows]
        oracle = operation(group("Success", flips)) if any(rows) else qml.FlipSign(0, flags)
        template = qml.AmplitudeAmplification(operation(damped), oracle, iters=1)
    return [damped, *[group("Grover", read_circuit([template], "op"))] * iterations]


def _fixed_point(
    attempt: list[Step],
    sign: int,
    ancillas: Sequence[int],
    system: Sequence[int],
    rows: Sequence[Controls],
    angles: np.ndarray,
) -> list[Step]:
    """Apply a real polynomial near 1 to the amplitude (Gilyén et al., arXiv:1806.01838).

    PennyLane's fixed-point template would leave a phase that depends on the unknown probability.
    """
    wires = (*ancillas, *system)
    marks = [X.on(sign).when([*controls_for(ancillas, 0), *row]) for row in rows]

    def phase_on_success(angle: np.ndarray) -> Step:
        if not any(rows):
            return projector_phase(ancillas, sign, angle)
        return group("Φ", conjugate(marks, [rotation("Z", 2 * float(angle[0]), sign)]))

    steps = [projector_phase(wires, sign, angles[0])]
    calls = alternating_calls(group("U", attempt, wires), len(angles) - 1)
    for number, (step, angle) in enumerate(zip(calls, angles[1:], strict=True), start=1):
        after = phase_on_success(angle) if number % 2 else projector_phase(wires, sign, angle)
        steps += [step, after]
    return conjugate([H.on(sign)], steps)
