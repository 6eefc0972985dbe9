# %% [markdown]
# # A joint filter on energy, particle number and spin in LiH
#
# We prepare the lowest triplet state of LiH with its spins up. A filter on energy alone cannot: the
# triplet's three states have one energy, and the singlet and the anion lie just below. But among
# states of four electrons with $S_z = 1$ it is the lowest, so one function of the three operators
# $H$, $N$ and $S_z$ picks it out.

# %%
import functools

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import scipy.linalg

import pl_mqet as mq


def hamiltonian_of(atoms, bohr):
    molecule = qml.qchem.Molecule(atoms, np.array([[0, 0, 0], [0, 0, bohr]]))
    return qml.qchem.molecular_hamiltonian(molecule)[0]


# %% [markdown]
# ## The filter
#
# `keep` jumps, so no polynomial fits it everywhere. `domain=` says where it must hold: the particle
# number and the spin take a few values, and the wanted sector has no level inside `gap`. Levels of
# other sectors may lie there, since the filter removes those whatever their energy.


# %%
def triplet_filter(hamiltonian, electrons, gap):
    qubits = len(hamiltonian.wires)

    def keep(energy, count, spin):
        return (energy < np.mean(gap)) & (count == electrons) & (spin == 1)

    return mq.MultivariateQET(
        keep,
        [hamiltonian, qml.qchem.particle_number(qubits), qml.qchem.spinz(qubits)],
        range(qubits),
        domain=[
            mq.Interval(-np.inf, gap[0]) | (gap[1], np.inf),
            mq.Points(range(qubits + 1)),
            mq.Points(np.arange(-qubits // 2, qubits // 2 + 1) / 2),
        ],
        tol=1e-3,
        method="tight",
    )


def rough_guess(core, qubits):
    """A product state: ``core`` spin orbitals are full, and the next four are each partly full."""
    angles = [np.pi] * core + [2.2, 1.7, 1.3, 0.7] + [0] * (qubits - core - 4)
    return [qml.RY(angle, wire) for wire, angle in enumerate(angles)]


# %% [markdown]
# ## H₂, on gates
#
# A small molecule fits in a simulator, ancillas included. `mq.Emulator` holds only the system, and
# applies the polynomial that the circuit does. The two agree to rounding.

# %%
small = triplet_filter(hamiltonian_of(["H", "H"], 1.4), electrons=2, gap=(-0.5, 0.0))
on_gates = mq.run(small, rough_guess(0, 4))
emulated = mq.run(small, rough_guess(0, 4), mq.Emulator())
print(f"H₂: {len(small.wires)} wires, success probability {on_gates.success_probability:.3f}")
assert abs(on_gates.state[0b1010]) > 0.9999
assert np.linalg.norm(on_gates.vector - emulated.vector) < 1e-10

# %% [markdown]
# ## LiH, on the emulator
#
# Here the gates would take many hours. Post-selection succeeds only some of the time, so
# `mq.amplify` repeats the filter until it always does, and leaves the output as it was. With only a
# bound on the probability, pass `lower_bound=` instead.

# %%
hamiltonian, GAP = hamiltonian_of(["Li", "H"], 3.0), (-7.765, -7.717)
op = triplet_filter(hamiltonian, electrons=4, gap=GAP)
guess = rough_guess(2, 12)
plain = mq.run(op, guess, mq.Emulator())
boosted = mq.amplify(op, guess, success_probability=plain.success_probability)
amplified = mq.run(boosted, device=mq.Emulator())
print(f"LiH: {len(op.wires)} wires, and {op.queries} calls to H, N and S_z")
print(f"success probability with 1 filter:  {plain.success_probability:.4f}")
print(f"success probability with {boosted.queries[0]} filters: {amplified.success_probability:.4f}")
assert amplified.success_probability > 1 - 1e-9

# %% [markdown]
# ## The classical answer
#
# Diagonalise $H$ at each particle number and spin, and weigh each level in the two states.

# %%
matrix = hamiltonian.sparse_matrix(range(12)).real
bits = np.arange(2**12)[:, None] >> np.arange(11, -1, -1) & 1
counts, spins = bits.sum(axis=1), bits @ np.tile([0.5, -0.5], 6)
start = functools.reduce(np.kron, [gate.matrix()[:, 0] for gate in guess])
levels = []
for count, spin in sorted(set(zip(counts, spins, strict=True))):
    rows = np.flatnonzero((counts == count) & (spins == spin))
    energies, vectors = scipy.linalg.eigh(matrix[rows][:, rows].toarray())
    before, after = (abs(vectors.T @ state[rows]) ** 2 for state in (start, amplified.state))
    levels += [
        (energy, count, spin, *pair) for energy, *pair in zip(energies, before, after, strict=True)
    ]
    if (count, spin) == (4, 1):
        expected = np.zeros(2**12)
        expected[rows] = vectors[:, 0] * (vectors[:, 0] @ start[rows].real)
        print(f"the triplet, at {energies[0]:.4f} hartree, has a weight of {after[0]:.6f}")
assert np.linalg.norm(plain.vector - expected) <= op.epsilon

# %%
energy, count, spin, *weights = np.array([level for level in levels if level[0] < -7.58]).T
figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, title, weight in zip(axes, ["before", "after"], weights, strict=True):
    ax.axvspan(*GAP, color="0.9", label="gap of the filter")
    for electrons in (3, 4, 5):
        shown, colour = count == electrons, f"C{electrons - 3}"
        ax.scatter(energy[shown], spin[shown], s=1500 * weight[shown], color=colour, alpha=0.5)
        ax.plot(energy[shown], spin[shown], "+", color=colour, label=f"{electrons} electrons")
    ax.set(title=f"Weights (areas) {title} the filter", xlabel="energy (hartree)")
axes[0].set(ylabel="spin $S_z$", ylim=(-1.8, 1.8))
axes[1].legend(loc="lower left", fontsize="small")
plt.show()
