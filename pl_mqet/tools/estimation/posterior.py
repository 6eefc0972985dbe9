"""Bayesian amplitude estimation: what the shots say of ``x = cos φ``, and which circuit is next.

After ``m`` calls, a shot gives 1 with probability ``sin²(mφ/2)``, and adds ``m²`` to the Fisher
information about ``φ``. So deep circuits learn fastest, but only tell ``mφ`` up to its period.
"""

import math

import numpy as np
from scipy.special import xlogy

# A circuit turns the present standard deviation of φ into at most this angle.
_MOST_SPREAD = 0.25

# The last circuit may be this much deeper than is needed, so that it is seldom followed by another.
_MARGIN = 1.2

# Angles whose log-likelihood is this far below the best are forgotten.
_NEGLIGIBLE = 30.0


def most_calls(precision: float, shots: int) -> float:
    """A bound on the calls in one circuit, on the way to a standard error of ``precision``."""
    return max(_MARGIN / (precision * math.sqrt(shots)), 1.0)


class Posterior:
    """What the shots so far say of the angle ``φ``, starting from a uniform distribution.

    It is held on cells of angles, which shrink as the distribution narrows.
    """

    def __init__(self, shots: int) -> None:
        self._shots = shots
        self._outcomes: list[tuple[int, int]] = []
        self._angles, self._spacing = np.array([np.pi / 2]), np.pi
        self._weights = np.ones(1)

    def update(self, calls: int, ones: int) -> None:
        """Take in that a circuit of ``calls`` calls gave 1 in ``ones`` of its shots."""
        self._outcomes.append((calls, ones))
        information = self._shots * sum(m**2 for m, _ in self._outcomes)
        pieces = math.ceil(4 * self._spacing * math.sqrt(information))
        self._spacing /= pieces
        offsets = self._spacing * (np.arange(pieces) - (pieces - 1) / 2)
        angles = np.add.outer(self._angles, offsets).ravel()
        likelihood = np.zeros_like(angles)
        for m, count in self._outcomes:
            likelihood += xlogy(count, np.sin(m * angles / 2) ** 2)
            likelihood += xlogy(self._shots - count, np.cos(m * angles / 2) ** 2)
        likelihood -= likelihood.max()
        kept = likelihood > -_NEGLIGIBLE
        self._angles, self._weights = angles[kept], np.exp(likelihood[kept])

    def _moments(self, values: np.ndarray) -> tuple[float, float]:
        mean = np.average(values, weights=self._weights)
        return float(mean), math.sqrt(np.average((values - mean) ** 2, weights=self._weights))

    @property
    def estimate(self) -> tuple[float, float]:
        """The mean and the standard deviation of ``x``."""
        return self._moments(np.cos(self._angles))

    def next_calls(self, precision: float) -> int:
        """The calls of the next circuit, which are odd; or 0 once ``x`` is within ``precision``."""
        if not self._outcomes:
            return 1
        _, error = self.estimate
        if error <= precision:
            return 0
        _, spread = self._moments(self._angles)
        missing = max((error / precision) ** 2 - 1, 0.1) / spread**2
        enough = _MARGIN * math.sqrt(missing / self._shots)
        most = min(enough, _MOST_SPREAD / spread, most_calls(precision, self._shots))
        choices = np.unique(np.maximum(np.linspace(most / 2, most, 24).astype(int) - 1, 0) | 1)
        # Take the circuit that best tells the likely angles apart. Near a turning point of its
        # cosine, those on the two sides would look alike.
        signals = np.cos(np.multiply.outer(choices, self._angles))
        signals -= np.average(signals, axis=1, weights=self._weights, keepdims=True)
        return int(choices[np.argmax(signals**2 @ self._weights)])
