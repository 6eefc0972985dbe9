"""Gradients through a transform: beside stock templates, and beside the constant build.

PyTorch and Qrisp need different versions of SymPy, so PyTorch is timed only where it is installed.
"""

import importlib.util
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import jax
import numpy as np
import pennylane as qml
import scipy.linalg
from numpy.polynomial import chebyshev

import pl_mqet as mq
from benchmarks.problems import chain_terms, observable
from benchmarks.report import print_heading, print_table
from benchmarks.timing import timed

jax.config.update("jax_enable_x64", True)

SITES, DEGREE, ROUNDS = 4, 20, 5
WORDS = [qml.Z(k) @ qml.Z(k + 1) for k in range(SITES - 1)] + [qml.X(k) for k in range(SITES)]
# Eight terms fill the index register, so no stock state has a zero amplitude to differentiate.
WORDS.append(qml.Z(0))
MATRICES = np.array([qml.matrix(word, wire_order=range(SITES)) for word in WORDS])
COUPLINGS = np.array([1.0, 0.8, 0.9, 0.5, 0.6, 0.4, 0.7, 0.3])
ANGLES = mq.phase_factors(mq.fit(lambda x: 0.9 * np.cos(12 * x), degree=DEGREE))
INDEX = [f"i{k}" for k in range(3)]
ALL_WIRES = [*INDEX, *range(SITES)]
WAYS = [("default.qubit", "backprop"), ("lightning.qubit", "adjoint")]
EAGER = ["autograd", "torch"] if importlib.util.find_spec("torch") else ["autograd"]


def response(x: float) -> complex:
    """The complex polynomial that ``qml.QSVT`` applies with these angles."""
    reflection = np.array([[x, np.sqrt(1 - x * x)], [np.sqrt(1 - x * x), -x]])
    phases = [np.diag(np.exp([1j * angle, -1j * angle])) for angle in ANGLES]
    return reduce(lambda total, phase: phase @ reflection @ total, phases)[0, 0]


SERIES = chebyshev.chebinterpolate(np.vectorize(response), DEGREE) * (
    np.arange(DEGREE + 1) % 2 == 0
)


def reference(couplings: np.ndarray) -> float:
    """The first word, after the polynomial of ``H / Σ|c|``, which the stock templates apply."""
    values, basis = scipy.linalg.eigh(np.tensordot(couplings / couplings.sum(), MATRICES, 1))
    state = basis @ (chebyshev.chebval(values, SERIES) * basis[0].conj())
    return float((np.vdot(state, MATRICES[0] @ state) / np.vdot(state, state)).real)


def transform(couplings: Any) -> Any:
    total = qml.Hamiltonian(couplings / couplings.sum(), WORDS)
    bounded = mq.BlockEncoding.from_operator(total, bound=1.05 * COUPLINGS / COUPLINGS.sum())
    return mq.MultivariateQET(mq.Polynomial(SERIES), [bounded])


def ours(couplings: Any) -> Any:
    transform(couplings)
    return qml.expval(WORDS[0])


def unitary_by_templates(couplings: Any) -> Any:
    """The encoding of the sum as one matrix, from ``qml.matrix`` of its three stock gates."""
    amplitudes = qml.math.sqrt(couplings / couplings.sum())

    def encoding() -> None:
        qml.MottonenStatePreparation(amplitudes, INDEX)
        qml.Select(WORDS, INDEX)
        qml.adjoint(qml.MottonenStatePreparation(amplitudes, INDEX))

    return qml.matrix(encoding, wire_order=ALL_WIRES)()


def unitary_by_hand(couplings: Any) -> Any:
    """The same block in array algebra, where a reflection prepares the weights."""
    identity = qml.math.convert_like(np.eye(len(WORDS)), couplings)
    mirror = qml.math.sqrt(couplings / couplings.sum()) - identity[0]
    prepare = identity - 2 * mirror[:, None] * mirror / qml.math.sum(mirror**2)
    weights = qml.math.cast(prepare[:, None] * prepare, complex)
    blocks = qml.math.tensordot(weights, qml.math.convert_like(MATRICES, couplings), 1)
    size = 2 ** len(ALL_WIRES)
    return qml.math.reshape(qml.math.transpose(blocks, (0, 2, 1, 3)), (size, size))


def stock(unitary: Callable[[Any], Any], couplings: Any) -> Any:
    """``qml.QSVT`` over one matrix. Over ``qml.PrepSelPrep`` it replays the gates at each call."""
    projectors = [qml.PCPhase(angle, 1, INDEX) for angle in ANGLES]
    qml.QSVT(qml.QubitUnitary(unitary(couplings), ALL_WIRES), projectors)
    return qml.expval(WORDS[0])


CIRCUITS = {
    "pl_mqet": (ours, None),
    "stock, by qml.matrix": (partial(stock, unitary_by_templates), INDEX),
    "stock, by hand": (partial(stock, unitary_by_hand), INDEX),
}
"""Each circuit, and the wires to post-select where they must be named."""


def gradient_of(cost: Callable[[Any], Any], interface: str) -> Callable[[np.ndarray], np.ndarray]:
    if interface == "autograd":
        return lambda point: qml.grad(cost)(qml.numpy.array(point))
    if interface == "jax.jit":
        compiled = jax.jit(jax.grad(cost))
        return lambda point: np.asarray(compiled(point))
    import torch

    def by_torch(point: np.ndarray) -> np.ndarray:
        tensor = torch.tensor(point, requires_grad=True)
        cost(tensor).backward()
        return tensor.grad.numpy()

    return by_torch


def median_time(work: Callable[[], Any], rounds: int = ROUNDS) -> float:
    """Quick work is repeated, since the clock sees the threads of JAX only every few ms."""

    def mean_time() -> float:
        start, count = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.3:
            work()
            count += 1
        return spent / count

    return statistics.median(mean_time() for _ in range(rounds))


def beside_stock() -> None:
    print_heading(f"A gradient in the 8 couplings of a {SITES}-site chain, at degree {DEGREE}")
    steps = 1e-5 * np.eye(len(COUPLINGS))
    expected = [(reference(COUPLINGS + h) - reference(COUPLINGS - h)) / 2e-5 for h in steps]
    calls = sum(traced_build(transform, COUPLINGS).queries)
    print(f"Both apply one polynomial: we in {calls} calls, and qml.QSVT in {len(ANGLES) - 1}.")
    best: dict[tuple[str, bool], float] = {}

    def rows() -> Iterator[list[object]]:
        for name, (circuit, flags) in CIRCUITS.items():
            for device, method in WAYS:
                node = qml.QNode(circuit, qml.device(device), diff_method=method)
                for interface in [*EAGER, "jax.jit"]:
                    work = partial(gradient_of(mq.postselect(node, flags), interface), COUPLINGS)
                    try:
                        first, slopes = timed(work)
                    except Exception as failure:
                        yield [name, method, interface, f"raises {type(failure).__name__}"]
                        continue
                    seconds, error = median_time(work, 3), np.abs(slopes - expected).max()
                    if error < 1e-6:
                        side = interface, circuit is ours
                        best[side] = min(seconds, best.get(side, np.inf))
                    yield [
                        name,
                        method,
                        interface,
                        f"{seconds:.4f}",
                        f"{first:.1f}",
                        f"{error:.1e}",
                    ]

    print_table(["circuit", "method", "interface", "time (s)", "first (s)", "error"], rows())
    for interface in [*EAGER, "jax.jit"]:
        ratio = best[interface, False] / best[interface, True]
        print(f"With {interface}, the fastest right stock way takes {ratio:.1f}× our time.")


CHAIN = [observable(terms) for terms in chain_terms(SITES)]


def gibbs(p: Any, degree: tuple[int, int], **options: Any) -> Any:
    def f(e: Any, n: Any) -> Any:
        return qml.math.exp(-p[0] * (e - p[1] * n))

    return mq.MultivariateQET(f, CHAIN, range(SITES), degree=degree, **options)


def gibbs_cost(degree: tuple[int, int], device: str, method: str, clock: list[float]) -> Any:
    @mq.postselect
    @qml.qnode(qml.device(device), diff_method=method)
    def cost(p: Any) -> Any:
        qml.X(0)
        qml.RY(1.0, 2)
        clock.append(timed(partial(gibbs, p, degree))[0])
        return qml.expval(CHAIN[0])

    return cost


POINT = np.array([2.0, 0.3])


def building() -> None:
    print_heading("A traced exp(−β(H − μN)) of degree (12, 6) on an XY chain")
    rows = []
    for device, method in WAYS:
        for interface in EAGER:
            clock: list[float] = []
            work = partial(
                gradient_of(gibbs_cost((12, 6), device, method, clock), interface), POINT
            )
            work()
            whole = median_time(work)
            build = statistics.median(clock[1:])
            cells = [f"{build:.3f}", f"{whole - build:.3f}", f"{build / (whole - build):.2f}"]
            rows.append([method, interface, *cells])
    print_table(["method", "interface", "build (s)", "the rest of a gradient (s)", "ratio"], rows)


def compiling() -> None:
    print_heading("The same under jax.jit, beside one plain jax.grad")

    def row(degree: tuple[int, int], device: str, method: str) -> list[object]:
        derivative = jax.grad(gibbs_cost(degree, device, method, []))
        expected = derivative(POINT)
        plain = median_time(lambda: derivative(POINT).block_until_ready(), 3)
        start = time.process_time()
        compiled = jax.jit(derivative).lower(POINT).compile()
        seconds = time.process_time() - start
        run = median_time(lambda: compiled(POINT).block_until_ready(), 3)
        error = np.abs(compiled(POINT) - expected).max()
        cells = [f"{plain:.2f}", f"{seconds:.1f}", f"{seconds / plain:.1f}", f"{run:.3f}"]
        return [method, degree, *cells, f"{error:.0e}"]

    print_table(
        ["method", "degree", "plain (s)", "compile (s)", "ratio", "compiled (s)", "difference"],
        (row((d, 6), *way) for way in WAYS[::-1] for d in (12, 24)),
    )


def traced_build(build: Callable[[Any], Any], point: np.ndarray = POINT) -> Any:
    built = []

    def cost(p: Any) -> Any:
        built.append(build(p))
        return p[0]

    qml.grad(cost)(qml.numpy.array(point))
    return built[0]


def alphas() -> None:
    print_heading("Alpha of a traced build, over that of the constant one by the same method")
    kernel = np.subtract.outer(*2 * [np.arange(6.0)]) ** 2

    def chain(p: Any) -> Any:
        return qml.Hamiltonian(p[0] / 2 * qml.math.convert_like(COUPLINGS, p), WORDS)

    def gaussian(p: Any) -> Any:
        near = qml.math.exp(-p[1] * qml.math.convert_like(kernel, p))
        return near + qml.math.convert_like(np.eye(6) / 2, p)

    cases = {
        "f: exp(−β(H − μN)), shared": partial(gibbs, degree=(12, 6)),
        "f: the same, paper": partial(gibbs, degree=(12, 6), method="paper"),
        "t: exp(−itH)": lambda p: mq.NormalExp(CHAIN[0], -1j * p[0]),
        "couplings: the sum itself": lambda p: mq.BlockEncoding.from_operator(chain(p)),
        "couplings: exp(−iH), tight": lambda p: mq.NormalExp(chain(p), -1j, method="tight"),
        "couplings and t": lambda p: mq.NormalExp(chain(p), -1j * p[1]),
        "matrix: an inverse kernel": lambda p: mq.Inverse(gaussian(p), smallest=0.5, tol=1e-3),
    }
    rows = []
    for name, build in cases.items():
        constant, traced = build(POINT), traced_build(build)
        ratio = f"{traced.alpha / constant.alpha:.2f}"
        rows.append([name, ratio, sum(constant.queries), sum(traced.queries)])
    print_table(["traced", "alpha ratio", "calls, constant", "calls, traced"], rows)


def report() -> None:
    for part in (beside_stock, building, compiling, alphas):
        part()
