"""Run a block-encoding on a device, and read back its action or its block."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pennylane as qml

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
from pl_mqet.tools.dispatch import Job, gates_for, rate_error, read_shots, send
from pl_mqet.tools.operators import read_operator
from pl_mqet.tools.states import Start, in_step, read_states, require_nonzero, unbatched

MAX_BLOCK_QUBITS = 12
"""System wires of an operator whose whole block is read."""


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
        if np.any(self.annihilated):
            raise InputError(
                "The operator annihilates this state: the result is zero to within epsilon (the "
                f"success probability is {np.min(self.success_probability):.2g}), so it has no "
                "normalised state. Use another state, or lower tol if the result is only small."
            )
        scaled = self.vector / np.abs(self.vector).max(axis=-1, keepdims=True)
        return scaled / np.linalg.norm(scaled, axis=-1, keepdims=True)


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
        device: Any PennyLane device, or its name. The circuit takes its first wires.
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
    results: list[Any] = []
    with qml.QueuingManager.stop_recording():
        jobs = [_job(encoded, require_nonzero(start, "state"), width) for encoded, start in cases]
        if shots:
            for outcomes in send(jobs, width, device, shots):
                results.append(_successes(outcomes, ancillas, encoding._spec.padding, shots))
        else:
            device = open_for_state(device, width)
            with progress("Simulating the batch") as report:
                for job, case in zip(jobs, cases, strict=True):
                    report(f"state {len(results) + 1} of {len(jobs)}")
                    gates = gates_for(job, wires, device, shots)
                    amplitudes = postselected_state(device, gates, wires, wires[ancillas:])
                    results.append(_rescaled(amplitudes, *case))
    return _stacked(results) if is_batch else results[0]


def _job(encoded: Encoded, start: Start, width: int) -> Job:
    steps = [encoded.circuit.on(*range(width - encoded.circuit.width, width))]
    if start.preparation:
        require_constant(start.preparation.circuit)
        prepared = [*range(start.num_work), *range(width - encoded.num_system, width)]
        steps.insert(0, start.preparation.circuit.on(*prepared))
    return Job(steps, [qml.counts(wires=range(width))], start.vector)


def _rescaled(amplitudes: np.ndarray, encoded: Encoded, start: Start) -> StateResult:
    amplitudes = amplitudes[unpadded_indices(encoded.num_system, encoded.padding)]
    norm = float(np.linalg.norm(amplitudes))
    annihilated = norm <= encoded.epsilon / encoded.alpha + 1e-14
    return StateResult(amplitudes * (encoded.alpha * start.norm), norm**2, annihilated)


def _stacked(results: list[Any]) -> Any:
    """One result whose fields have an entry for each of these."""
    columns: dict[str, Any] = {
        name: np.array([getattr(result, name) for result in results]) for name in vars(results[0])
    }
    if isinstance(results[0], ShotResult):
        columns |= {"shots": results[0].shots, "counts": list(columns["counts"])}
    return type(results[0])(**columns)


def _successes(outcomes: dict, ancillas: int, padding: Padding, shots: int) -> ShotResult:
    strings = sorted(outcomes)
    bits = np.array([list(map(int, string)) for string in strings])
    good = ~bits[:, :ancillas].any(axis=1) & are_rows(bits[:, ancillas:], padding)
    counts = {str(s[ancillas:]): int(outcomes[s]) for s in itertools.compress(strings, good)}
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
    require_simulable(encoded.circuit.width)
    remedy = "Use run() on the states that you need."
    require_within(encoded.num_system, MAX_BLOCK_QUBITS, "The block's number of qubits", remedy)
    kept = unpadded_indices(encoded.num_system, encoded.padding)
    columns = np.eye(2**encoded.num_system)[
        :, unpadded_columns(encoded.num_system, encoded.padding)
    ]
    return encoded.alpha * Simulator(encoded, device).block_times(columns)[kept]
