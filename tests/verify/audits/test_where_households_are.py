"""The verdict, the consequences and the advice, beside what a user's own code gives."""

import re

import numpy as np
import pytest

from asymlin import CRRA, InputError, SavingsProblem, Shock, audit, solve, wealth_distribution
from asymlin.verify.audits import judge

PLAIN = SavingsProblem(CRRA(3), 0.9, 1.04, [1.2, 0.3], [[0.85, 0.15], [0.3, 0.7]])
WEALTH = np.geomspace(0.05, 1000, 300)


def spoiled(problem, low, high, age=0):
    """Consumption that is 3% too low between these levels of wealth."""
    true = solve(problem)
    factor = 1 - 0.03 * ((low < WEALTH) & (high > WEALTH))
    return WEALTH, [factor * true(WEALTH, z, age) for z in range(problem.n_states)]


def test_an_error_counts_only_where_households_are(theirs):
    policy = theirs.egm(PLAIN, np.linspace(0, 20, 1000), "flat").policy
    table = WEALTH, [policy(WEALTH, z) for z in (0, 1)]
    report = audit(PLAIN, table)
    assert not report.passed
    assert report.error_where_reached.value < 0.002
    assert "Where households are" in report.conclusion
    assert len(re.findall("geomspace|must reach", repr(report))) == 1
    assert audit(PLAIN, table, where="reached").passed


def test_the_reach_ends_near_the_richest():
    richest = wealth_distribution(PLAIN).largest_assets
    assert judge(PLAIN, spoiled(PLAIN, 1.04 * richest + 2, np.inf), where="reached").passed
    assert not judge(PLAIN, spoiled(PLAIN, 0.9 * richest, np.inf), where="reached").passed


def test_a_life_reaches_more_wealth_with_age():
    luck = {"luck": Shock([0.2, 1.8], [0.5, 0.5])}
    life = SavingsProblem(CRRA(2), 1, 1.1, "luck", shocks=luck, horizon=20)
    for age, has_passed in ((1, True), (12, False)):
        table = spoiled(life, 4, np.inf, age)
        assert judge(life, table, age=age, where="reached").passed == has_passed


def test_where_wealth_grows_for_ever_every_point_is_judged():
    problem = SavingsProblem(CRRA(2), 0.96, 1.06, 1)
    report = judge(problem, spoiled(problem, 500, np.inf), where="reached")
    assert not report.passed
    assert "every point was judged" in report.notices[-1]
    with pytest.raises(InputError, match="reached"):
        judge(problem, solve(problem), where="reach")


def test_straight_lines_between_right_points_move_mean_assets(theirs):
    wealth, true = np.array([0.1, 0.3, 1.2, 3, 6, 12, 30]), solve(PLAIN)
    consumption = [true(wealth, z) for z in (0, 1)]
    report = audit(PLAIN, (wealth, consumption))
    grid = np.linspace(0, 12, 1000)
    mass = theirs.histogram(PLAIN, lambda a, z: np.interp(a, wealth, consumption[z]), grid)
    assert report.passed
    assert report.consequences.mean_assets == pytest.approx(mass.sum(axis=0) @ grid, rel=2e-3)
    assert "Yet it leads to mean assets" in report.conclusion


def test_the_advised_grid_gets_mean_assets_right(theirs):
    problem = PLAIN.replace(beta=0.95)
    advice = audit(problem, theirs.egm(problem, np.linspace(0, 100, 30)).nodes).diagnoses[0].advice
    lowest, top, count = re.search(r"geomspace\((\S+), (\S+), (\d+)\)", advice).groups()
    grid = np.append(0, np.geomspace(float(lowest), float(top), int(count)))
    mass = theirs.histogram(problem, theirs.egm(problem, grid).policy, grid)
    true = wealth_distribution(problem).mean_assets
    assert mass.sum(axis=0) @ grid == pytest.approx(true, rel=0.0025)
