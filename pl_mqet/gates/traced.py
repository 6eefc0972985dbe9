"""Leaves of the circuit tree whose angles are traced, or have a leading axis that is a batch.

An operation keeps a constant tree, with a ``Slot`` for each such leaf, and holds the angles as its
data. PennyLane can then differentiate, shift or replace them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pennylane as qml
from scipy.linalg import hadamard

from pl_mqet.gates.catalyst_limits import refuse_catalyst_derivative
from pl_mqet.gates.circuit import Circuit, Composite, Step, Wire, fold
from pl_mqet.gates.lowering.multicontrol import gray_flips
from pl_mqet.gates.primitives import Dense, Gate, Multiplexer, Phase, Z, cnot
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import numeric_array, qubits_for
from pl_mqet.support.tracers import (
    as_double,
    is_complex,
    is_traced,
    library,
    scattered,
    times,
    unstack,
)

_SERIAL = itertools.count()
_WALSH_BITS = 6


class Traced(Circuit):
    """A leaf that ``leaf(kind, values)`` makes again. No check can simulate it."""

    kind: str
    values: Any
    work = math.inf
    holds_traced = True

    @cached_property
    def _serial(self) -> int:
        return next(_SERIAL)

    def _content(self) -> tuple[object, ...]:
        # A tracer has no content, and its id can be that of an earlier one.
        return (self._serial,)


class TracedGate(Traced, Gate):
    """A one-qubit rotation."""

    def __init__(self, name: str, angle: Any) -> None:
        super().__init__(name, angle)
        self.kind = name

    @property
    def values(self) -> Any:
        """The angle."""
        return self.angle[0]


class TracedPhase(TracedGate, Phase):
    """A global phase."""


class TracedMultiplexer(Traced, Composite):
    """Rotates the last wire by the angle that the other wires index."""

    def __init__(self, kind: str, angles: Any) -> None:
        self.kind = self.label = kind
        self.values, self.axis = angles, kind[1]
        self.width = qubits_for(angles.shape[-1]) + 1

    @cached_property
    def steps(self) -> tuple[Step, ...]:  # type: ignore[override]
        """Rotations and CNOTs along the Gray code. With the rotations off, the CNOTs cancel."""
        bits, steps = self.width - 1, []
        for index, control in enumerate(gray_flips(bits)):
            gate = _GrayRotation(self, index ^ index >> 1)
            steps += [gate.on(bits), cnot(control, bits).as_uncomputed()]
        return tuple(steps)

    @cached_property
    def walsh_angles(self) -> Sequence[Any]:
        """The angles of the rotations in ``steps``: the Walsh transform of its values."""
        walsh, batch = self.values, tuple(self.values.shape[:-1])
        # Several bits at once, since JAX takes far longer to compile an operation than to run it.
        for done in range(0, self.width - 1, _WALSH_BITS):
            size = 2 ** min(_WALSH_BITS, self.width - 1 - done)
            walsh = times(walsh.reshape((*batch, -1, size)), hadamard(size) / size)
            walsh = library(walsh).swapaxes(walsh, -1, -2).reshape((*batch, -1))
        return unstack(walsh)

    def _inverted(self) -> Circuit:
        return TracedMultiplexer(self.kind, -self.values)


class _GrayRotation(TracedGate):
    """Its angle is traced only on demand, since ``default.qubit`` applies a multiplexer whole."""

    def __init__(self, whole: TracedMultiplexer, place: int) -> None:
        self.kind = self.label = "R" + whole.axis
        self._whole, self._place = whole, place

    @property
    def angle(self) -> tuple[Any]:  # type: ignore[override]
        return (self._whole.walsh_angles[self._place],)

    def _inverted(self) -> Circuit:
        return TracedGate(self.label, -self.values)


class TracedMatrix(Traced):
    """A unitary that only backpropagation can differentiate, since it has no rotations."""

    kind = label = "Matrix"

    def __init__(self, matrix: Any) -> None:
        self.values, self.width = matrix, qubits_for(matrix.shape[-1])

    def _inverted(self) -> Circuit:
        xp = library(self.values)
        return TracedMatrix(xp.conj(xp.swapaxes(self.values, -1, -2)))


def leaf(kind: str, values: Any) -> Circuit:
    """A rotation ``"RY"``, a multiplexer ``"RY[s]"`` or a ``"Matrix"``; constant if it can be."""
    ndim = dimensions_of(kind)
    if ndim == 1 and values.shape[-1] == 1:
        return leaf(kind[:2], values[..., 0])
    if not is_traced(values):
        values = numeric_array(values, "An angle")  # A NumPy batch mixes with any framework.
    if is_traced(values) or values.ndim > ndim:
        if ndim == 0:
            return TracedPhase(kind, values) if kind == "GlobalPhase" else TracedGate(kind, values)
        return TracedMultiplexer(kind, values) if ndim == 1 else TracedMatrix(values)
    if ndim == 0:
        return Phase(kind, float(values)) if kind == "GlobalPhase" else Gate(kind, float(values))
    return Multiplexer(kind[1], values) if ndim == 1 else Dense(values)


def dimensions_of(kind: str) -> int:
    """The axes of the values of one leaf of this kind."""
    if kind == "Matrix":
        return 2
    return 1 if kind.endswith("[s]") else 0


class Slot(Circuit):
    """Stands for a traced leaf, whose values are entry ``place`` of an operation's data.

    With an ``index`` it is one rotation, by the angle at that position of the flattened entry.
    """

    work = math.inf
    holds_slots = True

    def __init__(self, kind: str, width: int, place: int, index: int | None = None) -> None:
        self.kind = self.label = kind
        self.width, self.place, self.index = width, place, index

    def _content(self) -> tuple[object, ...]:
        entry = self.kind, self.place
        return entry if self.index is None else (*entry, self.index)

    def stand_in(self) -> Circuit:
        """A leaf of its kind, with values that serve only to count its gates."""
        if self.kind == "Matrix":
            return Dense(np.eye(2**self.width))
        batch_of_one = (1, 2 ** (self.width - 1))[: 1 + dimensions_of(self.kind)]
        return leaf(self.kind, np.ones(batch_of_one))


def replace_leaves(
    circuit: Any, new: Callable[[Circuit], Circuit], *, everywhere: bool = False
) -> Any:
    """The tree with ``new(leaf)`` for each traced leaf and slot; or with ``everywhere``, each leaf.

    A part in which nothing changes stays the same object, so calls to it are still recognised.
    """

    def direct(node: Circuit) -> Circuit | None:
        if not (everywhere or node.holds_traced or node.holds_slots):
            return node
        is_leaf = isinstance(node, Traced) or not isinstance(node, Composite)
        return new(node) if is_leaf else None

    def rebuilt(node: Composite, parts: list[Circuit]) -> Circuit:
        if all(part is step.circuit for part, step in zip(parts, node.steps, strict=True)):
            return node
        steps = [
            step if part is step.circuit else step._replace(circuit=part)
            for part, step in zip(parts, node.steps, strict=True)
        ]
        return Composite(node.label, node.width, steps)

    return fold(circuit, direct, rebuilt)


def leaves_of(circuit: Circuit, kind: type = Traced) -> list[Any]:
    """Its distinct traced leaves, or its slots."""
    found: list[Circuit] = []

    def note(node: Circuit) -> Circuit:
        found.append(node)
        return node

    replace_leaves(circuit, note)
    return [node for node in found if isinstance(node, kind)]


def detach(circuit: Circuit, data: list[Any]) -> Any:
    """The tree with slots for its traced leaves, whose values are appended to ``data``."""

    def slot(node: Circuit) -> Circuit:
        if not isinstance(node, Traced):
            return node
        data.append(node.values)
        return Slot(node.kind, node.width, len(data) - 1)

    return replace_leaves(circuit, slot)


def bind(circuit: Circuit, data: Sequence[Any], *, for_pennylane: bool = False) -> Any:
    """The tree with its slots filled from ``data``; with no data, by stand-ins.

    With ``for_pennylane``, an angle that a slot indexes goes into a plain rotation just as it was
    given. PennyLane's gradient transforms find parameters by their type, and need the same gates
    whether or not those are being traced.
    """

    @cache
    def angles_of(place: int) -> Sequence[Any]:
        angles = data[place] if for_pennylane else as_double(data[place])
        # One operation for all the angles, which traces far faster than indexing each.
        return unstack(qml.math.reshape(angles, (-1,)))

    def filled(node: Circuit) -> Circuit:
        if not isinstance(node, Slot):
            return node
        if for_pennylane and node.index is not None:
            return Gate(node.kind, angles_of(node.place)[node.index] if data else 0.0)
        if not data:
            return node.stand_in()
        values = data[node.place] if node.index is None else angles_of(node.place)[node.index]
        return leaf(node.kind, values)

    return replace_leaves(circuit, filled)


def ndims_of(circuit: Circuit, count: int) -> list[int]:
    """For each of ``count`` entries of an operation's data, its axes when it is no batch.

    An entry that slots take single angles from counts as 0: its operation knows its axes.
    """
    ndims = [0] * count
    for slot in leaves_of(circuit, Slot):
        if slot.index is None:
            ndims[slot.place] = dimensions_of(slot.kind)
    return ndims


def require_constant(circuit: Circuit) -> None:
    """Refuse to simulate a circuit outside a QNode, where its gradient would be lost."""
    if circuit.holds_traced:
        raise InputError(
            "The operation holds trainable (traced) values or a batch, whose gradient would be "
            "lost here. Apply it in a QNode, use mq.overlap, or build it from constants."
        )


def with_values(circuit: Circuit, change: Callable[[Any, int], Any]) -> Any:
    """The tree with ``change(values, axes)`` in each traced leaf; a batch has more ``axes``."""

    def changed(node: Circuit) -> Circuit:
        if not isinstance(node, Traced):
            return node
        return leaf(node.kind, change(node.values, dimensions_of(node.kind)))

    return replace_leaves(circuit, changed)


def flag_steps(index: Sequence[Wire], flag: Wire, entries: Any, places: Any) -> list[Step]:
    """Steps whose block on ``flag`` is ``entries[j]`` where the index holds ``places[j]``, else 1.

    The angles are smooth for all entries smaller than 1, zero included. For real entries the
    steps are a reflection, which is its own inverse.
    """
    refuse_catalyst_derivative(entries, "coefficients or entries")
    xp = library(entries)

    def turn(kind: str, angles: Any) -> Step:
        return leaf(kind, scattered(angles, places, 2 ** len(index))).on(*index, flag)

    if not is_complex(entries):
        return [Z.on(flag), turn("RY[s]", 2 * xp.arccos(entries))]
    real, imaginary = xp.real(entries), xp.imag(entries)
    tilt = turn("RY[s]", xp.arccos(real / xp.sqrt(1 - imaginary**2)))
    return [tilt, turn("RZ[s]", -2 * xp.arcsin(imaginary)), tilt]


def traced_preparation(amplitudes: Any) -> Composite:
    """A circuit that prepares traced amplitudes. At singular angles the gradient is NaN."""
    refuse_catalyst_derivative(amplitudes, "amplitudes")
    xp, width = library(amplitudes), qubits_for(amplitudes.shape[-1])
    turns: list[Step] = []
    phases: list[Step] = []
    sizes, angles = amplitudes, None
    if is_complex(amplitudes):
        real, imaginary = xp.real(amplitudes), xp.imag(amplitudes)
        sizes, angles = xp.sqrt(real**2 + imaginary**2), xp.arctan2(imaginary, real)
    for level in range(width, 0, -1):
        left, right = sizes[..., 0::2], sizes[..., 1::2]
        turns.insert(0, leaf("RY[s]", 2 * xp.arctan2(right, left)).on(*range(level)))
        sizes = xp.sqrt(left**2 + right**2)
        if angles is not None:
            left, right = angles[..., 0::2], angles[..., 1::2]
            phases.append(leaf("RZ[s]", right - left).on(*range(level)))
            angles = (left + right) / 2
    if angles is not None:
        phases.append(leaf("GlobalPhase", angles[..., 0]).on())
    return Composite("Prepare", width, turns + phases)
