"""Send circuits and their measurements to any device, safely and on its own wires."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.measurements import MeasurementProcess
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_mqet.encodings.simulation import (
    announce_duration,
    gates_on,
    loading_gates,
    open_device,
    takes_large_gates,
    wires_on,
)
from pl_mqet.gates.bridge.operations import device_gates, operation
from pl_mqet.gates.bridge.targets import device_name, misreads_wires, unwrapped
from pl_mqet.gates.circuit import Step, group
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.progress import progress
from pl_mqet.tools.seeds import reseeded, restarts_its_seed


class Job(NamedTuple):
    """One circuit for a device: its steps and measurements, on wires numbered from zero."""

    steps: Sequence[Step]
    measurements: Sequence[MeasurementProcess] = ()
    vector: np.ndarray | None = None
    """A unit vector that the last wires start in. All others start in zero."""
    width: int | None = None
    """Its own wires, if the batch has more. The vector then ends at the last of its own."""


def read_shots(shots: Any, device: Any) -> int | None:
    """The shots that were asked for, or else the device's own; ``None`` for exact results."""
    if shots is None and isinstance(device, qml.devices.Device):
        shots = device.shots.total_shots
    if shots is not None and (not isinstance(shots, int | np.integer) or shots < 1):
        raise InputError(f"shots must be a positive whole number, not {shots!r}.")
    return None if shots is None else int(shots)


def rate_error(hits: Any, shots: int) -> Any:
    """The standard error of ``hits / shots``, which is not zero even if the shots all agree.

    It counts two more of each outcome, after Agresti and Coull.
    """
    rate = (hits + 2) / (shots + 4)
    return np.sqrt(rate * (1 - rate) / shots)


def send(
    jobs: Sequence[Job], width: int, device: Any, shots: int | None, batch: int = 0
) -> Sequence[Any]:
    """Run the jobs as one batch on the first ``width`` wires of a device, or of one so named.

    The shot noise of each job is independent of the others'. A caller that combines the results
    of several batches must number them by ``batch``, so that those are independent too.

    Returns:
        For each job, the result of its measurement, or a tuple if it has several. A device that
        cannot give them is refused before anything is sent.
    """
    wires_on(device, width)
    device = _numbered(open_device(device, width, exact=shots is None))
    wires = wires_on(device, width)
    labels = dict(enumerate(wires))
    tapes = []
    with qml.QueuingManager.stop_recording(), progress("Running circuits") as report:
        for number, job in enumerate(jobs, start=1):
            report(f"lowering {number} of {len(jobs)}")
            gates = gates_for(job, wires, device, shots)
            measured = [measurement.map_wires(labels) for measurement in job.measurements]
            tapes.append(qml.tape.QuantumScript(gates, measured, shots=shots, trainable_params=[]))
        announce_duration(device, [gate for tape in tapes for gate in tape.operations], width)
        report(f"waiting for {device_name(device)}")
        if not (shots and restarts_its_seed(device)):
            return _execute(tapes, device)
        results: list[Any] = []
        for number, tape in enumerate(tapes):
            with reseeded(device, batch, number):
                results += _execute([tape], device)
        return results


def _execute(tapes: Sequence[Any], device: Any) -> Sequence[Any]:
    with _without_shot_vector(device):
        return qml.execute(tapes, device, diff_method=None, cache=False)


@contextmanager
def _without_shot_vector(device: Any) -> Iterator[None]:
    """Hide a legacy plugin's own list of shots, by which it would split our one result."""
    shots = device.shots
    if not (isinstance(device, qml.devices.LegacyDeviceFacade) and shots.has_partitioned_shots):
        yield
        return
    device.target_device.shots = shots.total_shots
    try:
        yield
    finally:
        device.target_device.shots = list(shots)


def holds_tracers(steps: Sequence[Step]) -> bool:
    """Whether the steps hold traced values, and so must be run by ``send_traced``."""
    return any(step.circuit.holds_traced for step in steps)


def send_traced(jobs: Sequence[Job], width: int, device: Any) -> Sequence[Any]:
    """Run exact jobs that hold traced values, so that their results have a gradient.

    Each goes through a QNode, which the device's best method differentiates.
    """
    wires = wires_on(device, width)
    device, labels = open_device(device, width, exact=True), dict(enumerate(wires))

    def result_of(job: Job) -> Any:
        with qml.QueuingManager.stop_recording():
            whole = group("run", job.steps, range(width)).mapped(wires)
            gates = _loading(job, wires, device)
            # Any other device has one whole operation lowered for it, as in a user's QNode.
            gates += device_gates(whole, width) if takes_large_gates(device) else [operation(whole)]
            measured = [measurement.map_wires(labels) for measurement in job.measurements]

        def circuit() -> Any:
            for gate in gates:
                qml.apply(gate)
            results = tuple(qml.apply(measurement) for measurement in measured)
            return results if len(results) > 1 else results[0]

        interface = qml.math.get_interface(*(value for gate in gates for value in gate.data))
        return qml.QNode(circuit, device, interface=interface, cache=False)()

    return [result_of(job) for job in jobs]


def gates_for(job: Job, wires: Sequence[Any], device: Any, shots: int | None) -> list[Operator]:
    """The gates of a job on ``wires``, in the form that suits an open device."""
    whole = group("run", job.steps, range(len(wires))).mapped(wires)
    return _loading(job, wires, device) + gates_on(device, whole, shots)


def _loading(job: Job, wires: Sequence[Any], device: Any) -> list[Operator]:
    if job.vector is None:
        return []
    loaded = wires[: job.width][-qubits_for(len(job.vector)) :]
    return loading_gates(job.vector, loaded, device)


def _numbered(device: Any) -> Any:
    """The device, or a copy with numbered wires if it would misread its labels."""
    name = device_name(device)
    if not misreads_wires(name, device.wires):
        return device
    numbers = Wires(range(len(device.wires)))
    if device is not unwrapped(device) and set(device.wires) != set(numbers):
        # Its transform may hold the labels, so they can be put in order but not replaced.
        raise InputError(
            f"qiskit.remote is right only on the wires 0, 1, 2, …, but it has {device.wires}, "
            f"under a transform. Give it wires={len(numbers)}, and the transform those numbers."
        )
    numbered = copy.copy(device)
    numbered._wires = numbers
    return numbered
