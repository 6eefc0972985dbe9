"""Check that operators are Hermitian, commute, are normal, and keep their promises.

Sums are checked symbolically, matrices numerically, and black boxes by simulation. A defect is
``None`` where it cannot be measured, and the property is then taken on trust.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from pl_mqet.encodings.checks.action import (
    MAX_CHECKED_QUBITS,
    block_action,
    can_act,
    can_simulate,
    explicit_and_centred,
    is_cheap,
    is_explicit,
    on_wires,
    operator_norm,
    random_column,
)
from pl_mqet.encodings.checks.commutator import relative_commutator
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.simulation import Simulator
from pl_mqet.encodings.structure import Eigenbasis
from pl_mqet.gates.circuit import Composite
from pl_mqet.support.cache import cached
from pl_mqet.support.errors import FOR_ANY_MATRIX, InputError
from pl_mqet.support.numbers import EPS

EXPLICIT_TOLERANCE = 1e-12
"""The defect, relative to the operators' spread, that passes as rounding."""

SIMULATED_TOLERANCE = 1e-10
SELF_INVERSE_TOLERANCE = 1e-9
SKIP_CHECK = "Pass check=False to skip this check."


def _by_content(*arguments: Any) -> tuple[Any, ...]:
    return tuple(getattr(argument, "fingerprint", argument) for argument in arguments)


class Checker:
    """Refuses operators that lack a property, and notes where it could not tell.

    Args:
        operands: The operators.
        measure: If false, nothing is measured, and whatever is not evident is noted.

    Attributes:
        noise: The error that each input of low precision proves to have.
    """

    def __init__(self, operands: Sequence[Operand], *, measure: bool = True) -> None:
        self._given, self._measure = operands, measure
        self._operands = [explicit_and_centred(o) for o in operands] if measure else operands
        self.noise = [0.0] * len(operands)

    def _allowance(self, index: int, *, as_double: bool = False) -> float:
        """How far, relative to its radius, an operand may be from one with the property."""
        given, operand = self._given[index], self._operands[index]
        precision = EPS if as_double else given.precision
        rounding = EXPLICIT_TOLERANCE if is_explicit(operand) or as_double else SIMULATED_TOLERANCE
        # What is checked by its true entries gets no allowance for the error of its encoding.
        error = given.noise if is_explicit(given) else given.epsilon
        return rounding + (error + 16 * precision * given.radius) / self._scale(index)

    def _scale(self, index: int) -> float:
        return self._operands[index].radius or self._given[index].radius

    def _passes(self, defect: float, *members: int) -> bool:
        """Judge a relative ``defect``, to which an error in any of ``members`` adds twice."""
        if defect > 2 * sum(self._allowance(member, as_double=True) for member in members):
            for member in members:
                given = self._given[member]
                if given.precision > EPS:
                    noise = max(
                        2 * given.precision * given.radius, defect * self._scale(member) / 2
                    )
                    self.noise[member] = max(self.noise[member], noise)
        return defect <= self._limit(*members)

    def _limit(self, *members: int) -> float:
        return 2 * sum(map(self._allowance, members))

    def _refusal(self, finding: str, *members: int) -> InputError:
        advice = [self._given[member].advice for member in members]
        return InputError(" ".join(filter(None, [finding, *advice, SKIP_CHECK])))

    def require_hermitian(self) -> list[int]:
        """Refuse an operator that is not Hermitian; return those that could not be checked."""
        unchecked = []
        for index, (given, operand) in enumerate(zip(self._given, self._operands, strict=True)):
            source = given.pauli_words or given.source
            parts = source.parts() if source else None
            if not self._measure:
                defect = None
            elif parts:
                defect = 2 * parts[1].norm / (self._scale(index) or 1.0)
            elif not operand.radius:
                defect = 2 * abs(operand.centre.imag) / (self._scale(index) or 1.0)
            else:
                defect = _skew(operand, self._limit(index))
            if defect is None:
                if not is_plainly_hermitian(given):
                    unchecked.append(index)
            elif defect and not self._passes(defect, index):
                raise self._refusal(
                    f"{operand.name} is not Hermitian: ‖A − A†‖ is about "
                    f"{defect * self._scale(index):.3g}. Use NormalQET for normal operators. "
                    f"{FOR_ANY_MATRIX}",
                    index,
                )
        return unchecked

    def require_commuting(self) -> list[tuple[int, int]]:
        """Refuse two operators that do not commute; return the pairs that could not be checked."""
        unchecked = []
        for (i, first), (j, second) in combinations(enumerate(self._operands), 2):
            if _plainly_commute(first, second):
                continue
            defect = _commutator(first, second, self._limit(i, j)) if self._measure else None
            if defect is None:
                unchecked.append((i, j))
            elif not self._passes(defect, i, j):
                raise self._refusal(
                    f"{first.name} and {second.name} do not commute: their commutator has norm at "
                    f"least {defect * first.radius * second.radius:.3g}. A function of both is "
                    "defined only if they commute.",
                    i,
                    j,
                )
        return unchecked

    def require_normal(self) -> list[int]:
        """Refuse an operator that is not normal; return those that could not be checked."""
        unchecked = []
        for index, operand in enumerate(self._operands):
            if _is_plainly_normal(operand):
                continue
            defect = abnormality(operand, self._limit(index, index)) if self._measure else None
            if defect is None:
                unchecked.append(index)
            elif not self._passes(defect, index, index):
                raise self._refusal(
                    f"{operand.name} is not normal: ‖MM† − M†M‖ is at least "
                    f"{defect * operand.radius * operand.radius:.3g}. {FOR_ANY_MATRIX}",
                    index,
                )
        return unchecked

    def require_self_inverse(self) -> list[int]:
        """Refuse a false ``self_inverse=True``; return the promises that could not be checked."""
        unchecked = []
        for index, operand in enumerate(self._given):
            if not (operand.given and operand.given.promised_self_inverse):
                continue
            defect = _distance_from_own_inverse(operand) if self._measure else None
            if defect is None:
                unchecked.append(index)
            elif defect > SELF_INVERSE_TOLERANCE:
                raise self._refusal(
                    f"{operand.name} was given self_inverse=True, but it is not self-inverse: "
                    f"‖(U² − I)|0, v>‖ is {defect:.3g} on a random state. Leave self_inverse out."
                )
        return unchecked


def proves_hermitian(operand: Operand, *, measure: bool) -> bool:
    """Whether it is evidently Hermitian, or is found to be so if it may be measured."""
    if operand.is_traced:
        return is_plainly_hermitian(operand)
    try:
        return not Checker([operand], measure=measure).require_hermitian()
    except InputError:
        return False


def has_properties(operands: Sequence[Operand], kind: str, *, measure: bool) -> bool:
    """Whether they are found to commute, and to be Hermitian or normal if ``kind`` says so."""
    checker = Checker(operands, measure=measure)
    try:
        unchecked: list[Any] = [*checker.require_commuting(), *checker.require_self_inverse()]
        if kind == "Hermitian":
            unchecked += checker.require_hermitian()
        if kind == "normal":
            unchecked += checker.require_normal()
    except InputError:
        return False
    return not unchecked


def is_plainly_hermitian(operand: Operand) -> bool:
    """Whether its form shows it to be Hermitian, as the block of a self-inverse circuit is."""
    if operand.given:
        return operand.given.self_inverse
    source = operand.pauli_words or operand.source
    parts = source.parts() if source else None
    if not parts:
        return operand.encoded.self_inverse
    return parts[0] is source or not parts[1].norm


def _is_plainly_normal(operand: Operand) -> bool:
    if not operand.radius or (operand.source and operand.source.is_normal):
        return True
    return bool(operand.given and not operand.given.num_ancillas)


def _plainly_commute(first: Operand, second: Operand) -> bool:
    """Whether one is a multiple of the identity, or they share no wire, or share an eigenbasis."""
    if not (first.radius and second.radius and set(first.positions) & set(second.positions)):
        return True
    bases = {operand.source and operand.source.eigenbasis for operand in (first, second)}
    if bases == {Eigenbasis.FOURIER}:
        # Unlike the computational basis, it depends on the wires and on their order.
        return first.positions == second.positions
    return bases == {Eigenbasis.COMPUTATIONAL}


@cached(2**24, key=_by_content)
def _skew(operand: Operand, limit: float) -> float | None:
    if not can_act(operand, operand.num_qubits):
        return None
    block = block_action(operand)
    # The block leaves out the centre, whose own imaginary part is a defect too.
    offset = scipy.sparse.identity(block.shape[0]) * (2j * operand.centre.imag / operand.radius)
    skew = block - block.H + aslinearoperator(offset)
    return operator_norm(skew, cheap=is_cheap(operand), above=limit)


@cached(2**27, key=_by_content)
def _commutator(first: Operand, second: Operand, limit: float) -> float | None:
    joint = sorted({*first.positions, *second.positions})
    wide = len(joint) > MAX_CHECKED_QUBITS
    if (one := _as_words(first, wide)) and (other := _as_words(second, wide)):
        width = joint[-1] + 1
        moved = one.moved(first.positions, width), other.moved(second.positions, width)
        return (
            relative_commutator(*moved) * (one.norm / first.radius) * (other.norm / second.radius)
        )
    if not (can_act(first, len(joint)) and can_act(second, len(joint))):
        return None
    a, b = (on_wires(block_action(o), o.positions, joint) for o in (first, second))
    return operator_norm(a @ b - b @ a, cheap=is_cheap(first) and is_cheap(second), above=limit)


def _as_words(operand: Operand, expand: bool) -> PauliSum | None:
    """Its Pauli words; with ``expand``, also those of a small operator in another form."""
    qubits = operand.num_qubits
    words = operand.pauli_words
    if words or not (expand and qubits <= 4 and can_act(operand, qubits)):
        return words
    return PauliSum.of_matrix(operand.radius * (block_action(operand) @ np.eye(2**qubits)))


@cached(2**24, key=_by_content)
def abnormality(operand: Operand, limit: float) -> float | None:
    """``‖MM† − M†M‖`` over the radius squared, if it can be measured; sharpest above ``limit``."""
    if words := operand.pauli_words:
        real, imaginary = words.parts()
        weight = (real.norm / operand.radius) * (imaginary.norm / operand.radius)
        return 2 * weight * relative_commutator(real, imaginary)
    if not can_act(operand, operand.num_qubits):
        return None
    block = block_action(operand)
    return operator_norm(block @ block.H - block.H @ block, cheap=is_cheap(operand), above=limit)


@cached(2**24, key=_by_content)
def _distance_from_own_inverse(operand: Operand) -> float | None:
    given = operand.encoded
    width = given.circuit.width
    twice = replace(given, circuit=Composite("U²", width, [given.circuit.on(*range(width))] * 2))
    if not can_simulate(twice):
        return None
    vector = random_column(given.num_system)
    image = Simulator(twice, keep_ancillas=True).block_times(vector)
    image[: len(vector)] -= vector
    return float(np.linalg.norm(image))
