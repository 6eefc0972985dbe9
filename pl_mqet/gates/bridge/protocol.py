"""PennyLane's template protocol, in one base class for every operation of this package."""

from __future__ import annotations

import contextlib
import copy
import inspect
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pennylane as qml
from pennylane.operation import Operation, Operator
from pennylane.ops.functions import bind_new_parameters
from pennylane.wires import Wires

from pl_mqet.gates.bridge.capture import capturable, record_captured
from pl_mqet.gates.circuit import Step, Wire
from pl_mqet.support.cache import digest
from pl_mqet.support.numbers import content_of

_EXPANSION = "_expansion"


class StepOperation(Operation):
    """An operation defined by its wires, its data and one hashable ``spec``.

    A subclass says which step a ``spec`` means (``_local_step``) and into which operations that
    step decomposes (``_expand``). Queueing, copying, pickling, pytrees, program capture, wire
    maps and both of PennyLane's decomposition systems follow from those two.
    """

    grad_method = None
    resource_keys: ClassVar[set[str]] = {"spec"}
    _trains = False
    """Whether ``data`` are true parameters, rather than a view of the ``spec`` for devices."""
    _context_width = 0
    """The wires of the circuit that this is part of, which decide the fastest gates for it."""

    def __init_subclass__(cls, internal: bool = False, **kwargs: Any) -> None:
        if internal:
            # PennyLane keys decomposition rules by class name, across all packages.
            cls.__name__ = "MQET" + cls.__name__
        super().__init_subclass__(**kwargs)
        if cls._primitive is not None:
            cls._primitive.def_impl(cls._from_primitive)
        if internal:
            cls._add_rules()

    @classmethod
    def _add_rules(cls) -> None:
        """A public class waits until its rules are needed, as a user's may have the same name."""

        def from_spec(*data: Any, wires: Wires, spec: Hashable, **_: Any) -> None:
            for op in cls._expand_quietly(spec, wires, data):
                qml.apply(op)

        add_rule(cls, from_spec, cls._count_expansion)

    @classmethod
    def _local_step(cls, spec: Any, *data: Any) -> Step:
        """The step on wires numbered from zero; without ``data``, one of the same structure."""
        return spec

    @classmethod
    def _expand(cls, step: Step, width: int) -> list[Operator]:
        raise NotImplementedError

    def _set_up(self, spec: Hashable, wires: Sequence[Wire], *data: Any) -> None:
        self._hyperparameters = {"spec": spec}
        self._queued_itself = qml.QueuingManager.recording()
        Operation.__init__(self, *data, wires=Wires(wires))

    @classmethod
    def _restore(cls, spec: Hashable, wires: Sequence[Wire], *data: Any) -> Self:
        """Make the operation from its parts, without the work of its public constructor."""
        op = object.__new__(cls)
        op._set_up(spec, wires, *data)
        return op

    @property
    def _spec(self) -> Any:
        return self.hyperparameters["spec"]

    @property
    def _step(self) -> Step:
        return self._local_step(self._spec, *self.data).mapped(self.wires.labels)

    @classmethod
    def _expand_quietly(
        cls, spec: Hashable, wires: Wires, data: Sequence[Any], context_width: int = 0
    ) -> list[Operator]:
        step = cls._local_step(spec, *data).mapped(Wires(wires).labels)
        with qml.QueuingManager.stop_recording():
            return cls._expand(step, max(len(wires), context_width))

    @classmethod
    def _count_expansion(cls, spec: Hashable) -> dict:
        ops = cls._expand_quietly(spec, Wires(range(len(cls._local_step(spec).all_wires))), ())
        return dict(Counter(map(_resource_key, ops)))

    @property
    def resource_params(self) -> dict[str, Hashable]:
        """What decides the gate counts, for graph decomposition."""
        self._add_rules()
        _shield_from_namesakes(type(self))
        return {"spec": self._spec}

    @property
    def has_decomposition(self) -> bool:
        """Always true."""
        return True

    def decomposition(self) -> list[Operator]:
        """The operations that this one applies, in order."""
        ops = vars(self).get(_EXPANSION)
        if ops is None:
            ops = self._expand_quietly(self._spec, self.wires, self.data, self._context_width)
            if not self._trains:
                setattr(self, _EXPANSION, ops)
        return queued(ops)

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> Self:
        """The same operation on other wires."""
        op = copy.copy(self)
        op._wires = Wires([wire_map.get(wire, wire) for wire in self.wires])
        setattr(op, _EXPANSION, None)
        return op

    def pow(self, z: float) -> list[Operator]:
        """An integer power, as repeats of the operation or of its adjoint."""
        if qml.math.ndim(z) or qml.math.is_abstract(z) or z != int(np.real(z)):
            raise qml.exceptions.PowUndefinedError
        with qml.QueuingManager.stop_recording():
            once = self if z > 0 else qml.adjoint(self)
        repeat = qml.apply if qml.QueuingManager.recording() else copy.copy
        return [repeat(once) for _ in range(abs(int(z)))]

    @property
    def _digest(self) -> str:
        """A fingerprint of the content. Templates hash the operators in them by ``repr``."""
        data = [content_of(value) for value in self.data] if self._trains else []
        return digest(repr(self._spec), self.wires.labels, data).hex()[:12]

    @property
    def hash(self) -> int:
        """A hash of the content."""
        content = self._digest if self._trains else self._spec
        return hash((type(self).__name__, self.wires.labels, content))

    def __hash__(self) -> int:
        return self.hash

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != _EXPANSION}

    def __deepcopy__(self, memo: dict) -> Self:
        return copy.copy(self)

    def _flatten(self) -> tuple[tuple, Hashable]:
        return self.data, (self._spec, self.wires.labels)

    @classmethod
    def _unflatten(cls, data: Sequence[Any], metadata: tuple) -> Self:
        if qml.capture.enabled():
            return record_captured(cls, data, metadata)
        return cls._restore(*metadata, *data)

    @classmethod
    def _from_primitive(cls, *arguments: Any, metadata: tuple, count: int) -> Self:
        """Arguments past ``count`` are inputs that the operation consumed; see ``capture.py``."""
        return cls._restore(*metadata, *arguments[:count])

    @classmethod
    def _primitive_bind_call(cls, *args: Any, **kwargs: Any) -> Self:
        return capturable(partial(type.__call__, cls))(*args, **kwargs)


def queued(ops: Sequence[Operator]) -> list[Operator]:
    """A new list of the operations, which also join the queue if one is recording."""
    return [qml.apply(op) for op in ops] if qml.QueuingManager.recording() else list(ops)


def _resource_key(op: Operator) -> Any:
    """A gate without resource parameters is named by its class, as later PennyLanes require."""
    params = getattr(op, "resource_params", None)
    return qml.resource_rep(type(op), **params) if params else type(op)


_SHIELDED = "_mqet_shielded"
"""An attribute of each decomposition rule that tells our operations from a user's namesakes."""


_OURS = "_mqet_rule"


def is_our_rule(rule: Any) -> bool:
    """Tell a decomposition rule of this package from one that a user gave for our operation."""
    return hasattr(rule, _OURS)


def add_rule(
    target: Any,
    rule: Callable[..., None],
    resources: Callable[..., dict],
    when: Callable[[Any], bool] | None = None,
) -> None:
    """Register a graph-decomposition rule, once, that leaves a user's namesake alone."""
    if rule.__name__ in qml.list_decomps(target):
        return
    ours = qml.register_resources(resources, rule)
    setattr(ours, _SHIELDED, True)
    setattr(ours, _OURS, True)
    ours = qml.register_condition(_is_ours, ours)
    if when:
        ours = qml.register_condition(
            lambda **params: _is_ours(**params) and when(params["spec"]), ours
        )
    try:
        qml.add_decomps(target, ours)
    except ValueError as error:
        # After PennyLane 0.45, `fixed_decomps` hides from the list a rule that is registered.
        if "already exists" not in str(error):
            raise


def _is_ours(**params: Any) -> bool:
    spec = params.get("base_params", params).get("spec")
    return type(spec).__module__.startswith("pl_mqet.")


def _shield_from_namesakes(cls: type) -> None:
    """Keep the rules of a user's class of the same name from being applied to ours."""
    for rule in qml.list_decomps(cls):
        if hasattr(rule, _SHIELDED):
            continue
        # Both attributes are private. Should they go, only a namesake is the worse for it.
        with contextlib.suppress(AttributeError):
            if "spec" not in inspect.signature(rule._impl).parameters:
                rule._conditions.insert(0, lambda **params: not _is_ours(**params))
        setattr(rule, _SHIELDED, True)


def _rebind(op: StepOperation, params: Sequence[Any]) -> StepOperation:
    with qml.QueuingManager.stop_recording():
        return op._restore(op._spec, op.wires, *params)


bind_new_parameters.register(StepOperation, _rebind)
