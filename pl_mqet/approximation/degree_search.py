"""Choose the degrees of a fit on a domain: more calls can buy a smaller alpha."""

from collections.abc import Callable, Iterator

from pl_mqet.approximation.ridge import Candidate

Degrees = tuple[int, ...]

# A move must save this share of the cost, so that ties go to the lower degrees found first.
_WORTHWHILE = 0.005
_STEPS = (0.5, 0.25, 0.1, 0.0)


def next_rung(degree: int) -> int:
    """The ladder 0, 1, 2, 3, 4, 6, 8, 12, 16, 24, …"""
    power = 1 << max(degree, 1).bit_length()
    return degree + 1 if degree < 4 else power * 3 // 4 if degree < power * 3 // 4 else power


def cheapest(
    attempt: Callable[[Degrees], Candidate],
    start: Degrees,
    work: Callable[[Degrees], float],
    budget: float,
) -> tuple[Degrees, Candidate]:
    """Walk from the feasible ``start`` to a local minimum of calls × alpha.

    Args:
        attempt: Fits at given degrees. A miss has infinite cost.
        start: Degrees at which ``attempt`` succeeds.
        work: About how many seconds an attempt takes, or infinity past a limit. It is a formula
            rather than a clock, so that the result is the same on every machine.
        budget: The total of ``work`` to spend.
    """
    best, found = start, attempt(start)
    seen = {start}
    missed: list[Degrees] = []
    for step in _STEPS:
        moved = True
        while moved:
            moved = False
            for degrees in _neighbours(best, step):
                hopeless = any(all(map(int.__le__, degrees, miss)) for miss in missed)
                if degrees in seen or hopeless or work(degrees) > budget:
                    continue
                seen.add(degrees)
                budget -= work(degrees)
                trial = attempt(degrees)
                if trial.alpha == float("inf"):
                    missed.append(degrees)
                elif trial.cost <= found.cost * (1 - _WORTHWHILE * (sum(degrees) >= sum(best))):
                    best, found, moved = degrees, trial, True
                    break
    return best, found


def _neighbours(degrees: Degrees, step: float) -> Iterator[Degrees]:
    """Move every axis at once, then each alone; down first, since that is less work."""
    axes = range(len(degrees))
    for sign in (-1, 1):
        for moving in (axes, *([axis] for axis in axes)):
            # A step of 1 does nothing for a function of definite parity.
            for least in (1,) if step else (1, 2):
                yield tuple(
                    max(0, degree + sign * max(least, round(step * degree)) * (axis in moving))
                    for axis, degree in enumerate(degrees)
                )
