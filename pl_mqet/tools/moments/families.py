"""Sample many functions at once: an ``f`` that returns an array for one point, or a list of them.

They may be constant or traced. The values have a row for each member, and a column for each point.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.fitting.sampling.pointwise import UndefinedError, call_at_point
from pl_mqet.fitting.sampling.sampler import require_arguments
from pl_mqet.fitting.sampling.traced_function import at_present, expecting_constants, traced_values
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import precision_of
from pl_mqet.support.tracers import (
    TracedFunctionError,
    as_double,
    eagerly,
    framework_of,
    frozen,
    is_traced,
    library,
    like,
)


class _Function(NamedTuple):
    """One callable, with the shape and the precision of what it returns for one point."""

    f: Callable[..., Any]
    framework: str
    shape: tuple[int, ...]
    precision: float

    def values(self, points: Sequence[np.ndarray]) -> Any:
        values = _checked_values(self._with_points_last, self.framework, points)
        return values.reshape((math.prod(self.shape), len(points[0])))

    def _with_points_last(self, *points: Any) -> Any:
        """``f`` on arrays, as far as it can be. The sampler compares that with single points."""
        if not getattr(points[0], "ndim", 0) or len(points[0]) == 1:
            return self.f(*points)
        count = len(points[0])
        # As a column, the points broadcast against an array in f, such as one of frequencies.
        with suppress(Exception):
            result = self.f(*(x.reshape((count, *[1] * len(self.shape))) for x in points))
            if np.ndim(result) == 0 and not self.shape:
                return result + like(np.zeros(count), result)
            if tuple(result.shape) == (count, *self.shape):
                return library(result).moveaxis(result, 0, -1)
        return self.f(*points)


class Family:
    """The functions in an argument, as one array of the shape ``shape``.

    Args:
        functions: A callable, or a list of callables or of such lists.
        point: Arguments at which the functions are first called.
        name: What messages call the argument.

    Attributes:
        shape: That of the array, or None if the entries of a list have different shapes.
        size: The number of members.
        precision: The rounding unit of the coarsest type that they return.
    """

    def __init__(self, functions: Any, point: Sequence[float], name: str) -> None:
        self.name = name
        self._functions: list[_Function] = []
        self.shape = self._read(functions, point)
        self.size = sum(math.prod(function.shape) for function in self._functions)
        if not self.size:
            raise InputError(f"{name} is empty. Give at least one function.")
        self.precision = max(function.precision for function in self._functions)

    def _read(self, functions: Any, point: Sequence[float]) -> tuple[int, ...] | None:
        if not isinstance(functions, list | tuple):
            self._functions.append(_read_function(functions, point))
            return self._functions[-1].shape
        shapes = {self._read(entry, point) for entry in functions}
        shape = shapes.pop() if len(shapes) == 1 else None
        return None if shape is None else (len(functions), *shape)

    def values(self, points: Sequence[np.ndarray]) -> Any:
        """The finite values at the points, which are given as a flat array for each argument."""
        rows = [function.values(points) for function in self._functions]
        if len(rows) == 1:
            return rows[0]
        lead = next(filter(is_traced, rows), None)
        return library(lead).concatenate([like(row, lead) for row in rows])


def _read_function(f: Any, point: Sequence[float]) -> _Function:
    """Call ``f`` at one point, to learn whether it is traced and what it returns."""
    require_arguments(f, len(point))
    arguments = [np.float64(x) for x in point]
    try:
        with np.errstate(all="ignore"), expecting_constants(), suppress(UndefinedError):
            if framework := framework_of(call_at_point(f, arguments)):
                raise TracedFunctionError(framework)
        framework = "numpy"
    except TracedFunctionError as finding:
        framework = finding.framework
    value = frozen(_checked_values(f, framework, [np.array([x]) for x in point]))[..., 0]
    # The sampler drops axes of length 1, and doubles the precision. A plain call shows both.
    with np.errstate(all="ignore"), suppress(Exception):
        value = at_present(f, framework)(*arguments)
    return _Function(f, framework, tuple(value.shape), precision_of(value))


def _checked_values(f: Callable[..., Any], framework: str, points: Sequence[np.ndarray]) -> Any:
    try:
        with eagerly() if framework == "numpy" else nullcontext():
            values = traced_values(f, framework, *points)
    except UndefinedError as refusal:
        raise InputError(
            f"{refusal.finding}. Moments need f on the whole range of each operator. mq.fit(f, "
            "intervals, domain=…) gives a polynomial that follows f only where the eigenvalues are."
        ) from refusal.__cause__
    return values if is_traced(values) else as_double(frozen(values))
