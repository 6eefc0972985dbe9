"""Circulant matrices, encoded as a linear combination of cyclic shifts."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import scipy.sparse

from pl_mqet.actions.matrices import SparseAction
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.structure import Eigenbasis
from pl_mqet.gates.arithmetic import add_modulo
from pl_mqet.gates.circuit import group
from pl_mqet.gates.lcu import prepare_select_unprepare, select
from pl_mqet.gates.primitives import X
from pl_mqet.support.numbers import EPS, qubits_for

MAX_SPECTRUM_QUBITS = 20


class Circulant(Source):
    """The matrix with ``bands[k]`` at each entry ``(i, i + k)``, indices taken cyclically."""

    eigenbasis = Eigenbasis.FOURIER

    def __init__(
        self,
        bands: Iterable[tuple[int, complex]],
        size: int,
        precision: float = EPS,
    ) -> None:
        self.num_qubits = qubits_for(size)
        self.precision = precision
        self.size = size
        merged: dict[int, complex] = {}
        for offset, value in bands:
            merged[offset % self.size] = merged.get(offset % self.size, 0) + complex(value)
        self.bands = {offset: value for offset, value in sorted(merged.items()) if value}

    def _with(self, bands: Iterable[tuple[int, complex]]) -> Self:
        return type(self)(bands, self.size, self.precision)

    @property
    def norm(self) -> float:
        """The sum of the bands' magnitudes."""
        return float(sum(map(abs, self.bands.values())))

    def content(self) -> tuple[object, ...]:
        """The size and the bands."""
        return self.size, self.bands

    def matrix(self) -> Any:
        """The padded matrix, in sparse form."""
        rows = np.arange(self.size)
        columns = (rows + np.array(list(self.bands), dtype=int)[:, None]) % self.size
        values = np.repeat(np.array(list(self.bands.values()), dtype=complex), self.size)
        entries = values, (np.tile(rows, len(self.bands)), columns.ravel())
        return scipy.sparse.csr_array(entries, shape=(2**self.num_qubits,) * 2)

    def centre(self) -> complex:
        """The main diagonal."""
        return self.bands.get(0, 0j)

    def shifted(self, centre: complex) -> Self:
        """The matrix minus ``centre`` times the identity."""
        return self._with([*self.bands.items(), (0, -centre)])

    def adjoint(self) -> Self:
        """The adjoint."""
        return self._with((-offset, value.conjugate()) for offset, value in self.bands.items())

    @cached_property
    def _parts(self) -> tuple[Circulant, Circulant]:
        def mixed(weight: complex) -> Circulant:
            scaled = self._with((offset, weight * value) for offset, value in self.bands.items())
            return self._with([*scaled.bands.items(), *scaled.adjoint().bands.items()])

        return mixed(0.5), mixed(-0.5j)

    def action(self) -> SparseAction:
        """The product with its sparse matrix."""
        is_real = not any(value.imag for value in self.bands.values())
        return SparseAction(self.matrix, self.num_qubits, len(self.bands), is_real)

    def eigenvalues(self) -> np.ndarray | None:
        """The Fourier transform of the bands, unless it is too long."""
        if self.num_qubits > MAX_SPECTRUM_QUBITS:
            return None
        row = np.zeros(self.size, dtype=complex)
        row[list(self.bands)] = list(self.bands.values())
        return np.fft.fft(row)

    def _encode(self) -> Encoded:
        """Prepare the bands' weights, shift by the chosen offset, and unprepare."""
        layout = Layout(self.num_qubits)
        finish = partial(layout.finish, "Circulant", padding=self.padding, source=self)
        if not self.bands:
            return finish(layout.zero_block(), self_inverse=True)
        hermitian = self.bands == self.adjoint().bands
        terms = self._mirrored_pairs() if hermitian else self.signed_bands()
        index = layout.new(qubits_for(len(terms)))
        system = range(self.num_qubits)
        shifts = [group(f"Shift({k})", add_modulo(-k, self.size, system), system) for k, _ in terms]
        # Exchanging each shift with its mirror image makes the circuit its own inverse.
        exchange = [X.on(index[-1])] if hermitian else []
        weights = np.array([value for _, value in terms])
        steps = prepare_select_unprepare(index, weights, select(index, shifts) + exchange)
        return finish(steps, alpha=self.norm, self_inverse=hermitian)

    def signed_bands(self) -> list[tuple[int, complex]]:
        """The bands, each at the offset that is nearest to zero."""
        return [(min(k, k - self.size, key=abs), value) for k, value in self.bands.items()]

    def _mirrored_pairs(self) -> list[tuple[int, complex]]:
        terms = []
        for offset, value in self.signed_bands():
            if offset >= 0:
                share = value if 2 * offset % self.size else value / 2
                terms += [(offset, share), (-offset, share.conjugate())]
        return terms
