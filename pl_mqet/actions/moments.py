"""Chebyshev moments ``<bra| … T_k(B) T_j(A) |ket>`` of blocks, from one recurrence for each.

States are columns of amplitudes, and a moment is summed over the columns, as a trace needs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_mqet.actions.action import Action
from pl_mqet.actions.loops import loop
from pl_mqet.actions.recurrences import ChebyshevBasis
from pl_mqet.support.tracers import is_complex, library, like, stack, times


def moments_in_state(block: Action, state: Any, degree: int) -> Any:
    """``<state|T_k(block)|state>`` for each ``k`` up to ``degree``, of a Hermitian block.

    It takes ``degree / 2`` products and holds three arrays, because ``T_2k = 2 T_k² − T_0`` and
    ``T_2k−1 = 2 T_k T_k−1 − T_1``. ``state`` has the shape (rows, columns).
    """
    doubled = block.prepare(2.0)
    state = _in_type_of_images(block, state)
    image = doubled(state) / 2
    zeroth, first = _real_overlap(state, state), _real_overlap(state, image)

    def step(pair: tuple, *_: Any) -> tuple:
        previous, current = pair
        following = doubled(current) - previous
        overlaps = [_real_overlap(current, following), _real_overlap(following, following)]
        return (current, following), library(following).stack(overlaps)

    moments = stack([zeroth, first, 2 * _real_overlap(image, image) - zeroth])
    if degree > 2:
        _, overlaps = loop(step, (like(state, image), image), np.arange((degree - 1) // 2), None)
        higher = 2 * _stacked(overlaps) - stack([first, zeroth])
        moments = library(moments).concatenate([moments, higher.reshape(-1)])
    return moments[: degree + 1]


def joint_moments(blocks: Sequence[Action], degrees: Sequence[int], bra: Any, ket: Any) -> Any:
    """All moments of several blocks, with an axis for each. The first block acts first.

    It takes as many products as the degrees add up to, or twice the last degree if that block is
    not known to be Hermitian. An array is held for each combination of the orders of all blocks
    but the last, so the highest degree should come last.
    """
    *earlier, last = blocks
    rows, images = ket.shape[0], ket
    for block, degree in zip(earlier, degrees, strict=False):
        images = ChebyshevBasis(block).recurrence().images(images.reshape((rows, -1)), degree)
    images = images.reshape((rows * ket.shape[1], -1))
    moments = _against(images, last, bra, degrees[-1])
    if not last.is_hermitian:
        # An even order is its own adjoint, but an odd one then starts with the block's adjoint.
        is_odd = like(np.arange(degrees[-1] + 1) % 2, moments)
        moments = moments + is_odd * (_against(images, last.adjoint(), bra, degrees[-1]) - moments)
    return moments.reshape(tuple(degree + 1 for degree in degrees))


def _against(images: Any, block: Action, bra: Any, degree: int) -> Any:
    """The overlap of ``T_k(block)|bra>`` with each column of ``images``, along a last axis."""
    recurrence = ChebyshevBasis(block).recurrence()

    def overlaps_with(columns: Any) -> Any:
        return times(library(columns).conj(columns).reshape((1, -1)), images)[0]

    def step(pair: tuple, order: Any, _: None) -> tuple:
        pair = recurrence.next_order(order, *pair)
        return pair, overlaps_with(pair[1])

    bra = _in_type_of_images(block, bra)
    image = recurrence.odd(bra) / 2
    moments = stack([overlaps_with(bra), overlaps_with(image)])
    if degree > 1:
        _, higher = loop(step, (like(bra, image), image), np.arange(2, degree + 1), None)
        moments = library(moments).concatenate([moments, _stacked(higher)])
    return moments[: degree + 1].T


def _in_type_of_images(block: Action, columns: Any) -> Any:
    """Real while they can stay so, and else complex at once, as a compiled loop keeps its types."""
    if not block.is_real:
        return columns + 0j
    has_no_imaginary_part = type(columns) is np.ndarray and not columns.imag.any()
    return columns.real.copy() if has_no_imaginary_part and is_complex(columns) else columns


def _real_overlap(left: Any, right: Any) -> Any:
    if type(left) is type(right) is np.ndarray:
        return np.vdot(left, right).real
    xp = library(left, right)
    return xp.real((xp.conj(like(left, right)) * right).sum())


def _stacked(outputs: Any) -> Any:
    """The outputs of a loop as one array, which JAX has made of them already."""
    if not isinstance(outputs, list):
        return outputs
    return np.array(outputs) if type(outputs[0]) is np.ndarray else stack(outputs)
