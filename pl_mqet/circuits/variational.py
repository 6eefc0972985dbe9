"""The trainable circuit: layers of rotations on a small register, between controlled walks."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.recurrences import ChebyshevBasis
from pl_mqet.actions.series import SeriesAction, train_action
from pl_mqet.circuits.signal import negated_walk, self_inverse_form
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Step
from pl_mqet.gates.primitives import cnot
from pl_mqet.gates.traced import Slot
from pl_mqet.support.tracers import library, like, stack, times

_EULER_ROTATIONS = "RZ", "RY", "RZ"


def build(degree: int, width: int, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
    """The steps, with a ``Slot`` for each rotation.

    The weights are the first entry of the operation's data. The rotations take them in the order of
    their axes: input, layer, wire of the register, and Euler angle.
    """
    register = layout.new(width)
    layers = (_layer(register, number) for number in itertools.count())
    steps: list[Step] = []
    for entry in inputs:
        steps += next(layers)
        if degree:
            walk = negated_walk(layout.place(self_inverse_form(entry)))
            controlled_walk = [step.when([(register[0], True)]) for step in walk]
            for _ in range(degree):
                steps += [*controlled_walk, *next(layers)]
    return steps


@functools.lru_cache(maxsize=1024)
def _layer(register: tuple[int, ...], number: int) -> tuple[Step, ...]:
    """Layer ``number``: Euler rotations of each wire, then a chain of CNOTs.

    It holds no weight, and training builds the same layers at every step, so it is kept.
    """
    rotations = list(itertools.product(register, _EULER_ROTATIONS))
    slots = [
        Slot(kind, width=1, place=0, index=index).on(wire)
        for index, (wire, kind) in enumerate(rotations, start=number * len(rotations))
    ]
    return *slots, *(cnot(*pair) for pair in itertools.pairwise(register))


def chebyshev_cores(weights: Any) -> list[Any]:
    """For each input, the matrix of polynomials that its layers apply to the register.

    The walk's ``j``-th power has the block ``T_j``. The axes are (order, row, column). The register
    starts and ends in zero, so the first core has one column and the last one row.
    """
    xp, size = library(weights), 2 ** weights.shape[2]
    moves, cores = like(np.arange(size)[:, None] // (size / 2), weights), list[Any]()
    for layers in _layer_matrices(weights):
        core = layers[0][None] if cores else layers[0][None, :, :1]
        for layer in layers[1:]:
            zero = 0 * core[:1]
            kept, raised = xp.concatenate([core, zero]), xp.concatenate([zero, core])
            core = times(layer, kept * (1 - moves) - raised * moves)
        cores.append(core)
    return [*cores[:-1], cores[-1][:, :1]]


def chebyshev_coefficients(weights: Any) -> Any:
    """The polynomial that ``weights`` encode, as a dense Chebyshev series."""
    first, *others = chebyshev_cores(weights)
    series = first[..., 0]
    for core in others:
        series = library(weights).tensordot(series, core, ([-1], [2]))
    return series[..., 0]


@dataclass(frozen=True, eq=False)
class LayersAction(Action):
    """What the circuit's block does to the system, for the emulator.

    Attributes:
        weights: The angles of the layers.
        parts: For each input, the action of the block whose walk the circuit takes.
    """

    weights: Any
    parts: tuple[Action, ...] = ()

    is_real = False

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        """The number of system wires."""
        return self.parts[0].num_qubits

    @property
    def numbers(self) -> Sequence[Any]:
        """The numbers that may be traced, which are the weights."""
        return (self.weights,)

    def adjoint(self) -> Action:
        """The action of the adjoint of the polynomial that the weights give."""
        return self._series().adjoint()

    def with_values(self, change: Change) -> Self:
        """The same layers with other weights and blocks."""
        return type(self)(change(self.weights, 4), tuple(p.with_values(change) for p in self.parts))

    def _series(self) -> SeriesAction:
        """The polynomial that the weights give, as a train of Chebyshev series.

        It is worked out only on demand, since a circuit that runs on gates never needs it.
        """
        return train_action(list(map(ChebyshevBasis, self.parts)), chebyshev_cores(self.weights))

    def _effort(self) -> Effort:
        return self._series().effort

    def _prepare(self, factor: complex) -> Multiply:
        return self._series().prepare(factor)


def _layer_matrices(weights: Any) -> Any:
    """The unitary of each layer on the register, with axes (input, layer, row, column)."""
    xp, signs = library(weights), like(np.array([-0.5j, 0.5j]), weights)
    cos, sin = xp.cos(weights[..., 1] / 2), xp.sin(weights[..., 1] / 2)
    turns = stack([stack([cos, -sin], -1), stack([sin, cos], -1)], -2)
    first, last = (xp.exp(signs * weights[..., k, None]) for k in (0, 2))
    eulers = last[..., :, None] * turns * first[..., None, :]
    total = eulers[:, :, 0]
    for wire in range(1, weights.shape[2]):
        product = total[..., :, None, :, None] * eulers[:, :, wire, None, :, None, :]
        total = product.reshape((*weights.shape[:2], 2 ** (wire + 1), -1))
    # The chain of CNOTs takes a Gray code back to its index.
    rows = np.arange(total.shape[-1])
    return total[:, :, rows ^ rows >> 1]
