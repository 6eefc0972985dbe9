"""Read PennyLane observables and sums of unitaries as explicit operators."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operation, Operator
from pennylane.ops import Adjoint, Exp, LinearCombination, Pow, Prod, SProd, Sum

from pl_mqet.encodings.combination import ordered_product
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.mixed_sum import MixedSum
from pl_mqet.encodings.operators.paulis import PauliSum, Word
from pl_mqet.encodings.reading.arrays import (
    data_precision,
    read_matrix,
    require_dense_size,
    require_diagonal_size,
    require_dilatable,
)
from pl_mqet.encodings.tracing.traced_reading import (
    is_variable,
    read_circuit,
    read_traced_array,
    read_traced_sum,
)
from pl_mqet.gates.bridge.op_math import operands_of, pauli_sentence
from pl_mqet.gates.bridge.protocol import StepOperation
from pl_mqet.gates.bridge.reader import (
    MATRIX_OBSERVABLES,
    NotUnitaryError,
    read_operator_matrix,
    snapshot_of,
)
from pl_mqet.gates.circuit import Wire, group, wires_of
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.unitary import unitary_of
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import EPS, complex_array
from pl_mqet.support.tracers import is_traced

_COMPARED_WIRES = 6
"""A unitary on up to this many wires is multiplied out, to learn whether it is self-inverse."""


def read_observable(op: Operator, name: str, bound: Any = None) -> tuple[Source, float]:
    """The operator on ``op.wires``, in that order, and the size of its terms that cancelled."""
    with qml.QueuingManager.stop_recording():
        varies = bound is not None or is_variable(op)
        if varies and isinstance(op, qml.Hermitian):
            require_dilatable(op.data[0], name)
            return replace(
                read_traced_array(op.data[0], name, bound, ndim=2), symmetrised=True
            ), 0.0
        if isinstance(op, MATRIX_OBSERVABLES) and bound is None:
            return _read_by_matrix(op, name), 0.0
        if varies:
            return read_traced_sum(op, name, bound, partial(_read_term, name=name)), 0.0
        return _SumReader(op, name).read()


def _read_term(op: Operator, name: str) -> Source | Operand:
    """Read one term of a traced sum, once its traced coefficients have been taken off."""
    if is_variable(op) and not isinstance(op, MATRIX_OBSERVABLES):
        return Operand(given=_SumReader(op, name)._encode(op))
    return read_observable(op, name)[0]


def _read_by_matrix(op: Operator, name: str) -> Source:
    if isinstance(op, qml.SparseHamiltonian):
        return read_matrix(op.data[0], name)
    if isinstance(op, qml.Projector) and len(op.data[0]) == len(op.wires):
        require_diagonal_size(2 ** len(op.wires), name)
        return read_matrix(op.sparse_matrix(), name)
    require_dense_size(2 ** len(op.wires), name)
    if isinstance(op, qml.Hermitian):
        return read_matrix(op.data[0], name)
    source = read_matrix(read_operator_matrix(op, name), name)
    source.precision = data_precision([op])
    return source


class _SumReader:
    """Flattens nested sums into Pauli words and other terms."""

    def __init__(self, op: Operator, name: str) -> None:
        self.op, self.name = op, name
        self.position = {wire: index for index, wire in enumerate(op.wires)}
        self.precision = EPS

    def read(self) -> tuple[Source, float]:
        words: list[tuple[Word, complex]] = []
        others, originals = [], []
        other_words: list[tuple[Word, complex]] | None = []
        for weight, term in self._terms(1.0, self.op):
            sentence = pauli_sentence(term, self._number)
            # A gate such as SWAP is one unitary term, although it is a sum of several words.
            if sentence is not None and (len(sentence) <= 1 or not _is_gates(term)):
                words += self._words(weight, sentence)
            elif weight:
                others.append((weight, entry := self._input(term)))
                unitary = not entry.encoded.num_ancillas and entry.radius == 1
                originals.append(Opaque(snapshot_of(term)) if unitary else None)
                if sentence is None:
                    other_words = None
                elif other_words is not None:
                    other_words += self._words(weight, sentence)
        paulis = PauliSum(words, len(self.position), self.precision)
        cancelled = sum(abs(weight) for _, weight in words) - paulis.norm
        if not others:
            return paulis, cancelled
        symbolic = None if other_words is None else paulis._with(words + other_words)
        return MixedSum(paulis, others, symbolic, originals), cancelled

    def _number(self, value: Any) -> complex:
        if type(value) in (float, complex, np.float64) and np.isfinite(value):
            return complex(value)
        number, precision = complex_array(value, f"A coefficient of {self.name}")
        if number.ndim:
            raise InputError(f"A coefficient of {self.name} has shape {number.shape}. Give one.")
        self.precision = max(self.precision, precision)
        return complex(number)

    def _terms(self, weight: complex, op: Operator) -> Iterator[tuple[complex, Operator]]:
        if isinstance(op, LinearCombination):
            for coefficient, term in zip(op.coeffs, op.ops, strict=True):
                yield from self._terms(weight * self._number(coefficient), term)
        elif isinstance(op, Sum):
            for term in op.operands:
                yield from self._terms(weight, term)
        elif isinstance(op, SProd):
            yield from self._terms(weight * self._number(op.scalar), op.base)
        else:
            yield weight, op

    def _words(self, weight: complex, sentence: Any) -> list[tuple[Word, complex]]:
        return [
            (
                tuple(sorted((self.position[wire], letter) for wire, letter in word.items())),
                weight * self._number(coefficient),
            )
            for word, coefficient in sentence.items()
        ]

    def _input(self, op: Operator) -> Operand:
        return Operand(given=self._encode(op), positions=tuple(self.position[w] for w in op.wires))

    def _encode(self, op: Operator) -> Encoded:
        if isinstance(op, StepOperation | qml.BlockEncode | qml.PrepSelPrep):
            raise InputError(
                f"{self.name} holds the block-encoding {op.name} inside operator arithmetic, where "
                "it means its whole unitary. Use product, linear_combination or .adjoint()."
            )
        if isinstance(op, Adjoint):
            return self._encode(op.base).adjoint()
        if isinstance(op, Prod):
            return self._encode_product(op, op.operands)
        if isinstance(op, Pow) and isinstance(op.z, int) and op.z > 0 and not _is_gates(op):
            return self._encode_product(op, [op.base] * op.z)
        if isinstance(op, Sum | SProd) or (isinstance(op, qml.Hermitian) and is_traced(op.data)):
            return read_observable(op, self.name)[0].encode()
        if not isinstance(op, MATRIX_OBSERVABLES):
            try:
                return _encode_unitary(op, self.name)
            except NotUnitaryError:
                if isinstance(op, Operation) and not operands_of(op):
                    raise
        return _read_by_matrix(op, self.name).encode()

    def _encode_product(self, op: Operator, factors: Sequence[Operator]) -> Encoded:
        entries = [
            Operand(given=self._encode(factor), positions=tuple(op.wires.indices(factor.wires)))
            for factor in factors
        ]
        return ordered_product(Layout(len(op.wires)), entries, "Product")


def _is_gates(op: Operator) -> bool:
    if isinstance(op, Prod):
        return all(_is_gates(factor) for factor in op.operands)
    if isinstance(op, Adjoint | Pow):
        return _is_gates(op.base)
    plain = not isinstance(op, StepOperation | qml.BlockEncode | qml.PrepSelPrep | Exp)
    return plain and isinstance(op, Operation) and all(map(_is_gates, operands_of(op)))


def _encode_unitary(op: Operator, name: str) -> Encoded:
    steps = read_circuit([op], name)
    work_wires: list[Wire] = [wire for wire in wires_of(steps) if wire not in op.wires]
    circuit: Any = group(op.name, steps, [*work_wires, *op.wires]).circuit
    hermitian = False
    if circuit.width <= _COMPARED_WIRES and circuit.work <= 256:
        matrix = unitary_of(circuit.steps, range(circuit.width))
        hermitian = bool(np.abs(matrix - matrix.conj().T).max() <= 4 * EPS)
    return Encoded(circuit, len(op.wires), self_inverse=hermitian, precision=data_precision([op]))
