"""Recognise an operator that is a unitary, or a multiple of one."""

from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.sparse

from pl_mqet.actions.algebra import scaled
from pl_mqet.encodings.checks.action import can_simulate, random_column
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.simulation import Simulator
from pl_mqet.encodings.structure import Eigenbasis
from pl_mqet.gates.circuit import Circuit, Composite, Step, fold
from pl_mqet.gates.primitives import Dense, phases_on
from pl_mqet.support.cache import cached
from pl_mqet.support.limits import MAX_DENSE_SIZE
from pl_mqet.support.numbers import EPS

_ROUNDING = 1e-13
_GATE_QUBITS = 3
"""A unitary sum on up to this many wires is cheaper as one gate than by prepare and select."""


def as_unitary(operand: Operand, *, measure: bool) -> Operand | None:
    """The operand, encoded so that its block is unitary; or None if it is not known to be one.

    Its ``noise`` is its distance from a unitary, by rounding. A black box with ancillas is
    recognised by simulation, if it may be measured.
    """
    if operand.is_traced and (operand.source or operand.encoded.num_ancillas):
        return None
    source = operand.source
    rounded = operand.precision > EPS
    inexact = (rounded and operand.noise) or replace(operand, noise=0.0).epsilon
    if inexact or not operand.centred().radius:
        return None
    if operand.given or not (source and source.surely_has_ancillas):
        encoded = operand.encoded
        if rounded and not _has_unitary_gates(encoded.circuit):
            return None
        if not encoded.num_ancillas:
            return replace(operand, given=encoded)
        if not source:
            defect = _leakage(encoded) if measure and can_simulate(encoded) else 1.0
            if defect <= _ROUNDING:
                return replace(operand, noise=operand.noise + defect * encoded.alpha)
            return None

    if not (source and source.norm) or not (found := _as_gate(source)):
        return None
    steps, size, defect = found
    layout = Layout(source.num_qubits)
    action = source.action()
    encoded = layout.finish(
        "U",
        steps,
        alpha=size,
        padding=source.padding,
        source=source,
        action=action and scaled(action, 1 / size),
    )
    return replace(operand, given=encoded, noise=operand.noise + defect * size, advice="")


def _has_unitary_gates(circuit: Circuit) -> bool:
    """Whether each gate is unitary: a rounded rotation still is, but a rounded matrix is not."""

    def is_unitary(node: Circuit) -> bool | None:
        if isinstance(node, Dense):
            gram = node.values.conj().T @ node.values
            return bool(np.abs(gram - np.eye(len(gram))).max() <= _ROUNDING)
        return None if isinstance(node, Composite) else True

    return fold(circuit, is_unitary, lambda _, of_steps: all(of_steps))


@cached(2**24, key=repr)
def _leakage(encoded: Encoded) -> float:
    """About the largest probability that the ancillas do not return to zero."""
    vector = random_column(encoded.num_system)
    image = Simulator(encoded, keep_ancillas=True).block_times(vector)
    return len(vector) * float(np.linalg.norm(image[len(vector) :])) ** 2


def _as_gate(source: Source) -> tuple[list[Step], float, float] | None:
    """The gate of a multiple of a unitary, that multiple, and the relative defect."""
    wires, full = range(source.num_qubits), 2**source.num_qubits
    is_diagonal = source.eigenbasis is Eigenbasis.COMPUTATIONAL
    if is_diagonal and (entries := source.eigenvalues()) is not None:
        defect = float(np.ptp(np.abs(entries))) / source.norm
        angles = np.pad(np.angle(entries), (0, full - len(entries)))
        return (phases_on(wires, angles), source.norm, defect) if defect <= _ROUNDING else None
    rows = source.size or full
    small = rows <= (MAX_DENSE_SIZE if source.size else 2**_GATE_QUBITS)
    if not small or (matrix := source.matrix()) is None:
        return None
    matrix = (matrix.toarray() if scipy.sparse.issparse(matrix) else matrix)[:rows, :rows]
    lengths = np.linalg.norm(matrix / source.norm, axis=0) * source.norm
    if np.ptp(lengths) > _ROUNDING * (size := float(lengths.mean())):
        return None
    unit = matrix / size
    excess = unit.conj().T @ unit - np.eye(rows)
    if np.abs(excess).max() > _ROUNDING:
        return None
    # One Newton step towards the nearest unitary.
    gate = scipy.linalg.block_diag(unit - unit @ excess / 2, np.eye(full - rows))
    return [Dense(gate).on(*wires)], size, float(np.linalg.norm(excess))
