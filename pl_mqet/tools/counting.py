"""Report what a block-encoding costs, without listing its gates."""

import html
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pl_mqet.encodings.block_encoding import as_encoding
from pl_mqet.gates.circuit import oracle_calls_in
from pl_mqet.gates.lowering.basic import BASIC_NAMES, ROTATION_NAMES
from pl_mqet.gates.lowering.clifford_t import PHASE_NAMES
from pl_mqet.gates.lowering.measurement import MEASURE
from pl_mqet.gates.lowering.phase_gradient import gradient_state, t_gates_in_rotation
from pl_mqet.gates.lowering.tally import fewest_t, tally
from pl_mqet.gates.traced import TracedMatrix, leaves_of
from pl_mqet.support.errors import InputError, require_choice
from pl_mqet.support.numbers import read_tolerance
from pl_mqet.templates.energy import EnergyEstimation, as_black_box

_GATE_NAMES = (*BASIC_NAMES, *PHASE_NAMES)
_MOST_LOOKUP_WIRES = 2**20
"""More work wires than any lookup can use."""


@dataclass(frozen=True, repr=False)
class Resources:
    """The costs of one block-encoding. It prints as a table, in notebooks too."""

    name: str
    queries: tuple[int, ...]
    """The calls to each input."""
    system_qubits: int
    ancillas: int
    alpha: float
    epsilon: float
    rotations: int
    """One-qubit gates with an angle."""
    two_qubit_gates: int
    """CNOTs."""
    gate_counts: dict[str, int]
    """Every gate by name, with any black box that has no decomposition under its own."""
    assumptions: tuple[str, ...] = ()
    """What ``epsilon`` takes on trust."""
    oracle_calls: tuple[int, ...] = ()
    """The calls to each innermost operator, through products, sums, transforms and templates."""
    toffolis: int = 0
    """The Toffolis that the gates came from. An AND and its uncomputation count as one."""
    t_gates: int = 0
    """T gates and their adjoints, and any other rotation by an odd multiple of π/4."""
    arbitrary_rotations: int = 0
    """The rotations that are not known to be Clifford or T gates."""
    rotation_t_gates: int = 0
    """About how many more T gates those take: ``3 log₂(1 / rotation_precision)`` each.

    That is Ross and Selinger's synthesis, with no ancilla and no measurement. ``qml.estimator``
    assumes repeat-until-success circuits, at ``1.149 log₂(1 / precision) + 9.2`` on average.
    """
    clifford_gates: int = 0
    """All other gates, CNOTs included."""
    depth: int = 0
    """An upper bound on the depth."""
    work_wires: int = 0
    """How many of the work wires are used."""
    measurements: int = 0
    """Those in mid-circuit. A gate that depends on them is counted as if it always acted."""
    gradient_t_gates: int = 0
    """The share of ``total_t_gates`` that prepares the phase-gradient state, once for a circuit."""
    lowering_error: float = 0.0
    """A bound on what the rounding of looked-up angles adds to ``epsilon``."""

    @property
    def total_t_gates(self) -> int:
        """The whole cost in T gates: ``t_gates`` and ``rotation_t_gates``."""
        return self.t_gates + self.rotation_t_gates

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("calls per input", ", ".join(map(str, self.queries)) or "none")]
        if sum(self.oracle_calls) > max(sum(self.queries), 1):
            rows.append(("innermost calls", ", ".join(map(str, self.oracle_calls))))
        rows += [
            ("system qubits", str(self.system_qubits)),
            ("ancillas", str(self.ancillas)),
            ("work wires", str(self.work_wires)),
            ("alpha", f"{self.alpha:.5g}"),
            ("epsilon", f"{self.epsilon:.2g}"),
            ("rotations", f"{self.rotations:,}"),
            ("two-qubit gates", f"{self.two_qubit_gates:,}"),
            ("Toffolis", f"{self.toffolis:,}"),
            ("T gates", f"{self.t_gates:,}"),
            ("T for other rotations", f"{self.rotation_t_gates:,}"),
            ("T in all", f"{self.total_t_gates:,}"),
            ("depth at most", f"{self.depth:,}"),
        ]
        if self.measurements:
            rows.append(("measurements", f"{self.measurements:,}"))
            rows.append(("lowering error", f"{self.lowering_error:.2g}"))
        for name, count in self.gate_counts.items():
            if name not in (*_GATE_NAMES, MEASURE.label):
                rows.append((f"uncounted {name}", f"{count:,}"))
        return rows

    def __repr__(self) -> str:
        rows = self._rows()
        left, right = (max(len(row[column]) for row in rows) for column in (0, 1))
        lines = [self.name, *(f"  {k:<{left}}  {v:>{right}}" for k, v in rows)]
        return "\n".join([*lines, *(f"  assumes: {text}" for text in self.assumptions)])

    def _repr_html_(self) -> str:
        cells = "".join(f"<tr><th>{html.escape(k)}</th><td>{v}</td></tr>" for k, v in self._rows())
        for text in self.assumptions:
            cells += f"<tr><th>assumes</th><td>{html.escape(text)}</td></tr>"
        return f"<table><caption>{html.escape(self.name)}</caption>{cells}</table>"


def read_goal(minimize: str, rotation_precision: float) -> float:
    """Check the two arguments that say what a lowering aims at, and return the precision."""
    require_choice(minimize, "minimize", ("CNOT", "T"))
    precision = read_tolerance(rotation_precision, "rotation_precision")
    if precision >= 1:
        raise InputError(f"rotation_precision must be below 1, but it is {precision:g}.")
    return precision


def resources(
    op: Any, work_wires: int = 0, minimize: str = "CNOT", *, rotation_precision: float = 1e-10
) -> Resources:
    """Count a block-encoding's calls, ancillas and gates, and give its alpha and epsilon.

    The counts are those of ``to_gates`` with as many work wires and the same options, but no matrix
    is formed and no repeated part is expanded twice, so any number of qubits will do.
    (alpha, ancillas, epsilon) are ``op``'s own.

    Args:
        op: A ``BlockEncoding``, or any operator that a transform accepts. Or an
            ``EnergyEstimation``, whose clock counts among the ancillas, and whose epsilon and
            lowering error are biases of the energy.
        work_wires: How many clean wires the lowering may use.
        minimize: ``"CNOT"``, or ``"T"`` for lookups of angles and ANDs undone by measurement.
        rotation_precision: The error allowed for each arbitrary rotation, when it is looked up or
            written in Clifford and T gates (Ross and Selinger, arXiv:1403.2975).

    Returns:
        ``.queries``, ``.oracle_calls``, ``.system_qubits``, ``.ancillas``, ``.work_wires``,
        ``.alpha``, ``.epsilon``, ``.assumptions``, and the gates: ``.two_qubit_gates``,
        ``.rotations``, ``.toffolis``, ``.t_gates``, ``.clifford_gates``, ``.arbitrary_rotations``,
        ``.rotation_t_gates``, ``.total_t_gates``, ``.gradient_t_gates``, ``.measurements``,
        ``.depth`` and ``.gate_counts``. Rounded angles add at most ``.lowering_error`` to epsilon.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> chain = qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(8)))
        >>> cost = mq.resources(chain, work_wires=8)
        >>> cost.ancillas, cost.work_wires, cost.toffolis
        (4, 3, 14)
        >>> cost.total_t_gates, mq.resources(chain, work_wires=8, minimize="T").total_t_gates
        (112, 56)
    """
    if isinstance(work_wires, bool) or not isinstance(work_wires, Integral):
        raise TypeError(f"work_wires must be a number of wires, not {work_wires!r}.")
    if work_wires < 0:
        raise InputError(f"work_wires must not be negative, but it is {work_wires}.")
    precision = read_goal(minimize, rotation_precision)
    is_estimation = isinstance(op, EnergyEstimation)
    if is_estimation:
        op = as_black_box(op._spec, op.ancilla_wires + op.system_wires)
    encoding = as_encoding(op, "op")
    encoded = encoding._spec
    width = encoded.circuit.width
    # Unlike the spec, the step holds the true angles of a trainable operation.
    whole, gradient_t_gates = encoding._step, 0
    if leaves_of(whole.circuit, TracedMatrix):
        whole = encoding._local_step(encoded)  # which has a constant matrix in its place
    # Beside lookups, each work wire takes the place of a control, so no more can be used.
    usable = min(work_wires, 2 * width + _MOST_LOOKUP_WIRES)
    if minimize == "T":
        goal, total = fewest_t(whole, range(usable), precision)
        if goal:
            gradient_t_gates = tally(gradient_state(goal.gradient)[0]).t_gates(precision)
    else:
        total = tally(whole, usable, clifford_t=True)
    counts, t_gates, arbitrary = total.gates, total.kinds["T"], total.arbitrary_rotations
    # Every call is rounded alike, so an energy moves by the error of one.
    rounding = total.error / sum(encoded.queries) if is_estimation else total.error
    return Resources(
        name=encoded.circuit.label + (f" ({encoded.method})" if encoded.method else ""),
        queries=encoded.queries,
        system_qubits=encoded.num_system,
        ancillas=encoded.num_ancillas,
        alpha=encoding.alpha,
        epsilon=encoding.epsilon,
        rotations=sum(counts[name] for name in ROTATION_NAMES),
        two_qubit_gates=counts["CNOT"],
        gate_counts=dict(counts.most_common()),
        assumptions=encoding.assumptions,
        oracle_calls=tuple(
            calls for _, calls in encoded.oracle_calls or oracle_calls_in(encoded.circuit)
        ),
        toffolis=total.kinds["Toffoli"] + total.kinds["AND"],
        t_gates=t_gates,
        arbitrary_rotations=arbitrary,
        rotation_t_gates=arbitrary * t_gates_in_rotation(precision),
        clifford_gates=sum(counts[name] for name in _GATE_NAMES) - t_gates - arbitrary,
        depth=total.depth,
        work_wires=total.work,
        measurements=counts[MEASURE.label],
        gradient_t_gates=gradient_t_gates,
        lowering_error=encoding.alpha * rounding,
    )
