# %% [markdown]
# # Learning the couplings of a spin chain
#
# We flip the first spin of a chain of three, and watch its magnetisation. From that time series
# alone we recover the two couplings and a field. The model is `NormalExp` of a sum whose
# coefficients are trainable, and one batch of times runs as one circuit.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import scipy.linalg
import scipy.optimize

import pl_mqet as mq

bonds = [0.5 * (qml.X(k) @ qml.X(k + 1) + qml.Y(k) @ qml.Y(k + 1)) for k in range(2)]
words = [*bonds, qml.Z(0)]
true_couplings, times = np.array([0.9, 0.6, 0.25]), np.linspace(0.7, 2.8, 4)


def magnetisation(couplings, t):
    """The experiment, played here by SciPy."""
    hamiltonian = qml.matrix(qml.Hamiltonian(couplings, words), wire_order=range(3))
    state = scipy.linalg.expm(-1j * t * hamiltonian)[:, 0b100]
    return np.abs(state) ** 2 @ np.repeat([1, -1], 4)


data = np.array([magnetisation(true_couplings, t) for t in times])

# %% [markdown]
# `mq.postselect` divides by the success probability, so alpha plays no part in the model. The sum
# is a `qml.Hamiltonian`, because `qml.dot` loses the gradient of a coupling that is exactly 1.


# %%
@mq.postselect
@qml.qnode(qml.device("default.qubit"))
def model(couplings):
    qml.X(0)
    mq.NormalExp(qml.Hamiltonian(couplings, words), -1j * times, tol=3e-5)
    return qml.expval(qml.Z(0))


def loss(couplings):
    return qml.numpy.sum((model(couplings) - data) ** 2)


gradient, path = qml.grad(loss), []


def loss_and_gradient(couplings):
    slopes = gradient(qml.numpy.array(couplings))
    path.append(couplings.copy())
    return gradient.forward, slopes


# The time series is the same for the opposite field, so we take all three as positive.
start, positive = np.array([0.8, 0.5, 0.35]), [(0.05, 2)] * 3
best = scipy.optimize.minimize(loss_and_gradient, start, jac=True, bounds=positive, tol=1e-8)
print(f"couplings {best.x.round(4)} after {best.nfev} gradients")
assert np.abs(best.x - true_couplings).max() < 1e-3

# %%
figure, (series, errors) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
fine = np.linspace(0, 3.2)
series.plot(fine, [magnetisation(start, t) for t in fine], ":", label="first guess")
series.plot(fine, [magnetisation(best.x, t) for t in fine], label="learned")
series.plot(times, data, "ko", label="data")
series.set(xlabel="time", ylabel=r"$\langle Z_0 \rangle$")
errors.semilogy(np.abs(np.array(path) - true_couplings), label=["$J_{01}$", "$J_{12}$", "$h$"])
errors.set(xlabel="gradients taken", ylabel="error of each parameter")
series.legend()
errors.legend()
plt.show()
