"""The one search: over tolerances, then the forms of the inputs, routes and methods."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from pl_mqet.circuits.methods import METHODS
from pl_mqet.circuits.stages import Method
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.reading.wiring import ancilla_capacity
from pl_mqet.fitting.goal import DEFAULT_RTOL
from pl_mqet.gates.circuit import Wire, count_calls
from pl_mqet.pipeline.advice import warn_of_caveats, warn_of_slope, warn_of_small_result
from pl_mqet.pipeline.attempt import Built, attempt, fit, plan
from pl_mqet.pipeline.forms import cheaper_system, cnots_of, is_wider, least_cnots
from pl_mqet.pipeline.moving import hides_slope, require_room_in_domains, widened_system
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.polynomials.polynomial import Polynomial
from pl_mqet.polynomials.train import size_bound
from pl_mqet.support.errors import InputError, LimitError, MQETError, ToleranceError, warn
from pl_mqet.support.tracers import TracedFunctionError, framework_of

Kind = TypeVar("Kind", bound=Problem)
Outcomes = dict[Method, Built | MQETError]

# A circuit whose gradient is further off than this is wrong, and no answer to a lack of wires.
_WORST_SLOPE_ERROR = 0.05


def select(
    problem: Kind, routes: Callable[[Kind], Iterable[Route]]
) -> tuple[Encoded, tuple[Wire, ...]]:
    """The encoding of a transform, and its wires."""
    if isinstance(problem.f, Polynomial) and problem.f._traced:
        problem = replace(problem, framework=framework_of(problem.f.coefficients) or "numpy")
    routes = partial(_prepared, routes)
    try:
        return _finished(_by_tolerance(problem, routes))
    except TracedFunctionError as finding:
        # Only calling f shows that it is traced. Its routes then fit it in another way.
        problem = replace(problem, framework=finding.framework)
    return _finished(_by_tolerance(problem, routes))


def _prepared(routes: Callable[[Kind], Iterable[Route]], problem: Kind) -> Iterator[Route]:
    """A template's routes, with absolute goals, and room for traced eigenvalues to move."""
    found = iter(routes(problem))
    first = next(found)
    if system := widened_system(first):
        found = iter(routes(replace(problem, system=system)))
        first = next(found)
    for route in itertools.chain([first], found):
        require_room_in_domains(route)
        yield route.with_absolute_goal()


def _by_tolerance(problem: Kind, routes: Callable[[Kind], Iterable[Route]]) -> Built:
    """Build to the goal. If that was the default and the result is tiny, try a relative one."""
    built = _by_form(problem, routes)
    if _has_too_few_digits(built):
        with suppress(ToleranceError, LimitError):
            closer = _by_form(replace(problem, goal=problem.goal.relative()), routes)
            if _has_room(closer) or not _has_room(built):
                return closer
    return built


def _has_too_few_digits(built: Built) -> bool:
    route, error = built.route, built.errors.fit + built.errors.dropped
    if route.problem.framework or route.problem.goal.degrees:
        return False
    bound = route.size if len(route.tasks) > 1 else size_bound(built.polynomial._series)
    if not route.problem.goal.may_be_too_loose(error, bound):
        return False
    return error > DEFAULT_RTOL * route.largest_value() > 0


def _by_form(problem: Kind, routes: Callable[[Kind], Iterable[Route]]) -> Built:
    """Take the inputs in a cheaper explicit form, if there is one and it works.

    Where its range is wider, the given form is built too, and the lower CNOTs × alpha wins.
    """
    best = None
    if system := cheaper_system(problem.system):
        # On a refusal the form that was given may work, and its own refusal is the one to show.
        with suppress(MQETError):
            best = _by_route(routes(replace(problem, system=system)))
    if best is None or not _has_room(best):
        best = _by_route(routes(problem))
    elif system and is_wider(system, problem.system):
        with suppress(MQETError):
            given = _by_route(routes(problem))
            if (
                _has_room(given)
                and not given.route.is_traced
                and _costs_at_most(given, _gate_cost(best))
            ):
                best = given
    return best


def _by_route(routes: Iterable[Route]) -> Built:
    """The first route that works and fits ``ancilla_wires``; failing that, the narrowest."""
    outcomes: list[Built | MQETError] = []
    for route in routes:
        try:
            built = _by_slope(route)
        except MQETError as refusal:
            if route.context and isinstance(refusal, ToleranceError | LimitError):
                refusal.add_to_message(context=route.context)
            if not route.gives_way(refusal):
                raise
            outcomes.append(refusal)
            continue
        if _has_room(built) or not route.if_too_wide:
            return built
        outcomes.append(built)
    if isinstance(outcomes[0], MQETError):
        raise outcomes[0]
    return _narrowest(outcomes)


def _by_slope(route: Route) -> Built:
    """For a traced operator, the circuit whose slope is held to that of ``f``.

    Where that passes a limit or ``ancilla_wires``, the one that only meets ``tol`` may do.
    """
    if not route.needs_slope:
        return _within_tol(route)
    strict = replace(route, holds_slope=True)
    try:
        close = _within_tol(strict)
    except (ToleranceError, LimitError):
        if not strict.fitted:
            raise
        return _within_tol(route)
    if not _has_room(close):
        with suppress(ToleranceError, LimitError):
            plain = _within_tol(route)
            is_usable = plain.slope_error <= max(_WORST_SLOPE_ERROR, 2 * close.slope_error)
            if _has_room(plain) and is_usable:
                return plain
    return close


def _within_tol(route: Route) -> Built:
    built = _by_method(route)
    built.errors.epsilon(built.alpha, route.problem.goal)  # which refuses a missed tol
    return built


def _by_method(route: Route) -> Built:
    """The first method that works and fits ``ancilla_wires``; failing that, the narrowest."""
    name, outcomes = route.problem.method, Outcomes()
    if route.is_traced:
        frameworks = {task.framework for task in route.tasks}
        if name == "tight" and "numpy" in frameworks:
            raise InputError(
                "method='tight' takes no batch of times, as each needs a circuit of its own. Use "
                "method='shared', or build one operation for each time."
            )
        if name == "tight":
            raise InputError(
                "method='tight' has no gradient in f or t: the least change moves its layers far. "
                "Use method='shared', or trace only the operators."
            )
        return attempt(route, METHODS[name][0])
    methods = _by_cost(route, outcomes) if name == "auto" else METHODS[name]
    too_wide: list[Built] = []
    for method in methods:
        for variant in (method, *method.narrower):
            # A joint fit is slow, so it is not tried while another method may still serve.
            if variant.fits_jointly and not too_wide and method is not methods[-1]:
                break
            built = _tried(route, variant, outcomes)
            if isinstance(built, Built):
                if _has_room(built):
                    return built
                too_wide.append(built)
        # The default gives way to its second method for a limit, but not for wires.
        if too_wide and name is None:
            break
    if too_wide:
        return _narrowest(too_wide)
    refusal = outcomes[methods[-1] if name is None else methods[0]]
    assert isinstance(refusal, MQETError)
    raise refusal


def _tried(route: Route, method: Method, outcomes: Outcomes) -> Built | MQETError:
    """The attempt or its refusal, which are kept. If no fit has worked, no method will."""
    if method not in outcomes:
        try:
            outcomes[method] = attempt(route, method)
        except (LimitError, ToleranceError) as refusal:
            if not route.fitted:
                raise
            outcomes[method] = refusal
    return outcomes[method]


def _by_cost(route: Route, outcomes: Outcomes) -> Sequence[Method]:
    """The methods of ``"auto"``, by rising CNOTs × alpha and then calls × alpha.

    Where an oracle's gates are unknown, the calls decide.
    """
    methods = METHODS["auto"]
    fit(route, methods[0].pricing)
    oracles = [v.encoded.circuit for task in route.tasks for v in task.variables]
    known = all(oracle.work < math.inf for oracle in oracles)
    bounds = {}
    for method in methods:
        try:
            plans = plan(route, fit(route, method.pricing), method)
        except (LimitError, ToleranceError) as refusal:
            outcomes[method] = refusal
            continue
        least = sum(own.shape.least_cnots for own in plans) if known else 0.0
        bounds[method] = least * route.gain * route.size * math.prod(own.alpha for own in plans)
    costs = dict.fromkeys(methods, (math.inf, math.inf))
    for method in sorted(bounds, key=lambda method: bounds[method]):
        if bounds[method] <= min(costs.values())[0]:
            built = _tried(route, method, outcomes)
            if isinstance(built, Built):
                calls = built.alpha * count_calls(built.circuit, oracles)
                costs[method] = _gate_cost(built) if known else calls, calls
    return sorted(methods, key=lambda method: costs[method])


def _gate_cost(built: Built) -> float:
    return built.alpha * cnots_of(built.circuit)


def _costs_at_most(built: Built, cost: float) -> bool:
    return built.alpha * least_cnots(built.circuit) <= cost and _gate_cost(built) <= cost


def _has_room(built: Built) -> bool:
    problem = built.route.problem
    capacity = ancilla_capacity(problem.ancilla_wires, problem.system.wires)
    return len(built.layout.preferred_labels) <= capacity


def _narrowest(outcomes: Sequence[Built | MQETError]) -> Built:
    circuits = [built for built in outcomes if isinstance(built, Built)]
    return min(circuits, key=lambda built: built.layout.width)


def _finished(built: Built) -> tuple[Encoded, tuple[Wire, ...]]:
    """Label the wires of the winner, and give its warnings."""
    route, problem = built.route, built.route.problem
    epsilon, notes = built.errors.epsilon(built.alpha, problem.goal)
    assumptions = [text for text, kind in built.caveats if kind != "warning"]
    encoded = built.layout.finish(
        problem.template.__name__,
        built.circuit.steps,
        route.callees,
        alpha=built.alpha,
        epsilon=epsilon,
        padding=problem.system.padding,
        polynomial=built.polynomial,
        method=built.method.name,
        action=built.action,
        assumptions=(*assumptions, *notes),
    )
    result = problem.system.finish(encoded, built.layout, problem.ancilla_wires)
    if problem.check:
        warn_of_caveats(built.caveats)
    # In training, a result that is small for now is no fault.
    if not (route.is_traced or any(task.moving for task in route.tasks)):
        warn_of_small_result(encoded, route.inputs, problem.goal, route.gain)
    warn_of_slope(built.slope_error, hides_slope(route))
    if route.notice:
        warn(route.notice.format(epsilon=epsilon))
    return result
