"""Arrays that autograd, JAX or PyTorch is tracking, and the few operations on them that differ.

A framework that was never imported cannot have made a value, so none is imported here.
"""

import functools
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from pl_mqet.support.errors import InputError

_STACKED_AT_ONCE = 64


class TracedFunctionError(InputError):
    """``f`` uses a traced value, so its samples are not plain numbers."""

    def __init__(self, framework: str = "") -> None:
        super().__init__(
            "f holds a trainable (traced) value, whose gradient would be lost here. Pass f to a "
            "transform, with degree=, and read op.polynomial."
        )
        self.framework = framework


def framework_of(value: object) -> str | None:
    """The module of the framework that is tracking ``value``, or an item nested in it."""
    if isinstance(value, list | tuple):
        return next(filter(None, map(framework_of, value)), None)
    if (autograd := sys.modules.get("autograd.tracer")) and isinstance(value, autograd.Box):
        return "autograd.numpy"
    if isinstance(value, np.ndarray):
        return framework_of(list(value.flat)) if value.dtype == object else None
    if (jax := sys.modules.get("jax.core")) and isinstance(value, jax.Tracer):
        return "jax.numpy"
    return "torch" if _is_torch(value) and _is_tracked_by_torch(value) else None


def _is_tracked_by_torch(tensor: Any) -> bool:
    """By backpropagation, by forward-mode differentiation, or by a transform of ``torch.func``."""
    torch = sys.modules["torch"]
    if tensor.requires_grad and torch.is_grad_enabled():
        return True
    if _is_wrapped(tensor):
        # A transform wraps constants too. Only the innermost derivative can be asked about one.
        functorch = torch._C._functorch
        is_innermost = functorch.maybe_get_level(tensor) == functorch.maybe_current_level()
        if not (is_innermost and functorch.is_gradtrackingtensor(tensor)):
            return True
        if _is_tracked_by_torch(functorch.get_unwrapped(tensor)):
            return True
    return torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None


def _is_wrapped(tensor: Any) -> bool:
    """Whether a transform of ``torch.func`` holds it. PyTorch has no public test for that."""
    return sys.modules["torch"]._C._functorch.is_functorch_wrapped_tensor(tensor)


def framework_blamed(error: BaseException) -> str | None:
    """The framework on whose tracer NumPy or ``math`` failed, if that is the error.

    Python and NumPy name the class that they cannot use, in an error of a kind that says so. A
    user's own error may hold any words.
    """
    jax = sys.modules.get("jax.errors")
    if jax and isinstance(error, jax.JAXTypeError | jax.JAXIndexError):
        return "jax.numpy"
    if isinstance(error, TypeError | AttributeError):
        words = set(re.findall(r"\w+", str(error)))
        if "ArrayBox" in words:
            return "autograd.numpy"
        if jax and words & _class_names(sys.modules["jax.core"].Tracer):
            return "jax.numpy"
    return framework_blamed(error.__cause__) if error.__cause__ else None


def _class_names(base: type) -> set[str]:
    """The names of all classes that derive from ``base``."""
    children: list[type] = base.__subclasses__()
    return {name for own in children for name in (own.__name__, *_class_names(own))}


def _is_torch(value: object) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def is_traced(value: object) -> bool:
    """Tell whether a framework is tracking ``value``, or an item nested in it."""
    return framework_of(value) is not None


def refuse_traced(value: object, name: str) -> None:
    """Raise, rather than give ``value`` a silent zero gradient."""
    if is_traced(value):
        raise InputError(
            f"{name} holds a trainable (traced) value, but has no gradient. Pass a constant. To "
            "train a scale or some bands, write linear_combination(weights, constant_operators)."
        )


def library(*values: Any) -> Any:
    """The NumPy-like module whose functions take these arrays."""
    if any(map(_is_torch, values)):
        return sys.modules["torch"]
    return sys.modules[framework_of(values) or "numpy"]


def like(array: Any, other: Any) -> Any:
    """``array`` in a form that arithmetic with ``other`` takes, as PyTorch takes only its own."""
    if _is_torch(other) and not _is_torch(array):
        return sys.modules["torch"].tensor(np.array(array), device=other.device)
    return array


def is_complex(value: Any) -> bool:
    """Whether its type is complex, whatever its present value."""
    return value.is_complex() if _is_torch(value) else np.dtype(value.dtype).kind == "c"


def as_double(value: Any) -> Any:
    """One array of numbers or nested lists, in double precision if its framework allows that."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return stack([as_double(item) for item in value])
    if _is_torch(value):
        return value.cdouble() if value.is_complex() else value.double()
    if framework_of(value) == "jax.numpy":
        return value.astype(sys.modules["jax.numpy"].result_type(value.dtype, np.float64))
    return value if is_traced(value) else np.asarray(value) + np.float64(0)


def stack(arrays: Sequence[Any], axis: int = 0) -> Any:
    """Join arrays of one shape, of which only some may be traced, along a new axis."""
    lead = next((array for array in arrays if _is_torch(array)), None)
    if any(map(is_complex, arrays)):
        arrays = [array + 0j for array in arrays]
    xp, arrays = library(*arrays), [like(array, lead) for array in arrays]
    if len(arrays) <= _STACKED_AT_ONCE:
        return xp.stack(arrays, axis)
    # The time that autograd takes to differentiate one join is quadratic in its length.
    starts = range(0, len(arrays), _STACKED_AT_ONCE)
    return xp.concatenate([xp.stack(arrays[k : k + _STACKED_AT_ONCE], axis) for k in starts], axis)


def unstack(array: Any) -> Sequence[Any]:
    """The slices along the last axis, by one operation where the framework has it."""
    if _is_torch(array):
        return array.unbind(-1)
    if framework_of(array) == "jax.numpy":
        return library(array).unstack(array, axis=-1)
    return [array[..., place][()] for place in range(array.shape[-1])]


def times(array: Any, matrix: Any) -> Any:
    """``array @ matrix``, where either may be real, complex, constant or traced."""
    if isinstance(matrix, np.ndarray):
        matrix = np.ascontiguousarray(matrix)  # Catalyst takes no other constants
    array, matrix = like(array, matrix), like(matrix, array)
    if is_complex(array) != is_complex(matrix):
        array, matrix = array + 0j, matrix + 0j
    return library(array, matrix).matmul(array, matrix)


def scattered(array: Any, places: Sequence[int] | np.ndarray, size: int) -> Any:
    """The entries of the last axis at ``places`` of a longer one, with zeros between them."""
    sources = np.full(size, len(places))
    sources[np.asarray(places, int)] = np.arange(len(places))
    zero = like(np.zeros((*array.shape[:-1], 1)), array)
    return library(array).concatenate([array, zero], -1)[..., sources]


def frozen(value: Any) -> Any:
    """The value with no gradient: a NumPy array, unless ``jit`` or ``vmap`` hides it."""
    if framework_of(value) == "jax.numpy":
        value = sys.modules["jax"].lax.stop_gradient(value)
        return value if is_traced(value) else np.asarray(value)
    if framework_of(value) == "autograd.numpy":
        value = sys.modules["autograd.tracer"].getval(value)
    return _tensor_as_array(value) if _is_torch(value) else np.asarray(value)


def _tensor_as_array(tensor: Any) -> np.ndarray:
    internals = sys.modules["torch"]._C
    while _is_wrapped(tensor):
        if internals._functorch.is_batchedtensor(tensor):
            raise InputError(
                "torch.vmap hides the values from which the circuit is built. Pass the batch "
                "itself, as a vector of times, coefficients or angles, or loop over it."
            )
        tensor = internals._functorch.get_unwrapped(tensor)
    # Inside a transform of torch.func, each of these results would be wrapped again.
    with internals._DisableFuncTorch():
        return tensor.detach().cpu().resolve_conj().resolve_neg().numpy()


def number(value: Any) -> Any:
    """A float, unless the value is hidden."""
    return value if is_traced(value) else float(value)


def nan_unless(condition: Any, array: Any) -> Any:
    """The array, or NaN in its value and its gradient if a hidden ``condition`` fails."""
    return array * like(library(condition).where(condition, 1.0, np.nan), array)


def scan(step: Callable[[Any, None], tuple[Any, Any]], state: Any, count: int) -> tuple[Any, Any]:
    """The state after ``count`` steps, and their outputs along a last axis. JAX compiles one."""
    if framework_of(state) == "jax.numpy":
        state, outputs = sys.modules["jax"].lax.scan(step, state, length=count)
        return state, library(outputs).moveaxis(outputs, 0, -1)
    outputs = []
    for _ in range(count):
        state, output = step(state, None)
        outputs.append(output)
    return state, stack(outputs, -1)


def compiled_by_jax(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Let JAX compile a function of one array once, and not run it operation by operation."""
    compiled = functools.cache(lambda: sys.modules["jax"].jit(function))

    @functools.wraps(function)
    def wrapper(array: Any) -> Any:
        return compiled()(array) if framework_of(array) == "jax.numpy" else function(array)

    return wrapper


def eagerly() -> AbstractContextManager:
    """Within this, arithmetic on constants gives no tracers, even under ``jax.jit``."""
    jax = sys.modules.get("jax")
    return jax.ensure_compile_time_eval() if jax else nullcontext()
