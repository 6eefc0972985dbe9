"""Choose among the three methods of ``MatrixExp``, by gates × alpha."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import count_calls
from pl_mqet.pipeline.attempt import Built
from pl_mqet.pipeline.disks import MOST_SEARCHED_WIRES, series_routes
from pl_mqet.pipeline.exponential.evolution import Evolution
from pl_mqet.pipeline.exponential.function import MOST_EXPONENT
from pl_mqet.pipeline.exponential.normal import gains_by_a_domain, normal_routes
from pl_mqet.pipeline.exponential.simulations import calls_parts, simulation_routes
from pl_mqet.pipeline.forms import cheaper_system
from pl_mqet.pipeline.records import Route
from pl_mqet.pipeline.select import choose, gate_cost, has_room
from pl_mqet.polynomials.sup_norm import circle_sup
from pl_mqet.support.errors import MQETError, ToleranceError

METHODS = "normal", "series", "lchs"
# The index register of "lchs" must save this factor, or a circuit without one is kept.
_WORTH_AN_INDEX = 1.02


class _Candidate(NamedTuple):
    """One method's routes, and a quick estimate from below of what they cost."""

    name: str
    routes: Callable[[Evolution], Iterator[Route]]
    estimate: Callable[[Evolution], float]


def cheapest_exponential(problem: Evolution) -> Built:
    """Build by the method that is named, or else by the one of least cost.

    1. Estimate each method's cost. A method that cannot serve drops out here, or at its build.
    2. Build them by rising estimate, until the next estimate is above a cost that was reached. A
       traced time or a batch takes the first that builds, since its values may not choose.
    3. Keep the cheapest that fits ``ancilla_wires``; or else the narrowest.

    If all are refused, the refusal is that of the most general method that was tried.
    """
    refusals: dict[str, MQETError] = {}
    ranked: list[tuple[float, _Candidate]] = []
    for candidate in _candidates(problem):
        try:
            ranked.append((candidate.estimate(problem), candidate))
        except MQETError as refusal:
            refusals[candidate.name] = refusal
    best, least, too_wide = None, (math.inf, math.inf), []
    for estimate, (name, routes, _) in sorted(ranked, key=lambda entry: entry[0]):
        if estimate > least[0]:
            break
        try:
            built = choose(problem, routes)
        except MQETError as refusal:
            refusals[name] = refusal
            continue
        built = built._replace(method=built.method._replace(name=name))
        if not has_room(built):
            too_wide.append(built)
        elif not problem.has_constant_time:
            return built
        elif (cost := _cost(problem, built)) < least:
            best, least = built, cost
    if not (best or too_wide):
        raise refusals[max(refusals, key=METHODS.index)]
    return best or min(too_wide, key=lambda built: built.layout.width)


def _candidates(problem: Evolution) -> list[_Candidate]:
    """The methods to compare. Where no call is needed, there is only one, whatever is named."""
    series = _Candidate("series", _series_routes, _estimate_of_series)
    if not problem.times.longest:
        return [series]
    # A normal operator's circuit is quick to build and seldom beaten, so it always goes first.
    normal = [
        _Candidate("normal", partial(normal_routes, on_domain=on_domain), lambda _: 0.0)
        for on_domain in ([True, False] if gains_by_a_domain(problem) else [False])
    ]
    if not problem.operand.centred().radius:
        return normal
    every = [*normal, series, _Candidate("lchs", simulation_routes, _estimate_of_simulations)]
    return [candidate for candidate in every if problem.method in (None, candidate.name)]


def _series_routes(problem: Evolution) -> Iterator[Route]:
    problem = replace(problem, method="holomorphic")
    for route in _at_one_time(problem):
        yield from problem.at_its_times(replace(route, problem=problem, errors=problem.errors))


def _at_one_time(problem: Evolution) -> Iterator[Route]:
    """The routes of the series for the constant time of ``f``."""
    centred, times = problem.operand.centred(), problem.times
    if times.longest * ((times.direction * centred.centre).real + centred.radius) > MOST_EXPONENT:
        raise ToleranceError("The exponential overflows on a disk that bounds the operator.")
    return series_routes(replace(problem, goal=problem.goal_of_f()), problem.inputs())


def _counts_gates(problem: Evolution) -> bool:
    """Whether costs are in CNOTs. Where gates are unknown or hold traced angles, calls stand in."""
    operand = problem.operand
    if not problem.has_constant_time or operand.is_traced:
        return False
    is_dense = operand.source is not None and operand.source.is_dense
    return is_dense or operand.encoded.circuit.has_known_gates


def _cost(problem: Evolution, built: Built) -> tuple[float, float]:
    """CNOTs × alpha, and then calls × alpha. A call to either Hermitian part counts."""
    calls = count_calls(built.circuit, built.route.callees[0])
    if built.route.num_index and calls_parts(problem.operand, problem.times.direction):
        calls *= 2
    cost = gate_cost(built) if _counts_gates(problem) else calls * built.alpha
    return cost * (_WORTH_AN_INDEX if built.route.num_index else 1), calls * built.alpha


def _cost_of_a_call(problem: Evolution, variable: Operand, calls_to_m: int) -> int:
    return variable.cnots_of_a_call() if _counts_gates(problem) else calls_to_m


def _estimate_of_series(problem: Evolution) -> float:
    """Degree × alpha × the cost of a call, on the best disk of either form of the operator."""

    def in_form(form: Evolution) -> float:
        (task,) = next(_at_one_time(form)).tasks
        powers = task.approximate(task.goal).coefficients
        return (len(powers) - 1) * circle_sup(powers) * _cost_of_a_call(form, task.variables[0], 1)

    if not (system := cheaper_system(problem.system)):
        return in_form(problem)
    # The given form's norms are slow to find, so it is first priced at the least possible degree.
    least_degree = math.sqrt(problem.times.longest * system.operands[0].centred().radius) / 2
    given = least_degree * problem.size * _cost_of_a_call(problem, problem.operand, 1)
    cheaper = math.inf
    with suppress(MQETError):
        cheaper = in_form(replace(problem, system=system))
    if given < cheaper and problem.operand.num_qubits <= MOST_SEARCHED_WIRES:
        given = math.inf
        with suppress(MQETError):
            given = in_form(problem)
    return min(cheaper, given)


def _estimate_of_simulations(problem: Evolution) -> float:
    """Degree × alpha × the cost of a call. The degree is at least the largest phase."""
    problem = replace(problem, system=cheaper_system(problem.system) or problem.system)
    route = next(simulation_routes(problem))
    (generator,) = route.tasks[0].variables
    steps = max(problem.times.longest * generator.radius, 1.0)
    # A traced time takes method="shared", which has twice the alpha.
    alpha = route.size * problem.size * (1 if problem.has_constant_time else 2)
    return steps * alpha * _cost_of_a_call(problem, generator, 2)
