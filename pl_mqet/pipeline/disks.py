"""The routes of a Taylor series: one for each disk that bounds the operator."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pl_mqet.domains.sets import Disk
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.fitting.disk_search import cheaper_centre
from pl_mqet.fitting.taylor import expansions
from pl_mqet.pipeline.exponential.growth import measured_growth
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.tasks import OnDisk, survey_of_disk
from pl_mqet.polynomials.polynomial import Polynomial
from pl_mqet.support.errors import LimitError, MQETError, ToleranceError

MOST_SEARCHED_WIRES = 8
"""On more wires a norm is slow to find, and a dense gate seldom repays its CNOTs."""


def series_routes(problem: Problem, inputs: Inputs) -> Iterator[Route]:
    """A route for the series on each of up to three disks, cheapest first.

    They lie about 0, about the operator's centre, and about a point that a search finds. A disk is
    left out if ``f`` is not holomorphic on it.
    """
    whole = replace(problem.system.operands[0], label="M")
    forms = [whole]
    # Rounding blurs an operator that is nearly a multiple of the identity too much to centre it.
    if 1e-6 * whole.radius < whole.centred().radius < whole.radius:
        forms.append(whole.centred())
    if moved := _moved(problem, forms[-1]):
        forms.insert(0, moved)  # If all fail, the refusal is that of the last.
    disks = [Disk(form.reach, form.centre) for form in forms]
    if problem.goal.rtol and not problem.framework:
        # The series are compared at one tol, which must serve whichever disk is taken.
        size = min(survey_of_disk(problem.f, disk.center, disk.radius).size for disk in disks)
        problem = replace(problem, goal=problem.goal.at_size(size))
    # A traced f takes the smaller disk, since its values cannot choose.
    found = [(-1, None)] if problem.framework else expansions(problem.f, disks, problem.goal)
    for place, series in found:
        task = OnDisk(problem.f, [forms[place]], problem.goal, series)
        route = Route(problem, inputs, [task], [[forms[place].encoded.circuit]])
        yield replace(route, gives_way=_is_out_of_reach) if forms[place] is moved else route


def may_gain_by_dilation(route: Route, given: System) -> bool:
    """Whether a series in a sparse form may lose to one of the dense matrix, on a moved disk."""
    operand = given.operands[0]
    is_dense = bool(operand.source and operand.source.is_dense) and not operand.given
    is_constant_series = isinstance(route.tasks[0], OnDisk) and not route.problem.framework
    return is_constant_series and is_dense and operand.num_qubits <= MOST_SEARCHED_WIRES


def _is_out_of_reach(refusal: MQETError) -> bool:
    """Whether a series was too long for its phases or its rounding, as a shorter may not be."""
    return isinstance(refusal, ToleranceError | LimitError)


def _moved(problem: Problem, form: Operand) -> Operand | None:
    """The matrix less another multiple of the identity, if that lowers calls × alpha.

    Only a dense matrix gains, as its dilation has the exact norm of ``M − cI`` for any ``c``. In a
    sum the identity would add its whole weight, and the new disk would hold the old one. Nothing is
    moved where the user has fixed the polynomial or its degree, or where ``f`` is traced.
    """
    source = form.source
    if not (source and source.is_dense and form.radius) or form.given:
        return None
    if problem.framework or problem.goal.degrees or isinstance(problem.f, Polynomial):
        return None

    def about(centre: complex) -> Operand:
        return replace(form, source=source.shifted(centre - form.centre), centre=centre)

    def radius_about(centre: complex) -> float:
        if form.num_qubits <= MOST_SEARCHED_WIRES:
            return about(centre).reach
        # ‖X + s‖² ≤ ‖X‖² + 2s λ + s², where λ is the largest eigenvalue of Re X, at any s > 0.
        step = (form.centre - centre) / form.radius
        direction = complex(np.round(step.conjugate() / abs(step), 10))
        largest = measured_growth(Operand(source), direction).high / form.radius
        return form.radius * math.sqrt(1 + 2 * abs(step) * largest + abs(step) ** 2)

    centre = cheaper_centre(problem.f, Disk(form.reach, form.centre), radius_about, problem.goal)
    return None if centre is None else about(centre)
