"""Many functions from one set of moments, against a transform and an ``overlap`` for each.

Shots are drawn on the emulator, from the circuits' exact distributions.
``python -m benchmarks.moments`` also redraws the plot of docs/estimates.md.
"""

import math
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks.report import against_target, print_heading, print_table, require_right
from benchmarks.timing import afresh, best_time, timed

SITES, WIDTH = 6, 0.2
RING = qml.spin.heisenberg("chain", [SITES], boundary_condition=True)
NEEL = np.eye(2**SITES)[0b010101]
FREQUENCIES = np.linspace(-12.5, 7.3, 100)
"""They span the spectrum."""

ALL, ONE = range(100), range(6, 7)
"""The frequencies of a job. The single one is at the ground state's peak."""

JOBS = ((ALL, 0.05), (range(6, 100, 10), 0.05), (ONE, 0.05), (ONE, 0.005))


class Row(NamedTuple):
    """The calls of each way to reach a standard error at some frequencies."""

    count: int
    precision: float
    spectrum: mq.Estimate
    """The result by moments."""
    sampled: int
    amplified: int


def green(frequencies: np.ndarray | float):
    return lambda energy: 1 / (frequencies + 1j * WIDTH - energy)


@cache
def eigenstates() -> tuple[np.ndarray, np.ndarray]:
    return np.linalg.eigh(qml.matrix(RING, wire_order=range(SITES)))


def exact_green(frequencies: np.ndarray) -> np.ndarray:
    energies, vectors = eigenstates()
    return green(frequencies[:, None])(energies) @ abs(NEEL @ vectors) ** 2


def require_within_errors(name: str, found: mq.Estimate, frequencies: np.ndarray) -> None:
    misses = abs(found.value - exact_green(frequencies)) / found.standard_error
    require_right(name, misses.max(), 4)


@cache
def by_overlap(index: int, precision: float) -> tuple[int, int]:
    """The calls for one frequency, by plain shots and by amplitude estimation.

    Each takes the better of two methods, and its fit has the same bias as that of the moments.
    """
    frequency, device, costs = FREQUENCIES[index], mq.Emulator(seed=index), []
    for method in ("shared", "tight"):
        op = mq.MultivariateQET(
            green(frequency), [RING], range(SITES), tol=precision / 10, method=method
        )
        # Plain shots are scaled from a run, to the very precision that is asked for.
        sampled = mq.overlap(NEEL, op, device=device, shots=round(2 * (op.alpha / 0.05) ** 2))
        amplified = mq.overlap(NEEL, op, device=device, precision=precision)
        for found in (sampled, amplified):
            require_within_errors("overlap", found, FREQUENCIES[index : index + 1])
        runs = math.ceil(sampled.calls * (sampled.standard_error / precision) ** 2)
        costs.append((runs * op.queries[0], amplified.calls * op.queries[0]))
    return min(cost[0] for cost in costs), min(cost[1] for cost in costs)


def measure(indices: range, precision: float) -> Row:
    frequencies = FREQUENCIES[indices]
    options = {"functions": green(frequencies), "precision": precision}
    m = mq.moments(RING, NEEL, range(SITES), device=mq.Emulator(seed=1), **options)
    spectrum = m(green(frequencies))
    require_within_errors("moments", spectrum, frequencies)
    require_right("The standard error", spectrum.standard_error.max(), precision)
    sampled, amplified = np.sum([by_overlap(index, precision) for index in indices], axis=0)
    return Row(len(indices), precision, spectrum, int(sampled), int(amplified))


def report_green() -> list[Row]:
    print_heading(f"A Green's function of width {WIDTH} on a Heisenberg ring of {SITES}: calls")
    rows = [measure(*job) for job in JOBS]
    print_table(
        ["frequencies", "standard error", "moments", "overlap, shots=", "overlap, precision="],
        (
            [
                row.count,
                row.precision,
                f"{row.spectrum.calls:.1e}",
                f"{row.sampled:.1e}",
                f"{row.amplified:.1e}",
            ]
            for row in rows
        ),
    )
    whole = rows[0]
    for name, calls in (("plain shots", whole.sampled), ("amplitude estimation", whole.amplified)):
        ratio = calls / whole.spectrum.calls
        print(f"At 100 frequencies, {name}: {ratio:.0f} times", against_target("200", ratio >= 200))
    return rows


def report_equation_of_state() -> None:
    """``U = 4``, and energies count from half filling, where ``μ = 2``."""
    print_heading("<N>(μ, β) of the Hubbard dimer on a 20×20 grid, with no shots")
    wires, device = range(4), mq.Emulator()
    number = qml.sum(*(0.5 * (qml.I(wire) - qml.Z(wire)) for wire in wires))
    energy = qml.simplify(qml.spin.fermi_hubbard("chain", [2], 1.0, 4.0) - 2 * number)
    mus, betas = np.meshgrid(np.linspace(-2, 2, 20), np.linspace(0.1, 2, 20))

    def gibbs(mu, beta):
        def weight(e, n):
            return np.exp(-beta * (e - mu * n))

        return lambda e, n: n * weight(e, n), weight

    def by_moments() -> np.ndarray:
        counted, weight = gibbs(mus, betas)
        m = mq.moments([energy, number], None, wires, functions=[counted, weight], device=device)
        return m(counted, over=weight).value

    def by_traces(mu: float, beta: float) -> float:
        ops = [mq.MultivariateQET(f, [energy, number], wires, rtol=1e-10) for f in gibbs(mu, beta)]
        above, below = (mq.trace(op, device=device, part="real").value for op in ops)
        return above / below

    matrices = [qml.matrix(op, wire_order=wires).real for op in (energy, number)]
    _, basis = np.linalg.eigh(matrices[0] + 0.137 * matrices[1])
    spectra = [np.diag(basis.T @ matrix @ basis)[:, None, None] for matrix in matrices]
    expected = np.divide(*(f(*spectra).sum(0) for f in gibbs(mus, betas)))

    seconds, found = best_time(afresh(by_moments), budget=2)
    points = [(k, 7 * k % 20) for k in range(20)]
    with warnings.catch_warnings(action="ignore"):  # of alpha, which costs nothing without shots
        each, values = timed(lambda: [by_traces(mus[point], betas[point]) for point in points])
    errors = (
        abs(found - expected).max(),
        max(abs(values - expected[tuple(zip(*points, strict=True))])),
    )
    require_right("<N>", max(errors), 1e-4)
    print_table(
        ["on the emulator", "seconds", "largest error"],
        [
            ["moments", f"{seconds:.2f}", f"{errors[0]:.0e}"],
            ["two traces for each point, scaled from 20", f"{20 * each:.0f}", f"{errors[1]:.0e}"],
        ],
    )
    print(against_target("2 s", seconds < 2))


def report() -> list[Row]:
    rows = report_green()
    report_equation_of_state()
    return rows


def draw(rows: list[Row], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    spectrum, fine = rows[0].spectrum, np.linspace(FREQUENCIES[0], FREQUENCIES[-1], 600)
    left.plot(fine, -exact_green(fine).imag, "k", linewidth=0.8, label="exact")
    left.errorbar(
        FREQUENCIES, -spectrum.value.imag, spectrum.standard_error, fmt=".", label="moments"
    )
    left.set(xlabel="ω", ylabel="−Im G(ω)")
    rows = [row for row in rows if row.precision == rows[0].precision]
    counts = [row.count for row in rows]
    right.loglog(counts, [row.spectrum.calls for row in rows], "o-", label="moments")
    right.loglog(counts, [row.sampled for row in rows], "s-", label="overlap, shots=")
    right.loglog(counts, [row.amplified for row in rows], "^-", label="overlap, precision=")
    right.set(xlabel="frequencies", ylabel=f"calls, for a standard error of {rows[0].precision}")
    for panel in (left, right):
        panel.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw(report(), Path(__file__).parents[1] / "docs" / "images" / "moments.png")
