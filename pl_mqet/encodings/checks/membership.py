"""Compare what is known of a spectrum with a domain."""

from typing import Any

import numpy as np

from pl_mqet.domains.sets import Disk, Domain, Interval, Product, members
from pl_mqet.domains.subintervals import gaps_of
from pl_mqet.encodings.checks.action import explicit_and_centred
from pl_mqet.encodings.checks.krylov import RESOLUTION, steps_to_search
from pl_mqet.encodings.checks.properties import EXPLICIT_TOLERANCE
from pl_mqet.encodings.checks.spectrum import Spectrum
from pl_mqet.encodings.operand import Operand
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.numbers import EPS

_ARNOLDI_STEPS = 40
"""With fewer steps, nothing is concluded about the outer eigenvalues of a normal operator."""


def slack_of(operand: Operand) -> float:
    """How far off its domain an eigenvalue may lie, by rounding and the operand's own error."""
    return operand.epsilon + (EXPLICIT_TOLERANCE + 16 * operand.precision) * operand.radius


def stray_eigenvalue(
    operand: Operand, found: Spectrum | None, domain: Any, noun: str = "eigenvalue"
) -> str | None:
    """In words, an eigenvalue that certainly lies outside ``domain``, if one was found."""
    if found is None:
        return None
    slack = slack_of(operand)
    outside = np.flatnonzero(~domain.contains(found.values, slack + found.radii))
    if not outside.size:
        return None
    radii = np.broadcast_to(found.radii, found.values.shape)[outside]
    value, radius = found.values[outside[radii.argmin()]], radii.min()
    value = value.real if abs(value.imag) <= slack else value
    if radius <= 1e-8 * operand.radius:
        return f"the {noun} {value:.12g}"
    return f"some {noun} within {radius:.3g} of {value:.6g}"


def overhang(operand: Operand, found: Spectrum | None, domain: Any) -> float:
    """How far eigenvalues lie off ``domain``, where that is too little to be refused."""
    distance = 4 * EPS * operand.radius + operand.epsilon
    if found is None or not distance:
        return 0.0
    near = domain.contains(found.values, slack_of(operand) + found.radii)
    values, radii = found.values[near], np.broadcast_to(found.radii, near.shape)[near]
    if domain.contains(values, distance + radii).all():
        return 0.0
    while distance < slack_of(operand) and not domain.contains(values, distance + radii).all():
        distance *= 2
    return distance - operand.epsilon


def lies_within(operand: Operand, found: Spectrum | None, domain: Any, *, real: bool) -> bool:
    """Whether the spectrum is known to lie in ``domain``, given that no stray was found."""
    if found and found.complete:
        return True
    if not isinstance(domain, Domain):
        return False
    centred = explicit_and_centred(operand)
    if real or (found and found.hull):
        if domain.imag_range() != (0, 0):
            return any(
                isinstance(part, Disk) and part.contains(centred.encoded_range).all()
                for part in members(domain)
            )
        if _covers(domain, centred.encoded_range, 0, slack_of(operand)):
            return True
        slack = slack_of(operand) + 1e-6 * centred.radius
        return bool(found and found.hull and _covers(domain, found.hull, found.steps, slack))
    convex = [part for part in members(domain) if _is_convex(part)]
    slack = slack_of(operand)
    disks: list[tuple[Any, Any]] = [(form.centre, form.radius) for form in (operand, centred)]
    if found and found.steps >= _ARNOLDI_STEPS:
        # Ritz values lie inside the spectrum's hull, and approach it only as the steps grow.
        values, residuals = found.values[: found.steps], found.radii[: found.steps]
        spread = np.abs(values - values.mean()).max()
        disks.append((values, np.minimum(residuals, spread * RESOLUTION / found.steps)))
    return any(
        _holds_disks(part, centres, radii - slack) for part in convex for centres, radii in disks
    )


def _covers(domain: Domain, hull: Range, steps: int, slack: float) -> bool:
    """Whether ``domain`` holds ``hull``, apart from gaps that are wide enough to be searched."""
    low, high = domain.real_range()
    inner = [(a, b) for a, b in gaps_of(domain) if b > hull[0] + slack and a < hull[1] - slack]
    reaches_ends = any(a < hull[0] - slack or b > hull[1] + slack for a, b in inner)
    if inner and (reaches_ends or not steps or steps < steps_to_search(inner, hull)):
        return False
    return low <= hull[0] + slack and hull[1] - slack <= high


def _is_convex(part: Domain) -> bool:
    if isinstance(part, Product):
        return isinstance(part.real, Interval) and isinstance(part.imag, Interval)
    return isinstance(part, Disk)


def _holds_disks(part: Domain, centres: Any, radii: Any) -> bool:
    """A negative radius is the distance by which the centre may lie outside."""
    if isinstance(part, Disk):
        return bool(np.all(np.abs(centres - part.center) + radii <= part.radius))
    sides = (np.real(centres), part.real_range()), (np.imag(centres), part.imag_range())
    return all(np.all((low <= x - radii) & (x + radii <= high)) for x, (low, high) in sides)
