"""The emulator beside the gates on lightning, beside SciPy, and beside a hand-written recurrence.

Every time includes the set-up: building the operation with empty caches, or writing out a matrix.
"""

import importlib.util
import multiprocessing
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pennylane as qml
import scipy.linalg
import scipy.sparse.linalg

import pl_mqet as mq
from benchmarks import exact, spin_chains
from benchmarks.molecules import pauli_sum
from benchmarks.report import against_target, print_heading, print_table, require_right
from benchmarks.timing import afresh, best_time, timed

TIME, TOL, FILTER_TOL = 2.0, 1e-6, 1e-3

MOST_TIMED_WIRES = 24
"""One call of a filter is timed on up to this many wires, and each further one doubles that."""


def in_own_process(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the most memory in GB that a new process has held by then."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_peak_memory, [work])


def _with_peak_memory(work: Callable[[], Any]) -> tuple[Any, float]:
    result = work()
    # Linux's own record, since ``getrusage`` starts from the peak of the parent process.
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return result, 1024 * int(kilobytes) / 1e9


def evolution(sites: int, time: float = TIME) -> mq.NormalExp:
    chain = qml.spin.heisenberg("chain", [sites])
    return mq.NormalExp(chain, -1j * time, range(sites), tol=TOL, method="tight")


def evolved(sites: int, device: Any, time: float = TIME) -> np.ndarray:
    return mq.run(evolution(sites, time), spin_chains.neel_state(sites), device).vector


def evolved_by_scipy(sites: int) -> np.ndarray:
    matrix = spin_chains.heisenberg(np.ones(3 * (sites - 1)), sites)
    return scipy.sparse.linalg.expm_multiply(-1j * TIME * matrix, spin_chains.neel_state(sites))


def evolved_by_hand(sites: int) -> np.ndarray:
    """The floor: the circuit's own polynomial, by a bare recurrence on a real sparse matrix."""
    series = evolution(sites).polynomial
    alpha, coefficients = series.intervals[0][1], series.coefficients[:, 0]
    doubled = spin_chains.heisenberg(np.full(3 * (sites - 1), 2 / alpha), sites)
    previous = spin_chains.neel_state(sites)
    current = doubled @ previous / 2
    total = coefficients[0] * previous + coefficients[1] * current
    for coefficient in coefficients[2:]:
        previous, current = current, doubled @ current - previous
        total += coefficient * current
    return total


def _largest_evolution(sites: int) -> tuple[float, np.ndarray, float]:
    seconds, vector = timed(partial(evolved, sites, mq.Emulator()))
    rows = spin_chains.balanced_rows(sites)
    inside = vector[rows]
    vector[rows] = 0
    return seconds, inside, float(np.linalg.norm(vector))


def chain_rows() -> Iterator[list[object]]:
    for sites, target in ((16, 60), (20, 2)):
        ours, vector = timed(afresh(partial(evolved, sites, mq.Emulator())))
        scipys, expected = timed(partial(evolved_by_scipy, sites))
        floor, by_hand = timed(afresh(partial(evolved_by_hand, sites)))
        peers = {"`expm_multiply`": (scipys, expected), "a recurrence by hand": (floor, by_hand)}
        if sites == 16:
            on_gates = timed(afresh(partial(evolved, sites, "lightning.qubit")))
            peers = {"gates on lightning": on_gates, **peers}
        error = exact.norm(vector - expected)
        require_right("The emulator", error, TOL)
        for place, (name, (seconds, theirs)) in enumerate(peers.items()):
            require_right(name, exact.norm(theirs - expected), TOL)
            job = f"`exp(−2iH)`, {sites} sites"
            yield _row(job, ours, name, seconds, error, None if place else target)


def largest_chain(sites: int = 24) -> None:
    (seconds, inside, outside), gigabytes = in_own_process(partial(_largest_evolution, sites))
    # SciPy is told that the spin is conserved, without which its matrix would not fit.
    rows = spin_chains.balanced_rows(sites)
    matrix = spin_chains.heisenberg(np.ones(3 * (sites - 1)), sites, rows)
    expected = spin_chains.evolved_by_bessel_series(
        matrix, spin_chains.neel_state(sites)[rows], TIME
    )
    error = np.hypot(exact.norm(inside - expected), outside)
    require_right("The emulator", error, TOL)
    print(
        f"{sites} sites take {seconds:.0f} s and {gigabytes:.1f} GB",
        f"{against_target('4 GB', gigabytes <= 4)}, with an error of {error:.1e}.",
    )


def _row(
    job: str, ours: float, peer: str, theirs: float, error: float, target: float | None
) -> list[object]:
    ratio = theirs / ours
    verdict = against_target(f"{target:,}", ratio >= target) if target else ""
    shown = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"
    return [job, f"{ours:.2f}", peer, f"{theirs:,.2f}", f"{shown} {verdict}", f"{error:.1e}"]


def filter_row(name: str, electrons: int) -> list[object]:
    """Project the Hartree–Fock state on the ground state, by a filter on energy and charge."""
    hamiltonian = pauli_sum(name)
    qubits = len(hamiltonian.wires)
    rows = np.flatnonzero(np.bitwise_count(np.arange(2**qubits)) == electrons)
    sector = hamiltonian.sparse_matrix(range(qubits))[rows][:, rows].toarray().real
    (lowest, second), vectors = scipy.linalg.eigh(sector, subset_by_index=[0, 1])
    state, expected = np.zeros((2, 2**qubits))
    state[rows[-1]], expected[rows] = 1, vectors[:, 0] * vectors[-1, 0]

    def build() -> mq.MultivariateQET:
        return mq.MultivariateQET(
            lambda energy, count: (energy < (lowest + second) / 2) & (count == electrons),
            [hamiltonian, qml.qchem.particle_number(qubits)],
            range(qubits),
            domain=[
                mq.Interval(-np.inf, lowest + 1e-6) | (second - 1e-6, np.inf),
                mq.Points(range(qubits + 1)),
            ],
            tol=FILTER_TOL,
            method="tight",
        )

    building, op = timed(afresh(build))
    running, result = timed(partial(mq.run, op, state, mq.Emulator()))
    error = exact.norm(result.vector - expected)
    require_right("The emulator", error, FILTER_TOL)
    gates = building + op.queries[0] * _seconds_for_a_call(hamiltonian, len(op.wires))
    job = f"{name}'s filter: {op.queries[0]:,} calls on {len(op.wires)} wires"
    job += f", built in {building:.1f} s"
    return _row(job, building + running, "gates, from one call", gates, error, 2000)


def _seconds_for_a_call(hamiltonian: Any, width: int) -> float:
    """The time that lightning takes for one call on ``width`` wires, less that of no gate."""
    call = mq.BlockEncoding.from_operator(hamiltonian)
    timed_width = max(min(width, MOST_TIMED_WIRES), len(call.wires))
    device = qml.device("lightning.qubit", wires=timed_width)
    idle = timed(partial(mq.run, qml.Z(0), device=device))[0]
    return (timed(partial(mq.run, call, device=device))[0] - idle) * 2.0 ** (width - timed_width)


def coupling_row(sites: int = 12) -> list[object]:
    """The slope of the first spin after ``exp(−iH)``, in every coupling of a Heisenberg chain."""
    words = [p(k) @ p(k + 1) for k in range(sites - 1) for p in (qml.X, qml.Y, qml.Z)]
    couplings = np.random.default_rng(0).uniform(0.5, 1, len(words))

    def circuit(values: Any) -> Any:
        for wire in range(1, sites, 2):
            qml.X(wire)
        mq.NormalExp(qml.Hamiltonian(values, words), -1j, tol=TOL, method="tight")
        return qml.expval(qml.Z(0))

    def slopes(device: Any, method: str) -> np.ndarray:
        cost = mq.postselect(qml.QNode(circuit, device, diff_method=method))
        return qml.grad(cost)(qml.numpy.array(couplings))

    def by_scipy(values: np.ndarray) -> float:
        matrix = spin_chains.heisenberg(values, sites)
        state = scipy.sparse.linalg.expm_multiply(-1j * matrix, spin_chains.neel_state(sites))
        return float(np.subtract(*np.sum(abs(state.reshape(2, -1)) ** 2, axis=1)))

    steps = 1e-5 * np.eye(len(words))
    expected = [(by_scipy(couplings + h) - by_scipy(couplings - h)) / 2e-5 for h in steps]
    ours, found = timed(afresh(partial(slopes, mq.Emulator(), "backprop")))
    theirs, by_gates = timed(afresh(partial(slopes, qml.device("lightning.qubit"), "adjoint")))
    require_right("The adjoint method", np.abs(by_gates - expected).max(), 1e-4)
    require_right("The emulator", error := np.abs(found - expected).max(), 1e-4)
    job = f"a gradient in {len(words)} couplings of {sites} spins"
    return _row(job, ours, "lightning's adjoint method", theirs, error, 50)


def linear_rows() -> Iterator[list[object]]:
    """The time of a run alone, for each call and each value of a bond."""
    state = spin_chains.neel_state(14)
    for time in (2, 8, 32, 128):
        op = evolution(14, time)
        seconds, _ = best_time(partial(mq.run, op, state, mq.Emulator()))
        yield [f"`exp(−{time}iH)`", op.queries[0], 1, f"{1e3 * seconds / op.queries[0]:.3f}"]
    thirds = [sum(qml.X(k) for k in range(first, first + 4)) / 4 for first in (0, 4, 8)]
    for rank in (2, 4, 8, 16):

        def f(x: Any, y: Any, z: Any, rank: int = rank) -> Any:
            """The orders of the outer variables go in step, so both bonds have this rank."""
            a, b, c = (np.arccos(value) for value in (x, y, z))
            return sum(np.cos(k * a) * np.cos((100 - k) * b) * np.cos(k * c) for k in range(rank))

        op = mq.MultivariateQET(f, thirds, range(14), method="tight")
        seconds, _ = best_time(partial(mq.run, op, state, mq.Emulator()))
        calls = op.queries[1]
        yield ["three variables", calls, rank, f"{1e3 * seconds / calls / rank:.3f}"]


def report() -> None:
    def rows() -> Iterator[list[object]]:
        yield from chain_rows()
        yield filter_row("LiH", 4)
        yield filter_row("H₂O", 10)
        yield coupling_row()

    print_heading("The emulator")
    print_table(["job", "time (s)", "peer", "its time (s)", "ratio", "error"], rows())
    largest_chain()
    if importlib.util.find_spec("torch"):
        from benchmarks.gaussian_process import compare, emulated_gradient

        _, gigabytes = in_own_process(emulated_gradient)
        print(
            compare(),
            f"The whole process holds {gigabytes:.2f} GB {against_target('1 GB', gigabytes <= 1)}.",
        )
    print_heading("The emulator's time, by degree and by rank, on 14 spins")
    print_table(["function", "calls", "rank", "ms for a call and a bond"], linear_rows())
