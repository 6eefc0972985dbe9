"""An eigenvalue outside a domain is harmless where the fit is right at its joint eigenvalue."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg

import pl_mqet as mq
from tests.circuits_under_test import assert_encodes
from tests.reference import function_of, random_state, with_spectrum

pytestmark = pytest.mark.filterwarnings("error::pl_mqet.AssumptionWarning")


def sector_filter(low, high, particles, count):
    """The filter for the level ``low``, and a domain with a gap from there to ``high``."""
    domain = [mq.Interval(-np.inf, low) | (high, np.inf), mq.Points(range(count + 1))]
    return lambda e, n: 1.0 * (e < (low + high) / 2) * (n == particles), domain


def test_the_ground_state_of_hydrogen_is_filtered_with_the_gap_of_its_sector():
    molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, -0.66], [0, 0, 0.66]]))
    operators = [qml.qchem.molecular_hamiltonian(molecule)[0], qml.qchem.particle_number(4)]
    matrix, sector = qml.matrix(operators[0], range(4)), np.bitwise_count(np.arange(16)) == 2
    levels, vectors = scipy.linalg.eigh(matrix[sector][:, sector])
    others = scipy.linalg.eigvalsh(matrix[~sector][:, ~sector])
    assert np.any((levels[0] < others) & (others < levels[1]))
    f, domain = sector_filter(*levels[:2], 2, 4)
    op = mq.MultivariateQET(f, operators, range(4), domain=domain, tol=1e-3, method="tight")
    state, ground = random_state(16), np.zeros(16, complex)
    ground[sector] = vectors[:, 0]
    error = np.linalg.norm(mq.run(op, state).vector - ground * np.vdot(ground, state))
    assert error <= op.epsilon <= 1e-3 and not op.assumptions


def hopping(count):
    """Free fermions on a chain, and their single-particle energies."""
    bonds = (pauli(k) @ pauli(k + 1) / 2 for k in range(count - 1) for pauli in (qml.X, qml.Y))
    return qml.sum(*bonds), scipy.linalg.eigvalsh(np.eye(count, k=1) + np.eye(count, k=-1))


def test_joint_eigenvalues_are_found_past_twelve_wires():
    chain, modes = hopping(13)
    operators = [chain, qml.qchem.particle_number(13)]
    occupied = (np.arange(2**13)[:, None] >> np.arange(13)) & 1
    energies, numbers = occupied @ modes, occupied.sum(axis=1)
    levels = np.sort(energies[numbers == 4])
    assert np.any((levels[0] + 0.01 < energies) & (energies < levels[1] - 0.01))
    f, domain = sector_filter(*levels[:2], 4, 13)
    op = mq.MultivariateQET(f, operators, domain=domain, tol=1e-2)
    assert np.abs(op.polynomial(energies, numbers) - f(energies, numbers)).max() <= op.epsilon
    assert not op.assumptions


def test_a_stray_is_refused_where_the_joint_eigenvalues_are_out_of_reach():
    field = qml.sum(*map(qml.Z, range(17)))
    f, domain = sector_filter(-17, -13, 17, 17)
    with pytest.raises(mq.InputError, match=r"too costly to find.*check=False"):
        mq.MultivariateQET(f, [field, qml.qchem.particle_number(17)], domain=domain)


ENERGIES, NUMBERS = np.array([-1, -0.7, -0.4, 1]), np.array([2, 1, 2, 0])


@pytest.mark.parametrize("transform", [mq.MultivariateQET, mq.NormalQET])
def test_dense_operators_whose_quantum_numbers_are_rounded(transform):
    operators = [with_spectrum(ENERGIES), with_spectrum(NUMBERS)]
    f, domain = sector_filter(-1, -0.4, 2, 2)
    op = transform(f, operators, domain=domain, tol=1e-3)
    assert_encodes(op, function_of(f, ENERGIES, NUMBERS), 1e-3)
    f, domain = sector_filter(-1, -0.4, 1, 2)
    with pytest.raises(mq.InputError, match=r"leaves the domain.*\(-0\.7, 1\), the fit is wrong"):
        transform(f, operators, domain=domain, tol=1e-3)


def test_epsilon_covers_the_error_at_a_stray():
    """The fit is exact on the domain, and within ``tol`` at the stray."""

    def f(x, y):
        return x * y + 5e-4 * (abs(x + 0.7) < 0.01)

    operators = [with_spectrum(ENERGIES), with_spectrum(NUMBERS)]
    domain = [mq.Interval(-1, -0.8) | (-0.6, 1), None]
    op = mq.MultivariateQET(f, operators, domain=domain, tol=1e-3)
    assert_encodes(op, function_of(f, ENERGIES, NUMBERS), 1e-3)
    field = qml.sum(*map(qml.Z, range(9)))
    with pytest.warns(mq.AssumptionWarning, match="happens to hold"):
        op = mq.MultivariateQET(lambda x: 1 + 5e-4 * (x > 8.5), [field], domain=(-9, 8), tol=1e-3)
    assert 4e-4 < abs(mq.run(op).vector[0] - 1.0005) <= op.epsilon <= 1e-3
