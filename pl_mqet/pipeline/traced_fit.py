"""Fit a task whose ``f`` is traced, so that the coefficients keep their gradient.

No search for degrees can run on traced values. So the degrees are fixed, the task says where to
sample ``f``, and the error is measured afterwards.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

from pl_mqet.encodings.caveats import Caveat
from pl_mqet.fitting.sampling.pointwise import UndefinedError
from pl_mqet.fitting.sampling.spot_check import inside_domain, with_round_numbers
from pl_mqet.fitting.sampling.traced_function import at_present, traced_values
from pl_mqet.fitting.traced_fitter import fit_linearly
from pl_mqet.pipeline.fit_checks import NOT_COMPARED, strays_of
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.tasks import Task
from pl_mqet.polynomials.axes import CircleAxis
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    is_power_series,
    of_one_complex_number,
    on_axes,
    with_error,
    with_series,
)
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
    f = of_one_complex_number(task.given_f) if len(inputs.operands) == 1 else task.given_f
    # A polynomial and the package's own functions need none of the checks on a user's f.
    is_trusted = isinstance(f, Polynomial) or bool(task.framework)
    values_at = partial(traced_values, f, framework, is_vectorised=is_trusted)
    fit, error = _from_samples(task, _degrees(task, f, framework), values_at)

    caveats: list[Caveat] = []
    if inputs.eigenvalues is not None and not is_power_series(fit):
        inside = inside_domain(fit, with_round_numbers(task.arguments_at(inputs.eigenvalues)))
        if task.parity == 1:
            inside = [inside[0][inside[0] > 0]]  # An odd function is zero there, whatever f says.
        error = _covering(error, fit, values_at, inside)
    elif not is_trusted:
        constant = task.with_given_f(at_present(f, framework))
        error, caveats = _checked_at_present(constant, fit, error, inputs)
    if inputs.strays:
        error = _covering_strays(error, fit, values_at, task, inputs)
    return with_error(fit, error), caveats


def _from_samples(
    task: Task, degrees: Sequence[int], values_at: Callable[..., Any]
) -> tuple[Polynomial, Any]:
    """The polynomial through the task's samples of ``f``, and its error at them."""
    sampling = task.traced_sampling(degrees)
    values, shape, error = fit_linearly(
        lambda *nodes: values_at(*sampling.to_arguments(nodes)), sampling.designs, task.goal.target
    )
    circles = tuple(k for k, axis in enumerate(sampling.axes) if isinstance(axis, CircleAxis))
    series = TracedSeries(values, shape, circles, task.parity)
    return on_axes(series, sampling.axes, sampling.arguments, domain=sampling.domain), error


def _covering_strays(
    error: Any, fit: Polynomial, values_at: Callable[..., Any], task: Task, inputs: Inputs
) -> Any:
    """The error, raised to cover the eigenvalues outside the domain; a refusal if it is far off."""
    if inputs.eigenvalues is None or task.framework:
        raise inputs.outside_domain()
    try:
        raised = _covering(error, fit, values_at, strays_of(fit, inputs))
    except UndefinedError as refusal:
        raise inputs.outside_domain(f"There {refusal.finding}.") from None
    # Under jit nothing can be refused, but epsilon still shows it.
    if not is_traced(raised) and not raised <= max(10 * error, task.goal.target):
        raise inputs.outside_domain(f"There the fit is wrong by {raised:.2g}.")
    return raised


def _covering(
    error: Any, fit: Polynomial, values_at: Callable[..., Any], points: Sequence[np.ndarray]
) -> Any:
    """``error``, raised to cover the fit's miss at ``points``. Under ``jit`` it stays traced."""
    if not len(points[0]):
        return error
    missed = abs(frozen(fit(*points)) - frozen(values_at(*points))).max()
    return library(error, missed).maximum(error, 1.01 * missed)


def _checked_at_present(
    constant: Task, fit: Polynomial, error: Any, inputs: Inputs
) -> tuple[Any, list[Caveat]]:
    """The error and the caveats from the checks of ``constant``, the task at its present values.

    Those are the comparison with a spectrum that is known in part, and the test that ``f`` is
    holomorphic. They cannot run on values that are hidden, or on a batch.
    """
    coefficients = frozen(fit.coefficients)
    if is_traced(coefficients) or coefficients.ndim > len(fit.degrees):
        return error, [] if is_power_series(fit) else [Caveat(NOT_COMPARED)]
    if is_power_series(fit):
        constant.checked(constant.fit_afresh(), inputs)
        return error, []
    compared = constant.checked(with_error(with_series(fit, coefficients), error), inputs)
    return compared.fit.error, [] if compared.everywhere else [Caveat(NOT_COMPARED)]


def _degrees(task: Task, f: Any, framework: str) -> Sequence[int]:
    """The degrees that were given, or those of a polynomial; else a refusal that suggests some."""
    if task.goal.degrees:
        return task.goal.degrees
    count = task.num_degrees
    if isinstance(f, Polynomial):
        return f.degrees if len(f.degrees) == count else [sum(f.degrees)] * count
    advice = "Start from the degrees of the same call with constants, plus 2."
    with suppress(MQETError):
        present = task.with_given_f(at_present(f, framework)).fit_afresh()
        enough = task.degree_argument([degree + SPARE_DEGREES for degree in present.degrees])
        advice = f"At its present values, degree={enough} meets tol."
    raise InputError(
        "f holds a trainable (traced) value, so it needs degree=: its derivative can need terms "
        f"that its present values do not. {advice}"
    )
