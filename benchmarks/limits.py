"""A request just past each stated limit, in a process with caps on its memory and its time."""

import math
import multiprocessing
import resource
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.connection import Connection

import numpy as np
import pennylane as qml
import scipy.sparse

import pl_mqet as mq
from benchmarks.report import print_heading, print_table
from benchmarks.timing import timed
from pl_mqet.circuits.index import MAX_INDEX_ENTRIES
from pl_mqet.circuits.paper import MAX_PAPER_CALLS
from pl_mqet.encodings.operators.diagonals import MAX_DIAGONALS
from pl_mqet.encodings.reading.arrays import MAX_DIAGONAL_SIZE
from pl_mqet.factoring.tensor_train import MAX_CORE_ENTRIES, MAX_RANK
from pl_mqet.fitting.cross.cores import MAX_CORE_WORK
from pl_mqet.fitting.cross.sweeps import MAX_CROSS_RANK
from pl_mqet.phases.matrix_signal import MAX_SIGNAL_ENTRIES, MAX_SIGNAL_WORK
from pl_mqet.support import limits
from pl_mqet.support.errors import MQETError
from pl_mqet.templates.trainable import MAX_WIDTH
from pl_mqet.tools.execution import MAX_BLOCK_QUBITS

CAP_BYTES, CAP_SECONDS = 2 * 2**30, 30

Request = Callable[[], object]


def _transform(series: np.ndarray, method: str) -> Request:
    operators = [qml.Z(wire) for wire in range(series.ndim)]
    return partial(mq.MultivariateQET, mq.Polynomial(series), operators, method=method, tol=1e-3)


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=shape)


def _of_rank(rank: int, rows: int, columns: int) -> Request:
    """Tight signal processing, on matrices of this rank and degrees one below these sizes."""
    return _transform(_noise(rows, rank) @ _noise(rank, columns), "tight")


def _identity(qubits: int) -> mq.BlockEncoding:
    return mq.BlockEncoding([qml.Identity(wire) for wire in range(qubits)], range(qubits))


def degree_given(limit: int) -> Request:
    return partial(mq.fit, np.cos, degree=limit + 1)


def degree_needed(limit: int) -> Request:
    return partial(mq.fit, lambda x: np.cos(limit * x))


def samples(limit: int) -> Request:
    return partial(mq.fit, lambda x, y, z: np.cos(x + y + z), degree=math.ceil(limit ** (1 / 3)))


def scalar_samples(limit: int) -> Request:
    return partial(mq.fit, lambda x, y: math.cos(x + y), degree=math.isqrt(limit) + 1)


def degree_given_on_a_domain(limit: int) -> Request:
    return partial(
        mq.fit, np.hypot, degree=(limit + 1, 2), domain=[mq.Interval(-1, -0.1) | (0.1, 1), None]
    )


def degree_needed_on_a_domain(limit: int) -> Request:
    return partial(mq.fit, np.sign, domain=mq.Interval(-1, -10 / limit) | (10 / limit, 1))


def rank_from_samples(limit: int) -> Request:
    return partial(mq.fit, lambda *x: np.exp(2j * limit * x[0] * x[-1]), [(-1, 1)] * 10)


def work_of_a_core_on_a_domain(limit: int) -> Request:
    """A Lyapunov equation in one pass, whose third core has rank 10 and a degree near 500."""
    bands = {0: 2.2, 1: -0.7, -1: -1.3}
    return partial(
        mq.NormalQET,
        lambda a, b: 1 / (a + np.conj(b)),
        [mq.BlockEncoding.from_circulant(bands, range(first, first + 6)) for first in (0, 6)],
        tol=1e-3,
        domain=[[(0.2, 4.2), (-0.6, 0.6)]] * 2,
        method="tight",
    )


def cells_of_a_domain(limit: int) -> Request:
    points = mq.Points(np.linspace(-1, 0, limit)) | (0.5, 1)
    return partial(mq.fit, np.cos, domain=points)


def unknowns_in_the_plane(limit: int) -> Request:
    domain = mq.Disk(0.3, 0.2 + 0.4j) | mq.Disk(0.2, -0.5 - 0.1j)
    request = partial(mq.NormalQET, np.exp, np.diag([0.2 + 0.4j, -0.5]), domain=domain, check=False)
    return partial(request, degree=math.isqrt(limit))


def powers_on_arcs(limit: int) -> Request:
    sides = [None, mq.Interval(-1, -0.1) | (0.1, 1)]
    request = partial(mq.NormalQET, np.exp, np.diag([1j, -1j]), domain=sides)
    return partial(request, degree=limit // 4 + 1)


def diagonals(limit: int) -> Request:
    return partial(mq.BlockEncoding.from_sparse, np.triu(_noise(limit + 1, limit + 1)))


def condition_number(limit: int) -> Request:
    matrix = np.array([[0, 1], [5 / limit, 0]])
    return partial(mq.Inverse, matrix, tol=1e-6 * limit / 5)


def degree_of_phases(limit: int) -> Request:
    return partial(mq.phase_factors, np.append(np.zeros(limit + 1), 0.5))


def dense_rows(limit: int) -> Request:
    return partial(mq.BlockEncoding.from_matrix, _noise(limit + 1, limit + 1))


def diagonal_rows(limit: int) -> Request:
    matrix = scipy.sparse.coo_array(([1.0], ([0], [0])), shape=(limit + 1, limit + 1))
    return partial(mq.BlockEncoding.from_matrix, matrix)


def simulated_qubits(limit: int) -> Request:
    return partial(mq.run, _identity(limit + 1))


def qubits_of_a_block(limit: int) -> Request:
    return partial(mq.block, _identity(limit + 1))


def angles(limit: int) -> Request:
    """Few terms, whose orders still set every bit of the index."""
    bits, length = 7, (limit >> 15) + 1
    series = np.zeros((2**bits // 2 + 1, 2**bits // 2 + 1, length))
    for bit in range(bits):
        series[2**bit, 0] = series[0, 2**bit] = _noise(length)
    return _transform(series, "shared")


def calls_of_the_paper_method(limit: int) -> Request:
    size = math.isqrt(limit * 2 // 5) + 1
    return _transform(_noise(size, size), "paper")


def rank(limit: int) -> Request:
    return _transform(_noise(limit + 1, limit + 1), "tight")


def entries_of_a_core(limit: int) -> Request:
    return _transform(_noise(64, limit // 64**2 + 1, 64), "tight")


def entries_of_signal_processing(limit: int) -> Request:
    return _of_rank(64, limit // (2 * 64**2) + 1, 64)


def work_of_signal_processing(limit: int) -> Request:
    return _of_rank(8, math.isqrt(limit // 8**3) // 2 + 1, 8)


def trainable_width(limit: int) -> Request:
    return partial(mq.TrainableQET, np.zeros((1, 2, limit + 1, 3)), [qml.Z(0)])


def calls_of_amplify(limit: int) -> Request:
    return partial(mq.amplify, qml.X(0), success_probability=(math.pi / (2 * limit + 2)) ** 2)


REQUESTS: dict[Callable[[int], Request], int] = {
    degree_given: limits.MAX_DEGREE,
    degree_needed: limits.MAX_SINGLE_DEGREE,
    samples: limits.MAX_SAMPLES,
    scalar_samples: limits.MAX_SCALAR_SAMPLES,
    degree_given_on_a_domain: limits.MAX_DOMAIN_DEGREE,
    degree_needed_on_a_domain: limits.MAX_SINGLE_DEGREE,
    rank_from_samples: MAX_CROSS_RANK,
    work_of_a_core_on_a_domain: MAX_CORE_WORK,
    cells_of_a_domain: limits.MAX_DOMAIN_CELLS,
    unknowns_in_the_plane: limits.MAX_PLANE_UNKNOWNS,
    powers_on_arcs: limits.MAX_ARC_POWERS,
    diagonals: MAX_DIAGONALS,
    condition_number: limits.MAX_SINGLE_DEGREE,
    degree_of_phases: limits.MAX_PHASE_DEGREE,
    dense_rows: limits.MAX_DENSE_SIZE,
    diagonal_rows: MAX_DIAGONAL_SIZE,
    simulated_qubits: limits.MAX_SIMULATED_QUBITS,
    qubits_of_a_block: MAX_BLOCK_QUBITS,
    angles: MAX_INDEX_ENTRIES,
    calls_of_the_paper_method: MAX_PAPER_CALLS,
    rank: MAX_RANK,
    entries_of_a_core: MAX_CORE_ENTRIES,
    entries_of_signal_processing: MAX_SIGNAL_ENTRIES,
    work_of_signal_processing: MAX_SIGNAL_WORK,
    trainable_width: MAX_WIDTH,
    calls_of_amplify: limits.MAX_DEGREE,
}


def _answer(request: Request) -> str:
    try:
        request()
    except MQETError as refusal:
        return str(refusal)
    except Exception as error:
        return f"**not a refusal**: {error!r}"
    return "**not refused**"


def _attempt(make: Callable[[int], Request], limit: int, parent: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    seconds, answer = timed(partial(_answer, make(limit)))
    parent.send([f"{seconds:.3f}", answer])


def rows() -> Iterator[list[object]]:
    # A fork server imports PennyLane once, and starts each request without this process's memory.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    for make, limit in REQUESTS.items():
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=_attempt, args=(make, limit, sender))
        process.start()
        process.join(CAP_SECONDS)
        stopped = "**out of time**" if process.is_alive() else "**crashed**"
        process.kill()
        process.join()
        cells = receiver.recv() if receiver.poll() else ["", stopped]
        yield [make.__name__.replace("_", " "), limit, *cells]


def report() -> None:
    print_heading(f"Just past each limit, capped at {CAP_BYTES >> 30} GiB and {CAP_SECONDS} s")
    print_table(["what", "limit", "time (s)", "answer"], rows())
