"""``f`` is called at the given points themselves, and rounding in an input changes no route."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg

import pl_mqet as mq
from tests.circuits_under_test import assert_encodes
from tests.reference import with_spectrum

pytestmark = pytest.mark.filterwarnings("error::pl_mqet.AssumptionWarning")


@pytest.mark.parametrize("f", [np.sqrt, np.log])
@pytest.mark.parametrize("method", ["shared", "tight", "paper"])
def test_a_root_of_a_shift(f, method):
    roots = np.exp(2j * np.pi * np.arange(8) / 8)
    shift = mq.BlockEncoding.from_circulant({1: 1}, range(3))
    op = mq.NormalQET(f, shift, domain=mq.Points(roots), method=method)
    waves = np.vander(roots, increasing=True).T / np.sqrt(8)
    assert np.allclose(mq.block(shift) @ waves, waves * roots)
    assert_encodes(op, (waves * f(roots)) @ waves.conj().T, 1e-6)


@pytest.mark.parametrize("side", [1e-16, 0, -1e-16])
@pytest.mark.parametrize("others", [[1, 1j, -1j], [0.5, 2j, -0.3j], [0.5, 2, 3]])
@pytest.mark.parametrize("several", [False, True])
def test_a_point_beside_the_cut_keeps_its_side(side, others, several):
    """In powers, in the plane, and on the real line."""
    values = np.array([complex(-1, side), *others])
    matrix, domain, signs = with_spectrum(values), mq.Points(values), np.array([1, -1, 1, -1])
    if not several:
        op = mq.NormalQET(np.sqrt, matrix, domain=domain)
        assert_encodes(op, with_spectrum(np.sqrt(values)), 1e-6)
    elif np.iscomplex(others).any():
        operators = [matrix, with_spectrum(signs)]
        op = mq.NormalQET(lambda z, s: s * np.sqrt(z), operators, domain=[domain, None])
        assert_encodes(op, with_spectrum(signs * np.sqrt(values)), 1e-6)
    else:
        operators = [matrix, with_spectrum(signs)]
        op = mq.NormalQET(lambda x, s: s * np.sqrt(x + 0j), operators, domain=[domain, None])
        assert_encodes(op, with_spectrum(signs * np.sqrt(values.real + 0j)), 1e-6)


def test_the_root_of_a_reflection_and_of_a_negative_interval():
    assert_encodes(mq.NormalQET(np.sqrt, qml.Z(0)), np.diag([1, 1j]), 1e-6)
    op = mq.NormalQET(np.sqrt, with_spectrum([-4, -1]), domain=(-4, -1))
    assert_encodes(op, with_spectrum([2j, 1j]), 1e-6)


@pytest.mark.parametrize("below", [[None, (-1, 0)], mq.Disk(2**0.5, -1j)])
def test_an_arc_that_ends_on_the_cut(below):
    op = mq.NormalQET(np.sqrt, np.diag([-1, 1j]), domain=[None, (0, 1)])
    assert_encodes(op, np.diag(np.sqrt([-1, 1j])), 1e-6)
    op = mq.NormalQET(np.sqrt, np.diag([1, -1j]), domain=below)
    assert_encodes(op, np.diag(np.sqrt([1, -1j])), 1e-6)
    with pytest.raises(mq.ToleranceError, match=r"at \(-1\+0j\), where f has a spike or a jump"):
        mq.NormalQET(np.sqrt, np.diag([-1, -1j]), domain=below)


@pytest.mark.parametrize(
    "gate",
    [
        lambda angle: qml.RX(angle, 0),
        lambda angle: qml.IsingXY(angle, [0, 1]),
        lambda angle: qml.Rot(angle, angle, angle, 0) @ qml.CRZ(angle, [0, 1]),
    ],
)
@pytest.mark.parametrize("wrapped", [False, True])
def test_a_gate_is_unitary_at_any_precision_of_its_angle(gate, wrapped):
    single = gate(np.float32(0.5))
    op = mq.NormalQET(
        lambda z: z**-3, mq.BlockEncoding(single, single.wires) if wrapped else single
    )
    assert op.queries == (3,)
    assert_encodes(op, np.linalg.matrix_power(qml.matrix(gate(0.5)), -3), 1e-6)


def test_a_rounded_matrix_is_not_taken_as_unitary_and_rounded_points_still_serve():
    matrix = qml.matrix(qml.RX(0.5, 0)).astype(np.complex64)
    op = mq.NormalQET(lambda z: abs(z) ** 2, mq.BlockEncoding(qml.QubitUnitary(matrix, 0), [0]))
    assert sum(op.queries) > 0
    domain = mq.Points(np.linalg.eigvals(matrix))
    op = mq.NormalQET(lambda z: z**-3, qml.RX(np.float32(0.5), 0), domain=domain)
    assert_encodes(op, qml.matrix(qml.RX(-1.5, 0)), 1e-6)


def test_points_whose_other_part_is_rounding():
    values = np.array([-1, 0, 0.5, 2])
    matrix, noisy = with_spectrum(values), values + 1j * np.array([3e-17, 1e-17, 2e-17, 6e-17])
    domain = mq.Points(noisy)
    assert_encodes(
        mq.MultivariateQET(np.abs, [matrix], domain=domain), with_spectrum(abs(values)), 1e-6
    )
    assert mq.fit(np.abs, domain=domain | (3, 4))(-1) == pytest.approx(1, abs=1e-6)
    op = mq.NormalQET(lambda x, y: abs(x) * y, [matrix, matrix], domain=[domain, None])
    assert_encodes(op, with_spectrum(abs(values) * values), 1e-6)
    for unit in (1, 1j):
        exact = np.diag(unit * values)
        op = mq.NormalExp(exact, 0.3, domain=mq.Points(unit * noisy))
        assert_encodes(op, scipy.linalg.expm(0.3 * exact), 1e-6)
    with pytest.raises(mq.InputError, match="complex"):
        mq.fit(np.abs, domain=mq.Points(values + 1e-9j))
