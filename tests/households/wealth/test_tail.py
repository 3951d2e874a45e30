"""The measured exponent as a witness, and inputs that tempt a grid into inventing numbers."""

from dataclasses import replace

import numpy as np
import pytest

from asymlin.households.wealth import finding, prospects
from asymlin.models import SavingsProblem, Shock, example, load
from asymlin.solvers import solve
from asymlin.solvers.distribution import search
from asymlin.utilities import CARA, CRRA, InputError
from asymlin.verify import wealth_distribution

JOBS = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}
COIN = {"x": Shock([0, 1], [0.5, 0.5])}


def test_a_wrong_limit_mpc_fails_the_check_and_leaves_the_measurement(monkeypatch, cli):
    right = wealth_distribution(example("perpetual_youth")).measured_pareto_exponent
    formula = prospects.class_tails
    monkeypatch.setattr(prospects, "class_tails", lambda model, mpc: formula(model, 1.01 * mpc))
    outcome = cli("wealth", "perpetual_youth", "--json")
    assert (outcome.status, outcome.json["checks"]["tail_agreement"]["status"]) == (1, "fails")
    assert outcome.json["pareto_exponent"] > 1.02 * right
    assert outcome.json["measured_pareto_exponent"] == right
    assert "does not agree" in outcome.json["conclusion"]


def test_the_measurement_does_not_use_the_policy_that_started_from_the_theory(monkeypatch):
    problem = example("perpetual_youth")
    other = solve(problem.replace(beta=0.985))
    for module in (finding, search):
        monkeypatch.setattr(module, "solve", lambda *_, **__: replace(other, problem=problem))
    found = wealth_distribution(problem)
    assert found.mean_assets > 25
    assert found.measured_pareto_exponent == pytest.approx(1.6105206, rel=2e-4)


def test_a_zero_limit_mpc_leaves_the_exponent_of_returns_alone():
    # With c/a → 0, ζ solves E R^ζ = 1; for R = 1/4 or 2 that is the log of the golden ratio.
    problem = SavingsProblem(
        CRRA(3), 0.88, "0.25 + 1.75 * x", "0.1 + w", shocks=COIN | {"w": COIN["x"]}
    )
    found = wealth_distribution(problem)
    assert found.pareto_exponent == pytest.approx(np.log2((1 + 5**0.5) / 2))
    assert found.checks["tail_agreement"].status == "holds"
    assert (found.mean_assets, found.gini) == (None, None)


def test_a_thin_tail_is_measured_too():
    found = wealth_distribution(SavingsProblem(CRRA(1), 0.99, 1.0424, **JOBS, survival=0.97))
    exponent = -np.log(0.97) / np.log(0.99 * 0.97 * 1.0424)
    assert found.measured_pareto_exponent == pytest.approx(exponent, rel=0.01)
    assert exponent > 25


@pytest.mark.parametrize("beta", [0.907, 0.89])
def test_a_tail_too_thin_to_measure_decides_nothing(cases, beta):
    found = wealth_distribution(load(cases / "faults_0_3/thin_tail.toml").replace(beta=beta))
    assert (found.status, found.checks["tail_agreement"].status) == ("holds", "unknown")
    assert "too thin to measure" in found.conclusion


@pytest.mark.parametrize(("R", "claimed"), [(1.0424, 33), (1.06, 60)])
def test_a_thin_exponent_that_is_wrong_still_fails(monkeypatch, R, claimed):
    # The true exponents are 30 and 1.7.
    monkeypatch.setattr(prospects.Prospect, "exponent", claimed)
    problem = SavingsProblem(CRRA(1), 0.99, R, **JOBS, survival=0.97)
    assert wealth_distribution(problem, tol=0.01).status == "fails"


@pytest.mark.parametrize(
    "problem",
    [
        SavingsProblem(CRRA(2), 0.96, "1 / 0.96", **JOBS),
        SavingsProblem(CRRA(2), 0.96, "1.00001 / 0.96", 1),
        SavingsProblem(CRRA(2), 0.97, 1.05, 0),
        SavingsProblem(CARA(2), 0.97, 1.04, **JOBS),
        SavingsProblem(CRRA(2), [0.9, 0.97], 1.04, 1, np.eye(2)),
    ],
    ids=["βR = 1 with risk", "barely patient", "no income", "CARA", "one type of two"],
)
def test_growth_without_end_gives_no_number(problem):
    found = wealth_distribution(problem, grid_top=10)
    content = found.to_dict()
    assert (found.status, "no stationary distribution" in found.conclusion) == ("fails", True)
    assert [key for key, value in content.items() if isinstance(value, float)] == ["tolerance"]
    with pytest.raises(InputError, match="no stationary distribution"):
        found.quantile(0.5)


def test_growth_that_no_theorem_covers_is_undecided():
    found = wealth_distribution(SavingsProblem(CARA(2), 0.93, "0.9 + 0.3 * x", **JOBS, shocks=COIN))
    assert (found.status, found.mean_assets, found.mean_mpc) == ("unknown", None, None)


@pytest.mark.parametrize("tol", [1e-4, 0.05])
def test_a_creep_that_only_the_policy_s_error_stops_is_no_distribution(tol):
    # Under CARA with βR < 1, precaution can still add the same amount to wealth each period.
    problem = SavingsProblem(CARA(2), 0.88, 1.13, "0.2 + 3 * x", shocks=COIN)
    found = wealth_distribution(problem, tol=tol)
    assert (found.status, found.mean_assets) == ("unknown", None)


def test_a_tail_that_is_not_pareto_gets_no_exponent():
    # Under CARA the survivors save the same amount each period, so the tail is exponential.
    found = wealth_distribution(SavingsProblem(CARA(2), 0.98, 1.08, 1, survival=0.975))
    step = np.log(0.98 * 0.975 * 1.08) / 2 / 0.08
    assert found.mean_assets == pytest.approx(step / 0.025, rel=1e-4)
    assert (found.measured_pareto_exponent, found.largest_assets, found.checks) == (None, None, {})


def test_beyond_what_a_grid_resolves_there_is_no_quantile(cases):
    found = wealth_distribution(cases / "households/buffer_stock.toml")
    assert np.isnan(found.quantile([1 - 1e-12, 1])).all()
    assert found.beyond(1e6).sentence.startswith("Under 1e-06% of households")


def test_where_the_start_matters_it_is_named():
    problem = SavingsProblem(CRRA(2), 0.96, "1 / 0.96", 1)
    poor, rich = wealth_distribution(problem), wealth_distribution(problem, start=27)
    assert (poor.mean_assets, rich.mean_assets) == (0, pytest.approx(0.96 * 26, rel=1e-4))
    assert poor.notices[-1].endswith("start with no savings")
    assert rich.notices[-1].endswith("start with cash on hand 27")


def test_the_impatient_run_down_to_the_natural_limit():
    found = wealth_distribution(SavingsProblem(CRRA(2), 0.9, 1.05, 1, borrowing_limit="natural"))
    assert (found.mean_assets, found.mean_consumption) == (pytest.approx(-20), 0)


def capped_mean(solution, top):
    """Young's lotteries on a grid that ends at `top`, as a user would write them."""
    problem, grid = solution.problem, np.expm1(np.linspace(0, np.log1p(top), 600))
    alive, size = problem.survival.flat[0], len(grid)
    moved = np.zeros((2, size, size))
    for z in range(2):
        for share, kept in ((alive, grid), (1 - alive, 0 * grid)):
            wealth = problem.R[0, z, 0] * kept + problem.Y[0, z, 0]
            place = np.interp(wealth - solution(wealth, z), grid, np.arange(size))
            moved[z] += share * np.maximum(1 - np.abs(place - np.arange(size)[:, None]), 0)
    system = np.block([[problem.P[z, y] * moved[y] for z in range(2)] for y in range(2)])
    system -= np.eye(2 * size)
    system[0] = 1
    return np.linalg.solve(system, np.eye(2 * size)[0]) @ np.tile(grid, 2)


def test_a_grid_that_ends_at_the_needed_top_has_about_the_stated_error(cases):
    found = wealth_distribution(load(cases / "households/perpetual_youth.toml"))
    advice = found.beyond(found.quantile(0.99), mean_error=0.02)
    assert advice.household_share == pytest.approx(0.01)
    assert advice.asset_share == pytest.approx(0.2718297, abs=1e-4)
    assert 0.01 < 1 - capped_mean(found.solution, advice.needed_top) / 19.41535 < 0.02
