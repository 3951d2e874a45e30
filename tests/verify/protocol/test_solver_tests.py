import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest

from asymlin import check_problem, example, load
from asymlin.verify.features import FEATURES
from asymlin.verify.protocol import Selection, Standard
from asymlin.verify.protocol.exporting import write_case
from asymlin.verify.protocol.fixed_cases import fixed_cases
from asymlin.verify.protocol.grading import Question
from asymlin.verify.protocol.simplifying import simpler

BUGS = tomllib.loads((Path(__file__).parents[2] / "cases/planted_bugs.toml").read_text())
# No two axes have the same length, and something varies along each.
LIFE = """
[utility]
family = "crra"
gamma = 3
[states]
transition = [[0.9, 0.1], [0.4, 0.6]]
[shocks.xi]
values = [0.5, 1, 2]
probabilities = [0.2, 0.5, 0.3]
[parameters]
rate = [1.1, 0.95]
pay = [1, 3]
[ages]
profile = [1, 2, 0.5, 1]
[problem]
beta = 0.9
R = "prev(rate)"
Y = "pay * xi * profile"
borrowing_limit = 0.3
horizon = 4
"""
PROGRAMS = {
    "octave": "octave",
    "julia": "julia",
    "r": "Rscript",
    "fortran": "gfortran",
    "python": sys.executable,
}


@pytest.mark.parametrize("language", PROGRAMS)
def test_each_template_passes_in_its_own_language(cli, language):
    if not shutil.which(program := PROGRAMS[language]):
        pytest.skip(f"needs {program}")
    name = {"octave": "solver.m", "fortran": "solver.f90"}.get(language, "solver")
    Path(name).write_text(cli("example", "--solver", language).out)
    command = [program, name]
    if language == "fortran":
        subprocess.run([program, "-std=f2008", "-fcheck=bounds", name, "-o", "solver"], check=True)
        command = ["./solver"]
    Path("life.toml").write_text(LIFE)
    Path("plain.toml").write_text(LIFE.split("[states]")[0] + "[problem]\nbeta = 0.7\nR = 1\nY = 1")
    Path("other.toml").write_text(LIFE.replace('"crra"', '"hara"\nshift = 1'))
    models = [f"--model={name}.toml" for name in ("life", "plain", "other")]
    outcome = cli("test", *models, "--json", "--", *command)
    statuses = [case["status"] for case in outcome.json["cases"]]
    assert statuses == ["holds", "holds", "declined"], outcome.out
    assert (outcome.status, outcome.json["failure"]) == (0, None)
    assert not list(Path("temporary files").iterdir())


# Each bug is tried on the simplest case that has what it gets wrong. benchmarks/ gives it all.
@pytest.mark.parametrize(
    ("bug", "case"),
    {
        "transposed_P": "two income states",
        "R_at_the_wrong_state": "returns by state",
        "beta_at_the_wrong_state": "beta by state",
        "todays_state_ignored": "R and Y by today's state",
        "unweighted_nodes": "unequal weights",
        "income_shock_ignored": "an income shock",
        "return_shock_ignored": "risky returns",
        "beta_at_the_first_node": "a shock to beta",
        "whole_gamma": "a fractional gamma",
        "rare_outcomes_dropped": "a rare disaster",
        "R_independent_of_Y": "returns that move with income",
        "beta_outside_the_expectation": "returns that move with beta",
        "three_states_at_most": "seven income states",
        "income_floor": "a state without income",
        "flat_tail": "one state and no risk",
        "early_stop": "one state and no risk",
    }.items(),
)
def test_the_fixed_cases_catch_planted_bugs(template_in_process, tmp_path, bug, case):
    problem, folder = dict(fixed_cases(["positive"], FEATURES))[case], tmp_path / "case"
    question = Question(problem, folder, write_case(problem, folder, "after"), "after")
    for edits, cause in ((BUGS[bug], "wrong_policy"), ((), None)):
        template_in_process(*edits)(folder)
        assert question.grade(Standard(0.01)).cause == cause


def test_a_failure_is_shrunk_explained_kept_and_replayed(cli, python_solver):
    Path("life.toml").write_text(LIFE)
    command = python_solver(*BUGS["transposed_P"], ("P[j, i]", "P[j, i] / P[:, i].sum()"))
    outcome = cli("test", "--model", "life.toml", "--junit", "out.xml", "--json", *command)
    failure = outcome.json["failure"]
    assert (outcome.status, failure["cause"]) == (1, "wrong_policy")
    assert 0 < failure["shrink_runs"] <= 25
    model = load(Path(failure["folder"]) / "model.toml")
    assert model.to_toml() == failure["model"]
    assert (model.n_states, len(model.weights), model.horizon) == (2, 1, 1)
    assert failure["diagnoses"][0]["name"] == "transposed_transition"
    assert failure["replay"] in ElementTree.parse("out.xml").find(".//failure").text
    replayed = cli(*shlex.split(failure["replay"])[1:])
    assert replayed.status == 1
    assert failure["message"] in " ".join(replayed.out.split())


WRITES = "import sys; print('last words'); open(sys.argv[-1] + '/policy.csv', 'w').write({!r})"


@pytest.mark.parametrize(
    ("source", "cause", "words"),
    [
        ("print('x' * 10**6, '\\x1b[31m\\0last words'); exit(7)", "crash", "status 7"),
        ("print('last words')", "missing_table", "no policy.csv"),
        (WRITES.format("what,ever\n"), "unreadable_table", "cannot be read"),
        (WRITES.format("wealth,c\n0.1,0.1\n0.2,0.2\n0.3,0.3\n"), "incomplete_table", "asks for"),
    ],
)
def test_each_accident_has_its_own_message(cli, python_solver, source, cause, words):
    outcome = cli("test", "--cases", 2, "--junit", "out.xml", *python_solver(source=source))
    assert (outcome.status, words in outcome.out, "last words" in outcome.out) == (1, True, True)
    assert len(outcome.out) < 4000
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["2", "1", "1"]
    assert suite.find(".//failure").get("type") == cause


def test_a_time_out_ends_the_children_too(cli, python_solver):
    source = (
        "import subprocess, sys, time\n"
        "sleeper = [sys.executable, '-S', '-c', 'import time; time.sleep(100)']\n"
        "for leaves in (False, True):\n"
        "    print(subprocess.Popen(sleeper, start_new_session=leaves).pid, flush=True)\n"
        "time.sleep(100)"
    )
    outcome = cli("test", "--cases", 1, "--timeout", 2, "--json", *python_solver(source=source))
    failure = outcome.json["failure"]
    assert (outcome.status, failure["cause"], failure["shrink_runs"]) == (1, "timeout", 0)
    children = list(map(int, failure["output"].split()))
    assert len(children) == 2
    left = [each for each in psutil.process_iter() if each.pid in children]
    _, left = psutil.wait_procs(left, timeout=0.5)
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in left)


def test_prepared_cases_are_graded_later(cli, template_in_process):
    assert cli("test", "--prepare", "cases", "--cases", 3, "--features", "debt").status == 0
    assert "not an empty folder" in cli("test", "--prepare", "cases").err
    folders = sorted(Path("cases").glob("case_*"))
    for folder in folders[1:]:
        template_in_process()(folder)
    content = cli("test", "--grade", "cases", "--json").json
    assert [case["status"] for case in content["cases"]] == ["fails", "holds", "holds"]
    assert content["failure"]["cause"] == "missing_table"
    strict = cli("test", "--grade", "cases", "--tol", 1e-5, "--json").json
    assert strict["cases"][2]["cause"] == "wrong_policy"
    template_in_process()(folders[0])
    assert cli(*shlex.split(content["failure"]["replay"])[1:], "--prove", "--json").json["cases"][
        0
    ]["proved"]
    assert cli("test", "--grade", "cases").status == 0
    (folders[0] / "problem.json").write_text('{"format": 2}')
    assert "format 1" in cli("test", "--grade", "cases").err


def test_wealth_may_be_measured_before_income(cli, template_in_process):
    cli("test", "--prepare", "cases", "--cases", 6, "--timing", "before")
    solver = template_in_process(
        ("policy(wealth, cash[i]", "policy(R[0, i, 0] * wealth + Y[0, i, 0], cash[i]")
    )
    for folder in Path("cases").glob("case_*"):
        solver(folder)
    content = cli("test", "--grade", "cases", "--json").json
    assert [case["status"] for case in content["cases"]] == ["holds"] * 6


def test_random_cases_follow_the_seed_and_have_every_kind_of_risk():
    first, again, other = (Selection(cases=8, seed=seed).chosen()[0] for seed in (1, 1, 2))
    assert first == again != other
    assert first[:4] == other[:4]
    for _, problem in first[4:]:
        assert all(np.ptp(values, axis=2).any() for values in (problem.beta, problem.Y))
        assert np.ptp(problem.weights) > 0 and np.ptp(problem.R, axis=0).any()
    for _, problem in Selection(cases=10, without=["income_shock", "discount_shock"]).chosen()[0]:
        assert not any(np.ptp(values, axis=2).any() for values in (problem.beta, problem.Y))


@pytest.mark.parametrize(
    ("regime", "named"),
    [("zero", "zero"), ("reducible", "mixed"), ("finite_horizon", "finite horizon")],
)
def test_every_case_is_in_the_regime_that_was_asked_for(regime, named):
    cases, _ = Selection(cases=8, regime=regime, features=["debt"]).chosen()
    assert {check_problem(problem).regime for _, problem in cases} == {named}


def test_the_fixed_cases_need_no_hypothesis(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "hypothesis", None)
    content = cli("test", "--prepare", "cases", "--json").json
    assert len(content["cases"]) == 18
    assert ".[testing]" in content["notices"][0]


def test_a_shipped_model_can_be_simplified_to_almost_nothing():
    problem, tried = example("business_cycle"), set()
    while candidate := next(simpler(problem, tried), None):
        step, problem = candidate
        tried.add(step)
    assert set(problem.definition) == {"format", "utility", "problem"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-- no-such-program", "not found"),
        ("-- 'octave solver.m'", "no shell"),
        ("", "exactly one"),
        ("--prepare a --grade b", "exactly one"),
        ("--prepare a --features dept", "debt"),
        ("--prepare a --features ages --regime zero", "finite_horizon"),
        ("--prepare a --cases 0", "--cases"),
        ("--prepare a --model huggett --seed 1", "--seed"),
        ("--prepare a --model business_cycle --timing before", "--timing after"),
        ("--grade nowhere", "--prepare"),
        ("--timeout 0 -- python", "--timeout"),
    ],
)
def test_bad_input_names_its_cause(cli, arguments, words):
    outcome = cli("test", *shlex.split(arguments))
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err
    assert not Path("a").exists()
