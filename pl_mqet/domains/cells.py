"""Cells of the complex plane, each a rectangle cut by disks and a hole, and points across them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from pl_mqet.domains.subintervals import Subintervals, merged
from pl_mqet.polynomials.chebyshev import extrema, roots
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.numbers import EPS

Circle = tuple[complex, float]

# How far rounding may turn a chord of zero length inside out, in a cell of size about 1.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Cell:
    """The points of the rectangle ``x`` × ``y`` that are in all ``disks`` and not in ``hole``."""

    x: Range
    y: Range
    disks: tuple[Circle, ...] = ()
    hole: Circle | None = None

    @property
    def is_thin(self) -> bool:
        """Whether the cell has no area: a point, a segment or part of a circle."""
        return self.x[0] == self.x[1] or self.y[0] == self.y[1] or self.hole in self.disks

    def contains(self, z: np.ndarray, slack: float = 0.0) -> np.ndarray:
        """Tell which of ``z`` are in the cell."""
        inside = (z.real >= self.x[0] - slack) & (z.real <= self.x[1] + slack)
        inside &= (z.imag >= self.y[0] - slack) & (z.imag <= self.y[1] + slack)
        for centre, radius in self.disks:
            inside &= np.abs(z - centre) <= radius + slack
        if self.hole:
            inside &= np.abs(z - self.hole[0]) >= self.hole[1] - slack
        return inside

    def simplified(self) -> "Cell | None":
        """The same set without the constraints that cut nothing; None if it is plainly empty."""
        x, y = self.x, self.y
        for centre, radius in self.disks:
            x = _overlap(x, (centre.real - radius, centre.real + radius))
            y = _overlap(y, (centre.imag - radius, centre.imag + radius))
        for centre, radius in self.disks:
            # On a segment, a disk only moves the ends. They stay inside it despite rounding.
            safe = radius - 4 * EPS * (radius + abs(centre))
            if y[0] == y[1] and x[0] < x[1]:
                x = _overlap(x, _chord(centre.real, safe, y[0] - centre.imag))
            elif x[0] == x[1] and y[0] < y[1]:
                y = _overlap(y, _chord(centre.imag, safe, x[0] - centre.real))
        if x[0] > x[1] or y[0] > y[1]:
            return None
        corners = np.add.outer(x, 1j * np.array(y))
        disks: list[Circle] = []
        for centre, radius in sorted(self.disks, key=lambda disk: disk[1]):
            holds_another = any(abs(centre - other) + size <= radius for other, size in disks)
            if not holds_another and np.abs(corners - centre).max() > radius:
                disks.append((centre, radius))
        hole = self.hole
        if hole:
            nearest = complex(np.clip(hole[0].real, *x), np.clip(hole[0].imag, *y))
            hole = hole if abs(nearest - hole[0]) < hole[1] else None
        return Cell(x, y, tuple(disks), hole)

    def in_units(self, centre: complex, radius: float) -> "Cell":
        """The cell as seen from ``centre``, in units of ``radius``."""
        x, y = (
            ((low - offset) / radius, (high - offset) / radius)
            for (low, high), offset in ((self.x, centre.real), (self.y, centre.imag))
        )
        circles = [((middle - centre) / radius, size / radius) for middle, size in self._circles]
        return self._rebuilt(x, y, circles)

    def transposed(self) -> "Cell":
        """The cell with its real and imaginary axes swapped."""
        circles = [(complex(centre.imag, centre.real), size) for centre, size in self._circles]
        return self._rebuilt(self.y, self.x, circles)

    def is_mirror_of(self, other: "Cell") -> bool:
        """Tell whether ``x → -x`` maps this cell to ``other``, up to rounding."""
        if len(self.disks) != len(other.disks) or bool(self.hole) != bool(other.hole):
            return False
        ours = [-self.x[1], -self.x[0], *self.y]
        ours += [n for centre, size in self._circles for n in (-centre.real, centre.imag, size)]
        theirs = [*other.x, *other.y]
        theirs += [n for centre, size in other._circles for n in (centre.real, centre.imag, size)]
        return all(abs(a - b) <= 1e-13 for a, b in zip(ours, theirs, strict=True))

    def points(self, columns: int, rows: int) -> np.ndarray:
        """Chebyshev points on vertical chords and on horizontal ones, so also on the boundary."""
        upright = self._on_chords(extrema(columns), extrema(rows))
        level = self.transposed()._on_chords(roots(rows), extrema(columns))
        return np.concatenate([upright, level.imag + 1j * level.real])

    def outline(self) -> list[np.ndarray]:
        """Curves that together bound the cell."""
        steps = np.linspace(0, 1, 721)
        corners = [complex(self.x[i], self.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        curves = [a + (b - a) * steps for a, b in itertools.pairwise([*corners, corners[0]])]
        curves += [centre + size * np.exp(2j * np.pi * steps) for centre, size in self._circles]
        arcs = []
        for curve in curves:
            inside = self.contains(curve, 1e-9 * abs(corners[2] - corners[0]))
            cuts = np.flatnonzero(np.diff(inside)) + 1
            runs = zip(np.split(curve, cuts), np.split(inside, cuts), strict=True)
            arcs += [arc for arc, kept in runs if kept[0] and arc[0] != arc[len(arc) // 2]]
        return arcs

    @property
    def _circles(self) -> tuple[Circle, ...]:
        return (*self.disks, self.hole) if self.hole else self.disks

    def _rebuilt(self, x: Range, y: Range, circles: list[Circle]) -> "Cell":
        return Cell(x, y, tuple(circles[: len(self.disks)]), circles[-1] if self.hole else None)

    def _on_chords(self, across: np.ndarray, along: np.ndarray) -> np.ndarray:
        corners = self._corner_abscissae()
        spans = [
            (low + high) / 2 + (high - low) / 2 * across
            for low, high in self._shadow(corners)
            if low < high
        ]
        # The chords through the corners reach every part, however small.
        x = np.concatenate([*spans, corners])
        low, high = self._chords(x)
        x = np.broadcast_to(x, low.shape)
        long = high - low > _ROUNDING
        short = ~long & (high - low >= -_ROUNDING)
        middle, half = (low + high) / 2, (high - low) / 2
        spread = x[long, None] + 1j * (middle[long, None] + half[long, None] * along)
        return np.concatenate([spread.ravel(), x[short] + 1j * middle[short]])

    def _chords(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the chords at each ``x``: one row of them, or one each side of the hole."""
        low, high = np.full(x.shape, self.y[0]), np.full(x.shape, self.y[1])
        for centre, radius in self.disks:
            half = _half_chords(radius, x - centre.real)
            low, high = np.maximum(low, centre.imag - half), np.minimum(high, centre.imag + half)
        if not self.hole:
            return low[None], high[None]
        centre, radius = self.hole
        half = _half_chords(radius, x - centre.real)
        below = np.where(half > 0, np.minimum(high, centre.imag - half), high)
        above = np.where(half > 0, np.maximum(low, centre.imag + half), high + 1)
        return np.stack([low, above]), np.stack([below, high])

    def _corner_abscissae(self) -> np.ndarray:
        """Every ``x`` at which two boundary curves meet, or one turns back."""
        found = list(self.x)
        for centre, radius in self._circles:
            for y in (*self.y, centre.imag):
                found += _chord(centre.real, radius, y - centre.imag)
        for (a, r), (b, s) in itertools.combinations(self._circles, 2):
            if distance := abs(b - a):
                ahead = (distance**2 + r**2 - s**2) / (2 * distance)
                sides = _chord(0.0, r, ahead)
                found += [(a + complex(ahead, side) * (b - a) / distance).real for side in sides]
        return np.unique([x for x in found if self.x[0] <= x <= self.x[1]])

    def _shadow(self, corners: np.ndarray) -> Subintervals:
        """The ranges of ``x`` over which the cell has chords."""
        low, high = self._chords((corners[:-1] + corners[1:]) / 2)
        occupied = (high - low >= -_ROUNDING).any(axis=0)
        return merged(zip(corners[:-1][occupied], corners[1:][occupied], strict=True))


def _overlap(first: Range, second: Range) -> Range:
    return max(first[0], second[0]), min(first[1], second[1])


def _chord(middle: float, radius: float, offset: float) -> Range:
    """The ends of the chord at ``offset`` from a circle's centre; an empty range if it misses."""
    if abs(offset) > radius:
        return math.inf, -math.inf
    half = math.sqrt(radius - offset) * math.sqrt(radius + offset)
    return middle - half, middle + half


def _half_chords(radius: float, offsets: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum((radius - offsets) * (radius + offsets), 0))
