"""How ``f`` is called and what is checked of its values, whether it is constant or traced.

``f`` is defined by its value at one point. A call on arrays is quicker, but may mean something
else, as ``mean([x, y])`` does. So its result is used only if it agrees with calls at single points.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pl_mqet.support.errors import InputError, MQETError
from pl_mqet.support.tracers import TracedFunctionError, framework_blamed

# Where in an array a vectorised answer is compared with a call at that point alone.
_SPOTS = (0.137, 0.618, 0.873)


class UndefinedError(InputError):
    """``f`` has no finite value at a point."""

    def __init__(self, finding: str, point: Sequence[complex] | None = None) -> None:
        super().__init__(f"{finding}. If no eigenvalue lies there, leave it out with domain=.")
        self.finding, self.point = finding, point

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.finding, self.point), {"args": self.args}


def spots_to_compare(count: int, sizes: np.ndarray | None) -> list[int]:
    """A few of ``count`` places: if the ``sizes`` there are known, first the largest and least."""
    extremes = [] if sizes is None else [int(sizes.argmax()), int(sizes.argmin())]
    return extremes + [int(fraction * count) for fraction in _SPOTS]


def agree(together: Any, alone: Any, size: Any, precision: float) -> Any:
    """Whether values from a call on arrays are those at single points, to rounding."""
    return (abs(together - alone) <= max(1e-12, 16 * precision) * size).all()


def without_column(values: Any, count: int) -> Any:
    """The values at ``count`` points as a row, if they came as a column, as a network's do."""
    return values[:, 0] if tuple(values.shape) == (count, 1) else values


def call_on_arrays(f: Callable[..., Any], arrays: Sequence[Any]) -> Any:
    """``f(*arrays)``; or ``f`` of tensors, if it is written for PyTorch, as a network is."""
    try:
        return f(*arrays)
    except (TypeError, AttributeError, RuntimeError) as error:
        if not (torch := sys.modules.get("torch")) or framework_blamed(error):
            raise
    tensors = [torch.as_tensor(array) for array in arrays]
    try:
        return f(*tensors)
    except RuntimeError as error:
        if "dtype" not in str(error) and "Double" not in str(error):
            raise
    # PyTorch's layers are single precision by default, and take nothing else.
    return f(*(tensor.cfloat() if tensor.is_complex() else tensor.float() for tensor in tensors))


def call_at_point(f: Callable[..., Any], point: Sequence[Any]) -> Any:
    """``f(*point)``, also for an ``f`` that needs Python numbers or arrays; or else a refusal."""
    try:
        return f(*point)
    except Exception as first:
        error = first
    _raise_if_final(error)
    numbers = [np.asarray(x).item() for x in point]
    # A tensor stays one: beside a NumPy array, a traced tensor would lose its gradient.
    arrays = [x.reshape(1) if hasattr(x, "detach") else np.array([x]) for x in point]
    for call in (lambda: f(*numbers), lambda: call_on_arrays(f, arrays)):
        try:
            return call()
        except Exception as other:
            _raise_if_final(other)
    finding = f"{_call_text(numbers)} raised {type(error).__name__}: {error}"
    if isinstance(error, ArithmeticError | ValueError):
        raise UndefinedError(f"f is undefined or not finite: {finding}", numbers) from error
    kind = "one complex number" if isinstance(numbers[0], complex) else "real numbers"
    raise InputError(
        f"f cannot be evaluated: {finding}. It must take {len(point)} argument(s), {kind}, "
        "and return one number."
    ) from error


def _raise_if_final(error: Exception) -> None:
    """Pass on an error that no other form of the arguments can cure."""
    if isinstance(error, MQETError):
        raise error
    if framework := framework_blamed(error):
        raise TracedFunctionError(framework) from error


def require_finite(values: np.ndarray, arrays: Sequence[np.ndarray]) -> None:
    """Refuse NaN and infinity among the values, whose last axis runs over the points."""
    finite = np.isfinite(values)
    if not finite.all():
        index = int(finite.argmin())
        point = [array.flat[index % values.shape[-1]] for array in arrays]
        raise UndefinedError(f"f is not finite: {_call_text(point)} = {values.flat[index]}", point)


def _call_text(point: Sequence[Any]) -> str:
    return f"f({', '.join(f'{value:.6g}' for value in point)})"
