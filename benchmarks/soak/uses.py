"""Cases whose operation is also measured, differentiated or lowered; and the list of all kinds."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import exact
from benchmarks.soak import batches, cases, forms, gradients, matrices, slopes, templates, units
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.conditioning import check_conditioning
from benchmarks.soak.energies import measured_energy
from benchmarks.soak.estimates import check_estimate
from benchmarks.soak.feedback import check_fewest_t
from benchmarks.soak.matrix_exponential import any_exponential, traced_exponential
from benchmarks.soak.moments import from_moments

MATRIX_KINDS = (
    cases.multivariate,
    cases.normal,
    cases.singular,
    cases.inverse,
    cases.constructor,
    cases.algebra,
    cases.rectangular_product,
)


def _on_its_own_wires(rng: Chance) -> Case:
    """A case whose matrix is on the operation's system wires, in their order."""
    while True:
        case = rng.pick(MATRIX_KINDS, "of")(rng)
        if list(case.op.system_wires) == list(case.wires):
            return case


def estimated(rng: Chance) -> Case:
    case = _on_its_own_wires(rng)
    return replace(case, check=partial(check_estimate, rng, case.op, case.expected))


def conditioned(rng: Chance) -> Case:
    case = _on_its_own_wires(rng)
    return replace(case, check=partial(check_conditioning, rng, case.op, case.expected))


def differentiated(rng: Chance) -> Case:
    """Its gradient is checked at a point where some values may be zero, and then its block."""
    wires = rng.wires(rng.pick([1, 2]))
    family = gradients.family(rng, wires)
    point = rng.note("point", rng.uniform(-1, 1, 3) * (rng.random(3) < 0.85))
    return gradients.case_at(rng, family, point, wires, gradients.TOL)


def measured_ands(rng: Chance) -> Case:
    """Too few work wires for a lookup, so ``minimize="T"`` stays exact."""
    case = _on_its_own_wires(rng)
    while sum(case.op.queries) > 20 or len(case.op.wires) > 8:
        case = _on_its_own_wires(rng)
    work_wires = rng.pick([1, 2, 4], "work wires")
    check = partial(check_fewest_t, rng, case.op, case.expected, work_wires, 1e-10)
    return replace(case, check=check)


def looked_up(rng: Chance) -> Case:
    """Enough angles for a lookup to be cheaper, at the few bits that a simulator can hold."""
    wires, bits = rng.wires(4), rng.pick([3, 3, 4], "bits")
    entries = rng.scale() * exact.gaussian(rng, rng.pick([11, 15, 16], "size"))
    target = matrices.Target(np.diag(rng.pick([entries, entries.real])))
    op = forms.from_diagonal(rng, target, wires).value
    check = partial(check_fewest_t, rng, op, target.matrix, 3 * bits + 1, 1.01 * np.pi / 2**bits)
    return Case(op, target.matrix, wires, check=check)


AWKWARD = (
    *[slopes.traced_operator] * 3,
    slopes.traced_inverse,
    slopes.traced_time,
    slopes.traced_in_the_plane,
    slopes.traced_at_one_remove,
    slopes.traced_anything,
    slopes.reducing,
    traced_exponential,
    units.default_tol,
    units.relative_tol,
    batches.mixed_frameworks,
    templates.in_template,
)
"""The kinds that seek out awkward values and uses, where the others draw ordinary ones."""

OPERATIONS = (
    *[cases.multivariate] * 5,
    *[cases.normal, cases.several_normal] * 3,
    *[cases.singular, cases.inverse, cases.banded, cases.exponential, cases.holomorphic] * 2,
    *[cases.amplitudes, cases.constructor, cases.algebra, any_exponential] * 2,
    cases.solution,
    cases.finite,
    cases.branch_cut,
    cases.walked,
    cases.rectangular_product,
    cases.composed,
    cases.trainable,
    cases.amplified,
    cases.spiked,
    cases.wide,
    *[differentiated] * 2,
    estimated,
    from_moments,
    measured_energy,
    conditioned,
    measured_ands,
    looked_up,
    *AWKWARD,
)
