"""Ground energies of molecules beside the exact ones, and the T gates of one reading."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pennylane as qml
import scipy.sparse.linalg

import pl_mqet as mq
from benchmarks import t_gates
from benchmarks.molecules import integrals, pauli_sum
from benchmarks.report import print_heading, print_table, require_right

CHEMICAL_ACCURACY = 1.6e-3
"""In hartree."""
ELECTRONS = {"LiH": 4, "H₂O": 10}


def _energy_row(name: str, operator: Any, electrons: int, precision: float, device: Any) -> list:
    wires = range(len(operator.wires))
    state = qml.BasisState(qml.qchem.hf_state(electrons, len(wires)), wires)
    start = time.process_time()
    found = mq.ground_energy(
        operator, state, wires, precision=precision, lower_bound=0.9, device=device
    )
    seconds = time.process_time() - start
    matrix = operator.pauli_rep.to_mat(wires, format="csr")
    (exact,) = scipy.sparse.linalg.eigsh(matrix, 1, which="SA", return_eigenvectors=False)
    require_right(f"The energy of {name}", abs(found.value - exact), 2 * precision)
    energies = [f"{found.value:.4f} ± {found.standard_error:g}", f"{exact:.4f}"]
    return [name, device.name, *energies, found.calls, f"{seconds:.1f}"]


def energy_rows() -> Iterator[list]:
    molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))
    hydrogen, _ = qml.qchem.molecular_hamiltonian(molecule)
    yield _energy_row("H₂", hydrogen, 2, 0.01, qml.device("lightning.qubit", seed=0))
    for name, electrons in ELECTRONS.items():
        yield _energy_row(name, pauli_sum(name), electrons, CHEMICAL_ACCURACY, mq.Emulator(seed=0))


def alpha_from_integrals(name: str) -> float:
    """The alpha of the sparse encoding: the sizes of its Pauli words, before equal ones merge."""
    _, one, two = integrals(name)
    one = one - np.einsum("prrq->pq", two) / 2 + np.einsum("pqrr->pq", two)
    return float(abs(one).sum() + abs(two).sum() / 2)


def calls_for(alpha: float) -> int:
    """Our own number of calls, for any oracle of this alpha."""
    return mq.EnergyEstimation(alpha * qml.Z(0), precision=CHEMICAL_ACCURACY).queries[0]


def reading_rows() -> Iterator[list]:
    """Ours is the whole circuit. Qualtran pays for its calls alone: no reflection and no clock."""
    for name in ELECTRONS:
        operator, error = pauli_sum(name), t_gates.WEIGHT_ERRORS[name]
        table = mq.BlockEncoding.from_operator(operator, tol=error)
        start = time.process_time()
        op = mq.EnergyEstimation(table, precision=CHEMICAL_ACCURACY)
        cost = mq.resources(op, t_gates.WORK_WIRES, "T", rotation_precision=t_gates.PRECISION)
        seconds = time.process_time() - start
        centred = qml.pauli.PauliSentence({w: c for w, c in operator.pauli_rep.items() if w})
        same_sum = t_gates.same_sum(centred.operation(), error).t_gates * op.queries[0]
        calls = calls_for(alpha_from_integrals(name))
        sparse = t_gates.sparse_encoding(name, error).t_gates * calls
        gates = [f"{count:.2e}" for count in (cost.total_t_gates, cost.two_qubit_gates)]
        ours = [op.queries[0], *gates, len(op.wires) + cost.work_wires]
        yield [name, *ours, f"{seconds:.1f}", f"{same_sum:.2e}", f"{sparse:.2e}", calls]


def report() -> None:
    print_heading("Ground energies in hartree, from the Hartree–Fock state, at lower_bound=0.9")
    print_table(["molecule", "device", "found", "exact", "calls", "seconds"], energy_rows())
    print_heading(f"One reading to 1.6 mHa, with {t_gates.WORK_WIRES} work wires")
    ours = ["calls", "T gates", "CNOTs", "qubits", "s to build and count"]
    peers = ["Qualtran, the same sum", "Qualtran, from integrals", "its calls"]
    print_table(["molecule", *ours, *peers], reading_rows())
