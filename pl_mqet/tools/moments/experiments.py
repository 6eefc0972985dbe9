"""Get the mean of the test of each moment: exactly or from shots, by gates or on the emulator."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_mqet.support.limits import require_within
from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import library, like, scattered, stack
from pl_mqet.tools.dispatch import rate_error
from pl_mqet.tools.emulation.device import as_emulator, generator_of
from pl_mqet.tools.estimation.devices import Settled, exact_means
from pl_mqet.tools.estimation.estimates import Estimate
from pl_mqet.tools.estimation.hadamard import HadamardTest
from pl_mqet.tools.estimation.sampling import DeviceSampler, EmulatedSampler, Experiment, Sampler
from pl_mqet.tools.moments.circuits import calls_in_tests, moment_test
from pl_mqet.tools.moments.emulated import emulated_means
from pl_mqet.tools.moments.subject import Subject

MAX_CIRCUITS = 20_000
"""Circuits of all moments, on a device that runs gates."""

MAX_GATES = 2 * 10**7
"""Gates of all those circuits together, before they are lowered."""

MAX_TOTAL_SHOTS = 10**9
"""Shots of all those circuits together."""


class Experiments:
    """The tests of all moments. Results have a row for each case, and a column for each moment.

    Attributes:
        parts: The parts of each moment that are measured.
        places: The flat positions of the moments that need a circuit. Any other has a mean of 1.
        calls: The calls in one shot of each of those.
    """

    def __init__(self, subject: Subject, degrees: Sequence[int], settled: Settled) -> None:
        self.degrees, self._cases, self._settled = degrees, subject.cases, settled
        self._emulator = as_emulator(settled.device)
        self.parts = ["real"] if subject.is_real else ["real", "imag"]
        calls = calls_in_tests(subject.operands, degrees).reshape(len(degrees), -1)
        self._count = calls.shape[1]
        self.places = np.arange(int(all(case.is_normalised for case in self._cases)), self._count)
        self.calls = calls.sum(0)[self.places]
        if not self._emulator:
            copies = len(self._cases) * len(self.parts)
            gates = calls.sum(1) @ [operand.encoded.circuit.size for operand in subject.operands]
            what = f"At degrees {tuple(degrees)}, the number of"
            remedy = "Lower degree=, raise tol, or pass device=mq.Emulator()."
            require_within(copies * len(self.places), MAX_CIRCUITS, f"{what} circuits", remedy)
            require_within(copies * gates, MAX_GATES, f"{what} gates in all circuits", remedy)

    def exact(self) -> Estimate:
        """The means, with their gradient."""
        if self._emulator:
            means = self._emulated()
        elif len(self.places):
            device, _, traced = self._settled
            means = self._completed(exact_means(self._tests(), self.parts, device, traced), 1.0)
        else:
            means = np.ones((len(self._cases), 1))
        return Estimate(means, np.zeros(means.shape), 0, 0)

    def sampled(self, shots: np.ndarray) -> Estimate:
        """The means from so many ``shots`` at each of ``places``, in a batch for each number."""
        cases, parts = len(self._cases), len(self.parts)
        shots = np.tile(shots, cases)
        total = parts * int(shots.sum())
        means, errors = np.zeros((2, len(shots), parts))
        sampler = self._sampler(total) if total else None
        for size in np.unique(shots).tolist():
            assert sampler
            tests = np.flatnonzero(shots == size)
            circuits = [Experiment(test, part) for test in tests.tolist() for part in self.parts]
            ones = sampler.count_ones(circuits, size).reshape(-1, parts)
            means[tests], errors[tests] = 1 - 2 * ones / size, 2 * rate_error(ones, size)
        return Estimate(
            self._completed(means[:, 0] if parts == 1 else means @ [1, 1j], 1.0),
            self._completed(np.linalg.norm(errors, axis=1), 0.0),
            parts * int(shots @ np.tile(self.calls, cases)),
            total,
        )

    def _sampler(self, total_shots: int) -> Sampler:
        if self._emulator:
            means = self._emulated()[:, self.places].ravel()
            return EmulatedSampler(means, generator_of(self._emulator))
        remedy = "Lower shots, raise precision, or pass device=mq.Emulator()."
        require_within(total_shots, MAX_TOTAL_SHOTS, "The number of shots of all moments", remedy)
        return DeviceSampler(self._tests(), self._settled.device)

    def _tests(self) -> list[HadamardTest]:
        """Listed by case, and then by place."""
        orders = np.transpose(np.unravel_index(self.places, np.add(self.degrees, 1))).tolist()
        tests: list[HadamardTest] = []
        with progress("Building circuits") as report:
            for case in self._cases:
                for moment in orders:
                    report(f"{len(tests) + 1:,} of {len(self._cases) * len(orders):,}")
                    tests.append(moment_test(case, moment, self.degrees))
        return tests

    def _emulated(self) -> Any:
        means = stack([emulated_means(case, self.degrees) for case in self._cases])
        return library(means).real(means + 0j) if len(self.parts) == 1 else means + 0j

    def _completed(self, measured: Any, known: float) -> Any:
        """A number for each test as a table, with ``known`` for a moment that had no test."""
        table = scattered(
            measured.reshape((len(self._cases), len(self.places))), self.places, self._count
        )
        rest = np.full(self._count, known)
        rest[self.places] = 0
        return table + like(rest, table)
