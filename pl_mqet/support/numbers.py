"""Turn a user's numbers, from any array library, into plain floats and NumPy arrays."""

import operator
from numbers import Number
from typing import Any, SupportsComplex, SupportsFloat

import numpy as np
import scipy.sparse

from pl_mqet.support.errors import InputError
from pl_mqet.support.tracers import frozen, is_traced, refuse_traced

EPS = float(np.finfo(float).eps)
"""The relative spacing of double-precision numbers."""


class NotOneNumberError(InputError, TypeError):
    """An argument that must be one real number is complex, or an array."""


def numeric_array(value: Any, name: str) -> np.ndarray:
    """Convert to a dense NumPy array of numbers, keeping its precision. It may be no copy."""
    if type(value) is np.ndarray and value.dtype.kind in "biufc":
        return value
    refuse_traced(value, name)
    if scipy.sparse.issparse(value):
        return value.toarray()
    if hasattr(value, "resolve_conj"):  # PyTorch, which does not convert every tensor by itself.
        value = frozen(value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(
            f"{name} has a ragged shape: its rows have different lengths. Give them one length."
        ) from error
    if array.dtype == object and all(
        isinstance(item, SupportsComplex | SupportsFloat) for item in array.flat
    ):
        array = array.astype(complex)
        return array if array.imag.any() else array.real
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be numeric, not {value!r:.80}.")
    return array


def content_of(value: Any) -> object:
    """What a digest needs of a parameter: its entries, or for a traced one its identity."""
    if type(value) is float:
        return value
    try:
        if hasattr(value, "detach"):
            return frozen(value)
        return id(value) if is_traced(value) else numeric_array(value, "A parameter")
    except (TypeError, InputError):
        return id(value) if is_traced(value) else value


def in_double(array: np.ndarray) -> np.ndarray:
    """A double-precision copy, which is real unless some imaginary part is not zero."""
    if array.dtype.kind == "c" and array.imag.any():
        return array.astype(complex)
    return array.real.astype(float)


def at_least_double(values: Any) -> np.ndarray:
    """The values as an array of double precision or more, without a needless copy."""
    array = np.asarray(values)
    return array.astype(np.result_type(array, float), copy=False)


def finite_array(value: Any, name: str) -> np.ndarray:
    """Convert to a new array of finite double-precision numbers."""
    array = in_double(numeric_array(value, name))
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist())
        raise InputError(f"{name} is not finite: it holds NaN or infinity, at index {where}.")
    return array


def complex_array(value: Any, name: str) -> tuple[np.ndarray, float]:
    """Convert to a new array of finite complex numbers; also give the precision they had."""
    array = numeric_array(value, name)
    return finite_array(array, name).astype(complex, copy=False), precision_of(array)


def precision_of(values: np.ndarray) -> float:
    """The relative spacing of an array's type, and at least that of a double."""
    inexact = np.issubdtype(values.dtype, np.inexact)
    return max(float(np.finfo(values.dtype).eps), EPS) if inexact else EPS


def real_number(value: Any, name: str, *, finite: bool = False) -> float:
    """Convert to one float, which may be infinite or NaN unless it must be ``finite``."""
    if type(value) is float and not finite:
        return value
    array = (finite_array if finite else numeric_array)(value, name)
    if array.ndim or array.imag:
        raise NotOneNumberError(f"{name} must be one real number, not {value!r:.80}.")
    return float(array.real)


def read_tolerance(value: Any, name: str) -> float:
    """Convert to one positive, finite error."""
    if isinstance(value, bool):
        raise TypeError(f"{name} must be one real number, not {value!r}.")
    if not 0 < (tolerance := real_number(value, name)) < np.inf:
        raise InputError(f"{name} is {tolerance}. Give a positive, finite error, such as 1e-6.")
    return tolerance


def qubits_for(size: int) -> int:
    """The fewest qubits with at least ``size`` basis states."""
    return (int(size) - 1).bit_length()


def is_pair(value: Any) -> bool:
    """Tell whether ``value`` is a sequence of exactly two numbers."""
    if not isinstance(value, list | tuple) and getattr(value, "ndim", 0) != 1:
        return False
    return len(value) == 2 and all(
        isinstance(item, float | Number) or getattr(item, "ndim", None) == 0 for item in value
    )


def read_degrees(degree: Any, count: int, name: str) -> tuple[int, ...]:
    """Accept one whole number for all of ``count`` variables, or one for each."""
    listed = isinstance(degree, list | tuple | range) or getattr(degree, "ndim", 0) == 1
    entries = list(degree) if listed else [degree] * count
    if any(isinstance(d, bool | np.bool_) or not hasattr(d, "__index__") for d in entries):
        raise TypeError(f"{name} must be an integer, or one for each variable, not {degree!r}.")
    degrees = tuple(operator.index(entry) for entry in entries)
    if len(degrees) != count:
        raise InputError(
            f"{name} has {len(degrees)} entries, but there are {count} variable(s). "
            "Give one integer, or one for each variable."
        )
    if min(degrees) < 0:
        raise InputError(f"{name} is {degree!r}. It cannot be negative.")
    return degrees
