"""``moments``: choose the degrees and the shots, and measure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.wires import WiresLike

from pl_mqet.fitting.goal import DEFAULT_TOL
from pl_mqet.pipeline.traced_fit import SPARE_DEGREES
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import MAX_DEGREE, require_within
from pl_mqet.support.numbers import read_degrees, read_tolerance
from pl_mqet.support.tracers import as_double, frozen, is_traced, like
from pl_mqet.tools.estimation.devices import MAX_SHOTS, settle_device
from pl_mqet.tools.estimation.estimates import Estimate
from pl_mqet.tools.moments.circuits import moment_test
from pl_mqet.tools.moments.expansion import expand
from pl_mqet.tools.moments.experiments import Experiments
from pl_mqet.tools.moments.ranges import Ranges
from pl_mqet.tools.moments.result import Moments
from pl_mqet.tools.moments.sharing import shots_for_precision, shots_with_mean
from pl_mqet.tools.moments.subject import read_subject

MAX_MOMENTS = 2**18
"""Moments of all members of a batch together."""

_BIAS_SHARE = 0.1
"""With ``precision`` and no ``tol``, the fit may move a result by this share of it."""


def moments(
    operators: Any,
    state: Any = None,
    system_wires: WiresLike | None = None,
    *,
    bra: Any = None,
    functions: Any = None,
    degree: int | Sequence[int] | None = None,
    tol: float | None = None,
    device: Any = None,
    shots: int | None = None,
    precision: float | None = None,
    check: bool = True,
) -> Moments:
    """Measure ``<bra|T_j(A) T_k(B) …|state>`` once, so that any ``f(A, B, …)`` needs no circuit.

    Use it for many functions of the same operators: a spectrum, an equation of state, or a filter
    that is being trained. With no shots the moments are exact, and differentiable in the operators
    and the states.

    (alpha, ancillas, epsilon): each moment is a Hadamard test with an alpha of 1, on the ancillas
    of all operators and one more wire; a trace doubles the system. It makes ``j + k + …`` calls,
    less half of those to the operator of highest degree. Inexact inputs add the error that they add
    to ``MultivariateQET``.

    Args:
        operators: A Hermitian operator, or a list of commuting ones, as for ``MultivariateQET``.
        state: A vector, a circuit or a batch, as for ``overlap``. With none, traces are measured.
        system_wires: As for ``MultivariateQET``.
        bra: Like ``state``, which is its default; it is conjugated.
        functions: What will be asked for: a function, one that returns an array for one point, or
            a list of either. They set the degrees, and the shots go where they need them.
        degree: The highest order, one or one for each operator, in place of those degrees.
        tol: The absolute error of the fit of each function. The default is 1e-6, or what moves a
            result by a tenth of any ``precision``; but at most 1e-3 of the function's largest
            value, and at least its rounding error.
        device: As for ``overlap``. ``mq.Emulator()`` finds all moments from one recurrence.
        shots: The shots of each circuit, by default the device's. With ``functions``, their mean.
        precision: In place of ``shots``, the standard error to reach for each of ``functions``.
        check: Whether to check that the operators are Hermitian and commute.

    Raises:
        InputError: A check fails.
        ToleranceError: ``functions`` cannot be fitted to ``tol``.
        LimitError: There are too many moments, circuits, gates or shots.

    Example:
        >>> import numpy as np, pennylane as qml, pl_mqet as mq
        >>> hop, charge = qml.X(0) @ qml.X(1) + qml.Y(0) @ qml.Y(1), qml.Z(0) + qml.Z(1)
        >>> m = mq.moments([hop, charge], degree=(12, 2))
        >>> betas = np.array([0.0, 0.5, 1.0])
        >>> weight = lambda e, q: np.exp(-betas * e)
        >>> m(lambda e, q: q**2 * weight(e, q), over=weight).value.round(4)
        array([2.    , 1.5729, 0.8399])
    """
    _require_a_goal(functions, degree, shots, precision)
    tol = None if tol is None else read_tolerance(tol, "tol")
    precision = None if precision is None else read_tolerance(precision, "precision")
    subject = read_subject(operators, state, system_wires, bra, check)
    # One call to each operator shows the width of the widest test, and any traced value.
    ones = [int(operand.radius > 0) for operand in subject.operands]
    widest = [moment_test(case, ones, ones) for case in subject.cases]
    remedy = "Average the results of several runs."
    settled = settle_device(widest, device, shots, precision, remedy)
    scales = as_double([case.scale for case in subject.cases])
    default_tol = DEFAULT_TOL
    if precision and scales.any():
        default_tol = _BIAS_SHARE * precision / scales.max()

    ranges = Ranges.of(subject.operands, subject.eigenvalues, tol or default_tol, tol is None)
    degrees, coefficients = _degrees_and_coefficients(ranges, functions, degree, len(scales))
    experiments = Experiments(subject, degrees, settled)
    with qml.QueuingManager.stop_recording():
        if settled.shots is None and precision is None:
            found = experiments.exact()
        else:
            shared = _shots(experiments, coefficients, scales.max(), settled.shots, precision)
            found = experiments.sampled(shared)

    shape = [len(scales)] * subject.is_batch + [highest + 1 for highest in degrees]
    values = like(found.value, scales) * like(scales[:, None], found.value)
    errors = found.standard_error * scales[:, None] if found.shots else found.standard_error
    measured = Estimate(values.reshape(shape), errors.reshape(shape), found.calls, found.shots)
    return Moments(measured, ranges, subject.norms, has_given_degrees=degree is not None)


def _require_a_goal(functions: Any, degree: Any, shots: Any, precision: Any) -> None:
    if precision is not None and functions is None:
        raise InputError("precision is the error of the results, so it needs their functions=.")
    if precision is not None and shots is not None:
        raise InputError("precision sets the shots of each moment. Give either it or shots.")
    if functions is None and degree is None:
        raise InputError(
            "moments must know how many to measure. Give the functions= that you will ask for, or "
            "degree=."
        )


def _degrees_and_coefficients(
    ranges: Ranges, functions: Any, degree: Any, cases: int
) -> tuple[list[int], Any]:
    """The degrees to measure, and the present coefficients of any ``functions`` up to those."""
    is_wide = np.array([low < high for low, high in ranges.intervals])
    degrees: list[int] | None = None
    coefficients: Any = None
    if degree is not None:
        degrees = (is_wide * read_degrees(degree, len(is_wide), "degree")).tolist()
        _require_few_moments(degrees, cases)
    if functions is not None:
        coefficients = expand(ranges.family(functions, "functions"), ranges, degrees).coefficients
    if degrees is None:
        # A derivative can need terms that the present values do not.
        is_trained = [is_traced(coefficients) or k in ranges.moving for k in range(len(is_wide))]
        spare = SPARE_DEGREES * (is_wide & is_trained)
        degrees = (np.array(coefficients.shape[1:]) - 1 + spare).tolist()
        _require_few_moments(degrees, cases)
    return degrees, coefficients


def _require_few_moments(degrees: Sequence[int], cases: int) -> None:
    remedy = "Lower degree=, raise tol, or use smoother functions."
    require_within(max(degrees), MAX_DEGREE, "The degree", remedy)
    count = cases * math.prod(degree + 1 for degree in degrees)
    require_within(
        count, MAX_MOMENTS, f"At degrees {tuple(degrees)}, the number of moments", remedy
    )


def _shots(
    experiments: Experiments, coefficients: Any, scale: float, shots: Any, precision: float | None
) -> np.ndarray:
    """The shots of each moment that needs a circuit."""
    calls = experiments.calls
    if coefficients is None or not len(calls):
        return np.full(len(calls), shots or 0)
    if is_traced(sizes := abs(frozen(coefficients))):
        raise InputError("jit hides the values of functions=, which share out the shots.")
    lacking = np.add(experiments.degrees, 1) - sizes.shape[1:]
    sizes = np.pad(sizes, [(0, 0), *((0, count) for count in lacking)])
    squares = sizes.reshape(len(sizes), -1)[:, experiments.places] ** 2
    if precision is None:
        shared = shots_with_mean(squares, calls, shots)
    else:
        shared = shots_for_precision(len(experiments.parts) * scale**2 * squares, calls, precision)
    remedy = "Lower shots." if precision is None else "Raise precision."
    require_within(shared.max(), MAX_SHOTS, "The number of shots of one moment", remedy)
    return shared.astype(int)
