"""What a polynomial's coefficients multiply, and how its arguments reach them.

Each axis of the coefficients has a basis of one coordinate, which is the basis that a circuit can
apply to that kind of operator. An ``ArgumentMap`` takes the arguments of ``f`` to the coordinates.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pl_mqet.polynomials import chebyshev
from pl_mqet.polynomials.intervals import Range, to_unit


@dataclass(frozen=True)
class ChebyshevAxis:
    """For a Hermitian operator: the ``T_k`` of a real coordinate, scaled from ``interval``."""

    interval: Range

    def basis(self, points: np.ndarray, degree: int) -> np.ndarray:
        """The basis functions up to ``degree``, with a row for each point."""
        return chebyshev.basis(to_unit(points, self.interval), degree)


@dataclass(frozen=True)
class CircleAxis:
    """For a unitary: the powers of ``exp(iθ)`` from ``lowest`` up, with θ in ``interval``."""

    interval: Range
    lowest: int = 0

    def basis(self, angles: np.ndarray, degree: int) -> np.ndarray:
        """The first ``degree + 1`` powers, with a row for each angle."""
        return np.exp(1j * np.outer(angles, self.lowest + np.arange(degree + 1)))


@dataclass(frozen=True)
class DiskAxis:
    """For any square matrix: the powers of ``(z − center) / radius``, with ``z`` complex."""

    center: complex
    radius: float

    @property
    def interval(self) -> Range:
        """The real parts of the points of the disk."""
        return self.center.real - self.radius, self.center.real + self.radius

    def to_unit(self, points: np.ndarray) -> np.ndarray:
        """Map the disk onto the unit disk."""
        return (points - self.center) / (self.radius or 1.0)

    def basis(self, points: np.ndarray, degree: int) -> np.ndarray:
        """The powers up to ``degree``, with a row for each point."""
        return np.vander(self.to_unit(points), degree + 1, increasing=True)


Axis = ChebyshevAxis | CircleAxis | DiskAxis


def chebyshev_axes(intervals: Iterable[Range]) -> tuple[ChebyshevAxis, ...]:
    """One Chebyshev axis on each interval."""
    return tuple(map(ChebyshevAxis, intervals))


class ArgumentMap(Protocol):
    """Takes the arguments with which a polynomial is called to one coordinate for each axis.

    Besides the two below there is ``domains.chart.Chart``, for several normal operators.
    """

    @property
    def num_arguments(self) -> int:
        """How many arguments the polynomial takes."""

    def coordinates(self, values: Sequence[Any]) -> list[np.ndarray]:
        """The coordinates of these arguments."""


@dataclass(frozen=True)
class OnePerAxis:
    """Each argument is the coordinate of one axis."""

    num_arguments: int

    def coordinates(self, values: Sequence[Any]) -> list[np.ndarray]:
        """The arguments themselves."""
        return list(values)


@dataclass(frozen=True)
class RealAndImaginary:
    """One complex argument, whose two parts are the coordinates of two axes."""

    @property
    def num_arguments(self) -> int:
        """Only ``z``."""
        return 1

    def coordinates(self, values: Sequence[Any]) -> list[np.ndarray]:
        """``Re z`` and ``Im z``."""
        (z,) = values
        return [z.real, z.imag]
