# %% [markdown]
# # The paper's two circuits
#
# Borns-Weil, Saffat and Stier, in *A Quantum Algorithm for Functions of Multiple Commuting
# Hermitian Matrices*, write a polynomial as $\sum_s T_s(x)\,Q_s(y)$, apply each factor by QSVT, and
# add the terms by a linear combination of unitaries. `method="paper"` builds that circuit.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import scipy.linalg

import pl_mqet as mq


def draw(op, title, roles):
    """Draw the circuit's parts, with each wire named by its role."""
    names = dict(zip(op.wires, roles, strict=True))
    tape = qml.tape.QuantumScript([part.map_wires(names) for part in op.decomposition()])
    style = {"ha": "right", "va": "center", "fontsize": 14}
    figure, ax = qml.drawer.tape_mpl(tape, wire_order=roles, label_options=style)
    ax.set_xlim(left=-3.5)
    figure.suptitle(title, fontsize=22, y=0.995)


def check(op, expected):
    error = np.linalg.norm(mq.block(op) - expected, 2)
    print(f"{op}\n  error {error:.1e}")
    assert error <= op.epsilon <= 1e-6


# %% [markdown]
# ## Algorithm 1: a normal matrix
#
# The two variables are $\mathrm{Re}\,M$ and $\mathrm{Im}\,M$, each encoded by one call to $U_M$
# and one to its adjoint. A small polynomial keeps the drawing small: $f(z) = \bar z^2$.
#
# The index wires select a term. Each of the two variables has a switch, which chooses between
# $U_M$ and its adjoint, and its own copy of the ancilla of $U_M$.

# %%
matrix = scipy.linalg.circulant([0, 0.6, 0.1j, -0.3])
oracle = mq.BlockEncoding.from_matrix(matrix)


def conjugate_squared(z):
    return np.conj(z) ** 2


normal = mq.NormalQET(conjugate_squared, oracle, method="paper")
check(normal, matrix.conj().T @ matrix.conj().T)
index, system = ["index 0", "index 1", "index 2"], ["system 0", "system 1"]
parts = ["Re M: switch", "Re M: ancilla", "Im M: switch", "Im M: ancilla"]
draw(normal, r"Algorithm 1: $f(z) = \bar z^2$", [*index, *parts, *system])

# %% [markdown]
# ## Algorithm 2: commuting Hermitian matrices
#
# Hopping between two sites conserves the total spin. The first gate prepares the index register,
# and the last gate unprepares it. Between them, each term has one QSVT block for each operator,
# controlled on the index. The sign qubit takes the real part of each polynomial $Q$.

# %%
hopping = 0.5 * (qml.X(0) @ qml.X(1) + qml.Y(0) @ qml.Y(1))
spin = 0.5 * (qml.Z(0) + qml.Z(1))


def polynomial(x, y):
    return x**2 * y + x + y**3


multivariate = mq.MultivariateQET(polynomial, [hopping, spin], method="paper")
a, b = qml.matrix(hopping), qml.matrix(spin)
check(multivariate, a @ a @ b + a + b @ b @ b)
roles = [*index[:2], "sign", "A₀: ancilla", "A₁: ancilla", *system]
draw(multivariate, "Algorithm 2: $f(x, y) = x^2 y + x + y^3$", roles)

# %% [markdown]
# ## The same block in fewer calls
#
# In the paper's circuit every term has calls of its own. The default, `method="shared"`, lets all
# terms share them, so each operator is called as often as its degree.

# %%
shared = mq.MultivariateQET(polynomial, [hopping, spin])
check(shared, a @ a @ b + a + b @ b @ b)
assert shared.queries == shared.polynomial.degrees == (2, 3)
assert sum(shared.queries) < sum(multivariate.queries)

plt.show()
