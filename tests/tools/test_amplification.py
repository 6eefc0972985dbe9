import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_mqet as mq
from tests.circuits_under_test import Oracle, black_box, occurrences
from tests.reference import random_state, with_spectrum

MATRIX, STATE = with_spectrum([0.3j, -0.1, 0.2, 0.05 + 0.1j]), random_state(4)
OUTPUT = MATRIX @ STATE
LENGTH = np.linalg.norm(OUTPUT)


@pytest.mark.parametrize("options", [{"success_probability": 0.01}, {"lower_bound": 0.01}])
def test_one_percent_becomes_near_certainty(options):
    op = black_box(MATRIX, 10 * LENGTH)
    assert mq.run(op, STATE).success_probability == pytest.approx(0.01)
    boosted = mq.amplify(op, qml.StatePrep(STATE, [0, 1]), **options)
    result = mq.run(boosted)
    assert result.success_probability >= 0.99
    assert np.linalg.norm(result.state - OUTPUT / LENGTH) < 1e-12
    assert boosted.queries == (occurrences(boosted, Oracle),)


@given(st.floats(0.002, 1), st.floats(0.1, 1), st.sampled_from([0.5, 0.96, 0.999]))
def test_any_probability(probability, slack, target):
    op = mq.BlockEncoding.from_diagonal([1j * np.sqrt(probability), 1])
    exact = mq.run(mq.amplify(op, success_probability=probability))
    assert np.linalg.norm(exact.vector - [1j, 0]) < 1e-7
    bounded = mq.run(mq.amplify(op, lower_bound=slack * probability, target=target))
    assert bounded.success_probability >= target
    assert np.linalg.norm(bounded.state - [1j, 0]) < 1e-12


def test_a_padded_transform_on_a_vector():
    matrix, state = with_spectrum([1, 2, 3]), random_state(3)
    op = mq.MultivariateQET(lambda x: x * x, [matrix])
    known = mq.run(op, state).success_probability
    result = mq.run(mq.amplify(op, state, success_probability=known))
    expected = matrix @ matrix @ state
    assert np.linalg.norm(result.vector - expected / np.linalg.norm(expected)) < 1e-7


@pytest.mark.parametrize(
    "options",
    [{}, {"success_probability": 0}, {"lower_bound": 2}, {"lower_bound": 0.1, "target": 1}],
)
def test_bad_probabilities(options):
    with pytest.raises(ValueError, match=r"exactly one|above 0"):
        mq.amplify(MATRIX, **options)
