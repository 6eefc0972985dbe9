"""Linear systems, fits with gaps, and functions of a unitary."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse

import pl_mqet as mq
from benchmarks import exact
from benchmarks.problems import Problem
from benchmarks.report import print_heading, print_table
from benchmarks.timing import afresh, best_time

LEFT, RIGHT = (exact.random_unitary(np.random.default_rng(seed), 4) for seed in (0, 1))
HEADER = ["calls", "alpha / norm", "build (s)", "error / norm"]


def _measure(problem: Problem, *, repetitions: bool = False) -> list[object]:
    seconds, op = best_time(afresh(problem.build))
    norm, result = exact.norm(problem.expected), mq.run(op, problem.state)
    error = problem.error(result.vector) / norm
    cells = [op.queries[0], f"{op.alpha / norm:.2f}", f"{seconds:.1f}", f"{error:.1e}"]
    if repetitions:
        least = np.linalg.svd(problem.expected, compute_uv=False)[-1]
        for chance in (result.success_probability, (least / op.alpha) ** 2):
            cells += [f"{1 / chance:.3g}", f"{op.queries[0] * _amplified_uses(chance):.3g}"]
    return cells


def _amplified_uses(chance: float) -> int:
    """The uses of a circuit or its inverse that raise its chance of success to 1."""
    return 2 * math.ceil(math.pi / (4 * math.asin(math.sqrt(chance))) - 0.5) + 1


def systems() -> Iterator[list[object]]:
    laplacian = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(128, 128))
    for name, matrix, error in [
        ("definite, 4×4", exact.with_spectrum(LEFT, [1e-4, 0.01, 0.6, 1]), 1e-3),
        ("1-D Laplacian, 128 rows", laplacian, 1e-5),
        ("general, 4×4", LEFT * [1e-2, 0.1, 0.6, 1] @ RIGHT, 1e-3),
        ("general, 4×4", LEFT * [1e-2, 0.1, 0.6, 1] @ RIGHT, 1e-5),
        ("general, 4×4", LEFT * [1e-3, 0.1, 0.6, 1] @ RIGHT, 1e-5),
        ("indefinite, 4×4", exact.with_spectrum(LEFT, [-1, -1e-4, 1e-4, 1]), 1e-3),
    ]:
        dense = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
        inverse = np.linalg.inv(dense)
        problem = Problem(partial(mq.Inverse, matrix, tol=error * exact.norm(inverse)), inverse)
        cells = _measure(problem, repetitions=True)
        yield [name, round(np.linalg.cond(dense)), f"{error:.0e}", *cells]


def gaps() -> Iterator[list[object]]:
    for name, f, middle, gap in [
        ("sign(x)", np.sign, 0, 0.1),
        ("0.05/x", lambda x: 0.05 / x, 0, 0.05),
        ("1e-4/x", lambda x: 1e-4 / x, 0, 1e-4),
        ("step at 0", lambda x: 1.0 * (x > 0), 0, 1e-4),
        ("step at 0.3", lambda x: 1.0 * (x > 0.3), 0.3, 1e-4),
        ("step at −0.97", lambda x: 1.0 * (x > -0.97), -0.97, 1e-4),
    ]:
        values = np.array([-1, middle - gap, middle + gap, 1])
        matrix, domain = (
            exact.with_spectrum(LEFT, values),
            mq.Interval(-1, values[1]) | (values[2], 1),
        )
        build = partial(mq.MultivariateQET, f, [matrix], domain=domain, tol=1e-3)
        yield [name, f"±{gap:g}", *_measure(Problem(build, exact.with_spectrum(LEFT, f(values))))]


def unitaries() -> Iterator[list[object]]:
    values = np.exp(1j * np.array([0.3, 2.0, -1.1, -2.7]))
    matrix = exact.with_spectrum(LEFT, values)
    for name, f, domain in [
        ("z¹⁶", lambda z: z**16, None),
        ("z⁻³", lambda z: z**-3, None),
        ("exp(10i Re z)", lambda z: np.exp(10j * z.real), None),
        ("√z, where Re z ≥ −0.95", np.sqrt, [(-0.95, 1), None]),
        (
            "sign(Im z), gap ±0.1",
            lambda z: np.sign(z.imag),
            [None, mq.Interval(-1, -0.1) | (0.1, 1)],
        ),
    ]:
        build = partial(mq.NormalQET, f, matrix, domain=domain, method="tight")
        yield [name, *_measure(Problem(build, exact.with_spectrum(LEFT, f(values))))]


def report() -> None:
    print_heading("Inverse, by the default method")
    solution = [
        f"{side} b: {what}" for side in ("random", "worst") for what in ("runs", "amplified calls")
    ]
    print_table(["matrix", "κ", "tol / norm", *HEADER, *solution], systems())
    print_heading("Functions with a gap in [-1, 1], at tol 1e-3")
    print_table(["f", "gap", *HEADER], gaps())
    print_heading('Functions of a unitary, by "tight" at tol 1e-6')
    print_table(["f of a unitary", *HEADER], unitaries())
