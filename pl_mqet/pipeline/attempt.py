"""Build one route by one method, in four stages.

1. *Fit* a polynomial to the function of each task.
2. *Plan*: factor it into the terms or layers that the method applies.
3. *Solve* for the angles of those.
4. *Assemble* the gates, and add up the errors of all four stages.

Any stage may refuse. ``select`` decides what to try next.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import SumAction, in_sequence
from pl_mqet.actions.averaged import AveragedAction
from pl_mqet.actions.recurrences import PowerBasis
from pl_mqet.actions.series import tensor_action
from pl_mqet.circuits.signal import powers_of
from pl_mqet.circuits.stages import Method, Parameters, Plan
from pl_mqet.domains.argument import in_plane
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.gate_action import GateAction
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.fitting.goal import Goal, Pricing
from pl_mqet.fitting.sampling.sampler import UndefinedError
from pl_mqet.fitting.slope import SlopeComparison
from pl_mqet.gates.circuit import Composite, Step
from pl_mqet.gates.lcu import prepare_select_unprepare
from pl_mqet.pipeline.budget import CALL_ROUNDING, Errors, gate_errors
from pl_mqet.pipeline.fit_checks import error_at_strays, harmless_strays
from pl_mqet.pipeline.records import Fits, Route
from pl_mqet.pipeline.tasks import Fit, Task
from pl_mqet.pipeline.traced_fit import fit_traced
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    fitted_in_plane,
    is_traced_polynomial,
    series_of,
    with_error,
    with_series,
)
from pl_mqet.polynomials.sensitivity import input_error, slope_bounds
from pl_mqet.polynomials.train import TracedSeries, size_bound
from pl_mqet.support.errors import LimitError, ToleranceError
from pl_mqet.support.tracers import as_double, is_traced, like


class Built(NamedTuple):
    """A finished candidate, on numbered wires, which ``select`` may compare with others.

    Attributes:
        layout: Which of the wires are the system, and which are ancillas.
        errors: The parts of its epsilon.
        polynomial: What the user will see as ``op.polynomial``.
        caveats: What its error bound takes on trust.
        action: What its block does to a state, for the emulator.
        slope_error: The error of a gradient in a traced operator, relative to the largest slope
            of ``f``.
    """

    route: Route
    method: Method
    layout: Layout
    circuit: Composite
    alpha: float
    errors: Errors
    polynomial: Polynomial
    caveats: list[Caveat]
    action: Action
    slope_error: float = 0.0


class _Factor(NamedTuple):
    """The circuit of one task. That of a route is the product of its tasks' factors."""

    steps: list[Step]
    actions: list[Action]
    alpha: float
    errors: Errors
    polynomial: Polynomial
    slope_error: float


def attempt(route: Route, method: Method) -> Built:
    """Run all four stages, and return the circuit unless one of them refuses."""
    fits = fit(route, method.pricing, method.fits_jointly)
    plans = plan(route, fits, method)
    parameters = [planned.blueprint.solve(planned) for planned in plans]
    return assemble(route, method, fits, plans, parameters)


def fit(route: Route, pricing: Pricing, jointly: bool = False) -> Fits:
    """Fit each task, and check it where the eigenvalues are.

    The route keeps the result, for any other method that asks for the same kind of fit.
    """
    if (pricing, jointly) not in route.fitted:
        fits, caveats = [], []
        for task in route.tasks:
            goal = replace(task.goal, pricing=pricing, jointly=jointly)
            task_fit, task_caveats = _fit_task(route, task, goal)
            fits.append(task_fit)
            caveats += task_caveats
        if route.inputs.strays and not route.is_traced:
            fits = _covering_strays(route, fits)
            caveats += harmless_strays(route.inputs)
        route.fitted[pricing, jointly] = Fits(fits, caveats)
    return route.fitted[pricing, jointly]


def _covering_strays(route: Route, fits: list[Fit]) -> list[Fit]:
    """The fits, with errors that hold at eigenvalues outside the domain too; or a refusal."""
    claimed = route.size * reduce(Errors.times, (each.errors for each in fits)).fit
    whole = _product(route, [each.polynomial for each in fits], claimed)
    goal = route.problem.goal
    allowed = max(claimed, 0.0 if goal.degrees else goal.target / route.gain)
    found = error_at_strays(whole, route.problem.f, route.inputs, allowed)
    if found <= claimed:
        return fits
    errors = fits[0].errors + Errors(fit=(1.01 * found - claimed) / route.size)
    polynomial = with_error(fits[0].polynomial, errors.fit)
    return [fits[0]._replace(polynomial=polynomial, errors=errors), *fits[1:]]


def _fit_task(route: Route, task: Task, goal: Goal) -> tuple[Fit, list[Caveat]]:
    """The fit of one task on the ranges that are encoded, and what it takes on trust."""
    inputs = route.inputs
    # How far each inexact encoding may be from its operator, as a share of its range.
    shifts = [v.epsilon / v.reach if v.reach else 0.0 for v in task.variables]
    if framework := task.framework or route.problem.framework:
        traced, caveats = fit_traced(task, framework, inputs)
        return Fit(traced, Errors(traced.error, inputs=input_error(traced, shifts))), caveats
    holds_slope = route.holds_slope and bool(task.moving)
    goal = replace(goal, hurried=holds_slope)
    try:
        slopes = SlopeComparison()
        polynomial = task.approximate(goal)
        if holds_slope:
            polynomial, slopes = task.with_close_slope(polynomial, goal)
        compared = task.checked(polynomial, inputs)
    except (UndefinedError, ToleranceError, LimitError) as refusal:
        # An eigenvalue outside the domain is the likely cause, unless there are several
        # operators: then it is often harmless.
        if inputs.strays and len(inputs.operands) == 1:
            raise inputs.outside_domain() from None
        task.explain(refusal, inputs)
        raise
    polynomial = compared.fit
    unseen = task.unseen_errors(polynomial)
    inherited = unseen.inputs + input_error(polynomial, shifts)
    encoded = task.on_encoded_ranges(with_error(polynomial, polynomial.error + unseen.fit))
    errors = Errors(encoded.error, inputs=inherited)
    return Fit(encoded, errors, slopes.droppable), task.caveats(compared, inputs)


def plan(route: Route, fits: Fits, method: Method) -> list[Plan]:
    """Factor each polynomial as ``method`` applies it.

    Dropped terms may use half of the ``tol`` that the fit left; with fixed degrees, only rounding.
    """
    plans = []
    for task, (polynomial, errors, droppable) in zip(route.tasks, fits.each, strict=True):
        if is_traced_polynomial(polynomial):
            budget = 0.0
        elif task.goal.degrees is None:
            budget = min(max(task.goal.tol / route.gain - errors.fit, 0.0) / 2, droppable)
        else:
            budget = 1e-14 * size_bound(series_of(polynomial))
        plans.append(method.plan(series_of(polynomial), budget))
    return plans


def assemble(
    route: Route,
    method: Method,
    fits: Fits,
    plans: Sequence[Plan],
    parameters: Sequence[Parameters],
) -> Built:
    """Lay out the circuit of each task, and multiply them into that of the route."""
    num_system = len(route.problem.system.wires)
    layout = Layout(num_system)
    index = layout.new(route.num_index)
    factors = [
        _assemble_task(route, *stages, layout)
        for stages in zip(route.tasks, fits.each, plans, parameters, strict=True)
    ]
    # In a product of operators, the last factor acts first.
    steps = [step for factor in reversed(factors) for step in factor.steps]
    actions = [action for factor in reversed(factors) for action in factor.actions]
    if route.average is not None:
        steps = prepare_select_unprepare(index, route.average, steps)
        actions = [AveragedAction(in_sequence(actions, num_system + len(index)), route.average)]
    if route.before:
        actions.insert(0, GateAction(Composite("Before", num_system, route.before), num_system))
    alpha = math.prod(factor.alpha for factor in factors)
    errors = route.size * reduce(Errors.times, (factor.errors for factor in factors))
    polynomials = [factor.polynomial for factor in factors]
    return Built(
        route,
        method,
        layout,
        circuit=Composite("", layout.width, [*route.before, *steps]),
        alpha=route.gain * route.size * alpha,
        errors=route.gain * errors + route.errors,
        polynomial=_product(route, polynomials, errors.fit + errors.dropped),
        caveats=route.inputs.caveats + fits.caveats,
        action=SumAction(num_system, as_double([1 / alpha]), (in_sequence(actions, num_system),)),
        slope_error=max(factor.slope_error for factor in factors),
    )


def _assemble_task(
    route: Route, task: Task, fit: Fit, planned: Plan, solved: Parameters, layout: Layout
) -> _Factor:
    """The gates that apply one task's polynomial. Their ancillas are added to ``layout``."""
    applied = with_series(fit.polynomial, planned.series)
    applied = with_error(applied, fit.errors.fit + planned.error)
    variables, steps = _without_bare_powers(task.variables, applied, layout)
    steps += planned.blueprint.assemble(solved.values, variables, layout)
    width = layout.num_system + route.num_index
    actions = [
        _bare_powers_action(variables, applied, width),
        planned.blueprint.action(planned, variables, width),
    ]
    plan_errors = Errors(
        dropped=planned.error, phases=solved.error, rounding=_rounding_of_inputs(applied, variables)
    )
    return _Factor(
        steps,
        actions,
        alpha=solved.alpha if is_traced(solved.alpha) else solved.alpha or 1.0,  # 1 for f = 0
        errors=fit.errors + plan_errors + solved.alpha * gate_errors(steps),
        polynomial=task.shown(applied),
        slope_error=task.slope_error(applied) if route.needs_slope and task.moving else 0.0,
    )


def _without_bare_powers(
    variables: Sequence[Operand], applied: Polynomial, layout: Layout
) -> tuple[list[Operand], list[Step]]:
    """Apply directly the power of each unitary that all terms share, as it needs no control.

    Returns the variables, each with the lowest power that is left to it, and those steps.
    """
    rest, steps = list(variables), []
    for axis, lowest in applied.lowest_powers.items():
        kept = min(max(lowest, -applied.degrees[axis]), 0)
        if kept != lowest:
            steps += powers_of(layout.place(variables[axis]).call, lowest - kept)
        rest[axis] = replace(variables[axis], lowest_power=kept)
    return rest, steps


def _bare_powers_action(rest: Sequence[Operand], applied: Polynomial, num_system: int) -> Action:
    """What the powers that ``_without_bare_powers`` took out do to the system."""
    actions = []
    for axis, lowest in applied.lowest_powers.items():
        if power := lowest - (rest[axis].lowest_power or 0):
            basis = PowerBasis(rest[axis].action_on(num_system), power)
            actions.append(tensor_action([basis], np.ones(1)))
    return in_sequence(actions, num_system)


def _rounding_of_inputs(polynomial: Polynomial, variables: Sequence[Operand]) -> float:
    """The error from rounding in the inputs' blocks and centres, magnified by the slope."""
    allowance = 0.0
    for slope, variable in zip(slope_bounds(polynomial), variables, strict=True):
        if variable.radius:
            offset = (abs(variable.centre) + variable.cancelled) / variable.radius / 4
            allowance = allowance + slope * (1 + offset)
    return CALL_ROUNDING * allowance


def _product(route: Route, polynomials: Sequence[Polynomial], error: float) -> Polynomial:
    """The polynomial of a route: its one task's, or ``size · p(Re z) · q(Im z)`` from two."""
    if len(polynomials) == 1:
        return polynomials[0]
    real, imaginary = polynomials
    x, y = real.coefficients[..., :, None], imaginary.coefficients[..., None, :]
    series = route.size * (like(x, y) * like(y, x))
    if is_traced_polynomial(real) or is_traced_polynomial(imaginary):
        series = TracedSeries(series, tuple(series.shape[-2:]))
    region = in_plane([*real.domain, *imaginary.domain])
    return fitted_in_plane(series, [*real.intervals, *imaginary.intervals], error, region)
