"""Differentiable measurements, conditioned on the ancillas being zero."""

import copy
import functools
import sys
from collections.abc import Callable, Hashable, Sequence
from contextvars import ContextVar
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops import Prod
from pennylane.tape import QuantumScript
from pennylane.wires import Wires, WiresLike

from pl_mqet.gates.bridge.capture import unrecorded
from pl_mqet.gates.bridge.targets import device_name, require_numbered_wires
from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import InputError, warn
from pl_mqet.tools.ancilla_search import ancillas_in
from pl_mqet.tools.conditioning.padded_rows import final_registers
from pl_mqet.tools.conditioning.readout import Condition, Request
from pl_mqet.tools.emulation.device import is_emulator
from pl_mqet.tools.emulation.instructions import Postselection
from pl_mqet.tools.emulation.refusals import require_unmeasured

_EMULATED = ContextVar("emulated", default=False)
"""Whether the QNode that is running has the emulator as its device, which no tape can tell."""


@qml.transform
def postselect(
    tape: QuantumScript, wires: WiresLike | None = None
) -> tuple[Sequence[QuantumScript], Callable[..., Any]]:
    """Condition a circuit's measurements on its ancillas being zero.

    ``<O>`` becomes ``<Π O> / <Π>``, a ratio of two ordinary measurements, so every interface and
    differentiation method applies. For an encoding of (alpha, ancillas, epsilon), that is the
    value in the normalised state ``A @ state``: alpha cancels. It is NaN if ``<Π>`` is zero.

    It takes ``qml.expval``, ``var``, ``probs``, ``density_matrix``, ``sample`` and ``counts``. The
    last two hold only the shots that succeeded. The padded rows of a matrix whose size is not a
    power of two are no part of the result: ``Π`` drops them too.

    Encodings that follow one another on the same ancillas do not give their product, so they are
    refused, in a power or a template too. A walk may be repeated. So may a nearly unitary block,
    as ``method="tight"`` gives for an evolution, with a warning once its leak adds up.

    Args:
        tape: A QNode or a tape.
        wires: The wires to post-select; by default the ancillas of every ``BlockEncoding``.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> @mq.postselect
        ... @qml.qnode(qml.device("default.qubit"))
        ... def circuit():
        ...     qml.Hadamard(0)
        ...     mq.BlockEncoding.from_diagonal([1, 2])
        ...     return qml.expval(qml.Z(0))
        >>> round(float(circuit()), 6)
        -0.6
    """
    return _conditioned(tape, wires, projector=_traced_zero if qml.compiler.active() else _zero)


def _conditioned(
    tape: QuantumScript, wires: WiresLike | None = None, *, projector: Callable[[Wire], Operator]
) -> tuple[Sequence[QuantumScript], Callable[..., Any]]:
    """The circuits that ``postselect`` runs, and the function that divides their results.

    ``projector`` gives the observable ``|0><0|`` of a wire, in a form that any compiler in use
    takes.
    """
    flags = ancillas_in(tape.operations) if wires is None else Wires(wires)
    with qml.QueuingManager.stop_recording():
        registers = final_registers(tape.operations, flags)
        if not flags and all(register.clean for register in registers):
            return [tape], lambda results: results[0]
        if _EMULATED.get() and flags:
            # The emulator holds no ancilla, so one wire tells of them all.
            require_unmeasured(tape.measurements, set(flags))
            tape = tape.copy(
                operations=[*tape.operations, Postselection(flags)],
                trainable_params=tape.trainable_params,
            )
            flags = flags[:1]
        compiled = projector is not _zero
        condition = Condition(flags, registers, projector, bool(tape.shots), compiled)
        readings = [condition.read(measurement) for measurement in tape.measurements]
    requests = {id(request): request for reading in readings for request in reading.requests}
    settings = _in_common_bases(list(requests.values()))
    if compiled and len(settings) > 1:
        raise InputError("A compiled circuit is post-selected in one basis. Measure qml.expval.")
    if projector is _traced_zero:
        for measurement, _ in requests.values():
            if measurement.obs is not None and not hasattr(measurement.obs, "grad_method"):
                measurement.obs.grad_method = None  # Catalyst's parameter shift asks for it

    def divide(results: Sequence[Any]) -> Any:
        if tape.shots.has_partitioned_shots:
            return tuple(conditioned(one_run) for one_run in zip(*results, strict=True))
        return conditioned(results)

    def conditioned(results: Sequence[Any]) -> Any:
        measured: dict[int, Any] = {}
        for setting, result in zip(settings, results, strict=True):
            each = result if len(setting) > 1 else [result]
            measured.update(zip(map(id, setting), each, strict=True))
        values = [value(*(measured[id(r)] for r in needed)) for needed, value in readings]
        return values[0] if len(values) == 1 else tuple(values)

    return [_measuring(tape, setting) for setting in settings], divide


def _in_common_bases(requests: Sequence[Request]) -> list[list[Request]]:
    """Group the requests that can share one circuit, since they agree on each wire's basis."""
    groups: list[tuple[dict[Wire, Hashable], list[Request]]] = []
    for request in requests:
        basis: dict[Wire, Hashable] = dict.fromkeys(request.measurement.wires)
        basis |= {wire: name for name, wires, _ in request.rotations for wire in wires}
        for common, members in groups:
            if all(common.get(wire, name) == name for wire, name in basis.items()):
                common.update(basis)
                members.append(request)
                break
        else:
            groups.append((basis, [request]))
    return [members for _, members in groups]


def _measuring(tape: QuantumScript, requests: Sequence[Request]) -> QuantumScript:
    """The circuit with the rotations and the measurements of requests that share a basis."""
    measurements = [request.measurement for request in requests]
    rotations = {name: gates for request in requests for name, _, gates in request.rotations}
    if not rotations:
        return tape.copy(measurements=measurements)
    turns = [gate for gates in rotations.values() for gate in gates]
    count = sum(len(op.data) for op in tape.operations)
    return tape.copy(
        operations=[*tape.operations, *turns],
        measurements=measurements,
        trainable_params=[index for index in tape.trainable_params if index < count],
    )


def _zero(wire: Wire) -> Operator:
    return qml.Projector([0], wire)


def _traced_zero(wire: Wire) -> Operator:
    """``|0><0|`` for Catalyst, which has no ``Projector``."""
    return qml.Hermitian(np.diag([1, 0j]), wire)


def _captured_zero(wire: Wire) -> Operator:
    """``|0><0|`` for a captured program.

    Its matrix is computed, since Catalyst differentiates no such program with a constant array.
    """
    jnp = sys.modules["jax.numpy"]
    return qml.Hermitian(jnp.diag(1 - jnp.arange(2)).astype(complex), wire)


class _PostselectedQNode(qml.QNode):
    """Tells ``postselect`` of an emulator, and divides outside a compiled or captured circuit.

    Catalyst differentiates a circuit only if it returns plain measurements, and a captured program
    takes no transform that post-processes.
    """

    def __copy__(self) -> qml.QNode:
        """A further transform works on a copy, which PennyLane would make a plain QNode."""
        copied = super().__copy__()
        copied.__class__ = type(self)
        return copied

    def update(self, **settings: Any) -> qml.QNode:
        """A copy with other settings, such as its device or its shots, which is of this class."""
        node = super().update(**settings)
        node.__class__ = type(self)
        return node

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        pipeline = list(self.compile_pipeline)
        _require_plain_results(pipeline)
        captured = qml.capture.enabled()
        if not (captured or qml.compiler.active()):
            token = _EMULATED.set(is_emulator(self.device))
            try:
                return super().__call__(*args, **kwargs)
            finally:
                _EMULATED.reset(token)
        ours = next(b for b in pipeline if b.tape_transform is postselect.tape_transform)
        others = [b for b in pipeline if b is not ours]
        projector = _captured_zero if captured else _traced_zero
        traced: list[tuple[Callable[..., Any], list[slice]]] = []

        def run(number: int) -> Any:
            @functools.wraps(self.func)
            def circuit(*args: Any, **kwargs: Any) -> Any:
                body = partial(self.func, *args, **kwargs)
                if captured:
                    program = sys.modules["jax"].make_jaxpr(body)()
                    tape = qml.tape.plxpr_to_tape(program.jaxpr, program.consts)
                else:
                    tape = qml.tape.make_qscript(body)()
                with unrecorded():
                    (tape,), divide = _conditioned(
                        tape, *ours.args, **ours.kwargs, projector=projector
                    )
                shares = [slice(None)] if captured else _shares(tape.measurements)
                traced.append((divide, shares))
                replay = _recaptured if captured else qml.apply
                parts = [*tape.operations, *tape.measurements[shares[number]]]
                measured = tuple(map(replay, parts))[len(tape.operations) :]
                return measured if len(measured) > 1 else measured[0]

            node: Any = copy.copy(self)
            node.__class__, node.func = qml.QNode, circuit
            node._compile_pipeline = qml.CompilePipeline(others)
            return node(*args, **kwargs)

        results = [run(0)]
        divide, shares = traced[-1]
        results += [run(number) for number in range(1, len(shares))]
        return divide(results if len(shares) == 1 else [results])


def _require_plain_results(pipeline: Sequence[Any]) -> None:
    """Refuse a transform that would hand us derivatives or a matrix, to divide as if measured."""
    for bound in pipeline:
        if bound.classical_cotransform or bound.is_informative:
            name = bound.tape_transform.__name__
            remedy = "use qml.grad for derivatives, or transform the QNode without postselect"
            if "metric_tensor" in name:
                remedy = (
                    "give qml.QNGOptimizer metric_tensor_fn=qml.metric_tensor(qnode, "
                    "approx='block-diag') of the QNode without postselect, or use "
                    "qml.AdamOptimizer, which trains an operator's coefficients too"
                )
            raise InputError(f"{name} cannot follow the division that postselect makes: {remedy}.")


def _shares(measurements: Sequence[Any]) -> list[slice]:
    """The measurements of each circuit: all in one, or each by itself.

    Catalyst differentiates several together only if one is the bare projector on the ancillas,
    which is not so if padded rows are dropped too.
    """
    factors = [m.obs.operands if isinstance(m.obs, Prod) else [m.obs] for m in measurements]
    bare = (
        all(isinstance(f, qml.Hermitian) and len(f.wires) == 1 for f in word) for word in factors
    )
    if any(bare) or all(measurement.obs is None for measurement in measurements):
        return [slice(None)]
    return [slice(place, place + 1) for place in range(len(measurements))]


def _recaptured(part: Any) -> Any:
    return qml.pytrees.unflatten(*qml.pytrees.flatten(part))


@postselect.register
def _postselect_qnode(node: qml.QNode, *args: Any, **kwargs: Any) -> qml.QNode:
    require_numbered_wires(device_name(node.device), node.device.wires)
    transformed = postselect.generic_apply_transform(node, *args, **kwargs)
    if type(transformed) is qml.QNode:
        transformed.__class__ = _PostselectedQNode
    return transformed


@postselect.register
def _postselect_function(function: FunctionType | partial, *args: Any, **kwargs: Any) -> Any:
    """Warn that ``postselect`` was put below ``qml.qnode``, where PennyLane drops its division."""
    warn(
        "postselect cannot divide the results of a quantum function, so its QNode returns <Π O> "
        "and <Π> undivided. Put @mq.postselect above @qml.qnode, and below @qml.qjit."
    )
    return postselect.generic_apply_transform(function, *args, **kwargs)
