# %% [markdown]
# # Gaussian-process regression from shots
#
# With a kernel matrix $K$ and targets $y$, a Gaussian process predicts the mean $k^T K^{-1} y$ at a
# point whose covariances with the data are $k$. Its variance is $k_0 - k^T K^{-1} k$, and its
# likelihood needs $\log\det K = \operatorname{tr}\log K$. These are overlaps and a trace, so a
# device gives them from measurements alone.
#
# The data are the first 30 patients of scikit-learn's diabetes set: the progress of the disease
# after a year, against body-mass index. No size has to be a power of two.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from sklearn.datasets import load_diabetes
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

import pl_mqet as mq

PATIENTS, NOISE, SHOTS = 30, 0.7, 200_000
features, progress = load_diabetes(return_X_y=True, scaled=False)
bmi, progress = features[:PATIENTS, [2]], progress[:PATIENTS]
y = (progress - progress.mean()) / progress.std()
kernel = 0.5 * RBF(4.0) + WhiteKernel(NOISE)
points = np.linspace(16, 40, 7)[:, None]
device = qml.device("lightning.qubit", seed=1)

# %% [markdown]
# Each row of `covariances` is one bra, and a batch goes to the device as one job. All numbers here
# are real, and `part="real"` saves the shots of the imaginary parts.

# %%
inverse = mq.Inverse(kernel(bmi), tol=1e-4)
covariances = kernel(points, bmi)
mean = mq.overlap(covariances, inverse, y, device=device, shots=SHOTS, part="real")
explained = mq.overlap(covariances, inverse, device=device, shots=SHOTS, part="real")
variance = kernel.diag(points) - explained.value

# %% [markdown]
# The noise keeps every eigenvalue of $K$ away from zero, where the logarithm is singular.

# %%
largest = np.abs(kernel(bmi)).sum(axis=1).max()
logarithm = mq.MultivariateQET(np.log, [kernel(bmi)], domain=(0.99 * NOISE, largest), tol=1e-4)
log_det = mq.trace(logarithm, device=device, shots=SHOTS, part="real")

# %% [markdown]
# scikit-learn finds the same numbers from a Cholesky factor.

# %%
process = GaussianProcessRegressor(kernel, optimizer=None).fit(bmi, y)
exact_mean, exact_deviation = process.predict(points, return_std=True)
exact_log_det = 2 * np.log(process.L_.diagonal()).sum()
print(f"log det {log_det.value:.2f} ± {log_det.standard_error:.2f} ({exact_log_det:.2f} exactly)")
print(f"{mean.shots + explained.shots + log_det.shots:,} shots in all")
assert (np.abs(mean.value - exact_mean) < 4 * mean.standard_error).all()
assert (np.abs(variance - exact_deviation**2) < 4 * explained.standard_error).all()
assert abs(log_det.value - exact_log_det) < 4 * log_det.standard_error

fine = np.linspace(16, 40)[:, None]
curve, deviation = process.predict(fine, return_std=True)
figure, (left, middle, right) = plt.subplots(
    1, 3, figsize=(10, 3.4), width_ratios=[3, 3, 1], layout="constrained"
)
bars = {"fmt": "o", "color": "C1", "capsize": 3, "markersize": 4}
left.plot(bmi, y, ".", color="0.7", label="patients")
left.plot(fine, curve, label="scikit-learn")
left.errorbar(points, mean.value, 2 * mean.standard_error, label="shots, ±2 errors", **bars)
left.set(title="Mean", xlabel="body-mass index", ylabel="progress (standardised)")
left.legend(fontsize="small")
middle.plot(fine, deviation**2)
middle.errorbar(points, variance, 2 * explained.standard_error, **bars)
middle.set(title="Variance", xlabel="body-mass index", ylabel="variance of the progress")
right.axhline(exact_log_det)
right.errorbar(0, log_det.value, 2 * log_det.standard_error, **bars)
right.set(title="Determinant", ylabel=r"$\log\det K$", xticks=[])
plt.show()
