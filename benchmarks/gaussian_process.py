"""A Gaussian process's likelihood and its gradient in PyTorch: emulated, and by hand."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import torch

import pl_mqet as mq
from benchmarks.report import against_target, require_right
from benchmarks.timing import afresh, paired_times

SAMPLES, TOL, LEAST_NOISE = 200, 1e-4, 0.25
POINT = np.array([1.0, 1.5, 0.3])
"""The kernel's variance, its length and its noise."""

_rng = np.random.default_rng(0)
PLACES = _rng.uniform(0, 20, SAMPLES)
TARGETS = np.sin(PLACES) + 0.5 * _rng.normal(size=SAMPLES)
DISTANCES = np.subtract.outer(PLACES, PLACES) ** 2


def kernel(p: Any) -> Any:
    near = torch.exp(-torch.tensor(DISTANCES) / (2 * p[1] ** 2))
    return p[0] * near + p[2] * torch.eye(SAMPLES, dtype=torch.double)


def transforms(p: Any) -> list[mq.MultivariateQET]:
    """The kernel's inverse and its logarithm."""
    matrix, domain = kernel(p), (LEAST_NOISE, np.inf)
    return [
        mq.MultivariateQET(f, [matrix], domain=domain, tol=TOL) for f in (np.reciprocal, np.log)
    ]


def emulated(p: Any) -> Any:
    """Twice the negative log-likelihood, less its constant."""
    (inverse, logarithm), device = transforms(p), mq.Emulator()
    misfit = mq.overlap(TARGETS, inverse, device=device, part="real").value
    return misfit + mq.trace(logarithm, device=device, part="real").value


def by_hand(inverse: mq.Polynomial, logarithm: mq.Polynomial, p: Any) -> Any:
    """The same polynomials, which are ready beforehand, by a bare recurrence in real numbers."""
    matrix, identity = kernel(p), torch.eye(SAMPLES, dtype=torch.double)

    def summed(polynomial: mq.Polynomial, start: Any, read: Callable[[Any], Any]) -> Any:
        ((low, high),), (zeroth, first, *others) = polynomial.intervals, polynomial.coefficients
        doubled = (4 * matrix - 2 * (low + high) * identity) / (high - low)
        previous, current = start, doubled @ start / 2
        total = zeroth * read(previous) + first * read(current)
        for coefficient in others:
            previous, current = current, doubled @ current - previous
            total = total + coefficient * read(current)
        return total

    targets = torch.tensor(TARGETS)
    return summed(inverse, targets, targets.dot) + summed(logarithm, identity, torch.trace)


def with_gradient(cost: Callable[[Any], Any]) -> np.ndarray:
    point = torch.tensor(POINT, requires_grad=True)
    value = cost(point)
    value.backward()
    return np.array([value.item(), *point.grad])


def emulated_gradient() -> np.ndarray:
    return with_gradient(emulated)


def by_scipy(point: np.ndarray) -> float:
    factor = scipy.linalg.cho_factor(kernel(torch.tensor(point)).numpy())
    misfit = TARGETS @ scipy.linalg.cho_solve(factor, TARGETS)
    return misfit + 2 * np.log(factor[0].diagonal()).sum()


def compare() -> str:
    torch.set_num_threads(1)
    slopes = [(by_scipy(POINT + h) - by_scipy(POINT - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    expected = np.array([by_scipy(POINT), *slopes])
    polynomials = [op.polynomial for op in transforms(torch.tensor(POINT, requires_grad=True))]
    ours = emulated_gradient
    theirs = partial(with_gradient, partial(by_hand, *polynomials))
    error = np.abs(ours() / expected - 1).max()
    require_right("The emulator", error, 1e-3)
    require_right("The recurrence", np.abs(theirs() / expected - 1).max(), 1e-3)
    first, again, floor = np.median(paired_times([afresh(ours), ours, theirs], 5), axis=1)
    degrees = " and ".join(str(polynomial.degrees[0]) for polynomial in polynomials)
    return (
        f"A likelihood of {SAMPLES} samples and its gradient, at degrees {degrees}, take "
        f"{first:.2f} s, or {again:.2f} s in a later step of training, with a relative error of "
        f"{error:.1e}. A recurrence by hand takes {floor:.2f} s: ratios of {first / floor:.1f} "
        f"{against_target('4', first <= 4 * floor)} and {again / floor:.1f}."
    )
