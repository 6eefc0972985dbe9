"""A quick slice of the soak; ``python -m benchmarks.soak`` runs the whole of it."""

import numpy as np
import pytest

import pl_mqet as mq
from benchmarks.soak import batches, cases, routes, slopes, templates
from benchmarks.soak.chance import Chance
from benchmarks.soak.uses import OPERATIONS, differentiated
from benchmarks.soak.verdict import judge, judge_past_thresholds
from pl_mqet.actions.algebra import SumAction
from pl_mqet.support.tracers import frozen

SLICE, SLICES = 100, 3
MOST_REFUSALS = 1
"""In one slice. Every request is valid, and only the tightest tolerances may be out of reach."""


@pytest.mark.parametrize("start", range(0, SLICE * SLICES, SLICE))
def test_random_cases_stay_within_epsilon(start):
    verdicts = [judge(seed) for seed in range(start, start + SLICE)]
    failures = [str(verdict) for verdict in verdicts if verdict.outcome == "failed"]
    refusals = [str(verdict) for verdict in verdicts if verdict.outcome == "refused"]
    assert not failures, "\n".join(failures)
    assert len(refusals) <= MOST_REFUSALS, "\n".join(refusals)


def test_random_cases_on_the_far_side_of_the_thresholds():
    verdicts = [judge_past_thresholds(seed) for seed in range(1000, 1000 + SLICE)]
    failures = [str(verdict) for verdict in verdicts if verdict.outcome == "failed"]
    assert not failures, "\n".join(failures)
    assert sum(verdict.outcome == "passed" for verdict in verdicts) >= 0.9 * SLICE


def test_the_slices_reach_every_operation():
    assert {Chance(seed).pick(OPERATIONS) for seed in range(SLICE * SLICES)} == set(OPERATIONS)


def test_a_seed_gives_the_same_case_again():
    assert [judge(seed).choices for seed in range(5)] == [judge(seed).choices for seed in range(5)]


def test_a_wrong_global_phase_is_caught(monkeypatch):
    seed = next(seed for seed in range(SLICE) if routes.by_block.__name__ in judge(seed).choices)
    block = mq.block
    monkeypatch.setattr(mq, "block", lambda *arguments: np.exp(0.5j) * block(*arguments))
    assert judge(seed).outcome == "failed"


def test_an_emulator_that_is_slightly_off_is_caught(monkeypatch):
    prepare = SumAction._prepare
    monkeypatch.setattr(SumAction, "_prepare", lambda self, by: prepare(self, by * (1 + 1e-8)))
    assert "The emulator and the gates differ" in judge(0, cases.exponential).detail


@pytest.mark.parametrize(
    ("operation", "share"),
    [(differentiated, 0.5), (slopes.traced_operator, 0.95), (slopes.traced_time, 0.95)],
)
def test_a_lost_gradient_is_caught(monkeypatch, operation, share):
    overlap = mq.overlap

    def with_a_share_of_the_slope(*arguments, **options):
        value = overlap(*arguments, **options).value
        return mq.Estimate(share * value + (1 - share) * frozen(value), 0.0, 0, 0)

    monkeypatch.setattr(mq, "overlap", with_a_share_of_the_slope)
    assert "The slopes" in judge(0, operation).detail


@pytest.mark.parametrize(
    ("operation", "complaint"),
    [(templates.in_template, "state is off"), (batches.mixed_frameworks, "The loss")],
)
def test_a_missing_post_selection_is_caught(monkeypatch, operation, complaint):
    monkeypatch.setattr(mq, "postselect", lambda circuit: circuit)
    assert complaint in judge(0, operation).detail


@pytest.mark.parametrize(
    ("seed", "operation"),
    [
        (2205, cases.trainable),
        (5331, cases.several_normal),
        (11929, cases.normal),
        (17024, cases.several_normal),
    ],
)
def test_cases_that_turn_on_rounding_or_on_a_multiple_of_the_identity(seed, operation):
    assert judge(seed, operation).outcome == "passed"
