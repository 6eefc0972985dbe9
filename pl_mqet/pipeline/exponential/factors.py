"""The exponential of a normal ``A + iB``, as the product of ``exp(tA)`` and ``exp(itB)``."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pl_mqet.domains.sets import Domain, Interval
from pl_mqet.encodings.combination import hermitian_part
from pl_mqet.encodings.encoded import Source
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.matrices import DenseMatrix
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.structure import Eigenbasis
from pl_mqet.encodings.tracing.ladder import rung_above
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.slope import SLOPE_TOLERANCE
from pl_mqet.gates.circuit import Circuit
from pl_mqet.pipeline.exponential.function import MOST_EXPONENT, is_constant
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.tasks import ExponentialFactor, Task
from pl_mqet.pipeline.traced_fit import SPARE_DEGREES
from pl_mqet.support.errors import InputError, ToleranceError
from pl_mqet.support.limits import MAX_DENSE_SIZE
from pl_mqet.support.tracers import (
    framework_of,
    frozen,
    is_traced,
    library,
    like,
    number,
)

# Each factor is at least this accurate relative to its size, which keeps alpha near the norm.
_LOOSEST = 0.01
# A traced part moves, so its domain is at least about this share of its range.
_LEAST_WIDTH = 0.01
# Past this size of the result, a refusal blames that size.
_LARGE = 10
_ADVICE_ON_SIZE = (
    "tol is absolute, and exp(t M) is large. Give rtol= in its place, and a domain= that ends "
    "close to the eigenvalue at which exp(t M) is largest, such as the ground energy: the known "
    "range can reach far past it, and the error is relative to the largest value there. "
    "MatrixExp finds that eigenvalue of a matrix or a sum for itself."
)
# On a domain, a traced t can need more degrees than a constant one. These factors are tried.
_DEGREE_FACTORS = 1.0, 1.5, 2.5, 4.0

Rates = tuple[complex, complex]
"""The ``t`` and ``it`` of ``exp(tA) exp(itB)``."""


@dataclass(frozen=True)
class _Factor:
    """``exp(rate · x)`` for a constant rate, divided by its size at ``x = peak``."""

    rate: complex
    peak: float = 0.0

    def __call__(self, x: Any) -> Any:
        return np.exp(self.rate.real * (x - self.peak) + 1j * self.rate.imag * x)


@dataclass(frozen=True)
class _TracedFactor:
    """``exp(rate · x − growth)``, for a rate that is traced or is a batch."""

    rate: Any
    growth: Any = 0.0

    def __call__(self, x: Any) -> Any:
        return library(self.rate).exp(self.rate[..., None] * x - like(self.growth, self.rate))


def factor_routes(
    problem: Problem, inputs: Inputs, t: Any, longest: float | None = None
) -> Iterator[Route]:
    """A route for each way to encode ``A`` and ``B``, cheapest first.

    Each of ``exp(tA)`` and ``exp(itB)`` is a task, divided by its largest size. A ``t`` that is
    traced or a batch takes only the first encoding, and ``_traced_routes``. ``longest`` is a bound
    on its size, for where ``jit`` hides it.
    """
    whole = replace(inputs.operands[0], label="M")
    is_traced_or_batch = not is_constant(t)
    rates = (0, 0) if is_traced_or_batch else (t, 1j * t)
    for variables, called in hermitian_parts(whole, rates):
        hulls = hulls_of(problem.domains[0], variables)
        callees = [[operand.encoded.circuit for operand in called]]
        if is_traced_or_batch:
            yield from _traced_routes(problem, inputs, variables, hulls, callees, t, longest)
            return
        peaks = [h.high if r.real > 0 else h.low for r, h in zip(rates, hulls, strict=True)]
        growth = sum(rate.real * peak for rate, peak in zip(rates, peaks, strict=True))
        _require_finite(growth)
        size, tasks = math.exp(growth), []
        goal = problem.goal.at_size(size)
        for k, part in enumerate((np.real, np.imag)):
            f, share = _Factor(rates[k], peaks[k]), _goal_of_factor(goal, size, k)
            tasks.append(ExponentialFactor(f, [variables[k]], share, [hulls[k]], None, part, size))
        context = _ADVICE_ON_SIZE if size > _LARGE and not problem.goal.rtol else ""
        yield Route(replace(problem, goal=goal), inputs, tasks, callees, size, context=context)


def _require_finite(growth: float) -> None:
    """Refuse a result of size ``exp(growth)`` that double precision cannot hold."""
    if abs(growth) > MOST_EXPONENT:
        raise InputError(
            f"exp(t M) reaches exp({growth:.4g}) on the known range of M, which is not finite or "
            "is zero in double precision. Give a domain= that holds the spectrum closely, and "
            "rtol=. If that is not enough, subtract from M and from the domain the eigenvalue E0 "
            "at which exp(t M) is largest, such as the ground energy: that takes out exp(t E0)."
        )


def _goal_of_factor(goal: Goal, size: float, axis: int) -> Goal:
    """The goal for one of the two factors, each scaled to a size of 1: about half of ``tol``."""
    share = goal.scaled(min(0.49 / size, _LOOSEST / goal.tol))
    return replace(share, degrees=goal.degrees and (goal.degrees[axis],))


def _traced_routes(
    problem: Problem,
    inputs: Inputs,
    variables: Sequence[Operand],
    hulls: Sequence[Interval],
    callees: Sequence[Sequence[Circuit]],
    t: Any,
    longest: float | None,
) -> Iterator[Route]:
    """The routes for a ``t`` that is traced or a batch, whose degrees must be fixed beforehand.

    Unless the user fixed them, ``_degree_for`` estimates them. On a domain that can fall short, so
    routes of higher degree follow.
    """
    present, goal, growths = frozen(t), problem.goal, []
    if is_traced(present) and not (goal.degrees or longest):
        raise InputError("t is trainable (traced), and jit or vmap hides it, so it needs degree=.")
    for rate, hull in zip((present.real, -present.imag), hulls, strict=True):
        growths.append(library(rate).maximum(rate * hull.low, rate * hull.high).max())
    if not is_traced(present):
        _require_finite(sum(growths))
    size, tasks = number(library(present).exp(sum(growths))), list[Task]()
    goal = goal.at_size(0.0 if is_traced(size) else size)
    for k, (turn, part) in enumerate(((1, np.real), (1j, np.imag))):
        share = _goal_of_factor(goal, 1.0 if is_traced(size) else size, k)
        task = ExponentialFactor(_Factor(0), [variables[k]], share, [hulls[k]], None, part)
        if variables[k].true_range == (0, 0):
            tasks.append(task)  # The part is zero, so its factor is 1 at every t.
            continue
        if not goal.degrees:
            longest = longest or rung_above(np.abs(present).max() + 1e-300)
            share = replace(share, degrees=(_degree_for(longest, is_traced(t), task),))
        f, framework = _TracedFactor(turn * t, growths[k]), framework_of(t) or "numpy"
        tasks.append(replace(task, f=f, goal=share, framework=framework))
    route = Route(replace(problem, goal=goal), inputs, tasks, callees, size, if_too_wide=False)
    yield from with_rising_degrees(route, rises=bool(problem.domains[0] and not goal.degrees))


def with_rising_degrees(route: Route, *, rises: bool) -> Iterator[Route]:
    """A route of fixed degrees; then, if it ``rises``, ones of higher degree to fall back on."""
    for factor in _DEGREE_FACTORS if rises else (1.0,):
        longer = [_with_more_degrees(task, factor) for task in route.tasks]
        yield replace(route, tasks=longer, gives_way=lambda why: isinstance(why, ToleranceError))


def _degree_for(longest: float, needs_gradient: bool, task: Task) -> int:
    """The degree of one factor that serves every time up to ``longest`` in size."""
    # No rate of the same size needs a higher degree than an imaginary one does.
    fastest = replace(task, f=_Factor(1j * longest))
    goal = task.goal
    if needs_gradient:
        # The derivative in t is x exp(tx), which is fitted about as well as exp(tx) is.
        goal = goal.scaled(min(1.0, SLOPE_TOLERANCE / 4 / goal.tol))
    fit = fastest.approximate(goal)
    if task.moving:
        fit, _ = fastest.with_close_slope(fit, goal)
    return fit.degrees[0] + SPARE_DEGREES


def _with_more_degrees(task: Task, factor: float) -> Task:
    """The task with its fixed degree, if it has one, raised by ``factor``."""
    if not task.goal.degrees:
        return task
    degree = math.ceil(factor * task.goal.degrees[0])
    return replace(task, goal=replace(task.goal, degrees=(degree,)))


def hermitian_parts(
    whole: Operand, rates: Rates
) -> list[tuple[Sequence[Operand], Sequence[Operand]]]:
    """The ways to encode ``A`` and ``B``, by rising gates × alpha.

    Each is the two parts, and the operands that count as calls to ``M``. An explicit operator has
    its parts encoded apart. Those of a black box each call it and its adjoint.
    """
    if not (whole.source and (parts := whole.source.parts())):
        operand = whole.centred()
        if operand.encoded.self_inverse and not operand.epsilon:
            # Its block is Hermitian, so only its centre has an imaginary part.
            real = replace(operand, centre=operand.centre.real)
            centre_alone = replace(operand, source=PauliSum([], operand.num_qubits), given=None)
            return [([real, hermitian_part(centre_alone, imaginary=True)], [real])]
        halves = [hermitian_part(operand), hermitian_part(operand, imaginary=True)]
        return [(halves, [operand])]
    choices = [
        _encodings_of_part(replace(whole, source=part, given=None, label=label), rate.real)
        for part, label, rate in zip(parts, ("Re M", "Im M"), rates, strict=True)
    ]
    ways = list(itertools.product(*choices))
    if len(ways) > 1:
        ways.sort(
            key=lambda way: (
                math.log(sum(map(Operand.cnots_of_a_call, way)) + 1) + _log_size(way, rates)
            )
        )
    return [(way, way) for way in ways]


def _encodings_of_part(part: Operand, rate: float) -> list[Operand]:
    """The ways to encode one part: as it is, and perhaps as a dense matrix too.

    The bands of a circulant can overstate its range, and alpha grows exponentially with that. A
    dense dilation has the exact range, but takes more gates.
    """
    source = cast(Source, part.source)
    is_small_circulant = source.eigenbasis is Eigenbasis.FOURIER and source.size <= MAX_DENSE_SIZE
    if not is_small_circulant or (eigenvalues := source.eigenvalues()) is None:
        return [part.centred()]
    values = eigenvalues.real - source.centre().real
    if abs(rate) * source.centred.norm - (rate * values).max() < 0.05:
        return [part.centred()]
    matrix = source.matrix().toarray()[: source.size, : source.size]
    return [
        part.centred(),
        replace(part, source=DenseMatrix((matrix + matrix.conj().T) / 2)).centred(),
    ]


def _log_size(parts: Sequence[Operand], rates: Rates) -> float:
    """The logarithm of the largest size of the exponential on the parts' ranges."""
    pairs = zip(parts, rates, strict=True)
    return sum(max(rate.real * end for end in part.true_range) for part, rate in pairs)


def hulls_of(region: Domain | None, variables: Sequence[Operand]) -> list[Interval]:
    """The ranges of ``A`` and ``B`` that both the encodings and the domain allow."""
    ranges = [variable.true_range for variable in variables]
    bounds = (region.real_range(), region.imag_range()) if region else ranges
    hulls = []
    for (low, high), (start, end), variable in zip(bounds, ranges, variables, strict=True):
        if max(low - end, start - high) > 1e-9 * max(abs(start), abs(end)):
            raise InputError(f"domain {region!r} misses the operator's range. Widen it.")
        if variable.is_traced and high - low < (room := _LEAST_WIDTH * (end - start)):
            low, high = low - room, high + room
        hulls.append(Interval(min(max(low, start), end), max(min(high, end), start)))
    return hulls
