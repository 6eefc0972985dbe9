"""``method="shared"``: prepare, select, unprepare, with all terms sharing the oracle calls.

As in the paper, a term is a Chebyshev polynomial ``T_s`` of every input but the last, times a
general polynomial ``Q_s`` of the last. Here the index register controls only the phases and
reflections between the calls, so one sequence of calls serves every term.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.circuits.index import Index, Weights, index_for
from pl_mqet.circuits.signal import (
    alternating_calls,
    angles_for,
    multiplexed_rz,
    negated_reflection,
    projector_phase,
    qsvt_sequence,
    terms_action,
)
from pl_mqet.circuits.stages import Blueprint, Parameters, Plan, constant_plan
from pl_mqet.encodings.layout import Layout, Oracle
from pl_mqet.encodings.operand import Operand
from pl_mqet.factoring.terms import terms_of
from pl_mqet.gates.circuit import Controls, Step, conjugate
from pl_mqet.gates.primitives import MINUS, H
from pl_mqet.polynomials.train import Series, circles_of
from pl_mqet.support.tracers import library, unstack

Where = Callable[..., Controls | None]
"""Gives the controls under which one of an input's flags is set."""


def plan(series: Series, budget: float) -> Plan:
    """Split the series into terms, dropping up to ``budget``, and number them on an index."""
    terms = terms_of(series, budget)
    if not len(terms.weights):
        return constant_plan(0, terms.coefficients, terms.error)
    degrees = {k: length - 1 for k, length in enumerate(terms.coefficients.shape) if length > 1}
    if terms.traced and terms.last is not None:
        degrees.setdefault(terms.last, 0)  # even a constant needs an angle to trace
    flags: dict[Hashable, np.ndarray] = {}
    for k, degree in degrees.items():
        orders = terms.orders[:, k]
        if k in circles_of(series):
            for place, bits in enumerate(_pair_bits(2 * orders, 2 * degree)):
                flags[k, place] = bits
            continue
        if k != terms.last:
            for place, bits in reversed(list(enumerate(_pair_bits(orders, degree)))):
                flags[k, place] = bits
        flags[k, "last call"] = orders % 2 == degree % 2
    last = terms.last if terms.last in degrees else None
    blueprint = SharedBlueprint(tuple(degrees.items()), last, index_for(terms, flags))
    return Plan(blueprint, terms, terms.alpha, terms.coefficients, terms.error)


@dataclass(frozen=True)
class SharedBlueprint(Blueprint):
    """For each ``(k, d)`` of ``degrees``, ``d`` calls to input ``k``, which all terms share.

    The calls to input ``last`` lie between phases, and those to any other between reflections.
    """

    degrees: tuple[tuple[int, int], ...]
    last: int | None
    index: Index

    @property
    def least_cnots(self) -> float:
        """A lower bound on the CNOTs: terms − 1 for the multiplexed phase beside each call."""
        layers = sum(degree for k, degree in self.degrees if k == self.last)
        return (len(self.index.values) - 1) * layers

    def solve(self, plan: Plan) -> Parameters:
        """The weight of each term, and the QSVT angles of its ``Q``."""
        terms = plan.parts
        if self.last is None:
            # A polynomial of degree 0 is only a factor of its term's weight.
            weights = terms.weights if terms.last is None else terms.weights * terms.rows[:, 0]
            return Parameters((Weights(weights), None), terms.alpha, 0.0)
        # A term of the other parity skips the last call, and has zero as its last angle.
        length = terms.rows.shape[-1]
        angles, error = angles_for(terms, length - (terms.orders[:, self.last] + length + 1) % 2)
        return Parameters((Weights(terms.weights, terms.hidden_sizes), angles), terms.alpha, error)

    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """Prepare the index, apply each input in turn, and unprepare."""
        weights, angles = values
        wires = layout.new(self.index.width)
        sign = layout.new(0 if self.last is None else 1)
        select: list[Step] = []
        if self.last is not None:
            xp = library(angles)
            layers = unstack(xp.swapaxes(self.index.spread(xp.swapaxes(angles, -1, -2)), -1, -2))
        for k, degree in self.degrees:
            if degree == 0:
                select += conjugate([H.on(*sign)], [multiplexed_rz(wires, -2 * layers[0], *sign)])
                continue
            oracle = layout.place(inputs[k])
            where = partial(self._where, wires, k)
            if (lowest := inputs[k].lowest_power) is not None:
                select += _all_powers(oracle.call, lowest, degree, where)
                continue
            calls = alternating_calls(oracle.call, degree, where("last call") or ())
            if k == self.last:
                select += _all_polynomials(oracle, calls, wires, sign[0], layers)
            else:
                select += _all_chebyshevs(oracle, calls, where)
        return self.index.combine(wires, weights, select)

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """Apply the sum of the terms, with the inputs in the order of their calls."""
        order = [k for k, degree in self.degrees if degree]
        return terms_action(plan.parts, order, inputs, num_system)

    def _where(self, wires: Sequence[int], k: int, flag: Hashable, value: bool = True) -> Any:
        """The controls that pick the terms in which a flag of input ``k`` has ``value``."""
        return self.index.where(wires, (k, flag), value)


def _pair_weights(degree: int) -> list[int]:
    """How many pairs of calls each index bit switches on: 1, 2, 4, …, and then the rest."""
    pairs = degree // 2
    powers = [2**place for place in range(pairs.bit_length() - 1)]
    return [*powers, pairs - sum(powers)] if pairs else []


def _pair_bits(orders: np.ndarray, degree: int) -> list[np.ndarray]:
    """Write each order as the index bits that switch its pairs of calls on.

    There is an array for each of ``_pair_weights``, which says for every term whether that bit is
    set.
    """
    weights = _pair_weights(degree)
    if not weights:
        return []
    pairs = orders // 2
    uses_last = pairs >= 2 ** (len(weights) - 1)
    if degree % 2 == 0:
        # An odd order skips the last call, so the last pair gives it one degree and not two.
        pairs = pairs + (uses_last & (orders % 2 == 1))
    rest = pairs - uses_last * weights[-1]
    return [rest >> place & 1 for place in range(len(weights) - 1)] + [uses_last]


def _all_chebyshevs(oracle: Oracle, calls: list[Step], where: Where) -> list[Step]:
    """Apply ``T_s`` for the order ``s`` that the index holds.

    A pair of calls ``U†U`` cancels, unless a reflection follows each and so adds 2 to the order.
    """
    places = [place for place, w in enumerate(_pair_weights(len(calls))) for _ in range(2 * w)]
    reflection = negated_reflection(oracle)
    after: list[Step | None] = [None] * len(calls)
    for number, place in enumerate(places):
        if (controls := where(place)) is not None:
            # After the last call, only the reflection's sign survives post-selection.
            after[number] = (MINUS if number == len(calls) - 1 else reflection).when(controls)
    steps = [step for pair in zip(calls, after, strict=True) for step in pair if step]
    if len(calls) < 2 or not oracle.ancillas or any(step.controls for step in steps):
        return steps
    sign = [step for step in after if step == MINUS]
    between = [None if step == MINUS else step for step in after]
    return [qsvt_sequence(oracle.call, [None, *between], calls), *sign]


def _all_powers(call: Step, lowest: int, count: int, where: Where) -> list[Step]:
    """Apply ``U^(lowest + s)`` for the order ``s`` that the index holds, in ``count`` calls.

    Each bit that is set takes away some of the ``−lowest`` calls to ``U†``, or adds some to ``U``.
    """
    places = [place for place, weight in enumerate(_pair_weights(2 * count)) for _ in range(weight)]
    steps = []
    for power, place in enumerate(places, lowest):
        if (controls := where(place, power >= 0)) is not None:
            steps.append((call if power >= 0 else call.adjoint()).when(controls))
    return steps


def _all_polynomials(
    oracle: Oracle, calls: list[Step], index: Sequence[int], sign: int, layers: Sequence[Any]
) -> list[Step]:
    """``Q_s`` for every ``s``: one QSVT sequence, with phases multiplexed by the index."""
    # The first and the last phase act where the ancillas are zero, so they merge.
    phases: list[Step | None] = [multiplexed_rz(index, -2 * (layers[0] + layers[-1]), sign)]
    phases += [projector_phase(oracle.ancillas, sign, layer, index) for layer in layers[1:-1]]
    if not calls[-1].controls:
        return conjugate([H.on(sign)], [qsvt_sequence(oracle.call, [*phases, None], calls)])
    # With both parities, the terms of one take a last call that those of the other skip.
    return conjugate([H.on(sign)], [qsvt_sequence(oracle.call, phases, calls[:-1]), calls[-1]])
