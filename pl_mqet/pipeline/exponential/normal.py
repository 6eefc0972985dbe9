"""The routes of ``MatrixExp`` for an operator that turns out to be normal."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pl_mqet.domains.argument import in_plane
from pl_mqet.domains.sets import Domain, Interval
from pl_mqet.encodings.checks.action import explicit_and_centred
from pl_mqet.encodings.checks.properties import abnormality, is_plainly_hermitian
from pl_mqet.encodings.operand import Operand
from pl_mqet.fitting.slope import SLOPE_TOLERANCE
from pl_mqet.pipeline.budget import Errors
from pl_mqet.pipeline.exponential.evolution import Evolution, OfGenerators
from pl_mqet.pipeline.exponential.factors import factor_routes, hermitian_parts, hulls_of
from pl_mqet.pipeline.exponential.function import MOST_EXPONENT
from pl_mqet.pipeline.exponential.growth import growth_from_ranges
from pl_mqet.pipeline.records import Route
from pl_mqet.support.errors import InputError
from pl_mqet.support.tracers import frozen, is_traced

# The share of tol that the commutator of the two parts may take, and one that the routes can spare.
_MOST_SHARE, _SPARE_SHARE = 0.3, 0.01
# A fit on a domain is slower, so it must promise this much less in the exponent of alpha.
_WORTH_A_DOMAIN = 0.05


def normal_routes(problem: Evolution, *, on_domain: bool) -> Iterator[Route]:
    """The routes that take ``A`` and ``B`` to commute: those of ``NormalExp``, or one fit of both.

    With ``on_domain``, the function is fitted only where the growth rate allows eigenvalues.
    """
    error = _error_of_commuting(problem)
    if not error <= _MOST_SHARE * problem.goal.tol:
        raise InputError(
            f"method='normal' needs a normal operator, and {problem.operand.name} is not known to "
            "be one within tol, nor at nearby values if it is traced. Leave method out."
        )
    domain = _domain(problem) if on_domain else None
    problem = replace(problem, method="auto")
    share = 1 - error / problem.goal.tol if error > _SPARE_SHARE * problem.goal.tol else 1.0
    routes = _integral_routes if problem.f.integrated else _product_routes
    for route in routes(problem, domain, share):
        yield replace(route, problem=problem, errors=problem.errors + Errors(rounding=error))


def gains_by_a_domain(problem: Evolution) -> bool:
    """Whether the growth rate rules out an end of a part's range, where the result is largest."""
    times = problem.times
    excess = growth_from_ranges(problem.operand, times.direction) - problem.rate
    is_along_an_axis = not (times.direction.real and times.direction.imag)
    return is_along_an_axis and excess * times.longest > _WORTH_A_DOMAIN


def _domain(problem: Evolution) -> Domain | None:
    """The half of the plane in which the growth rate leaves the eigenvalues."""
    direction, rate = problem.times.direction, problem.rate
    is_forward = (direction.real or -direction.imag) > 0
    half_line = Interval(-math.inf, rate) if is_forward else Interval(-rate, math.inf)
    return in_plane([half_line, None] if direction.real else [None, half_line])


def _product_routes(problem: Evolution, domain: Domain | None, share: float) -> Iterator[Route]:
    times = problem.times
    is_hidden = is_traced(frozen(times.t))
    if is_hidden:
        # The factors cannot see the size of the result, and so take tol as relative to it.
        rate = growth_from_ranges(problem.operand, times.direction) if not domain else problem.rate
        share /= math.exp(min(max(rate * times.longest, 0.0), MOST_EXPONENT))
    fitted = replace(problem, domains=[domain], goal=problem.goal.scaled(share))
    return factor_routes(fitted, problem.inputs(), times.t, times.longest if is_hidden else None)


def _integral_routes(problem: Evolution, domain: Domain | None, share: float) -> Iterator[Route]:
    """The integral is no product, so it is fitted in both parts at once."""
    inputs, t, share = problem.inputs(), problem.f.t, (1 - _SPARE_SHARE) * share
    for parts, called in hermitian_parts(replace(inputs.operands[0], label="M"), (t, 1j * t)):
        hulls, slopes = hulls_of(domain, parts), np.array([1, 1j])
        # A part that is a multiple of the identity is no variable, unless none would be left.
        varies = np.array([bool(parts[0].radius or not parts[1].radius), bool(parts[1].radius)])
        origin = slopes[~varies] @ np.array([part.centre.real for part in parts])[~varies]
        f = replace(problem.f, origin=complex(origin), slopes=tuple(slopes[varies].tolist()))
        kept = np.flatnonzero(varies).tolist()
        variables, domains = [parts[k] for k in kept], [hulls[k] for k in kept]
        task = OfGenerators(f, variables, problem.goal_of_f(share), domains)
        callees = [[operand.encoded.circuit for operand in called]]
        yield from problem.at_its_times(Route(problem, inputs, [task], callees), share)


def _error_of_commuting(problem: Evolution) -> float:
    """How far the result moves if ``A`` and ``B`` are taken to commute; infinite if unknown.

    That is at most ``t² ‖[A, B]‖ / 2`` of its size. The usual check of a normal operator would not
    do: in a stiff system, a commutator that is tiny beside ``‖M‖²`` can decide the result.
    """
    operand = problem.operand
    if is_plainly_hermitian(operand):
        return 0.0
    # What holds at random values of a traced operator holds at all.
    generic = explicit_and_centred(operand.at_random())
    if _is_evidently_normal(generic):
        return 0.0
    if generic.is_traced or not (generic.source or problem.check):
        return math.inf
    phase = problem.times.longest * operand.centred().radius
    if (defect := abnormality(generic, 0.0)) is None or (operand.is_traced and defect > 1e-12):
        return math.inf
    # The slope in t errs by t ‖[A, B]‖, which at a short time is far more than the value does.
    if is_traced(problem.times.t) and defect * phase * max(phase, 1.0) > SLOPE_TOLERANCE / 4:
        return math.inf
    # The defect is 2‖[A, B]‖, but is measured from below, so it gets a margin of two.
    return problem.size * defect * phase * phase / 2


def _is_evidently_normal(operand: Operand) -> bool:
    """Whether its form shows it: a unitary, a diagonal, a circulant, or one part that is zero."""
    if not operand.source:
        return not operand.encoded.num_ancillas
    parts = operand.source.parts()
    return operand.source.is_normal or bool(parts and not all(part.norm for part in parts))
