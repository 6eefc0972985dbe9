"""Settle where and how Hadamard tests run, and get their exact means from a device's gates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pl_mqet.encodings.simulation import DEFAULT_DEVICE, open_device, unasked_shots, wires_on
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import require_within
from pl_mqet.support.tracers import as_double
from pl_mqet.tools.dispatch import holds_tracers, read_shots, send, send_traced
from pl_mqet.tools.emulation.device import as_emulator
from pl_mqet.tools.estimation.hadamard import HadamardTest

MAX_SHOTS = 10**7
"""Shots of one circuit."""


class Settled(NamedTuple):
    """The device to use, the shots that it will take, and whether a gradient is wanted."""

    device: Any
    shots: int | None
    traced: bool


def settle_device(
    tests: Sequence[HadamardTest],
    device: Any,
    shots: int | None,
    precision: float | None,
    if_too_many: str = "Use precision=, or average several estimates.",
) -> Settled:
    """Fill in the defaults of the user's arguments, and refuse what the tests cannot run with."""
    shots = read_shots(shots, device)
    traced = any(holds_tracers(test.steps) for test in tests)
    if device is None:
        device = "default.qubit" if traced else DEFAULT_DEVICE
    width, emulator = max(test.width for test in tests), as_emulator(device)
    require_within(shots or 0, MAX_SHOTS, "shots", if_too_many)
    wires_on(device, width)
    if shots is None and precision is None and not emulator:
        device = open_device(device, width, exact=True)
        shots = unasked_shots(device)
    if traced and not (shots is None and precision is None):
        raise InputError(
            "The operation or a state holds trainable (traced) values, but only an exact estimate "
            "has a gradient. Leave out precision and shots, on a device that needs none, or pass "
            "constants."
        )
    return Settled(device, shots, traced)


def exact_means(
    tests: Sequence[HadamardTest], parts: Sequence[str], device: Any, traced: bool
) -> Any:
    """The exact mean of each test, from expectation values."""
    jobs, width = [test.exact_job(parts) for test in tests], max(test.width for test in tests)
    exact = send_traced(jobs, width, device) if traced else send(jobs, width, device, None)
    return as_double(list(exact) if len(parts) == 1 else [x + 1j * y for x, y in exact])
