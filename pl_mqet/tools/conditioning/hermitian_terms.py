"""Multiply an observable out, into real multiples of tensor products of plain observables."""

import itertools
import math
from collections.abc import Sequence
from numbers import Number
from typing import Any, NamedTuple

import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import Prod, SProd, Sum

from pl_mqet.gates.bridge.op_math import is_pennylanes, pauli_sentence
from pl_mqet.gates.bridge.reader import MATRIX_OBSERVABLES, read_operator_matrix

PAULIS = (qml.X, qml.Y, qml.Z)
_PLAIN = (*PAULIS, qml.Hadamard, *MATRIX_OBSERVABLES)


class Term(NamedTuple):
    """One term of an observable: a ``weight``, which may be trainable, times ``factors``.

    No factor is the identity, so a constant term has none.
    """

    weight: Any
    factors: tuple[Operator, ...] = ()


def terms_of(observable: Operator) -> list[Term]:
    """The Hermitian part of an observable, with real weights and factors on separate wires."""
    return _hermitian_part(_multiplied_out(observable))


def squared(terms: Sequence[Term]) -> list[Term]:
    """The terms of the square of a sum."""
    return _hermitian_part([_product(pair) for pair in itertools.product(terms, repeat=2)])


def _product(terms: Sequence[Term]) -> Term:
    factors = tuple(factor for term in terms for factor in term.factors)
    return Term(math.prod(term.weight for term in terms), factors)


def _multiplied_out(observable: Operator) -> list[Term]:
    """The terms of an observable, with its products of sums expanded.

    Weights stay complex here, since a factor further out may make them real.
    """
    if isinstance(observable, qml.Identity):
        return [Term(1.0)]
    if isinstance(observable, SProd):
        inner = _multiplied_out(observable.base)
        return [Term(observable.scalar * weight, factors) for weight, factors in inner]
    if isinstance(observable, Sum):
        return [term for operand in observable.operands for term in _multiplied_out(operand)]
    if not isinstance(observable, Prod):
        return [Term(1.0, (observable,))]
    if observable.has_overlapping_wires and (words := _pauli_words(observable)) is not None:
        return words
    choices = itertools.product(*map(_multiplied_out, observable.operands))
    return [_product(choice) for choice in choices]


def _pauli_words(op: Operator) -> list[Term] | None:
    sentence = pauli_sentence(op, lambda weight: weight)
    if sentence is None:
        return None
    return [
        Term(weight, tuple(getattr(qml, letter)(wire) for wire, letter in word.items()))
        for word, weight in sentence.items()
    ]


def _hermitian_part(terms: Sequence[Term]) -> list[Term]:
    """The terms of ``(O + O†)/2``, which is what a device can measure of their sum ``O``.

    Equal Pauli words are merged, and terms that are plainly zero are dropped.
    """
    merged: dict[Any, Term] = {}
    for weight, factors in terms:
        for scale, plain in _in_plain_factors(factors):
            is_word = all(type(factor) in PAULIS for factor in plain)
            key = frozenset((f.name, f.wires) for f in plain) if is_word else len(merged)
            total = qml.math.real(weight * scale)
            merged[key] = Term(merged[key].weight + total if key in merged else total, plain)
    return [term for term in merged.values() if not isinstance(term.weight, Number) or term.weight]


def _in_plain_factors(factors: tuple[Operator, ...]) -> list[Term]:
    """A product as a complex combination of Hermitian tensor products."""
    wires = [wire for factor in factors for wire in factor.wires]
    if len(set(wires)) == len(wires) and all(map(_is_plain, factors)):
        return [Term(1.0, factors)]
    product = factors[0] if len(factors) == 1 else Prod(*factors)
    if (words := _pauli_words(product)) is not None:
        return words
    if all(isinstance(factor, qml.SparseHamiltonian) for factor in factors):
        kind: Any = qml.SparseHamiltonian
        matrix, *rest = (factor.sparse_matrix(product.wires) for factor in factors)
        for other in rest:
            matrix = matrix @ other
    else:
        kind, matrix = qml.Hermitian, read_operator_matrix(product, "The observable")
    parts = {1: (matrix + matrix.conj().T) / 2, 1j: (matrix - matrix.conj().T) / 2j}
    return [
        Term(scale, (kind(part, product.wires),))
        for scale, part in parts.items()
        if abs(part).max()
    ]


def _is_plain(factor: Operator) -> bool:
    """Whether a device can measure a factor as it is. A user's own observable is left to it."""
    is_observable = not is_pennylanes(factor) and not isinstance(factor, qml.operation.Operation)
    return isinstance(factor, _PLAIN) or is_observable
