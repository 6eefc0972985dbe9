"""The leaves of the circuit tree."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np

from pl_mqet.gates.circuit import (
    Circuit,
    Composite,
    Controls,
    Step,
    Wire,
    conjugate,
    controls_for,
    dagger,
)
from pl_mqet.phases.isometry import IsometryTree
from pl_mqet.support.numbers import EPS, content_of, qubits_for

_FIXED_MATRICES = {
    "Hadamard": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "PauliX": np.array([[0, 1], [1, 0]]),
    "PauliY": np.array([[0, -1j], [1j, 0]]),
    "PauliZ": np.diag([1, -1]),
}


class Gate(Circuit):
    """A named one-qubit PennyLane gate: self-inverse, or a rotation by an angle of any type."""

    width = 1

    def __init__(self, name: str, *angle: Any) -> None:
        self.label = name
        self.angle = angle

    @property
    def cost_key(self) -> Hashable:
        """The gate counts depend on the name, and on an angle that is a simple part of π."""
        return self.label, self.pi_multiple

    @property
    def pi_multiple(self) -> float | None:
        """The angle over π, if it is a known multiple of 1/64."""
        if not self.angle or not isinstance(self.angle[0], float):
            return None
        steps = self.angle[0] / np.pi * 64
        return steps / 64 if float(steps).is_integer() else None

    def matrix(self) -> np.ndarray:
        """The unitary, for a constant angle."""
        if not self.angle:
            return _FIXED_MATRICES[self.label]
        if self.label == "PhaseShift":
            return np.diag([1, np.exp(1j * self.angle[0])])
        half, pauli = self.angle[0] / 2, _FIXED_MATRICES["Pauli" + self.label[1]]
        return np.cos(half) * np.eye(2) - 1j * np.sin(half) * pauli

    def _content(self) -> tuple[object, ...]:
        return self.label, *map(content_of, self.angle)

    def _inverted(self) -> Circuit:
        return type(self)(self.label, -self.angle[0]) if self.angle else self


class Phase(Gate):
    """The scalar ``exp(i angle)``; under controls, a phase on the states that meet them."""

    width = 0

    def matrix(self) -> np.ndarray:
        """The scalar, as a 1×1 matrix."""
        return np.exp([[1j * self.angle[0]]])

    @property
    def is_sign(self) -> bool:
        """Whether it is exactly −1, which costs less to control."""
        return isinstance(self.angle[0], float) and abs(self.angle[0]) == np.pi


H, X, Y, Z = (Gate(name) for name in ("Hadamard", "PauliX", "PauliY", "PauliZ"))


def phase(angle: Any) -> Step:
    """Multiply by ``exp(i angle)``."""
    return Phase("GlobalPhase", angle).on()


def rotation(axis: str, angle: Any, wire: Wire) -> Step:
    """``exp(−i angle P / 2)`` for the Pauli matrix ``P`` named by ``axis``."""
    return Gate("R" + axis, angle).on(wire)


def cnot(control: Wire, target: Wire) -> Step:
    """A controlled NOT."""
    return Step(X, (target,), ((control, True),))


MINUS = phase(np.pi)


def flip_zero(wires: Sequence[Wire]) -> Step:
    """``I − 2|0><0|`` on ``wires``."""
    return MINUS.when(controls_for(wires, 0))


class SignedToffoli(Composite):
    """A Toffoli gate in three CNOTs, but for a sign on one state whose target is 1.

    On a zero target it computes an AND exactly, and it is its own inverse. Its ``role`` tells
    whether the target is known to be zero before it (``"AND"``), or after it (``"AND†"``).
    """

    def __init__(self, role: Literal["AND", "AND†", "Toffoli"]) -> None:
        tilt = rotation("Y", np.pi / 4, 2)
        super().__init__(role, 3, conjugate([tilt, cnot(1, 2), tilt], [cnot(0, 2)]))

    @property
    def cost_key(self) -> Hashable:
        """The gate counts depend only on its label, which tells its role."""
        return type(self).__name__, self.label

    def _inverted(self) -> Circuit:
        if self.label == "Toffoli":
            return self
        return SignedToffoli("AND†" if self.label == "AND" else "AND")


AND, SIGNED_TOFFOLI = SignedToffoli("AND"), SignedToffoli("Toffoli")


def and_of(controls: Controls, target: Wire) -> list[Step]:
    """Steps that set a zero ``target`` to 1 where two ``controls`` hold."""
    zeros = [X.on(wire) for wire, value in controls if not value]
    return conjugate(zeros, [AND.on(*(wire for wire, _ in controls), target)])


class PauliString(Composite):
    """A product of Pauli gates, one a wire."""

    def __init__(self, letters: str) -> None:
        gates = {"X": X, "Y": Y, "Z": Z}
        steps = [gates[letter].on(wire) for wire, letter in enumerate(letters)]
        super().__init__(letters, len(letters), steps)

    def _inverted(self) -> Circuit:
        return self

    def as_one_flip(self) -> list[Step]:
        """The same unitary as a single ``X`` in another basis, which is cheaper to control."""
        basis = [H.on(wire) for wire, letter in enumerate(self.label) if letter == "Z"]
        basis += [
            rotation("Z", -np.pi / 2, wire)
            for wire, letter in enumerate(self.label)
            if letter == "Y"
        ]
        fan = [cnot(0, wire) for wire in range(1, self.width)]
        return conjugate(basis + fan, [X.on(0)])


class ArrayGate(Circuit):
    """A gate defined by one array."""

    values: np.ndarray

    @property
    def work(self) -> float:  # type: ignore[override]
        """A simulator's work grows with the number of basis states."""
        return 2.0**self.width / 2

    @property
    def rounding(self) -> float:  # type: ignore[override]
        """It lowers to about one rotation for each basis state."""
        return max(0.5, 2.0 ** (self.width / 2) / 4)

    def matrix(self) -> np.ndarray:
        """The unitary."""
        raise NotImplementedError

    def _content(self) -> tuple[object, ...]:
        return self.label, self.values


class Dense(ArrayGate):
    """A unitary given by its matrix."""

    def __init__(self, matrix: np.ndarray, label: str = "U") -> None:
        self.values = matrix
        self.label = label
        self.width = qubits_for(len(matrix))

    @property
    def rounding(self) -> float:  # type: ignore[override]
        """The Shannon decomposition is off by up to ``1.3e-15 · 2**width``, as measured."""
        return 2.0**self.width * (1.6 if self.width > 2 else 0.5)

    def matrix(self) -> np.ndarray:
        """The unitary."""
        return np.ascontiguousarray(self.values, dtype=complex)

    def _inverted(self) -> Circuit:
        return Dense(self.values.conj().T, dagger(self.label))


class Isometry(Dense):
    """A unitary that is cheap to lower, since it was chosen for its first columns alone."""

    def __init__(self, tree: IsometryTree, matrix: np.ndarray, inverted: bool = False) -> None:
        super().__init__(matrix, "V†" if inverted else "V")
        self.tree, self.inverted = tree, inverted
        self.is_real = np.isrealobj(matrix)

    @property
    def cost_key(self) -> Hashable:
        """The gate counts depend on the two sizes, and on whether it is real."""
        return "Isometry", self.width, len(self.tree.angles), self.is_real

    @property
    def rounding(self) -> float:  # type: ignore[override]
        """As for a dense gate of as many entries as its first columns have."""
        return 2.0 ** (self.width - len(self.tree.angles) / 2) * (0.5 if self.is_real else 1.2)

    def _inverted(self) -> Circuit:
        return Isometry(self.tree, self.values.conj().T, not self.inverted)


class Diagonal(ArrayGate):
    """``diag(exp(i angles))``."""

    label = "Phases"

    def __init__(self, angles: np.ndarray) -> None:
        self.values = angles
        self.width = qubits_for(len(angles))

    def matrix(self) -> np.ndarray:
        """The unitary."""
        return np.diag(np.exp(1j * self.values))

    def restricted(self, angles: np.ndarray) -> Diagonal:
        """The same kind of gate for some of the angles."""
        return Diagonal(angles)

    def _inverted(self) -> Circuit:
        return Diagonal(-self.values)


class Multiplexer(ArrayGate):
    """Rotates the last wire about ``axis``, Y or Z, by the angle that the other wires index."""

    def __init__(self, axis: str, angles: np.ndarray) -> None:
        self.axis = axis
        self.label = f"R{axis}[s]"
        self.values = angles
        self.width = qubits_for(len(angles)) + 1

    @property
    def cost_key(self) -> Hashable:
        """The gate counts depend on the axis and the width alone."""
        return self.label, self.width

    def matrix(self) -> np.ndarray:
        """The unitary."""
        half = self.values / 2
        if self.axis == "Z":
            return np.diag(np.exp(1j * np.stack([-half, half], axis=1).ravel()))
        matrix = np.diag(np.repeat(np.cos(half), 2).astype(complex))
        even = np.arange(0, len(matrix), 2)
        matrix[even + 1, even] = np.sin(half)
        matrix[even, even + 1] = -np.sin(half)
        return matrix

    def restricted(self, angles: np.ndarray) -> Multiplexer:
        """The same kind of gate for some of the angles."""
        return Multiplexer(self.axis, angles)

    def _inverted(self) -> Circuit:
        return Multiplexer(self.axis, -self.values)


def _are_equal(angles: np.ndarray) -> bool:
    """Whether the angles differ only by rounding, which is not worth a multiplexer."""
    low, high = float(angles.min()), float(angles.max())
    return high - low <= 8 * EPS * max(high, -low)


def phases_on(wires: Sequence[Wire], angles: np.ndarray) -> list[Step]:
    """Give basis state ``j`` of ``wires`` the phase ``angles[j]``, with no needless gate."""
    if _are_equal(angles):
        return [phase(float(angles[0]))] if angles[0] else []
    return [Diagonal(angles).on(*wires)]


def preparation(amplitudes: np.ndarray, label: str = "Prepare") -> Composite:
    """A circuit that takes ``|0>`` to the direction of ``amplitudes``, of length ``2**n``.

    It is one multiplexed rotation a wire (Möttönen et al., arXiv:quant-ph/0407010).
    """
    width = qubits_for(len(amplitudes))
    steps = phases_on(range(width), np.angle(amplitudes))
    norms = np.abs(amplitudes)
    for level in range(width, 0, -1):
        left, right = norms[0::2], norms[1::2]
        angles = 2 * np.arctan2(right, left)
        if _are_equal(angles):
            steps.insert(0, rotation("Y", float(angles[0]), level - 1))
        else:
            steps.insert(0, Multiplexer("Y", angles).on(*range(level)))
        norms = np.hypot(left, right)
    return Composite(label, width, steps)
