# %% [markdown]
# # Advection–diffusion and Wiener deconvolution
#
# On a periodic grid, every shift-invariant operator is a circulant matrix. Such a matrix is
# normal but seldom Hermitian, and `from_circulant` encodes it by cyclic shifts. Between
# walls the matrix is no longer normal, and `MatrixExp` takes over.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg
import scipy.sparse

import pl_mqet as mq

QUBITS = 5
SIZE = 2**QUBITS
cells = np.arange(SIZE)


def dense(bands):
    return sum(value * np.roll(np.eye(SIZE), offset, axis=1) for offset, value in bands.items())


# %% [markdown]
# ## Advection–diffusion with `NormalExp`
#
# Central differences turn $u_t = D u_{xx} - v u_x$ into $\dot u = M u$. `NormalExp` encodes
# $e^{tM}$ as $e^{t\,\mathrm{Re}M} e^{it\,\mathrm{Im}M}$. Its calls grow at most linearly with
# $t$, while alpha stays near twice $\|e^{tM}\|$.

# %%
DIFFUSION, VELOCITY = 0.05, 0.15
bands = {-1: DIFFUSION + VELOCITY / 2, 0: -2 * DIFFUSION, 1: DIFFUSION - VELOCITY / 2}
generator = mq.BlockEncoding.from_circulant(bands, range(QUBITS))
pulse = np.exp(-((cells - 6) ** 2) / 8)

profiles = {}
print("    t  calls  alpha/|exp(tM)|    error")
for t in (1, 10, 100):
    op = mq.NormalExp(generator, t, tol=1e-6)
    evolved = mq.run(op, pulse).vector
    propagator = scipy.linalg.expm(t * dense(bands))
    error = np.linalg.norm(evolved - propagator @ pulse) / np.linalg.norm(pulse)
    overhead = op.alpha / np.linalg.norm(propagator, 2)
    print(f"{t:5}  {op.queries[0]:5}  {overhead:15.3f}  {error:.1e}")
    assert error <= op.epsilon <= 1e-6
    assert overhead <= 2.2
    profiles[f"t = {t}, {op.queries[0]} calls"] = evolved.real, propagator @ pulse

# %% [markdown]
# ## Walls and a source with `MatrixExp`
#
# Walls that absorb whatever reaches them cut the corners off the matrix. A constant source $b$ then
# gives $u(t) = e^{tM} u(0) + \int_0^t e^{sM} b \, ds$, and `integrated=True` encodes the integral.
# No norm can rise under $e^{tM}$, so the two have norms of at most 1 and $t$. `MatrixExp` keeps
# whichever of its methods has the least gates × alpha. The longer runs use the emulator.

# %%
walled = scipy.sparse.diags_array(list(bands.values()), offsets=list(bands), shape=(SIZE, SIZE))
source = 0.04 * np.exp(-((cells - 10) ** 2) / 4)

drifting, fed = {}, {}
print("    t  integrated  method  calls    alpha    error")
for t in (10, 60, 150):
    propagator = scipy.linalg.expm(t * walled.toarray())
    response = scipy.linalg.solve(walled.toarray(), propagator @ source - source)
    for integrated, vector, expected, curves in (
        (False, pulse, propagator @ pulse, drifting),
        (True, source, response, fed),
    ):
        bound = t if integrated else 1
        op = mq.MatrixExp(walled, t, integrated=integrated, tol=1e-3 * bound)
        evolved = mq.run(op, vector, device="lightning.qubit" if t == 10 else mq.Emulator()).vector
        error = np.linalg.norm(evolved - expected) / np.linalg.norm(vector)
        calls = op.queries[0]
        print(f"{t:5}  {integrated!s:>10}  {op.method:>6}  {calls:5}  {op.alpha:7.2f}  {error:.1e}")
        assert error <= op.epsilon <= 1e-3 * bound
        assert op.alpha <= 10 * bound
        curves[f"t = {t}, {calls} calls"] = evolved.real, expected

# %% [markdown]
# ## Wiener deconvolution with `NormalQET`
#
# A one-sided blur $K$ has complex eigenvalues, some of them small. The Wiener filter
# $f(z) = \bar z / (|z|^2 + \lambda)$ inverts the large ones and damps the rest, which would only
# amplify noise. It is not holomorphic.

# %%
REGULARISATION = 0.03
kernel = {0: 0.4, -1: 0.3, -2: 0.2, -3: 0.1}
blur = dense(kernel)
signal = np.zeros(SIZE)
signal[[5, 8]], signal[17:24] = 1.0, 0.6
observed = blur @ signal + np.random.default_rng(0).normal(scale=0.01, size=SIZE)


def wiener(z):
    return np.conj(z) / (abs(z) ** 2 + REGULARISATION)


encoding = mq.BlockEncoding.from_circulant(kernel, range(QUBITS))
op = mq.NormalQET(wiener, encoding, tol=1e-2)
result = mq.run(op, observed)
expected = scipy.linalg.solve(blur.T @ blur + REGULARISATION * np.eye(SIZE), blur.T @ observed)
error = np.linalg.norm(result.vector - expected) / np.linalg.norm(observed)
before, after = (np.linalg.norm(guess - signal) for guess in (observed, result.vector))
print(f"{op}\nerror {error:.1e}, success probability {result.success_probability:.3f}")
print(f"distance from the signal: {before:.2f} blurred, {after:.2f} restored")
assert error <= op.epsilon <= 1e-2
assert after < before / 2

# %%
figure, axes = plt.subplots(2, 2, figsize=(10, 6.5), layout="constrained")
figure.suptitle("Dots: the operations. Lines: SciPy.")
*flows, right = axes.flat
for panel, title, start, curves in zip(
    flows,
    ("A pulse on a ring", "A pulse between walls", "A constant source between walls"),
    (pulse, pulse, 0 * pulse),
    (profiles, drifting, fed),
    strict=True,
):
    panel.plot(cells, start, color="0.7", label="t = 0")
    for label, (evolved, exact) in curves.items():
        (line,) = panel.plot(cells, exact, linewidth=1)
        panel.plot(cells, evolved, ".", color=line.get_color(), label=label)
    panel.set(title=title, xlabel="cell", ylabel="concentration u", ylim=(-0.05, 1.4))
    panel.legend(loc="upper right", ncols=2)

right.fill_between(cells, signal, step="mid", color="0.85", label="signal")
right.plot(cells, observed, "C1--", linewidth=1, label="blurred, with noise")
right.plot(cells, expected, "C0", linewidth=1)
right.plot(cells, result.vector.real, "C0.", label="restored")
right.set(title="Wiener deconvolution", xlabel="cell", ylabel="signal")
right.set_ylim(top=1.15)
right.legend(loc="upper right")
plt.show()
