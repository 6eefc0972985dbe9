"""Read a Pauli sum whose coefficients may be rounded."""

from dataclasses import replace
from typing import Any

from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.pauli_table import PauliTable
from pl_mqet.encodings.reading.arguments import read_operand
from pl_mqet.support.errors import InputError
from pl_mqet.support.numbers import read_tolerance


def read_rounded_sum(value: Any, name: str, tol: Any, bound: Any) -> Operand:
    """Read a constant Pauli sum, to be encoded by an alias table within ``tol``."""
    if bound is not None:
        raise InputError(
            "tol rounds constant coefficients, and bound is for trainable ones. Give only one."
        )
    tol = read_tolerance(tol, "tol")
    operand = read_operand(value, name)
    if operand.is_traced:
        raise InputError(
            f"{name} is trainable (traced) or a batch, but the table that tol asks for is one "
            "fixed circuit, with no gradient. Leave tol out, or give constant coefficients."
        )
    if (words := operand.pauli_words) is None:
        raise InputError(
            f"tol rounds the coefficients of a sum of Pauli words, but {name} is not given as one. "
            "Leave tol out for an exact encoding, or expand it by qml.pauli_decompose."
        )
    table = PauliTable(words, tol)
    if table.epsilon > tol:
        raise InputError(
            f"tol={tol:g} is too near rounding: the finest table of {name} is off by "
            f"{table.epsilon:.2g}. Raise tol, or leave it out for an exact encoding."
        )
    return replace(operand, source=table, given=None)
