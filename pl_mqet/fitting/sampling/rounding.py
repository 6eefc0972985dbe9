"""How far ``f`` moves when its arguments are rounded, in directions that no fit sees."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pl_mqet.domains.sets import Domain
from pl_mqet.fitting.sampling.sampler import Sampler, UndefinedError
from pl_mqet.polynomials.polynomial import Polynomial, is_chebyshev, is_in_plane, series_of
from pl_mqet.polynomials.train import size_bound
from pl_mqet.support.numbers import EPS

RELATIVE_MOVE = 8 * EPS


def change_at_points(
    f: Any, fit: Polynomial, spans: Sequence[tuple[complex, float, float]], tol: float
) -> float:
    """The change over the rounding of each operator that has a single eigenvalue.

    ``spans`` holds each operator's centre, its radius, and the size of the numbers that were
    rounded. For an operator that has a range, the change follows from the slope of the fit.
    """
    domains = [fit.domain] if is_in_plane(fit) else fit.domain
    moves = RELATIVE_MOVE * np.array([0, 1, -1, 1j, -1j] if is_in_plane(fit) else [0, 1, -1])
    change = 0.0
    for axis, (centre, radius, size) in enumerate(spans):
        if is_chebyshev(f) or not size or radius > 64 * EPS * size:
            continue
        # The other variables take their ends and their middle.
        for side in (-1, 0, 1):
            points = np.array([np.full(len(moves), c + side * r) for c, r, _ in spans], complex)
            points[axis] = centre + size * moves
            points = points if is_in_plane(fit) else points.real
            for k, domain in enumerate(domains):
                if domain is not None:
                    points = points[:, domain.contains(points[k])]
            change = max(change, _change(f, points[:, :1], points))
    # A larger change is a jump, such as that of `n == 2` at an exact 2.
    return (
        change if change and change <= max(1e-10 * size_bound(series_of(fit)), 1e-3 * tol) else 0.0
    )


def change_off_circle(
    f: Callable[..., Any], points: Sequence[np.ndarray], k: int, domain: Domain | None, tol: float
) -> float:
    """The change when rounding takes argument ``k`` off its circle."""
    change = 0.0
    for stretch in (1 - RELATIVE_MOVE, 1 + RELATIVE_MOVE):
        inside = domain.contains(stretch * points[k]) if domain else slice(None)
        before = [values[inside] for values in points]
        change = max(
            change, _change(f, before, [*before[:k], stretch * before[k], *before[k + 1 :]])
        )
    # A larger change is a jump, such as that of `abs(z) <= 1`.
    return change if change <= 1e-3 * tol else 0.0


def _change(f: Callable[..., Any], before: Any, after: Any) -> float:
    sampler = Sampler(f)
    with suppress(UndefinedError):
        return float(np.abs(sampler(*after) - sampler(*before)).max(initial=0.0))
    return 0.0
