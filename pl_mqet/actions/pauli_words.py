"""The action of a sum of Pauli words, at any size that the amplitudes themselves allow.

Words that flip the same bits give each row one entry between them, so a small sum is a sparse
matrix. A large or traced one is never written out. Its words on neighbouring wires join in small
dense matrices, and the entries of the others are found group by group.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from pl_mqet.actions.action import Action, Change, Effort
from pl_mqet.actions.algebra import added
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.matrices import product_with, sparse_product
from pl_mqet.support.cache import cached, digest
from pl_mqet.support.numbers import EPS
from pl_mqet.support.tracers import is_complex, library, like, times

Word = tuple[tuple[int, str], ...]
"""A Pauli word as (position, letter) pairs in order of position; the identity is empty."""

MOST_SPARSE_ENTRIES = 2**22
"""Rows times groups of words. Up to this many, a constant sum is applied as a sparse matrix."""

MOST_KEPT_ENTRIES = 2**24
"""Rows times groups of words. Past this many, the entries are found anew for each product."""

WINDOW_WIRES = 5
"""Neighbouring wires whose words are applied as one dense matrix. Wider ones cost more than a
further pass over the amplitudes does."""

_LEAST_STRIDE = 8
"""Where fewer amplitudes than this lie side by side, a batch of small products is slow."""


class _Group(NamedTuple):
    """The words that flip the same bits: their places in the sum, and the bits that sign each."""

    flips: int
    places: np.ndarray
    sign_bits: np.ndarray
    phases: np.ndarray
    """A power of ``−i`` for each word, from its letters Y."""


@dataclass(frozen=True, eq=False)
class PauliAction(Action):
    """``Σ coefficients[j] · words[j]``, where the coefficients may be traced."""

    num_qubits: int
    words: Sequence[Word]
    coefficients: Any

    @property
    def numbers(self) -> Sequence[Any]:
        return (self.coefficients,)

    @functools.cached_property
    def is_real(self) -> bool:
        return self.is_hermitian and not any(_count_of_y(word) % 2 for word in self.words)

    @property
    def is_hermitian(self) -> bool:
        return not is_complex(self.coefficients)

    def adjoint(self) -> Self:
        if self.is_hermitian:
            return self
        return replace(self, coefficients=library(self.coefficients).conj(self.coefficients))

    def with_values(self, change: Change) -> Self:
        return replace(self, coefficients=change(self.coefficients, 1))

    def sparse_matrix(self, most_entries: float = np.inf) -> Any:
        """The matrix of a constant sum, or None if it has more than ``most_entries``."""
        size = 2**self.num_qubits
        parts, count = [(np.zeros(0), np.zeros(0, np.int32), np.zeros(0, np.int32))], 0
        noise = 4 * EPS * np.abs(self.coefficients).max(initial=0)
        for group in self._groups:
            values = _entries(group, self.coefficients, self.num_qubits)
            # Entries that a symmetry cancels must vanish, for the matrix to fall into blocks.
            rows = np.flatnonzero(np.abs(values) > noise).astype(np.int32)
            parts.append((values[rows], rows, rows ^ group.flips))
            count += len(rows)
            if count > most_entries:
                return None
        values, rows, sources = map(np.concatenate, zip(*parts, strict=True))
        return scipy.sparse.csr_array((values, (rows, sources)), shape=(size, size))

    @functools.cached_property
    def _groups(self) -> list[_Group]:
        return _by_flips(self.words, range(len(self.words)), self.num_qubits)

    @property
    def _is_written_out(self) -> bool:
        entries = len(self._groups) * 2**self.num_qubits
        return self.tracer is None and entries <= MOST_SPARSE_ENTRIES

    def _effort(self) -> Effort:
        if self._is_written_out:
            return Effort(per_amplitude=2e-9 * (1 + len(self._groups)))
        windows, others = _in_windows(self.words, self.num_qubits)
        passes = len(windows) + len(_by_flips(self.words, others, self.num_qubits))
        return Effort(2e-5, 1e-8, held=4, saved=3).repeated(passes)

    def _prepare(self, factor: complex) -> Multiply:
        if self._is_written_out:
            return sparse_product(_kept_matrix(self), factor)
        coefficients, width = self.coefficients * factor, min(WINDOW_WIRES, self.num_qubits)
        windows, others = _in_windows(self.words, self.num_qubits)
        products = []
        for first, places in windows.items():
            words = [self.words[place] for place in places]
            matrix = _dense_sum(words, coefficients[np.array(places)], first, width)
            products.append(product_with(matrix, functools.partial(_on_window, first)))
        groups = _by_flips(self.words, others, self.num_qubits)
        # A traced sum keeps its entries in any case, for the gradient.
        keep = self.tracer is not None or len(groups) * 2**self.num_qubits <= MOST_KEPT_ENTRIES
        products += [_flipping(group, coefficients, self.num_qubits, keep) for group in groups]
        return added(products)


@cached(2**28, key=lambda total: digest(total.num_qubits, repr(total.words), total.coefficients))
def _kept_matrix(total: PauliAction) -> Any:
    return total.sparse_matrix()


def _count_of_y(word: Word) -> int:
    return sum(letter == "Y" for _, letter in word)


def _by_flips(words: Sequence[Word], places: Sequence[int], num_qubits: int) -> list[_Group]:
    """The words at ``places``, in groups that flip the same bits."""
    members: dict[int, list[tuple[int, int, complex]]] = {}
    for place in places:
        bits = [(1 << (num_qubits - 1 - position), letter) for position, letter in words[place]]
        flips = sum(bit for bit, letter in bits if letter != "Z")
        signs = sum(bit for bit, letter in bits if letter != "X")
        phase = (1, -1j, -1, 1j)[_count_of_y(words[place]) % 4]
        members.setdefault(flips, []).append((place, signs, phase))
    return [
        _Group(flips, *map(np.array, zip(*rows, strict=True))) for flips, rows in members.items()
    ]


def _entries(group: _Group, coefficients: Any, num_qubits: int) -> Any:
    """For each row, the entry that the words of one group give it."""
    low = num_qubits // 2
    # A word's sign is that on the high bits of the row times that on the low bits.
    upper, lower = (
        1.0 - 2 * (np.bitwise_count(group.sign_bits[:, None] & rows) & 1)
        for rows in (np.arange(2 ** (num_qubits - low)) << low, np.arange(2**low))
    )
    weights = coefficients[group.places] * like(group.phases, coefficients)
    if type(weights) is np.ndarray and not weights.imag.any():
        weights = weights.real
    return times(like(upper.T, weights) * weights, lower).reshape(-1)


def _flipping(group: _Group, coefficients: Any, num_qubits: int, keep: bool) -> Multiply:
    """The product with the words of one group."""

    def tables() -> tuple[Any, Any]:
        sources = np.arange(2**num_qubits) ^ group.flips if group.flips else slice(None)
        return _entries(group, coefficients, num_qubits)[:, None], sources

    kept = tables() if keep else None

    def multiply(columns: Any) -> Any:
        entries, sources = kept or tables()
        return entries * columns[sources]

    return multiply


def _in_windows(words: Sequence[Word], num_qubits: int) -> tuple[dict[int, list[int]], list[int]]:
    """The places of the words in each window, by its first wire; and those of the other words.

    Windows are laid from the last wire back, so that few of them have a short stride.
    """
    windows: dict[int, list[int]] = {}
    others, first = [], num_qubits
    ends = [word[-1][0] if word else num_qubits - 1 for word in words]
    for place in sorted(range(len(words)), key=lambda place: -ends[place]):
        start = words[place][0][0] if words[place] else ends[place]
        if ends[place] - start >= WINDOW_WIRES:
            others.append(place)
            continue
        if start < first:
            first = max(ends[place] + 1 - WINDOW_WIRES, 0)
        windows.setdefault(first, []).append(place)
    return windows, others


def _dense_sum(words: Sequence[Word], coefficients: Any, first: int, width: int) -> Any:
    """The matrix of a sum on the ``width`` wires from ``first``."""
    matrices = np.array(list(_word_matrices(words, first, width)))
    if not matrices.imag.any():
        matrices = matrices.real
    return times(coefficients, matrices.reshape(len(words), -1)).reshape((2**width, 2**width))


def _word_matrices(words: Sequence[Word], first: int, width: int) -> Iterator[np.ndarray]:
    rows = np.arange(2**width)
    for word in words:
        moved = tuple((position - first, letter) for position, letter in word)
        (group,) = _by_flips([moved], [0], width)
        matrix = np.zeros((len(rows), len(rows)), complex)
        matrix[rows, rows ^ group.flips] = _entries(group, np.ones(1), width)
        yield matrix


def _on_window(first: int, matrix: Any, columns: Any) -> Any:
    """Apply a small matrix to neighbouring wires, of which ``first`` is the first."""
    size, shape = matrix.shape[0], tuple(columns.shape)
    blocks = columns.reshape((2**first, size, -1))
    if blocks.shape[2] >= _LEAST_STRIDE:
        return times(matrix, blocks).reshape(shape)
    rows = library(blocks).swapaxes(blocks, 1, 2).reshape((-1, size))
    image = times(rows, matrix.T).reshape((2**first, -1, size))
    return library(image).swapaxes(image, 1, 2).reshape(shape)
