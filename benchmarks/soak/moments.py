"""Get a function from measured moments, and compare it with the matrix of that function."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak import functions
from benchmarks.soak.cases import Case, _commuting, _matrices
from benchmarks.soak.chance import Chance
from benchmarks.soak.estimates import MOST_ERRORS, _states

MOST_GATE_CALLS = 300
"""Calls in one shot of each moment, past which only the emulator measures them."""


def from_moments(rng: Chance) -> Case:
    """The transform of the same function comes too, as its epsilon covers inexact inputs."""
    while True:
        wires, given = _commuting(rng, rng.pick([1, 1, 2, 2, 3], "operators"), hermitian=True)
        inputs, size = _matrices(given), rng.note("size of f", rng.scale())
        spectra = np.real(exact.joint_spectra(inputs)[1])
        f = functions.of_reals(rng, spectra, [entry.reach or 1.0 for entry in given], size)
        if f.domain is None:  # Moments take none.
            break
    operators, tol = [entry.value for entry in given], size * rng.pick([1e-2, 1e-4, 1e-7], "tol")
    op = mq.MultivariateQET(f.given, operators, wires, tol=tol)
    case = Case(op, exact.function_of_hermitian(f.exact, inputs), wires)
    return replace(case, check=partial(_check, rng, case, operators, f.given, tol))


def _check(rng: Chance, case: Case, operators: list, f: Any, tol: float) -> None:
    op, matrix = case.op, case.expected
    state = bra = None
    expected, norm = np.trace(matrix), len(matrix)
    if not rng.pick([False, False, True], "trace"):
        state, right = _states(rng, op, len(matrix))
        bra, left = _states(rng, op, len(matrix)) if rng.happens(0.5) else (None, right)
        expected = np.sum(left.conj() * (right @ matrix.T), axis=-1)
        norm = np.max(np.linalg.norm(left, axis=-1) * np.linalg.norm(right, axis=-1))

    is_small = np.prod(np.add(op.queries, 1)) * sum(op.queries) <= MOST_GATE_CALLS
    is_small &= len(op.wires) <= 11
    name = rng.pick(["lightning.qubit"] * 2 * int(is_small) + ["mqet.emulator"], "measured on")
    ways = [{}, {}, {"shots": 2000}, {"precision": 0.05 * op.alpha * norm}]
    options = rng.pick(ways, "options")
    device = qml.device(name, seed=rng.integers(2**30))
    m = mq.moments(
        operators, state, case.wires, bra=bra, functions=f, tol=tol, device=device, **options
    )

    found = m([f, lambda *x: -0.5j * f(*x)])
    wanted = np.multiply.outer(expected, [1, -0.5j])
    allowed = MOST_ERRORS * found.standard_error + norm * (tol + op.epsilon)
    if found.value.shape != wanted.shape or not np.all(abs(found.value - wanted) <= allowed):
        raise AssertionError(f"{found} is not {wanted}, from {m!r}.")
    if np.max(found.standard_error) > (1 + 1e-6) * options.get("precision", np.inf):
        raise AssertionError(f"{found} misses its precision.")
