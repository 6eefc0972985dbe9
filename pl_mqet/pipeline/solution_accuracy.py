"""Choose the reflection that solves a linear system within ``tol``, and bound the state's error.

``circuits/kernel.py`` describes the circuit, and the matrix ``G`` whose kernel it reflects about.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_mqet.circuits.kernel import (
    amplitude_range,
    reflect,
    reflection,
)
from pl_mqet.circuits.signal import constant_angles
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.fitting.goal import Goal
from pl_mqet.fitting.slope import SLOPE_TOLERANCE
from pl_mqet.gates.circuit import Step
from pl_mqet.pipeline.budget import Errors, gate_errors
from pl_mqet.pipeline.linear_system import Conditioning
from pl_mqet.support.errors import InputError, ToleranceError
from pl_mqet.support.numbers import EPS

_FILTER_SHARES = 0.9, 0.1
"""The polynomial's share of ``tol``. The second is for when rounding needs more than the rest."""

_LEAST_RIPPLE = 1e-10
"""A gradient asks for no smaller ripples than these."""


class SolutionCircuit(NamedTuple):
    """A circuit that prepares a solution, on numbered wires.

    Attributes:
        series: The Chebyshev series of the reflection that it applies.
        errors: Bounds on the 2-norm error of its column, and of the post-selected state.
    """

    layout: Layout
    steps: list[Step]
    series: np.ndarray
    alpha: float
    errors: Errors


def solution_circuit(
    system: System, known: Conditioning, guesses: np.ndarray, goal: Goal, *, has_norm: bool
) -> SolutionCircuit:
    """The circuit, with an error bound that holds for every ``‖x‖`` in ``known.norms``.

    Args:
        system: Its operands are the matrix, and the preparation of ``b``.
        known: What the checks found.
        guesses: The values of ``‖x‖`` that the circuit tries.
        goal: The error to reach in the post-selected state.
        has_norm: Whether the one guess is the user's ``norm``. Alpha then takes it to be right;
            otherwise alpha allows for the ``‖x‖`` that the guesses serve worst.
    """
    matrix, load = system.operands
    kappa = known.norms[1]
    least_amplitude, most_amplitude = amplitude_range(guesses, known.norms)
    promised_amplitude = 1.0 if has_norm else least_amplitude
    longest_column = 1.0 if has_norm else most_amplitude / least_amplitude
    gap = float(np.clip(1 / kappa - known.errors.total, EPS, 0.9))
    # Off the kernel, the start is G†y, where ‖y‖ is at most this times the solution's amplitude.
    leverage = kappa * math.hypot(1, 1 / guesses.min())
    for share in _FILTER_SHARES:
        allowed = share * min(goal.tol, 0.2) / longest_column
        if matrix.is_traced or load.is_traced:
            # The ripples are as steep as the degree is high, and a gradient feels their slope.
            for_slope = min(goal.tol, SLOPE_TOLERANCE) / (kappa * math.log(5 / allowed))
            allowed = min(allowed, max(for_slope, _LEAST_RIPPLE))
        series, gain, ripple = reflection(gap, min(allowed / (gap * leverage), 0.25))
        degree = len(series) - 1
        # A residual moves G†G by its square, and the polynomial by degree² times as much.
        from_residual = (degree * known.residual) ** 2 / (1 + guesses.min() ** 2) / least_amplitude
        if from_residual > goal.tol / 20 / longest_column:
            raise InputError(
                f"b is not in the range of operator: {known.residual:.2g} of its length lies "
                "outside, which is too much for tol. Inverse gives the least-squares solution."
            )
        (angles,), (misfit,) = constant_angles(series[None])
        layout = Layout(len(system.wires))
        steps = reflect(layout, matrix, load, guesses, angles)
        # Each term is relative to the solution's amplitude, which post-selection divides by.
        of_filter = Errors(fit=ripple * gap * leverage + from_residual)
        of_matrix = (degree + 2 * leverage) * known.errors
        of_gates = 1 / (gain * least_amplitude) * replace(gate_errors(steps), phases=misfit)
        errors = of_filter + of_matrix + of_gates
        # Normalising a state enlarges its error, but only at third order.
        errors = longest_column * (1 + min(errors.total, 1) ** 2) * errors
        if errors.covered_by_tol <= goal.tol:
            return SolutionCircuit(layout, steps, series, 1 / (gain * promised_amplitude), errors)
    raise ToleranceError(
        f"tol={goal.tol:g} cannot be met: at a condition number of {kappa:.3g}, rounding "
        f"leaves the state within {errors.covered_by_tol:.2g}. Raise tol."
    )
