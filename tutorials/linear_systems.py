# %% [markdown]
# # A convection–diffusion system and a least-squares fit
#
# `Inverse` block-encodes $A^{-1}$ for any matrix, so applying it to $b$ solves $Ax = b$. For a
# rectangular matrix it gives the pseudo-inverse, and so the least-squares solution.
# `SolutionState` prepares the normalised solution, and seldom needs a second run.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse

import pl_mqet as mq

# %% [markdown]
# ## Steady convection and diffusion
#
# Central differences turn $-D u'' + v u' + r u = s$, with $u = 0$ at both ends, into a tridiagonal
# system. The flow makes the matrix neither Hermitian nor normal. It is encoded by its three
# diagonals, at a cost that grows only with the number of qubits.

# %%
SIZE, DIFFUSION, VELOCITY, DECAY = 64, 1.0, 0.8, 0.05
bands = [-DIFFUSION - VELOCITY / 2, 2 * DIFFUSION + DECAY, -DIFFUSION + VELOCITY / 2]
matrix = scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], shape=(SIZE, SIZE))
cells = np.arange(SIZE)
source = np.exp(-((cells - 12) ** 2) / 12)

solver = mq.Inverse(matrix, tol=1e-3)
result = mq.run(solver, source)
exact = np.linalg.solve(matrix.toarray(), source)
error = np.linalg.norm(result.vector - exact) / np.linalg.norm(source)
print(f"condition number {np.linalg.cond(matrix.toarray()):.0f}, error {error:.1e}")
print(f"success probability {result.success_probability:.2f}")
print(mq.resources(solver, work_wires=8))
assert error <= solver.epsilon <= 1e-3

# %% [markdown]
# ## The solution as a state
#
# `Inverse` succeeds with probability $(\lVert x \rVert / \alpha \lVert b \rVert)^2$. That is fair
# for a smooth source, but a source with a sink beside it has a small solution, and nearly every run
# is lost. `SolutionState` reflects about the solution instead. It gains from a guess of
# $\lVert x \rVert$, and a wrong one costs only probability. Without one, it tries several in
# superposition.

# %%
dipole = np.zeros(SIZE)
dipole[[40, 41]] = 1, -1
response = np.linalg.solve(matrix.toarray(), dipole)
direction = response / np.linalg.norm(response)

op = mq.SolutionState(matrix, dipole, norm=1, tol=1e-3)
prepared = mq.run(op)
print(f"the norm is {np.linalg.norm(response):.2f}, and the guess was 1")
for operation, outcome in [(solver, mq.run(solver, dipole)), (op, prepared)]:
    calls, chance = operation.queries[0], outcome.success_probability
    total = calls / chance
    print(f"{operation.name}: {calls} calls at probability {chance:.2g}, so {total:,.0f} in all")
assert np.linalg.norm(prepared.state - direction) <= op.epsilon <= 1e-3

# %% [markdown]
# ## A cubic through 24 noisy points
#
# The design matrix is 24×4, so the operation takes a vector of 24 entries to one of 4. Ridge
# regression replaces $1/\sigma$ by $\sigma / (\sigma^2 + \lambda)$, which `SingularValueQET`
# applies to the singular values of $A^\dagger$.

# %%
RIDGE = 1.5
x = np.linspace(-1, 1, 24)
data = 1 - x + 2 * x**3 + np.random.default_rng(0).normal(scale=0.15, size=x.size)
design = np.vander(x, 4)

ridge = np.linalg.solve(design.T @ design + RIDGE * np.eye(4), design.T)
fits = {
    "least squares": (mq.Inverse(design), np.linalg.pinv(design)),
    "ridge": (mq.SingularValueQET(lambda s: s / (s * s + RIDGE), design.T), ridge),
}
weights = {}
for name, (op, reference) in fits.items():
    weights[name] = mq.run(op, data).vector
    print(f"{name}: {weights[name].real.round(3)}, in {op.queries[0]} calls")
    assert np.linalg.norm(weights[name] - reference @ data) <= 1e-6 * np.linalg.norm(data)

# %%
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 3.5), layout="constrained")
left.fill_between(cells, source, color="0.85", label="source")
left.plot(cells, exact, linewidth=1)
left.plot(cells, result.vector.real, "C0.", label="solution")
left.set(title="Convection–diffusion (dots: circuit, line: NumPy)")
left.set(xlabel="cell", ylabel="concentration $u$")
left.legend()

middle.plot(cells, direction, linewidth=1)
middle.plot(cells, prepared.state.real, "C0.")
middle.set(title="The state for a source beside a sink", xlabel="cell", ylabel="amplitude")

right.plot(x, data, "k.", label="data")
for name, values in weights.items():
    right.plot(x, design @ values.real, label=name)
right.set(title="Cubics whose weights come from the circuit")
right.set(xlabel="$x$", ylabel="$y$", xticks=[-1, 0, 1])
right.legend()
plt.show()
