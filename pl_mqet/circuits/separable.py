"""``method="shared"`` on a product of functions of one variable: one circuit after another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence
from pl_mqet.circuits import shared, tight
from pl_mqet.circuits.stages import Parameters, Plan, Shape, constant_plan
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Step
from pl_mqet.polynomials.train import Series, Train, multiplied_out, products_of_others, size_bound

MAX_FACTORS = 8
"""Each factor keeps ancillas of its own and multiplies alpha, so more are left to ``tight``."""


def plan(series: Series, budget: float) -> Plan | None:
    """A plan for each factor, if the series is a train of rank 1 that is short enough."""
    if not isinstance(series, Train) or series.rank > 1 or len(series.cores) > MAX_FACTORS:
        return None
    if not size_bound(series):
        return None

    def factor(k: int, allowed: float) -> Plan:
        if k in series.circles:
            return tight.plan(Train((series.cores[k],), (0,)), 0.0)
        return shared.plan(series.cores[k][:, 0, 0], allowed)

    count = len(series.cores)
    others = products_of_others([factor(k, 0.0).alpha for k in range(count)])
    parts = [factor(k, 0.9 * budget / count / rest) for k, rest in enumerate(others)]
    cores = tuple(multiplied_out(part.series)[:, None, None] for part in parts)
    kept, error = Train(cores, series.circles), _moved(parts, [part.error for part in parts])
    if not (alpha := math.prod(part.alpha for part in parts)):
        return constant_plan(0, kept, error)
    return Plan(ProductShape(tuple(part.shape for part in parts)), parts, alpha, kept, error)


@dataclass(frozen=True)
class ProductShape(Shape):
    """The circuit of each input's factor."""

    factors: tuple[Shape, ...]

    @property
    def least_cnots(self) -> float:
        """Those of the factors."""
        return sum(shape.least_cnots for shape in self.factors)

    def solve(self, plan: Plan) -> Parameters:
        """The values of each factor."""
        values, alphas, errors = zip(*(part.shape.solve(part) for part in plan.parts), strict=True)
        return Parameters(values, math.prod(alphas), _moved(plan.parts, errors))

    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """One circuit after another."""
        steps = []
        for shape, own, entry in zip(self.factors, values, inputs, strict=True):
            steps += shape.assemble(own, [entry], layout)
        return steps

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """One factor after another."""
        pairs = zip(plan.parts, inputs, strict=True)
        factors = [part.shape.action(part, [entry], num_system) for part, entry in pairs]
        return in_sequence(factors, num_system)


def _moved(parts: Sequence[Plan], errors: Sequence[float]) -> float:
    """How far the product moves when each factor moves by its error."""
    norms = [part.alpha + error for part, error in zip(parts, errors, strict=True)]
    return float(np.dot(errors, products_of_others(norms)))
