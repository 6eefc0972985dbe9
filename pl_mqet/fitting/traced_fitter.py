"""The fitter for a traced (trainable) function.

Constant matrices take its samples to its coefficients. That map is linear, so any framework can
differentiate it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.domains.region import Region
from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import Range, from_unit, landmarks, to_unit
from pl_mqet.support import limits
from pl_mqet.support.cache import cached
from pl_mqet.support.numbers import precision_of
from pl_mqet.support.tracers import frozen, library, like, number, stack, times

_RIDGES = 10.0 ** -np.arange(16, 1, -2)
"""Off a domain, a ridge keeps the polynomial small. The best of these is taken, and held fixed."""

# A tenth of the error is worth 10^(1/4) times the alpha.
_WEIGHT_OF_SIZE = 4
_MARGIN = 1.5
_MOST_ENTRIES = 2**25


class Design(NamedTuple):
    """Where one argument is sampled, and the SVD of the basis there.

    Attributes:
        shape: The lengths of the axes of coefficients that it gives.
        is_whole: Whether the nodes cover all that the circuit encodes, so that no ridge is needed.
        left, values, right: The singular value decomposition of the basis at the nodes.
    """

    nodes: np.ndarray
    shape: tuple[int, ...]
    is_whole: bool
    left: np.ndarray
    values: np.ndarray
    right: np.ndarray


def _design(nodes: np.ndarray, shape: tuple[int, ...], is_whole: bool, basis: np.ndarray) -> Design:
    left, values, right = np.linalg.svd(basis, full_matrices=False)
    kept = values > 1e-13 * values[0]
    return Design(nodes, shape, is_whole, left[:, kept], values[kept], right[kept])


def _require_size(nodes: float, length: float) -> None:
    what = "The size of the matrix that fits a traced f"
    limits.require_within(nodes * length, _MOST_ENTRIES, what, "Lower degree=.")


def _nodes_on(pieces: Subintervals, degree: int) -> np.ndarray:
    """Twice as many as each piece needs, and the round numbers where ``f`` may hide a spike."""
    parts = []
    for piece in pieces:
        parts += [from_unit(chebyshev.extrema(2 * degree + 6), piece), landmarks(piece)]
    nodes = np.unique(np.concatenate(parts))
    _require_size(len(nodes), degree + 1)
    return nodes


@cached()
def on_interval(pieces: Subintervals, interval: Range, degree: int, parity: int | None) -> Design:
    """Chebyshev polynomials of ``interval``, or those of one ``parity``, sampled on ``pieces``."""
    low, high = interval
    degree = degree if low < high else 0
    nodes = _nodes_on(pieces, degree)
    if parity:
        nodes = nodes[nodes > 0]  # an odd function is never asked for its value at 0
    basis = chebyshev.basis(to_unit(nodes, interval), degree)
    if parity is not None:
        basis, low = basis * (np.arange(degree + 1) % 2 == parity), 0.0
    is_whole = len(pieces) == 1 and pieces[0][0] <= low and high <= pieces[0][1]
    return _design(nodes, (degree + 1,), is_whole, basis)


@cached()
def on_arcs(pieces: Subintervals, degree: int) -> Design:
    """The powers from ``−degree`` to ``degree`` of a unitary, sampled at angles."""
    _require_size(8 * degree * len(pieces), 2 * degree)
    nodes = np.unique([np.linspace(*piece, 8 * degree + 9) for piece in pieces])
    basis = np.exp(1j * np.outer(nodes, np.arange(-degree, degree + 1)))
    return _design(nodes, (2 * degree + 1,), pieces == ((-math.pi, math.pi),), basis)


@cached()
def on_disk(radius: float, reach: float, degree: int) -> Design:
    """Powers of ``z / radius``, on a circle and inside it, where only a holomorphic f agrees."""
    _require_size(5 * degree, degree)
    outer, inner = (np.exp(2j * np.pi * np.arange(n) / n) for n in (4 * degree + 12, degree + 7))
    nodes, length = reach * np.concatenate([outer, 0.6 * inner]), degree + 1 if radius else 1
    return _design(nodes, (length,), True, np.vander(nodes / (radius or 1), length, True))


def on_region(region: Region, box: Sequence[Range], degrees: Sequence[int]) -> Design:
    """Products of Chebyshev polynomials of Re z and Im z on ``box``, sampled on a region."""
    degrees = [
        degree if low < high else 0 for degree, (low, high) in zip(degrees, box, strict=True)
    ]
    nodes = region.points(*(2 * degree + 6 for degree in degrees))
    _require_size(len(nodes), math.prod(degree + 1 for degree in degrees))
    return _in_plane(nodes, tuple(box), tuple(degrees))


@cached()
def _in_plane(nodes: np.ndarray, box: Sequence[Range], degrees: Sequence[int]) -> Design:
    x = chebyshev.basis(to_unit(nodes.real, box[0]), degrees[0])
    y = chebyshev.basis(to_unit(nodes.imag, box[1]), degrees[1])
    basis = (x[:, :, None] * y[:, None, :]).reshape(len(nodes), -1)
    return _design(nodes, (x.shape[1], y.shape[1]), False, basis)


def fit_linearly(
    sample: Callable[..., Any], designs: Sequence[Design], tol: float
) -> tuple[Any, tuple[int, ...], Any]:
    """The coefficients, behind any axes of a batch; their shape; and their error.

    ``sample`` takes a flat array for each design, and gives finite values along a last axis.
    """
    grid = [len(design.nodes) for design in designs]
    limits.require_within(
        math.prod(grid), limits.MAX_SAMPLES, "The number of samples", "Lower degree=."
    )
    mesh = np.meshgrid(*(design.nodes for design in designs), indexing="ij")
    values = sample(*(nodes.ravel() for nodes in mesh))
    batch = tuple(values.shape[:-1])
    values = values.reshape((*batch, *grid))
    projected = _along_each(values, [design.left.conj() for design in designs])
    wanted, present = frozen(values), frozen(projected)
    ridges = [0.0] if all(design.is_whole for design in designs) else _RIDGES
    errors, costs, xp = [], [], library(present)
    for ridge in ridges:
        solved = _with_ridge(present, designs, ridge)
        size = abs(_along_each(solved, [design.right.conj() for design in designs])).sum()
        fit = _along_each(solved, [(design.left * design.values).T for design in designs])
        errors.append(_MARGIN * abs(fit - wanted).max() + 32 * precision_of(wanted) * size)
        costs.append(xp.maximum(errors[-1], tol) ** (1 / _WEIGHT_OF_SIZE) * size)
    best = xp.argmin(stack(costs))
    solved = _with_ridge(projected, designs, xp.asarray(ridges)[best])
    coefficients = _along_each(solved, [design.right.conj() for design in designs])
    shape = tuple(length for design in designs for length in design.shape)
    return coefficients.reshape((*batch, *shape)), shape, number(stack(errors)[best])


def _with_ridge(projected: Any, designs: Sequence[Design], ridge: Any) -> Any:
    for place, design in enumerate(designs):
        squares = design.values**2 + (0.0 if design.is_whole else ridge * len(design.nodes))
        weights = (design.values / squares).reshape(-1, *[1] * (len(designs) - 1 - place))
        projected = projected * like(weights, projected)
    return projected


def _along_each(tensor: Any, matrices: Sequence[np.ndarray]) -> Any:
    """Multiply each of the last axes by its matrix."""
    for matrix in matrices[::-1]:
        tensor = library(tensor).moveaxis(times(tensor, matrix), -1, -len(matrices))
    return tensor
