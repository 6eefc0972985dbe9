"""Build time and memory at the usual size and ten times it, beside the size of the output.

Builds start with empty caches and include the input checks. A circuit is run where that takes
seconds, and else is emulated. Past that too, the error is only its polynomial's, at random points.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
import scipy.sparse

import pl_mqet as mq
from benchmarks import exact, problems
from benchmarks.problems import Problem, fermi
from benchmarks.report import print_heading, print_table
from benchmarks.timing import afresh, best_time, peak_megabytes

Row = list[object]


def measure(build: Callable[[], Any], f: Callable[..., Any], problem: Problem | None = None) -> Row:
    seconds, op = best_time(afresh(build), 0.5)
    gates = sum(mq.resources(op).gate_counts.values())
    if problem:
        error = problem.error_cell(op)
    else:
        rng = np.random.default_rng(0)
        points = [rng.uniform(low, high, 1000) for low, high in op.polynomial.intervals]
        error = f"{np.abs(op.polynomial(*points) - f(*points)).max():.1e} (polynomial)"
    return [
        sum(op.queries),
        gates,
        f"{seconds:.3f}",
        f"{peak_megabytes(afresh(build)):.1f}",
        f"{1e6 * seconds / gates:.2f}",
        error,
    ]


def of_matrices(f: Callable[..., Any], count: int) -> Row:
    problem = problems.commuting(f, count)
    return measure(problem.build, f, problem)


def wave(rate: float, *x: Any) -> Any:
    return np.cos(rate * (x[0] - sum(x[1:])) + 0.3)


def degree_rows() -> Iterator[Row]:
    for rate in (100, 1000, 10_000):
        yield ["degree", f"cos({rate}x+0.3)", *of_matrices(partial(wave, rate), 1)]
    for rate in (10, 100):
        yield ["two degrees", f"cos({rate}(x−y)+0.3)", *of_matrices(partial(wave, rate), 2)]


def _ones(qubits: int) -> np.ndarray:
    return np.bitwise_count(np.arange(2**qubits)).astype(float)


def molecule_row(name: str) -> Row:
    hamiltonian = problems.molecule(name)
    qubits = len(hamiltonian.wires)
    operators = [hamiltonian, qml.qchem.particle_number(qubits)]

    def f(energy: Any, number: Any) -> Any:
        return 1 / (1 + np.exp(energy - 0.3 * number))

    build = partial(mq.MultivariateQET, f, operators, range(qubits))
    matrix = hamiltonian.sparse_matrix(range(qubits))
    problem = Problem(build, exact.function_by_sectors(f, matrix, _ones(qubits)))
    terms = len(hamiltonian.pauli_rep)
    return ["Pauli terms", f"{name} and N, {terms} terms", *measure(build, f, problem)]


def qubit_rows() -> Iterator[Row]:
    for sites in (10, 100, 1000):
        operators = [problems.observable(terms) for terms in problems.chain_terms(sites, "XYZ")]
        build, problem = partial(mq.MultivariateQET, fermi, operators), None
        if sites <= 12:
            matrix, spins = operators[0].sparse_matrix(range(sites)), 1 - 2 * _ones(sites) / sites
            problem = Problem(build, exact.function_by_sectors(fermi, matrix, spins))
        name = f"Heisenberg chain and Z, {sites:,} sites"
        yield ["system qubits", name, *measure(build, fermi, problem)]


def toolkit_rows() -> Iterator[Row]:
    left, right = (exact.random_unitary(np.random.default_rng(seed), 4) for seed in (0, 1))
    for kappa in (100, 1000):
        matrix = left * [1 / kappa, 0.1, 0.6, 1] @ right * kappa
        problem = Problem(partial(mq.Inverse, matrix), np.linalg.inv(matrix))
        yield [
            "condition number",
            f"Inverse, κ = {kappa:,}",
            *measure(problem.build, np.reciprocal, problem),
        ]
    for rate in (100, 1000):

        def phase(z: Any, rate: int = rate) -> Any:
            return np.exp(1j * rate * z.real)

        problem = Problem(partial(mq.NormalQET, phase, left), exact.function_of_normal(phase, left))
        yield ["powers of a unitary", f"exp({rate}i Re z)", *measure(problem.build, phase, problem)]
    for qubits in (14, 17, 20):
        chain = scipy.sparse.diags_array(
            [-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(2**qubits,) * 2
        )
        build = partial(mq.MultivariateQET, np.cos, [chain])
        cells = measure(build, np.cos, Problem(build, exact.cosine(chain.tocsr())))
        yield ["sparse rows", f"cos of a Laplacian, {2**qubits:,} rows", *cells]


def rows() -> Iterator[Row]:
    yield from degree_rows()
    yield from map(molecule_row, ("H₂", "LiH"))
    yield from qubit_rows()
    yield from toolkit_rows()
    for count in range(2, 6):
        name = f"cos(x−y−…+0.3), {count} variables"
        yield ["variables", name, *of_matrices(partial(wave, 1), count)]


def report() -> None:
    print_heading("Growth of the build, by the default method at tol 1e-6")
    header = ["in", "case", "calls", "gates", "build (s)", "peak (MB)", "µs per gate", "error"]
    print_table(header, rows())
    print("Gates are one-qubit gates and CNOTs, as `mq.resources` counts them.")
