"""The inverse or the pseudo-inverse of any matrix."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from pennylane.wires import WiresLike

from pl_mqet.circuits.methods import read_method
from pl_mqet.domains.argument import per_variable
from pl_mqet.domains.sets import Domain, Interval
from pl_mqet.domains.subintervals import merged, spanning, subintervals_of, union_of
from pl_mqet.encodings.block_encoding import AncillaWires
from pl_mqet.encodings.checks.properties import is_plainly_hermitian
from pl_mqet.encodings.checks.singular_values import known_range, least_nonzero, with_null_space
from pl_mqet.encodings.checks.spectrum import Spectrum, spectrum
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import is_square, transposed
from pl_mqet.encodings.reading.arguments import place_on_system, read_operand
from pl_mqet.fitting.goal import DEFAULT_RTOL, Goal, read_goal
from pl_mqet.fitting.parity import extended
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.pipeline.tasks import OnIntervals, WithParity
from pl_mqet.polynomials.intervals import Range, to_unit
from pl_mqet.support.errors import InputError, LimitError, MQETError, ToleranceError
from pl_mqet.support.numbers import real_number
from pl_mqet.templates.singular_value import by_singular_values
from pl_mqet.templates.transform import Transform

# An indefinite operator is centred if that widens the gap by this factor. It costs a parity.
_WORTH_CENTRING = 1.6

# A bound gives way to the least singular value, where that is known and this many times larger.
_CAUTIOUS = 1.1

# The fit's alpha over the norm, to which the margin of the phases adds 1%.
_MOST_ALPHA = 2.4

_REGULARISE = "give SingularValueQET the adjoint, and a filter such as σ / (σ² + λ²)."


class Inverse(Transform):
    r"""Block-encode :math:`A^{-1}`, or the pseudo-inverse of a rectangular or singular matrix.

    So ``mq.run(mq.Inverse(A), b).vector`` solves :math:`Ax = b`, by least squares if need be. With
    a condition number :math:`\kappa` and a relative error :math:`\delta`, it takes about
    :math:`\kappa \log(1/\delta)` calls. A Hermitian matrix or sum whose known range does not cross
    0 takes about :math:`\sqrt\kappa \log(1/\delta)`.

    (alpha, ancillas, epsilon) = (at most ``2.5 / smallest`` down to a relative error of 1e-5, and
    near ``1 / smallest`` for a definite matrix; those of the input and one or two more; at most
    ``tol`` for an exact input).

    Args:
        operator: Any operator that ``SingularValueQET`` accepts.
        system_wires: By default the operator's wires, or ``range(n)`` for an array.
        smallest: A lower bound on the least non-zero singular value. A matrix or a sum of up to
            2,048 rows needs none, and nor does one whose diagonal outweighs the rest. Unless
            ``degree`` is fixed, a cautious bound gives way to the value that the check finds.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        tol: The absolute error to reach, in operator norm. With no ``rtol``, the default is 1e-6,
            or less where a solution would otherwise be off by more than 1e-3 of its length. If
            1e-6 is out of reach, it is taken as ``rtol``, with a warning.
        rtol: The same, relative to the norm of the inverse. Given both, the looser holds.
        degree: Fixes the degree, in place of ``tol``.
        domain: In place of ``smallest``, where the non-zero singular values lie; or the non-zero
            eigenvalues, for a Hermitian matrix or sum.
        method: ``"shared"``, ``"paper"``, ``"tight"`` or ``"auto"``.
        check: Whether to check ``smallest`` or ``domain``.

    Raises:
        InputError: ``smallest`` is needed, or is found to be too large.

    Example:
        >>> import pl_mqet as mq
        >>> mq.run(mq.Inverse([[2, 1], [0, 1]]), [4, 2]).vector.real.round(4)
        array([1., 2.])
    """

    def __init__(
        self,
        operator: Any,
        system_wires: WiresLike | None = None,
        *,
        smallest: float | None = None,
        ancilla_wires: AncillaWires = None,
        tol: float | None = None,
        rtol: float | None = None,
        degree: int | None = None,
        domain: Any = None,
        method: str | None = None,
        check: bool = True,
    ) -> None:
        system = place_on_system([read_operand(operator, "operator")], system_wires)
        method = read_method(method)
        goal = read_goal(tol, degree, 1, rtol=rtol)
        (given,) = per_variable(domain, 1)
        blame = ""
        if smallest is not None:
            if given is not None:
                raise InputError("Give smallest or domain, not both.")
            smallest = real_number(smallest, "smallest", finite=True)
            if not 0 < smallest <= (1 + 1e-9) * (system.operands[0].reach or math.inf):
                raise InputError(
                    f"smallest is {smallest:g}, but must be above 0, and at most the operator's "
                    f"alpha of {system.operands[0].reach:g}."
                )
            given = Interval(-math.inf, -smallest) | (smallest, math.inf)
            blame = (
                f"smallest={smallest:g} is too large: operator has {{}}. Lower it. To drop small "
                f"singular values, {_REGULARISE}"
            )
        system = replace(system, padding=transposed(system.padding))
        problem = _Inversion(
            type(self),
            _reciprocal,
            system,
            [given],
            goal,
            method,
            check,
            ancilla_wires,
            blame,
        )
        self._set_up(*select(problem, _routes))


@dataclass(frozen=True)
class _Inversion(Problem):
    """A ``Problem`` with the message for a singular value below ``smallest``, if that is given."""

    blame: str


def _reciprocal(x: Any) -> Any:
    return 1 / x


def _routes(problem: _Inversion) -> Iterator[Route]:
    """One way to invert, at each tolerance that may be tried.

    The way is ``_by_eigenvalues`` if that applies, and else ``_by_adjoint``. A tolerance that the
    user gave is the only one. Without it, the first of these that is within reach is taken.

    1. If it is below the default ``tol``, the error that leaves every solution three digits.
    2. The default ``tol``.
    3. That, relative to the norm of the inverse, with a warning.
    """
    route, domain = _by_eigenvalues(problem) or _by_adjoint(problem)
    sizes = np.abs(np.ravel(subintervals_of(domain)))
    norm = 1 / float(sizes[sizes > 0].min(initial=math.inf))
    goal = replace(problem.goal, most_alpha=_MOST_ALPHA * norm).at_size(norm)
    is_default, reach, notice = goal.is_default, problem.system.operands[0].reach, ""
    if is_default and not goal.degrees and goal.tol * reach > DEFAULT_RTOL:
        # No solution is shorter than ‖b‖ over the operator's norm.
        closer = goal.relative().at_size(1 / reach)
        yield replace(_with_goal(route, closer), gives_way=_is_out_of_reach, if_too_wide=False)
    if is_default and norm > 1:
        yield replace(_with_goal(route, goal), gives_way=_is_out_of_reach, if_too_wide=False)
        notice = (
            f"The inverse has a norm of up to {norm:.3g}, so the default tol={goal.tol:g} is out "
            "of reach. It is taken as relative, and epsilon is {epsilon:.2g}. Give tol= to choose."
        )
        goal = goal.scaled(norm)
    context = (
        f"The norm of the inverse is up to {norm:.3g}, and the condition number up to "
        f"{norm * reach:.3g}. If that is too large, {_REGULARISE}"
    )
    yield replace(_with_goal(route, goal), context=context, notice=notice, if_too_wide=False)


def _is_out_of_reach(refusal: MQETError) -> bool:
    return isinstance(refusal, ToleranceError | LimitError)


def _with_goal(route: Route, goal: Goal) -> Route:
    tasks = [replace(task, goal=goal) for task in route.tasks]
    return replace(route, problem=replace(route.problem, goal=goal), tasks=tasks)


def _by_eigenvalues(problem: _Inversion) -> tuple[Route, Domain] | None:
    """The route that fits ``1/x`` on the eigenvalues of a Hermitian operator, and its domain.

    Such an operator can be centred, which lowers the degree if it widens the gap round zero. Where
    it does not, or the operator is not plainly Hermitian, this returns ``None``.
    """
    (operand,), (given,), check = problem.system.operands, problem.domains, problem.check
    explicit = replace(operand, given=None)
    if not operand.source or operand.noise or not is_square(operand.padding):
        return None
    if not is_plainly_hermitian(explicit):
        return None
    centred, f = replace(explicit.centred(), label="A"), extended(_reciprocal, odd=True)
    found = spectrum(explicit, given, hermitian=True) if check or not given else None
    rank = with_null_space(explicit, found)
    domain = _eigenvalue_domain(given, rank.found, centred)
    if not (domain and _gains_by_centring(domain, centred.true_range, operand.reach)):
        return None
    allowed = given | (0, 0) if given else domain
    domain = _with_known_gap(domain, rank.found, problem.goal)
    if operand.is_traced and check:
        # Its present eigenvalues check the domain, but may not narrow it.
        rank = with_null_space(explicit, spectrum(explicit.at_present(), allowed, hermitian=True))
    inputs = Inputs(
        [explicit], [allowed], "Hermitian", check, [rank.found], rank.assumptions, problem.blame
    )
    variable = replace(centred, noise=inputs.operands[0].noise)
    task = OnIntervals(f, [variable], problem.goal, [domain], rank)
    return Route(replace(problem, f=f), inputs, [task], [[variable.encoded.circuit]]), domain


def _by_adjoint(problem: _Inversion) -> tuple[Route, Domain]:
    """The route that serves any matrix, and its domain: the odd function ``1/σ`` of the adjoint."""
    (operand,), (given,) = problem.system.operands, problem.domains
    domain = _absolute_values(given) if given else known_range(operand)
    if domain is None:
        kind = "is too large for that to be found" if operand.source else "is a black box"
        kind = "is trainable (traced)" if operand.is_traced else kind
        raise InputError(
            "Inverse needs smallest=, a lower bound on the least non-zero singular value, "
            f"since {operand.name} {kind}. That is its norm over its condition number."
        )
    gapped = replace(problem, domains=[domain])
    route = by_singular_values(gapped, odd=True, adjoint=True, blame=problem.blame)
    if operand.is_known_exactly:
        domain = _with_known_gap(domain, route.inputs.spectra[0], problem.goal)
        route = replace(route, tasks=[replace(cast(WithParity, route.tasks[0]), domain=domain)])
    return route, domain


def _with_known_gap(domain: Domain, found: Spectrum | None, goal: Goal) -> Domain:
    """Widen the domain's gap round zero to the true one, where the whole spectrum is known.

    A cautious ``smallest`` then costs no calls. With a fixed degree none can be saved, so the
    domain stays as it was given.
    """
    least, pieces = least_nonzero(found), subintervals_of(domain)
    if goal.degrees or all(_CAUTIOUS * abs(end) >= least for end in np.ravel(pieces) if end):
        return domain
    kept = [(max(low, least), high) for low, high in pieces if high >= least]
    kept += [(low, min(high, -least)) for low, high in pieces if low <= -least]
    zero = [piece for piece in pieces if piece == (0, 0)]
    return union_of(merged(kept + zero)) if kept else domain


def _require_gap(domain: Domain) -> None:
    """Refuse a real domain with an interval that reaches zero, where ``1/x`` has no fit."""
    if any(low <= 0 <= high and low < high for low, high in subintervals_of(domain)):
        raise InputError(
            f"domain {domain!r:.200} reaches 0. Leave a gap round it, or give smallest."
        )


def _absolute_values(domain: Domain) -> Domain:
    """The absolute values of the numbers in a real domain, which must have a gap round zero."""
    _require_gap(domain)
    pieces = subintervals_of(domain)
    return union_of(merged((min(abs(a), abs(b)), max(abs(a), abs(b))) for a, b in pieces))


def _eigenvalue_domain(
    given: Domain | None, found: Spectrum | None, centred: Operand
) -> Domain | None:
    """Where a Hermitian operator's eigenvalues can lie, with 0 apart from the rest."""
    low, high = centred.true_range
    if found and found.complete:
        if not given:
            return spanning(found.values)
        low, high = found.values.min(), found.values.max()
    elif not given:
        definite = max(low, -high) > 1e-9 * (high - low)
        return union_of([(low, high)]) if definite else None
    elif found and found.hull:
        low, high = max(low, found.hull[0]), min(high, found.hull[1])
    _require_gap(given)
    slack = 1e-12 * max(abs(low), abs(high))
    singular = 0 in found.values if found and found.complete else low - slack <= 0 <= high + slack
    pieces = [(max(a, low - slack), min(b, high + slack)) for a, b in subintervals_of(given)]
    pieces = [(a, b) for a, b in pieces if a <= b] + [(0.0, 0.0)] * singular
    return union_of(merged(pieces)) if pieces else given


def _gains_by_centring(domain: Domain, centred: Range, reach: float) -> bool:
    """Whether centring lowers the degree enough to be worth a polynomial of mixed parity.

    The degree goes as one over the gap round zero, measured as an angle ``arccos x``. That angle on
    the ``centred`` range is compared with the one on ``±reach``.
    """
    ends = np.ravel(subintervals_of(domain))
    below, above = ends[ends < 0], ends[ends > 0]
    if centred[0] == centred[1] or not centred[0] < 0 < centred[1]:
        return True
    if not (below.size or above.size):
        return False
    edges = np.concatenate([np.sort(below)[-1:], above[:1]])
    angles = np.arccos(np.clip(to_unit(np.append(edges, 0), centred), -1, 1))
    return bool(
        np.abs(angles[:-1] - angles[-1]).min()
        > _WORTH_CENTRING * math.asin(min(np.abs(edges).min() / reach, 1))
    )
