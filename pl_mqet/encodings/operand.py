"""One operator that is an input of a larger circuit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pl_mqet.actions.action import Action
from pl_mqet.actions.wiring import placed
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.padding import Padding
from pl_mqet.gates.circuit import Wire
from pl_mqet.gates.lowering.synthesis import dense_cnots
from pl_mqet.gates.lowering.tally import count_gates
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.cache import digest
from pl_mqet.support.errors import InputError
from pl_mqet.support.tracers import is_traced


@dataclass(frozen=True)
class Operand:
    """``centre`` times the identity, plus a ``given`` encoding or else an explicit ``source``.

    Attributes:
        source: The operator in explicit form, if that is known.
        given: The encoding, if it is fixed. Otherwise it is made from ``source`` when needed.
        positions: Where it acts, among the system wires of the larger circuit.
        name: The argument that it came from, for messages.
        wires: The labels of its system wires; ``None`` for an array that has no positions yet.
        ancilla_labels: The labels that its ancillas came with.
        centre: The multiple of the identity that is left out of the encoding.
        noise: How far the checks found it to be from having its properties, by rounding.
        cancelled: The size of the terms that cancelled in a sum, whose rounding remains.
        advice: A warning, for an operator that the user probably meant in another way.
        label: A label for its circuit, under which calls to it are counted apart from others.
        lowest_power: For a unitary that a series takes in powers, the power of its first term.
    """

    source: Source | None = None
    given: Encoded | None = None
    positions: tuple[int, ...] = ()
    name: str = ""
    wires: tuple[Wire, ...] | None = None
    ancilla_labels: tuple[Wire, ...] = ()
    centre: complex = 0j
    noise: float = 0.0
    cancelled: float = 0.0
    advice: str = ""
    label: str = ""
    lowest_power: int | None = None

    @property
    def _description(self) -> Encoded | Source:
        description = self.given or self.source
        assert description is not None
        return description

    @cached_property
    def encoded(self) -> Encoded:
        """The encoding of the operator less its centre."""
        description = self._description
        encoded = description if isinstance(description, Encoded) else description.encode()
        return encoded.relabelled(self.label) if self.label else encoded

    def action_on(self, num_system: int) -> Action:
        """What the block of its encoding does to a system of ``num_system`` wires."""
        return placed(action_of(self.encoded), self.positions, num_system)

    @property
    def fingerprint(self) -> bytes:
        """A digest of the operator and its positions, under which checks are kept."""
        operator = self.source.fingerprint if self.source else repr(self.given)
        return digest(operator, self.centre, self.positions, self.precision, self.epsilon)

    @property
    def num_qubits(self) -> int:
        """The number of its system wires."""
        description = self._description
        if isinstance(description, Encoded):
            return description.num_system
        return description.num_qubits

    @property
    def padding(self) -> Padding:
        """Its original size, if that is not a power of two."""
        return self._description.padding

    @property
    def precision(self) -> float:
        """The relative spacing of the coarsest numbers that it was made from."""
        return self._description.precision

    @property
    def radius(self) -> float:
        """The alpha of its encoding, or 0 for an explicit multiple of the identity."""
        self.require_known_alpha()
        description = self._description
        return description.alpha if isinstance(description, Encoded) else description.norm

    def require_known_alpha(self) -> None:
        """Refuse an alpha that is hidden, since a fit or a PREPARE would depend on it."""
        if self.given and type(self.given.alpha) is not float and is_traced(self.given.alpha):
            raise InputError(
                f"The alpha of {self.name} is traced, as its f is, and jit or vmap hides it. Pass "
                "BlockEncoding.from_operator(op, bound=...), with a bound on that alpha."
            )

    @property
    def epsilon(self) -> float:
        """How far the true operator can be from the encoded one."""
        return self._description.epsilon + self.noise

    @property
    def reach(self) -> float:
        """How far from the centre a true eigenvalue can be."""
        return self.radius + self.epsilon if self.radius else 0.0

    @property
    def encoded_range(self) -> Range:
        """For a Hermitian operator, the values that the block's −1 and 1 stand for."""
        return self.centre.real - self.radius, self.centre.real + self.radius

    @property
    def true_range(self) -> Range:
        """For a Hermitian operator, where the true spectrum lies, and so where ``f`` is fitted."""
        return self.centre.real - self.reach, self.centre.real + self.reach

    @property
    def is_traced(self) -> bool:
        """Whether it holds variables, so that nothing may rest on their present values."""
        return self.source.is_traced if self.source else self.encoded.circuit.holds_traced

    @property
    def is_known_exactly(self) -> bool:
        """Whether ``source`` is the true operator, and is constant. Its encoding may be inexact."""
        return bool(self.source) and not (self.noise or self.is_traced)

    @property
    def pauli_words(self) -> Any:
        """The operator less its centre as a ``PauliSum``, if it is known as one."""
        return self.source.pauli_words if self.source else None

    def cnots_of_a_call(self) -> int:
        """The CNOTs of one call, with no work wires. A dense gate is counted by its size alone."""
        if self.source and self.source.is_dense and not self.given:
            return dense_cnots(self.num_qubits + 1)
        circuit = self.encoded.circuit
        return count_gates(circuit.on(*range(circuit.width)))["CNOT"]

    def cheaper_form(self) -> Operand:
        """The operator in the form of least gates × alpha in a transform; itself, if none is less.

        The user's own circuit is kept, unless this package built it and can centre it.
        """
        if not self.source or (self.given and not self.source.always_centred):
            return self
        source = self.source.cheaper_form()
        if source is self.source and not self.given:
            return self
        # Any advice was about the form that is given up.
        return replace(self, source=source, given=None, advice="")

    def at_present(self) -> Operand:
        """The operator at its present values, for checks; a black box, if they are hidden."""
        if not self.is_traced:
            return self
        if source := self.source and self.source.at_present():
            return replace(self, source=source, given=None)
        constant = replace(self.encoded.at_present(), source=None)
        return replace(self, source=None, given=constant)

    def at_random(self) -> Operand:
        """The operator at unrelated values, so that what holds for it holds at all values."""
        if not (self.source and self.is_traced):
            return self
        if source := self.source.at_random():
            return replace(self, source=source, given=None)
        return replace(self, source=None, given=self.encoded)

    def centred(self) -> Operand:
        """Move the middle of an explicit operator's range into ``centre``, if that narrows it."""
        if self.given or not self.source or not self.source.centred.norm < self.source.norm:
            return self
        return replace(self, source=self.source.centred, centre=self.centre + self.source.centre())

    def as_hermitian(self, label: str) -> Operand:
        """A Hermitian operator, centred, and without the skew part that rounding gave it."""
        parts = self.source.parts() if self.source and not self.given else None
        operand = replace(self, source=parts[0]) if parts else self
        return replace(operand.centred(), label=label)
