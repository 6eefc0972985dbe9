"""Requests to ``MatrixExp``, with constant and with traced values."""

from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak import forms, gradients, matrices
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance

DIRECTIONS = 1, 1, 1, -1, 1j, -1j, np.exp(2j)


def _exponential(matrix: np.ndarray, t: complex, integrated: bool) -> np.ndarray:
    """The exponential, or its integral as the corner of a larger one."""
    size = len(matrix)
    if not integrated:
        return exact.small_exponential(t * matrix)
    bordered = np.block([[t * matrix, np.eye(size)], [np.zeros((size, 2 * size))]])
    return t * exact.small_exponential(bordered)[:size, size:]


def any_exponential(rng: Chance) -> Case:
    """Any form of operator, normal or not, in any direction of time and by any method."""
    wires, is_normal = rng.wires(rng.pick([1, 1, 2])), rng.happens(0.3)
    if is_normal:
        (target,) = matrices.commuting(rng, len(wires), 1, hermitian=rng.happens(0.3))
        given = forms.present(rng, target, wires)
    elif rng.happens(0.2):
        given = forms.arithmetic(rng, wires)
    else:
        given = forms.present(rng, matrices.general(rng, len(wires)), wires)
    reach, direction = given.reach or 1.0, rng.pick(DIRECTIONS, "direction")
    phase = rng.note("|t| × alpha", rng.pick([0.0, 1e-9, *rng.uniform(0, 2.5, 18)]))
    t, integrated = direction * phase / reach, rng.pick([False, False, True], "integrated")
    size = np.exp(phase) * (abs(t) if integrated and t else 1.0)
    options: dict[str, Any] = {
        "tol": size * 10.0 ** -rng.pick(range(1, 10), "digits"),
        "method": rng.pick([None, None, "lchs", "lchs", "series"], "method"),
    }
    if t and rng.happens(0.5):
        turned = direction * given.matrix
        rate = np.linalg.eigvalsh(turned + turned.conj().T)[-1] / 2
        options["growth"] = rng.note("growth", rate + rng.pick([0, 0.1]) * reach)
    if rng.happens(0.2):
        options["ancilla_wires"] = rng.pick(["extra", range(100, 160)], "ancilla_wires")
    if rng.happens(0.1):
        options["check"] = rng.note("check", False)
    build = partial(mq.MatrixExp, given.value, t, wires, integrated=integrated, **options)
    tol = np.inf if given.inexact else options["tol"]
    return Case(build(), _exponential(given.matrix, t, integrated), wires, tol, build)


def traced_exponential(rng: Chance) -> Case:
    """The gradient in a coupling, a rate of decay and the time, any of which may be zero."""
    wires, tol = rng.wires(1), rng.pick([1e-2, 1e-4], "tol")
    point = rng.note("point", rng.uniform(-0.6, 0.6, 3) * (rng.random(3) < 0.8))
    direction, integrated = rng.pick(DIRECTIONS, "direction"), rng.happens(0.3)
    traced = rng.pick(["operator", "time", "both"], "traced")
    method = rng.pick([None, "lchs", "series"], "method")

    def arguments(p: Any) -> tuple[list[Any], Any]:
        coupling, decay = (0.5, 0.2) if traced == "time" else (p[0], p[1])
        return [1j * coupling, decay], direction * (0.5 if traced == "operator" else p[2])

    def build(p: Any) -> mq.BlockEncoding:
        weights, t = arguments(p)
        operator = qml.Hamiltonian(weights, [qml.X(wires[0]), qml.Z(wires[0])])
        return mq.MatrixExp(operator, t, integrated=integrated, tol=tol, method=method)

    def matrix(p: np.ndarray) -> np.ndarray:
        weights, t = arguments(p)
        return _exponential(
            exact.pauli_matrix(dict(zip("XZ", weights, strict=True))), t, integrated
        )

    return gradients.case_at(rng, gradients.Family(build, matrix), point, wires, tol, 2e-3)
