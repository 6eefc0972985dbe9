"""Sample a constant ``f``, on whole arrays where that gives the values at single points."""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from pl_mqet.fitting.sampling import pointwise
from pl_mqet.fitting.sampling.pointwise import UndefinedError as UndefinedError
from pl_mqet.fitting.sampling.traced_function import expecting_constants
from pl_mqet.support import limits
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import EPS, in_double, numeric_array
from pl_mqet.support.tracers import TracedFunctionError, framework_of

# Points in one call of f, which bounds the memory of its arguments and temporaries.
_BATCH = 2**17

Observer = Callable[[Sequence[np.ndarray], np.ndarray], None]


def required_arguments(f: Any) -> int | None:
    """How many positional arguments ``f`` needs, or None if its signature does not tell."""
    least, most = _argument_range(f)
    return None if least == 0 and most == math.inf else least


def require_arguments(f: Any, count: int) -> None:
    """Refuse an ``f`` that cannot be called with ``count`` variables."""
    least, most = _argument_range(f)
    if not least <= count <= most:
        raise InputError(
            f"f has the wrong number of arguments: it takes {least if count < least else most}, "
            f"but there are {count} variable(s). Give it one for each operator or interval, or a "
            "single complex one for a function of a normal or general matrix."
        )


def _argument_range(f: Callable[..., Any]) -> tuple[int, float]:
    if not callable(f):
        hint = " For coefficients, use Polynomial.from_monomials, or Polynomial for Chebyshev ones."
        listed = isinstance(f, list | tuple) or hasattr(f, "shape")
        finding = f"f must be a callable or a Polynomial, not {type(f).__name__}."
        raise TypeError(finding + hint if listed else finding)
    if isinstance(f, np.vectorize):
        f = f.pyfunc
    # A ufunc, bare or wrapped by autograd, would take one more argument as a place for its output.
    if isinstance(inner := inspect.unwrap(f), np.ufunc):
        return inner.nin, inner.nin
    try:
        parameters = inspect.signature(f, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):
        return 0, math.inf
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    unlimited = any(p.kind is p.VAR_POSITIONAL for p in parameters)
    return sum(p.default is p.empty for p in positional), math.inf if unlimited else len(positional)


class Sampler:
    """Evaluates ``f`` on arrays, whether or not it is vectorised, and checks its values.

    Args:
        f: The function.
        plane: Whether ``f`` takes one complex number, which may then be given as two real ones.

    Attributes:
        vectorised: Whether ``f`` has so far acted on arrays as it does on single points.
        scalar_limit: The most points on one grid if it has not.
        precision: The rounding unit of the coarsest type that ``f`` has returned.
        observer: Called with every request and its values.
        repeatable: Whether the observer has seen every request.
    """

    def __init__(self, f: Callable[..., Any], *, plane: bool = False) -> None:
        self._f, self._plane = f, plane
        self.vectorised = True
        self.scalar_limit = limits.MAX_SCALAR_SAMPLES
        self.precision = EPS
        self.observer: Observer | None = None
        self.repeatable = True

    @property
    def limit(self) -> int:
        """The most points that one grid may have."""
        return limits.MAX_SAMPLES if self.vectorised else self.scalar_limit

    @contextmanager
    def unrepeatable(self) -> Iterator[None]:
        """Hide requests that are too large to record from the observer."""
        observer, self.observer, self.repeatable = self.observer, None, False
        try:
            yield
        finally:
            self.observer = observer

    def __call__(self, *coordinates: np.ndarray) -> np.ndarray:
        """The finite values of ``f``, given arrays that broadcast together, one per argument."""
        joined = self._plane and len(coordinates) == 2
        arguments = [coordinates[0] + 1j * coordinates[1]] if joined else coordinates
        with np.errstate(all="ignore"), expecting_constants():
            values = self._in_batches(np.broadcast_arrays(*arguments))
        if self.observer:
            self.observer(coordinates, values)
        return values

    def _in_batches(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        shape, size = arrays[0].shape, arrays[0].size
        if size > _BATCH:
            axis = next(axis for axis, length in enumerate(shape) if length > 1)
            count = min(shape[axis], -(-size // _BATCH))
            batches = zip(*(np.array_split(array, count, axis) for array in arrays), strict=True)
            return np.concatenate([self._in_batches(batch) for batch in batches], axis)
        if size == 0:
            return np.zeros(shape)
        values = self._all_at_once(arrays) if self.vectorised and size > 1 else None
        if values is None:
            self.vectorised &= size == 1
            values = self._one_by_one([array.ravel() for array in arrays])
        pointwise.require_finite(values, arrays)
        return values.reshape(shape)

    def _all_at_once(self, arrays: Sequence[np.ndarray]) -> np.ndarray | None:
        """The values from one call, or None if ``f`` does not act on each point separately."""
        try:
            # These are copies, which f may change.
            result = pointwise.call_on_arrays(self._f, [array.flatten() for array in arrays])
        except Exception:
            return None  # The calls at single points will succeed, or name the cause.
        if isinstance(result, list | tuple):
            return None
        values = pointwise.without_column(self._numbers(result), arrays[0].size)
        if values.shape != (arrays[0].size,):
            return None
        sizes = np.abs(values)
        spots = pointwise.spots_to_compare(sizes.size, sizes)
        alone = self._one_by_one([array.flat[spots] for array in arrays])
        if not np.isfinite(sizes[spots[0]]):
            return None if np.isfinite(alone[0]) else values
        is_pointwise = pointwise.agree(values[spots], alone, sizes[spots[0]], self.precision)
        return values if is_pointwise else None

    def _one_by_one(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        # math.cos would drop the imaginary part of a NumPy scalar, but refuses a Python complex.
        columns = [array.tolist() if array.dtype.kind == "c" else array for array in arrays]
        results = []
        for point in zip(*columns, strict=True):
            result = pointwise.call_at_point(self._f, point)
            results.append(result if isinstance(result, float | complex | int) else _item(result))
        return self._numbers(np.array(results))

    def _numbers(self, result: Any) -> np.ndarray:
        array = _plain(result)
        if array.dtype.kind in "fc":
            self.precision = max(self.precision, float(np.finfo(array.dtype).eps))
        return in_double(array)


def _plain(result: Any) -> np.ndarray:
    """What ``f`` returned, as an array in which masked entries are NaN."""
    if framework := framework_of(result):
        raise TracedFunctionError(framework)
    if np.ma.is_masked(result):
        return np.where(result.mask, np.nan, result.data)
    return numeric_array(result, "The value of f")


def _item(result: Any) -> Any:
    """The single number in what ``f`` returned for a single point."""
    array = _plain(result)
    if array.size != 1:
        raise InputError(
            f"f returned an array of shape {array.shape} at one point. It must return one number."
        )
    return array.flat[0]
