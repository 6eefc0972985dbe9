"""From a function that is holomorphic on a disk to its truncated Taylor series."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.polynomial.polynomial import polyval

from pl_mqet.domains.sets import Disk
from pl_mqet.fitting.goal import Goal, rounding_cause
from pl_mqet.fitting.sampling import error_search
from pl_mqet.fitting.sampling.reuse import reusing
from pl_mqet.fitting.sampling.sampler import Sampler, UndefinedError, require_arguments
from pl_mqet.fitting.sampling.spot_check import values_or_nan, with_round_numbers
from pl_mqet.polynomials.chebyshev import rounding_floor
from pl_mqet.polynomials.polynomial import Polynomial, is_chebyshev, is_in_plane, power_series
from pl_mqet.polynomials.reexpansion import taylor_coefficients
from pl_mqet.polynomials.sup_norm import circle_sup
from pl_mqet.polynomials.truncation import denoised, dropped_size, resized, trimmed, truncated
from pl_mqet.support import limits
from pl_mqet.support.errors import FOR_AN_EXPONENTIAL, InputError, MQETError

_FIRST_COUNT, _LAST_COUNT = 2**11, 2**17
# The inside is checked on circles, which leave out the centre: (exp(z) - 1)/z is holomorphic.
_RINGS, _RAYS = 48, 256
_MARGIN = 2.0
# A disk that is not about zero must save this factor in calls × alpha.
_WORTH_CENTRING = 1.05


def expansions(f: Any, disks: Sequence[Disk], goal: Goal) -> list[tuple[int, Polynomial]]:
    """The series on each disk where ``f`` has one, with that disk's place; cheapest first."""
    found, refusals = [], []
    for place, disk in enumerate(disks):
        try:
            found.append((place, fit_holomorphic(f, disk.radius, goal, disk.center)))
        except MQETError as refusal:
            refusals.append(refusal)
    if not found:
        raise refusals[-1]

    def cost(fit: Polynomial) -> float:
        series = trimmed(fit.coefficients)
        # With fixed degrees, the series that is cut worse must not win for being small.
        size = fit.error if goal.degrees else 1.0
        return size * circle_sup(series) * len(series) * (_WORTH_CENTRING if fit.center else 1)

    return sorted(found, key=lambda entry: cost(entry[1]))


def require_no_spike(fit: Polynomial, f: Any, eigenvalues: np.ndarray) -> None:
    """Refuse an ``f`` that leaves its series at an eigenvalue, as ``z == 2`` does."""
    sampler, scale = Sampler(f), float(np.abs(fit.coefficients).sum())
    points = with_round_numbers(np.unique(eigenvalues)[None] + 0j)[0]
    points = points[np.abs(points - fit.center) <= fit.radius]
    misses = np.abs(values_or_nan(sampler, points) - fit(points))
    for point in points[misses > 2 * fit.error + 1e-10 * scale]:
        # Next to a removable singularity, as of (exp(z) − 1)/z, it is f that is wrong, by
        # cancellation. Then its values are noisy on a tiny ring too; round a spike they are not.
        ring = point + 1e-7 * fit.radius * _on_circle(np.arange(7) / 7)
        residuals = values_or_nan(sampler, ring) - fit(ring)
        if np.abs(residuals - residuals.mean()).max() <= 1e-13 * scale + 1e-6 * fit.error:
            raise _not_holomorphic(fit.domain, f"it has a spike at the eigenvalue {point:.6g}")


def fit_holomorphic(
    f: Callable[..., Any], radius: float, goal: Goal, center: complex = 0
) -> Polynomial:
    """Fit ``f`` on ``|z − center| <= radius``.

    By von Neumann's inequality, the error also bounds ``‖f(M) − p(M)‖`` for any matrix ``M`` with
    ``‖M − center‖ <= radius``.
    """
    if is_chebyshev(f) and len(f.degrees) > 1 and not is_in_plane(f):
        raise InputError(
            f"f is a polynomial in {len(f.degrees)} variables, but must take one complex number. "
            "For a polynomial in Re z and Im z, use NormalQET."
        )
    require_arguments(f, 1)
    disk = Disk(radius, center)
    if is_chebyshev(f) and len(f.degrees) == 1:
        return _of_polynomial(f, disk, goal)
    try:
        return reusing(f, (disk, goal), lambda sampler: _fit(sampler, disk, goal))
    except UndefinedError as error:
        raise _not_holomorphic(disk, error.finding) from error


def _of_polynomial(f: Polynomial, disk: Disk, goal: Goal) -> Polynomial:
    """Convert the coefficients, since a Chebyshev series is inexact far from its interval."""
    limits.require_within(f.degrees[0], limits.MAX_DEGREE, "The degree of f", "Shorten it.")
    powers, error = taylor_coefficients(f, disk.center, disk.radius)
    if not np.isfinite(powers).all():
        raise InputError(f"f is not finite on {disk}: it overflows. Scale the operator down.")
    if goal.degrees is None:
        series = truncated(powers, max(goal.target - error, 0.0))
        if error > goal.target:
            raise goal.missed(error, rounding_cause(np.abs(powers).sum()), suggest_domain=False)
    else:
        series = resized(powers, goal.degrees)
    return power_series(series, disk, error + dropped_size(powers, series.shape))


class _CircleSeries:
    """The Fourier series of ``f`` from ``count`` points of the circle."""

    def __init__(self, sampler: Sampler, disk: Disk, count: int) -> None:
        self._count = count
        self._sampler = lambda unit: sampler(disk.center + disk.radius * unit)
        self._values = self._sampler(_on_circle(np.arange(count) / count))
        self.scale = float(np.abs(self._values).max())
        spectrum = scipy.fft.fft(self._values.astype(complex) / count)
        # A slow tail of positive powers wraps round into the negative ones, but is smaller there
        # than in the middle of the spectrum. True negative powers stand above the middle.
        middle = np.abs(spectrum[count // 2 : count * 3 // 4]).max()
        self.negative = float(np.abs(spectrum[count * 3 // 4 :]).max())
        # Far from the origin, the rounding of the points themselves is the larger noise.
        unit = sampler.precision * self.scale * (1 + abs(disk.center) / disk.radius)
        self.has_negative_powers = self.negative > 8 * middle + 64 * unit
        plateau = middle if middle <= max(1e-12 * self.scale, 4 * unit) else 0.0
        noise = max(4e-16 * self.scale, 3 * plateau, min(self.negative, 64 * unit) * 2)
        self.series = denoised(spectrum[: count // 2], noise)
        self.floor = rounding_floor(self.series)
        self.noise = 8 * (self.floor + unit)

    def deviation_on_circle(self) -> float:
        """The largest ``|f - series|`` at the samples, between them and at random angles."""
        count, powers = self._count, np.arange(len(self.series))
        between = self._sampler(_on_circle((np.arange(count) + 0.5) / count))
        shifted = self.series * _on_circle(powers / (2 * count))
        scattered = _on_circle(error_search.noise(1, 32)[0])
        differences = (
            scipy.fft.ifft(self.series, count, norm="forward") - self._values,
            scipy.fft.ifft(shifted, count, norm="forward") - between,
            polyval(scattered, self.series) - self._sampler(scattered),
        )
        return max(float(np.abs(difference).max()) for difference in differences)

    def deviation_inside(self) -> float:
        """The largest ``|f - series|`` on smaller circles."""
        radii = (np.arange(_RINGS) + 0.618) / _RINGS
        length = -(-len(self.series) // _RAYS) * _RAYS
        scaled = resized(self.series, [length - 1]) * radii[:, None] ** np.arange(length)
        folded = scaled.reshape(_RINGS, -1, _RAYS).sum(axis=1)
        values = self._sampler(radii[:, None] * _on_circle(np.arange(_RAYS) / _RAYS))
        return float(np.abs(scipy.fft.ifft(folded, norm="forward") - values).max())


def _fit(sampler: Sampler, disk: Disk, goal: Goal) -> Polynomial:
    if disk.radius == 0:
        return power_series(sampler(np.full(1, disk.center, complex)), disk)
    count = _FIRST_COUNT
    while True:
        circle = _CircleSeries(sampler, disk, count)
        deviation = circle.deviation_on_circle()
        if goal.degrees is None:
            enough = goal.target / 16
        else:
            enough = dropped_size(circle.series, [goal.degrees[0] + 1]) / 16
        at_rounding = deviation <= circle.noise
        # Negative powers may yet be high positive ones, aliased; so they too need more points.
        settled = at_rounding or deviation <= min(enough, 1e-9 * circle.scale)
        if count == _LAST_COUNT or (settled and not circle.has_negative_powers):
            break
        count *= 4
    if circle.has_negative_powers:
        finding = f"on the circle it holds negative powers of z, of size {circle.negative:.2g}"
        raise _not_holomorphic(disk, finding)
    # By the maximum principle, a holomorphic f is no further from the series inside.
    inside = circle.deviation_inside()
    if inside > 4 * deviation + circle.noise + 1e-10 * circle.scale:
        finding = f"inside, it is {inside:.2g} away from the series of its values on the circle"
        raise _not_holomorphic(disk, finding)
    base = _MARGIN * max(deviation, inside) + circle.floor
    if goal.degrees is not None:
        series = resized(circle.series, goal.degrees)
        error = base + dropped_size(circle.series, series.shape)
        return power_series(series, disk, error)
    series = truncated(circle.series, max(goal.target - base, 0.0))[: limits.MAX_DEGREE + 1]
    error = base + dropped_size(circle.series, series.shape)
    if not error <= goal.target:
        circle_text = f"{_distance(disk)} = {disk.radius:g}"
        limited = f"at degree {len(series) - 1:,}, as f is singular on or near {circle_text}"
        cause = rounding_cause(circle.scale) if at_rounding and base > goal.target else limited
        raise goal.missed(error, cause, suggest_domain=False)
    return power_series(series, disk, error)


def _on_circle(fractions: np.ndarray) -> np.ndarray:
    """The points at these fractions of the way round the unit circle."""
    return np.exp(2j * np.pi * (fractions - np.round(fractions)))


def _distance(disk: Disk) -> str:
    return f"|z - {disk.center:g}|" if disk.center else "|z|"


def _not_holomorphic(disk: Disk, finding: str) -> InputError:
    return InputError(
        f"f is not holomorphic on the disk {_distance(disk)} <= {disk.radius:g}: {finding}. "
        "For 1/z of any matrix, use Inverse, and for a function of its singular values, "
        "SingularValueQET. For a normal one, NormalQET takes any f, with domain= to keep clear of "
        f"poles and branch cuts. {FOR_AN_EXPONENTIAL}"
    )
