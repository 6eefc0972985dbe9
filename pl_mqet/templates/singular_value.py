"""Functions of the singular values of any matrix (Gilyén, Su, Low and Wiebe, arXiv:1806.01838)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from pennylane.wires import WiresLike

from pl_mqet.circuits.methods import read_method
from pl_mqet.domains.argument import per_variable
from pl_mqet.domains.sets import Points, is_finite
from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.checks.singular_values import singular_values, stand_in, with_null_space
from pl_mqet.encodings.padding import Extent
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.fitting.goal import read_goal
from pl_mqet.fitting.parity import extended
from pl_mqet.fitting.sampling.sampler import require_arguments
from pl_mqet.pipeline.inputs import Inputs, points_of_traced
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.pipeline.tasks import WithParity
from pl_mqet.support.errors import require_choice
from pl_mqet.templates.transform import Transform


class SingularValueQET(Transform):
    r"""Block-encode a function of the singular values of any matrix, square or not.

    With :math:`A = \sum_k \sigma_k u_k v_k^\dagger`, ``parity="odd"`` gives
    :math:`\sum_k f(\sigma_k) u_k v_k^\dagger` over the non-zero :math:`\sigma_k`, which has the
    shape of :math:`A`. ``"even"`` gives :math:`\sum_k f(\sigma_k) v_k v_k^\dagger` over all of the
    right space, so :math:`f(0)` on the null space. A polynomial of degree ``d`` takes ``d`` calls,
    to the encoding and its adjoint in turn.

    A function that does not continue smoothly through 0 with that parity, as a constant does not
    with ``"odd"``, needs a ``domain`` that leaves 0 out. A matrix or a sum of up to 2,048 rows
    gives its own: the range of its non-zero singular values.

    (alpha, ancillas, epsilon) = (about ``sup|f|``, or twice that for a complex ``f`` unless the
    method is ``"tight"``; those of the input and one or two more; at most ``tol`` for an exact
    input).

    Args:
        f: A real or complex function of one singular value. It is never called below 0.
        operator: Any operator that ``MultivariateQET`` accepts, of any shape.
        system_wires: By default the operator's wires, or ``range(n)`` for an array.
        parity: ``"odd"`` or ``"even"``.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        tol: The absolute error to reach, in operator norm. With no ``rtol``, the default is 1e-6,
            or 1e-3 of the largest ``|f|`` if that is less.
        rtol: The same, relative to the largest ``|f|`` on the domain. Given both, the looser holds.
        degree: Fixes the degree, in place of ``tol``.
        domain: Where the singular values lie. With ``"odd"``, zero need not be in it.
        method: ``"shared"``, ``"paper"``, ``"tight"`` or ``"auto"``.
        check: Whether to check that the singular values lie in ``domain``.

    Example:
        >>> import pl_mqet as mq
        >>> polar = mq.SingularValueQET(lambda sigma: 1, [[0, 2], [3, 0], [0, 0]])
        >>> mq.block(polar).real.round(5) + 0
        array([[0., 1.],
               [1., 0.],
               [0., 0.]])
    """

    def __init__(
        self,
        f: Callable[..., Any],
        operator: Any,
        system_wires: WiresLike | None = None,
        *,
        parity: Literal["odd", "even"] = "odd",
        ancilla_wires: AncillaWires = None,
        tol: float | None = None,
        rtol: float | None = None,
        degree: int | None = None,
        domain: Any = None,
        method: str | None = None,
        check: bool = True,
    ) -> None:
        system = place_on_system([read_operand(operator, "operator")], system_wires)
        require_choice(parity, "parity", ("odd", "even"))
        method = read_method(method)
        require_arguments(f, 1)
        goal = read_goal(tol, degree, 1, rtol=rtol)
        if parity == "even":
            square = (Extent(wires, columns, columns) for wires, _, columns in system.padding)
            padding = tuple(extent for extent in square if extent.rows < 2 ** len(extent.positions))
            system = replace(system, padding=padding)
        domains, odd = per_variable(domain, 1), parity == "odd"
        problem = _Singular(type(self), f, system, domains, goal, method, check, ancilla_wires, odd)
        self._set_up(*select(problem, _routes))


@dataclass(frozen=True)
class _Singular(Problem):
    """A ``Problem`` with the parity of the function."""

    odd: bool


def _routes(problem: _Singular) -> Iterator[Route]:
    """The only route: fit ``f`` on the singular values, continued as an odd or even function."""
    yield by_singular_values(problem, odd=problem.odd)


def by_singular_values(
    problem: Problem, *, odd: bool, adjoint: bool = False, blame: str = ""
) -> Route:
    """The route to a function of the singular values of the operator, or of its ``adjoint``.

    ``blame`` is the message for a singular value outside the domain, as for ``Inputs``.
    """
    (operand,), (domain,), check = problem.system.operands, problem.domains, problem.check
    found = singular_values(operand.at_present(), domain) if check else None
    rank = with_null_space(operand, found)
    if operand.is_traced and domain and is_finite(domain):
        raise points_of_traced(operand)
    allowed = domain | Points([0]) if domain and odd else domain
    inputs = Inputs(
        [stand_in(operand)], [allowed], "singular", check, [rank.found], rank.assumptions, blame
    )
    variable = operand
    if operand.radius:
        encoded = operand.encoded.adjoint() if adjoint else operand.encoded
        noise = inputs.operands[0].noise
        variable = replace(operand, source=None, given=encoded.relabelled("A"), noise=noise)
    f = extended(problem.f, odd)
    task = WithParity(f, [variable], problem.goal, problem.f, odd, operand, domain, rank)
    return Route(replace(problem, f=f), inputs, [task], [[variable.encoded.circuit]])
