"""The exponential of any square operator, which solves a linear differential equation."""

import math
from dataclasses import replace
from typing import Any

from pennylane.wires import WiresLike

from pl_mqet.encodings.block_encoding import AncillaWires, BlockEncoding
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.fitting.goal import DEFAULT_RTOL, Goal, read_goal
from pl_mqet.pipeline.budget import Errors
from pl_mqet.pipeline.exponential.advice import (
    on_growth,
    tolerance_refusal,
    warn_of_small_exponential,
)
from pl_mqet.pipeline.exponential.choice import METHODS, cheapest_exponential
from pl_mqet.pipeline.exponential.evolution import Evolution, Times, read_times, size_after
from pl_mqet.pipeline.exponential.function import MOST_EXPONENT, Exponential, read_time
from pl_mqet.pipeline.exponential.growth import growth_rate
from pl_mqet.pipeline.inputs import require_square
from pl_mqet.pipeline.select import finish
from pl_mqet.support.errors import InputError, ToleranceError, require_choice
from pl_mqet.support.numbers import real_number


class MatrixExp(BlockEncoding):
    r"""Block-encode :math:`e^{tM}` for any square :math:`M`, which solves :math:`\dot u = Mu`.

    With ``integrated=True`` it is :math:`\int_0^t e^{sM} ds`, which takes a constant source ``b``
    to the solution of :math:`\dot u = Mu + b` from rest.

    The calls grow linearly with ``|t|``, and at most about as ``log(1/tol)``. Of three methods it
    keeps the one of least gates × alpha:

    - ``"normal"``: the circuit of ``NormalExp``, if ``M`` is found to be normal. ``queries`` counts
      the calls to both Hermitian parts.
    - ``"series"``: that of ``HolomorphicQET``. ``queries`` counts the calls to ``M``.
    - ``"lchs"``: a linear combination of Hamiltonian simulations. ``queries`` counts the calls to
      each Hermitian part; or to ``M``, if it is a black box or ``t`` is neither real nor imaginary.

    (alpha, ancillas, epsilon): the *growth rate* ``μ`` is the largest eigenvalue of the Hermitian
    part of ``(t/|t|) M``, so that the norm of the result is at most ``exp(μ|t|)``, or the integral
    of that. With ``"lchs"``, alpha is 1 to 3 times this bound, and the ancillas are those of the
    wider part, about ``log₂(calls)`` index qubits, and up to five more. Epsilon is at most ``tol``.
    A black box with an error ``ε`` adds ``exp(ε|t|) − 1`` times the bound.

    Args:
        operator: Any operator that ``HolomorphicQET`` accepts. It may be traced.
        t: Any real or complex number. It may be traced, or a batch of times in one direction, which
            about doubles alpha.
        system_wires: By default the operator's wires, or ``range(n)`` for an array.
        integrated: Whether to encode the integral from 0 to ``t``.
        tol: The absolute error to reach, in operator norm. With no ``rtol``, the default is 1e-6,
            or 1e-3 of the bound on the norm if that is less.
        rtol: The same, relative to that bound. Given both, the looser holds.
        growth: A bound on ``μ``, such as 0 where no norm can rise. A matrix or a sum supplies its
            own. Without it, the alpha of a black box stands in, and that of the result grows
            exponentially with ``t``.
        t_max: For a ``t`` that ``jit`` hides, its furthest value. A hidden ``t`` that is not
            between 0 and this gives NaN.
        method: ``"normal"``, ``"series"`` or ``"lchs"``, in place of the cheapest.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        check: Whether to check ``growth``, and to measure whether a black box is normal.

    Raises:
        InputError: ``growth`` is too low, or the result is past double precision.
        ToleranceError: ``tol`` cannot be met.
        LimitError: It would take too many calls.

    Example:
        >>> import pl_mqet as mq
        >>> op = mq.MatrixExp([[0, 1], [-1, -0.2]], t=10)
        >>> mq.run(op, [1, 0]).vector.real.round(4), op.alpha < 2.5
        (array([-0.3369,  0.1853]), True)
    """

    def __init__(
        self,
        operator: Any,
        t: Any,
        system_wires: WiresLike | None = None,
        *,
        integrated: bool = False,
        tol: float | None = None,
        rtol: float | None = None,
        growth: float | None = None,
        t_max: complex | None = None,
        method: str | None = None,
        ancilla_wires: AncillaWires = None,
        check: bool = True,
    ) -> None:
        system = place_on_system([read_operand(operator, "operator")], system_wires)
        (given,), goal = system.operands, read_goal(tol, None, 1, rtol=rtol)
        require_square(given)
        if method is not None:
            require_choice(method, "method", METHODS)
        if integrated not in (True, False):
            raise TypeError(f"integrated must be True or False, not {integrated!r:.80}.")
        claimed = None if growth is None else real_number(growth, "growth", finite=True)
        operand, error = _apart_from_error(given)
        times = read_times(read_time(t), t_max, operand)
        known = given if error else operand
        rate, caveats = growth_rate(known, times.direction, times.longest, claimed, check)
        size = _size_of_result(operand, times, rate, integrated, check)
        problem = Evolution(
            type(self),
            Exponential(times.end, bool(integrated)),
            replace(system, operands=(operand,)),
            [None],
            _absolute(goal, size),
            method,
            check,
            ancilla_wires,
            times=times,
            rate=rate,
            size=size,
            errors=Errors(inputs=size * math.expm1(min(error * times.furthest, MOST_EXPONENT))),
            caveats=caveats,
        )
        try:
            built = cheapest_exponential(problem)
        except ToleranceError:
            raise tolerance_refusal(problem) from None
        encoded, wires = finish(built)
        warn_of_small_exponential(problem, encoded)
        # The polynomial of "lchs" is one of its generator, which would mislead whoever reads it.
        self._set_up(replace(encoded, polynomial=None) if built.route.num_index else encoded, wires)

    @property
    def method(self) -> str:
        """The method that built the circuit: ``"normal"``, ``"series"`` or ``"lchs"``."""
        return self._spec.method

    def _describe(self) -> list[str]:
        return [f"method={self.method!r}", f"queries={self.queries}", *super()._describe()]


def _apart_from_error(operand: Operand) -> tuple[Operand, float]:
    """The operator, in explicit form if that is known; and an error that is left out of it.

    An inexact black box is taken as exact, since the exponential has its own bound on that error,
    which is far below a polynomial's. Rounded weights keep theirs, as each part is rounded anew.
    """
    if operand.is_known_exactly:
        return replace(operand, given=None), 0.0
    if not (operand.given and operand.epsilon):
        return operand, 0.0
    exact = replace(operand.given, epsilon=0.0, source=None)
    return replace(operand, source=None, given=exact), operand.epsilon


def _size_of_result(
    operand: Operand, times: Times, rate: float, integrated: bool, check: bool
) -> float:
    """The bound on the norm at any of the times; or a refusal, if doubles cannot hold it."""
    exponent = rate * times.longest
    if exponent > MOST_EXPONENT or (exponent < -MOST_EXPONENT and not integrated):
        remedy = on_growth(operand, times.direction, rate, check) or (
            f"Subtract {rate * times.longest / times.end:.6g} times the identity from it, which "
            "takes a number out of exp(t M); or rescale its variables, if they differ in units."
        )
        raise InputError(
            f"The bound on the norm of the exponential of {operand.name} is exp({exponent:.4g}), "
            f"which is not finite or is zero in double precision. {remedy}"
        )
    sizes = [size_after(end, rate, integrated) for end in (times.shortest, times.furthest)]
    # An integral is zero at t = 0, but its gradient there is not.
    return max(sizes) or size_after(times.longest, rate, integrated) or 1.0


def _absolute(goal: Goal, size: float) -> Goal:
    """The goal for a result of this size, with the default and any ``rtol`` made absolute."""
    if goal.is_default and not goal.rtol and DEFAULT_RTOL * size < goal.tol:
        goal = goal.relative()
    return replace(goal.at_size(size), is_default=False)
