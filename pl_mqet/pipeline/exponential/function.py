"""The exponential as a function to fit, and its argument ``t``."""

from dataclasses import dataclass
from typing import Any

from pl_mqet.support.numbers import NotOneNumberError, finite_array
from pl_mqet.support.tracers import as_double, is_traced, library, like

MOST_EXPONENT = 700
"""Double precision holds ``exp(x)`` for ``x`` up to about this size."""


def read_time(t: Any) -> Any:
    """A Python number; or an array, if ``t`` is traced or is a batch."""
    time = as_double(t) if is_traced(t) else finite_array(t, "t")
    if time.ndim > 1 or 0 in time.shape:
        raise NotOneNumberError(f"t must be one number, or a batch of them, not {t!r:.80}.")
    return time if is_traced(time) or time.ndim else time.item() + 0.0


def is_constant(t: Any) -> bool:
    """Whether a time that was read is one plain number."""
    return type(t) in (float, complex)


@dataclass(frozen=True)
class Exponential:
    """``exp(tz)``, or its integral from 0 to ``t``, at ``z = origin + Σ slopes[k] · x[k]``."""

    t: Any
    integrated: bool = False
    origin: complex = 0j
    slopes: tuple[complex, ...] = (1.0,)

    def __call__(self, *x: Any) -> Any:
        """The values, along a last axis. A batch of times adds a first."""
        z = self.origin + sum(slope * value for slope, value in zip(self.slopes, x, strict=True))
        t, z = self.t if is_constant(self.t) else self.t[..., None], like(z, self.t)
        if not self.integrated:
            return library(t).exp(t * z)
        is_zero = z == 0
        return library(t).expm1(t * z) / (z + is_zero) + t * is_zero
