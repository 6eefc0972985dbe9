"""An error bar is honest on every device, however it is wrapped or seeded."""

from itertools import pairwise

import jax
import numpy as np
import pennylane as qml
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import pl_mqet as mq
from pl_mqet.gates.primitives import H
from pl_mqet.tools.dispatch import Job, send

BE = mq.BlockEncoding
MATRIX = np.array([[1, 2j], [0.5, -1]])


def remote(wires):
    backend = GenericBackendV2(4, noise_info=False, seed=1)
    options = {"seed_transpiler": 1, "simulator": {"seed_simulator": 1}}
    return qml.device("qiskit.remote", wires=wires, backend=backend, **options)


def routed(device):
    wires = sorted(device.wires)
    return qml.transforms.transpile(device, coupling_map=list(pairwise(wires)))


RESTARTING = {
    "aer": lambda: qml.device("qiskit.aer", wires=2, seed_simulator=1),
    "aer's backend": lambda: qml.device(
        "qiskit.aer", wires=2, backend=AerSimulator(seed_simulator=1)
    ),
    "routed aer": lambda: routed(qml.device("qiskit.aer", wires=2, seed_simulator=1)),
    "remote": lambda: remote(2),
    "routed remote": lambda: routed(remote([1, 0])),
    "jax key": lambda: qml.device("default.qubit", wires=2, seed=jax.random.PRNGKey(1)),
    "routed jax key": lambda: routed(qml.device("default.qubit", wires=2, seed=jax.random.key(1))),
    "mixed jax key": lambda: qml.device("default.mixed", wires=2, seed=jax.random.PRNGKey(1)),
}


@pytest.mark.parametrize("name", RESTARTING)
def test_no_two_circuits_share_their_noise_and_the_seed_still_repeats(name):
    device = RESTARTING[name]()
    coins = [Job([H.on(0), H.on(1)], [qml.probs([0, 1])])] * 2
    first, second, again = (
        [tuple(chances) for chances in send(coins, 2, device, 500, batch)] for batch in (0, 1, 0)
    )
    assert len({*first, *second}) == 4 and first == again


def test_each_round_of_amplitude_estimation_has_its_own_seed(monkeypatch):
    device, seeds = RESTARTING["aer"](), []
    run = device.backend.run

    def noting_the_seed(circuits, **options):
        seeds.append(options["seed_simulator"])
        return run(circuits, **options)

    monkeypatch.setattr(device.backend, "run", noting_the_seed)
    estimate = mq.overlap([0.8, 0.6], qml.Z(0), device=device, precision=0.03, shots=20)
    assert len(set(seeds)) == len(seeds) == estimate.shots / 20 > 2
    assert abs(estimate.value - 0.28) < 3 * estimate.standard_error
    assert device.run_args["seed_simulator"] == 1


@pytest.mark.parametrize("layers", [1, 2])
def test_a_transformed_remote_device_with_its_wires_out_of_order(layers):
    device = routed(remote([2, 1, 0]))
    if layers == 2:
        device = qml.transforms.cancel_inverses(device)
    op = BE.from_diagonal([1, 0.2])
    estimate = mq.overlap([0.8, 0.6], op, device=device, shots=4000)
    assert abs(estimate.value - 0.712) < 3 * estimate.standard_error < 0.04
    result = mq.run(op, [0.8, 0.6], device, shots=4000)
    assert abs(result.success_probability - 0.6544) < 3 * result.standard_error
    assert result.counts["1"] / 4000 == pytest.approx(0.0144, abs=0.007)
    assert device.wires.tolist() == [2, 1, 0]


def test_what_a_transformed_remote_device_cannot_do_is_refused(monkeypatch):
    monkeypatch.setattr(qml, "execute", lambda *_, **__: pytest.fail("A job was sent."))
    with pytest.raises(mq.InputError, match="wires=3"):
        mq.overlap([1, 1], MATRIX, device=routed(remote(list("abc"))), shots=10)
    for attempt in (
        lambda device: mq.overlap([1, 1], MATRIX, device=device),
        lambda device: mq.run(MATRIX, device=device),
        lambda device: mq.block(MATRIX, device),
    ):
        with pytest.raises(mq.InputError, match="shots="):
            attempt(routed(remote(3)))


@pytest.mark.parametrize("wrap", [lambda device: device, routed], ids=["plain", "routed"])
def test_aer_samples_when_it_is_given_no_shots(wrap):
    device = wrap(qml.device("qiskit.aer", wires=3, seed_simulator=1))
    estimate = mq.overlap([0.8, 0.6], BE.from_diagonal([1, 0.2]), device=device)
    assert estimate.shots == estimate.calls == 1024
    assert estimate.standard_error == pytest.approx(np.sqrt((1 - 0.712**2) / 1024), rel=0.1)
    assert abs(estimate.value - 0.712) < 3 * estimate.standard_error
    with pytest.raises(mq.InputError, match="shots="):
        mq.run(MATRIX, device=device)
    with pytest.raises(mq.InputError, match="only an exact"):
        qml.grad(lambda t: mq.overlap(qml.RY(t, 0), qml.Z(0), device=device).value)(
            qml.numpy.array(0.3)
        )


@pytest.mark.parametrize(("entry", "rate"), [(0.02, 0), (0.99999, 1)])
def test_a_run_whose_shots_all_agree_has_an_error_bar(entry, rate):
    device = qml.device("lightning.qubit", seed=1)
    result = mq.run(BE.from_diagonal([1, entry]), [0, 1], device, shots=1000)
    assert result.success_probability == rate
    assert abs(rate - entry**2) < result.standard_error < 2e-3


def test_a_list_of_shots_on_a_plugin_counts_as_its_total():
    with pytest.warns(qml.exceptions.PennyLaneDeprecationWarning):
        device = qml.device("cirq.simulator", wires=3, shots=[1000, 3000])
    estimate = mq.overlap([1, 1], MATRIX, device=device)
    assert estimate.shots == 8000 and abs(estimate.value - (0.5 + 2j)) < 5 * estimate.standard_error
    result = mq.run(BE.from_diagonal([1, 0.5]), [0, 1], device)
    assert result.shots == 4000
    assert abs(result.success_probability - 0.25) < 5 * result.standard_error
    assert list(device.shots) == [1000, 3000]
