"""Holomorphic functions of any square matrix."""

from collections.abc import Callable, Iterator
from typing import Any

from pennylane.wires import WiresLike

from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.fitting.goal import read_goal
from pl_mqet.pipeline.disks import series_routes
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.support.errors import FOR_AN_EXPONENTIAL, LimitError, ToleranceError
from pl_mqet.templates.transform import Transform


class HolomorphicQET(Transform):
    r"""Block-encode :math:`f(M) = \sum_k c_k M^k` for any square matrix, Jordan blocks included.

    A series of degree ``d`` takes ``d`` calls.

    ``f`` is expanded on the disk of radius ``alpha_M`` about 0. A matrix or a sum is centred first
    where that is cheaper, and the disk is then that of ``M − cI`` about ``c``. For a dense matrix,
    ``c`` is also moved away from where ``f`` is large, if that lowers calls × alpha. For an
    exponential, use ``MatrixExp``.

    (alpha, ancillas, epsilon) = (``sup|f|`` on that disk, over 0.99;
    ``m + 1 + ⌈log₂ d⌉``; at most ``tol``). An inexact input adds ``Σ k |c_k| ε / alpha_M``.

    Args:
        f: A function that is holomorphic on one of those disks, or a
            ``Polynomial`` in one variable.
        operator: Any operator that ``MultivariateQET`` accepts, Hermitian or not.
        system_wires: By default the operator's wires, or ``range(n)`` for an array.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        tol: The absolute error to reach, in operator norm. With no ``rtol``, the default is 1e-6,
            or 1e-3 of the largest ``|f|`` if that is less.
        rtol: The same, relative to the largest ``|f|`` on the domain. Given both, the looser holds.
        degree: Fixes the degree, in place of ``tol``.
        check: Whether to probe a supplied encoding's ``self_inverse``, and to seek eigenvalues at
            which to check ``f``. On the disk, ``f`` is always checked.

    Raises:
        InputError: ``f`` is not holomorphic on the disk; ``NormalQET`` may then serve.

    Example:
        >>> import numpy as np, pl_mqet as mq
        >>> mq.block(mq.HolomorphicQET(np.exp, [[0, 1], [0, 0]])).real.round(4) + 0
        array([[1., 1.],
               [0., 1.]])
    """

    def __init__(
        self,
        f: Callable[..., Any],
        operator: Any,
        system_wires: WiresLike | None = None,
        *,
        ancilla_wires: AncillaWires = None,
        tol: float | None = None,
        rtol: float | None = None,
        degree: int | None = None,
        check: bool = True,
    ) -> None:
        system = place_on_system([read_operand(operator, "operator")], system_wires)
        goal = read_goal(tol, degree, 1, rtol=rtol)
        problem = Problem(type(self), f, system, [None], goal, "holomorphic", check, ancilla_wires)
        try:
            self._set_up(*select(problem, _routes))
        except (ToleranceError, LimitError) as refusal:
            refusal.add_to_message(remedy=FOR_AN_EXPONENTIAL)
            raise


def _routes(problem: Problem) -> Iterator[Route]:
    """The routes of the Taylor series, for any square operator."""
    return series_routes(problem, Inputs(problem.system.operands, [None], "square", problem.check))
