"""The stages of a build: blueprints, errors, and the search."""

import warnings

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_mqet as mq
from pl_mqet.circuits.methods import PAPER, SHARED, TIGHT
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.reading.arguments import place_on_system, read_operator_list
from pl_mqet.gates.lowering.synthesis import dense_cnots
from pl_mqet.pipeline import select
from pl_mqet.pipeline.budget import Errors


@pytest.mark.parametrize("method", [SHARED, PAPER, TIGHT], ids=lambda method: method.name)
def test_a_blueprint_holds_no_angle(method):
    """So the blueprint of one series, with the parameters of another, applies that other."""
    series = np.random.default_rng(0).normal(size=(3, 9))
    other = series * np.linspace(1, 1.05, 9)
    first, second = method.plan(series, 0.0), method.plan(other, 0.0)
    assert first.blueprint == second.blueprint and hash(first.blueprint) == hash(second.blueprint)
    assert first.blueprint != method.plan(series[:, :-1], 0.0).blueprint

    x, y = np.array([1, -0.3]), np.array([0.6, -1])
    system = place_on_system(read_operator_list([np.diag(x), np.diag(y)], "operators"))
    layout, solved = Layout(1), second.blueprint.solve(second)
    steps = first.blueprint.assemble(solved.values, system.operands, layout)
    encoded = layout.finish("U", steps, alpha=solved.alpha)
    op = mq.BlockEncoding._restore(*finish_operation(system, layout, encoded, None))
    expected = np.polynomial.chebyshev.chebval2d(x, y, other)
    assert np.abs(mq.block(op) - np.diag(expected)).max() < 1e-11


@given(st.lists(st.floats(0, 0.5), min_size=12, max_size=12))
def test_errors_multiply_as_their_totals_do(parts):
    left, right = Errors(*parts[:6]), Errors(*parts[6:])
    total, _ = (3 * left.times(right)).epsilon()
    assert total == pytest.approx(3 * ((1 + sum(parts[:6])) * (1 + sum(parts[6:])) - 1), abs=1e-12)


@pytest.mark.parametrize(("method", "most"), [(None, 2), ("auto", 4)])
def test_nothing_is_built_twice(monkeypatch, method, most):
    attempts, attempt = [], select.attempt

    def counted(route, method):
        attempts.append((type(route.tasks[0].variables[0].source), method))
        return attempt(route, method)

    monkeypatch.setattr(select, "attempt", counted)
    bands = np.random.default_rng(0).random((2, 64))
    matrix = np.diag(bands[0]) + np.diag(bands[1, 1:], 1) + np.diag(bands[1, 1:], -1)
    mq.MultivariateQET(np.cos, [matrix], method=method)
    assert 2 <= len(attempts) == len(set(attempts)) <= most


@pytest.mark.parametrize("width", range(1, 7))
def test_the_cnots_of_a_dense_gate_follow_from_its_width(width):
    unitary = np.linalg.qr(np.random.default_rng(0).normal(size=(2**width, 2**width)))[0]
    op = mq.BlockEncoding(qml.QubitUnitary(unitary, range(width)), range(width))
    assert mq.resources(op).two_qubit_gates == dense_cnots(width)


def test_a_holomorphic_function_is_checked_at_the_eigenvalues():
    with pytest.raises(mq.InputError, match=r"spike at the eigenvalue 0\.3"):
        mq.HolomorphicQET(lambda z: np.exp(z) + (z == 0.3), [[0.3, 1], [0, -0.5]])


@pytest.mark.parametrize("value", [0, 1e-17, 1e-12, 1e-9, 1e-6])
def test_a_removable_singularity_is_no_spike(value):
    op = mq.HolomorphicQET(lambda z: (np.exp(z) - 1) / z, np.diag([value, -0.9, 0.9]))
    expected = [1 + value / 2, np.expm1(-0.9) / -0.9, np.expm1(0.9) / 0.9]
    assert np.abs(mq.block(op) - np.diag(expected)).max() <= op.epsilon


def test_an_exponential_is_checked_at_the_eigenvalues(monkeypatch):
    from pl_mqet.pipeline import tasks

    fit_ranges = tasks.fit_ranges

    def careless(f, ranges, goal, domains):
        return fit_ranges(lambda x: f(x) + 1e-3, ranges, goal, domains)

    monkeypatch.setattr(tasks, "fit_ranges", careless)
    with pytest.raises(mq.ToleranceError, match=r"error reached is 0\.001"):
        mq.NormalExp(np.diag([0.3, -0.5j]), 1.0)


def test_a_fit_in_the_plane_serves_for_two_hermitian_operators():
    p = mq.NormalQET(np.exp, np.diag([0.9, -0.9, 0.8j, -0.8j])).polynomial
    x, y = np.array([0.1, -0.4]), np.array([0.3, 0.5])
    with warnings.catch_warnings(action="ignore", category=mq.AssumptionWarning):
        op = mq.MultivariateQET(p, [np.diag(x), np.diag(y)])
    assert "The joint spectrum lies where f was fitted." in op.assumptions
    assert np.abs(mq.block(op) - np.diag(np.exp(x + 1j * y))).max() < 2e-6
