"""The normalised solution of a linear system, as a state."""

from dataclasses import replace
from typing import Any

import numpy as np
from pennylane.wires import WiresLike

from pl_mqet.circuits.kernel import (
    reflected_action,
    spread_guesses,
)
from pl_mqet.encodings.block_encoding import AncillaWires, BlockEncoding
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import Extent, Padding
from pl_mqet.encodings.reading.arguments import System, place_on_system, read_operand
from pl_mqet.encodings.reading.right_side import read_right_side
from pl_mqet.fitting.goal import read_goal
from pl_mqet.pipeline.forms import cheaper_system
from pl_mqet.pipeline.linear_system import examine_system
from pl_mqet.pipeline.solution_accuracy import solution_circuit
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import real_number


class SolutionState(BlockEncoding):
    r"""Prepare :math:`x / \lVert x \rVert` from zeros, phase included, where :math:`Ax = b`.

    With :math:`\kappa` the operator's alpha over its least non-zero singular value, it takes about
    :math:`\kappa \ln(5 / \mathrm{tol})` calls. If ``norm`` is right they nearly always succeed,
    where ``Inverse`` may succeed once in :math:`\kappa^2` runs. ``queries`` counts the calls to
    :math:`A`, which are controlled, and then those to :math:`b`, which are not. Of several
    solutions it gives the shortest. For least squares, use ``Inverse``.

    It encodes a matrix of one column, :math:`c\,x / \lVert x \rVert`, so post-selection succeeds
    with probability :math:`(c / \alpha)^2`. The factor :math:`c` is 1 if ``norm`` is right, and
    :math:`2r / (1 + r^2)` if it is :math:`r` times that. With no ``norm``, it is from 1 to 2.

    (alpha, ancillas, epsilon) = (just above 1 with ``norm``, and else 2.5 at :math:`\kappa = 100`;
    those of the input, the work wires of ``b``, three more, and with no ``norm`` up to another
    three; at most ``tol`` for an exact input). Epsilon bounds the 2-norm error of that column, and
    that of the post-selected state too, however wrong ``norm`` is.

    Args:
        operator: Any operator that ``Inverse`` accepts. If it is traced, give ``smallest``.
        b: A vector of any norm, or an operator or a quantum function that prepares a unit one on
            the system wires. It must lie in the range of ``operator``.
        system_wires: By default the operator's wires, or ``range(n)`` for an array.
        norm: A guess of :math:`\lVert x \rVert`, for ``operator`` and ``b`` as they are given.
            One that no solution can have is moved to the nearest that one can.
        smallest: A lower bound on the least non-zero singular value, as for ``Inverse``.
        tol: The error to reach in the post-selected state, in 2-norm.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        check: Whether to check ``smallest``, and that ``b`` lies in the range.

    Raises:
        InputError: ``smallest`` is needed or is too large, or ``b`` is outside the range.

    Example:
        >>> import pl_mqet as mq
        >>> result = mq.run(mq.SolutionState([[2, 1], [0, 1]], [10, 4], norm=5))
        >>> result.state.real.round(4), round(result.success_probability, 2)
        (array([0.6, 0.8]), 1.0)
    """

    def __init__(
        self,
        operator: Any,
        b: Any,
        system_wires: WiresLike | None = None,
        *,
        norm: float | None = None,
        smallest: float | None = None,
        tol: float = 1e-6,
        ancilla_wires: AncillaWires = None,
        check: bool = True,
    ) -> None:
        system = place_on_system([read_operand(operator, "operator")], system_wires)
        if not system.operands[0].given:
            system = cheaper_system(system) or system
        goal = read_goal(tol, None, 1)
        norm, smallest = _read_positive(norm, "norm"), _read_positive(smallest, "smallest")
        right_side, (matrix,) = read_right_side(b, system), system.operands
        known = examine_system(system, right_side, smallest, check)
        if norm is None:
            guesses = spread_guesses(known.norms)
        else:
            guesses = np.clip([norm / right_side.length * matrix.radius], *known.norms)
        width, matrix = len(system.wires), replace(matrix, label="A")
        load = Operand(given=right_side.state, positions=tuple(range(width)), wires=system.wires)
        system = replace(system, operands=(matrix, load))
        circuit = solution_circuit(system, known, guesses, goal, has_norm=norm is not None)
        epsilon, assumptions = circuit.errors.epsilon(goal)
        encoded = circuit.layout.finish(
            "SolutionState",
            circuit.steps,
            [[matrix.encoded.circuit], [load.encoded.circuit]],
            alpha=circuit.alpha,
            epsilon=float(epsilon),
            padding=_one_column(system),
            action=reflected_action(width, matrix, load, guesses, circuit.series),
            assumptions=tuple(assumptions),
        )
        finished = finish_operation(
            system, circuit.layout, encoded, ancilla_wires, caveats=known.caveats, check=check
        )
        self._set_up(*finished)

    def _describe(self) -> list[str]:
        return [f"queries={self.queries}", *super()._describe()]


def _read_positive(value: Any, name: str) -> float | None:
    number = None if value is None else real_number(value, name, finite=True)
    if number is not None and number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def _one_column(system: System) -> Padding:
    """The padding that shows the block as ``x``: one column, as long as a row of the operator."""
    extents = [Extent(positions, columns, 1) for positions, _, columns in system.padding]
    padded = {position for extent in extents for position in extent.positions}
    rest = tuple(position for position in range(len(system.wires)) if position not in padded)
    return (*extents, Extent(rest, 2 ** len(rest), 1)) if rest else tuple(extents)
