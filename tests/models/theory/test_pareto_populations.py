"""With log utility the wealth of the rich grows by β · survival · R, so exponents are explicit."""

import math

import numpy as np
import pytest

from asymlin import CRRA, Motive, SavingsProblem, simulate, solve
from asymlin.models.theory import levels_tail, wealth_tail


def youth(R=1.1, P=None, **changes):
    return SavingsProblem(CRRA(1), 0.98, R, 1, P, **{"survival": 0.95} | changes)


def exponent(factor, staying=0.95):
    return -math.log(staying) / math.log(factor)


def test_growing_cohorts_thin_the_tail_as_deaths_do():
    found = wealth_tail(youth(population={"cohort_growth": 1.02}))
    assert found.exponent == pytest.approx(exponent(0.98 * 0.95 * 1.1, 0.95 / 1.02))
    immortal = wealth_tail(youth(survival=1, population={"cohort_growth": 1.02}))
    assert immortal.exponent == pytest.approx(exponent(0.98 * 1.1, 1 / 1.02))
    assert "ages for ever" in wealth_tail(youth(population={"cohort_growth": 0.9})).reason


def test_a_maximum_age_leaves_no_tail():
    problem = youth(growth=0.01, population={"max_age": 80})
    reason = "nobody lives past age 80, so wealth is bounded"
    assert wealth_tail(problem) == levels_tail(problem, None) == (None, reason)


def test_a_state_that_only_the_newborn_enter_counts():
    R, P = [1.3, 1], [[0.9, 0.1], [0, 1]]
    assert wealth_tail(youth(R, P)).exponent is None
    found = wealth_tail(youth(R, P, population={"states": [1, 0]}))
    assert found.exponent == pytest.approx(exponent(0.98 * 0.95 * 1.3, 0.9 * 0.95))


@pytest.mark.parametrize(("shares", "best"), [([0.99, 0.01], 1.12), ([1, 0], 1.1)])
def test_the_heaviest_type_that_is_born_prevails(shares, best):
    found = wealth_tail(youth([1.1, 1.12], np.eye(2), population={"states": shares}))
    assert found.exponent == pytest.approx(exponent(0.98 * 0.95 * best))


@pytest.mark.parametrize(("growth", "cause"), [(1.01, "returns"), (1.04, "permanent income")])
def test_in_levels_the_faster_of_income_and_wealth_sets_the_tail(growth, cause):
    problem = youth(growth=math.log(growth))
    found = levels_tail(problem, wealth_tail(problem).exponent)
    assert found.exponent == pytest.approx(exponent(max(0.98 * 0.95 * 1.1, growth)))
    assert cause in found.reason


def test_levels_do_not_settle_without_deaths():
    assert levels_tail(youth(1, survival=1, growth=0.01), None).exponent is None


def test_a_luxury_bequest_makes_wealth_grow_by_the_whole_return():
    problem = SavingsProblem(CRRA(3), 0.96, 1.03, 1, survival=0.95, bequest=Motive(CRRA(1.5)))
    assert wealth_tail(problem).exponent == pytest.approx(exponent(1.03))


def test_simulated_levels_have_that_tail():
    population = {"cohort_growth": 1.05}
    problem = youth(1.6, growth=0.05, survival=0.8, population=population)
    panel = simulate(solve(problem, 1e-4), 20_000, 70, seed=0)
    shares = np.geomspace(0.03, 0.0005, 40)
    levels = np.quantile((panel.assets * panel.permanent_income)[50:], 1 - shares)
    measured = -np.polyfit(np.log(levels), np.log(shares), 1)[0]
    found = levels_tail(problem, wealth_tail(problem).exponent)
    assert found.exponent == pytest.approx(measured, rel=0.1)
