"""The weights that add up unitary evolutions to a damped one.

This is the linear combination of Hamiltonian simulations (LCHS), with the kernel of Low and Somma
(arXiv:2508.19238). For Hermitian ``L ⪰ 0`` and ``H``, and ``t ≥ 0``,

    exp(−t(L + iH)) ≈ ∫ g(k) exp(−it(kL + H)) dk,
    g(k) = exp(c(1 − ik) − (k² + 1)/4γ²) / π(1 + k²).

Below the real line the evolution has a norm of at most 1, and ``g`` has one pole, at ``k = −i``,
whose residue is the left side. So the error is at most the integral of ``|g|`` along any line
``Im k = −y`` below that pole, plus its tails past the cut-off ``|k| = R``.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import erfc

from pl_mqet.support.cache import cached

# The values of c, of γ and of R/γ among which the cheapest kernel is sought.
_DELAYS = np.geomspace(0.1, 4, 33)
_WIDTHS = np.geomspace(0.4, 40, 121)
_CUT_OFFS = np.linspace(0.5, 13, 251)
# Twice the nodes cost a qubit, so they must lower alpha by this factor.
_WORTH_A_QUBIT = 1.05


class Kernel(NamedTuple):
    """One function ``g``, cut off at ``|k| = reach``.

    Attributes:
        delay: The constant ``c``. A larger one allows a shorter ``reach``, at a larger ``alpha``.
        width: The constant ``γ``.
        alpha: The integral of ``|g|``.
        error: A bound on the error of the integral, for any ``L``, ``H`` and ``t``.
    """

    delay: float
    width: float
    reach: float
    alpha: float
    error: float

    def __call__(self, k: np.ndarray) -> np.ndarray:
        """The values of ``g``."""
        exponent = self.delay * (1 - 1j * k) - (k * k + 1) / (4 * self.width**2)
        return np.exp(exponent) / (np.pi * (1 + k * k))


@cached(2**20)
def cheapest_kernel(tol: float, spread: float, other_calls: float) -> Kernel:
    """The kernel within ``tol`` whose calls × alpha are least.

    The evolution takes about ``reach × spread + other_calls`` calls.
    """
    delay, width = _DELAYS[:, None, None], _WIDTHS[None, :, None]
    # The depth y is near the best for this bound, in which |1 + k²| is at least y² − 1.
    depth = delay * width**2 + np.sqrt(delay**2 * width**4 + 4 * width**2 + 1)
    gaussian = 2 * width / math.sqrt(math.pi)
    on_line = gaussian * np.exp(delay * (1 - depth) + (depth**2 - 1) / (4 * width**2))
    reach = width * _CUT_OFFS
    tails = gaussian * np.exp(delay - 0.25 / width**2) * erfc(_CUT_OFFS / 2) / (1 + reach**2)
    error = on_line / (depth**2 - 1) + tails
    alpha = np.exp(delay) * erfc(0.5 / width)
    # If none is within tol, the most accurate is taken, and the circuit's epsilon tells.
    is_allowed = error <= max(tol, error.min())
    cost = np.where(is_allowed, alpha * (reach * spread + other_calls), np.inf)
    best = np.unravel_index(cost.argmin(), cost.shape)
    fields = np.broadcast_arrays(delay, width, reach, alpha, error)
    return Kernel(*(float(field[best]) for field in fields))


def node_weights(
    kernel: Kernel, spread: float, shift: float, tol: float
) -> tuple[np.ndarray, float]:
    """Weights at Chebyshev nodes that stand for ``∫ g(k) exp(−ik · shift) U(k) dk``.

    ``U(k)`` is any ``exp(i(kA + B))`` with Hermitian ``A`` and ``B``, and ``‖A‖ ≤ spread``. Each
    weight is the integral with that node's Lagrange polynomial in place of ``U``, so the only
    error is that of interpolating ``U``.

    Returns:
        The weights, whose number is a power of two, and a bound on their error, within ``tol``.
    """
    frequency, count = kernel.reach * spread, 2
    while kernel.alpha * _interpolation_error(frequency, count) > tol:
        count *= 2
    weights, finer = (_lagrange_weights(kernel, shift, n) for n in (count, 2 * count))
    if _WORTH_A_QUBIT * np.abs(finer).sum() < np.abs(weights).sum():
        weights = finer
    return weights, kernel.alpha * _interpolation_error(frequency, len(weights))


def _interpolation_error(frequency: float, count: int) -> float:
    """Bound the error of interpolating ``exp(i(xA + B))`` on [−1, 1], where ``‖A‖ ≤ frequency``.

    On the Bernstein ellipse of parameter ρ its norm is at most ``exp(frequency (ρ − 1/ρ) / 2)``,
    which bounds its Chebyshev coefficients. Interpolation errs by twice their tail.
    """
    if count <= frequency:
        return math.inf
    root = math.sqrt(count**2 - frequency**2)
    ratio = frequency / (count + root)  # 1/ρ, for the best ellipse
    return 4 * math.exp(root + count * math.log(ratio)) / (1 - ratio) if ratio else 0.0


def _lagrange_weights(kernel: Kernel, shift: float, count: int) -> np.ndarray:
    """The integrals, by Fejér's rule on a grid fine enough to leave only rounding."""
    # The poles at ±i make the kernel's Chebyshev coefficients fall by e every `reach` terms.
    size = scipy.fft.next_fast_len(count + 64 + math.ceil(kernel.reach * (1.2 * abs(shift) + 60)))
    integrals = np.zeros(size)
    integrals[::2] = 2 / (1 - np.arange(0.0, size, 2) ** 2)  # of each Chebyshev polynomial
    k = kernel.reach * np.cos(np.pi * (np.arange(size) + 0.5) / size)
    rule = kernel.reach * scipy.fft.dct(integrals, 3) / size
    moments = scipy.fft.dct(rule * kernel(k) * np.exp(-1j * shift * k), 2)[:count] / 2
    return scipy.fft.dct(moments, 3) / count
