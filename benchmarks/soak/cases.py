"""One random request to each public operation, with the answer that it should give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pennylane as qml
import scipy.sparse

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak import forms, functions, matrices, solutions
from benchmarks.soak.chance import Chance
from benchmarks.soak.forms import Given, Wires


@dataclass(frozen=True)
class Case:
    op: mq.BlockEncoding
    expected: np.ndarray
    """A matrix on ``wires``; or, for an operation that prepares a state, that vector."""
    wires: Wires
    tol: float = np.inf
    """What ``epsilon`` may not exceed."""
    rebuild: Callable[[], mq.BlockEncoding] | None = None
    least_probability: float | None = None
    """For an amplified state, whose length is bounded from below rather than known."""
    check: Callable[[], None] | None = None
    """A further use of the operation, such as its gradient. It raises if the result is wrong."""


def multivariate(rng: Chance) -> Case:
    count = rng.pick([1, 1, 1, 2, 2, 2, 2, 3, 3, 4], "operators")
    wires, given = _commuting(rng, count, hermitian=True)
    inputs = _matrices(given)
    spectra, size = np.real(exact.joint_spectra(inputs)[1]), rng.note("size of f", rng.scale())
    f = functions.of_reals(rng, spectra, [entry.reach or 1.0 for entry in given], size)
    call = partial(mq.MultivariateQET, f.given, [entry.value for entry in given])
    options = _options(rng, size, count, given, wires) | _method(rng) | {"domain": f.domain}
    return _case(call, options, exact.function_of_hermitian(f.exact, inputs), wires, given)


def normal(rng: Chance) -> Case:
    wires, (given,) = _commuting(rng, 1, hermitian=rng.happens(0.1))
    (spectrum,), size = exact.joint_spectra([given.matrix])[1], rng.note("size of f", rng.scale())
    f = functions.of_complex(rng, spectrum, given.reach or 1.0, size)
    call = partial(mq.NormalQET, f.given, given.value)
    options = _options(rng, size, 2, [given], wires) | _method(rng) | {"domain": f.domain}
    return _case(call, options, exact.function_of_normal(f.exact, given.matrix), wires, [given])


def exponential(rng: Chance) -> Case:
    wires, (given,) = _commuting(rng, 1, hermitian=rng.happens(0.1))
    reach = given.reach or 1.0
    phase = rng.note("t × alpha", 0.0 if rng.happens(0.03) else rng.uniform(-4, 4))
    options = _options(rng, np.exp(abs(phase)), 2, [given], wires) | _method(rng)
    if rng.happens(0.3):
        (spectrum,) = exact.joint_spectra([given.matrix])[1]
        domains = [mq.Points(spectrum), mq.Disk(np.abs(spectrum).max() + 0.01 * reach)]
        options["domain"] = rng.pick(domains, "domain")
    if rng.happens(0.3):
        phase = rng.note("complex t × alpha", phase * np.exp(1j * rng.uniform(-3, 3)) / 1.5)
    call = partial(mq.NormalExp, given.value, phase / reach)
    expected = exact.function_of_normal(lambda z: np.exp(phase / reach * z), given.matrix)
    return _case(call, options, expected, wires, [given])


def holomorphic(rng: Chance) -> Case:
    wires = rng.wires(rng.pick([1, 2, 2, 3]))
    given = _any_operator(rng, wires)
    size = rng.note("size of f", rng.scale())
    f = functions.holomorphic(rng, given.reach or 1.0, size)
    call = partial(mq.HolomorphicQET, f.given, given.value)
    options = _options(rng, size, 1, [given], wires)
    return _case(call, options, f.exact(given.matrix), wires, [given])


def composed(rng: Chance) -> Case:
    """A function of one transform's result, which commutes with its input only within epsilon."""
    wires, (given,) = _commuting(rng, 1, hermitian=True)
    reach, tol = given.reach or 1.0, 10.0 ** -rng.pick(range(3, 10), "inner digits")
    inner = partial(mq.MultivariateQET, lambda x: np.sin(x / reach + 0.4), [given.value], wires)
    value = inner(tol=tol, **_method(rng))
    options = _options(rng, 1.0, 2, [given], wires) | _method(rng)
    if rng.pick([True, False], "with its input"):
        call = partial(mq.MultivariateQET, lambda s, x: s * s - s * x / reach, [value, given.value])

        def f(x: float) -> complex:
            return np.sin(x / reach + 0.4) * (np.sin(x / reach + 0.4) - x / reach)
    else:
        call = partial(mq.NormalExp, mq.linear_combination([0.3j], [value]), 1.0)

        def f(x: float) -> complex:
            return np.exp(0.3j * np.sin(x / reach + 0.4))

    build = partial(call, **options)
    return Case(build(), exact.function_of_hermitian(f, [given.matrix]), wires, rebuild=build)


def amplitudes(rng: Chance) -> Case:
    wires = rng.wires(rng.pick([1, 1, 2]))
    prepare, state = _preparation(rng, wires)
    size = rng.note("size of f", rng.scale())
    f = functions.of_complex(rng, state, 1.0, size)
    output = rng.pick(["diagonal", "state"], "output")
    options = _options(rng, size, 2, [], wires) | _method(rng)
    options |= {"domain": f.domain, "output": output, "system_wires": wires}
    values = np.array([f.exact(amplitude) for amplitude in state])
    call = partial(mq.AmplitudeTransform, f.given, prepare)
    return _case(call, options, values if output == "state" else np.diag(values), wires, [])


def trainable(rng: Chance) -> Case:
    """The weights mean what ``.polynomial`` says, so NumPy evaluates its coefficients."""
    count = rng.pick([1, 2, 2, 3], "operators")
    wires, given = _commuting(rng, count, hermitian=True)
    shape = mq.TrainableQET.shape(count, rng.pick(range(5), "degree"), rng.pick([1, 2, 3], "width"))
    call = partial(mq.TrainableQET, rng.normal(size=shape), [g.value for g in given], wires)
    op = call()
    low, high = np.transpose(op.polynomial.intervals)
    series = op.polynomial.coefficients

    def f(*x: float) -> complex:
        return functions.chebyshev_value(series, (2 * np.array(x) - low - high) / (high - low))

    return Case(op, exact.function_of_hermitian(f, _matrices(given)), wires, rebuild=call)


def constructor(rng: Chance) -> Case:
    wires = rng.wires(rng.pick([1, 2, 3]))
    if rng.happens(0.15):
        prepare, state = _preparation(rng, wires)
        part, method = rng.pick(["real", "imag"], "part"), rng.pick(["shared", "paper"], "method")
        op = mq.BlockEncoding.from_amplitudes(prepare, part, system_wires=wires, method=method)
        return Case(op, np.diag(getattr(state, part)), wires, tol=0)
    given = _any_operator(rng, wires)
    wired = isinstance(given.value, qml.operation.Operator)
    build = mq.BlockEncoding.from_operator if wired else mq.BlockEncoding.from_matrix
    op = build(given.value, wires)
    if rng.pick([False, True], "adjoint"):
        return Case(op.adjoint(), given.matrix.conj().T, wires)
    return Case(op, given.matrix, wires)


def algebra(rng: Chance) -> Case:
    """A product or a linear combination, of operators on equal, overlapping or disjoint wires."""
    wires, values, factors = rng.wires(3), [], []
    for _ in range(rng.integers(1, 4)):
        own = rng.shuffled(wires)[: rng.integers(1, 3)]
        given = forms.present(rng, matrices.general(rng, len(own), padded=False), own, wired=True)
        repeats = 2 if rng.happens(0.15) else 1
        values += [given.value] * repeats
        factors += [exact.on_wires(given.matrix, own, wires)] * repeats
    if rng.pick(["product", "linear_combination"], "operation") == "product":
        call = partial(mq.product, *values, share_ancillas=rng.happens(0.5))
        expected = reduce(np.matmul, factors)
    else:
        weights = exact.gaussian(rng, len(values)) * (rng.random(len(values)) < 0.9)
        call = partial(mq.linear_combination, weights, values)
        expected = np.tensordot(weights, factors, 1)
    return Case(call(), expected, wires, rebuild=call)


def amplified(rng: Chance) -> Case:
    wires = rng.wires(rng.pick([1, 2]))
    prepare, state = _preparation(rng, wires)
    matrix = rng.scale() * exact.gaussian(rng, len(state), len(state))
    # Shrinking the state's image makes success rare.
    matrix -= rng.uniform(0, 0.85) * np.outer(matrix @ state, state.conj())
    form = rng.pick([forms.from_matrix, forms.black_box, forms.unitary_sum], "form")
    op = mq.BlockEncoding.from_operator(form(rng, matrices.Target(matrix), wires).value, wires)
    image = matrix @ state
    probability = rng.note("probability", (exact.norm(image) / op.alpha) ** 2)
    start = rng.pick([prepare, 3 * state])
    if rng.happens(0.5):
        least, options = 1 - 1e-12, {"success_probability": probability}
    else:
        least = rng.pick([0.9, 0.99, 0.999], "target")
        options = {"lower_bound": probability * rng.uniform(0.3, 1), "target": least}
    boosted = mq.amplify(op, start, **options)
    return Case(boosted, image / exact.norm(image), wires, least_probability=least)


def spiked(rng: Chance) -> Case:
    """A projector, written as a test for equality. If it is refused, the remedy must work."""
    wires, (given,) = _commuting(rng, 1, hermitian=True)
    while given.inexact or not _is_spread(given):
        wires, (given,) = _commuting(rng, 1, hermitian=True)
    value = rng.pick(np.linalg.eigvalsh(given.matrix), "eigenvalue")

    def f(x: Any) -> Any:
        return 1.0 * (abs(x - value) < 1e-9 * given.reach)

    call, options = partial(mq.MultivariateQET, f, [given.value], wires, tol=1e-3), _method(rng)
    try:
        call(**options)
    except mq.ToleranceError as refusal:
        if not (remedy := str(refusal).partition("allow domain=")[2]):
            raise
        options["domain"] = eval(remedy)
    return _case(call, options, exact.function_of_hermitian(f, [given.matrix]), wires, [])


def _is_spread(given: Given) -> bool:
    gaps = np.diff(np.linalg.eigvalsh(given.matrix)) / (given.reach or 1.0)
    return bool(np.all((gaps < 1e-12) | (gaps > 0.05)))


def wide(rng: Chance) -> Case:
    """A domain for a sum on many wires, which may leave eigenvalues out: then it is refused."""
    wires = rng.note("wires", list(range(rng.integers(9, 11))))
    weights = rng.pick([np.ones(len(wires)), rng.integers(1, 3, len(wires)) / 2])
    operator = qml.dot(weights, [qml.Z(wire) for wire in wires]) + (shift := rng.uniform(-1, 1))
    values = reduce(lambda a, b: np.add.outer(a, b).ravel(), np.outer(weights, [1, -1])) + shift
    gap = rng.note("gap", rng.uniform(0.4, 0.9))
    domain = mq.Interval(-np.inf, -gap) | (gap, np.inf)
    call = partial(mq.MultivariateQET, np.sign, [operator], tol=0.05)
    try:
        op = call(domain=domain)
    except mq.InputError:
        if np.abs(values).min() >= gap:
            raise
        return wide(rng)
    return Case(op, np.diag(np.sign(values)), wires, tol=0.05)


def finite(rng: Chance) -> Case:
    """A filter on a sum of quantum numbers, now and then with over 65,536 combinations of them."""
    large = rng.happens(0.1)
    count, levels = rng.pick([(7, 5), (8, 5)] if large else [(2, 5), (3, 3), (5, 2)], "domain")
    total, wires = rng.note("total", int(rng.integers(1, levels + 2))), rng.wires(2)

    def f(*n: Any) -> Any:
        return 1.0 * (sum(n) == total)

    points = np.indices([levels] * count).reshape(count, -1)
    kept = points[:, points.sum(axis=0) == total]
    # A train most easily loses the states whose quanta are all at one end.
    states = np.c_[kept[:, [0, -1]], points[:, [0, -1]]]
    op = mq.MultivariateQET(
        f,
        [np.diag(row) for row in states],
        wires,
        domain=[mq.Points(range(levels))] * count,
        method="tight",
        tol=1e-4,
    )
    if not np.abs(op.polynomial(*points) - f(*points)).max() <= op.epsilon:
        raise AssertionError("The polynomial misses f at a point of its domain.")
    return Case(op, np.diag(f(*states)), wires, tol=1e-4)


def branch_cut(rng: Chance) -> Case:
    """A root or a logarithm, at given points of which one is on the cut or a rounding beside it."""
    wires, radius = rng.wires(2), rng.pick([1.0, rng.uniform(0.3, 3)], "radius")
    sizes = np.ones(3) if rng.pick([True, False], "unitary") else rng.uniform(0.4, 1, 3)
    angles = np.array([-1.6, 0, 1.6]) + rng.uniform(-0.4, 0.4, 3)
    side = rng.pick([0.0, 1.2e-16, -1.2e-16], "side")
    values = radius * np.append(complex(-1, side), sizes * np.exp(1j * angles))
    basis, f = exact.random_unitary(rng, 4), rng.pick([np.sqrt, np.log], "f")
    matrix, options = exact.with_spectrum(basis, values), {"tol": 1e-6} | _method(rng)
    if rng.pick([False, True], "beside a Hermitian operator"):
        signs = np.array([1, -1, -1, 1])
        operators, expected = [matrix, exact.with_spectrum(basis, signs)], signs * f(values)
        call = partial(mq.NormalQET, lambda z, s: s * f(z), operators, wires)
        options["domain"] = [mq.Points(values), None]
    else:
        call, expected = partial(mq.NormalQET, f, matrix, wires), f(values)
        options["domain"] = mq.Points(values)
    return _case(call, options, exact.with_spectrum(basis, expected), wires, [])


def _with_gap(rng: Chance) -> tuple[Wires, Given]:
    wires = rng.wires(rng.pick([1, 2, 2, 3]))
    long = int(rng.integers(2 ** len(wires) // 2 + 1, 2 ** len(wires) + 1))
    if rng.happens(0.4):
        shape = rng.note("shape", rng.shuffled([long, int(rng.integers(1, long))]))
        return wires, forms.present_rectangular(rng, matrices.with_gap(rng, *shape), wires)
    size = rng.pick([long, 2 ** len(wires)], "size")
    return wires, forms.present(rng, matrices.Target(matrices.with_gap(rng, size, size)), wires)


def singular(rng: Chance) -> Case:
    (wires, given), size = _with_gap(rng), rng.note("size of f", rng.scale())
    odd, norm = rng.pick([True, False], "odd"), exact.norm(given.matrix)
    f = functions.of_singular_values(rng, odd, norm, given.reach, size)
    call = partial(mq.SingularValueQET, f.given, given.value, parity="odd" if odd else "even")
    options = _options(rng, size, 1, [given], wires) | _method(rng) | {"domain": f.domain}
    return _case(
        call, options, exact.function_of_singular_values(f.exact, given.matrix, odd), wires, [given]
    )


def inverse(rng: Chance) -> Case:
    wires, given = _with_gap(rng)
    norm = exact.norm(given.matrix)
    options = _options(rng, 50 / norm, 1, [given], wires) | _method(rng)
    if isinstance(given.value, qml.operation.Operator) or rng.happens(0.3):
        options["smallest"] = rng.note("smallest", 0.19 * norm)
    expected = np.linalg.pinv(given.matrix, 1e-3)
    return _case(partial(mq.Inverse, given.value), options, expected, wires, [given])


def solution(rng: Chance) -> Case:
    wires, given = _with_gap(rng)
    b, options, expected = solutions.request(rng, given, wires)
    build = partial(mq.SolutionState, given.value, b, **options)
    op, tol = build(), np.inf if given.inexact else options["tol"]
    least = None if "norm" in options else (1 - min(op.epsilon, 1)) ** 2
    return Case(op, expected, wires, tol, build, least)


def several_normal(rng: Chance) -> Case:
    """One unitary, or two or three commuting operators of any kinds."""
    wires, count = rng.wires(rng.pick([1, 2])), rng.pick([1, 1, 2, 2, 2, 3], "operators")
    kinds = [
        rng.pick(["unitary", *["Hermitian", "normal"] * (count > 1)], "kind") for _ in range(count)
    ]
    basis, given, spectra = exact.random_unitary(rng, 2 ** len(wires)), [], []
    for kind in kinds:
        values = exact.gaussian(rng, len(basis))
        values = {"unitary": values / abs(values), "Hermitian": values.real}.get(kind, values)
        spectra.append(rng.pick([1, rng.scale()]) * values)
        target = matrices.Target(exact.with_spectrum(basis, spectra[-1]))
        entry = forms.present(rng, target, wires)
        while entry.inexact:
            entry = forms.present(rng, target, wires)
        if kind == "unitary":
            entry = rng.pick([forms.array, forms.from_matrix, forms.bare_unitary], "as")(
                rng, target, wires
            )
        given.append(entry)
    size = rng.note("size of f", rng.scale())
    f = functions.of_several(rng, kinds, spectra, [entry.reach for entry in given], size)
    call = partial(mq.NormalQET, f.given, [entry.value for entry in given])
    options = _options(rng, size, max(count, 2), given, wires) | _method(rng) | {"domain": f.domain}
    expected = exact.with_spectrum(basis, [f.exact(*point) for point in zip(*spectra, strict=True)])
    return _case(call, options, expected, wires, given)


def banded(rng: Chance) -> Case:
    """A stencil by its diagonals: alone, or under a transform that may choose them."""
    wires = rng.wires(rng.pick([2, 3, 4, 5]))
    matrix = matrices.stencil(rng, len(wires))
    if rng.pick([True, False], "Hermitian"):
        matrix = matrix + matrix.conj().T
        given = rng.pick([forms.array, forms.sparse, forms.from_sparse], "form")(
            rng, matrices.Target(matrix), wires
        )
        reach = given.reach or 1.0
        call = partial(mq.MultivariateQET, lambda x: np.exp(1j * x / reach), [given.value])
        options = _options(rng, 1.0, 1, [given], wires) | _method(rng)
        return _case(call, options, exact.small_exponential(1j * matrix / reach), wires, [given])
    build = partial(mq.BlockEncoding.from_sparse, matrix, wires)
    return Case(build(), matrix, wires, 0, build)


def walked(rng: Chance) -> Case:
    """Three steps of the walk, on the same ancillas, are ``T_3``."""
    wires, (given,) = _commuting(rng, 1, hermitian=True)
    while given.inexact or len(given.matrix) < 2 ** len(wires):
        wires, (given,) = _commuting(rng, 1, hermitian=True)
    step = mq.walk(mq.BlockEncoding.from_operator(given.value, wires))
    unit = given.matrix / step.alpha
    cube = 4 * np.linalg.matrix_power(unit, 3) - 3 * unit
    return Case(mq.BlockEncoding([step] * 3, wires), cube, wires)


def rectangular_product(rng: Chance) -> Case:
    sizes = rng.note("sizes", rng.integers(1, 9, rng.integers(3, 5)).tolist())
    factors = [rng.scale() * exact.gaussian(rng, *shape) for shape in pairwise(sizes)]
    encoders = [np.array, scipy.sparse.csr_array, mq.BlockEncoding.from_matrix]
    call = partial(mq.product, *(rng.pick(encoders)(factor) for factor in factors))
    op = call()
    return Case(op, reduce(np.matmul, factors), list(op.system_wires), rebuild=call)


def _commuting(rng: Chance, count: int, *, hermitian: bool) -> tuple[Wires, list[Given]]:
    wires = rng.wires(rng.pick([1, 2, 2, 3] if count < 3 else [1, 2]))
    targets = matrices.commuting(rng, len(wires), count, hermitian=hermitian)
    while True:
        given = [forms.present(rng, target, wires) for target in targets]
        # Beside a rounded matrix, an inexact encoding has no one true operator to judge it by.
        if len({entry.rounded for entry in given if entry.inexact}) < 2:
            return wires, given


def _any_operator(rng: Chance, wires: Wires) -> Given:
    if rng.happens(0.15):
        return forms.arithmetic(rng, wires)
    if len(wires) > 1 and rng.happens(0.25):
        return forms.gate_sum(rng, wires)
    if rng.happens(0.7):
        return forms.present(rng, matrices.general(rng, len(wires)), wires)
    (target,) = matrices.commuting(rng, len(wires), 1, hermitian=rng.happens(0.5))
    return forms.present(rng, target, wires)


def _matrices(given: Sequence[Given]) -> list[np.ndarray]:
    return [entry.value if entry.rounded else entry.matrix for entry in given]


def _method(rng: Chance) -> dict[str, Any]:
    return {"method": rng.pick(["shared", "shared", "paper", "tight", "tight", "auto"], "method")}


def _options(
    rng: Chance, size: float, variables: int, given: Sequence[Given], wires: Wires
) -> dict[str, Any]:
    """The keywords that all transforms take. Tolerances are relative to the size of ``f``."""
    options: dict[str, Any] = {"tol": size * 10.0 ** -rng.pick(range(2, 11), "digits")}
    if rng.happens(0.15):
        degrees = rng.integers(0, 9 if variables < 3 else 4, variables).tolist()
        options = {"degree": rng.pick([degrees[0], degrees if variables > 1 else 12], "degree")}
    arrays = any(not isinstance(entry.value, qml.operation.Operator) for entry in given)
    if rng.happens(0.5) or (arrays and wires != list(range(len(wires)))):
        options["system_wires"] = wires
    if rng.happens(0.2):
        options["ancilla_wires"] = rng.pick(["extra", range(100, 160)], "ancilla_wires")
    if rng.happens(0.1) and not any(entry.inexact for entry in given):
        options["check"] = rng.note("check", False)
    return options


def _case(
    call: Callable[..., mq.BlockEncoding],
    options: dict[str, Any],
    expected: np.ndarray,
    wires: Wires,
    given: Sequence[Given],
) -> Case:
    build = partial(call, **options)
    inexact = any(entry.inexact for entry in given)
    return Case(build(), expected, wires, np.inf if inexact else options.get("tol", np.inf), build)


def _preparation(rng: Chance, wires: Wires) -> tuple[Any, np.ndarray]:
    """A circuit on ``wires``, and the state that it prepares."""
    unitary = exact.random_unitary(rng, 2 ** len(wires))
    angles = rng.uniform(-3, 3, (len(wires), 2))

    borrows = rng.pick([False, True], "work wire")

    def rotations() -> None:
        for wire, (tilt, turn) in zip(wires, angles, strict=True):
            qml.RY(2 * tilt, wire)
            with_work_wire = [qml.CNOT([wire, "spare"])] if borrows else []
            qml.PhaseShift(turn, "spare" if borrows else wire)
            for gate in with_work_wire:
                qml.apply(gate)

    match rng.pick(["StatePrep", "QubitUnitary", "function", "BasisState"], "prepare"):
        case "StatePrep":
            return qml.StatePrep(unitary[:, 0], wires), unitary[:, 0]
        case "QubitUnitary":
            return qml.QubitUnitary(unitary, wires), unitary[:, 0]
        case "BasisState":
            return qml.BasisState(np.ones(len(wires), int), wires), np.eye(len(unitary))[-1] + 0j
    qubits = [[np.cos(tilt), np.exp(1j * turn) * np.sin(tilt)] for tilt, turn in angles]
    return rotations, reduce(np.kron, np.array(qubits))
