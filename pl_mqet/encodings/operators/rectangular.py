"""Matrices that are not square."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Self, cast

from pl_mqet.actions.action import Action
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.padding import Padding, padding_for


class Rectangular(Source):
    """The first ``rows`` and ``columns`` of a ``square`` matrix that is zero elsewhere."""

    def __init__(self, square: Source, rows: int, columns: int) -> None:
        self.square, self.rows, self.columns = square, rows, columns
        self.num_qubits, self.size = square.num_qubits, square.size
        self.precision = square.precision

    @property
    def padding(self) -> Padding:
        """Its rows and columns, within the wires of the square matrix."""
        return padding_for(self.rows, self.columns, self.num_qubits)

    @property
    def norm(self) -> float:
        """The alpha of the square matrix, which has the same norm."""
        return self.square.norm

    @cached_property
    def is_real(self) -> bool:
        """Whether the square matrix is real."""
        return self.square.is_real

    def padded_to_square(self) -> Source:
        """The square matrix."""
        return self.square

    def cheaper_form(self) -> Self:
        """The same rows and columns of the square matrix's cheaper form."""
        square = self.square.cheaper_form()
        return self if square is self.square else type(self)(square, self.rows, self.columns)

    def centre(self) -> complex:
        """Zero, since there is no identity of its shape."""
        return 0j

    def shifted(self, centre: complex) -> Self:
        """Itself, as its centre is zero."""
        return self

    def content(self) -> tuple[object, ...]:
        """The shape and the entries."""
        return self.rows, self.columns, self.square.fingerprint

    def adjoint(self) -> Self:
        """The adjoint."""
        return type(self)(cast(Source, self.square.adjoint()), self.columns, self.rows)

    def action(self) -> Action | None:
        """The product with the square matrix."""
        return self.square.action()

    def _encode(self) -> Encoded:
        """The circuit of the square matrix."""
        return replace(self.square.encode(), padding=self.padding, source=self)
