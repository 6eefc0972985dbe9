# %% [markdown]
# # A quantum Boltzmann machine on six spins
#
# A quantum Boltzmann machine gives the bit string $v$ the probability
# $\langle v|e^{-H}|v\rangle / \operatorname{tr} e^{-H}$, where $H$ has fields and couplings to
# learn. Its transverse fields do not commute with the rest, so the likelihood has no simple formula
# for its gradient. Here the gradient comes from the circuit of $e^{-H/2}$.
#
# The data are the ten pictures of 2×3 pixels that are made of whole rows or whole columns.

# %%
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import scipy.linalg
import scipy.optimize

import pl_mqet as mq

SPINS, PENALTY = 6, 0.05
pictures = np.array(list(itertools.product([0, 1], repeat=SPINS))).reshape(-1, 2, 3)
is_data = ~np.ptp(pictures, axis=1).any(axis=1) | ~np.ptp(pictures, axis=2).any(axis=1)
words = [qml.Z(i) @ qml.Z(j) for i, j in itertools.combinations(range(SPINS), 2)]
words += [pauli(i) for pauli in (qml.Z, qml.X) for i in range(SPINS)]

# %% [markdown]
# The weight of $v$ is the squared length of $e^{-H/2}|v\rangle$. All 64 strings are one batch,
# which `mq.Emulator` takes in one pass, and whose result has a gradient. On gates, backpropagation
# would keep a state of the system and all its ancillas after every gate.


# %%
def probabilities(couplings):
    half = mq.NormalExp(qml.Hamiltonian(couplings, words), -0.5, range(SPINS), tol=1e-4)
    vectors = mq.run(half, np.eye(2**SPINS), mq.Emulator()).vector
    weights = qml.math.sum(qml.math.real(vectors * qml.math.conj(vectors)), axis=1)
    return weights / qml.math.sum(weights)


def loss(couplings, probabilities=probabilities):
    """The negative log-likelihood, and a penalty that keeps the couplings, and so alpha, small."""
    likelihoods = probabilities(couplings)[is_data]
    return -qml.math.mean(qml.math.log(likelihoods)) + PENALTY * qml.math.sum(couplings**2)


losses, derivative = [], qml.grad(loss)


def loss_and_gradient(couplings):
    gradient = derivative(qml.numpy.array(couplings))
    losses.append(float(derivative.forward))
    return losses[-1], gradient


start = np.random.default_rng(0).normal(scale=0.3, size=len(words))
options = {"jac": True, "method": "L-BFGS-B", "options": {"maxiter": 15}}
couplings = scipy.optimize.minimize(loss_and_gradient, start, **options).x
before, after = probabilities(start), probabilities(couplings)
print(f"the data's probability rose from {before[is_data].sum():.2f} to {after[is_data].sum():.2f}")

# %% [markdown]
# SciPy's dense exponential gives the same probabilities, and its differences the same gradient.

# %%
matrices = np.array([qml.matrix(word, wire_order=range(SPINS)).real for word in words])


def by_scipy(couplings):
    weights = scipy.linalg.expm(-np.tensordot(couplings, matrices, 1)).diagonal()
    return weights / weights.sum()


steps = 1e-5 * np.eye(len(words))
slopes = [(loss(start + step, by_scipy) - loss(start - step, by_scipy)) / 2e-5 for step in steps]
assert np.allclose(derivative(qml.numpy.array(start)), slopes, rtol=0, atol=1e-3)
assert np.allclose(after, by_scipy(couplings), rtol=0, atol=1e-4)
assert after[is_data].min() > after[~is_data].max()

# %%
figure, (left, right) = plt.subplots(
    1, 2, figsize=(9, 3.2), width_ratios=[1, 2], layout="constrained"
)
left.plot(losses, ".-")
left.set(xlabel="gradients taken", ylabel="loss", title="Training")
strings = np.arange(2**SPINS)
right.bar(strings[is_data], after[is_data], color="C1", label="learned: rows or columns")
right.bar(strings[~is_data], after[~is_data], color="C0", label="learned: other pictures")
right.plot(strings, before, ".", color="0.4", markersize=3, label="at the start")
right.set(xlabel="picture, as a binary number", ylabel="probability", title="The distribution")
right.legend(fontsize="small", loc="upper center")
plt.show()
