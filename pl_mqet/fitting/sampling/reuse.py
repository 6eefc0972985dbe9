"""Reuse a fit when ``f`` gives the same values at every point that the fit looked at.

A fit is a deterministic function of its settings and those values, so a reused one is what a new
one would be. The identity of ``f`` plays no part: its captured values may have changed.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.support.cache import BoundedCache, bytes_held, digest
from pl_mqet.support.errors import MQETError

Result = TypeVar("Result")

_FUNCTIONS_PER_SETTING = 16
_BYTES_PER_SETTING = 2**25
# Values are kept whole up to this size, since comparing them is quicker than hashing them.
_WHOLE_BYTES = 2**19


@dataclass(frozen=True, eq=False)
class _Record:
    requests: list[tuple[Sequence[np.ndarray], bytes]]
    result: Any
    size: int


_RECORDS = BoundedCache(size=lambda records: sum(record.size for record in records))


def reusing(
    f: Callable[..., Any],
    settings: Hashable,
    compute: Callable[[Sampler], Result],
    *,
    plane: bool = False,
) -> Result:
    """Return ``compute(Sampler(f))``, or its earlier result for the same settings and values."""
    with _RECORDS.lock:
        records = _RECORDS.get(settings, ())
    record = _replay(Sampler(f, plane=plane), records) or _record(Sampler(f, plane=plane), compute)
    kept = [record, *(other for other in records if other is not record)][:_FUNCTIONS_PER_SETTING]
    while sum(entry.size for entry in kept) > _BYTES_PER_SETTING:
        kept.remove(max(kept, key=lambda entry: entry.size))
    with _RECORDS.lock:
        _RECORDS[settings] = tuple(kept)
    return record.result


def _record(sampler: Sampler, compute: Callable[[Sampler], Any]) -> _Record:
    requests: list[tuple[Sequence[np.ndarray], bytes]] = []
    size = 0

    def observe(points: Sequence[np.ndarray], values: np.ndarray) -> None:
        nonlocal size
        if size <= _BYTES_PER_SETTING:  # A larger record is not kept.
            requests.append(([array.copy() for array in points], _fingerprint(values)))
            size += bytes_held(requests[-1])

    sampler.observer = observe
    result = compute(sampler)
    size += bytes_held(result)
    return _Record(requests, result, size if sampler.repeatable else _BYTES_PER_SETTING + 1)


def _replay(sampler: Sampler, records: Sequence[_Record]) -> _Record | None:
    """The record whose every request ``f`` answers as before, if there is one."""
    step = 0
    while records:
        if step == len(records[0].requests):
            return records[0]
        points = records[0].requests[step][0]
        try:
            mark = _fingerprint(sampler(*points))
        except MQETError:
            return None  # A new fit decides whether that is a refusal.
        records = [record for record in records if _agrees(record, step, points, mark)]
        step += 1
    return None


def _agrees(record: _Record, step: int, points: Sequence[np.ndarray], mark: bytes) -> bool:
    if step >= len(record.requests):
        return False
    recorded_points, recorded_mark = record.requests[step]
    return recorded_mark == mark and (
        recorded_points is points or all(map(np.array_equal, recorded_points, points))
    )


def _fingerprint(values: np.ndarray) -> bytes:
    return values.tobytes() if values.nbytes <= _WHOLE_BYTES else digest(values)
