"""Products, linear combinations and Hermitian parts of encodings, on a layout."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pl_mqet.actions.algebra import in_sequence, summed
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import action_of
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import merge_padding
from pl_mqet.gates.arithmetic import Outcome, counted
from pl_mqet.gates.circuit import Step, conjugate, controls_for
from pl_mqet.gates.lcu import prepare_select_unprepare, select
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import H, X, phase
from pl_mqet.gates.shown import LinearCombination
from pl_mqet.support.numbers import qubits_for


def weighted_sum(
    layout: Layout,
    coefficients: Sequence[complex],
    entries: Sequence[Operand],
    label: str,
    originals: Sequence[Opaque | None] | None = None,
) -> Encoded:
    """The encoding of ``Σ coefficients[j] · entries[j]``.

    With ``originals``, the user's operator for each entry that has one, it is shown as a
    ``qml.PrepSelPrep``.
    """
    padding = merge_padding([(entry.encoded.padding, entry.positions) for entry in entries])
    queries = tuple(int(coefficient != 0) for coefficient in coefficients)
    terms = [(c, entry) for c, entry in zip(coefficients, entries, strict=True) if c != 0]
    if not terms:
        steps = layout.zero_block()
        zero = summed([], layout.num_system)
        return layout.finish(
            label, steps, self_inverse=True, padding=padding, queries=queries, action=zero
        )
    weights = np.array([c * entry.encoded.alpha for c, entry in terms], dtype=complex)
    index = layout.new(qubits_for(len(terms)))
    oracles = layout.place_sharing([entry for _, entry in terms])
    calls = [oracle.call for oracle in oracles]
    if originals is not None and index:
        shown = [original for original, c in zip(originals, coefficients, strict=True) if c != 0]
        wires = range(layout.width)
        steps = [LinearCombination(layout.width, index, weights, calls, shown).on(*wires)]
    else:
        steps = prepare_select_unprepare(index, weights, select(index, calls))
    alpha, action = float(np.abs(weights).sum()), None
    if originals is None:  # A sum of Pauli words has a quicker action of its own.
        parts = [entry.action_on(layout.num_system) for _, entry in terms]
        action = summed(zip(weights / alpha, parts, strict=True), layout.num_system)
    return layout.finish(
        label,
        steps,
        alpha=alpha,
        action=action,
        epsilon=float(sum(abs(c) * entry.encoded.epsilon for c, entry in terms)),
        self_inverse=not weights.imag.any() and all(e.encoded.self_inverse for _, e in terms),
        padding=padding,
        queries=queries,
    )


def ordered_product(
    layout: Layout, entries: Sequence[Operand], label: str, *, share: bool = False
) -> Encoded:
    """The encoding of ``entries[0] · entries[1] · …``, of which the last acts first.

    With ``share`` they use one set of ancillas and a counter, if that takes fewer wires.
    """
    alpha, epsilon = 1.0, 0.0
    for encoded in (entry.encoded for entry in entries):
        # An inexact factor's true norm can pass its alpha by its epsilon.
        epsilon = epsilon * (encoded.alpha + encoded.epsilon) + alpha * encoded.epsilon
        alpha *= encoded.alpha
    positions = [position for entry in entries for position in entry.positions]
    disjoint = len(set(positions)) == len(positions)
    widths = [entry.encoded.num_ancillas for entry in entries]
    counter_width = qubits_for(sum(map(bool, widths)) or 1)
    share = share and max(widths) + counter_width < sum(widths)
    if share:
        counter = layout.new(counter_width)
        stages: list[list[Step]] = [[]]
        outcomes: list[Outcome] = []
        for oracle in layout.place_sharing(entries)[::-1]:
            if oracle.ancillas and outcomes:
                stages.append([])
            stages[-1].append(oracle.call)
            if oracle.ancillas:
                outcomes.append(Outcome(controls_for(oracle.ancillas, 0)))
        steps = counted(stages, outcomes, counter)
    else:
        steps = [layout.place(entry).call for entry in entries][::-1]
    return layout.finish(
        label,
        steps,
        alpha=alpha,
        epsilon=epsilon,
        self_inverse=disjoint and not share and all(e.encoded.self_inverse for e in entries),
        padding=merge_padding([(e.encoded.padding, e.positions) for e in entries], product=True),
        queries=(1,) * len(entries),
        action=in_sequence(
            [e.action_on(layout.num_system) for e in entries][::-1], layout.num_system
        ),
    )


def hermitian_part(entry: Operand, *, imaginary: bool = False) -> Operand:
    """A self-inverse encoding of ``Re M`` or ``Im M``, from one call to ``U`` and one to ``U†``.

    ``|0><1| ⊗ U + |1><0| ⊗ U†`` has these blocks between ``|+>`` and between ``|−i>`` states.
    """
    centre = entry.centre.imag if imaginary else entry.centre.real
    if not entry.radius:
        return replace(entry, centre=centre)
    encoded = entry.encoded
    layout = Layout(encoded.num_system)
    (switch,) = layout.new(1)
    call = layout.place(Operand(given=encoded, positions=tuple(range(encoded.num_system)))).call
    basis = [H.on(switch)]
    if imaginary:
        basis.append(phase(-np.pi / 2).when([(switch, True)]))
    swap = [call.adjoint().when([(switch, False)]), call.when([(switch, True)]), X.on(switch)]
    block, half = action_of(encoded), -0.5j if imaginary else 0.5
    action = summed([(half, block), (half.conjugate(), block.adjoint())], encoded.num_system)
    part = layout.finish(
        f"{'Im' if imaginary else 'Re'} {encoded.circuit.label}",
        conjugate(basis, swap),
        alpha=encoded.alpha,
        epsilon=encoded.epsilon,
        self_inverse=True,
        padding=encoded.padding,
        action=action,
    )
    return replace(entry, source=None, given=part, centre=centre, label="")
