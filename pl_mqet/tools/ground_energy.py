"""``ground_energy``: run an ``EnergyEstimation``, and find the lowest level among its readings."""

from typing import Any

import numpy as np
import pennylane as qml
from pennylane.wires import WiresLike

from pl_mqet.actions.states import state_of
from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.encodings.padding import unpadded_indices
from pl_mqet.encodings.simulation import DEFAULT_DEVICE, wires_on
from pl_mqet.gates.bridge.capture import unrecorded
from pl_mqet.gates.traced import require_constant
from pl_mqet.support.errors import AssumptionWarning, InputError, warn
from pl_mqet.support.limits import require_within
from pl_mqet.support.numbers import read_tolerance, real_number
from pl_mqet.templates.energy import Estimation, as_black_box, build_estimation
from pl_mqet.tools.dispatch import Job, send
from pl_mqet.tools.emulation.clock_readings import reading_probabilities
from pl_mqet.tools.emulation.device import as_emulator, generator_of
from pl_mqet.tools.estimation.estimates import Estimate
from pl_mqet.tools.estimation.sampling import MAX_ESTIMATION_GATES
from pl_mqet.tools.lowest_level import lowest_level, plan_for
from pl_mqet.tools.states import Start, read_state

LEAST_LOWER_BOUND = 1e-6
"""It takes about 6.5 million shots."""


def ground_energy(
    operator: Any,
    state: Any,
    system_wires: WiresLike | None = None,
    *,
    precision: float,
    lower_bound: float = 0.5,
    device: Any = None,
    check: bool = True,
) -> Estimate:
    """Estimate the lowest energy that has a probability of at least ``lower_bound`` in a state.

    It takes shots of one ``EnergyEstimation``, and never looks at eigenvalues. At least 95% of runs
    are within two ``precision`` of that energy. A lower level that is far less likely than
    ``lower_bound`` is passed over, and one that is nearly as likely may be found in its place.

    One reading takes ``π · alpha / (2 · precision)`` calls. This takes 3 times as many from a
    ``lower_bound`` of 0.9 up, and otherwise at most ``16 / lower_bound`` times as many. Under a
    bound of 0.001 that 16 grows as a logarithm, to 25 at the least bound, which is 1e-6.

    (alpha, ancillas, epsilon): those of ``EnergyEstimation``. Its epsilon is a bias, which is no
    part of the standard error.

    Args:
        operator: A ``BlockEncoding``, or any constant Hermitian operator that a transform accepts.
        state: One state as for ``run``: a vector of any norm, or a circuit that prepares it.
        system_wires: By default the operator's wires in their order, or ``range(n)`` for a matrix.
        precision: The standard error to reach, in the operator's units.
        lower_bound: The least probability, not amplitude, that the ground state has in ``state``.
        device: Any PennyLane device that samples, or its name; by default ``lightning.qubit``. A
            seeded one makes the result repeatable. Its own number of shots is not used.
        check: Whether to check that the operator is Hermitian.

    Returns:
        An ``Estimate``, whose ``calls`` are those to the operator. If the readings show no level as
        likely as ``lower_bound``, it warns, and gives the lowest with their spread as its error.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> H, device = 3 * qml.X(0) + 4 * qml.Z(0), qml.device("lightning.qubit", seed=1)
        >>> found = mq.ground_energy(H, [0, 1], precision=0.05, lower_bound=0.9, device=device)
        >>> round(found.value), found.standard_error, found.shots, found.calls
        (-5, 0.05, 3, 660)
    """
    precision = read_tolerance(precision, "precision")
    plan = plan_for(_read_lower_bound(lower_bound))
    with unrecorded():
        spec, wires = build_estimation(
            operator,
            system_wires,
            precision,
            sharpness=plan.sharpness,
            taper=plan.taper,
            check=check,
        )
        start = _read_start(state, as_black_box(spec, wires))
        readings = _readings(spec, start, plan.shots, DEFAULT_DEVICE if device is None else device)
    energies = spec.energies_of(readings)
    energy = lowest_level(energies, spec.radius * spec.clock.tick, plan)
    error = min(precision, 2 * spec.radius)
    if energy is None:
        energy, error = float(energies.min()), max(error, float(np.ptp(energies)))
        warn(
            f"No level has as many of the {plan.shots:,} readings as lower_bound={lower_bound:g} "
            "leads one to expect. The result is the lowest reading, and its error is the spread of "
            "all. Lower lower_bound, or start from a state that is closer to the ground state.",
            AssumptionWarning,
        )
    return Estimate(energy, error, plan.shots * spec.call.queries[0], plan.shots)


def _read_lower_bound(lower_bound: Any) -> float:
    probability = real_number(lower_bound, "lower_bound")
    if not LEAST_LOWER_BOUND <= probability <= 1:
        raise InputError(
            f"lower_bound is {probability:g}, but must be a probability from "
            f"{LEAST_LOWER_BOUND:g} to 1: the least that the ground state has in state."
        )
    return probability


def _read_start(state: Any, encoding: BlockEncoding) -> Start:
    """The state. A circuit must keep off the padded rows, whose energies are not the operator's."""
    start, call = read_state(state, encoding, "state"), encoding._spec
    if start.preparation:
        require_constant(start.preparation.circuit)
    if start.preparation and call.padding:
        kept = _amplitudes(start, call.num_system)[unpadded_indices(call.num_system, call.padding)]
        if (outside := 1 - np.linalg.norm(kept) ** 2) > 1e-9:
            raise InputError(
                f"state has the probability {outside:.2g} on rows that only pad the matrix, which "
                "would be read as a level. Prepare it on the matrix's own rows, or pass a vector."
            )
    return start


def _amplitudes(start: Start, num_system: int) -> np.ndarray:
    return state_of(start.action(num_system))


def _readings(estimation: Estimation, start: Start, shots: int, device: Any) -> np.ndarray:
    """The number on the clock in each shot."""
    circuit, clock = estimation.circuit, range(estimation.clock.width)
    num_system = estimation.call.num_system
    width = max(circuit.width, start.num_work + num_system)
    wires_on(device, width)
    if emulator := as_emulator(device):
        chances = reading_probabilities(estimation, _amplitudes(start, num_system))
        return generator_of(emulator).choice(len(chances), shots, p=chances / chances.sum())
    require_within(
        circuit.size,
        MAX_ESTIMATION_GATES,
        "For this precision, the number of gates in the circuit",
        "Raise it, pass device=mq.Emulator(), or count an EnergyEstimation with resources().",
    )
    system = range(width - num_system, width)
    steps = [circuit.on(*range(circuit.width - num_system), *system)]
    if start.preparation:
        # Its work wires return to zero, so the clock and the ancillas serve.
        steps.insert(0, start.preparation.circuit.on(*range(start.num_work), *system))
    (counts,) = send([Job(steps, [qml.counts(wires=clock)], start.vector)], width, device, shots)
    return np.repeat([int(bits, 2) for bits in counts], list(map(int, counts.values())))
