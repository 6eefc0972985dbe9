"""Stencils on a grid with any sides, encoded in the coordinates of that grid.

Where a side is not a power of two, no few bits of a row's index tell whether it lies on a face. So
the index is divided in place into one register for each axis, the stencil acts on those, and the
division is undone. The registers may need more wires than the index has, and take ancillas.

Those ancillas can stand in for a flag. No row has a coordinate beyond its side, so a move that
steps over an open edge cannot be undone to zero ancillas, and post-selection drops it.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operators.digits import divide, redirect
from pl_mqet.encodings.operators.scaling import mirrored, polar, scaling, turns, weight_of
from pl_mqet.encodings.operators.stencil import MOST_DIMENSIONS, Move, pattern_of
from pl_mqet.gates.arithmetic import add
from pl_mqet.gates.circuit import Step, conjugate, controls_for, group, undo
from pl_mqet.gates.lcu import prepare_select_unprepare, select
from pl_mqet.gates.primitives import H, X
from pl_mqet.support.numbers import qubits_for

Sides = tuple[int, ...]
Registers = Sequence[Sequence[int]]

MOST_REACH = 4
"""The longest step along an axis."""

MOST_LAYERS = 8
"""Along an axis, the coordinates that may have values of their own before a table is used."""

_MOST_STRIDES = 8
_ROWS_TO_COMPARE = 512


class _Term(NamedTuple):
    """``weight`` times ``values``, which have the shape of the grid, times a cyclic move."""

    weight: complex
    move: Move
    values: np.ndarray
    open_axes: tuple[int, ...] | None
    """If the values are 1, but for 0 where the move wraps round some axes: those axes."""


class _View(NamedTuple):
    """Terms that act in the same coordinates.

    With ``step_off``, a move leaves the grid at an open edge. Else it wraps, and a flag drops it.
    """

    sides: Sides
    terms: Sequence[_Term]
    step_off: bool

    def needs_values(self, term: _Term) -> bool:
        return term.open_axes is None or (bool(term.open_axes) and not self.step_off)

    @property
    def widths(self) -> list[int]:
        """The wires of each coordinate."""
        widths = [qubits_for(side) for side in self.sides]
        if self.step_off and any(term.open_axes for term in self.terms):
            # The padded rows are divided too, and the first axis needs unused states above them.
            highest = (2 ** qubits_for(math.prod(self.sides)) - 1) // math.prod(self.sides[1:])
            reach = max(abs(t.move[0]) if 0 in (t.open_axes or ()) else 0 for t in self.terms)
            widths[0] = qubits_for(highest + 1 + reach)
        return widths


def grid_encodings(matrix: Any, offsets: np.ndarray, hermitian: bool) -> Iterator[Encoded]:
    """The encodings of a CSR matrix as a stencil, which differ in gates and ancillas."""
    sides = _best_sides(matrix, offsets)
    if sides is None or not (terms := _terms_on(matrix, offsets, sides, hermitian)):
        return
    for views in ([_View(sides, terms, True)], _as_two_planes(sides, terms)):
        if views and all(map(_can_step_off, views)):
            yield _encode(views, hermitian)
    if any(any(term.move) and term.open_axes != () for term in terms):
        yield _encode([_View(sides, terms, False)], hermitian)


def _best_sides(matrix: Any, offsets: np.ndarray) -> Sides | None:
    """The grid with the fewest moves, and then the fewest that lack entries inside it."""
    size, rng = matrix.shape[0], np.random.default_rng(0)
    near = {k + d for k in np.abs(offsets).tolist() if k > 1 for d in (-1, 0, 1)}
    strides = sorted(k for k in near if 1 < k < size and size % k == 0)[-_MOST_STRIDES:]
    grids = []
    for count in range(MOST_DIMENSIONS):
        for cuts in itertools.combinations(strides[::-1], count):
            pairs = list(itertools.pairwise([size, *cuts, 1]))
            if not any(outer % inner for outer, inner in pairs):
                grids.append(tuple(outer // inner for outer, inner in pairs))

    def often_on_faces(side: int) -> np.ndarray:
        return np.clip(rng.integers(-side // 2, 3 * side // 2, _ROWS_TO_COMPARE), 0, side - 1)

    rows = np.unique([np.ravel_multi_index(tuple(map(often_on_faces, g)), g) for g in grids])
    entries = matrix[rows].tocoo()
    costs = {}
    for sides in grids:
        kinds, counts = np.unique(_moves(rows[entries.row], entries.col, sides), return_counts=True)
        moves = [_signed(kind, sides) for kind in kinds]
        if np.abs(moves).max(initial=0) <= MOST_REACH:
            places, gaps = np.array(np.unravel_index(rows, sides)).T, 0
            for move, count in zip(moves, counts, strict=True):
                inside = np.all((places + move >= 0) & (places + move < sides), axis=1)
                gaps += count < np.count_nonzero(inside)
            costs[sides] = len(kinds), gaps
    return min(costs, key=costs.__getitem__, default=None)


def _moves(rows: np.ndarray, columns: np.ndarray, sides: Sides) -> np.ndarray:
    """The cyclic move of each entry, with its axes packed as those of an index are."""
    packed, stride = np.zeros_like(rows), 1
    for side in reversed(sides):
        packed += (columns // stride - rows // stride) % side * stride
        stride *= side
    return packed


def _signed(packed: int, sides: Sides) -> Move:
    pairs = zip(map(int, np.unravel_index(packed, sides)), sides, strict=True)
    return tuple(step - side if 2 * step > side else step for step, side in pairs)


def _terms_on(matrix: Any, offsets: np.ndarray, sides: Sides, hermitian: bool) -> list[_Term]:
    """A term for each move, or none if one is too long. A Hermitian term includes its mirror."""
    found: dict[Move, np.ndarray] = defaultdict(lambda: np.zeros(matrix.shape[0], matrix.dtype))
    shares = {}
    for offset in offsets.tolist():
        diagonal = matrix.diagonal(offset)
        held = np.flatnonzero(diagonal).astype(np.int32)
        rows = held + max(-offset, 0)
        packed = _moves(rows, rows + offset, sides)
        for kind in np.flatnonzero(np.bincount(packed)).tolist():
            move = _signed(kind, sides)
            if max(map(abs, move)) > MOST_REACH:
                return []
            mirror = tuple(k if 2 * k == side else -k for k, side in zip(move, sides, strict=True))
            if not hermitian or move >= mirror:
                found[move][rows[packed == kind]] = diagonal[held[packed == kind]]
                shares[move] = 2 if hermitian and move != mirror else 1
    terms = []
    for move, values in sorted(found.items()):
        weight = weight_of(values, hermitian)
        unit = np.where(values == weight, 1, values / weight).reshape(sides)
        terms.append(_Term(shares[move] * weight, move, unit, _open_axes(unit, move)))
    return terms


def _open_axes(values: np.ndarray, move: Move) -> tuple[int, ...] | None:
    axes = []
    for axis, step in enumerate(move):
        ends = np.arange(values.shape[axis]) + step
        wraps = (ends < 0) | (ends >= len(ends))
        if step and not values.compress(wraps, axis).any():
            axes.append(axis)
            values = values.compress(~wraps, axis)
    return tuple(axes) if np.all(values == 1) else None


def _can_step_off(view: _View) -> bool:
    """Whether each move is constant but at open edges, with unused coordinates beyond those."""
    room = [math.inf, *(2 ** qubits_for(side) - side for side in view.sides[1:])]
    return all(
        term.open_axes is not None and all(abs(term.move[k]) <= room[k] for k in term.open_axes)
        for term in view.terms
        if any(term.move)
    )


def _as_two_planes(sides: Sides, terms: Sequence[_Term]) -> list[_View]:
    """A box as two grids of two axes, which take one ancilla where three axes may take two."""
    if len(sides) != 3:
        return []
    first, middle, last = sides
    along, across, still = [], [], []
    for term in terms:
        (x, y, z), axes = term.move, term.open_axes
        if axes is None and not any(term.move):
            still.append(term)
        elif axes is None or (z and (x or y)) or (y and 1 not in axes):
            return []
        elif z:
            along.append(term._replace(move=(0, z), open_axes=(1,) if axes else ()))
        else:
            across.append(term._replace(move=(x, y * last)))
    views = [
        # A main diagonal needs all three, but no room to step off, so it may take fewer wires.
        _View(sides, still, False),
        _View((first, middle * last), across, True),
        _View((first * middle, last), along, True),
    ]
    return [view for view in views if view.terms]


def _encode(views: Sequence[_View], hermitian: bool) -> Encoded:
    """Prepare the weights; for each view, select a term in its coordinates; and unprepare."""
    layout = Layout(qubits_for(math.prod(views[0].sides)))
    weights = np.array([term.weight for view in views for term in view.terms], complex)
    index, pair = layout.new(qubits_for(len(weights))), layout.new(hermitian)
    scaled = [term for view in views for term in view.terms if view.needs_values(term)]
    # The main diagonal has no mirror image, so it can use the pair wire as its flag.
    flag = layout.new(any(any(term.move) or not pair for term in scaled))
    extra = layout.new(max(sum(view.widths) for view in views) - layout.num_system)
    middle: list[Step] = []
    done, idle = 0, group("", [])
    for view in views:
        wires = [*extra, *range(layout.num_system)][-sum(view.widths) :]
        ends = np.cumsum([0, *view.widths]).tolist()
        registers = [wires[start:end] for start, end in itertools.pairwise(ends)]
        division: list[Step] = []
        for axis in range(len(view.sides) - 1, 0, -1):
            division += divide(view.sides[axis], wires[: ends[axis + 1]])
        calls = [idle] * len(weights)
        for term in view.terms:
            calls[done] = group(f"Move{term.move}", _steps(view, term, registers, pair, flag))
            done += 1
        to_coordinates = [group("Coordinates", division)] if division else []
        middle += conjugate(to_coordinates, select(index, calls))
    middle += [X.on(wire) for wire in pair]
    steps = prepare_select_unprepare(index, weights, middle, [H.on(wire) for wire in pair])
    alpha = float(sum(map(abs, weights)))
    return layout.finish("Sparse", steps, alpha=alpha, self_inverse=hermitian)


def _steps(
    view: _View, term: _Term, registers: Registers, pair: Sequence[int], flag: Sequence[int]
) -> list[Step]:
    if not any(term.move):
        return _scale(term.values, registers, pair or flag) if view.needs_values(term) else []
    before, shift, after = _move(view, term, registers)
    if view.needs_values(term):
        after += _scale(term.values, registers, flag)
    return mirrored(before, shift, after, pair)


def _move(
    view: _View, term: _Term, registers: Registers
) -> tuple[list[Step], list[Step], list[Step]]:
    """The steps that take a column to its row: a preparation, the additions, and a tidying up."""
    before: list[Step] = []
    shift: list[Step] = []
    after: list[Step] = []
    for axis, (step, side, wires) in enumerate(zip(term.move, view.sides, registers, strict=True)):
        shift += add(-step, wires)
        if not (view.step_off and axis in (term.open_axes or ())):
            edge = redirect(side, abs(step), 0, wires)
        elif axis == 0:
            # Just beyond the first axis lie the padded rows, which the move must skip.
            edge = redirect(side, abs(step), 2 ** len(wires) - abs(step), wires)
        else:
            edge = []
        if step < 0:
            after += edge
        else:
            before += undo(edge)
    return before, shift, after


def _scale(values: np.ndarray, registers: Registers, flag: Sequence[int]) -> list[Step]:
    """Steps whose block is the diagonal of ``values``: by faces, edges and corners if they can."""
    layers = [_unusual_layers(values, axis) for axis in range(values.ndim)]
    if max(map(len, layers)) > MOST_LAYERS:
        # A coordinate beyond its side may take any value, so it takes that of the middle.
        reads = [np.arange(2 ** len(wires)) for wires in registers]
        reads = [
            np.where(k < side, k, side // 2) for k, side in zip(reads, values.shape, strict=True)
        ]
        table = values[np.ix_(*reads)].ravel()
        wires = [wire for register in registers for wire in register]
        steps = scaling(pattern_of(table, len(table), slice(0)), [len(wires)])
        return [step.mapped([*wires, *flag]) for step in steps]
    reads = [
        np.array([side // 2, *unusual]) for side, unusual in zip(values.shape, layers, strict=True)
    ]
    angles = np.array(polar(values[np.ix_(*reads)]))
    # A corner lies on its faces too, so it takes only the angle that they leave over.
    for axis in range(values.ndim):
        along = np.moveaxis(angles, axis + 1, 0)
        along[1:] -= along[0]
    choices = [
        [(), *(controls_for(wires, layer) for layer in unusual)]
        for wires, unusual in zip(registers, layers, strict=True)
    ]
    places = [sum(parts, ()) for parts in itertools.product(*choices)]
    return turns(places, angles[0].ravel(), angles[1].ravel(), flag)


def _unusual_layers(values: np.ndarray, axis: int) -> list[int]:
    """The coordinates along an axis at which the values differ from those in its middle."""
    layers = np.moveaxis(values, axis, 0)
    differs = (layers != layers[len(layers) // 2]).reshape(len(layers), -1)
    return np.flatnonzero(differs.any(axis=1)).tolist()
