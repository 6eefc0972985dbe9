"""A new kind of explicit operator is one file: nothing else tests for a source's class."""

import ast
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg

import pl_mqet as mq
from pl_mqet.encodings.encoded import Source
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.operators.paulis import PauliSum
from pl_mqet.encodings.reading.arguments import place_on_system
from pl_mqet.gates.circuit import conjugate, controls_for
from pl_mqet.gates.primitives import Dense, X
from tests.reference import distance, random_unitary

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PACKAGE = Path(mq.__file__).parent


def names_in(node):
    return {getattr(part, "id", None) or getattr(part, "attr", None) for part in ast.walk(node)}


def classes_tested_in(tree):
    """The names in each isinstance, issubclass, class pattern or comparison of a type."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and names_in(node.func) & {"isinstance", "issubclass"}:
            yield from names_in(node.args[1])
        elif isinstance(node, ast.MatchClass):
            yield from names_in(node.cls)
        elif isinstance(node, ast.Compare):
            for side in (node.left, *node.comparators):
                for item in getattr(side, "elts", [side]):
                    if isinstance(item, ast.Name | ast.Attribute):
                        yield getattr(item, "id", None) or item.attr


def kinds_of(base):
    for kind in base.__subclasses__():
        if kind.__module__.startswith("pl_mqet."):
            yield kind
            yield from kinds_of(kind)


@pytest.mark.parametrize(
    "code",
    [
        "isinstance(source, Circulant | PauliSum)",
        "isinstance(source, (paulis.PauliSum, int))",
        "type(source) is PauliSum",
        "kinds == {PauliSum}",
        "match source:\n case PauliSum(): pass",
    ],
)
def test_the_search_finds_each_way_to_test_for_a_class(code):
    assert "PauliSum" in classes_tested_in(ast.parse(code))


def test_no_other_file_tests_for_the_class_of_a_source():
    home = {kind.__name__: kind.__module__ for kind in kinds_of(Source)}
    assert {"DenseMatrix", "PauliSum", "TracedSum"} <= set(home)
    found = []
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        tested = set(classes_tested_in(ast.parse(path.read_text(encoding="utf-8"))))
        found += [(module, name) for name in tested & set(home) if home[name] != module]
    assert found == []


class RankOne(Source):
    """weight · |v><v|, for the first column v of a unitary. It has only what a source must have."""

    def __init__(self, weight, unitary):
        self.weight, self.unitary = weight, unitary
        self.num_qubits = len(unitary).bit_length() - 1

    @property
    def norm(self):
        return self.weight

    def centre(self):
        return 0j

    def shifted(self, centre):
        return self

    def content(self):
        return self.weight, self.unitary

    def _encode(self):
        layout, system = Layout(self.num_qubits), range(self.num_qubits)
        flip = X.on(*layout.new(1))
        unless_zero = [flip, flip.when(controls_for(system, 0))]
        steps = conjugate([Dense(self.unitary.conj().T).on(*system)], unless_zero)
        return layout.finish("RankOne", steps, alpha=self.weight, self_inverse=True, source=self)


class OnFirstWire(RankOne):
    """weight · |0><0| on the first wire alone of many, which also knows its Pauli words."""

    def __init__(self, weight, num_qubits):
        super().__init__(weight, np.eye(2))
        self.num_qubits = num_qubits

    @property
    def pauli_words(self):
        return PauliSum([((), self.weight / 2), (((0, "Z"),), self.weight / 2)], self.num_qubits)

    def _encode(self):
        layout = Layout(self.num_qubits)
        steps = [X.on(*layout.new(1)).when([(0, True)])]
        return layout.finish("OnFirstWire", steps, alpha=self.weight, source=self)


class WithCheaperForm(OnFirstWire):
    always_centred = True

    def cheaper_form(self):
        return self.pauli_words


def encoding_of(source):
    """What a constructor such as BlockEncoding.from_matrix does with its source."""
    system = place_on_system([Operand(source)])
    layout = Layout(source.num_qubits)
    layout.place(system.operands[0])
    return mq.BlockEncoding._restore(*finish_operation(system, layout, source.encode(), None))


BASIS = random_unitary(4)
MATRIX = 1.5 * np.outer(BASIS[:, 0], BASIS[:, 0].conj())


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda op: mq.MultivariateQET(np.exp, [op]), scipy.linalg.expm(MATRIX)),
        (lambda op: mq.NormalQET(lambda z: z * np.conj(z), op), MATRIX @ MATRIX),
        (lambda op: mq.SingularValueQET(lambda s: s**3, op), MATRIX @ MATRIX @ MATRIX),
        (
            lambda op: mq.MultivariateQET(np.cos, [mq.linear_combination([1, 2], [op, np.eye(4)])]),
            scipy.linalg.cosm(MATRIX + 2 * np.eye(4)),
        ),
    ],
    ids=["Hermitian", "normal", "singular", "in a sum"],
)
def test_a_new_kind_goes_through_a_transform(build, expected):
    op = build(encoding_of(RankOne(1.5, BASIS)))
    assert distance(mq.block(op), expected) <= op.epsilon + 1e-12 <= 2e-6
    assert op.assumptions == ()


def test_a_new_kind_is_checked_by_its_circuit():
    with pytest.raises(mq.InputError, match="do not commute"):
        mq.MultivariateQET(np.multiply, [encoding_of(RankOne(1.5, BASIS)), qml.Z(0)])


def test_a_new_kind_that_knows_its_pauli_words_is_checked_at_any_size():
    wide = encoding_of(OnFirstWire(1.5, 40))
    assert mq.MultivariateQET(np.multiply, [wide, qml.Z(0)]).assumptions == ()
    with pytest.raises(mq.InputError, match="do not commute"):
        mq.MultivariateQET(np.multiply, [wide, qml.X(0)])


def test_a_transform_takes_the_cheaper_form_that_a_new_kind_offers():
    plain, cheaper = (
        mq.MultivariateQET(np.exp, [encoding_of(kind(4.0, 1))])
        for kind in (OnFirstWire, WithCheaperForm)
    )
    assert cheaper.queries[0] < plain.queries[0]
    assert distance(mq.block(cheaper), np.diag([np.exp(4), 1])) <= 1e-6
