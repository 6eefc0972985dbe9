"""Look for a fit's error away from its grid: at scattered points, and around the worst found."""

import functools
import math
from collections.abc import Callable

import numpy as np

from pl_mqet.approximation.chebyshev import Range

_CLIMBING_ROUNDS = 40


@functools.lru_cache(maxsize=64)
def noise(rows: int, columns: int) -> np.ndarray:
    """Fixed pseudo-random numbers in [-1, 1], which no Chebyshev polynomial aliases on."""
    numbers = np.random.default_rng(rows).uniform(-1, 1, (rows, columns))
    numbers.flags.writeable = False
    return numbers


def landmarks(interval: Range) -> np.ndarray:
    """The ends, zero and whole or half numbers: where a test such as ``n == 2`` hides a spike."""
    low, high = interval
    marks = [low, high] + [0.0] * (low < 0 < high)
    if high - low <= 128:
        step = 0.5 if high - low <= 16 else 1.0
        first = math.ceil(low) - 1.0
        marks += [first + step * k for k in range(int((high - low) / step) + 4)]
    return np.array(sorted({mark for mark in marks if low <= mark <= high}))


def climb(
    errors_at: Callable[[np.ndarray], np.ndarray], starts: np.ndarray, reach: np.ndarray
) -> tuple[float, np.ndarray]:
    """Search ever closer around each start, to find the top of a peak or cusp in the error.

    Args:
        errors_at: Gives the error at each column of an array of points in [-1, 1].
        starts: One column for each starting point.
        reach: How far to look at first, along each axis.

    Returns:
        The largest error found, and its point.
    """
    count, searches = starts.shape
    spread = noise(count, _CLIMBING_ROUNDS * 4 * count).reshape(count, _CLIMBING_ROUNDS, -1)
    axes = np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)]) / 2
    best, heights = starts, np.zeros(searches)
    for step in range(_CLIMBING_ROUNDS):
        offsets = np.hstack([axes, spread[:, step]]) * reach[:, None] * 0.6**step
        points = np.clip(best[:, :, None] + offsets[:, None, :], -1, 1)
        errors = errors_at(points.reshape(count, -1)).reshape(searches, -1)
        best, heights = points[:, np.arange(searches), errors.argmax(axis=1)], errors.max(axis=1)
        top = heights.argmax()
        if step >= 3 and errors[top][errors[top] > 0].min(initial=np.inf) >= 0.995 * heights[top]:
            break  # The error is flat this close in, so there is no more to climb.
    return float(heights.max()), best[:, heights.argmax()]
