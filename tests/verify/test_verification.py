import pickle

import pytest
from numpy.testing import assert_allclose

from asymlin.models import SavingsProblem, asymptotic_mpc, example, example_names
from asymlin.utilities import CARA, CRRA, Utility
from asymlin.verify import verify

PLAIN = SavingsProblem(CRRA(2), 0.95, 1.02, 1)
LIMIT = 1 - (0.95 / 1.02) ** 0.5
HOUSEHOLDS = set(example_names()) - {"costly_debt", "labour_supply", "tauchen_seven", "wealth_tax"}
WITH_MOTIVES = {"luxury_bequest", "moods", "retiree"}  # measured in test_slopes.py


@pytest.mark.parametrize("name", sorted(HOUSEHOLDS - {"ae_not_rv"} - WITH_MOTIVES))
def test_the_examples_verify(name, expected):
    report = verify(example(name))
    assert report.checks["asymptotic_linearity"].status == "holds"
    assert report.checks["slope_agreement"].status == "holds"
    assert report.passed
    tolerance = 5e-3 if name == "slow_convergence" else 1e-4
    assert_allclose(
        report.measured_mpc, expected[name]["asymptotic_mpc"], rtol=tolerance, atol=1e-9
    )


def test_an_oscillating_ratio_is_shown():
    report = verify(example("ae_not_rv"))
    slope = report.checks["slope_agreement"]
    assert (report.status, slope.status) == ("fails", "fails")
    assert report.checks["asymptotic_linearity"].status == "unknown"
    below, above = (float(word[:-1]) for word in slope.detail.split() if word.endswith("%"))
    assert (below, above) == pytest.approx((8, 15), abs=0.6)


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("business_cycle", [3.404928e-3 * 1.001, 3.299180e-3]),
        ("business_cycle", [3.299180e-3, 3.404928e-3]),
        ("log_with_ruin", 1 - 0.95),
        ("log_with_ruin", 0),
        ("slow_convergence", 0.0349236 * 1.05),
        ("zero_mpc", 1e-4),
    ],
)
def test_a_wrong_theoretical_value_fails(name, claim):
    report = verify(example(name), claimed_mpc=claim)
    assert (report.checks["slope_agreement"].status, report.status) == ("fails", "fails")


def test_an_exponent_that_changes_beyond_reach_is_not_a_failure():
    problem = PLAIN.replace(utility=Utility.from_marginal("c^-3 + 1e-200 * c^-2"))
    report = verify(problem)
    assert report.checks["slope_agreement"].status == "unknown"
    assert_allclose(report.measured_mpc, asymptotic_mpc(problem, 3), rtol=1e-4)


@pytest.mark.parametrize(("speed", "status"), [(10, "fails"), (1000, "unknown")])
def test_a_slow_oscillation_is_not_agreement(speed, status):
    utility = Utility.from_marginal("c^-3 * exp(sin(log(c) / k))", k=speed)
    assert verify(PLAIN.replace(utility=utility)).checks["slope_agreement"].status == status


def test_a_ratio_that_falls_like_a_logarithm_agrees_with_zero():
    assert verify(PLAIN.replace(beta=0.8, R=0.8)).passed


def test_models_outside_the_theorem():
    unsolvable = verify(SavingsProblem(CRRA(0.5), 0.96, 1.1, 1))
    assert (unsolvable.status, unsolvable.measured_mpc) == ("fails", None)
    assert "no solution" in unsolvable.conclusion
    assert verify(PLAIN.replace(utility=CARA(1))).to_dict()["asymptotic_mpc"] is None
    penniless = verify(PLAIN.replace(Y=0))
    assert (penniless.checks["income_moments"].status, penniless.status) == ("fails", "holds")
    assert_allclose(penniless.measured_mpc, LIMIT, rtol=1e-5)


def test_carrolls_conditions_and_target(cases):
    factors = verify(cases / "households/zero_income.toml").to_dict()["buffer_stock"]
    assert factors["GIC-Mod"] == pytest.approx(0.979199, abs=1e-6)
    assert factors["target_wealth"] == pytest.approx(1.391027, abs=2e-6)


@pytest.mark.parametrize(
    ("changes", "target"),
    [
        ({}, 1),  # impatient: nothing is saved, so wealth is income
        ({"borrowing_limit": 2}, 1 - 2 * 1.02),  # always at the limit
        ({"Y": 0}, 0),
        ({"beta": 0.8, "R": 1.25}, None),  # every wealth is a rest point
        ({"beta": 0.99}, None),  # wealth grows
    ],
)
def test_the_target_without_risk(changes, target):
    assert verify(PLAIN.replace(**changes)).target_wealth == pytest.approx(target, abs=1e-6)


def test_reports_pickle():
    report = verify(PLAIN)
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()
