"""Polynomials on each kind of axis, against closed forms."""

import numpy as np
import pytest

import pl_mqet as mq
from pl_mqet.polynomials.axes import ChebyshevAxis, CircleAxis, DiskAxis, RealAndImaginary
from pl_mqet.polynomials.polynomial import on_axes, with_domain, with_error, with_series


def test_each_axis_has_its_basis():
    x, angle = np.array([0.5, 3.0]), np.array([0.3, -2.0])
    mixed = on_axes([[0, 0, 2], [1, 0, 0]], [ChebyshevAxis((0, 4)), CircleAxis((-3, 3), lowest=-1)])
    z = np.exp(1j * angle)
    assert np.allclose(mixed(x, angle), 2 * z + (x / 2 - 1) / z)
    assert mixed.lowest_powers == {1: -1} and mixed.intervals == ((0, 4), (-3, 3))
    powers = on_axes([1, 0, 3], [DiskAxis(1j, 2.0)])
    assert np.allclose(powers(z), 1 + 3 * ((z - 1j) / 2) ** 2)
    conjugate = on_axes([[0, -1j], [1, 0]], [ChebyshevAxis((-1, 1))] * 2, RealAndImaginary())
    assert np.allclose(conjugate(z), z.conj())


def test_a_series_needs_one_axis_for_each_dimension():
    with pytest.raises(ValueError, match="cannot lie on 1 axes"):
        with_series(mq.Polynomial([1, 2]), np.ones((2, 2)))


def test_a_variant_leaves_the_original_as_it_was():
    p = mq.Polynomial.from_monomials([0, 0, 1])
    q = with_domain(with_error(with_series(p, [0, 1]), 0.5), (mq.Interval(0, 1),))
    assert (q(3.0), q.error, q.domain) == (3, 0.5, (mq.Interval(0, 1),))
    assert (p(3.0), p.error, p.domain) == (9, 0, (None,))


@pytest.mark.parametrize("name", ["center", "radius"])
def test_an_attribute_that_does_not_apply_says_so(name):
    with pytest.raises(AttributeError, match=f"has no {name}: only the power series"):
        getattr(mq.Polynomial([1, 2]), name)


def test_only_powers_of_a_unitary_are_rewritten_in_the_plane():
    with pytest.raises(mq.InputError, match="powers of one unitary"):
        mq.Polynomial([1, 2]).in_plane()
