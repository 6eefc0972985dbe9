"""The lowering of an alias table: on lightning if small, and as a reversible circuit if wide."""

import math
from collections import Counter

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_mqet as mq
from benchmarks.problems import observable
from benchmarks.soak.feedback import one_run
from pl_mqet.gates.alias_table import AliasTable, SignedWord
from pl_mqet.gates.bridge.feedback import with_feedback
from pl_mqet.gates.bridge.operations import basic_gates
from pl_mqet.gates.lowering import alias_lookup
from pl_mqet.gates.lowering.phase_gradient import FewestT
from tests.reference import pauli_matrix, random_state
from tests.reversible import bits_of, follow, value_of


@pytest.fixture
def eager(monkeypatch):
    """Look up even a table that is small enough to simulate."""
    monkeypatch.setattr(alias_lookup, "ands_without_lookup", lambda _: math.inf)


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize(
    ("count", "minimize"), [(0, "CNOT"), (3, "T"), (12, "CNOT"), (12, "T")], ids=str
)
def test_the_gates_on_lightning_and_their_counts(count, minimize, controlled, eager):
    terms = {"X": 3 / 8, "Y": -1 / 8, "Z": 4j / 8}
    op = mq.BlockEncoding.from_operator(observable(terms), tol=1e-9)
    unitary = qml.matrix(op)
    assert np.allclose(unitary[:2, :2], pauli_matrix(terms))
    if controlled:
        op = mq.BlockEncoding(qml.ctrl(op, "c", [False]), ["c", *op.wires])
        unitary = scipy.linalg.block_diag(unitary, np.eye(len(unitary)))
    work = [f"w{k}" for k in range(count)]
    (tape,), _ = mq.to_gates(qml.tape.QuantumScript([op]), work, minimize)
    cost, used = mq.resources(op, count, minimize), [w for w in work if w in tape.wires]
    plain = [g.base if isinstance(g, qml.ops.Conditional) else g for g in tape.operations]
    assert Counter(gate.name for gate in plain if gate.wires) == cost.gate_counts
    assert len(used) == cost.work_wires and (count < 12 or len(used) > 8)
    state = random_state(len(unitary))
    result = one_run(tape.operations, op.wires, used, state)
    assert np.linalg.norm(result - unitary @ state) < 1e-12


def assert_applies_each_word(counts, letters, powers, work, values, controls=(), measured=True):
    """Follow basis states through the lowered table; return how often each word was applied."""
    qubits = len(letters[0])
    pairs = [[(k, letter) for k, letter in enumerate(word) if letter != "I"] for word in letters]
    table = AliasTable.of_counts(list(map(SignedWord.of, pairs, powers)), counts, qubits)
    names = dict(zip(map(SignedWord.of, pairs, powers), range(len(letters)), strict=True))
    step = table.on(*range(table.width)).when(controls)
    ancillas, system = step.wires[:-qubits], step.wires[-qubits:]
    work, goal = [f"w{k}" for k in range(work)], FewestT(1e-7) if measured else None
    gates = list(with_feedback(basic_gates(step, work, keep_toffolis=True, goal=goal)))
    rng, applied = np.random.default_rng(0), Counter()
    for value in values(table):
        row, draw = table.rows[value >> table.draw_bits], value % 2**table.draw_bits
        term = names[row.below if draw < row.threshold else row.above]
        applied[term] += 1
        start = bits_of(value, ancillas) | bits_of(int(rng.integers(2**qubits)), system)
        start |= {wire: int(rng.integers(2)) for wire, _ in controls}
        end = follow(gates, start, value)
        phase, expected = 1, dict(start)
        if all(start[wire] == wanted for wire, wanted in controls):
            phase = 1j ** powers[term]
            for wire, letter in zip(system, letters[term], strict=True):
                expected[wire] ^= letter in "XY"
                phase *= pauli_matrix({letter: 1})[expected[wire], start[wire]]
        assert {wire: end[wire] for wire in start} == expected and value_of(end, work) == 0
        assert abs(end["phase"] - phase) < 1e-9
    return applied, {wire for gate in gates for wire in gate.wires} & set(work)


@settings(max_examples=20)
@given(st.sets(st.integers(1, 31), min_size=1, max_size=11), st.integers(0, 99), st.booleans())
def test_each_word_is_applied_as_often_as_its_count(cuts, seed, controlled):
    counts, rng = np.diff([0, *sorted(cuts), 32]).tolist(), np.random.default_rng(seed)
    codes = rng.choice(64, len(counts), replace=False)
    letters = ["".join("IXYZ"[code >> shift & 3] for shift in (0, 2, 4)) for code in codes]
    powers, controls = rng.integers(4, size=len(counts)).tolist(), [("c", seed % 2 == 0)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(alias_lookup, "ands_without_lookup", lambda _: math.inf)
        applied, _ = assert_applies_each_word(
            counts, letters, powers, 60, lambda _: range(32), controls * controlled
        )
    assert applied == dict(enumerate(counts))


@pytest.mark.parametrize(
    ("work", "least_used", "controls"), [(60, 50, []), (200, 160, [("a", True), ("b", True)])]
)
def test_a_wide_table_as_a_reversible_circuit(work, least_used, controls):
    rng = np.random.default_rng(1)
    counts = (1 + rng.multinomial(2**24 - 600, rng.dirichlet([0.3] * 600))).tolist()
    codes = rng.choice(4**5, 600, replace=False)
    letters = ["".join("IXYZ"[code >> 2 * k & 3] for k in range(5)) for code in codes]

    def beside_thresholds(table):
        for row in (0, 300, 511, 512, 700, 701, 702, 1023):
            threshold = table.rows[row].threshold
            yield from ((row << table.draw_bits) + max(threshold - k, 0) for k in (0, 1))

    powers = (2 * rng.integers(2, size=600)).tolist()
    _, used = assert_applies_each_word(counts, letters, powers, work, beside_thresholds, controls)
    assert len(used) >= least_used


def test_a_long_sum_takes_far_fewer_t_gates_and_no_rotation():
    rng = np.random.default_rng(0)
    words = ["".join(rng.choice(list("IXYZ"), 8)) for _ in range(300)]
    total = observable(dict(zip(words, rng.normal(size=300) ** 3, strict=True)))
    plain, table = (
        mq.resources(mq.BlockEncoding.from_operator(total, tol=tol), 300, "T")
        for tol in (None, 1e-3)
    )
    assert table.total_t_gates < (plain.total_t_gates - plain.gradient_t_gates) / 2
    assert table.arbitrary_rotations == table.lowering_error == 0
