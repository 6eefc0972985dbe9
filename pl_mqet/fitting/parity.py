"""Fit a function of ``σ ≥ 0`` by an even or an odd polynomial."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pl_mqet.domains.sets import Domain
from pl_mqet.domains.subintervals import merged, subintervals_within, union_of
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.real_variables import fit_ranges
from pl_mqet.fitting.sampling.sampler import UndefinedError
from pl_mqet.polynomials.polynomial import Polynomial, with_domain
from pl_mqet.support.errors import LimitError, ToleranceError


def extended(f: Callable[..., Any], odd: bool) -> Callable[..., Any]:
    """The even or the odd function that is ``f`` above 0. An odd one never asks for ``f(0)``."""

    def odd_function(x: Any) -> Any:
        if isinstance(x, float):
            return math.copysign(1, x) * f(abs(x)) if x else 0.0
        if not np.any(x):
            return 0 * x
        # Any other of the given points stands in for 0, where the sign removes it.
        return np.sign(x) * f(np.where(x, np.abs(x), np.abs(x).max())[()])

    return odd_function if odd else lambda x: f(abs(x))


def fit_with_parity(
    f: Callable[..., Any], odd: bool, reach: float, goal: Goal, domain: Domain | None
) -> Polynomial:
    """Fit on ``[−reach, reach]``, and there on ``domain`` and its mirror image."""
    mirrored = None
    if domain is not None:
        pieces = [(max(a, 0.0), max(b, 0.0)) for a, b in subintervals_within(domain, (0, reach))]
        pieces = [piece for piece in pieces if piece[1] or not odd] or pieces
        mirrored = union_of(merged([*pieces, *((-high, -low) for low, high in pieces)]))
    return fit_ranges(extended(f, odd), [(-reach, reach)], goal, [mirrored])


def fit_with_or_without_zero(
    f: Callable[..., Any], odd: bool, reach: float, goal: Goal, gapped: Callable[[], Domain | None]
) -> Polynomial:
    """Fit on the whole range, unless a jump or a kink at zero makes that dear.

    ``gapped`` finds a domain that leaves zero out, which is costly and not always possible.
    """
    try:
        whole = fit_with_parity(f, odd, reach, goal, None)
    except (ToleranceError, LimitError, UndefinedError) as refusal:
        if domain := gapped():
            return fit_with_parity(f, odd, reach, goal, domain)
        refusal.add_to_message(
            remedy="If the cause is at 0, where f must continue smoothly as an "
            f"{'odd' if odd else 'even'} function, give domain=(the least non-zero singular "
            "value, the greatest)."
        )
        raise
    sizes, (degree,) = np.abs(whole.coefficients), whole.degrees
    if goal.degrees:
        rough = whole.error > 1e-3 * sizes.sum()
    else:
        rough = degree > 64 and sizes[degree // 2 :].max() < 1e-2 * sizes.max()
    if rough and (domain := gapped()):
        with suppress(ToleranceError, LimitError):
            other = fit_with_parity(f, odd, reach, goal, domain)
            gains = 2 * other.error < whole.error if goal.degrees else 2 * other.degrees[0] < degree
            return other if gains else whole
    return whole


def from_zero_up(polynomial: Polynomial) -> Polynomial:
    """The polynomial, with only the half of its domain on which it stands for ``f``."""
    (interval,), (domain,) = polynomial.intervals, polynomial.domain
    pieces = [(max(a, 0), b) for a, b in subintervals_within(domain, interval) if b >= 0]
    return with_domain(polynomial, (union_of(pieces),))
