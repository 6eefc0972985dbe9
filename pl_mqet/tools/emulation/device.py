"""``Emulator``, the PennyLane device."""

from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import DefaultQubit, ExecutionConfig
from pennylane.wires import WiresLike

from pl_mqet.encodings.simulation import EMULATOR
from pl_mqet.gates.bridge.targets import device_name, layers_of
from pl_mqet.support.errors import InputError
from pl_mqet.tools.emulation.rewriting import with_blocks


class Emulator(DefaultQubit):
    """A device that pays for the system's wires, and not for the ancillas.

    It applies the block of each encoding to the system's amplitudes, and keeps only the branch in
    which every encoding succeeds. A transform's block is the polynomial that its circuit applies,
    so results agree with the gates to rounding, the circuit's own error included. It never calls
    ``f``, and never diagonalises. It is a classical shortcut: it knows nothing of noise or of
    lowering, and is no evidence that a circuit's gates are right.

    Pass it to ``run``, ``block``, ``overlap`` or ``trace``, or to a QNode under ``postselect``.
    Gradients are by backpropagation. With shots it draws from the circuit's exact distribution.

    (alpha, ancillas, epsilon): results carry the alpha and the epsilon of the circuit. Ancillas
    cost nothing, and cannot be measured or acted on.

    Args:
        wires: Those of the whole circuit, as for any device. By default it takes any.
        seed: Makes its shots repeatable.
        shots: Its default number of shots, as for any device.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> chain = qml.spin.heisenberg("chain", [12])
        >>> op = mq.NormalExp(chain, -1j)
        >>> len(op.wires), round(mq.overlap(None, op, device=mq.Emulator()).value.imag, 4)
        (..., 1.0)
    """

    def __init__(
        self, wires: WiresLike | None = None, seed: Any = None, *, shots: Any = None
    ) -> None:
        super().__init__(wires=wires, shots=shots, seed=np.random.default_rng(seed))

    @property
    def name(self) -> str:
        """The name by which ``qml.device`` finds it."""
        return EMULATOR

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: Any = None
    ) -> bool:
        """Only backpropagation, since a block is no unitary that could be undone."""
        if execution_config is None:
            return True
        if execution_config.gradient_method not in ("backprop", "best"):
            return False
        return super().supports_derivatives(
            replace(execution_config, gradient_method="backprop"), circuit
        )

    def preprocess_transforms(self, execution_config: ExecutionConfig | None = None) -> Any:
        """Put each encoding's block in its place. The rest is as for ``default.qubit``."""
        if qml.capture.enabled():
            raise InputError(f"{EMULATOR} takes no captured program. Use jax.jit, without capture.")
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(qml.devices.preprocess.validate_device_wires, self.wires, EMULATOR)
        pipeline.add_transform(with_blocks)
        return pipeline + super().preprocess_transforms(execution_config)


def is_emulator(device: Any) -> bool:
    """Whether a device is the emulator, its name or a transform of it."""
    return isinstance(device, str | qml.devices.Device) and device_name(device) == EMULATOR


def as_emulator(device: Any) -> Emulator | None:
    """The emulator that a tool was given, itself or by its name; None for any other device."""
    if not is_emulator(device):
        return None
    if len(layers_of(device)) > 1:
        raise InputError(
            f"{EMULATOR} runs no gates, so a transform of it, such as noise or routing, would have "
            "no effect. Use a device that runs gates."
        )
    return Emulator() if isinstance(device, str) else device


def generator_of(emulator: Emulator) -> np.random.Generator:
    """The source of its shots, which its QNodes draw from too."""
    return emulator._rng
