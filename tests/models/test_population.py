"""The table [population]."""

import pickle

import pytest

from asymlin.models import SavingsProblem, Shock, load
from asymlin.models.reduction import reduction
from asymlin.utilities import CRRA, HARA, InputError

SHOCKS = {"theta": Shock([0.5, 1.5], [0.5, 0.5]), "gift": Shock([0, 1, 4], [0.5, 0.3, 0.2])}


def household(population, **changes):
    arguments = {
        "utility": CRRA(2),
        "beta": 0.9,
        "R": 1.02,
        "Y": "wage * theta",
        "P": [[0.9, 0.1], [0, 1]],
        "state_names": ["well", "ill"],
        "shocks": SHOCKS,
        "parameters": {"wage": [1, 0.4], "bonus": "2 * gift"},
    }
    return SavingsProblem(**arguments | changes, population=population)


def test_newborns_draw_their_own_shocks_which_add_no_nodes_to_the_problem():
    table = {"states": "well", "cash": "wage + bonus", "permanent_income": "1 + gift"}
    problem = household(table | {"max_age": 60, "cohort_growth": 1.01})
    born = problem.population
    assert problem.weights.tolist() == [0.5, 0.5] and not problem.notices
    assert born.states.tolist() == [1, 0] and born.weights.tolist() == [0.5, 0.3, 0.2]
    assert born.cash.tolist() == [[1, 3, 9], [0.4, 2.4, 8.4]]
    assert born.permanent_income.tolist() == [[1, 2, 5]] * 2
    assert (born.max_age, born.cohort_growth) == (60, 1.01)
    assert reduction(problem).step().population is None


def test_what_is_left_out_has_its_default():
    assert household(None).population is household({}).population is None
    born = household({"states": {"ill": 0.25, "well": 0.75}}).population
    assert born.states.tolist() == [0.75, 0.25] and born.permanent_income.tolist() == [[1], [1]]
    assert (born.cash, born.max_age, born.cohort_growth) == (None, None, 1)
    assert household({"cash": "Y"}).population.cash.tolist() == [[0.5, 1.5], [0.2, 0.6]]


def test_copies_keep_the_table_and_later_ages_drop_it(tmp_path):
    problem = household({"states": ["1/3", "2/3"], "cash": "1 + bonus + age"}, horizon=3)
    (tmp_path / "model.toml").write_text(problem.to_toml())
    assert load(tmp_path / "model.toml") == problem == pickle.loads(pickle.dumps(problem))
    for changed in (problem.replace(beta=0.8), problem.replace(R=1)):
        assert changed.population.cash[0].tolist() == [1, 3, 9]
    for other in (problem.at_age(1).replace(R=1), problem.replace(population=None)):
        assert other.population is None and len(other.weights) == 2


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ({"states": [0.5, 0.4]}, {}, "shares in states sum to 0.9, not 1"),
        ({"states": [1.5, -0.5]}, {}, "negative"),
        ({"states": [1]}, {}, "1 shares, but needs one for each state"),
        ({"states": "wel"}, {}, "did you mean 'well'"),
        ({"cash": "gift - 1"}, {"borrowing_limit": 0.5}, "cash = -1 in state well is below -0.5"),
        ({"cash": 0.05}, {"utility": HARA(2, -0.1)}, "is below 0.1"),
        ({"cash": "prev(wage)"}, {}, "newborns have none"),
        ({"cash": "gif"}, {}, "cash: unknown name 'gif'"),
        ({"permanent_income": "gift"}, {}, "permanent_income must be positive"),
        ({"permanent_income": 2}, {"utility": HARA(2, 1)}, "needs CRRA"),
        ({"max_age": 5}, {"horizon": 9}, "max_age needs an infinite horizon"),
        ({"max_age": 2.5}, {}, "whole number"),
        ({"cohort_growth": 0}, {}, "must be positive"),
        ({"maxage": 3}, {}, "did you mean 'max_age'"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(table, changes, message):
    with pytest.raises(InputError, match=f"^population: .*{message}"):
        household(table, **changes)
