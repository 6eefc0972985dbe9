"""Stencils on grids whose sides are not powers of two."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pl_mqet as mq
from pl_mqet.encodings.operators.diagonals import Diagonals
from pl_mqet.encodings.operators.odd_grid import grid_encodings
from tests.encodings.operators.test_diagonals import chain, diagonal, grid
from tests.gates.lowering.test_work_wires import assert_lowers
from tests.reference import random_state


def neumann(size):
    return chain(size) - diagonal([1, *[0] * (size - 2), 1])


def ring(size):
    return chain(size, True)


def wind(size):
    return chain(size, bands=(-1.4, 2.0, -0.6))


def flux(size):
    return chain(size, True, (np.exp(0.3j), 1, np.exp(-0.3j)))


def wide(size):
    return scipy.sparse.diags_array([1.0, -4, 6, -4, 1], offsets=range(-2, 3), shape=(size, size))


def wide_ring(size):
    return ring(size) @ ring(size)


def potential(size):
    return chain(size) + diagonal(np.cos(np.arange(size)))


def assert_all_forms_encode(matrix):
    """Right on the rows, with nothing leaking to or from the padded ones."""
    source, size = Diagonals(matrix), matrix.shape[0]
    forms = list(grid_encodings(source.values, source.offsets, source.hermitian))
    for form in forms:
        op = mq.BlockEncoding._restore(form, tuple(range(form.circuit.width)))
        state = random_state(2**form.num_system)
        result = mq.run(op, state).vector
        assert np.allclose(result[:size], matrix @ state[:size], 0, 1e-12)
        state[size:] = 0
        state /= np.linalg.norm(state)
        assert np.allclose(mq.run(op, state).vector[size:], 0, 0, 1e-12)
        if source.hermitian:
            twice = mq.BlockEncoding([op, op], op.system_wires)
            assert np.allclose(mq.run(twice, state).vector, state, 0, 1e-12)
    return forms


@pytest.mark.parametrize(
    "matrix",
    [
        grid(chain(5), chain(7)),
        grid(neumann(7), neumann(5)),
        grid(ring(5), ring(6)),
        grid(chain(3), ring(5), neumann(3)),
        grid(chain(6), chain(4)),
        grid(wind(4), wind(5)),
        grid(flux(5), chain(3)),
        grid(wide(5), wide(6)),
        grid(wide_ring(7), wide_ring(7)),
        grid(potential(11), wind(3)),
        scipy.sparse.kron(chain(5), ring(7)),
        ring(13),
        grid(neumann(3), chain(3), neumann(5)),
        grid(chain(5), chain(3), chain(3)),
        grid(ring(3), wind(3), ring(3)),
    ],
)
def test_each_form_on_a_small_grid(matrix):
    assert assert_all_forms_encode(matrix)


AXES = st.tuples(st.sampled_from([chain, neumann, ring, wind, flux, wide]), st.integers(3, 7))


@given(st.lists(AXES, min_size=2, max_size=2))
def test_random_grids(axes):
    assert_all_forms_encode(grid(*(kind(side) for kind, side in axes)))


@pytest.mark.parametrize(
    ("kind", "sides", "ancillas", "most"),
    [
        (chain, (100, 100), 4, 1000),
        (chain, (65, 64), 4, 450),
        (neumann, (100, 100), 4, 1300),
        (neumann, (64, 64), 4, 600),
        (ring, (100, 100), 3, 1000),
        (wind, (75, 117), 4, 2000),
        (chain, (25, 25, 25), 4, 1600),
        (chain, (20, 20, 20), 4, 1200),
    ],
)
def test_any_sides_cost_few_gates_and_no_more_ancillas(kind, sides, ancillas, most):
    wires = [f"a{k}" for k in range(ancillas)]
    op = mq.BlockEncoding.from_sparse(grid(*map(kind, sides)), ancilla_wires=wires)
    assert op.alpha == pytest.approx(4 * len(sides))
    assert mq.resources(op, work_wires=40).two_qubit_gates <= most


def test_the_gates_and_a_transform_of_an_odd_grid():
    matrix = grid(neumann(20), chain(12))
    op, state = mq.BlockEncoding.from_sparse(matrix), random_state(240)
    assert op._encoded.source._on_grid
    assert_lowers(op, matrix.toarray(), 2)
    cube = mq.MultivariateQET(lambda x: x**3 + x * x, [op], method="tight")
    expected = matrix @ (matrix @ (matrix @ state + state))
    assert np.linalg.norm(mq.run(cube, state).vector - expected) <= cube.epsilon <= 1e-6


@pytest.mark.parametrize("reach", [4, 5])
def test_a_long_step_is_no_move_on_a_grid(reach):
    axis = scipy.sparse.diags_array([1.0, 2.0], offsets=[-1, reach], shape=(11, 11))
    assert bool(assert_all_forms_encode(grid(axis, axis))) == (reach == 4)


@pytest.mark.parametrize(("layers", "is_table"), [(8, False), (9, True)])
def test_many_unusual_layers_become_a_table(layers, is_table):
    def cnots(side):
        sponge = diagonal(np.pad(np.arange(1, layers + 1), (0, side - layers)))
        form = assert_all_forms_encode(grid(chain(side) + 1j * sponge, chain(3)))[0]
        op = mq.BlockEncoding._restore(form, tuple(range(form.circuit.width)))
        return mq.resources(op, work_wires=40).two_qubit_gates

    # A table's gates double with the side. Those of single layers grow only with its qubits.
    assert (cnots(45) > 1.7 * cnots(21)) == is_table


@pytest.mark.parametrize(("size", "alpha"), [(31, 6), (33, 4)])
def test_a_ring_is_a_grid_from_32_rows(size, alpha):
    op, state = mq.BlockEncoding.from_sparse(ring(size)), random_state(size)
    assert op.alpha == alpha
    assert np.allclose(mq.run(op, state).vector, ring(size) @ state, 0, 1e-12)
