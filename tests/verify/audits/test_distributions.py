"""Histograms and samples from code that shares nothing with ours, with and without faults."""

import json
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

from asymlin import CRRA, InputError, SavingsProblem, audit, from_hark, solve, wealth_distribution
from asymlin.cli import app

P = np.array([[0.9, 0.1], [0.3, 0.7]])
PLAIN = SavingsProblem(CRRA(3), 0.95, 1.04, [1.2, 0.3], P)
MORTAL = SavingsProblem(CRRA(2), 0.99, 1.05, [1.2, 0.3], P, survival=0.95)
PARETO = MORTAL.replace(R=1.13)
LIFE = SavingsProblem(CRRA(2), 1, 1.04, [1.2, 0.3], P, survival=0.9, horizon=10)
GRID = 60 * np.linspace(0, 1, 150) ** 2
TRUE = solve(PLAIN)


def names(report):
    return [diagnosis.name for diagnosis in report.diagnoses]


def panel(problem, policy, households, periods, seed=0):
    """Assets and states as [period, household], from no assets."""
    random, survival = np.random.default_rng(seed), problem.survival[0, 0, 0]
    assets, states = np.zeros((periods + 1, households)), np.zeros((periods + 1, households), int)
    states[0] = random.random(households) < 0.25
    for t in range(periods):
        z = states[t + 1] = random.random(households) < P[states[t], 1]
        kept = assets[t] * (random.random(households) < survival)
        cash = problem.R[0, 0, 0] * kept + np.where(z, 0.3, 1.2)
        assets[t + 1] = cash - np.where(z, policy(cash, 1), policy(cash, 0))
    return assets[1:], states[1:]


@pytest.mark.parametrize("problem", [PLAIN, MORTAL, PLAIN.replace(borrowing_limit=2)])
@pytest.mark.parametrize("timing", ["after", "before"])
def test_a_right_histogram_passes(theirs, problem, timing):
    grid = 60 * np.linspace(0, 1, 300) ** 2 - problem.limit_in_force()[0]
    mass = theirs.histogram(problem, solve(problem), grid, before=timing == "before")
    report = audit(problem, distribution=(grid, mass), timing=timing)
    found = report.to_dict()["distribution"]
    assert report.passed
    assert found["mean_assets"] == pytest.approx(mass.sum(axis=0) @ grid)
    assert found["true_mean_assets"] == pytest.approx(found["mean_assets"], rel=0.005)


@pytest.mark.parametrize(
    ("problem", "grid", "options", "cause"),
    [
        (PLAIN, GRID, {"fault": "transposed"}, "transposed_forward"),
        (PLAIN, GRID, {"fault": "swapped"}, "swapped_weights"),
        (PLAIN, np.linspace(0, 40, 150), {"fault": "nearest"}, "nearest_point"),
        (PLAIN, GRID / 6, {}, "mass_at_top"),
        (PLAIN, GRID, {"steps": 40}, "not_stationary"),
        (PLAIN, GRID / 4, {"fault": "leak", "steps": 400}, "lost_mass"),
        (MORTAL, GRID, {"fault": "immortal"}, "missing_deaths"),
        (PLAIN, GRID, {"before": True}, "timing"),
        (PLAIN, np.linspace(0, 60, 60), {}, "coarse_grid"),
    ],
)
def test_a_fault_in_the_forward_step_is_named(theirs, problem, grid, options, cause):
    mass = theirs.histogram(problem, solve(problem), grid, **options)
    report = audit(problem, distribution={"assets": grid, "mass": mass})
    assert report.status == "fails"
    assert names(report) == [cause]


def test_the_policy_tells_whose_fault_it_is(theirs):
    wrong = theirs.egm(PLAIN.replace(beta=0.945), GRID)
    mass = theirs.histogram(PLAIN, wrong.policy, GRID)
    assert names(audit(PLAIN, distribution=(GRID, mass))) == ["wrong_policy"]
    report = audit(PLAIN, wrong.nodes, distribution=(GRID, mass))
    assert (names(report)[0], names(report)[-1]) == ("other_parameters", "wrong_policy")


def test_a_right_mean_is_not_enough(theirs):
    mean = theirs.histogram(PLAIN, TRUE, GRID).sum(axis=0) @ GRID
    assert not audit(PLAIN, distribution=([0, 60], [1 - mean / 60, mean / 60])).passed


def test_a_life_is_judged_at_each_age_and_as_a_whole():
    true, grid, cash = solve(LIFE), np.linspace(0, 8, 400), np.full((2, 1), 0.975)
    arriving, masses = np.array([[0.75], [0.25]]), np.zeros((11, 2, 400))
    for age in range(11):
        for z in (0, 1):
            place = (cash[z] - true(cash[z], z, age)) / grid[1]
            below = np.minimum(place.astype(int), 398)
            np.add.at(masses[age, z], below, arriving[z] * (below + 1 - place))
            np.add.at(masses[age, z], below + 1, arriving[z] * np.maximum(place - below, 0))
        cash, arriving = 1.04 * grid + [[1.2], [0.3]], P.T @ masses[age]
    alive = 0.9 ** np.arange(11)[:, None, None]
    for mass in (masses, masses * alive, masses * alive / alive.sum()):
        assert audit(LIFE, distribution=(grid, mass)).passed
    assert names(audit(LIFE, distribution=(grid, masses / 11))) == ["missing_deaths"]
    assert names(audit(LIFE, distribution=(grid, masses), timing="before")) == ["timing"]
    masses[4] = masses[3]
    assert "at age 4" in audit(LIFE, distribution=(grid, masses)).conclusion


@pytest.mark.parametrize("problem", [PLAIN, PARETO])
def test_a_right_sample_passes_however_its_periods_are_stacked(problem):
    assets, states = panel(problem, solve(problem), 1000, 400)
    assert audit(problem, distribution={"assets": assets[-1], "state": states[-1]}).passed
    few = assets[200:, :40]
    for rows in (few.ravel(), few.T.ravel()):
        assert audit(problem, distribution=rows).status != "fails"
    order = np.random.default_rng(0).permutation(few.size)
    shuffled = {"assets": few.ravel()[order], "household": order % 40}
    assert audit(problem, distribution=shuffled).status != "fails"


def test_a_short_burn_in_is_named_and_a_tiny_sample_is_undecided():
    assets, _ = panel(PLAIN, TRUE, 20_000, 30)
    assert names(audit(PLAIN, distribution=assets[-1]))[0] == "not_stationary"
    assert audit(PLAIN, distribution=assets[-1, :10]).status == "unknown"


def test_a_sample_without_assets_is_not_taken_for_a_short_grid_or_a_transpose():
    assert not {"mass_at_top", "transposed_forward"} & {
        *names(audit(PLAIN, distribution=[0] * 5000))
    }


def test_mass_beside_the_policy_counts(theirs, tmp_path):
    cash = 1.04 * GRID + np.array([[1.2], [0.3]])
    columns = {"state": np.repeat([0, 1], 150), "wealth": cash.ravel()}
    columns["c"] = np.append(TRUE(cash[0], 0), TRUE(cash[1], 1))
    for fault, status in ((None, "holds"), ("transposed", "fails")):
        mass = theirs.histogram(PLAIN, TRUE, GRID, fault, before=True).ravel()
        assert audit(PLAIN, columns | {"mass": mass}).checks["distribution"].status == status
    assert audit(PLAIN, columns | {"mass": mass}, distribution=False).passed


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_our_own_file_passes(tmp_path, suffix):
    wealth_distribution(MORTAL, tol=1e-2).save(path := tmp_path / f"mass.{suffix}")
    assert audit(MORTAL, distribution=path).passed


def test_the_command_its_page_and_its_pickle(tmp_path):
    path, page = tmp_path / "sample.csv", tmp_path / "audit.html"
    path.write_text("assets\n" + "\n".join(map(str, np.random.default_rng(0).random(3000))))
    arguments = ["audit", "buffer_stock", "--distribution", str(path), "--json"]
    result = CliRunner().invoke(app, [*arguments, "--report", str(page)])
    assert (result.exit_code, json.loads(result.stdout)["distribution"]["kind"]) == (1, "sample")
    assert "Your CDF of assets" in page.read_text(encoding="utf-8")
    assert pickle.loads(pickle.dumps(audit(PLAIN, distribution=path))).status == "fails"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("assets,mass\n0,0.6\n1,-0.1\n2,0.5", "line 3: the mass -0.1 is negative"),
        ("assets,mass\n-1,0.2\n1,0.3\n2,0.5", "line 2: assets of -1 are below the borrowing limit"),
        ("assets,mass\n0,0.3\n1,0.6\n2,0.9\n3,1", "cumulative"),
        ("assets,cdf\n0,0.3\n1,0.6\n2,1", "cumulative"),
        ("assets,f\n0,0.3\n1,0.5\n2,0.2", "head it mass"),
        ("state,assets\n0,1\n5,2", "states"),
        ("assets,mass\n0,0.5\nmany,0.5", "line 3.*'many'"),
        ("size,mass\n0,0.5\n1,0.5", "no column is headed assets"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, text, cause):
    (path := tmp_path / "mass.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        audit(PLAIN, distribution=path)


def test_a_steady_state_of_sequence_jacobian():
    block = pytest.importorskip("sequence_jacobian.hetblocks.hh_sim").hh_extended
    grids = {"rho_e": 0.9, "sd_e": 0.5, "n_e": 3, "min_a": -1, "max_a": 200, "n_a": 500}
    steady = block.steady_state({"eis": 0.5, "beta": 0.96, "r": 0.01, "w": 1, **grids})
    hh = steady.internals["hh"]
    problem = SavingsProblem(CRRA(2), 0.96, 1.01, hh["y"], hh["Pi"], borrowing_limit=1)
    assert audit(problem, steady).checks["distribution"].status == "holds"
    assert not audit(problem.replace(beta=0.965), distribution=steady).passed


def test_a_simulated_agent_of_hark():
    models = pytest.importorskip("HARK.ConsumptionSaving.ConsIndShockModel")
    agent = models.IndShockConsumerType(cycles=0, AgentCount=5000, T_sim=200)
    agent.solve()
    with pytest.raises(InputError, match="not simulated"):
        audit(from_hark(agent), distribution=agent)
    agent.initialize_sim()
    agent.simulate()
    assert audit(from_hark(agent), distribution=agent).passed
    assert not audit(from_hark(agent).replace(beta=0.9), distribution=agent).passed
