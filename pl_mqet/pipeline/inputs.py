"""Check the operators of a transform, and note what is taken on trust."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from pl_mqet.domains.sets import Domain, is_finite
from pl_mqet.encodings.caveats import Caveat
from pl_mqet.encodings.checks.membership import lies_within, overhang, stray_eigenvalue
from pl_mqet.encodings.checks.properties import SKIP_CHECK, Checker, has_properties
from pl_mqet.encodings.checks.spectrum import Spectrum, free_spectrum, joint_eigenvalues, spectrum
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.padding import is_square, shape_of
from pl_mqet.encodings.tracing.traced_sum import members_of_batch
from pl_mqet.fitting.cross.probes import GRID_POINTS, grid_points
from pl_mqet.support.errors import InputError

_STRICT_WIRES = 8
"""Up to this many wires, a lone operator with an eigenvalue outside its domain is refused at once.

A wider sum or black box, or any of several operators, is refused only if the fit fails at that
eigenvalue: the domain of an energy need only serve the sectors that ``f`` keeps.
"""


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
        blame: A message for a value outside a domain, in place of the usual one. The value
            takes the place of ``{}``.

    Attributes:
        operands: The operators, with any error that the checks found in inputs of low precision.
        present: Those operators, with any traced values fixed at their present ones.
        real: Whether the spectra lie on the real line.
        noun: What messages call a value of the spectrum.
        caveats: What is taken on trust.
        strays: The eigenvalues that were found outside their domains, as text. The key of each
            is the sentence that reports it.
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
            replace(present, noise=checked.noise)
            for present, checked in zip(self.present, self.operands, strict=True)
        ]
        if any(domains):
            self._compare_with_domains()
        self.caveats += map(Caveat, known)

    def _check(self, operands: Sequence[Operand]) -> None:
        """Refuse operators that lack a property they need, and note each that cannot be checked."""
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
            replace(operand, noise=noise)
            for operand, noise in zip(self.operands, checker.noise, strict=True)
        ]

    def _check_traced(self) -> None:
        """Check traced operators, whose gradient needs each property at nearby values too.

        What holds at random values holds at all. Failing that, the present values are checked, and
        the nearby ones are taken on trust.
        """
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
        """Note what is too costly to check, and is likely enough to be false to warn of."""
        self.caveats += [Caveat(sentence, "doubt") for sentence in sentences]

    def _compare_with_domains(self) -> None:
        """Look for eigenvalues outside the domains; a spectrum that is unknown is a doubt.

        One that is found is refused here, or kept in ``strays`` for the check of the fit.
        """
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
    """The refusal of a domain of points for a traced operator, whose eigenvalues leave them."""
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
