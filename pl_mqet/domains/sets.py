"""Sets that hold a spectrum: where a polynomial must match ``f``, and ``f`` may be called."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from pl_mqet.polynomials.intervals import Range, read_range
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import at_least_double, finite_array, is_pair, real_number

POINT_ROUNDING = 1e-13
"""A real or imaginary part this small, beside the largest of some ``Points``, is rounding."""


class Domain(ABC):
    """A closed set of real or complex numbers. ``a | b`` is the union of two."""

    @abstractmethod
    def contains(self, values: ArrayLike, slack: float = 0.0) -> np.ndarray:
        """Tell, for each of ``values``, whether it is within ``slack`` of the set."""

    @abstractmethod
    def real_range(self) -> Range:
        """The least and the greatest real part."""

    @abstractmethod
    def imag_range(self) -> Range:
        """The least and the greatest imaginary part."""

    def __or__(self, other: "Domain | Range") -> "Domain":
        return Union(members(self) + members(as_domain(other)))

    def __ror__(self, other: "Domain | Range") -> "Domain":
        return as_domain(other) | self


@dataclass(frozen=True)
class Interval(Domain):
    """The real numbers from ``low`` to ``high``, both included. Either may be infinite.

    Example:
        >>> import pl_mqet as mq
        >>> gapped = mq.Interval(-1, -0.1) | (0.1, 1)
        >>> gapped.contains([-0.5, 0.0, 0.1]).tolist()
        [True, False, True]
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low, high = read_range(self.low, self.high)
        vars(self).update(low=low, high=high)

    def contains(self, values: ArrayLike, slack: float = 0.0) -> np.ndarray:
        """Tell, for each of ``values``, whether it is within ``slack`` of the interval."""
        z = at_least_double(values)
        inside = (z.real >= self.low - slack) & (z.real <= self.high + slack)
        return inside & (np.abs(z.imag) <= slack)

    def real_range(self) -> Range:
        """The two ends."""
        return self.low, self.high

    def imag_range(self) -> Range:
        """Zero, twice."""
        return 0.0, 0.0


@dataclass(frozen=True, init=False)
class Points(Domain):
    """A finite set of real or complex numbers, such as the values of a particle number.

    Example:
        >>> import pl_mqet as mq
        >>> mq.Points([0, 1, 2]).contains([1.0, 1.5]).tolist()
        [True, False]
    """

    values: tuple[complex, ...]

    def __init__(self, values: ArrayLike | Iterable[complex]) -> None:
        listed = isinstance(values, Iterable) and not hasattr(values, "shape")
        array = finite_array(list(values) if listed else values, "values")  # type: ignore[arg-type]
        if array.ndim > 1 or array.size == 0:
            raise InputError(
                f"values has shape {array.shape}. Points takes a flat list of one or more numbers."
            )
        vars(self).update(values=tuple(np.unique(array).tolist()))

    def contains(self, values: ArrayLike, slack: float = 0.0) -> np.ndarray:
        """Tell, for each of ``values``, whether it is within ``slack`` of one of the points."""
        return (distances_to(np.array(self.values), at_least_double(values)) <= slack)[()]

    def real_range(self) -> Range:
        """The least and the greatest real part; zero, if those are only rounding."""
        return self._range_of(np.real(self.values))

    def imag_range(self) -> Range:
        """The least and the greatest imaginary part; zero, if those are only rounding."""
        return self._range_of(np.imag(self.values))

    def _range_of(self, parts: np.ndarray) -> Range:
        if np.abs(parts).max() <= POINT_ROUNDING * np.abs(self.values).max():
            return 0.0, 0.0
        return float(parts.min()), float(parts.max())


@dataclass(frozen=True)
class Disk(Domain):
    """The complex numbers with ``|z - center| <= radius``.

    Example:
        >>> import pl_mqet as mq
        >>> mq.Disk(0.5, center=1j).contains([0, 0.75j]).tolist()
        [False, True]
    """

    radius: float = 1.0
    center: complex = 0

    def __post_init__(self) -> None:
        vars(self).update(radius=_radius(self.radius, "radius"), center=_center(self.center))

    def contains(self, values: ArrayLike, slack: float = 0.0) -> np.ndarray:
        """Tell, for each of ``values``, whether it is within ``slack`` of the disk."""
        return np.abs(at_least_double(values) - self.center) <= self.radius + slack

    def real_range(self) -> Range:
        """The least and the greatest real part."""
        return self.center.real - self.radius, self.center.real + self.radius

    def imag_range(self) -> Range:
        """The least and the greatest imaginary part."""
        return self.center.imag - self.radius, self.center.imag + self.radius


@dataclass(frozen=True)
class Annulus(Domain):
    """The complex numbers with ``inner <= |z - center| <= outer``. Equal radii give a circle.

    Example:
        >>> import pl_mqet as mq
        >>> mq.Annulus(0.3, 1).contains([0, 0.5j]).tolist()
        [False, True]
    """

    inner: float
    outer: float
    center: complex = 0

    def __post_init__(self) -> None:
        inner, outer = _radius(self.inner, "inner"), _radius(self.outer, "outer")
        if inner > outer or inner == math.inf:
            raise InputError(f"The annulus from {inner} to {outer} is empty. Give inner <= outer.")
        vars(self).update(inner=inner, outer=outer, center=_center(self.center))

    def contains(self, values: ArrayLike, slack: float = 0.0) -> np.ndarray:
        """Tell, for each of ``values``, whether it is within ``slack`` of the annulus."""
        distance = np.abs(at_least_double(values) - self.center)
        return (distance >= self.inner - slack) & (distance <= self.outer + slack)

    def real_range(self) -> Range:
        """The least and the greatest real part."""
        return Disk(self.outer, self.center).real_range()

    def imag_range(self) -> Range:
        """The least and the greatest imaginary part."""
        return Disk(self.outer, self.center).imag_range()


@dataclass(frozen=True, repr=False)
class Union(Domain):
    """The numbers in any of ``parts``, as made by ``|``."""

    parts: tuple[Domain, ...]

    def contains(self, values: ArrayLike, slack: float = 0.0) -> np.ndarray:
        """Tell, for each of ``values``, whether it is within ``slack`` of some part."""
        return np.logical_or.reduce([part.contains(values, slack) for part in self.parts])

    def real_range(self) -> Range:
        """The least and the greatest real part."""
        return _hull(part.real_range() for part in self.parts)

    def imag_range(self) -> Range:
        """The least and the greatest imaginary part."""
        return _hull(part.imag_range() for part in self.parts)

    def __repr__(self) -> str:
        return " | ".join(map(repr, self.parts))


@dataclass(frozen=True)
class Product(Domain):
    """The complex numbers whose real and imaginary parts lie in two real domains."""

    real: Domain
    imag: Domain

    def contains(self, values: ArrayLike, slack: float = 0.0) -> np.ndarray:
        """Tell, for each of ``values``, whether both parts are within ``slack`` of their domain."""
        z = at_least_double(values)
        return self.real.contains(z.real, slack) & self.imag.contains(z.imag, slack)

    def real_range(self) -> Range:
        """The least and the greatest real part."""
        return self.real.real_range()

    def imag_range(self) -> Range:
        """The least and the greatest imaginary part."""
        return self.imag.real_range()


def distances_to(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far each of ``values`` is from the nearest of ``points``."""
    if len(points) <= 32 or not np.isfinite(values).all():
        return reduce(np.minimum, (np.abs(values - point) for point in points))
    return np.abs(values - points[nearest_of(points, values)])


def nearest_of(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each of ``values``, the index of the nearest of ``points``."""
    if len(points) * values.size <= 2**16:
        return np.abs(values[..., None] - points).argmin(axis=-1)
    tree = KDTree(np.stack([points.real, points.imag], axis=-1))
    return tree.query(np.stack([values.real, values.imag], axis=-1))[1]


def moved_onto(domain: Domain | None, values: np.ndarray, slack: float) -> np.ndarray:
    """The values, with those that miss a point or an end of ``domain`` by ``slack`` moved there."""
    if domain is None:
        return values
    moved = values.astype(complex)
    distances = np.where(domain.contains(values), 0.0, np.inf)
    for part in members(domain):
        if isinstance(part, Points):
            points = np.array(part.values)
            nearest = points[nearest_of(points, values)]
        elif isinstance(part, Interval):
            nearest = np.clip(values.real, part.low, part.high)
        elif isinstance(part, Product):
            nearest = moved_onto(part.real, values.real, slack)
            nearest = nearest + 1j * moved_onto(part.imag, values.imag, slack)
        else:
            continue
        to_part = np.abs(nearest - values)
        closer = (to_part <= slack) & (to_part < distances) & part.contains(nearest)
        moved[closer], distances[closer] = nearest[closer], to_part[closer]
    return moved if np.iscomplexobj(values) else moved.real


def is_finite(domain: Domain | None) -> bool:
    """Whether it is made of ``Points`` alone."""
    return domain is not None and all(isinstance(part, Points) for part in members(domain))


def members(domain: Domain) -> tuple[Domain, ...]:
    """The parts of a union, or the domain alone."""
    return domain.parts if isinstance(domain, Union) else (domain,)


def as_domain(value: Any) -> Domain:
    """Accept a domain, or a pair of numbers as an interval."""
    if isinstance(value, Domain):
        return value
    if is_pair(value):
        return Interval(*value)
    raise TypeError(
        "A domain must be an Interval, a (low, high) pair, Points, a Disk, an Annulus or a union "
        f"of them by |, not {value!r}."
    )


def _hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return min(lows), max(highs)


def _radius(value: object, name: str) -> float:
    radius = real_number(value, name)
    if not radius >= 0:
        raise InputError(f"{name} is {radius}. Give a radius of zero or more.")
    return radius


def _center(value: object) -> complex:
    center = finite_array(value, "center")
    if center.ndim:
        raise TypeError(f"center must be one real or complex number, not {value!r}.")
    return center.item()
