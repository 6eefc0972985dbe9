# %% [markdown]
# # The ground energy of H₂, by phase estimation
#
# `mq.walk` turns a Hamiltonian into a unitary with the eigenvalues $e^{\pm i\theta}$, where
# $E = \alpha\cos\theta$. Unlike a Trotter step, it has no approximation error. Phase estimation on
# it, from the Hartree–Fock state, finds the ground energy.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_mqet as mq

molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))  # bohr
hamiltonian, qubits = qml.qchem.molecular_hamiltonian(molecule)
step, clock = mq.walk(hamiltonian), [f"clock{bit}" for bit in range(7)]


@qml.qnode(qml.device("lightning.qubit", wires=[*clock, *step.wires], seed=1), shots=10_000)
def circuit():
    qml.BasisState(qml.qchem.hf_state(2, qubits), range(qubits))
    qml.QuantumPhaseEstimation(step, estimation_wires=clock)
    return qml.probs(clock)


frequencies = circuit()
size = len(frequencies)
energies = step.alpha * np.cos(2 * np.pi * np.arange(size) / size)
exact = np.linalg.eigvalsh(qml.matrix(hamiltonian))[0]
commonest = energies[frequencies.argmax()]
print(f"The commonest reading is {1e3 * abs(commonest - exact):.0f} millihartree off.")

# %% [markdown]
# One reading is far from chemical accuracy, which is 1.6 millihartree: the true energy lies between
# two of them. Many shots do better. The probability of a reading falls as the inverse square of its
# distance from the peak, so the counts of those two place it. The readings $\pm\theta$ stand for
# the same energy, and are pooled.

# %%
pooled = (frequencies + np.roll(frequencies[::-1], 1))[: size // 2 + 1]
below = np.argmax(pooled[:-1] + pooled[1:])
left, right = np.sqrt(pooled[below : below + 2])
angle = 2 * np.pi * (below + right / (left + right)) / size
energy = step.alpha * np.cos(angle)

# The root of a frequency has a standard error of 1 / (2 √shots), and the two are carried through.
shots = circuit.shots.total_shots
share_error = np.hypot(left, right) / (left + right) ** 2 / (2 * np.sqrt(shots))
error = step.alpha * np.sin(angle) * 2 * np.pi / size * share_error
print(f"{energy:.4f} ± {error:.4f} hartree from {shots:,} shots, against the exact {exact:.4f}")
assert abs(energy - exact) < 3 * error < 1.6e-3

figure, panel = plt.subplots(figsize=(6, 3.2), layout="constrained")
panel.stem(energies, frequencies, basefmt=" ")
panel.axvline(exact, color="C3", linestyle="--", label="exact ground energy")
panel.set(xlabel="energy (hartree)", ylabel="frequency of each reading")
panel.legend()
plt.show()
