"""The paper's figures, and the statements that do not hold as printed."""

import numpy as np
import pennylane as qml
import pytest
from numpy.polynomial.chebyshev import chebgrid2d, chebgrid3d, chebinterpolate, chebval

import pl_mqet as mq
from tests.circuits_under_test import Oracle, OtherOracle, assert_encodes, black_box, occurrences
from tests.reference import distance, with_spectrum

X, Y, W = [0.9, -0.4], [0.1, 0.7], [-0.8, 0.3]
A, B, C = map(with_spectrum, (X, Y, W))


def generic(*lengths):
    return np.random.default_rng(0).normal(size=(*lengths, 2)) @ [1, 1j]


def blocks_of(op):
    return [
        part for part in op.decomposition() if isinstance(getattr(part, "base", None), qml.QSVT)
    ]


def test_figure_is_controlled_qsvt_blocks_between_prepare_and_unprepare():
    inputs = [black_box(matrix, seed=k) for k, matrix in enumerate((A, B, C))]
    op = mq.MultivariateQET(mq.Polynomial(1j * generic(4, 4, 4).real), inputs, method="paper")
    prepare, *select, unprepare = op.decomposition()
    index = set(prepare.wires)
    assert qml.equal(unprepare, prepare.adjoint())

    by_input = {}
    for block in blocks_of(op):
        assert isinstance(block, qml.ops.Controlled)
        assert set() < set(block.control_wires) <= index
        by_input.setdefault(block.base.hyperparameters["UA"].label(), []).append(block)
    assert blocks_of(op) == select

    *chebyshevs, polynomials = sorted(by_input.values(), key=len)
    for blocks in chebyshevs:
        assert [len(b.base.hyperparameters["projectors"]) - 1 for b in blocks] == [1, 2, 3]
        assert len({tuple(block.control_values) for block in blocks}) == 3
    assert len({tuple(block.control_values) for block in polynomials}) == len(polynomials) == 32
    ancillas = [set(blocks[0].base.wires) - {0} for blocks in by_input.values()]
    assert sum(map(len, ancillas)) == len(set().union(*ancillas))


def test_stock_qsvt_gives_the_same_blocks():
    op = mq.MultivariateQET(mq.Polynomial(generic(2, 3)), [A, black_box(B)], method="paper")
    stock = [
        qml.ctrl(part.base, part.control_wires, part.control_values)
        if isinstance(getattr(part, "base", None), qml.QSVT)
        else part
        for part in op.decomposition()
    ]
    tape = qml.tape.QuantumScript(stock, [qml.state()])
    (state,) = qml.execute([tape], qml.device("lightning.qubit", wires=op.wires))
    assert np.abs(op.alpha * state[:2] - mq.block(op)[:, 0]).max() < 1e-12


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_algorithm_1_keeps_to_its_figures_ancillas(d):
    f = mq.Polynomial(generic(2**d, 2**d))
    op = mq.NormalQET(f, black_box(A + 1j * B, 1), degree=2**d - 1, method="paper")
    m = 1
    assert len(op.ancilla_wires) <= 2 * (m + 3) + d
    assert all(occurrences(b.base.hyperparameters["UA"], Oracle) == 2 for b in blocks_of(op))


def test_a_sparse_polynomial_keeps_to_them_too():
    series = np.zeros((32, 32))
    series[np.arange(32), np.random.default_rng(0).permutation(32)] = 1
    op = mq.NormalQET(mq.Polynomial(series), black_box(A + 1j * B), degree=31, method="paper")
    assert len(op.ancilla_wires) <= 2 * (1 + 3) + 5


def test_alpha_has_no_factor_of_the_inputs_alpha():
    small = mq.MultivariateQET(lambda x, y: np.cos(x + y), [black_box(A), B], method="paper")
    large = mq.MultivariateQET(
        lambda x, y: np.cos(x / 8 + y), [black_box(8 * A, 8), B], method="paper"
    )
    assert large.alpha == pytest.approx(small.alpha, rel=1e-9)
    assert_encodes(large, with_spectrum(np.cos(np.add(X, Y))), 1e-6)


def test_a_general_polynomial_takes_four_qsp_calls():
    series = generic(6)
    op = mq.MultivariateQET(mq.Polynomial(series), [black_box(A)], method="paper")
    assert len(blocks_of(op)) == 4
    assert_encodes(op, with_spectrum(chebval(X, series)), 1e-6)


def test_a_coefficient_can_pass_twice_the_sup_norm():
    """Three variables near sign(x) give (4/π)³ > 2, so alpha is computed and not assumed."""
    step = chebinterpolate(lambda x: np.tanh(12 * x), 41) * (np.arange(42) % 2)
    step /= np.abs(chebval(np.linspace(-1, 1, 2001), step)).max()
    series = np.einsum("i,j,k,l->ijkl", step, step, step, [0, 1])
    assert series[1, 1, 1, 1] > 2
    op = mq.MultivariateQET(mq.Polynomial(series), [black_box(A)] * 4)
    assert series[1, 1, 1, 1] < op.alpha <= np.abs(series).sum()


def test_full_rank_terms_still_share_their_calls():
    series = np.fliplr(np.eye(8)) + np.eye(8) / 2
    assert np.linalg.matrix_rank(series) == 8
    op = mq.MultivariateQET(mq.Polynomial(series), [black_box(A), black_box(B, kind=OtherOracle)])
    assert occurrences(op, Oracle) == occurrences(op, OtherOracle) == 7


def test_the_imaginary_part_gives_the_unitary_factor():
    turn, stretch = (mq.block(mq.NormalExp(part, 1, tol=1e-9)) for part in (1j * B, A))
    assert distance(turn @ turn.conj().T, np.eye(2)) < 1e-8
    assert distance(stretch @ stretch.conj().T, np.eye(2)) > 1
    assert distance(mq.block(mq.NormalExp(A + 1j * B, 1, tol=1e-9)), stretch @ turn) < 1e-8


@pytest.mark.parametrize("size", [2, 4, 8, 16])
def test_alpha_keeps_to_the_papers_bounds(size):
    """For a polynomial of size 1, and degree below D, they are 2D and (D + 2)^r."""
    rng, grid = np.random.default_rng(size), np.cos(np.linspace(0, np.pi, 8 * size))
    plane, cube = rng.normal(size=[size] * 2), rng.normal(size=[size] * 3)
    plane /= np.abs(chebgrid2d(grid, grid, plane)).max()
    cube /= np.abs(chebgrid3d(grid, grid, grid, cube)).max()
    options = {"degree": size - 1, "method": "paper"}
    normal = mq.NormalQET(mq.Polynomial(plane), black_box(A + 1j * B), **options)
    assert 1 <= normal.alpha <= 2 * size
    assert normal.queries[0] <= 6 * size**2
    three = mq.MultivariateQET(mq.Polynomial(cube), [black_box(A)] * 3, **options)
    assert 1 <= three.alpha <= (size + 2) ** 2
    assert sum(three.queries) <= 4 * (size - 1) * size**2
