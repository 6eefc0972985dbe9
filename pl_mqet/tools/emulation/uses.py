"""Open a circuit until each encoding stands alone, with its controls and its power."""

from collections.abc import Sequence
from operator import is_
from typing import NamedTuple, TypeAlias

import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Controlled, Pow

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.gates.bridge.op_math import whole_exponent
from pl_mqet.gates.circuit import Controls, Wire
from pl_mqet.support.errors import InputError
from pl_mqet.tools.ancilla_search import encodings_in


class Use(NamedTuple):
    """An encoding that is applied ``power`` times under ``controls``; if negative, its adjoint."""

    encoding: BlockEncoding
    power: int = 1
    controls: Controls = ()

    @property
    def held_wires(self) -> tuple[Wire, ...]:
        """The controls and then the system: its wires that the emulator holds."""
        return (*(wire for wire, _ in self.controls), *self.encoding.system_wires)

    def is_of(self, encoding: BlockEncoding) -> bool:
        """Whether it applies that very encoding, or a copy of it."""
        used = self.encoding
        same_data = all(map(is_, used.data, encoding.data))
        return used.wires == encoding.wires and used._spec == encoding._spec and same_data


Part: TypeAlias = Use | Operator


def opened(ops: Sequence[Operator]) -> list[Part]:
    """The uses of encodings, and the ordinary gates between them, in order."""
    return [part for op in ops for part in _opened(op)]


def _opened(op: Operator) -> list[Part]:
    if isinstance(op, BlockEncoding):
        return [Use(op)]
    if not (encodings := encodings_in(op)):
        return [op]
    if isinstance(op, Adjoint):
        return _undone(_opened(op.base))
    if isinstance(op, Controlled):
        controls = tuple(zip(op.control_wires, map(bool, op.control_values), strict=True))
        return [_under(controls, part) for part in _opened(op.base)]
    if isinstance(op, Pow) and (power := whole_exponent(op)) is not None:
        return _repeated(_opened(op.base), power)
    if not any(encoding.ancilla_wires for encoding in encodings):
        return [op]  # It is a gate like any other.
    if isinstance(op, Pow) or not op.has_decomposition:
        raise InputError(
            f"{op.name} is a function of a block-encoding's whole unitary, of which the emulator "
            "knows only the block. Use a device that runs gates."
        )
    return opened(op.decomposition())


def _undone(parts: Sequence[Part]) -> list[Part]:
    return [
        part._replace(power=-part.power) if isinstance(part, Use) else qml.adjoint(part)
        for part in reversed(parts)
    ]


def _under(controls: Controls, part: Part) -> Part:
    if isinstance(part, Use):
        return part._replace(controls=(*controls, *part.controls))
    wires, values = zip(*controls, strict=True)
    return qml.ctrl(part, wires, values)


def _repeated(parts: list[Part], power: int) -> list[Part]:
    if power and len(parts) == 1 and isinstance(parts[0], Use):
        return [parts[0]._replace(power=parts[0].power * power)]
    return (parts if power > 0 else _undone(parts)) * abs(power)
