# %% [markdown]
# # Advection–diffusion and Wiener deconvolution
#
# On a periodic grid, every shift-invariant operator is a circulant matrix. Such a matrix is
# normal but seldom Hermitian, and `from_circulant` encodes it by cyclic shifts.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg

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
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
left.plot(cells, pulse, color="0.7", label="t = 0")
for label, (evolved, exact) in profiles.items():
    (line,) = left.plot(cells, exact, linewidth=1)
    left.plot(cells, evolved, ".", color=line.get_color(), label=label)
left.set(title="Advection–diffusion (dots: circuit, lines: SciPy)", xlabel="cell")
left.legend()

right.fill_between(cells, signal, step="mid", color="0.85", label="signal")
right.plot(cells, observed, "C1--", linewidth=1, label="blurred, with noise")
right.plot(cells, expected, "C0", linewidth=1)
right.plot(cells, result.vector.real, "C0.", label="restored")
right.set(title="Wiener deconvolution (dots: circuit, line: SciPy)", xlabel="cell")
right.set_ylim(top=1.15)
right.legend(loc="upper right")
plt.show()
