"""Differentiable measurements, conditioned on the ancillas being zero."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pennylane as qml
from pennylane.measurements import ExpectationMP, ProbabilityMP
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires, WiresLike

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.support.errors import InputError


@qml.transform
def postselect(
    tape: QuantumScript, wires: WiresLike | None = None
) -> tuple[Sequence[QuantumScript], Callable[..., Any]]:
    """Condition a circuit's ``qml.expval`` and ``qml.probs`` on its ancillas being zero.

    ``<O>`` becomes ``<Π O> / <Π>``, a ratio of two ordinary measurements, so every interface and
    differentiation method applies. For an encoding of (alpha, ancillas, epsilon), that is the
    value in the normalised state ``A @ state``: alpha cancels. It is NaN if ``<Π>`` is zero.

    Args:
        tape: A QNode, a quantum function or a tape.
        wires: The wires to post-select; by default the ancillas of every ``BlockEncoding``.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> @mq.postselect
        ... @qml.qnode(qml.device("default.qubit"))
        ... def circuit():
        ...     qml.Hadamard(0)
        ...     mq.BlockEncoding.from_diagonal([1, 2])
        ...     return qml.expval(qml.Z(0))
        >>> round(float(circuit()), 6)
        -0.6
    """
    flags = _ancillas(tape) if wires is None else Wires(wires)
    if not flags:
        return [tape], lambda results: results[0]
    with qml.QueuingManager.stop_recording():
        zero = [qml.Projector([0], wire) for wire in flags]
        measurements = [_joint(measurement, flags, zero) for measurement in tape.measurements]
        measurements.append(qml.expval(qml.prod(*zero)))

    def divide(results: Sequence[Any]) -> Any:
        if tape.shots.has_partitioned_shots:
            return tuple(conditioned(result) for result in results[0])
        return conditioned(results[0])

    def conditioned(result: Sequence[Any]) -> Any:
        *joint, success = result
        values = [
            value / success
            if isinstance(measurement, ExpectationMP)
            else value[..., : 2 ** len(measurement.wires)] / qml.math.expand_dims(success, -1)
            for measurement, value in zip(tape.measurements, joint, strict=True)
        ]
        return values[0] if len(values) == 1 else tuple(values)

    return [tape.copy(measurements=measurements)], divide


def _encodings(op: Operator) -> Iterator[BlockEncoding]:
    if isinstance(op, BlockEncoding):
        yield op
    elif isinstance(op, qml.ops.SymbolicOp):
        yield from _encodings(op.base)
    elif isinstance(op, qml.ops.CompositeOp):
        for operand in op.operands:
            yield from _encodings(operand)


def _ancillas(tape: QuantumScript) -> Wires:
    encodings = [encoding for op in tape.operations for encoding in _encodings(op)]
    if not encodings:
        raise InputError(
            "The circuit holds no BlockEncoding to take ancillas from. Pass wires=, or apply "
            "postselect before any transform that decomposes."
        )
    ancillas = [wire for encoding in encodings for wire in encoding.ancilla_wires]
    if len(set(ancillas)) < len(ancillas):
        raise InputError(
            "Two block-encodings in the circuit share ancilla wires, so post-selecting at the end "
            "would not give their product. Give each its own ancilla_wires, combine them with "
            "product(), or pass wires= if the sharing is meant."
        )
    return Wires(ancillas)


def _joint(measurement: Any, flags: Wires, zero: Sequence[Operator]) -> Any:
    if not measurement.wires or set(measurement.wires) & set(flags):
        raise InputError(f"{measurement} must name its wires, and none that are post-selected.")
    if isinstance(measurement, ExpectationMP) and measurement.obs is not None:
        return qml.expval(qml.prod(*zero, measurement.obs))
    if isinstance(measurement, ProbabilityMP) and measurement.obs is None:
        return qml.probs(wires=flags + measurement.wires)
    raise InputError(f"postselect takes qml.expval and qml.probs(wires=...), not {measurement}.")
