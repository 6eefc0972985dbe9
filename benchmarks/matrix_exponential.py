"""``MatrixExp`` on differential equations, beside the other operations that can exponentiate.

Every result is compared with ``scipy.linalg.expm`` on a random state. A circuit that is too large
to simulate gate by gate is run on the emulator, and its error says so.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

import pl_mqet as mq
from benchmarks import exact
from benchmarks.report import against_target, print_heading, print_table, require_right
from benchmarks.timing import afresh, timed

TOL, WORK_WIRES = 1e-3, 16
MOST_GATE_WORK = 2**24
"""Calls times amplitudes, of a circuit whose gates are simulated."""


class Equation(NamedTuple):
    name: str
    matrix: Any
    t: float

    @property
    def dense(self) -> np.ndarray:
        return scipy.sparse.csr_array(self.matrix).toarray()


def bands(values: list[float], rows: int) -> Any:
    return scipy.sparse.diags_array(values, offsets=[-1, 0, 1], shape=(rows, rows))


def between_walls(cells: int, viscosity: float, speed: float) -> Any:
    """Central differences for ``u_t = ν u_xx − v u_x`` on [0, 1]."""
    diffusion, advection = viscosity * cells**2, speed * cells / 2
    return bands([diffusion + advection, -2 * diffusion, diffusion - advection], cells)


def lindbladian() -> np.ndarray:
    """Two coupled qubits that each decay at a rate of 0.2, acting on the rows of ρ in turn."""
    hamiltonian, one = exact.pauli_matrix({"XX": 1, "ZI": 0.5, "IZ": 0.3}), np.eye(4)
    total = -1j * (np.kron(hamiltonian, one) - np.kron(one, hamiltonian.T))
    for jump in (np.kron(np.eye(2, k=1), np.eye(2)), np.kron(np.eye(2), np.eye(2, k=1))):
        number = jump.T @ jump
        total += 0.2 * (np.kron(jump, jump) - (np.kron(number, one) + np.kron(one, number)) / 2)
    return total


BANDS = [0.6, -0.2, -0.4]
TARGETS = (
    (Equation("damped oscillator", np.array([[0, 1], [-1, -0.2]]), 10), 110),
    (Equation("three bands, 1,024 rows", bands(BANDS, 1024), 10), 130),
    (Equation("three bands, 1,024 rows", bands(BANDS, 1024), 100), 900),
    (Equation("advection–diffusion, 64 cells", between_walls(64, 5e-4, 0.1), 10), 1100),
    (Equation("Lindbladian, 2 qubits", lindbladian(), 10), 500),
)
RING = scipy.sparse.csr_array(exact.circulant(dict(zip((-1, 0, 1), BANDS, strict=True)), 64))
COMPARED = (
    *(equation for equation, _ in TARGETS),
    Equation("three bands on a ring, 64 rows", RING, 10),
    Equation("mostly diffusion, 64 cells", between_walls(64, 5e-4, 0.002), 10),
)


def checked_error(op: mq.BlockEncoding, equation: Equation, tol: float) -> str:
    state = exact.random_state(np.random.default_rng(0), equation.matrix.shape[0])
    by_gates = op.queries[0] * 2 ** len(op.wires) <= MOST_GATE_WORK
    result = mq.run(op, state, device="lightning.qubit" if by_gates else mq.Emulator()).vector
    error = exact.norm(result - scipy.linalg.expm(equation.t * equation.dense) @ state)
    require_right(f"{op.name} of {equation.name}", error, min(op.epsilon, tol))
    return f"{error:.1e}" + ("" if by_gates else ", emulated")


def cnots(op: mq.BlockEncoding) -> int:
    return mq.resources(op).two_qubit_gates


def against_its_target(equation: Equation, target: int) -> list[object]:
    seconds, op = timed(afresh(partial(mq.MatrixExp, equation.matrix, equation.t, tol=TOL)))
    cost = round(op.queries[0] * op.alpha)
    return [
        equation.name,
        equation.t,
        op.method,
        op.queries[0],
        f"{op.alpha:.2f}",
        f"{cost:,} {against_target(f'{target:,}', cost <= target)}",
        cnots(op),
        mq.resources(op, work_wires=WORK_WIRES).two_qubit_gates,
        len(op.ancilla_wires),
        f"{seconds:.2f}",
        checked_error(op, equation, TOL),
    ]


def swept(t: int, tol: float) -> list[object]:
    equation = Equation("three bands", bands(BANDS, 256), t)
    op = mq.MatrixExp(equation.matrix, t, tol=tol)
    calls, error = op.queries[0], checked_error(op, equation, tol)
    per_unit = f"{calls * op.alpha / t:.1f}"
    return [t, f"{tol:g}", op.method, calls, f"{op.alpha:.2f}", per_unit, cnots(op), error]


def priced(build: Callable[[], mq.BlockEncoding], equation: Equation) -> float:
    """CNOTs × alpha of a result that is checked; infinite if it is refused."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            op = build()
    except (mq.InputError, mq.LimitError, mq.ToleranceError):
        return np.inf
    checked_error(op, equation, TOL)
    return cnots(op) * op.alpha


def comparisons() -> Iterator[list[object]]:
    for equation in COMPARED:
        name, matrix, t = equation
        builds = (
            partial(mq.MatrixExp, matrix, t, tol=TOL),
            partial(mq.NormalExp, matrix, t, tol=TOL, method="auto"),
            partial(mq.HolomorphicQET, lambda z, t=t: np.exp(t * z), matrix, tol=TOL),
        )
        ours, *others = (priced(build, equation) for build in builds)
        cells = ["refused" if cost == np.inf else round(cost) for cost in (ours, *others)]
        yield [
            name,
            t,
            builds[0]().method,
            *cells,
            against_target("no dearer", ours <= min(others)),
        ]


def report() -> None:
    print_heading(f"MatrixExp at tol {TOL:g}")
    columns = ["calls", "alpha", "calls × alpha", "CNOTs", f"with {WORK_WIRES} work wires"]
    columns += ["ancillas", "build (s)", "error"]
    print_table(["M", "t", "method", *columns], (against_its_target(*row) for row in TARGETS))
    print_heading("Growth with t and tol, for three bands of 256 rows")
    points = [(t, TOL) for t in (10, 30, 100, 200)] + [(30, tol) for tol in (1e-6, 1e-9)]
    print_table(
        ["t", "tol", "method", "calls", "alpha", "calls × alpha / t", "CNOTs", "error"],
        (swept(*point) for point in points),
    )
    print_heading(f"CNOTs × alpha of the same job, at tol {TOL:g}")
    print_table(["M", "t", "method", "MatrixExp", "NormalExp", "HolomorphicQET", ""], comparisons())
