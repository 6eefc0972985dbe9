"""``method="shared"`` on a product of functions of one variable: one circuit after another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence
from pl_mqet.circuits import shared, tight
from pl_mqet.circuits.stages import Blueprint, Parameters, Plan, constant_plan
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Step
from pl_mqet.polynomials.train import Series, Train, multiplied_out, products_of_others, size_bound

MAX_FACTORS = 8
"""Each factor keeps ancillas of its own and multiplies alpha, so more are left to ``tight``."""


def plan(series: Series, budget: float) -> Plan | None:
    """Plan each factor apart, if the series is a product of a few functions of one variable.

    Such a series is a tensor train of rank 1. For any other, this returns ``None``.
    """
    if not isinstance(series, Train) or series.rank > 1 or len(series.cores) > MAX_FACTORS:
        return None
    if not size_bound(series):
        return None

    def plan_factor(k: int, allowed: float) -> Plan:
        if k in series.circles:
            return tight.plan(Train((series.cores[k],), (0,)), 0.0)
        return shared.plan(series.cores[k][:, 0, 0], allowed)

    count = len(series.cores)
    others = products_of_others([plan_factor(k, 0.0).alpha for k in range(count)])
    parts = [plan_factor(k, 0.9 * budget / count / rest) for k, rest in enumerate(others)]
    cores = tuple(multiplied_out(part.series)[:, None, None] for part in parts)
    kept = Train(cores, series.circles)
    error = _error_of_product(parts, [part.error for part in parts])
    if not (alpha := math.prod(part.alpha for part in parts)):
        return constant_plan(0, kept, error)
    return Plan(
        ProductBlueprint(tuple(part.blueprint for part in parts)), parts, alpha, kept, error
    )


@dataclass(frozen=True)
class ProductBlueprint(Blueprint):
    """A circuit for each input in turn, whose blocks multiply. Each has ancillas of its own."""

    factors: tuple[Blueprint, ...]

    @property
    def least_cnots(self) -> float:
        """A lower bound on the CNOTs: the sum of the bounds of the factors."""
        return sum(factor.least_cnots for factor in self.factors)

    def solve(self, plan: Plan) -> Parameters:
        """Solve each factor apart. Their alphas multiply."""
        values, alphas, errors = zip(
            *(part.blueprint.solve(part) for part in plan.parts), strict=True
        )
        return Parameters(values, math.prod(alphas), _error_of_product(plan.parts, errors))

    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """Put the factors' circuits one after another."""
        steps = []
        for factor, parameters, entry in zip(self.factors, values, inputs, strict=True):
            steps += factor.assemble(parameters, [entry], layout)
        return steps

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """Apply the factors' polynomials one after another."""
        pairs = zip(plan.parts, inputs, strict=True)
        factors = [part.blueprint.action(part, [entry], num_system) for part, entry in pairs]
        return in_sequence(factors, num_system)


def _error_of_product(parts: Sequence[Plan], errors: Sequence[float]) -> float:
    """A bound on the error of the product, when each factor is off by its entry of ``errors``."""
    norms = [part.alpha + error for part, error in zip(parts, errors, strict=True)]
    return float(np.dot(errors, products_of_others(norms)))
