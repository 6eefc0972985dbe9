"""The methods that ``method=`` can name, each with the variants that it falls back on."""

from functools import partial
from typing import Any

from pl_mqet.circuits import gqsp, paper, separable, shared, tight
from pl_mqet.circuits.stages import Method, Plan
from pl_mqet.polynomials.train import TracedSeries
from pl_mqet.support.errors import require_choice


def _plan_shared(series: Any, budget: float) -> Plan:
    """Plan the first of the three circuits of ``method="shared"`` that suits the series.

    1. A traced series in the powers of one unitary takes generalised signal processing.
    2. A product of a few functions of one variable takes one circuit after another.
    3. Any other takes a sum of terms, which share their calls.
    """
    if isinstance(series, TracedSeries) and series.circles == (0,) and len(series.shape) == 1:
        return gqsp.plan(series, budget)
    return separable.plan(series, budget) or shared.plan(series, budget)


def _with_fallbacks(method: Method, *narrower: Method) -> Method:
    """Give a method its narrower variants, and a copy of each circuit on a joint fit.

    The joint fit is priced as a sum for every method, since its degrees are what set the length of
    ``ancilla_wires`` that is always enough.
    """
    joint = tuple(
        variant._replace(pricing="sum", fits_jointly=True) for variant in (method, *narrower)
    )
    return method._replace(narrower=narrower, on_joint_fit=joint)


SHARED = _with_fallbacks(Method("shared", "sum", _plan_shared))
PAPER = _with_fallbacks(Method("paper", "sum", paper.plan))
TIGHT = _with_fallbacks(
    Method("tight", "product", tight.plan),
    Method("tight", "product", partial(tight.plan, parity_qubit=False)),
)
HOLOMORPHIC = Method("holomorphic", "sum", gqsp.plan)

METHODS = {method.name: method for method in (SHARED, PAPER, TIGHT, HOLOMORPHIC)}
"""Each method by its name. ``pipeline/select.py`` says what the default and ``"auto"`` take."""


def read_method(method: str | None) -> str | None:
    """Check the argument ``method``."""
    if method is not None:
        require_choice(method, "method", ("shared", "paper", "tight", "auto"))
    return method
