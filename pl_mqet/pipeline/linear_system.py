"""Check a linear system ``Ax = b``, and bound what the error of its solution depends on."""

import math
from typing import NamedTuple

import numpy as np

from pl_mqet.domains.sets import Domain, Interval
from pl_mqet.domains.subintervals import subintervals_of
from pl_mqet.encodings.amplitudes import can_prepare, prepared_state
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.checks import singular_values as singular
from pl_mqet.encodings.checks.column_space import has_full_row_rank, length_outside_range
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.encodings.reading.right_side import RightSide
from pl_mqet.pipeline.budget import CALL_ROUNDING, Errors
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import MAX_SINGLE_DEGREE, require_within


class Conditioning(NamedTuple):
    """What is known of a linear system, in units in which the operator's alpha and ``‖b‖`` are 1.

    Attributes:
        norms: Where ``‖x‖`` can lie. The upper end is the condition number.
        errors: How far the encoded block can be from the operator.
        residual: The length of the part of ``b`` that is outside the operator's range.
        caveats: What the checks had to take on trust.
    """

    norms: Range
    errors: Errors
    residual: float
    caveats: list[Caveat]


def examine_system(
    system: System, b: RightSide, smallest: float | None, check: bool
) -> Conditioning:
    """Bound the singular values of the operator, and look for a part of ``b`` that no ``x`` gives.

    ``smallest`` is the user's lower bound on the non-zero singular values, if there is one.
    """
    (matrix,) = system.operands
    given = None if smallest is None else Interval(smallest, math.inf) | (0, 0)
    low, high = _nonzero_singular_range(matrix, given)
    present = matrix.at_present()
    found = singular.singular_values(present, given) if check or not given else None
    found, dropped, trusted = singular.with_null_space(matrix, found)
    blame = f"smallest={low:g} is too large: operator has {{}}. Lower it."
    inputs = Inputs(
        [singular.stand_in(matrix)], [given], "singular", check, [found], trusted, blame
    )
    if inputs.strays:
        raise inputs.outside_domain()
    if matrix.is_known_exactly:
        low = max(low, singular.least_nonzero(found))
    remedy = "Precondition the system."
    require_within(matrix.radius / low, MAX_SINGLE_DEGREE, "The condition number", remedy)
    # Singular values that were counted as zero are an error: of the input, if they are within its
    # epsilon and so taken on trust, and otherwise ours.
    null = float(np.abs(dropped).max(initial=0))
    errors = Errors(
        dropped=0.0 if trusted else null,
        rounding=CALL_ROUNDING * (matrix.radius + matrix.cancelled),
        inputs=inputs.operands[0].epsilon + (null if trusted else 0.0),
    )
    is_full_rank = has_full_row_rank(matrix, found)
    residual, doubts = _residual(system, present, b, low, is_full_rank=is_full_rank, check=check)
    norms = matrix.radius / max(high, low), matrix.radius / low
    return Conditioning(norms, (1 / matrix.radius) * errors, residual, inputs.caveats + doubts)


def _nonzero_singular_range(matrix: Operand, given: Domain | None) -> Range:
    """Where the non-zero singular values lie: as ``given``, or else as the matrix itself shows."""
    domain = given or singular.known_range(matrix)
    if domain is None or (matrix.is_traced and not given):
        raise InputError(
            "SolutionState needs smallest=, a lower bound on the least non-zero singular value, "
            "since operator is a black box, is trainable (traced), or is too large."
        )
    sizes = [size for size in np.ravel(subintervals_of(domain)) if size > 0]
    if not (sizes and matrix.radius):
        raise InputError("operator is zero, so the system has no solution.")
    low, high = float(min(sizes)), float(min(max(sizes), singular.singular_range(matrix)[1]))
    if not 2 * matrix.epsilon < low <= (1 + 1e-9) * matrix.reach:
        raise InputError(
            f"The smallest singular value is taken as {low:g}, but must be above twice the "
            f"operator's epsilon of {matrix.epsilon:g}, and at most its alpha of {matrix.reach:g}."
        )
    return low, high


def _residual(
    system: System, present: Operand, b: RightSide, low: float, *, is_full_rank: bool, check: bool
) -> tuple[float, list[Caveat]]:
    """The length of ``b`` outside the operator's range, and what could not be checked about that.

    ``present`` is the operator at its present values, and ``low`` bounds its non-zero singular
    values from below.
    """
    (matrix,), doubts = system.operands, []
    residual: float | None = 0.0
    # A circuit, unlike a vector, can put amplitude on the padding, which no rank covers.
    if not is_full_rank or (b.direction is None and system.padding):
        vector, state, residual = b.direction, b.state.at_present(), None
        if check and vector is None and can_prepare(state):
            vector = prepared_state(state)
        if check and vector is not None:
            residual = length_outside_range(present, vector, low, is_full_rank=is_full_rank)
        if matrix.is_traced or b.state.circuit.holds_traced:
            doubts.append(Caveat("b stays in the range at nearby values.", "doubt"))
    if residual is None or (matrix.epsilon and not is_full_rank):
        doubts.append(Caveat("b lies in the range of operator.", "doubt"))
    # An inexact block shows its operator's range only to this angle.
    return max((residual or 0.0) - 2 * matrix.epsilon / low, 0.0), doubts
