"""Hours, the tax and the atoms on kinks, in distributions, panels and reports."""

import json

import numpy as np
import pytest

from asymlin import (
    CRRA,
    InputError,
    Labour,
    SavingsProblem,
    Shock,
    compare,
    equilibrium,
    example,
    load,
    simulate,
    solve,
    sweep,
    wealth_distribution,
)

P = [[0.9, 0.1], [0.3, 0.7]]
WORK = SavingsProblem(CRRA(2), 0.9, 1.02, 0.1, P, labour=Labour([1, 0.5], frisch=0.5))
COSTLY = example("costly_debt")
GROWING = COSTLY.replace(
    shocks={"theta": Shock.lognormal(3, 0.2), "psi": Shock.lognormal(3, 0.05)},
    growth="log(psi)",
    horizon=8,
)


@pytest.mark.parametrize("name", ["leisure", "separable_labour", "progressive_tax", "wealth_tax"])
def test_known_distributions(cases, name):
    known = json.loads((cases / "choices/expected.json").read_text())[name]
    found = wealth_distribution(load(cases / f"choices/{name}.toml"))
    for key in ("mean_assets", "mean_consumption", "constrained_share", "gini"):
        allowed = found.error_estimates[key] + 2 * known["distribution_uncertainty"][key]
        assert getattr(found, key) == pytest.approx(known["distribution"][key], abs=allowed)
    for key in ("mean_hours", "mean_earnings", "mean_tax"):
        if key not in known["distribution"]:
            assert getattr(found, key) is None
            continue
        error = found.mean_error(key.removeprefix("mean_"))
        allowed = error + known["distribution_uncertainty"][key]
        assert getattr(found, key) == pytest.approx(known["distribution"][key], abs=allowed)
        assert error < 1e-4


def test_the_budget_adds_up():
    found = wealth_distribution(
        WORK.replace(tax="0.03 + 0.01 * savings + 0.02 * savings^2 / (1 + savings)")
    )
    income = found.of("wealth").mean - 1.02 * found.mean_assets + found.mean_tax
    assert income == pytest.approx(0.1, abs=1e-5)
    means = 0.02 * found.mean_assets + 0.1 + found.mean_earnings - found.mean_tax
    assert found.mean_consumption == pytest.approx(means, abs=1e-5)
    assert found.to_dict()["mean_earnings"] == pytest.approx(found.mean_earnings)
    assert "mean hours" in str(found)


def test_a_parameter_may_be_called_hours():
    named = WORK.replace(parameters={"hours": 0.1}, Y="hours")
    found = wealth_distribution(named)
    assert found.mean_hours == pytest.approx(wealth_distribution(WORK).mean("hours"))
    with pytest.raises(InputError, match="also a name in the model"):
        found.mean("2 * hours")


@pytest.mark.parametrize(
    ("problem", "kink", "age"),
    [
        (COSTLY, 0, None),
        (COSTLY.replace(horizon=12), 0, 8),
        (GROWING, 0, 5),
        (WORK.replace(tax="0.1 * max(savings - 0.1, 0)"), 0.1, None),
    ],
)
def test_the_atom_on_a_kink_is_that_of_a_simulation(problem, kink, age):
    found = wealth_distribution(problem, age=age)
    panel = simulate(found.solution, 40_000, 60 if age is None else age + 1, seed=1)
    assets, sides = (panel.assets * panel.permanent_income)[-1], kink + np.array([-1e-9, 1e-9])
    shares = (assets[:, None] <= sides).mean(axis=0)
    group = found.levels or found
    assert shares[1] - shares[0] > 0.1
    assert group.cdf(sides) == pytest.approx(shares, abs=0.01)
    assert group.cdf(kink) == pytest.approx(shares[1], abs=0.01)
    assert group.cdf_error(kink) < 0.01


def test_a_panel_has_hours():
    panel = simulate(solve(WORK), 50, 5, seed=1)
    wage = np.array([1, 0.5])[panel.state]
    assert panel.hours == pytest.approx((wage / panel.consumption**2) ** 0.5)
    assert panel.wealth[1:] == pytest.approx(1.02 * panel.assets[:-1] + 0.1)


def test_the_report_of_solve_has_hours(cli):
    report = json.loads(cli("solve", "labour_supply", "--json").out)
    wage = np.exp(0.5 * np.sqrt(2) * np.array([[-1], [0], [1]]))
    assert report["hours"] == pytest.approx(np.sqrt(wage) / report["consumption"])


def test_a_sweep_has_the_means():
    (row,) = sweep(WORK, {"R": [1.01]}, wealth=True)
    spent = row["mean_earnings"] + 0.1 + 0.01 * row["mean_assets"]
    assert row["mean_consumption"] == pytest.approx(spent, abs=1e-4)


@pytest.mark.parametrize(
    ("labour", "cause"),
    [
        (None, "only A has a choice of hours"),
        (Labour(1, frisch=1), "labour.frisch"),
        (Labour(1, frisch=0.5, weight=2), "labour.weight"),
        (Labour(1, consumption_share=0.5), "consumption_share"),
    ],
)
def test_other_preferences_over_hours_are_not_compared(labour, cause):
    with pytest.raises(InputError, match=cause):
        compare(WORK, WORK.replace(labour=labour))


@pytest.mark.parametrize("name", ["rebated_tax", "two_targets"])
@pytest.mark.slow
def test_known_equilibria(cases, name):
    known = json.loads((cases / "economies/expected.json").read_text())[name]
    found = equilibrium(load(cases / f"economies/{name}.toml"))
    for key, value in found.unknowns.items():
        allowed = found.error_estimates[key] + known["as_stated_uncertainty"][key]
        assert value == pytest.approx(known["as_stated"][key], abs=allowed)
