"""Follow a circuit's encodings, to find which rows of its final state are padding."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Controlled, Pow, Prod
from pennylane.wires import Wires

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.encodings.padding import Extent, Padding, unpadded_indices
from pl_mqet.gates.bridge.op_math import is_pennylanes, whole_exponent
from pl_mqet.gates.bridge.protocol import StepOperation
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import warn
from pl_mqet.support.tracers import is_traced
from pl_mqet.tools.ancilla_search import encodings_in
from pl_mqet.tools.states import warn_if_amplified


class Register(NamedTuple):
    """The wires of a padded matrix, on which only the first ``rows`` values are its result."""

    wires: tuple[Wire, ...]
    rows: int
    clean: bool
    """Whether the ideal circuit is known to leave nothing on the other values."""


def padding_on(wires: Sequence[Wire], registers: Sequence[Register]) -> Padding:
    """The registers as a ``Padding``, which names their wires by position among ``wires``."""
    order = list(wires)
    return tuple(Extent(tuple(map(order.index, held)), rows, rows) for held, rows, _ in registers)


def kept_rows(wires: Sequence[Wire], registers: Sequence[Register]) -> np.ndarray:
    """For each basis state of ``wires``, 1 if it belongs to the result and else 0."""
    kept = np.zeros(2 ** len(wires))
    kept[unpadded_indices(len(wires), padding_on(wires, registers))] = 1
    return kept


def final_registers(ops: Sequence[Operator], flags: Wires) -> list[Register]:
    """The registers whose padded rows ``postselect`` must drop at the end of a circuit.

    Only encodings whose ancillas are among the post-selected ``flags`` count. If a later gate mixes
    a register's rows, they can no longer be told apart, which gives a warning.
    """
    registers: list[Register] = []
    acted: dict[Wire, list[Operator]] = {}
    for op in _in_order(ops):
        written = []
        if (found := _shapes(op, flags)) is not None:
            for wires, rows, columns in found:
                before = next((r for r in registers if r.wires == wires), None)
                if before is None:
                    clean = _starts_within(wires, columns, acted)
                else:
                    clean = before.clean and before.rows <= columns
                    # Two matrices in a row keep to their own rows, if their shapes match.
                    if before.rows == columns or clean:
                        registers.remove(before)
                written.append(Register(wires, rows, clean))
        else:
            for inner in encodings_in(op):
                for wires, rows, columns in _shapes(inner, flags) or ():
                    if not _starts_within(wires, min(rows, columns), acted):
                        _warn_of_lost_rows(wires, op)
        if isinstance(op, BlockEncoding) and any(wire in acted for wire in op.system_wires):
            warn_if_amplified(op)
        for register in [r for r in registers if set(r.wires) & set(op.wires)]:
            registers.remove(register)
            if not register.clean:
                _warn_of_lost_rows(register.wires, op)
        registers += written
        for wire in op.wires:
            acted.setdefault(wire, []).append(op)
    return [r for r in registers if r.rows < 2 ** len(r.wires) and not set(r.wires) & set(flags)]


def _warn_of_lost_rows(wires: Sequence[Wire], op: Operator) -> None:
    warn(
        f"{op.name} acts on the wires {list(wires)} of a padded matrix, so postselect cannot drop "
        "its padded rows. The result is right only if the state has no weight on them. Prepare "
        "such a state by qml.StatePrep, or make the later gates part of the observable."
    )


def _in_order(ops: Sequence[Operator]) -> Iterator[Operator]:
    """The gates that can move weight between rows, with products and users' circuits opened."""
    for op in ops:
        if isinstance(op, qml.Identity | qml.Barrier | qml.Snapshot | qml.GlobalPhase):
            continue
        is_users = not is_pennylanes(op) and not isinstance(op, StepOperation)
        if isinstance(op, Prod):
            yield from _in_order(op.operands[::-1])
        elif is_users and encodings_in(op) and op.has_decomposition:
            yield from _in_order(op.decomposition())
        else:
            yield op


def _shapes(op: Operator, flags: Wires) -> list[tuple[tuple[Wire, ...], int, int]] | None:
    """The wires, rows and columns of each padded matrix; ``None`` if ``op`` is no encoding."""
    if isinstance(op, BlockEncoding):
        if not set(op.ancilla_wires) <= set(flags):
            return None
        system = op.system_wires
        return [
            (tuple(system[k] for k in e.positions), e.rows, e.columns) for e in op._spec.padding
        ]
    is_power = isinstance(op, Pow) and (whole_exponent(op) or 0) > 0
    if isinstance(op, StepOperation) or not (is_power or isinstance(op, Adjoint | Controlled)):
        return None
    shapes = _shapes(op.base, flags)
    if shapes is None or is_power:
        return shapes
    if isinstance(op, Adjoint):
        return [(wires, columns, rows) for wires, rows, columns in shapes]
    # Where the control is off, the state stays on the columns.
    return [(wires, max(rows, columns), columns) for wires, rows, columns in shapes]


def _starts_within(wires: Sequence[Wire], size: int, acted: dict[Wire, list[Operator]]) -> bool:
    """Whether the gates so far plainly leave ``wires`` on their first ``size`` values."""
    ops = {id(op): op for wire in wires for op in acted.get(wire, ())}
    if not ops or size == 2 ** len(wires):
        return True
    load: Any = next(iter(ops.values()))
    if len(ops) > 1 or not isinstance(load, qml.StatePrep | qml.BasisState):
        return False
    if is_traced(load.data) or qml.math.requires_grad(load.data[0]):
        return False
    if isinstance(load, qml.BasisState):
        bits = dict(zip(load.wires, np.ravel(qml.math.unwrap(load.data[0])), strict=True))
        return int("".join(str(int(bits.get(wire, 0))) for wire in wires), 2) < size
    if load.is_sparse:
        return False
    order = Wires.all_wires([load.wires, Wires(wires)])
    vectors = np.reshape(qml.math.unwrap(load.state_vector(order)), (-1, 2 ** len(order)))
    return not (vectors * (1 - kept_rows(order, [Register(tuple(wires), size, False)]))).any()
