import json
import math
import pickle
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import asymlin
from asymlin import CRRA, SavingsProblem, Shock, rouwenhorst, tauchen, wealth_distribution
from asymlin.models.discretisation import rediscretised

ECONOMIES = Path(__file__).parents[1] / "cases" / "economies"
FEW_BINS = ECONOMIES / "few_bins.toml"


def with_chain(chain, Y="exp(x) / mean(exp(x))", **others):
    parameters = {"x": chain.values}
    return SavingsProblem(CRRA(2), 0.9, 1.02, Y, chain.transition, parameters=parameters, **others)


def with_income_risk(Y="theta", **others):
    return SavingsProblem(
        CRRA(2), 0.9, 1.02, Y, shocks={"theta": Shock.lognormal(3, 0.3)}, **others
    )


@pytest.mark.parametrize("name", ["tauchen_seven", "few_bins"])
@pytest.mark.slow
def test_an_independent_solver_agrees_and_the_advice_holds(name, cli):
    known = json.loads((ECONOMIES / "expected.json").read_text())[name]
    text = (ECONOMIES / f"{name}.toml").read_text()
    meant = cli("wealth", str(ECONOMIES / f"{name}.toml"), "--continuous", "--json").json[
        "continuous"
    ]
    for key in ("mean_assets", "mean_consumption", "constrained_share", "gini"):
        truth, doubt = known["continuous"][key], known["continuous_uncertainty"][key]
        assert abs(meant[key] - truth) <= (1e-3 * truth if "mean" in key else 3e-3)
        assert abs(meant[key] - truth) <= meant["error_estimates"][key] + doubt
    worst = meant["matters_most"]
    assert worst == {"tauchen_seven": "x", "few_bins": "theta"}[name]
    lines = [f"{k} = {json.dumps(v)}" for k, v in meant["effects"][worst]["discretisation"].items()]
    text = text.replace('chain = "tauchen"\ncount = 7', "\n".join(lines))
    Path("advised.toml").write_text(text.replace("nodes = 5", ", ".join(lines)))
    advised = wealth_distribution("advised.toml").mean_assets
    assert advised == pytest.approx(known["continuous"]["mean_assets"], rel=0.01)


def test_every_report_describes_the_discretisation(cli):
    Path("two.toml").write_text(with_chain(tauchen(2, 0, unconditional_sd=1, width=2)).to_toml())
    for command in ("check", "solve"):
        content = cli(command, "two.toml", "--json").json
        found = content["discretisation"]["x"]
        assert found["stated"] == {"unconditional_sd": 1, "innovation_sd": 1, "rho": 0}
        assert found["discretised"] == pytest.approx(
            {"unconditional_sd": 2, "innovation_sd": 2, "rho": 0}
        )
        assert any("100% too large" in notice for notice in content["notices"])
        assert "model with x discretised" in cli(command, "two.toml").out
    assert asymlin.verify_problem(with_chain(rouwenhorst(3, 0.9, innovation_sd=0.1))).notices == ()


@pytest.mark.parametrize("command", [["check"], ["verify", "--continuous"]])
def test_the_limits_under_a_lognormal_return_have_closed_forms(cli, command):
    meant = cli(*command, str(FEW_BINS), "--json").json["continuous"]
    saved = (0.94 * 1.02**-2 * math.exp(3 * 0.08**2)) ** (1 / 3)
    assert meant["asymptotic_mpc"] == pytest.approx([1 - saved], 1e-8)
    assert meant["pareto_exponent"] == pytest.approx(1 - 2 * math.log(1.02 * saved) / 0.08**2, 1e-7)
    assert "Assumption 4" in meant["broken_assumptions"][0]


def test_consumption_at_the_stated_values_solves_the_two_period_problem():
    chain = tauchen(3, 0.8, innovation_sd=0.3, width=1)
    meant = asymlin.solve(with_chain(chain, "exp(x)", horizon=1), continuous=True).continuous
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    for x, row in zip(chain.values, meant.consumption, strict=True):
        for a, c in zip(meant.wealth, row, strict=True):
            following = 1.02 * (a - c) + np.exp(0.8 * x + 0.3 * scores)
            wanted = (0.9 * 1.02 * np.average(following**-2, weights=weights)) ** -0.5
            assert c == pytest.approx(min(a, wanted), 2e-4)


@pytest.mark.slow
def test_a_simulation_that_draws_the_continuous_shocks_agrees():
    shocks = {"theta": Shock.lognormal(3, 0.3), "psi": Shock.lognormal(3, 0.1)}
    problem = SavingsProblem(CRRA(2), 0.9, 1.02, "theta", shocks=shocks, growth="log(psi)")
    found = pickle.loads(pickle.dumps(wealth_distribution(problem, continuous=True)))
    policy, rng = asymlin.solve(found.continuous.problems[0]), np.random.default_rng(0)
    assets, means = np.zeros(20_000), []
    for _ in range(150):
        theta, psi = (rng.lognormal(-(sd**2) / 2, sd, assets.size) for sd in (0.3, 0.1))
        wealth = 1.02 * assets / psi + theta
        assets = wealth - policy(wealth)
        means.append(assets.mean())
    assert found.continuous.mean_assets == pytest.approx(np.mean(means[50:]), 5e-3)
    assert found.mean_assets < 0.9 * found.continuous.mean_assets


@pytest.mark.parametrize(("Y", "limit"), [("theta", 0), ("0.1 + theta", 5)])
def test_the_natural_limit_rests_on_the_least_income(Y, limit):
    solution = asymlin.solve(with_income_risk(Y, borrowing_limit="natural"), continuous=True)
    meant = solution.continuous
    assert meant.borrowing_limit == pytest.approx([limit], abs=1e-6)
    assert meant.wealth[0] < -limit
    assert meant.consumption[0][0] is None
    assert "borrowing limit" in meant.reasons["consumption"]


def test_what_does_not_exist_is_withheld():
    meant = wealth_distribution(with_income_risk(), continuous=True).continuous
    assert meant.largest_assets is None
    assert "bound" in meant.reasons["largest_assets"]
    negative = with_income_risk().replace(Y="1 + theta / 2", shocks={"theta": Shock.normal(3)})
    meant = wealth_distribution(negative, continuous=True).continuous
    assert meant.mean_assets is None
    assert "negative" in meant.reasons["mean_assets"]


def test_a_list_by_state_leaves_the_chain_alone():
    chain = rouwenhorst(2, 0.5, unconditional_sd=0.3)
    problem = with_chain(
        chain, "theta * exp(x)", taste=[1, 1.1], shocks={"theta": Shock.lognormal(3, 0.2)}
    )
    meant = asymlin.solve(problem, continuous=True).continuous
    assert (meant.processes, meant.left_alone) == (
        ("theta",),
        {"x": "taste is given state by state"},
    )


@pytest.mark.slow
def test_the_cost_of_risk_has_a_closed_form():
    # Nobody saves at R = 0.01, so consumption is income, whose certain equivalent is exp(-σ²).
    risky = with_income_risk().replace(R=0.01, beta=0.5)
    found = asymlin.compare(risky.replace(Y=1, shocks={}), risky, at=[1], continuous=True)
    assert found.continuous.mean_consumption_equivalent == pytest.approx(math.expm1(-0.09), 1e-3)


def test_a_life_with_a_bequest_and_risk_by_age_gets_a_page(tmp_path):
    problem = with_income_risk(horizon=2, bequest=asymlin.Motive(CRRA(2)))
    shocks, ages = {"theta": Shock.lognormal(3, "sd")}, {"sd": [0.3, 0]}
    found = wealth_distribution(problem.replace(shocks=shocks, ages=ages), continuous=True)
    fine = {"theta": Shock.lognormal(40, "sd", method="gauss-hermite")}
    truth = wealth_distribution(problem.replace(shocks=fine, ages=ages)).all_ages.mean_assets
    assert found.continuous.all_ages["mean_assets"] == pytest.approx(truth, 1e-3)
    found.save(tmp_path / "page.html")
    assert "against the number of nodes" in (tmp_path / "page.html").read_text()


@pytest.mark.slow
def test_hark_nodes_remember_their_lognormal_shocks():
    hark = pytest.importorskip("HARK.ConsumptionSaving.ConsIndShockModel")
    agent = hark.IndShockConsumerType(cycles=0)
    meant = asymlin.verify_problem(asymlin.from_hark(agent)).to_dict()["discretisation"]
    assert {name: each["stated"]["sigma"] for name, each in meant.items()} == {
        "PermShk": agent.PermShkStd[0],
        "TranShkEmployed": agent.TranShkStd[0],
    }
    agent.PermShkStd = [0.2]  # the nodes were not built from this
    assert asymlin.verify_problem(asymlin.from_hark(agent)).to_dict()["discretisation"] == {}


@pytest.mark.parametrize("age", [0, 30, 60])
def test_the_restated_hark_life_cycle_is_the_same_problem(age):
    hark = pytest.importorskip("HARK.ConsumptionSaving.ConsIndShockModel")
    problem = asymlin.from_hark(hark.IndShockConsumerType(**hark.init_lifecycle)).at_age(age)
    same = rediscretised(problem, None, {})
    assert "PermShk" in same.definition["shocks"]
    moments = [each.weights @ (each.R * each.Y**2)[0, 0] for each in (problem, same)]
    assert moments[0] == pytest.approx(moments[1], 1e-9)


def test_a_large_share_at_the_limit_is_resolved():
    # The newborn have only their income, so they are at the limit if it is below the kink.
    problem = with_income_risk(horizon=2, population={"cash": "theta"})
    meant = wealth_distribution(problem, age=0, continuous=True).continuous
    kink = asymlin.solve(meant.problems[0]).wealth[0]
    kink = kink[np.isclose(asymlin.solve(meant.problems[0])(kink), kink, rtol=1e-9)].max()
    truth = NormalDist(-0.045, 0.3).cdf(math.log(kink))
    assert abs(meant.constrained_share - truth) <= meant.error_estimates["constrained_share"] < 0.01
