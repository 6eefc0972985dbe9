"""Choose the circuit of a transform, among all that could serve.

There are five choices, each made inside the one before it. Each function's docstring lists its
candidates in order, and says when it moves on to the next.

1. ``_choose_tolerance``: the default ``tol``, or a relative one for a small result.
2. ``_choose_form``: how the input operators are encoded.
3. ``_choose_route``: which of the template's ways to the result is taken.
4. ``_choose_slope_accuracy``: for a traced operator, whether the slope of ``f`` is fitted too.
5. ``_choose_method``: which circuit applies the polynomial.

A candidate drops out by a refusal, or because it is *too wide*: it needs more ancillas than the
list ``ancilla_wires`` has. If all are too wide the narrowest is kept, so that the error which the
user gets names the fewest wires that would do.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from pl_mqet.circuits.methods import METHODS, SHARED, TIGHT
from pl_mqet.circuits.stages import Method
from pl_mqet.encodings.finishing import Finished, finish_operation
from pl_mqet.encodings.reading.wiring import ancilla_capacity
from pl_mqet.fitting.goal import DEFAULT_RTOL
from pl_mqet.gates.circuit import count_calls
from pl_mqet.gates.lowering.tally import least_cnots
from pl_mqet.pipeline.advice import warn_of_slope, warn_of_small_result
from pl_mqet.pipeline.attempt import Built, attempt, fit, plan
from pl_mqet.pipeline.disks import may_gain_by_dilation
from pl_mqet.pipeline.forms import cheaper_system, cnots_of, is_wider
from pl_mqet.pipeline.moving import hides_slope, require_room_in_domains, widened_system
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.polynomials.polynomial import is_traced_polynomial, series_of
from pl_mqet.polynomials.train import size_bound
from pl_mqet.support.errors import InputError, LimitError, MQETError, ToleranceError, warn
from pl_mqet.support.tracers import TracedFunctionError, framework_of

AnyProblem = TypeVar("AnyProblem", bound=Problem)
Routes = Callable[[AnyProblem], Iterable[Route]]
"""A template's function that lists its routes for a problem, best first."""

# A circuit whose gradient is further off than this is wrong, and no answer to a lack of wires.
_WORST_SLOPE_ERROR = 0.05


def select(problem: AnyProblem, routes: Routes[AnyProblem]) -> Finished:
    """Build a transform by the best of its ``routes``, and return its encoding and its wires."""
    built = choose(problem, routes)
    finished, route = finish(built), built.route
    # In training, a result that is small for now is no fault.
    if not (route.is_traced or any(task.moving for task in route.tasks)):
        warn_of_small_result(
            finished.encoded, route.inputs, route.problem.goal, route.gain, route.alternatives
        )
    return finished


def choose(problem: AnyProblem, routes: Routes[AnyProblem]) -> Built:
    """The circuit of the best of the ``routes``, on numbered wires and with no warning given."""
    if is_traced_polynomial(problem.f):
        problem = replace(problem, framework=framework_of(problem.f.coefficients) or "numpy")
    routes = partial(_prepared_routes, routes)
    try:
        return _choose_tolerance(problem, routes)
    except TracedFunctionError as finding:
        # Only calling f shows that it is traced. Its routes then fit it in another way.
        problem = replace(problem, framework=finding.framework)
    return _choose_tolerance(problem, routes)


def _prepared_routes(routes: Routes[AnyProblem], problem: AnyProblem) -> Iterator[Route]:
    """A template's routes, with ``rtol`` made absolute and room for traced eigenvalues to move."""
    found = iter(routes(problem))
    first = next(found)
    if system := widened_system(first):
        found = iter(routes(replace(problem, system=system)))
        first = next(found)
    for route in itertools.chain([first], found):
        require_room_in_domains(route)
        yield route.with_absolute_goal()


def _choose_tolerance(problem: AnyProblem, routes: Routes[AnyProblem]) -> Built:
    """Build to the user's tolerance, or to a default that leaves the result some digits.

    1. Build to the goal as it was read.
    2. If that was the default ``tol``, and the result is so small that the error is above
       ``DEFAULT_RTOL`` of it, build to that relative error instead.
    3. Go back to the first circuit if the second is out of reach, or it alone is too wide.
    """
    built = _choose_form(problem, routes)
    if _has_too_few_digits(built):
        with suppress(ToleranceError, LimitError):
            closer = _choose_form(replace(problem, goal=problem.goal.relative()), routes)
            if has_room(closer) or not has_room(built):
                return closer
    return built


def _has_too_few_digits(built: Built) -> bool:
    """Whether the default ``tol`` has left an error above ``DEFAULT_RTOL`` of the largest |f|."""
    route, error = built.route, built.errors.fit + built.errors.dropped
    if route.problem.framework or route.problem.goal.degrees:
        return False
    # The largest |f| takes more samples, so a bound on it first settles the usual case.
    bound = route.size if len(route.tasks) > 1 else size_bound(series_of(built.polynomial))
    if not route.problem.goal.may_be_too_loose(error, bound):
        return False
    return error > DEFAULT_RTOL * route.largest_value() > 0


def _choose_form(problem: AnyProblem, routes: Routes[AnyProblem]) -> Built:
    """Encode the inputs in a cheaper form, such as a banded matrix by its diagonals, or as given.

    1. Take the cheaper form, if there is one.
    2. Take the given form if there is none, or if the cheaper is refused or is too wide.
    3. If the cheaper form has a wider range, its higher degree may cost more than its shorter
       calls save; and a power series may gain more from the disks of a dense matrix. Then build
       both, and keep the lower CNOTs × alpha; but a traced ``f`` stays with the cheaper form, since
       its values may not choose the circuit.
    """
    system, cheaper = cheaper_system(problem.system), None
    if system:
        # On a refusal the form that was given may work, and its own refusal is the one to show.
        with suppress(MQETError):
            cheaper = _choose_route(routes(replace(problem, system=system)))
    if not (system and cheaper and has_room(cheaper)):
        return _choose_route(routes(problem))
    if is_wider(system, problem.system) or may_gain_by_dilation(cheaper.route, problem.system):
        with suppress(MQETError):
            given = _choose_route(routes(problem))
            is_usable = has_room(given) and not given.route.is_traced
            if is_usable and _costs_at_most(given, gate_cost(cheaper)):
                return given
    return cheaper


def _choose_route(routes: Iterable[Route]) -> Built:
    """Take the first route that gives a circuit, in the order in which the template lists them.

    1. A refusal leads to the next route if ``route.gives_way`` says so, and is otherwise final.
    2. A circuit that is too wide leads to the next if ``route.if_too_wide`` is set.
    3. When none is left, raise the refusal of the first route; or, if that route was only too
       wide, keep the narrowest circuit.
    """
    outcomes: list[Built | MQETError] = []
    for route in routes:
        try:
            built = _choose_slope_accuracy(route)
        except MQETError as refusal:
            if isinstance(refusal, ToleranceError | LimitError):
                refusal.add_to_message(context=route.context)
            if not route.gives_way(refusal):
                raise
            outcomes.append(refusal)
            continue
        if has_room(built) or not route.if_too_wide:
            return built
        outcomes.append(built)
    if isinstance(outcomes[0], MQETError):
        raise outcomes[0]
    return _narrowest(outcomes)


def _choose_slope_accuracy(route: Route) -> Built:
    """Fit the slope of ``f`` too, where the gradient in a traced operator depends on it.

    1. With no traced operator, or with fixed degrees, only the values of ``f`` count.
    2. Otherwise hold the polynomial's slope to that of ``f``, which can raise the degree.
    3. If that fit works but its circuit is refused, fit only the values.
    4. If its circuit is too wide, do likewise, provided that the result has room and that its
       gradient is still usable.
    """
    if not route.needs_slope:
        return _build_within_tol(route)
    with_slope = replace(route, holds_slope=True)
    try:
        close = _build_within_tol(with_slope)
    except (ToleranceError, LimitError):
        if not with_slope.fitted:
            raise
        return _build_within_tol(route)
    if not has_room(close):
        with suppress(ToleranceError, LimitError):
            plain = _build_within_tol(route)
            is_usable = plain.slope_error <= max(_WORST_SLOPE_ERROR, 2 * close.slope_error)
            if has_room(plain) and is_usable:
                return plain
    return close


def _build_within_tol(route: Route) -> Built:
    """The route's circuit; or a refusal, if rounding takes its whole error past ``tol``."""
    built = _choose_method(route)
    built.errors.require_within_tol(built.alpha, route.problem.goal)
    return built


def _choose_method(route: Route) -> Built:
    """Follow the rule that the request comes under, each of which has a function below.

    1. A traced ``f`` or ``t``, or a batch of times: ``_method_for_traced_function``.
    2. No ``method``: ``_by_default``.
    3. ``method="auto"``: ``_by_least_cost``.
    4. A method that is named: ``_by_name``.
    """
    if route.is_traced:
        return attempt(route, _method_for_traced_function(route))
    name, attempts = route.problem.method, _Attempts(route)
    if name is None:
        return _by_default(attempts)
    if name == "auto":
        return _by_least_cost(attempts)
    return _by_name(attempts, METHODS[name])


def _method_for_traced_function(route: Route) -> Method:
    """The method that is named, or else ``"shared"``; ``"tight"`` has no gradient, and is refused.

    Nothing is compared and nothing falls back, as the circuit may not depend on traced values.
    """
    name = route.problem.method
    if name is None or name == "auto":
        return SHARED
    if name != "tight":
        return METHODS[name]
    if any(task.framework == "numpy" for task in route.tasks):
        raise InputError(
            "method='tight' takes no batch of times, as each needs a circuit of its own. Use "
            "method='shared', or build one operation for each time."
        )
    raise InputError(
        "method='tight' has no gradient in f or t: the least change moves its layers far. "
        "Use method='shared', or trace only the operators."
    )


class _Attempts:
    """What each method has made of one route so far, so that nothing is built twice.

    Attributes:
        outcomes: For each method that was tried, its circuit or its refusal.
        too_wide: The circuits that ``first_with_room`` has passed over, in order.
    """

    def __init__(self, route: Route) -> None:
        self.route = route
        self.outcomes: dict[Method, Built | MQETError] = {}
        self.too_wide: list[Built] = []

    def build(self, method: Method) -> Built | None:
        """The circuit of ``method``, or ``None`` if it passes a limit or misses the tolerance.

        If ``f`` itself could not be fitted, another method cannot help, so that refusal is raised.
        """
        if method not in self.outcomes:
            try:
                self.outcomes[method] = attempt(self.route, method)
            except (LimitError, ToleranceError) as refusal:
                if not self.route.fitted:
                    raise
                self.outcomes[method] = refusal
        outcome = self.outcomes[method]
        return outcome if isinstance(outcome, Built) else None

    def first_with_room(self, methods: Iterable[Method]) -> Built | None:
        """Build each method in turn, until one gives a circuit that is not too wide."""
        for built in filter(None, map(self.build, methods)):
            if has_room(built):
                return built
            self.too_wide.append(built)
        return None

    def narrowest_or_refusal(self, method: Method) -> Built:
        """The narrowest circuit that was too wide; with none, raise the refusal of ``method``."""
        if self.too_wide:
            return _narrowest(self.too_wide)
        refusal = self.outcomes[method]
        assert isinstance(refusal, MQETError)
        raise refusal


def _by_name(attempts: _Attempts, method: Method) -> Built:
    """Take the first of these that gives a circuit with room.

    1. The method itself.
    2. Its narrower variants, which make more calls.
    3. Each of those again on a joint fit of all the variables, which is slow to find.
    """
    candidates = method, *method.narrower, *method.on_joint_fit
    return attempts.first_with_room(candidates) or attempts.narrowest_or_refusal(method)


def _by_default(attempts: _Attempts) -> Built:
    """Take ``"shared"``, which is quick to build, unless it is past its limits.

    1. If ``"shared"`` gives a circuit, it is as if the user had named it. A short
       ``ancilla_wires`` does not change the method.
    2. If it is refused, it is as if the user had named ``"tight"``.
    """
    return _by_name(attempts, SHARED if attempts.build(SHARED) else TIGHT)


def _by_least_cost(attempts: _Attempts) -> Built:
    """Take the cheaper of ``"shared"`` and ``"tight"``, as ``_ranked_by_cost`` orders them.

    1. The cheaper method, and then its narrower variants.
    2. If one of those was too wide, the same on a joint fit. If all were refused, that slow fit
       is skipped, as the other method may still serve.
    3. The dearer method, as if the user had named it.
    """
    cheaper, dearer = _ranked_by_cost(attempts, (SHARED, TIGHT))
    built = attempts.first_with_room([cheaper, *cheaper.narrower])
    if not built and attempts.too_wide:
        built = attempts.first_with_room(cheaper.on_joint_fit)
    if not built:
        built = attempts.first_with_room([dearer, *dearer.narrower, *dearer.on_joint_fit])
    return built or attempts.narrowest_or_refusal(cheaper)


def _ranked_by_cost(attempts: _Attempts, methods: Sequence[Method]) -> list[Method]:
    """The methods by rising CNOTs × alpha, and then calls × alpha. One that is refused is last.

    Where an oracle's gates are unknown, the calls decide. Solving for angles is the slow stage, so
    a method is not built if its plan already shows that it costs more than another.
    """
    route = attempts.route
    fit(route, methods[0].pricing)  # If f cannot be fitted, that is the refusal to show.
    oracles = [variable.encoded.circuit for task in route.tasks for variable in task.variables]
    has_known_gates = all(oracle.has_known_gates for oracle in oracles)
    least_costs = {}
    for method in methods:
        try:
            plans = plan(route, fit(route, method.pricing), method)
        except (LimitError, ToleranceError) as refusal:
            attempts.outcomes[method] = refusal
            continue
        cnots = sum(planned.blueprint.least_cnots for planned in plans) if has_known_gates else 0.0
        alpha_of_plans = math.prod(planned.alpha for planned in plans)
        least_costs[method] = cnots * route.gain * route.size * alpha_of_plans
    costs = dict.fromkeys(methods, (math.inf, math.inf))
    for method in sorted(least_costs, key=lambda method: least_costs[method]):
        may_win = least_costs[method] <= min(costs.values())[0]
        if may_win and (built := attempts.build(method)):
            call_cost = built.alpha * count_calls(built.circuit, oracles)
            costs[method] = gate_cost(built) if has_known_gates else call_cost, call_cost
    return sorted(methods, key=lambda method: costs[method])


def gate_cost(built: Built) -> float:
    """CNOTs × alpha, since amplification repeats a circuit in proportion to its alpha."""
    return built.alpha * cnots_of(built.circuit)


def _costs_at_most(built: Built, cost: float) -> bool:
    """Compare ``gate_cost`` with ``cost``. A quick lower bound often saves the count."""
    return built.alpha * least_cnots(built.circuit) <= cost and gate_cost(built) <= cost


def has_room(built: Built) -> bool:
    """Whether ``ancilla_wires`` has enough wires for the circuit. Only a list can lack them."""
    problem = built.route.problem
    capacity = ancilla_capacity(problem.ancilla_wires, problem.system.wires)
    return len(built.layout.preferred_labels) <= capacity


def _narrowest(outcomes: Sequence[Built | MQETError]) -> Built:
    """The first of the circuits that have the fewest wires."""
    circuits = [built for built in outcomes if isinstance(built, Built)]
    return min(circuits, key=lambda built: built.layout.width)


def finish(built: Built) -> Finished:
    """Label the wires of the chosen circuit, and give the warnings that concern it."""
    route, problem = built.route, built.route.problem
    epsilon, assumptions = built.errors.epsilon(problem.goal)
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
        assumptions=tuple(assumptions),
    )
    finished = finish_operation(
        problem.system,
        built.layout,
        encoded,
        problem.ancilla_wires,
        caveats=built.caveats,
        check=problem.check,
    )
    warn_of_slope(built.slope_error, hides_slope(route))
    if route.notice:
        warn(route.notice.format(epsilon=epsilon))
    return finished
