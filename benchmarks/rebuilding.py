"""Building the same operation again inside a QNode, as each step of training does."""

from functools import partial

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact, problems
from benchmarks.problems import Problem
from benchmarks.report import print_heading, print_table
from benchmarks.timing import afresh, timed

ROUNDS = 5


def step(problem: Problem, method: str, like: mq.BlockEncoding) -> tuple[float, float, float]:
    """The time to build inside a QNode, the time of the whole call, and the error."""
    built, state = [], problem.state

    @qml.qnode(qml.device("lightning.qubit", wires=like.wires))
    def circuit() -> qml.measurements.StateMP:
        qml.StatePrep(state, like.system_wires)
        built.extend(timed(partial(problem.build, method=method)))
        return qml.state()

    whole, amplitudes = timed(circuit)
    building, op = built
    return building, whole, problem.error(op.alpha * amplitudes[: len(state)])


def measure(problem: Problem, method: str) -> list[str]:
    again = partial(step, problem, method, problem.build(method=method))
    rounds = np.array([[afresh(again)(), again()] for _ in range(ROUNDS)])
    builds, calls, _ = 1e3 * rounds.min(axis=0).T
    cells = [*builds, builds[0] / builds[1], *calls]
    return [*(f"{cell:.1f}" for cell in cells), f"{rounds[..., 2].max():.1e}"]


def error_after_change() -> float:
    """The error of a rebuild once a value that ``f`` captured has changed."""
    shift, matrix = [0.0], np.diag([-1.0, 0.2, 0.5, 1.0])

    def f(x: np.ndarray) -> np.ndarray:
        return np.cos(x + shift[0])

    mq.MultivariateQET(f, [matrix])
    shift[0] = 0.1
    rebuilt = mq.block(mq.MultivariateQET(f, [matrix]))
    return exact.norm(rebuilt - np.diag(f(matrix.diagonal())))


def report() -> None:
    print_heading("Building the same operation again inside a QNode (times in ms)")
    cases = {
        "XY chain": problems.xy_chain(4),
        "cos(10(x−y))": problems.commuting(lambda x, y: np.cos(10 * (x - y)), 2),
        "z̄/(|z|²+2)": problems.normal(lambda z: np.conj(z) / (abs(z) ** 2 + 2)),
    }
    times = ["first build", "again", "ratio", "first whole call", "again"]
    print_table(
        ["operation", "method", *times, "error"],
        (
            [name, method, *measure(problem, method)]
            for name, problem in cases.items()
            for method in ("shared", "tight")
        ),
    )
    print(f"After a value captured by f moves by 0.1, the error is {error_after_change():.1e}.")
