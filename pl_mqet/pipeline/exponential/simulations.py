"""The exponential of any matrix, as a weighted sum of Hamiltonian simulations.

Write ``(t/|t|) M = A + iB``, and let ``μ`` be the growth rate. By ``fitting/lchs.py``,

    exp(tM) ≈ exp(μ|t|) Σ_j w_j exp(i|t|(k_j (A − μ) + B)).

With ``k`` as an operator on an index register, all these evolutions are one transform of the
*generator* ``k ⊗ (A − μ) + B``. So they share their calls.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_mqet.circuits.nodes import node_operator
from pl_mqet.encodings.combination import hermitian_part, ordered_product, weighted_sum
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.fitting.lchs import cheapest_kernel, node_weights
from pl_mqet.fitting.slope import SLOPE_TOLERANCE
from pl_mqet.pipeline.budget import CALL_ROUNDING, Errors
from pl_mqet.pipeline.exponential.evolution import Evolution, OfGenerators
from pl_mqet.pipeline.records import Route
from pl_mqet.support.limits import MAX_SINGLE_DEGREE, require_within
from pl_mqet.support.numbers import qubits_for

# The shares of tol. The kernel's is largest, as its cut-off multiplies the calls.
_KERNEL_SHARE, _NODE_SHARE, _FIT_SHARE = 0.7, 0.03, 0.25
# A looser kernel saves few calls, and would take alpha far from the norm.
_LOOSEST = 0.05
# A derivative multiplies the kernel's error by about its cut-off.
_LOOSEST_FOR_GRADIENTS = SLOPE_TOLERANCE / 30
# The time to find the layers of "tight" grows as the degree squared.
_MOST_TIGHT_DEGREE = 10_000


class _Split(NamedTuple):
    """``(t/|t|) M`` as ``centre + A + iB``.

    Attributes:
        called: The encodings that the circuit calls: those of ``A`` and ``B``, or that of ``M``.
        factors: The number by which each of them is multiplied.
        radii: Bounds on the norms of ``A`` and ``B``.
    """

    centre: complex
    called: Sequence[Operand]
    factors: Sequence[complex]
    radii: tuple[float, float]


def simulation_routes(problem: Evolution) -> Iterator[Route]:
    """The route by a weighted sum of Hamiltonian simulations.

    The real number ``μ`` less the centre of ``A`` multiplies ``k`` alone. For one constant time it
    is a phase on the weights. An integral or a traced time would need another phase at each time,
    so there it is a term of the generator.
    """
    times, split = problem.times, _split(problem.operand, problem.times.direction)
    duration, offset = times.longest, problem.rate - split.centre.real
    in_weights = offset if problem.has_constant_time and not problem.f.integrated else 0.0
    in_generator = offset - in_weights
    spread = duration * (split.radii[0] + abs(in_generator))

    tol = min(problem.goal.tol / problem.size, _LOOSEST)
    if problem.operand.is_traced or not problem.has_constant_time:
        tol = min(tol, _LOOSEST_FOR_GRADIENTS)
    # Parts that are encoded apart add their alphas. The logarithm is about what a fit adds.
    other_calls = duration * split.radii[1] * (len(split.called) - 1) + 2 - math.log(tol)
    kernel = cheapest_kernel(_KERNEL_SHARE * tol, spread, other_calls)
    calls = kernel.reach * spread + other_calls
    remedy = "Shorten t, or raise tol."
    require_within(calls, MAX_SINGLE_DEGREE, "The number of calls to M", remedy)
    weights, node_error = node_weights(kernel, spread, duration * in_weights, _NODE_SHARE * tol)

    num_system, num_index = len(problem.system.wires), qubits_for(len(weights))
    encoded = _generator(split, in_generator, kernel.reach, num_system, num_index)
    generator = Operand(
        given=replace(encoded, epsilon=0.0),
        positions=tuple(range(num_system + num_index)),
        centre=complex(split.centre.imag),
    )
    alpha, back = float(np.abs(weights).sum()), times.direction.conjugate()
    f = replace(problem.f, origin=back * problem.rate, slopes=(1j * back,))
    # Keep the fit close even where tol is loose, so that alpha stays near the bound.
    share = min(_FIT_SHARE, _LOOSEST * problem.size / problem.goal.tol) / alpha
    task = OfGenerators(f, [generator], problem.goal_of_f(share), [None])
    rounding = CALL_ROUNDING * (alpha * (8 + spread) + duration * abs(problem.rate))
    # An error in the generator moves an evolution by at most |t| times as much, which is far less
    # than the bound for any polynomial of this degree.
    inherited = alpha * duration * encoded.epsilon
    errors = Errors(kernel.error + node_error, rounding=rounding, inputs=inherited)
    is_tight = problem.has_constant_time and calls <= _MOST_TIGHT_DEGREE
    # Each step calls both parts, so the calls to one of them are the calls to each.
    counted = max(split.called, key=lambda operand: operand.radius)
    route = Route(
        replace(problem, method="tight" if is_tight else None),
        problem.inputs(),
        [task],
        [[counted.encoded.circuit]],
        size=alpha,
        average=weights / alpha,
        errors=problem.errors + problem.size * errors,
    )
    yield from problem.at_its_times(route, share)


def calls_parts(operand: Operand, direction: complex) -> bool:
    """Whether ``A`` and ``B`` are encoded apart, on narrow ranges; or else ``M`` is called.

    They must be explicit, and a time that is neither real nor imaginary would mix them.
    """
    return bool(operand.source and operand.source.parts()) and not (direction.real * direction.imag)


def _split(operand: Operand, direction: complex) -> _Split:
    """Centre the operator, or each of its parts, and turn it by the direction of time."""
    parts = operand.source and operand.source.parts()
    if not (parts and calls_parts(operand, direction)):
        whole = replace(operand, label="M").centred()
        return _Split(direction * whole.centre, [whole], [direction], (whole.radius, whole.radius))
    real, imaginary = (
        replace(operand, source=part, given=None, label=label).cheaper_form().centred()
        for part, label in zip(parts, ("Re M", "Im M"), strict=True)
    )
    centre = direction * complex(real.centre.real, imaginary.centre.real)
    if direction.imag:
        called, factors = [imaginary, real], [-direction.imag, direction.imag]
    else:
        called, factors = [real, imaginary], [direction.real] * 2
    return _Split(centre, called, factors, (called[0].radius, called[1].radius))


def _generator(
    split: _Split, offset: float, reach: float, num_system: int, num_index: int
) -> Encoded:
    """``k ⊗ (A − offset) + B`` of the centred parts, on the system and then the index register."""
    width = num_system + num_index

    def on_all(encoded: Encoded) -> Operand:
        return Operand(given=encoded, positions=tuple(range(width)))

    def position(constant: float = 0.0) -> Operand:
        encoded = node_operator(num_index, reach, constant)
        return Operand(given=encoded, positions=tuple(range(num_system, width)))

    terms: list[tuple[complex, Operand]] = []
    if len(split.called) == 1:
        # k A + B is the Hermitian part of (k − i)(A + iB), which calls M once each way.
        product = ordered_product(Layout(width), [position(-1.0), *split.called], "(k − i) M")
        turned = weighted_sum(Layout(width), split.factors, [on_all(product)], "(k − i) M")
        terms.append((1.0, hermitian_part(on_all(turned))))
    else:
        damping, turning = split.called
        if damping.radius:
            product = ordered_product(Layout(width), [position(), damping], "k ⊗ A")
            terms.append((split.factors[0], on_all(product)))
        if turning.radius:
            terms.append((split.factors[1], turning))
    if offset:
        terms.append((-offset, position()))
    weights, entries = zip(*terms, strict=True)
    return weighted_sum(Layout(width), weights, entries, "Generator")
