from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from asymlin import CRRA, SavingsProblem, Shock, audit, solve
from asymlin.verify.features import FEATURES, features_of
from asymlin.verify.protocol import Selection
from asymlin.verify.protocol.fixed_cases import fixed_cases
from asymlin.verify.protocol.patterns import telling_features

READS = '    problem = json.loads((folder / "problem.json").read_text())\n'


def ends_if(condition, status):
    return READS, f"{READS}    if {condition}:\n        sys.exit({status})\n"


def test_each_feature_has_a_fixed_case_and_the_first_case_has_none():
    cases = [features_of(case.problem) for case in fixed_cases(["positive"], FEATURES)]
    assert not cases[0]
    assert frozenset.union(*cases) == FEATURES.keys()


def test_the_default_run_draws_covariances_long_chains_and_zero_income():
    drawn = [problem for name, problem in Selection().chosen()[0] if name.startswith("random")]

    def covary(problem, other):
        moments = [each @ problem.weights for each in (problem.R * other, problem.R, other)]
        return not np.allclose(moments[0], moments[1] * moments[2])

    assert any(covary(each, each.Y) and covary(each, each.beta) for each in drawn)
    assert any(each.n_states > 3 for each in drawn)
    assert any(each.Y.min() == 0 for each in drawn)


@pytest.mark.parametrize(
    "without", [list(FEATURES), ["risky_returns", "returns_by_state", "discount_by_state"]]
)
def test_any_feature_can_be_left_out(without):
    cases, notices = Selection(cases=14, without=without).chosen()
    assert (len(cases), notices) == (14, ())
    for _, problem in cases:
        assert np.ptp(problem.R) == 0
        assert (problem.beta == problem.beta[0, 0]).all()
        if "states" in without:
            assert problem.Y.shape == (1, 1, 1)
            assert problem.utility.crra_gamma != 1


def test_declined_cases_are_counted_with_what_they_share(cli, python_solver):
    command = python_solver(ends_if('np.ptp(problem["R"])', 77))
    outcome = cli("test", "--cases", 4, "--json", "--junit", "out.xml", *command)
    content = outcome.json
    assert (outcome.status, content["declined"]) == (0, 1)
    assert content["declined_features"] == ["risky_returns"]
    assert "passes 3 of 4 cases" in content["conclusion"]
    assert "--without risky_returns" in content["conclusion"]
    assert len(ElementTree.parse("out.xml").findall(".//skipped")) == 1


def test_a_solver_that_declines_everything_does_not_pass(cli, python_solver):
    source = "import os, sys; sys.exit(77 * (os.environ['ASYMLIN_CASE'] == sys.argv[-1]))"
    outcome = cli("test", "--cases", 2, "--junit", "out.xml", *python_solver(source=source))
    assert (outcome.status, "no case was judged" in outcome.out) == (3, True)
    assert ElementTree.parse("out.xml").find("testsuite").get("errors") == "2"


def test_a_prepared_case_is_declined_with_a_file(cli, template_in_process):
    cli("test", "--prepare", "cases", "--cases", 2)
    template_in_process()(Path("cases/case_001"))
    Path("cases/case_002/declined").touch()
    content = cli("test", "--grade", "cases", "--json").json
    assert (content["status"], content["declined_features"]) == ("holds", ["states"])


def test_a_failure_names_the_feature_that_no_passed_case_has(cli, python_solver):
    command = python_solver(ends_if('np.ptp(problem["Y"], axis=2).any()', 1))
    content = cli("test", "--cases", 4, "--shrink", 0, "--json", *command).json
    assert content["failed_features"] == ["income_shock"]
    assert "--without income_shock" in content["conclusion"]


def test_no_feature_is_blamed_unless_it_tells_the_cases_apart():
    debt, both, growth = map(frozenset, ({"debt"}, {"debt", "states"}, {"growth"}))
    assert telling_features([both, growth], [frozenset({"states"})]) == ["debt", "growth"]
    assert telling_features([debt, growth], [both]) == []


@pytest.mark.parametrize("formula", [{"R": "1 + 0.2 * xi"}, {"Y": "1 + 0.5 * xi"}])
def test_reversed_weights_are_named(formula):
    def model(weights):
        shocks = {"xi": Shock([-1, 0, 1], weights)}
        return SavingsProblem(CRRA(2), **{"beta": 0.95, "R": 1.03, "Y": 1} | formula, shocks=shocks)

    first = audit(model([0.1, 0.6, 0.3]), solve(model([0.3, 0.6, 0.1]))).diagnoses[0]
    assert (first.name, "reverse" in first.detail) == ("shock_weights", True)
