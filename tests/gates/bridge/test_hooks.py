"""Each private function that we extend needs it, is the same for other programs, and may go."""

import functools
import importlib
import sys
from types import SimpleNamespace

import numpy as np
import pennylane as qml
import pytest

import pl_mqet as mq
from pl_mqet.gates.bridge import hooks, protocol
from pl_mqet.gates.bridge.operations import operation
from pl_mqet.gates.circuit import group
from pl_mqet.gates.primitives import rotation
from tests.reference import distance, random_unitary

CONTROLLING = importlib.import_module("pennylane.ops.op_math.controlled")
CANCELLING = importlib.import_module("pennylane.transforms.optimization.cancel_inverses")
ESTIMATING = importlib.import_module("pennylane.estimator.resource_mapping")
CATALYST = "catalyst.from_plxpr.qfunc_interpreter"
TARGETS = [
    (CONTROLLING, "_try_wrap_in_custom_ctrl_op"),
    (CANCELLING, "_ops_equal"),
    (ESTIMATING, "_map_to_resource_op"),
    (importlib.import_module("pennylane.transforms.decompose"), "_operator_decomposition_gen"),
    (qml.devices.preprocess, "_operator_decomposition_gen"),
]


def unhook(monkeypatch):
    for module, name in [*TARGETS[:2], *TARGETS[3:]]:
        monkeypatch.setattr(module, name, getattr(module, name).__wrapped__)


class Turn(qml.operation.Operation):
    """A user's operation whose wires are kept where ``map_wires`` does not reach them."""

    def __init__(self, angle, flag, target):
        self.flag, self.target = flag, target
        super().__init__(angle, wires=[flag, target])

    def decomposition(self):
        return [qml.CRY(self.data[0], [self.target, self.flag])]


def test_several_controls_need_their_hook(monkeypatch):
    op = mq.product(*[mq.BlockEncoding(Turn(angle, "a", 0), [0]) for angle in (1.0, 2.0)])

    def error():
        gates = [qml.X("c"), qml.X(0), qml.ctrl(op, ["d", "c"], [0, 1])]
        device = qml.device("default.qubit", wires=["d", *op.wires, "c"])
        (state,) = qml.execute([qml.tape.QuantumScript(gates, [qml.state()])], device)
        return abs(state[3] - np.cos(0.5) * np.cos(1.0))

    assert error() < 1e-14
    unhook(monkeypatch)
    assert error() > 0.1


def test_cancelling_needs_its_hook(monkeypatch):
    op = mq.TrainableQET(np.ones(mq.TrainableQET.shape(1, 1, 1)), [qml.X(0)])
    tape = qml.tape.QuantumScript([op, qml.adjoint(op)])
    assert not qml.transforms.cancel_inverses(tape)[0][0].operations
    unhook(monkeypatch)
    with pytest.raises(ValueError, match="ambiguous"):
        qml.transforms.cancel_inverses(tape)


def test_the_estimator_needs_its_hook(monkeypatch):
    op = mq.BlockEncoding.from_operator(qml.sum(*(qml.X(k) @ qml.Z(k + 1) for k in range(8))))
    hooked = ESTIMATING._map_to_resource_op

    def unhooked(op):
        kind = object if isinstance(op, protocol.StepOperation) else type(op)
        return hooked.dispatch(kind)(op)

    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op]), keep_toffolis=True)
    cnots = sum(gate.name == "CNOT" for gate in tape)
    assert qml.estimator.estimate(op).gate_counts["CNOT"] == cnots
    monkeypatch.setattr(ESTIMATING, "_map_to_resource_op", unhooked)
    assert qml.estimator.estimate(unhooked(op)).gate_counts["CNOT"] > cnots


def test_the_counted_gates_need_their_hook(monkeypatch):
    tape = qml.tape.QuantumScript([mq.BlockEncoding.from_diagonal(np.arange(1, 17))])
    assert qml.to_openqasm(tape).count("cx ") == 16
    unhook(monkeypatch)
    assert qml.to_openqasm(tape).count("cx ") > 100


def other_program():
    gates = [qml.X(0), qml.RY(0.3, 0), qml.CRZ(0.2, [0, 1]), qml.Barrier(0), Turn(0.4, 0, 1)]
    with qml.queuing.AnnotatedQueue() as queue:
        for gate in [*gates, qml.QubitUnitary(random_unitary(2), 0)]:
            qml.ctrl(gate, "c")
            qml.ctrl(gate, ["c", "d"], [0, 1], work_wires=["w"])
    pairs = [part for gate in gates for part in (gate, qml.adjoint(gate), qml.adjoint(qml.T(0)))]
    (cancelled,), _ = qml.transforms.cancel_inverses(qml.tape.QuantumScript(pairs))
    assert len(cancelled) < len(pairs)
    tape = qml.tape.QuantumScript(gates)
    (lowered,), _ = qml.transforms.decompose(tape, gate_set={"X", "RY", "RZ", "CNOT"})
    return [*queue.queue, *cancelled, *lowered]


def test_other_programs_are_untouched(monkeypatch):
    hooked = other_program()
    unhook(monkeypatch)
    for op, stock in zip(hooked, other_program(), strict=True):
        assert type(op) is type(stock) and qml.equal(op, stock)
    registry = ESTIMATING._map_to_resource_op.registry
    ours = [kind for kind, rule in registry.items() if rule.__module__.startswith("pl_mqet")]
    assert ours == [protocol.StepOperation]


def test_catalyst_is_handed_other_operations_as_they_are_and_ours_as_gates(monkeypatch):
    """That the real Catalyst then compiles them is shown in ``test_catalyst.py``."""
    calls = []

    class Interpreter:
        def interpret_operation(self, op, *args, **kwargs):
            calls.append((op, args, kwargs))
            return "compiled"

    module = SimpleNamespace(PLxPRToQuantumJaxprInterpreter=Interpreter)
    monkeypatch.setitem(sys.modules, CATALYST, module)
    hooks.teach_catalyst()
    once, gate = Interpreter.interpret_operation, qml.X(0)
    hooks.teach_catalyst()
    assert Interpreter.interpret_operation is once
    assert Interpreter().interpret_operation(gate, True, control_wires=(1,)) == "compiled"
    assert calls.pop() == (gate, (True,), {"control_wires": (1,)})

    op = mq.BlockEncoding.from_diagonal([0.5j, 1], ancilla_wires=1)
    Interpreter().interpret_operation(op, is_adjoint=True)
    gates = [gate for gate, *_ in calls]
    assert not any(isinstance(gate, protocol.StepOperation) for gate in gates)
    matrix = qml.matrix(qml.tape.QuantumScript(gates), wire_order=op.wires)
    assert distance(matrix[:2, :2], np.diag([-0.5j, 1])) < 1e-14


LOSSES = ["wrong state", "cancel_inverses", "too many gates", "many more gates", "many more gates"]


@pytest.mark.parametrize(("target", "loss"), list(zip(TARGETS, LOSSES, strict=True)))
def test_a_target_that_has_gone_gives_a_warning(target, loss, monkeypatch):
    module, name = target
    monkeypatch.delattr(module, name)
    with pytest.warns(UserWarning, match=loss):
        hooks.teach_pennylane()
    assert not hasattr(module, name)
    monkeypatch.delitem(sys.modules, module.__name__)
    with pytest.warns(UserWarning, match=loss):
        hooks.teach_pennylane()
    assert module.__name__ not in sys.modules


@pytest.mark.filterwarnings("error")
def test_only_a_missing_check_of_wires_gives_its_warning(monkeypatch):
    hooks.teach_pennylane()
    monkeypatch.setattr(qml.devices.preprocess, "validate_device_wires", object())
    with pytest.warns(UserWarning, match="operations, qiskit.remote can give wrong counts"):
        hooks.teach_pennylane()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("values", "corner"), [([0, 1], 2), (None, 6)])
def test_the_public_dispatch_of_later_versions_serves_for_controls(values, corner, monkeypatch):
    dispatch = functools.singledispatch(lambda *_: NotImplemented)
    monkeypatch.delattr(CONTROLLING, "_try_wrap_in_custom_ctrl_op")
    monkeypatch.setattr(CONTROLLING, "custom_ctrl_dispatch", dispatch, raising=False)
    hooks.teach_pennylane()
    part = operation(group("U", [rotation("Y", 1.0, 0)]))
    controlled = dispatch(part, ["c", "d"], values, None, "borrowed")
    monkeypatch.undo()
    expected = np.eye(8)
    expected[corner : corner + 2, corner : corner + 2] = qml.RY.compute_matrix(1.0).real
    assert distance(qml.matrix(controlled, wire_order=["c", "d", 0]), expected) < 1e-14


def test_a_rule_that_is_hidden_from_the_list_is_not_added_twice(monkeypatch):
    op = mq.BlockEncoding.from_diagonal([1, 2])
    params = op.resource_params
    monkeypatch.setattr(qml, "list_decomps", lambda _: [])
    assert op.resource_params == params


def test_a_method_that_has_gone_from_catalyst_is_skipped(monkeypatch):
    interpreter = type("Interpreter", (), {})
    module = SimpleNamespace(PLxPRToQuantumJaxprInterpreter=interpreter)
    monkeypatch.setitem(sys.modules, CATALYST, module)
    hooks.teach_catalyst()
    assert not hasattr(interpreter, "interpret_operation")


def test_a_rule_without_its_private_parts_is_left_alone(monkeypatch):
    monkeypatch.setattr(qml, "list_decomps", lambda _: [SimpleNamespace()])
    monkeypatch.setattr(qml, "add_decomps", lambda *_: None)
    assert set(mq.BlockEncoding.from_diagonal([1, 2]).resource_params) == {"spec"}
