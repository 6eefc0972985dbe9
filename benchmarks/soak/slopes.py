"""Gradients at awkward values and at loose tolerances.

The contract is that a gradient is about as accurate as its value, and never worse than about 1e-3
of the largest slope. ``slope_error`` says what the soak takes that to mean.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml
import scipy.linalg

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak import gradients
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.forms import Wires
from benchmarks.soak.gradients import Family

ABOUT = 2
"""The factor by which a slope may miss the contract's figure."""

SMOOTH: dict[str, Callable[[Any], Any]] = {
    "wave": lambda x: np.exp(-1j * x),
    "sine": lambda x: np.sin(x + 0.4),
    "odd": np.sin,
    "even": np.cos,
    "faint": lambda x: 1 + np.sin(x / 2) / 100,
}
LARGEST_SLOPES = {"wave": 1, "sine": 1, "odd": 1, "even": 1, "faint": 1 / 200}


def slope_error(tol: float, half_width: float, largest_slope: float) -> float:
    """The error allowed in ``f′``: ``tol`` over the range, or 1e-3 of the largest slope if less."""
    promised = min(tol / half_width if half_width else np.inf, 1e-3 * largest_slope)
    return ABOUT * promised + 1e-8  # the differences that it is compared with have an error too


def awkward_point(rng: Chance) -> np.ndarray:
    """Three numbers at or near 0, 1 or a step of the ladder of bounds; or equal, or nearly so."""

    def near_zero() -> float:
        return rng.pick([0, 1e-2, 1e-4, 1e-4, 1e-7, 1e-7, 1e-12])

    def near_one() -> float:
        return 1 + rng.pick([0, 0, 0, 1e-9, -1e-9, 1e-4, -1e-4])

    def at_a_step() -> float:
        # A bound is 2^(k/8), and gives way to the next one when the value comes within 1% of it.
        step = 2 ** (-rng.integers(25) / 8) / rng.pick([1, 1.01])
        return step * (1 + rng.pick([0, 0, 2e-16, -2e-16, 1e-9, -1e-9]))

    draws = [near_zero, near_one, at_a_step, lambda: rng.uniform(0, 1)]
    match rng.pick(["all near zero", "equal", "mixed", "mixed"], "values"):
        case "all near zero":
            point = near_zero() * rng.pick([np.ones(3), rng.uniform(-1, 1, 3)])
        case "equal":
            point = rng.pick(draws)() + rng.pick([0, 0, 1e-9]) * np.arange(3)
        case _:
            point = np.array([rng.pick(draws)() for _ in range(3)]) * rng.choice([1, 1, -1], 3)
    rng.note("point", point.tolist())
    return point.astype(float)


def _tolerance(rng: Chance) -> tuple[dict[str, Any], float]:
    """The keywords, which may leave ``tol`` out, and the error that they ask for."""
    tol = rng.pick([None, 1e-1, 1e-2, 1e-2, 1e-3, 1e-3, 1e-5], "tol")
    return ({}, 1e-6) if tol is None else ({"tol": tol}, tol)


def _hermitian(rng: Chance, wires: Wires, unit: float) -> Family:
    """``unit × Σ p_k M_k``, where each ``M_k`` has a norm of at most 1. Its matrix has no unit."""
    form = rng.pick(["sum", "sum", "sentence", "combination", "diagonal", "dense"], "form")
    size = 2 ** len(wires)
    if form == "diagonal":
        parts = np.eye(3, size)
        return Family(
            lambda p: mq.BlockEncoding.from_diagonal(unit * qml.math.dot(p, parts), wires),
            lambda p: np.diag(p @ parts),
        )
    if form == "dense":
        # Equal values then give equal eigenvalues.
        basis = exact.random_unitary(rng, size)
        parts = np.array([exact.with_spectrum(basis, row) for row in np.eye(3, size)])
        parts[0] += rng.pick([0, 0.1]) * np.eye(size)[::-1]
        parts = (parts + parts.conj().swapaxes(1, 2)) / 2.2
        return Family(
            lambda p: unit * (p[0] * parts[0] + p[1] * parts[1] + p[2] * parts[2]),
            lambda p: np.tensordot(p, parts, 1),
            needs_backpropagation=True,
        )
    every = ["X", "Y", "Z", "I"] if size == 2 else ["XX", "YY", "ZZ", "ZI", "IZ", "XY", "II"]
    words = rng.note("words", rng.shuffled(every)[:3])
    positions = dict(zip(wires, range(len(wires)), strict=True))
    ops = [qml.pauli.string_to_pauli_word(word, positions) for word in words]

    def build(p: Any) -> Any:
        if form == "sentence":
            keys = [next(iter(op.pauli_rep)) for op in ops]
            return qml.pauli.PauliSentence({key: unit * p[k] for k, key in enumerate(keys)})
        if form == "combination":
            return mq.linear_combination(unit * p, ops)
        return qml.Hamiltonian(unit * p, ops)

    return Family(build, lambda p: exact.pauli_matrix(dict(zip(words, p, strict=True))))


def traced_operator(rng: Chance) -> Case:
    """A constant function of a traced operator, in ordinary, very large or very small units."""
    wires, point = rng.wires(rng.pick([1, 1, 2])), awkward_point(rng)
    # Nothing tells the package the unit of an operator that is zero.
    is_zero = not point[:2].any()
    unit = 1.0 if is_zero else rng.pick([1.0, 1.0, 1.0, 1e-9, 1e9], "unit")
    operator, (options, tol) = _hermitian(rng, wires, unit), _tolerance(rng)
    kind = rng.pick(["exponential", "one", "one", "two", "singular", "holomorphic"], "transform")
    suited = {"exponential": ["wave"], "singular": ["odd", "even"]}.get(kind, list(SMOOTH))
    name = rng.pick(suited, "f")
    if kind != "holomorphic":
        options["method"] = rng.pick([None, None, "paper", "tight"], "method")

    def f(x: Any) -> Any:
        return SMOOTH[name](x / unit)

    def build(p: Any) -> mq.BlockEncoding:
        value = operator.build(p)
        match kind:
            case "exponential":
                return mq.NormalExp(value, -1j / unit, wires, **options)
            case "singular":
                return mq.SingularValueQET(f, value, wires, parity=name, **options)
            case "holomorphic":
                return mq.HolomorphicQET(f, value, wires, **options)
            case "two":
                both = [value, np.eye(2 ** len(wires))]
                return mq.MultivariateQET(lambda x, y: f(x) * y, both, wires, **options)
        return mq.MultivariateQET(f, [value], wires, **options)

    def matrix(p: np.ndarray) -> np.ndarray:
        values, basis = np.linalg.eigh(operator.matrix(p))
        return exact.with_spectrum(basis, SMOOTH[name](values))

    half_width = np.ptp(np.linalg.eigvalsh(operator.matrix(point))) / 2
    allowed = slope_error(tol, half_width, LARGEST_SLOPES[name])
    family = operator._replace(build=build, matrix=matrix)
    return gradients.case_at(rng, family, point, wires, tol, allowed)


def traced_inverse(rng: Chance) -> Case:
    """``1/x`` of a traced diagonal or kernel, with eigenvalues that may be equal or at an end."""
    wires, (options, tol) = [0], _tolerance(rng)
    largest = rng.pick([2.5, 8, 40] if tol >= 1e-3 else [2.5], "largest")
    coupling = rng.pick([0, 1e-7, 0.1], "coupling")
    inside = [1.2, 2.0, 0.75 * largest, rng.uniform(1.2, largest - 0.2)]
    point = rng.note("point", np.array([rng.pick(inside), rng.pick(inside), coupling]))
    dense = rng.pick([False, True], "dense")
    parts = np.array([np.diag([1.0, 0]), np.diag([0, 1.0]), dense * np.eye(2)[::-1]])
    by_name = rng.pick([False, True], "Inverse") and not (dense and largest > 2.5)

    def build(p: Any) -> mq.BlockEncoding:
        if dense:
            operator = p[0] * parts[0] + p[1] * parts[1] + p[2] * parts[2]
        else:
            operator = mq.BlockEncoding.from_diagonal(p[:2])
        if by_name:
            return mq.Inverse(operator, smallest=1, **options)
        return mq.MultivariateQET(lambda x: 1 / x, [operator], domain=(1, largest), **options)

    def matrix(p: np.ndarray) -> np.ndarray:
        return np.linalg.inv(np.tensordot(p, parts, 1))

    half_width = (point[:2].max() - 1) / 2
    family = Family(build, matrix, needs_backpropagation=dense)
    return gradients.case_at(rng, family, point, wires, tol, slope_error(tol, half_width, 1))


def traced_time(rng: Chance) -> Case:
    """An evolution for a traced time, under a constant or a traced operator of any unit."""
    wires, point, (options, tol) = rng.wires(1), awkward_point(rng), _tolerance(rng)
    unit, moves = rng.pick([1.0, 1.0, 1e-9, 1e9], "unit"), rng.pick([False, True], "traced sum")
    options["method"] = rng.pick([None, "paper"], "method")
    words = [qml.X(wires[0]), qml.Z(wires[0])]

    def weights(p: Any) -> list[Any]:
        return [0.6, 0.4 * p[1] if moves else 0.4]

    def build(p: Any) -> mq.BlockEncoding:
        total = qml.Hamiltonian([unit * weight for weight in weights(p)], words)
        return mq.NormalExp(total, -1j * p[0] / unit, **options)

    def matrix(p: np.ndarray) -> np.ndarray:
        total = exact.pauli_matrix(dict(zip("XZ", weights(p), strict=True)))
        return scipy.linalg.expm(-1j * p[0] * total)

    allowed = slope_error(tol, abs(point[0]), 1)
    return gradients.case_at(rng, Family(build, matrix), point, wires, tol, allowed)


def traced_in_the_plane(rng: Chance) -> Case:
    """Complex eigenvalues, of a diagonal or as amplitudes, that may start on the real axis."""
    point, (options, tol) = awkward_point(rng), _tolerance(rng)
    point[1] *= rng.pick([0, 1], "off the axis")
    options["method"] = rng.pick([None, "tight"], "method")
    are_amplitudes = rng.pick([False, True], "amplitudes")
    in_conjugate = rng.pick([0, 0.5], "weight of the conjugate")

    def f(z: Any) -> Any:
        return np.exp(z / 2) + in_conjugate * np.conj(z)

    def build(p: Any) -> mq.BlockEncoding:
        if are_amplitudes:
            return mq.AmplitudeTransform(f, [qml.RY(2 * p[0], 0), qml.RZ(2 * p[1], 0)], **options)
        values = qml.math.dot(p, np.array([[1, 0], [1j, 0], [0, 1]]))
        return mq.NormalQET(f, mq.BlockEncoding.from_diagonal(values), **options)

    def matrix(p: np.ndarray) -> np.ndarray:
        if are_amplitudes:
            return np.diag(f(np.exp([-1j * p[1], 1j * p[1]]) * [np.cos(p[0]), np.sin(p[0])]))
        return np.diag(f(np.array([p[0] + 1j * p[1], p[2]])))

    allowed = slope_error(tol, 1 if are_amplitudes else np.abs(point).max(), 1)
    return gradients.case_at(rng, Family(build, matrix), point, [0], tol, allowed)


def traced_at_one_remove(rng: Chance) -> Case:
    """A function of an operation that holds the traced values: its angles, a product or a fit."""
    point, (options, tol) = awkward_point(rng), _tolerance(rng)
    inner = rng.pick(["angles", "purification", "product", "transform"], "inner")
    options["method"] = rng.pick([None, "tight"], "method")

    def build(p: Any) -> mq.BlockEncoding:
        match inner:
            case "angles":
                gates = [qml.ctrl(qml.RY(2 * p[k], "flag"), 0, [k]) for k in range(2)]
                operator = mq.BlockEncoding(gates, [0])
            case "purification":
                gates = [qml.RY(2 * p[0], 0), qml.CNOT([0, "environment"])]
                operator = mq.BlockEncoding.from_purification(gates, [0])
            case "product":
                operator = mq.product(mq.BlockEncoding.from_diagonal(p[:2]), qml.Z(0))
            case _:
                diagonal = mq.BlockEncoding.from_diagonal(p[:2])
                operator = mq.MultivariateQET(np.sin, [diagonal], tol=tol / 1000)
        return mq.MultivariateQET(SMOOTH["sine"], [operator], **options)

    def matrix(p: np.ndarray) -> np.ndarray:
        eigenvalues = {
            "angles": np.cos(p[:2]),
            "purification": np.array([np.cos(p[0]), np.sin(p[0])]) ** 2,
            "product": p[:2] * [1, -1],
            "transform": np.sin(p[:2]),
        }
        return np.diag(SMOOTH["sine"](eigenvalues[inner]))

    # An inexact input adds its own effect to epsilon.
    bound = 2 * tol if inner == "transform" else tol
    allowed = slope_error(bound, np.abs(point[:2]).max(), 1)
    return gradients.case_at(rng, Family(build, matrix), point, [0], bound, allowed)


def traced_anything(rng: Chance) -> Case:
    """Any of the traced families, whose slopes are at most about 1, at an awkward point."""
    wires = rng.wires(rng.pick([1, 2]))
    family, point = gradients.family(rng, wires), awkward_point(rng)
    allowed = max(gradients.ALLOWED, slope_error(gradients.TOL, np.abs(point).max(), 1))
    return gradients.case_at(rng, family, point, wires, gradients.TOL, allowed)


def reducing(rng: Chance) -> Case:
    """An ``f`` that is right for one point, but that reduces an array of points to one number."""
    # Such an f is sampled one point at a time, which takes seconds for three variables.
    wires, count = [0, 1], rng.pick([2] * 19 + [3], "operators")
    reductions = {
        "mean": (qml.math.mean, np.mean),
        "sum": (qml.math.sum, np.sum),
        "prod": (qml.math.prod, np.prod),
        "squares": (lambda x: qml.math.sum(x * x), lambda x: x @ x),
    }
    given, true = reductions[rng.pick(list(reductions), "reduction")]
    if rng.pick([True, False], "Pauli words"):
        operators = [qml.Z(0), qml.Z(1), qml.Z(0) @ qml.Z(1)][:count]
        spectra = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])[:count]
    else:
        spectra = rng.uniform(-1, 1, (count, 4))
        operators = [np.diag(spectrum) for spectrum in spectra]
    within = rng.pick([False, True], "traced within")

    def build(p: Any) -> mq.BlockEncoding:
        def f(*x: Any) -> Any:
            stacked = qml.math.stack(x)
            return p[0] * given(stacked + p[1] if within else stacked) + p[2] * x[0]

        return mq.MultivariateQET(f, operators, wires, degree=2)

    def matrix(p: np.ndarray) -> np.ndarray:
        return np.diag([p[0] * true(x + within * p[1]) + p[2] * x[0] for x in spectra.T])

    point = rng.note("point", rng.uniform(-1, 1, 3) * [1, 1, rng.pick([0, 1])])
    return gradients.case_at(rng, Family(build, matrix), point, wires, gradients.TOL)
