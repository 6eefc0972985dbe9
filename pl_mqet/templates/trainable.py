"""A variational function of commuting operators."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from pl_mqet.circuits import variational
from pl_mqet.circuits.signal import self_inverse_form
from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.matrices import DiagonalMatrix
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.reading.arguments import place_on_system, read_operator_list
from pl_mqet.gates.circuit import Wire
from pl_mqet.gates.traced import leaves_of
from pl_mqet.pipeline.budget import CALL_ROUNDING, Errors
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.polynomials.intervals import Range
from pl_mqet.polynomials.polynomial import Polynomial
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import MAX_SAMPLES, require_within
from pl_mqet.support.numbers import EPS, numeric_array, read_degrees
from pl_mqet.support.tracers import as_double, is_traced
from pl_mqet.templates.transform import Transform

MAX_WIDTH = 8


class TrainableQET(Transform):
    """A variational layer: any weights block-encode some polynomial of commuting operators.

    A register of ``width`` qubits passes from operator to operator. For each, ``degree``
    controlled steps of its walk alternate with layers of rotations and CNOTs. The polynomial has
    that degree in each variable, mixed parity, a rank of up to ``2**width`` between variables,
    and a size of at most 1. Not every such polynomial is reached: the walk steps one way only,
    so it is ``Σ c_k z^k``, for the Chebyshev coefficients ``c_k``, that is at most 1 on the unit
    circle. That leaves out ``2.5x(1 − x²)`` and ``0.9 sin 3xy``; to train any polynomial, give
    ``MultivariateQET`` a ``Polynomial`` with traced coefficients. It is differentiable in
    ``weights`` by every method that rotation gates allow.

    A matrix or a sum is first scaled to its own range. For the same weights to mean the same
    function of other operators, such as held-out data, pass encodings of one fixed alpha.

    (alpha, ancillas, epsilon) = (1; ``width`` and each input's, with one more for an input that
    is not self-inverse; rounding alone). Inexact inputs add about ``Σ_k (degree³/3) ε_k / α_k``.

    Args:
        weights: Angles, of the shape that ``TrainableQET.shape`` gives.
        operators: Commuting Hermitian operators, as for ``MultivariateQET``.
        system_wires: By default the operators' wires, or ``range(n)`` for arrays.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        check: Whether to check that the operators are Hermitian and commute.

    Example:
        >>> import numpy as np, pennylane as qml, pl_mqet as mq
        >>> weights = np.random.default_rng(0).normal(size=mq.TrainableQET.shape(2, degree=3))
        >>> op = mq.TrainableQET(weights, [qml.Z(0), 0.5 * qml.Z(1)])
        >>> bool(np.isclose(mq.block(op)[1, 1], op.polynomial(1, -0.5)))
        True
    """

    num_params = 1
    ndim_params = (4,)
    has_adjoint = False  # so that `qml.adjoint` goes through the rotations, and keeps gradients
    _trains = True

    def __init__(
        self,
        weights: Any,
        operators: Sequence[Any],
        system_wires: WiresLike | None = None,
        *,
        ancilla_wires: AncillaWires = None,
        check: bool = True,
    ) -> None:
        system = place_on_system(read_operator_list(operators, "operators"), system_wires)
        weights = _read_weights(weights, len(system.operands))
        count, layers, width, _ = qml.math.shape(weights)
        inputs = Inputs(system.operands, [None] * count, "Hermitian", check)
        variables = [
            _with_unit_range(o.as_hermitian(f"A{k}")) for k, o in enumerate(inputs.operands)
        ]
        layout = Layout(len(system.wires))
        walked = [self_inverse_form(v).action_on(len(system.wires)) for v in variables]
        encoded = layout.finish(
            type(self).__name__,
            variational.build(layers - 1, width, variables, layout),
            [[variable.encoded.circuit] for variable in variables],
            epsilon=_errors(variables, layers).total,
            padding=system.padding,
            polynomial=Polynomial(np.zeros([1] * count), [_interval(v) for v in variables]),
            method="trainable",
            action=variational.LayersAction(np.zeros((count, layers, width, 3)), tuple(walked)),
        )
        finished = finish_operation(
            system, layout, encoded, ancilla_wires, caveats=inputs.caveats, check=check
        )
        self._set_up(*finished, weights)

    @staticmethod
    def shape(num_operators: int, degree: int, width: int = 2) -> tuple[int, int, int, int]:
        """The shape of the weights.

        Args:
            num_operators: The number of operators.
            degree: The degree in each.
            width: The qubits of the register that passes between them.

        Example:
            >>> import pl_mqet as mq
            >>> mq.TrainableQET.shape(2, degree=3)
            (2, 4, 2, 3)
        """
        sizes = {"num_operators": num_operators, "degree": degree, "width": width}
        count, degree, width = (read_degrees(size, 1, name)[0] for name, size in sizes.items())
        if not (count and width):
            raise InputError(f"num_operators and width must be positive, not {count} and {width}.")
        return count, degree + 1, width, 3

    @property
    def polynomial(self) -> Polynomial:
        """The function that the weights encode, in the operators' own units; differentiable."""
        weights = as_double(self.data[0])
        count, layers, width, _ = weights.shape
        size = layers**count * 2**width
        require_within(size, MAX_SAMPLES, "The polynomial's size", "Lower the degree.")
        series = variational.chebyshev_coefficients(weights)
        return Polynomial(series, self._spec.polynomial.intervals)

    def _set_up(self, spec: Any, wires: Sequence[Wire], *data: Any) -> None:
        # Traced operators add their angles after the weights.
        traced_angles = leaves_of(spec.circuit) if spec.circuit.holds_traced else []
        self.num_params = len(data) + len(traced_angles)
        super()._set_up(spec, wires, *data)

    @property
    def _encoded(self) -> Encoded:
        """The encoding, with an action for the present weights, which may have been replaced."""
        encoded = super()._encoded
        if not encoded.action:
            return encoded
        action = variational.LayersAction(as_double(self.data[0]), tuple(encoded.action.parts))
        return replace(encoded, action=action)

    def _controlled(self, wire: Wire) -> Operator:
        """PennyLane's own controlled form, whose data are still the weights, in their shape."""
        return qml.ops.Controlled(self, wire)


def _with_unit_range(operand: Operand) -> Operand:
    """Give an operator that is a multiple of the identity a range that is not empty.

    The walk divides by that range. So the operator becomes its centre plus a zero block of alpha 1,
    and what rounding left beside the centre counts as an error. Any other is unchanged.
    """
    rounding = 8 * operand.precision * (abs(operand.centre) + operand.cancelled)
    if operand.given or operand.radius > rounding:
        return operand
    source = cast(Source, operand.source)
    zero = DiagonalMatrix(np.zeros(source.size)) if source.size else PauliSum([], source.num_qubits)
    return replace(operand, given=zero.encode(), source=None, noise=operand.radius)


def _interval(variable: Operand) -> Range:
    """The variable's range; a little wider if a large centre would round the width away."""
    centre = variable.centre.real
    radius = max(variable.radius, 4 * EPS * abs(centre))
    return centre - radius, centre + radius


def _read_weights(weights: Any, count: int) -> Any:
    """Check the weights for ``count`` operators. They keep their type, which PennyLane reads."""
    if isinstance(weights, list | tuple):
        weights = qml.math.stack(weights) if is_traced(weights) else np.array(weights)
    shape = tuple(qml.math.shape(weights))
    if len(shape) != 4 or shape[0] != count or shape[3] != 3 or 0 in shape:
        raise InputError(
            f"weights has shape {shape}, but must have TrainableQET.shape({count}, degree, width), "
            f"which is ({count}, degree + 1, width, 3)."
        )
    require_within(shape[2], MAX_WIDTH, "The width of weights", "Use a narrower register.")
    if not is_traced(weights):
        values = numeric_array(weights, "weights")
        if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise InputError("weights is not finite or not real. Give real angles.")
    return weights.copy() if isinstance(weights, np.ndarray) else weights


def _errors(variables: Sequence[Operand], layers: int) -> Errors:
    """A bound that holds for all weights, from rounding and from the inputs' errors.

    Whatever the weights, the matrix coefficient of each ``T_j`` has a norm of at most 1. So an
    input's error moves its factor by at most that error times the summed slopes of the ``T_j``.
    """
    orders = np.arange(layers)
    growth = 0.0
    for variable in variables:
        shift = (variable.epsilon + CALL_ROUNDING * abs(variable.centre)) / variable.radius
        slopes = orders**2 * np.cosh(np.minimum(orders * math.acosh(1 + shift), 300))
        growth += math.log1p(float(slopes.sum()) * shift)
    rounding = 8 * CALL_ROUNDING * len(variables) * layers**2
    return Errors(rounding=rounding, inputs=math.expm1(min(growth, 700)))
