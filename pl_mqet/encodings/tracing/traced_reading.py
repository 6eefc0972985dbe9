"""Read sums, arrays and circuits that hold traced values."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pennylane as qml
import scipy.sparse
from pennylane.operation import Operator
from pennylane.ops import LinearCombination, Prod, SProd, Sum

from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.tracing.ladder import read_bound
from pl_mqet.encodings.tracing.traced_array import TracedArray
from pl_mqet.encodings.tracing.traced_sum import Term, TracedSum, real_if_possible
from pl_mqet.gates.bridge.reader import read_constant_steps, read_steps
from pl_mqet.gates.circuit import Circuit, Step
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import Gate, Phase
from pl_mqet.gates.traced import leaf, replace_leaves
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import finite_array
from pl_mqet.support.tracers import as_double, is_complex, is_traced, library, like, stack

Factors = tuple[Any, ...]
"""The variables whose product multiplies a term."""


def read_circuit(ops: Iterable[Operator], name: str) -> list[Step]:
    """The steps of ``ops``, with a traced leaf for each angle that is traced or is a batch."""

    def marked(node: Circuit) -> Circuit:
        if isinstance(node, Opaque) and is_variable(node.op):
            raise InputError(
                f"{name} holds a trainable (traced) {node.op.name} with no "
                "decomposition. Give it one."
            )
        if type(node) in (Gate, Phase) and node.angle and type(node.angle[0]) is not float:  # type: ignore[attr-defined]
            return leaf(node.label, as_double(node.angle[0]))  # type: ignore[attr-defined]
        return node

    steps = []
    for op in ops:
        if not is_variable(op):
            steps += read_constant_steps([op], name)
        else:
            for step in read_steps(op):
                steps.append(
                    step._replace(circuit=replace_leaves(step.circuit, marked, everywhere=True))
                )
    return steps


def is_variable(op: Operator) -> bool:
    """Whether it holds a traced value or a batch."""
    if is_traced(op.data) or op.batch_size is not None:
        return True
    # A qml.Hamiltonian does not report a batch of coefficients as one.
    return isinstance(op, LinearCombination) and any(getattr(c, "ndim", 0) for c in op.coeffs)


def read_traced_array(value: Any, name: str, bound: Any, ndim: int) -> TracedArray:
    """A diagonal or a matrix that is traced, or that has a ``bound``."""
    values = as_double(value) if is_traced(value) else finite_array(value, name)
    if values.dtype == object:
        raise InputError(
            f"{name} is a trainable (traced) number times an operator, which autograd takes for an "
            "array. Put the operator first, as in qml.Z(0) * t, or write "
            "qml.Hamiltonian([t], [op])."
        )
    if values.ndim != ndim or not min(values.shape):
        kind = "a matrix" if ndim == 2 else "a non-empty vector"
        raise InputError(f"{name} has shape {tuple(values.shape)}, but must be {kind}.")
    return TracedArray(values, read_bound(bound), name)


def read_traced_sum(
    op: Operator, name: str, bound: Any, read_term: Callable[[Operator], Source | Operand]
) -> Source:
    """A sum whose coefficients are traced or are batches; with a ``bound``, all of them vary."""
    groups: dict[tuple[int, ...], tuple[Factors, dict[int, complex]]] = {(): ((), {})}
    terms: list[Term] = []
    places: dict[Any, int] = {}
    for factors, multiple, part in _terms(op, name, bound is not None):
        # Terms that hold the very same variable stay tied, and may keep a symmetry together.
        _, row = groups.setdefault(tuple(map(id, factors)), (factors, {}))
        positions = tuple(op.wires.indices(part.wires))
        operator = read_term(part)
        weighted: list[tuple[Term, complex]]
        # Only a term that is itself a Pauli sum is split. One with another encoding stays whole.
        if operator.pauli_words is operator:
            words = cast(PauliSum, operator).moved(positions, len(op.wires))
            weighted = list(words.terms.items())
        else:
            entry = operator if isinstance(operator, Operand) else Operand(operator)
            weighted = [(replace(entry, positions=positions), 1.0)]
        for term, weight in weighted:
            place = places.setdefault(id(term) if isinstance(term, Operand) else term, len(terms))
            if place == len(terms):
                terms.append(term)
            row[place] = row.get(place, 0) + multiple * weight
    (_, fixed), *varying = groups.values()
    constants = np.zeros(len(terms), complex)
    constants[list(fixed)] = list(fixed.values())
    slopes = scipy.sparse.dok_array((len(varying), len(terms)), dtype=complex)
    for number, (_, row) in enumerate(varying):
        for place, slope in row.items():
            slopes[number, place] = slope
    variables = _variables([factors for factors, _ in varying], name)
    return _sum_of(variables, slopes.tocsc(), constants, terms, len(op.wires), bound, name)


def _variables(products: Sequence[Factors], name: str) -> Any:
    """The value of each product, along a last axis. A first axis is a batch."""
    if not products:
        return np.zeros(0)
    factors = [factor for product in products for factor in product]
    shapes = {tuple(qml.math.shape(factor)) for factor in factors} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 or 0 in shape for shape in shapes):
        raise InputError(
            f"The coefficients of {name} have the shapes {sorted(shapes)}. Give one number for "
            "each term, or batches of one length."
        )
    lead = next(filter(is_traced, factors), None)

    def read(factor: Any) -> Any:
        if is_traced(factor):
            return as_double(factor)
        return like(finite_array(factor, f"A coefficient of {name}"), lead)

    values = [functools.reduce(operator.mul, map(read, product)) for product in products]
    if shapes:
        ones = like(np.ones(shapes.pop()), lead)
        values = [value * ones for value in values]
    return stack(values, -1)


def _terms(op: Operator, name: str, all_vary: bool) -> Iterator[tuple[Factors, complex, Operator]]:
    """The operator multiplied out, as far as its variables reach."""
    if not (all_vary or is_variable(op)):
        yield (), 1.0, op
    elif isinstance(op, LinearCombination | SProd):
        pairs = (
            [(op.scalar, op.base)] if isinstance(op, SProd) else zip(op.coeffs, op.ops, strict=True)
        )
        for scalar, base in pairs:
            for factors, multiple, part in _terms(base, name, all_vary):
                if is_traced(scalar) or qml.math.ndim(scalar):
                    yield (scalar, *factors), multiple, part
                else:
                    yield (
                        factors,
                        multiple * finite_array(scalar, f"A coefficient of {name}").item(),
                        part,
                    )
    elif isinstance(op, Sum):
        for operand in op.operands:
            yield from _terms(operand, name, all_vary)
    elif isinstance(op, Prod):
        for choice in itertools.product(
            *(_terms(factor, name, all_vary) for factor in op.operands)
        ):
            factors, multiples, parts = zip(*choice, strict=True)
            yield sum(factors, ()), math.prod(multiples), Prod(*parts)
    else:
        yield (), 1.0, op


def traced_combination(weights: Any, entries: Sequence[Operand], width: int, bound: Any) -> Source:
    """``Σ weights[k] · entries[k]``."""
    terms = [replace(entry, source=None, given=entry.encoded) for entry in entries]
    slopes, constants = scipy.sparse.eye_array(len(terms), format="csc"), np.zeros(len(terms))
    return _sum_of(weights, slopes, constants, terms, width, bound, "coefficients")


def with_constant_alpha(entry: Operand, bound: Any) -> Encoded:
    """The same operator with ``bound`` as its alpha, which must be above its own."""
    encoded = entry.encoded
    unit = replace(entry, source=None, given=replace(encoded, alpha=1.0, epsilon=0.0))
    weight = as_double(encoded.alpha)[None]
    slopes = scipy.sparse.eye_array(1, format="csc")
    total = _sum_of(
        weight, slopes, np.zeros(1), [unit], entry.num_qubits, bound, "its alpha"
    ).encode()
    if not is_traced(encoded.epsilon):
        return replace(total, epsilon=encoded.epsilon, assumptions=encoded.assumptions, source=None)
    hidden = f"epsilon leaves out that of {entry.name}, which is traced."
    return replace(total, assumptions=(*encoded.assumptions, hidden), source=None)


def _sum_of(
    variables: Any,
    slopes: scipy.sparse.csc_array,
    constants: np.ndarray,
    terms: Sequence[Term],
    width: int,
    bound: Any,
    name: str,
) -> TracedSum:
    if is_complex(variables):
        xp = library(variables)
        variables = xp.concatenate([xp.real(variables), xp.imag(variables)], -1)
        slopes = scipy.sparse.csc_array(scipy.sparse.vstack([slopes, 1j * slopes]))
    slopes, constants = real_if_possible(slopes, constants)
    return TracedSum(
        variables, slopes, constants, terms, width, read_bound(bound, len(terms)), name
    )
