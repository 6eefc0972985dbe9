"""``method="paper"``: the paper's figure, a product of ``qml.QSVT`` blocks for each term."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.circuits.index import Index, Weights, index_for
from pl_mqet.circuits.signal import (
    angles_for,
    powers_of,
    projector_phase,
    qsvt_sequence,
    terms_action,
)
from pl_mqet.circuits.stages import Blueprint, Parameters, Plan, constant_plan
from pl_mqet.encodings.layout import Layout, Oracle
from pl_mqet.encodings.operand import Operand
from pl_mqet.factoring.terms import terms_of
from pl_mqet.gates.circuit import Step, controls_for, group
from pl_mqet.gates.primitives import H, phase
from pl_mqet.phases.convention import chebyshev_angles
from pl_mqet.polynomials.train import Series
from pl_mqet.support.limits import require_within
from pl_mqet.support.tracers import unstack

MAX_PAPER_CALLS = 200_000
"""The calls in all distinct blocks. A ``T_s`` that many terms hold is built, and counts, once."""

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def plan(series: Series, budget: float) -> Plan:
    """Split the series into terms, dropping up to ``budget``, and number them on an index."""
    terms = terms_of(series, budget)
    if not len(terms.weights):
        return constant_plan(0, terms.coefficients, terms.error)
    used = [k for k, length in enumerate(terms.coefficients.shape) if length > 1]
    # The orders of the T's are the high bits, so that the terms come in the order of the paper's s.
    flags: dict[Hashable, np.ndarray] = {}
    for k in sorted(used, key=lambda k: k == terms.last):
        for bit in reversed(range(int(terms.orders[:, k].max()).bit_length())):
            flags[k, bit] = terms.orders[:, k] >> bit & 1
    outer = tuple((k, tuple(terms.orders[:, k].tolist())) for k in used if k != terms.last)
    calls = math.prod(terms.rows.shape[-2:]) + sum(sum(set(orders)) for _, orders in outer)
    require_within(calls, MAX_PAPER_CALLS, "The number of calls", "Use method='shared'.")
    lengths = () if terms.last is None else tuple(terms.lengths.tolist())
    blueprint = PaperBlueprint(outer, terms.last, lengths, index_for(terms, flags))
    return Plan(blueprint, terms, terms.alpha, terms.coefficients, terms.error)


@dataclass(frozen=True)
class PaperBlueprint(Blueprint):
    """A sum of terms that share no calls.

    Each term is a product of a Chebyshev polynomial ``T_s`` of every input but one, and a general
    polynomial ``Q`` of that one.

    Attributes:
        outer: Each input that takes a plain ``T_s``, with the ``s`` of each term.
        last: The input that takes each term's ``Q``, if any does.
        lengths: The number of angles of each ``Q``.
    """

    outer: tuple[tuple[int, tuple[int, ...]], ...]
    last: int | None
    lengths: tuple[int, ...]
    index: Index

    def solve(self, plan: Plan) -> Parameters:
        """The weight of each term, and the QSVT angles of its ``Q``."""
        terms = plan.parts
        angles, error = angles_for(terms, np.array(self.lengths)) if self.lengths else (None, 0.0)
        return Parameters((Weights(terms.weights, terms.hidden_sizes), angles), terms.alpha, error)

    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """Prepare the index, apply each term under its own value, and unprepare."""
        weights, angles = values
        wires = layout.new(self.index.width)
        sign = layout.new(0 if self.last is None else 1)
        factors = [_plain_blocks(inputs[k], orders, layout) for k, orders in self.outer]
        if self.last is not None:
            # Where all inputs are unitaries, each `Q` is a constant and calls none.
            oracle = layout.place(inputs[min(self.last, len(inputs) - 1)])
            factors.append(self._polynomial_blocks(oracle, sign[0], weights.known, angles))
            weights = weights._replace(known=np.abs(weights.known))
        select = []
        for term in np.argsort(self.index.values):
            controls = controls_for(wires, self.index.values[term])
            select += [factor[term].when(controls) for factor in factors]
        beside = [H.on(wire) for wire in sign]
        return self.index.combine(wires, weights, select, beside)

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """The sum of the terms, in each of which ``Q`` acts last."""
        called = [k for k, length in enumerate(plan.series.shape) if length > 1]
        order = sorted(called, key=lambda k: k == self.last)
        return terms_action(plan.parts, order, inputs, num_system)

    def _polynomial_blocks(
        self, oracle: Oracle, sign: int, weights: np.ndarray, angles: Any
    ) -> list[Step]:
        """For each term, the QSVT sequence of its ``Q``, which also carries its weight's phase."""
        blocks = []
        for term, length in enumerate(self.lengths):
            row = unstack(angles[..., term, None, :length])
            projectors = [projector_phase(oracle.ancillas, sign, angle) for angle in row]
            if weight_phase := float(np.angle(weights[term])):
                projectors[0] = group("Φ", [phase(weight_phase), projectors[0]])
            name = ",".join(str(orders[term]) for _, orders in self.outer)
            blocks.append(_qsvt_block(oracle, projectors, f"Q{name}"))
        return blocks


def _plain_blocks(entry: Operand, orders: Sequence[int], layout: Layout) -> list[Step]:
    """For each term, the block of its ``T_s`` of the input; or of its power of a unitary."""
    oracle, blocks = layout.place(entry), {}
    for order in set(orders):
        if entry.lowest_power is None:
            blocks[order] = _chebyshev_block(oracle, order)
        else:
            power = entry.lowest_power + order
            blocks[order] = group(f"U^{power}", powers_of(oracle.call, power), oracle.call.wires)
    return [blocks[order] for order in orders]


def _qsvt_block(oracle: Oracle, projectors: Sequence[Step], polynomial: str) -> Step:
    """Calls and adjoint calls in turn between ``projectors``, labelled as in the paper's figure."""
    forms = oracle.call, oracle.call.adjoint()
    calls = [forms[number % 2] for number in range(len(projectors) - 1)]
    label = f"{polynomial}({oracle.call.circuit.label})".translate(_SUBSCRIPTS)
    return qsvt_sequence(oracle.call, projectors, calls, label)


def _chebyshev_block(oracle: Oracle, order: int) -> Step:
    """The QSVT sequence of ``T_order``. It has no imaginary part, so it needs no sign qubit."""
    zero, wires = controls_for(oracle.ancillas, 0), oracle.ancillas or oracle.call.wires
    angles = chebyshev_angles(order).tolist()
    phases = {
        angle: group("Φ", [phase(-angle), phase(2 * angle).when(zero)] if angle else [], wires)
        for angle in set(angles)
    }
    return _qsvt_block(oracle, [phases[angle] for angle in angles], f"T{order}")
