"""Warnings of a tiny result, and what is done or said about a cautious or unscaled problem."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.sparse

import pl_mqet as mq

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHEAR = np.array([[2.0, 1], [0, 1]])
TRANSFORMS = {
    "Hermitian": lambda f, **o: mq.MultivariateQET(f, [qml.Z(0)], **o),
    "on points": lambda f, **o: mq.MultivariateQET(f, [qml.Z(0)], domain=mq.Points([-1, 1]), **o),
    "unitary": lambda f, **o: mq.NormalQET(f, qml.RX(0.3, 0), **o),
    "holomorphic": lambda f, **o: mq.HolomorphicQET(f, SHEAR, **o),
    "singular": lambda f, **o: mq.SingularValueQET(f, SHEAR, **o),
    "amplitudes": lambda f, **o: mq.AmplitudeTransform(f, qml.RY(0.3, 0), **o),
}


@pytest.mark.parametrize("transform", TRANSFORMS.values(), ids=TRANSFORMS)
def test_a_result_within_tol_of_zero_warns_unless_f_is_zero(transform):
    with pytest.warns(UserWarning, match="tol=1e-06 is as large as the result"):
        transform(lambda x: 1e-9 * x, tol=1e-6)
    transform(lambda x: 1e-4 * x)
    transform(lambda x: 0 * x)


@pytest.mark.parametrize(
    "build",
    [
        lambda: mq.Inverse(1e9 * SHEAR, tol=1e-6),
        lambda: mq.Inverse(1e9 * SHEAR @ SHEAR.T, tol=1e-6),
        lambda: mq.NormalExp(qml.Z(0) + 30 * qml.I(0), -1, tol=1e-6),
        lambda: mq.MultivariateQET(lambda x: 1.01 - x * x, [qml.Z(0)], tol=0.05),
    ],
)
def test_other_results_within_tol_warn(build):
    with pytest.warns(UserWarning, match="is as large as the result"):
        build()


@pytest.mark.parametrize("rows", [16, 300, 4096])
def test_a_ruinous_alpha_of_a_power_series_warns_at_any_size(rows):
    bands = scipy.sparse.diags_array([-0.6, 0.2, 0.4], offsets=[-1, 0, 1], shape=(rows, rows))
    # By its diagonals, as the disk of a dense matrix would move to where f is small.
    encoding = mq.BlockEncoding.from_sparse(bands)
    with pytest.warns(UserWarning, match="times the norm of the result"):
        mq.HolomorphicQET(lambda z: np.exp(-10 * z), encoding, check=False)
    # Here the result is as large as alpha, though f is tiny at the centre.
    mq.HolomorphicQET(lambda z: (z - 0.2) ** 6, bands, check=False)


def test_a_ruinous_alpha_warns_in_many_variables():
    def bumps(*x):
        return np.prod(np.broadcast_arrays(*(1.4 - own**2 for own in x)), axis=0)

    with pytest.warns(UserWarning, match="times the norm of the result"):
        mq.MultivariateQET(bumps, [qml.Z(k) for k in range(19)], method="tight", tol=1e-9)


@pytest.mark.parametrize(
    "matrix", [SHEAR, [[2, 1], [1, -1]], [[1, 1], [1, 1]], [[1, 1, 0], [1, 2, 3j]]]
)
def test_a_cautious_bound_gives_way_to_the_known_singular_values(matrix):
    op = mq.Inverse(matrix, smallest=1e-6)
    assert np.linalg.norm(mq.block(op) - np.linalg.pinv(matrix), 2) <= op.epsilon <= 1e-6
    assert op.queries[0] < 60


def test_a_refused_gibbs_factor_names_a_remedy_that_works():
    matrix = np.array([[-4.0, 2], [2, 0]])
    with pytest.raises(mq.ToleranceError, match="Give rtol="):
        mq.NormalExp(matrix, -10)
    block = mq.block(mq.NormalExp(matrix, -10, domain=(-2 - 8**0.5 - 1e-9, 1), rtol=1e-6))
    expected = scipy.linalg.expm(-10 * matrix)
    assert np.linalg.norm(block - expected, 2) <= 1e-6 * np.linalg.norm(expected, 2)


def test_refused_phases_give_the_norm_without_its_margin():
    with pytest.raises(mq.ToleranceError, match=r"sup norm of about 1\. "):
        mq.phase_factors([0.5, 0.5], "GQSP")
