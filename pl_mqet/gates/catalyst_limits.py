"""Refuse a derivative on which Catalyst's compiler would fail, with pages of its own code."""

import sys
import traceback
from typing import Any

from pl_mqet.support.errors import InputError
from pl_mqet.support.tracers import is_traced


def refuse_catalyst_derivative(values: Any, name: str) -> None:
    """Refuse traced ``values`` that become angles by ``arccos`` or ``arctan2``.

    Catalyst 0.15 has no derivative of those, and asks for it even if the gradient is in another
    argument. Finite differences need none.
    """
    if is_traced(values) and _methods_under_way() - {"fd"}:
        raise InputError(
            f"Catalyst cannot differentiate a circuit that holds traced {name}: pass method='fd' "
            "to qml.grad (without capture=True), or use jax.jit and jax.grad in place of qml.qjit."
        )


def _methods_under_way() -> set[str]:
    """The ``method`` of each derivative that Catalyst is to compile."""
    methods = set(getattr(sys.modules.get("catalyst.jax_tracer"), "TRACING_GRADIENTS", ()))
    if "catalyst.jit" in sys.modules:
        # Under program capture PennyLane traces the function, and only its call stack shows that.
        frames = [frame for frame, _ in traceback.walk_stack(None)]
        if any(frame.f_globals.get("__name__") == "catalyst.jit" for frame in frames):
            calls = [
                caller
                for caller in frames
                if caller.f_code.co_qualname.startswith("_capture_diff.")
            ]
            methods.update(call.f_locals.get("method", "fd") for call in calls)
    return methods
