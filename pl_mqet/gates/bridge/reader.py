"""Read PennyLane operations into the circuit tree, avoiding their faulty decompositions.

An operation means its gates at the moment it is read. Its matrix is used only if it has no gates.
"""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Channel, Operation, Operator
from pennylane.ops import (
    Adjoint,
    ChangeOpBasis,
    CompositeOp,
    Conditional,
    Controlled,
    Exp,
    MidMeasure,
    Pow,
    Prod,
    SProd,
)

from pl_mqet.gates.arithmetic import RegisterAdder, add
from pl_mqet.gates.bridge.op_math import (
    is_pennylanes,
    matrix_of,
    operands_of,
    parts_of,
    whole_exponent,
)
from pl_mqet.gates.bridge.protocol import StepOperation
from pl_mqet.gates.circuit import (
    Step,
    conjugate,
    group,
    localise,
    oracle_calls_in,
    repeat,
    undo,
    wires_of,
)
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import (
    Dense,
    Gate,
    H,
    X,
    Y,
    Z,
    and_of,
    cnot,
    phase,
    phases_on,
    preparation,
)
from pl_mqet.gates.shown import BlackBox
from pl_mqet.gates.traced import traced_preparation
from pl_mqet.gates.unitary import unitary_of
from pl_mqet.support.cache import digest
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import MAX_DENSE_SIZE, require_within
from pl_mqet.support.numbers import EPS, finite_array, numeric_array
from pl_mqet.support.tracers import as_double, eagerly, is_traced, refuse_traced

_FIXED_GATES = {qml.Hadamard: H, qml.PauliX: X, qml.PauliY: Y, qml.PauliZ: Z}
_ROTATIONS = (qml.RX, qml.RY, qml.RZ)
_SCALABLE = (
    *(*_FIXED_GATES, *_ROTATIONS, qml.PhaseShift, qml.GlobalPhase, qml.S, qml.T, qml.SWAP),
    *(qml.MultiRZ, qml.PauliRot, qml.IsingXX, qml.IsingYY, qml.IsingZZ, qml.IsingXY),
)
_DIRECTIVES = (qml.Barrier, qml.Snapshot, qml.WireCut)
_NOT_GATES = (
    *(Channel, MidMeasure, Conditional, qml.QubitDensityMatrix),
    *(qml.allocation.Allocate, qml.allocation.Deallocate),
)
_MISHANDLED = (qml.StatePrep, qml.ControlledQubitUnitary, qml.GlobalPhase)
_SHOWN = (qml.BlockEncode, qml.PrepSelPrep, qml.QSVT)
_ARITHMETIC = (CompositeOp, Pow, SProd, Exp)
MATRIX_OBSERVABLES = (qml.Hermitian, qml.Projector, qml.SparseHamiltonian)
UNITARITY_TOLERANCE = 1e-6
_COMPARED_WIRES = 8
"""A user's operation on up to this many wires has its ``matrix`` compared with its gates."""


class NotUnitaryError(InputError):
    """An operator that was read as a circuit is not unitary."""


def read_constant_steps(ops: Iterable[Operator], name: str) -> list[Step]:
    """The steps of ``ops``, none of which may hold a trainable value or a batch."""
    steps = []
    for op in ops:
        refuse_traced(op.data, name)
        if op.batch_size is not None:
            raise InputError(f"{name} holds a batch of {op.batch_size} {op.name} gates. Pass one.")
        with eagerly():
            steps += _Reader(name, constant=True).read(op)
    return steps


def read_steps(op: Operator) -> list[Step]:
    """The steps of ``op``, in which trainable angles stay trainable."""
    return _Reader(op.name, constant=False).read(op)


def read_operator_matrix(op: Operator, name: str) -> np.ndarray:
    """The matrix on ``op.wires`` of any constant operator, unitary or not."""
    with qml.QueuingManager.stop_recording(), eagerly():
        return _Reader(name, constant=True).matrix(op)


def is_gate(op: Operator) -> bool:
    """Tell a unitary from a channel, a measurement or a directive."""
    return not isinstance(op, _NOT_GATES + _DIRECTIVES)


def _is_mishandled(op: Operator) -> bool:
    """Whether some device gets the operation wrong, or fails on it, when left to expand it."""
    if isinstance(op, qml.QubitUnitary):
        return type(op) is not qml.QubitUnitary  # known by no name, it would be decomposed
    return isinstance(op, _MISHANDLED + _ARITHMETIC + _SHOWN)


def _is_variable(op: Operator) -> bool:
    """Whether a gradient may be asked of it, now or when a transform traces it again."""
    if is_traced(op.data) or op.batch_size is not None:
        return True
    has_angles = op.has_decomposition and not isinstance(op, qml.QubitUnitary | qml.BlockEncode)
    return has_angles and any(
        qml.math.requires_grad(value) or qml.math.get_interface(value) == "jax" for value in op.data
    )


def snapshot_of(op: Operator) -> Operator:
    """A copy that later changes to the user's arrays cannot reach."""
    try:
        # PennyLane's deep copy shares the parameters, unless it finds them copied already.
        arrays = [value for value in op.data if isinstance(value, np.ndarray)]
        snapshot = copy.deepcopy(op, {id(value): value.copy() for value in arrays})
        if "data" in vars(snapshot):
            snapshot.data = tuple(v if is_traced(v) else copy.deepcopy(v) for v in op.data)
    except Exception:
        return copy.copy(op)
    return snapshot


def reads_as(op: Operator, step: Step) -> bool:
    """Whether a device that is handed the user's ``op`` would apply exactly ``step``."""
    base = op.base if isinstance(op, Adjoint) else op
    if hasattr(qml, base.name):
        return False  # a device would take it for PennyLane's gate of that name
    if is_traced(op.data):
        return False
    try:
        (again,) = _Reader(op.name, constant=True).read(base)
        again = again.adjoint() if base is not op else again
        if again[:2] != step[:2]:
            return False
        shortcuts = [op] if base.has_matrix else []
        if base is not op and base.has_adjoint:
            shortcuts.append(base.adjoint())
        if not shortcuts:
            return True
        if len(step.wires) > _COMPARED_WIRES:
            return False
        wanted = unitary_of([step], step.wires)
        matrices = (qml.matrix(shortcut, wire_order=step.wires) for shortcut in shortcuts)
        return all(np.allclose(matrix, wanted, rtol=0, atol=1e-12) for matrix in matrices)
    except Exception:
        return False  # whatever fails here would fail on the device too


class _Reader:
    """Reads one operation, noting whether it holds anything that some device gets wrong."""

    def __init__(self, name: str, constant: bool) -> None:
        self.name = name
        self.constant = constant
        self.portable = True

    def matrix(self, op: Operator) -> np.ndarray:
        return matrix_of(op, op.wires, self._leaf_matrix, self.name)

    def _leaf_matrix(self, op: Operator) -> np.ndarray | None:
        if isinstance(op, Pow) and whole_exponent(op) is None and op.has_decomposition:
            gates = Prod(qml.Identity(op.wires), *op.decomposition()[::-1])
            return matrix_of(gates, op.wires, self._leaf_matrix, self.name)
        if operands_of(op) and isinstance(op, (*_ARITHMETIC, Adjoint, Controlled)):
            return None
        only_matrix = not (isinstance(op, Operation) or op.has_decomposition)
        if isinstance(op, MATRIX_OBSERVABLES) or (only_matrix and op.has_matrix):
            return self._own_matrix(op)
        steps = _Reader(self.name, constant=True).read(op)
        are_known = all(step.circuit.has_known_gates for step in steps)
        if not are_known or not set(wires_of(steps)) <= set(op.wires):
            raise InputError(
                f"{self.name} needs the matrix of {op.name}, which has no known gates on its own "
                "wires. Give it a decomposition."
            )
        return unitary_of(steps, op.wires)

    def read(self, op: Operator) -> list[Step]:
        with qml.QueuingManager.stop_recording():
            return self._read(op)

    def _read(self, op: Operator) -> list[Step]:
        kind, wires = type(op), tuple(op.wires)
        self.portable &= not _is_mishandled(op)
        if isinstance(op, StepOperation):
            if self.constant:
                refuse_traced(op.data, self.name)
            _note_oracle_calls(op)
            return [op._step]
        if isinstance(op, (qml.Identity, *_DIRECTIVES)):
            return []
        if isinstance(op, _NOT_GATES):
            raise InputError(f"{self.name} must be a unitary circuit, but it holds {op.name}.")
        if kind in _FIXED_GATES:
            return [_FIXED_GATES[kind].on(*wires)]
        if kind in _ROTATIONS:
            return [Gate(op.name, self._angle(op)).on(*wires)]
        if kind is qml.GlobalPhase:
            return [phase(-self._angle(op))]
        if kind is qml.PhaseShift:
            return [phase(self._angle(op)).when([(wires[0], True)])]
        if kind is qml.TemporaryAND:
            values = map(bool, op.hyperparameters["control_values"])
            return and_of(tuple(zip(wires[:2], values, strict=True)), wires[2])
        if kind is qml.Adder and op.hyperparameters["mod"] == 2 ** len(
            register := op.hyperparameters["x_wires"]
        ):
            return add(int(op.hyperparameters["k"]), tuple(register))
        if kind is qml.SemiAdder and op.hyperparameters["work_wires"]:
            x, y, work = (op.hyperparameters[f"{name}_wires"].labels for name in ("x", "y", "work"))
            x = x[-len(y) :]
            return [RegisterAdder(len(x), len(y)).on(*x, *y, *work[: len(y) - 1])]
        if kind is qml.SWAP:
            return conjugate([cnot(*wires)], [cnot(*wires[::-1])])
        if isinstance(op, Adjoint):
            if type(op.base) is qml.TemporaryAND:
                return undo(self._read(op.base))  # not grouped, so that it is seen to end an AND
            return [_as_one(self._read(op.base)).adjoint()]
        if isinstance(op, Controlled):
            controls = zip(op.control_wires, map(bool, op.control_values), strict=True)
            return [_as_one(self._read(op.base)).when(controls)]
        if isinstance(op, _ARITHMETIC):
            return self._read_arithmetic(op)
        hidden = is_pennylanes(op) and not isinstance(op, _SHOWN)
        return self._read_inside(op) if hidden else [self._read_black_box(op)]

    def _read_arithmetic(self, op: Operator) -> list[Step]:
        try:
            steps = self._read_by_parts(op)
        except NotUnitaryError:
            # The whole may be unitary although a part is not, as in 0.5 * (2 * X).
            if len(op.wires) > _COMPARED_WIRES or is_traced(op.data):
                raise
            steps = None
        if steps is None and (is_traced(op.data) or op.batch_size is not None):
            raise self._trainable_matrix(op)
        return [self._dense(op, self.matrix)] if steps is None else steps

    def _read_by_parts(self, op: Operator) -> list[Step] | None:
        if isinstance(op, ChangeOpBasis):
            uncompute, target, compute = (_as_one(self._read(part)) for part in op.operands)
            if uncompute == compute.adjoint() or qml.equal(
                op.operands[0], qml.adjoint(op.operands[2]), rtol=0, atol=0
            ):
                return [group("U", conjugate([compute], [target]))]
            return [compute, target, uncompute]
        if isinstance(op, Prod):
            return [step for factor in op.operands[::-1] for step in self._read(factor)]
        if isinstance(op, SProd) and not is_traced(op.scalar) and op.batch_size is None:
            scalar = complex(finite_array(op.scalar, f"A coefficient of {self.name}"))
            if abs(abs(scalar) - 1) > 4 * EPS:
                return None
            return [*self._read(op.base), *phases_on([], np.angle([scalar]))]
        if isinstance(op, Pow) and (count := whole_exponent(op)) is not None:
            # A power of one of PennyLane's gates is often one gate.
            gate = op.base.base if isinstance(op.base, Controlled) else op.base
            if not (type(gate) in _SCALABLE and op.has_decomposition and abs(count) > 1):
                return repeat(_as_one(self._read(op.base)), count) if count else []
        elif isinstance(op, Exp):
            # Its decomposition trusts the base's `pauli_rep`.
            if any(isinstance(part, ChangeOpBasis) for part in parts_of(op)):
                return None
        elif not isinstance(op, Pow):
            return None
        if not op.has_decomposition:
            return None
        return [step for part in op.decomposition() for step in self._read(part)]

    def _angle(self, op: Operator) -> Any:
        if not self.constant:
            return op.data[0]
        angle = numeric_array(op.data[0], self.name)
        self._require_unitary(op, float(abs(angle.imag)) if np.isfinite(angle) else np.inf)
        return float(angle.real)

    def _read_black_box(self, op: Operator) -> Step:
        outside = Opaque(snapshot_of(op))
        if not (op.has_decomposition or op.has_matrix or op.has_sparse_matrix):
            return outside.on(*op.wires)
        inside = _Reader(self.name, self.constant)
        steps = inside._read_inside(op)
        wires = tuple(dict.fromkeys([*op.wires, *wires_of(steps)]))
        portable = inside.portable and op.has_decomposition and not _is_mishandled(op)
        self.portable &= portable and not op.has_matrix and not hasattr(qml, op.name)
        verify = reads_as if portable else None
        return BlackBox(outside, len(wires), localise(steps, wires), verify).on(*wires)

    def _read_inside(self, op: Operator) -> list[Step]:
        if not self.constant and _is_variable(op):
            if isinstance(op, qml.StatePrep) and (is_traced(op.data) or op.batch_size):
                return [traced_preparation(as_double(op.data[0])).on(*op.wires)]
            if isinstance(op, qml.QubitUnitary | qml.BlockEncode) or not op.has_decomposition:
                raise self._trainable_matrix(op)
        elif isinstance(op, qml.StatePrep):
            amplitudes = numeric_array(op.data[0], self.name).ravel()
            self._require_unitary(op, abs(np.linalg.norm(amplitudes) - 1))
            return [preparation(amplitudes.astype(complex)).on(*op.wires)]
        elif isinstance(op, qml.DiagonalQubitUnitary):
            entries = numeric_array(op.data[0], self.name)
            self._require_unitary(op, np.abs(np.abs(entries) - 1).max())
            return phases_on(op.wires, np.angle(entries.astype(complex)))
        by_matrix = isinstance(op, (qml.QubitUnitary, qml.BlockEncode, *MATRIX_OBSERVABLES))
        if op.has_decomposition and not by_matrix:
            return [step for part in op.decomposition() for step in self._read(part)]
        if not (op.has_matrix or op.has_sparse_matrix):
            return [Opaque(snapshot_of(op)).on(*op.wires)]
        return [self._dense(op, self._own_matrix)]

    @staticmethod
    def _trainable_matrix(op: Operator) -> InputError:
        return InputError(
            f"{op.name} holds a trainable or batched matrix, which cannot be lowered exactly "
            "with its gradient. Write it as rotations, or pass one constant matrix."
        )

    def _own_matrix(self, op: Operator) -> np.ndarray:
        matrix = op.matrix() if op.has_matrix else op.sparse_matrix()
        return numeric_array(matrix, self.name).astype(complex)

    def _dense(self, op: Operator, matrix_from: Callable[[Operator], np.ndarray]) -> Step:
        what, remedy = f"The matrix size of {op.name}", "Give it as smaller gates."
        require_within(2 ** len(op.wires), 2 * MAX_DENSE_SIZE, what, remedy)
        matrix = matrix_from(op).astype(complex)
        self._require_unitary(op, np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max())
        if not op.wires:
            return phase(float(np.angle(matrix.item())))
        return Dense(matrix, "U" if operands_of(op) else op.label().split("\n")[0]).on(*op.wires)

    def _require_unitary(self, op: Operator, defect: float) -> None:
        if not defect <= UNITARITY_TOLERANCE:
            raise NotUnitaryError(
                f"{self.name} must be a unitary circuit, but its {op.name} is not unitary or not "
                f"finite (defect {defect:.2g}). Encode a matrix or an observable by itself, "
                "with BlockEncoding.from_matrix or BlockEncoding.from_operator."
            )


def _note_oracle_calls(op: Any) -> None:
    """Leave a block-encoding's calls on its circuit, which is all that outlives the reading."""
    encoded = op._spec
    if hasattr(encoded, "oracle_calls") and not encoded.circuit.oracle_calls:
        calls = encoded.oracle_calls or oracle_calls_in(encoded.circuit)
        if not calls:
            operator = encoded.source or encoded.circuit
            calls = ((digest(operator.fingerprint, op.system_wires.labels), 1),)
        encoded.circuit.oracle_calls = calls


def _as_one(steps: list[Step]) -> Step:
    return steps[0] if len(steps) == 1 else group("U", steps)
