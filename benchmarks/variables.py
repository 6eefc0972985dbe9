"""Functions of many variables, and joint filters beside the product of their factors."""

import itertools
import math
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.problems import molecule
from benchmarks.report import print_heading, print_table
from benchmarks.timing import afresh, best_time

FILTER_TOL = 1e-3


def _mean(x: tuple[Any, ...]) -> Any:
    return sum(x) / len(x)


def _gaussian(*x: Any) -> Any:
    steps = sum((a - b) ** 2 for a, b in itertools.pairwise(x))
    return np.exp(-steps / 2 - sum(a * a for a in x) / 4)


# Each with its sup norm on the cube.
FUNCTIONS = {
    "exp(−Σ(x_k − x_{k+1})²/2 − Σx²/4)": (_gaussian, 1.0),
    "1/√(1 + Σx²)": (lambda *x: 1 / np.sqrt(1 + sum(a * a for a in x)), 1.0),
    "log(1 + exp(8(mean x − 0.1)))/8": (
        lambda *x: np.logaddexp(0, 8 * (_mean(x) - 0.1)) / 8,
        np.logaddexp(0, 7.2) / 8,
    ),
    "1/(2 + 0.5i + mean x)": (lambda *x: 1 / (2 + 0.5j + _mean(x)), 1 / abs(1 + 0.5j)),
    "cos(Σx)": (lambda *x: np.cos(sum(x)), 1.0),
}
COUNTS = {"cos(Σx)": (5, 50, 100)}


def many(f: Callable[..., Any], sup: float, count: int) -> list[object]:
    operators = [qml.X(k) for k in range(count)]
    build = afresh(partial(mq.MultivariateQET, f, operators, method="tight"))
    seconds, op = best_time(build)
    tracemalloc.start()
    build()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    points = np.cos(np.random.default_rng(1).uniform(0, np.pi, (count, 10_000)))
    error = np.abs(op.polynomial(*points) - f(*points)).max()
    cells = [f"{op.alpha / sup:.3f}", len(op.ancilla_wires), f"{seconds:.1f}", peak >> 20]
    return [count, sum(op.queries), *cells, f"{error:.1e}"]


HAMILTONIANS = {
    "2×2 Hubbard, U = 4": partial(qml.spin.fermi_hubbard, "square", [2, 2], 1.0, 4.0),
    "H₄, 1.8 bohr": partial(molecule, "H₄"),
    "LiH, 3 bohr": partial(molecule, "LiH"),
}


def _levels(hamiltonian: Any, qubits: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The two lowest energies, the ground state and its electrons, sector by sector."""
    matrix = hamiltonian.sparse_matrix(range(qubits))
    counts, found = np.bitwise_count(np.arange(2**qubits)), []
    for electrons in range(qubits + 1):
        rows = np.flatnonzero(counts == electrons)
        values, vectors = np.linalg.eigh(matrix[rows][:, rows].toarray())
        found += [(value, electrons, rows, vectors[:, 0]) for value in values[:2]]
    (lowest, electrons, rows, vector), (second, *_), *_ = sorted(found, key=lambda level: level[0])
    ground = np.zeros(2**qubits, complex)
    ground[rows] = vector
    return np.array([lowest, second]), ground, electrons


def joint_filter(hamiltonian: Any, method: str) -> list[object]:
    """Project on the singlet ground state, by its energy, N, S_z and S²."""
    qubits = len(hamiltonian.wires)
    (lowest, second), ground, electrons = _levels(hamiltonian, qubits)
    number, spins = qml.qchem.particle_number(qubits), np.arange(qubits // 2 + 1) / 2
    # PennyLane's spin2 is S² only at the given number of electrons.
    spin2 = qml.simplify(
        qml.qchem.spin2(electrons, qubits) + 0.75 * (number - electrons * qml.I(0))
    )
    operators = [hamiltonian, number, qml.qchem.spinz(qubits), spin2]
    domain = [
        mq.Interval(-np.inf, lowest + 1e-6) | (second - 1e-6, np.inf),
        mq.Points(range(qubits + 1)),
        mq.Points([*spins, *-spins]),
        mq.Points(spins * (spins + 1)),
    ]
    factors = [
        lambda e: e < (lowest + second) / 2,
        lambda n: n == electrons,
        lambda z: z == 0,
        lambda s: s == 0,
    ]

    def keep(*values: Any) -> Any:
        return math.prod(1.0 * factor(x) for factor, x in zip(factors, values, strict=True))

    build = partial(mq.MultivariateQET, system_wires=range(qubits), tol=FILTER_TOL, method=method)
    seconds, op = best_time(afresh(partial(build, keep, operators, domain=domain)))
    apart = [build(f, [o], domain=[d]) for f, o, d in zip(factors, operators, domain, strict=True)]
    state = exact.random_state(np.random.default_rng(1), 2**qubits) + ground
    state /= exact.norm(state)
    device, mark = (
        ("lightning.qubit", "") if len(op.wires) <= 20 else (mq.Emulator(), " (emulated)")
    )
    wrong = mq.run(op, state, device).vector - ground * np.vdot(ground, state)
    error = f"{exact.norm(wrong):.1e}{mark}"
    by_hand = [sum(part.queries[0] for part in apart), f"{math.prod(p.alpha for p in apart):.2f}"]
    return [method, sum(op.queries), f"{op.alpha:.2f}", *by_hand, f"{seconds:.1f}", error]


def report() -> None:
    print_heading("Many variables, by the tight method at tol 1e-06")
    print_table(
        ["f", "variables", "calls", "alpha / sup", "ancillas", "build (s)", "peak (MB)", "error"],
        (
            [name, *many(f, sup, count)]
            for name, (f, sup) in FUNCTIONS.items()
            for count in COUNTS.get(name, (10, 20))
        ),
    )
    print_heading(f"A filter on energy, N, S_z and S², at tol {FILTER_TOL:g}")
    print_table(
        ["system", "method", "calls", "alpha", "calls apart", "alpha apart", "build (s)", "error"],
        (
            [name, *joint_filter(hamiltonian, method)]
            for name, make in HAMILTONIANS.items()
            for hamiltonian in [make()]
            for method in ("tight", "shared")
        ),
    )
