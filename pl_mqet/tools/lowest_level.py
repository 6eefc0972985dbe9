"""How many readings find the lowest level of a state, how sharp they must be, and what they say.

Distances here are in ticks of the clock: for a plain sine window, the error of one reading.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import scipy.special

BUDGET = 16.0
"""Calls in all, times ``lower_bound``, over those of one reading at the precision asked for."""

_FEWEST_HITS = 6.5
"""Readings that the level is to expect. Fewer would too often miss it."""

_MISS, _FALSE_ALARM = 0.015, 0.01
"""The chances that are allowed for too few readings of the level, and for too many below it."""

_ABOVE = 0.06
"""The share of a level's readings that lie too far above it to count on."""

_INTERVAL = 3.2
"""The errors to which a quorum must pin the level. Two each way would leave the result no room."""

_TAPERS = range(1, 9)


class Plan(NamedTuple):
    """The readings to take.

    Attributes:
        shots: How many.
        sharpness: The ticks of the clock, over those that the precision would need for one.
        taper: The power of the sine in its window.
        quorum: The readings that a peak must hold to count as a level.
    """

    shots: int
    sharpness: float
    taper: int
    quorum: int


class _Peak:
    """How the readings of one level spread, for a window that is a power of a sine."""

    def __init__(self, taper: int) -> None:
        self.half_width = taper + 2
        """The distance of its first zero. Over 99.5% of the readings lie within that."""
        self._distances = np.arange(0.01, 60, 0.02)
        amplitudes = sum(
            math.comb(taper, k) * np.sinc((self._distances + taper) / 2 - k)
            for k in range(taper + 1)
        )
        beyond = np.cumsum(np.square(amplitudes)[::-1])[::-1]
        self._tails = beyond / beyond[0] / 2

    def distance(self, tail: float) -> float:
        """How far from the level this share of the readings lies, on one side."""
        return float(np.interp(-tail, -self._tails, self._distances))

    def reach(self, shots: int, quorum: int) -> float:
        """How far below the level its tail can hold a quorum, if it has all these ``shots``."""
        return self.distance(scipy.special.betaincinv(quorum, shots - quorum + 1, _FALSE_ALARM))


_peak_for = cache(_Peak)


@lru_cache
def plan_for(lower_bound: float) -> Plan:
    """The plan for a level that has at least this probability.

    It costs three readings from 0.9 up, and else up to ``BUDGET / lower_bound``. It takes as many
    shots as that allows, which best tell the level from a faint one below it. The lower the bound,
    the higher the taper that keeps it clear of the tails of the others.
    """
    budget = max(3, round(min(BUDGET, 27 * (1 - lower_bound)) / lower_bound, 9))
    plans = [_plan_with(taper, lower_bound, budget) for taper in _TAPERS]
    return min(plans, key=lambda plan: plan.sharpness)


def _plan_with(taper: int, lower_bound: float, budget: float) -> Plan:
    """Trade shots for sharpness until the level is pinned down; past the budget, if need be."""
    peak, sharpness = _peak_for(taper), 1.0
    fewest = int(min(budget, _FEWEST_HITS / lower_bound))
    while True:
        shots = max(int(budget / sharpness), fewest)
        quorum = _quorum(shots, lower_bound * (1 - _ABOVE))
        needed = (peak.distance(_ABOVE) + peak.reach(shots, quorum)) / _INTERVAL
        if shots == fewest or needed <= budget / shots:
            return Plan(shots, max(budget / shots, needed), taper, quorum)
        sharpness *= 1.03


def _quorum(shots: int, probability: float) -> int:
    """The most hits of this probability that the shots all but surely hold, and at least two."""
    quorum = 2
    while scipy.special.bdtr(quorum, shots, probability) <= _MISS:
        quorum += 1
    return quorum


def lowest_level(energies: np.ndarray, tick: float, plan: Plan) -> float | None:
    """The energy of the lowest peak that has a quorum of the readings; None if there is none.

    The reading that completes the quorum pins the level to an interval, whatever lies above it. The
    result is the trimmed mean of the peak, but within two errors of each point of that interval,
    since the readings of a close neighbour pull on the mean.
    """
    energies, quorum, peak = np.sort(energies), plan.quorum, _peak_for(plan.taper)
    spans = energies[quorum - 1 :] - energies[: len(energies) - quorum + 1]
    starts = np.flatnonzero(spans <= 2 * peak.half_width * tick)
    if not len(starts):
        return None
    first, anchor = energies[starts[0]], energies[starts[0] + quorum - 1]
    # Only near readings can be of a level whose tail reaches down to the anchor.
    furthest = max(peak.reach(len(energies), quorum), peak.half_width)
    near = int(np.count_nonzero(energies <= anchor + (furthest + peak.half_width) * tick))
    above = peak.distance(_ABOVE) * tick
    lowest, highest = anchor - above, anchor + peak.reach(near, quorum) * tick
    members = energies[(first <= energies) & (energies <= highest + above)]
    median = members[(len(members) - 1) // 2]
    mean = members[abs(members - median) <= 1.5 * above].mean()
    allowed = 2 * plan.sharpness * tick
    return float(np.clip(mean, highest - allowed, lowest + allowed))
