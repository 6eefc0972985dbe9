# %% [markdown]
# # Quick start
#
# Two matrix functions, applied by simulating their circuits on `lightning.qubit` and compared
# with SciPy. `method="paper"` is the paper's circuit. The default, `method="shared"`, gives the
# same block and alpha in fewer calls to the inputs.

# %%
import numpy as np
import pennylane as qml
import scipy.linalg

import pl_mqet as mq

TOL = 1e-6


def report(title, shared, paper, state, expected):
    result = mq.run(shared, state)
    error = np.linalg.norm(result.vector - expected)
    assert error <= shared.epsilon <= TOL
    assert np.isclose(paper.alpha, shared.alpha)
    print(title)
    print(f"  error against SciPy   {error:.1e} (epsilon {shared.epsilon:.1e})")
    print(f"  alpha                 {shared.alpha:.3f}")
    print(f"  success probability   {result.success_probability:.3f}")
    print(f"  qubits                {len(shared.wires)} ({len(shared.ancilla_wires)} ancillas)")
    for op in (shared, paper):
        print(f"  calls, {op.method:<14} {' + '.join(map(str, op.queries))}")


# %% [markdown]
# ## Two commuting operators
#
# The Hamiltonian $H$ of H₂ conserves the particle number $N$, so $f(H, N)$ is defined. `f` sees
# the operators' own eigenvalues: hartrees and electrons. The uniform state has a share of every
# particle number.

# %%
molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))  # bohr
hamiltonian, qubits = qml.qchem.molecular_hamiltonian(molecule)
number = qml.qchem.particle_number(qubits)


def fermi(energy, electrons):
    return 1 / (1 + np.exp(energy - 0.3 * electrons))


shared = mq.MultivariateQET(fermi, [hamiltonian, number], range(qubits), tol=TOL)
paper = mq.MultivariateQET(fermi, [hamiltonian, number], range(qubits), tol=TOL, method="paper")

state = np.full(2**qubits, 2 ** (-qubits / 2))
exponent = qml.matrix(hamiltonian - 0.3 * number, wire_order=range(qubits))
expected = scipy.linalg.solve(np.eye(2**qubits) + scipy.linalg.expm(exponent), state)
report("f(H, N) = 1 / (1 + exp(H - 0.3 N)) for H2", shared, paper, state, expected)

# %% [markdown]
# ## One normal matrix
#
# A circulant matrix is normal, with complex eigenvalues. $f(z) = \bar z\, e^{-|z|^2}$ is not
# holomorphic, so no power series in $M$ gives it.

# %%
matrix = scipy.linalg.circulant([0, 0.6, 0.1j, -0.3])


def damped_conjugate(z):
    return np.conj(z) * np.exp(-(abs(z) ** 2))


shared = mq.NormalQET(damped_conjugate, matrix, tol=TOL)
paper = mq.NormalQET(damped_conjugate, matrix, tol=TOL, method="paper")

state = np.array([1, 0, 0, 0])
adjoint = matrix.conj().T
expected = adjoint @ scipy.linalg.expm(-adjoint @ matrix) @ state
report("f(z) = conj(z) exp(-|z|^2) of a normal matrix", shared, paper, state, expected)
