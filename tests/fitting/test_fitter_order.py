"""Which fitter a function of real variables gets, and which refusal is shown if all fail."""

from dataclasses import replace

import pytest

from pl_mqet.fitting import real_variables
from pl_mqet.fitting.cross.cores import LongCoreError
from pl_mqet.fitting.goal import read_goal
from pl_mqet.support.errors import LimitError, ToleranceError

WHOLE, PART = ((-1.0, 1.0),), ((0.0, 1.0),)


def request_for(count, pieces, degree=None, jointly=False):
    goal = replace(read_goal(None, degree, count), jointly=jointly)
    return real_variables.Request(WHOLE * count, (pieces,) * count, goal)


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ((25, WHOLE), ["_as_train"]),
        ((1, PART), ["_on_grid"]),
        ((2, PART, 4), ["_on_grid"]),
        ((3, WHOLE), ["_on_grid"]),
        ((5, WHOLE), ["_on_grid", "_as_train"]),
        ((5, PART, None, True), ["_on_grid", "_as_train"]),
        ((8, PART, 3), ["_on_grid", "_as_train"]),
        ((8, PART, 4), ["_as_train", "_on_grid_if_affordable"]),
        ((9, WHOLE, 1), ["_as_train", "_on_grid_if_affordable"]),
        ((2, PART), ["_as_train", "_on_grid_if_affordable"]),
        ((6, PART, None, True), ["_as_train_or_denser", "_on_grid_if_affordable"]),
    ],
)
def test_the_rules_on_both_sides_of_each_threshold(arguments, names):
    fitters = real_variables.fitters_in_order(request_for(*arguments))
    assert [fitter.__name__ for fitter in fitters] == names


@pytest.mark.parametrize(
    ("count", "pieces", "of_train", "of_grid", "shown"),
    [
        (4, WHOLE, ToleranceError, LimitError, "grid"),
        (3, PART, ToleranceError, LimitError, "train"),
        (3, PART, LimitError, ToleranceError, "grid"),
        (3, PART, LongCoreError, ToleranceError, "train"),
        (7, PART, ToleranceError, ToleranceError, "train"),
    ],
)
def test_the_refusal_that_is_shown(monkeypatch, count, pieces, of_train, of_grid, shown):
    def refusing(refusal):
        def fitter(*arguments):
            raise refusal

        return fitter

    monkeypatch.setattr(real_variables, "fit_train", refusing(of_train("train")))
    for name in ("interpolate", "fit_on_subintervals"):
        monkeypatch.setattr(real_variables, name, refusing(of_grid("grid")))
    with pytest.raises((ToleranceError, LimitError), match=shown):
        real_variables._first_fit(None, request_for(count, pieces))
