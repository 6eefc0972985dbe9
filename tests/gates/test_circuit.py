"""The fold over the circuit tree, and what a tree knows that it holds."""

import numpy as np
import pennylane as qml
import pytest

from pl_mqet.gates.circuit import Composite, count_calls, fold
from pl_mqet.gates.opaque import Opaque
from pl_mqet.gates.primitives import X
from pl_mqet.gates.traced import Slot, bind, leaf


def doubled(circuit, levels):
    for _ in range(levels):
        circuit = Composite("twice", 1, [circuit.on(0), circuit.on(0)])
    return circuit


def test_a_fold_visits_a_shared_part_once():
    visited = []

    def direct(node):
        visited.append(node)
        return None if isinstance(node, Composite) else 1

    assert fold(doubled(X, 60), direct, lambda _, counts: sum(counts)) == 2**60
    assert len(visited) == 61


def test_a_fold_goes_deeper_than_python_recurses():
    circuit = X
    for _ in range(5000):
        circuit = Composite("and one more", 1, [circuit.on(0), X.on(0)])
    assert count_calls(circuit, [X]) == 5001


@pytest.mark.parametrize(
    ("part", "held"),
    [
        (X, set()),
        (Opaque(qml.X(0)), {"opaque"}),
        (leaf("RY", np.array([0.1, 0.2])), {"traced"}),
        (Slot("RY", 1, 0), {"slots"}),
    ],
)
def test_a_tree_tells_what_it_holds(part, held):
    tree = doubled(Composite("mixed", 1, [X.on(0), part.on(0)]), 3)
    assert {k for k in ("opaque", "traced", "slots") if getattr(tree, f"holds_{k}")} == held
    assert tree.has_known_gates == (not held)


def test_a_slot_with_an_index_takes_one_angle_of_an_array():
    tree = Composite("turns", 1, [Slot("RY", 1, 1, index).on(0) for index in (2, 1)])
    bound = bind(tree, [9.0, np.array([[0.1, 0.2], [0.3, 0.4]])])
    assert [step.circuit.angle for step in bound.steps] == [(0.3,), (0.2,)]
    assert bound.has_known_gates


def test_pennylane_still_finds_an_indexed_angle_trainable():
    tree = Composite("turn", 1, [Slot("RY", 1, 0, 1).on(0)])
    (step,) = bind(tree, [qml.numpy.array([[0.1, 0.2]])], for_pennylane=True).steps
    assert step.circuit.angle == (0.2,) and qml.math.requires_grad(step.circuit.angle[0])
