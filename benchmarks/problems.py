"""The operators and functions that several benchmarks share, each with its exact answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact

MAX_WORK = 2**28
"""Calls times amplitudes, past which a circuit is emulated and not run by its gates."""


def is_runnable(op: mq.BlockEncoding) -> bool:
    return sum(op.queries) * 2 ** len(op.wires) <= MAX_WORK


@dataclass(frozen=True)
class Problem:
    build: Callable[..., Any]
    """Takes a transform's keywords."""
    expected: Any
    """A matrix, or a SciPy ``LinearOperator``."""

    @property
    def state(self) -> np.ndarray:
        return exact.random_state(np.random.default_rng(1), self.expected.shape[1])

    def error(self, vector: np.ndarray) -> float:
        return exact.norm(vector - self.expected @ self.state)

    def error_cell(self, op: mq.BlockEncoding) -> str:
        """The error on a random unit state, from lightning.qubit or else from the emulator."""
        if not is_runnable(op):
            return f"{self.error(mq.run(op, self.state, mq.Emulator()).vector):.1e} (emulated)"
        return f"{self.error(mq.run(op, self.state).vector):.1e}"


def fermi(x: Any, y: Any) -> Any:
    return 1 / (1 + np.exp(x - y / 2))


def chain_terms(sites: int, letters: str = "XY") -> list[dict[str, float]]:
    """An open chain with those couplings, and its total Z, each with weights that sum to 1."""
    bonds = [("I" * k + 2 * p).ljust(sites, "I") for k in range(sites - 1) for p in letters]
    spins = [("I" * k + "Z").ljust(sites, "I") for k in range(sites)]
    return [dict.fromkeys(words, 1 / len(words)) for words in (bonds, spins)]


def observable(terms: Mapping[str, float]) -> qml.operation.Operator:
    words = [qml.pauli.PauliWord({k: p for k, p in enumerate(w) if p != "I"}) for w in terms]
    return qml.dot(list(terms.values()), [word.operation() for word in words])


MOLECULES = {"H₂": (["H", "H"], 1.4), "H₄": (["H"] * 4, 1.8), "LiH": (["Li", "H"], 3.0)}
"""Atoms on a line, and their spacing in bohr."""


@cache
def molecule(name: str) -> qml.operation.Operator:
    """Its Hamiltonian in the STO-3G basis."""
    atoms, spacing = MOLECULES[name]
    places = np.outer(range(len(atoms)), [0, 0, spacing])
    return qml.qchem.molecular_hamiltonian(qml.qchem.Molecule(atoms, places))[0]


def xy_chain(sites: int) -> Problem:
    terms = chain_terms(sites)
    build = partial(mq.MultivariateQET, fermi, [observable(t) for t in terms], range(sites))
    return Problem(
        build, exact.function_of_hermitian(fermi, [exact.pauli_matrix(t) for t in terms])
    )


def black_box(matrix: np.ndarray, name: str) -> mq.BlockEncoding:
    """A contraction, with alpha 1 and one ancilla, as a circuit that is not self-inverse."""
    wires = range(len(matrix).bit_length() - 1)
    unitary = exact.dilation(np.random.default_rng(list(name.encode())), matrix)
    return mq.BlockEncoding(qml.QubitUnitary(unitary, [name, *wires]), wires)


def _with_spectra(spectra: Sequence[np.ndarray]) -> list[np.ndarray]:
    basis = exact.random_unitary(np.random.default_rng(0), len(spectra[0]))
    return [exact.with_spectrum(basis, values) for values in spectra]


def commuting(
    f: Callable[..., Any], count: int, *, boxed: bool = False, given: Any = None
) -> Problem:
    """``f`` of 4×4 Hermitian matrices whose spectra each span [-1, 1], or black boxes of them.

    ``given`` is another form of ``f``, to pass to the package in its place.
    """
    rng = np.random.default_rng(0)
    spectra = [rng.permutation([-1, 1, *rng.uniform(-1, 1, 2)]) for _ in range(count)]
    matrices = _with_spectra(spectra)
    inputs = [black_box(m, f"flag{k}") if boxed else m for k, m in enumerate(matrices)]
    return Problem(partial(mq.MultivariateQET, given or f, inputs), *_with_spectra([f(*spectra)]))


def normal(f: Callable[..., Any], *, given: Any = None) -> Problem:
    """``f`` of a black box of a 4×4 normal matrix."""
    spectrum = np.array([0.9j, -0.6 + 0.7j, 0.3 - 0.2j, 0.95])
    matrix, expected = _with_spectra([spectrum, np.array([f(z) for z in spectrum])])
    return Problem(partial(mq.NormalQET, given or f, black_box(matrix, "flag")), expected)
