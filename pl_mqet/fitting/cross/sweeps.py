"""Cross approximation: a train that matches ``f`` on a few lines, which it chooses as it goes.

This is the TT-cross of Oseledets and Tyrtyshnikov (Linear Algebra Appl. 432, 70, 2010), with each
line resolved adaptively, and with the worst points of a test set added as new pivots.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_mqet.domains.subintervals import Subintervals
from pl_mqet.fitting.cross import probes
from pl_mqet.fitting.cross.axis import Axis
from pl_mqet.fitting.cross.finite import Table, neighbours
from pl_mqet.fitting.goal import Goal, rounding_cause
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.polynomials.chebyshev import Basis
from pl_mqet.polynomials.train import product_at
from pl_mqet.support import limits
from pl_mqet.support.errors import ToleranceError
from pl_mqet.support.numbers import qubits_for

MAX_CROSS_RANK = 64
"""Rank of a function that is factored from samples."""

_AT_RANK = f"and the rank that f needs is past the limit of {MAX_CROSS_RANK}"
_MOST_ROUNDS = 14
_MOST_IN_A_BLOCK = 2**21
_SAMPLES_PER_VARIABLE = 2**19

Pivots = list[np.ndarray]
"""For each bond, columns of values of the variables on one side of it."""


class Skeleton(NamedTuple):
    """A train of piecewise polynomials that stands in for ``f``."""

    axes: tuple[Axis, ...]
    cores: tuple[np.ndarray, ...]
    landmarks: np.ndarray
    """Columns of points among which ``f`` shows all that the train holds, and its peak."""
    deviation: float = math.inf

    @property
    def bases(self) -> list[Basis]:
        """The piecewise polynomials of each core."""
        return [axis.basis for axis in self.axes]

    @property
    def rank(self) -> int:
        """The width of the widest bond."""
        return max(core.shape[2] for core in self.cores)


class _OutOfReachError(Exception):
    """A sweep would pass a limit, for the reason that it holds."""


class Cross:
    """Factors one function, and measures errors against it.

    Attributes:
        scale: The largest size of ``f`` that was found.
        covered: Whether errors are measured on a whole grid on the domain.
    """

    def __init__(
        self,
        sampler: Sampler,
        pieces: Sequence[Subintervals],
        goal: Goal,
        suspect: Sequence[complex] | None,
    ) -> None:
        self._sampler, self._goal = sampler, goal
        self._axes = [Axis(axis_pieces) for axis_pieces in pieces]
        self._rng = np.random.default_rng(0)
        self._points = probes.scattered(self._axes, self._rng)
        grid = probes.whole_grid(self._axes)
        self.covered = grid is not None
        if grid:
            whole = probes.grid_points(grid, np.arange(math.prod(map(len, grid))))
            discrete = all(axis.is_discrete for axis in self._axes)
            self._points = whole if discrete else np.hstack([self._points, whole])
        if suspect is not None:
            self._points = np.hstack([self._points, np.real(np.array(suspect))[:, None]])
        self._values = sampler(*self._points)
        self._table: Table | None = None
        if not self.covered and Table.is_affordable(sampler, self._axes):
            self._table, self.covered = Table(sampler, [axis.nodes for axis in self._axes]), True
            self._remember(self._table.peaks())
        self._peaks, sizes = probes.ascend(
            lambda x: np.abs(sampler(*x)), self._points, np.abs(self._values), self._axes, self._rng
        )
        self._remember(self._peaks)
        self.scale = float(sizes.max())
        self._noise = 16 * sampler.precision * self.scale * len(pieces) ** 0.5
        share = 1 if sampler.vectorised else 8
        self._samples_left = _SAMPLES_PER_VARIABLE * max(len(pieces), 8) // share

    def _remember(self, points: np.ndarray) -> None:
        self._points = np.hstack([self._points, points])
        self._values = np.concatenate([self._values, self._sampler(*points)])

    def worst(
        self, cores: Sequence[np.ndarray], bases: Sequence[Basis], *, afresh: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points at which a train errs most, and those errors.

        ``afresh`` also looks where it has not been tested: at new probes, or at a whole table.
        """
        if afresh and self._table:
            return self._table.worst(cores, bases)
        if afresh and not (self.covered and all(axis.is_discrete for axis in self._axes)):
            self._remember(probes.scattered(self._axes, self._rng))
        if afresh and not self.covered:
            self._remember(neighbours(self._points, self._values, self._axes, self._rng))
        approximation = partial(product_at, cores, bases)
        errors = np.abs(approximation(self._points) - self._values)
        if errors.max() <= self._noise:
            return self._points[:, [errors.argmax()]], errors.max(keepdims=True)

        def error(points: np.ndarray) -> np.ndarray:
            return np.abs(approximation(points) - self._sampler(*points))

        return probes.ascend(error, self._points, errors, self._axes, self._rng, 2 if afresh else 1)

    def loss_at(self, degrees: Sequence[int]) -> float:
        """About the least error that these degrees leave, from lines through some probes."""
        drawn = self._points[:, self._rng.integers(self._points.shape[1], size=32)]
        loss = 0.0
        for k, degree in enumerate(degrees):
            lines = self._fibres(k, drawn[:k], drawn[k + 1 :], 0.0)
            series, lengths = self._axes[k].series(lines), self._axes[k].lengths
            for block in np.split(series, np.cumsum(lengths)[:-1]):
                loss = max(loss, float(np.abs(block[degree + 1 :]).max(initial=0.0)))
        return loss

    def factor(self, target: float, report: Callable[[str], None]) -> Skeleton:
        """The train of least rank within ``target`` of ``f``, or as near as the goal allows."""
        count, target = len(self._axes), max(target, 4 * self._noise)
        cutoff, extra = target / (2 * count), self._peaks
        pivots: Pivots = [np.zeros((k, 0)) for k in range(count - 1, 0, -1)]
        # With fixed degrees any error is accepted, so a rough f need not take the largest rank.
        cap = MAX_CROSS_RANK // 2 if self._goal.degrees else MAX_CROSS_RANK + 1
        best: Skeleton | None = None
        cause, point = "and more sweeps do not lower it", None
        for attempt in range(_MOST_ROUNDS):
            try:
                self._resolve_lines(extra, cutoff)
                found, pivots = self._there_and_back(pivots, extra, cutoff, cap)
            except _OutOfReachError as reason:
                cause = str(reason)
                break
            extra, errors = self.worst(found.cores, found.bases)
            if errors.max() <= target:
                extra, errors = self.worst(found.cores, found.bases, afresh=True)
            found = found._replace(deviation=float(errors.max()))
            report(f"rank {found.rank}, error {found.deviation:.1g}")
            if best and found.rank <= best.rank and found.deviation > best.deviation / 2:
                cutoff /= 4
            if best is None or found.deviation < best.deviation:
                best, point = found, extra[:, errors.argmax()]
            if found.rank >= cap:
                cause = _AT_RANK
                break
            if found.deviation <= target:
                return self._narrowed(found, pivots, cutoff, target)
            self._remember(extra)
            drawn = self._rng.integers(self._points.shape[1], size=min(2 + 2 * attempt, 16))
            extra = np.hstack([extra, self._points[:, drawn]])
        if best and (self._goal.degrees or 2.5 * best.deviation <= self._goal.target):
            return best
        raise self._refusal(best, cause, point)

    def _refusal(self, best: Skeleton | None, cause: str, point: np.ndarray | None) -> Exception:
        reached = best.deviation if best else self.scale
        if reached <= 64 * self._noise:
            return self._goal.missed(reached, rounding_cause(self.scale))
        rank = f"with a train of rank {best.rank}, " if best else ""
        remedy = ". Smooth f, or order the variables so that coupled ones are neighbours"
        refusal = self._goal.missed(reached, f"{rank}{cause}{remedy}", point=point)
        return FactoringError(refusal, best) if best and cause == _AT_RANK else refusal

    def _narrowed(self, found: Skeleton, pivots: Pivots, cutoff: float, target: float) -> Skeleton:
        """Take a qubit off the widest bond, for as long as the error allows."""
        while found.rank > 1:
            cap = 2 ** (qubits_for(found.rank) - 1)
            try:
                trial, pivots = self._there_and_back(pivots, self._peaks, cutoff, cap)
            except _OutOfReachError:
                break
            values = product_at(trial.cores, trial.bases, self._points)
            if np.abs(values - self._values).max() > target:
                break
            deviation = float(self.worst(trial.cores, trial.bases, afresh=True)[1].max())
            if deviation > target:
                break
            found = trial._replace(deviation=deviation)
        return found

    def _there_and_back(
        self, rights: Pivots, extra: np.ndarray, cutoff: float, cap: int
    ) -> tuple[Skeleton, Pivots]:
        """Sweep from the first variable to the last, and back."""
        _, lefts = self._sweep(rights, extra, cutoff, MAX_CROSS_RANK + 8, backwards=False)
        cores, rights = self._sweep(lefts[::-1], extra, cutoff, cap, backwards=True)
        rights = [right[::-1] for right in rights[::-1]]
        landmarks = [self._peaks]
        for left, right in zip(lefts, rights, strict=True):
            places = np.arange(max(left.shape[1], right.shape[1]))
            halves = [side[:, places % side.shape[1]] for side in (left, right)]
            landmarks.append(np.vstack(halves))
        ordered = tuple(core.swapaxes(1, 2) for core in cores[::-1])
        return Skeleton(tuple(self._axes), ordered, np.hstack(landmarks)), rights

    def _sweep(
        self, ahead: Pivots, extra: np.ndarray, cutoff: float, cap: int, *, backwards: bool
    ) -> tuple[list[np.ndarray], Pivots]:
        """The cores and new pivots, with the variables in the order of travel.

        The pivots ``ahead`` have their variables in the order of ``f``.
        """
        count = len(self._axes)
        behind, cores, chosen = np.zeros((0, 1)), [], []
        for step, k in enumerate(reversed(range(count)) if backwards else range(count)):
            if step == count - 1:
                far = np.zeros((0, 1))
            else:
                far = np.hstack([ahead[step], extra[:k] if backwards else extra[k + 1 :]])
            left, right = (far, behind[::-1]) if backwards else (behind, far)
            values = self._fibres(k, left[:, :, None], right[:, None, :], cutoff)
            values = values.swapaxes(1, 2) if backwards else values
            if step < count - 1:
                basis, rows = _skeleton(values.reshape(-1, values.shape[2]), cutoff, cap)
                nodes, earlier = np.divmod(rows, values.shape[1])
                behind = np.vstack([behind[:, earlier], self._axes[k].nodes[nodes]])
                values = basis.reshape(*values.shape[:2], -1)
                chosen.append(behind)
            cores.append(self._axes[k].series(values))
        return cores, chosen

    def _fibres(self, k: int, left: np.ndarray, right: np.ndarray, cutoff: float) -> np.ndarray:
        """``f`` along variable ``k``, at nodes that resolve it, for these values of the rest."""
        shape = np.broadcast_shapes(left.shape[1:], right.shape[1:])
        while True:
            axis = self._axes[k]
            size = len(axis.nodes) * math.prod(shape)
            self._samples_left -= size
            if size > _MOST_IN_A_BLOCK or self._samples_left < 0:
                raise _OutOfReachError("where the samples that are allowed ran out")
            nodes = axis.nodes.reshape(-1, *[1] * len(shape))
            values = self._sampler(*left, nodes, *right)
            values = np.broadcast_to(values, (len(nodes), *shape))
            floor = self._noise * np.maximum(1, np.array(axis.lengths) / 32)
            if not self._refine(k, axis.tails(axis.series(values)) > np.maximum(cutoff, floor)):
                return values

    def _refine(self, k: int, wanted: np.ndarray) -> bool:
        axis, degrees = self._axes[k], self._goal.degrees
        lengths = np.array(axis.lengths)
        wanted = wanted & (lengths > 1)
        if degrees:
            wanted &= lengths <= 2 * degrees[k] + 16
        if np.any(wanted & (lengths > limits.MAX_DEGREE)):
            raise _OutOfReachError(f"and f is not smooth in variable {k}")
        self._axes[k] = axis.refined(wanted) if wanted.any() else axis
        return bool(wanted.any())

    def _resolve_lines(self, points: np.ndarray, cutoff: float) -> None:
        """Add nodes until the lines through ``points`` are interpolated at those very points."""
        values = self._sampler(*points)
        for k in range(len(self._axes)):
            while not self._axes[k].is_discrete:
                lines = self._fibres(k, points[:k], points[k + 1 :], cutoff)
                axis = self._axes[k]
                errors = np.abs((axis.basis(points[k]) * axis.series(lines).T).sum(axis=1) - values)
                missed = errors > max(2 * cutoff, self._noise * max(1, len(axis.nodes) / 32))
                wanted = np.isin(range(len(axis.pieces)), axis.piece_of(points[k, missed]))
                if not self._refine(k, wanted):
                    break


class FactoringError(ToleranceError):
    """The rank of ``f`` is too high. ``coefficients`` is about the size of a dense fit."""

    def __init__(self, refusal: ToleranceError | str, best: Skeleton | None = None) -> None:
        super().__init__(str(refusal))
        self.point = getattr(refusal, "point", None)
        self.coefficients = math.prod(map(_needed, best.cores)) if best else math.inf


def _needed(core: np.ndarray) -> float:
    sizes = np.abs(core).max(axis=(1, 2))
    return max(3.0, float(np.count_nonzero(sizes > 1e-6 * sizes.max())))


def _skeleton(matrix: np.ndarray, cutoff: float, cap: int) -> tuple[np.ndarray, np.ndarray]:
    """``basis`` and ``rows``, with ``basis @ matrix[rows]`` within about ``cutoff`` of it."""
    left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    sizes = values * np.abs(left).max(axis=0) * np.abs(right).max(axis=1)
    needed = (np.cumsum(sizes[::-1])[::-1] > cutoff) & (values > 4e-15 * values[0])
    left = left[:, : np.clip(np.count_nonzero(needed), 1, cap)]
    rows = scipy.linalg.qr(left.T, mode="r", pivoting=True)[1][: left.shape[1]]
    return np.linalg.solve(left[rows].T, left.T).T, rows
