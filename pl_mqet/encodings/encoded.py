"""The two descriptions of an operator: as a circuit (``Encoded``), and explicitly (``Source``)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pl_mqet.actions.action import Action, Change
from pl_mqet.actions.algebra import scaled
from pl_mqet.encodings.padding import Padding, padding_for, transposed
from pl_mqet.encodings.structure import Structure
from pl_mqet.gates.circuit import Composite
from pl_mqet.gates.traced import with_values
from pl_mqet.support.cache import digest
from pl_mqet.support.numbers import EPS
from pl_mqet.support.tracers import frozen


@dataclass(frozen=True)
class Encoded:
    """A circuit on ancillas, then system, whose block times ``alpha`` is an operator."""

    circuit: Composite
    num_system: int
    alpha: float = 1.0
    epsilon: float = 0.0
    self_inverse: bool = False
    padding: Padding = ()
    precision: float = field(default=EPS, compare=False, repr=False)
    """The relative spacing of the coarsest numbers that it was made from."""
    source: Source | None = field(default=None, compare=False, repr=False)
    queries: tuple[int, ...] = field(default=(), compare=False, repr=False)
    oracle_calls: tuple[tuple[bytes, int], ...] = field(default=(), compare=False, repr=False)
    """A fingerprint of each innermost operator, and the calls to it."""
    polynomial: Any = field(default=None, compare=False, repr=False)
    method: str | None = field(default=None, compare=False, repr=False)
    assumptions: tuple[str, ...] = field(default=(), compare=False, repr=False)
    promised_self_inverse: bool = field(default=False, compare=False, repr=False)
    """Whether ``self_inverse`` rests on the user's word, rather than on how it was built."""
    action: Action | None = field(default=None, compare=False, repr=False)
    """What its block does to the system, if a rule tells that. Read it by ``action_of``."""
    is_walk: bool = field(default=False, compare=False, repr=False)
    """Whether it is a qubitised walk, whose repeats give Chebyshev polynomials of its block."""

    @property
    def num_ancillas(self) -> int:
        """The wires that are not the system's."""
        return self.circuit.width - self.num_system

    def adjoint(self) -> Encoded:
        """The encoding of the adjoint operator."""
        source = self.source.adjoint() if self.source else None
        inverse: Any = self.circuit.inverse
        padding = transposed(self.padding)
        action = self.action.adjoint() if self.action else None
        return replace(
            self, circuit=inverse, padding=padding, source=source, polynomial=None, action=action
        )

    def with_values(self, change: Change) -> Encoded:
        """The same encoding with other traced values, such as those of one member of a batch."""
        circuit = with_values(self.circuit, change)
        if circuit is self.circuit:
            return self
        action = self.action.with_values(change) if self.action else None
        return replace(self, circuit=circuit, source=None, action=action)

    def at_present(self) -> Encoded:
        """The encoding with constants in place of the traced values that can be read."""
        return self.with_values(lambda values, _: frozen(values))

    def relabelled(self, label: str) -> Encoded:
        """The same encoding as a new circuit object, so that calls to it are counted apart."""
        return replace(self, circuit=Composite(label, self.circuit.width, self.circuit.steps))


class Source(Structure, ABC):
    """An explicit operator, which can be shifted, split, checked and encoded.

    A new kind needs ``num_qubits`` and the abstract methods. Each other method, here and in
    ``Structure``, has a default that is correct for any operator.
    """

    size: Any = None
    """The rows of an operator that was given as a matrix."""
    precision: float = EPS
    """The relative spacing of the numbers in which the user gave it."""

    always_centred = False
    """Whether a transform centres it even when it is given as an encoding."""

    replaces_its_encoding = False
    """Whether an encoding of it is read as the operator itself, by every tool alike.

    That suits a source which holds a choice that the user can make only by encoding it.
    """

    depth = 0
    """How deeply sums of other explicit operators are nested in it."""

    @property
    def padding(self) -> Padding:
        """Its original size, if that is not a power of two."""
        return () if self.size is None else padding_for(self.size, self.size, self.num_qubits)

    @property
    @abstractmethod
    def norm(self) -> float:
        """A bound on its norm: the alpha of its encoding, or 0 for the zero operator."""

    @property
    def epsilon(self) -> float:
        """How far the block of its encoding can be from it. Its other methods tell of itself."""
        return 0.0

    @abstractmethod
    def centre(self) -> complex:
        """The middle of its known range."""

    @abstractmethod
    def shifted(self, centre: complex) -> Self:
        """The operator minus the identity times ``centre``, which must be its own centre."""

    @abstractmethod
    def content(self) -> tuple[object, ...]:
        """The data that define the operator, from which its fingerprint is made."""

    @cached_property
    def fingerprint(self) -> bytes:
        """A digest of the content, under which the results of checks are kept."""
        return digest(type(self).__name__, self.num_qubits, self.content())

    @cached_property
    def centred(self) -> Source:
        """The operator minus its centre."""
        centre = self.centre()
        return self.shifted(centre) if centre else self

    @abstractmethod
    def _encode(self) -> Encoded:
        """Its circuit, with that circuit's alpha, and with itself as the ``source``."""

    def encode(self) -> Encoded:
        """Its block-encoding."""
        encoded = self._encode()
        if action := self.action():
            return replace(encoded, action=scaled(action, 1 / encoded.alpha))
        return encoded

    def action(self) -> Action | None:
        """The product with the padded operator, unless only its circuit gives that."""
        return None

    def cheaper_form(self) -> Source:
        """The same operator in the form of least gates × alpha in a transform; often itself."""
        return self

    def padded_to_square(self) -> Source:
        """The square operator whose first rows and columns it is; itself, if it is square."""
        return self

    def with_least_norm(self, least_norm: float) -> Source:
        """A traced operator whose bound is at least ``least_norm``, if that bound may be raised."""
        return self

    def lone_term(self) -> Any:
        """The ``Operand`` that a traced sum amounts to, if it is only a wrapper round that."""
        return None

    def batch_members(self) -> Sequence[Source]:
        """The constant operators that a batch is now, if it is one and they can be read."""
        return []

    def at_present(self) -> Source | None:
        """A traced operator as a constant one, if its values can be read."""
        return None

    def at_random(self) -> Source | None:
        """A traced operator at unrelated values: what holds there holds at all values."""
        return None

    def adjoint(self) -> Source | None:
        """Its adjoint, if that is as explicit."""
        return None

    def parts(self) -> tuple[Source, Source] | None:
        """The Hermitian ``A`` and ``B`` of ``A + iB``, if they are as explicit."""
        return self._parts

    @cached_property
    def _parts(self) -> tuple[Source, Source] | None:
        return None

    def moved(self, positions: Sequence[int], num_qubits: int) -> Source | None:
        """The operator on ``positions`` of a larger or reordered system, if that is as explicit."""
        return None
