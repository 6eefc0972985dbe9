"""Fit a task whose ``f`` is traced, so that the coefficients keep their gradient."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

from pl_mqet.domains.chart import Chart
from pl_mqet.domains.region import Region
from pl_mqet.domains.sets import Disk
from pl_mqet.domains.subintervals import subintervals_within
from pl_mqet.fitting import linear
from pl_mqet.fitting.parity import extended
from pl_mqet.fitting.sampling.pointwise import UndefinedError
from pl_mqet.fitting.sampling.spot_check import inside_domain, with_round_numbers
from pl_mqet.fitting.sampling.traced_function import at_present, traced_values
from pl_mqet.fitting.taylor import fit_holomorphic
from pl_mqet.pipeline.fit_checks import NOT_COMPARED, strays_of
from pl_mqet.pipeline.inputs import Caveat, Inputs
from pl_mqet.pipeline.tasks import InPlane, OnChart, OnDisk, OnIntervals, Task, WithParity
from pl_mqet.polynomials.polynomial import Polynomial
from pl_mqet.polynomials.train import TracedSeries
from pl_mqet.support.errors import InputError, MQETError
from pl_mqet.support.tracers import frozen, is_traced, library

# One more degree holds a first derivative, such as `x exp(tx)` at t = 0, and two hold a second.
SPARE_DEGREES = 2


def fit_traced(task: Task, framework: str, inputs: Inputs) -> tuple[Polynomial, list[Caveat]]:
    """The fit on the ranges that are encoded, with an error that holds at the known eigenvalues."""
    if framework == "jax.numpy" and qml.compiler.active():
        raise InputError(
            "Catalyst cannot compile the phases of a trainable (traced) f or t. Use jax.jit in "
            "place of qml.qjit, or pass a constant."
        )
    f = task.of_sigma if isinstance(task, WithParity) else task.f
    if isinstance(f, Polynomial) and len(f.degrees) == 2 and len(inputs.operands) == 1:
        f = f._with(plane=True)
    designs, form = _designs(task, _degrees(task, f, framework))

    # A polynomial and the package's own functions need none of the checks on a user's f.
    is_own = isinstance(f, Polynomial) or bool(task.framework)
    values_at = partial(traced_values, f, framework, is_vectorised=is_own)

    def sample(*nodes: np.ndarray) -> Any:
        return values_at(*(form.chart.values(nodes) if form.chart else nodes))

    values, shape, error = linear.fit_linearly(sample, designs, task.goal.target)
    parity = int(task.odd) if isinstance(task, WithParity) else None
    fit = form._with(series=TracedSeries(values, shape, tuple(form.lowest_powers), parity))
    caveats: list[Caveat] = []
    if inputs.eigenvalues is not None and not fit._disk:
        inside = inside_domain(fit, with_round_numbers(task.arguments_at(inputs.eigenvalues)))
        if parity:
            inside = [inside[0][inside[0] > 0]]  # An odd function is zero there, whatever f says.
        error = _covering(error, fit, values_at, inside)
    elif not is_own:
        error, caveats = _checked_at_present(task, fit, error, at_present(f, framework), inputs)
    if inputs.strays:
        if inputs.eigenvalues is None or task.framework:
            raise inputs.outside_domain()
        try:
            within, error = error, _covering(error, fit, values_at, strays_of(fit, inputs))
        except UndefinedError as refusal:
            raise inputs.outside_domain(f"There {refusal.finding}.") from None
        # Under jit nothing can be refused, but epsilon still shows it.
        if not is_traced(error) and not error <= max(10 * within, task.goal.target):
            raise inputs.outside_domain(f"There the fit is wrong by {error:.2g}.")
    return fit._with(error=error), caveats


def _covering(
    error: Any, fit: Polynomial, values_at: Callable[..., Any], points: Sequence[np.ndarray]
) -> Any:
    """The error, raised to cover that at these points. It may be hidden, or of a batch."""
    if not len(points[0]):
        return error
    missed = abs(frozen(fit(*points)) - frozen(values_at(*points))).max()
    return library(error, missed).maximum(error, 1.01 * missed)


def _checked_at_present(
    task: Task, fit: Polynomial, error: Any, present_f: Callable[..., Any], inputs: Inputs
) -> tuple[Any, list[Caveat]]:
    """The error and the caveats from the checks of a constant ``f``, at the present values.

    Those are its comparison with a spectrum that is known in part, and the test that it is
    holomorphic. They cannot run on values that are hidden, or on a batch.
    """
    coefficients = frozen(fit.coefficients)
    if is_traced(coefficients) or coefficients.ndim > len(fit.degrees):
        return error, [] if fit._disk else [Caveat(NOT_COMPARED)]
    if isinstance(task, OnDisk):
        constant = replace(task, f=present_f)
        constant.checked(_fit_at_present(task, present_f), inputs)
        return error, []
    function = extended(present_f, task.odd) if isinstance(task, WithParity) else present_f
    present = fit._with(series=coefficients, error=error)
    compared = replace(task, f=function).checked(present, inputs)
    return compared.fit.error, [] if compared.everywhere else [Caveat(NOT_COMPARED)]


def _degrees(task: Task, f: Any, framework: str) -> Sequence[int]:
    if task.goal.degrees:
        return task.goal.degrees
    count = len(task.forms if isinstance(task, OnChart) else task.variables)
    if isinstance(f, Polynomial):
        return f.degrees if len(f.degrees) == count else [sum(f.degrees)] * count
    advice = "Start from the degrees of the same call with constants, plus 2."
    with suppress(MQETError):
        degrees = np.add(_fit_at_present(task, at_present(f, framework)).degrees, SPARE_DEGREES)
        each = len(degrees) == count > 1 and not isinstance(task, OnChart)
        enough = tuple(degrees.tolist()) if each else degrees.max()
        advice = f"At its present values, degree={enough} meets tol."
    raise InputError(
        "f holds a trainable (traced) value, so it needs degree=: its derivative can need terms "
        f"that its present values do not. {advice}"
    )


def _fit_at_present(task: Task, f: Any) -> Polynomial:
    if isinstance(task, OnDisk):
        return fit_holomorphic(f, task.variables[0].reach, task.goal, task.variables[0].centre)
    constant = replace(task, of_sigma=f) if isinstance(task, WithParity) else replace(task, f=f)
    return constant.approximate(task.goal)


def _designs(task: Task, degrees: Sequence[int]) -> tuple[list[linear.Design], Polynomial]:
    """Where to sample each argument; and a polynomial that lacks only its series."""
    variables = task.variables
    ranges = tuple(variable.encoded_range for variable in variables)
    form = Polynomial(np.zeros([1] * len(ranges)), ranges)
    on_line = partial(_on_line, task)
    if isinstance(task, OnIntervals):
        # A polynomial is applied as it is, also between the pieces of a domain.
        domains = [None] * len(ranges) if isinstance(task.f, Polynomial) else task.domains
        designs = list(map(on_line, range(len(ranges)), domains, degrees))
        return designs, form._with(domain=tuple(task.domains))
    if isinstance(task, WithParity):
        (degree,), parity = degrees, int(task.odd)
        pieces = subintervals_within(task.domain, (0, variables[0].reach))
        degree = max(degree - (degree + parity) % 2, parity)
        return [linear.on_interval(pieces, ranges[0], degree, parity)], form._with(
            domain=(task.domain,)
        )
    if isinstance(task, InPlane):
        centre = task.whole.centre
        reach = task.whole.reach or 1e-9 * abs(centre) or 1e-100
        region = Region(centre, reach, task.norm, task.circle or task.region)
        return [linear.on_region(region, ranges, degrees)], form._with(domain=region, plane=True)
    if isinstance(task, OnDisk):
        disk = Disk(variables[0].radius, variables[0].centre)
        design = linear.on_disk(disk.radius, variables[0].reach, degrees[0])
        return [design._replace(nodes=design.nodes + disk.center)], form._with(
            domain=disk, disk=disk
        )
    assert isinstance(task, OnChart)
    chart = Chart(tuple(own.argument for own in task.forms))
    degrees = [
        degree for degree, own in zip(degrees, task.forms, strict=True) for _ in own.operands
    ]
    designs, intervals = [], list(ranges)
    for axis, domain in enumerate(chart.domains):
        if arcs := chart.circles.get(axis):
            designs.append(linear.on_arcs(arcs.pieces, degrees[axis]))
            intervals[axis] = chart.ranges[axis]
        else:
            designs.append(on_line(axis, domain, degrees[axis]))
    lowest = {axis: -degrees[axis] for axis in chart.circles}
    return designs, form._with(
        chart=chart, domain=tuple(chart.domains), intervals=tuple(intervals), lowest_powers=lowest
    )


def _on_line(task: Task, axis: int, domain: Any, degree: int) -> linear.Design:
    variable = task.variables[axis]
    pieces = subintervals_within(domain, variable.true_range)
    return linear.on_interval(pieces, variable.encoded_range, degree, None)
