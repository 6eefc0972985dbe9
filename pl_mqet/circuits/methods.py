"""The methods, by name."""

from functools import partial
from typing import Any

from pl_mqet.circuits import gqsp, paper, separable, shared, tight
from pl_mqet.circuits.stages import Method, Plan
from pl_mqet.polynomials.train import TracedSeries
from pl_mqet.support.errors import require_choice


def _plan_shared(series: Any, budget: float) -> Plan:
    if isinstance(series, TracedSeries) and series.circles == (0,) and len(series.shape) == 1:
        return gqsp.plan(series, budget)
    return separable.plan(series, budget) or shared.plan(series, budget)


def _with_variants(method: Method, *narrower: Method) -> Method:
    """Last of all, each circuit is tried on a joint fit, whose degrees can be lower."""
    joint = (own._replace(pricing="joint", fits_jointly=True) for own in (method, *narrower))
    return method._replace(narrower=(*narrower, *joint))


SHARED = _with_variants(Method("shared", "sum", _plan_shared))
PAPER = _with_variants(Method("paper", "sum", paper.plan))
TIGHT = _with_variants(
    Method("tight", "product", tight.plan),
    Method("tight", "product", partial(tight.plan, parity_qubit=False)),
)
HOLOMORPHIC = Method("holomorphic", "sum", gqsp.plan)

METHODS = {
    None: (SHARED, TIGHT),
    "auto": (SHARED, TIGHT),
    "shared": (SHARED,),
    "paper": (PAPER,),
    "tight": (TIGHT,),
    "holomorphic": (HOLOMORPHIC,),
}
"""For each name, the methods that it allows."""


def read_method(method: str | None) -> str | None:
    """Check the argument ``method``."""
    if method is not None:
        require_choice(method, "method", ("shared", "paper", "tight", "auto"))
    return method
