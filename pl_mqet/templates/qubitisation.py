"""The qubitised walk (Low and Chuang, arXiv:1610.06546)."""

from dataclasses import replace
from typing import Any

from pennylane.wires import WiresLike

from pl_mqet.circuits.signal import negated_walk, self_inverse_form
from pl_mqet.encodings.block_encoding import AncillaWires, BlockEncoding
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.gates.bridge.capture import capturable
from pl_mqet.gates.primitives import MINUS
from pl_mqet.pipeline.inputs import Inputs


@capturable
def walk(
    encoding: Any,
    system_wires: WiresLike | None = None,
    *,
    ancilla_wires: AncillaWires = None,
    check: bool = True,
) -> BlockEncoding:
    r"""The qubitised walk :math:`W` of a Hermitian operator, for phase estimation.

    An eigenstate of energy :math:`E`, with the ancillas zero, is an equal superposition of two
    eigenstates of :math:`W`, with the eigenvalues :math:`e^{\pm i\theta}`, where
    :math:`E = \alpha \cos\theta`. The block of :math:`W^k` is :math:`T_k(A / \alpha)`. The operator
    is not centred. It takes one call, or two if the encoding is not self-inverse.

    (alpha, ancillas, epsilon): those of the encoding, with one more ancilla if it is not
    self-inverse.

    Args:
        encoding: A ``BlockEncoding``, or any Hermitian operator that a transform accepts.
        system_wires: By default the operator's wires in their order, or ``range(n)`` for a matrix.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        check: Whether to check that the operator is Hermitian.

    Example:
        >>> import numpy as np, pennylane as qml, pl_mqet as mq
        >>> op = mq.walk(3 * qml.X(0) + 4 * qml.Z(0))
        >>> np.sort(op.alpha * np.linalg.eigvals(qml.matrix(op)).real).round(6)
        array([-5., -5.,  5.,  5.])
    """
    system = place_on_system([read_operand(encoding, "encoding")], system_wires)
    inputs = Inputs(system.operands, [None], "Hermitian", check)
    (operand,) = inputs.operands
    operand = replace(operand, given=operand.encoded, source=None)
    layout = Layout(len(system.wires))
    walked = self_inverse_form(operand)
    steps = [*negated_walk(layout.place(walked)), MINUS]
    encoded = layout.finish(
        "Walk",
        steps,
        [[operand.encoded.circuit]],
        alpha=operand.encoded.alpha,
        epsilon=operand.epsilon,
        padding=system.padding,
        action=walked.action_on(len(system.wires)),
        is_walk=True,
    )
    # The caveats are listed in ``assumptions``, but a walk warns of none.
    finished = finish_operation(
        system, layout, encoded, ancilla_wires, caveats=inputs.caveats, check=False
    )
    return BlockEncoding._restore(*finished)
