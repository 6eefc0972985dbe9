"""Check the operators of a transform, and note what is taken on trust."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pl_mqet.domains.sets import Domain, is_finite
from pl_mqet.encodings.checks.membership import lies_within, overhang, stray_eigenvalue
from pl_mqet.encodings.checks.properties import SKIP_CHECK, Checker, has_properties
from pl_mqet.encodings.checks.spectrum import Spectrum, free_spectrum, joint_eigenvalues, spectrum
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import is_square, shape_of
from pl_mqet.encodings.tracing.traced_sum import members_of_batch
from pl_mqet.fitting.cross.probes import GRID_POINTS, grid_points
from pl_mqet.support.errors import InputError

_STRICT_WIRES = 8
"""On more wires than this, a lone sum or black box may leave its domain if the fit still holds.

Any of several operators may: the domain of an energy need only serve the sectors that ``f`` keeps.
"""


class Caveat(NamedTuple):
    """A sentence for the user.

    An assumption is listed in ``op.assumptions``, a warning is warned of, and a doubt is both.
    """

    text: str
    kind: Literal["assumption", "doubt", "warning"] = "assumption"


class Inputs:
    """The checked operators of one transform, and what is known of their spectra.

    Args:
        operands: The operators, placed on their system.
        domains: For each, where its spectrum is said to lie.
        kind: What they must be. Several must also commute. With ``"singular"``, the spectra and
            the domains are those of singular values.
        check: Whether to check anything.
        spectra: Their spectra, if those are not to be found from the operators.
        known: Assumptions that the caller has made.
        blame: The refusal of a value outside a domain, if not the usual one. It may name ``{}``.

    Attributes:
        operands: The same, with any error that the checks found in inputs of low precision.
        present: The same, with any traced values fixed at their present ones.
        caveats: What is taken on trust.
        strays: For each sentence that says that a spectrum leaves its domain, the value outside.
    """

    def __init__(
        self,
        operands: Sequence[Operand],
        domains: Sequence[Domain | None],
        kind: Literal["Hermitian", "normal", "square", "singular"],
        check: bool,
        spectra: Sequence[Spectrum | None] | None = None,
        known: Sequence[str] = (),
        blame: str = "",
    ) -> None:
        self.domains, self.kind, self.check, self._blame = domains, kind, check, blame
        self.real = kind in ("Hermitian", "singular")
        self.noun = "singular value" if kind == "singular" else "eigenvalue"
        self.caveats: list[Caveat] = []
        self.strays: dict[str, str] = {}
        if spectra is not None:
            self.spectra = spectra
        for operand in operands:
            require_square(operand)
        if check and spectra is None:
            for members in members_of_batch(operands):
                Inputs(members, domains, kind, check, blame=blame)  # which refuses a bad one
        self.present = [operand.at_present() for operand in operands]
        self.operands = list(operands)
        if any(operand.is_traced for operand in operands):
            self._check_traced()
        else:
            self._check(operands)
        self.present = [
            replace(o, noise=n.noise) for o, n in zip(self.present, self.operands, strict=True)
        ]
        if any(domains):
            self._compare_with_domains()
        self.caveats += map(Caveat, known)

    def _check(self, operands: Sequence[Operand]) -> None:
        checker, names = Checker(operands, measure=self.check), [o.name for o in operands]
        if self.kind == "Hermitian":
            self.caveats += [
                Caveat(f"{names[k]} is Hermitian.") for k in checker.require_hermitian()
            ]
        if self.kind == "normal":
            self._doubt(*(f"{names[k]} is normal." for k in checker.require_normal()))
        pairs = checker.require_commuting()
        if len(pairs) > 3:
            self._doubt(f"{', '.join(names[k] for k in np.unique(pairs))} all commute.")
        else:
            self._doubt(*(f"{names[i]} and {names[j]} commute." for i, j in pairs))
        for k in checker.require_self_inverse():
            self.caveats.append(Caveat(f"{names[k]} is self-inverse, as self_inverse=True says."))
        self.operands = [
            replace(o, noise=n) for o, n in zip(self.operands, checker.noise, strict=True)
        ]

    def _check_traced(self) -> None:
        """A gradient needs each property at nearby values too, not only at the present ones."""
        traced = [k for k, operand in enumerate(self.operands) if operand.is_traced]
        for k in traced:
            name, domain = self.operands[k].name, self.domains[k]
            if domain and is_finite(domain):
                if self.operands[k].source:
                    raise points_of_traced(self.operands[k])
                self._doubt(f"The eigenvalues of {name} stay put as its angles change.")
        generic = [operand.at_random() for operand in self.operands]
        if has_properties(generic, self.kind, measure=self.check):
            return
        self._check(self.present)
        for k in traced:
            name = self.operands[k].name
            if not has_properties([generic[k]], self.kind, measure=self.check):
                self.caveats.append(Caveat(f"{name} is {self.kind} at nearby values too."))
        if not has_properties(generic, "square", measure=self.check):
            self._doubt("The operators commute at nearby values of the traced ones too.")

    @cached_property
    def spectra(self) -> Sequence[Spectrum | None]:
        """For each operator, what is known of its eigenvalues."""
        if not self.check:
            return [free_spectrum(operand) for operand in self.present]
        hermitian = self.kind == "Hermitian"
        return [
            spectrum(operand, domain, hermitian=hermitian)
            for operand, domain in zip(self.present, self.domains, strict=True)
        ]

    @cached_property
    def eigenvalues(self) -> np.ndarray | None:
        """All joint eigenvalues, with a row for each operator, if they are known."""
        complete = [found.values for found in self.spectra if found and found.complete]
        if len(self.operands) == 1:
            return complete[0][None] if complete else None
        if not self.check:
            return None
        all_complete = len(complete) == len(self.operands)
        positions = [position for operand in self.operands for position in operand.positions]
        if all_complete and len(set(positions)) == len(positions):
            # On wires of their own, operators take their eigenvalues in every combination.
            distinct = [np.unique(values) for values in complete]
            count = math.prod(map(len, distinct))
            return grid_points(distinct, np.arange(count)) if count <= GRID_POINTS else None
        thorough = bool(self.strays)
        return joint_eigenvalues(self.present, thorough) if all_complete or thorough else None

    def _doubt(self, *sentences: str) -> None:
        self.caveats += [Caveat(sentence, "doubt") for sentence in sentences]

    def _compare_with_domains(self) -> None:
        for k, (found, domain) in enumerate(zip(self.spectra, self.domains, strict=True)):
            operand = self.present[k]
            if domain is None:
                continue
            stray = stray_eigenvalue(operand, found, domain, self.noun)
            if stray and self.check:
                finding = f"The spectrum of {operand.name} leaves the domain: {stray} is outside"
                self.strays[f"{finding} {domain!r:.300}."] = stray
                is_matrix = operand.source and operand.source.size
                if len(self.operands) == 1 and (operand.num_qubits <= _STRICT_WIRES or is_matrix):
                    raise self.outside_domain()
            elif stray or not lies_within(operand, found, domain, real=self.real):
                self._doubt(f"The spectrum of {operand.name} lies in {domain!r:.300}.")
                continue
            if distance := overhang(operand, found, domain):
                self.operands[k] = replace(self.operands[k], noise=operand.noise + distance)
        if self.strays and len(self.operands) > 1 and self.eigenvalues is None:
            raise self.outside_domain(
                "That is harmless if the fit holds at its joint eigenvalue, but those are too "
                "costly to find."
            )

    def outside_domain(self, detail: str = "") -> InputError:
        """The refusal of the first value that was found outside its domain."""
        finding, stray = next(iter(self.strays.items()))
        if self._blame:
            return InputError(self._blame.format(stray))
        remedy = f"Widen the domain to hold every {self.noun}. {SKIP_CHECK}"
        return InputError(" ".join(filter(None, [finding, detail, remedy])))


def points_of_traced(operand: Operand) -> InputError:
    """The refusal of a finite domain, between whose points a fit has no meaning."""
    return InputError(
        f"{operand.name} is trainable (traced), so its eigenvalues leave the points of its domain, "
        "and the gradient would be wrong. Give intervals round them."
    )


def require_square(operand: Operand) -> None:
    """Refuse a rectangular matrix, which has no eigenvalues."""
    if not is_square(operand.padding):
        raise InputError(
            f"{operand.name} has shape {shape_of(operand.num_qubits, operand.padding)}, but must "
            "be a square matrix. For any shape, Inverse gives the least-squares solution, and "
            "SingularValueQET a function of the singular values."
        )
