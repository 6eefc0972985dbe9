"""Encode the real or the imaginary parts of a prepared state's amplitudes, as a diagonal."""

import functools
import inspect
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from pennylane.operation import Operator

from pl_mqet.actions.action import Action
from pl_mqet.actions.states import AmplitudesAction, state_of
from pl_mqet.encodings.checks.action import is_quick
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import is_encoding
from pl_mqet.encodings.reading.wiring import read_wires
from pl_mqet.encodings.tracing.traced_reading import read_circuit
from pl_mqet.gates.bridge.nesting import our_operations_in
from pl_mqet.gates.bridge.recording import record
from pl_mqet.gates.circuit import Step, Wire, conjugate, group, wires_of
from pl_mqet.gates.primitives import MINUS, H, X, Z, flip_zero, phase
from pl_mqet.support.cache import cached
from pl_mqet.support.errors import AssumptionWarning, InputError, warn

_LEAKAGE = 1e-11
_AMPLIFY = (
    "pass mq.amplify(op, state, success_probability=mq.run(op, state).success_probability), "
    "which always succeeds"
)


def read_preparation(
    prepare: Any, system_wires: Any, name: str, *, traced_out: bool = False
) -> tuple[Encoded, tuple[Wire, ...]]:
    """A state preparation, with any work wires as its ancillas; and the wires of its state.

    With ``traced_out``, the caller discards the wires that it does not want, as in a purification.
    """
    wires = None if system_wires is None else read_wires(system_wires, "system_wires")
    if wires is not None and asks_for_wires(prepare):
        prepare = functools.partial(prepare, wires=list(wires))
    ops = record(prepare, name)
    steps = read_circuit(ops, name)
    touched = tuple(dict.fromkeys([*(wire for op in ops for wire in op.wires), *wires_of(steps)]))
    if wires is None:
        # The order in which a function happens to touch numbered wires means nothing.
        numbered = not isinstance(prepare, Operator) and all(
            isinstance(w, Integral) for w in touched
        )
        wires = tuple(sorted(touched)) if numbered else touched
        _warn_of_ancillas(ops, steps, touched, name, traced_out)
    work = [wire for wire in touched if wire not in wires]
    circuit: Any = group("Prepare", steps, [*work, *wires]).circuit
    encoded = Encoded(circuit, len(wires), action=_action_of_lone_encoding(ops, wires))
    if work and wires and not can_prepare(encoded):
        promise = f"{name} returns its work wires {work} to zero."
        warn(f"This is taken on trust: {promise}", AssumptionWarning)
        return replace(encoded, assumptions=(promise,)), wires
    if not wires or (work and np.linalg.norm(prepared_state(encoded)) < 1 - _LEAKAGE):
        raise InputError(
            f"{name} acts on wires {list(touched)}, which must be among the system wires "
            f"{list(wires)}, of which there must be at least one; or else be returned to zero. "
            f"If it needs post-selection, {_AMPLIFY}. Such a state, as a SolutionState is, is also "
            "a matrix of one column: multiply by it with mq.product."
        )
    return encoded, wires


def _action_of_lone_encoding(ops: Sequence[Any], wires: Sequence[Wire]) -> Action | None:
    """A preparation that is one block-encoding, as ``amplify`` gives, keeps its rule."""
    if len(ops) == 1 and is_encoding(ops[0]) and ops[0].system_wires.labels == tuple(wires):
        return ops[0]._encoded.action
    return None


def _warn_of_ancillas(
    ops: Sequence[Operator],
    steps: Sequence[Step],
    wires: Sequence[Wire],
    name: str,
    traced_out: bool,
) -> None:
    """Warn if the ancillas of encodings among ``ops`` are taken for a part of the state."""
    owned = {wire for op in our_operations_in(ops) for wire in getattr(op, "ancilla_wires", ())}
    ancillas = [wire for wire in wires if wire in owned]
    if not ancillas:
        return
    system = [wire for wire in wires if wire not in owned]
    circuit: Any = group("Prepare", steps, [*ancillas, *system]).circuit
    present = Operand(given=Encoded(circuit, len(system))).at_present().encoded
    is_known = bool(system) and can_prepare(present)
    amplitude = float(np.linalg.norm(prepared_state(present))) if is_known else 0.0
    fate = "are traced out" if traced_out else "become system wires"
    also = "" if traced_out else f", and system_wires={system}"
    if amplitude < 1 - _LEAKAGE:
        chance = (
            f"are zero with the probability {amplitude**2:.6g}" if is_known else "may not be zero"
        )
        warn(
            f"{name} holds a block-encoding whose ancillas {ancillas} {chance}. They are not "
            f"post-selected here, but {fate}. For the post-selected state, {_AMPLIFY}{also}."
        )
    elif not traced_out:
        warn(
            f"The ancillas {ancillas} in {name} {fate}. "
            f"To leave them out, pass system_wires={system}."
        )


def can_prepare(prepare: Encoded) -> bool:
    """Whether the amplitudes that a preparation gives are quick to find, for a check."""
    return is_quick(action_of(prepare).first_column(), prepare.num_system)


@cached(2**27, key=lambda prepare: (prepare.circuit.fingerprint, prepare.num_system))
def prepared_state(prepare: Encoded) -> np.ndarray:
    """The amplitudes that a preparation gives, with its work wires zero."""
    return state_of(action_of(prepare)).ravel() + 0j


def asks_for_wires(prepare: Any) -> bool:
    """Whether ``prepare`` is a function or a template that must be told its ``wires``."""
    if isinstance(prepare, Operator) or not callable(prepare):
        return False
    parameters = inspect.signature(
        prepare.__init__ if inspect.isclass(prepare) else prepare
    ).parameters
    return "wires" in parameters and parameters["wires"].default is inspect.Parameter.empty


def amplitude_diagonal(prepare: Encoded, *, imaginary: bool, paper: bool) -> Encoded:
    """The encoding of ``diag(Re c_k)`` or ``diag(Im c_k)``, where ``prepare|0> = Σ c_k|k>``.

    ``W`` takes ``|k>|0>|0>`` to ``|k>(|c>|+> + |k>|−>)/√2``, on which the last qubit's ``<Z>``
    is ``Re c_k``. So ``W† Z W`` will do; the paper has ``W† G̃ W``, at three times the calls.
    """
    layout = Layout(prepare.num_system)
    work, copy = layout.new(prepare.num_ancillas), layout.new(prepare.num_system)
    (flag,) = layout.new(1)
    flagged = [(flag, True)]
    load = prepare.circuit.on(*work, *copy)
    copying = [X.on(wire).when([*flagged, (source, True)]) for source, wire in enumerate(copy)]
    steps = [load, H.on(flag), load.adjoint().when(flagged), *copying]
    if imaginary:
        steps.append(phase(np.pi / 2).when(flagged))
    interfere = group("W′" if imaginary else "W", [*steps, H.on(flag)])
    middle = [Z.on(flag)]
    if paper:
        (mixer,) = layout.new(1)
        reflection = conjugate([interfere.adjoint()], [flip_zero([*work, *copy, flag])])
        grover = group("G", [Z.on(flag), *reflection])
        both = [grover.when([(mixer, False)]), grover.adjoint().when([(mixer, True)])]
        # As printed, the circuit encodes the negative.
        middle = [group("G̃", conjugate([H.on(mixer)], both)), MINUS]
    return layout.finish(
        "Im c" if imaginary else "Re c",
        conjugate([interfere], middle),
        self_inverse=not paper,
        queries=(12 if paper else 4,),
        assumptions=prepare.assumptions,
        action=AmplitudesAction(action_of(prepare).first_column(), imaginary),
    )
