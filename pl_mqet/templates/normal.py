"""Functions of normal operators: Algorithm 1 of Borns-Weil, Saffat and Stier, and its relatives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pennylane.wires import WiresLike

from pl_mqet.circuits.methods import read_method
from pl_mqet.domains.arcs import Arcs, arcs_of
from pl_mqet.domains.argument import in_plane
from pl_mqet.domains.sets import Annulus, Domain
from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.checks.spectrum import spectrum
from pl_mqet.encodings.combination import hermitian_part
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import place_on_system, read_operator_list
from pl_mqet.fitting.goal import read_goal
from pl_mqet.fitting.sampling.sampler import UndefinedError, require_arguments
from pl_mqet.pipeline.inputs import Inputs, require_square
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.pipeline.tasks import InPlane, OnChart
from pl_mqet.pipeline.variables import Variables, as_powers, cheapest_variables, unitary_form
from pl_mqet.polynomials.polynomial import is_chebyshev, of_one_complex_number
from pl_mqet.support.errors import InputError, LimitError, MQETError, ToleranceError
from pl_mqet.support.numbers import EPS, is_pair
from pl_mqet.templates.transform import Transform


class NormalQET(Transform):
    r"""Block-encode :math:`f(M)` for a normal operator, or :math:`f(M_0, M_1, \ldots)` for several.

    ``f`` need not be holomorphic. In general this is ``MultivariateQET`` of ``Re M`` and ``Im M``,
    each encoded by one call to ``U_M`` and one to its adjoint. So ``"shared"`` makes
    ``2(d_x + d_y)`` calls, and ``"tight"`` up to 8 more.

    A unitary, or a multiple of one, is recognised. Then ``f`` is needed only on its circle, and the
    powers :math:`U^{-a}, \ldots, U^b` take ``a + b`` calls, with alpha near ``sup|f|``.

    Several operators must commute. A Hermitian one among them costs what it does in
    ``MultivariateQET``, and gives ``f`` a real argument. For one that is neither Hermitian nor
    unitary, ``f`` is needed on the rectangle that the ranges of its two parts span.

    (alpha, ancillas, epsilon): as for ``MultivariateQET``, with two inputs of ``m + 1`` ancillas
    for a general operator. A lone unitary takes one ancilla.

    Args:
        f: A function of one complex number for each operator. For one operator it is needed only on
            the disk of radius ``alpha_M``, and may be a ``Polynomial`` in ``z``, or in ``Re z`` and
            ``Im z``.
        operator: Any operator that ``MultivariateQET`` accepts, but normal; or a list of them.
        system_wires: By default the operators' wires, or ``range(n)`` for arrays.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        tol: The absolute error to reach, in operator norm. With no ``rtol``, the default is 1e-6,
            or 1e-3 of the largest ``|f|`` if that is less.
        rtol: The same, relative to the largest ``|f|`` on the domain. Given both, the looser holds.
        degree: Fixes the degrees in ``Re z`` and ``Im z``, in place of ``tol``; a unitary may have
            powers up to their sum. For several operators, one degree or one for each.
        domain: Where the spectrum lies: a ``Disk``, ``Annulus``, ``Points``, ``Interval`` or a
            union, or one real domain each for ``Re z`` and ``Im z``. For a unitary, the arcs are
            where that meets the circle. For several operators, a list with an entry for each.
        method: ``"shared"``, ``"paper"``, ``"tight"`` or ``"auto"``.
        check: Whether to check that the operators are normal, commute and lie in ``domain``.

    Example:
        >>> import numpy as np, pl_mqet as mq
        >>> op = mq.NormalQET(lambda z: abs(z) ** 2, [[1, -2], [2, 1]])
        >>> mq.block(op).diagonal().real.round(5)
        array([5., 5.])
        >>> shift = mq.BlockEncoding.from_circulant({1: 1}, range(10))
        >>> mq.NormalQET(lambda z: z**16 + z**-3, shift).queries
        (19,)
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
        degree: int | Sequence[int] | None = None,
        domain: Any = None,
        method: str | None = None,
        check: bool = True,
    ) -> None:
        system = place_on_system(read_operator_list(operator, "operator"), system_wires)
        method, count = read_method(method), len(system.operands)
        goal = read_goal(tol, degree, max(count, 2), rtol=rtol)
        domains = _read_domains(domain, count)
        problem = Problem(type(self), f, system, domains, goal, method, check, ancilla_wires)
        self._set_up(*select(problem, _routes_of_one if count == 1 else _routes_of_several))


def _read_domains(domain: Any, count: int) -> list[Domain | None]:
    """The argument ``domain`` as a set in the plane, or ``None``, for each of the operators."""
    if count == 1:
        wrapped = isinstance(domain, list | tuple) and len(domain) == 1
        return [in_plane(domain[0] if wrapped else domain)]
    if domain is None:
        return [None] * count
    if not isinstance(domain, list | tuple) or is_pair(domain) or len(domain) != count:
        raise InputError(
            f"domain must be a list with an entry, or None, for each of {count} operators."
        )
    return list(map(in_plane, domain))


def _routes_of_several(problem: Problem) -> Iterator[Route]:
    """The only route for several operators, each in the variables that cost it least."""
    require_arguments(problem.f, len(problem.system.operands))
    inputs = Inputs(problem.system.operands, problem.domains, "normal", problem.check)
    forms = []
    for k, operand in enumerate(inputs.operands):
        forms.append(cheapest_variables(operand, problem.domains[k], k, problem.check))
        if forms[k].argument.is_real and operand.given and operand.given.epsilon:
            text = f"{operand.name} is Hermitian, as it is found to be within its error."
            inputs.caveats.append(Caveat(text))
    yield _on_chart(problem, inputs, forms)


def _routes_of_one(problem: Problem) -> Iterator[Route]:
    """The routes for one operator, cheapest first.

    1. A unitary, by its powers. With ``method="paper"``, its two parts on its circle come first, as
       that is the paper's circuit.
    2. A Pauli sum that is a multiple of a unitary, by its two parts, fitted only on its circle.
    3. Any operator, by its two parts, fitted on its domain or disk. This may still serve where the
       others pass a limit or ``ancilla_wires``.
    """
    (operand,), (domain,) = problem.system.operands, problem.domains
    require_square(operand)
    gives_way = _is_out_of_reach if problem.method == "paper" else _is_no_fault_of_f
    if unitary := unitary_form(operand, domain, problem.check):
        if problem.method == "paper":
            ring = None if domain or is_chebyshev(problem.f) else Annulus(*[unitary.radius] * 2)
            yield replace(_in_plane(problem, ring), gives_way=gives_way)
        yield replace(_in_powers(problem, unitary), gives_way=gives_way)
    elif domain is None and problem.check and (circle := _circle_of(operand)):
        yield replace(_in_plane(problem, circle), gives_way=gives_way)
    yield replace(_in_plane(problem, None), gives_way=_is_out_of_reach)


def _is_out_of_reach(refusal: MQETError) -> bool:
    """Whether the fit or the circuit failed, as opposed to a check of the arguments."""
    return isinstance(refusal, ToleranceError | LimitError | UndefinedError)


def _is_no_fault_of_f(refusal: MQETError) -> bool:
    """Whether a route failed with no point of ``f`` to blame, so that another may work.

    A point of the circle at which ``f`` is undefined or rough would spoil a fit in the plane too.
    """
    return _is_out_of_reach(refusal) and refusal.point is None


def _circle_of(operand: Operand) -> Annulus | None:
    """The circle that holds the spectrum of a Pauli sum that is a multiple of a unitary.

    Its powers cannot be taken, since the block of its encoding is smaller than a unitary. But ``f``
    is still needed only on that circle.
    """
    if not (operand.pauli_words and operand.centred().radius):
        return None
    found = spectrum(operand, None, hermitian=False)
    if not (found and found.complete) or operand.precision > EPS:
        return None
    sizes = np.abs(found.values)
    return Annulus(*[sizes.mean()] * 2) if np.ptp(sizes) < 1e-14 * sizes.max() else None


def _in_powers(problem: Problem, unitary: Operand) -> Route:
    """The route that expands ``f`` in positive and negative powers of a unitary."""
    f, (domain,), goal, system = problem.f, problem.domains, problem.goal, problem.system
    if is_chebyshev(f) and len(f.degrees) == 2:
        f = of_one_complex_number(f)
    require_arguments(f, 1)
    checked = None if arcs_of(domain, unitary.radius) == Arcs(unitary.radius) else domain
    inputs = Inputs([replace(unitary, noise=0.0)], [checked], "square", problem.check)
    form = as_powers(replace(unitary, noise=unitary.noise + inputs.operands[0].noise), domain, "U")
    goal = replace(goal, degrees=goal.degrees and (sum(goal.degrees),))
    system = replace(system, operands=(replace(system.operands[0], advice=unitary.advice),))
    return _on_chart(replace(problem, f=f, goal=goal, system=system), inputs, [form])


def _on_chart(problem: Problem, inputs: Inputs, forms: Sequence[Variables]) -> Route:
    """The route that fits ``f`` in the variables of ``forms``, one form for each operator."""
    variables = [operand for form in forms for operand in form.operands]
    task = OnChart(problem.f, variables, problem.goal, forms, inputs.domains)
    return Route(problem, inputs, [task], [form.callees for form in forms])


def _in_plane(problem: Problem, circle: Annulus | None) -> Route:
    """The route that fits ``f`` in the real and imaginary parts of any normal operator.

    A ``circle`` that holds the spectrum was derived from the operator, and so is not checked.
    """
    inputs = Inputs(problem.system.operands, problem.domains, "normal", problem.check)
    whole = replace(inputs.operands[0], label="M")
    centred = whole.centred()
    variables = [hermitian_part(centred), hermitian_part(centred, imaginary=True)]
    norm = whole.reach if centred.centre else None
    task = InPlane(problem.f, variables, problem.goal, centred, problem.domains[0], norm, circle)
    return Route(problem, inputs, [task], [[centred.encoded.circuit]])
