"""The last step of building any operation: label its wires, and tell the user what it rests on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pl_mqet.encodings.caveats import Caveat, assumptions_among, warn_of_caveats
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.encodings.reading.wiring import ancilla_labels
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.cache import digest
from pl_mqet.support.errors import warn


class Finished(NamedTuple):
    """All that a ``BlockEncoding`` holds: an encoding, and the labels of its wires."""

    encoded: Encoded
    wires: tuple[Wire, ...]


def finish_operation(
    system: System,
    layout: Layout,
    encoded: Encoded,
    ancilla_wires: Any,
    *,
    caveats: Sequence[Caveat] = (),
    check: bool = True,
) -> Finished:
    """Turn a circuit on numbered wires into the contents of an operation, and give its warnings.

    The operation inherits the assumptions of its inputs, and their calls to innermost oracles.

    Args:
        system: The inputs, and the labels of the system wires.
        layout: The layout that numbered the circuit's ancillas.
        encoded: The circuit, with its alpha and epsilon.
        ancilla_wires: The user's argument of that name.
        caveats: What this build took on trust, or found amiss.
        check: The user's argument of that name. If it is false, no caveat is warned of.
    """
    operands = system.operands
    in_use = [wire for operand in operands for wire in operand.ancilla_labels]
    # This refuses a short ``ancilla_wires``, so it comes before any warning.
    ancillas = ancilla_labels(layout.preferred_labels, system.wires, ancilla_wires, in_use)

    for advice in dict.fromkeys(operand.advice for operand in operands if operand.advice):
        warn(advice)
    if check:
        warn_of_caveats(caveats)

    inherited = [
        text for operand in operands if operand.given for text in operand.given.assumptions
    ]
    assumptions = [*inherited, *assumptions_among(caveats), *encoded.assumptions]
    complete = replace(
        encoded,
        assumptions=tuple(dict.fromkeys(assumptions)),
        oracle_calls=encoded.oracle_calls or _innermost_calls(system, encoded.queries),
    )
    return Finished(complete, (*ancillas, *system.wires))


def _innermost_calls(system: System, queries: Sequence[int]) -> tuple[tuple[bytes, int], ...]:
    """The calls to each innermost operator, by its fingerprint, from the calls to each input."""
    if len(system.operands) != len(queries):
        # The queries count something other than the inputs, so each is an oracle of its own.
        return tuple((digest(system.wires, k), calls) for k, calls in enumerate(queries))
    totals: Counter[bytes] = Counter()
    for operand, calls in zip(system.operands, queries, strict=True):
        if not (inner_calls := operand.given and operand.given.oracle_calls):
            oracle = operand.source or operand.encoded.circuit
            inner_calls = ((digest(oracle.fingerprint, operand.wires), 1),)
        for fingerprint, count in inner_calls:
            totals[fingerprint] += calls * count
    return tuple(totals.items())
