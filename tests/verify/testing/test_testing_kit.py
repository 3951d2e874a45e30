import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from asymlin.models import example
from asymlin.proofs_checks import check_problem, check_utility
from asymlin.solvers import solve
from asymlin.utilities import InputError
from asymlin.verify.testing import (
    assert_asymptotically_linear,
    assert_euler_equation,
    assert_matches_reference,
    problems,
    utilities,
)

ASSERTIONS = (assert_asymptotically_linear, assert_euler_equation, assert_matches_reference)
CLASSES = ("acrra", "regular_variation", "asymptotic_exponent")
BUGS = ("flat_tail", "no_return", "transposed", "wrong_state", "early_stop", "no_constraint")


@pytest.mark.parametrize("kind", CLASSES)
@settings(max_examples=10)
@given(st.data())
def test_utilities_are_of_their_kind_and_no_narrower(kind, data):
    checks = check_utility(data.draw(utilities(kind))).checks
    narrower = CLASSES.index(kind)
    assert checks["inada"].status == "holds"
    assert [checks[name].status for name in CLASSES] == ["fails"] * narrower + ["holds"] * (
        3 - narrower
    )


@pytest.mark.parametrize(
    ("regime", "named"),
    [
        ("positive", "positive"),
        ("zero", "zero"),
        ("reducible", "mixed"),
        ("finite_horizon", "finite horizon"),
    ],
)
@settings(max_examples=30)
@given(st.data())
def test_problems_are_valid_and_in_their_regime(regime, named, data):
    kind = data.draw(st.sampled_from(["crra", "crra", "acrra", "regular_variation"]))
    report = check_problem(data.draw(problems(regime, utility=kind, max_states=4)))
    assert report.regime == named
    assert report.checks["asymptotic_linearity"].status == "holds"


@settings(max_examples=15)
@given(problems() | problems("finite_horizon"))
def test_a_sound_solver_passes(user_solver, problem):
    policy = user_solver(problem, top=1e10, points=1500)
    for assertion in ASSERTIONS:
        assertion(problem, policy)


@pytest.mark.parametrize("bug", BUGS)
def test_the_kit_catches_each_planted_bug(user_solver, bug):
    @settings(phases=[Phase.generate], report_multiple_bugs=False)
    @given(problems())
    def property_test(problem):
        assert_matches_reference(problem, user_solver(problem, bug, top=1e10, points=800))

    with pytest.raises(AssertionError, match=r"fails \(numerical\)"):
        property_test()


def test_a_failure_shrinks_to_a_model_file_that_verify_runs(user_solver, cli, tmp_path):
    @settings(phases=[Phase.generate, Phase.shrink])
    @given(problems())
    def property_test(problem):
        assert_asymptotically_linear(problem, user_solver(problem, "flat_tail", points=30))

    with pytest.raises(AssertionError, match="slope") as failure:
        property_test()
    model = str(failure.value).split("\n\n", 1)[1]
    assert "[states]" not in model
    assert "[shocks" not in model
    (tmp_path / "model.toml").write_text(model)
    assert cli("verify", "model.toml").status == 0


def test_each_assertion_can_fail():
    problem = example("log_with_ruin")
    solution = solve(problem)
    with pytest.raises(AssertionError, match="Euler residual"):
        assert_euler_equation(problem, lambda a, z: 0.9 * solution(a, z))
    with pytest.raises(AssertionError, match="ends before"):
        assert_asymptotically_linear(problem, solution, wealth=np.linspace(0.1, 5, 20))
    with pytest.raises(AssertionError, match="regular_variation fails"):
        assert_asymptotically_linear(example("ae_not_rv"), lambda a, z: 0.03 * a)


@pytest.mark.parametrize("check", [assert_matches_reference, lambda problem, policy: 1 / 0])
def test_a_failure_prints_its_model_once(check):
    @settings(phases=[Phase.generate])
    @given(problems())
    def property_test(problem):
        check(problem, lambda a, z: a)

    with pytest.raises((AssertionError, ZeroDivisionError)) as failure:
        property_test()
    assert "\n".join([str(failure.value), *failure.value.__notes__]).count("[problem]") == 1


def varies(values, axis):
    return np.ptp(values, axis=axis).any()


RISKS = {
    "income_shock": lambda problem: varies(problem.Y, 2),
    "unequal_weights": lambda problem: varies(problem.weights, 0),
    "discount_shock": lambda problem: varies(problem.beta, 2),
    "previous_state": lambda problem: varies(problem.R, 0) and varies(problem.Y, 0),
}
RARE = {
    "correlated_returns": lambda problem: varies(problem.R, 2) and varies(problem.Y, 2),
    "many_states": lambda problem: 3 < problem.n_states <= 9,
    "zero_income": lambda problem: problem.Y.min() == 0 < problem.Y.max(),
}
FEATURES = {
    "debt": lambda problem: problem.limit_in_force().all(),
    "growth": lambda problem: problem.is_relative_to_permanent_income,
    "survival": lambda problem: (problem.survival < 1).all(),
    "ages": lambda problem: "ages" in problem.definition,
    "subsistence": lambda problem: problem.utility.crra_gamma is None,
}


@settings(max_examples=60)
@given(st.data())
def test_features_are_drawn_on_request_and_keep_the_regime(data):
    regime = data.draw(st.sampled_from(["positive", "zero", "reducible", "finite_horizon"]))
    risks = data.draw(st.sets(st.sampled_from(sorted(RISKS))))
    wanted = data.draw(st.sets(st.sampled_from(sorted(FEATURES))))
    wanted -= {"ages"} if regime != "finite_horizon" else set()
    problem = data.draw(problems(regime, features=wanted | risks))
    assert all(RISKS[name](problem) for name in risks)
    found, exclusive = (
        {name for name, has in FEATURES.items() if has(problem)},
        {"growth", "subsistence"},
    )
    assert found == wanted or (exclusive <= wanted and wanted - found < exclusive)
    report = check_problem(problem)
    assert report.regime == regime.replace("_", " ").replace("reducible", "mixed")
    assert report.checks["asymptotic_linearity"].status == "holds"


@settings(max_examples=25)
@given(st.data())
def test_rarer_features_keep_the_regime_too(data):
    regime = data.draw(st.sampled_from(["positive", "zero", "reducible", "finite_horizon"]))
    rare = data.draw(st.sets(st.sampled_from(sorted(RARE)), min_size=1))
    if regime in ("zero", "reducible"):
        rare -= {"zero_income"}
    problem = data.draw(
        problems(regime, features=rare | data.draw(st.sampled_from([set(), {*RISKS}])))
    )
    assert all(RARE[name](problem) for name in rare)
    report = check_problem(problem)
    assert report.regime == regime.replace("_", " ").replace("reducible", "mixed")
    assert report.checks["asymptotic_linearity"].status == "holds"


def test_features_that_cannot_be_drawn_are_refused():
    for options, cause in (
        ({"features": "ages"}, "finite_horizon"),
        ({"features": ["growth"], "utility": "acrra"}, "crra"),
        ({"features": ["dept"]}, "debt"),
        ({"features": "previous_state", "max_states": 1}, "max_states"),
        ({"features": "many_states", "max_states": 3}, "at least 4"),
        ({"features": ["zero_income", "debt"]}, "both"),
        ({"regime": "zero", "features": "zero_income"}, "no solution"),
        ({"features": "growth", "textbook": True}, "textbook"),
        ({"regime": "zero", "without": "risky_returns"}, "shock to R"),
    ):
        with pytest.raises(InputError, match=cause):
            problems(**options)


@settings(max_examples=8)
@given(problems(None, features=RISKS | FEATURES))
def test_the_assertions_take_households(problem):
    solution = solve(problem)
    for assertion in ASSERTIONS:
        assertion(problem, solution)


MOTIVES = {
    "taste": lambda problem: "taste" in problem.definition["problem"],
    "utility_by_state": lambda problem: len(set(problem.utilities)) > 1,
    "bequest": lambda problem: problem.bequest is not None,
    "wealth_utility": lambda problem: problem.wealth_utility is not None,
}


@settings(max_examples=8, phases=[Phase.generate])
@given(st.data())
def test_motives_are_drawn_on_request_and_the_assertions_judge_them(data):
    regime = data.draw(st.sampled_from(["positive", "zero", "reducible", "finite_horizon"]))
    wanted = data.draw(st.sets(st.sampled_from(sorted(MOTIVES)), min_size=1))
    debt = data.draw(st.sampled_from([set(), {"debt"}]))
    problem = data.draw(problems(regime, max_states=2, features=wanted | debt))
    assert {name for name, has in MOTIVES.items() if has(problem)} == wanted
    assert check_problem(problem).regime == regime.replace("_", " ").replace("reducible", "mixed")
    solution, wealth = solve(problem), np.geomspace(0.5, 1e5, 20)
    for assertion in ASSERTIONS:
        assertion(problem, solution, wealth=wealth)
        with pytest.raises(AssertionError):
            assertion(problem, lambda a, z, age=0: solution(a, z, age) / 2, wealth=wealth)
