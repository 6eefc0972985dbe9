"""Encodings inside PennyLane's templates, which may apply them once or over and over."""

import warnings
from functools import partial

import numpy as np
import pennylane as qml
import scipy.linalg

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.emulation import require_agreement

CLOCK = ["c0", "c1"]
REPEATING = ["QuantumPhaseEstimation", "ControlledSequence"]
ONCE = ["Select", "change_op_basis", "ctrl of adjoint"]

MOST_LEAK = 0.05
"""The error in a density matrix that a nearly unitary block may cause with no warning."""


def in_template(rng: Chance) -> Case:
    """A post-selected template gives what the block would in its place, or else it is refused."""
    weights = rng.normal(size=2)
    operator = qml.Hamiltonian(weights, [qml.X(0), qml.Z(0)])
    hamiltonian = exact.pauli_matrix(dict(zip("XZ", weights, strict=True)))
    kind = rng.pick(["shared", "shared", "tight", "walk", "sum", "matrix"], "encoding")
    if kind in ("shared", "tight"):
        time = rng.uniform(0.5, 2) / np.abs(weights).sum()
        op = mq.NormalExp(operator, -1j * time, method=kind)
        matrix = scipy.linalg.expm(-1j * time * hamiltonian)
    elif kind == "matrix":
        matrix = exact.gaussian(rng, 2, 2)
        op = mq.BlockEncoding.from_matrix(matrix)
    else:
        op = mq.walk(operator) if kind == "walk" else mq.BlockEncoding.from_operator(operator)
        matrix = hamiltonian
    return Case(op, matrix, [0], check=partial(check_template, rng, op, matrix / op.alpha, kind))


def check_template(rng: Chance, op: mq.BlockEncoding, block: np.ndarray, kind: str) -> None:
    template = rng.pick(REPEATING * 2 + ONCE, "template")
    wrapped = rng.pick([False, False, True], "in a product")
    state = exact.random_state(rng, 2)

    @mq.postselect
    @qml.qnode(qml.device("default.qubit"))
    def circuit() -> qml.measurements.DensityMatrixMP:
        qml.StatePrep(state, 0)
        if template != "QuantumPhaseEstimation":
            qml.Hadamard(CLOCK[0])
            qml.Hadamard(CLOCK[1])
        held = _template(template, op)
        if wrapped:
            qml.prod(held, qml.Identity(0))
        return qml.density_matrix([*CLOCK, 0])

    repeats = template in REPEATING
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = circuit()
    except mq.InputError as refusal:
        if repeats and kind not in ("walk", "tight") and "tight" in str(refusal):
            return
        raise
    image = np.array([branch @ state for branch in _branches(template, block, kind == "walk")])
    if template == "QuantumPhaseEstimation":
        image = np.fft.fft(image, axis=0, norm="ortho")
    length = exact.norm(image.ravel())
    allowed = 1e-9 + 30 * op.epsilon / length
    if repeats and kind != "walk":
        # What one call leaks, a later call may bring back: at most once for each pair of calls.
        leak = 6 * (1 - np.linalg.svd(block, compute_uv=False).min() ** 2)
        warned = any(warning.category is UserWarning for warning in caught)
        allowed += leak if warned else min(leak, MOST_LEAK)
    error = np.abs(found - np.outer(image, image.conj()) / length**2).max()
    if not error <= allowed:
        raise AssertionError(f"The post-selected state is off by {error:.2g}, for {op!r}.")
    if kind == "walk" or not repeats:  # The blocks decide no other repeat.
        emulated = circuit.update(device=mq.Emulator())()
        require_agreement("the post-selected state", emulated, found, 1 / length)


def _template(name: str, op: mq.BlockEncoding) -> qml.operation.Operator:
    match name:
        case "QuantumPhaseEstimation":
            return qml.QuantumPhaseEstimation(op, estimation_wires=CLOCK)
        case "ControlledSequence":
            return qml.ControlledSequence(op, CLOCK)
        case "Select":
            return qml.Select([qml.X(0), op, qml.Z(0)], CLOCK)
        case "change_op_basis":
            return qml.change_op_basis(qml.S(0), op)
    return qml.ctrl(qml.adjoint(op), CLOCK)


def _branches(template: str, block: np.ndarray, is_walk: bool) -> list[np.ndarray]:
    """What the template applies to the system, for each of the four values of the clock."""
    one = np.eye(2)
    match template:
        case "Select":
            return [one[::-1], block, np.diag([1, -1]), one]
        case "change_op_basis":
            return [np.diag([1, -1j]) @ block @ np.diag([1, 1j])] * 4
        case "ctrl of adjoint":
            return [one, one, one, block.conj().T]
    square, cube = block @ block, block @ block @ block
    if is_walk:  # whose powers are Chebyshev polynomials
        return [one, block, 2 * square - one, 4 * cube - 3 * block]
    return [one, block, square, cube]
