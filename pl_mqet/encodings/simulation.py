"""Apply an encoding's block to vectors, by running its gates on a state-vector device."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_mqet.encodings.encoded import Encoded
from pl_mqet.gates.bridge.operations import basic_gates, simulation_gates
from pl_mqet.gates.bridge.targets import REMOTE_NAMES, device_name, layers_of, no_state_error
from pl_mqet.gates.circuit import Step
from pl_mqet.gates.primitives import preparation
from pl_mqet.gates.traced import require_constant
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import MAX_SIMULATED_QUBITS, require_within
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.progress import announce_wait, progress

DEFAULT_DEVICE = "lightning.qubit"
EMULATOR = "mqet.emulator"
_NATIVE_DEVICES = (DEFAULT_DEVICE, "default.qubit")
_LOCAL_SIMULATORS = (*_NATIVE_DEVICES, "lightning.kokkos")
_TENSOR_NETWORKS = ("default.tensor", "lightning.tensor")
_TAKE_MATRICES = ("default.mixed", "qiskit.aer", "cirq.simulator")

# A circuit is timed on one gate in this many, if it has the work of this many small gates.
_TIMED_STRIDE = 101
_TIMED_WORK = 10**5

# Up to this width, entangling several columns with spare wires beats running each by itself.
BATCH_WIDTH = 17
_EXACT_OPTIONS = {
    # Qiskit's optimiser drops small rotations, which costs digits.
    "qiskit.aer": {"backend": "aer_simulator_statevector", "optimization_level": 0},
}


def require_simulable(width: int) -> None:
    """Refuse a state vector that would not fit in memory."""
    remedy = (
        "Pass device=mq.Emulator(), which holds no ancilla; use resources() for the costs; or run "
        "a QNode on a larger device."
    )
    require_within(width, MAX_SIMULATED_QUBITS, "The number of simulated qubits", remedy)


def wires_on(device: Any, width: int) -> list[Any]:
    """The first ``width`` wires of a device, or numbers if it has no wires yet."""
    if not isinstance(device, str | qml.devices.Device):
        raise TypeError(f"device must be a PennyLane device or its name, not {device!r}.")
    if isinstance(device, str) or device.wires is None:
        return list(range(width))
    if len(device.wires) < width:
        raise InputError(f"device has {len(device.wires)} wires, but {width} are needed.")
    return list(device.wires)[:width]


def open_device(device: Any, width: int, *, exact: bool) -> Any:
    """A device as given, or from its name with ``width`` wires; ``exact`` if it takes no shots."""
    name = device_name(device)
    if exact and name in REMOTE_NAMES:
        raise no_state_error(name)
    if not exact and name == "default.tensor":
        raise InputError(f"device {name} cannot sample. Leave out shots and precision.")
    if (exact or isinstance(device, str)) and name not in _TENSOR_NETWORKS:
        require_simulable(_wires_held(device, width))
    if isinstance(device, str):
        options = _EXACT_OPTIONS.get(name, {}) if exact else {}
        return qml.device(name, wires=width, **options)
    return device


def open_for_state(device: Any, width: int) -> Any:
    """Open a device that must return its whole state vector."""
    device = open_device(device, width, exact=True)
    if isinstance(device, qml.devices.LegacyDeviceFacade) and _is_routed(device):
        raise InputError(
            f"device {device_name(device)} is routed, and does not tell where its swaps leave each "
            "wire of a state vector. Use run() with shots=, or the device without transpile."
        )
    if unasked_shots(device):
        raise no_state_error(device_name(device))
    require_simulable(_wires_held(device, width))
    return device


def _wires_held(device: Any, width: int) -> int:
    return width if isinstance(device, str) or device.wires is None else len(device.wires)


def unasked_shots(device: Any) -> int | None:
    """The shots that an open device takes when it is given none, as Aer's samplers do."""
    return None if getattr(device, "_is_state_backend", True) else 1024


def takes_large_gates(device: Any, shots: int | None = None) -> bool:
    """Whether a device, or one so named, is known to apply our matrices and controlled gates.

    Any other gets one-qubit gates and CNOTs. Hardware, routers and noise models do best with
    those, and a plugin may accept a gate by its name but then fail on its class, as Braket does.
    """
    if len(layers_of(device)) > 1:
        return False
    name = device_name(device)
    if name.startswith(("lightning.", "default.qubit")):
        return True
    return not shots and name in _TAKE_MATRICES


def gates_on(device: Any, step: Step, shots: int | None = None) -> list[Operator]:
    """The gates of a constant step, in the form that suits a device."""
    require_constant(step.circuit)
    return simulation_gates(step) if takes_large_gates(device, shots) else basic_gates(step)


def announce_duration(device: Any, gates: Sequence[Operator], width: int) -> None:
    """Say how long a long simulation will take, as a device is silent until it has finished.

    A sample of the gates is timed on a new device, which leaves the user's seed and tracker alone.
    """
    name, width = device_name(device), _wires_held(device, width)
    # A pass over 2¹⁵ amplitudes takes about as long as PennyLane's own handling of a gate.
    work = len(gates) * (1 + 2 ** min(width, 64) / 2**15)
    if name not in _LOCAL_SIMULATORS or work < _TIMED_WORK or len(gates) < 20 * _TIMED_STRIDE:
        return
    sample = [gate for gate in gates[::_TIMED_STRIDE] if not isinstance(gate, qml.StatePrep)]
    # Given labels in place of a number, lightning maps every gate, which takes longer than most.
    is_numbered = device.wires is None or list(device.wires) == list(range(width))
    stand_in = qml.device(name, wires=width if is_numbered else device.wires, seed=0)
    # The quickest third counts, since another may pay for a first use or a garbage collection.
    third = min(_seconds_for(sample[start::3], stand_in) for start in range(3))
    seconds = 3 * third * _TIMED_STRIDE
    announce_wait(
        f"Simulating {len(gates):,} gates of a {width}-wire circuit",
        seconds,
        "device=mq.Emulator() skips the gates.",
    )


def _seconds_for(gates: Sequence[Operator], device: Any) -> float:
    with qml.QueuingManager.stop_recording():
        measured = [qml.expval(qml.Z(device.wires[0]))]
    tape = qml.tape.QuantumScript(gates, measured, trainable_params=[])
    start = time.monotonic()
    qml.execute([tape], device, diff_method=None, cache=False)
    return time.monotonic() - start


def loading_gates(vector: np.ndarray, wires: Sequence[Any], device: Any) -> list[Operator]:
    """Gates that prepare a unit ``vector`` at the start of a circuit."""
    if device_name(device) in _LOCAL_SIMULATORS and not _is_routed(device):
        return [qml.StatePrep(vector, wires)]
    return basic_gates(preparation(vector).on(*wires))


class Simulator:
    """Runs one encoding many times on one device.

    With ``keep_ancillas``, results are whole states rather than their ancillas-zero part.
    """

    def __init__(
        self, encoded: Encoded, device: Any = DEFAULT_DEVICE, *, keep_ancillas: bool = False
    ) -> None:
        self.device = device
        self.wires = wires_on(device, encoded.circuit.width)
        self.system = self.wires[encoded.num_ancillas :]
        self.kept = self.wires if keep_ancillas else self.system
        with qml.QueuingManager.stop_recording():
            self.gates = gates_on(device, encoded.circuit.on(*self.wires))

    def block_times(self, columns: np.ndarray) -> np.ndarray:
        """The block, without alpha, times each column."""
        width, count = len(self.wires), columns.shape[1]
        batches = isinstance(self.device, str) and self.device in _NATIVE_DEVICES
        spare = min(qubits_for(count), max(BATCH_WIDTH - width, 0)) if batches else 0
        device = open_for_state(self.device, width + spare)
        results = []
        with progress("Simulating the block") as report, qml.QueuingManager.stop_recording():
            for start in range(0, count, 2**spare):
                report(f"column {start + 1} of {count}")
                batch = columns[:, start : start + 2**spare]
                batch = np.pad(batch, ((0, 0), (0, 2**spare - batch.shape[1])))
                results.append(self._run(device, batch, list(range(width, width + spare))))
        return np.hstack(results)[:, :count]

    def _run(self, device: Any, batch: np.ndarray, spare: list[int]) -> np.ndarray:
        norm = np.linalg.norm(batch)
        if not norm:
            return np.zeros((2 ** len(self.kept), batch.shape[1]), dtype=complex)
        load = loading_gates(batch.ravel().astype(complex) / norm, self.system + spare, device)
        state = postselected_state(device, load + self.gates, self.wires + spare, self.kept + spare)
        return norm * state.reshape(-1, batch.shape[1])


def _is_routed(device: Any) -> bool:
    return any(layer.transform is qml.transforms.transpile for layer in layers_of(device)[:-1])


def postselected_state(
    device: Any, gates: list[Operator], wires: Sequence[Any], kept: Sequence[Any]
) -> np.ndarray:
    """Run ``gates``, and return the amplitudes on ``kept`` when all other wires are zero."""
    order = list(wires if device.wires is None else device.wires)
    if device.wires is None:
        # Such a device holds only the wires that the circuit touches.
        gates = [*gates, *(qml.Identity(wire) for wire in order)]
    announce_duration(device, gates, len(order))
    tape = qml.tape.QuantumScript(gates, [qml.state()], trainable_params=[])
    (state,) = qml.execute([tape], device, diff_method=None, cache=False)
    if np.shape(state) != (2 ** len(order),):
        raise no_state_error(device_name(device))
    selection = tuple(slice(None) if wire in kept else 0 for wire in order)
    remaining = [wire for wire in order if wire in kept]
    amplitudes = np.asarray(state).reshape([2] * len(order))[selection]
    return amplitudes.transpose([remaining.index(wire) for wire in kept]).flatten()
