"""A 22-qubit circuit through this package, beside lightning running a ready tape of its gates."""

import numpy as np
import pennylane as qml

import pl_mqet as mq
from benchmarks.problems import xy_chain
from benchmarks.report import against_target, print_heading, print_table
from benchmarks.timing import afresh, timed

SITES, TARGET, ROUNDS = 9, 1.3, 5


def report() -> None:
    problem = xy_chain(SITES)
    op, state = problem.build(), problem.state
    print_heading(f"A {len(op.wires)}-qubit circuit: the XY chain on {SITES} sites")
    device = qml.device("lightning.qubit", wires=op.wires)

    @qml.qnode(device)
    def circuit() -> qml.measurements.StateMP:
        qml.StatePrep(state, op.system_wires)
        problem.build()
        return qml.state()

    (tape,), _ = qml.workflow.construct_batch(circuit, level="device")()
    ways = {
        f"ready tape of {len(tape.operations):,} gates": lambda: op.alpha * device.execute(tape),
        "build, then `mq.run`": afresh(lambda: mq.run(problem.build(), state).vector),
        "build in a plain QNode": afresh(lambda: op.alpha * circuit()),
    }
    # The ways take turns, so that other load hits them alike.
    times, errors = np.zeros((2, ROUNDS, len(ways)))
    for turn in range(ROUNDS):
        for column, work in enumerate(ways.values()):
            times[turn, column], vector = timed(work)
            errors[turn, column] = problem.error(vector[: len(state)])
    best = times.min(axis=0)
    columns = {
        "best (s)": [f"{seconds:.2f}" for seconds in best],
        f"worst of {ROUNDS} (s)": [f"{seconds:.2f}" for seconds in times.max(axis=0)],
        "error": [f"{error:.1e}" for error in errors.max(axis=0)],
        "best / ready tape": [f"{seconds / best[0]:.2f}" for seconds in best],
    }
    print_table(["way", *columns], zip(ways, *columns.values(), strict=True))
    most = best[1:].max() / best[0]
    print(f"At most {most:.2f}× the time {against_target(f'{TARGET}×', most <= TARGET)}.")
