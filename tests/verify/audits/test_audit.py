import re

import numpy as np
import pytest

from asymlin.models import SavingsProblem, example
from asymlin.solvers import solve
from asymlin.utilities import CRRA, HARA, InputError
from asymlin.verify import audit
from asymlin.verify.audits import judge

PROBLEM = SavingsProblem(
    CRRA(2), "prev(d)", 1.03, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]], parameters={"d": [0.95, 0.9]}
)
POLICY_CHECKS = ("feasibility", "monotonicity", "euler_equation", "slope_agreement")


def statuses(report):
    return [report.checks[name].status for name in POLICY_CHECKS]


def causes(report):
    return [diagnosis.name for diagnosis in report.diagnoses]


def tabulate(policy, wealth):
    return wealth, np.array([policy(wealth, z) for z in range(2)])


def test_the_accurate_table_passes(cases):
    report = audit(example("stochastic_returns"), cases / "policies/accurate.csv")
    assert statuses(report) == ["holds"] * 4
    assert report.passed
    assert report.error.value < 2e-4


def test_the_flat_tail_is_named(cases):
    report = audit(example("stochastic_returns"), cases / "policies/flat_tail.csv")
    assert statuses(report) == ["holds", "holds", "fails", "fails"]
    assert causes(report) == ["flat_tail", "missed_kink"]
    assert report.error.wealth == 1e5


def test_the_wrong_discount_factor_is_found(cases):
    report = audit(example("stochastic_returns"), cases / "policies/wrong_beta.csv")
    assert report.checks["euler_equation"].status == "fails"
    assert "beta = 0.95 in place of 0.96" in report.diagnoses[0].detail


def test_a_sound_solver_on_a_hundred_points_passes(user_solver):
    report = audit(PROBLEM, user_solver(PROBLEM, top=1e4, points=100))
    assert statuses(report) == ["holds"] * 4


def test_a_short_table_leaves_the_slope_unknown(user_solver):
    report = audit(PROBLEM, tabulate(user_solver(PROBLEM), np.linspace(0, 10, 100)))
    assert statuses(report) == ["holds", "holds", "holds", "unknown"]
    assert report.passed
    assert causes(report) == ["ends_early"]


@pytest.mark.parametrize(
    ("bug", "cause"),
    [
        ("flat_tail", "flat_tail"),
        ("no_return", "missing_return"),
        ("transposed", "transposed_transition"),
        ("wrong_state", "discount_timing"),
        ("early_stop", "early_stop"),
        ("no_constraint", "constraint"),
    ],
)
def test_planted_bugs_are_diagnosed(user_solver, bug, cause):
    report = audit(PROBLEM, user_solver(PROBLEM, bug))
    assert report.status == "fails"
    assert causes(report)[0] == cause


def test_a_short_grid_is_named_with_a_length_that_is_enough(user_solver):
    report = audit(PROBLEM, user_solver(PROBLEM, top=10))
    assert causes(report) == ["short_grid"]
    enough = float(report.diagnoses[0].advice.split("about ")[1].split(",")[0])
    assert judge(PROBLEM, user_solver(PROBLEM, top=enough)).passed
    assert not judge(PROBLEM, user_solver(PROBLEM, top=enough / 30)).passed


@pytest.mark.slow
def test_a_coarse_grid_is_told_from_an_early_stop():
    problem = example("business_cycle")
    for options, cause in (({"points": 100}, "coarse_grid"), ({"tol": 1e-3}, "early_stop")):
        solution = solve(problem, method="paper", **options)
        assert causes(audit(problem, (solution.wealth, solution.consumption))) == [cause]


def test_other_risk_aversion_and_swapped_states(user_solver):
    report = audit(PROBLEM, user_solver(PROBLEM.replace(utility=CRRA(3))))
    fitted = re.search(r"gamma = (\S+) in place of 2", report.diagnoses[0].detail)[1]
    assert float(fitted) == pytest.approx(3, abs=0.01)
    policy = user_solver(PROBLEM)
    assert causes(audit(PROBLEM, lambda a, z: policy(a, 1 - z))) == ["state_order"]


def test_the_other_timing(user_solver):
    policy = user_solver(PROBLEM)
    table = tabulate(lambda k, z: policy(1.03 * k + [1, 0.4][z], z), np.linspace(0, 50, 120))
    assert causes(audit(PROBLEM, table)) == ["timing"]
    assert audit(PROBLEM, table, timing="before").passed
    assert causes(audit(PROBLEM, policy, timing="before")) == ["timing"]
    with pytest.raises(InputError, match="current state alone"):
        audit(example("stochastic_returns"), table, timing="before")


def test_the_tolerance_decides():
    solution = solve(PROBLEM)
    table = tabulate(lambda a, z: 0.997 * solution(a, z), np.geomspace(0.1, 1e5, 90))
    assert audit(PROBLEM, table).passed
    report = audit(PROBLEM, table, tol=1e-3)
    assert not report.passed
    assert report.error.value == pytest.approx(0.003, abs=1e-4)


def test_a_dip_and_a_nan_fail():
    wealth, consumption = tabulate(solve(PROBLEM), np.geomspace(0.1, 1e5, 90))
    consumption[1, 50] = 0.9 * consumption[1, 49]
    assert audit(PROBLEM, (wealth, consumption)).checks["monotonicity"].status == "fails"
    consumption[1, 50] = np.nan
    report = audit(PROBLEM, consumption, wealth=wealth)
    assert report.checks["feasibility"].status == "fails"
    assert causes(report) == ["not_a_number"]
    assert report.to_dict()["error"]["value"] is None


@pytest.mark.parametrize("name", ["hara_corner", "finite_horizon", "reducible", "log_with_ruin"])
def test_our_own_solutions_pass(name):
    assert statuses(audit(example(name), solve(example(name)))) == ["holds"] * 4


def test_policies_come_in_several_forms():
    solution = solve(PROBLEM)
    wealth, consumption = tabulate(solution, np.geomspace(0.1, 1e5, 30))
    for policy in (
        (wealth, consumption.T),
        ([wealth, wealth[:20]], [consumption[0], consumption[1, :20]]),
        {"wealth": wealth, "c0": consumption[0], "c1": consumption[1]},
        np.column_stack([wealth, *consumption]),
        lambda a, z: float(solution(float(a), z)),
    ):
        assert audit(PROBLEM, policy).error.value < 2e-4
    for policy in (3, (wealth, consumption[0]), lambda a: a):
        with pytest.raises(InputError):
            audit(PROBLEM, policy)


def test_a_table_by_age_is_judged_at_every_age(cli, tmp_path):
    problem = PROBLEM.replace(horizon=4, borrowing_limit=0.3)
    (tmp_path / "model.toml").write_text(problem.to_toml())
    solution, wealth = solve(problem), np.linspace(-0.3, 10, 40)

    def audited(spoilt, *options):
        rows = ["age,state,wealth,consumption"]
        for age, z, a in np.ndindex(5, 2, 40):
            # At the last age nothing may be owed, so a shared grid has rows with no choice.
            c = solution(wealth[a], z, age) if wealth[a] >= 0 or age < 4 else 0
            rows.append(f"{age},{z},{wealth[a]},{c * (0.95 if (age, z) == spoilt else 1)}")
        (tmp_path / "life.csv").write_text("\n".join(rows))
        return cli("audit", "model.toml", "life.csv", "--json", *options)

    assert audited(None).status == 0
    content = audited((2, 1)).json
    assert (content["status"], content["error_age"], content["error"]["state"]) == ("fails", 2, 1)
    assert content["error"]["value"] == pytest.approx(0.05, abs=1e-3)
    assert audited((2, 1), "--age", 3).status == 0
    assert audited(None, "--age", 7).status == 2


def test_debt_and_subsistence_bound_consumption():
    problem = PROBLEM.replace(utility=HARA(2, -0.2), borrowing_limit=1)
    wealth, consumption = tabulate(solve(problem), np.linspace(-0.8, 30, 60))
    assert audit(problem, (wealth, consumption)).passed
    for value in (0.19, wealth[1] + 1.01):
        consumption[0, 1] = value
        assert audit(problem, (wealth, consumption)).checks["feasibility"].status == "fails"


def test_a_doubtful_reading_is_no_failure(tmp_path):
    wealth = np.geomspace(0.1, 50, 40)
    rows = np.column_stack([np.arange(1, 41), *tabulate(solve(PROBLEM), wealth)[1]])
    np.savetxt(tmp_path / "policy.txt", rows)
    with pytest.raises(InputError, match=r"misread.*like an index"):
        audit(PROBLEM, tmp_path / "policy.txt")


def test_the_households_above_the_top_are_counted():
    """Against a simulation that uses only the policy."""
    problem = PROBLEM.replace(beta=0.96)
    solution, random = solve(problem), np.random.default_rng(0)
    states, savings = np.zeros(5000, dtype=int), np.zeros(5000)
    for _ in range(200):
        states = (random.random(5000) < problem.P[states, 1]).astype(int)
        wealth = 1.03 * savings + np.array([1, 0.4])[states]
        savings = wealth - solution(wealth, states)
    above = audit(problem, tabulate(solution, np.linspace(0, 3, 50))).to_dict()["grid_top"]
    assert above["household_share"] == pytest.approx((savings > above["top"]).mean(), abs=0.025)
    assert above["needed_top"] > above["top"]
