"""Functions of commuting Hermitian operators: Algorithm 2 of Borns-Weil, Saffat and Stier."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pennylane.wires import WiresLike

from pl_mqet.circuits.methods import read_method
from pl_mqet.domains.argument import per_variable
from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.reading.arguments import place_on_system, read_operator_list
from pl_mqet.fitting.goal import read_goal
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.pipeline.tasks import OnIntervals
from pl_mqet.templates.transform import Transform


class MultivariateQET(Transform):
    r"""Block-encode a function of commuting Hermitian operators.

    With common eigenvectors :math:`v_j`, on which :math:`A_k` has the eigenvalue
    :math:`\lambda_{kj}`, that is

    .. math:: f(A_0, \ldots, A_r) = \sum_j f(\lambda_{0j}, \ldots, \lambda_{rj}) v_j v_j^\dagger.

    (alpha, ancillas, epsilon): with ``"shared"`` or ``"paper"``, alpha is the sum of the terms'
    sup norms, and the ancillas are those of each input, about ``log₂ d_k`` index qubits for each
    variable but one, and up to three more. With ``"tight"``, alpha is often just ``sup|f|``, and
    the ancillas are those of the widest input, ``log₂ rank + log₂ variables``, and two more. With
    exact inputs ``epsilon ≤ tol``; the fit's share of it is estimated from samples off the
    fitting grid, with a margin. Inexact inputs add
    :math:`\sum_s |c_s| \sum_k s_k^2 \epsilon_k / \alpha_k`, where :math:`c_s` are the Chebyshev
    coefficients.

    Args:
        f: A real or complex function with one argument for each operator, vectorised or not, or
            a ``Polynomial``. It sees the operators' own eigenvalues.
        operators: Arrays, sparse matrices, PennyLane observables, ``qml.BlockEncode``,
            ``qml.PrepSelPrep`` or ``BlockEncoding`` operations, in any mix.
        system_wires: By default the operators' wires in order of appearance, or ``range(n)``
            for arrays.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        tol: The absolute error to reach, in operator norm. With no ``rtol``, the default is 1e-6,
            or 1e-3 of the largest ``|f|`` if that is less.
        rtol: The same, relative to the largest ``|f|`` on the domain. Given both, the looser holds.
        degree: Fixes the degrees, one or one for each variable, in place of ``tol``.
        domain: Where each spectrum lies: an ``Interval``, ``Points``, a union, or ``None``. ``f``
            is fitted only there. Outside it, the check calls ``f`` only at an eigenvalue.
        method: ``"shared"`` makes ``d_k`` calls to operator ``k``. ``"paper"`` is the paper's
            circuit. ``"tight"`` makes at most ``d_k + 2`` for a smaller alpha, or ``2 d_k + 4``
            to a black box that is not self-inverse; and ``d_k`` if ``f`` is even or odd in that
            variable. ``"auto"`` takes the one of lower two-qubit gates × alpha. The default is
            ``"shared"``, or ``"tight"`` where that is past its limits.
        check: Whether to check that the operators are Hermitian, commute and lie in ``domain``.

    Raises:
        InputError: A check fails.
        ToleranceError: ``tol`` cannot be met.
        LimitError: A limit on size is passed.

    Example:
        >>> import numpy as np, pennylane as qml, pl_mqet as mq
        >>> hop, charge = qml.X(0) @ qml.X(1) + qml.Y(0) @ qml.Y(1), qml.Z(0) + qml.Z(1)
        >>> op = mq.MultivariateQET(lambda e, q: e * e + q, [hop, charge])
        >>> op.queries
        (2, 1)
        >>> mq.block(op).diagonal().real.round(5)
        array([ 2.,  4.,  4., -2.])
    """

    def __init__(
        self,
        f: Callable[..., Any],
        operators: Sequence[Any],
        system_wires: WiresLike | None = None,
        *,
        ancilla_wires: AncillaWires = None,
        tol: float | None = None,
        rtol: float | None = None,
        degree: int | Sequence[int] | None = None,
        domain: Any = None,
        method: str | None = None,
        check: bool = True,
    ) -> None:
        system = place_on_system(read_operator_list(operators, "operators"), system_wires)
        count, method = len(system.operands), read_method(method)
        goal, domains = read_goal(tol, degree, count, rtol=rtol), per_variable(domain, count)
        problem = Problem(type(self), f, system, domains, goal, method, check, ancilla_wires)
        self._set_up(*select(problem, _routes))


def _routes(problem: Problem) -> Iterator[Route]:
    """The only route: fit ``f`` on the ranges of the centred operators."""
    inputs = Inputs(problem.system.operands, problem.domains, "Hermitian", problem.check)
    variables = [operand.as_hermitian(f"A{k}") for k, operand in enumerate(inputs.operands)]
    task = OnIntervals(problem.f, variables, problem.goal, problem.domains)
    yield Route(problem, inputs, [task], [[variable.encoded.circuit] for variable in variables])
