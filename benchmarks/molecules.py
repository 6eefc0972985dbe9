"""Molecules in the STO-3G basis: their integrals, and their Hamiltonians as Pauli sums."""

from functools import cache
from typing import Any

import numpy as np
import pennylane as qml

MOLECULES = {
    "LiH": (["Li", "H"], [[0, 0, 0], [0, 0, 3.0]]),
    "H₂O": (["O", "H", "H"], [[0, 0, 0], [0, 1.43, 1.11], [0, -1.43, 1.11]]),
    "N₂": (["N", "N"], [[0, 0, 0], [0, 0, 2.07]]),
}
"""Atoms, and their places in bohr."""
NOISE = 1e-6
"""Integrals that a symmetry forbids are left below this by the Hartree–Fock iteration."""


@cache
def integrals(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The constant, and the one- and two-electron integrals in STO-3G, in chemists' order."""
    atoms, places = MOLECULES[name]
    molecule = qml.qchem.Molecule(atoms, np.array(places, float))
    energies, orbitals, _, one, two = map(np.array, qml.qchem.scf(molecule)())
    # A degenerate pair comes in any mixture of x and y, which has more terms than either.
    along_x = np.array([tuple(powers) == (1, 0, 0) for powers in molecule.l])
    for first in np.flatnonzero(np.diff(energies) < NOISE):
        pair = orbitals[:, first : first + 2]
        pair[:] = pair @ np.linalg.eigh(pair[along_x].T @ pair[along_x])[1]
    one = orbitals.T @ one @ orbitals
    two = np.einsum("abcd,ap,bq,cr,ds->pqrs", two, *[orbitals] * 4, optimize=True)
    core = qml.qchem.nuclear_energy(molecule.nuclear_charges, molecule.coordinates)()
    return core, one * (abs(one) > NOISE), two * (abs(two) > NOISE)


def pauli_sum(name: str) -> Any:
    core, one, two = integrals(name)
    fermions = qml.qchem.fermionic_observable(core, one, two.swapaxes(1, 3))
    return qml.qchem.qubit_observable(fermions)
