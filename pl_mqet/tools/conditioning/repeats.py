"""Judge encodings that follow one another on the same ancillas.

What the first one leaks out of the zero ancillas, the next can bring back. So the block of the two
is not the product of their blocks, unless they leak next to nothing. A walk relies on that return.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.encodings.checks.action import can_simulate, operator_norm, random_column
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.padding import unpadded_columns
from pl_mqet.encodings.simulation import Simulator
from pl_mqet.gates.circuit import Composite
from pl_mqet.polynomials.polynomial import is_power_series
from pl_mqet.support.cache import cached
from pl_mqet.support.errors import InputError, warn

MAX_LEAK = 0.05
"""A block is nearly unitary if its ancillas fail with at most this probability, on any state."""
QUIET_ERROR = 0.01
"""Leaks that can move the amplitudes by more than this give a warning."""

_ROUNDING = 1e-9
_SAMPLES = 2048


class Run(NamedTuple):
    """Uses of one ancilla in a row, and the distinct encodings among them."""

    uses: int = 0
    encodings: frozenset[BlockEncoding] = frozenset()

    def then(self, encoding: BlockEncoding) -> "Run":
        """The run with one more use."""
        return Run(self.uses + 1, self.encodings | {encoding})

    def either(self, other: "Run") -> "Run":
        """A run that is as long and as varied as each of two branches."""
        return Run(max(self.uses, other.uses), self.encodings | other.encodings)


def check_repeats(runs: Iterable[Run]) -> None:
    """Refuse a run of encodings that leak, unless it is a walk; warn if small leaks add up."""
    errors = []
    for uses, encodings in {run for run in runs if run.uses > 1}:
        first = next(iter(encodings))
        is_one_circuit = all(_is_same_or_adjoint(first, other) for other in encodings)
        if is_one_circuit and first._spec.is_walk:
            continue
        leak = max(map(_leak, encodings))
        if leak <= MAX_LEAK:
            # Any use can bring back an amplitude √leak, of the √leak that an earlier one lost.
            errors.append((leak * uses * (uses - 1) / 2, uses, leak))
        elif not (is_one_circuit and _acts_as_walk(first._encoded.at_present())):
            raise InputError(
                "Two block-encodings in the circuit, or two uses of one, share ancilla wires, so "
                "post-selecting at the end would not give their product. Give each its own "
                "ancilla_wires, or combine them with product(). A power, or a template such as "
                "phase estimation, needs mq.walk or a block that is known to be nearly unitary: "
                'build an evolution with method="tight". Pass wires= if the sharing is meant.'
            )
    error, uses, leak = max(errors, default=(0.0, 0, 0.0))
    if error > QUIET_ERROR:
        warn(
            f"The circuit uses the same ancillas {uses:,} times in a row, and each use leaves them "
            f"with a probability of up to {leak:.2g}. Later uses bring some of that back, which "
            f"can move the amplitudes by up to {min(error, 2):.2g}. Build each power as one "
            "operation with its own ancilla_wires, or use mq.walk; wires= silences this."
        )


def _is_same_or_adjoint(first: BlockEncoding, second: BlockEncoding) -> bool:
    if first is second:
        return True
    circuit = first._encoded.circuit
    return first.wires == second.wires and second._encoded.circuit in (circuit, circuit.inverse)


def _leak(encoding: BlockEncoding) -> float:
    """About the largest probability that the ancillas fail; infinite if it cannot be found."""
    if (leak := _leak_of_polynomial(encoding._spec)) <= MAX_LEAK:
        return leak
    encoded = encoding._encoded.at_present()
    return _simulated_leak(encoded) if can_simulate(encoded) else math.inf


def _leak_of_polynomial(encoded: Encoded) -> float:
    """A transform's leak, from the least size of its polynomial. That needs no simulation."""
    polynomial = encoded.polynomial
    if polynomial is None or is_power_series(polynomial):
        return math.inf
    ranges = np.array(polynomial.intervals)
    ranges[list(polynomial.lowest_powers)] = -np.pi, np.pi  # such an axis takes an angle
    # These points crowd at the ends, as the ripples of a fit do.
    angles = np.random.default_rng(0).uniform(0, np.pi, (len(ranges), _SAMPLES))
    points = ranges[:, :1] + np.diff(ranges) * np.sin(angles / 2) ** 2
    least = np.abs(polynomial.at_coordinates(*points)).min() / encoded.alpha
    return max(1 - float(least) ** 2, 0.0)


@cached(
    2**20, key=lambda encoded: (encoded.circuit.fingerprint, encoded.num_system, encoded.padding)
)
def _simulated_leak(encoded: Encoded) -> float:
    """The leak of a block ``B`` by simulation: the norm of ``I − B†B``, without its padding."""
    forward, backward = Simulator(encoded), Simulator(encoded.adjoint())
    size = 2**encoded.num_system
    kept = np.zeros((size, 1))
    kept[unpadded_columns(encoded.num_system, encoded.padding)] = 1

    def lost(vector: np.ndarray) -> np.ndarray:
        column = kept * vector.reshape(-1, 1)
        return kept * (column - backward.block_times(forward.block_times(column)))

    defect: Any = LinearOperator((size, size), matvec=lost, dtype=complex)
    return operator_norm(defect, cheap=False, above=_ROUNDING)


@cached(2**20, key=lambda encoded: (encoded.circuit.fingerprint, encoded.num_system))
def _acts_as_walk(encoded: Encoded) -> bool:
    """Whether two uses give ``2B² − I``, as a wrapped ``qml.Qubitization`` does."""
    if not can_simulate(encoded):
        return False
    width, vector = encoded.circuit.width, random_column(encoded.num_system)
    squared = Composite("U²", width, 2 * [encoded.circuit.on(*range(width))])
    once, twice = Simulator(encoded), Simulator(Encoded(squared, encoded.num_system))
    chebyshev = 2 * once.block_times(once.block_times(vector)) - vector
    return bool(np.linalg.norm(twice.block_times(vector) - chebyshev) < _ROUNDING)
