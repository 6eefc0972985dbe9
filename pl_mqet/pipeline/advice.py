"""Warnings of a poor gradient and of a tiny result, and remedies for a refused fit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval

from pl_mqet.domains.region import Region
from pl_mqet.domains.subintervals import subintervals_within
from pl_mqet.domains.suggestion import suggested_domain
from pl_mqet.encodings.checks.spectrum import Spectrum
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import unpadded_indices
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.sampling.sampler import Sampler, UndefinedError
from pl_mqet.fitting.sampling.spot_check import on_grid, values_or_nan, with_round_numbers
from pl_mqet.fitting.slope import SLOPE_TOLERANCE
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.polynomials.chebyshev import extrema
from pl_mqet.polynomials.intervals import from_unit, to_unit
from pl_mqet.polynomials.polynomial import Polynomial, is_in_plane, is_power_series, series_of
from pl_mqet.polynomials.sup_norm import largest_norm
from pl_mqet.polynomials.train import Train, size_bound
from pl_mqet.support.errors import FOR_AN_EXPONENTIAL, LimitError, MQETError, warn
from pl_mqet.support.numbers import numeric_array

RUINOUS_RATIO = 100
"""An alpha this many times the norm of the result earns a warning: few runs would succeed."""

_ONE_SUM = (
    "If f depends on the operators only through one sum, such as H − μN, pass that sum as one "
    "operator, to a function of one variable."
)
_LARGE_ON_CIRCLE = (
    "f is far larger on the circle that bounds the operator than the result is. If the operator "
    "is normal, use NormalQET with a domain=; if it is a BlockEncoding, pass its matrix or sum. "
    f"{FOR_AN_EXPONENTIAL}"
)

_MOST_POINTS = 2**18
_MOST_GRID_POINTS = 2**22
_MOST_NORM_WORK = 2**27
# Crouzeix and Palencia: ‖p(M)‖ is at most this times the largest |p| on M's numerical range.
_CROUZEIX = 1 + math.sqrt(2)


def warn_of_slope(error: float, is_hidden: bool) -> None:
    """Warn if a gradient in a traced operator is less accurate than the manual promises."""
    if is_hidden:
        warn(
            "The gradient may be wrong: the range of a trainable (traced) operator is so narrow "
            "that rounding hides the slope of f. Give the traced values a larger bound=."
        )
    elif error > 2 * SLOPE_TOLERANCE:
        warn(
            f"The gradient in a trainable (traced) operator can be off by {error:.1%} of the "
            "largest slope of f. If f has a kink, smooth it or leave it out with domain=. If "
            "ancilla_wires is a list, lengthen it. With degree=, this is not checked."
        )


def warn_of_small_result(
    encoded: Encoded, inputs: Inputs, goal: Goal, gain: float, alternatives: Sequence[str]
) -> None:
    """Warn if the result is so far below alpha that post-selection fails, or is within ``tol``."""
    polynomial, alpha = encoded.polynomial, encoded.alpha / gain
    size = size_bound(series_of(polynomial))
    if not any(polynomial.degrees):
        norm = size
    elif is_power_series(polynomial):
        warning_level = max(alpha / RUINOUS_RATIO, goal.tol / gain)
        norm = min(size, _norm_of_powers(polynomial, inputs.operands[0], warning_level))
    else:
        norm = min(size, _largest_value(polynomial, inputs.spectra, inputs.eigenvalues))
    most = norm + encoded.epsilon / gain
    sentences, ways = [], []
    if any(polynomial.degrees) and alpha > RUINOUS_RATIO * most > 0:
        sentences = [on_ruinous_alpha(alpha, most)]
        ways = [*alternatives, *_cheaper_ways(encoded, inputs, alpha)]
    # Only an f that is zero at every sample has a fit of zero with no error.
    if goal.degrees is None and gain * norm <= goal.tol and (size or polynomial.error):
        sentences.append(
            f"{on_loose_tol(goal.tol, gain * most)} tol is absolute: lower it, or give rtol=, with "
            "a domain= that holds the spectrum closely."
        )
    if sentences:
        warn(" ".join(sentences + ways))


def on_ruinous_alpha(alpha: float, norm: float) -> str:
    """The sentence that reports an alpha far above the norm of the result."""
    ratio = alpha / norm
    return (
        f"alpha is {alpha:.3g}, about {ratio:,.0f} times the norm of the result, so "
        f"post-selection succeeds with a probability of about {ratio**-2:.1g} at best."
    )


def on_loose_tol(tol: float, norm: float) -> str:
    """The sentence that reports a result which is within ``tol`` of zero."""
    return (
        f"tol={tol:g} is as large as the result, whose norm is at most about {norm:.2g}, so it "
        "guarantees none of its digits."
    )


def _cheaper_ways(encoded: Encoded, inputs: Inputs, alpha: float) -> list[str]:
    """Sentences on how to lower an alpha that is far above the norm of the result."""
    if is_power_series(encoded.polynomial):
        return [_LARGE_ON_CIRCLE]
    ways = [_ONE_SUM] if len(inputs.operands) > 1 else []
    if alpha > 10 * _largest_value(encoded.polynomial, [None] * len(inputs.operands), None):
        if encoded.method != "tight":
            ways.append("method='tight' may lower alpha.")
        return [*ways, "So may a looser tol, or a domain with wider gaps."]
    domain = _close_domain(inputs.spectra)
    cause = "f is far larger on the operators' known ranges than on their spectra:"
    return [*ways, f"{cause} pass domain={domain}" if domain else f"{cause} give domain=."]


def _largest_value(polynomial: Polynomial, spectra: Sequence[Spectrum | None], joint: Any) -> float:
    """Estimate from above the norm of the result: the largest ``|p|`` where eigenvalues can lie.

    ``joint`` holds the joint eigenvalues, if they are known. Infinity means that no estimate is
    affordable.
    """
    in_plane = is_in_plane(polynomial) or polynomial.chart
    if joint is not None and joint.shape[1] <= _MOST_POINTS // 4:
        return float(np.abs(polynomial(*(joint if in_plane else joint.real))).max())
    if in_plane:
        region = polynomial.domain
        if not isinstance(region, Region):
            return math.inf
        return float(np.abs(polynomial(region.points(*np.add(polynomial.degrees, 8)))).max())
    nodes = [_likely_eigenvalues(polynomial, axis, found) for axis, found in enumerate(spectra)]
    count, series = math.prod(map(len, nodes)), series_of(polynomial)
    if count and isinstance(series, Train) and (len(nodes) > 32 or count > _MOST_POINTS):
        points = map(to_unit, nodes, polynomial.intervals)
        values = (
            np.moveaxis(core_values, -1, 0) for core_values in map(chebval, points, series.cores)
        )
        return math.prod(map(largest_norm, values))
    if len(nodes) > 32 or not 0 < count <= _MOST_GRID_POINTS:
        return math.inf
    return float(np.abs(on_grid(polynomial, nodes)).max())


def _likely_eigenvalues(polynomial: Polynomial, axis: int, found: Spectrum | None) -> np.ndarray:
    """One operator's eigenvalues, if they are known and few; else a grid where they can lie."""
    degree, interval = polynomial.degrees[axis], polynomial.intervals[axis]
    if found and found.complete and len(found.values) <= 4 * degree + 4:
        return found.values.real
    low, high = interval
    if found and (found.complete or found.hull):
        low, high = found.hull or (found.values.real.min(), found.values.real.max())
    pieces = np.clip(subintervals_within(polynomial.domain[axis], interval), low, high)
    grid = from_unit(extrema(min(2 * degree, 4096)), interval)
    inside = grid[np.searchsorted(pieces.ravel(), grid) % 2 == 1]
    return np.unique(np.append(inside, pieces))


def _norm_of_powers(series: Polynomial, operand: Operand, warning_level: float) -> float:
    """The norm of a power series of ``operand``: exact for a small matrix, and else a bound."""
    small = len(series.coefficients) * 8**operand.num_qubits <= _MOST_NORM_WORK
    matrix = operand.source.matrix() if small and operand.source else None
    if matrix is None or not series.radius:
        return _bound_on_powers(series, operand, warning_level)
    kept = unpadded_indices(operand.num_qubits, operand.padding)
    identity = np.eye(len(kept))
    shifted = numeric_array(matrix, "M")[np.ix_(kept, kept)] - series.center * identity
    total = 0 * identity
    for coefficient in series.coefficients[::-1]:
        total = shifted @ total / series.radius + coefficient * identity
    return float(np.linalg.norm(total, 2))


def _bound_on_powers(series: Polynomial, operand: Operand, warning_level: float) -> float:
    """Bound the norm of a power series of ``operand`` by its size on the numerical range.

    Only a bound below ``warning_level`` leads to a warning, so where none can be that low, the work
    is skipped and the answer is infinity.

    The numerical range lies in the series' disk, and in the box of the Hermitian parts' ranges.
    """
    source = operand.source
    if not source or _CROUZEIX * abs(series(source.centre())) > warning_level:
        return math.inf
    if not (parts := source.parts()):
        return math.inf
    (left, right), (bottom, top) = (Operand(part).centred().true_range for part in parts)
    # The circle, pressed into the box, traces the edge of the part that they share.
    angles = np.linspace(0, 2 * np.pi, min(32 * series.degrees[0], 2**14))
    circle = series.center + series.radius * np.exp(1j * angles)
    edge = np.clip(circle.real, left, right) + 1j * np.clip(circle.imag, bottom, top)
    inside = np.abs(edge - series.center) <= (1 + 1e-9) * series.radius
    return _CROUZEIX * float(np.abs(series(edge[inside])).max()) if inside.any() else math.inf


def remedies(refusal: MQETError, f: Any, inputs: Inputs) -> str:
    """Sentences to add to the refusal of a fit, from what is known of the operators."""
    undefined = isinstance(refusal, UndefinedError)
    text = _ONE_SUM if len(inputs.operands) > 1 and not undefined else ""
    if isinstance(refusal, LimitError) or (refusal.point is None and any(inputs.domains)):
        return text
    if not (domain := _close_domain(inputs.spectra, refusal.point)):
        return text
    if undefined and inputs.eigenvalues is not None:
        points = with_round_numbers(
            inputs.eigenvalues.real if inputs.real else inputs.eigenvalues + 0j
        )
        for point in points.T[np.isnan(values_or_nan(Sampler(f), *points))]:
            where = ", ".join(f"{value:.6g}" for value in point)
            what = "a singular value" if inputs.kind == "singular" else "an eigenvalue"
            return f"But {where} is {what}: give f a finite value there."
    return f"{text} These operators allow domain={domain}"


def _close_domain(spectra: Sequence[Spectrum | None], avoid: Any = None) -> str | None:
    """Code that a user can paste as ``domain=``, to hold the known spectra closely; or None.

    It leaves out the point ``avoid``, at which a fit has failed.
    """
    entries = []
    for k, found in enumerate(spectra):
        point = None if avoid is None else complex(avoid[k])
        if found and found.complete:
            entries.append(suggested_domain(found.values, point))
        elif (
            found
            and found.hull
            and (point is None or not found.hull[0] <= point.real <= found.hull[1])
        ):
            entries.append(suggested_domain(np.linspace(*found.hull, 64), point))
        else:
            entries.append("None")
    if set(entries) == {"None"}:
        return None
    return entries[0] if len(entries) == 1 else f"[{', '.join(entries)}]"
