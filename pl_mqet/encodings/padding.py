"""Keep track of matrices that are not square, or whose size is not a power of two."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_mqet.support.errors import InputError


class Extent(NamedTuple):
    """The shape of a matrix that is padded to fill the system wires at ``positions``."""

    positions: tuple[int, ...]
    rows: int
    columns: int


Padding = tuple[Extent, ...]


def padding_for(rows: int, columns: int, num_qubits: int) -> Padding:
    """The padding of one matrix on all of ``num_qubits`` wires; none, if it fills them."""
    filled = rows == columns == 2**num_qubits
    return () if filled else (Extent(tuple(range(num_qubits)), rows, columns),)


def transposed(padding: Padding) -> Padding:
    """The padding of the adjoint."""
    return tuple(Extent(positions, columns, rows) for positions, rows, columns in padding)


def is_square(padding: Padding) -> bool:
    """Whether every padded matrix is square."""
    return padding == transposed(padding)


def shape_of(num_system: int, padding: Padding) -> tuple[int, int]:
    """The rows and the columns of the user's operator."""
    rows = columns = 2 ** (num_system - sum(len(extent.positions) for extent in padding))
    for extent in padding:
        rows, columns = rows * extent.rows, columns * extent.columns
    return rows, columns


def merge_padding(
    entries: Sequence[tuple[Padding, Sequence[int]]], *, product: bool = False
) -> Padding:
    """The padding of operators, each given with its system positions, that have one shape.

    In a ``product``, the columns of each must be the rows of the next instead.
    """
    placed = [
        {tuple(positions[k] for k in padded): (rows, columns) for padded, rows, columns in padding}
        for padding, positions in entries
    ]
    merged = []
    for wires in sorted(set().union(*placed)):
        full, shapes = (2 ** len(wires),) * 2, []
        square = all(len(set(shape_on.get(wires, full))) == 1 for shape_on in placed)
        for index, (shape_on, (_, positions)) in enumerate(zip(placed, entries, strict=True)):
            if any(other != wires and set(other) & set(wires) for other in shape_on):
                raise InputError(
                    f"The operators have different shapes: operator {index} shares only some wires "
                    "of a padded matrix, or has them in another order. Give them the same wires."
                )
            # On other wires, a factor or a square term is the identity of any size.
            if set(wires) & set(positions) or not (product or square):
                shapes.append((index, shape_on.get(wires, full)))
        for (i, left), (j, right) in itertools.pairwise(shapes):
            matched = left[1] == right[0] if product else left == right
            if not matched:
                remedy = "The columns of each factor must be the rows of the next."
                raise InputError(
                    f"The operators have different shapes: operator {i} is {left[0]}×{left[1]}, "
                    f"and on its wires operator {j} is {right[0]}×{right[1]}. "
                    + (remedy if product else "Give them one shape.")
                )
        if (shape := (shapes[0][1][0], shapes[-1][1][1])) != full:
            merged.append(Extent(wires, *shape))
    return tuple(merged)


def unpadded_indices(num_system: int, padding: Padding) -> np.ndarray:
    """The basis states of the system that are rows of the user's operator."""
    indices = np.arange(2**num_system)
    for wires, rows, _ in padding:
        value = np.zeros_like(indices)
        for wire in wires:
            value = 2 * value + (indices >> (num_system - 1 - wire) & 1)
        indices = indices[value < rows]
    return indices


def unpadded_columns(num_system: int, padding: Padding) -> np.ndarray:
    """The basis states of the system that are columns of the user's operator."""
    return unpadded_indices(num_system, transposed(padding))


def are_rows(bits: np.ndarray, padding: Padding) -> np.ndarray:
    """Whether each row of ``bits``, which are those of the system wires, is a row of the user's."""
    kept = np.ones(len(bits), dtype=bool)
    for wires, rows, _ in padding:
        kept &= bits[:, list(wires)] @ (1 << np.arange(len(wires))[::-1]) < rows
    return kept


def row_patterns(padding: Padding) -> list[tuple[tuple[int, bool], ...]]:
    """Controls that pick out the user's rows: a row matches just one, and a padded row none."""
    choices = []
    for wires, rows, _ in padding:
        if rows < 2 ** len(wires):
            # A number is below `rows` if it has a 0 at the first digit in which they differ.
            digits = list(zip(wires, (d == "1" for d in f"{rows:0{len(wires)}b}"), strict=True))
            choices.append([(*digits[:k], (w, False)) for k, (w, one) in enumerate(digits) if one])
    return [sum(choice, ()) for choice in itertools.product(*choices)]
