"""Time ``phase_factors`` beside nlft-qsp, qsppack and pyqsp: ``python -m benchmarks phases``.

The target is the Chebyshev series of ``0.99 sin(τx)``, with ``τ`` about as large as the degree can
resolve. A peer with an accuracy setting runs at the cheapest one that meets the error target, and
the search for it is not timed. Times are the best of several runs, and errors come from
multiplying each sequence out in extended precision. The two Newton solvers take over a minute
each at degree 1,001.
"""

import contextlib
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.special import jv

from benchmarks.report import against_target, print_heading, print_table
from benchmarks.timing import afresh, best_time, peak_megabytes, timed
from pl_mqet.phases.qsvt import phase_factors

PEER_DEGREES, PEER_ERROR, PEER_RATIO = (101, 1001), 1e-11, 15
GROWTH_DEGREES, GROWTH_ERROR, GROWTH_RATIO = (10_001, 100_001), 1e-9, 20
SECONDS_PER_SOLVER = 1.5
GROWTH_ROUNDS = 7

Solve = Callable[[], np.ndarray]
Settings = Iterator[tuple[str, Solve]]


@dataclass(frozen=True)
class Solver:
    name: str
    settings: Callable[[np.ndarray], Settings]
    """Yields ways to run it, cheapest first."""
    reflections: bool = False
    """Whether the signal is a reflection, as in ``qml.QSVT``, or an X rotation."""
    imaginary: bool = False
    """Whether the polynomial is the block's imaginary part."""


def sine_series(degree: int) -> np.ndarray:
    orders = np.arange(1, degree + 1, 2)
    coefficients = np.zeros(degree + 1)
    coefficients[1::2] = 1.98 * (-1.0) ** (orders // 2) * jv(orders, degree - 8 * degree ** (1 / 3))
    return coefficients


def measured_error(solver: Solver, angles: np.ndarray, coefficients: np.ndarray) -> float:
    turns = np.append(np.random.default_rng(0).uniform(0, np.pi, 198), [0, np.pi / 2])
    x = np.cos(turns).astype(np.longdouble)
    s = np.sqrt((1 - x) * (1 + x))
    phases = np.exp(1j * np.real(angles).astype(np.longdouble))
    off_diagonal, corner = (s, -x) if solver.reflections else (1j * s, x)
    top, bottom = np.full(x.shape, phases[0]), np.zeros_like(x)
    for phase in phases[1:]:
        top, bottom = x * top + off_diagonal * bottom, off_diagonal * top + corner * bottom
        top, bottom = top * phase, bottom * phase.conjugate()
    realised = top.imag if solver.imaginary else top.real
    return float(np.abs(realised - chebval(x, coefficients.astype(np.longdouble))).max())


def ours(coefficients: np.ndarray) -> Settings:
    solve = afresh(partial(phase_factors, coefficients, tol=PEER_ERROR))
    yield f"tol={PEER_ERROR:g}, check included", solve


def nlft_qsp_default(coefficients: np.ndarray) -> Settings:
    from nlft_qsp import ChebyshevQSPPhaseFactors, ChebyshevTExpansion

    series = ChebyshevTExpansion(list(coefficients))
    yield "defaults", lambda: np.array(ChebyshevQSPPhaseFactors.solve(series).phi)


def nlft_qsp_solvers(coefficients: np.ndarray) -> Settings:
    """Its two stages called directly, which lets the completion stop short of full precision."""
    from nlft_qsp import Polynomial, XQSPPhaseFactors
    from nlft_qsp.solvers import nlfft, weiss

    odd = coefficients[1::2]
    target = Polynomial(list(-0.5j * np.concatenate([odd[::-1], odd])), 0)

    def solve(eps: float) -> np.ndarray:
        sequence = nlfft.inlft(weiss.complete(target, eps), target)
        return np.array(XQSPPhaseFactors.from_nlfs(sequence).iX().phi)

    for exponent in range(6, 15):
        yield f"eps=1e-{exponent}", partial(solve, 10.0**-exponent)


def qsppack_solve(coefficients: np.ndarray, **options: object) -> np.ndarray:
    from qsppack.solver import solve

    return solve(coefficients[1::2], 1, {"print": 0, **options})[0]


def qsppack_nlft(coefficients: np.ndarray) -> Settings:
    for doublings in range(2, 10):
        points = 2 ** (len(coefficients).bit_length() + doublings)
        yield f"N={points}", partial(qsppack_solve, coefficients, method="NLFT", N=points)


def qsppack_newton(coefficients: np.ndarray) -> Settings:
    for stop in (1e-8, 1e-11):
        yield (
            f"criteria={stop:g}",
            partial(qsppack_solve, coefficients, method="Newton", criteria=stop),
        )


def pyqsp_newton(coefficients: np.ndarray) -> Settings:
    from pyqsp.sym_qsp_opt import newton_solver

    def solve(stop: float) -> np.ndarray:
        return newton_solver(coefficients[1::2], 1, crit=stop)[3].full_phases

    for stop in (1e-5, 1e-8, 1e-11):
        yield f"crit={stop:g}", partial(solve, stop)


OURS = Solver("pl_mqet", ours, reflections=True)
PEERS = (
    Solver("nlft-qsp", nlft_qsp_default),
    Solver("nlft-qsp, by stages", nlft_qsp_solvers),
    Solver("qsppack NLFT", qsppack_nlft),
    Solver("qsppack Newton", qsppack_newton),
    Solver("pyqsp", pyqsp_newton, imaginary=True),
)


def measure(solver: Solver, coefficients: np.ndarray, target: float) -> tuple[str, float, float]:
    """The setting, best time and error of the cheapest run that meets ``target``, or the last."""
    with contextlib.redirect_stdout(io.StringIO()):
        for setting, solve in solver.settings(coefficients):  # noqa: B007
            seconds, angles = timed(solve)
            error = measured_error(solver, angles, coefficients)
            if error < target:
                break
        if seconds < SECONDS_PER_SOLVER:
            seconds, _ = best_time(solve, SECONDS_PER_SOLVER)
    return setting, seconds, error


def peer_rows(degree: int, times: dict[Solver, float]) -> Iterator[list[object]]:
    """One row for each solver, whose time is also put in ``times``."""
    for solver in (OURS, *PEERS):
        try:
            setting, seconds, error = measure(solver, sine_series(degree), PEER_ERROR)
        except ImportError:
            yield [degree, solver.name, "not installed"]
            continue
        times[solver] = seconds
        note = "" if error < PEER_ERROR else " (misses the target)"
        figures = f"{1e3 * seconds:,.2f}", f"{error:.1e}{note}", f"{seconds / times[OURS]:,.1f}"
        yield [degree, solver.name, setting, *figures]


def report_peers() -> None:
    times: dict[int, dict[Solver, float]] = {degree: {} for degree in PEER_DEGREES}
    print_table(
        ["degree", "solver", "setting", "time (ms)", "error", "time / ours"],
        (row for degree in PEER_DEGREES for row in peer_rows(degree, times[degree])),
    )
    for degree, seconds in times.items():
        own = seconds.pop(OURS)
        if seconds:
            ratio = min(seconds.values()) / own
            verdict = against_target(f"{PEER_RATIO}×", ratio >= PEER_RATIO)
            print(f"Degree {degree:,}: {ratio:.1f}× faster than the fastest peer {verdict}.")


def growth_times(solves: list[Solve]) -> np.ndarray:
    """Best times from alternating stretches of like length, so that other load hits both alike."""
    repeats = [round(GROWTH_DEGREES[-1] / degree) for degree in GROWTH_DEGREES]
    rounds = [
        [
            np.mean([timed(solve)[0] for _ in range(count)])
            for solve, count in zip(solves, repeats, strict=True)
        ]
        for _ in range(GROWTH_ROUNDS)
    ]
    return np.min(rounds, axis=0)


def report_growth() -> None:
    series = [sine_series(degree) for degree in GROWTH_DEGREES]
    solves = [afresh(partial(phase_factors, terms, tol=GROWTH_ERROR)) for terms in series]
    times, rows = growth_times(solves), []
    for coefficients, solve, seconds in zip(series, solves, times, strict=True):
        peak, error = peak_megabytes(solve), measured_error(OURS, solve(), coefficients)
        rows.append([len(coefficients) - 1, f"{1e3 * seconds:,.1f}", f"{error:.1e}", f"{peak:.0f}"])
    print_table(["degree", "time (ms)", "error", "peak of arrays (MB)"], rows)
    ratio = times[1] / times[0]
    met = ratio <= GROWTH_RATIO and peak < 1000 and error < GROWTH_ERROR
    verdict = against_target(f"at most {GROWTH_RATIO}×, under 1 GB", met)
    print(f"Ten times the degree takes {ratio:.1f}× the time {verdict}.")


def report() -> None:
    print_heading("Phase factors of 0.99 sin(τx), beside the peers")
    report_peers()
    print_heading("Phase factors at high degree")
    report_growth()
