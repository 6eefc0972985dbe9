"""The trainable circuit: layers of rotations on a small register, between controlled walks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.recurrences import ChebyshevBasis
from pl_mqet.actions.series import SeriesAction, train_action
from pl_mqet.circuits.signal import negated_walk, self_inverse_form
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Circuit, Composite, Step
from pl_mqet.gates.primitives import Gate, cnot, rotation
from pl_mqet.support.tracers import library, like, stack, times

_AXES = "ZYZ"


def build(degree: int, width: int, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
    """The steps, with every weight zero."""
    register = layout.new(width)
    layer = [rotation(axis, 0.0, wire) for wire in register for axis in _AXES]
    layer += [cnot(*pair) for pair in pairwise(register)]
    steps = []
    for entry in inputs:
        steps += layer
        if degree:
            walk = negated_walk(layout.place(self_inverse_form(entry)))
            steps += degree * [*(step.when([(register[0], True)]) for step in walk), *layer]
    return steps


def with_weights(
    circuit: Composite, weights: Sequence[Any], gate: Callable[[str, Any], Circuit]
) -> Composite:
    """The circuit from ``build`` with its rotations, in order, set to ``weights``."""
    angles = iter(weights)
    steps = [
        step._replace(circuit=gate(step.circuit.label, next(angles)))
        if type(step.circuit) is Gate and step.circuit.angle
        else step
        for step in circuit.steps
    ]
    return Composite(circuit.label, circuit.width, steps)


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
    """The function that ``weights`` encode, as a dense series."""
    first, *others = chebyshev_cores(weights)
    series = first[..., 0]
    for core in others:
        series = library(weights).tensordot(series, core, ([-1], [2]))
    return series[..., 0]


@dataclass(frozen=True, eq=False)
class LayersAction(Action):
    """What the circuit's block does to the system, where its walks have the blocks ``parts``."""

    weights: Any
    parts: tuple[Action, ...] = ()

    is_real = False

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        """Those of the system."""
        return self.parts[0].num_qubits

    @property
    def numbers(self) -> Sequence[Any]:
        """The weights."""
        return (self.weights,)

    def adjoint(self) -> Action:
        """That of its series."""
        return self._series().adjoint()

    def with_values(self, change: Change) -> Self:
        """The same layers with other weights and blocks."""
        return type(self)(change(self.weights, 4), tuple(p.with_values(change) for p in self.parts))

    def _series(self) -> SeriesAction:
        """Worked out only on demand, since a circuit that runs on gates never needs it."""
        return train_action(list(map(ChebyshevBasis, self.parts)), chebyshev_cores(self.weights))

    def _effort(self) -> Effort:
        return self._series().effort

    def _prepare(self, factor: complex) -> Multiply:
        return self._series().prepare(factor)


def _layer_matrices(weights: Any) -> Any:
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
