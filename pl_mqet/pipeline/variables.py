"""Choose the variables in which a function of a normal operator is expanded.

A Hermitian operator is one real variable. A unitary is one angle, and the series is in its powers.
Any other normal operator is two real variables, its real and imaginary parts.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_mqet.domains.arcs import arcs_of
from pl_mqet.domains.chart import Argument
from pl_mqet.domains.sets import Disk, Domain, Points, Product, is_finite, members
from pl_mqet.domains.subintervals import on_real_line
from pl_mqet.encodings.checks.properties import proves_hermitian
from pl_mqet.encodings.checks.unitarity import as_unitary
from pl_mqet.encodings.combination import hermitian_part
from pl_mqet.encodings.operand import Operand
from pl_mqet.gates.circuit import Circuit
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import EPS


class Variables(NamedTuple):
    """How one operator enters the polynomial.

    Attributes:
        argument: How the argument of ``f`` follows from the variables, and where they can lie.
        operands: The encoding of each variable.
        callees: The circuits that count as a call to the operator.
        defect: For a unitary, how far rounding has left its block from being one.
    """

    argument: Argument
    operands: Sequence[Operand]
    callees: Sequence[Circuit]
    defect: float = 0.0


def _points_of(domain: Domain | None) -> list[complex]:
    """The single points of a domain, without its intervals and regions."""
    parts = members(domain) if domain else ()
    return [value for part in parts if isinstance(part, Points) for value in part.values]


def unitary_form(operand: Operand, domain: Domain | None, check: bool) -> Operand | None:
    """The operand as a unitary, if it is one and ``domain`` can be placed on its circle."""
    # Points that were computed in single precision miss the circle.
    if operand.precision > EPS and _points_of(domain):
        return None
    return as_unitary(operand, measure=check)


def as_powers(unitary: Operand, domain: Domain | None, label: str) -> Variables:
    """A unitary from ``unitary_form`` as one angle, on the arcs that ``domain`` allows."""
    encoded = unitary.encoded.relabelled(label)
    if domain is None and encoded.self_inverse and not encoded.promised_self_inverse:
        domain = Points([-encoded.alpha, encoded.alpha])
    argument = Argument.on(arcs_of(domain, encoded.alpha), _points_of(domain))
    variable = replace(unitary, source=None, given=encoded, noise=0.0)
    return Variables(argument, [variable], [encoded.circuit], unitary.noise / encoded.alpha)


def as_real(operand: Operand, domain: Domain | None, label: str) -> Variables:
    """A Hermitian operator as one real variable, centred on its range."""
    variable = operand.as_hermitian(label)
    real = domain and on_real_line(domain)
    return Variables(
        Argument((variable.true_range,), (real,)), [variable], [variable.encoded.circuit]
    )


def as_parts(operand: Operand, domain: Domain | None, label: str) -> Variables:
    """Any normal operator as two real variables: its real and its imaginary part."""
    if not operand.given and operand.source and (parts := operand.source.parts()):
        halves = [
            replace(replace(operand, source=part).centred(), label=f"{name} {label}")
            for part, name in zip(parts, ("Re", "Im"), strict=True)
        ]
        callees = [half.encoded.circuit for half in halves]
    else:
        whole = replace(operand.centred(), label=label)
        halves = [hermitian_part(whole, imaginary=part) for part in (False, True)]
        callees = [whole.encoded.circuit]
    ranges, points = tuple(half.true_range for half in halves), _points_of(domain)
    corners = np.add.outer(ranges[0], 1j * np.array(ranges[1]))
    sides: tuple[Domain | None, ...]
    if domain is None or (isinstance(domain, Disk) and domain.contains(corners).all()):
        sides = None, None
    elif isinstance(domain, Product):
        sides = domain.real, domain.imag
    elif is_finite(domain):
        sides = Points(np.real(points)), Points(np.imag(points))
    elif domain.imag_range() == (0, 0):
        sides, points = (domain, Points([0])), []
    else:
        raise InputError(
            f"Beside other operators, the domain of {operand.name}, which is neither Hermitian nor "
            f"unitary, must be Points or a pair of real domains for Re z and Im z, not "
            f"{domain!r:.200}. If f is a product, mq.product joins a NormalQET of each factor."
        )
    return Variables(Argument(ranges, sides, None, tuple(points)), halves, callees)


def cheapest_variables(operand: Operand, domain: Domain | None, k: int, check: bool) -> Variables:
    """The variables of operator ``k`` of several: the first of these that applies.

    1. One real variable, if it is proved Hermitian. If it is unitary too, it has only two values.
    2. Its powers, if it is a multiple of a unitary.
    3. Its real and imaginary parts.
    """
    unitary = unitary_form(operand, domain, check)
    if proves_hermitian(operand, measure=check):
        if unitary and domain is None:
            domain = Points([-unitary.radius, unitary.radius])
        return as_real(operand, domain, f"A{k}")
    return as_powers(unitary, domain, f"U{k}") if unitary else as_parts(operand, domain, f"M{k}")
