"""The exponential of a normal operator, as the product of those of its two Hermitian parts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

from pennylane.wires import WiresLike

from pl_mqet.circuits.methods import read_method
from pl_mqet.domains.argument import in_plane
from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.fitting.goal import read_goal
from pl_mqet.pipeline.exponential.factors import factor_routes
from pl_mqet.pipeline.exponential.function import Exponential, read_time
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.templates.transform import Transform

_NEEDS_NO_DOMAIN = "MatrixExp finds for itself how fast a matrix or a sum can grow."


class NormalExp(Transform):
    """Block-encode :math:`e^{tM}` for a normal :math:`M = A + iB`, as :math:`e^{tA} e^{itB}`.

    The calls grow about linearly with ``|t|``. A matrix, a Pauli sum, or an encoding that this
    package built from one has ``A`` and ``B`` encoded apart, each on its own range, and
    ``queries`` counts the calls to both.

    (alpha, ancillas, epsilon): alpha is about 2.04 times the largest ``exp(tx)`` on the known
    range of ``A``, or 1.001 times with ``"tight"``. For a matrix that largest value is
    ``‖exp(tM)‖``; for a black box it is ``exp(|t| alpha_M)``. A narrower ``domain`` lowers alpha
    as far as that lowers calls × alpha, which is to several times the largest value on it.
    Ancillas and epsilon are those of a product of two ``MultivariateQET`` of one variable.

    For a Gibbs factor, give ``rtol`` and a ``domain`` that starts just below the ground energy. For
    an operator that is not normal, or for the response to a source, use ``MatrixExp``.

    Args:
        operator: Any operator that ``NormalQET`` accepts.
        t: Any real or complex number. For a Hermitian ``H``, ``t = -1j * time`` evolves. It may
            be traced, or a vector that is a batch; alpha is then about 2.3 times the largest size.
        system_wires: By default the operator's wires, or ``range(n)`` for an array.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        tol: The absolute error to reach, in operator norm. With no ``rtol``, the default is 1e-6,
            or 1e-3 of the largest ``|exp(tz)|`` if that is less.
        rtol: The same, relative to the largest ``|exp(tz)|`` on the domain. Given both, the
            looser holds.
        degree: Fixes the degrees in ``A`` and ``B``, in place of ``tol``.
        domain: Where the spectrum lies, as for ``NormalQET``; its bounding box is used.
        method: ``"shared"``, ``"paper"``, ``"tight"`` or ``"auto"``.
        check: Whether to check that the operator is normal and lies in ``domain``.

    Example:
        >>> import numpy as np, pl_mqet as mq
        >>> op = mq.NormalExp([[-1, -np.pi / 2], [np.pi / 2, -1]], t=1.0)
        >>> mq.run(op, [1, 0]).vector.real.round(4) + 0
        array([0.    , 0.3679])
    """

    def __init__(
        self,
        operator: Any,
        t: Any,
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
        system = place_on_system([read_operand(operator, "operator")], system_wires)
        f, method = Exponential(read_time(t)), read_method(method)
        goal, domains = read_goal(tol, degree, 2, rtol=rtol), [in_plane(domain)]
        problem = Problem(type(self), f, system, domains, goal, method, check, ancilla_wires)
        self._set_up(*select(problem, _routes))


def _routes(problem: Problem) -> Iterator[Route]:
    """The routes of the two factors, for an operator that is checked to be normal."""
    inputs = Inputs(problem.system.operands, problem.domains, "normal", problem.check)
    for route in factor_routes(problem, inputs, cast(Exponential, problem.f).t):
        yield replace(route, alternatives=[_NEEDS_NO_DOMAIN])
