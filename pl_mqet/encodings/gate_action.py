"""The action of an encoding: by its rule if it has one, and else by its own gates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pennylane as qml
from pennylane.devices.default_qubit import stopping_condition
from pennylane.devices.qubit.apply_operation import apply_operation, apply_operation_einsum
from pennylane.operation import Operator

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.matrices import DenseAction
from pl_mqet.actions.states import MeantForZeros
from pl_mqet.actions.wiring import KnownHermitian
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.simulation import Simulator
from pl_mqet.gates.bridge.operations import traced_gates
from pl_mqet.gates.circuit import Composite
from pl_mqet.gates.traced import leaves_of, with_values
from pl_mqet.support.cache import cached
from pl_mqet.support.limits import MAX_SIMULATED_QUBITS, require_within
from pl_mqet.support.tracers import like

MOST_NESTED_ACTIONS = 100
"""An action that is nested deeper would overflow the stack, so the gates stand in for it."""

MOST_MATRIX_QUBITS = 10
"""System wires of a constant circuit whose block may be kept as a matrix."""

MOST_TRACED_MATRIX_WIRES = 14
"""The wires of a traced circuit and again those of its system, if its block is written out."""

_ROTATIONS = qml.RX, qml.RY, qml.RZ
_SECONDS_A_GATE_AND_AMPLITUDE = 5e-10
_FIXED_AMPLITUDES = 30_000
"""However few the wires, a gate costs about as much as this many amplitudes."""


def action_of(encoded: Encoded) -> Action:
    """What the block of an encoding, without its alpha, does to the system's amplitudes."""
    action = encoded.action
    if action is None or action.depth > MOST_NESTED_ACTIONS:
        action = GateAction(encoded.circuit, encoded.num_system)
    if encoded.self_inverse and not (encoded.promised_self_inverse or action.is_hermitian):
        return KnownHermitian(action)
    return action


def with_first_column(encoded: Encoded, column: Action) -> Encoded:
    """An encoding that is meant for ``|0…0>``, with a rule for that input alone."""
    gates = GateAction(encoded.circuit, encoded.num_system)
    return replace(encoded, action=MeantForZeros(column, gates))


@dataclass(frozen=True, eq=False)
class GateAction(Action):
    """The block of a circuit, by simulating it with its own ancillas and no others."""

    circuit: Composite
    num_qubits: int

    is_real = False

    @property
    def numbers(self) -> Sequence[Any]:
        """The angles of its traced leaves."""
        return [leaf.values for leaf in leaves_of(self.circuit)]

    def adjoint(self) -> Self:
        """The block of the inverse circuit."""
        return replace(self, circuit=self.circuit.inverse)  # type: ignore[arg-type]

    def with_values(self, change: Change) -> Self:
        """The same circuit with other angles."""
        return replace(self, circuit=with_values(self.circuit, change))

    @property
    def _keeps_traced_matrix(self) -> bool:
        return self.circuit.width + self.num_qubits <= MOST_TRACED_MATRIX_WIRES

    def _effort(self) -> Effort:
        copies = 2.0 ** min(self.circuit.width - self.num_qubits, 1000)
        per_amplitude = _SECONDS_A_GATE_AND_AMPLITUDE * (self.circuit.work + 40)
        overhead = 1e-3 + per_amplitude * _FIXED_AMPLITUDES
        # A constant circuit runs a few columns at a time, within the limit on simulated wires.
        if self.tracer is None or self._keeps_traced_matrix:
            return Effort(overhead, per_amplitude * copies)
        return Effort(overhead, per_amplitude * copies, 3 * copies, self.circuit.size * copies)

    def _prepare(self, factor: complex) -> Multiply:
        require_within(
            self.circuit.width,
            MAX_SIMULATED_QUBITS,
            f"The emulator has no rule for {self.circuit.label}, so it runs its gates. The number "
            "of their wires",
            "Build it from this package's operations, and apply them as they were built.",
        )
        if self.tracer is None:
            return self._by_simulator(factor)
        if self._keeps_traced_matrix:
            return DenseAction(self._traced_product(np.eye(2**self.num_qubits))).prepare(factor)
        return lambda columns: factor * self._traced_product(columns)

    def _by_simulator(self, factor: complex) -> Multiply:
        """Run the gates, until that has cost as much as writing the block out would."""
        size, encoded = 2**self.num_qubits, Encoded(self.circuit, self.num_qubits)
        simulator, by_matrix = Simulator(encoded), None
        # In units of one amplitude, since the number of gates is the same either way.
        wait = size * 2**self.circuit.width if self.num_qubits <= MOST_MATRIX_QUBITS else np.inf

        def multiply(columns: np.ndarray) -> np.ndarray:
            nonlocal wait, by_matrix
            wait -= _FIXED_AMPLITUDES + columns.shape[1] * 2**self.circuit.width
            if wait > 0:
                return factor * simulator.block_times(columns)
            by_matrix = by_matrix or DenseAction(_block_of(encoded)).prepare(factor)
            return by_matrix(columns)

        return multiply

    def _traced_product(self, columns: Any) -> Any:
        """Apply the gates as ``default.qubit`` does, with the columns as its batch."""
        width, (size, count) = self.circuit.width, columns.shape
        columns = like(columns, self.tracer) + 0j
        zero = like(np.eye(1, 2**width // size)[:, :, None], columns)
        state = (zero * columns.T[:, None, :]).reshape((count, *[2] * width))
        with qml.QueuingManager.stop_recording():
            for gate in _applicable(traced_gates(self.circuit.on(*range(width)), width)):
                # On a batch, PennyLane's own rule for these makes autograd warn of a harmless cast.
                apply = apply_operation_einsum if type(gate) in _ROTATIONS else apply_operation
                state = apply(gate, state, is_state_batched=True)
        return state.reshape((count, -1))[:, :size].T


@cached(2**27, key=lambda encoded: (encoded.circuit.fingerprint, encoded.num_system))
def _block_of(encoded: Encoded) -> np.ndarray:
    return Simulator(encoded).block_times(np.eye(2**encoded.num_system))


def _applicable(gates: Iterable[Operator]) -> Iterator[Operator]:
    for gate in gates:
        if stopping_condition(gate):
            yield gate
        else:
            yield from _applicable(gate.decomposition())
