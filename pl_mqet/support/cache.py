"""A least-recently-used cache, bounded in bytes, and the digests that key it."""

import functools
import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import numpy as np

Value = TypeVar("Value")


def digest(*parts: object) -> bytes:
    """Fingerprint arrays by content, tuples and lists by item, and all else by ``repr``."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(f"{part.dtype}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).data)
        elif isinstance(part, tuple | list):
            state.update(digest(*part))
        else:
            state.update(repr(part).encode())
        state.update(b"|")
    return state.digest()


class BoundedCache(Generic[Value]):
    """Keeps the most recently used values, up to a number of entries and of bytes."""

    def __init__(self, max_bytes: int = 2**27, max_entries: int = 64) -> None:
        self._max_bytes = max_bytes
        self._max_entries = max_entries
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._lock = threading.Lock()
        _CACHES.append(self)

    def get(self, key: Hashable) -> Value | None:
        """Return the value kept under ``key``, if any."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: Value, size: int) -> None:
        """Keep ``value``, of ``size`` bytes, unless it alone would overfill the cache."""
        if size > self._max_bytes:
            return
        with self._lock:
            self._entries[key] = (value, size)
            self._entries.move_to_end(key)
            while (
                len(self._entries) > self._max_entries
                or sum(kept for _, kept in self._entries.values()) > self._max_bytes
            ):
                self._entries.popitem(last=False)

    def clear(self) -> None:
        """Forget every value."""
        with self._lock:
            self._entries.clear()


_CACHES: list[BoundedCache] = []


def clear_caches() -> None:
    """Empty every cache, so that the next build is a first build."""
    for cache in _CACHES:
        cache.clear()


def reused(function: Callable[..., Value]) -> Callable[..., Value]:
    """Keep the results of a pure function of an array and further plain arguments.

    A result is taken to be a few times the size of that array. Callers must not change it.
    """
    cache: BoundedCache[Value] = BoundedCache(max_entries=256)

    @functools.wraps(function)
    def lookup(array: np.ndarray, *arguments: object) -> Value:
        key = digest(array, *arguments)
        if (result := cache.get(key)) is None:
            result = function(array, *arguments)
            cache.put(key, result, 8 * array.nbytes)
        return result

    return lookup
