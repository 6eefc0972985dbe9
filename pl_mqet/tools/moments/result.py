"""``Moments``: measured moments, and the sums of them that give any function."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_mqet.pipeline.traced_fit import SPARE_DEGREES
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.errors import InputError, warn
from pl_mqet.support.tracers import frozen, is_traced, library, like, times
from pl_mqet.tools.estimation.estimates import Estimate
from pl_mqet.tools.moments.expansion import expand
from pl_mqet.tools.moments.ranges import Ranges

_CLEAR_OF_ZERO = 4.0
"""Standard errors. With a denominator that is nearer to zero, a ratio is far from normal."""

_FEW_DIGITS = 1e-2
"""A result is warned of if the fit may be wrong by this share of it, and by more than the shots."""


class _Sum(NamedTuple):
    """A family summed against the moments. Its own axes come first, then one for the batch.

    Attributes:
        coefficients: Their present values, with the flattened moments in place of the batch.
        bias: A bound on the error that is not from the shots.
        is_rounded: Whether rounding has made that larger than the default ``tol`` allows.
    """

    value: Any
    error: Any
    bias: Any
    coefficients: Any
    is_rounded: Any


class Moments:
    """The joint Chebyshev moments that ``moments`` measured. Call it to get any function.

    ``m(f)`` is ``<bra|f(A, B, …)|state>``, or the trace, in the user's units. It runs no circuit.

    Example:
        >>> import numpy as np, pl_mqet as mq
        >>> m = mq.moments(np.diag([1.0, 2.0, 5.0]), degree=2)
        >>> m.intervals, m.values.round(6)
        (((1.0, 5.0),), array([ 3. , -0.5,  1.5]))
        >>> m([lambda e: e, lambda e: e**2]).value.round(6)
        array([ 8., 30.])
    """

    values: Any
    """``values[j, k, …]`` is the moment of ``T_j(A) T_k(B) …``, behind any axis of a batch."""
    standard_errors: np.ndarray
    """The shot noise of each moment. It is independent of that of the others."""
    intervals: tuple[Range, ...]
    """For each operator, the range that is mapped onto the ``[-1, 1]`` of its polynomials."""
    calls: int
    """The calls to all operators in all shots; 0 for exact moments."""
    shots: int
    """The shots of all circuits; 0 for exact moments."""

    def __init__(
        self, measured: Estimate, ranges: Ranges, norms: Any, has_given_degrees: bool
    ) -> None:
        self.values, self.standard_errors = measured.value, measured.standard_error
        self.calls, self.shots = measured.calls, measured.shots
        self.intervals = ranges.intervals
        self._ranges, self._norms, self._has_given_degrees = ranges, norms, has_given_degrees

    @property
    def _degrees(self) -> Sequence[int]:
        return [length - 1 for length in self.values.shape[-len(self.intervals) :]]

    def __repr__(self) -> str:
        return f"<Moments of degrees {tuple(self._degrees)}, from {self.shots:,} shots>"

    def __call__(self, f: Any, over: Any = None) -> Estimate:
        """The value of a function of the operators, or of each of a family.

        (alpha, ancillas, epsilon): none applies, as the terms are added classically. The fit adds a
        bias of at most ``tol ‖bra‖ ‖state‖``, or ``tol`` times the rows for a trace. The value is
        differentiable in ``f`` and ``over``, from sampled moments too.

        Args:
            f: A real or complex function with one argument for each operator, or a ``Polynomial``.
                For a family, a function that returns an array for one point, or a list.
            over: Likewise. The result is then ``m(f) / m(over)``, with the error that follows from
                their shared moments. The two families broadcast. Where the denominator cannot be
                told from zero, the standard error is infinite, with a warning.

        Returns:
            An ``Estimate`` with the shape of the family, behind any axis of a batch. Its ``calls``
            and ``shots`` are those that the moments took.

        Raises:
            ToleranceError: The measured degrees cannot fit a function to ``tol``. The message gives
                those that can. Under ``jax.jit`` the value is NaN instead.
        """
        numerator = self._sum(f, "f")
        if over is None:
            _warn_of_bias(numerator, numerator.is_rounded, "m(f)")
            value, error = numerator.value, numerator.error
        else:
            value, error = self._ratio(numerator, self._sum(over, "over"))
        return Estimate(self._shown(value), self._shown(error), self.calls, self.shots)

    def _by_case(self, array: Any) -> Any:
        """A row for each moment, and a column for each member of the batch."""
        return array.reshape((len(self._norms), -1)).T

    def _sum(self, functions: Any, name: str) -> _Sum:
        family = self._ranges.family(functions, name)
        if family.shape is None:
            raise InputError(f"The functions in {name} return different shapes. Ask for each.")
        expansion = expand(family, self._ranges, self._degrees)
        if is_traced(expansion.coefficients):
            self._warn_of_few_degrees(name)
        coefficients = expansion.coefficients.reshape((family.size, -1))
        value = times(coefficients, self._by_case(self.values))
        present = frozen(coefficients)
        error = (abs(present) ** 2 @ self._by_case(self.standard_errors) ** 2) ** 0.5
        bias = expansion.error[:, None] * self._norms
        fields = value, error, bias, present, expansion.is_rounded
        return _Sum(*(field.reshape((*family.shape, -1)) for field in fields))

    def _warn_of_few_degrees(self, name: str) -> None:
        """A derivative can need terms that the function does not, as ``exp(tx)`` does at 0."""
        pairs = zip(self._degrees, self.intervals, strict=True)
        is_short = any(degree < SPARE_DEGREES and low < high for degree, (low, high) in pairs)
        if is_short and not self._has_given_degrees:
            warn(
                f"{name} is trainable (traced), but functions= called only for the degrees "
                f"{tuple(self._degrees)}. Its gradient is wrong if its derivative needs more. "
                "Measure the moments with degree=."
            )

    def _ratio(self, above: _Sum, below: _Sum) -> tuple[Any, Any]:
        """The ratio ``r`` and its error, which to first order is that of ``(f − r·g) / m(g)``."""
        shapes = tuple(above.value.shape[:-1]), tuple(below.value.shape[:-1])
        try:
            np.broadcast_shapes(*shapes)
        except ValueError:
            raise InputError(
                f"f and over have the shapes {shapes[0]} and {shapes[1]}, which do not broadcast."
            ) from None
        size = abs(frozen(below.value))
        is_unclear = size <= _CLEAR_OF_ZERO * below.error + below.bias
        with np.errstate(all="ignore"):
            ratio = like(above.value, below.value) / like(below.value, above.value)
            present, variances = frozen(ratio), self._by_case(self.standard_errors) ** 2
            covariance = (above.coefficients * below.coefficients.conj()) @ variances
            variance = above.error**2 + (abs(present) * below.error) ** 2
            variance = variance - 2 * (present.conj() * covariance).real
            xp = library(variance, is_unclear)
            error = xp.where(is_unclear, np.inf, xp.maximum(variance, 0) ** 0.5 / size)
        if not is_traced(is_unclear) and is_unclear.any():
            example = f"{size[is_unclear][0]:.2g} ± {(below.error + below.bias)[is_unclear][0]:.2g}"
            warn(
                f"m(over) cannot be told from zero{_where(is_unclear)}: its size is {example}. "
                "There the ratio means nothing, and its standard_error is infinite. Take more "
                "shots, or lower tol. It also helps if over is nowhere much larger on m.intervals "
                "than at the eigenvalues."
            )
        _warn_of_bias(below, ~is_unclear, "m(over)")
        return ratio, error

    def _shown(self, array: Any) -> Any:
        """With the axis of the batch first, or without it; and one number as a Python number."""
        if self.values.ndim > len(self.intervals):
            return library(array).moveaxis(array, -1, 0)
        array = array[..., 0]
        return array if array.ndim or is_traced(array) else array.item()


def _warn_of_bias(found: _Sum, is_watched: Any, name: str) -> None:
    """Warn of a result that is small beside the error of its fit, which no error bar shows."""
    is_large = found.bias > _FEW_DIGITS * abs(frozen(found.value)) + found.error
    if not is_traced(is_biased := is_large & is_watched) and is_biased.any():
        warn(
            f"{name} may have few right digits{_where(is_biased)}: its size is "
            f"{abs(frozen(found.value))[is_biased][0]:.2g}, and the fit, rounding or inexact "
            f"operators may move it by {found.bias[is_biased][0]:.2g}. Lower tol, or use a "
            "function that is nowhere much larger on m.intervals than at the eigenvalues."
        )


def _where(is_affected: np.ndarray) -> str:
    return f" in {is_affected.sum()} of {is_affected.size} entries" if is_affected.size > 1 else ""
