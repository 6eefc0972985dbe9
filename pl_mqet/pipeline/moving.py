"""Give the eigenvalues of a traced operator room to move, in its range and in its domain.

The gradient in an operator is the slope of the fitted polynomial at its eigenvalues. A fit learns
that slope only if ``f`` visibly changes over the range, and if the domain has width round each
eigenvalue. This module widens ranges that are too narrow, and refuses domains with no width.
"""

from dataclasses import replace

import numpy as np

from pl_mqet.domains.sets import Annulus, Domain, Points, Product, members
from pl_mqet.domains.subintervals import subintervals_of
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.checks.spectrum import spectrum
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.encodings.tracing.ladder import floor_beside
from pl_mqet.fitting.survey import Axes
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Route
from pl_mqet.pipeline.tasks import OnDisk, Task
from pl_mqet.support.errors import InputError, MQETError

# If f changes over a range by this share of its size, rounding leaves several digits of a second
# derivative.
_CLEAR_CHANGE = 1e-3
# If it changes by only this share, rounding leaves no digit even of a first derivative.
_HIDDEN_CHANGE = 1e-13
_MOST_WIDENING = 1e18
# A piece of a domain that is this narrow, beside the operator's range, counts as a point.
_NO_WIDTH = 1e-10


def widened_system(route: Route) -> System | None:
    """The system with wider bounds, if rounding would hide the slope of ``f`` within these.

    A bound follows the present values, so near zero or at equal eigenvalues it is tiny.
    """
    system = route.problem.system
    operands = list(system.operands)
    for task in route.tasks:
        for place, axes in task.moving.items():
            source = operands[place].source if operands else None
            if not (source and source.is_traced):
                continue
            wider = source.with_least_norm(_clear_radius(route, task, place, axes))
            # A bound that the user gave stays as it is.
            if wider.centred.norm > source.centred.norm:
                operands[place] = replace(operands[place], source=wider, given=None)
    if all(new is old for new, old in zip(operands, system.operands, strict=True)):
        return None
    return replace(system, operands=tuple(operands))


def hides_slope(route: Route) -> bool:
    """Whether a range that could not be widened is so narrow that rounding spoils the gradient."""
    return any(
        _relative_change(route, task, place, axes, 0.0) < 1e3 * _HIDDEN_CHANGE
        and _clear_radius(route, task, place, axes) > 1e3 * task.radius_of(place)
        for task in route.tasks
        for place, axes in task.moving.items()
    )


def _clear_radius(route: Route, task: Task, place: int, axes: Axes) -> float:
    """A radius for one operator's range over which ``f`` changes clearly; 0 if widening is no help.

    The radius grows until the change is clear, levels off, or leaps at a jump in ``f``.
    """
    radius, best = task.radius_of(place), 0.0
    most = _MOST_WIDENING * max(radius, 1.0)
    if route.is_traced:
        # A wide range would cost digits of the gradient in f itself.
        most = floor_beside(0.0)
    change = _relative_change(route, task, place, axes, 0.0)
    while change < _CLEAR_CHANGE and radius < most:
        is_hidden = change <= _HIDDEN_CHANGE
        radius = min(radius * (256 if is_hidden else 4), most)
        wider = _relative_change(route, task, place, axes, radius)
        levels_off = not is_hidden and wider < 2 * change
        jumps = wider > (_CLEAR_CHANGE if is_hidden else 1e3 * change)
        if levels_off or jumps:
            break
        change = wider
        if change > _HIDDEN_CHANGE:
            best = radius
    return best


def _relative_change(route: Route, task: Task, place: int, axes: Axes, radius: float) -> float:
    """How much ``f`` varies with one operator, relative to its size; infinite if unknown."""
    try:
        survey = task.survey(route.problem.framework, {place: radius})
    except MQETError:
        return np.inf  # jit hides f, or the fit will say what is wrong with it.
    if not survey.size or survey.has_gaps:
        return np.inf
    return survey.variation(axes) / survey.size


def require_room_in_domains(route: Route) -> None:
    """Refuse a domain that has no width in a direction in which an eigenvalue can move.

    Where the operator's structure may hold the eigenvalue in place, a caveat says so instead.
    """
    inputs, system = route.inputs, route.problem.system
    # An exponential is fitted on a box round the domain, and a power series takes none.
    if len(route.tasks) > 1 or isinstance(route.tasks[0], OnDisk):
        return
    for place, operand in enumerate(system.operands):
        domain = route.problem.domains[place]
        if domain is None or not operand.is_traced:
            continue
        _require_off_points(operand, place, domain, route)
        if inputs.kind == "normal" and operand.source:
            _require_area(operand, domain, inputs)


def _require_off_points(operand: Operand, place: int, domain: Domain, route: Route) -> None:
    """Refuse an isolated point of the domain that an eigenvalue would leave in training."""
    inputs, found = route.inputs, route.inputs.spectra[place]
    slack = _NO_WIDTH * operand.reach
    for point in _lone_points(domain, slack):
        if not point and (inputs.kind == "singular" or getattr(route.tasks[0], "rank", None)):
            continue  # The null space is dealt with by its rank.
        if abs(point) > operand.reach + slack:
            continue
        if found and found.complete and np.abs(found.values - point).min() > 1e4 * slack:
            continue
        if _stays_put(operand, point, inputs):
            continue
        # A circuit may hold any eigenvalue in place, and a matrix often has a fixed null space.
        is_matrix = operand.source is not None and operand.source.is_traced_matrix
        if operand.source and not (is_matrix and not point):
            raise InputError(
                f"{operand.name} is trainable (traced), so its {inputs.noun}s leave the point "
                f"{point:g} of its domain, and the gradient would be wrong. Give an interval "
                "round it."
            )
        text = f"Any {inputs.noun} of {operand.name} on a point of its domain stays put."
        inputs.caveats.append(Caveat(text, "doubt"))


def _lone_points(domain: Domain, slack: float) -> list[complex]:
    """The points of a domain that lie in no wider part of it."""
    if domain.imag_range() == (0, 0):
        return [low for low, high in subintervals_of(domain) if high - low <= slack]
    parts = members(domain)
    wide = [part for part in parts if not isinstance(part, Points)]
    points = [point for part in parts if isinstance(part, Points) for point in part.values]
    return [point for point in points if not any(part.contains(point) for part in wide)]


def _stays_put(operand: Operand, point: complex, inputs: Inputs) -> bool:
    """Whether the operator's structure pins its eigenvalues at ``point``, as a symmetry does.

    The test is that it has as many there when its traced values are replaced by random ones.
    """
    if inputs.kind == "singular":
        return False
    counts = []
    for version in (operand.at_present(), operand.at_random()):
        found = spectrum(version, None, hermitian=inputs.real) if version.source else None
        if not (found and found.complete):
            return False
        counts.append(np.count_nonzero(np.abs(found.values - point) <= _NO_WIDTH * operand.reach))
    return bool(counts[0] == counts[1])


def _require_area(operand: Operand, domain: Domain, inputs: Inputs) -> None:
    """Refuse, or give a caveat for, a line or a circle that complex eigenvalues can leave.

    A fit on a curve learns nothing of the slope of ``f`` across it.
    """
    parts = operand.source.parts() if operand.source else None
    moves = [part.is_traced for part in parts] if parts else [True, True]
    is_matrix = operand.source is not None and operand.source.is_traced_matrix
    for part in members(domain):
        if isinstance(part, Points):
            continue
        if isinstance(part, Annulus) and part.inner == part.outer:
            text = f"The eigenvalues of {operand.name} stay on their circle at nearby values."
            inputs.caveats.append(Caveat(text, "doubt"))
        for name, part_moves, pieces in zip(
            ("real", "imaginary"), moves, _real_and_imaginary_pieces(part), strict=True
        ):
            if not part_moves or all(low < high for low, high in pieces):
                continue
            if not is_matrix and parts:
                raise InputError(
                    f"The {name} part of {operand.name} is trainable (traced), but its domain has "
                    "no width in that direction, so the gradient would be wrong. Give "
                    "domain=[(low, high), (low, high)], for Re z and Im z; or, if the values are "
                    "in fact real, give them a real type."
                )
            is_real = is_matrix and operand.source is not None and operand.source.is_real
            text = f"The {name} parts of the eigenvalues of {operand.name} stay put."
            inputs.caveats.append(Caveat(text, "assumption" if is_real else "doubt"))


def _real_and_imaginary_pieces(part: Domain) -> list[tuple[tuple[float, float], ...]]:
    """The pieces of the real parts of a set, and those of its imaginary parts."""
    if isinstance(part, Product):
        return [subintervals_of(part.real), subintervals_of(part.imag)]
    return [(part.real_range(),), (part.imag_range(),)]
