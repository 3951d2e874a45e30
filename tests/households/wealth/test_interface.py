import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from asymlin.households.wealth import finding
from asymlin.models import Motive, SavingsProblem, Shock, example, load
from asymlin.solvers import solve
from asymlin.solvers.distribution import UnsettledError, mean_assets_under
from asymlin.solvers.solution import Accuracy
from asymlin.utilities import CRRA, InputError
from asymlin.verify import wealth_distribution

JOBS = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}
WAGES = {"w": Shock.lognormal(3, 0.2)}
SMALL = SavingsProblem(CRRA(2), 0.95, 1.02, **JOBS, state_names=["=work", "<b>idle"])


@pytest.fixture(scope="module")
def small():
    return wealth_distribution(SMALL)


def test_a_warm_start_changes_nothing_but_the_time(small):
    nearby = SMALL.replace(R=1.021)
    cold = wealth_distribution(nearby)
    for start in (small, small.solution, wealth_distribution(example("natural_limit"))):
        warm = wealth_distribution(nearby, start=start)
        assert warm.mean_assets == pytest.approx(cold.mean_assets, abs=1e-4)
        assert warm.start is None
    assert abs(cold.mean_assets - small.mean_assets) > 1e-2


@pytest.mark.parametrize("changes", [{}, {"horizon": 12}, {"survival": 0.97, "R": 1.1}], ids=str)
def test_kept_grids_give_the_same_means_and_are_smooth(changes):
    problem = SMALL.replace(Y="y * w", parameters={"y": [1, 0.4]}, shocks=WAGES, **changes)
    start = wealth_distribution(problem)

    def at(beta):
        return wealth_distribution(problem.replace(beta=beta), start=start, refine=False)

    def mean(found):
        return (found.all_ages or found).mean_assets

    kept, cold = at(0.9505), wealth_distribution(problem.replace(beta=0.9505))
    assert kept._theory is None, "the grids were kept"
    assert abs(mean(kept) - mean(cold)) < (kept.all_ages or kept).error_estimates["mean_assets"]
    slopes = [(mean(at(0.9505 + step)) - mean(kept)) / step for step in (1e-8, 1e-6)]
    assert slopes[0] == pytest.approx(slopes[1], rel=2e-3)
    assert pickle.loads(pickle.dumps(kept)).notices == cold.notices


def test_an_error_of_the_policy_where_nobody_is_does_not_count(cases):
    problem = load(cases / "faults_0_3/norefine_1.toml")
    changed = problem.replace(utility=CRRA(1.55))
    kept = wealth_distribution(changed, start=wealth_distribution(problem), refine=False)
    refined = wealth_distribution(changed, tol=1e-6)
    assert kept.solution.error_estimate > 0.01
    assert kept.status == "holds"
    for key in ("mean_assets", "mean_mpc", "gini"):
        gap = abs(getattr(kept.all_ages, key) - getattr(refined.all_ages, key))
        assert gap < kept.all_ages.error_estimates[key] < 1e-4
    assert kept.windfall(0.1, 3).status == "holds"


@pytest.mark.parametrize("horizon", [None, 12])
def test_an_error_of_the_policy_where_households_are_does_count(monkeypatch, horizon):
    problem = SMALL.replace(horizon=horizon)
    right, wrong = wealth_distribution(problem), solve(problem.replace(beta=0.951))
    missed = replace(wrong, problem=problem, converged=False, _accuracy=Accuracy(False, "", 0.5))
    monkeypatch.setattr(finding, "solve", lambda *_, **__: missed)
    kept = wealth_distribution(problem, start=right, refine=False)
    assert not kept.means_converged
    kept, right = kept.all_ages or kept, right.all_ages or right
    gap = abs(kept.mean_assets - right.mean_assets)
    assert 1e-3 < gap < kept.error_estimates["mean_assets"] < 10 * gap


def test_grids_that_do_not_fit_are_not_kept(small):
    for problem in (SMALL.replace(R=1.04), SMALL.replace(R=0.8), SMALL.replace(horizon=3)):
        kept, cold = (
            wealth_distribution(problem, start=small, refine=False),
            wealth_distribution(problem),
        )
        assert (kept.all_ages or kept).mean_assets == pytest.approx(
            (cold.all_ages or cold).mean_assets, rel=1e-4
        )
    patient = wealth_distribution(SMALL.replace(R=1.06), start=small, refine=False)
    assert (patient.status, patient.mean_assets) == ("fails", None)


def test_another_policy_leads_to_other_mean_assets(small):
    # Saving half of cash on hand, mean assets solve s = (R s + mean income) / 2.
    half, true = mean_assets_under(small.solution, lambda wealth, state, age: wealth / 2)
    assert (half, true) == pytest.approx((0.88 / (2 - 1.02), small.mean_assets), rel=1e-3)
    with pytest.raises(UnsettledError):
        mean_assets_under(small.solution, lambda wealth, state, age: 0.01 * wealth)


def test_a_bequest_keeps_assets_at_the_last_age():
    # With log utility and no income, the shares consumed are 1 / (1 + β + β w) and 1 / (1 + w).
    problem = SavingsProblem(CRRA(1), 0.9, 1.1, 0, horizon=1, bequest=Motive(CRRA(1), weight=3))
    found, first = wealth_distribution(problem, start=2), 2 * 3.6 / 4.6
    assert found.mean_assets_by_age == pytest.approx([first, 1.1 * first * 0.75], rel=1e-5)
    assert (found.by_age[1].constrained_share, found.by_age[1].mean_mpc) == pytest.approx((0, 0.25))


@pytest.mark.parametrize(
    ("name", "share"), [("limit_by_state", 0.13492), ("share_at_limit", 0.08666)]
)
def test_the_share_at_the_limit_lies_within_its_error(cases, name, share):
    found = wealth_distribution(cases / f"new_faults/{name}.toml")
    assert abs(found.constrained_share - share) < found.error_estimates["constrained_share"] < 1e-3
    limit = -found.problem.limit_in_force()[1]
    assert found.cdf(limit, 1) == pytest.approx(found.by_state[1].constrained_share)


def test_a_tighter_tolerance_lies_within_the_estimates(small):
    tight = wealth_distribution(SMALL, tol=1e-6)
    assert tight.error_estimates["mean_assets"] < 1e-6
    for key in ("mean_assets", "mean_mpc", "constrained_share", "gini", "largest_assets"):
        assert abs(getattr(tight, key) - getattr(small, key)) < small.error_estimates[key]


def test_a_tolerance_out_of_reach_is_admitted():
    found = wealth_distribution(SavingsProblem(CRRA(2), 0.96, 1.08, 1, horizon=3), tol=1e-14)
    assert (found.status, "was not met" in found.conclusion) == ("unknown", True)


def test_the_states_add_up_to_the_whole(small):
    shares = [each.share for each in small.by_state]
    assert shares == pytest.approx([0.8, 0.2])
    assert small.cdf(1) == pytest.approx(np.dot(shares, [small.cdf(1, "=work"), small.cdf(1, 1)]))
    assert small.cdf([-1e-9, 0, np.inf]) == pytest.approx([0, small.constrained_share, 1])
    assert small.quantile(0.01) == 0
    assert pickle.loads(pickle.dumps(small)).to_dict() == small.to_dict()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "rich"}, "start must be a finite amount of cash"),
        ({"start": -1}, "start: wealth must be finite and not negative"),
        ({"tol": 0}, "tol must be above 0"),
        ({"age": 3}, "needs a finite horizon"),
        ({"grid_top": np.nan}, "the grid's top must be a finite number"),
        ({"grid_top": 5, "mean_error": 2}, "the error in the mean must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        wealth_distribution(SMALL, **arguments)


def test_bad_questions(small):
    with pytest.raises(InputError, match="p must be from 0 to 1"):
        small.quantile(50)
    with pytest.raises(InputError, match="state"):
        small.cdf(1, "asleep")
    with pytest.raises(InputError, match=r"by_age\[age\]"):
        wealth_distribution(SMALL.replace(horizon=2)).quantile(0.5)
    with pytest.raises(InputError, match="nobody lives beyond 0"):
        wealth_distribution(SMALL.replace(horizon=2, survival="1 - x", parameters={"x": 1}), age=2)


def test_the_command_writes_a_table_and_a_page(cli, small):
    Path("m.toml").write_text(SMALL.to_toml())
    outcome = cli("wealth", "m.toml", "--out", "d.csv", "--report", "d.html", "--grid-top", 1)
    assert (outcome.status, outcome.err.count("Wrote")) == (0, 2)
    assert "of households save more than 1," in outcome.out
    with open("d.csv") as file:
        rows = list(csv.DictReader(file))
    assets, mass = (np.array([float(row[key]) for row in rows]) for key in ("assets", "mass"))
    assert {row["state"] for row in rows} == {"'=work", "<b>idle"}
    assert (mass.sum(), mass @ assets) == pytest.approx((1, small.mean_assets), rel=1e-5)
    assert mass.min() > 0
    assert mass[assets == 0].sum() == pytest.approx(small.constrained_share)
    page = Path("d.html").read_text()
    assert ("<b>idle" in page, "The Lorenz curve" in page) == (False, True)


def test_the_command_follows_a_cohort(cli):
    Path("m.toml").write_text(SMALL.replace(horizon=4).to_toml())
    content = cli("wealth", "m.toml", "--start", 3, "--out", "d.npz", "--json").json
    table = np.load("d.npz")
    means = np.bincount(table["age"], table["assets"] * table["mass"])
    assert means == pytest.approx([*content["mean_assets_by_age"], 0])
    assert (content["start"], content["mean_assets"], len(content["by_age"])) == (3, None, 5)
    at_two = cli("wealth", "m.toml", "--start", 3, "--age", 2, "--json").json
    assert at_two["mean_assets"] == content["mean_assets_by_age"][2]


def test_the_command_refuses_and_says_why(cli, cases):
    outcome = cli("wealth", cases / "households/patient.toml", "--out", "d.csv")
    assert (outcome.status, "Did not write d.csv" in outcome.err) == (1, True)
    assert not Path("d.csv").exists()
    for options in (["--out", "d.txt"], ["--mean-error", 0.1], ["--start", -9]):
        assert cli("wealth", "huggett", *options).status == 2


def test_the_pictures():
    axes = wealth_distribution(example("perpetual_youth")).plot().axes
    computed, theory = (np.log(line.get_xydata()[[-2, -1]]) for line in axes[2].lines)
    slopes = [np.diff(line[:, 1]) / np.diff(line[:, 0]) for line in (computed, theory)]
    assert np.ravel(slopes) == pytest.approx(-1.6105, rel=1e-3)
    assert len(wealth_distribution(SMALL.replace(horizon=3), age=1).plot().axes) == 6
    assert len(wealth_distribution(SavingsProblem(CRRA(2), 0.9, 1, 1)).plot().axes) == 1
