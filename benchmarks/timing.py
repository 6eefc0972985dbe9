"""Time and memory. Times are CPU seconds, which suits the one thread that the benchmarks use."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import TypeVar

from pl_mqet.support.cache import clear_caches

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def best_time(work: Callable[[], Result], budget: float = 1.0) -> tuple[float, Result]:
    """The least time of as many runs as start within ``budget`` seconds, and at least three."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        seconds, result = timed(work)
        times.append(seconds)
    return min(times), result


def paired_times(works: Sequence[Callable[[], Result]], rounds: int) -> list[list[float]]:
    """For each work, its time in each round. They take turns, so a slow spell hits all alike."""
    table = [[timed(work)[0] for work in works] for _ in range(rounds)]
    return [list(times) for times in zip(*table, strict=True)]


def afresh(work: Callable[[], Result]) -> Callable[[], Result]:
    """``work``, with nothing reused from an earlier build."""

    def first_build() -> Result:
        clear_caches()
        return work()

    return first_build


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that Python and NumPy hold for ``work``; lightning's own memory is not seen."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
