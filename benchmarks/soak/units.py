"""Operators and functions in very large or very small units, with no ``tol`` to match them."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak import forms, matrices
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.forms import Wires

UNITS = [1e-9, 1e-9, 1e-5, 1.0, 1e3, 1e6, 1e9, 1e9]


def _definite(rng: Chance, unit: float) -> tuple[Wires, Any, np.ndarray]:
    """Wires, an operator whose eigenvalues are from 1 to 4 times ``unit``, and it without that."""
    wires = rng.wires(rng.pick([1, 2]))
    size = 2 ** len(wires)
    matrix = exact.with_spectrum(exact.random_unitary(rng, size), rng.uniform(1, 4, size))
    matrix = (matrix + matrix.conj().T) / 2
    form = rng.pick([forms.array, forms.sparse, forms.from_matrix, forms.hermitian], "form")
    return wires, form(rng, matrices.Target(unit * matrix), wires).value, matrix


def default_tol(rng: Chance) -> Case:
    """With no ``tol``, an inverse is within 1e-3 of its size, and an evolution within 1e-6."""
    unit = rng.pick(UNITS, "unit")
    wires, operator, matrix = _definite(rng, unit)
    method = rng.pick([None, "paper", "tight"], "method")
    if rng.pick([True, True, False], "inverse"):
        smallest = rng.pick([None, 0.99 * unit], "smallest")
        build = partial(mq.Inverse, operator, wires, smallest=smallest, method=method)
        expected = np.linalg.inv(matrix) / unit
        size = 1 / smallest if smallest else exact.norm(expected)
        return Case(build(), expected, wires, 1.001e-3 * size, build)
    build = partial(mq.NormalExp, operator, -1j / unit, wires, method=method)
    return Case(build(), scipy.linalg.expm(-1j * matrix), wires, 1e-6, build)


def relative_tol(rng: Chance) -> Case:
    """``rtol`` is relative to the largest ``|f|`` on the domain. With ``tol``, the looser holds."""
    unit, size = rng.pick(UNITS, "unit"), rng.pick([1e-20, *UNITS], "size of f")
    wires, operator, matrix = _definite(rng, unit)
    domain, decay = (0.9 * unit, 4.1 * unit), scipy.linalg.expm(-matrix)

    def f(x: Any) -> Any:
        return size * np.exp(-x / unit)

    kind = rng.pick(["real", "normal", "singular", "holomorphic", "Gibbs", "inverse"], "transform")
    expected, largest = size * decay, size * np.exp(-0.9)
    match kind:
        case "real":
            call = partial(mq.MultivariateQET, f, [operator], wires, domain=domain)
        case "normal":
            call = partial(mq.NormalQET, f, operator, wires, domain=mq.Interval(*domain))
        case "singular":
            call = partial(mq.SingularValueQET, f, operator, wires, domain=domain)
        case "holomorphic":
            call = partial(mq.HolomorphicQET, lambda z: f(z / 4), operator, wires)
            # Its domain is a disk that the package chooses, of a radius of 4 units or less.
            expected, largest = size * scipy.linalg.expm(-matrix / 4), size * np.exp(1.01)
        case "Gibbs":
            beta = rng.pick([-3, 1, 10, 30], "beta")
            ends = np.linalg.eigvalsh(matrix)[[0, -1]] + [-0.01, 0.01]
            call = partial(mq.NormalExp, operator, -beta / unit, wires, domain=tuple(unit * ends))
            expected = exact.function_of_hermitian(lambda x: np.exp(-beta * x), [matrix])
            largest = np.exp(-beta * ends).max()
        case _:
            call = partial(mq.Inverse, operator, wires, smallest=0.9 * unit)
            expected, largest = np.linalg.inv(matrix) / unit, 1 / (0.9 * unit)
    options = {"rtol": 10.0 ** -rng.pick(range(2, 9), "digits")}
    if rng.happens(0.25):
        options["tol"] = rng.note("tol", largest * 10.0 ** -rng.integers(2, 20))
    if kind != "holomorphic":
        options["method"] = rng.pick([None, None, "paper", "tight", "auto"], "method")
    asked = max(options.get("tol", 0), (1 + 1e-9) * options["rtol"] * largest)
    build = partial(call, **options)
    return Case(build(), expected, wires, asked, build)
