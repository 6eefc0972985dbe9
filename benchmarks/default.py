"""The default method beside ``method="paper"``, on black boxes with one ancilla."""

from functools import partial

import numpy as np

import pl_mqet as mq
from benchmarks import problems
from benchmarks.report import print_heading, print_table
from benchmarks.timing import afresh, best_time, peak_megabytes

TOL = 1e-6


def measure(problem: problems.Problem, method: str) -> list[object]:
    build = afresh(partial(problem.build, tol=TOL, method=method))
    building, op = best_time(build, 0.5)
    running, result = best_time(partial(mq.run, op, problem.state), 0.5)
    return [
        len(op.wires),
        sum(op.queries),
        mq.resources(op).two_qubit_gates,
        f"{building:.3f}",
        f"{running:.3f}",
        f"{peak_megabytes(lambda: mq.run(build(), problem.state)):.1f}",
        f"{problem.error(result.vector):.1e}",
    ]


def report() -> None:
    print_heading(f"The default method beside the paper's circuit, at tol {TOL:g}")
    cases = {
        "NormalQET, z̄/(|z|²+2)": problems.normal(lambda z: np.conj(z) / (abs(z) ** 2 + 2)),
        "MultivariateQET, 1/(1+exp(x−y/2+z/3))": problems.commuting(
            lambda x, y, z: problems.fermi(x + z / 3, y), 3, boxed=True
        ),
    }
    sizes = ["qubits", "calls", "two-qubit gates"]
    print_table(
        ["operation", "method", *sizes, "build (s)", "run (s)", "peak (MB)", "error"],
        (
            [name, method, *measure(problem, method)]
            for name, problem in cases.items()
            for method in ("paper", "shared")
        ),
    )
    print("The peak is of Python and NumPy, over building and running, without lightning's own.")
