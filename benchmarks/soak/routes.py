"""The ways to run a case. Each returns what the gates gave, the answer, and what was emulated."""

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks import exact
from benchmarks.soak.cases import Case
from benchmarks.soak.chance import Chance

Results = tuple[np.ndarray, np.ndarray, np.ndarray]


def simulate(rng: Chance, case: Case) -> Results:
    """All are on the operation's system wires, widened by any wires of the case that it lacks."""
    narrow = len(case.op.wires) <= 10
    device = "default.qubit" if narrow and rng.happens(0.3) else "lightning.qubit"
    routes = [by_run, by_qnode] + [by_block] * 2 * (case.expected.ndim == 2 and len(case.wires) < 9)
    route = rng.pick(routes, "route")
    return route(rng, case, _on_own_wires(case), rng.note("device", device))


def _on_own_wires(case: Case) -> np.ndarray:
    """The answer on the operation's wires, which may be fewer than the case's, or reordered."""
    own = list(case.op.system_wires)
    if own == list(case.wires):
        return case.expected
    idle = [wire for wire in case.wires if wire not in own]
    whole = exact.on_wires(case.expected, case.wires, idle + own)
    size = 2 ** len(own)
    if not np.allclose(
        whole, np.kron(np.eye(2 ** len(idle)), whole[:size, :size]), 0, 1e-9 * exact.norm(whole)
    ):
        raise AssertionError(f"The operation leaves out wires {idle}, which are not idle.")
    return whole[:size, :size]


def by_block(rng: Chance, case: Case, expected: np.ndarray, device: str) -> Results:
    return mq.block(case.op, device), expected, mq.block(case.op, mq.Emulator())


def by_run(rng: Chance, case: Case, expected: np.ndarray, device: str) -> Results:
    if expected.ndim == 1:
        return mq.run(case.op, device=device).vector, expected, _emulated(case.op, None)
    state, length = exact.random_state(rng, expected.shape[1]), rng.scale()
    actual = mq.run(case.op, length * state, device).vector / length
    return actual, expected @ state, _emulated(case.op, length * state) / length


def _emulated(op: mq.BlockEncoding, state: np.ndarray | None) -> np.ndarray:
    return mq.run(op, state, mq.Emulator()).vector


def by_qnode(rng: Chance, case: Case, expected: np.ndarray, device: str) -> Results:
    op = case.op
    uses = ["apply", "ctrl", "map_wires", "simplify"] + ["adjoint", "pow"] * (expected.ndim == 2)
    uses += ["to_gates"] * 3 * (sum(op.queries) < 30 and len(op.wires) < 9)
    use = rng.pick(uses + ["build inside"] * 2 * bool(case.rebuild), "use")
    if use in ("adjoint", "pow"):
        expected = expected.conj().T
    size = expected.shape[-1]
    state = exact.random_state(rng, size) if expected.ndim == 2 else np.eye(size)[0]
    labels = rng.shuffled(range(len(op.wires))) if use == "map_wires" else list(op.wires)
    controls = ["control"] * (use == "ctrl")
    work = [
        f"lent{k}" for k in range(rng.pick([0, 1, 2, 5], "work wires") if use == "to_gates" else 0)
    ]
    system, active = labels[len(op.ancilla_wires) :], rng.pick([0, 1])

    @qml.qnode(qml.device(device, wires=work + controls + labels))
    def circuit() -> qml.measurements.StateMP:
        qml.StatePrep(np.pad(state, (0, 2 ** len(system) - size)), system)
        if use == "ctrl":
            qml.Hadamard("control")
            qml.ctrl(op, "control", [active])
        elif use == "map_wires":
            qml.map_wires(op, dict(zip(op.wires, labels, strict=True)), queue=True)
        elif use == "adjoint":
            qml.adjoint(op)
        elif use == "pow":
            qml.pow(op, -1)
        elif use == "simplify":
            qml.simplify(qml.prod(op, qml.Identity(labels[0])))
        elif use == "build inside":
            case.rebuild()
        else:
            qml.apply(op)
        return qml.state()

    if use == "to_gates":
        circuit = mq.to_gates(circuit, work_wires=work, keep_toffolis=rng.happens(0.3))
    applied = op.adjoint() if use in ("adjoint", "pow") else op
    emulated = _emulated(applied, state if expected.ndim == 2 else None)
    if expected.ndim == 2:
        expected = expected @ state
    if use != "ctrl":
        result = circuit()
        if exact.norm(np.append(result[2 ** len(labels) :], 0)) > 1e-11:
            raise AssertionError("The work wires did not return to zero.")
        return op.alpha * result[: len(expected)], expected, emulated
    branches = np.sqrt(2) * circuit().reshape(2, -1)
    idle = branches[1 - active] - np.pad(state, (0, branches.shape[1] - size))
    if exact.norm(idle) > 1e-11:
        raise AssertionError(f"With its control off, it moved the state by {exact.norm(idle):.2g}.")
    return op.alpha * branches[active, : len(expected)], expected, emulated
