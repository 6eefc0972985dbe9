import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_mqet as mq
from tests.circuits_under_test import Oracle, assert_encodes, black_box, occurrences
from tests.reference import distance, pauli_matrix

OSCILLATOR = np.array([[0, 1], [-1, -0.2]])
SPIRAL = np.array([[-0.3, 1], [-1, -0.3]])
WORDS = {"XX": 0.7j, "ZI": 0.3 + 0.2j, "YZ": -0.2, "II": -0.5 + 3j}
SUM = qml.dot(list(WORDS.values()), [qml.pauli.string_to_pauli_word(word) for word in WORDS])


def exact(matrix, t, integrated=False):
    size = len(matrix)
    bordered = np.block([[np.asarray(matrix), np.eye(size)], [np.zeros((size, 2 * size))]])
    whole = scipy.linalg.expm(t * bordered)
    return whole[:size, size:] if integrated else whole[:size, :size]


def bands(values, rows):
    return scipy.sparse.diags_array(values, offsets=[-1, 0, 1], shape=(rows, rows))


def assert_applies(op, expected, tol):
    """One random complex state through the gates, and through the emulator."""
    state = np.random.default_rng(0).normal(size=(len(expected), 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    result = mq.run(op, state, device="lightning.qubit").vector
    assert np.linalg.norm(result - expected @ state) <= op.epsilon <= tol
    emulated = mq.run(op, state, device=mq.Emulator()).vector
    assert np.linalg.norm(emulated - result) <= 1e-11 * op.alpha


def cost(op):
    return mq.resources(op).two_qubit_gates * op.alpha


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["lchs", "lchs", "series", None]), st.booleans())
def test_random_matrices_times_and_units(seed, method, integrated):
    rng = np.random.default_rng(seed)
    size, unit = rng.integers(2, 4), 10.0 ** rng.choice([-120, -9, 0, 9, 120])
    matrix = rng.normal(size=(size, size, 2)) @ [1, 1j]
    matrix /= np.linalg.norm(matrix, 2)
    t = rng.uniform(0.1, 0.8) * rng.choice([1, -1, 1j, -1j, np.exp(2j)])
    scale = 1 / unit if integrated else 1.0
    tol = scale * 10.0 ** -rng.integers(2, 7)
    op = mq.MatrixExp(unit * matrix, t / unit, integrated=integrated, tol=tol, method=method)
    assert_applies(op, scale * exact(matrix, t, integrated), tol)


FORMS = {
    "bands": (
        mq.BlockEncoding.from_sparse(bands([0.6, -0.2, -0.4], 3)),
        bands([0.6, -0.2, -0.4], 3),
    ),
    "Pauli sum": (SUM, pauli_matrix(WORDS)),
    "black box": (black_box(OSCILLATOR, 1.2), OSCILLATOR),
    "sum of encodings": (
        mq.linear_combination([1, 0.5j], [OSCILLATOR, qml.Z(0)]),
        OSCILLATOR + np.diag([0.5j, -0.5j]),
    ),
}


@pytest.mark.parametrize("integrated", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_simulations_of_each_form(form, integrated):
    value, matrix = FORMS[form]
    op = mq.MatrixExp(value, 0.4, integrated=integrated, tol=1e-2, method="lchs")
    assert_applies(op, exact(scipy.sparse.csr_array(matrix).toarray(), 0.4, integrated), 1e-2)


@pytest.mark.parametrize("t", [2, -2, 1.5j, 1 - 1j])
@pytest.mark.parametrize("integrated", [False, True])
def test_a_normal_operator(t, integrated):
    matrix = SPIRAL + 0.5 * pauli_matrix({"Y": 1})
    op = mq.MatrixExp(matrix, t, integrated=integrated, method="normal")
    assert_applies(op, exact(matrix, t, integrated), 1e-6)


def test_the_adjoint_is_emulated():
    op = mq.MatrixExp(OSCILLATOR + 0.3j * np.eye(2), 2, tol=1e-2, method="lchs").adjoint()
    assert_applies(op, exact(OSCILLATOR + 0.3j * np.eye(2), 2).conj().T, 1e-2)


@pytest.mark.parametrize("method", [None, "lchs"])
def test_no_time_and_multiples_of_the_identity(method):
    assert_encodes(mq.MatrixExp(OSCILLATOR, 0, method=method), np.eye(2))
    assert_encodes(mq.MatrixExp(OSCILLATOR, 0, integrated=True, method=method), np.zeros((2, 2)))
    assert_encodes(mq.MatrixExp(2j * np.eye(3), 5, method=method), np.exp(10j) * np.eye(3))
    assert_encodes(
        mq.MatrixExp(np.zeros((2, 2)), -3, integrated=True, method=method), -3 * np.eye(2)
    )


@pytest.mark.parametrize(
    ("matrix", "t", "most"),
    [
        (OSCILLATOR, 10, 110),
        (bands([0.6, -0.2, -0.4], 64), 10, 130),
        (bands([0.6, -0.2, -0.4], 128), 100, 900),
        (bands([5.248, -4.096, -1.152], 64), 10, 1100),
    ],
)
def test_alpha_is_constant_and_calls_are_few(matrix, t, most):
    op = mq.MatrixExp(matrix, t, tol=1e-3)
    assert op.alpha < 2.5 and op.queries[0] * op.alpha <= most and not op.assumptions
    dense = scipy.sparse.csr_array(matrix).toarray()
    state = np.eye(len(dense))[1]
    result = mq.run(op, state, device=mq.Emulator()).vector
    assert np.linalg.norm(result - exact(dense, t) @ state) <= op.epsilon <= 1e-3


@pytest.mark.parametrize(
    ("matrix", "t", "method"),
    [(SPIRAL, 8, "normal"), (bands([1.1, -2, 0.9], 8).toarray(), 3, "series")],
)
def test_it_is_never_dearer_than_the_other_operations(matrix, t, method):
    op = mq.MatrixExp(matrix, t, tol=1e-4)
    others = [mq.HolomorphicQET(lambda z: np.exp(t * z), matrix, tol=1e-4)]
    if method == "normal":
        others += [mq.NormalExp(matrix, t, tol=1e-4, method=m) for m in ("shared", "tight")]
    assert op.method == method and cost(op) <= min(map(cost, others))


def test_a_skew_stencil_pays_no_phase_at_its_walls():
    def cnots(values):
        return mq.resources(mq.BlockEncoding.from_sparse(bands(values, 1024))).two_qubit_gates

    assert cnots([1j, 0, -1j]) <= 1.05 * cnots([1.0, 0, 1.0])


def test_alpha_follows_real_growth_and_decay():
    for shift in (0.5, -0.5):
        matrix = OSCILLATOR + shift * np.eye(2)
        op = mq.MatrixExp(matrix, 10, rtol=1e-3, method="lchs")
        assert 1 <= op.alpha / np.exp(10 * shift) < 2
        assert_applies(op, exact(matrix, 10), 1.001e-3 * np.exp(10 * shift))


def test_the_spectrum_of_a_sum_sets_alpha_and_not_its_coefficients():
    op = mq.MatrixExp(qml.X(0) + qml.Y(0) + qml.Z(0), -5, rtol=1e-4)
    norm = np.exp(5 * 3**0.5)
    assert op.alpha < 4 * norm
    assert_applies(op, exact(pauli_matrix({"X": 1, "Y": 1, "Z": 1}), -5), 1.001e-4 * norm)


def test_a_stiff_system_that_passes_for_normal_is_not_taken_as_one():
    matrix = scipy.linalg.block_diag([[0, 1], [0, 0]], -2e6 * np.eye(2))
    with pytest.raises(mq.InputError, match="needs a normal operator"):
        mq.MatrixExp(matrix, 1, tol=1e-3, method="normal")


def test_the_growth_of_a_black_box():
    box = black_box(OSCILLATOR, 1.2)
    with pytest.warns(UserWarning, match="times the norm of the result.*Pass growth=0,"):
        mq.MatrixExp(box, 6, tol=1e-3)
    with pytest.raises(mq.ToleranceError, match="Pass growth=0,"):
        mq.MatrixExp(box, 60)
    with pytest.raises(mq.InputError, match=r"growth=0 is too low.* 0\.2 or more"):
        mq.MatrixExp(box, -1, growth=0)
    op = mq.MatrixExp(box, 1, tol=1e-2, growth=0, method="lchs")
    assert op.alpha < 2 and not op.assumptions and op.queries == (occurrences(op, Oracle),)
    assert_applies(op, exact(OSCILLATOR, 1), 1e-2)
    unchecked = mq.MatrixExp(box, 6, tol=1e-2, growth=0, check=False)
    assert unchecked.assumptions == ("The exponential of operator grows at a rate of at most 0.",)


def test_an_inexact_input_and_a_nested_transform():
    op = mq.MatrixExp(black_box(np.diag([1.0, 0]), epsilon=0.01), 2, tol=1e-5)
    error = distance(mq.block(op), exact(np.diag([1.01, 0]), 2))
    assert error <= op.epsilon < 1.01 * error
    inner = mq.HolomorphicQET(lambda z: z * z, OSCILLATOR, tol=1e-9)
    assert_applies(mq.MatrixExp(inner, 0.5, tol=1e-2), exact(OSCILLATOR @ OSCILLATOR, 0.5), 1e-2)


@pytest.mark.parametrize("method", ["series", "lchs"])
def test_rounded_weights_are_in_epsilon(method):
    table = mq.BlockEncoding.from_operator(SUM, [0, 1], tol=1e-3)
    op = mq.MatrixExp(table, 1, tol=1e-7, method=method)
    error = distance(mq.block(op, mq.Emulator()), exact(pauli_matrix(WORDS), 1))
    assert 1e-6 < error <= op.epsilon < 0.02


def test_a_short_list_of_ancillas_takes_a_narrower_method():
    assert mq.MatrixExp(OSCILLATOR, 10, tol=1e-3).method == "lchs"
    op = mq.MatrixExp(OSCILLATOR, 10, tol=1e-3, ancilla_wires=range(1, 10))
    assert op.method == "series"
    assert_applies(op, exact(OSCILLATOR, 10), 1e-3)
    with pytest.raises(mq.InputError, match="ancilla_wires has 2 wires"):
        mq.MatrixExp(OSCILLATOR, 10, tol=1e-3, ancilla_wires=[1, 2])


def test_a_result_that_has_decayed_warns():
    with pytest.warns(UserWarning, match="times the norm of the result.*as large as the result"):
        mq.MatrixExp(OSCILLATOR, 80, tol=1e-3, method="lchs")


@pytest.mark.parametrize(
    ("error", "message", "options"),
    [
        (mq.InputError, "square matrix", {"operator": np.ones((2, 3))}),
        (mq.InputError, "not finite or is zero", {"operator": OSCILLATOR + np.eye(2), "t": 800}),
        (mq.InputError, "one operation for each", {"t": [1, -1]}),
        (mq.InputError, "between 0 and t_max=0.5", {"t_max": 0.5}),
        (mq.InputError, "method must be one of", {"method": "tight"}),
        (mq.ToleranceError, "give rtol=", {"operator": OSCILLATOR + 30 * np.eye(2)}),
        (mq.ToleranceError, "rescale the variables", {"operator": [[0, 1], [-100, -1]]}),
        (mq.ToleranceError, "Raise tol", {"tol": 1e-17}),
        (mq.ToleranceError, "leave method out", {"t": 1000, "method": "series"}),
        (mq.LimitError, "Shorten t", {"t": 1e9}),
        (TypeError, "True or False", {"integrated": "yes"}),
    ],
)
def test_refusals(error, message, options):
    with pytest.raises(error, match=message):
        mq.MatrixExp(**{"operator": OSCILLATOR, "t": 1} | options)


def test_other_operations_name_it():
    box = black_box(OSCILLATOR, 1.2)
    with pytest.raises(mq.InputError, match="MatrixExp"):
        mq.NormalExp(OSCILLATOR, 1)
    for t in (60, 1000):
        with pytest.raises((mq.InputError, mq.ToleranceError), match="MatrixExp"):
            mq.HolomorphicQET(lambda z, t=t: np.exp(t * z), box)
    with pytest.warns(UserWarning, match="MatrixExp"):
        mq.HolomorphicQET(
            lambda z: np.exp(8 * z), mq.BlockEncoding.from_matrix(OSCILLATOR), tol=1e-3
        )
    with pytest.warns(UserWarning, match="MatrixExp"):
        mq.NormalExp(qml.X(0) + qml.Y(0) + qml.Z(0), -4, tol=1e-3)


def weighted_entries(block):
    return qml.math.real(block[0] + (2 - 1j) * block[1])


def in_qnode(build, x, device="default.qubit"):
    """Two entries of the first column, from the gates."""
    op = build(x)

    @qml.qnode(qml.device(device, wires=op.wires))
    def circuit():
        qml.apply(op)
        return qml.state()

    return weighted_entries(op.alpha * circuit())


def slope(f, x):
    return (f(x + 1e-5) - f(x - 1e-5)) / 2e-5


@pytest.mark.parametrize(
    ("matrix", "method", "turn", "integrated", "time"),
    [
        (OSCILLATOR, "lchs", 1, False, 0.5),
        (OSCILLATOR, "lchs", 1, True, 0.0),
        (OSCILLATOR, "series", -1j, True, -0.7),
        (SPIRAL, "normal", 1, False, 0.7),
        (SPIRAL, "normal", 1, True, 0.7),
    ],
)
def test_the_gradient_in_time(matrix, method, turn, integrated, time):
    def build(t):
        return mq.MatrixExp(matrix, turn * t, integrated=integrated, tol=1e-3, method=method)

    gradient = qml.grad(lambda t: in_qnode(build, t))(qml.numpy.array(time))
    expected = slope(lambda t: weighted_entries(exact(matrix, turn * t, integrated)[:, 0]), time)
    assert gradient == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("integrated", [False, True])
def test_a_short_time_hides_a_commutator_from_the_value_but_not_from_the_slope(integrated):
    matrix = pauli_matrix({"X": 0.5j, "Z": 0.2})

    def build(t):
        return mq.MatrixExp(matrix, t, integrated=integrated, tol=1e-2)

    gradient = qml.grad(lambda t: in_qnode(build, t))(qml.numpy.array(0.1))
    expected = slope(lambda t: weighted_entries(exact(matrix, t, integrated)[:, 0]), 0.1)
    assert gradient == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("method", ["lchs", "series"])
def test_the_gradient_in_the_operator(method):
    def build(rate):
        operator = qml.Hamiltonian([0.5j, rate, -0.3], [qml.X(0), qml.Z(0), qml.I(0)])
        return mq.MatrixExp(operator, 0.5, tol=1e-3, method=method)

    def reference(rate):
        return weighted_entries(exact(pauli_matrix({"X": 0.5j, "Z": rate, "I": -0.3}), 0.5)[:, 0])

    gradient = qml.grad(lambda rate: in_qnode(build, rate))(qml.numpy.array(0.1))
    assert gradient == pytest.approx(slope(reference, 0.1), abs=1e-3)


def test_a_batch_of_times():
    times = np.array([0.0, 0.4, 1.0])
    for method in ("lchs", "series"):
        op = mq.MatrixExp(OSCILLATOR, times, tol=1e-2, method=method)

        @qml.qnode(qml.device("default.qubit", wires=op.wires))
        def circuit(op=op):
            qml.apply(op)
            return qml.state()

        expected = [exact(OSCILLATOR, t)[:, 0] for t in times]
        assert np.abs(op.alpha * circuit()[:, :2] - expected).max() <= op.epsilon <= 1e-2


def test_a_time_that_jit_hides():
    jax = pytest.importorskip("jax")

    def mean(t, **options):
        @mq.postselect
        @qml.qnode(mq.Emulator())
        def circuit():
            mq.MatrixExp(OSCILLATOR, t, tol=1e-2, method="lchs", **options)
            return qml.expval(qml.Z(0))

        return circuit()

    with pytest.raises(mq.InputError, match="needs t_max="):
        jax.jit(mean)(0.7)
    compiled = jax.jit(lambda t: mean(t, t_max=1))
    first, second = np.abs(exact(OSCILLATOR, 0.7)[:, 0]) ** 2
    assert compiled(0.7) == pytest.approx((first - second) / (first + second), abs=1e-3)
    assert np.isnan(compiled(1.1)) and np.isnan(compiled(-0.1))
