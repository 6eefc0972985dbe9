"""``EnergyEstimation``: phase estimation of a Hermitian operator, to a given precision."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from pl_mqet.circuits.clock import Clock, estimation_circuit
from pl_mqet.encodings.block_encoding import AncillaWires, BlockEncoding
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.encodings.reading.wiring import ancilla_labels, read_wires
from pl_mqet.gates.bridge.operations import CompilableOperation, outline, queued_operation
from pl_mqet.gates.circuit import Composite, OracleCalls, Step, Wire, count_calls
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.support.errors import InputError, ToleranceError, warn
from pl_mqet.support.limits import require_within
from pl_mqet.support.numbers import EPS, read_tolerance

MAX_LISTED_CLOCK_WIRES = 26
"""Wires of a clock whose ``energies`` are written out."""


@dataclass(frozen=True)
class Estimation:
    """All that an ``EnergyEstimation`` holds but its wire labels.

    Attributes:
        circuit: The whole circuit, on the clock, the ancillas and the system.
        clock: Its clock.
        call: The encoding of the centred operator, with the ``queries`` of the whole circuit.
        centre: The energy in the middle of the range.
        radius: Half the width of the range; 0 for a multiple of the identity.
    """

    circuit: Composite
    clock: Clock
    call: Encoded
    centre: float
    radius: float

    @property
    def oracle_calls(self) -> OracleCalls:
        """The calls to each innermost operator, which a circuit that wraps this one inherits."""
        return self.call.oracle_calls

    def energies_of(self, readings: Any) -> np.ndarray:
        """The energy that each reading of the clock stands for."""
        return self.centre + self.radius * self.clock.cosines(readings)


class EnergyEstimation(CompilableOperation):
    r"""Measure the energy of the system's state into a clock, by phase estimation.

    Prepare a state on the system wires, apply this, and measure ``clock_wires``. Reading ``k``
    stands for the energy ``energies[k]``. Each level is read with its probability in the state,
    with a root-mean-square error of at most ``precision``. The clock and the ancillas must start in
    zero. Nothing is post-selected, so this is a plain operation, and no ``BlockEncoding``.

    It makes :math:`\pi \alpha / (2 \cdot \text{precision})` calls, to the nearest whole number and
    at least one, whether or not the encoding is self-inverse. Only one of them is controlled.

    (alpha, ancillas, epsilon): those of the encoding, which is centred as in a transform. Its
    epsilon is a bias of the energies, on top of ``precision``.

    Args:
        operator: A ``BlockEncoding``, or any constant Hermitian operator that a transform accepts.
        system_wires: By default the operator's wires in their order, or ``range(n)`` for a matrix.
        precision: The error of one reading, in the operator's units.
        clock_wires: A label prefix, a first integer, or a list to take them from.
        ancilla_wires: Likewise.
        check: Whether to check that the operator is Hermitian.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> op = mq.EnergyEstimation(3 * qml.X(0) + 4 * qml.Z(0), precision=0.1)
        >>> @qml.qnode(qml.device("lightning.qubit", wires=op.wires))
        ... def readings():
        ...     qml.apply(op)
        ...     return qml.probs(op.clock_wires)
        >>> op.queries, round(float(readings()[abs(op.energies + 5) < 1].sum()), 3)
        ((110,), 0.1)
    """

    num_params = 0

    def __init__(
        self,
        operator: Any,
        system_wires: WiresLike | None = None,
        *,
        precision: float,
        clock_wires: AncillaWires = None,
        ancilla_wires: AncillaWires = None,
        check: bool = True,
    ) -> None:
        precision = read_tolerance(precision, "precision")
        spec, wires = build_estimation(
            operator, system_wires, precision, ancilla_wires=ancilla_wires, check=check
        )
        self._set_up(spec, (*_clock_labels(clock_wires, spec.clock.width, wires), *wires))

    @classmethod
    def _local_step(cls, spec: Any, *data: Any) -> Step:
        return spec.circuit.on(*range(spec.circuit.width))

    @classmethod
    def _expand(cls, step: Step, width: int) -> list[Operator]:
        return outline(step, width)

    @property
    def clock_wires(self) -> Wires:
        """The wires to measure, most significant first."""
        return self.wires[: self._spec.clock.width]

    @property
    def ancilla_wires(self) -> Wires:
        """The encoding's ancillas. They start in zero, and are not returned to it."""
        return self.wires[self._spec.clock.width : -self._spec.call.num_system]

    @property
    def system_wires(self) -> Wires:
        """The wires that the operator acts on, most significant first."""
        return self.wires[-self._spec.call.num_system :]

    @property
    def energies(self) -> np.ndarray:
        """What each reading ``k`` of ``n`` wires means: ``centre + alpha · cos(2πk / 2**n)``."""
        spec = self._spec
        formula = f"{spec.centre!r} + {spec.radius!r} * cos(2 * pi * k / 2**{spec.clock.width})"
        what, remedy = "To list energies, the number of clock wires", f"Reading k is {formula}."
        require_within(spec.clock.width, MAX_LISTED_CLOCK_WIRES, what, remedy)
        return spec.energies_of(np.arange(2**spec.clock.width))

    @property
    def alpha(self) -> float:
        """The subnormalisation of the centred operator: half the range of ``energies``."""
        return self._spec.radius

    @property
    def epsilon(self) -> float:
        """A bound on how far the encoded operator's energies are from the true ones."""
        return self._spec.call.epsilon

    @property
    def queries(self) -> tuple[int, ...]:
        """The calls to the operator's circuit, its adjoint and their controlled forms."""
        return self._spec.call.queries

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the readings take on trust, in sentences; empty if nothing."""
        return self._spec.call.assumptions

    def adjoint(self) -> Operator:
        """The inverse circuit."""
        return queued_operation(self._step.adjoint())

    def _controlled(self, wire: Wire) -> Operator:
        return queued_operation(self._step.when([(wire, True)]))

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """The text in drawings."""
        return base_label or self._spec.circuit.label

    def __repr__(self) -> str:
        return (
            f"{self.name}(precision={self.alpha * self._spec.clock.tick:.3g}, "
            f"calls={self.queries[0]}, clock={len(self.clock_wires)}, "
            f"system_wires={self.system_wires.tolist()!s:.80}, digest={self._digest})"
        )


def build_estimation(
    operator: Any,
    system_wires: WiresLike | None,
    precision: float,
    *,
    sharpness: float = 1.0,
    taper: int = 1,
    ancilla_wires: AncillaWires = None,
    check: bool = True,
) -> tuple[Estimation, tuple[Wire, ...]]:
    """The circuit for an operator, and the labels of its ancillas and its system.

    Its clock has this ``taper``, and ``sharpness`` times the ticks that ``precision`` needs.
    """
    system = place_on_system([read_operand(operator, "operator")], system_wires)
    if system.operands[0].is_traced:
        raise InputError(
            "operator is trainable (traced) or a batch, but the readings of an energy have no "
            "gradient. Pass one constant operator, or differentiate mq.overlap."
        )
    system = replace(system, operands=(system.operands[0].cheaper_form(),))
    inputs = Inputs(system.operands, [None], "Hermitian", check)
    operand = inputs.operands[0].as_hermitian("H")
    _check_precision(operand, precision)
    tick = precision / sharpness / operand.radius if operand.radius else math.inf
    clock, layout = Clock.for_tick(tick, taper), Layout(len(system.wires))
    oracle = layout.place(operand)
    layout.new(max(taper - 1 - len(oracle.ancillas), 0))
    call = layout.finish(
        "H",
        [oracle.call],
        alpha=operand.encoded.alpha,
        epsilon=operand.epsilon,
        self_inverse=operand.encoded.self_inverse,
        padding=system.padding,
        action=operand.action_on(len(system.wires)),
    )
    circuit = estimation_circuit(clock, call.circuit, call.num_ancillas)
    call = replace(call, queries=(count_calls(circuit, [call.circuit]),))
    call, wires = finish_operation(
        system, layout, call, ancilla_wires, caveats=inputs.caveats, check=check
    )
    return Estimation(circuit, clock, call, operand.centre.real, float(operand.radius)), wires


def _check_precision(operand: Operand, precision: float) -> None:
    """Refuse a precision that rounding hides, and warn of one that the encoding's error does."""
    rounding = 8 * EPS * (operand.radius + abs(operand.centre))
    if operand.radius and precision < rounding:
        raise ToleranceError(
            f"precision is {precision:g}, but energies of this size are rounded by {rounding:.2g}. "
            "Raise it."
        )
    if operand.epsilon > precision:
        warn(
            f"operator is encoded only to within {operand.epsilon:.2g}, which can move its "
            f"energies by more than precision={precision:g}. Encode it with a lower tol."
        )


def as_black_box(spec: Estimation, wires: Sequence[Wire]) -> BlockEncoding:
    """The circuit with the clock among its ancillas, for tools that count it or read a state.

    ``wires`` are the labels of the encoding's ancillas and system.
    """
    whole = replace(
        spec.call, circuit=spec.circuit, alpha=spec.radius, self_inverse=False, action=None
    )
    with qml.QueuingManager.stop_recording():
        return BlockEncoding._restore(
            whole, (*_clock_labels(None, spec.clock.width, wires), *wires)
        )


def _clock_labels(requested: Any, count: int, taken: Sequence[Wire]) -> tuple[Wire, ...]:
    """Labels for the clock, apart from those that are ``taken``."""
    if requested is None or isinstance(requested, str):
        return ancilla_labels([None] * count, taken, requested or "clock")
    if isinstance(requested, Integral):
        numbers = range(int(requested), int(requested) + count + len(taken))
        requested = [wire for wire in numbers if wire not in taken]
    offered = read_wires(requested, "clock_wires")[:count]
    if len(offered) < count or set(offered) & set(taken):
        raise InputError(
            f"clock_wires is {list(offered)}, but {count} are needed, apart from the system's and "
            "the ancillas. Give others, or a label prefix such as 'clock'."
        )
    return offered
