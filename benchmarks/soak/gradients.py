"""Operations with traced values, whose derivatives are compared with differences of SciPy's."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import scipy.linalg

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak import forms, matrices
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.emulation import require_agreement
from benchmarks.soak.forms import Wires

TOL, ALLOWED, STEP = 1e-9, 1e-6, 1e-5
"""The tol of each fit; the error allowed in a slope; and the step of the differences."""

ROUNDING = 1e-11
"""What the simulation of an overlap may add to the error of its value."""


class Family(NamedTuple):
    """An argument or an operation, and its matrix, as functions of three numbers in [−1, 1]."""

    build: Callable[[Any], Any]
    matrix: Callable[[np.ndarray], np.ndarray]
    is_hermitian: bool = False
    needs_backpropagation: bool = False


def family(rng: Chance, wires: Wires) -> Family:
    if rng.happens(0.4):
        return rng.pick([_function, _polynomial, _time], "traced")(rng, wires)
    inner = rng.pick([_sum, _sum, _combination, _diagonal, _dense, _circuit], "traced")(rng, wires)
    return _transformed(rng, inner, wires)


def case_at(
    rng: Chance,
    traced: Family,
    point: np.ndarray,
    wires: Wires,
    tol: float,
    slope_error: float = ALLOWED,
) -> Case:
    """The constant build at ``point``, with a check of the traced one's value and gradient."""
    check = partial(check_gradient, rng, traced, point, tol, slope_error)
    return Case(traced.build(point), traced.matrix(point), wires, tol, check=check)


def check_gradient(
    rng: Chance, traced: Family, point: np.ndarray, tol: float, slope_error: float
) -> None:
    """Differentiate an overlap of unit vectors, which shows the phase and the scale."""
    bra, ket = (exact.random_state(rng, size) for size in traced.matrix(point).shape)
    devices = ["default.qubit"] + ["lightning.qubit"] * 2 * (not traced.needs_backpropagation)
    device = rng.pick(devices, "differentiated on")

    alphas = []

    def measured(p: Any, device: Any = device) -> Any:
        alphas.append((op := traced.build(p)).alpha)
        return mq.overlap(bra, op, ket, device=device, part="real").value

    def expected(p: np.ndarray) -> float:
        return np.vdot(bra, traced.matrix(p) @ ket).real

    derivative = qml.grad(measured)
    found = derivative(qml.numpy.array(point))
    if not abs(derivative.forward - expected(point)) <= tol + ROUNDING:
        raise AssertionError(f"The traced value is {derivative.forward}, not {expected(point)}.")
    slopes = [(expected(point + h) - expected(point - h)) / (2 * STEP) for h in STEP * np.eye(3)]
    if not np.abs(found - slopes).max() <= slope_error:
        raise AssertionError(
            f"The slopes are {found}, not within {slope_error:.2g} of {np.array(slopes)}."
        )
    emulated = qml.grad(partial(measured, device=mq.Emulator()))
    # A block swings from −1 to 1 as small values cross their bounds, so its slope is that steep.
    steepest = alphas[0] / min(np.abs(point).max() or 1.0, 1.0)
    # The gates round a slope in log p, as they do a value, so that in a tiny p has fewer digits.
    rounding = 1e-15 * alphas[0] / np.where(point, np.abs(point), 1.0)
    require_agreement("the slopes", emulated(qml.numpy.array(point)), found, steepest, rounding)
    require_agreement("the traced value", emulated.forward, derivative.forward, alphas[0])


def _mixed(p: Any, arrays: Any) -> Any:
    return sum(p[k] * array for k, array in enumerate(arrays))


def _sum(rng: Chance, wires: Wires) -> Family:
    words = ["".join(rng.choice(list("IXYZ"), len(wires))) for _ in range(3)]
    words[0] = "".join(rng.choice(list("XYZ"), len(wires)))
    factors = rng.pick([np.ones(3), np.ones(3), np.array([1, 1j, -0.5])], "factors")
    positions = dict(zip(wires, range(len(wires)), strict=True))
    ops = [qml.pauli.string_to_pauli_word(word, positions) for word in rng.note("words", words)]
    bound = rng.pick([None, None, 3.3], "bound")
    parts = [
        factor * exact.pauli_matrix({word: 1}) for factor, word in zip(factors, words, strict=True)
    ]

    def build(p: Any) -> mq.BlockEncoding:
        return mq.BlockEncoding.from_operator(qml.Hamiltonian(p * factors, ops), wires, bound=bound)

    return Family(build, lambda p: _mixed(p, parts), np.isrealobj(factors))


def _combination(rng: Chance, wires: Wires) -> Family:
    targets = [matrices.Target(exact.gaussian(rng, *[2 ** len(wires)] * 2) / 6) for _ in range(3)]
    choices = [forms.from_matrix, forms.black_box, forms.unitary_sum]
    values = [rng.pick(choices, "form")(rng, target, wires).value for target in targets]
    return Family(
        lambda p: mq.BlockEncoding.from_operator(mq.linear_combination(p, values), wires),
        lambda p: _mixed(p, [target.matrix for target in targets]),
    )


def _size(rng: Chance, wires: Wires) -> int:
    return rng.note("size", int(rng.integers(2 ** len(wires) // 2 + 1, 2 ** len(wires) + 1)))


def _diagonal(rng: Chance, wires: Wires) -> Family:
    entries, is_real = (
        exact.gaussian(rng, 3, _size(rng, wires)) / 3,
        rng.pick([True, False], "real"),
    )
    entries = entries.real if is_real else entries
    return Family(
        lambda p: mq.BlockEncoding.from_diagonal(_mixed(p, entries), wires),
        lambda p: np.diag(_mixed(p, entries)),
        is_real,
    )


def _dense(rng: Chance, wires: Wires) -> Family:
    rows, is_hermitian = _size(rng, wires), rng.pick([True, False], "Hermitian")
    parts = exact.gaussian(rng, 3, rows, rows if is_hermitian else rng.integers(1, rows + 1)) / 6
    if is_hermitian:
        parts = parts + parts.conj().swapaxes(1, 2)
    return Family(
        lambda p: mq.BlockEncoding.from_matrix(_mixed(p, parts), wires),
        lambda p: _mixed(p, parts),
        is_hermitian,
        needs_backpropagation=True,
    )


def _circuit(rng: Chance, wires: Wires) -> Family:
    """Three Pauli rotations, on the system and one ancilla."""
    every = ["flag", *wires]
    words = rng.note("words", ["".join(rng.choice(list("XYZ"), len(every))) for _ in range(3)])

    def build(p: Any) -> mq.BlockEncoding:
        gates = [qml.PauliRot(2 * p[k], word, every) for k, word in enumerate(words)]
        return mq.BlockEncoding(gates, wires)

    def matrix(p: np.ndarray) -> np.ndarray:
        turns = [exact.pauli_matrix({word: -1j * p[k]}) for k, word in enumerate(words)]
        whole = np.linalg.multi_dot([scipy.linalg.expm(turn) for turn in reversed(turns)])
        return whole[: 2 ** len(wires), : 2 ** len(wires)]

    return Family(build, matrix)


def _transformed(rng: Chance, inner: Family, wires: Wires) -> Family:
    """A constant function of a traced operator."""
    options = {"tol": TOL, "method": rng.pick(["shared", "paper", "tight"], "method")}

    def cubic(a: np.ndarray) -> np.ndarray:
        return a @ a.conj().T @ a + 1j * a

    choices = {
        "itself": (lambda op: op, lambda a: a),
        "adjoint": (lambda op: op.adjoint(), lambda a: a.conj().T),
        "product": (lambda op: mq.product(op, op.adjoint()), lambda a: a @ a.conj().T),
        "cubic": (lambda op: mq.SingularValueQET(lambda s: s**3 + 1j * s, op, **options), cubic),
    }
    if inner.is_hermitian:
        choices["evolution"] = (
            lambda op: mq.NormalExp(op, -0.2j, **options),
            lambda a: scipy.linalg.expm(-0.2j * a),
        )
        choices["quadratic"] = (
            lambda op: mq.MultivariateQET(lambda x: x * x - 1j * x, [op], **options),
            lambda a: a @ a - 1j * a,
        )
    transform, function = choices[rng.pick(list(choices), "under")]
    return inner._replace(
        build=lambda p: transform(inner.build(p)), matrix=lambda p: function(inner.matrix(p))
    )


def _constant_inputs(rng: Chance, wires: Wires, count: int) -> tuple[list[Any], list[np.ndarray]]:
    """Commuting Hermitian operators, each with a norm of at most 1, and their matrices."""
    size = rng.pick([_size(rng, wires), 2 ** len(wires)])
    basis, values, arrays = exact.random_unitary(rng, size), [], []
    choices = [forms.array, forms.sparse, forms.from_matrix]
    choices += [forms.black_box, forms.self_inverse_box] * (size == 2 ** len(wires))
    for _ in range(count):
        matrix = exact.with_spectrum(basis, rng.uniform(-1, 1, size))
        arrays.append((matrix + matrix.conj().T) / 2)
        values.append(rng.pick(choices, "form")(rng, matrices.Target(arrays[-1]), wires).value)
    return values, arrays


def _function(rng: Chance, wires: Wires) -> Family:
    values, (a, b) = _constant_inputs(rng, wires, 2)
    options = {"degree": (2, 1), "method": rng.pick(["shared", "paper"], "method")}

    def build(p: Any) -> mq.MultivariateQET:
        def f(x: Any, y: Any) -> Any:
            return p[0] * x * x * y + qml.math.exp(1j * p[1]) * x + p[2] * p[0] * y

        return mq.MultivariateQET(f, values, wires, **options)

    return Family(build, lambda p: p[0] * a @ a @ b + np.exp(1j * p[1]) * a + p[2] * p[0] * b)


def _polynomial(rng: Chance, wires: Wires) -> Family:
    values, (a,) = _constant_inputs(rng, wires, 1)
    series = exact.gaussian(rng, 3, rng.pick(range(1, 6), "coefficients"))
    series = rng.pick([series, series.real])
    method = rng.pick(["shared", "paper"], "method")

    def matrix(p: np.ndarray) -> np.ndarray:
        polynomial = np.polynomial.Chebyshev(_mixed(p, series), [-2, 2])
        return exact.function_of_hermitian(polynomial, [a])

    def build(p: Any) -> mq.MultivariateQET:
        polynomial = mq.Polynomial(_mixed(p, series), [(-2, 2)])
        return mq.MultivariateQET(polynomial, values, wires, tol=TOL, method=method)

    return Family(build, matrix)


def _time(rng: Chance, wires: Wires) -> Family:
    (value,), (a,) = _constant_inputs(rng, wires, 1)
    method = rng.pick(["shared", "paper"], "method")
    return Family(
        lambda p: mq.NormalExp(value, p[0] / 4 - 0.5j * p[1], wires, tol=TOL, method=method),
        lambda p: scipy.linalg.expm((p[0] / 4 - 0.5j * p[1]) * a),
    )
