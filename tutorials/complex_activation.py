# %% [markdown]
# # A nonlinear activation on complex amplitudes
#
# A circuit acts linearly on a state. Given the circuit that *prepares* $\sum_k c_k|k\rangle$,
# though, `AmplitudeTransform` prepares $\sum_k f(c_k)|k\rangle$ for a nonlinear $f$. It calls that
# circuit as a black box, and never reads the amplitudes.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_mqet as mq

QUBITS = 3
angles = np.random.default_rng(4).uniform(0, 2 * np.pi, (2, QUBITS, 3))


def layer():
    qml.StronglyEntanglingLayers(angles, wires=range(QUBITS))


# %% [markdown]
# ## The activation
#
# This is a complex form of the SiLU: it passes amplitudes on one side of the line
# $\mathrm{Re}\,c + \mathrm{Im}\,c = 0$ and damps those on the other, without changing a phase. It
# is neither holomorphic nor a sum $P(\mathrm{Re}\,c) + Q(\mathrm{Im}\,c)$.


# %%
def activation(c):
    return c / (1 + np.exp(-5 * (c.real + c.imag)))


op = mq.AmplitudeTransform(activation, layer, tol=1e-3, method="tight", output="state")
result = mq.run(op)
print(op)

# %% [markdown]
# ## The classical answer
#
# Read the amplitudes from the layer's matrix, and apply the activation to each.

# %%
amplitudes = qml.matrix(layer, wire_order=range(QUBITS))()[:, 0]
expected = activation(amplitudes)
error = np.linalg.norm(result.vector - expected)
print(f"error {error:.1e}, success probability {result.success_probability:.3f}")
assert error <= op.epsilon <= 1e-3

# %%
figure, axes = plt.subplots(2, 2, figsize=(8.4, 6.6), layout="constrained")
ax = axes[0, 0]
for before, after in zip(amplitudes, result.vector, strict=True):
    ax.plot([before.real, after.real], [before.imag, after.imag], color="0.7", linewidth=1)
ax.axline((0, 0), slope=-1, color="0.5", linestyle=":", linewidth=1, label="Re $c$ + Im $c$ = 0")
ax.plot(amplitudes.real, amplitudes.imag, "C0o", markersize=4, label="$c_k$")
ax.plot(expected.real, expected.imag, "ko", fillstyle="none", label="$f(c_k)$, NumPy")
ax.plot(result.vector.real, result.vector.imag, "C3.", label="$f(c_k)$, circuit")
ax.set(title="Amplitudes", xlabel="Re $c$", ylabel="Im $c$", aspect="equal")
ax.set(xlim=(-0.65, 0.65), ylim=(-0.65, 0.65))
ax.legend(fontsize="small", loc="upper right")
mq.plot.fit(op, activation, ax=[axes[1, 0], axes[1, 1], axes[0, 1]])
plt.show()
