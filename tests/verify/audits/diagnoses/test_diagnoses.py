"""Each fault is planted in an independent solver, and each piece of advice is followed in it."""

import re

import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock
from asymlin.solvers import solve
from asymlin.utilities import CRRA
from asymlin.verify import audit
from asymlin.verify.audits import judge
from asymlin.verify.audits.diagnoses import search

PLAIN = SavingsProblem(CRRA(3), 0.9, 1.04, [1.2, 0.3], [[0.85, 0.15], [0.3, 0.7]])
GROWING = SavingsProblem(
    CRRA(2),
    0.92,
    1.05,
    [1, 0.5],
    [[0.9, 0.1], [0.3, 0.7]],
    shocks={"psi": Shock([0.9, 1.1], [0.5, 0.5])},
    growth="log(1.02 * psi)",
    survival=0.97,
    borrowing_limit=1,
)
LIFE = SavingsProblem(
    CRRA(2),
    0.95,
    1.03,
    "wage * luck",
    shocks={"luck": Shock([0.7, 1.3], [0.5, 0.5])},
    ages={"wage": [1, 1.3, 1.6, 1.8, 1.8, 0.6, 0.6, 0.6]},
    survival="1 - 0.02 * age",
    horizon=8,
)
FINE = np.append(0, np.geomspace(0.01, 1000, 200))
EVEN = np.linspace(0, 50, 20)


def mistakes(report):
    """Without the numbers that the first mistake amounts to."""
    first, *others = causes(report)
    return [first, *(name for name in others if name != "other_parameters")]


def causes(report):
    return [diagnosis.name for diagnosis in report.diagnoses]


def advised_grid(report):
    advice = " ".join(diagnosis.advice for diagnosis in report.diagnoses)
    lowest, top, count = re.search(r"geomspace\((\S+), (\S+), (\d+)\)", advice).groups()
    return np.append(0, np.geomspace(float(lowest), float(top), int(count)))


def before_income(policy, assets):
    return assets, [policy(1.04 * assets + income, z) for z, income in enumerate((1.2, 0.3))]


@pytest.mark.parametrize(
    ("savings", "tail", "cause"),
    [
        (np.linspace(0, 1.5, 100), "flat", "flat_tail"),
        (np.linspace(0, 1.5, 100), "cap", "short_grid"),
        (EVEN, "line", "coarse_grid"),
    ],
)
def test_a_poor_grid_is_named_and_the_advised_one_passes(theirs, savings, tail, cause):
    report = audit(PLAIN, theirs.egm(PLAIN, savings, tail).nodes)
    assert causes(report) == [cause]
    mended = theirs.egm(PLAIN, advised_grid(report))
    assert judge(PLAIN, mended.nodes).passed
    assert judge(PLAIN, mended.policy, wealth=np.linspace(0.1, savings[-1], 500)).passed


def test_a_coarse_grid_is_found_behind_a_finely_sampled_table(theirs):
    report = audit(PLAIN, theirs.egm(PLAIN, EVEN).policy, wealth=np.linspace(0.1, 40, 400))
    assert causes(report) == ["coarse_grid"]


def test_a_table_may_stop_short_of_the_end_that_spoils_it(theirs):
    policy = theirs.egm(PLAIN, np.linspace(0, 2, 100), "flat").policy
    report = audit(PLAIN, policy, wealth=np.linspace(0.1, 2.2, 60))
    assert causes(report) in (["short_grid"], ["flat_tail"])


@pytest.mark.parametrize("start", [1, 0.1])
def test_an_early_stop_is_dated_and_the_advised_step_passes(theirs, start):
    report = audit(PLAIN, theirs.egm(PLAIN, FINE, steps=12, start=start).nodes)
    assert causes(report) == ["early_stop"]
    assert "about 12 steps" in report.diagnoses[0].detail
    step = float(re.search(r"below (\S+)\. ", report.diagnoses[0].advice)[1])
    assert judge(PLAIN, theirs.egm(PLAIN, FINE, step=step, start=start).nodes).passed


def test_a_search_on_a_grid_and_its_cap(theirs):
    for assets, cause in ((np.linspace(0, 30, 150), "grid_search"), (FINE[:90], "short_grid")):
        report = audit(PLAIN, (assets, theirs.value_iteration(PLAIN, assets)), timing="before")
        assert causes(report)[0] == cause


def test_a_wrong_limit_is_no_search_on_a_grid(theirs):
    """Both repeat one level of savings."""
    policy = theirs.egm(GROWING.replace(borrowing_limit=0.5), FINE - 0.5).policy
    report = audit(GROWING, policy, wealth=np.linspace(-0.45, 5, 80))
    assert causes(report) == ["other_parameters"]
    fitted = re.search(r"borrowing_limit = (\S+)", report.diagnoses[0].detail)[1]
    assert float(fitted) == pytest.approx(0.5, abs=1e-3)


def test_savings_in_place_of_consumption(theirs):
    wealth, consumption = theirs.egm(PLAIN, FINE).nodes
    assert causes(audit(PLAIN, (wealth, wealth - consumption))) == ["savings"]
    assert judge(PLAIN, {"wealth": wealth, "savings": wealth - consumption}).passed


def test_two_faults_at_once(theirs):
    table = before_income(theirs.egm(PLAIN, EVEN).policy, EVEN)
    assert causes(audit(PLAIN, table)) == ["timing", "coarse_grid"]
    report = audit(PLAIN, theirs.egm(PLAIN.replace(beta=0.87), EVEN).nodes)
    assert causes(report) == ["other_parameters", "coarse_grid"]
    assert "beta = 0.87 in place of 0.9" in report.diagnoses[0].detail


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"survival": 1}, "missing_survival"),
        ({"beta": "0.92 * 1.02 * psi"}, "growth_power"),
        ({"beta": "0.92 * (1.02 * psi)^2"}, "growth_power"),
        ({"borrowing_limit": "1 / 1.05"}, "limit_quantity"),
        ({"beta": "0.92 * 1.05", "R": 1}, "budget_return"),
    ],
)
def test_mistakes_in_a_household(theirs, changes, cause):
    solved = GROWING.replace(**changes)
    report = audit(GROWING, theirs.egm(solved, FINE - solved.limit_in_force()[0]).nodes)
    assert mistakes(report) == [cause]


@pytest.mark.parametrize(
    "changes",
    [
        {"ages": {"wage": [1.3, 1.6, 1.8, 1.8, 0.6, 0.6, 0.6, 0.6]}},
        {
            "ages": {"wage": [1, 1, 1.3, 1.6, 1.8, 1.8, 0.6, 0.6]},
            "survival": "1 - 0.02 * max(age - 1, 0)",
        },
        {"ages": {"wage": [1, 1.3, 1.6, 1.8, 1.8, 0.6, 0.6, 0.6, 0.6]}, "horizon": 9},
    ],
)
def test_lists_that_are_off_by_one(changes):
    wrong = solve(LIFE.replace(**changes))
    assert causes(audit(LIFE, lambda a, z, t: wrong(a, z, t), wealth=FINE)) == ["age_offset"]


def test_one_age_from_the_middle_of_a_life_needs_no_search_of_the_last_years(monkeypatch):
    monkeypatch.setattr(
        search._FaultSearch, "_scouted", lambda _: pytest.fail("half a life was scouted")
    )
    wrong = solve(LIFE.replace(beta=0.9))
    report = audit(LIFE, (FINE, [wrong(FINE, 0, 4)]), age=4)
    assert "beta = 0.9 in place of 0.95" in report.diagnoses[0].detail


def test_ages_that_are_off_by_one():
    solution = solve(LIFE)
    older = audit(LIFE, lambda a, z, t: solution(a, z, min(t + 1, 8)), wealth=FINE)
    assert causes(older) == ["age_offset"]
    assert causes(audit(LIFE, lambda a, z: solution(a, z, 4), age=5)) == ["age_offset"]


def test_what_no_fault_reproduces_is_not_named(theirs):
    """All three have small residuals that add up, as after an early stop."""
    wealth, consumption = theirs.egm(PLAIN, FINE).nodes
    for table in (
        (wealth, consumption * (1 - 0.03 * np.sin(np.log(wealth)) ** 2)),
        theirs.egm(PLAIN.replace(beta=0.87, Y=[1.6, 0.6]), FINE).nodes,
        theirs.egm(PLAIN.replace(utility=CRRA(6), R=1.07), FINE).nodes,
    ):
        assert causes(audit(PLAIN, table)) == ["unexplained"]


def test_a_grid_that_the_table_only_samples(theirs):
    """Without risk, a short grid and an early stop give the same straight tail."""
    certain, wealth = SavingsProblem(CRRA(2), 0.9, 1.03, 1), np.geomspace(0.1, 1000, 121)
    coarse = theirs.egm(certain, np.append(0, np.geomspace(1e-3, 1e7, 20))).policy
    assert causes(audit(certain, coarse, wealth=wealth)) == ["coarse_grid"]
    short = theirs.egm(certain, np.append(0, np.geomspace(1e-3, 20, 300))).policy
    assert sorted(causes(audit(certain, short, wealth=wealth))) == ["early_stop", "short_grid"]


def test_next_periods_policy_read_in_todays_state():
    savings, Y, c = FINE, np.array([1.2, 0.3]), np.tile(FINE + 1, (2, 1))
    for _ in range(200):
        cash = 1.04 * savings + Y[:, None]
        later = [np.minimum(cash, np.interp(cash, savings + own, own)) for own in c]
        c = np.array([0.9 * 1.04 * PLAIN.P[z] @ later[z] ** -3 for z in (0, 1)]) ** (-1 / 3)
    report = audit(PLAIN, (savings[:150] + c[:, :150], c[:, :150]))
    assert "read in today's state" in report.diagnoses[0].detail


def test_too_few_digits(theirs):
    wealth = np.linspace(0.1, 20, 200).round(1)
    policy = theirs.egm(PLAIN, FINE).policy
    assert causes(audit(PLAIN, (wealth, [policy(wealth, z).round(1) for z in (0, 1)]))) == [
        "rounding"
    ]


def test_what_was_not_reached_is_listed(theirs, monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 0)
    report = audit(PLAIN, theirs.egm(PLAIN.replace(beta=0.87), FINE).nodes)
    assert (report.status, causes(report)) == ("fails", ["unexplained"])
    assert "another beta" in report.to_dict()["untried"]
    assert "limit of work" in report.notices[-1]


@pytest.mark.parametrize("problem", [PLAIN, GROWING])
def test_a_sound_solver_gets_no_diagnosis(theirs, problem):
    savings = np.append(0, np.geomspace(0.01, 1e7, 300)) - problem.limit_in_force()[0]
    solved = theirs.egm(problem, savings)
    for policy in (solved.nodes, solved.policy):
        report = audit(problem, policy)
        assert (report.status, report.diagnoses) == ("holds", ())
