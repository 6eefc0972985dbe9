"""Tell the user of ``MatrixExp`` why a result is refused, or is far below its alpha."""

import math

import numpy as np
import scipy.linalg
import scipy.sparse

from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.operand import Operand
from pl_mqet.pipeline.advice import RUINOUS_RATIO, on_loose_tol, on_ruinous_alpha
from pl_mqet.pipeline.exponential.evolution import Evolution, size_after
from pl_mqet.pipeline.exponential.growth import measured_growth, unpadded_matrix
from pl_mqet.support.errors import ToleranceError, warn

# The norm of the result is found for an operator on up to this many wires, and else bounded.
_MOST_EXACT_WIRES = 8
# Past this size of the result, a refusal blames that size.
_LARGE = 10

_TRANSIENT = (
    "Alpha follows the fastest growth that any state has at one instant, and the solution is "
    "far below that. Unless it has truly decayed, rescale the variables so that their norm is an "
    "energy that cannot rise; scipy.linalg.matrix_balance often finds such scales."
)


def on_growth(operand: Operand, direction: complex, rate: float, check: bool) -> str:
    """A sentence on the argument ``growth``, if it could lower the ``rate`` that was used."""
    if not (operand.source or check):
        low, high = -math.inf, math.inf
    else:
        low, high = measured_growth(operand.at_present(), direction)
    margin = 1e-3 * operand.radius
    if low >= rate - margin:
        return ""
    start = f"All that is known of {operand.name} is that its growth rate is at most {rate:.3g}."
    if high >= rate - margin:
        return f"{start} Pass a lower bound as growth=, which is 0 if no norm can rise."
    digits = 3 - math.floor(math.log10(operand.radius))
    value = math.ceil(high * 10.0**digits - 1e-8) / 10.0**digits + 0.0
    return f"{start} Pass growth={value:g}, which it has."


def tolerance_refusal(problem: Evolution) -> ToleranceError:
    """The refusal in the terms of ``MatrixExp``, which has no ``f``, ``degree`` or ``domain``."""
    tol, size = problem.goal.tol, problem.size
    finding = (
        f"tol={tol:g} cannot be met: it is {tol / size:.2g} of the bound on the norm of the "
        f"result, {size:.3g}, and rounding over all the calls leaves more."
    )
    if size <= _LARGE:
        remedy = "Raise tol."
    elif cause := on_growth(problem.operand, problem.times.direction, problem.rate, problem.check):
        remedy = cause
    elif size > RUINOUS_RATIO * _norm_of_result(problem):
        remedy = _TRANSIENT
    else:
        remedy = "tol is absolute: give rtol= in its place."
    other = " Or leave method out, to compare all three." if problem.method else ""
    return ToleranceError(f"{finding} {remedy}{other}")


def warn_of_small_exponential(problem: Evolution, encoded: Encoded) -> None:
    """Warn if the result is so far below alpha that post-selection fails, or is within ``tol``."""
    # In training, a result that is small for now is no fault.
    if problem.operand.is_traced or not (problem.has_constant_time and problem.times.longest):
        return
    norm, sentences = _norm_of_result(problem), []
    most = norm + encoded.epsilon
    if any(encoded.queries) and encoded.alpha > RUINOUS_RATIO * most:
        cause = on_growth(problem.operand, problem.times.direction, problem.rate, problem.check)
        if not cause and problem.method:
            cause = "Leave method out, to compare all three."
        sentences += [on_ruinous_alpha(encoded.alpha, most), cause or _TRANSIENT]
    if norm <= problem.goal.tol:
        sentences += [on_loose_tol(problem.goal.tol, most), "Lower tol."]
    if sentences:
        warn(" ".join(sentences))


def _norm_of_result(problem: Evolution) -> float:
    """The norm of the result if the operator is small, and else a bound on it."""
    operand, times, integrated = problem.operand, problem.times, problem.f.integrated
    if operand.is_traced or not (operand.source or problem.check):
        return problem.size
    matrix = unpadded_matrix(operand) if operand.num_qubits <= _MOST_EXACT_WIRES else None
    if matrix is None:
        rate = min(problem.rate, measured_growth(operand, times.direction).high)
        return size_after(times.longest, rate, integrated)
    matrix = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    size, exponent = len(matrix), times.end * matrix
    if not integrated:
        return float(np.linalg.norm(scipy.linalg.expm(exponent), 2))
    # The corner of this exponential is the integral, over t.
    bordered = np.block([[exponent, np.eye(size)], [np.zeros((size, 2 * size))]])
    return times.longest * float(np.linalg.norm(scipy.linalg.expm(bordered)[:size, size:], 2))
