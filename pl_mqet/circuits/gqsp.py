"""A power series of any square matrix, by generalised signal processing and a counter.

Generalised signal processing is due to Motlagh and Wiebe (arXiv:2308.01501), and its use with a
counter to arXiv:2604.19688.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pl_mqet.actions.action import Action
from pl_mqet.actions.recurrences import PowerBasis
from pl_mqet.actions.series import tensor_action
from pl_mqet.circuits.signal import layer_steps, layers_for, smooth_accuracy
from pl_mqet.circuits.stages import Blueprint, Parameters, Plan, constant_plan
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.factoring.terms import SUP_NORM
from pl_mqet.gates.arithmetic import Outcome, counted
from pl_mqet.gates.circuit import Step, controls_for
from pl_mqet.gates.primitives import X
from pl_mqet.gates.traced import leaf
from pl_mqet.phases.smooth import smooth_layers
from pl_mqet.polynomials.sup_norm import SMOOTH_SUP_NORM, circle_sup, hidden_sup
from pl_mqet.polynomials.train import Series, TracedSeries, multiplied_out
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.tracers import frozen, library, number, unstack


def plan(series: Series | TracedSeries, budget: float) -> Plan:
    """The plan for ``Σ series[k] B^k``, where ``B`` is the input's block. It drops nothing."""
    powers = multiplied_out(series)
    if isinstance(series, TracedSeries):
        peak = hidden_sup(frozen(powers), circle=True).max()
        alpha = number(library(peak).where(peak > 0, peak / SMOOTH_SUP_NORM, 1.0))
        blueprint = PowersBlueprint(series.shape[0] - 1, traced=True)
        return Plan(blueprint, powers, alpha, series, 0.0)
    if len(powers) == 1:
        return constant_plan(complex(powers[0]), powers, 0.0)
    return Plan(
        PowersBlueprint(len(powers) - 1), powers, circle_sup(powers) / SUP_NORM, powers, 0.0
    )


@dataclass(frozen=True)
class PowersBlueprint(Blueprint):
    """Rotations of one signal qubit, between ``degree`` calls that it controls."""

    degree: int
    traced: bool = False

    def solve(self, plan: Plan) -> Parameters:
        """The rotation of the signal qubit before, between and after the calls."""
        if self.traced:
            error = plan.alpha * smooth_accuracy(plan.parts)
            return Parameters(smooth_layers(plan.parts / plan.alpha), plan.alpha, error)
        layers = layers_for((plan.parts / plan.alpha)[:, None, None], False, False)
        return Parameters(layers, plan.alpha, plan.alpha * layers.error)

    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """Alternate rotations with controlled calls, and count the calls that stay in the block."""
        (entry,), (signal,) = inputs, layout.new(1)
        # A unitary that is taken in powers never leaves its block.
        leaks = self.degree and entry.encoded.num_ancillas and entry.lowest_power is None
        counter = layout.new(qubits_for(self.degree) if leaks else 0)
        oracle, inverses = layout.place(entry), -(entry.lowest_power or 0)
        calls = [oracle.call.adjoint().when([(signal, False)])] * inverses
        calls += [oracle.call.when([(signal, True)])] * (self.degree - inverses)
        first, *others = (
            _rotations(values, signal) if self.traced else layer_steps(values, [signal])
        )
        stages = [[call, *layer] for call, layer in zip(calls, others, strict=True)]
        # Counting removes every branch that left the block and came back.
        outcomes = [Outcome(controls_for(oracle.ancillas, 0))] * self.degree
        return [*first, *counted(stages, outcomes, counter)]

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """The power series of the input's block."""
        (entry,) = inputs
        basis = PowerBasis(entry.action_on(num_system), entry.lowest_power or 0)
        return tensor_action([basis], plan.parts)


def _rotations(angles: tuple[Any, Any], signal: int) -> list[list[Step]]:
    """The gates of each layer that ``smooth_layers`` found, in time order.

    Those layers leave the polynomial on ``|1>`` of the signal qubit, so an X moves it to ``|0>``.
    """
    layers = []
    for outer, inner in zip(*map(unstack, angles), strict=True):
        tilt = leaf("RX", outer).on(signal)
        layers.append([tilt, leaf("RY", inner).on(signal), tilt])
    layers[0].append(X.on(signal))
    return layers[::-1]
