"""Fit ``f`` on a product of real domains."""

from collections.abc import Sequence

import numpy as np

from pl_mqet.approximation.arguments import Goal
from pl_mqet.approximation.chebyshev import Range
from pl_mqet.approximation.pieces import Pieces
from pl_mqet.approximation.sampling import Sampler


def fit_on_pieces(
    sampler: Sampler, intervals: Sequence[Range], pieces: Sequence[Pieces], goal: Goal
) -> tuple[np.ndarray, float]:
    """The Chebyshev coefficients of a fit that meets ``goal`` on the pieces, and its error."""
    raise NotImplementedError
