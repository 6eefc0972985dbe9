"""Read the state, or the batch of states, that an encoding is applied to."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import in_sequence
from pl_mqet.actions.states import VectorAction, squared_norms
from pl_mqet.actions.wiring import placed
from pl_mqet.encodings.amplitudes import asks_for_wires, read_preparation
from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import action_of, with_first_column
from pl_mqet.encodings.padding import shape_of, unpadded_columns, unpadded_indices
from pl_mqet.gates.bridge.recording import record
from pl_mqet.gates.circuit import Circuit, Composite
from pl_mqet.gates.primitives import H
from pl_mqet.gates.traced import Traced, dimensions_of, flag_steps, leaves_of
from pl_mqet.support.errors import InputError, warn
from pl_mqet.support.numbers import finite_array
from pl_mqet.support.tracers import (
    as_double,
    frozen,
    is_complex,
    is_traced,
    number,
    refuse_traced,
    scattered,
)

AMPLIFIED = "Amplified"
"""The label of the circuit that ``amplify`` builds."""


class Start(NamedTuple):
    """The state that an encoding is applied to, in any of the forms that a user may give.

    It is a unit ``vector`` times ``norm``, or the circuit ``preparation``. With neither it is
    ``|0…0>``.
    """

    vector: np.ndarray | None = None
    norm: float = 1.0
    preparation: Encoded | None = None
    flagged: bool = False
    """Whether the state is ``norm`` times the part of ``preparation`` whose first wire is zero."""
    is_real: bool = True
    """Whether its amplitudes are known to be real."""

    loaded: Any = 1.0
    """The probability that this flag is zero."""

    @property
    def num_work(self) -> int:
        """The work wires that it needs. An encoding's ancillas serve, as they are still zero."""
        return self.preparation.num_ancillas - self.flagged if self.preparation else 0

    def action(self, num_system: int) -> Action:
        """An action whose first column is the state, without its ``norm``."""
        if self.preparation:
            return action_of(self.preparation).first_column()
        if self.vector is None:
            return in_sequence([], num_system)
        return VectorAction(self.vector.real if self.is_real else self.vector)


def warn_if_amplified(encoding: BlockEncoding) -> None:
    """Warn of an amplified operation, which the caller applies to another state than zero."""
    if encoding._spec.circuit.label == AMPLIFIED:
        warn(
            "An amplified operation prepares its own state from |0…0>, so only its first column "
            "has a meaning, but here it acts on another state. Pass that state to amplify()."
        )


def read_state(state: Any, encoding: BlockEncoding, name: str) -> Start:
    """One constant vector, or a circuit, on the system wires of ``encoding`` and padded like it."""
    if _is_circuit(state):
        return _read_circuit(state, encoding, name, rows=False)
    refuse_traced(state, name)
    return require_nonzero(_read_one(state, encoding, name, rows=False), name)


def require_nonzero(start: Start, name: str) -> Start:
    """Refuse the zero vector."""
    if not start.flagged and not start.norm:
        raise InputError(f"{name} is the zero vector, which is no quantum state.")
    return start


def read_states(
    states: Any, encoding: BlockEncoding, name: str, *, rows: bool = False
) -> Start | list[Start]:
    """One state, or a list for a batch; with ``rows``, on the output side of the operator.

    A batch is the rows of a 2-D array, a list that holds circuits, or a circuit with broadcast
    angles. A list of operators is one circuit, and an array of one row or column is one vector.
    """
    is_list = isinstance(states, list | tuple) and not _is_circuit(states)
    is_batch = is_list and any(map(_is_circuit, states))
    if not (is_batch or states is None or _is_circuit(states)):
        states = _as_array(states, name)
        is_batch = states.ndim == 2 and min(states.shape) > 1
    if is_batch:
        starts = [_read_one(one, encoding, f"{name}[{k}]", rows) for k, one in enumerate(states)]
        if any(one.preparation and _batch_sizes(one.preparation) for one in starts):
            raise InputError(f"{name} is a batch that holds a batch. Give one list of states.")
        return starts
    start = _read_one(states, encoding, name, rows)
    if start.preparation and isinstance(circuits := unbatched(start.preparation), list):
        return [start._replace(preparation=circuit) for circuit in circuits]
    return start


def circuits_in(states: Any, name: str) -> list[list[Operator]] | None:
    """The operations of each state, if all are circuits that choose their own wires."""
    is_batch = isinstance(states, list | tuple) and not _is_circuit(states)
    given = [state for state in (states if is_batch else [states]) if state is not None]
    if not all(_is_circuit(state) and not asks_for_wires(state) for state in given):
        return None
    return [record(state, name) for state in given]


def _is_circuit(state: Any) -> bool:
    listed = isinstance(state, list | tuple) and state and isinstance(state[0], Operator)
    return bool(listed) or callable(state) or isinstance(state, Operator)


def _as_array(state: Any, name: str) -> Any:
    return as_double(state) if is_traced(state) else finite_array(state, name)


def _read_one(state: Any, encoding: BlockEncoding, name: str, rows: bool) -> Start:
    """One state of any form, padded like the operator's columns, or with ``rows`` like its rows."""
    if state is None:
        return Start()
    if _is_circuit(state):
        wires = encoding.system_wires
        ops = record(partial(state, wires=list(wires)) if asks_for_wires(state) else state, name)
        embeddings, rest = _split_off_embeddings(ops, wires)
        start = _read_circuit(rest, encoding, name, rows)
        return _after_embeddings(embeddings, start, wires) if embeddings else start
    vector = _as_array(state, name)
    if vector.ndim == 2 and 1 in vector.shape:
        vector = vector.reshape(-1)
    qubits, padding = len(encoding.system_wires), encoding._spec.padding
    size = shape_of(qubits, padding)[0 if rows else 1]
    if vector.shape != (size,):
        raise InputError(
            f"{name} has shape {tuple(vector.shape)}, but the operator needs a vector of length "
            f"{size}. For a bit string, pass qml.BasisState(bits, op.system_wires)."
        )
    if not rows and (is_traced(vector) or vector[1:].any()):
        warn_if_amplified(encoding)
    if padding:
        kept = (unpadded_indices if rows else unpadded_columns)(qubits, padding)
        vector = scattered(vector, kept, 2**qubits)
    if is_traced(vector):
        return _flagged(vector, qubits)
    largest = float(np.abs(vector).max())
    if not largest:
        return Start(norm=0.0)
    scaled = vector.astype(complex) / largest
    norm = float(np.linalg.norm(scaled))
    return Start(scaled / norm, norm * largest, is_real=not is_complex(vector))


def _read_circuit(circuit: Any, encoding: BlockEncoding, name: str, rows: bool) -> Start:
    preparation, _ = read_preparation(circuit, encoding.system_wires, name)
    if preparation.circuit.steps and not rows:
        warn_if_amplified(encoding)
    return Start(preparation=preparation, is_real=False)


def _split_off_embeddings(ops: Sequence[Operator], system: Wires) -> tuple[list, list]:
    """The operations that load traced amplitudes into fresh system wires, and all the others.

    The rotations that would load them have no gradient where two neighbouring amplitudes are
    zero, as padding makes them. So they are read as a traced vector is.
    """
    embeddings: list[Operator] = []
    rest: list[Operator] = []
    fresh = set(system)
    for op in ops:
        loads = isinstance(op, qml.StatePrep) and is_traced(op.data) and set(op.wires) <= fresh
        (embeddings if loads else rest).append(op)
        fresh -= set(op.wires)
    return embeddings, rest


def _after_embeddings(embeddings: Sequence[Operator], rest: Start, system: Wires) -> Start:
    """The state that the circuit of ``rest`` makes from the amplitudes of the embeddings."""
    vector = reduce(_tensor_product, (as_double(op.data[0]) for op in embeddings))
    loaded = system.indices([wire for op in embeddings for wire in op.wires])
    start = _flagged(vector, len(loaded))
    assert start.preparation and rest.preparation
    # The wires are the flag, the work wires of the rest, and the system.
    width, first = 1 + rest.preparation.circuit.width, 1 + rest.num_work
    steps = [
        start.preparation.circuit.on(0, *(first + place for place in loaded)),
        rest.preparation.circuit.on(*range(1, width)),
    ]
    whole = replace(rest.preparation, circuit=Composite("Prepare", width, steps))
    loading = placed(start.action(len(loaded)), loaded, len(system))
    column = in_sequence([loading, action_of(rest.preparation)], len(system))
    preparation = with_first_column(whole, column)
    return start._replace(preparation=preparation, is_real=False)


def _tensor_product(left: Any, right: Any) -> Any:
    """Of two vectors, either of which may be a batch."""
    products = left[..., :, None] * right[..., None, :]
    return products.reshape((*products.shape[:-2], -1))


def _flagged(vector: Any, qubits: int) -> Start:
    """A circuit that loads a traced vector, with a gradient at zero entries too.

    The usual rotations have none there. So it applies the vector as a diagonal matrix to ``|+…+>``,
    which succeeds where one more wire, the flag, stays zero.
    """
    largest = abs(frozen(vector)).max()
    bound = number(2 * largest + (largest == 0))
    system = range(1, qubits + 1)
    steps = [H.on(wire) for wire in system]
    steps += flag_steps(system, 0, vector / bound, range(2**qubits))
    column = VectorAction(vector / (bound * 2 ** (qubits / 2)))
    preparation = with_first_column(
        Encoded(Composite("Prepare", qubits + 1, steps), qubits), column
    )
    return Start(
        None,
        bound * 2 ** (qubits / 2),
        preparation,
        True,
        not is_complex(vector),
        squared_norms(column.vector),
    )


def _is_batched(node: Circuit) -> bool:
    return isinstance(node, Traced) and node.values.ndim > dimensions_of(node.kind)


def _batch_sizes(encoded: Encoded) -> set[int]:
    return {node.values.shape[0] for node in leaves_of(encoded.circuit) if _is_batched(node)}


def unbatched(encoded: Encoded) -> Encoded | list[Encoded]:
    """Split a batch of encodings into a list of its members. A single one stays as it is."""
    sizes = _batch_sizes(encoded)
    if len(sizes) > 1:
        raise InputError(f"A circuit holds batches of {sorted(sizes)} angles. Give them one size.")

    def member(index: int) -> Encoded:
        return encoded.with_values(lambda v, axes: v[index] if v.ndim > axes else v)

    return [member(index) for index in range(*sizes)] if sizes else encoded


def in_step(**arguments: Any) -> tuple[list[tuple], bool]:
    """Line up arguments of which some are batches, into one case for each member.

    Lists are paired, and any other argument is repeated. It also tells whether any was a list.
    """
    sizes = {name: len(value) for name, value in arguments.items() if isinstance(value, list)}
    if len(set(sizes.values())) > 1 or 0 in sizes.values():
        raise InputError(f"The batches have the sizes {sizes}. Give them one size, above 0.")
    count = max(sizes.values(), default=1)
    columns = [value if name in sizes else [value] * count for name, value in arguments.items()]
    return list(zip(*columns, strict=True)), bool(sizes)
