# %% [markdown]
# # On a plugin, with shots and noise
#
# `mq.run` takes any PennyLane device. Here it is Qiskit's Aer simulator, first ideal, and then
# with the gates, coupling map and noise of a five-qubit IBM machine. That description ships with
# `qiskit-ibm-runtime`, so no account or network is needed. Install `pennylane-qiskit` to run this.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import pl_mqet as mq

SHOTS = 20_000

# %% [markdown]
# ## A circuit small enough for today's noise
#
# The projector on the Bell state $|\Phi^+\rangle$ is $(1 + XX)(1 + ZZ)/4$: a polynomial of
# degree 1 in each of two commuting operators. It turns a product state into an entangled one.

# %%
xx, zz = qml.X(0) @ qml.X(1), qml.Z(0) @ qml.Z(1)
op = mq.MultivariateQET(lambda x, z: (1 + x) * (1 + z) / 4, [xx, zz])
print(mq.resources(op))


def prepare():
    qml.RY(0.8, wires=0)


bell = np.array([1, 0, 0, 1]) / np.sqrt(2)
filtered = bell * (bell @ np.kron([np.cos(0.4), np.sin(0.4)], [1, 0]))
exact_rate = np.sum(filtered**2) / op.alpha**2
exact = filtered**2 / np.sum(filtered**2)

# %% [markdown]
# ## Ideal, then noisy
#
# With shots, the result holds the counts of those shots whose ancillas were all zero, and the
# rate at which that happened.
#
# The machine's qubits form a line, and the plugin does not route a circuit onto it. PennyLane's
# `transpile` does: applied to the device, it inserts the swaps in whatever the device runs.

# %%
machine = FakeManilaV2()
options = {"wires": machine.num_qubits, "seed_simulator": 1, "seed_transpiler": 1}
backends = {"ideal": AerSimulator(), "noisy": AerSimulator.from_backend(machine)}

outcomes = ["00", "01", "10", "11"]
results, frequencies, distances = {}, {}, {}
print(f"exact: success probability {exact_rate:.3f}")
for name, backend in backends.items():
    device = qml.device("qiskit.aer", backend=backend, **options)
    device = qml.transforms.transpile(device, coupling_map=list(machine.coupling_map))
    results[name] = result = mq.run(op, prepare, device, shots=SHOTS)
    counts = np.array([result.counts.get(bits, 0) for bits in outcomes])
    frequencies[name] = counts / counts.sum()
    distances[name] = abs(frequencies[name] - exact).sum() / 2
    print(
        f"{name}: success probability {result.success_probability:.3f} ± "
        f"{result.standard_error:.3f}, total variation distance {distances[name]:.3f}"
    )

# %% [markdown]
# The ideal run agrees with NumPy to within four standard errors. The noisy one does not, since
# `epsilon` bounds only the error of the ideal circuit, but it stays nearer to the Bell state's
# distribution than to the uniform one that pure noise would give.

# %%
ideal = results["ideal"]
sampling_error = 0.5 / np.sqrt(sum(ideal.counts.values()))
assert abs(ideal.success_probability - exact_rate) < 4 * ideal.standard_error
assert distances["ideal"] < 4 * sampling_error < distances["noisy"]
assert distances["noisy"] < abs(frequencies["noisy"] - 1 / 4).sum() / 2

# %%
figure, (left, right) = plt.subplots(
    1, 2, figsize=(9, 3.2), width_ratios=[2, 1], layout="constrained"
)
colours = {"exact": "0.6", "ideal": "C0", "noisy": "C3"}
for shift, (name, heights) in enumerate({"exact": exact, **frequencies}.items(), start=-1):
    left.bar(np.arange(4) + 0.27 * shift, heights, 0.25, color=colours[name], label=name)
left.set_xticks(range(4), outcomes)
left.set(title="Post-selected outcomes", xlabel="measured bits", ylabel="frequency")
left.legend(loc="upper center")
rates = [exact_rate, *(result.success_probability for result in results.values())]
errors = [np.nan, *(result.standard_error for result in results.values())]
right.bar(list(colours), rates, yerr=errors, color=list(colours.values()), capsize=4)
right.set(title="Post-selection", ylabel="success probability")
plt.show()
