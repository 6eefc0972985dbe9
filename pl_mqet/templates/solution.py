"""The normalised solution of a linear system, as a state."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from pennylane.operation import Operator
from pennylane.wires import WiresLike

from pl_mqet.actions.states import VectorAction
from pl_mqet.circuits.kernel import (
    amplitude_range,
    reflect,
    reflected_action,
    reflection,
    spread_guesses,
)
from pl_mqet.circuits.signal import constant_angles
from pl_mqet.domains.sets import Interval
from pl_mqet.domains.subintervals import subintervals_of
from pl_mqet.encodings.amplitudes import can_prepare, prepared_state, read_preparation
from pl_mqet.encodings.block_encoding import AncillaWires, BlockEncoding
from pl_mqet.encodings.checks import singular_values as singular
from pl_mqet.encodings.checks.spectrum import SECONDS_WITH_DOMAIN, Spectrum, written_out
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.gate_action import with_first_column
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.circulant import Circulant
from pl_mqet.encodings.operators.matrices import DiagonalMatrix
from pl_mqet.encodings.padding import Extent, Padding, shape_of, unpadded_columns, unpadded_indices
from pl_mqet.encodings.reading.arguments import System, place_on_system, read_operand
from pl_mqet.fitting.goal import Goal, read_goal
from pl_mqet.fitting.slope import SLOPE_TOLERANCE
from pl_mqet.gates.primitives import preparation
from pl_mqet.gates.traced import leaves_of
from pl_mqet.pipeline.advice import warn_of_caveats
from pl_mqet.pipeline.budget import CALL_ROUNDING, Errors, gate_errors
from pl_mqet.pipeline.forms import cheaper_system
from pl_mqet.pipeline.inputs import Caveat, Inputs
from pl_mqet.polynomials.intervals import Range
from pl_mqet.support.errors import InputError, ToleranceError
from pl_mqet.support.limits import MAX_DENSE_SIZE, MAX_SINGLE_DEGREE, require_within
from pl_mqet.support.numbers import EPS, complex_array, real_number
from pl_mqet.support.tracers import is_traced

_FILTER_SHARES = 0.9, 0.1
"""The polynomial's share of ``tol``. The second is for when rounding needs more than the rest."""

_LEAST_RIPPLE = 1e-10


class SolutionState(BlockEncoding):
    r"""Prepare :math:`x / \lVert x \rVert` from zeros, phase included, where :math:`Ax = b`.

    With :math:`\kappa` the operator's alpha over its least non-zero singular value, it takes about
    :math:`\kappa \ln(5 / \mathrm{tol})` calls. If ``norm`` is right they nearly always succeed,
    where ``Inverse`` may succeed once in :math:`\kappa^2` runs. ``queries`` counts the calls to
    :math:`A`, which are controlled, and then those to :math:`b`, which are not. Of several
    solutions it gives the shortest. For least squares, use ``Inverse``.

    It encodes a matrix of one column, :math:`c\,x / \lVert x \rVert`, so post-selection succeeds
    with probability :math:`(c / \alpha)^2`. The factor :math:`c` is 1 if ``norm`` is right, and
    :math:`2r / (1 + r^2)` if it is :math:`r` times that. With no ``norm``, it is from 1 to 2.

    (alpha, ancillas, epsilon) = (just above 1 with ``norm``, and else 2.5 at :math:`\kappa = 100`;
    those of the input, the work wires of ``b``, three more, and with no ``norm`` up to another
    three; at most ``tol`` for an exact input). Epsilon bounds the 2-norm error of that column, and
    that of the post-selected state too, however wrong ``norm`` is.

    Args:
        operator: Any operator that ``Inverse`` accepts. If it is traced, give ``smallest``.
        b: A vector of any norm, or an operator or a quantum function that prepares a unit one on
            the system wires. It must lie in the range of ``operator``.
        system_wires: By default the operator's wires, or ``range(n)`` for an array.
        norm: A guess of :math:`\lVert x \rVert`, for ``operator`` and ``b`` as they are given.
            One that no solution can have is moved to the nearest that one can.
        smallest: A lower bound on the least non-zero singular value, as for ``Inverse``.
        tol: The error to reach in the post-selected state, in 2-norm.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        check: Whether to check ``smallest``, and that ``b`` lies in the range.

    Raises:
        InputError: ``smallest`` is needed or is too large, or ``b`` is outside the range.

    Example:
        >>> import pl_mqet as mq
        >>> result = mq.run(mq.SolutionState([[2, 1], [0, 1]], [10, 4], norm=5))
        >>> result.state.real.round(4), round(result.success_probability, 2)
        (array([0.6, 0.8]), 1.0)
    """

    def __init__(
        self,
        operator: Any,
        b: Any,
        system_wires: WiresLike | None = None,
        *,
        norm: float | None = None,
        smallest: float | None = None,
        tol: float = 1e-6,
        ancilla_wires: AncillaWires = None,
        check: bool = True,
    ) -> None:
        system = place_on_system([read_operand(operator, "operator")], system_wires)
        if not system.operands[0].given:
            system = cheaper_system(system) or system
        goal = read_goal(tol, None, 1)
        norm, smallest = _read_positive(norm, "norm"), _read_positive(smallest, "smallest")
        state, vector, length = _read_right_side(b, system)
        (matrix,) = system.operands
        known, caveats = _examine(system, state, vector, smallest, check)
        if norm is None:
            guesses = spread_guesses(known.norms)
        else:
            guesses = np.clip([norm / length * matrix.radius], *known.norms)
        load = Operand(given=state, positions=tuple(range(len(system.wires))), wires=system.wires)
        system = replace(system, operands=(replace(matrix, label="A"), load))
        encoded, layout = _build(system, known, guesses, norm is not None, goal)
        assumptions = (*(caveat.text for caveat in caveats), *encoded.assumptions)
        finished = system.finish(replace(encoded, assumptions=assumptions), layout, ancilla_wires)
        if check:
            warn_of_caveats(caveats)
        self._set_up(*finished)

    def _describe(self) -> list[str]:
        return [f"queries={self.queries}", *super()._describe()]


class _Known(NamedTuple):
    """What the checks found, in units in which the operator's alpha and ``‖b‖`` are 1."""

    norms: Range
    """Where ``‖x‖`` can lie."""
    errors: Errors
    """How far the block can be from the operator."""
    residual: float
    """The length of the part of ``b`` that is outside the range."""


def _read_positive(value: Any, name: str) -> float | None:
    number = None if value is None else real_number(value, name, finite=True)
    if number is not None and number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def _read_right_side(b: Any, system: System) -> tuple[Encoded, np.ndarray | None, float]:
    """A preparation of ``b``; and, for a vector, its padded direction and its length."""
    first = b[0] if isinstance(b, list | tuple) and b else b
    if callable(b) or isinstance(first, Operator):
        return read_preparation(b, system.wires, "b")[0].relabelled("b"), None, 1.0
    if is_traced(b):
        raise InputError(
            "b is a trainable (traced) vector, whose gradient would be lost. Pass a circuit, such "
            "as qml.StatePrep(b, wires, normalize=True)."
        )
    entries, qubits = complex_array(b, "b")[0], len(system.wires)
    rows = shape_of(qubits, system.padding)[0]
    if entries.shape not in ((rows,), (rows, 1), (1, rows)):
        raise InputError(f"b has shape {entries.shape}, but the operator has {rows} rows.")
    largest = float(np.abs(entries).max())
    if not largest:
        raise InputError("b is the zero vector, so x is too, which is no quantum state.")
    vector = np.zeros(2**qubits, dtype=complex)
    vector[unpadded_indices(qubits, system.padding)] = entries.ravel() / largest
    length = float(np.linalg.norm(vector))
    unit = vector / length
    column = VectorAction(unit if unit.imag.any() else unit.real)
    return (
        with_first_column(Encoded(preparation(vector, "b"), qubits), column),
        vector / length,
        length * largest,
    )


def _examine(
    system: System, state: Encoded, vector: np.ndarray | None, smallest: float | None, check: bool
) -> tuple[_Known, list[Caveat]]:
    """Bound the singular values, and look for a part of ``b`` that no ``x`` gives."""
    (matrix,) = system.operands
    given = None if smallest is None else Interval(smallest, math.inf) | (0, 0)
    domain = given or singular.known_range(matrix)
    if domain is None or (matrix.is_traced and not given):
        raise InputError(
            "SolutionState needs smallest=, a lower bound on the least non-zero singular value, "
            "since operator is a black box, is trainable (traced), or is too large."
        )
    sizes = [size for size in np.ravel(subintervals_of(domain)) if size > 0]
    if not (sizes and matrix.radius):
        raise InputError("operator is zero, so the system has no solution.")
    low, high = float(min(sizes)), float(min(max(sizes), singular.singular_range(matrix)[1]))
    if not 2 * matrix.epsilon < low <= (1 + 1e-9) * matrix.reach:
        raise InputError(
            f"The smallest singular value is taken as {low:g}, but must be above twice the "
            f"operator's epsilon of {matrix.epsilon:g}, and at most its alpha of {matrix.reach:g}."
        )
    present = matrix.at_present()
    found = singular.singular_values(present, given) if check or not given else None
    found, dropped, trusted = singular.with_null_space(matrix, found)
    blame = f"smallest={low:g} is too large: operator has {{}}. Lower it."
    inputs = Inputs(
        [singular.stand_in(matrix)], [given], "singular", check, [found], trusted, blame
    )
    if inputs.strays:
        raise inputs.outside_domain()
    if matrix.is_known_exactly:
        low = max(low, singular.least_nonzero(found))
    remedy = "Precondition the system."
    require_within(matrix.radius / low, MAX_SINGLE_DEGREE, "The condition number", remedy)
    null = float(np.abs(dropped).max(initial=0))
    errors = Errors(
        dropped=0.0 if trusted else null,
        rounding=CALL_ROUNDING * (matrix.radius + matrix.cancelled),
        inputs=inputs.operands[0].epsilon + (null if trusted else 0.0),
    )
    onto = _is_onto(matrix, found)
    residual: float | None = 0.0
    if not onto or (vector is None and system.padding):
        constant = state.at_present()
        if check and vector is None and can_prepare(constant):
            vector = prepared_state(constant)
        residual = _residual(present, vector, low, onto) if check and vector is not None else None
        if matrix.is_traced or leaves_of(state.circuit):
            inputs.caveats.append(Caveat("b stays in the range at nearby values.", "doubt"))
    if residual is None or (matrix.epsilon and not onto):
        inputs.caveats.append(Caveat("b lies in the range of operator.", "doubt"))
    # An inexact block shows its operator's range only to this angle.
    residual = max((residual or 0.0) - 2 * matrix.epsilon / low, 0.0)
    norms = matrix.radius / max(high, low), matrix.radius / low
    return _Known(norms, (1 / matrix.radius) * errors, residual), inputs.caveats


def _is_onto(matrix: Operand, found: Spectrum | None) -> bool:
    """Whether the rows are known to be independent, so that every ``b`` has a solution."""
    rows, columns = shape_of(matrix.num_qubits, matrix.padding)
    least = singular.singular_range(matrix)[0]
    if found and found.complete:
        if rows != columns:
            return int(np.count_nonzero(found.values)) >= rows
        least = found.values.min()
    elif found and found.hull:
        least = max(least, found.hull[0] - matrix.epsilon)
    return rows == columns and least > 1e-9 * matrix.radius


def _residual(matrix: Operand, vector: np.ndarray, smallest: float, onto: bool) -> float | None:
    """The length of ``vector`` outside the range, if that is cheap to find. It serves the check."""
    qubits, padding = matrix.num_qubits, matrix.padding
    tensor = vector.reshape([2] * (len(vector).bit_length() - 1))
    outside = np.moveaxis(tensor, matrix.positions, range(qubits)).reshape(2**qubits, -1).copy()
    rows = unpadded_indices(qubits, padding)
    if onto:
        outside[rows] = 0
        return float(np.linalg.norm(outside))
    source = matrix.source
    if (
        isinstance(source, DiagonalMatrix | Circulant)
        and (values := source.eigenvalues()) is not None
    ):
        if isinstance(source, Circulant):
            outside[rows] = np.fft.ifft(outside[rows], axis=0, norm="ortho")
        outside[rows[np.abs(values) > smallest / 2]] = 0
        return float(np.linalg.norm(outside))
    if math.prod(shape_of(qubits, padding)) > MAX_DENSE_SIZE**2:
        return None
    if (entries := written_out(matrix, SECONDS_WITH_DOMAIN)) is None:
        return None
    entries = scipy.sparse.csr_array(entries)[rows][:, unpadded_columns(qubits, padding)]
    left, values, _ = np.linalg.svd(entries.toarray(), full_matrices=False)
    basis = left[:, values > smallest / 2]
    outside[rows] -= basis @ (basis.conj().T @ outside[rows])
    return float(np.linalg.norm(outside))


def _build(
    system: System, known: _Known, guesses: np.ndarray, is_guessed: bool, goal: Goal
) -> tuple[Encoded, Layout]:
    """The circuit, with an error bound that holds for every ``‖x‖`` in ``known.norms``."""
    matrix, load = system.operands
    kappa, (least, most) = known.norms[1], amplitude_range(guesses, known.norms)
    promised = 1.0 if is_guessed else least
    longest = 1.0 if is_guessed else most / least
    gap = float(np.clip(1 / kappa - known.errors.total, EPS, 0.9))
    # Off the kernel, the start is G†y, where ‖y‖ is at most this times the solution's amplitude.
    leverage = kappa * math.hypot(1, 1 / guesses.min())
    for share in _FILTER_SHARES:
        allowed = share * min(goal.tol, 0.2) / longest
        if matrix.is_traced or load.is_traced:
            # The ripples are as steep as the degree is high, and a gradient feels their slope.
            for_slope = min(goal.tol, SLOPE_TOLERANCE) / (kappa * math.log(5 / allowed))
            allowed = min(allowed, max(for_slope, _LEAST_RIPPLE))
        series, gain, ripple = reflection(gap, min(allowed / (gap * leverage), 0.25))
        degree = len(series) - 1
        # A residual moves G†G by its square, and the polynomial by degree² times as much.
        stray = (degree * known.residual) ** 2 / (1 + guesses.min() ** 2) / least
        if stray > goal.tol / 20 / longest:
            raise InputError(
                f"b is not in the range of operator: {known.residual:.2g} of its length lies "
                "outside, which is too much for tol. Inverse gives the least-squares solution."
            )
        (angles,), (misfit,) = constant_angles(series[None])
        layout = Layout(len(system.wires))
        steps = reflect(layout, matrix, load, guesses, angles)
        errors = Errors(fit=ripple * gap * leverage + stray)
        errors += (degree + 2 * leverage) * known.errors
        errors += 1 / (gain * least) * replace(gate_errors(steps), phases=misfit)
        # Normalising a state enlarges its error, but only at third order.
        errors = longest * (1 + min(errors.total, 1) ** 2) * errors
        reached = errors.covered_by_tol
        if reached <= goal.tol:
            break
    else:
        raise ToleranceError(
            f"tol={goal.tol:g} cannot be met: at a condition number of {kappa:.3g}, rounding "
            f"leaves the state within {reached:.2g}. Raise tol."
        )
    alpha = 1 / (gain * promised)
    errors.require_within_tol(alpha, goal)
    epsilon, notes = errors.epsilon(goal)
    callees = [[matrix.encoded.circuit], [load.encoded.circuit]]
    fields = {"alpha": alpha, "epsilon": float(epsilon), "padding": _one_column(system)}
    fields["action"] = reflected_action(len(system.wires), matrix, load, guesses, series)
    return layout.finish("SolutionState", steps, callees, assumptions=notes, **fields), layout


def _one_column(system: System) -> Padding:
    """The shape of ``x``."""
    extents = [Extent(positions, columns, 1) for positions, _, columns in system.padding]
    padded = {position for extent in extents for position in extent.positions}
    rest = tuple(position for position in range(len(system.wires)) if position not in padded)
    return (*extents, Extent(rest, 2 ** len(rest), 1)) if rest else tuple(extents)
