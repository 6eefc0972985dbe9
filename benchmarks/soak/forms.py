"""Every form in which a user can pass one matrix."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pennylane as qml
import scipy.sparse

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak.chance import Chance
from benchmarks.soak.expressions import expression
from benchmarks.soak.matrices import Target

Wires = Sequence[Hashable]


@dataclass(frozen=True)
class Given:
    """An argument, and the matrix on the case's wires that it stands for."""

    value: Any
    matrix: np.ndarray
    reach: float
    """About the alpha of its encoding, which sets the scale on which ``f`` may vary."""
    inexact: bool = False
    rounded: bool = False
    """Whether it is in single precision, and so normal or commuting only to that precision."""


Form = Callable[[Chance, Target, Wires], Given]


def present(rng: Chance, target: Target, wires: Wires, *, wired: bool = False) -> Given:
    """``target`` in a random form that suits it; if ``wired``, one that knows its own wires."""
    matrix = target.matrix
    forms: list[Form] = [from_matrix, block_encode, from_sparse]
    if not wired:
        forms += [array, nested_lists, sparse, single_precision]
        if np.array_equal(matrix, np.round(matrix.real)):
            forms += [integers] * 3
    if np.array_equal(matrix, np.diag(matrix.diagonal())):
        forms += [from_diagonal] * 2
    if len(matrix) == 2 ** len(wires):
        forms += [black_box, black_box, inexact_box, unitary_sum, nested, users_class]
        if _is_hermitian(matrix):
            forms += [hermitian, self_inverse_box]
        if target.terms or (len(wires) == 1 and matrix.any()):
            forms += [pauli_sum, pauli_sum, prep_sel_prep] * (5 if target.terms else 1)
        if target.bands:
            forms += [from_circulant] * 6 + [sparse] * 3 * (not wired)
    return rng.pick(forms, "form")(rng, target, wires)


def _is_hermitian(matrix: np.ndarray) -> bool:
    return np.array_equal(matrix, matrix.conj().T)


def _plain(value: Any, target: Target) -> Given:
    bands = sum(map(abs, (target.bands or {}).values()))
    return Given(value, target.matrix, max(exact.norm(target.matrix), bands))


def _spare(rng: Chance, wires: Wires, count: int) -> list[Hashable]:
    """From few labels, so that the ancillas of different inputs often collide."""
    return rng.shuffled([w for w in ("flag", "anc1", "work", 20, 21) if w not in wires])[:count]


def array(rng: Chance, target: Target, wires: Wires) -> Given:
    return _plain(rng.pick([np.array, np.asfortranarray])(target.matrix), target)


def nested_lists(rng: Chance, target: Target, wires: Wires) -> Given:
    return _plain(target.matrix.tolist(), target)


def integers(rng: Chance, target: Target, wires: Wires) -> Given:
    return _plain(target.matrix.real.astype(int), target)


def single_precision(rng: Chance, target: Target, wires: Wires) -> Given:
    rounded = target.matrix.astype(np.complex64 if np.iscomplexobj(target.matrix) else np.float32)
    return replace(
        _plain(rounded, target), matrix=rounded.astype(complex), inexact=True, rounded=True
    )


def sparse(rng: Chance, target: Target, wires: Wires) -> Given:
    kind = rng.pick([scipy.sparse.csr_matrix, scipy.sparse.coo_array, scipy.sparse.dia_array])
    return _plain(kind(target.matrix), target)


def hermitian(rng: Chance, target: Target, wires: Wires) -> Given:
    order = rng.shuffled(wires)
    return _plain(qml.Hermitian(exact.on_wires(target.matrix, wires, order), order), target)


def from_matrix(rng: Chance, target: Target, wires: Wires) -> Given:
    return _plain(mq.BlockEncoding.from_matrix(target.matrix, wires), target)


def from_sparse(rng: Chance, target: Target, wires: Wires) -> Given:
    encoding = mq.BlockEncoding.from_sparse(scipy.sparse.csr_array(target.matrix), wires)
    return Given(encoding, target.matrix, encoding.alpha)


def present_rectangular(rng: Chance, matrix: np.ndarray, wires: Wires) -> Given:
    options = [
        array,
        nested_lists,
        sparse,
        single_precision,
        from_matrix,
        from_sparse,
        block_encode,
    ]
    return rng.pick(options, "form")(rng, Target(matrix), wires)


def from_diagonal(rng: Chance, target: Target, wires: Wires) -> Given:
    return _plain(mq.BlockEncoding.from_diagonal(target.matrix.diagonal(), wires), target)


def from_circulant(rng: Chance, target: Target, wires: Wires) -> Given:
    return _plain(mq.BlockEncoding.from_circulant(target.bands, wires), target)


def block_encode(rng: Chance, target: Target, wires: Wires) -> Given:
    return _plain(qml.BlockEncode(target.matrix, [*_spare(rng, wires, 1), *wires]), target)


def black_box(rng: Chance, target: Target, wires: Wires, *, self_inverse: bool = False) -> Given:
    alpha = (exact.norm(target.matrix) or 1) * rng.uniform(1.01, 1.5)
    order, (flag,) = rng.shuffled(wires), _spare(rng, wires, 1)
    block = exact.on_wires(target.matrix, wires, order) / alpha
    unitary = exact.dilation(rng, block, scrambled=not self_inverse)
    angle = rng.uniform(-3, 3)

    def circuit() -> None:
        qml.GlobalPhase(angle)
        qml.QubitUnitary(np.exp(1j * angle) * unitary, [flag, *order])

    op = circuit if rng.happens(0.4) else qml.QubitUnitary(unitary, [flag, *order])
    encoding = mq.BlockEncoding(op, order, alpha=alpha, self_inverse=self_inverse)
    return Given(encoding, target.matrix, alpha)


def bare_unitary(rng: Chance, target: Target, wires: Wires) -> Given:
    """A multiple of a unitary, as a black box with no ancilla."""
    alpha = exact.norm(target.matrix)
    op = rng.pick([qml.QubitUnitary, Oracle])(target.matrix / alpha, wires)
    return Given(mq.BlockEncoding(op, wires, alpha=alpha), target.matrix, alpha)


class Oracle(qml.operation.Operation):
    """A user's operation with its wires in an attribute, which ``map_wires`` leaves behind."""

    def __init__(self, unitary: np.ndarray, wires: Wires) -> None:
        self.targets = list(wires)
        super().__init__(unitary, wires=wires)

    def decomposition(self) -> list[Any]:
        return [qml.QubitUnitary(self.data[0], self.targets)]


def users_class(rng: Chance, target: Target, wires: Wires) -> Given:
    alpha = (exact.norm(target.matrix) or 1) * rng.uniform(1.01, 1.5)
    unitary = exact.dilation(rng, target.matrix / alpha)
    encoding = mq.BlockEncoding(
        Oracle(unitary, [*_spare(rng, wires, 1), *wires]), wires, alpha=alpha
    )
    unitary *= -1  # too late to matter
    return Given(encoding, target.matrix, alpha)


def arithmetic(rng: Chance, wires: Wires) -> Given:
    """Nested products, controls, adjoints, powers, multiples, sums and changes of basis."""
    op, matrix = expression(rng, wires, rng.integers(1, 3), unitary=rng.happens(0.4))
    rng.note("expression", op)
    return Given(op, matrix, mq.BlockEncoding.from_operator(op, wires).alpha)


def self_inverse_box(rng: Chance, target: Target, wires: Wires) -> Given:
    return black_box(rng, target, wires, self_inverse=True)


def inexact_box(rng: Chance, target: Target, wires: Wires) -> Given:
    """The error is nearly as large as declared, not Hermitian, and commutes with nothing."""
    size = exact.norm(target.matrix) or 1
    epsilon, alpha = size * 10 ** rng.uniform(-8, -3), size * rng.uniform(1.01, 1.5)
    error = 0.999 * epsilon * exact.random_unitary(rng, len(target.matrix))
    unitary = exact.dilation(rng, (target.matrix + error) / alpha)
    op = qml.QubitUnitary(unitary, [*_spare(rng, wires, 1), *wires])
    encoding = mq.BlockEncoding(op, wires, alpha=alpha, epsilon=epsilon)
    return Given(encoding, target.matrix, alpha, inexact=True)


def unitary_sum(rng: Chance, target: Target, wires: Wires) -> Given:
    """Any contraction is the mean of two unitaries."""
    left, values, right = np.linalg.svd(target.matrix)
    alpha = 1.1 * values[0] or 1.0
    turns = np.exp(1j * np.arccos(values / alpha))
    weights = np.exp(1j * rng.uniform(-3, 3, 2)) if rng.happens(0.5) else [1.0, -1.0]
    terms = [
        qml.s_prod(alpha / 2 * weight, qml.QubitUnitary((left * turn / weight) @ right, wires))
        for weight, turn in zip(weights, (turns, turns.conj()), strict=True)
    ]
    return Given(qml.sum(*terms), target.matrix, alpha)


def _pauli_terms(target: Target, wires: Wires) -> tuple[list[complex], list[Any]]:
    terms = target.terms
    if terms is None:
        words = ["".join(word) for word in product("IXYZ", repeat=len(wires))]
        overlaps = [np.vdot(exact.pauli_matrix({word: 1}), target.matrix) for word in words]
        weights = np.array(overlaps) / len(target.matrix)
        terms = dict(zip(words, weights if weights.imag.any() else weights.real, strict=True))
    factors = [
        [getattr(qml, p)(wire) for p, wire in zip(word, wires, strict=True) if p != "I"]
        for word in terms
    ]
    ops = [reduce(lambda a, b: a @ b, f) if f else qml.Identity(wires[0]) for f in factors]
    return list(terms.values()), ops


def pauli_sum(rng: Chance, target: Target, wires: Wires) -> Given:
    weights, ops = _pauli_terms(target, wires)
    value = ops[0] if weights == [1] else qml.dot(weights, ops)
    match rng.pick(["plain", "Hamiltonian", "repeated", "from_operator"], "sum"):
        case "Hamiltonian":
            value = qml.Hamiltonian(weights, ops)
        case "repeated":
            value = qml.sum(qml.s_prod(2, qml.sum(qml.s_prod(0.25, value), value)), -1.5 * value)
        case "from_operator" if rng.happens(0.6):
            return pauli_table(rng, target, wires)
        case "from_operator":
            value = mq.BlockEncoding.from_operator(value, wires)
    return Given(value, target.matrix, sum(map(abs, weights)))


def pauli_table(rng: Chance, target: Target, wires: Wires) -> Given:
    """The weights are rounded coarsely, since each of their bits is an ancilla."""
    weights, ops = _pauli_terms(target, wires)
    tol = rng.note("table's tol", (sum(map(abs, weights)) or 1) * 10 ** rng.uniform(-2.3, -1.3))
    encoding = mq.BlockEncoding.from_operator(qml.dot(weights, ops), wires, tol=tol)
    if not encoding.epsilon <= tol:
        raise AssertionError(f"epsilon is above tol={tol:.3g} in {encoding!r}")
    # Centring rounds the weights anew, so even an exact table can give an inexact input.
    return Given(encoding, target.matrix, encoding.alpha, inexact=True)


def prep_sel_prep(rng: Chance, target: Target, wires: Wires) -> Given:
    weights, ops = _pauli_terms(target, wires)
    control = _spare(rng, wires, max((len(ops) - 1).bit_length(), 1))
    value = qml.PrepSelPrep(qml.Hamiltonian(weights, ops), control)
    if rng.happens(0.4):
        value = mq.BlockEncoding(value)
    return Given(value, target.matrix, sum(map(abs, weights)))


def gate_sum(rng: Chance, wires: Wires) -> Given:
    """A sum of named gates and small observables, with repeats, on two or more wires."""
    angle, half = rng.uniform(-3, 3), np.sqrt(0.5)
    turn = np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * exact.PAULI["X"]
    catalogue: list[tuple[Callable[..., Any], Any]] = [
        (qml.Hadamard, [[half, half], [half, -half]]),
        (qml.S, np.diag([1, 1j])),
        (lambda on: qml.adjoint(qml.T(on)), np.diag([1, half - half * 1j])),
        (lambda on: qml.RX(angle, on), turn),
        (lambda on: qml.S(on) @ qml.X(on), [[0, 1], [1j, 0]]),
        (lambda on: qml.Projector([1], on), np.diag([0, 1])),
        (lambda on: qml.Hermitian([[2, 1j], [-1j, 0]], on), [[2, 1j], [-1j, 0]]),
        (lambda on: qml.pow(qml.X(on) + qml.Z(on), 2), 2 * np.eye(2)),
        (qml.SWAP, np.eye(4)[[0, 2, 1, 3]]),
        (qml.CNOT, np.eye(4)[[0, 1, 3, 2]]),
        (
            lambda on: qml.Hadamard(on[0]) @ qml.Z(on[1]),
            half * exact.pauli_matrix({"XZ": 1, "ZZ": 1}),
        ),
    ]
    weights, ops, parts = exact.gaussian(rng, rng.integers(1, 6)), [], []
    for _ in weights:
        make, matrix = rng.pick(catalogue)
        own = rng.shuffled(wires)[: len(matrix) // 2]
        ops.append(make(own))
        parts.append(exact.on_wires(np.array(matrix), own, wires))
    rng.note("gates", ops)
    reach = float(np.abs(weights) @ [exact.norm(part) for part in parts])
    return Given(qml.dot(weights, ops), np.tensordot(weights, parts, 1), reach)


def nested(rng: Chance, target: Target, wires: Wires) -> Given:
    """The result of another operation."""
    matrix, size = target.matrix, exact.norm(target.matrix) or 1
    kinds = ["adjoint", "qml.adjoint", "product", "combination", "HolomorphicQET"]
    match rng.pick(kinds + ["MultivariateQET"] * 3 * _is_hermitian(matrix), "nested"):
        case "adjoint":
            value = black_box(rng, Target(matrix.conj().T), wires).value.adjoint()
        case "qml.adjoint":
            inner = from_matrix(rng, Target(matrix.conj().T), wires).value
            return Given(qml.adjoint(inner), matrix, size)
        case "product":
            unitary = exact.random_unitary(rng, len(matrix))
            first = from_matrix(rng, Target(matrix @ unitary.conj().T), wires).value
            value = mq.product(first, qml.QubitUnitary(unitary, wires))
        case "combination":
            rest = from_matrix(rng, Target(matrix - 0.3j * size * np.eye(len(matrix))), wires)
            value = mq.linear_combination([1, 0.3j * size], [rest.value, qml.Identity(wires[0])])
        case "HolomorphicQET":
            value = mq.HolomorphicQET(lambda z: 2j * z, -0.5j * matrix, wires, tol=1e-9 * size)
        case _:
            value = mq.MultivariateQET(
                lambda x: 2 * x - size,
                [(matrix + size * np.eye(len(matrix))) / 2],
                wires,
                tol=1e-9 * size,
                method=rng.pick(["shared", "paper", "tight"], "inner"),
            )
    return Given(value, matrix, value.alpha, inexact=value.epsilon > 0)
