"""T gates of fault-tolerant jobs, beside Qualtran's, at the same prices for both.

A rotation costs what ``mq.resources`` charges at its precision. An AND, a Toffoli and a controlled
swap cost 4 T gates, and undoing an AND by measurement costs none.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import cirq
import numpy as np
import pennylane as qml
from qualtran import Bloq
from qualtran.bloqs.block_encoding.lcu_block_encoding import LCUBlockEncoding
from qualtran.bloqs.chemistry.hubbard_model.qubitization import get_walk_operator_for_hubbard_model
from qualtran.bloqs.chemistry.sparse.prepare import PrepareSparse
from qualtran.bloqs.chemistry.sparse.select_bloq import SelectSparse
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.hamiltonian_simulation.hamiltonian_simulation_by_gqsp import (
    HamiltonianSimulationByGQSP,
)
from qualtran.bloqs.multiplexers.select_pauli_lcu import SelectPauliLCU
from qualtran.bloqs.state_preparation import StatePreparationAliasSampling
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

import pl_mqet as mq
from benchmarks.molecules import NOISE, integrals, pauli_sum
from benchmarks.report import print_heading, print_table, require_right
from pl_mqet.gates.alias_table import SignedWord

WORK_WIRES = 300
PRECISION = 1e-7
"""Of a rotation, in a job that has no ``tol``."""
LOG_BLOCK_SIZES = range(5)
"""Qualtran may look up 1, 2, 4, 8 or 16 rows of a table at once."""
WEIGHT_ERRORS = {"LiH": 2e-5, "H₂O": 2e-4, "N₂": 4e-4}
"""How far the weights of each molecule's sum may be off, in all, in hartree."""


class Peer(NamedTuple):
    t_gates: int
    qubits: int


def alias_sampling(operator: Any, error: float) -> LCUBlockEncoding:
    """Qualtran's encoding of a Pauli sum, whose weights are off by ``error`` in all."""
    terms, wires = operator.pauli_rep, sorted(operator.wires)
    weights = np.real(list(terms.values()))
    prepare = _coarsest_alias_table(np.abs(weights), error)
    words = [
        cirq.DensePauliString([word[wire] for wire in wires], coefficient=np.sign(weight))
        for word, weight in zip(terms, weights, strict=True)
    ]
    select = SelectPauliLCU((len(words) - 1).bit_length(), len(wires), words)
    return LCUBlockEncoding(select=select, prepare=prepare)


def _coarsest_alias_table(weights: np.ndarray, error: float) -> Any:
    """Qualtran's rule gives the bits for the worst case, so drop bits while ``error`` holds."""
    build = partial(StatePreparationAliasSampling.from_probabilities, weights.tolist())
    precision = error / len(weights)
    prepare = build(precision=precision)
    require_right("Qualtran's alias table", _weight_error(prepare, weights), error)
    while prepare.mu > 1:
        precision *= 2
        if _weight_error(coarser := build(precision=precision), weights) > error:
            break
        prepare = coarser
    return prepare


def _weight_error(prepare: Any, weights: np.ndarray) -> float:
    """Each row keeps a share of its probability, and passes the rest to its alternative."""
    kept = prepare.keep / 2**prepare.mu
    shares = (kept + np.bincount(prepare.alt, 1 - kept, len(kept))) / len(kept)
    return float(np.abs(shares * weights.sum() - weights).sum())


def with_batched_lookup(encoding: LCUBlockEncoding, log_block_size: int) -> Peer:
    """One call, with ``QROAMClean`` in place of the plain lookup and of its inverse.

    That reads several rows at once, and is erased by measurement, as our own lookups are.
    """
    plain = encoding.prepare.qrom_bloq
    batched = QROAMClean.build_from_data(
        *plain.data, target_bitsizes=plain.target_bitsizes, log_block_sizes=log_block_size
    )
    gates, length = batched.decompose_bloq(), len(plain.data[0])
    for row in (0, length // 3, length - 1):
        found = gates.call_classically(selection=row)[1:3]
        wrong = sum(got != column[row] for got, column in zip(found, plain.data, strict=True))
        require_right("Qualtran's batched lookup", wrong, 0)
    saved = t_gates([plain, plain.adjoint()]) - t_gates([batched, batched.adjoint()])
    spare_rows = (2**log_block_size - 1) * sum(plain.target_bitsizes)
    return Peer(t_gates([encoding]) - saved, qubits(encoding) + spare_rows)


def same_sum(operator: Any, error: float) -> Peer:
    """One call to Qualtran's encoding of a Pauli sum, by its cheapest lookup within our width."""
    encoding, most = alias_sampling(operator, error), _width_allowed(operator, error)
    peers = (with_batched_lookup(encoding, size) for size in LOG_BLOCK_SIZES)
    return min(peer for peer in peers if peer.qubits <= most)


def _width_allowed(operator: Any, error: float) -> int:
    return len(mq.BlockEncoding.from_operator(operator, tol=error).wires) + WORK_WIRES


def sparse_encoding(name: str, error: float) -> Peer:
    """One call to Qualtran's encoding of the integrals, by its cheapest lookup within our width."""
    _, one, two = integrals(name)
    one = one - np.einsum("prrq->pq", two) / 2 + np.einsum("pqrr->pq", two)
    orbitals = 2 * len(one)
    bits = math.ceil(math.log2((2 * abs(one).sum() + abs(two).sum() / 2) / error))
    options = [
        PrepareSparse.from_hamiltonian_coeffs(
            orbitals, one, two, bits, drop_element_thresh=NOISE, log_block_size=size
        )
        for size in LOG_BLOCK_SIZES
    ]
    select, most = SelectSparse(orbitals), _width_allowed(pauli_sum(name), error)
    peers = (Peer(t_gates([p, select, p.adjoint()]), qubits(p) + orbitals) for p in options)
    return min(peer for peer in peers if peer.qubits <= most)


def hubbard_evolution(side: int, tol: float) -> Peer:
    """Qualtran's ``exp(−iH)``, with ``tol`` shared at best between polynomial and rotations."""
    walk = get_walk_operator_for_hubbard_model(side, side, 1, 4)

    def count(share: float) -> int:
        evolution = HamiltonianSimulationByGQSP(walk, t=1, precision=share * tol)
        rotations = int(get_cost_value(evolution, QECGatesCost()).rotation)
        return t_gates([evolution], (1 - share) * tol / rotations)

    return Peer(min(map(count, (0.1, 0.25, 0.5, 0.75, 0.9))), qubits(walk.controlled()))


def t_gates(bloqs: Sequence[Bloq], precision: float = PRECISION) -> int:
    rotation = mq.resources(qml.RZ(1.0, 0), rotation_precision=precision).total_t_gates
    costs = (get_cost_value(bloq, QECGatesCost()) for bloq in bloqs)
    return sum(int(cost.total_t_count(ts_per_rotation=rotation)) for cost in costs)


def qubits(bloq: Bloq) -> int:
    return int(get_cost_value(bloq, QubitCount()))


def alias_sampling_error() -> float:
    """How far the simulated block of a small instance of Qualtran's circuit is from its sum."""
    operator = 0.75 * qml.X(0) - 0.25 * qml.Y(0)
    bloq = alias_sampling(operator, 0.25)
    sizes = [2 ** register.total_bits() for register in bloq.signature]
    corner = tuple(slice(None) if r.name == "target" else 0 for r in bloq.signature)
    block = bloq.tensor_contract().reshape(2 * sizes)[2 * corner]
    return float(np.abs(block - qml.matrix(operator)).max())


class Ours(NamedTuple):
    """Our count at one precision of rotations."""

    op: Any
    precision: float
    cost: Any
    seconds: float

    @property
    def error(self) -> float:
        """A bound on the whole error: of the fit, the rounded angles and their synthesis."""
        synthesis = self.op.alpha * self.cost.arbitrary_rotations * self.precision
        return self.op.epsilon + self.cost.lowering_error + synthesis

    def cells(self) -> list[object]:
        cost = self.cost
        default = mq.resources(self.op, WORK_WIRES, rotation_precision=self.precision)
        counts = [default.total_t_gates, cost.total_t_gates, cost.gradient_t_gates]
        counts += [cost.two_qubit_gates, _width(cost)]
        return [f"{self.precision:.0e}", *counts, f"{self.error:.0e}", f"{self.seconds:.1f}"]


def _width(cost: Any) -> int:
    return cost.system_qubits + cost.ancillas + cost.work_wires


def _counted(op: Any, precision: float) -> Ours:
    start = time.process_time()
    cost = mq.resources(op, WORK_WIRES, minimize="T", rotation_precision=precision)
    return Ours(op, precision, cost, time.process_time() - start)


def _counted_within(build: Callable[..., Any], tol: float) -> Ours:
    """Give half of ``tol`` to the transform, and refine the rotations until the whole meets it."""
    op = build(tol=tol / 2, method="tight")
    ours = _counted(op, tol / 100)
    while ours.error > tol:
        excess = (ours.error - op.epsilon) / (tol - op.epsilon)
        ours = _counted(op, ours.precision / 2 ** math.ceil(math.log2(excess)))
    return ours


def _beside(ours: Ours, peer: Peer) -> list[object]:
    return [*peer, f"{peer.t_gates / ours.cost.total_t_gates:.2f}"]


def _table_error(op: mq.BlockEncoding, operator: Any) -> float:
    """How far the weights that the rows of our table give are from the operator's."""
    table, place = op._encoded.circuit.steps[1].circuit, op.system_wires.index
    unit, weights = op.alpha / 2 ** len(op.ancilla_wires), Counter[SignedWord]()
    for row in table.rows:
        weights[row.below] += unit * row.threshold
        weights[row.above] += unit * (2**table.draw_bits - row.threshold)
    for word, weight in operator.pauli_rep.items():
        letters = [(place(wire), letter) for wire, letter in word.items()]
        weights[SignedWord.of(letters, 2 * int(np.real(weight) < 0))] -= abs(weight)
    return float(sum(map(abs, weights.values())))


def molecule_rows() -> Iterator[list[object]]:
    for name, error in WEIGHT_ERRORS.items():
        operator = pauli_sum(name)
        table = mq.BlockEncoding.from_operator(operator, tol=error)
        require_right(f"The table of {name}", _table_error(table, operator), error)
        cost = _counted(table, PRECISION).cost
        job = f"one call to {name}, {len(operator.pauli_rep):,} terms, to {error:.0e}"
        peers = [*same_sum(operator, error), *sparse_encoding(name, error)]
        yield [job, cost.total_t_gates, cost.two_qubit_gates, _width(cost), *peers]
        cost = _counted(mq.BlockEncoding.from_operator(operator), PRECISION).cost
        yield ["the same, with no `tol`", cost.total_t_gates, cost.two_qubit_gates, _width(cost)]


def circuit_rows() -> Iterator[list[object]]:
    for side in (4, 8):
        model = qml.spin.fermi_hubbard("square", [side] * 2, coulomb=4.0, boundary_condition=True)
        ours = _counted_within(partial(mq.NormalExp, model, -1j), 1e-6)
        job = f"exp(−iH), {side}×{side} Hubbard, tol 1e-6"
        yield [job, *ours.cells(), *_beside(ours, hubbard_evolution(side, 1e-6))]
    weights = -(2.0 ** np.arange(9, -1, -1)) / 1023
    positions = [qml.dot(weights, [qml.Z(first + k) for k in range(10)]) for first in (0, 10)]
    gaussian = _counted_within(partial(mq.MultivariateQET, _amplitude, positions), 3e-4)
    yield ["a Gaussian of two 10-qubit positions, tol 3e-4", *gaussian.cells()]


def _amplitude(x: np.ndarray, y: np.ndarray, sigma: float = 0.25, rho: float = 0.5) -> np.ndarray:
    return np.exp(-(x * x - 2 * rho * x * y + y * y) / (4 * sigma**2 * (1 - rho**2)))


def report() -> None:
    require_right("A small instance of Qualtran's alias sampling", alias_sampling_error(), 1e-9)
    print_heading(f"T gates, with {WORK_WIRES} work wires")
    peers = ["Qualtran, the same sum", "its qubits", "Qualtran, from integrals", "its qubits"]
    print_table(["job", "T gates", "CNOTs", "qubits", *peers], molecule_rows())
    counts = ["default", 'minimize="T"', "its phase gradient", "CNOTs", "qubits"]
    ours = ["rotation precision", *counts, "error", "s to count"]
    print_table(["job", *ours, "Qualtran", "its qubits", "Qualtran / ours"], circuit_rows())
