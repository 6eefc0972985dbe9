"""Notice that ``f`` uses a traced value, and then call it so that the gradient survives."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from pl_mqet.fitting.sampling import pointwise
from pl_mqet.support import limits
from pl_mqet.support.cache import cached
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import EPS, precision_of
from pl_mqet.support.tracers import (
    TracedFunctionError,
    as_double,
    eagerly,
    frozen,
    is_traced,
    like,
    nan_unless,
    stack,
)

# Reading an attribute, or detaching on purpose, loses no gradient in silence.
_HARMLESS_IN_TORCH = {"detach", "__get__", "__len__", "__repr__", "__format__", "size", "dim"}
_LOSSY_IN_TORCH = {"__float__", "__complex__", "__int__", "item", "tolist", "numpy", "__array__"}

_LOST = (
    "f holds a trainable (traced) value, but its gradient does not reach the result: {}. Write f "
    "with the functions of qml.math, such as qml.math.exp, and not with those of numpy or math."
)

_GRADIENT_IS_UNWANTED = ContextVar("gradient_is_unwanted", default=False)


@contextmanager
def expecting_constants() -> Iterator[None]:
    """Within this, PyTorch reports any tensor that needs a gradient, and JAX computes eagerly."""
    with _watching_torch(traced=False), eagerly():
        yield


def traced_values(
    f: Callable[..., Any], framework: str, *points: np.ndarray, is_vectorised: bool = False
) -> Any:
    """The finite values of ``f`` at flat arrays, along a last axis. Any other axes are a batch.

    Unless ``f`` is known to be vectorised, that is tested, as it is for a constant ``f``.
    """
    with np.errstate(all="ignore"):
        if is_vectorised:
            values = as_double(f(*(_for(framework, x) for x in points)))
            values = values + like(np.zeros(len(points[0])), values)
        else:
            values = _TracedSampler(f, framework).values(points)
    if framework != "numpy" and not is_traced(values):
        raise InputError(_LOST.format("that is a constant"))
    if not is_traced(present := frozen(values)):
        pointwise.require_finite(present, points)
    return values


def at_present(f: Callable[..., Any], framework: str) -> Callable[..., Any]:
    """``f`` as a constant function. A value that ``jit`` hides is still refused."""

    def constant(*points: Any) -> Any:
        token = _GRADIENT_IS_UNWANTED.set(True)
        try:
            arguments = [_for(framework, np.asarray(x)) for x in points]
            result = pointwise.call_on_arrays(f, arguments)
            return frozen(as_double(result) if isinstance(result, list | tuple) else result)
        finally:
            _GRADIENT_IS_UNWANTED.reset(token)

    return constant


def _for(framework: str, array: Any) -> Any:
    """A copy, which ``f`` may change, of the type that the framework's functions take."""
    return sys.modules["torch"].tensor(array) if framework == "torch" else array.copy()


class _TracedSampler:
    """Calls a traced ``f`` on whole arrays if that is right, and otherwise point by point."""

    def __init__(self, f: Callable[..., Any], framework: str) -> None:
        self._f, self._framework = f, framework
        self._precision = EPS

    def values(self, points: Sequence[np.ndarray]) -> Any:
        together = self._all_at_once(points) if len(points[0]) > 1 else None
        is_right = together is not None and self._is_pointwise(together, points)
        if not is_traced(is_right) and is_right:
            return together
        if self._framework == "jax.numpy":
            # This acts on each point by construction, but fails if f gives its argument to NumPy.
            with suppress(Exception):
                return sys.modules["jax"].vmap(self._at_mapped_point, out_axes=-1)(*points)
        if is_traced(is_right):
            return nan_unless(is_right, together)  # Under jit, nothing can depend on the verdict.
        return self._one_by_one(points)

    def _all_at_once(self, points: Sequence[np.ndarray]) -> Any:
        """The result of one call, or None if that has no value for each point."""
        count, arguments = len(points[0]), [_for(self._framework, x) for x in points]
        try:
            with _watching_torch(traced=True):
                result = pointwise.call_on_arrays(self._f, arguments)
            values = pointwise.without_column(self._numbers(result), count)
        except Exception:
            return None  # The calls at single points will succeed, or name the cause.
        return values if tuple(values.shape[-1:]) == (count,) else None

    def _is_pointwise(self, together: Any, points: Sequence[np.ndarray]) -> Any:
        """Whether each value depends on its own point alone. Under ``jit`` that is hidden too."""
        present, count = frozen(together), len(points[0])
        sizes = abs(present).reshape(-1, count).max(0)
        spots = pointwise.spots_to_compare(count, None if is_traced(sizes) else sizes)
        alone = frozen(self._one_by_one([x[spots] for x in points]))
        if alone.size // len(spots) != present.size // count:
            return False  # The points were taken for a batch, or a batch for the points.
        size, precision = sizes.max(), self._precision
        if is_traced(size):
            precision = precision**0.5  # A false alarm would give NaN, not just a slower fit.
        verdict = pointwise.agree(present[..., np.array(spots)], alone, size, precision)
        # A weight of zero hides a mixing of the points from the values, but not from the
        # gradient. A NaN at one point spreads to the other whatever the weight.
        probe = self._all_at_once([np.array([np.nan, x[spots[0]]]) for x in points])
        if probe is None:
            return verdict
        return verdict & (abs(frozen(probe)[..., 1]) < np.inf).all()

    def _one_by_one(self, points: Sequence[np.ndarray]) -> Any:
        what = "The number of samples of an f that takes one point at a time"
        limits.require_within(len(points[0]), limits.MAX_SCALAR_SAMPLES, what, "Lower degree=.")
        return stack([self._at_point(point) for point in zip(*points, strict=True)], -1)

    def _at_point(self, point: Sequence[Any]) -> Any:
        arguments = [_for(self._framework, x) for x in point]
        try:
            with _watching_torch(traced=True):
                result = pointwise.call_at_point(self._f, arguments)
        except TracedFunctionError as finding:
            error = finding.__cause__ or finding
            raise InputError(_LOST.format(f"it raised {type(error).__name__}: {error}")) from error
        return _squeezed(self._numbers(result))

    def _at_mapped_point(self, *point: Any) -> Any:
        return _squeezed(as_double(self._f(*point)))

    def _numbers(self, result: Any) -> Any:
        if hasattr(result, "dtype"):
            self._precision = max(self._precision, precision_of(frozen(result)))
        return as_double(result)


def _squeezed(value: Any) -> Any:
    """The value at one point, or a batch of them, without the last axes of length 1."""
    shape = tuple(value.shape)
    while shape[-1:] == (1,):
        shape = shape[:-1]
    return value if shape == tuple(value.shape) else value.reshape(shape)


def _watching_torch(*, traced: bool) -> AbstractContextManager:
    return _torch_mode(traced)() if "torch" in sys.modules else nullcontext()


@cached()
def _torch_mode(traced: bool) -> type:
    """``float(tensor)`` and ``math.cos(tensor)`` detach; only a function mode sees them do it."""

    def intercept(_mode: Any, func: Any, _types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name, kwargs = getattr(func, "__name__", ""), kwargs or {}
        is_watched = name not in _HARMLESS_IN_TORCH and not _GRADIENT_IS_UNWANTED.get()
        if is_watched and is_traced([*args, *kwargs.values()]):
            if not traced:
                raise TracedFunctionError("torch")
            if name in _LOSSY_IN_TORCH:
                raise InputError(_LOST.format("it is made a plain number"))
        return func(*args, **kwargs)

    base = sys.modules["torch"].overrides.TorchFunctionMode
    return type("GradientWatch", (base,), {"__torch_function__": intercept})
