"""Apply an operation to a prepared state, which may have weight on padded rows, and post-select."""

import warnings

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak.chance import Chance
from benchmarks.soak.emulation import require_agreement

MAX_QUBITS, MAX_CALLS = 12, 200
"""An operation past either is not measured."""


def check_conditioning(rng: Chance, op: mq.BlockEncoding, matrix: np.ndarray) -> None:
    """``matrix`` is what ``op`` encodes, on its system wires."""
    if len(op.wires) > MAX_QUBITS or sum(op.queries) > MAX_CALLS:
        return
    wires, (rows, columns) = list(op.system_wires), matrix.shape
    state = exact.random_state(rng, 2 ** len(wires))
    image = matrix @ state[:columns]
    allowed, length = op.epsilon + 1e-12 * op.alpha, exact.norm(image)
    result = mq.run(op, qml.StatePrep(state, wires))
    if not exact.norm(result.vector - image) <= allowed:
        raise AssertionError(f"From a prepared state, run gave {result.vector}, not {image}.")
    if not abs(op.alpha * np.sqrt(result.success_probability) - length) <= allowed:
        raise AssertionError(f"The success probability {result.success_probability} is wrong.")
    # A normalised state means nothing if the error, or the simulator's rounding, is as large.
    if length <= max(100 * allowed, 1e-3 * op.alpha):
        return
    observable, expected = _commutator(rng, wires)

    @mq.postselect
    @qml.qnode(qml.device(rng.pick(["lightning.qubit", "default.qubit"], "measured on")))
    def circuit() -> tuple:
        qml.StatePrep(state, wires)
        qml.apply(op)
        return qml.expval(observable), qml.probs(wires)

    unit = np.pad(image, (0, len(state) - rows)) / length
    error = 4 * allowed / length + 1e-9
    # With nothing to post-select, lightning gets the observable itself, and warns of its type.
    with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
        mean, probabilities = circuit()
    if not abs(mean - np.vdot(unit, expected @ unit)) <= error * (1 + exact.norm(expected)):
        raise AssertionError(f"The mean of {observable} is not {mean}.")
    if not np.abs(probabilities - np.abs(unit) ** 2).max() <= error:
        raise AssertionError(f"The probabilities are not {probabilities}.")
    emulated = np.hstack(circuit.update(device=mq.Emulator())())
    scale = op.alpha / length * (1 + exact.norm(expected))
    require_agreement("a QNode", emulated, np.hstack([mean, probabilities]), scale)


def _commutator(rng: Chance, wires: list) -> tuple[qml.operation.Operator, np.ndarray]:
    """``i[P, Q] + c P``, whose factors are complex although it is Hermitian; and its matrix."""
    words = ["".join(rng.choice(list("XYZ"), len(wires))) for _ in range(2)]
    positions = dict(zip(wires, range(len(wires)), strict=True))
    left, right = (qml.pauli.string_to_pauli_word(word, positions) for word in words)
    first, second = (exact.pauli_matrix({word: 1}) for word in rng.note("commutator", words))
    weight = rng.uniform(-1, 1)
    observable = 1j * (left @ right - right @ left) + (1j * weight) * (-1j * left)
    return observable, 1j * (first @ second - second @ first) + weight * first
