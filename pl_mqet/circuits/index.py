"""The index register of a sum of terms, whose basis state says which term is applied.

A term is described by *flags*: yes-or-no facts on which gates are controlled, such as the bits of
its Chebyshev orders. Only the flags that tell terms apart get a qubit.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.factoring.terms import Terms
from pl_mqet.gates.circuit import Controls, Step, conjugate
from pl_mqet.gates.lcu import prepare_select_unprepare
from pl_mqet.gates.primitives import phases_on
from pl_mqet.gates.traced import traced_preparation
from pl_mqet.support.limits import require_within
from pl_mqet.support.tracers import scattered

MAX_INDEX_ENTRIES = 2**25
"""Index values times phase layers: the angles that a circuit holds."""


class Weights(NamedTuple):
    """The coefficient of each term of the sum, from which the index register is prepared.

    Attributes:
        known: The coefficients. Under ``jit`` their sizes are traced, and only their phases count.
        hidden_sizes: Those traced sizes, if there are any.
    """

    known: np.ndarray
    hidden_sizes: Any = None


class Index(NamedTuple):
    """A register of ``width`` qubits, in which term ``t`` has the basis state ``values[t]``.

    Each of ``flags`` is a name, the qubit that holds that flag or None if it never varies, and
    whether the qubit holds its negation.
    """

    width: int
    values: tuple[int, ...]
    flags: tuple[tuple[Hashable, int | None, bool], ...]

    def where(self, wires: Sequence[int], name: Hashable, value: bool = True) -> Controls | None:
        """The controls that pick the terms whose flag has ``value``; ``None`` if no term does."""
        qubit, negated = next(flag[1:] for flag in self.flags if flag[0] == name)
        if qubit is None:
            return () if negated == value else None
        return ((wires[qubit], value != negated),)

    def spread(self, per_term: Any) -> Any:
        """Turn a last axis over the terms into one over the basis states; unused ones get 0."""
        return scattered(per_term, self.values, 2**self.width)

    def combine(
        self,
        wires: Sequence[int],
        weights: Weights,
        select: list[Step],
        beside: Sequence[Step] = (),
    ) -> list[Step]:
        """Add up the terms: prepare the weights on the index, apply ``select``, and unprepare.

        The steps ``beside`` prepare other ancillas at the same time, and are undone with it.
        """
        known = self.spread(weights.known)
        if weights.hidden_sizes is None or not wires:
            return prepare_select_unprepare(wires, known, select, beside)
        prepare = traced_preparation(self.spread(weights.hidden_sizes**0.5)).on(*wires)
        return conjugate([prepare, *beside], [*phases_on(wires, np.angle(known)), *select])


def index_for(terms: Terms, flags: Mapping[Hashable, np.ndarray]) -> Index:
    """Give a qubit to each flag that varies between terms and is no copy or negation of another.

    ``flags`` maps a name to one bit for each term. Terms that agree on all of them are the real
    and imaginary parts of one polynomial, and get a further flag.
    """
    _, first = np.unique(terms.orders, axis=0, return_index=True)
    second_part = np.ones(len(terms.weights), dtype=bool)
    second_part[first] = False
    qubits: dict[bytes, int] = {}
    placed, values = [], np.zeros(len(terms.weights), dtype=np.int64)
    for name, flag in {**flags, "part": second_part}.items():
        bits = flag.astype(bool) ^ bool(flag[0])
        key = bits.tobytes()
        if bits.any() and key not in qubits:
            qubits[key] = len(qubits)
            values = 2 * values + bits
        placed.append((name, qubits.get(key), bool(flag[0])))
    entries = 2.0 ** len(qubits) * (terms.rows.shape[-1] + 1)
    remedy = "Raise tol, lower the degrees, or use method='tight'."
    require_within(entries, MAX_INDEX_ENTRIES, "The number of angles", remedy)
    return Index(len(qubits), tuple(values.tolist()), tuple(placed))
