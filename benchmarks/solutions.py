"""The calls for one normalised solution: by ``SolutionState``, by ``Inverse``, and by Qrisp."""

import contextlib
import importlib
import io
import math
from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import Any
from unittest import mock

import numpy as np
import pennylane as qml
import qrisp
import scipy.sparse
from qrisp.block_encodings import BlockEncoding

import pl_mqet as mq
from benchmarks import exact
from benchmarks.peer_gates import _traced_cnots
from benchmarks.report import against_target, print_heading, print_table, require_right
from benchmarks.solvers import LEFT, RIGHT

TOL = 1e-3
TARGETS = {100: (900, 8000), 1000: (9000, 130_000)}
WORK_WIRES = 16


def _simulated(
    op: mq.BlockEncoding, x: np.ndarray, b: Any = None, device: Any = "lightning.qubit"
) -> tuple[float, float]:
    """The success probability, and the error of the state."""
    result = mq.run(op, b, device)
    error = exact.norm(result.state - x / exact.norm(x))
    require_right(op.name, error, TOL)
    return result.success_probability, error


def worst_cases() -> Iterator[list[object]]:
    """Success depends on ``b`` through ``‖x‖``, which these take from 1 to ``κ``."""
    for kappa, targets in TARGETS.items():
        matrix = LEFT * [1 / kappa, 0.1, 0.6, 1] @ RIGHT
        for guessed, target in zip((True, False), targets, strict=True):
            rows = []
            for norm in np.geomspace(1, kappa, 7):
                low = min((norm**2 - 1) / (kappa**2 - 1), 1)
                middle = 0.1 * low * (1 - low)
                b = LEFT @ np.sqrt([low, middle, middle, 1 - low - 2 * middle])
                x = np.linalg.solve(matrix, b)
                op = mq.SolutionState(matrix, b, norm=exact.norm(x) if guessed else None, tol=TOL)
                chance, error = _simulated(op, x)
                rows.append((round(op.queries[0] / chance), op.queries[0], chance, error))
            cost, calls, chance, _ = max(rows)
            verdict = f"{cost:,} {against_target(f'{target:,}', cost <= target)}"
            error = max(row[-1] for row in rows)
            knows = "right" if guessed else "none"
            yield [kappa, knows, calls, f"{chance:.3f}", verdict, f"{error:.1e}"]


def _tridiagonal(bands: dict[int, float], size: int) -> Any:
    return scipy.sparse.diags_array(list(bands.values()), offsets=list(bands), shape=(size, size))


def beside_inverse() -> Iterator[list[object]]:
    """``Inverse`` is told ``‖x‖`` too, which sets its ``tol`` and its rounds of amplification."""
    cells = np.arange(32)
    sources = {
        "uniform": np.ones(32),
        "a point": 1.0 * (cells == 10),
        "alternating": (-1.0) ** cells,
    }
    for name, bands in {
        "Poisson": {-1: -1.0, 0: 2.0, 1: -1.0},
        "convection–diffusion": {-1: -1.4, 0: 2.0, 1: -0.6},
    }.items():
        matrix = _tridiagonal(bands, 32)
        for source, b in sources.items():
            x = np.linalg.solve(matrix.toarray(), b)
            inverse = mq.Inverse(matrix, tol=TOL * exact.norm(x) / exact.norm(b))
            chance, _ = _simulated(inverse, x, b)
            rounds = mq.amplify(inverse, b, success_probability=chance).queries[0]
            costs = [round(inverse.queries[0] / chance), inverse.queries[0] * rounds]
            for norm in (exact.norm(x), None):
                op = mq.SolutionState(matrix, b, norm=norm, tol=TOL)
                costs.append(round(op.queries[0] / _simulated(op, x)[0]))
            cnots = (
                mq.resources(own, WORK_WIRES).two_qubit_gates / own.queries[0]
                for own in (inverse, op)
            )
            kappa = round(np.linalg.cond(matrix.toarray()))
            yield [name, kappa, source, *costs, " and ".join(f"{each:.0f}" for each in cnots)]


def _by_qrisp(bands: dict[int, float], norm: float, smallest: float) -> tuple[Any, int]:
    """Its encoding, and its calls. The state's error is about ``√2 eps``."""
    module = importlib.import_module("qrisp.algorithms.gqsp.dalzell_inversion")
    matrix = reduce(add, (value * BlockEncoding.from_eye(k) for k, value in bands.items()))
    with mock.patch.object(module, "QSVT", wraps=module.QSVT) as transform:
        encoding = module.dalzell_inversion(matrix, qrisp.h, norm, TOL / math.sqrt(2), 1 / smallest)
    return encoding, len(transform.call_args.args[1]) - 1


def _run_qrisp(encoding: Any, x: np.ndarray) -> tuple[float, float]:
    """As ``_simulated``, on Qrisp's own simulator."""
    system = qrisp.QuantumFloat(len(x).bit_length() - 1)
    with contextlib.redirect_stdout(io.StringIO()):  # its progress bars
        encoding.apply(system)
        circuit = system.qs.compile()
        amplitudes = np.reshape(circuit.statevector_array(), [2] * len(circuit.qubits))
    names = [qubit.identifier for qubit in circuit.qubits]
    axes = [names.index(qubit.identifier) for qubit in reversed(list(system))]
    kept = np.moveaxis(amplitudes, axes, range(len(axes))).reshape(len(x), -1)[:, 0]
    error = exact.norm(kept / exact.norm(kept) - x / exact.norm(x))
    require_right("Qrisp's dalzell_inversion", error, TOL)
    return exact.norm(kept) ** 2, error


def beside_qrisp() -> Iterator[list[object]]:
    """Three bands whose alpha is 1, and a uniform ``b``. Both are told ``‖x‖`` and ``smallest``."""
    for qubits, smallest in [(2, 0.3), (10, 0.01)]:
        side = (1 - smallest) / 2
        bands = {-1: -0.7 * side, 0: 1 - side, 1: -0.3 * side}
        matrix = _tridiagonal(bands, 2**qubits)
        x = np.linalg.solve(matrix.toarray(), np.full(2**qubits, 2 ** (-qubits / 2)))
        spread = [qml.Hadamard(wire) for wire in range(qubits)]
        encoded = mq.BlockEncoding.from_sparse(matrix)
        # The check would find the true least singular value, which Qrisp is not told.
        options = {"norm": exact.norm(x), "smallest": smallest, "tol": TOL, "check": False}
        ours = mq.SolutionState(encoded, spread, **options)
        theirs, calls = _by_qrisp(bands, exact.norm(x), smallest)
        cnots = mq.resources(ours, WORK_WIRES).two_qubit_gates
        for name, op, costs, run in [
            ("SolutionState", ours, [ours.queries[0], cnots], _simulated),
            ("Qrisp", theirs, [calls, _traced_cnots(theirs, qubits)], _run_qrisp),
        ]:
            row = [2**qubits, f"{1 / smallest:.3g}", name, *costs, f"{float(op.alpha) ** -2:.3f}"]
            if qubits == 2:
                chance, error = run(op, x)
                row += [f"{chance:.3f}", f"{error:.1e}"]
            elif op is ours:
                chance, error = _simulated(op, x, device=mq.Emulator())
                row += [f"{chance:.3f}", f"{error:.1e} (emulated)"]
            yield row


def report() -> None:
    print_heading("SolutionState for the worst b, at tol 1e-3")
    print_table(["κ", "norm=", "calls", "success", "calls / success", "error"], worst_cases())
    print_heading("Calls for one solution state on 32 cells, at tol 1e-3")
    costs = ["Inverse, repeated", "Inverse, amplified", "norm= right", "no norm"]
    print_table(["equation", "κ", "b", *costs, "CNOTs a call"], beside_inverse())
    print_heading("Beside Qrisp's dalzell_inversion, on convection–diffusion, at tol 1e-3")
    header = ["rows", "κ", "by", "calls", "CNOTs", "1 / alpha²", "success", "error"]
    print_table(header, beside_qrisp())
