"""Where the functions of measured operators are fitted, and how closely."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pl_mqet.encodings.operand import Operand
from pl_mqet.fitting.sampling.spot_check import with_round_numbers
from pl_mqet.polynomials.intervals import (
    Range,
    from_unit,
    landmarks,
    read_intervals,
)
from pl_mqet.tools.moments.families import Family

_PROBES = 256


@dataclass(frozen=True, eq=False)
class Ranges:
    """All that an expansion needs to know of the operators, and the accuracy to reach on them.

    Attributes:
        intervals: For each operator, the values that its block's −1 and 1 stand for.
        shifts: How far each inexact block may be from its operator.
        moving: The operators that are traced, whose gradient needs the slope of a function too.
        eigenvalues: The joint eigenvalues, with a row for each operator, if they are known.
        tol: The error to reach.
        is_default: Whether the user gave none. It then falls for a small function, and rises to the
            rounding error of a large one.
    """

    intervals: tuple[Range, ...]
    shifts: Sequence[float]
    moving: Sequence[int]
    eigenvalues: np.ndarray | None
    tol: float
    is_default: bool

    @classmethod
    def of(
        cls, operands: Sequence[Operand], eigenvalues: Any, tol: float, is_default: bool
    ) -> "Ranges":
        """Those of centred operators."""
        intervals = read_intervals([operand.encoded_range for operand in operands])
        shifts = [o.epsilon / o.radius if o.radius else 0.0 for o in operands]
        moving = [k for k, operand in enumerate(operands) if operand.is_traced]
        return cls(intervals, shifts, moving, eigenvalues, tol, is_default)

    def family(self, functions: Any, name: str) -> Family:
        """Read functions of these operators. No symmetry makes the first point special."""
        point = [from_unit(np.array([0.137]), interval)[0] for interval in self.intervals]
        return Family(functions, point, name)

    @cached_property
    def probes(self) -> np.ndarray:
        """Points off the grid, at which a fit is checked for a spike such as ``n == 2``."""
        rng = np.random.default_rng(0)
        if self.eigenvalues is None:
            points = np.array([rng.choice(landmarks(i), _PROBES) for i in self.intervals])
            if len(points) > 1:
                # A spike in one variable may show only at ordinary values of the others.
                anywhere = [rng.uniform(*interval, _PROBES) for interval in self.intervals]
                points = np.where(rng.random(points.shape) < 0.3, anywhere, points)
        else:
            points = with_round_numbers(self.eigenvalues.real)
        lows, highs = np.transpose(self.intervals)[:, :, None]
        return rng.permutation(np.unique(np.clip(points, lows, highs), axis=1), axis=1)
