"""A state from a formula, by an amplified transform and by a table of its amplitudes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.report import print_heading, print_table, require_right

WORK_WIRES, PRECISION, TOL = 200, 1e-7, 1e-4
MOST_TABLE_QUBITS = 16


def packet(x: np.ndarray) -> np.ndarray:
    return np.exp(-((x / 0.4) ** 2) + 6j * x)


def on_cells(qubits: int) -> np.ndarray:
    return packet((np.arange(2**qubits) + 0.5) / 2 ** (qubits - 1) - 1)


def by_transform(qubits: int) -> Any:
    wires = range(qubits)
    position = qml.dot([-(0.5 ** (k + 1)) for k in wires], [qml.Z(k) for k in wires])
    op = mq.MultivariateQET(packet, [position], tol=TOL, method="tight")
    mean_square = np.mean(abs(on_cells(min(qubits, MOST_TABLE_QUBITS))) ** 2)
    uniform = [qml.Hadamard(wire) for wire in wires]
    return mq.amplify(op, uniform, success_probability=mean_square / op.alpha**2)


def by_table(qubits: int) -> Any:
    return qml.StatePrep(on_cells(qubits), range(qubits), normalize=True)


def _counts(op: Any) -> list[object]:
    fewest_t = mq.resources(op, WORK_WIRES, minimize="T", rotation_precision=PRECISION)
    return [mq.resources(op, WORK_WIRES).two_qubit_gates, fewest_t.total_t_gates]


def rows() -> Iterator[list[object]]:
    for qubits in (6, 12, 16, 30):
        table = _counts(by_table(qubits)) if qubits <= MOST_TABLE_QUBITS else []
        yield [qubits, *_counts(by_transform(qubits)), *table]


def report() -> None:
    expected = on_cells(6) / exact.norm(on_cells(6))
    for way in (by_transform, by_table):
        require_right(way.__name__, exact.norm(mq.run(way(6)).state - expected), 3 * TOL)
    print_heading(f"A wave packet as a state, with {WORK_WIRES} work wires")
    print_table(["qubits", "transform: CNOTs", "T gates", "table: CNOTs", "T gates"], rows())
