"""``ground_energy``, beside spectra that are known."""

import warnings

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq

PRECISION = 0.02


def errors(levels, chances, lower_bound, runs, expected):
    """The error of each seeded run, in units of the precision."""
    options = {"precision": PRECISION, "lower_bound": lower_bound, "device": mq.Emulator(seed=0)}
    operator = np.diag(levels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mq.AssumptionWarning)
        found = [mq.ground_energy(operator, np.sqrt(chances), **options) for _ in range(runs)]
    return (np.array([estimate.value for estimate in found]) - expected) / PRECISION


@pytest.mark.parametrize(
    ("lower_bound", "chances", "gap"),
    [
        (0.9, [0.9, 0.1, 0, 0], 0.3),
        (0.5, [0.5, 0.5, 0, 0], 0.06),
        (0.02, [0.02, 0.98, 0, 0], 0.08),
        (0.02, [1, 0, 0, 0], 0.3),
    ],
)
def test_most_runs_are_within_two_errors(lower_bound, chances, gap):
    # The level lies in the middle of the range, where readings are least sharp.
    missed = abs(errors([0.01, 0.01 + gap, -1, 1], chances, lower_bound, 300, 0.01))
    assert np.mean(missed <= 2) >= 0.95 and np.sqrt(np.mean(missed[missed <= 2] ** 2)) < 1


def test_a_faint_lower_level_is_passed_over():
    assert np.mean(abs(errors([-1, -0.2, 1], [0.05, 0.55, 0.4], 0.5, 40, -0.2)) <= 2) >= 0.95


def test_the_cost_follows_the_lower_bound():
    operator, device = np.diag([-1.0, 1.0]), mq.Emulator(seed=0)
    (one,) = mq.EnergyEstimation(operator, precision=0.005).queries

    def readings(lower_bound):
        options = {"precision": 0.005, "lower_bound": lower_bound, "device": device}
        return mq.ground_energy(operator, [1, 0], **options).calls / one

    assert readings(0.9) == readings(1) == 3
    assert all(readings(bound) * bound < 16.1 for bound in (0.8, 0.5, 0.1, 0.01, 0.001))


def test_hydrogen_on_gates():
    molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))
    H, _ = qml.qchem.molecular_hamiltonian(molecule)
    state, device = qml.BasisState([1, 1, 0, 0], range(4)), qml.device("lightning.qubit", seed=1)
    found = mq.ground_energy(H, state, precision=0.05, lower_bound=0.9, device=device)
    assert abs(found.value - np.linalg.eigvalsh(qml.matrix(H))[0]) < 2 * found.standard_error == 0.1


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_faint_level_on_gates_with_no_ancilla_to_borrow(unit):
    options = {"lower_bound": 0.002, "device": qml.device("lightning.qubit", seed=0)}
    found = mq.ground_energy(unit * qml.Z(0), [1, 0.05], precision=0.1 * unit, **options)
    assert abs(found.value + unit) < 0.2 * unit


def test_a_state_whose_circuit_has_work_wires():
    def prepare():
        qml.X("work"), qml.CNOT(["work", "s"]), qml.X("work")

    device = qml.device("default.qubit", seed=0)
    found = mq.ground_energy(np.diag([4.0, 2.0]), prepare, ["s"], precision=0.2, device=device)
    assert abs(found.value - 2) < 0.4


def test_a_multiple_of_the_identity_is_exact():
    found = mq.ground_energy(-3 * qml.I(0), None, precision=0.1)
    assert (found.value, found.standard_error) == (-3, 0)


def test_a_state_with_no_level_that_likely():
    levels, device = np.linspace(-1, 1, 64), mq.Emulator(seed=0)
    with pytest.warns(mq.AssumptionWarning, match="No level"):
        found = mq.ground_energy(np.diag(levels), np.ones(64), precision=0.002, device=device)
    assert found.standard_error > 1


def test_bad_input():
    for bound in (0, 1.1, np.nan):
        with pytest.raises(mq.InputError, match="lower_bound"):
            mq.ground_energy(qml.Z(0), None, precision=0.1, lower_bound=bound)
    with pytest.raises(mq.InputError, match="only pad"):
        mq.ground_energy(np.diag([1, 2, 3]), [qml.Hadamard(0), qml.Hadamard(1)], precision=0.1)
    with pytest.raises(mq.InputError, match="zero vector"):
        mq.ground_energy(qml.Z(0), [0, 0], precision=0.1)
    for device in (None, mq.Emulator()):
        with pytest.raises(mq.LimitError, match="For this precision"):
            mq.ground_energy(qml.X(0) + qml.Z(0), None, precision=1e-9, device=device)
