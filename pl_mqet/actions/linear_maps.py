"""Let autograd, PyTorch and JAX differentiate through a constant linear map that runs in NumPy.

The derivative of such a map is the map itself, and its backward pass is the adjoint. So SciPy's
sparse products, a whole recurrence or a simulator can sit inside a traced computation, and nothing
in between is kept for the gradient. A framework is touched only once it has made a value.
"""

import functools
import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_mqet.support.tracers import framework_of, frozen, is_complex, like

Multiply = Callable[[Any], Any]
"""Multiplies an array of the shape (rows, columns) by a square matrix."""


@dataclass(frozen=True, eq=False)
class _LinearMap:
    forward: Multiply
    backward: Multiply
    """The product with the adjoint."""

    def adjoint(self) -> "_LinearMap":
        return _LinearMap(self.backward, self.forward)

    def transposed(self) -> "_LinearMap":
        """Autograd and JAX pull a gradient back by the transpose, and PyTorch by the adjoint."""
        return _LinearMap(
            lambda columns: self.backward(columns.conj()).conj(),
            lambda columns: self.forward(columns.conj()).conj(),
        )

    def __call__(self, columns: Any) -> np.ndarray:
        """The product in double precision, as an array of the columns' own type."""
        columns = np.asarray(columns)
        exact = columns.astype(np.result_type(columns, float), copy=False)
        return np.asarray(self.forward(exact), columns.dtype)


def differentiable(forward: Multiply, adjoint: Multiply, is_real: bool) -> Multiply:
    """``forward``, which takes NumPy arrays, for the columns of any framework."""
    linear_map = _LinearMap(forward, adjoint)

    def multiply(columns: Any) -> Any:
        if type(columns) is np.ndarray:
            return forward(columns)
        framework = framework_of(columns)
        if framework is None:
            return like(forward(frozen(columns)), columns)
        if not (is_real or is_complex(columns)):
            columns = columns + 0j
        return _PRIMITIVES[framework]()(columns, linear_map)

    return multiply


@functools.cache
def _autograd_primitive() -> Callable[[Any, _LinearMap], Any]:
    extend = importlib.import_module("autograd.extend")
    product = extend.primitive(lambda columns, linear_map: linear_map(columns))

    def pull_back(result: Any, columns: Any, linear_map: _LinearMap) -> Multiply:
        return lambda gradient: product(gradient + 0 * frozen(result), linear_map.transposed())

    extend.defvjp(product, pull_back)
    extend.defjvp(product, "same")
    return product


@functools.cache
def _torch_primitive() -> Callable[[Any, _LinearMap], Any]:
    torch = sys.modules["torch"]

    class Product(torch.autograd.Function):  # type: ignore[name-defined]
        @staticmethod
        def forward(columns: Any, linear_map: _LinearMap) -> Any:
            return like(linear_map(frozen(columns)), columns)

        @staticmethod
        def setup_context(context: Any, inputs: tuple, output: Any) -> None:
            context.linear_map = inputs[1]

        @staticmethod
        def backward(context: Any, gradient: Any) -> tuple:
            return Product.apply(gradient, context.linear_map.adjoint()), None

        @staticmethod
        def jvp(context: Any, tangent: Any, _: None) -> Any:
            return Product.apply(tangent, context.linear_map)

        @staticmethod
        def vmap(info: Any, axes: tuple, columns: Any, linear_map: _LinearMap) -> tuple:
            return _side_by_side(lambda x: Product.apply(x, linear_map), torch, columns, axes[0])

    return Product.apply


@functools.cache
def _jax_primitive() -> Callable[[Any, _LinearMap], Any]:
    jax = sys.modules["jax"]
    ad, batching, mlir = (
        importlib.import_module(f"jax.interpreters.{name}") for name in ("ad", "batching", "mlir")
    )
    primitive = importlib.import_module("jax.extend.core").Primitive("mqet_linear_map")

    def product(columns: Any, linear_map: _LinearMap) -> Any:
        return primitive.bind(columns, linear_map=linear_map)

    def when_compiled(columns: Any, *, linear_map: _LinearMap) -> Any:
        result = jax.ShapeDtypeStruct(columns.shape, columns.dtype)
        return jax.pure_callback(linear_map, result, columns)

    def pull_back(gradient: Any, _: Any, *, linear_map: _LinearMap) -> list:
        return [product(gradient, linear_map.transposed())]

    def when_batched(arrays: tuple, axes: tuple, *, linear_map: _LinearMap) -> tuple:
        return _side_by_side(lambda x: product(x, linear_map), jax.numpy, arrays[0], axes[0])

    primitive.def_impl(lambda columns, linear_map: jax.numpy.asarray(linear_map(columns)))
    primitive.def_abstract_eval(lambda columns, linear_map: columns.update(weak_type=False))
    mlir.register_lowering(primitive, mlir.lower_fun(when_compiled, multiple_results=False))
    ad.deflinear2(primitive, pull_back)
    batching.primitive_batchers[primitive] = when_batched
    return product


def _side_by_side(multiply: Multiply, library: Any, batch: Any, axis: int) -> tuple[Any, int]:
    """Under ``vmap``, the members of a batch are further columns. Returns the batch's new axis."""
    batch = library.moveaxis(batch, axis, 2)
    return multiply(batch.reshape((batch.shape[0], -1))).reshape(batch.shape), 2


_PRIMITIVES = {
    "autograd.numpy": _autograd_primitive,
    "torch": _torch_primitive,
    "jax.numpy": _jax_primitive,
}
