"""Extreme numbers, likely slips, and copies that share a problem's numbers."""

import math
import pickle

import numpy as np
import pytest

from asymlin.models import Motive, SavingsProblem, Shock, example, example_names
from asymlin.models.files import from_document
from asymlin.models.problem import arguments_of
from asymlin.models.reduction import reduction
from asymlin.utilities import CRRA, HARA, InputError


def household(**changes):
    return SavingsProblem(**{"utility": CRRA(2), "beta": 0.9, "R": 1.02, "Y": 1} | changes)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("erfc(12)", math.erfc(12)),
        ("1e40 * erfc(12)", 1e40 * math.erfc(12)),
        ("near - 1", math.exp(-200)),
        ("1 - tanh(100)", 2 * math.exp(-200)),
        ("sqrt(2)^2 - 2", 0),
        ("third - 1/3", 0),
    ],
)
def test_a_tiny_number_is_told_from_a_cancellation(formula, value):
    problem = household(Y=formula, parameters={"near": "1 + exp(-200)", "third": 1 / 3})
    assert problem.Y.item() == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "changes",
    [
        {"Y": "erfc(60)"},
        {"Y": "1 + exp(-1e5) - 1"},
        {"beta": 1e-310},
        {"P": [[1, 1e-320], [0.5, 0.5]]},
        {"utility": CRRA(1075), "growth": "log(2)"},
        {"utility": CRRA(1075), "growth": "log(2 + age)", "horizon": 2},
        {"utility": HARA(2, "-1e-330")},
        {"utility": HARA(2, -1), "Y": "1 + 1e-330"},
        {"utility": HARA(2, -1), "Y": "1 + exp(-200)"},
        {"utility": HARA(2, -1), "R": 1e-17, "Y": 1 + 2e-16, "borrowing_limit": 1, "horizon": 1},
    ],
)
def test_numbers_that_floats_cannot_hold_are_refused(changes):
    with pytest.raises(InputError, match=r"floating point|cancel|told from zero|lost in rounding"):
        reduction(household(**changes)).step()


def test_the_last_period_alone_needs_no_income():
    assert reduction(household(utility=HARA(2, -0.5), Y=0, horizon=0)).step().Y.min() >= 0


def test_the_binding_outcome_is_found_although_floats_cannot_see_it():
    shocks = {"k": Shock([0, 1], [0.5, 0.5])}
    R, Y = [[[1e-17, 1]]], [[["1 + 1e-17", 1.5]]]
    problem = household(utility=HARA(2, -1), R=R, Y=Y, shocks=shocks, borrowing_limit=1, horizon=1)
    assert problem.limit_in_force() == [0.5]
    assert reduction(problem).step().Y.ravel().tolist() == [5e-18, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"growth": 1.02}, "log(1.02)"),
        ({"growth": "G", "ages": {"G": [1.05, 1.02, 0.7]}, "horizon": 3}, "log of a growth factor"),
        ({"growth": "1.01 + log(psi)", "shocks": {"psi": Shock.lognormal(3, 0.1)}}, "log(1.02)"),
        ({"R": 0.03}, "write 1.03"),
        ({"shocks": {"theta": Shock.lognormal(3, 0.1)}}, "nothing uses the shock theta"),
        ({"survival": "d", "ages": {"d": [0.15, 0.4, 1]}, "horizon": 3}, "death rate"),
        ({"survival": "d", "ages": {"d": [0.01, 0.05, 0.6]}, "horizon": 3}, "death rate"),
        ({"parameters": {"a": "2 * b", "b": 1}}, "nothing uses b in [parameters]"),
        ({"ages": {"Y": [1, 2]}, "horizon": 2}, 'write Y = "Y"'),
        ({"P": [[1, 1 - 0.9 - 0.1], [0.5, 0.5]]}, "is read as 0"),
        ({"population": {"cohort_growth": 0.01}}, "did you mean 1.01"),
    ],
)
def test_a_likely_slip_gives_a_notice(changes, words):
    assert any(words in notice for notice in household(**changes).notices)


def test_right_models_give_no_notice():
    assert not household(growth="log(2.5)").notices
    assert not household(Y=[[[1, 2]]], shocks={"node": Shock([0, 1], [0.5, 0.5])}).notices
    assert not household(survival="s", ages={"s": [0.99, 0.8, 0]}, horizon=3).at_age(2).notices
    assert not [name for name in example_names(economies=True) if example(name).notices]


def test_a_name_that_only_the_files_utility_uses_is_used_in_copies_too():
    problem = from_document(
        {
            "utility": {"marginal": "c^-g * k", "k": 2},
            "parameters": {"g": 2, "k": 5, "T": 3},
            "problem": {"beta": 0.9, "R": 1, "Y": 1, "horizon": "T"},
        }
    )
    copies = [problem, problem.replace(R=1.1), problem.replace(beta=0.8), problem.at_age(1)]
    for copy in (*copies, *pickle.loads(pickle.dumps(copies))):
        assert copy.unused_names == ("k",)
    assert problem.replace(parameters={"g": 3, "k": 5, "T": 3}).unused_names == ("g", "k")


@pytest.mark.parametrize(
    "problem",
    [
        example("life_cycle"),
        example("life_cycle").replace(bequest=Motive(HARA(2, 1), 3, "cash"), borrowing_limit=0.2),
        example("buffer_stock"),
        household(R="1 / beta"),
        household(beta="0.9 - age / 100", horizon=3),
    ],
    ids=["ages", "bequest", "growth", "R from beta", "beta by age"],
)
def test_new_preferences_give_the_same_steps_as_a_new_problem(problem):
    changes = {"beta": 0.8, "utility": CRRA(3.5)}
    reduction(problem).step()
    copy, fresh = problem.replace(**changes), SavingsProblem(**arguments_of(problem) | changes)
    assert copy == fresh and reduction(copy).changes == reduction(fresh).changes
    for age in reduction(fresh).changes[::7]:
        steps = [reduction(each).step(age) for each in (copy, fresh)]
        for ours, theirs in zip(*((step, *step.motive_terms) for step in steps), strict=True):
            for name in ("beta", "R", "Y"):
                exact = getattr(theirs.exact, name).astype(float)
                assert np.allclose(getattr(ours, name), exact, rtol=1e-14, atol=0)
