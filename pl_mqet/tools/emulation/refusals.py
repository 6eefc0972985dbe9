"""Refuse a circuit whose result the blocks of its encodings do not decide.

A block tells what an encoding does when its ancillas start at zero and are post-selected on zero.
So nothing else may use those ancillas. A walk alone may be repeated, since its block decides that.
"""

from collections.abc import Sequence

from pennylane.measurements import MeasurementProcess, SampleMeasurement
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import InputError
from pl_mqet.templates.energy import EnergyEstimation
from pl_mqet.tools.ancilla_search import estimations_in
from pl_mqet.tools.emulation.uses import Part, Use

_USE_GATES = "or use a device that runs gates."


def require_postselected(uses: Sequence[Use], flags: Wires) -> None:
    """Every ancilla must be among the post-selected ``flags``."""
    for use in uses:
        if missing := [wire for wire in use.encoding.ancilla_wires if wire not in flags]:
            raise InputError(
                f"The emulator holds only the branch in which {use.encoding.name} succeeds, but "
                f"its ancillas {missing!s:.200} are not post-selected. Put @mq.postselect above "
                f"@qml.qnode, {_USE_GATES}"
            )


def require_unmeasured(measurements: Sequence[MeasurementProcess], hidden: set[Wire]) -> None:
    """No measurement may name one of the ``hidden`` wires, which the emulator does not hold."""
    for measurement in measurements:
        if hidden & set(measurement.wires):
            raise InputError(
                f"{measurement!s:.200} measures an ancilla, which the emulator does not hold. "
                f"Measure other wires, {_USE_GATES}"
            )


def require_untouched(parts: Sequence[Part], ancillas: set[Wire]) -> None:
    """No gate, and no encoding's system or control, may lie on an ancilla."""
    for part in parts:
        if touched := [wire for wire in _held_wires(part) if wire in ancillas]:
            name = part.encoding.name if isinstance(part, Use) else part.name
            raise InputError(
                f"{name} acts on the ancillas {touched!s:.200} of a block-encoding, which the "
                "emulator does not hold. For amplitude amplification use mq.amplify, and for "
                f"signal processing a transform; {_USE_GATES}"
            )


def require_fresh_ancillas(parts: Sequence[Part]) -> None:
    """Encodings may share ancillas only in different branches, or as steps of one walk."""
    earlier: list[tuple[Use, set[Wire]]] = []  # each with the wires that have been acted on since
    for part in parts:
        if isinstance(part, Use) and part.encoding.ancilla_wires:
            if abs(part.power) > 1 and not part.encoding._spec.is_walk:
                raise _repeat_error(part)
            for use, moved in earlier:
                if not _may_follow(use, part, moved):
                    raise _repeat_error(part)
            earlier = [pair for pair in earlier if not _continues_walk(pair[0], part)]
        acted = part.encoding.system_wires if isinstance(part, Use) else part.wires
        for _, moved in earlier:
            moved.update(acted)
        if isinstance(part, Use):
            earlier.append((part, set()))


def require_lone_estimation(ops: Sequence[Operator]) -> EnergyEstimation:
    """The one estimation of an energy. Its clock and ancillas must be fresh, and its wires left."""
    estimation, *others = estimations_in(ops)
    place = next((place for place, op in enumerate(ops) if op is estimation), None)
    if others or place is None:
        raise InputError(
            "The emulator knows only the readings of an EnergyEstimation, and not the state that "
            f"it leaves. Apply one, with no control, power or adjoint, {_USE_GATES}"
        )
    for other, op in enumerate(ops):
        is_before = other < place
        closed = (
            estimation.clock_wires + estimation.ancilla_wires if is_before else estimation.wires
        )
        if other != place and (touched := [wire for wire in op.wires if wire in closed]):
            raise InputError(
                f"{op.name} acts on the wires {touched!s:.200} of an EnergyEstimation. The "
                "emulator knows only its readings, from a clock and ancillas that start in zero. "
                f"Prepare the system before it, and only measure after it, {_USE_GATES}"
            )
    return estimation


def require_only_readings(
    measurements: Sequence[MeasurementProcess], estimation: EnergyEstimation
) -> None:
    """Measurements must be of bits, and of none of the estimation's but its clock's."""
    hidden = {*estimation.ancilla_wires, *estimation.system_wires}
    for measurement in measurements:
        is_of_bits = isinstance(measurement, SampleMeasurement) and _is_diagonal(measurement.obs)
        if not (is_of_bits and measurement.wires) or hidden & set(measurement.wires):
            raise InputError(
                "The emulator knows only the readings of an EnergyEstimation, which do not decide "
                f"{measurement!s:.200}. Take probs, sample or counts of its clock_wires, "
                + _USE_GATES
            )


def _is_diagonal(observable: Operator | None) -> bool:
    if observable is None:
        return True
    return observable.has_diagonalizing_gates and not observable.diagonalizing_gates()


def _may_follow(first: Use, second: Use, moved: set[Wire]) -> bool:
    if not set(first.encoding.ancilla_wires) & set(second.encoding.ancilla_wires):
        return True
    if _continues_walk(first, second):
        return not moved & set(first.encoding.system_wires)
    if first.encoding._spec.is_walk or second.encoding._spec.is_walk:
        return False
    opposite = {(wire, not value) for wire, value in first.controls if wire not in moved}
    return bool(opposite & set(second.controls))


def _continues_walk(first: Use, second: Use) -> bool:
    return first.encoding._spec.is_walk and second.is_of(first.encoding)


def _repeat_error(use: Use) -> InputError:
    return InputError(
        f"{use.encoding.name} acts on ancillas that an encoding has already used. What leaks from "
        "one block can then come back through the next, and the emulator knows only the blocks. "
        "Give each its own ancilla_wires, join them with mq.product, repeat an mq.walk with no "
        f"gate on its system in between, {_USE_GATES}"
    )


def _held_wires(part: Use | Operator) -> Sequence[Wire]:
    return part.held_wires if isinstance(part, Use) else part.wires
