"""Real coordinates for the eigenvalues of several normal operators."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.domains.arcs import Arcs
from pl_mqet.domains.sets import Domain, moved_onto, nearest_of
from pl_mqet.domains.subintervals import RANGE_SLACK, subintervals_within, union_of
from pl_mqet.polynomials.intervals import Range

_AXES = np.array([1, 1j, -1, -1j]) + 0


def _nearest(points: np.ndarray, values: np.ndarray, reach: float) -> np.ndarray:
    """For each of ``values`` the nearest of ``points``, or itself if that is out of ``reach``."""
    nearest = points[nearest_of(points, values)]
    return np.where(np.abs(values - nearest) <= reach, nearest, values)


class Argument(NamedTuple):
    """One argument of ``f``: real, on ``arcs`` with the angle as its coordinate, or complex.

    Attributes:
        ranges: The interval of each coordinate. A complex argument has two: Re z and Im z.
        domains: Where each coordinate lies within its range.
        points: Values that ``f`` is given exactly. A complex argument takes the nearest of them,
            and one on arcs any that it misses only by rounding.
    """

    ranges: tuple[Range, ...]
    domains: tuple[Domain | None, ...]
    arcs: Arcs | None = None
    points: tuple[complex, ...] = ()

    @classmethod
    def on(cls, arcs: Arcs, points: Sequence[complex] = ()) -> "Argument":
        """The argument for a unitary."""
        hull = arcs.pieces[0][0], arcs.pieces[-1][1]
        return cls((hull,), (union_of(arcs.pieces),), arcs, tuple(points))

    @property
    def is_real(self) -> bool:
        """Whether it is its own coordinate."""
        return not self.arcs and len(self.ranges) == 1

    def value(self, *coordinates: Any, below_cut: bool = True) -> Any:
        """The argument at these coordinates.

        With ``below_cut``, a point just below the negative axis stays there, so that an arc which
        ends there sees no branch cut. One of ``points`` is given as it is, on either side.
        """
        if self.is_real:
            return coordinates[0]
        if self.arcs:
            z = self.arcs.radius * np.exp(1j * np.asarray(coordinates[0]))
            on_axis = _nearest(self.arcs.radius * _AXES, z, 1e-15 * self.arcs.radius)
            z = np.where(below_cut & (on_axis == -self.arcs.radius) & (z.imag < 0), z, on_axis)
        else:
            z = np.asarray(coordinates[0] + 1j * coordinates[1])
        if self.points:
            reach = 1e-8 * self.arcs.radius if self.arcs else np.inf
            z = _nearest(np.array(self.points, complex), z, reach)
        return z if z.ndim else complex(z)

    def coordinates(self, value: Any) -> list[np.ndarray]:
        """The coordinates of a value."""
        if self.arcs:
            return [self.arcs.angles(value)]
        return [np.real(value), np.imag(value)][: len(self.ranges)]


class Chart(NamedTuple):
    """The arguments of ``f``, whose coordinates are numbered in a row."""

    arguments: tuple[Argument, ...]

    @property
    def num_arguments(self) -> int:
        """How many arguments ``f`` takes, which is one for each operator."""
        return len(self.arguments)

    @property
    def ranges(self) -> list[Range]:
        """The interval of each coordinate."""
        return [interval for argument in self.arguments for interval in argument.ranges]

    @property
    def domains(self) -> list[Domain | None]:
        """Where each coordinate lies within its interval; None for all of it."""
        return [domain for argument in self.arguments for domain in argument.domains]

    @property
    def circles(self) -> dict[int, Arcs]:
        """The arcs of each coordinate that is an angle."""
        each = [argument.arcs for argument in self.arguments for _ in argument.ranges]
        return {axis: arcs for axis, arcs in enumerate(each) if arcs}

    def values(self, coordinates: Sequence[Any], *, below_cut: bool = True) -> list[Any]:
        """The arguments at these coordinates."""
        rest: Iterator[Any] = iter(coordinates)
        return [
            argument.value(*(next(rest) for _ in argument.ranges), below_cut=below_cut)
            for argument in self.arguments
        ]

    def coordinates(self, values: Sequence[Any]) -> list[np.ndarray]:
        """The coordinates of these arguments."""
        pairs = zip(self.arguments, values, strict=True)
        return [part for argument, value in pairs for part in argument.coordinates(value)]

    def pulled_back(self, f: Callable[..., Any]) -> Callable[..., Any]:
        """``f`` as a function of the coordinates."""
        return lambda *coordinates: f(*self.values(coordinates))

    def probes(self, count: int) -> list[np.ndarray]:
        """Points spread over the domains, the same on every call; one array for each argument."""
        rng, rows = np.random.default_rng(0), []
        for domain, interval in zip(self.domains, self.ranges, strict=True):
            low, high = rng.choice(subintervals_within(domain, interval), count).T
            rows.append(low + (high - low) * rng.random(count))
        return self.values(rows)

    def within(self, points: np.ndarray) -> list[np.ndarray]:
        """The columns of ``points`` that lie in the domains, as one array for each argument.

        An eigenvalue on the negative axis is on it, even where an arc comes to it from below.
        """
        rows = rows_within(np.array(self.coordinates(list(points))), self.ranges, self.domains)
        return self.values(list(rows), below_cut=False)


def rows_within(
    rows: np.ndarray, ranges: Sequence[Range], domains: Sequence[Domain | None]
) -> np.ndarray:
    """The columns of real ``rows`` that lie in the domains, or miss them by rounding."""
    rows = np.clip(rows, *np.transpose(ranges)[:, :, None])
    for axis, (domain, (low, high)) in enumerate(zip(domains, ranges, strict=True)):
        if domain is not None:
            rows[axis] = moved_onto(domain, rows[axis], RANGE_SLACK * (high - low))
            rows = rows[:, domain.contains(rows[axis])]
    return rows
