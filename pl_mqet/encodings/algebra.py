"""Products and linear combinations of block-encodings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from pl_mqet.encodings.block_encoding import AncillaWires, BlockEncoding
from pl_mqet.encodings.combination import ordered_product, weighted_sum
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operators.operator_sum import OperatorSum
from pl_mqet.encodings.reading.arguments import place_on_system, read_operator_list
from pl_mqet.encodings.tracing.traced_reading import traced_combination
from pl_mqet.gates.bridge.capture import capturable
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import finite_array
from pl_mqet.support.tracers import as_double, is_traced


@capturable
def product(
    *encodings: Any, ancilla_wires: AncillaWires = None, share_ancillas: bool = False
) -> BlockEncoding:
    """Encode the matrix product, in which the last factor acts first.

    Factors on disjoint system wires give the tensor product. Rectangular factors must have
    matching shapes, and a smaller one is moved to the last wires of a larger.

    (alpha, ancillas, epsilon) = (``Π alpha_k``, ``Σ ancillas_k``,
    ``Π (alpha_k + epsilon_k) − Π alpha_k``). With ``share_ancillas`` the ancillas are at most
    ``max ancillas_k + ⌈log₂ factors⌉``.

    Args:
        *encodings: Block-encodings, or any operators that a transform accepts.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        share_ancillas: Whether the factors use the same ancillas, with a counter that records
            whether each has succeeded. It costs one controlled increment for each factor.

    Example:
        >>> import pl_mqet as mq
        >>> a = mq.BlockEncoding.from_matrix([[1, 2], [0, 1]])
        >>> mq.block(mq.product(a, a)).real.round(6) + 0
        array([[1., 4.],
               [0., 1.]])
    """
    system = place_on_system(read_operator_list(encodings, "encodings"), product=True)
    layout = Layout(len(system.wires))
    encoded = ordered_product(layout, system.operands, "Product", share=bool(share_ancillas))
    return BlockEncoding._restore(*finish_operation(system, layout, encoded, ancilla_wires))


@capturable
def linear_combination(
    coefficients: ArrayLike,
    encodings: Sequence[Any],
    *,
    ancilla_wires: AncillaWires = None,
    bound: ArrayLike | None = None,
) -> BlockEncoding:
    """Encode ``Σ coefficients[k] · A_k``.

    (alpha, ancillas, epsilon) = (``Σ |c_k| alpha_k``, ``⌈log₂ terms⌉ + max ancillas_k``,
    ``Σ |c_k| epsilon_k``). If every operator is known explicitly, a transform of the sum centres
    each of them, and so takes far fewer calls. With traced coefficients or a ``bound``, their
    bounds stand for the ``|c_k|``, and there is one more ancilla.

    Args:
        coefficients: Real or complex weights.
        encodings: Block-encodings, or any operators that a transform accepts.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        bound: A number above the size of every coefficient, or one for each. Traced coefficients
            need it under ``jit``.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> op = mq.linear_combination([0.5, 0.5j], [qml.X(0), qml.Y(0)])
        >>> mq.block(op).real.round(6) + 0
        array([[0., 1.],
               [0., 0.]])
    """
    system = place_on_system(read_operator_list(encodings, "encodings"))
    weights = (
        as_double(coefficients)
        if is_traced(coefficients)
        else finite_array(coefficients, "coefficients")
    )
    if tuple(weights.shape) != (len(system.operands),):
        raise InputError(
            f"coefficients has shape {tuple(weights.shape)}, but there are {len(system.operands)} "
            "encodings. Give one number for each."
        )
    for operand in system.operands:
        operand.require_known_alpha()
    layout = Layout(len(system.wires))
    if bound is not None or is_traced(weights):
        encoded = traced_combination(weights, system.operands, len(system.wires), bound).encode()
        layout.new(encoded.num_ancillas)
        encoded = replace(encoded, queries=(1,) * len(weights))
    else:
        numbers = (weights + 0j).tolist()
        encoded = weighted_sum(layout, numbers, system.operands, "Sum")
        encoded = replace(
            encoded, source=OperatorSum.of(numbers, system.operands, len(system.wires))
        )
    return BlockEncoding._restore(*finish_operation(system, layout, encoded, ancilla_wires))
