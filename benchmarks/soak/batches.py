"""A batch of NumPy data in a circuit whose weight another framework tracks, as in training."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pennylane as qml
import scipy.linalg

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance
from benchmarks.soak.emulation import require_agreement
from benchmarks.soak.gradients import STEP

TOL, ALLOWED = 1e-7, 1e-4
"""The tol of each fit, and the error allowed in a post-selected value or in its slope."""

Loss = Callable[[Any], Any]


def by_autograd(loss: Loss, weight: float) -> tuple[float, float]:
    """The loss and its slope, as each of these functions gives them."""
    derivative = qml.grad(loss)
    slope = derivative(qml.numpy.array(weight))
    return float(derivative.forward), float(slope)


def by_torch(loss: Loss, weight: float) -> tuple[float, float]:
    import torch

    tracked = torch.tensor(weight, dtype=torch.float64, requires_grad=True)
    value = loss(tracked)
    return value.item(), torch.autograd.grad(value, tracked)[0].item()


def by_jax(loss: Loss, weight: float) -> tuple[float, float]:
    import jax

    jax.config.update("jax_enable_x64", True)
    value, slope = jax.value_and_grad(loss)(weight)
    return float(value), float(slope)


def mixed_frameworks(rng: Chance) -> Case:
    """The batch is of times, of coefficients or of amplitudes. The weight may enter it too."""
    data = rng.note("data", rng.uniform(0.1, 1, rng.pick([1, 2, 3])))
    batch = rng.pick(["times", "coefficients", "amplitudes"], "batch of")
    weighted = rng.pick([False, True], "weight in the operation")

    def build(data: Any, weight: Any) -> mq.BlockEncoding:
        factor = weight if weighted else 0.7
        if batch == "times":
            total = qml.Hamiltonian([factor, 1.0], [qml.X(0), qml.Z(0)])
            return mq.NormalExp(total, -1j * data, tol=TOL)
        if batch == "coefficients":
            return mq.NormalExp(qml.X(0) * factor + qml.Z(0) * data, -1j, tol=TOL)
        return mq.AmplitudeTransform(lambda c: 1 + factor * c.real, qml.RY(data, 0), degree=1)

    def matrix(datum: float, weight: float) -> np.ndarray:
        factor = weight if weighted else 0.7
        if batch == "amplitudes":
            return np.diag(1 + factor * np.array([np.cos(datum / 2), np.sin(datum / 2)]))
        terms = {"X": factor * (datum if batch == "times" else 1), "Z": datum}
        return scipy.linalg.expm(-1j * exact.pauli_matrix(terms))

    weight = rng.note("weight", rng.uniform(0.2, 1))
    check = partial(check_batch, rng, build, matrix, data, weight)
    return Case(build(data[0], weight), matrix(data[0], weight), [0], check=check)


def check_batch(
    rng: Chance,
    build: Callable[[Any, Any], mq.BlockEncoding],
    matrix: Callable[[float, float], np.ndarray],
    data: np.ndarray,
    weight: float,
) -> None:
    """The loss weighs each datum's ``<X>`` differently, so that their order counts."""
    # JAX compiles each new array operation, which takes seconds. It and PyTorch are optional.
    differentiate = rng.pick([by_torch] * 20 + [by_autograd] * 9 + [by_jax], "framework")
    if not find_spec(differentiate.__name__.removeprefix("by_")):
        differentiate = by_autograd

    @mq.postselect
    @qml.qnode(qml.device("default.qubit"))
    def circuit(weight: Any) -> Any:
        qml.RY(weight, 0)
        build(data, weight)
        return qml.expval(qml.X(0))

    def loss(weight: Any, circuit: qml.QNode = circuit) -> Any:
        means = circuit(weight)
        if np.shape(means) != data.shape:
            raise AssertionError(f"A batch of {len(data)} gave the shape {np.shape(means)}.")
        return sum(means[k] / (k + 1) for k in range(len(data)))

    def expected(weight: float) -> float:
        images = [matrix(x, weight) @ [np.cos(weight / 2), np.sin(weight / 2)] for x in data]
        means = [np.vdot(v, v[::-1]).real / np.vdot(v, v).real for v in images]
        return sum(mean / (k + 1) for k, mean in enumerate(means))

    found = differentiate(loss, weight)
    wanted = expected(weight), (expected(weight + STEP) - expected(weight - STEP)) / (2 * STEP)
    if not np.allclose(found, wanted, rtol=0, atol=ALLOWED):
        raise AssertionError(f"The loss and its slope are {found}, not {wanted}.")
    on_emulator = partial(loss, circuit=circuit.update(device=mq.Emulator()))
    require_agreement("the loss or its slope", differentiate(on_emulator, weight), found, 1.0)
