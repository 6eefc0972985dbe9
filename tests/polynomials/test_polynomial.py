import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev, polynomial

from pl_mqet.domains.sets import Disk
from pl_mqet.polynomials.polynomial import Polynomial, of_one_complex_number, power_series
from pl_mqet.polynomials.reexpansion import reexpand
from pl_mqet.support.errors import InputError

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS)
def test_evaluates_in_the_users_units_with_broadcasting(seed):
    rng = np.random.default_rng(seed)
    c = rng.normal(size=(*rng.integers(1, 6, 3), 2)) @ [1, 1j]
    x, y, z = rng.uniform(0, 4, (5, 1)), rng.uniform(-9, 9, 7), 0.25
    expected = chebyshev.chebval3d(*np.broadcast_arrays(x / 2 - 1, y / 3, z), c)
    assert np.allclose(Polynomial(c, [(0, 4), (-3, 3), (-1, 1)])(x, y, z), expected, 1e-12, 1e-12)


@given(SEEDS)
def test_monomials_and_reexpansion_keep_the_values(seed):
    rng = np.random.default_rng(seed)
    c = rng.normal(size=rng.integers(1, 6, 2))
    p = Polynomial.from_monomials(c, [(-1, 2), (0.5, 1)])
    moved = reexpand(p, [(-2, 0), (-1, 1)])
    x, y = rng.uniform(-2, 0, 50), rng.uniform(-1, 1, 50)
    assert np.allclose(p(x, y), polynomial.polyval2d(x, y, c), 0, 1e-9)
    assert np.abs(moved(x, y) - polynomial.polyval2d(x, y, c)).max() <= moved.error + 1e-14
    assert moved.degrees == p.degrees


def test_reexpansion_keeps_parity_and_can_collapse_a_variable():
    cube = Polynomial.from_monomials([0, 0, 0, 1])
    assert not reexpand(cube, (-3, 3)).coefficients[::2].any()
    assert reexpand(cube, (2, 2)).coefficients == pytest.approx([8])


def test_complex_points():
    assert Polynomial.from_monomials([1, 0, 1], (0, 2))(2j) == pytest.approx(-3)
    assert of_one_complex_number(Polynomial([[0, -1j], [1, 0]]))(0.3 + 0.4j) == pytest.approx(
        0.3 - 0.4j
    )
    assert power_series([1, 0, 1], Disk(2))(4j) == pytest.approx(-3)


@pytest.mark.parametrize("kind", [Polynomial, lambda series: power_series(series, Disk())])
def test_is_immutable_even_after_pickling(kind):
    source = np.array([1 + 0j, 2])
    original = kind(source)
    source[0] = 5
    for p in (original, pickle.loads(pickle.dumps(original))):
        assert p.coefficients.tolist() == [1, 2] and p.coefficients.dtype == float
        assert p.degrees == (1,) and p.error == 0 and "\n" not in repr(p)
        with pytest.raises(ValueError, match="read-only"):
            p.coefficients[0] = 0
        with pytest.raises(AttributeError):
            p.error = 1


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([1, np.nan],), InputError, "not finite"),
        (([],), InputError, "at least one"),
        (([[1], [1, 2]],), InputError, "ragged"),
        (("abc",), TypeError, "numeric"),
        (([1, 2], (1, 1)), InputError, "zero width"),
        (([1, 2], (1, 0)), InputError, "empty"),
        (([1, 2], (0, np.inf)), InputError, "not finite"),
        (([[1, 2]], (0, 1)), InputError, "2 variable"),
    ],
)
def test_refusals(arguments, error, words):
    with pytest.raises(error, match=words):
        Polynomial(*arguments)


@pytest.mark.parametrize("degree", [10, 100, 300])
@pytest.mark.parametrize("width", [1e-14, 1e-8, 1e-3])
def test_reexpansion_at_a_steep_end_stays_within_its_error(degree, width):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        series, end = rng.normal(size=degree + 1), rng.uniform(0.5, 3)
        moved = reexpand(Polynomial(series, (-end, end)), (end - width, end))
        low, high = np.array(moved.intervals[0], dtype=np.longdouble)
        x = np.linspace(low, high, 50)
        actual = chebyshev.chebval((2 * x - low - high) / (high - low), moved.coefficients)
        assert np.abs(actual - chebyshev.chebval(x / high, series)).max() <= moved.error
