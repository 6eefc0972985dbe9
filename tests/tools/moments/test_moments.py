"""Moments and their sums, by gates and on the emulator, against NumPy's eigenvectors."""

import math
import pickle
import re

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse
from pennylane import X, Y, Z

import pl_mqet as mq

DEVICES = ["lightning.qubit", "mqet.emulator"]
HOP, CHARGE = X(0) @ X(1) + Y(0) @ Y(1) + 0.7 * Z(0) + 0.3 * qml.I(0), Z(0) + Z(1)
H, Q = (qml.matrix(op, wire_order=[0, 1]) for op in (HOP, CHARGE))


def vector(size, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=size) + 1j * rng.normal(size=size)


def hermitian(size, seed=0):
    matrix = vector((size, size), seed)
    return matrix + matrix.conj().T


def applied(f, *matrices):
    """``f`` of commuting matrices."""
    _, basis = np.linalg.eigh(sum(m * 0.37**k for k, m in enumerate(matrices)))
    spectra = [np.diag(basis.conj().T @ m @ basis).real for m in matrices]
    return basis * f(*spectra) @ basis.conj().T


def expected_moments(m, matrices, read):
    def product(orders, *spectra):
        pairs = zip(orders, m.intervals, spectra, strict=True)
        return math.prod(np.polynomial.Chebyshev.basis(k, ends)(x) for k, ends, x in pairs)

    shape = m.values.shape[-len(matrices) :]
    found = [read(applied(lambda *x, k=k: product(k, *x), *matrices)) for k in np.ndindex(shape)]
    return np.reshape(found, shape)


def black_box(matrix):
    """An encoding that is not its own inverse."""
    block = matrix / 4
    rest = scipy.linalg.sqrtm(np.eye(len(block)) - block @ block)
    unitary = np.block([[block, -rest], [rest, block]])
    return mq.BlockEncoding(qml.QubitUnitary(unitary, ["a", 0, 1]), [0, 1], alpha=4)


FORMS = {
    "one sum": lambda: (HOP, [H], 6),
    "two sums": lambda: ([HOP, CHARGE], [H, Q], (3, 2)),
    "highest last": lambda: ([H, scipy.sparse.csr_array(Q)], [H, Q], (1, 3)),
    "three": lambda: ([HOP, Z(0) @ Z(1), Q], [H, np.diag([1, -1, -1, 1]), Q], (2, 1, 2)),
    "padded": lambda: (hermitian(3), [hermitian(3)], 5),
    "black box": lambda: ([black_box(H), CHARGE], [H, Q], (5, 1)),
}


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("between", ["trace", "state", "two states", "circuits"])
@pytest.mark.parametrize("form", FORMS)
def test_each_moment(form, between, device):
    operators, matrices, degree = FORMS[form]()
    size = len(matrices[0])
    left, right = vector(size, 1), vector(size, 2)
    state, bra = right, left
    if between == "circuits":
        # These have weight on any padded row, which must not count.
        whole = [v / np.linalg.norm(v) for v in (vector(4, 1), vector(4, 2))]
        bra, state = (qml.StatePrep(v, [0, 1]) for v in whole)
        left, right = (v[:size] for v in whole)
    elif between != "two states":
        left, bra, state = right, None, None if between == "trace" else right
    m = mq.moments(operators, state, bra=bra, degree=degree, device=device)
    read = np.trace if between == "trace" else lambda matrix: left.conj() @ matrix @ right
    np.testing.assert_allclose(m.values, expected_moments(m, matrices, read), atol=1e-10)
    assert np.iscomplexobj(m.values) == (bra is not None)
    assert (m.calls, m.shots, m.standard_errors.max()) == (0, 0, 0)


def test_the_operators_are_centred():
    m = mq.moments([HOP, np.diag([1.0, 2, 2, 5])], degree=0)
    np.testing.assert_allclose(m.intervals, [(-2.4, 3.0), (1, 5)])


@pytest.mark.parametrize("device", DEVICES)
def test_batches_wider_states_and_multiples_of_the_identity(device):
    states = vector((3, 4))
    m = mq.moments([HOP, 2 * np.eye(4)], states, degree=2, device=device)
    found = m(lambda e, two: np.array([1, 1j]) * two * e**2).value
    expected = np.einsum("bi,ij,bj->b", states.conj(), 2 * H @ H, states)
    np.testing.assert_allclose(found, np.outer(expected, [1, 1j]), atol=1e-10)

    entangled = [qml.RY(1.0, "other"), qml.CNOT(["other", 0])]
    m = mq.moments(Z(0) + 0.5 * X(0), entangled, degree=1, device=device)
    assert m(lambda e: e).value == pytest.approx(np.cos(1.0))

    weights = np.array([0.3, 0.9])
    m = mq.moments(X(0) * weights + Z(0), degree=2, device=device)
    np.testing.assert_allclose(m(lambda e: e**2).value, 2 + 2 * weights**2)


def test_an_inexact_transform_as_the_operator():
    inner = mq.MultivariateQET(np.sin, [HOP], tol=1e-4)
    state = vector(4) / np.linalg.norm(vector(4))
    by_gates, emulated = (mq.moments(inner, state, degree=3, device=name) for name in DEVICES)
    np.testing.assert_allclose(by_gates.values, emulated.values, atol=1e-10)
    expected = state.conj() @ applied(lambda e: np.sin(e) ** 3, H) @ state
    assert by_gates(lambda x: x**3).value == pytest.approx(expected, abs=3e-4)


OMEGAS = np.linspace(-2, 2, 5)
FAMILIES = {
    "one": lambda e, q: np.cos(e) * q**2,
    "constant": lambda e, q: 2,
    "zero": lambda e, q: 0 * e,
    "one point at a time": lambda e, q: math.cos(e) if q > -9 else 0,
    "mixes its arguments": lambda e, q: np.mean([e, q]) ** 2,
    "complex array": lambda e, q: 1 / (OMEGAS + 1j - e),
    "table": lambda e, q: np.exp(1j * OMEGAS[:, None] * e + OMEGAS[:3] * q / 4),
    "column": lambda e, q: OMEGAS[:, None] * e,
    "array of one": lambda e, q: OMEGAS[:1] * e,
    "stacked": lambda e, q: np.array([e, q * e**2]),
    "listed values": lambda e, q: [e, 1.0],
    "polynomial": mq.Polynomial.from_monomials([[1, 2], [3, 4j]]),
}


@pytest.fixture(scope="module")
def measured():
    return mq.moments([HOP, CHARGE], vector(4), degree=(50, 12), device="mqet.emulator")


@pytest.mark.parametrize("name", FAMILIES)
def test_functions_and_families(name, measured):
    f, (_, basis) = FAMILIES[name], np.linalg.eigh(H + 0.37 * Q)
    expected = sum(
        abs(v.conj() @ vector(4)) ** 2 * np.asarray(f(*((v.conj() @ a @ v).real for a in (H, Q))))
        for v in basis.T
    )
    found = measured(f)
    assert np.shape(found.value) == np.shape(found.standard_error) == np.shape(expected)
    np.testing.assert_allclose(found.value, expected, atol=1e-6)
    twice = pickle.loads(pickle.dumps(measured))([f, f]).value
    np.testing.assert_allclose(twice, [expected, expected], atol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_thermal_averages_in_any_units(unit):
    betas = np.linspace(0, 3, 400) / unit
    matrix = unit * (hermitian(5) + np.eye(5))
    energies = np.linalg.eigvalsh(matrix)

    def weight(e):
        return np.exp(-betas * e)

    def energy(e):
        return e * weight(e)

    m = mq.moments(matrix, functions=[energy, weight], device="mqet.emulator")
    expected = energy(energies[:, None]).sum(0) / weight(energies[:, None]).sum(0)
    np.testing.assert_allclose(m(energy, over=weight).value, expected, atol=1e-5 * unit)


def test_ranges_that_are_narrow_beside_their_centres():
    def f(e, nearly_two, far):
        return np.cos(e) * nearly_two * np.cos(far - 1e6)

    operators = [HOP, 2 * np.eye(4) + 1e-15 * Q, 1e6 * np.eye(4) + Q]
    m = mq.moments(operators, functions=f, device="mqet.emulator")
    expected = np.trace(applied(lambda e, q: 2 * np.cos(e) * np.cos(q), H, Q))
    assert m(f).value == pytest.approx(expected, abs=4e-6)


def test_a_refusal_gives_degrees_that_suffice():
    def f(e, q):
        return np.cos(3 * e) * q

    options = {"tol": 1e-4, "device": "mqet.emulator"}
    with pytest.raises(mq.ToleranceError, match=r"degree \(4, 1\)") as refusal:
        mq.moments([HOP, CHARGE], [0, 0, 1, 2], degree=(4, 1), **options)(f)
    needed = tuple(map(int, re.search(r"degree=\((\d+), (\d+)\)", str(refusal.value)).groups()))
    found = mq.moments([HOP, CHARGE], [0, 0, 1, 2], degree=needed, **options)(f).value
    assert found == pytest.approx([0, 0, 1, 2] @ applied(f, H, Q) @ [0, 0, 1, 2], abs=5e-4)
    with pytest.raises(mq.ToleranceError):
        mq.moments([HOP, CHARGE], degree=(needed[0] - 3, 1), **options)(f)


@pytest.mark.parametrize("goal", [{}, {"functions": np.square, "precision": 0.1}])
def test_a_small_member_is_held_to_its_own_size(goal):
    m = mq.moments(HOP, degree=2, device="mqet.emulator", **goal)
    with pytest.raises(mq.ToleranceError, match=r"f\[1\]"):
        m([lambda e: e, lambda e: 1e-9 * np.cos(e)])


def test_a_result_that_rounding_swamps_is_warned_of():
    def steep(e):
        return np.exp(-60 * e)

    m = mq.moments(X(0) + Z(0), functions=steep, device="mqet.emulator")
    with pytest.warns(UserWarning, match="few right digits"):
        m(steep)
    with pytest.warns(UserWarning, match="cannot be told from zero"):
        assert m(steep, over=steep).standard_error == np.inf


@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (lambda e: e, mq.InputError, "wrong number of arguments"),
        (lambda e, q: np.log(e), mq.InputError, "whole range"),
        (lambda e, q: np.isclose(e, 1.0), mq.ToleranceError, "spike"),
        ([], mq.InputError, "empty"),
        ([FAMILIES["one"], FAMILIES["stacked"]], mq.InputError, "different shapes"),
        (np.ones(3), TypeError, "callable"),
    ],
)
def test_bad_functions(f, error, message, measured):
    with pytest.raises(error, match=message):
        measured(f)


@pytest.mark.parametrize(
    ("operators", "options", "error", "message"),
    [
        ([X(0), Z(0)], {"degree": 1}, mq.InputError, "commute"),
        ([[0, 1], [0, 0]], {"degree": 1}, mq.InputError, "Hermitian"),
        (HOP, {}, mq.InputError, "how many"),
        (HOP, {"degree": 1, "bra": [1, 0, 0, 0]}, mq.InputError, "needs a state"),
        (HOP, {"degree": 1, "precision": 0.1}, mq.InputError, "functions="),
        (HOP, {"functions": np.cos, "precision": 0.1, "shots": 5}, mq.InputError, "either"),
        (HOP, {"functions": np.sign}, mq.ToleranceError, "jump"),
        (HOP, {"functions": np.exp, "tol": 1e-18}, mq.ToleranceError, "rounding"),
        (HOP, {"degree": 10**6}, mq.LimitError, "degree"),
        (HOP, {"degree": 10**4}, mq.LimitError, "gates"),
        ([HOP, CHARGE], {"degree": 1000}, mq.LimitError, "number of moments"),
        ([HOP, CHARGE], {"degree": 200}, mq.LimitError, "circuits"),
        (HOP, {"degree": 1, "shots": 10**8}, mq.LimitError, "shots"),
        (HOP, {"degree": 200, "shots": 10**7}, mq.LimitError, "shots of all"),
        (HOP, {"functions": np.cos, "precision": 1e-6}, mq.LimitError, "Raise precision"),
    ],
)
def test_refusals(operators, options, error, message):
    with pytest.raises(error, match=message):
        mq.moments(operators, **options)
