"""Read and check the operators and the states whose moments are to be measured."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.encodings.caveats import warn_of_caveats
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import Padding, shape_of
from pl_mqet.encodings.reading.arguments import System, place_on_system, read_operator_list
from pl_mqet.gates.bridge.capture import concretely
from pl_mqet.gates.circuit import Composite
from pl_mqet.pipeline.forms import cheaper_system, is_wider
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.support.errors import InputError, warn
from pl_mqet.support.tracers import as_double, frozen
from pl_mqet.tools.operators import on_wires_of_states
from pl_mqet.tools.states import Start, in_step, read_states, unbatched


class Case(NamedTuple):
    """One member of a batch: centred operators between two states, or with none for the trace."""

    operands: Sequence[Operand]
    num_system: int
    padding: Padding
    bra: Start | None
    ket: Start | None

    @property
    def scale(self) -> Any:
        """A moment is this times the mean of its Hadamard test."""
        if self.bra is None or self.ket is None:
            return float(shape_of(self.num_system, self.padding)[0])
        return self.bra.norm * self.ket.norm

    @property
    def norm(self) -> Any:
        """``‖bra‖ ‖ket‖``, or the rows. A traced vector's ``scale`` is larger, for its flag."""
        if self.bra is None or self.ket is None:
            return self.scale
        return self.scale * (frozen(self.bra.loaded) * frozen(self.ket.loaded)) ** 0.5

    @property
    def is_normalised(self) -> bool:
        """Whether the moment of order zero is known to be ``scale``, and so needs no circuit."""
        if self.ket is None:
            return True
        may_lose_weight = self.ket.flagged or (self.padding and self.ket.preparation)
        return self.bra is self.ket and not may_lose_weight


class Subject(NamedTuple):
    """All that is to be measured.

    Attributes:
        operands: The centred operators.
        eigenvalues: Their joint eigenvalues, with a row for each operator, if the checks know them.
        is_real: Whether all moments are known to be real.
    """

    operands: Sequence[Operand]
    eigenvalues: np.ndarray | None
    cases: Sequence[Case]
    is_batch: bool
    is_real: bool

    @property
    def norms(self) -> Any:
        """For each case, the most that a function of size 1 can give, at the present values."""
        return frozen(as_double([case.norm for case in self.cases]))


def read_subject(operators: Any, state: Any, system_wires: Any, bra: Any, check: bool) -> Subject:
    """Check and centre the operators as ``MultivariateQET`` does; read states as ``overlap``."""
    if state is None and bra is not None:
        raise InputError("bra needs a state. Give both for <bra|…|state>, or neither for a trace.")
    given = read_operator_list(operators, "operators")
    system = place_on_system(given, system_wires)
    if (cheaper := cheaper_system(system)) and not is_wider(cheaper, system):
        system = cheaper
    inputs = Inputs(system.operands, [None] * len(given), "Hermitian", check)
    operands = [operand.as_hermitian(f"A{k}") for k, operand in enumerate(inputs.operands)]

    frame, same = _identity_on(system), bra is None or bra is state
    bras: Any = None
    kets: Any = None
    if state is not None:
        if system_wires is not None or any(operand.wires for operand in given):
            frame = on_wires_of_states(frame, bra, state)
        kets = read_states(state, frame, "state")
        bras = kets if same else read_states(bra, frame, "bra", rows=True)
    members = {f"operators[{k}]": _members_of(operand) for k, operand in enumerate(operands)}
    lined_up, is_batch = in_step(bra=bras, state=kets, **members)
    width = len(frame.system_wires)
    cases = [Case(rest, width, system.padding, left, right) for left, right, *rest in lined_up]

    for advice in dict.fromkeys(operand.advice for operand in operands if operand.advice):
        warn(advice)
    if check:
        warn_of_caveats(inputs.caveats)
    is_real = same or (
        all(operand.source and operand.source.is_real for operand in operands)
        and all(left.is_real and right.is_real for left, right, *_ in lined_up)
    )
    return Subject(operands, inputs.eigenvalues, cases, is_batch, is_real)


def _identity_on(system: System) -> BlockEncoding:
    """An operation with the wires and the padding against which states are read."""
    width = len(system.wires)
    identity = Encoded(Composite("I", width, []), width, padding=system.padding)
    with qml.QueuingManager.stop_recording(), concretely():
        return BlockEncoding._restore(identity, tuple(system.wires))


def _members_of(operand: Operand) -> Operand | list[Operand]:
    """A batch of operators as a list of its members. A single one stays as it is."""
    members = unbatched(operand.encoded)
    if not isinstance(members, list):
        return operand
    return [replace(operand, source=None, given=member) for member in members]
