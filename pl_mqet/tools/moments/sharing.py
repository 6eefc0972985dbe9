"""Share shots out among the moments, so that the functions asked for take the fewest calls.

A function's variance is at most ``Σ |c_m|² / shots_m``, and its cost is ``Σ calls_m · shots_m``.
The best trade gives a moment shots in proportion to ``|c_m| / √calls_m``. For a family, ``|c_m|``
is a root mean square over the members.
"""

import math

import numpy as np

MOST_SIZES = 6
"""Distinct numbers of shots. A device needs a job for each."""

LEAST_SHOTS = 2
"""Even a moment that no listed function needs gets so many, which gives it an error bar."""

_LEAST_STEP = 4.0
_ROUNDS = 20


def shots_for_precision(squares: np.ndarray, calls: np.ndarray, precision: float) -> np.ndarray:
    """The shots of each moment, at which no member's standard error can pass ``precision``.

    Args:
        squares: For each member and moment, the largest variance that one shot can leave.
        calls: The calls in one shot of each moment.
        precision: The standard error to reach.
    """
    squares = squares / precision**2
    weights = np.ones(len(squares))
    for _ in range(_ROUNDS):
        # The member with the largest error sets the cost, so it gains weight in the mean.
        variances = squares @ (1 / _proportions(weights @ squares, calls))
        if variances.any():
            weights = weights * variances / (weights @ variances)

    def excess(shots: np.ndarray) -> float:
        """The largest variance of a member, over that which is allowed."""
        return float((squares @ (1 / shots)).max())

    proportions = _proportions(weights @ squares, calls)
    sizes = _in_few_sizes(np.maximum(proportions * excess(proportions), LEAST_SHOTS), calls)
    sizes *= excess(sizes)
    # Rounding 2.1 shots up would add half to the deepest circuits, so round to the nearest.
    while excess(shots := np.maximum(np.rint(sizes), LEAST_SHOTS)) > 1:
        sizes *= 1.005
    return shots


def shots_with_mean(squares: np.ndarray, calls: np.ndarray, mean: int) -> np.ndarray:
    """The shots of each moment, about ``mean`` on average. Members count alike, large or small."""
    totals = squares.sum(1, keepdims=True)
    proportions = _proportions((squares / np.where(totals, totals, 1)).sum(0), calls)
    least = min(LEAST_SHOTS, mean)
    sizes = _in_few_sizes(np.maximum(mean * proportions / proportions.mean(), least), calls)
    return least + np.floor((mean - least) * sizes / sizes.mean() + 1e-9)


def _proportions(mean_squares: np.ndarray, calls: np.ndarray) -> np.ndarray:
    """Positive numbers, of which the largest is 1. A circuit with no call still takes time."""
    shares = np.sqrt(mean_squares / np.maximum(calls, 1))
    return np.maximum(shares / shares.max(), 1e-12) if shares.any() else np.ones(len(calls))


def _in_few_sizes(shots: np.ndarray, calls: np.ndarray) -> np.ndarray:
    """Round to the few sizes that waste the fewest calls, found by Lloyd's iteration.

    They start as a geometric ladder that hangs from the largest. Each then moves to the size at
    which its moments have the least product of cost and variance.
    """
    below = np.log(shots.max() / shots)
    step = max(math.log(_LEAST_STEP), below.max() / (MOST_SIZES - 1))
    _, groups = np.unique(-np.rint(below / step), return_inverse=True)
    calls = np.maximum(calls, 1)
    for _ in range(_ROUNDS):
        sizes = np.sqrt(np.bincount(groups, calls * shots**2) / np.bincount(groups, calls))
        rounded = sizes[groups]
        nearest = np.searchsorted(np.sqrt(sizes[:-1] * sizes[1:]), shots)
        _, groups = np.unique(nearest, return_inverse=True)
    return rounded
