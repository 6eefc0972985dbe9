"""Estimate the energies of a Hermitian operator in any form, on gates and on the emulator."""

from functools import partial

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak import forms, matrices
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.emulation import require_agreement
from benchmarks.soak.forms import Given, Wires

MAX_QUBITS = 14
"""A wider estimation runs on the emulator alone."""

ATTEMPTS = 4
"""An honest ``ground_energy`` misses by two errors this often in a row less than once in 10⁵."""


def measured_energy(rng: Chance) -> Case:
    wires = rng.wires(rng.pick([1, 2, 2, 3]))
    (target,) = matrices.commuting(rng, len(wires), 1, hermitian=True)
    given = forms.present(rng, target, wires)
    while given.inexact or given.rounded:
        given = forms.present(rng, target, wires)
    op = mq.BlockEncoding.from_operator(given.value, wires)
    return Case(op, given.matrix, wires, check=partial(_check, rng, given, wires))


def _check(rng: Chance, given: Given, wires: Wires) -> None:
    levels, states = np.linalg.eigh(given.matrix)
    precision = rng.note("precision", (given.reach or 1.0) * 10 ** rng.uniform(-1.3, 0.5))
    level = rng.pick(range(len(levels)), "level")
    _check_readings(given, wires, precision, levels[level], states[:, level])

    bound = rng.pick([1, 0.9, 0.5, 0.1, 0.004], "lower_bound")
    rest = states[:, 1:] @ exact.random_state(rng, len(levels) - 1) if len(levels) > 1 else 0
    state = np.sqrt(bound) * states[:, 0] + np.sqrt(1 - bound) * rest
    options = {"precision": precision / 5, "lower_bound": bound, "device": mq.Emulator(seed=rng)}
    for _ in range(ATTEMPTS):
        found = mq.ground_energy(given.value, state, wires, **options)
        if abs(found.value - levels[0]) <= 2 * options["precision"]:
            return
    raise AssertionError(f"{found} is not {levels[0]}.")


def _check_readings(
    given: Given, wires: Wires, precision: float, energy: float, state: np.ndarray
) -> None:
    op = mq.EnergyEstimation(given.value, wires, precision=precision)
    if op.queries[0] > np.pi * op.alpha / (2 * precision) + 1:
        raise AssertionError(f"{op!r} makes too many calls.")

    def circuit() -> qml.measurements.ProbabilityMP:
        qml.StatePrep(state, wires, pad_with=0)
        qml.apply(op)
        return qml.probs(op.clock_wires)

    chances = qml.QNode(circuit, mq.Emulator())()
    if len(op.wires) <= MAX_QUBITS:
        by_gates = qml.QNode(circuit, qml.device("lightning.qubit", wires=op.wires))()
        require_agreement(f"the readings of {op!r}", chances, by_gates, 1.0)
    error = np.sqrt(chances @ (op.energies - energy) ** 2)
    if not error <= precision + op.epsilon:
        raise AssertionError(f"The readings of {op!r} have the error {error:.3g}.")
