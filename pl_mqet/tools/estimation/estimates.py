"""Overlaps and traces in the user's units: exact, sampled, or by amplitude estimation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.encodings.padding import is_square, shape_of
from pl_mqet.support.errors import InputError, require_choice
from pl_mqet.support.numbers import read_tolerance
from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import as_double, is_traced, library, like
from pl_mqet.tools.dispatch import rate_error
from pl_mqet.tools.emulation.device import as_emulator, generator_of
from pl_mqet.tools.emulation.readings import mean_of_diagonal, overlaps_of
from pl_mqet.tools.estimation.devices import exact_means, settle_device
from pl_mqet.tools.estimation.hadamard import HadamardTest, overlap_test, trace_test
from pl_mqet.tools.estimation.posterior import Posterior, most_calls
from pl_mqet.tools.estimation.sampling import DeviceSampler, EmulatedSampler, Experiment, Sampler
from pl_mqet.tools.operators import on_wires_of_states, read_operator
from pl_mqet.tools.states import in_step, read_states, unbatched, warn_if_amplified

ROUND_SHOTS = 100
"""Shots of each circuit of amplitude estimation, unless the user or the device gives others."""

Part = Literal["real", "imag"] | None


@dataclass(frozen=True, eq=False)
class Estimate:
    """What ``overlap``, ``trace`` and a ``Moments`` return.

    For a batch of states, or a family of functions, the first two fields are arrays.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> device = qml.device("lightning.qubit", seed=1)
        >>> estimate = mq.trace([[1, 0], [0, -3]], device=device, shots=10_000)
        >>> round(estimate.value), round(estimate.standard_error, 2), estimate.calls
        (-2, 0.06, 10000)
    """

    value: Any
    """The number. It is complex, unless it is known to be real or one ``part`` was asked for."""
    standard_error: Any
    """The root mean square of ``|error|`` from shot noise, without ``epsilon`` or device noise."""
    calls: int
    """The calls to the operation in all shots, over the whole batch; 0 for an exact value."""
    shots: int
    """The shots of all circuits, over the whole batch; 0 for an exact value."""


def overlap(
    bra: Any,
    op: Any,
    ket: Any = None,
    *,
    device: Any = None,
    shots: int | None = None,
    precision: float | None = None,
    part: Part = None,
) -> Estimate:
    """Measure ``<bra|A|ket>`` by a Hadamard test, on one more wire than ``op`` has.

    The (alpha, ancillas, epsilon) of ``op`` are undone for you. The standard error is at most about
    ``alpha ‖bra‖ ‖ket‖ / √shots`` in each part, and a bias of at most ``epsilon ‖bra‖ ‖ket‖`` comes
    on top. With no shots the value is exact, and differentiable in ``bra``, ``op`` and ``ket``.

    Args:
        bra: A state as for ``run``, with an entry for each row; it is conjugated. Or a batch.
        op: A ``BlockEncoding``, any operator that a transform accepts, or a ``qml.pow`` of a
            ``walk``. If the states are circuits on more wires, it is the identity on those.
        ket: Likewise, with an entry for each column; by default ``bra``. Batches are paired.
        device: Any PennyLane device, or its name; a seeded one makes the result repeatable. The
            default is ``lightning.qubit``, or ``default.qubit`` if a value is traced.
        shots: The shots of each circuit, by default the device's. A complex value takes two.
        precision: The standard error to reach by amplitude estimation, in the value's units. Its
            circuits are deep, and take 100 shots each by default.
        part: ``"real"`` or ``"imag"``, to measure only that part, as a real number.

    Raises:
        LimitError: ``shots`` is past 10⁷, or ``precision`` needs a circuit of over 2·10⁶ gates.

    Example:
        >>> import pl_mqet as mq
        >>> round(mq.overlap([1, 1], [[1, 2, 3], [4, 5, 6]], [0, 0, 2]).value, 6)
        18.0
    """
    encoding = read_operator(op)
    if isinstance(op, Operator):
        encoding = on_wires_of_states(encoding, bra, ket)
    if ket is None:
        _require_square(encoding, "Give a ket, with an entry for each column.")
    same = ket is None or (ket is bra and is_square(encoding._spec.padding))
    bras = read_states(bra, encoding, "bra", rows=not same)
    kets = bras if same else read_states(ket, encoding, "ket")
    cases, is_batch = in_step(bra=bras, op=unbatched(encoding._encoded), ket=kets)
    # The block of a unitary that is its own inverse is Hermitian.
    is_real = (same and encoding.self_inverse) or (
        all(left.is_real and right.is_real for left, _, right in cases) and _is_real(encoding)
    )
    tests = [overlap_test(*case) for case in cases]
    emulate = partial(overlaps_of, cases)
    return _estimate(tests, emulate, is_batch, _parts(part, is_real), device, shots, precision)


def trace(
    op: Any,
    *,
    device: Any = None,
    shots: int | None = None,
    precision: float | None = None,
    part: Part = None,
) -> Estimate:
    """Measure the trace of a square operator, on ``n + 1`` more wires for ``n`` system wires.

    The (alpha, ancillas, epsilon) of ``op`` are undone for you, and padded rows are left out. With
    ``N`` rows, the standard error is at most about ``alpha N / √shots`` in each part, and a bias of
    at most ``epsilon N`` comes on top. With no shots the value is exact and differentiable.

    Args:
        op: A ``BlockEncoding``, or any operator that a transform accepts.
        device: As for ``overlap``.
        shots: As for ``overlap``.
        precision: As for ``overlap``.
        part: As for ``overlap``.

    Example:
        >>> import numpy as np, pl_mqet as mq
        >>> round(mq.trace(mq.MultivariateQET(np.exp, [np.diag([0, 0, 1])])).value.real, 4)
        4.7183
    """
    encoding = read_operator(op)
    _require_square(encoding, "Only a square operator has a trace.")
    warn_if_amplified(encoding)
    cases, is_batch = in_step(op=unbatched(encoding._encoded))
    parts = _parts(part, encoding.self_inverse or _is_real(encoding))
    tests = [trace_test(*case) for case in cases]

    def emulate() -> Any:
        return as_double([mean_of_diagonal(*case) for case in cases])

    return _estimate(tests, emulate, is_batch, parts, device, shots, precision)


def _require_square(encoding: BlockEncoding, remedy: str) -> None:
    if not is_square(encoding._spec.padding):
        rows, columns = shape_of(len(encoding.system_wires), encoding._spec.padding)
        raise InputError(f"op is {rows}×{columns}, which is not square on its wires. {remedy}")


def _is_real(encoding: BlockEncoding) -> bool:
    """Whether the operator's entries are known to be real, so that one part need be measured."""
    source = encoding._encoded.source
    return source is not None and source.is_real


def _parts(part: Part, is_real: bool) -> list[str]:
    if part is None:
        return ["real"] if is_real else ["real", "imag"]
    require_choice(part, "part", ("real", "imag"))
    return [part]


def _estimate(
    tests: Sequence[HadamardTest],
    emulate: Callable[[], Any],
    is_batch: bool,
    parts: Sequence[str],
    device: Any,
    shots: int | None,
    precision: float | None,
) -> Estimate:
    """Run the tests, and scale their results. On the emulator, ``emulate`` gives their means."""
    device, shots, traced = settle_device(tests, device, shots, precision)
    is_exact, emulator = shots is None and precision is None, as_emulator(device)
    scales = as_double([test.scale for test in tests])
    with qml.QueuingManager.stop_recording():
        if is_exact:
            means = (
                _only(parts, emulate()) if emulator else exact_means(tests, parts, device, traced)
            )
            found = Estimate(means, np.zeros(len(tests)), 0, 0)
        else:
            sampler: Sampler = DeviceSampler(tests, device)
            if emulator:
                sampler = EmulatedSampler(emulate(), generator_of(emulator))
            if precision is None:
                found = _sampled(sampler, len(tests), parts, shots or 0)
            else:
                found = _amplified(sampler, scales, parts, shots or ROUND_SHOTS, precision)
    values = found.value * like(scales, found.value)
    errors = found.standard_error if is_exact else found.standard_error * scales
    if is_batch:
        return Estimate(values, errors, found.calls, found.shots)
    value = values[0] if is_traced(values) else values[0].item()
    return Estimate(value, float(errors[0]), found.calls, found.shots)


def _only(parts: Sequence[str], means: Any) -> Any:
    """The complex means, or the one part of them that is asked for."""
    means = means + 0j
    return means if len(parts) == 2 else getattr(library(means), parts[0])(means)


def _joined(parts: Sequence[str], means: Any, errors: Any, calls: int, shots: int) -> Estimate:
    """One value for each test, from numbers that are listed by test and then by part."""
    if len(parts) == 1:
        return Estimate(means, errors, calls, shots)
    values = means[::2] + 1j * means[1::2]
    return Estimate(values, np.hypot(errors[::2], errors[1::2]), calls, shots)


def _sampled(sampler: Sampler, count: int, parts: Sequence[str], shots: int) -> Estimate:
    """Plain shots of every part of every test, in one batch."""
    circuits = [Experiment(test, part) for test in range(count) for part in parts]
    ones, spent = sampler.count_ones(circuits, shots), shots * len(circuits)
    return _joined(parts, 1 - 2 * ones / shots, 2 * rate_error(ones, shots), spent, spent)


def _amplified(
    sampler: Sampler, scales: np.ndarray, parts: Sequence[str], shots: int, precision: float
) -> Estimate:
    """Amplitude estimation of every part of every test, in rounds that are one batch each."""
    share = read_tolerance(precision, "precision") / math.sqrt(len(parts))
    if shots < 20:
        raise InputError(f"shots is {shots}, but precision needs at least 20 for each circuit.")
    targets = share / np.maximum(scales, share)
    for test, target in enumerate(targets):
        deepest = most_calls(max(target, 1e-30), shots)
        sampler.require_depth(test, deepest, f"For precision={precision:g}")
    posteriors = {(test, part): Posterior(shots) for test in range(len(scales)) for part in parts}
    calls = spent = 0
    with progress("Amplitude estimation") as report:
        while circuits := [
            Experiment(test, part, depth)
            for (test, part), posterior in posteriors.items()
            if (depth := posterior.next_calls(targets[test]))
        ]:
            depths = [circuit.calls for circuit in circuits]
            report(f"{calls:,} calls spent, now circuits of {max(depths):,}")
            counts = sampler.count_ones(circuits, shots)
            for (test, part, depth), ones in zip(circuits, counts, strict=True):
                posteriors[test, part].update(depth, ones)
            calls, spent = calls + shots * sum(depths), spent + shots * len(circuits)
    means, errors = np.transpose([posterior.estimate for posterior in posteriors.values()])
    return _joined(parts, means, errors, calls, spent)
