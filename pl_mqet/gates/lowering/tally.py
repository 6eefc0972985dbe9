"""Count the gates of a lowered circuit without listing them."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial

from pl_mqet.gates.circuit import Circuit, Composite, Recursion, Step, Wire, fold, recurse
from pl_mqet.gates.lowering.basic import ROTATION_NAMES, basic_name, refine, toffoli_name
from pl_mqet.gates.lowering.clifford_t import T_NAMES, in_clifford_t
from pl_mqet.gates.lowering.lookup import Lookup
from pl_mqet.gates.lowering.phase_gradient import (
    FewestT,
    bits_for,
    gradient_state,
    t_gates_in_rotation,
)
from pl_mqet.gates.lowering.synthesis import dense_cnots
from pl_mqet.gates.primitives import ArrayGate, Dense, Gate, Multiplexer


@dataclass
class Tally:
    """What one step lowers to.

    Attributes:
        gates: The gates, by their PennyLane names.
        kinds: The rotations again: as ``"S"`` if Clifford, as ``"T"``, or under their own names if
            arbitrary. Also the ``"Toffoli"``, ``"AND"`` and ``"AND†"`` that the gates came from.
        depth: An upper bound, in which each part waits for all of its wires.
        work: The work wires that it uses.
        borrows: Whether it touches wires beside its own.
        error: A bound on the distance of its unitary from the step's, as angles were rounded.
    """

    gates: Counter[str] = field(default_factory=Counter)
    kinds: Counter[str] = field(default_factory=Counter)
    depth: int = 0
    work: int = 0
    borrows: bool = False
    error: float = 0.0

    @property
    def arbitrary_rotations(self) -> int:
        """The rotations that are not known to be Clifford or T gates."""
        return sum(self.kinds[name] for name in ROTATION_NAMES)

    def t_gates(self, precision: float) -> int:
        """All T gates, once each arbitrary rotation is written in them to that precision."""
        return self.kinds["T"] + self.arbitrary_rotations * t_gates_in_rotation(precision)


def fewest_t(step: Step, work: Sequence[Wire], precision: float) -> tuple[FewestT | None, Tally]:
    """The goal that gives the fewest T gates, and its counts.

    A phase gradient takes the first ``work`` wires. With few of them the default can be best.
    """
    bits = bits_for(precision)
    count = partial(tally, step, clifford_t=True)
    options = [(goal, count(len(work), goal=goal)) for goal in (None, FewestT(precision))]
    # All but three wires of the gradient take a rotation.
    if len(work) > bits + 1 and options[1][1].arbitrary_rotations > bits - 3:
        goal = FewestT(precision, tuple(work[:bits]))
        options.append((goal, count(len(work) - bits, goal=goal)))
    return min(options, key=lambda option: option[1].t_gates(precision))


def tally(
    step: Step,
    work_wires: int = 0,
    *,
    keep_toffolis: bool = False,
    goal: FewestT | None = None,
    clifford_t: bool = False,
) -> Tally:
    """Count ``step`` lowered on its own wires and that many work wires.

    A ``goal``'s phase gradient is on further wires, and is prepared and reset once. With
    ``clifford_t``, rotations by multiples of π/4 are counted as the named gates that they become.
    """
    step = step.localised()
    wires = range(len(step.all_wires) + work_wires)
    work = wires[len(step.all_wires) :]
    gradient = tuple(range(-len(goal.gradient), 0)) if goal else ()
    goal = goal and goal._replace(gradient=gradient)
    # Holding the step keeps alive the circuit whose `id` may be in the key.
    known: dict[Hashable, tuple[Tally, Step]] = {}

    def identify(step: Step, held: int, of_array: bool) -> tuple[Hashable, bool]:
        circuit = step.circuit
        # The angles that an array gate lowers to are not computed, so all count as arbitrary.
        of_array = isinstance(circuit, ArrayGate) or (
            of_array and isinstance(circuit, Gate) and bool(circuit.angle)
        )
        values = [value for _, value in step.controls]
        # Without work wires, the order of the controls makes no difference.
        # What is looked up depends on its angles.
        has_angles = isinstance(circuit, ArrayGate) or (
            step.controls and getattr(circuit, "angle", ())
        )
        cost_key = id(circuit) if gradient and has_angles else circuit.cost_key
        return (cost_key, tuple(values if work else sorted(values)), held, of_array), of_array

    def count(step: Step, held: int, of_array: bool) -> Recursion:
        if leaf := _leaf(step, of_array, keep_toffolis, bool(gradient)):
            return leaf
        total, step_wires, barrier = Tally(), set(step.all_wires), 0
        busy: dict[Wire, int] = {}
        repeats: dict[int, list] = {}
        parts = refine(step, wires, work[held:], blank=True, goal=goal)
        for inner, more in in_clifford_t(step, parts) if clifford_t else parts:
            key, inner_of_array = identify(inner, held + more, of_array)
            if key not in known:
                known[key] = (yield count(inner, held + more, inner_of_array)), inner
            part, touched = known[key][0], inner.all_wires
            repeats.setdefault(id(part), [part, 0])[1] += 1
            if part.borrows:
                start = total.depth
                barrier = start + part.depth
            else:
                start = max([barrier, *(busy.get(wire, 0) for wire in touched)])
            busy.update(dict.fromkeys(touched, start + part.depth))
            total.depth = max(total.depth, start + part.depth)
            total.work = max(total.work, more + part.work)
            total.borrows |= part.borrows
        total.borrows |= not step_wires.issuperset(busy)
        for part, times in repeats.values():
            total.gates.update({name: times * number for name, number in part.gates.items()})
            total.kinds.update({name: times * number for name, number in part.kinds.items()})
            total.error += times * part.error
        if isinstance(step.circuit, Lookup):
            total.error += step.circuit.error
        # A Toffoli that became an AND is counted as that.
        if (name := toffoli_name(step)) and not total.kinds["AND"]:
            total.kinds[name] += 1
        return total

    total = recurse(count(step, 0, isinstance(step.circuit, ArrayGate)))
    if gradient:
        for part in map(partial(tally, clifford_t=clifford_t), gradient_state(gradient)):
            total.gates += part.gates
            total.kinds += part.kinds
            total.depth += part.depth
        total.work += len(gradient)
    if step.all_wires and total.gates.pop("GlobalPhase", 0) and not goal:
        # All global phases are merged, and put on one wire.
        total.gates.update(["RZ", "PhaseShift"])
        total.kinds.update(["RZ", "PhaseShift"])
        total.depth += 2
    return total


def _leaf(step: Step, of_array: bool, keep_toffolis: bool, looks_up: bool) -> Tally | None:
    circuit = step.circuit
    if keep_toffolis and (name := toffoli_name(step)):
        return Tally(Counter([name]), Counter([name]), 1)
    if isinstance(circuit, Multiplexer) and circuit.width > 1 and not (step.controls or looks_up):
        size = len(circuit.values)
        gates = Counter(dict.fromkeys(["R" + circuit.axis, "CNOT"], size))
        return Tally(gates, Counter({"R" + circuit.axis: size}), 2 * size)
    if (name := basic_name(step)) is None:
        return None
    kinds: Counter[str] = Counter()
    if name in T_NAMES:
        kinds["T"] = 1
    elif name in ROTATION_NAMES:
        multiple = None if of_array else getattr(circuit, "pi_multiple", None)
        if multiple is None or multiple % 0.25:
            kinds[name] = 1
        else:
            kinds["T" if multiple % 0.5 else "S"] = 1
    return Tally(Counter([name]), kinds, int(bool(step.all_wires)))


def count_gates(step: Step) -> Counter[str]:
    """Count by name the basic gates of ``step`` lowered on its own wires."""
    return tally(step).gates


def least_cnots(circuit: Circuit) -> int:
    """A lower bound on the CNOTs that is quick to find: those of the dense gates alone."""

    def of_leaf(node: Circuit) -> int | None:
        if isinstance(node, Composite):
            return None
        return dense_cnots(node.width) if isinstance(node, Dense) else 0

    return fold(circuit, of_leaf, lambda _, cnots: sum(cnots))
