# %% [markdown]
# # The ground energy of H₂, and then its ground state
#
# Phase estimation reads the energy of a state into a clock. Each shot gives one level, with the
# probability that the level has in the state. We start from a stretched molecule, whose
# Hartree–Fock state has a fifth of its weight on an excited level.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_mqet as mq

molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 3.2]]))  # bohr
hamiltonian, qubits = qml.qchem.molecular_hamiltonian(molecule)
hartree_fock = qml.BasisState(qml.qchem.hf_state(2, qubits), range(qubits))
estimation = mq.EnergyEstimation(hamiltonian, precision=0.03)


@qml.qnode(qml.device("lightning.qubit", wires=estimation.wires, seed=1), shots=1000)
def clock():
    qml.apply(hartree_fock)
    qml.apply(estimation)
    return qml.probs(estimation.clock_wires)


frequencies = clock()
print(f"Each shot makes {estimation.queries[0]} calls, on {len(estimation.wires)} wires.")

# %% [markdown]
# A thousand shots draw the spectrum, but the ground energy needs only a few. `mq.ground_energy`
# plans them from `lower_bound`, the least probability that we expect the ground state to have, and
# finds the lowest peak. The exact levels below serve only to check it.

# %%
device = qml.device("lightning.qubit", seed=1)
found = mq.ground_energy(hamiltonian, hartree_fock, precision=0.02, lower_bound=0.7, device=device)

levels, states = np.linalg.eigh(qml.matrix(hamiltonian, range(qubits)))
print(f"{found.value:.3f} ± {found.standard_error} hartree from {found.shots} shots.")
print(f"The exact ground energy is {levels[0]:.3f}.")
assert abs(found.value - levels[0]) < 2 * found.standard_error

# %% [markdown]
# With the energy known, a filter prepares the state. It is a bell round that energy: wide enough
# to pass the ground state wherever the error bar lets it lie, and narrow enough to stop the next
# peak of the readings. Post-selection then succeeds about as often as the ground state was read.

# %%
width = 8 * found.standard_error


def bell(energy):
    return np.exp(-(((energy - found.value) / width) ** 2))


keep = mq.MultivariateQET(bell, [hamiltonian], tol=1e-3, method="tight")
result = mq.run(keep, hartree_fock)
before = abs(states[:, 0] @ hartree_fock.state_vector().ravel()) ** 2
after = abs(states[:, 0].conj() @ result.state) ** 2
print(f"The filter makes {keep.queries[0]} calls, and passes {result.success_probability:.0%}.")
print(f"The probability of the ground state rises from {before:.2f} to {after:.6f}.")
assert before < 0.85 and after > 0.9999

# Two readings stand for each energy, one in each half of the clock.
half = len(frequencies) // 2
pooled = np.bincount(half - abs(half - np.arange(2 * half)), frequencies)
figure, panel = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
panel.bar(estimation.energies[: half + 1], pooled, width=0.015, label="readings of the clock")
axis = np.linspace(-1.2, 0, 300)
panel.plot(axis, pooled.max() * bell(axis), "C2", label="the filter, scaled")
panel.axvline(levels[0], color="C3", linestyle="--", label="exact ground energy")
panel.errorbar(
    found.value, 1.1 * pooled.max(), xerr=found.standard_error, fmt="ko", label="ground_energy"
)
panel.set(xlabel="energy (hartree)", ylabel="share of the shots", xlim=axis[[0, -1]])
panel.legend()
plt.show()
