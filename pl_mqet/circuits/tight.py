"""``method="tight"``: a product of matrix-valued polynomials, one for each variable.

The polynomial is factored as a tensor train, and each *core* of that is such a matrix. A core is
applied by unitary *layers* on a small register, with a step of the input's walk between each two.

``docs/methods.md`` derives the circuit. Its step, which applies the walk on some rows and the
inverse on the others for one call, is that of Berry, Motlagh, Pantaleoni and Wiebe
(arXiv:2401.10321).
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.algebra import scaled
from pl_mqet.actions.series import train_action
from pl_mqet.circuits.signal import (
    alternating_calls,
    basis_of,
    layer_steps,
    layers_for,
    negated_reflection,
    negated_walk,
    self_inverse_form,
)
from pl_mqet.circuits.stages import Blueprint, Parameters, Plan, constant_plan
from pl_mqet.encodings.layout import Layout, Oracle
from pl_mqet.encodings.operand import Operand
from pl_mqet.factoring.tensor_train import rounding_of, tensor_train
from pl_mqet.factoring.terms import smallest_within
from pl_mqet.gates.arithmetic import Outcome, counted
from pl_mqet.gates.circuit import Step, conjugate, controls_for, undo
from pl_mqet.gates.primitives import H
from pl_mqet.phases.matrix_signal import Layers, layer_shape, require_signal_size
from pl_mqet.polynomials.train import Series, Train, multiplied_out, size_bound
from pl_mqet.polynomials.truncation import trimmed
from pl_mqet.support.cache import cached
from pl_mqet.support.errors import ToleranceError
from pl_mqet.support.numbers import qubits_for

MARGINS = (0.999, 0.99)
"""The sup norms that a core is scaled to, in turn, until its layers can be found."""

FLAT_MARGIN = 1 - 2e-5
"""Tried first for a function of nearly constant size, whose complement stays well conditioned."""


Form = Literal["one parity", "parity qubit", "controlled walks", "powers"]


class Stage(NamedTuple):
    """How the core of one variable is applied.

    Attributes:
        variable: The place of its input among the inputs.
        form: Its kind of circuit, which ``_form`` chooses.
        size: The core's length, rows and columns, after any inversion.
        inverted: Whether the layers are those of the adjoint core, which has fewer columns.
    """

    variable: int
    form: Form
    size: tuple[int, ...]
    inverted: bool


def plan(series: Series, budget: float, *, parity_qubit: bool = True) -> Plan:
    """Find a train of least alpha within ``budget`` of the series, and scale its cores to norm 1.

    Without a ``parity_qubit``, a core of mixed parity takes ``2d`` calls.
    """
    if isinstance(series, Train):
        train, order, error = series, list(range(len(series.cores))), 0.0
    else:
        train, order, series, error = _factorise(series, budget)
    # A constant core joins its neighbour.
    places, cores, constant = [], [], np.ones((1, 1))
    for place, core in enumerate(train.cores):
        core = constant @ core[: len(trimmed(core))]
        constant = core[0] if len(core) == 1 else np.eye(core.shape[2])
        if len(core) > 1:
            places.append(place)
            cores.append(core)
    if not cores or not size_bound(train):
        value = 0.0 if cores else constant.item()
        ones = [np.ones((1, 1, 1))] * (len(series.shape) - 1)
        return constant_plan(value, Train((np.full((1, 1, 1), value), *ones)), error)
    cores[-1] = cores[-1] @ constant
    circles = tuple(k for k, place in enumerate(places) if place in train.circles)
    norms = Train(tuple(cores), circles).norms
    stages, units = [], []
    for k in reversed(range(len(cores))):
        core = cores[k] / norms[k]
        inverted = core.shape[1] < core.shape[2]
        units.append(core.conj().swapaxes(1, 2) if inverted else core)
        form = _form(units[-1], k in circles, parity_qubit)
        stages.append(Stage(order[places[k]], form, units[-1].shape, inverted))
    return Plan(TightBlueprint(tuple(stages)), units, math.prod(norms), series, error)


@cached()
def _factorise(tensor: np.ndarray, budget: float) -> tuple[Train, list[int], np.ndarray, float]:
    """Factor a dense series as a tensor train, within ``budget``.

    Returns:
        The train, the variable of each core, the tensor that it multiplies out to, and its error.
    """
    sizes = np.abs(tensor)
    # Zeros inside the tensor would raise its rank, so only whole tails are dropped.
    shape = trimmed(~smallest_within(sizes, budget / 4)).shape
    kept = tensor[tuple(map(slice, shape))]
    dropped = max(float(sizes.sum() - np.abs(kept).sum()), 0.0)
    used = [k for k, length in enumerate(shape) if length > 1]
    if not used:
        return Train((kept.reshape(1, 1, 1),)), [0], kept, dropped
    kept = kept.squeeze()
    train, order, error = tensor_train(kept, max(budget - dropped, rounding_of(kept)))
    total = multiplied_out(train, kept.size).transpose(np.argsort(order)).reshape(shape)
    return train, [used[axis] for axis in order], total, dropped + error


def _form(core: np.ndarray, on_circle: bool, parity_qubit: bool) -> Form:
    """Choose the circuit for a core of degree ``d``, or refuse one that is past the limits.

    1. ``"powers"``, for a series in the powers of a unitary: ``d`` controlled calls.
    2. ``"one parity"``, for a core that is even or odd: ``d`` calls.
    3. ``"parity qubit"``, if that qubit is allowed and ``d > 1``: ``d + 2`` calls.
    4. ``"controlled walks"`` otherwise: ``2d`` calls.
    """
    mixed = not on_circle and bool(core[-2::-2].any())
    height, columns = layer_shape(*core.shape[1:], square=on_circle)
    copies = 2 if mixed else 1
    require_signal_size(len(core) - 1, copies * height, copies * columns)
    if on_circle:
        return "powers"
    if not mixed:
        return "one parity"
    return "parity qubit" if parity_qubit and len(core) > 2 else "controlled walks"


@dataclass(frozen=True)
class TightBlueprint(Blueprint):
    """One stage for each core of the train, in the order in which they act."""

    stages: tuple[Stage, ...]

    @property
    def least_cnots(self) -> float:
        """A lower bound on the CNOTs: (rows × columns − 1)/2 for each layer of each core."""
        sizes = [stage.size for stage in self.stages]
        return sum(length * (rows * columns - 1) / 2 for length, rows, columns in sizes)

    def solve(self, plan: Plan) -> Parameters:
        """The layers of each core. Each is scaled to just below norm 1, which raises alpha."""
        layers, margins = zip(*map(_layers, self.stages, plan.parts), strict=True)
        alpha = plan.alpha / math.prod(margins)
        return Parameters(layers, alpha, alpha * sum(of_core.error for of_core in layers))

    def assemble(self, values: Any, inputs: Sequence[Operand], layout: Layout) -> list[Step]:
        """The stages on one register, with a counter that keeps the branches where all succeed."""
        widths = [
            qubits_for(layers.unitaries.shape[1]) - (1 if stage.form == "parity qubit" else 0)
            for stage, layers in zip(self.stages, values, strict=True)
        ]
        register = layout.new(max(widths))
        parity = layout.new(any(stage.form == "parity qubit" for stage in self.stages))
        counter = layout.new(qubits_for(len(self.stages)))
        walked = []
        for stage in self.stages:
            if stage.form == "one parity":
                walked.append(inputs[stage.variable])
            elif stage.form != "powers":
                walked.append(self_inverse_form(inputs[stage.variable]))
        # A core is the same for both of the walk's eigenvalues, so it leaves the ancillas zero.
        sharing = layout.place_sharing(walked)
        circuits, outcomes = [], []
        for stage, layers, width in zip(self.stages, values, widths, strict=True):
            entry, wires = inputs[stage.variable], register[len(register) - width :]
            oracle = layout.place(entry) if stage.form == "powers" else sharing.pop(0)
            steps = _core_steps(stage, layers, wires, parity, oracle, entry.lowest_power or 0)
            circuits.append(undo(steps) if stage.inverted else steps)
            outcomes.append(_outcome(stage, layers, wires))
        return conjugate([H.on(wire) for wire in parity], counted(circuits, outcomes, counter))

    def action(self, plan: Plan, inputs: Sequence[Operand], num_system: int) -> Action:
        """Apply the product of the cores, each a matrix of polynomials of its input."""
        bases, cores = [], []
        for stage, core in zip(self.stages, plan.parts, strict=True):
            entry = inputs[stage.variable]
            if stage.form not in ("one parity", "powers"):
                entry = self_inverse_form(entry)
            basis = basis_of(entry, num_system)
            # An inverted stage undoes the circuit of the adjoint core, calls included.
            is_undone = stage.inverted and stage.form != "powers"
            bases.append(basis.adjoint() if is_undone else basis)
            cores.append(core.conj().swapaxes(1, 2) if stage.inverted else core)
        return scaled(train_action(bases, cores), plan.alpha)


def _layers(stage: Stage, core: np.ndarray) -> tuple[Layers, float]:
    """Solve for the layers of a core, and return them with the sup norm that it was scaled to.

    A norm nearer to 1 gives a smaller alpha but is harder to solve, so ``MARGINS`` go in turn.
    """
    if stage.form == "powers":
        powers = core[::-1] if stage.inverted else core
    else:
        # The walk that is applied is the negative of the usual one, so the polynomial takes −x.
        halves = core * (0.5 * (-1.0) ** np.arange(len(core)))[:, None, None]
        powers = np.concatenate([halves[:0:-1], 2 * halves[:1], halves[1:]])
        if stage.form == "one parity":
            powers = powers[::2]
    margins = list(MARGINS)
    if core[0].size == 1 and np.abs(np.fft.fft(powers, 4 * len(powers), 0)).min() > 0.9:
        margins.insert(0, FLAT_MARGIN)
    square, split = stage.form in ("controlled walks", "powers"), stage.form == "parity qubit"
    for margin in margins[:-1]:
        with suppress(ToleranceError):
            return layers_for(margin * powers, square, split), margin
    return layers_for(margins[-1] * powers, square, split), margins[-1]


def _outcome(stage: Stage, layers: Layers, wires: Sequence[int]) -> Outcome:
    """Return the register states that tell whether this core succeeded.

    An adjoint core succeeds in its first rows. Any other fails in its last rows, which hold the
    complement.
    """
    upper = wires[: len(layers.trees[0].angles)]
    if stage.inverted:
        return Outcome(controls_for(upper, 0))
    marked = upper[:1] if 2 * stage.size[1] <= 2 ** len(wires) else upper
    return Outcome(tuple((wire, True) for wire in marked), is_success=False)


def _core_steps(
    stage: Stage,
    layers: Layers,
    wires: Sequence[int],
    parity: Sequence[int],
    oracle: Oracle,
    lowest_power: int,
) -> list[Step]:
    """The gates of one core: its layers, with a step of the walk or a call between each two."""
    parity = parity if stage.form == "parity qubit" else ()
    steps, *others = layer_steps(layers, (*wires, *parity))
    upper = wires[: len(layers.trees[0].angles)]
    first_rows = controls_for(upper, 0)
    walk, reflection = negated_walk(oracle), negated_reflection(oracle)
    if stage.form == "powers":
        inverse_calls = stage.size[0] - 1 + lowest_power if stage.inverted else -lowest_power
        backward = [oracle.call.adjoint().when(first_rows)]
        forward = [oracle.call.when([(upper[0], True)])]
        moves = [backward] * inverse_calls + [forward] * (len(others) - inverse_calls)
    elif stage.form == "controlled walks":
        forward = [step.when([(upper[0], True)]) for step in walk]
        backward = [step.when(first_rows) for step in undo(walk)]
        moves = [forward, backward] * (len(others) // 2)
    else:
        before = reflection.when(first_rows)
        after = [reflection.when([(upper[0], True)])] if len(upper) == 1 else [reflection, before]
        moves = [[before, call, *after] for call in alternating_calls(oracle.call, len(others))]
    for move, layer in zip(moves, others, strict=True):
        steps += move + layer
    shift = [step.when([(wire, True)]) for wire in parity for step in walk]
    return [*undo(shift), *steps, *shift]
