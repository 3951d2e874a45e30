"""Hours and taxes together with the other features."""

import pickle

import numpy as np
import pytest

from asymlin import CRRA, Labour, SavingsProblem, solve


@pytest.mark.parametrize("form", [{"frisch": 1}, {"consumption_share": 0.5}])
def test_a_policy_with_an_irrational_wage_can_be_pickled(form):
    """With log utility and no wealth, the last period's hours are 1, or the consumption share."""
    problem = SavingsProblem(CRRA(1), 0.9, 1.02, 0, labour=Labour("exp(0.1)", **form), horizon=2)
    stored = pickle.loads(pickle.dumps(solve(problem)))
    (hours,) = form.values()
    assert stored.hours(0, age=2) == pytest.approx(hours)
    assert stored(0, age=2) == pytest.approx(hours * np.exp(0.1))
    assert np.abs(stored.euler_errors([1, 2])).max() < 1e-4
