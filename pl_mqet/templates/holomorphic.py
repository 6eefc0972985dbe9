"""Holomorphic functions of any square matrix."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from pennylane.wires import WiresLike

from pl_mqet.domains.sets import Disk
from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.fitting.goal import read_goal
from pl_mqet.fitting.taylor import expansions
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.pipeline.tasks import OnDisk, survey_of_disk
from pl_mqet.templates.transform import Transform


class HolomorphicQET(Transform):
    r"""Block-encode :math:`f(M) = \sum_k c_k M^k` for any square matrix, Jordan blocks included.

    A series of degree ``d`` takes ``d`` calls.

    ``f`` is expanded on the disk of radius ``alpha_M`` about 0. A matrix or a sum is centred first
    where that is cheaper, and the disk is then that of ``M − cI`` about ``c``.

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
        self._set_up(*select(problem, _routes))


def _routes(problem: Problem) -> Iterator[Route]:
    """A route for the Taylor series about 0, and one about the operator's centre; cheapest first.

    A series is left out if ``f`` is not holomorphic on its disk.
    """
    inputs = Inputs(problem.system.operands, [None], "square", problem.check)
    whole = replace(problem.system.operands[0], label="M")
    forms = [whole]
    # Rounding blurs an operator that is nearly a multiple of the identity too much to centre it.
    if 1e-6 * whole.radius < whole.centred().radius < whole.radius:
        forms.append(whole.centred())
    disks = [Disk(form.reach, form.centre) for form in forms]
    if problem.goal.rtol and not problem.framework:
        # The series are compared at one tol, which must serve whichever disk is taken.
        size = min(survey_of_disk(problem.f, disk.center, disk.radius).size for disk in disks)
        problem = replace(problem, goal=problem.goal.at_size(size))
    # A traced f takes the smaller disk, since its values cannot choose.
    found = [(-1, None)] if problem.framework else expansions(problem.f, disks, problem.goal)
    for place, series in found:
        task = OnDisk(problem.f, [forms[place]], problem.goal, series)
        yield Route(problem, inputs, [task], [[forms[place].encoded.circuit]])
