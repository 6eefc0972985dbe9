"""A fit whose circuit would be slow to find is refused early, with a remedy that works."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg

import pl_mqet as mq
from pl_mqet.fitting.least_squares import on_subintervals
from tests.reference import random_state

BANDS = {0: 2.2, 1: -0.7, -1: -1.3}


def circulants(qubits):
    return [mq.BlockEncoding.from_circulant(BANDS, range(k, k + qubits)) for k in (0, qubits)]


def test_a_lyapunov_equation_in_one_pass_is_refused_after_few_fits(monkeypatch):
    degrees, fit_at = [], on_subintervals._Problem.at

    def counted(problem, own):
        degrees.append(max(own))
        return fit_at(problem, own)

    monkeypatch.setattr(on_subintervals._Problem, "at", counted)
    with pytest.raises(mq.LimitError, match=r"mq\.Inverse of their mq\.linear_combination"):
        mq.NormalQET(
            lambda a, b: 1 / (a + np.conj(b)),
            circulants(6),
            tol=1e-3,
            method="tight",
            domain=[[(0.2, 4.2), (-0.6, 0.6)]] * 2,
        )
    # Priced as if a core were a single function, the search made over 40 of these.
    assert 0 < sum(degree > 400 for degree in degrees) < 20


def test_the_inverse_of_the_sum_solves_a_lyapunov_equation():
    first, second = circulants(2)
    total = mq.linear_combination([1, 1], [first, qml.adjoint(second)])
    inverse = mq.Inverse(total, smallest=0.4, tol=1e-3)
    matrix = sum(value * np.roll(np.eye(4), offset, axis=1) for offset, value in BANDS.items())
    # SciPy's solver needs complex matrices for a complex right-hand side.
    matrix, source = matrix.astype(complex), random_state(16)
    expected = scipy.linalg.solve_sylvester(matrix, matrix, source.reshape(4, 4))
    assert np.linalg.norm(mq.run(inverse, source).vector - expected.ravel()) <= 1e-3
