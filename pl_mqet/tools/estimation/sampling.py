"""Take shots of Hadamard tests: from a device's gates, or from the exact values on the emulator."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from pl_mqet.encodings.simulation import open_device
from pl_mqet.support.limits import require_within
from pl_mqet.tools.dispatch import send
from pl_mqet.tools.estimation.hadamard import HadamardTest

MAX_ESTIMATION_GATES = 2 * 10**6
"""Gates, before they are lowered, in the deepest circuit that ``precision`` may need."""

MAX_EMULATED_CALLS = 10**9
"""Calls in that circuit on the emulator. Deeper ones would magnify the rounding of its value."""

_REMEDY = "Raise precision, or shots to make the circuits shallower, or lower alpha."


class Experiment(NamedTuple):
    """One circuit: a part of the test with this number, amplified to an odd number of calls."""

    test: int
    part: str
    calls: int = 1


class Sampler(Protocol):
    """A source of shots for a list of Hadamard tests."""

    def require_depth(self, test: int, calls: float, cause: str) -> None:
        """Refuse to amplify a test to this many calls, if that is past a limit."""

    def count_ones(self, circuits: Sequence[Experiment], shots: int) -> np.ndarray:
        """How many shots of each circuit give 1. Each call is one batch, with fresh noise."""


class DeviceSampler:
    """Runs the gates."""

    def __init__(self, tests: Sequence[HadamardTest], device: Any) -> None:
        self._tests, self._device, self._batches = tests, device, 0
        self._width = max(test.width for test in tests)

    def require_depth(self, test: int, calls: float, cause: str) -> None:
        """The limit is on gates."""
        _, two_calls = self._tests[test].sampled_job("real", 3).steps
        what = f"{cause}, the number of gates in the deepest circuit"
        require_within(calls * two_calls.circuit.size / 2, MAX_ESTIMATION_GATES, what, _REMEDY)

    def count_ones(self, circuits: Sequence[Experiment], shots: int) -> np.ndarray:
        """Send the circuits to the device."""
        self._device = open_device(self._device, self._width, exact=False)
        jobs = [self._tests[test].sampled_job(part, calls) for test, part, calls in circuits]
        frequencies = send(jobs, self._width, self._device, shots, self._batches)
        self._batches += 1
        return np.rint([shots * pair[1] for pair in frequencies]).astype(int)


class EmulatedSampler:
    """Draws from the circuits' exact distribution, given the complex mean of each test."""

    def __init__(self, means: np.ndarray, generator: np.random.Generator) -> None:
        self._means, self._generator = means, generator

    def require_depth(self, test: int, calls: float, cause: str) -> None:
        """The limit is on calls."""
        what = f"{cause}, the number of calls in the deepest circuit"
        require_within(calls, MAX_EMULATED_CALLS, what, _REMEDY)

    def count_ones(self, circuits: Sequence[Experiment], shots: int) -> np.ndarray:
        """If a part is ``cos φ``, a shot gives 1 with the probability ``sin²(calls · φ / 2)``."""
        values = [getattr(self._means[test], part) for test, part, _ in circuits]
        angles = np.arccos(np.clip(values, -1, 1)) * [circuit.calls for circuit in circuits]
        return self._generator.binomial(shots, np.sin(angles / 2) ** 2)
