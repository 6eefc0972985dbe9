import math
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import pytest
from matplotlib.figure import Figure

import pl_mqet as mq
from pl_mqet.support.errors import InputError
from pl_mqet.tools import plot


@pytest.fixture(autouse=True)
def headless(monkeypatch):
    plt.switch_backend("Agg")
    monkeypatch.setattr(plt, "show", lambda *_, **__: pytest.fail("show() was called"))
    yield
    plt.close("all")


def fermi(x, y):
    return 1 / (1 + np.exp(2 * x - y))


def line(panel, label):
    (found,) = [own for own in panel.lines if own.get_label() == label]
    return np.asarray(found.get_xdata()), np.asarray(found.get_ydata())


def heat_map(panel):
    """The pixels' centres as x + iy, by the image's own extent, and their values."""
    (image,) = panel.images
    values = image.get_array().filled(np.nan)
    left, right, bottom, top = image.get_extent()
    assert image.origin == "lower"
    x = np.linspace(left, right, 2 * values.shape[1] + 1)[1::2]
    y = np.linspace(bottom, top, 2 * values.shape[0] + 1)[1::2]
    return x + 1j * y[:, None], values


def marks(panel):
    (dots,) = panel.collections
    return np.asarray(dots.get_offsets()) @ [1, 1j], np.asarray(dots.get_array())


def outline(panel):
    return np.concatenate([curve.get_xydata() @ [1, 1j] for curve in panel.lines])


def recording(f, calls):
    def recorded(*arguments):
        calls.append(np.reshape(arguments, (len(arguments), -1)))
        return f(*arguments)

    return recorded


def assert_close(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def unit_disk_operator():
    return mq.BlockEncoding.from_diagonal([1, 0.5j, -0.4, -0.6j])


def test_public_names():
    assert sorted(plot.__all__) == ["coefficients", "costs", "fit"]


def test_importing_does_not_need_pyplot():
    # PennyLane imports it for itself, so it is barred only afterwards.
    script = (
        "import sys, pennylane, matplotlib; sys.modules['matplotlib.pyplot'] = None; "
        "vars(matplotlib).pop('pyplot', None); import pl_mqet, pl_mqet.tools.plot"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_curve_and_error_of_a_scalar_function():
    polynomial = mq.fit(math.cos, (0, 5), degree=6)
    values, errors = plot.fit(polynomial, math.cos).axes
    x, y = line(values, "$p$")
    assert (x[0], x[-1]) == (0, 5)
    assert_close(y, polynomial(x))
    x, y = line(values, "$f$")
    assert_close(y, np.cos(x))
    x, y = line(errors, "measured")
    assert_close(y, abs(polynomial(x) - np.cos(x)))
    assert errors.get_yscale() == "log"
    assert line(errors, "estimated")[1][0] == polynomial.error


def test_without_f_a_complex_curve_has_two_parts_and_no_error():
    op = mq.MultivariateQET(lambda x: np.exp(2j * x), [qml.Z(0)])
    (panel,) = plot.fit(op).axes
    for label, exact in (("Re $p$", np.cos), ("Im $p$", np.sin)):
        x, y = line(panel, label)
        assert_close(y, exact(2 * x), 1e-6)


def test_curve_keeps_to_a_domain_with_a_gap_and_a_point():
    domain, calls = mq.Interval(-1, -0.3) | (0.3, 0.7) | mq.Points([1]), []
    polynomial = mq.fit(lambda x: 1 / x, domain=domain, tol=1e-3)
    values, errors = plot.fit(polynomial, recording(lambda x: 1 / x, calls)).axes
    assert domain.contains(np.hstack(calls)).all()
    x, y = line(errors, "measured")
    assert np.isnan(x).sum() == 2
    assert x[errors.lines[0].get_markevery()].tolist() == [1]
    assert errors.get_ylim()[0] < y[-1] < errors.get_ylim()[1]
    shaded = [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in values.patches]
    assert_close(shaded, [(-0.3, 0.3), (0.7, 1)])


def test_heat_maps_have_the_first_variable_across():
    polynomial = mq.fit(fermi, [(-2, 1), (0, 4)], tol=1e-4)
    values, errors = plot.fit(polynomial, fermi).axes
    z, shown = heat_map(values)
    assert_close([z[0, 0], z[-1, -1]], [-2, 1 + 4j])
    assert_close(shown, polynomial(z.real, z.imag))
    assert_close(heat_map(errors)[1], abs(shown - fermi(z.real, z.imag)))


def test_points_of_a_domain_are_marked():
    domain, calls = [mq.Interval(-1, 0) | (0.5, 1), mq.Points([0, 1, 2])], []
    polynomial = mq.fit(fermi, domain=domain, tol=1e-4)
    values, errors = plot.fit(polynomial, recording(fermi, calls)).axes
    for own, arguments in zip(domain, np.hstack(calls), strict=True):
        assert own.contains(arguments).all()
    z, shown = marks(values)
    assert set(z.imag) == {0, 1, 2}
    assert_close(shown, polynomial(z.real, z.imag))
    assert_close(marks(errors)[1], abs(shown - fermi(z.real, z.imag)))
    assert np.isnan(heat_map(errors)[1]).all()


def test_more_variables_are_sliced_inside_their_domains():
    def f(x, y, n, w):
        return x * y + n * w

    polynomial = mq.fit(f, domain=[None, None, mq.Points([1, 2, 5]), (2, 4)])
    values, errors = plot.fit(polynomial, f).axes
    z, shown = heat_map(values)
    assert_close(shown, f(z.real, z.imag, 2, 3), 1e-6)
    assert values.get_title() == "$p$ at $x_{2}$ = 2, $x_{3}$ = 3"
    assert heat_map(errors)[1].max() <= 1e-6


def test_plane_outlines_the_domain_and_calls_f_only_there():
    domain, calls = mq.Annulus(0.4, 1), []
    op = mq.NormalQET(lambda z: 0.4 / z, unit_disk_operator(), domain=domain, tol=1e-2)
    real, imaginary, errors = plot.fit(op, recording(lambda z: 0.4 / z, calls)).axes
    assert domain.contains(np.hstack(calls)).all()
    z, shown = heat_map(real)
    assert_close(shown + 1j * heat_map(imaginary)[1], op.polynomial(z))
    assert set(abs(outline(real)).round(9)) == {0.4, 1}
    error = heat_map(errors)[1]
    drawn = ~np.isnan(error)
    assert drawn[mq.Annulus(0.42, 0.98).contains(z)].all()
    assert_close(error[drawn], abs(op.polynomial(z[drawn]) - 0.4 / z[drawn]))
    assert (real.images[0].get_alpha()[~drawn] < 1).all()
    assert real.images[0].norm.vmax == pytest.approx(1, abs=0.02)


def test_a_circle_is_drawn_though_it_has_no_area():
    circle, calls = mq.Annulus(1, 1), []
    op = mq.NormalQET(np.conj, np.diag([1, 1j, -1, -1j]), domain=circle)
    z, shown = marks(plot.fit(op, recording(np.conj, calls)).axes[1])
    assert circle.contains(np.hstack(calls), 1e-12).all()
    assert len(z) > 50
    assert_close(shown, -z.imag, 1e-6)


@pytest.mark.parametrize(
    "build",
    [
        lambda: mq.NormalExp(np.diag([-1 + 2j, -0.2j, -0.4, -1j]), 1.0),
        lambda: mq.NormalExp(np.diag([-1.0, 0.5]), 1.0),
        lambda: mq.HolomorphicQET(np.exp, [[0, 2], [0, 0]]),
        lambda: mq.HolomorphicQET(np.exp, np.zeros((2, 2))),
        lambda: mq.NormalQET(np.exp, 1j * np.eye(2)),
        lambda: mq.AmplitudeTransform(np.exp, qml.Hadamard(0)),
    ],
    ids=["exp", "Hermitian exp", "holomorphic", "zero", "one point", "amplitudes"],
)
def test_every_transform_of_a_complex_variable_is_drawn_in_the_plane(build):
    op = build()
    figure = plot.fit(op, np.exp)
    figure.canvas.draw()
    real, *_, errors = figure.axes
    assert (real.get_xlabel(), real.get_ylabel()) == ("Re $z$", "Im $z$")
    z, shown = heat_map(real)
    assert_close(shown, op.polynomial(z).real)
    measured = np.append(heat_map(errors)[1], marks(errors)[1] if errors.collections else [])
    assert np.nanmax(measured) <= op.epsilon + 1e-15


def test_f_may_be_a_polynomial_in_the_real_and_imaginary_parts():
    f = mq.Polynomial.from_monomials([[0, 1], [2, 0]])
    _, errors = plot.fit(mq.NormalQET(f, unit_disk_operator()), f).axes
    assert np.nanmax(heat_map(errors)[1]) <= 1e-6


@pytest.mark.parametrize("value", [0.0, 3.0])
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.filterwarnings("error", "ignore:.* deprecated.* use :DeprecationWarning")
def test_constants_on_a_single_point_are_drawn(value, count):
    polynomial = mq.fit(lambda *_: value, [(2, 2)] * count)
    figure = plot.fit(polynomial, lambda *_: value)
    figure.canvas.draw()
    plot.coefficients(polynomial).canvas.draw()
    panel = figure.axes[0]
    assert set(line(panel, "$p$")[1] if count == 1 else marks(panel)[1]) == {value}


def test_coefficients_show_the_largest_of_each_order():
    (panel,) = plot.coefficients(mq.Polynomial([[1, 0, 0.5j], [-2, 0, 0.1]])).axes
    assert_close(line(panel, "$x_{0}$"), [[0, 1], [1, 2]])
    assert_close(line(panel, "$x_{1}$"), [[0, 2], [2, 0.5]])
    assert panel.get_yscale() == "log"


def test_coefficients_of_a_power_series():
    op = mq.HolomorphicQET(np.exp, [[0, 1], [0, 0]])
    (panel,) = plot.coefficients(op).axes
    orders, sizes = line(panel, "$z$")
    size, radius = abs(np.exp(op.polynomial.center)), op.polynomial.radius
    assert_close(sizes, [size * radius**k / math.factorial(k) for k in orders], 1e-6)


def test_costs_are_those_of_resources():
    methods = ["paper", "shared", "tight"]
    ops = [mq.MultivariateQET(fermi, [qml.Z(0), qml.Z(1)], tol=1e-2, method=m) for m in methods]
    panels = plot.costs(ops).axes
    assert [label.get_text() for label in panels[0].get_yticklabels()] == methods
    assert {
        panel.get_title("left"): [bar.get_width() for bar in panel.patches] for panel in panels
    } == {
        "calls": [sum(op.queries) for op in ops],
        "alpha": [op.alpha for op in ops],
        "calls × alpha": [sum(op.queries) * op.alpha for op in ops],
        "ancillas": [len(op.ancilla_wires) for op in ops],
        "two-qubit gates": [mq.resources(op).two_qubit_gates for op in ops],
    }


def test_costs_take_labels_from_a_mapping_and_tell_repeats_apart():
    op = mq.MultivariateQET(np.cos, [qml.Z(0)])
    for ops, expected in (
        ({"cosine": op, 1e-3: qml.X(0) + qml.Z(0)}, ["cosine", "0.001"]),
        ([op, op], ["shared [0]", "shared [1]"]),
    ):
        labels = plot.costs(ops).axes[0].get_yticklabels()
        assert [label.get_text() for label in labels] == expected


@pytest.mark.parametrize(
    ("draw", "count"),
    [
        (lambda ax: plot.fit(mq.fit(np.cos), ax=ax), 1),
        (lambda ax: plot.fit(mq.fit(np.cos), np.cos, ax=ax), 2),
        (lambda ax: plot.fit(mq.NormalQET(np.conj, unit_disk_operator()), np.conj, ax=ax), 3),
        (lambda ax: plot.coefficients(mq.fit(np.cos), ax=ax), 1),
        (lambda ax: plot.costs([qml.X(0) + qml.Z(0)], ax=ax), 5),
    ],
)
def test_pictures_stay_in_the_given_axes(draw, count):
    figure = Figure(figsize=(12, 6))
    host, neighbour = figure.subfigures(1, 1).subplots(2)
    assert draw(host) is figure
    figure.draw_without_rendering()
    panels = host.child_axes if count > 1 else [host]
    assert len(panels) == count
    for panel in panels:
        assert panel.has_data()
        assert all(host.bbox.padded(1).contains(*corner) for corner in panel.bbox.corners())
    assert not neighbour.has_data()

    figure = Figure()
    panels = figure.subplots(count, squeeze=False)
    assert draw(panels) is figure
    assert all(panel.has_data() for panel in panels.flat)
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: plot.fit(np.cos), TypeError, r"mq\.fit\(f\)"),
        (lambda: plot.coefficients(unit_disk_operator()), InputError, "holds no polynomial"),
        (lambda: plot.fit(mq.fit(np.cos), fermi), InputError, "number of arguments"),
        (lambda: plot.fit(mq.fit(np.cos), 3), TypeError, "f must be a callable"),
        (lambda: plot.fit(mq.fit(np.cos), np.log), InputError, "not finite"),
        (lambda: plot.fit(mq.fit(np.cos), ax="left"), TypeError, "ax must be"),
        (lambda: plot.costs([qml.X(0)], ax=Figure().subplots(2)), InputError, "5 panel"),
        (lambda: plot.costs([]), InputError, "ops is empty"),
        (lambda: plot.costs(unit_disk_operator()), TypeError, "in a list"),
    ],
)
def test_refusals_name_the_cause_and_leave_no_figure(call, error, words):
    with pytest.raises(error, match=words):
        call()
    assert not plt.get_fignums()


def test_labels_are_not_parsed_as_mathematics():
    figure = mq.plot.costs({r"cost $\foo$": mq.BlockEncoding.from_diagonal([1, 2])})
    figure.canvas.draw()
    assert figure.axes[0].get_yticklabels()[0].get_text() == r"cost $\foo$"
