"""Measure an operation's overlaps and trace, and compare them with those of its matrix."""

from typing import Any

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak.chance import Chance

MAX_QUBITS, MAX_CALLS = 12, 100
"""An operation past either, with the wires that a trace adds, is not measured."""

MOST_ERRORS = 6
"""Standard errors, which an honest estimate passes about once in 10⁸."""


def check_estimate(rng: Chance, op: mq.BlockEncoding, matrix: np.ndarray) -> None:
    """``matrix`` is what ``op`` encodes, on its system wires."""
    if len(op.wires) + len(op.system_wires) >= MAX_QUBITS or sum(op.queries) > MAX_CALLS:
        return
    rows, columns = matrix.shape
    if rows == columns and rng.pick([False, False, True], "trace"):
        measure, arguments, expected, size = mq.trace, [op], np.trace(matrix), rows
    else:
        (bra, left), (ket, right) = _states(rng, op, rows), _states(rng, op, columns)
        if rows == columns and rng.pick([False, False, True], "no ket"):
            ket, right = None, left
        measure, arguments = mq.overlap, [bra, op, ket]
        expected = np.sum(left.conj() * (right @ matrix.T), axis=-1)
        size = np.max(np.linalg.norm(left, axis=-1) * np.linalg.norm(right, axis=-1))
    ways = [{}, {}, {"shots": 2000}, {"precision": 0.02 * op.alpha * size}]
    options = rng.pick(ways if sum(op.queries) < 10 else ways[:3], "options")
    names = ["lightning.qubit", "default.qubit", "mqet.emulator"]
    device = qml.device(rng.pick(names, "measured on"), seed=rng.integers(2**30))
    estimate = measure(*arguments, device=device, **options)
    allowed = MOST_ERRORS * estimate.standard_error + size * (op.epsilon + 1e-12 * op.alpha)
    if np.shape(estimate.value) != np.shape(expected):
        raise AssertionError(f"{estimate} lacks the shape {np.shape(expected)}.")
    if not np.all(abs(estimate.value - expected) <= allowed):
        raise AssertionError(f"{estimate} is not {expected}, for {op!r}.")
    if np.max(estimate.standard_error) > (1 + 1e-9) * options.get("precision", np.inf):
        raise AssertionError(f"{estimate} misses its precision.")


def _states(rng: Chance, op: mq.BlockEncoding, size: int) -> tuple[Any, np.ndarray]:
    """An argument, and the vector or the rows that it stands for."""
    form = rng.pick(["complex", "real", "circuit", "batch"], "state")
    if form == "circuit":
        state = exact.random_state(rng, 2 ** len(op.system_wires))
        return qml.StatePrep(state, op.system_wires), state[:size]
    shape = (2, size) if form == "batch" and size > 1 else (size,)
    vector = rng.normal(size=shape) + (0 if form == "real" else 1j * rng.normal(size=shape))
    return (scaled := rng.scale() * vector), scaled
