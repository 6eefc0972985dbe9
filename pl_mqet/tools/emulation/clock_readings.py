"""The readings of an ``EnergyEstimation``, from the moments of its operator and with no clock."""

import numpy as np
import pennylane as qml
import scipy.sparse
from pennylane.tape import QuantumScript

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence, summed
from pl_mqet.actions.matrices import SparseAction
from pl_mqet.actions.moments import moments_in_state
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.simulation import postselected_state
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import require_within
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.progress import announce_wait
from pl_mqet.support.tracers import is_traced
from pl_mqet.templates.energy import Estimation
from pl_mqet.tools.emulation import refusals
from pl_mqet.tools.emulation.instructions import AppliedBlock
from pl_mqet.tools.emulation.products import require_room

MAX_EMULATED_STEPS = 10**7
"""Calls of one estimation. Each is one product, and the probabilities of all readings are held."""

MOST_SECTOR_ROWS = 2**11
"""A state that can reach no more rows than this may be followed on those alone."""


def reading_probabilities(estimation: Estimation, columns: np.ndarray) -> np.ndarray:
    """The probability of each reading of the clock, summed over columns of system amplitudes."""
    clock, block = estimation.clock, action_of(estimation.call)
    _require_depth(estimation)
    require_room(block, columns.shape[1])
    if not block.is_hermitian:
        # The circuit alternates with the adjoint, which cancels the skew part of an inexact block
        # to first order. The recurrence alone would magnify it.
        block = summed([(0.5, block), (0.5, block.adjoint())], block.num_qubits)
    block, columns = _in_sector(block, columns, most_rows=clock.calls // 4)
    seconds = clock.calls * block.effort.seconds(columns.size)
    announce_wait(f"Emulating {clock.calls:,} calls", seconds)
    return clock.probabilities(moments_in_state(block, columns, clock.ticks - 1))


def _require_depth(estimation: Estimation) -> None:
    what, remedy = "For this precision, the number of calls", "Raise it, or use resources()."
    require_within(estimation.clock.calls, MAX_EMULATED_STEPS, what, remedy)


def _in_sector(block: Action, columns: np.ndarray, most_rows: int) -> tuple[Action, np.ndarray]:
    """The block and the columns on only the rows that products can reach, if those are few.

    A molecule's Hamiltonian keeps a Hartree–Fock state to about one row in a hundred.
    """
    most_rows = min(most_rows, len(columns) // 4, MOST_SECTOR_ROWS)
    multiply, generator = block.prepare(), np.random.default_rng(0)
    rows, count = np.flatnonzero(columns.any(axis=1)), 0
    while count < len(rows):
        count = len(rows)
        if count > most_rows:
            return block, columns
        # Random amplitudes do not cancel, so a row that they leave at zero is out of reach.
        probe = np.zeros((len(columns), 1))
        probe[rows, 0] = generator.uniform(1, 2, count)
        rows = np.union1d(rows, np.flatnonzero(multiply(probe)))
    width = max(qubits_for(count), 1)
    images = [multiply(np.eye(len(columns), 1, -row))[rows] for row in rows.tolist()]
    matrix = scipy.sparse.csr_array(np.hstack(images))
    matrix.resize(2**width, 2**width)
    sector = SparseAction(lambda: matrix, width, matrix.nnz / 2**width, block.is_real, True)
    return sector, np.pad(columns[rows], ((0, 2**width - count), (0, 0)))


def with_clock_read(tape: QuantumScript) -> QuantumScript:
    """A circuit that only loads the roots of the probabilities of the bits that ``tape`` measures.

    ``tape`` holds an estimation, and has a block in place of each encoding.
    """
    estimation = refusals.require_lone_estimation(tape.operations)
    refusals.require_only_readings(tape.measurements, estimation)
    _require_depth(estimation._spec)
    others = [op for op in tape.operations if op is not estimation]
    if tape.batch_size or any(map(_holds_tracer, others)):
        raise InputError(
            "The emulator reads an EnergyEstimation in one constant state, with no batch and no "
            "gradient. Pass constants, or use a device that runs gates."
        )
    clock, system = estimation.clock_wires, estimation.system_wires
    measured = qml.wires.Wires.all_wires([m.wires for m in tape.measurements])
    beside = [wire for wire in measured if wire not in clock]
    wires = list(dict.fromkeys([*beside, *system, *(wire for op in others for wire in op.wires)]))
    require_room(in_sequence([], len(wires)), 1)
    require_room(in_sequence([], len(beside) + len(clock)), 1)
    state = postselected_state(qml.devices.DefaultQubit(wires), others, wires, wires)
    probabilities = [
        reading_probabilities(estimation._spec, columns[:, columns.any(axis=0)])
        if columns.any()
        else np.zeros(2 ** len(clock))
        for columns in state.reshape(2 ** len(beside), 2 ** len(system), -1)
    ]
    loaded = qml.StatePrep(np.sqrt(np.ravel(probabilities)), [*beside, *clock], validate_norm=False)
    return tape.copy(operations=[loaded], trainable_params=[])


def _holds_tracer(op: qml.operation.Operator) -> bool:
    if isinstance(op, AppliedBlock) and isinstance(op.actions, Action):
        return op.actions.tracer is not None
    return is_traced(op.data)
