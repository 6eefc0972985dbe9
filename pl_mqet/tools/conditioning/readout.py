"""Turn one measurement into ordinary ones, and their results into its post-selected value."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import scipy.sparse
from pennylane.measurements import (
    CountsMP,
    DensityMatrixMP,
    ExpectationMP,
    ProbabilityMP,
    SampleMP,
    VarianceMP,
)
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_mqet.encodings.padding import are_rows
from pl_mqet.gates.bridge.operations import operation
from pl_mqet.gates.circuit import Wire, group
from pl_mqet.gates.primitives import Dense
from pl_mqet.support.errors import InputError
from pl_mqet.support.limits import require_within
from pl_mqet.support.tracers import is_traced
from pl_mqet.tools.conditioning.eigenbases import (
    Rotation,
    factors_of,
    has_fixed_basis,
    in_eigenvector_order,
    outcome_values,
    rotations_for,
    sorted_bits,
)
from pl_mqet.tools.conditioning.hermitian_terms import PAULIS, Term, squared, terms_of
from pl_mqet.tools.conditioning.padded_rows import Register, kept_rows, padding_on

DENSE_WIRES = 8
"""An observable that is cut down to a padded matrix's rows is sparse on more wires than this."""
COMPILED_WORD_WIRES = 4
"""Up to this many it is a sum of Pauli words if compiled: a captured matrix has no gradient."""
MAX_ROTATED_WIRES = 10
"""Wires of such an observable, if shots must be taken in its eigenbasis."""
DENSITY_WIRES = 11
"""On more wires than this, ancillas included, a density matrix comes from its Pauli words."""
MAX_TOMOGRAPHY_WIRES = 6


class Request(NamedTuple):
    """An ordinary measurement to ask of the device, after ``rotations`` to its basis.

    Any other wire that it measures must stay in the computational basis.
    """

    measurement: Any
    rotations: Sequence[Rotation] = ()


class Reading(NamedTuple):
    """How to get one post-selected value: the measurements, and a function of their results."""

    requests: Sequence[Request]
    value: Callable[..., Any]


def _combined(readings: Sequence[Reading], combine: Callable[..., Any]) -> Reading:
    def value(*results: Any) -> Any:
        left = iter(results)
        return combine(*(r.value(*itertools.islice(left, len(r.requests))) for r in readings))

    return Reading([request for reading in readings for request in reading.requests], value)


@dataclass
class Condition:
    """What is post-selected: that the wires ``flags`` are zero, and that no row is padding.

    It rewrites each of the user's measurements as ordinary ones, from whose results the value in
    the post-selected state follows.
    """

    flags: Wires
    registers: Sequence[Register]
    projector: Callable[[Wire], Operator]
    shots: bool
    compiled: bool

    def read(self, measurement: Any) -> Reading:
        """How to get ``measurement`` in the state that meets this condition."""
        observable = measurement.obs
        if measurement.mv is None:
            if isinstance(measurement, ExpectationMP | VarianceMP) and observable is not None:
                terms = terms_of(observable)
                for factor in (factor for term in terms for factor in term.factors):
                    self._require_system_wires(measurement, factor.wires)
                if isinstance(measurement, ExpectationMP):
                    return self._mean(terms)
                moments = [self._mean(terms), self._mean(squared(terms))]
                return _combined(moments, lambda first, second: second - first**2)
            if isinstance(measurement, ProbabilityMP | SampleMP | CountsMP | DensityMatrixMP):
                self._require_system_wires(measurement, measurement.wires)
                if isinstance(measurement, DensityMatrixMP):
                    return self._density_matrix(measurement.wires)
                rotations, registers = self._eigenbasis(measurement)
                if isinstance(measurement, ProbabilityMP):
                    wires, factors = measurement.wires, factors_of(observable)
                    return _combined(
                        [self._probabilities(wires, rotations, registers)],
                        lambda chances: in_eigenvector_order(chances, wires, factors),
                    )
                return self._samples(measurement, rotations, registers)
        raise InputError(
            "postselect takes qml.expval, var, probs, sample, counts and density_matrix, of wires "
            f"or of an observable, not {measurement}. For the state vector, use run()."
        )

    def _require_system_wires(self, measurement: Any, wires: Wires) -> None:
        if not wires or set(wires) & set(self.flags):
            raise InputError(f"{measurement} must name its wires, and none that are post-selected.")

    @property
    def _occupied(self) -> list[Register]:
        """The registers whose padded rows may hold weight, even without noise."""
        return [register for register in self.registers if not register.clean]

    def _unturned(self, rotations: Sequence[Rotation]) -> tuple[list[Register], list[Register]]:
        """Sort the registers by whether their padded rows can be dropped after ``rotations``.

        The first list holds those that no rotation touches. The second holds the others, as far as
        their padded rows may have weight.
        """
        turned = {wire for rotation in rotations for wire in rotation.wires}
        kept = [register for register in self.registers if not turned & set(register.wires)]
        return kept, [register for register in self._occupied if register not in kept]

    def _eigenbasis(self, measurement: Any) -> tuple[list[Rotation], list[Register]]:
        """The rotations to a measurement's basis, and the registers whose padding to drop there."""
        rotations = rotations_for(factors_of(measurement.obs))
        registers, lost = self._unturned(rotations)
        if lost:
            raise InputError(
                f"{measurement} mixes the padded rows on the wires {list(lost[0].wires)} with the "
                "others, so they cannot be dropped from its outcomes. Measure qml.expval or "
                "qml.var, or prepare a state with no weight on them by qml.StatePrep."
            )
        return rotations, registers

    def _probabilities(
        self, wires: Wires, rotations: Sequence[Rotation], registers: Sequence[Register]
    ) -> Reading:
        """The post-selected probabilities of ``wires``.

        They are divided by their own sum, so the chance of success comes from the same shots.
        """
        if not self.shots:
            registers = [register for register in registers if not register.clean]
        read = _with_registers(wires, registers)
        kept = kept_rows(read, registers)

        def value(joint: Any) -> Any:
            chances = joint[..., : len(kept)]
            if registers:
                chances = chances * _like(kept, chances)
                shape = (*qml.math.shape(chances)[:-1], 2 ** len(wires), -1)
                chances = qml.math.sum(qml.math.reshape(chances, shape), axis=-1)
            return chances / qml.math.expand_dims(qml.math.sum(chances, axis=-1), -1)

        return Reading([Request(qml.probs(wires=self.flags + read), rotations)], value)

    def _samples(
        self, measurement: Any, rotations: Sequence[Rotation], registers: Sequence[Register]
    ) -> Reading:
        """The samples or the counts of those shots that succeeded."""
        untraceable = (
            f"The size of a post-selected {measurement} depends on the shots, so it cannot be "
            "compiled or traced. Measure qml.probs."
        )
        if self.compiled:
            raise InputError(untraceable)
        if not self.shots:
            raise InputError(f"{measurement} needs shots. Give them with qml.set_shots.")
        read = self.flags + _with_registers(measurement.wires, registers)

        def value(samples: Any) -> Any:
            if is_traced(samples):
                raise InputError(untraceable)
            bits = np.asarray(qml.math.to_numpy(samples)).astype(int)
            if bits.ndim == 3:
                return [value(member) for member in bits]  # each of a batch keeps its own number
            bits = bits.reshape(-1, len(read))
            good = ~bits[:, : len(self.flags)].any(axis=1)
            good &= are_rows(bits, padding_on(read, registers))
            bits = sorted_bits(bits, read, factors_of(measurement.obs))
            if isinstance(measurement, CountsMP) and not good.any():
                # PennyLane cannot count no samples, so any one is counted and then set to zero.
                outcomes = measurement.process_samples(bits[:1], read)
                return dict.fromkeys(outcomes, 0) if measurement.all_outcomes else {}
            return measurement.process_samples(bits[good], read)

        def from_counts(counts: Any) -> Any:
            if not isinstance(counts, dict):
                return [from_counts(member) for member in counts]
            outcomes = [[int(bit) for bit in key] for key in counts]
            return value(np.repeat(outcomes, [int(n) for n in counts.values()], axis=0))

        if isinstance(measurement, CountsMP):
            # Braket counts the outcomes of wires, but does not list them.
            return Reading([Request(qml.counts(wires=read), rotations)], from_counts)
        return Reading([Request(qml.sample(wires=read), rotations)], value)

    def _density_matrix(self, wires: Wires) -> Reading:
        """The post-selected density matrix: the corner of a larger one, over its trace."""
        read = _with_registers(wires, self._occupied)
        if self.shots or self.compiled or len(self.flags + read) > DENSITY_WIRES:
            return self._tomography(wires)
        kept = kept_rows(read, self._occupied)

        def value(joint: Any) -> Any:
            corner = joint[..., : len(kept), : len(kept)]
            corner = corner * _like(np.outer(kept, kept), corner)
            shape = (*qml.math.shape(corner)[:-2], *(2 ** len(wires), len(kept) >> len(wires)) * 2)
            blocks = qml.math.reshape(corner, shape)
            reduced: Any = sum(blocks[..., :, row, :, row] for row in range(shape[-1]))
            trace = sum(reduced[..., row, row] for row in range(shape[-2]))
            return reduced / _as_matrices(trace)

        return Reading([Request(qml.density_matrix(self.flags + read))], value)

    def _tomography(self, wires: Wires) -> Reading:
        """A density matrix from the means of all Pauli words, where it cannot be read directly."""
        what, remedy = "The number of wires of this density matrix", "Ask for fewer, or use run()."
        require_within(len(wires), MAX_TOMOGRAPHY_WIRES, what, remedy)
        letters = [[kind(wire) for kind in (qml.Identity, *PAULIS)] for wire in wires]
        words = list(itertools.product(*letters))

        def matrix(*means: Any) -> Any:
            total = 0
            for mean, word in zip(means, words, strict=True):
                part = functools.reduce(np.kron, [letter.matrix() for letter in word]) + 0j
                scale = _as_matrices(mean + 0j)
                total = total + scale * _like(part, scale)
            return total / 2 ** len(wires)

        return _combined([self._mean(terms_of(qml.prod(*word))) for word in words], matrix)

    def _mean(self, terms: Sequence[Term]) -> Reading:
        """The post-selected expectation value of a sum of terms, ``<Π O> / <Π>``."""
        # Lightning would put an identity on the device's first wire, which may be an ancilla.
        constant = sum((term.weight for term in terms if not term.factors), 0.0)
        terms = [term for term in terms if term.factors]
        factors = [factor for term in terms for factor in term.factors]
        if self.shots and not self.compiled and all(map(has_fixed_basis, factors)):
            if not terms:
                # The one outcome of no wires has the chance 1, or NaN if no shot succeeds.
                certain = self._probabilities(Wires([]), [], self._occupied)
                return _combined([certain], lambda chances: constant * chances[..., 0])
            weights = [term.weight for term in terms]
            return _combined(
                [self._sampled_mean(term.factors) for term in terms],
                lambda *means: sum((w * m for w, m in zip(weights, means, strict=True)), constant),
            )
        return _combined(
            [self._joint(terms), self._success],
            lambda joint, success: (joint + constant * success) / success,
        )

    def _sampled_mean(self, factors: Sequence[Operator]) -> Reading:
        """The post-selected mean of a tensor product, with shots.

        It comes from the probabilities in the eigenbasis, which any device and any router can give.
        """
        rotations = rotations_for(factors)
        _, lost = self._unturned(rotations)
        spectra = [(factor.wires, outcome_values(factor)) for factor in factors]
        if lost:
            inside, outside, wires = _split(factors, self._occupied)
            what = "The number of wires of an observable on a padded matrix, with shots,"
            remedy = "Prepare a state with no weight on the padded rows, by qml.StatePrep."
            require_within(len(wires), MAX_ROTATED_WIRES, what, remedy)
            # This basis leaves each padded row as it is, so that it can still be dropped.
            rows = np.flatnonzero(kept_rows(wires, self._occupied))
            values, basis = np.zeros(2 ** len(wires)), np.eye(2 ** len(wires), dtype=complex)
            block = _sparse_matrix(inside, wires)[rows][:, rows].toarray()
            values[rows], basis[np.ix_(rows, rows)] = np.linalg.eigh(block)
            gate = operation(group("Eigenbasis", [Dense(basis.conj().T).on(*wires)]))
            rotations = [Rotation(hash(gate), wires, [gate]), *rotations_for(outside)]
            spectra = [
                (wires, values),
                *((factor.wires, outcome_values(factor)) for factor in outside),
            ]
        measured = Wires.all_wires([wires for wires, _ in spectra])
        outcomes = functools.reduce(np.kron, [np.real(np.asarray(levels)) for _, levels in spectra])
        return _combined(
            [self._probabilities(measured, rotations, self._occupied)],
            lambda chances: qml.math.sum(chances * _like(outcomes, chances), axis=-1),
        )

    @functools.cached_property
    def _zero(self) -> list[Operator]:
        return [self.projector(wire) for wire in self.flags]

    @functools.cached_property
    def _success(self) -> Reading:
        return self._joint([Term(1.0)])

    def _joint(self, terms: Sequence[Term]) -> Reading:
        """The expectation value of the terms between two projectors on this condition."""
        products, weights, observables = [], [], []
        for weight, factors in terms:
            inside, outside, wires = _split(factors, self._occupied)
            is_sparse = any(isinstance(factor, qml.SparseHamiltonian) for factor in factors)
            if is_sparse or (self._occupied and len(wires) > DENSE_WIRES):
                wires = Wires.all_wires([wires, *(factor.wires for factor in outside)])
                corner = scipy.sparse.csr_matrix(([1.0], ([0], [0])), (2 ** len(self.flags),) * 2)
                matrix = scipy.sparse.kron(corner, self._cut_down(factors, wires), format="csr")
                observables.append(qml.SparseHamiltonian(matrix, self.flags + wires))
                weights.append(weight)
                continue
            if self._occupied and self.compiled and len(wires) <= COMPILED_WORD_WIRES:
                matrix = self._cut_down(inside, wires).toarray()
                for scale, word in terms_of(qml.pauli_decompose(matrix, wire_order=wires)):
                    product = qml.prod(*self._zero, *outside, *word)
                    products.append(qml.s_prod(weight * scale, product))
                continue
            if self._occupied:
                outside.append(qml.Hermitian(self._cut_down(inside, wires).toarray(), wires))
            product = qml.prod(*self._zero, *outside)
            # A router takes a product only with a weight, which Catalyst cannot differentiate here.
            is_bare = self.compiled and not factors
            products.append(product if is_bare else qml.s_prod(weight, product))
        if products:
            observables.append(products[0] if len(products) == 1 else qml.sum(*products))
            weights.append(1.0)
        return Reading(
            [Request(qml.expval(observable)) for observable in observables],
            lambda *means: sum((w * m for w, m in zip(weights, means, strict=True)), 0.0),
        )

    def _cut_down(self, factors: Sequence[Operator], wires: Wires) -> Any:
        kept = scipy.sparse.diags(kept_rows(wires, self._occupied), format="csr")
        return kept @ _sparse_matrix(factors, wires) @ kept


def _with_registers(wires: Wires, registers: Sequence[Register]) -> Wires:
    return Wires.all_wires([wires, *(Wires(register.wires) for register in registers)])


def _split(
    factors: Sequence[Operator], registers: Sequence[Register]
) -> tuple[list[Operator], list[Operator], Wires]:
    """Part a product into the factors on padded registers, and the others.

    The first must be cut down to the registers' rows, so their wires are returned too.
    """
    padded = _with_registers(Wires([]), registers)
    inside = [factor for factor in factors if set(factor.wires) & set(padded)]
    outside = [factor for factor in factors if not set(factor.wires) & set(padded)]
    return inside, outside, Wires.all_wires([padded, *(factor.wires for factor in inside)])


def _sparse_matrix(factors: Sequence[Operator], wires: Wires) -> Any:
    product = scipy.sparse.identity(2 ** len(wires), dtype=complex, format="csr")
    for factor in factors:
        matrix = factor.data[0] if isinstance(factor, qml.SparseHamiltonian) else factor.matrix()
        product = product @ qml.math.expand_matrix(
            scipy.sparse.csr_matrix(matrix), factor.wires, wires
        )
    return product


def _like(constant: np.ndarray, result: Any) -> Any:
    """A constant in the array library and the precision of a result, and not trainable."""
    if qml.math.get_interface(result) != "torch":
        return constant
    return qml.math.cast_like(qml.math.convert_like(constant, result), result)


def _as_matrices(numbers: Any) -> Any:
    return qml.math.reshape(numbers, (*qml.math.shape(numbers), 1, 1))
