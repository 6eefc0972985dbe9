"""Take one route by one method: fit, plan, solve and assemble."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import SumAction, in_sequence
from pl_mqet.actions.recurrences import PowerBasis
from pl_mqet.actions.series import tensor_action
from pl_mqet.circuits.signal import powers_of
from pl_mqet.circuits.stages import Method, Parameters, Plan
from pl_mqet.domains.argument import in_plane
from pl_mqet.encodings.gate_action import GateAction
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.fitting.goal import Goal, Pricing
from pl_mqet.fitting.sampling.sampler import UndefinedError
from pl_mqet.fitting.slope import SlopeComparison
from pl_mqet.gates.circuit import Composite, Step
from pl_mqet.pipeline.budget import CALL_ROUNDING, Errors, gate_errors
from pl_mqet.pipeline.fit_checks import error_at_strays, harmless_strays
from pl_mqet.pipeline.inputs import Caveat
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
    """The circuit of a route, on numbered wires."""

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
    """That of a gradient in a traced operator, relative to the largest slope of ``f``."""


def attempt(route: Route, method: Method) -> Built:
    """The circuit, unless a stage refuses."""
    fits = fit(route, method.pricing, method.fits_jointly)
    plans = plan(route, fits, method)
    parameters = [own.shape.solve(own) for own in plans]
    return assemble(route, method, fits, plans, parameters)


def fit(route: Route, pricing: Pricing, jointly: bool = False) -> Fits:
    """Fit each task, and check it where the eigenvalues are."""
    pricing = "sum" if jointly else pricing
    if (pricing, jointly) not in route.fitted:
        results = [
            _fit_task(route, task, replace(task.goal, pricing=pricing, jointly=jointly))
            for task in route.tasks
        ]
        fits = [own for own, _ in results]
        caveats = [caveat for _, own in results for caveat in own]
        if route.inputs.strays and not route.is_traced:
            fits = _covering_strays(route, fits)
            caveats += harmless_strays(route.inputs)
        route.fitted[pricing, jointly] = Fits(fits, caveats)
    return route.fitted[pricing, jointly]


def _covering_strays(route: Route, fits: list[Fit]) -> list[Fit]:
    """The fits, with errors that hold at eigenvalues outside the domain too; or a refusal."""
    claimed = reduce(Errors.times, (own.errors for own in fits)).scaled(route.size).fit
    whole, goal = _product(route, [own.polynomial for own in fits], claimed), route.problem.goal
    allowed = max(claimed, 0.0 if goal.degrees else goal.target / route.gain)
    found = error_at_strays(whole, route.problem.f, route.inputs, allowed)
    if found <= claimed:
        return fits
    errors = fits[0].errors.plus(Errors((1.01 * found - claimed) / route.size))
    polynomial = with_error(fits[0].polynomial, errors.fit)
    return [fits[0]._replace(polynomial=polynomial, errors=errors), *fits[1:]]


def _fit_task(route: Route, task: Task, goal: Goal) -> tuple[Fit, list[Caveat]]:
    inputs = route.inputs
    shifts = [v.epsilon / v.reach if v.reach else 0.0 for v in task.variables]
    if framework := task.framework or route.problem.framework:
        traced, caveats = fit_traced(task, framework, inputs)
        return Fit(traced, Errors(traced.error, inputs=input_error(traced, shifts))), caveats
    try:
        slopes = SlopeComparison()
        polynomial = task.approximate(goal)
        if route.holds_slope and task.moving:
            polynomial, slopes = task.with_close_slope(polynomial, goal)
        compared = task.checked(polynomial, inputs)
    except (UndefinedError, ToleranceError, LimitError) as refusal:
        # Among several operators a stray may be harmless, and so is not the likely cause.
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
    """Lay out the steps of each task, and add up their errors."""
    layout = Layout(len(route.problem.system.wires))
    steps: list[Step] = []
    actions: list[Action] = []
    width = layout.num_system
    errors, polynomials, slope_error = [], [], 0.0
    for task, own, planned, solved in zip(route.tasks, fits.each, plans, parameters, strict=True):
        applied = with_error(
            with_series(own.polynomial, planned.series), own.errors.fit + planned.error
        )
        variables, part = _without_bare_powers(task.variables, applied, layout)
        part += planned.shape.assemble(solved.values, variables, layout)
        steps = part + steps
        bare = _bare_powers_action(variables, applied, width)
        actions = [bare, planned.shape.action(planned, variables, width), *actions]
        new = Errors(0.0, planned.error, solved.error, _rounding_of_inputs(applied, variables))
        errors.append(own.errors.plus(new).plus(gate_errors(part).scaled(solved.alpha)))
        polynomials.append(task.shown(applied))
        if route.needs_slope and task.moving:
            slope_error = max(slope_error, task.slope_error(applied))
    # The zero operator has an alpha of 1.
    alphas = [own.alpha if is_traced(own.alpha) else own.alpha or 1.0 for own in parameters]
    total = reduce(Errors.times, errors).scaled(route.size)
    if route.before:
        actions.insert(0, GateAction(Composite("Before", width, route.before), width))
    action = SumAction(width, as_double([1 / math.prod(alphas)]), (in_sequence(actions, width),))
    return Built(
        route,
        method,
        layout,
        Composite("", layout.width, [*route.before, *steps]),
        route.gain * route.size * math.prod(alphas),
        total.scaled(route.gain),
        _product(route, polynomials, total.fit + total.dropped),
        route.inputs.caveats + fits.caveats,
        action,
        slope_error,
    )


def _without_bare_powers(
    variables: Sequence[Operand], applied: Polynomial, layout: Layout
) -> tuple[list[Operand], list[Step]]:
    """Take out the power of each unitary that all terms share, which needs no control."""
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
    """What the rounding of the inputs' own blocks and centres adds."""
    allowance = 0.0
    for slope, variable in zip(slope_bounds(polynomial), variables, strict=True):
        if variable.radius:
            offset = (abs(variable.centre) + variable.cancelled) / variable.radius / 4
            allowance = allowance + slope * (1 + offset)
    return CALL_ROUNDING * allowance


def _product(route: Route, polynomials: Sequence[Polynomial], error: float) -> Polynomial:
    """The polynomial of a route: that of its task, or that of its two in the plane."""
    if len(polynomials) == 1:
        return polynomials[0]
    real, imaginary = polynomials
    x, y = real.coefficients[..., :, None], imaginary.coefficients[..., None, :]
    series = route.size * (like(x, y) * like(y, x))
    if is_traced_polynomial(real) or is_traced_polynomial(imaginary):
        series = TracedSeries(series, tuple(series.shape[-2:]))
    region = in_plane([*real.domain, *imaginary.domain])
    return fitted_in_plane(series, [*real.intervals, *imaginary.intervals], error, region)
