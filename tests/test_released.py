"""What programs written against the releases 77064d3, d343e5f and fa85d17 may rely on.

Every test here passes on the last of them, but for a result that is marked as corrected.
Add to this file, but never weaken it.
"""

import dataclasses
import inspect
import itertools
import operator
import pickle
import warnings
from functools import cache, partial

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse
from numpy.polynomial.chebyshev import chebval, chebval2d

import pl_mqet as mq
from tests.circuits_under_test import assert_encodes, black_box
from tests.reference import dilation, distance, pauli_matrix, with_spectrum

BE = mq.BlockEncoding
METHODS = ["shared", "paper", "tight", "auto"]
X, Y, W = np.array([[0.8, -0.3, 0.1, -0.7], [0.2, 0.6, -0.9, 0.4], [-0.5, 0.5, 0.3, 0.0]])
Z = 0.7 * X + 0.6j * Y
A, B, C, M = map(with_spectrum, (X, Y, W, Z))
JORDAN = np.array([[0.3, 0.5], [0, 0.3]])
AMPLITUDES = np.array([0.6, 0.48 + 0.64j])
HOP, CHARGE = qml.X(0) @ qml.X(1) + qml.Y(0) @ qml.Y(1), qml.Z(0) + qml.Z(1)
HOP_MATRIX, CHARGE_MATRIX = pauli_matrix({"XX": 1, "YY": 1}), pauli_matrix({"ZI": 1, "IZ": 1})

FIT_KEYWORDS = "ancilla_wires=None, tol=1e-6, degree=None, domain=None, method='shared', check=True"
SIGNATURES = {
    "AmplitudeTransform": f"f, prepare, *, system_wires=None, {FIT_KEYWORDS}, output='diagonal'",
    "Annulus": "inner, outer, center=0",
    "BlockEncoding": "op, system_wires=None, *, alpha=None, epsilon=0.0, self_inverse=False",
    "BlockEncoding.from_amplitudes": (
        "prepare, part='real', *, system_wires=None, ancilla_wires=None, method='shared'"
    ),
    "BlockEncoding.from_circulant": "bands, system_wires, *, ancilla_wires=None",
    "BlockEncoding.from_diagonal": "diagonal, system_wires=None, *, ancilla_wires=None",
    "BlockEncoding.from_matrix": "matrix, system_wires=None, *, ancilla_wires=None",
    "BlockEncoding.from_operator": "operator, system_wires=None, *, ancilla_wires=None",
    "BlockEncoding.from_sparse": "matrix, system_wires=None, *, ancilla_wires=None",
    "BlockEncoding.label": "self, decimals=None, base_label=None, cache=None",
    "BlockEncoding.map_wires": "self, wire_map",
    "BlockEncoding.pow": "self, z",
    "Disk": "radius=1.0, center=0",
    "HolomorphicQET": (
        "f, operator, system_wires=None, *, ancilla_wires=None, tol=1e-6, degree=None, check=True"
    ),
    "Interval": "low, high",
    "Inverse": f"operator, system_wires=None, *, smallest=None, {FIT_KEYWORDS}",
    "MultivariateQET": f"f, operators, system_wires=None, *, {FIT_KEYWORDS}",
    "NormalExp": f"operator, t, system_wires=None, *, {FIT_KEYWORDS}",
    "NormalQET": f"f, operator, system_wires=None, *, {FIT_KEYWORDS}",
    "Points": "values",
    "Polynomial": "coefficients, intervals=None",
    "Polynomial.from_monomials": "coefficients, intervals=None",
    "SingularValueQET": f"f, operator, system_wires=None, *, parity='odd', {FIT_KEYWORDS}",
    "TrainableQET": "weights, operators, system_wires=None, *, ancilla_wires=None, check=True",
    "TrainableQET.shape": "num_operators, degree, width=2",
    "amplify": (
        "op, state=None, *, success_probability=None, lower_bound=None, target=0.99, "
        "ancilla_wires=None"
    ),
    "block": "op, device='lightning.qubit'",
    "degrees_for_error": "derivative_bounds, error, order, intervals=None",
    "error_bound": "derivative_bounds, degrees, order, intervals=None",
    "fit": "f, intervals=None, *, tol=1e-6, degree=None, domain=None",
    "linear_combination": "coefficients, encodings, *, ancilla_wires=None",
    "phase_factors": "coefficients, convention='QSVT', *, tol=1e-11",
    "plot.coefficients": "op_or_polynomial, *, ax=None",
    "plot.costs": "ops, *, ax=None",
    "plot.fit": "op_or_polynomial, f=None, *, ax=None",
    "postselect": "tape, wires=None",
    "product": "*encodings, ancilla_wires=None, share_ancillas=False",
    "resources": "op, work_wires=0, *, rotation_precision=1e-10",
    "run": "op, state=None, device='lightning.qubit', *, shots=None",
    "to_gates": "tape, work_wires=(), *, keep_toffolis=False",
    "walk": "encoding, *, ancilla_wires=None, check=True",
}


ESTIMATE_KEYWORDS = "device=None, shots=None, precision=None, part=None"
OPEN_METHOD_KEYWORDS = FIT_KEYWORDS.replace("method='shared'", "method=None")
# The names that fa85d17 added, and those that it gave more arguments or other defaults.
LATEST_SIGNATURES = {
    "AmplitudeTransform": (
        f"f, prepare, *, system_wires=None, {OPEN_METHOD_KEYWORDS}, output='diagonal'"
    ),
    "BlockEncoding.from_diagonal": "diagonal, system_wires=None, *, ancilla_wires=None, bound=None",
    "BlockEncoding.from_matrix": "matrix, system_wires=None, *, ancilla_wires=None, bound=None",
    "BlockEncoding.from_operator": "operator, system_wires=None, *, ancilla_wires=None, bound=None",
    "BlockEncoding.from_purification": "prepare, system_wires, *, ancilla_wires=None",
    "Estimate": "value, standard_error, calls, shots",
    "Inverse": "operator, system_wires=None, *, smallest=None, "
    + OPEN_METHOD_KEYWORDS.replace("tol=1e-6", "tol=None"),
    "MultivariateQET": f"f, operators, system_wires=None, *, {OPEN_METHOD_KEYWORDS}",
    "NormalExp": f"operator, t, system_wires=None, *, {OPEN_METHOD_KEYWORDS}",
    "NormalQET": f"f, operator, system_wires=None, *, {OPEN_METHOD_KEYWORDS}",
    "Polynomial.at_coordinates": "self, *coordinates",
    "Polynomial.in_plane": "self",
    "SingularValueQET": f"f, operator, system_wires=None, *, parity='odd', {OPEN_METHOD_KEYWORDS}",
    "SolutionState": (
        "operator, b, system_wires=None, *, norm=None, smallest=None, tol=1e-6, "
        "ancilla_wires=None, check=True"
    ),
    "linear_combination": "coefficients, encodings, *, ancilla_wires=None, bound=None",
    "overlap": f"bra, op, ket=None, *, {ESTIMATE_KEYWORDS}",
    "resources": "op, work_wires=0, minimize='CNOT', *, rotation_precision=1e-10",
    "to_gates": (
        "tape, work_wires=(), minimize='CNOT', *, rotation_precision=1e-10, keep_toffolis=False"
    ),
    "trace": f"op, *, {ESTIMATE_KEYWORDS}",
}


@pytest.mark.parametrize(("name", "signature"), [*SIGNATURES.items(), *LATEST_SIGNATURES.items()])
def test_every_argument_keeps_its_name_place_and_default(name, signature):
    assert name.split(".")[0] in mq.__all__
    public = operator.attrgetter(name)(mq)
    if inspect.isclass(public):
        public = partial(public.__init__, None)
    now = inspect.signature(getattr(public, "tape_transform", public)).parameters
    released = inspect.signature(eval(f"lambda {signature}: None")).parameters
    for place, old in enumerate(released.values()):
        new = now[old.name]
        if old.kind is not old.KEYWORD_ONLY:
            assert (list(now).index(old.name), new.kind) == (place, old.kind)
        assert new.kind in (old.kind, old.POSITIONAL_OR_KEYWORD)
        # A default of None may stand for the old one; the tests below check what it does.
        assert old.default is old.empty or new.default in (old.default, None)
    assert all(new.default is not new.empty for new in now.values() if new.name not in released)


def prepare():
    return qml.StatePrep(AMPLITUDES, 0)


def fermi(x, y):
    return 1 / (1 + np.exp(x - y / 2))


def _jobs():
    """For each operation and method: its call, less ``ancilla_wires``, and its exact matrix."""
    shift = np.roll(np.eye(4), 1, axis=1)
    ring = np.roll(np.eye(6), 1, axis=1)
    tridiagonal = 2 * np.eye(8) - np.eye(8, k=1) - np.eye(8, k=-1)
    jobs = {
        "from_matrix": (partial(BE.from_matrix, JORDAN), JORDAN),
        "from_matrix padded": (partial(BE.from_matrix, M[:3, :3]), M[:3, :3]),
        "from_matrix banded": (
            partial(BE.from_matrix, scipy.sparse.csr_array(tridiagonal)),
            tridiagonal,
        ),
        "from_matrix ring": (partial(BE.from_matrix, scipy.sparse.csr_array(ring)), ring),
        "from_operator": (partial(BE.from_operator, HOP + CHARGE), HOP_MATRIX + CHARGE_MATRIX),
        "from_operator word": (partial(BE.from_operator, -2 * qml.Y(0)), pauli_matrix({"Y": -2})),
        "from_diagonal": (partial(BE.from_diagonal, Z), np.diag(Z)),
        "from_circulant": (
            partial(BE.from_circulant, {0: 2, 1: 1j, -1: 3}, [0, 1]),
            2 * np.eye(4) + 1j * shift + 3 * shift.T,
        ),
        "from_amplitudes shared": (
            partial(BE.from_amplitudes, prepare()),
            np.diag(AMPLITUDES.real),
        ),
        "from_amplitudes paper": (
            partial(BE.from_amplitudes, prepare(), "imag", method="paper"),
            np.diag(AMPLITUDES.imag),
        ),
        "product": (partial(mq.product, A, HOP, M), A @ HOP_MATRIX @ M),
        "linear_combination": (
            partial(mq.linear_combination, [1j, 2, -1], [A, HOP, M]),
            1j * A + 2 * HOP_MATRIX - M,
        ),
        "HolomorphicQET": (partial(mq.HolomorphicQET, np.exp, JORDAN), scipy.linalg.expm(JORDAN)),
        "HolomorphicQET power": (partial(mq.HolomorphicQET, lambda z: z * z, M), M @ M),
        "HolomorphicQET unitary": (
            partial(mq.HolomorphicQET, lambda z: z**3, qml.S(0)),
            np.diag([1, -1j]),
        ),
    }
    gapped = mq.Interval(-1, -0.25) | (0.25, 1)
    transforms = {
        "even": (partial(mq.MultivariateQET, np.cos, [HOP]), scipy.linalg.cosm(HOP_MATRIX)),
        "mixed": (
            partial(mq.MultivariateQET, lambda x: np.exp(2j * x), [A]),
            scipy.linalg.expm(2j * A),
        ),
        "linear": (partial(mq.MultivariateQET, lambda x: x + 1, [A]), A + np.eye(4)),
        "black box": (partial(mq.MultivariateQET, np.exp, [black_box(A)]), scipy.linalg.expm(A)),
        "banded": (
            partial(mq.MultivariateQET, np.sin, [scipy.sparse.csr_array(tridiagonal)]),
            scipy.linalg.sinm(tridiagonal),
        ),
        "two": (partial(mq.MultivariateQET, fermi, [A, B], tol=1e-3), with_spectrum(fermi(X, Y))),
        "sums": (
            partial(mq.MultivariateQET, lambda e, q: e * e + q, [HOP, CHARGE]),
            HOP_MATRIX @ HOP_MATRIX + CHARGE_MATRIX,
        ),
        "three": (
            partial(mq.MultivariateQET, lambda x, y, w: x * x * y + 1j * y * w + w**3, [A, B, C]),
            with_spectrum(X * X * Y + 1j * Y * W + W**3),
        ),
        "domain": (
            partial(
                mq.MultivariateQET, np.sign, [np.diag([-1, -0.3, 0.5, 1])], domain=gapped, tol=1e-2
            ),
            np.diag([-1, -1, 1, 1]),
        ),
        "NormalQET": (
            partial(mq.NormalQET, lambda z: abs(z) ** 2 + z, M),
            with_spectrum(abs(Z) ** 2 + Z),
        ),
        "NormalQET unitary": (partial(mq.NormalQET, lambda z: z * z, qml.S(0)), np.diag([1, -1])),
        "NormalExp": (partial(mq.NormalExp, M, 0.5, tol=1e-3), scipy.linalg.expm(0.5 * M)),
        "NormalExp circulant": (
            partial(mq.NormalExp, BE.from_circulant({1: 0.3, 2: -0.2j}, [0, 1]), 1.0, tol=1e-2),
            scipy.linalg.expm(0.3 * shift - 0.2j * shift @ shift),
        ),
        "AmplitudeTransform": (
            partial(mq.AmplitudeTransform, np.conj, prepare()),
            np.diag(AMPLITUDES.conj()),
        ),
    }
    for (name, (call, matrix)), method in itertools.product(transforms.items(), METHODS):
        jobs[f"{name} {method}"] = partial(call, method=method), matrix
        jobs[f"{name} default"] = call, matrix
    return jobs


JOBS = _jobs()
ANCILLAS_NEEDED = {
    "from_matrix": 1,
    "from_matrix padded": 1,
    "from_matrix banded": 1,
    "from_matrix ring": 0,
    "from_operator": 2,
    "from_operator word": 0,
    "from_diagonal": 1,
    "from_circulant": 2,
    "from_amplitudes shared": 2,
    "from_amplitudes paper": 3,
    "product": 3,
    "linear_combination": 3,
    "HolomorphicQET": 5,
    "HolomorphicQET power": 3,
    "HolomorphicQET unitary": 1,
}
ANCILLAS_NEEDED_BY_METHOD = {
    "even": (2, 2, 2, 2),
    "mixed": (3, 3, 2, 3),
    "linear": (2, 2, 2, 2),
    "black box": (3, 3, 3, 3),
    "banded": (3, 3, 2, 3),
    "two": (6, 6, 5, 6),
    "sums": (4, 4, 4, 4),
    "three": (8, 8, 5, 8),
    "domain": (2, 2, 2, 2),
    "NormalQET": (8, 8, 5, 8),
    "NormalQET unitary": (5, 5, 5, 5),
    "NormalExp": (6, 6, 4, 6),
    "NormalExp circulant": (7, 7, 5, 7),
    "AmplitudeTransform": (5, 7, 5, 5),
}
for _name, _counts in ANCILLAS_NEEDED_BY_METHOD.items():
    ANCILLAS_NEEDED |= {f"{_name} {m}": n for m, n in zip(METHODS, _counts, strict=True)}
    ANCILLAS_NEEDED[f"{_name} default"] = ANCILLAS_NEEDED[f"{_name} shared"]


@pytest.mark.parametrize("name", JOBS)
def test_an_ancilla_list_that_was_long_enough_still_is(name):
    call, expected = JOBS[name]
    offered = [f"w{k}" for k in range(ANCILLAS_NEEDED[name])]
    op = call(ancilla_wires=offered)
    assert list(op.ancilla_wires) == offered[: len(op.ancilla_wires)]
    assert_encodes(op, expected, call.keywords.get("tol", 1e-6))


TALL = np.array([[0.9, 0.1], [0.1j, 0.7], [0.2, -0.3]])
SKEW = np.array([[1, 0.3], [0, 0.8j]])
DEFINITE, INDEFINITE = with_spectrum([1, 2]), with_spectrum([-1, 0.7])
SMALL_A, SMALL_M = with_spectrum(X[:2]), with_spectrum(Z[:2])
ROOTS = np.exp([0.4j, -1.1j])
UNITARY = with_spectrum(ROOTS)
BAND = 3 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
SHIFT = np.roll(np.eye(4), 1, axis=1)


def cube(x):
    return x**3


def laurent(z):
    return z**2 + 0.5j / z


def _later_jobs():
    """As ``_jobs``, for the operations and the kinds of input that d343e5f added."""
    sparse, inv = scipy.sparse.csr_array, np.linalg.inv
    uneven = np.diag([1, 2j, 3, 4, 5], 1) + np.diag([1, -1, 2, 1], -2) + np.eye(6)
    stencil = np.kron(BAND, np.eye(4)) + np.kron(np.eye(4), BAND)
    jobs = {
        "from_sparse band": (partial(BE.from_sparse, sparse(BAND)), BAND),
        "from_sparse uneven": (partial(BE.from_sparse, matrix=sparse(uneven)), uneven),
        "from_sparse stencil": (partial(BE.from_sparse, sparse(stencil)), stencil),
        "from_sparse shift": (partial(BE.from_sparse, SHIFT), SHIFT),
        "from_matrix tall": (partial(BE.from_matrix, TALL), TALL),
        "from_matrix wide": (partial(BE.from_matrix, sparse(TALL.T)), TALL.T),
        "product tall": (partial(mq.product, TALL.T, TALL), TALL.T @ TALL),
        "product shared": (
            partial(mq.product, A, B, C, M, share_ancillas=True),
            A @ B @ C @ M,
        ),
        "linear_combination tall": (
            partial(mq.linear_combination, [1, 2j], [TALL, TALL.conj()]),
            TALL + 2j * TALL.conj(),
        ),
        "walk matrix": (partial(mq.walk, A), A),
        "walk sum": (partial(mq.walk, encoding=HOP + CHARGE), HOP_MATRIX + CHARGE_MATRIX),
        "walk black box": (partial(mq.walk, black_box(A), check=False), A),
        "HolomorphicQET sum": (
            partial(mq.HolomorphicQET, cube, qml.X(0) + 0.5j * qml.Z(0)),
            0.75 * pauli_matrix({"X": 1, "Z": 0.5j}),
        ),
        "HolomorphicQET black box": (
            partial(mq.HolomorphicQET, cube, black_box(JORDAN)),
            JORDAN @ JORDAN @ JORDAN,
        ),
    }
    left, _, right = np.linalg.svd(TALL, full_matrices=False)
    gram = TALL.conj().T @ TALL
    inverse = partial(mq.Inverse, tol=1e-2)
    singular = mq.SingularValueQET
    transforms = {
        "Inverse general": (partial(inverse, SKEW), inv(SKEW)),
        "Inverse tall": (partial(inverse, TALL), np.linalg.pinv(TALL)),
        "Inverse definite": (partial(inverse, DEFINITE), inv(DEFINITE)),
        "Inverse indefinite": (partial(inverse, INDEFINITE), inv(INDEFINITE)),
        "Inverse banded": (partial(inverse, sparse(BAND)), inv(BAND)),
        "Inverse sum": (
            partial(inverse, 3 * qml.I(0) + qml.X(0) + 0.5 * qml.Z(0)),
            inv(pauli_matrix({"I": 3, "X": 1, "Z": 0.5})),
        ),
        "Inverse black box": (
            partial(inverse, black_box(INDEFINITE), smallest=0.6),
            inv(INDEFINITE),
        ),
        "singular odd": (partial(singular, cube, TALL), TALL @ gram),
        "singular even": (partial(singular, np.square, TALL, parity="even"), gram),
        "singular complex": (
            partial(singular, lambda s: s**3 + 1j * s, TALL),
            TALL @ gram + 1j * TALL,
        ),
        "singular polar": (partial(singular, lambda s: 1, TALL, tol=1e-2), left @ right),
        "singular sum": (partial(singular, cube, HOP), 4 * HOP_MATRIX),
        "singular black box": (
            partial(singular, cube, black_box(JORDAN)),
            JORDAN @ JORDAN.T @ JORDAN,
        ),
        "unitary matrix": (partial(mq.NormalQET, laurent, UNITARY), with_spectrum(laurent(ROOTS))),
        "unitary gate": (partial(mq.NormalQET, np.square, qml.S(0)), np.diag([1, -1])),
        "unitary circulant": (
            partial(mq.NormalQET, laurent, BE.from_circulant({1: 1}, [0, 1])),
            SHIFT @ SHIFT + 0.5j * SHIFT.T,
        ),
        "unitary arc": (
            partial(mq.NormalQET, np.sqrt, qml.S(0), domain=[(-0.1, 1), None], tol=1e-2),
            np.diag([1, np.sqrt(1j)]),
        ),
        "Hermitian and unitary": (
            partial(mq.NormalQET, lambda x, z: x * z + 1 / z, [SMALL_A, UNITARY]),
            with_spectrum(X[:2] * ROOTS + 1 / ROOTS),
        ),
        "Hermitian and normal": (
            partial(mq.NormalQET, lambda x, z: x + z, [SMALL_A, SMALL_M]),
            SMALL_A + SMALL_M,
        ),
        "normal black box": (partial(mq.NormalQET, np.conj, black_box(SMALL_M)), SMALL_M.conj().T),
        "complex time": (
            partial(mq.NormalExp, SMALL_M, 0.2 - 0.3j, tol=1e-2),
            scipy.linalg.expm((0.2 - 0.3j) * SMALL_M),
        ),
        "evolution": (
            partial(mq.NormalExp, HOP, -0.5j, tol=1e-2),
            scipy.linalg.expm(-0.5j * HOP_MATRIX),
        ),
        "nested": (
            partial(mq.MultivariateQET, cube, [mq.MultivariateQET(np.square, [SMALL_A])]),
            with_spectrum(X[:2] ** 6),
        ),
    }
    for name, (call, matrix) in transforms.items():
        jobs[f"{name} default"] = call, matrix
        for method in METHODS:
            jobs[f"{name} {method}"] = partial(call, method=method), matrix
    return jobs


LATER_JOBS = _later_jobs()
LATER_ANCILLAS_NEEDED = {
    "from_sparse band": 3,
    "from_sparse uneven": 3,
    "from_sparse stencil": 4,
    "from_sparse shift": 0,
    "from_matrix tall": 1,
    "from_matrix wide": 1,
    "product tall": 2,
    "product shared": 3,
    "linear_combination tall": 2,
    "walk matrix": 1,
    "walk sum": 2,
    "walk black box": 2,
    "HolomorphicQET sum": 4,
    "HolomorphicQET black box": 4,
}
# With no method, and then with each of METHODS. None stands for a refusal.
LATER_ANCILLAS_NEEDED_BY_METHOD = {
    "Inverse general": (2, 2, 2, 2, 2),
    "Inverse tall": (2, 2, 2, 2, 2),
    "Inverse definite": (3, 3, 3, 2, 2),
    "Inverse indefinite": (2, 2, 2, 2, 2),
    "Inverse banded": (3, 3, 3, 2, 2),
    "Inverse sum": (3, 3, 3, 2, 2),
    "Inverse black box": (2, 2, 2, 2, 2),
    "singular odd": (2, 2, 2, 2, 2),
    "singular even": (2, 2, 2, 2, 2),
    "singular complex": (2, 2, 2, 2, 2),
    "singular polar": (2, 2, 2, 2, 2),
    "singular sum": (2, 2, 2, 2, 2),
    "singular black box": (2, 2, 2, 2, 2),
    "unitary matrix": (1, 1, 1, 1, 1),
    "unitary gate": (0, 0, 0, 0, 0),
    "unitary circulant": (1, 1, 1, 1, 1),
    "unitary arc": (1, 1, None, 1, 1),
    "Hermitian and unitary": (3, 3, 3, 4, 3),
    "Hermitian and normal": (6, 6, 6, 5, 5),
    "normal black box": (5, 5, 5, 5, 5),
    "complex time": (5, 5, 5, 4, 4),
    "evolution": (3, 3, 3, 2, 2),
    "nested": (4, 4, 4, 4, 4),
}
for _name, _counts in LATER_ANCILLAS_NEEDED_BY_METHOD.items():
    for _method, _count in zip(["default", *METHODS], _counts, strict=True):
        if _count is not None:
            LATER_ANCILLAS_NEEDED[f"{_name} {_method}"] = _count
# These earlier jobs came to need fewer.
LATER_ANCILLAS_NEEDED |= {
    "mixed auto": 2,
    "banded auto": 2,
    "two auto": 5,
    "three auto": 5,
    "NormalQET auto": 5,
    "NormalExp auto": 4,
    "NormalExp circulant auto": 5,
}


@pytest.mark.parametrize("name", LATER_ANCILLAS_NEEDED)
def test_an_ancilla_list_that_was_long_enough_later_still_is(name):
    call, expected = (JOBS | LATER_JOBS)[name]
    offered = [f"w{k}" for k in range(LATER_ANCILLAS_NEEDED[name])]
    op = call(ancilla_wires=offered)
    assert list(op.ancilla_wires) == offered[: len(op.ancilla_wires)]
    assert_encodes(op, expected, call.keywords.get("tol", 1e-6))


@pytest.mark.parametrize("known", [{"success_probability": 0.04}, {"lower_bound": 0.03}])
def test_amplify_takes_one_more_ancilla(known):
    op = BE.from_diagonal([0.2j, 1])
    boosted = mq.amplify(op=op, state=[1, 0], target=0.995, ancilla_wires=["a", "b"], **known)
    result = mq.run(boosted)
    assert result.success_probability >= 0.995 and boosted.queries[0] > 1
    assert np.allclose(result.state, [1j, 0], atol=1e-7)


def fixed_weights(*shape):
    return 3 * np.sin(1.0 + np.arange(np.prod(shape)) ** 2).reshape(shape)


def layer_unitary(angles):
    """RZ, RY and RZ on each qubit, then a chain of CNOTs."""
    unitary = np.eye(1)
    for triple in angles:
        first, middle, last = (
            scipy.linalg.expm(pauli_matrix({axis: -0.5j * angle}))
            for axis, angle in zip("ZYZ", triple, strict=True)
        )
        unitary = np.kron(unitary, last @ middle @ first)
    for control in range(len(angles) - 1):
        sides = np.eye(2**control), np.eye(2 ** (len(angles) - control - 2))
        unitary = np.kron(np.kron(sides[0], np.eye(4)[[0, 1, 3, 2]]), sides[1]) @ unitary
    return unitary


def meaning_of(weights, point):
    """The function that the weights stand for, at a point of [-1, 1]ⁿ."""
    size = 2 ** weights.shape[2]
    state = np.eye(size)[0]
    for layers, x in zip(weights, point, strict=True):
        branches = []
        for phase in np.exp([1j * np.arccos(x), -1j * np.arccos(x)]):
            branch = layer_unitary(layers[0]) @ state
            for angles in layers[1:]:
                branch = layer_unitary(angles) @ (np.repeat([1, -phase], size // 2) * branch)
            branches.append(branch)
        state = np.mean(branches, axis=0)
    return state[0]


@pytest.mark.parametrize(("degree", "width"), [(0, 1), (1, 1), (3, 2), (2, 3)])
def test_trainable_weights_keep_their_meaning(degree, width):
    """A matrix is scaled to its extreme eigenvalues, a sum to Σ|c|, an encoding to its alpha."""
    shape = mq.TrainableQET.shape(num_operators=2, degree=degree, width=width)
    assert shape == (2, degree + 1, width, 3)
    weights = fixed_weights(*shape)
    offered = range(10, 10 + width + 3)

    op = mq.TrainableQET(weights, [A, black_box(B, 1.5)], ancilla_wires=offered)
    points = zip((X - 0.05) / 0.75, Y / 1.5, strict=True)
    values = [meaning_of(weights, np.clip(point, -1, 1)) for point in points]
    assert distance(mq.block(op), with_spectrum(values)) < 1e-12
    assert np.allclose(op.polynomial(X, Y), values, rtol=0, atol=1e-12)
    assert (op.alpha, op.method) == (1, "trainable")

    sums = [3 * qml.I(0) + qml.Z(0) - 0.5 * qml.Z(1), BE.from_diagonal([1, 2, 3, 4])]
    op = mq.TrainableQET(weights=weights, operators=sums, system_wires=[0, 1], check=False)
    points = zip([1 / 3, 1, -1, -1 / 3], [0.25, 0.5, 0.75, 1], strict=True)
    assert distance(mq.block(op), np.diag([meaning_of(weights, p) for p in points])) < 1e-12


def test_recorded_weights_give_recorded_values():
    operators = [scipy.sparse.diags([1.0, 1.0], [1, -1], shape=(4, 4)), 2 * qml.I([0, 1])]
    op = mq.TrainableQET(fixed_weights(2, 3, 2, 3), operators, ancilla_wires=range(10, 14))
    recorded = [
        (0.001082410943 + 0.026372267913j),
        (0.03310102941 + 0.040104486032j),
        (-0.075036365649 - 0.111637496812j),
        (-0 - 0j),
    ]
    assert np.allclose(mq.block(op)[0], recorded, rtol=0, atol=1e-11)


def test_attributes_of_an_encoding():
    unitary = qml.QubitUnitary(dilation(A / 2), ["flag", "p", "q"])
    op = BE(op=unitary, system_wires=["p", "q"], alpha=2, epsilon=1e-9, self_inverse=True)
    assert (op.alpha, op.epsilon, op.self_inverse, op.queries) == (2, 1e-9, True, ())
    assert (op.ancilla_wires.tolist(), op.system_wires.tolist()) == (["flag"], ["p", "q"])
    assert op.wires.tolist() == ["flag", "p", "q"] and isinstance(op, qml.operation.Operation)
    assert distance(op.alpha * qml.matrix(op)[:4, :4], A) < 1e-12
    assert isinstance(op.label(), str) and op.decomposition()
    assert_encodes(BE.from_matrix(matrix=M, system_wires=["p", "q"]).adjoint(), M.conj().T)
    assert_encodes(BE(qml.BlockEncode(3 * JORDAN, ["a", 0])), 3 * JORDAN)
    assert_encodes(BE(qml.PrepSelPrep(HOP, ["a"])), HOP_MATRIX)


def test_attributes_of_transforms():
    op = mq.MultivariateQET(
        f=fermi, operators=[A, B], system_wires=["p", "q"], ancilla_wires="w", degree=(5, 4)
    )
    assert isinstance(op, BE) and op.method == "shared" and op.queries == (5, 4)
    assert op.ancilla_wires[0] == "w0" and isinstance(op.polynomial, mq.Polynomial)
    assert np.abs(op.polynomial(X, Y) - fermi(X, Y)).max() <= op.epsilon

    op = mq.NormalQET(f=np.conj, operator=M, domain=mq.Disk(0.9), check=False)
    assert op.method == "shared" and op.ancilla_wires[0] == "anc0"
    assert np.allclose(op.polynomial(Z), Z.conj()) and op.polynomial.domain.contains(Z).all()
    assert op.polynomial.degrees == (1, 1) and len(op.polynomial.intervals) == 2

    op = mq.NormalExp(operator=M, t=-1.0, system_wires=[4, 5], degree=8, domain=mq.Disk(0.9))
    assert op.method == "shared" and np.abs(op.polynomial(Z) - np.exp(-Z)).max() <= op.epsilon

    op = mq.HolomorphicQET(f=np.exp, operator=[[0, 2], [0, 0]], system_wires=["p"], degree=12)
    series = op.polynomial
    assert (op.method, op.queries, series.degrees) == ("holomorphic", (12,), (12,))
    assert np.allclose(series.coefficients[:3], [1, 2, 2]) and series.radius == pytest.approx(2)
    assert abs(series(1j) - np.exp(1j)) <= series.error and series.domain.contains(1.9j)

    op = mq.AmplitudeTransform(f=lambda c: c * c, prepare=prepare, system_wires=[0], output="state")
    assert op.method == "shared" and distance(mq.run(op).vector, AMPLITUDES**2) <= op.epsilon


def test_results_of_run_and_block():
    op = BE.from_diagonal(diagonal=[1, 2j, 0])
    result = mq.run(op=op, state=[3, 4, 0], device=qml.device("default.qubit"))
    assert np.allclose(result.vector, [3, 8j, 0]) and not result.annihilated
    assert np.allclose(result.state, np.array([3, 8j, 0]) / np.sqrt(73))
    assert result.success_probability == pytest.approx(0.73)
    assert mq.run(op, [0, 0, 1]).annihilated
    sampled = mq.run(op, qml.X(1), shots=50)
    assert (sampled.shots, sampled.counts) == (50, {"01": 50})
    assert sampled.success_probability == 1
    # The releases gave 0, which was wrong: a chance of 0.99 gives 50 successes too.
    assert sampled.standard_error == pytest.approx(np.sqrt(52 * 2 / 54**2 / 50))
    assert np.allclose(mq.block(op=op, device="default.qubit"), np.diag([1, 2j, 0]))


def test_resources_are_those_of_to_gates():
    op = mq.MultivariateQET(lambda e, q: e * e + q, [HOP, CHARGE])
    cost = mq.resources(op=op)
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op]))
    names = [gate.name for gate in tape.operations]
    assert cost.gate_counts == {name: names.count(name) for name in names}
    assert cost.two_qubit_gates == names.count("CNOT") and 0 < cost.rotations < len(names)
    assert (cost.queries, cost.system_qubits, cost.ancillas) == ((2, 1), 2, len(op.ancilla_wires))
    assert (cost.alpha, cost.epsilon) == (op.alpha, op.epsilon) and "MultivariateQET" in cost.name
    assert "ancillas" in str(cost) and "<table>" in cost._repr_html_()


@pytest.mark.parametrize("options", [{}, {"wires": ["anc0"]}])
def test_postselect(options):
    @qml.qnode(qml.device("lightning.qubit", wires=["anc0", 0]))
    def circuit():
        qml.Hadamard(0)
        BE.from_diagonal([1, 2])
        return qml.expval(qml.Z(0)), qml.probs(wires=0)

    value, probabilities = mq.postselect(circuit, **options)()
    assert np.allclose([value, *probabilities], [-0.6, 0.2, 0.8])


def test_polynomials_and_fits():
    p = mq.Polynomial(coefficients=[[0, 1], [2j, 0]], intervals=[(0, 2), mq.Interval(-1, 1)])
    assert (p.degrees, p.intervals, p.error) == ((1, 1), ((0, 2), (-1, 1)), 0)
    assert p.domain == (None, None) and p.coefficients.tolist() == [[0, 1], [2j, 0]]
    assert p(1.5, 0.25) == pytest.approx(0.25 + 1j)
    assert mq.Polynomial.from_monomials(coefficients=[1, 0, 3], intervals=(0, 4))(2) == 13
    positive = mq.Interval(0.5, 2)
    q = mq.fit(f=np.log, intervals=[(0, 2)], tol=1e-4, domain=positive)
    assert abs(q(0.7) - np.log(0.7)) <= q.error <= 1e-4 and q.domain == (positive,)
    assert mq.fit(fermi, degree=(3, 2)).degrees == (3, 2)
    bounds = {"derivative_bounds": [1, 1], "order": 8, "intervals": [(-1, 1)] * 2}
    degrees = mq.degrees_for_error(error=1e-6, **bounds)
    assert degrees == (15, 16) and 0 < mq.error_bound(degrees=degrees, **bounds) <= 1e-6


def test_domains():
    line, points = mq.Interval(low=-1, high=2), mq.Points(values=[3, 1j])
    disk, ring = mq.Disk(radius=2, center=1j), mq.Annulus(inner=1, outer=2, center=-1)
    assert (line.low, line.high, set(points.values)) == (-1, 2, {3, 1j})
    assert (disk.radius, disk.center, ring.inner, ring.outer, ring.center) == (2, 1j, 1, 2, -1)
    for domain, inside, real, imaginary in [
        (line, 2, (-1, 2), (0, 0)),
        (points, 3, (0, 3), (0, 1)),
        (disk, 2 + 1j, (-2, 2), (-1, 3)),
        (ring, 1, (-3, 1), (-2, 2)),
        ((-4, -3) | line | points, 3, (-4, 3), (0, 1)),
    ]:
        assert domain.contains([inside, inside + 0.1]).tolist() == [True, False]
        assert domain.contains(values=inside + 0.1, slack=0.2)
        assert (domain.real_range(), domain.imag_range()) == (real, imaginary)


def test_phase_factors_are_those_of_qsvt():
    series = [[0, 0.5, 0, -0.25], [0, 0.1, 0, 0.7]]
    for angles, row in zip(mq.phase_factors(coefficients=series, tol=1e-10), series, strict=True):
        projectors = [qml.PCPhase(angle, dim=1, wires=0) for angle in angles]
        block = qml.matrix(qml.QSVT(qml.BlockEncode([[0.3]], wires=0), projectors))[0, 0]
        assert block.real == pytest.approx(chebval(0.3, row), abs=1e-10)


def test_plots_draw_in_the_given_axes():
    op = mq.MultivariateQET(np.cos, [A])
    figure, axes = plt.subplots(3)
    assert mq.plot.fit(op_or_polynomial=op, f=np.cos, ax=axes[0]) is figure
    assert mq.plot.coefficients(op_or_polynomial=op.polynomial, ax=axes[1]) is figure
    assert mq.plot.costs(ops={"cosine": op}, ax=axes[2]) is figure
    plt.close(figure)


@pytest.mark.parametrize(
    ("kind", "call"),
    [
        (ValueError, lambda: mq.MultivariateQET(fermi, [qml.X(0), qml.Z(0)])),
        (ValueError, lambda: mq.fit(np.exp, tol=1e-18)),
        (ValueError, lambda: mq.fit(np.exp, degree=10**7)),
        (ValueError, lambda: BE(qml.X(0), [0], alpha=1j)),
        (ValueError, lambda: mq.Interval(1, 0)),
        (TypeError, lambda: mq.Interval(0, 1j)),
        (TypeError, lambda: mq.MultivariateQET(np.cos, ["matrix"])),
    ],
)
def test_refusals_keep_their_types(kind, call):
    with pytest.raises(kind):
        call()


@pytest.mark.parametrize(
    ("kind", "call"),
    [
        (mq.InputError, lambda: mq.MultivariateQET(fermi, [qml.X(0), qml.Z(0)])),
        (mq.InputError, lambda: mq.MultivariateQET(cube, [A], ancilla_wires=[])),
        (mq.InputError, lambda: mq.MultivariateQET(cube, [A], method="best")),
        (mq.InputError, lambda: mq.MultivariateQET(cube, [TALL])),
        (mq.InputError, lambda: mq.Inverse(black_box(INDEFINITE))),
        (mq.InputError, lambda: mq.Inverse(SKEW, smallest=0.9)),
        (mq.InputError, lambda: mq.Inverse(SKEW, smallest=0.5, domain=(0.5, 2))),
        (mq.InputError, lambda: mq.SingularValueQET(cube, TALL, parity="both")),
        (mq.InputError, lambda: mq.walk(JORDAN)),
        (mq.InputError, lambda: mq.run(BE.from_diagonal([1, 0]), [0, 1]).state),
        (mq.ToleranceError, lambda: mq.fit(np.exp, tol=1e-18)),
        (mq.ToleranceError, lambda: mq.MultivariateQET(np.exp, [A], tol=1e-18)),
        (mq.LimitError, lambda: mq.fit(np.exp, degree=10**7)),
        (mq.LimitError, lambda: mq.MultivariateQET(np.exp, [A], degree=10**7)),
    ],
)
def test_each_refusal_keeps_its_named_type(kind, call):
    assert kind.__name__ in mq.__all__ and issubclass(kind, ValueError)
    with pytest.raises(kind) as caught:
        call()
    assert caught.value.point is None
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_refusal_gives_the_point_where_f_is_undefined():
    with pytest.raises(mq.InputError) as caught:
        mq.fit(lambda x: np.where(x < 0, np.nan, x))
    (point,) = caught.value.point
    assert point < 0


def test_what_cannot_be_checked_is_warned_of_and_listed():
    chain = qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(40)))
    assert "AssumptionWarning" in mq.__all__ and issubclass(mq.AssumptionWarning, UserWarning)
    with pytest.warns(mq.AssumptionWarning):
        op = mq.MultivariateQET(np.square, [chain], domain=(-52, 52))
    with warnings.catch_warnings(action="error"):
        unchecked = mq.MultivariateQET(np.square, [chain], domain=(-52, 52), check=False)
    assert type(op.assumptions) is tuple and "operators[0]" in op.assumptions[0]
    assert mq.resources(op).assumptions == op.assumptions and unchecked.assumptions
    assert mq.MultivariateQET(np.square, [A]).assumptions == BE.from_matrix(A).assumptions == ()


def test_attributes_of_later_transforms():
    op = mq.Inverse(operator=SKEW, system_wires=["p"], smallest=0.7, ancilla_wires="w")
    assert isinstance(op, BE) and (op.method, op.system_wires.tolist()) == ("shared", ["p"])
    assert op.epsilon <= 1e-6 and op.alpha <= 2.5 / 0.7 and op.queries == op.polynomial.degrees
    assert isinstance(op.polynomial, mq.Polynomial) and abs(op.polynomial(0.8) - 1.25) <= op.epsilon

    op = mq.Inverse(DEFINITE, degree=4, domain=(1, 2), method="tight", check=False)
    assert (op.method, op.polynomial.degrees) == ("tight", (4,))
    assert_encodes(op, np.linalg.inv(DEFINITE), 0.01)

    op = mq.SingularValueQET(f=np.sin, operator=TALL, system_wires=[3, 4], degree=5, check=False)
    assert isinstance(op, BE) and (op.method, op.queries) == ("shared", (5,))
    assert isinstance(op.polynomial, mq.Polynomial)
    assert abs(op.polynomial(0.8) - np.sin(0.8)) <= op.epsilon < 1e-4
    assert op.polynomial.domain[0].contains([0.8, -0.8]).tolist() == [True, False]
    assert mq.run(op, [1, 0]).vector.shape == (3,)

    op = mq.NormalQET(lambda x, z: x * z, [SMALL_A, UNITARY], degree=(1, 1), domain=[(-1, 1), None])
    assert op.method == "shared" and op.queries[0] == 1
    assert_encodes(op, SMALL_A @ UNITARY, 1e-6)


def test_the_default_tol_of_an_inverse_alone_becomes_relative():
    tiny = 1e-12 * DEFINITE
    with pytest.warns(UserWarning, match="tol"):
        op = mq.Inverse(tiny)
    assert_encodes(op, np.linalg.inv(tiny), 1.01e6)
    with pytest.raises(mq.ToleranceError):
        mq.Inverse(tiny, tol=1e-6)


def test_powers_of_the_walk_are_chebyshev_polynomials():
    op = mq.walk(A)
    assert isinstance(op, BE) and (op.queries, mq.walk(black_box(A)).queries) == ((1,), (2,))
    cubed = np.linalg.matrix_power(qml.matrix(op), 3)[:4, :4]
    assert distance(cubed, with_spectrum(chebval(X / op.alpha, [0, 0, 0, 1]))) < 1e-12


def test_methods_of_an_operation():
    op = BE.from_matrix(JORDAN)
    moved = op.map_wires(wire_map={0: "p"})
    assert moved.system_wires.tolist() == ["p"] and op.has_decomposition and op.grad_method is None
    assert op.hash == BE.from_matrix(JORDAN).hash != moved.hash
    assert op.label(base_label="J") == "J" and set(op.resource_params) == op.resource_keys
    assert [part.hash for part in op.pow(z=2)] == [op.hash] * 2
    trainable = mq.TrainableQET(fixed_weights(1, 2, 1, 3), [SMALL_A])
    assert (trainable.num_params, trainable.ndim_params) == (1, (4,))


# Each kind of ``op.polynomial``: its operation, the function, and arguments where the two agree.
KINDS = {
    "plain": (partial(mq.MultivariateQET, operators=[A, B]), lambda x, y: x * x * y, (X, Y)),
    "plane": (partial(mq.NormalQET, operator=M), lambda z: z * z + np.conj(z), (Z,)),
    "circle": (partial(mq.NormalQET, operator=UNITARY), laurent, (ROOTS,)),
    "joint": (
        partial(mq.NormalQET, operator=[SMALL_A, UNITARY]),
        lambda x, z: x * z + 1 / z,
        (X[:2], ROOTS),
    ),
    "joint in the plane": (
        partial(mq.NormalQET, operator=[SMALL_A, SMALL_M]),
        lambda x, z: x + z,
        (X[:2], Z[:2]),
    ),
    "powers": (partial(mq.HolomorphicQET, operator=JORDAN + 2 * np.eye(2)), np.log, (2.3 + Z / 4,)),
}


@cache
def operation_of(kind):
    build, f, _ = KINDS[kind]
    return build(f)


@pytest.mark.parametrize("kind", KINDS)
def test_a_polynomial_is_called_as_f_is(kind):
    (_, f, points), p = KINDS[kind], operation_of(kind).polynomial
    assert isinstance(p.error, float) and 0 <= p.error <= 1e-6
    assert np.abs(p(*points) - f(*points)).max() <= p.error + 1e-14
    assert np.ndim(p(*(values[0] for values in points))) == 0
    assert p(*(values[:, None].tolist() for values in points)).shape == (len(points[0]), 1)
    assert p.coefficients.shape == tuple(degree + 1 for degree in p.degrees)
    assert f"degrees={p.degrees}" in repr(p)
    with pytest.raises(TypeError):
        p(*points, 0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_polynomial_pickles_alone_and_in_its_operation(kind):
    op, points = operation_of(kind), KINDS[kind][2]
    p, copied = op.polynomial, pickle.loads(pickle.dumps(op))
    assert (copied.alpha, copied.epsilon, copied.method) == (op.alpha, op.epsilon, op.method)
    for q in (copied.polynomial, pickle.loads(pickle.dumps(p))):
        assert (q.degrees, q.error) == (p.degrees, p.error)
        assert np.array_equal(q.coefficients, p.coefficients)
        assert np.array_equal(q(*points), p(*points))


@pytest.mark.parametrize("kind", KINDS)
def test_a_polynomial_can_be_plotted(kind):
    figure, axes = plt.subplots()
    assert mq.plot.coefficients(operation_of(kind).polynomial, ax=axes) is figure
    plt.close(figure)


def on_unit_interval(values, interval):
    low, high = interval
    return (2 * values - low - high) / (high - low)


def test_attributes_of_a_plain_polynomial():
    p = operation_of("plain").polynomial
    assert isinstance(p, mq.Polynomial) and (p.degrees, p.domain) == ((2, 1), (None, None))
    assert np.allclose(p.intervals, [(-0.7, 0.8), (-0.9, 0.6)])
    assert p.coefficients.dtype == float and not p.coefficients.flags.writeable
    series = chebval2d(*map(on_unit_interval, (X, Y), p.intervals), p.coefficients)
    assert np.allclose(series, X * X * Y)
    assert np.allclose(mq.Polynomial(p.coefficients, p.intervals)(X, Y), X * X * Y)
    assert p.from_monomials([1, 2])(3) == 7


@pytest.mark.parametrize(("kind", "degrees"), [("plane", (2, 2)), ("circle", (2, 1))])
def test_attributes_of_a_polynomial_in_the_plane(kind, degrees):
    (_, f, (z,)), p = KINDS[kind], operation_of(kind).polynomial
    assert isinstance(p, mq.Polynomial) and p.degrees == degrees
    series = chebval2d(*map(on_unit_interval, (z.real, z.imag), p.intervals), p.coefficients)
    assert np.allclose(series, f(z)) and not p.coefficients.flags.writeable
    assert p.domain.contains(z, 1e-12).all() and not p.domain.contains(3)
    if kind == "circle":
        assert p.domain.radius == pytest.approx(1) and not p.domain.contains(0)
        assert np.allclose(p.domain.pieces, [(-np.pi, np.pi)])
        assert np.allclose([p.domain.real_range(), p.domain.imag_range()], [(-1, 1)] * 2)


def test_attributes_of_a_joint_polynomial():
    p, x, angles = operation_of("joint").polynomial, X[:2], np.angle(ROOTS)
    ranges = [(-0.3, 0.8), (-np.pi, np.pi)]
    assert (p.degrees, dict(p.lowest_powers)) == ((1, 2), {1: -1})
    assert np.allclose(p.intervals, ranges)
    assert np.allclose(p.coefficients, [[1, 0, 0.25], [0, 0, 0.55]])
    assert p.domain[0] is None and np.allclose([p.domain[1].low, p.domain[1].high], ranges[1])
    assert np.allclose(p.at_coordinates(x, angles), x * ROOTS + 1 / ROOTS)
    assert callable(p.in_plane)  # it serves a lone unitary, whose polynomial is shown in the plane

    chart = p.chart
    assert np.allclose(chart.ranges, ranges) and tuple(chart.domains) == p.domain
    assert list(chart.circles) == [1] and chart.circles[1].radius == pytest.approx(1)
    assert [argument.is_real for argument in chart.arguments] == [True, False]
    assert np.allclose(chart.coordinates([x, ROOTS]), [x, angles])
    assert np.allclose(chart.values([x, angles]), [x, ROOTS])
    assert np.allclose(chart.pulled_back(np.multiply)(x, angles), x * ROOTS)

    p = operation_of("joint in the plane").polynomial
    assert (p.degrees, p.domain, dict(p.lowest_powers)) == ((1, 1, 1), (None,) * 3, {})
    assert np.allclose(p.intervals, [(-0.3, 0.8), (-0.21, 0.56), (0.12, 0.36)])
    assert np.allclose(p.at_coordinates(x, Z[:2].real, Z[:2].imag), x + Z[:2])


def test_attributes_of_a_power_series():
    p, (z,) = operation_of("powers").polynomial, KINDS["powers"][2]
    assert (p.center, p.radius) == pytest.approx((2.3, 0.5))
    assert (p.domain.center, p.domain.radius) == (p.center, p.radius)
    assert isinstance(p.domain, mq.Disk) and not p.coefficients.flags.writeable
    assert np.allclose(p.coefficients[:3], [np.log(2.3), 0.5 / 2.3, -((0.5 / 2.3) ** 2) / 2])
    assert np.allclose(p(z=z), np.log(z))


@pytest.mark.parametrize("kind", KINDS)
def test_a_polynomial_passed_on_as_f_gives_the_same_operator(kind):
    op = operation_of(kind)
    with warnings.catch_warnings(action="error"):
        again = KINDS[kind][0](op.polynomial)
    assert all(new <= old for new, old in zip(again.queries, op.queries, strict=True))
    assert distance(mq.block(again), mq.block(op)) <= again.epsilon + op.epsilon + 1e-13


@pytest.mark.parametrize("source", [mq.MultivariateQET, mq.HolomorphicQET])
def test_a_polynomial_in_one_variable_serves_every_transform(source):
    wide = np.diag([-1.0, 1.0])
    p = source(lambda x: x**3 / 2, [wide] if source is mq.MultivariateQET else wide).polynomial
    for op, matrix in [
        (mq.MultivariateQET(p, [SMALL_A]), SMALL_A),
        (mq.SingularValueQET(p, SMALL_A), SMALL_A),
        (mq.HolomorphicQET(p, JORDAN), JORDAN),
        (mq.NormalQET(p, UNITARY, check=False), UNITARY),
    ]:
        assert op.queries == (3,)
        assert_encodes(op, matrix @ matrix @ matrix / 2, 1e-6)
    assert mq.fit(p)(0.5) == pytest.approx(1 / 16)
    if source is mq.MultivariateQET:
        assert mq.phase_factors(p).shape == (4,)


def test_other_polynomials_serve_where_their_arguments_fit():
    plain, plane = operation_of("plain").polynomial, operation_of("plane").polynomial
    assert_encodes(mq.NormalQET(plain, M, check=False), with_spectrum(Z.real**2 * Z.imag), 1e-6)
    with pytest.warns(mq.AssumptionWarning, match="fitted on"):
        op = mq.NormalQET(plane, UNITARY)
    assert_encodes(op, UNITARY @ UNITARY + UNITARY.conj().T, 1e-6)
    joint = operation_of("joint in the plane").polynomial
    assert_encodes(mq.MultivariateQET(joint, [SMALL_A, SMALL_A]), 2 * SMALL_A, 1e-6)


@pytest.mark.parametrize("kind", ["plain", "plane", "circle", "joint"])
def test_a_polynomial_is_refused_where_its_arguments_do_not_fit(kind):
    with pytest.raises(mq.InputError):
        mq.MultivariateQET(operation_of(kind).polynomial, [A])


def test_later_fields_of_resources():
    toffoli = BE([qml.Toffoli([0, 1, 2]), qml.RY(0.3, 0)], [0, 1, 2])
    cost = mq.resources(toffoli, rotation_precision=2.0**-20)
    assert (cost.toffolis, cost.t_gates, cost.arbitrary_rotations) == (1, 7, 1)
    assert (cost.rotation_t_gates, mq.resources(toffoli).rotation_t_gates) == (60, 100)
    assert cost.clifford_gates == sum(cost.gate_counts.values()) - 8
    assert (cost.work_wires, cost.assumptions) == (0, ())
    assert dataclasses.asdict(cost)["toffolis"] == 1 and pickle.loads(pickle.dumps(cost)) == cost
    nested = mq.MultivariateQET(np.square, [mq.MultivariateQET(cube, [HOP])])
    assert (mq.resources(nested).queries, mq.resources(nested).oracle_calls) == ((2,), (6,))


def test_work_wires_are_lent_to_the_lowering():
    op = BE.from_operator(qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(4))))
    tape, cost = qml.tape.QuantumScript([op]), mq.resources(op, work_wires=5)
    assert 0 < cost.work_wires <= 2 and cost.two_qubit_gates < mq.resources(op).two_qubit_gates
    (lowered,), _ = mq.to_gates(tape, work_wires=["u", "v"])
    assert cost.two_qubit_gates == sum(gate.name == "CNOT" for gate in lowered)
    assert lowered.graph.get_depth() <= cost.depth
    (kept,), _ = mq.to_gates(tape, ["u", "v"], keep_toffolis=True)
    assert cost.toffolis == sum(gate.name in ("Toffoli", "TemporaryAND") for gate in kept) > 0


def test_results_of_run_are_records():
    op = BE.from_diagonal([1, 2])
    exact, sampled = mq.run(op), mq.run(op, [0, 1], shots=5)
    assert set(dataclasses.asdict(exact)) >= {"vector", "success_probability", "annihilated"}
    assert dataclasses.asdict(sampled)["counts"] == {"1": 5}
    assert np.allclose(pickle.loads(pickle.dumps(exact)).state, [1, 0])
    assert pickle.loads(pickle.dumps(sampled)) == sampled


def test_phase_factors_in_other_conventions():
    series, x = [0, 0.5, 0, -0.25], 0.3
    assert np.array_equal(mq.phase_factors(series, "QSVT"), mq.phase_factors(series))
    signal = scipy.linalg.expm(pauli_matrix({"X": 1j * np.arccos(x)}))
    first, *rest = (np.diag(np.exp([1j * a, -1j * a])) for a in mq.phase_factors(series, "Wx"))
    for turn in rest:
        first = first @ signal @ turn
    assert first.sum() / 2 == pytest.approx(chebval(x, series), abs=1e-10)
    angles = mq.phase_factors([0.5j, 0, 0.4], convention="GQSP")
    matrix = qml.matrix(qml.GQSP(qml.T(1), angles, control=0), wire_order=[0, 1])
    assert angles.shape == (3, 3) and matrix[1, 1] == pytest.approx(0.9j)


@pytest.mark.filterwarnings("ignore:postselect cannot divide")
def test_postselect_of_a_quantum_function():
    def run(op):
        def circuit():
            qml.Hadamard(0)
            qml.apply(op)
            return qml.expval(qml.Z(0) + qml.X(0))

        return qml.QNode(mq.postselect(circuit), qml.device("default.qubit"))()

    assert run(BE.from_diagonal([1, 2])) == pytest.approx((1 / 8, 5 / 8))
    assert run(BE(qml.RX(0.3, 0), [0])) == pytest.approx(1)


# What fa85d17 added.

POINT = np.array([0.4, -0.7])
WORDS = [qml.X(0), qml.Z(0)]
WORD_MATRICES = np.array([pauli_matrix({"X": 1}), pauli_matrix({"Z": 1})])
SIDE = np.array([3, 4j])


def field(p):
    return qml.Hamiltonian(p, WORDS)


def field_matrix(p):
    return np.tensordot(p, WORD_MATRICES, 1)


def tilt(p):
    return [qml.RY(p[0], 0), qml.PhaseShift(p[1], 0)]


def tilted(p):
    return np.array([np.cos(p[0] / 2), np.exp(1j * p[1]) * np.sin(p[0] / 2)])


def entangled_matrix(p):
    return np.diag(abs(tilted(p)) ** 2)


def _traced_jobs():
    """For each kind of traced build: its call and its exact matrix, as functions of two numbers."""
    expm, inv = scipy.linalg.expm, np.linalg.inv

    def dense(p):
        return p[0] * SKEW + p[1] * JORDAN

    def diagonal(p):
        return BE.from_diagonal(p)

    jobs = {
        "sum": (lambda p, **kw: BE.from_operator(field(p), **kw), field_matrix),
        "sum with bounds": (
            lambda p, **kw: BE.from_operator(field(p), bound=[1, 2], **kw),
            field_matrix,
        ),
        "diagonal": (BE.from_diagonal, np.diag),
        "complex diagonal": (
            lambda p, **kw: BE.from_diagonal(p * np.array([1j, 1]), bound=2, **kw),
            lambda p: np.diag(p * [1j, 1]),
        ),
        "dense": (lambda p, **kw: BE.from_matrix(dense(p), **kw), dense),
        "dense with a bound": (lambda p, **kw: BE.from_matrix(dense(p), bound=2, **kw), dense),
        "combination": (lambda p, **kw: mq.linear_combination(p, [SKEW, JORDAN], **kw), dense),
        "combination with a bound": (
            lambda p, **kw: mq.linear_combination(p, [SKEW, JORDAN], bound=3, **kw),
            dense,
        ),
        "product": (
            lambda p, **kw: mq.product(field(p), diagonal(p), **kw),
            lambda p: field_matrix(p) @ np.diag(p),
        ),
        "walk": (lambda p, **kw: mq.walk(field(p), **kw), field_matrix),
        "amplitudes": (
            lambda p, **kw: BE.from_amplitudes(tilt(p), **kw),
            lambda p: np.diag(tilted(p).real),
        ),
        "purification": (
            lambda p, **kw: BE.from_purification([*tilt(p), qml.CNOT([0, "e"])], [0], **kw),
            entangled_matrix,
        ),
        "HolomorphicQET of a matrix": (
            lambda p, **kw: mq.HolomorphicQET(cube, dense(p), **kw),
            lambda p: dense(p) @ dense(p) @ dense(p),
        ),
        "HolomorphicQET of a sum": (
            lambda p, **kw: mq.HolomorphicQET(np.exp, field(p), **kw),
            lambda p: expm(field_matrix(p)),
        ),
        "HolomorphicQET f": (
            lambda p, **kw: mq.HolomorphicQET(lambda z: p[0] * z * z + p[1], SKEW, degree=2, **kw),
            lambda p: p[0] * SKEW @ SKEW + p[1] * np.eye(2),
        ),
    }
    of_operators = {
        "evolution": (
            lambda p, **kw: mq.NormalExp(field(p), -1j, **kw),
            lambda p: expm(-1j * field_matrix(p)),
        ),
        "even": (
            lambda p, **kw: mq.MultivariateQET(np.cos, [diagonal(p)], **kw),
            lambda p: np.diag(np.cos(p)),
        ),
        "two": (
            lambda p, **kw: mq.MultivariateQET(fermi, [diagonal(p), qml.Z(0)], **kw),
            lambda p: np.diag(fermi(p, np.array([1, -1]))),
        ),
        "two traced": (
            lambda p, **kw: mq.MultivariateQET(fermi, [diagonal(p), diagonal(p[::-1])], **kw),
            lambda p: np.diag(fermi(p, p[::-1])),
        ),
        "normal": (
            lambda p, **kw: mq.NormalQET(
                lambda z: z * np.conj(z) + z, diagonal(p * SIDE / 5), **kw
            ),
            lambda p: np.diag(abs(p * SIDE / 5) ** 2 + p * SIDE / 5),
        ),
        "singular": (
            lambda p, **kw: mq.SingularValueQET(cube, dense(p), **kw),
            lambda p: dense(p) @ dense(p).conj().T @ dense(p),
        ),
        "Inverse": (
            lambda p, **kw: mq.Inverse(field(p), smallest=0.7, **kw),
            lambda p: inv(field_matrix(p)),
        ),
        "AmplitudeTransform": (
            lambda p, **kw: mq.AmplitudeTransform(np.conj, tilt(p), **kw),
            lambda p: np.diag(tilted(p).conj()),
        ),
    }
    of_functions = {
        "time": (
            lambda p, **kw: mq.NormalExp(SMALL_A, p[0] + 1j * p[1], **kw),
            lambda p: expm((p[0] + 1j * p[1]) * SMALL_A),
        ),
        "time and sum": (
            lambda p, **kw: mq.NormalExp(field(p), -1j * p[0], **kw),
            lambda p: expm(-1j * p[0] * field_matrix(p)),
        ),
        "f of two": (
            lambda p, **kw: mq.MultivariateQET(
                lambda x, y: p[0] * x * x * y + p[1] * y, [SMALL_A, SMALL_A], degree=(2, 1), **kw
            ),
            lambda p: with_spectrum(p[0] * X[:2] ** 3 + p[1] * X[:2]),
        ),
        "f in the plane": (
            lambda p, **kw: mq.NormalQET(lambda z: p[0] * z + p[1], SMALL_M, degree=1, **kw),
            lambda p: p[0] * SMALL_M + p[1] * np.eye(2),
        ),
        "singular f": (
            lambda p, **kw: mq.SingularValueQET(lambda s: p[0] * p[1] * s, SKEW, degree=1, **kw),
            lambda p: p[0] * p[1] * SKEW,
        ),
        "polynomial": (
            lambda p, **kw: mq.MultivariateQET(mq.Polynomial(p), [SMALL_A], **kw),
            lambda p: p[0] * np.eye(2) + p[1] * SMALL_A,
        ),
    }
    for transforms, methods in [(of_operators, ["paper", "tight"]), (of_functions, ["paper"])]:
        for name, (call, matrix) in transforms.items():
            jobs[name] = call, matrix
            for method in methods:
                jobs[f"{name} {method}"] = partial(call, method=method), matrix
    return jobs


TRACED_JOBS = _traced_jobs()
TRACED_ANCILLAS_NEEDED = {
    "sum": 2,
    "sum with bounds": 2,
    "diagonal": 1,
    "complex diagonal": 1,
    "dense": 1,
    "dense with a bound": 1,
    "combination": 3,
    "combination with a bound": 3,
    "product": 3,
    "walk": 2,
    "amplitudes": 2,
    "purification": 2,
    "HolomorphicQET of a matrix": 4,
    "HolomorphicQET of a sum": 7,
    "HolomorphicQET f": 3,
    "evolution": 4,
    "evolution paper": 4,
    "evolution tight": 4,
    "even": 2,
    "even paper": 2,
    "even tight": 2,
    "two": 6,
    "two paper": 6,
    "two tight": 6,
    "two traced": 7,
    "two traced paper": 7,
    "two traced tight": 6,
    "normal": 8,
    "normal paper": 8,
    "normal tight": 6,
    "singular": 2,
    "singular paper": 2,
    "singular tight": 2,
    "Inverse": 3,
    "Inverse paper": 3,
    "Inverse tight": 3,
    "AmplitudeTransform": 5,
    "AmplitudeTransform paper": 7,
    "AmplitudeTransform tight": 5,
    "time": 4,
    "time paper": 4,
    "time and sum": 5,
    "time and sum paper": 5,
    "f of two": 5,
    "f of two paper": 5,
    "f in the plane": 8,
    "f in the plane paper": 8,
    "singular f": 2,
    "singular f paper": 2,
    "polynomial": 3,
    "polynomial paper": 3,
}


@pytest.mark.parametrize("name", TRACED_JOBS)
def test_a_traced_build_keeps_its_ancillas_its_value_and_its_gradient(name):
    call, matrix = TRACED_JOBS[name]
    offered = [f"w{k}" for k in range(TRACED_ANCILLAS_NEEDED[name])]

    def measured(p):
        op = call(p, ancilla_wires=offered)
        assert list(op.ancilla_wires) == offered[: len(op.ancilla_wires)]
        return mq.overlap(AMPLITUDES, op, [0.8, 0.6], part="real").value

    def expected(p):
        return np.vdot(AMPLITUDES, matrix(p) @ [0.8, 0.6]).real

    derivative = qml.grad(measured)
    slopes = [(expected(POINT + h) - expected(POINT - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    assert derivative(qml.numpy.array(POINT)) == pytest.approx(slopes, abs=1e-3)
    assert derivative.forward == pytest.approx(expected(POINT), abs=1e-6)


def test_a_bound_fixes_alpha_and_the_wires():
    for call, alpha, ancillas in [
        (lambda p: BE.from_operator(field(p), bound=[1, 2]), 3, 2),
        (lambda p: BE.from_diagonal(p, bound=2), 2, 1),
        (lambda p: BE.from_matrix(field_matrix(p), bound=2), 2, 1),
        (lambda p: mq.linear_combination(p, WORDS, bound=[1, 2]), 3, 2),
    ]:
        for p in (POINT, np.array([0, 0.1])):
            assert call(p).alpha == pytest.approx(alpha) and len(call(p).ancilla_wires) <= ancillas
        with pytest.raises(mq.InputError):
            call(10 * POINT)
    assert_encodes(BE.from_operator(field(POINT), bound=[1, 2]), field_matrix(POINT))


def test_a_vector_of_times_is_a_batch():
    times = np.array([0.1, 0.5])
    op = mq.NormalExp(qml.X(0) + qml.Z(0), -1j * times, ancilla_wires=range(10, 14))
    traces = mq.trace(op).value
    assert op.batch_size == 2 and traces == pytest.approx(2 * np.cos(2**0.5 * times), abs=2e-6)
    assert len(op.ndim_params) == len(op.data)


def test_trainable_weights_keep_their_meaning_when_traced():
    weights = fixed_weights(*mq.TrainableQET.shape(1, 2))
    direction = np.cos(weights)

    def measured(step):
        op = mq.TrainableQET(weights + step * direction, [BE.from_diagonal([0.3, 1])], [0])
        assert len(op.ancilla_wires) <= 3
        return mq.overlap([1, 0], op, part="real").value

    def expected(step):
        return meaning_of(weights + step * direction, [0.3]).real

    derivative = qml.grad(measured)
    slope = (expected(1e-5) - expected(-1e-5)) / 2e-5
    assert derivative(qml.numpy.array(0.0)) == pytest.approx(slope, abs=1e-7)
    assert derivative.forward == pytest.approx(expected(0), abs=1e-12)


@pytest.mark.parametrize("kind", ["sum", "diagonal"])
def test_trainable_weights_keep_their_meaning_on_a_traced_operator(kind):
    """The operator is scaled by the sum of its bounds, each the next of the numbers 2^(k/8)."""
    weights = fixed_weights(*mq.TrainableQET.shape(1, 2))
    value, alpha = {
        "sum": (-0.3, 2 ** (-10 / 8) + 2 ** (-4 / 8)),
        "diagonal": (0.4, 2 ** (-4 / 8)),
    }[kind]

    def measured(p):
        operators = {
            "sum": qml.Hamiltonian(p, [qml.Z(0), qml.Z(1)]),
            "diagonal": BE.from_diagonal(p[np.array([0, 1, 0, 1])]),
        }
        return mq.overlap(
            [1, 0, 0, 0], mq.TrainableQET(weights, [operators[kind]]), part="real"
        ).value

    derivative = qml.grad(measured)
    derivative(qml.numpy.array(POINT))
    assert derivative.forward == pytest.approx(meaning_of(weights, [value / alpha]).real, abs=1e-12)


SOLUTION_JOBS = {
    "general": (SKEW, SIDE, {}),
    "general with a norm": (SKEW, SIDE, {"norm": 5.0}),
    "definite": (DEFINITE, SIDE, {"tol": 1e-2}),
    "indefinite with a norm": (INDEFINITE, SIDE, {"norm": 6.0, "smallest": 0.6, "check": False}),
    "wide": (TALL.T, SIDE, {"tol": 1e-3}),
    "banded": (BAND, np.arange(4.0), {"norm": 2.0, "tol": 1e-3}),
    "ill-conditioned": (np.diag([1, 0.02]), SIDE, {"tol": 1e-1}),
}
SOLUTION_ANCILLAS_NEEDED = {
    "general": 4,
    "general with a norm": 4,
    "definite": 4,
    "indefinite with a norm": 4,
    "wide": 4,
    "banded": 4,
    "ill-conditioned": 5,
}


@pytest.mark.parametrize("name", SOLUTION_JOBS)
def test_a_solution_state_keeps_its_ancillas_and_its_tol(name):
    matrix, b, options = SOLUTION_JOBS[name]
    offered = [f"w{k}" for k in range(SOLUTION_ANCILLAS_NEEDED[name])]
    op = mq.SolutionState(operator=matrix, b=b, ancilla_wires=offered, **options)
    assert isinstance(op, BE) and list(op.ancilla_wires) == offered[: len(op.ancilla_wires)]
    assert op.epsilon <= options.get("tol", 1e-6) and len(op.queries) == 2
    x = np.linalg.pinv(matrix) @ b
    assert distance(mq.run(op).state, x / np.linalg.norm(x)) <= op.epsilon


def test_a_solution_state_of_a_circuit_and_of_a_traced_operator():
    x = np.linalg.solve(SKEW, AMPLITUDES)
    length = np.linalg.norm(x)
    op = mq.SolutionState(SKEW, prepare, [0], norm=length, ancilla_wires=range(10, 14))
    assert distance(mq.run(op).vector, x / length) <= op.epsilon and op.alpha < 1.01

    def expected(p):
        x = np.linalg.solve(field_matrix(p), [1, 0])
        return (x[0] ** 2 / np.vdot(x, x)).real

    @mq.postselect
    @qml.qnode(qml.device("default.qubit"))
    def measured(p):
        mq.SolutionState(field(p), [1, 0], norm=1.2, smallest=0.7, ancilla_wires=range(10, 15))
        return qml.expval(qml.Projector([0], 0))

    slopes = [(expected(POINT + h) - expected(POINT - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    assert qml.grad(measured)(qml.numpy.array(POINT)) == pytest.approx(slopes, abs=1e-3)


def test_a_purification_takes_the_wires_of_its_circuit():
    state = qml.StatePrep([0.6, 0, 0.48j, 0.64], [0, "e"])
    op = BE.from_purification(prepare=state, system_wires=[0], ancilla_wires=["a", "b"])
    assert (op.alpha, op.queries, op.self_inverse) == (1, (2,), True)
    assert_encodes(op, np.array([[0.36, -0.288j], [0.288j, 0.64]]))


def test_exact_overlaps_and_traces():
    expected = np.vdot([1, 2j, 3], TALL @ SIDE)
    estimate = mq.overlap(bra=[1, 2j, 3], op=TALL, ket=SIDE, device="default.qubit")
    assert isinstance(estimate, mq.Estimate) and estimate.value == pytest.approx(expected)
    assert (estimate.standard_error, estimate.calls, estimate.shots) == (0, 0, 0)
    assert mq.overlap([1, 2j, 3], TALL, SIDE, part="imag").value == pytest.approx(expected.imag)
    assert mq.overlap(prepare, qml.Z(0)).value == pytest.approx(0.36 - 0.64)
    assert mq.overlap(np.eye(2), SKEW).value == pytest.approx([1, 0.8j])
    assert mq.trace(op=np.diag([1, 2j, 3])).value == pytest.approx(4 + 2j)
    assert mq.trace(SKEW, part="real").value == pytest.approx(1)
    record = mq.Estimate(value=1j, standard_error=0.1, calls=2, shots=3)
    assert dataclasses.astuple(pickle.loads(pickle.dumps(record)))[:4] == (1j, 0.1, 2, 3)


def test_sampled_overlaps_and_traces():
    device = qml.device("lightning.qubit", seed=1)
    sampled = mq.trace(SKEW, device=device, shots=1000)
    assert (sampled.calls, sampled.shots) == (2000, 2000)
    assert abs(sampled.value - np.trace(SKEW)) < 5 * sampled.standard_error < 0.6
    precise = mq.overlap([1, 0], JORDAN, device=device, precision=5e-3, part="real")
    assert abs(precise.value - 0.3) < 5 * precise.standard_error <= 0.025
    assert precise.calls > precise.shots > 0
    with pytest.raises(mq.LimitError):
        mq.trace(SKEW, shots=10**8)


def test_run_takes_a_batch():
    result = mq.run(BE.from_diagonal([1, 2]), np.array([[3, 4], [1, 0]]))
    assert np.allclose(result.vector, [[3, 8], [1, 0]])
    assert np.allclose(result.success_probability, [0.73, 0.25])


def test_postselect_of_the_other_measurements():
    def measured(measurement, shots=None):
        @qml.qnode(qml.device("default.qubit", seed=1), shots=shots)
        def circuit():
            qml.Hadamard(0)
            BE.from_diagonal([1, 2])
            return measurement()

        return mq.postselect(circuit)()

    assert measured(lambda: qml.var(qml.Z(0))) == pytest.approx(0.64)
    assert np.allclose(measured(lambda: qml.density_matrix(0)), [[0.2, 0.4], [0.4, 0.8]])
    counts = measured(lambda: qml.counts(wires=0), 1000)
    assert 75 < counts["0"] < 175 and 425 < counts["1"] < 575
    assert 550 < len(measured(lambda: qml.sample(wires=0), 1000)) < 700


def test_the_fewest_t_gates():
    op = BE.from_operator(qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(8))))
    plain, cost = mq.resources(op, 8, "CNOT"), mq.resources(op, 8, "T", rotation_precision=1e-3)
    assert plain == mq.resources(op, 8) and plain.total_t_gates <= 112
    assert (plain.measurements, plain.gradient_t_gates, plain.lowering_error) == (0, 0, 0)
    assert cost.total_t_gates == cost.t_gates + cost.rotation_t_gates <= 56
    tape = qml.tape.QuantumScript([op])
    (lowered,), _ = mq.to_gates(tape, range(20, 28), "T", rotation_precision=1e-3)
    assert 0 < cost.measurements == sum(isinstance(gate, qml.ops.MidMeasure) for gate in lowered)

    table = BE.from_diagonal(np.sin(np.arange(256.0) ** 2))
    cost = mq.resources(table, work_wires=60, minimize="T", rotation_precision=1e-3)
    assert 0 < cost.gradient_t_gates < cost.total_t_gates and 0 < cost.lowering_error < 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_every_polynomial_is_a_polynomial(kind):
    assert isinstance(operation_of(kind).polynomial, mq.Polynomial)


def test_none_stands_for_the_default_method_and_the_default_tol_of_an_inverse():
    assert mq.MultivariateQET(np.exp, [A], method=None).method == "shared"
    assert_encodes(mq.Inverse(DEFINITE, tol=None, method=None), np.linalg.inv(DEFINITE), 1e-6)
