"""Run a block-encoding on a device, and read back its action or its block."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pennylane as qml

from pl_mqet.actions.states import squared_norms
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.padding import Padding, are_rows, unpadded_columns, unpadded_indices
from pl_mqet.encodings.simulation import (
    DEFAULT_DEVICE,
    Simulator,
    open_for_state,
    postselected_state,
    require_simulable,
    wires_on,
)
from pl_mqet.gates.traced import require_constant
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import require_within
from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import as_double, frozen, is_traced, like
from pl_mqet.tools.dispatch import Job, gates_for, rate_error, read_shots, send
from pl_mqet.tools.emulation.device import as_emulator, generator_of
from pl_mqet.tools.emulation.readings import block_of, images_of
from pl_mqet.tools.operators import read_operator
from pl_mqet.tools.states import Start, in_step, read_states, require_nonzero, unbatched

MAX_BLOCK_QUBITS = 12
"""System wires of an operator whose whole block is read."""

Case = tuple[Encoded, Start]
"""An encoding and the state that it is applied to: one member of a batch."""


@dataclass(frozen=True, eq=False)
class StateResult:
    """What ``run`` returns from a state-vector simulation."""

    vector: np.ndarray
    """``A @ state``, to within ``epsilon`` times the state's norm."""
    success_probability: float
    """The chance that the ancillas are all measured as zero, and the row is not a padded one."""
    annihilated: bool
    """Whether ``vector`` is zero to within that error."""

    @property
    def state(self) -> np.ndarray:
        """``vector``, normalised: the system's state after post-selection."""
        if not is_traced(self.annihilated) and np.any(self.annihilated):
            least = np.min(frozen(self.success_probability))
            raise InputError(
                "The operator annihilates this state: the result is zero to within epsilon (the "
                f"success probability is {least:.2g}), so it has no normalised state. Use another "
                "state, or lower tol if the result is only small."
            )
        largest = abs(frozen(self.vector)).max(axis=-1, keepdims=True)
        scaled = self.vector / like(largest, self.vector)
        return (scaled.T / squared_norms(scaled.T) ** 0.5).T


@dataclass(frozen=True)
class ShotResult:
    """What ``run`` returns from a finite number of shots."""

    shots: int
    success_probability: float
    """The fraction of shots in which the ancillas were all zero, and the row not a padded one."""
    standard_error: float
    """The standard error of that fraction. It is not zero even if no shot succeeds, or all do."""
    counts: dict[str, int] = field(hash=False)
    """For those shots, how often each bit string of the system wires came up."""


def run(
    op: Any, state: Any = None, device: Any = DEFAULT_DEVICE, *, shots: int | None = None
) -> Any:
    """Apply a block-encoding to a state on a device, and post-select its ancillas on zero.

    The (alpha, ancillas, epsilon) of ``op`` are undone for you: the result is on the system
    alone, at the operator's original shape and scale. So a padded row counts as a failure.

    Args:
        op: A ``BlockEncoding``, or any operator that a transform accepts.
        state: A vector of any norm, ordered as ``op.system_wires``; or an operator or a quantum
            function that prepares one on those wires. By default ``|0…0>``. A batch is the rows
            of a 2-D array, a list of such functions, or a circuit with broadcast angles.
        device: Any PennyLane device, or its name. The circuit takes its first wires. On an
            ``Emulator``, ``op`` and ``state`` may be traced, and the result has a gradient.
        shots: Sample this many times in place of reading the state vector.

    Returns:
        Without shots, ``.vector`` (``A @ state``), ``.state`` (normalised; an error if ``A``
        annihilates the state, which ``.annihilated`` tells) and ``.success_probability``. With
        shots, the post-selected ``.counts``, ``.success_probability`` and ``.standard_error``.
        For a batch, each of these has an entry for each state.

    Example:
        >>> import pl_mqet as mq
        >>> result = mq.run(mq.BlockEncoding.from_diagonal([1, 2]), [3, 4])
        >>> result.vector.real.round(6), round(result.success_probability, 6)
        (array([3., 8.]), 0.73)
    """
    encoding = read_operator(op)
    states = read_states(state, encoding, "state")
    cases, is_batch = in_step(op=unbatched(encoding._encoded), state=states)
    ancillas = max(len(encoding.ancilla_wires), *(start.num_work for _, start in cases))
    width = ancillas + len(encoding.system_wires)
    wires = wires_on(device, width)
    shots = read_shots(shots, device)
    for _, start in cases:
        require_nonzero(start, "state")
    emulator, padding = as_emulator(device), encoding._spec.padding
    with qml.QueuingManager.stop_recording():
        if not shots:
            rows = images_of(cases) if emulator else _simulated(cases, wires, device)
            return _rescaled(rows, cases, is_batch)
        if emulator:
            results = _drawn(cases, shots, generator_of(emulator))
        else:
            outcomes = send(
                [_job(encoded, start, width) for encoded, start in cases], width, device, shots
            )
            results = [_successes(counts, ancillas, padding, shots) for counts in outcomes]
    return _stacked(results) if is_batch else results[0]


def _job(encoded: Encoded, start: Start, width: int) -> Job:
    """The circuit that prepares a state and applies the encoding, and counts all its wires."""
    steps = [encoded.circuit.on(*range(width - encoded.circuit.width, width))]
    if start.preparation:
        require_constant(start.preparation.circuit)
        prepared = [*range(start.num_work), *range(width - encoded.num_system, width)]
        steps.insert(0, start.preparation.circuit.on(*prepared))
    return Job(steps, [qml.counts(wires=range(width))], start.vector)


def _simulated(cases: Sequence[Case], wires: Sequence[Any], device: Any) -> np.ndarray:
    """A row for each case, with the system's amplitudes where the ancillas are zero."""
    jobs, rows = [_job(*case, len(wires)) for case in cases], list[np.ndarray]()
    device, system = open_for_state(device, len(wires)), wires[-cases[0][0].num_system :]
    with progress("Simulating the batch") as report:
        for job in jobs:
            report(f"state {len(rows) + 1} of {len(jobs)}")
            gates = gates_for(job, wires, device, None)
            rows.append(postselected_state(device, gates, wires, system))
    return np.array(rows)


def _rescaled(rows: Any, cases: Sequence[Case], is_batch: bool) -> StateResult:
    """Undo alpha, the states' norms and the padding, in a row of amplitudes for each case.

    On the emulator the rows may be traced.
    """
    encoded = cases[0][0]
    if encoded.padding:
        rows = rows[:, unpadded_indices(encoded.num_system, encoded.padding)]
    norms = as_double([start.norm for _, start in cases])
    # A traced vector is loaded only in part, and that flag is no failure of the operator.
    success = squared_norms(rows.T) / like(as_double([start.loaded for _, start in cases]), rows)
    vectors = rows * like(encoded.alpha * norms[:, None] + 0j, rows)
    annihilated = frozen(success) ** 0.5 <= encoded.epsilon / encoded.alpha + 1e-14
    if is_batch:
        return StateResult(vectors, success, annihilated)
    if is_traced(success):
        return StateResult(vectors[0], success[0], annihilated[0])
    return StateResult(vectors[0], float(success[0]), bool(annihilated[0]))


def _drawn(cases: Sequence[Case], shots: int, generator: np.random.Generator) -> list[ShotResult]:
    """The emulator's shots: how many succeed, and then which row each of those gives."""
    encoded = cases[0][0]
    if is_traced(images := images_of(cases)):
        raise InputError(
            "The operation or the state holds trainable (traced) values, but shots have no "
            "gradient. Leave out shots, or pass constants."
        )
    rows, results = unpadded_indices(encoded.num_system, encoded.padding), []
    for chances in np.abs(images[:, rows]) ** 2:
        successes = generator.binomial(shots, min(chances.sum(), 1.0))
        hits = generator.multinomial(successes, chances / chances.sum()) if successes else 0 * rows
        counts = {f"{rows[k]:0{encoded.num_system}b}": int(hits[k]) for k in np.flatnonzero(hits)}
        results.append(_shot_result(counts, shots))
    return results


def _stacked(results: Sequence[ShotResult]) -> ShotResult:
    """The result of a batch, whose fields have an entry for each member."""
    rates: Any = np.array([result.success_probability for result in results])
    errors: Any = np.array([result.standard_error for result in results])
    counts: Any = [result.counts for result in results]
    return ShotResult(results[0].shots, rates, errors, counts)


def _successes(outcomes: dict, ancillas: int, padding: Padding, shots: int) -> ShotResult:
    """Keep the shots in which the ancillas were all zero, and the row was not a padded one."""
    strings = sorted(outcomes)
    bits = np.array([list(map(int, string)) for string in strings])
    good = ~bits[:, :ancillas].any(axis=1) & are_rows(bits[:, ancillas:], padding)
    counts = {str(s[ancillas:]): int(outcomes[s]) for s in itertools.compress(strings, good)}
    return _shot_result(counts, shots)


def _shot_result(counts: dict[str, int], shots: int) -> ShotResult:
    successes = sum(counts.values())
    return ShotResult(shots, successes / shots, float(rate_error(successes, shots)), counts)


def block(op: Any, device: Any = DEFAULT_DEVICE) -> np.ndarray:
    """The matrix that a block-encoding stands for, by simulating its circuit on every column.

    For an encoding of (alpha, ancillas, epsilon) this is alpha times the ancillas-zero block, so
    it is within epsilon of the operator. It has the operator's original shape.

    Args:
        op: A ``BlockEncoding``, or any operator that a transform accepts.
        device: A PennyLane device that returns state vectors, or its name.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> mq.block(qml.BlockEncode([[2, 0], [0, 2]], wires=[0, 1])).real.round(6) + 0
        array([[2., 0.],
               [0., 2.]])
    """
    encoded = read_operator(op)._encoded
    if not (emulator := as_emulator(device)):
        require_simulable(encoded.circuit.width)
    remedy = "Use run() on the states that you need."
    require_within(encoded.num_system, MAX_BLOCK_QUBITS, "The block's number of qubits", remedy)
    if emulator:
        members = unbatched(encoded)
        blocks = (
            as_double(list(map(block_of, members)))
            if isinstance(members, list)
            else block_of(encoded)
        )
        return encoded.alpha * blocks + 0j
    kept = unpadded_indices(encoded.num_system, encoded.padding)
    columns = np.eye(2**encoded.num_system)[
        :, unpadded_columns(encoded.num_system, encoded.padding)
    ]
    return encoded.alpha * Simulator(encoded, device).block_times(columns)[kept]
