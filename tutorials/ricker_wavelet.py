# %% [markdown]
# # A two-dimensional Ricker wavelet as a state
#
# Position operators $X$ and $Y$ on two registers commute. Applying $f(X, Y)$ to the uniform state
# therefore prepares $\sum_{x,y} f(x, y)\,|x\rangle|y\rangle$. The number of calls is set by how
# smooth $f$ is, not by the number of grid points.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_mqet as mq

BITS, WIDTH = 5, 0.25


def ricker(x, y):
    spread = (x**2 + y**2) / (2 * WIDTH**2)
    return (1 - spread) * np.exp(-spread)


def position(wires):
    """Evenly spaced values from -1 to 1, with one Pauli term for each qubit."""
    weights = 2.0 ** np.arange(len(wires))[::-1]
    return qml.dot(-weights / weights.sum(), [qml.Z(wire) for wire in wires])


def wavelet(bits):
    operators = [position(range(bits)), position(range(bits, 2 * bits))]
    return mq.MultivariateQET(ricker, operators, tol=1e-3, method="tight")


# %% [markdown]
# ## Prepare the state
#
# The wavelet is not a product of a function of $x$ and one of $y$, but it is a sum of two.
# `method="tight"` exploits such a low rank, and brings alpha close to the wavelet's peak of 1.
# The operation goes in a QNode like any template. Its ancillas come first in `op.wires`, so the
# post-selected amplitudes are the start of the state vector.

# %%
op = wavelet(BITS)
print(mq.resources(op))


@qml.qnode(qml.device("lightning.qubit", wires=op.wires))
def circuit():
    for wire in op.system_wires:
        qml.Hadamard(wire)
    qml.apply(op)
    return qml.state()


amplitudes = circuit()[: 4**BITS].reshape(2**BITS, 2**BITS)
prepared = op.alpha * 2**BITS * amplitudes

grid = np.linspace(-1, 1, 2**BITS)
error = abs(prepared - ricker(grid[:, None], grid))
print(f"largest error {error.max():.1e}, success probability {np.sum(abs(amplitudes) ** 2):.3f}")
assert error.max() <= op.epsilon <= 1e-3

# %% [markdown]
# ## A finer grid
#
# A grid of $2^{20} \times 2^{20}$ points is too large to simulate, but not to count.

# %%
fine = mq.resources(wavelet(20))
print(fine)
assert fine.queries == op.queries

# %%
figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
edge = 1 + 1 / (2**BITS - 1)
style = {"origin": "lower", "extent": (-edge, edge, -edge, edge)}
figure.colorbar(axes[0].imshow(prepared.real.T, cmap="RdBu_r", vmin=-1, vmax=1, **style))
axes[0].set(title="Amplitudes, rescaled", xlabel="$x$", ylabel="$y$")
figure.colorbar(axes[1].imshow(error.T, cmap="YlOrRd", **style))
axes[1].set(title="Error", xlabel="$x$", ylabel="$y$")
middle, line = 2 ** (BITS - 1), np.linspace(-1, 1, 400)
axes[2].plot(line, ricker(line, grid[middle]), color="0.4", linewidth=1, label="NumPy")
axes[2].plot(grid, prepared[:, middle].real, "C3.", label="circuit")
axes[2].set(
    title=f"The row at $y$ = {grid[middle]:.2f}", xlabel="$x$", ylabel="amplitude, rescaled"
)
axes[2].legend()
plt.show()
