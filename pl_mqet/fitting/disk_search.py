"""Move the disk of a Taylor series away from where the function is large.

A circuit's alpha is the largest ``|f|`` on a disk that bounds the matrix. As the centre ``c`` moves
away, the disk of radius ``‖M − c‖`` grows, but its near edge closes in on the numerical range. So
alpha falls towards the largest ``|f|`` there, while the degree rises.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial.polynomial import polyval

from pl_mqet.domains.sets import Disk
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.support import limits
from pl_mqet.support.tracers import TracedFunctionError

# How far the centre is moved, in radii of the first disk.
_DISTANCES = 2.0 ** np.arange(-2, 12.5, 0.5)
# Near a singularity |f| is erratic. Past this distance the search goes on only while |f| falls.
_NEAR = 8.0
# Another disk must save this factor in calls × alpha.
_WORTH_MOVING = 1.1
_COUNTS = 2**8, 2**10, 2**12, 2**14, 2**16
_MOST_SCALAR_SAMPLES = 2**10


class _Price(NamedTuple):
    """A quick estimate for one disk.

    Attributes:
        cost: Calls × alpha; infinite if ``f`` seems to have no series there within the goal.
        largest: The largest ``|f|`` on its circle.
        towards: The direction from its centre to that value.
    """

    cost: float = math.inf
    largest: float = math.inf
    towards: complex = 0j


def cheaper_centre(
    f: Callable[..., Any], disk: Disk, radius_about: Callable[[complex], float], goal: Goal
) -> complex | None:
    """A centre whose disk promises clearly fewer calls × alpha than ``disk`` does, or None."""
    sampler = Sampler(f)
    first = previous = _price(sampler, disk, goal)
    if not first.towards:
        return None
    least, best, misses = first.cost, None, 0
    for distance in _DISTANCES:
        centre = complex(disk.center - distance * disk.radius * first.towards)
        price = _price(sampler, Disk(radius_about(centre), centre), goal)
        if price.cost < least:
            least, best, misses = price.cost, centre, 0
        elif least < math.inf:
            misses += 1
        if misses == 2 or (distance >= _NEAR and price.largest >= 0.99 * previous.largest):
            break
        previous = price
    return best if _WORTH_MOVING * least < first.cost else None


def _price(sampler: Sampler, disk: Disk, goal: Goal) -> _Price:
    """The estimate for a disk on which the user never promised that ``f`` can be called."""
    try:
        return _from_circle(sampler, disk, goal)
    except TracedFunctionError:
        raise
    except Exception:
        return _Price()


def _from_circle(sampler: Sampler, disk: Disk, goal: Goal) -> _Price:
    """Estimate from the Fourier series on the circle, with more points until that is resolved."""
    for count in _COUNTS:
        turns = np.exp(2j * np.pi * np.arange(count) / count)
        values = sampler(disk.center + disk.radius * turns)
        peak = np.abs(values).argmax()
        largest = float(abs(values[peak]))
        # Exact directions along the axes keep a real matrix real.
        price = _Price(largest=largest, towards=complex(np.round(turns[peak], 12)))
        target = goal.at_size(largest).target
        if target < 1e-14 * largest or not (sampler.vectorised or count <= _MOST_SCALAR_SAMPLES):
            break
        series, negative_powers = np.split(scipy.fft.fft(values / count), 2)
        noise = np.abs(negative_powers).max()
        # High powers can pass for low ones on the grid, but not between its points.
        between = turns[[peak]] * np.exp(2j / count)
        miss = abs(polyval(between, series) - sampler(disk.center + disk.radius * between)).item()
        if max(16 * noise, miss) <= target:
            sizes = np.where(np.abs(series) > 2 * noise, np.abs(series), 0.0)
            terms = np.count_nonzero(np.cumsum(sizes[::-1]) > target)
            return price._replace(cost=terms * largest) if terms <= limits.MAX_DEGREE else price
    return price
