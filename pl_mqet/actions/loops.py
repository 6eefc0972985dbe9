"""A long loop over arrays of any framework, which shows its progress or which JAX compiles."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pl_mqet.support.progress import progress
from pl_mqet.support.tracers import framework_of


def loop(
    step: Callable[[tuple, Any, Any], tuple], state: tuple, orders: np.ndarray, rows: Any
) -> tuple[tuple, Sequence[Any]]:
    """Run ``state, output = step(state, order, row)`` for each order. JAX compiles one step."""
    if len(orders) and framework_of([*state, rows]) == "jax.numpy":
        scan = sys.modules["jax"].lax.scan
        return scan(lambda carried, pair: step(carried, *pair), state, (orders, rows))
    outputs = []
    with progress("Emulating") as report:
        for count, row in enumerate([None] * len(orders) if rows is None else rows):
            report(f"product {count + 1:,} of {len(orders):,}")
            state, output = step(state, int(orders[count]), row)
            outputs.append(output)
    return state, outputs
