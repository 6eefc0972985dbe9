# %% [markdown]
# # A spectral function, by energy and particle number
#
# The Hubbard Hamiltonian $H$ conserves the number of particles $N$. So a state has a joint
# spectrum: its weight at each energy $\omega$ and each number $n$,
#
# $$A(\omega, n) = \langle\psi|\, \delta_\eta(\omega - H)\, \delta_{n, N}\, |\psi\rangle.$$
#
# The map below is 1,400 functions of the same two operators. `mq.moments` measures the Chebyshev
# moments of $H$ and $N$ once, and each point of the map is then a sum of those, with an error bar.
#
# The chain has three sites, on six wires. In the state, each orbital is empty or full with equal
# amplitudes, so every $n$ from 0 to 6 appears.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_mqet as mq

WIRES, REPULSION, WIDTH = range(6), 6.0, 0.4
hamiltonian = qml.spin.fermi_hubbard("chain", [3], hopping=1.0, coulomb=REPULSION)
number = qml.sum(*(0.5 * (qml.I(wire) - qml.Z(wire)) for wire in WIRES))
state = [qml.Hadamard(wire) for wire in WIRES]

# %% [markdown]
# For one energy and one number, `spectral` returns the whole map: that makes it a *family*. $N$ has
# only seven eigenvalues, so a polynomial of degree 6 picks out each of them exactly.

# %%
omegas, counts = np.linspace(-4, 20, 200), np.arange(7)


def peak(e):
    return np.exp(-((omegas - e) ** 2) / (2 * WIDTH**2)) / (WIDTH * np.sqrt(2 * np.pi))


def sector(n):
    """A column with 1 in the row of ``n``, and 0 in those of the other whole numbers."""
    rows, selector = counts[:, None], 1.0
    for step in range(1, len(counts)):
        other = (rows + step) % len(counts)
        selector = selector * (n - other) / (rows - other)
    return selector


def spectral(e, n):
    return sector(n) * peak(e)


# %% [markdown]
# `functions=` sets the degrees, and sends the shots to the moments that matter. `precision=` is the
# standard error to reach at each point. The emulator draws the shots from each circuit's exact
# distribution. Any PennyLane device can take its place, and then runs the gates.

# %%
device = mq.Emulator(seed=1)
m = mq.moments([hamiltonian, number], state, functions=spectral, precision=2e-3, device=device)
found = m(spectral)
print(f"{found.value.size:,} values from {m.values.size} moments and {m.shots:,} shots")

# %% [markdown]
# A new question needs no new circuit. Here it is the mean energy in each sector, which is a ratio.
# The empty and the full sector have too little weight to divide by, at this precision.

# %%
inner = counts[1:-1]
means = m(lambda e, n: e * sector(n)[inner], over=lambda e, n: sector(n)[inner])
mean, mean_error = means.value[:, 0], means.standard_error[:, 0]

# %% [markdown]
# Diagonalising gives the exact map. About 95% of the points lie within two error bars of it.

# %%
matrix, diagonal = (qml.matrix(op, wire_order=WIRES).real for op in (hamiltonian, number))
exact, exact_mean = np.zeros(found.value.shape), np.zeros(len(counts))
for n in counts:
    inside = np.isclose(np.diag(diagonal), n)
    block = matrix[np.ix_(inside, inside)]
    energies, vectors = np.linalg.eigh(block)
    exact[n] = vectors.sum(0) ** 2 / len(matrix) @ peak(energies[:, None])
    exact_mean[n] = block.sum() / len(block)
covered = np.mean(abs(found.value - exact) <= 2 * found.standard_error)
print(f"{covered:.0%} within two standard errors")
assert covered > 0.9
assert np.all(abs(mean - exact_mean[inner]) < 4 * mean_error)
assert found.standard_error.max() <= 2e-3

# %% [markdown]
# The weight gathers in Hubbard bands, one for each number of doubly occupied sites, which lie the
# repulsion apart.

# %%
figure, (top, bottom) = plt.subplots(2, figsize=(6.5, 5.5), sharex=True, layout="constrained")
figure.colorbar(top.pcolormesh(omegas, counts, found.value), label=r"$A(\omega, n)$")
top.errorbar(mean, inner, xerr=2 * mean_error, fmt="r.", label="mean energy")
top.set(title="The map, from one set of moments", ylabel="particles $n$", xlim=(-4, 20))
top.legend(loc="lower right")
for n in (2, 3, 4):
    value, bar = found.value[n], 2 * found.standard_error[n]
    bottom.fill_between(omegas, value - bar, value + bar, alpha=0.5, label=f"$n = {n}$")
    bottom.plot(omegas, exact[n], "k", linewidth=0.6)
bottom.set(title="Two standard errors (bands), and exact (lines)")
bottom.set(xlabel=r"energy $\omega$", ylabel=r"$A(\omega, n)$")
bottom.legend()
plt.show()
