"""Hours and taxes together with the other features."""

import pickle

import numpy as np
import pytest

from asymlin import CRRA, InputError, Labour, SavingsProblem, simulate, solve, wealth_distribution


@pytest.mark.parametrize("form", [{"frisch": 1}, {"consumption_share": 0.5}])
def test_a_policy_with_an_irrational_wage_can_be_pickled(form):
    """With log utility and no wealth, the last period's hours are 1, or the consumption share."""
    problem = SavingsProblem(CRRA(1), 0.9, 1.02, 0, labour=Labour("exp(0.1)", **form), horizon=2)
    stored = pickle.loads(pickle.dumps(solve(problem)))
    (hours,) = form.values()
    assert stored.hours(0, age=2) == pytest.approx(hours)
    assert stored(0, age=2) == pytest.approx(hours * np.exp(0.1))
    assert np.abs(stored.euler_errors([1, 2])).max() < 1e-4


@pytest.mark.parametrize("wage", [0.01, 1, 1e4])
def test_workers_without_other_income_start_with_nothing(wage):
    """With log utility and βR = 1 they then work one hour at each age, in any unit of money."""
    problem = SavingsProblem(CRRA(1), 1, 1, 0, labour=Labour(wage, frisch=1), horizon=2)
    everyone = wealth_distribution(problem).all_ages
    assert everyone.mean_hours == pytest.approx(1, 1e-4)
    assert everyone.mean_consumption == pytest.approx(wage, 1e-4)
    assert simulate(solve(problem), 2, 3, seed=0).hours == pytest.approx(1, 1e-4)


def test_wealth_below_what_work_can_pay_off_is_explained():
    problem = SavingsProblem(CRRA(2), 0.9, 1, 0, labour=Labour(2, consumption_share=0.5), horizon=0)
    with pytest.raises(InputError, match="debts of 2 more, to be paid off by work"):
        solve(problem)(-3)
