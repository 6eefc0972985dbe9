"""Keep the circuits on a seeded simulator independent, as error bars assume.

Qiskit's ``seed_simulator`` and a JAX key start again with each job, so all jobs would draw the
same random numbers and repeat each other's shot noise. An integer ``seed`` runs on, and is safe.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np


def restarts_its_seed(device: Any) -> bool:
    """Whether two jobs on an open device would draw the same random numbers."""
    return bool(_restarting_seeds(device))


@contextmanager
def reseeded(device: Any, batch: int, circuit: int) -> Iterator[None]:
    """Lend a device a seed for one circuit. It follows from the user's, so results repeat."""
    seeds = _restarting_seeds(device)
    try:
        for settings, name, seed in seeds:
            settings[name] = _derived(seed, batch, circuit)
        yield
    finally:
        for settings, name, seed in seeds:
            settings[name] = seed


def _restarting_seeds(device: Any) -> list[tuple[Any, str, Any]]:
    """The seeds of a device that restart with each job, as (settings, key, seed)."""
    places = [
        (vars(device), "_prng_seed"),  # default.qubit
        (vars(device), "_prng_key"),  # default.mixed
        (getattr(device, "run_args", {}), "seed_simulator"),  # qiskit.aer
        (getattr(device, "_kwargs", {}).get("simulator", {}), "seed_simulator"),  # qiskit.remote
        (getattr(getattr(device, "backend", None), "options", {}), "seed_simulator"),
    ]
    return [(held, name, held[name]) for held, name in places if _is_set(held, name)]


def _is_set(settings: Any, name: str) -> bool:
    return hasattr(settings, "get") and settings.get(name) is not None


def _derived(seed: Any, batch: int, circuit: int) -> Any:
    if isinstance(seed, Integral):
        # Aer counts its shots' seeds up from this one, so neighbouring seeds would overlap.
        return int(np.random.default_rng([abs(int(seed)), batch, circuit]).integers(2**31))
    fold_in = sys.modules["jax"].random.fold_in
    return fold_in(fold_in(seed, batch), circuit)
