# %% [markdown]
# # A classifier trained with `TrainableQET`
#
# Put each feature of a data set on the diagonal of an operator. Those operators commute, and
# `TrainableQET` applies a polynomial $p$ of them, so for flower $k$ post-selection succeeds with
# probability $|p(x_k, y_k)|^2$. We train that probability to tell *Iris versicolor* from the other
# two species, which lie on either side of it.
#
# The data are from R. A. Fisher, "The use of multiple measurements in taxonomic problems" (1936),
# as shipped with scikit-learn, which this tutorial needs.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import scipy.optimize
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

import pl_mqet as mq

iris = load_iris()
petals, is_versicolor = iris.data[:, 2:], iris.target == 1
train_cm, test_cm, train_labels, test_labels = train_test_split(
    petals, is_versicolor, train_size=64, stratify=iris.target, random_state=0
)
scaler = MinMaxScaler((-1, 1), clip=True).fit(train_cm)
train, test = scaler.transform(train_cm), scaler.transform(test_cm)

# %% [markdown]
# ## The model
#
# The polynomial's argument is an eigenvalue over its encoding's alpha. So that the same weights
# mean the same function on new data, we write each feature's encoding ourselves, with alpha 1: a
# reflection whose top-left block is the diagonal of the feature.
#
# With the index register in a uniform superposition, one circuit scores every flower.


# %%
def feature_encoding(values, flag, index):
    cosine = np.pad(values, (0, 2 ** len(index) - len(values)))
    cosine, sine = np.diag(cosine), np.diag(np.sqrt(1 - cosine**2))
    reflection = qml.QubitUnitary(np.block([[cosine, sine], [sine, -cosine]]), [flag, *index])
    return mq.BlockEncoding(reflection, index, self_inverse=True)


def scorer(features):
    """A differentiable function from the weights to each flower's success probability."""
    index = range((len(features) - 1).bit_length())
    operators = [feature_encoding(features[:, k], f"flag{k}", index) for k in range(2)]

    @qml.qnode(qml.device("default.qubit"))
    def circuit(weights):
        for wire in index:
            qml.Hadamard(wire)
        layer = mq.TrainableQET(weights, operators, check=False)  # Diagonals always commute.
        return qml.probs(layer.wires)  # Those with the ancillas at zero come first.

    return lambda weights: 2 ** len(index) * circuit(weights)[: len(features)], operators


# %% [markdown]
# ## Training
#
# Minimise the cross-entropy by L-BFGS, with gradients by backpropagation through the circuit.

# %%
shape = mq.TrainableQET.shape(num_operators=2, degree=3, width=1)
train_scores, operators = scorer(train)
losses = []


def loss(weights):
    scores = train_scores(weights)
    likelihoods = train_labels * scores + ~train_labels * (1 - scores)
    return -qml.numpy.mean(qml.numpy.log(likelihoods + 1e-9))


def loss_and_gradient(flat):
    differentiate = qml.grad(loss)
    gradient = differentiate(qml.numpy.array(flat.reshape(shape), requires_grad=True))
    losses.append(float(differentiate.forward))
    return losses[-1], gradient.ravel()


start = np.random.default_rng(0).normal(size=shape).ravel()
found = scipy.optimize.minimize(
    loss_and_gradient, start, jac=True, method="L-BFGS-B", options={"maxiter": 25}
)
weights = found.x.reshape(shape)
print(f"loss {losses[0]:.3f} at first, {found.fun:.3f} after {len(losses)} gradients")

# %% [markdown]
# ## Held-out accuracy
#
# The circuit scores the 86 flowers that it has not seen. The learned polynomial, evaluated by
# NumPy, must give the same scores. That also shows that there is no quantum advantage here: with
# the data in hand, the model is cheap to evaluate classically.

# %%
test_scores = scorer(test)[0](weights)
learned = mq.TrainableQET(weights, operators).polynomial
assert np.allclose(test_scores, abs(learned(*test.T)) ** 2, rtol=0, atol=1e-10)

accuracy = {
    "TrainableQET": np.mean((test_scores > 0.5) == test_labels),
    "RBF support vector machine": SVC().fit(train, train_labels).score(test, test_labels),
    "logistic regression": LogisticRegression().fit(train, train_labels).score(test, test_labels),
}
for name, value in accuracy.items():
    print(f"{name:<27} {value:.1%}")
assert accuracy["TrainableQET"] > accuracy["logistic regression"]
assert accuracy["TrainableQET"] > accuracy["RBF support vector machine"] - 0.05

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.plot(np.minimum.accumulate(losses))
left.set(title="Training", xlabel="gradient evaluations", ylabel="best cross-entropy")

grid = np.linspace(petals.min(axis=0) - 0.1, petals.max(axis=0) + 0.1, 101)
(length, width), (x, y) = grid.T, scaler.transform(grid).T
surface = abs(learned(x, y[:, None])) ** 2
shading = right.contourf(length, width, surface, np.linspace(0, 1, 11), cmap="Blues", alpha=0.7)
figure.colorbar(shading, label="success probability")
right.contour(length, width, surface, [0.5], colors="black", linewidths=1)
right.plot(*test_cm[test_labels].T, "C1o", markersize=4, label="versicolor")
right.plot(*test_cm[~test_labels].T, "kx", markersize=4, label="other species")
right.set(xlabel="petal length (cm)", ylabel="petal width (cm)")
right.set_title(f"Held-out flowers: {accuracy['TrainableQET']:.1%} correct")
right.legend(loc="lower right")
plt.show()
