import numpy as np
import pytest

from asymlin import CRRA, InputError, SavingsProblem, Shock
from asymlin.models.theory import newborns, population_classes, survival_matrix

JOBS = SavingsProblem(CRRA(2), 0.95, 1.02, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]], survival=0.9)
DISABILITY = JOBS.replace(P=[[0.8, 0.2], [0, 1]])


def test_by_default_the_newborn_take_the_place_of_the_dead():
    born = newborns(JOBS.replace(survival=[0.9, 0.6]))
    assert born.share == pytest.approx([0.5, 0.5])  # 0.8 × 0.1 and 0.2 × 0.4
    assert born.cash.tolist() == born.income.tolist() == [1, 0.4]


def test_a_cohort_starts_with_the_mean_income_of_its_own_states():
    assert newborns(JOBS.replace(horizon=3)).cash == pytest.approx([0.88, 0.88])
    healthy = DISABILITY.replace(horizon=3, population={"states": [1, 0]})
    assert (newborns(healthy).cash.tolist(), newborns(healthy, 7).cash.tolist()) == ([1], [7])


def test_cash_and_permanent_income_share_their_shock():
    table = {"states": [0, 1], "cash": "1 + x", "permanent_income": "2 + x"}
    born = newborns(JOBS.replace(shocks={"x": Shock([0, 1], [0.3, 0.7])}, population=table))
    assert (
        pytest.approx(np.array([[1, 1, 1, 0.4, 2, 0.3], [1, 2, 2, 0.4, 3, 0.7]]))
        == np.array(born).T
    )


@pytest.mark.parametrize("growth", [1, 1.05, 0.95])
def test_the_shares_add_up_the_cohorts(growth):
    problem = DISABILITY.replace(population={"states": [1, 0], "cohort_growth": growth})
    ((states, shares, is_renewed),) = population_classes(problem)
    alive = 0.9 / growth
    assert (states.tolist(), is_renewed) == ([0, 1], True)
    assert shares[0] == pytest.approx((1 - alive) / (1 - 0.8 * alive))
    assert survival_matrix(problem).sum(axis=1) == pytest.approx([alive, alive])


def test_permanent_types_are_classes_weighted_by_their_lifetimes():
    table = {"states": [0.25, 0.75]}
    classes = population_classes(JOBS.replace(P=np.eye(2), survival=[0.9, 0.8], population=table))
    assert [each.shares.item() for each in classes] == pytest.approx([0.4, 0.6])
    classes = population_classes(JOBS.replace(P=np.eye(2), survival=1, population=table))
    assert [each.shares.item() for each in classes] == pytest.approx([0.25, 0.75])
    (only,) = population_classes(JOBS.replace(P=np.eye(2), survival=[1, 0.8], population=table))
    assert (only.states.tolist(), only.shares.tolist(), only.is_renewed) == ([0], [1], False)


def test_cohorts_may_not_shrink_faster_than_they_die():
    with pytest.raises(InputError, match=r"cohort_growth = 0\.85"):
        population_classes(JOBS.replace(population={"cohort_growth": 0.85}))
