"""CNOTs of the building blocks that papers quote, beside PennyLane's and Qrisp's; then T gates.

Every package may use as many clean work wires as it likes, unless a row says otherwise. A CZ or a
CY counts as one CNOT, and no circuit is optimised further unless a row says so.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import scipy.sparse

import pl_mqet as mq
from benchmarks import peer_gates as peers
from benchmarks import t_gates, trotter
from benchmarks.problems import molecule
from benchmarks.report import print_heading, print_table

MANY = 64
BOUNDARIES = ("Dirichlet", "Neumann", "periodic")
Count = Callable[[], int] | None


class Row(NamedTuple):
    name: str
    ours: Callable[[], Any]
    pennylane: Count
    qrisp: Count
    work_wires: int = MANY


def heisenberg(sites: int) -> qml.operation.Operator:
    bonds = (p(k) @ p(k + 1) for k in range(sites - 1) for p in (qml.X, qml.Y, qml.Z))
    return qml.sum(*bonds)


def _sum_row(name: str, operator: Any) -> Row:
    counts = (partial(peer, operator) for peer in (peers.pennylane_sum, peers.qrisp_sum))
    return Row(name, lambda: operator, *counts)


def rows() -> Iterator[Row]:
    for name in ("H₂", "LiH"):
        yield _sum_row(f"{name}, {len(molecule(name).pauli_rep)} terms", molecule(name))
    for sites in (10, 100):
        yield _sum_row(f"Heisenberg chain, {sites} sites", heisenberg(sites))
    chain = partial(heisenberg, 100)
    count = partial(peers.qrisp_spin_chain, chain())
    yield Row("the same, by Qrisp's FOQCS (206 ancillas, against 9)", chain, None, count)
    evolution = partial(
        mq.MultivariateQET, lambda e: np.exp(-10j * e), [heisenberg(10)], method="tight"
    )
    degree = evolution().polynomial.degrees[0]
    count = partial(peers.qrisp_evolution, heisenberg(10), 10, degree)
    yield Row("exp(−10iH), 10 sites, tol 1e-6", evolution, None, count)
    formula, steps = trotter.best_formula(trotter.SUZUKI, 10, 10, 1e-6)
    count = partial(trotter.stock_cnots, 10, 10, formula, steps)
    name = f"the same, by `qml.TrotterProduct`: order {formula.order}, {steps} steps"
    yield Row(name, evolution, count, None)
    count = partial(trotter.merged_cnots, 10, 10, formula, steps)
    yield Row("the same formula, with its bonds merged by hand", evolution, count, None)
    trotter.check_order(trotter.BLANES_MOAN)
    formula, steps = trotter.best_formula([trotter.BLANES_MOAN], 10, 10, 1e-6)
    count = partial(trotter.merged_cnots, 10, 10, formula, steps)
    name = f"the same, by {formula.name}'s formula, merged: order {formula.order}, {steps} steps"
    yield Row(name, evolution, count, None)
    increment = partial(mq.BlockEncoding.from_circulant, {-1: 1}, range(20))
    count = partial(peers.pennylane_increment, 20, work_wires=True)
    yield Row("increment, 20 qubits", increment, count, partial(peers.qrisp_increment, 20))
    count = partial(peers.pennylane_increment, 20, work_wires=False)
    yield Row("the same, no work wire", increment, count, None, 0)
    yield Row(
        "NOT under 20 controls",
        lambda: mq.BlockEncoding(peers.many_controlled_not(20), range(21)),
        partial(peers.pennylane_not, 20),
        partial(peers.qrisp_not, 20),
    )
    position = qml.dot(
        [2**19 - 0.5, *(-(2.0 ** np.arange(18, -2, -1)))], [qml.I(0), *map(qml.Z, range(20))]
    )
    yield _sum_row("position, 20 qubits (peers are given its Z terms)", position)._replace(
        ours=lambda: mq.BlockEncoding.from_sparse(scipy.sparse.diags_array(np.arange(2.0**20)))
    )
    dense = np.random.default_rng(0).normal(size=(32, 32)) / 32
    count = partial(peers.pennylane_dense, dense)
    yield Row("dense 32×32, no work wire", lambda: dense, count, None, 0)
    bands = {-1: -0.2375, 0: 0.525, 1: -0.2375}
    matrix = scipy.sparse.diags_array(list(bands.values()), offsets=list(bands), shape=(1024, 1024))
    # Qrisp's inverse serves singular values in [0.05, 1], whatever the signs of the eigenvalues.
    general = partial(mq.SingularValueQET, lambda x: 1 / x, matrix, domain=(0.05, 1), tol=1e-2)
    count = cache(partial(peers.qrisp_inverse, bands, 10, 20, 1e-2))
    yield Row("1/x, tridiagonal, 1,024 rows, κ = 20, tol 1e-2", general, None, count)
    definite = partial(mq.MultivariateQET, lambda x: 1 / x, [matrix], domain=(0.05, 1), tol=1e-2)
    yield Row("the same, where we alone use that it is definite", definite, None, count)
    yield Row("the same, no work wire", definite, None, None, 0)


def _laplacian(sides: Sequence[int], boundary: str) -> Any:
    total = scipy.sparse.csr_array((1, 1))
    for side in sides:
        axis = scipy.sparse.diags_array(
            [-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side)
        ).tolil()
        if boundary == "Neumann":
            axis[0, 0] = axis[-1, -1] = 1
        if boundary == "periodic":
            axis[0, -1] = axis[-1, 0] = -1
        total = scipy.sparse.kronsum(axis, total)
    return total


def stencils() -> Iterator[list[object]]:
    planes = [(128, 128), (100, 100), (65, 65), (101, 101), (75, 117)]
    for sides in [*planes, *((side,) * 3 for side in (128, 100, 101, 85, 72))]:
        ops = (mq.BlockEncoding.from_sparse(_laplacian(sides, kind)) for kind in BOUNDARIES)
        yield [" × ".join(map(str, sides)), *(mq.resources(op, MANY).two_qubit_gates for op in ops)]


def _cells(row: Row) -> list[object]:
    cost = mq.resources(row.ours(), row.work_wires)
    counts = [count() if count else "" for count in (row.pennylane, row.qrisp)]
    best = min((count for count in counts if count), default=None)
    ratio = f"{best / cost.two_qubit_gates:.2f}" if best else ""
    return [row.name, cost.work_wires, cost.toffolis, cost.two_qubit_gates, *counts, ratio]


def report() -> None:
    print_heading("CNOTs, with clean work wires unless a row says otherwise")
    header = [
        "circuit",
        "work wires",
        "Toffolis",
        "CNOTs",
        "PennyLane",
        "Qrisp",
        "best peer / ours",
    ]
    print_table(header, map(_cells, rows()))
    print_heading("CNOTs of a Laplacian by from_sparse, with work wires")
    print_table(["grid", *BOUNDARIES], stencils())
    t_gates.report()
