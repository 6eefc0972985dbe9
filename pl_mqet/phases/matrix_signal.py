"""Matrix-valued signal processing: unitaries that interleave with ``w`` to give a polynomial.

Let ``D`` leave the first ``m`` rows alone and multiply all others by ``w``. The first ``m`` columns
of ``V_n D V_{n−1} … D V_0`` are a polynomial isometry of degree ``n``, and every one arises so. The
scalar case is generalised quantum signal processing (Motlagh and Wiebe, arXiv:2308.01501).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pl_mqet.phases.isometry import IsometryTree, isometry_tree
from pl_mqet.phases.matrix_complement import complements
from pl_mqet.polynomials.sup_norm import circle_sup
from pl_mqet.support.errors import InputError, ToleranceError
from pl_mqet.support.limits import require_within
from pl_mqet.support.numbers import EPS, finite_array, qubits_for
from pl_mqet.support.progress import progress

MAX_SIGNAL_ENTRIES = 2**23
"""Entries of all the coefficients of an isometry together: ``(n + 1) × rows × m``."""

MAX_SIGNAL_WORK = 2**36
"""``(n + 1)² × rows² × m``, to which the time of stripping and checking is proportional."""

ROUNDING_ERROR = 1e-10
"""An error below this that better complements do not lower is put down to rounding."""


class Layers(NamedTuple):
    """The layers of one polynomial, in the order in which they act.

    The polynomial is in the first rows of their product, and its complement in the last ``m``.

    Attributes:
        first: An ``m × m`` unitary, which acts before them all.
        trees: Each layer, factored.
        unitaries: Each layer, multiplied out.
        error: A bound on the distance from the polynomial, on the unit circle.
    """

    first: np.ndarray
    trees: tuple[IsometryTree, ...]
    unitaries: np.ndarray
    error: float


def layer_shape(rows: int, columns: int, *, square: bool = False) -> tuple[int, int]:
    """The rows and the ``m`` of a polynomial's isometry. ``square`` pads as for a square one."""
    m = 2 ** qubits_for(max(rows, columns) if square else columns)
    return 2 ** qubits_for(rows + m), m


def require_signal_size(degree: int, rows: int, m: int) -> None:
    """Refuse an isometry of this degree and shape, if it is too big."""
    subject = f"For signal processing of degree {degree:,} on {rows}×{m} matrices, "
    remedy = "Raise tol or lower the degree, or use method='shared' where there is a choice."
    entries = (degree + 1) * rows * m
    require_within(entries, MAX_SIGNAL_ENTRIES, subject + "the number of coefficients", remedy)
    require_within(entries * (degree + 1) * rows, MAX_SIGNAL_WORK, subject + "the work", remedy)


def signal_layers(
    coefficients: np.ndarray, tol: float, *, square: bool = False, split: bool = False
) -> Layers:
    """Find the layers of ``P = Σ coefficients[j] z^j``, checked by multiplying them out again.

    Args:
        coefficients: Of shape ``(n + 1, rows, columns)``, with a sup norm below 1 on the circle.
            If they are real, so are the layers.
        tol: The largest error allowed.
        square: Whether ``D`` must multiply exactly half of the rows, so that one qubit tells which.
        split: Whether to write ``P(z) = P₀(w) + z P₁(w)`` with ``w = z²``, and give the layers of
            ``[[P₀, w P₁], [P₁, P₀]]``, at half the degree. Its two blocks differ in the last qubit.
    """
    series = _checked(coefficients, square, split)
    count, rows, columns = series.shape
    height, m = layer_shape(rows, columns, square=square)
    reached, stalls = math.inf, 0
    # Stripping wide matrices takes far longer than refining their complement, so do that first.
    complement_tol = tol / 100 if m >= 8 else tol
    with progress("Solving for signal unitaries") as report:
        for complement in complements(series, complement_tol):
            isometry = np.zeros((count, height, m), dtype=series.dtype)
            isometry[:, :rows, :columns] = series
            isometry[0, -m:] = np.eye(m)
            isometry[:, height - m : height - m + columns, :columns] = complement
            if split:
                isometry = _polyphase(isometry)
            first, trees, unitaries = _strip(isometry, report)
            kept = 2 * (height - m) if split else height - m
            error = _error(first, unitaries, isometry[:, :kept], tol)
            if error <= tol:
                return Layers(first, trees, unitaries, error)
            if reached / 2 < error < ROUNDING_ERROR:
                stalls += 1
            reached = min(reached, error)
            if stalls == 2:
                break
    raise ToleranceError(
        f"The signal unitaries of degree {count - 1} and size {height} reached an error of "
        f"{reached:.2g}, not tol={tol:.2g}, for a sup norm of about {circle_sup(series):.3g}. "
        "Raise tol, or scale the coefficients to a sup norm of 0.99."
    )


def _checked(coefficients: np.ndarray, square: bool, split: bool) -> np.ndarray:
    shape = np.shape(coefficients)
    if len(shape) != 3 or 0 in shape:
        raise InputError(f"coefficients has shape {shape}. Pass a stack of matrices.")
    height, m = layer_shape(shape[1], shape[2], square=square)
    blocks = 2 if split else 1
    require_signal_size((shape[0] - 1) // blocks, blocks * height, blocks * m)
    series = finite_array(coefficients, "coefficients")
    peak = np.abs(series).max()
    if peak <= 1:
        peak = np.linalg.norm(np.fft.fft(series, 2 * len(series), axis=0), axis=1).max()
    if peak > 1 + 1e-12:
        raise InputError(
            f"coefficients give a polynomial of norm at least {peak:.6g} on the unit circle, but a "
            "block of a unitary is bounded by 1. Scale them to a sup norm of 0.99."
        )
    return series


def _polyphase(series: np.ndarray) -> np.ndarray:
    """``[[P₀, w P₁], [P₁, P₀]]``, which is an outer isometry if ``P``, of even degree, is one."""
    even, odd = series[::2], series[1::2]
    count, rows, columns = even.shape
    split = np.zeros((count, rows, 2, columns, 2), dtype=series.dtype)
    split[:, :, 0, :, 0] = split[:, :, 1, :, 1] = even
    split[1:, :, 0, :, 1] = split[:-1, :, 1, :, 0] = odd
    return split.reshape(count, 2 * rows, 2 * columns)


def _strip(
    isometry: np.ndarray, report: Callable[[str], None]
) -> tuple[np.ndarray, tuple[IsometryTree, ...], np.ndarray]:
    """Peel unitaries off an isometry, the last one first.

    Rotating the constant coefficient into the first ``m`` rows clears it from the others, which can
    then be divided by ``w``. The leading coefficient is orthogonal to the constant one, so it
    leaves the first rows. An outer complement keeps the constant coefficient well conditioned.
    """
    count, height, m = isometry.shape
    trees, unitaries = [], np.empty((count, height, height), dtype=isometry.dtype)
    remainder = isometry.swapaxes(0, 1).reshape(height, count * m)
    for layer in reversed(range(count)):
        report(f"{count - layer} of {count}")
        trees.append(isometry_tree(remainder[:, :m]))
        unitaries[layer] = trees[-1].matrix()
        rotated = unitaries[layer].conj().T @ remainder
        first = rotated[:m, :m].copy()
        rotated[m:, :-m] = rotated[m:, m:]
        remainder = rotated[:, :-m]
    left, _, right = np.linalg.svd(first)
    return left @ right, tuple(trees[::-1]), unitaries


def _error(first: np.ndarray, unitaries: np.ndarray, series: np.ndarray, tol: float) -> float:
    """Multiply the sequence out, and bound the distance of its first rows from ``series``."""
    count, rows, m = series.shape
    columns = unitaries[0, :, :m] @ first
    for unitary in unitaries[1:]:
        shifted = np.zeros((len(columns), columns.shape[1] + m), dtype=columns.dtype)
        shifted[:m, :-m], shifted[m:, m:] = columns[:m], columns[m:]
        columns = unitary @ shifted
    misfit = columns[:rows].reshape(rows, count, m).swapaxes(0, 1) - series
    if not np.isfinite(misfit).all():
        return math.inf
    rounding = 4 * EPS * math.sqrt(count * m)
    bound = float(np.linalg.norm(misfit, axis=(1, 2)).sum()) + rounding
    if tol < bound < tol * math.sqrt(count * m):
        return circle_sup(misfit) + rounding
    return bound
