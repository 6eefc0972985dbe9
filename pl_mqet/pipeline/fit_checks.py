"""Check a fit against what is known of the operators' spectra.

A fit sees ``f`` only at its samples, but the result depends on ``f`` at the eigenvalues. So the two
are compared there where possible, and what cannot be compared becomes a caveat. A *stray* is an
eigenvalue outside the domain that the user gave.
"""

import itertools
from typing import Any

import numpy as np

from pl_mqet.domains.sets import Domain, Interval, Product, Union, is_finite, moved_onto
from pl_mqet.domains.subintervals import subintervals_of, subintervals_within
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.checks.membership import lies_within, slack_of, stray_eigenvalue
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.sampling.sampler import Sampler
from pl_mqet.fitting.sampling.spot_check import (
    Compared,
    check_at,
    check_crossings,
    values_or_nan,
    with_round_numbers,
)
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.polynomials.polynomial import Polynomial, was_checked_on_whole_grid

_LONE_PEAK = (
    "f, which has too many variables for a grid, has no lone peak that its samples missed: one "
    "that is narrow in many variables at once, and away from the centre and the main diagonal."
)
_NO_SPIKE = (
    "f, which is constant at every sample, has no spike at an eigenvalue. (If it has, give the "
    "eigenvalues as mq.Points in domain=.)"
)
_LONE_VALUE = (
    "f, whose domain has too many combinations of points to test them all, has no lone value that "
    "its samples missed."
)
NOT_COMPARED = (
    "f has no spike, too narrow for its samples, at an eigenvalue: the fit was not compared with "
    "it at all of them."
)


def checked_at_eigenvalues(fit: Polynomial, f: Any, inputs: Inputs, goal: Goal) -> Compared:
    """The fit, with an error that holds at the eigenvalues that are known; or a refusal."""
    sampler = Sampler(f)
    if inputs.eigenvalues is not None:
        return check_at(fit, sampler, goal, inputs.eigenvalues)
    known = [found.values if found else None for found in inputs.spectra]
    if inputs.real:
        complete = [bool(found and found.complete) for found in inputs.spectra]
        for k, domain in enumerate(fit.domain):
            if is_finite(domain) and not complete[k]:
                known[k], complete[k] = np.array(subintervals_of(domain))[:, 0], True
        fit, everywhere = check_crossings(fit, sampler, goal, known)
        return Compared(fit, everywhere and all(complete))
    if len(known) == 1 and known[0] is not None:
        fit = check_at(fit, sampler, goal, known[0][None]).fit
    return Compared(fit, everywhere=False)


def unseen_spikes(compared: Compared, f: Any, inputs: Inputs) -> list[Caveat]:
    """The caveats of a fit that was not compared with ``f`` at every eigenvalue."""
    fit = compared.fit
    if compared.everywhere:
        return []
    if all(map(is_finite, inputs.domains)):
        return [] if was_checked_on_whole_grid(fit) else [Caveat(_LONE_VALUE, "doubt")]
    caveats = [] if was_checked_on_whole_grid(fit) else [Caveat(_LONE_PEAK)]
    if not any(fit.degrees):
        caveats.append(Caveat(_NO_SPIKE, "doubt"))
    # NumPy's functions and the package's fitted_on are known to hide none.
    known = isinstance(f, np.ufunc) or str(getattr(f, "__module__", "")).startswith("pl_mqet.")
    return caveats or ([] if known else [Caveat(NOT_COMPARED)])


def strays_of(fit: Polynomial, inputs: Inputs) -> list[np.ndarray]:
    """The joint eigenvalues outside the domain, as arguments of the fit."""
    points = inputs.eigenvalues
    if points is None and (found := inputs.spectra[0]):
        points = np.clip(found.values, *found.hull)[None] if found.hull else found.values[None]
    assert points is not None
    points = with_round_numbers(points.real if inputs.real else points + 0j)
    inside = np.ones(points.shape[1], dtype=bool)
    for row, operand, domain in zip(points, inputs.operands, inputs.domains, strict=True):
        if domain is not None:
            inside &= domain.contains(row, slack_of(operand))
            # Beside a stray energy, a particle number of 3.9999999999999996 is still 4.
            row[:] = moved_onto(domain, row, slack_of(operand))
    arguments = list(points[:, ~inside])
    for k, argument in enumerate(fit.chart.arguments if fit.chart else ()):
        arguments[k] = arguments[k].real if argument.is_real else arguments[k]
    return arguments


def error_at_strays(fit: Polynomial, f: Any, inputs: Inputs, allowed: float) -> float:
    """The error at the joint eigenvalues outside the domain; a refusal if it is not ``allowed``."""
    arguments = strays_of(fit, inputs)
    errors = np.abs(fit(*arguments) - values_or_nan(Sampler(f), *arguments))
    if not (worst := float(errors.max(initial=0.0))) <= allowed:
        where = ", ".join(f"{row[errors.argmax()]:.12g}" for row in arguments)
        fault = "f is undefined" if np.isnan(worst) else f"the fit is wrong by {worst:.2g}"
        detail = f"At the joint eigenvalue ({where}), {fault}."
        raise inputs.outside_domain(detail if len(arguments) > 1 else "")
    return worst


def harmless_strays(inputs: Inputs) -> list[Caveat]:
    """What to say of eigenvalues outside the domain, at which the fit was found to hold."""
    if len(inputs.operands) > 1:
        return []  # All joint eigenvalues were compared, and such a domain is often meant.
    caveats = [
        Caveat(f"{text} The fit happens to hold there too.", "warning") for text in inputs.strays
    ]
    if inputs.eigenvalues is None:
        text = f"The fit holds at every {inputs.noun} outside the domain, as at those found."
        caveats.append(Caveat(text, "doubt"))
    return caveats


def reused_fit(f: Any, inputs: Inputs) -> list[Caveat]:
    """The caveats for an ``f`` that is itself an earlier fit.

    It follows its function only to within its error, and only on the domain where it was fitted.
    """
    if not (isinstance(f, Polynomial) and f.error):
        return []
    text = f"f is the function that is wanted: epsilon leaves out its own error of {f.error:.2g}."
    caveats, domains = [Caveat(text)], _domains_of(f, len(inputs.operands))
    if len(domains) != len(inputs.operands):
        return [*caveats, Caveat("The joint spectrum lies where f was fitted.", "doubt")]
    for k, fitted_on in enumerate(domains):
        operand, found = inputs.present[k], inputs.spectra[k]
        where = f"{fitted_on!r:.300}" if isinstance(fitted_on, Domain) else "the region"
        if stray := stray_eigenvalue(operand, found, fitted_on, inputs.noun):
            text = (
                f"f was fitted on {where}, but {operand.name} has {stray}, where f no longer "
                "follows the function. Pass the function itself, or fit it on a wider domain."
            )
            caveats.append(Caveat(text, "warning"))
        elif not (
            _covers_given_domain(fitted_on, inputs.domains[k])
            or lies_within(operand, found, fitted_on, real=inputs.real)
        ):
            text = f"The spectrum of {operand.name} lies in {where}, where f was fitted."
            caveats.append(Caveat(text, "doubt"))
    return caveats


def _domains_of(f: Any, count: int) -> list[Any]:
    """For each of ``count`` operators, where the fit ``f`` follows its function."""
    if not isinstance(f.domain, tuple):
        return [f.domain]
    lines = [
        Union(tuple(itertools.starmap(Interval, subintervals_within(domain, interval))))
        for domain, interval in zip(f.domain, f.intervals, strict=True)
    ]
    return lines if len(lines) == count else [Product(*lines)]


def _covers_given_domain(fitted_on: Any, given: Domain | None) -> bool:
    """Whether a fit's domain holds the real domain that the user gave.

    The spectrum is checked against the latter elsewhere, so it then needs no second caveat.
    """
    if given is None or not isinstance(fitted_on, Domain) or given.imag_range() != (0, 0):
        return False
    if fitted_on.imag_range() != (0, 0):
        return False
    pieces = subintervals_of(fitted_on)
    return all(
        any(a <= low and high <= b for a, b in pieces) for low, high in subintervals_of(given)
    )
