"""What a wrong policy costs, against closed forms and a plain simulation."""

import numpy as np
import pytest

from asymlin import CRRA, SavingsProblem, Shock, audit, solve

WEALTH = np.geomspace(0.2, 50, 80)


@pytest.mark.parametrize("excess", [0.002, 0.3])
def test_the_loss_from_eating_a_cake_too_fast(excess):
    """With c = k a and γ = 2, V = -1 / (k a (1 - β / (R (1 - k)))), and the loss is 1 - V* / V."""
    beta, R = 0.9, 1.05
    best = 1 - (beta / R) ** 0.5
    worth = [k * (1 - beta / (R * (1 - k))) for k in (best, best * (1 + excess))]
    report = audit(SavingsProblem(CRRA(2), beta, R, 0), (WEALTH, best * (1 + excess) * WEALTH))
    assert report.consequences.welfare_loss == pytest.approx(1 - worth[1] / worth[0], rel=0.02)
    assert "held constant beyond" in report.to_dict()["consequences"]["continuation"]


def test_a_mistake_at_one_age_is_the_only_one_counted():
    """Two periods with log utility and β = R = 1: the loss is 1 - 2 √(k (1 - k))."""
    problem = SavingsProblem(CRRA(1), 1, 1, 0, horizon=3)
    found = audit(problem, (WEALTH, 0.6 * WEALTH), age=2).consequences
    assert found.welfare_loss == pytest.approx(1 - 2 * 0.24**0.5, rel=0.02)
    assert "outside age 2" in found.continuation


def test_mean_assets_under_a_policy_with_the_wrong_patience():
    luck = {"luck": Shock([0.4, 1.6], [0.5, 0.5])}
    problem = SavingsProblem(CRRA(2), 0.92, 1.02, "luck", shocks=luck)
    policies = solve(problem.replace(beta=0.85)), solve(problem)
    report = audit(problem, (WEALTH, policies[0](WEALTH)))
    found = report.consequences
    for policy, mean in zip(policies, (found.mean_assets, found.true_mean_assets), strict=True):
        random, saved = np.random.default_rng(0), np.zeros(40_000)
        for _ in range(60):
            cash = 1.02 * saved + random.choice([0.4, 1.6], saved.size)
            saved = cash - policy(cash)
        assert mean == pytest.approx(saved.mean(), rel=0.015)
    assert f"mean assets of {found.mean_assets:.3g}" in " ".join(repr(report).split())


def test_a_mean_that_does_not_exist_is_missing_with_its_reason():
    problem = SavingsProblem(CRRA(2), 0.96, 1.06, 1)
    report = audit(problem, solve(problem))
    assert report.passed
    assert (report.consequences.mean_assets, report.consequences.true_mean_assets) == (None, None)
    assert report.consequences.reason
    assert report.consequences.welfare_loss < 1e-7


def test_the_consequences_of_a_passing_policy_are_left_out_in_a_long_life():
    found = audit(
        SavingsProblem(CRRA(2), 1, 1, 0, horizon=400), (WEALTH, WEALTH / 401)
    ).consequences
    assert (found.welfare_loss, found.mean_assets) == (None, None)
    assert "left out" in found.sentence
