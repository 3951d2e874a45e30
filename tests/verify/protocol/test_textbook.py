import json
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.io import loadmat

from asymlin import CRRA, SavingsProblem, load, rouwenhorst, simulate, solve, tauchen
from asymlin.verify.protocol import Selection, Standard, solver_template
from asymlin.verify.protocol.exporting import write_case
from asymlin.verify.protocol.grading import Question
from asymlin.verify.testing import assert_matches_distribution, assert_matches_reference, problems


def textbook_cases(count, *features):
    selection = Selection(count, features=features, timing="before", textbook=True)
    return [case.problem for case in selection.chosen()[0]]


@pytest.fixture(scope="module")
def with_debt():
    return textbook_cases(9, "debt")


@pytest.fixture
def graded(tmp_path_factory):
    """The grade of an adapter, which takes the keys of problem.json and returns its tables."""

    def grade(adapter, problem, explain=False):
        folder = tmp_path_factory.mktemp("case") / "case"
        question = Question(
            problem, folder, write_case(problem, folder, "before", True), "before", True
        )
        for name, columns in adapter(json.loads((folder / "problem.json").read_text())).items():
            np.savez(folder / name, **columns)
        return question.grade(Standard(0.01), explain)

    return grade


def edited(*edits):
    source = solver_template("python", textbook=True)
    for old, new in edits:
        assert old in source
        source = source.replace(old, new)
    return source


def test_the_files_have_plain_numbers(cli):
    cli("test", "--textbook", "--features", "debt", "--cases", 2, "--prepare", "cases")
    keys = json.loads(Path("cases/case_002/problem.json").read_text())
    assert [keys[name] for name in ("beta", "R", "Y", "borrowing_limit")] == [
        0.95,
        1.03,
        [1.25, 0.5],
        0.2,
    ]
    assert loadmat("cases/case_002/problem.mat")["Y"].shape == (1, 2)
    numbers = list(map(float, Path("cases/case_002/problem.txt").read_text().split()))
    assert numbers == [1, 2, -1, 2, 0.95, 1.03, 0.2, 0.9, 0.1, 0.4, 0.6, 1.25, 0.5]


@settings(max_examples=2)
@given(problems(textbook=True, features="debt"))
def test_the_kit_draws_the_class(problem):
    assert np.ptp(problem.beta) == np.ptp(problem.R) == 0
    assert problem.Y.shape[2] == 1 and not np.ptp(problem.Y, axis=0).any()
    assert 2 <= problem.n_states <= 9
    panel = simulate(solve(problem), households=500, periods=200, seed=0)
    assert -problem.limit_in_force().max() - 1e-9 <= panel.assets.min() <= panel.assets.max() < 50


def test_the_kit_can_judge_only_where_households_are(with_debt):
    solution = solve(problem := with_debt[0])

    def flat_from_30(a, z):
        return solution(np.minimum(a, 30), z)

    assert_matches_reference(problem, flat_from_30, where="reached")
    with pytest.raises(AssertionError):
        assert_matches_reference(problem, flat_from_30)
    with pytest.raises(AssertionError):
        assert_matches_reference(
            problem, lambda a, z: solution(np.minimum(a, 1.5), z), where="reached"
        )


def test_both_methods_for_chains_are_among_the_cases(with_debt):
    for chain in rouwenhorst(7, 0.9, innovation_sd=1), tauchen(9, 0.8, innovation_sd=1):
        alike = [each for each in with_debt if each.n_states == len(chain.values)]
        assert any(np.allclose(each.P, chain.transition) for each in alike)


@pytest.mark.parametrize(("program", "name"), [(sys.executable, "s.py"), ("octave", "s.m")])
@pytest.mark.slow
def test_the_templates_pass_and_decline_ages(cli, program, name):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    language = "octave" if program == "octave" else "python"
    Path(name).write_text(cli("example", "--solver", language, "--textbook").out)
    outcome = cli("test", "--textbook", "--features", "debt", "--cases", 2, "--", program, name)
    assert (outcome.status, "passes all 2" in outcome.out) == (0, True), outcome.out
    outcome = cli("test", "--textbook", "--features", "ages", "--cases", 1, "--", program, name)
    assert (outcome.status, "declined 1" in outcome.out) == (3, True), outcome.out


def sequence_jacobian(p):
    from sequence_jacobian.grids import asset_grid
    from sequence_jacobian.hetblocks.hh_sim import hh

    grid = asset_grid(-p["borrowing_limit"], 200, 500)
    income = {"y": np.array(p["Y"]), "Pi": np.array(p["P"])}
    prices = {"r": p["R"] - 1, "beta": p["beta"], "eis": 1 / p["gamma"]}
    found = hh.steady_state({"a_grid": grid, **income, **prices}).internals["hh"]
    policy = {"assets": grid, "consumption": found["c"]}
    return {"policy": policy, "distribution": {"assets": grid, "mass": found["D"]}}


def hark(p):
    from HARK.ConsumptionSaving.ConsMarkovModel import MarkovConsumerType
    from HARK.distributions import DiscreteDistributionLabeled as Draws

    ones, grid = np.ones(p["n_states"]), np.array(p["wealth"])
    agent = MarkovConsumerType(
        cycles=0, CRRA=p["gamma"], DiscFac=p["beta"], aXtraCount=200, aXtraMax=100
    )
    income = [
        Draws(np.ones(1), np.array([[1], [y]]), var_names=["PermShk", "TranShk"]) for y in p["Y"]
    ]
    agent.assign_parameters(
        MrkvArray=[np.array(p["P"])], IncShkDstn=[income], BoroCnstArt=-p["borrowing_limit"]
    )
    agent.assign_parameters(Rfree=[p["R"] * ones], LivPrb=[ones], PermGroFac=[ones])
    agent.solve()
    rules = zip(agent.solution[0].cFunc, p["Y"], strict=True)
    return {"policy": {"assets": grid, "consumption": [c(p["R"] * grid + y) for c, y in rules]}}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("adapter", "module"), [(sequence_jacobian, "sequence_jacobian"), (hark, "HARK")]
)
@pytest.mark.slow
def test_public_solvers_pass_with_a_short_adapter(graded, with_debt, adapter, module):
    pytest.importorskip(module)
    for problem in with_debt[1::3]:  # debt, Tauchen's chain and a random model
        grade = graded(adapter, problem)
        assert grade.status == "holds", grade.message


def life_cycle(p, first_income=0):
    """Backward induction on a fixed grid of assets."""
    grid, P = 50 * np.linspace(0, 1, 400) ** 3 - p["borrowing_limit"], np.array(p["P"])
    incomes = np.array([p["Y"][first_income], *p["Y"][1:]])
    cash = p["R"] * grid + incomes[:, :, None]
    consumption = cash.copy()
    for age in reversed(range(p["horizon"])):
        expected = p["beta"] * p["R"] * P @ consumption[age + 1] ** -p["gamma"]
        for state, chosen in enumerate(expected ** (-1 / p["gamma"])):
            consumption[age, state] -= np.interp(cash[age, state], chosen + grid, grid)
    return {"policy": {"assets": grid, "consumption": consumption}}


def test_a_life_is_judged_at_every_age(graded):
    lives = textbook_cases(4, "ages", "debt")[1:3]
    assert [graded(life_cycle, each).status for each in lives] == ["holds"] * 2
    by_age = lives[1]
    wrong = graded(lambda p: life_cycle(p, first_income=1), by_age)
    assert (wrong.cause, "age 1" in wrong.message) == ("wrong_policy", False)

    def only_the_first_age(p):
        table = life_cycle(p)["policy"]
        return {"policy": table | {"consumption": table["consumption"][0]}}

    assert "lacks age 1" in graded(only_the_first_age, by_age).message


@pytest.mark.parametrize(
    ("points", "words"),
    [(np.linspace(-0.2, 0.2, 50), "hold more"), (np.linspace(0, 50, 50), "from assets of -0.2")],
)
def test_a_right_table_must_reach_the_households(graded, with_debt, points, words):
    solution = solve(with_debt[1])

    def exact(p):
        consumption = [solution(p["R"] * points + y, z) for z, y in enumerate(p["Y"])]
        return {"policy": {"assets": points, "consumption": consumption}}

    grade = graded(exact, with_debt[1])
    assert (grade.cause, words in grade.message) == ("incomplete_table", True)


def test_a_failure_shrinks_within_the_class(cli, python_solver):
    Path("model.toml").write_text(textbook_cases(2)[1].to_toml())
    command = python_solver(source=edited(("beta * R * P", "beta * P")))
    failure = cli("test", "--textbook", "--model", "model.toml", "--json", *command).json["failure"]
    assert load(Path(failure["folder"]) / "model.toml").n_states == 2
    assert failure["diagnoses"][0]["name"] == "missing_return"
    assert "--textbook" in shlex.split(failure["replay"])


@pytest.mark.slow
def test_a_wrong_distribution_is_shrunk_and_named(cli, python_solver, with_debt):
    Path("model.toml").write_text(with_debt[2].replace(borrowing_limit=0.2).to_toml())
    swapped = ("(1 - up) * mass", "up  * mass"), ("1), up * mass", "1), (1 - up) * mass")
    command = python_solver(source=edited(*swapped, ("1000) ** 3", "200) ** 3")))
    failure = cli("test", "--textbook", "--model", "model.toml", "--json", *command).json["failure"]
    assert failure["cause"] == "wrong_distribution"
    assert "borrowing_limit" not in failure["model"]
    assert failure["diagnoses"][0]["name"] == "swapped_weights"


def test_a_distribution_is_judged_in_the_kit_and_in_any_table(graded, with_debt, tmp_path):
    problem, namespace = with_debt[0], {"__name__": "solver"}
    write_case(problem, folder := tmp_path / "case", "before", textbook=True)
    exec(edited(), namespace)
    namespace["main"](folder)
    state, assets, mass = np.loadtxt(folder / "distribution.csv", delimiter=",", skiprows=1).T
    right = {"state": state, "assets": assets, "mass": mass}
    wrong = right | {"mass": np.roll(mass, 10)}
    assert_matches_distribution(problem, right, timing="before")
    with pytest.raises(AssertionError, match=r"(?s)distribution fails.*\[problem\]"):
        assert_matches_distribution(problem, wrong, timing="before")
    consumption = np.loadtxt(folder / "policy.csv", delimiter=",", skiprows=1)[:, 2]
    policy = {"state": state, "assets": assets, "consumption": consumption}
    assert graded(lambda p: {"policy": policy | right}, problem).status == "holds"
    assert graded(lambda p: {"policy": policy | wrong}, problem).cause == "wrong_distribution"
    negative = {"policy": policy, "distribution": right | {"mass": -mass}}
    assert "distribution.npz cannot be read" in graded(lambda p: negative, problem).message


SEARCHES = """
import json, sys
import numpy as np
p = json.load(open(sys.argv[-1] + "/problem.json"))
grid = 20 * np.linspace(0, 1, 100) ** 2
cash = p["R"] * grid + np.array(p["Y"])[:, None]
utility = np.maximum(cash[:, :, None] - grid, 1e-9) ** (1 - p["gamma"]) / (1 - p["gamma"])
value = np.zeros_like(cash)
for _ in range(300):
    objective = utility + p["beta"] * (p["P"] @ value)[:, None]
    value = objective.max(axis=2)
np.savez(sys.argv[-1] + "/policy", assets=grid, consumption=cash - grid[objective.argmax(axis=2)])
"""


def test_a_search_on_a_grid_is_told_the_tolerance_that_it_meets(cli, python_solver):
    options = ["--textbook", "--cases", 2, "--json", *python_solver(source=SEARCHES)]
    content = cli("test", *options).json
    assert (content["status"], content["not_run"]) == ("fails", 0)
    assert 0.02 <= (tol := content["grid_tolerance"]) <= 0.15
    assert f"--tol {tol}" in content["conclusion"]
    assert cli("test", "--tol", tol, *options).status == 0


@pytest.mark.parametrize(("wrong_from", "is_out_of_reach"), [(100, True), (0, False)])
def test_a_failure_beyond_the_households_is_called_so(cli, wrong_from, is_out_of_reach):
    problem = SavingsProblem(CRRA(2), 0.95, 1.03, [1.25, 0.5], [[0.9, 0.1], [0.4, 0.6]])
    Path("model.toml").write_text(problem.to_toml())
    cli("test", "--model", "model.toml", "--prepare", "cases")
    wealth = np.geomspace(0.05, 2000, 100)
    consumption = [
        solve(problem)(wealth, z) * np.where(wealth > wrong_from, 0.97, 1) for z in (0, 1)
    ]
    np.savez("cases/case_001/policy", wealth=wealth, consumption=consumption)
    outcome = cli("test", "--grade", "cases")
    assert (outcome.status, "do not reach" in " ".join(outcome.out.split())) == (1, is_out_of_reach)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--features growth", "not in the textbook model"),
        ("--regime zero", "positive or finite_horizon"),
        ("--timing after", "before interest"),
        ("--model business_cycle", "not a textbook model"),
        ("--model dear_debt.toml", "a higher rate on debt"),
    ],
)
def test_what_is_outside_the_class_is_refused(cli, arguments, words):
    dear_debt = SavingsProblem(CRRA(2), 0.9, 1.02, 1, borrowing_limit=1, R_debt=1.05)
    Path("dear_debt.toml").write_text(dear_debt.to_toml())
    outcome = cli("test", "--textbook", "--prepare", "cases", *arguments.split())
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err
