"""What a fit is asked for: a tolerance, or fixed degrees."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from pl_mqet.support import limits
from pl_mqet.support.errors import ToleranceError
from pl_mqet.support.numbers import read_degrees, read_tolerance

Pricing = Literal["sum", "product"]
"""Which alpha a fit should keep small: the sum of its terms' norms, or its cores' product."""

FIT_SHARE = 0.8
"""The part of a transform's ``tol`` for its fit; the rest is for dropped terms and rounding."""

DEFAULT_TOL = 1e-6

DEFAULT_RTOL = 1e-3
"""With no tolerance given, the error is also at most this, relative to the size of the result."""

EASY_TARGET = 1e-10
"""An error, relative to the size of ``f``, that rounding keeps no fitter from reaching."""


@dataclass(frozen=True)
class Goal:
    """An error to reach (``target``, a share of the user's ``tol``), or fixed ``degrees``."""

    tol: float
    target: float
    degrees: tuple[int, ...] | None
    pricing: Pricing = "sum"
    jointly: bool = False
    """Whether to fit all variables at once wherever the limits allow, for the lowest degrees.

    It is slow, and is the last resort of a circuit that is too large. Its degrees set the length
    of ``ancilla_wires`` that is always enough.
    """
    hurried: bool = False
    """Whether a quick fit is worth a few percent more calls, as in training, which makes many."""
    most_alpha: float = math.inf
    """On a domain in one variable, an alpha that is worth up to four times the calls."""
    rtol: float = 0.0
    """An error relative to the largest ``|f|``, which ``at_size`` has yet to make absolute."""
    is_default: bool = False
    """Whether ``tol`` is only the default, which gives way to any ``rtol``."""

    def at_size(self, size: float) -> "Goal":
        """The absolute goal for a function whose largest value has this size."""
        if not self.rtol:
            return self
        tol = max(self.rtol * size, 0.0 if self.is_default else self.tol) or self.tol
        share = self.target / self.tol
        return replace(self, tol=tol, target=share * tol, rtol=0.0, is_default=False)

    def may_be_too_loose(self, error: float, size_bound: float) -> bool:
        """Whether the default ``tol`` may have left a small result with too few digits.

        ``size_bound``, the summed size of the coefficients, can be far above the largest value.
        """
        chosen = self.rtol or self.degrees or not self.is_default
        return not chosen and 100 * error > DEFAULT_RTOL * size_bound

    def relative(self) -> "Goal":
        """The default goal for a result that is small."""
        return replace(self, rtol=DEFAULT_RTOL)

    def scaled(self, factor: float) -> "Goal":
        """The same goal for ``factor`` times the function."""
        return replace(self, tol=factor * self.tol, target=factor * self.target)

    def missed(
        self, reached: float, cause: str, *, suggest_domain: bool = True, point: Any = None
    ) -> ToleranceError:
        """The refusal of a fit that got no closer than ``reached``."""
        share = "" if self.target == self.tol else f" (the fit's share is {self.target:.2g})"
        domain = " A domain= can leave out where f is rough or large." if suggest_domain else ""
        refusal = ToleranceError(
            f"Cannot fit f to tol={self.tol:g}{share}: the error reached is {reached:.2g}, "
            f"{cause}. Raise tol, or pass degree= to accept what fixed degrees reach.{domain}"
        )
        refusal.point = point
        return refusal


def rounding_cause(scale: float) -> str:
    """Why a fit stopped, when the cause is precision."""
    return f"the rounding error of a function whose values reach {scale:.2g}"


def read_goal(
    tol: Any, degree: Any, count: int, share: float = FIT_SHARE, *, rtol: Any = None
) -> Goal:
    """Check ``tol``, ``rtol`` and ``degree`` for a fit in ``count`` variables."""
    absolute = DEFAULT_TOL if tol is None else read_tolerance(tol, "tol")
    relative = 0.0 if rtol is None else read_tolerance(rtol, "rtol")
    goal = Goal(absolute, share * absolute, None, rtol=relative, is_default=tol is None)
    if degree is None:
        return goal
    degrees = read_degrees(degree, count, "degree")
    limits.require_within(max(degrees), limits.MAX_DEGREE, "degree", "Lower degree=.")
    return replace(goal, degrees=degrees)
