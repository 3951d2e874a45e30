"""Who is born, levels and all ages: against an independent solver, and sums over every path."""

import json

import numpy as np
import pytest

from asymlin import CRRA, InputError, SavingsProblem, Shock, solve, wealth_distribution

SHARES = [0.1, 0.01, 0.001]
JOBS = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}


def inequality(assets, mass):
    order = np.argsort(-assets)
    people, held = (np.append(0, np.cumsum(each[order])) for each in (mass, mass * assets))
    people, held = people / people[-1], held / held[-1]
    return [2 * np.trapezoid(held, people) - 1, *np.interp(SHARES, people, held)]


def assert_describes(group, assets, mass, tolerance=2e-3):
    errors = group.error_estimates
    assert abs(group.mean_assets - np.average(assets, weights=mass)) < errors["mean_assets"]
    gaps = np.abs(np.subtract([group.gini, *group.top_shares.values()], inequality(assets, mass)))
    assert (gaps <= np.array([errors["gini"], *group.top_share_errors]) + 1e-9).all()
    assert max(errors["gini"], errors["top_shares"]) < tolerance


@pytest.mark.parametrize("name", ["buffer_stock", "disability", "entrants", "maximum_age"])
def test_the_known_populations(cases, name):
    known = json.loads((cases / "populations/expected.json").read_text())[name]
    found = wealth_distribution(cases / f"populations/{name}.toml")
    content = found.to_dict()
    assert content["status"] == "holds"
    everyone = content["all_ages"] or content
    assert (everyone["levels"] is None) == ("levels" not in known)
    for kind, reference in known.items():
        ours, doubt = everyone.get(kind, everyone), reference["uncertainty"]
        for key in ("mean_assets", "gini", "top_0.1", "top_0.01"):
            is_share = key.startswith("top")
            value = ours["top_shares"][key[4:]] if is_share else ours[key]
            error = ours["error_estimates"]["top_shares" if is_share else key]
            assert abs(value - reference[key]) < error + doubt + 1e-6, (kind, key)
            assert error < (1e-4 * max(value, 1) if key == "mean_assets" else 2e-3)
    if profile := known["relative"].get("mean_assets_by_age"):
        assert found.mean_assets_by_age == pytest.approx(profile, abs=2e-5)


def every_path(problem, cash, permanent, state, mass):
    """For each age: assets in ratios, permanent income, income, the state and the mass."""
    solution, ages, income = solve(problem, 1e-8), [], problem.Y[0, state, 0]
    for age in range(problem.horizon + 1):
        saved = cash - solution(cash, state, age)
        ages.append((saved, permanent, income, state, mass))
        if age < problem.horizon:
            chances = problem.P[state, :, None] * problem.weights * problem.survival[state]
            income, later = problem.Y[state].ravel(), np.indices(chances.shape)[1].ravel()
            cash = (problem.R[state] * saved[:, None, None]).ravel() + income
            permanent = (np.exp(problem.growth[state]) * permanent[:, None, None]).ravel()
            state, mass = later, (chances * mass[:, None, None]).ravel()
    return ages


def test_a_cohort_in_levels_against_every_path():
    shocks = {"psi": Shock([0.8, 1.03, 1.2], [0.25, 0.5, 0.25]), "x": Shock([0, 1], [0.7, 0.3])}
    table = {"states": [1, 0], "cash": "1 + 3 * x", "permanent_income": "1 + x"}
    problem = SavingsProblem(
        CRRA(3),
        0.99,
        1.04,
        **JOBS,
        shocks=shocks,
        parameters={"trend": [1.02, 0.95]},
        growth="log(trend * psi)",
        survival=[0.98, 0.9],
        borrowing_limit=[0.3, 0.1],
        horizon=6,
        population=table | {"cohort_growth": 1.1},
    )
    start = np.array([1.0, 4]), np.array([1.0, 2]), np.array([0, 0]), np.array([0.7, 0.3])
    ages, found = every_path(problem, *start), wealth_distribution(problem)
    for age in (0, 2, 5):
        saved, permanent, _, _, mass = ages[age]
        assert_describes(found.by_age[age].levels, saved * permanent, mass)
        assert found.levels.mean_assets_by_age[age] == found.by_age[age].levels.mean_assets
    saved, permanent, income, state, mass = map(np.concatenate, zip(*ages, strict=True))
    mass /= 1.1 ** np.repeat(np.arange(7), [len(each[0]) for each in ages])
    everyone, idle = found.all_ages.levels, state == 1
    assert_describes(found.all_ages, saved, mass, 1e-3)
    assert_describes(everyone, saved * permanent, mass)
    assert_describes(everyone.by_state[1], (saved * permanent)[idle], mass[idle])
    assert everyone.mean_income == pytest.approx(np.average(income * permanent, weights=mass))
    points = np.array([-0.2, -1e-6, 1e-6, 0.5, 3])
    below = ((saved * permanent)[:, None] <= points).T @ mass / mass.sum()
    assert (np.abs(everyone.cdf(points) - below) <= everyone.cdf_error(points)).all()
    assert (found.levels.mean_assets, found.levels.gini, found.start) == (None, None, None)
    assert "by_age" in found.levels.reason


@pytest.mark.parametrize(
    ("trend", "cohorts", "debt"), [(1.02, 1, 0), (1.03, 1.01, 1), (0.99, 0.99, 0)]
)
def test_a_stationary_population_in_levels_against_its_ages(trend, cohorts, debt):
    # Without risk, those of one age are all alike.
    table = {"cash": 0.5, "cohort_growth": cohorts, "permanent_income": 3}
    options = {"growth": np.log(trend), "survival": 0.95, "borrowing_limit": debt}
    problem = SavingsProblem(CRRA(2), 0.99, 1.11 + 0.03 * debt, 1, **options, population=table)
    solution, cash, saved = solve(problem, 1e-8), 0.5, []
    for _ in range(1100):
        saved.append(cash - solution(cash))
        cash = problem.R.item() * saved[-1] + 1
    ages, found = np.arange(1100), wealth_distribution(problem)
    mass = (0.95 / cohorts) ** ages
    assert found.status == "holds"
    assert_describes(found.levels, 3 * trend**ages * saved, mass)
    assert found.levels.mean_income == pytest.approx(3 * np.average(trend**ages, weights=mass))


GROWING = {"shocks": {"psi": Shock([0.9, 1.1], [0.5, 0.5])}, "growth": "log(1.02 * psi)"}


def test_if_nobody_dies_only_the_ratio_of_totals_exists():
    trends = {"parameters": {"trend": [1.03, 0.98]}, "growth": "log(trend * psi)"}
    found = wealth_distribution(SavingsProblem(CRRA(2), 0.93, 1.02, **JOBS, **GROWING | trends))
    levels, problem = found.levels, found.problem
    assert (levels.mean_assets, levels.mean_income, levels.gini) == (None, None, None)
    assert ("nobody dies" in levels.reason, np.isnan(levels.quantile(0.5))) == (True, True)
    # Young's lotteries, weighted by growth, until the shape of the totals has settled.
    grid, mass = np.linspace(0, 8, 801), np.ones((2, 801))
    growth, places = np.exp(problem.growth[0]), np.arange(801)
    wealth = problem.R[0, :, :, None] * grid + problem.Y[0, :, :, None]
    landed = (wealth - found.solution(wealth, np.arange(2)[:, None, None])) / 0.01
    lottery = np.maximum(1 - np.abs(landed[..., None] - places), 0)
    moved = np.einsum("zk,zkij->zij", growth / 2, lottery)
    for _ in range(150):
        mass = np.einsum("zi,zij->zj", problem.P.T @ mass, moved)
    expected = mass.sum(axis=0) @ grid / (mass.sum(axis=1) @ [1, 0.4])
    assert levels.assets_to_income == pytest.approx(expected, rel=3e-4)
    assert "in levels" in repr(found)


def test_where_permanent_income_has_no_mean_there_are_quantiles():
    found = wealth_distribution(
        SavingsProblem(CRRA(2), 0.93, 1.02, **JOBS, **GROWING, survival=0.99)
    )
    levels = found.levels
    assert (levels.mean_assets, levels.assets_to_income, levels.gini) == (None, None, None)
    assert ("no mean" in levels.reason, found.mean_assets > 0) == (True, True)
    slope = np.diff(np.log(levels.quantile([0.999, 0.9999])))
    assert np.log(10) / slope == pytest.approx(levels.pareto_exponent, rel=0.01)


def test_permanent_types_have_the_shares_they_are_born_with():
    common = {"R": 1.04, "Y": "w", "shocks": {"w": Shock([0.5, 1.5], [0.5, 0.5])}, "survival": 0.97}
    types = [wealth_distribution(SavingsProblem(CRRA(2), b, **common)) for b in (0.9, 0.98)]
    table = {"states": [0.8, 0.2]}
    both = SavingsProblem(CRRA(2), [0.9, 0.98], P=np.eye(2), population=table, **common)
    found = wealth_distribution(both)
    expected = 0.8 * types[0].mean_assets + 0.2 * types[1].mean_assets
    assert (found.mean_assets, found.notices) == (pytest.approx(expected, rel=1e-4), ())


def test_a_maximum_age_leaves_no_tail_and_can_be_read_by_age(cases):
    path = cases / "populations/maximum_age.toml"
    found, old = (wealth_distribution(path, tol=1e-2, age=age, start=4) for age in (None, 60))
    assert (found.pareto_exponent, found.levels.pareto_exponent, found.checks) == (None, None, {})
    assert old.mean_assets == found.mean_assets_by_age[60] > found.mean_assets
    assert old.all_ages.mean_assets == found.mean_assets
    assert found.by_age[0].mean_assets == pytest.approx(4 - found.solution(4))
    advice = found.beyond(found.quantile(0.9))
    assert (advice.household_share, advice.age) == (pytest.approx(0.1), None)
    assert "of all assets" not in advice.sentence
    with pytest.raises(InputError, match="age"):
        wealth_distribution(path, age=61)


def test_a_start_that_leaves_states_empty_is_named(cases):
    found = wealth_distribution(cases / "new_faults/born_disabled.toml", tol=0.1)
    assert "nobody is born in state working, and all in state disabled" in found.notices[-1]
    types = found.problem.replace(P=np.eye(2))
    assert "0.5 in state 'working'" in wealth_distribution(types, tol=0.1).notices[-1]
    stated = found.problem.replace(population={"states": "working"})
    assert wealth_distribution(stated, tol=0.1).notices == ()


def test_the_cdf_in_levels_is_given_in_the_unit_of_permanent_income():
    problem = SavingsProblem(CRRA(2), 0.96, 1.03, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]], horizon=3)
    found = wealth_distribution(problem.replace(population={"permanent_income": 1e4}))
    ratios = found.to_dict()["all_ages"]
    in_dollars = ratios["levels"]["cdf"]
    assert in_dollars["assets"] == pytest.approx(1e4 * np.array(ratios["cdf"]["assets"]))
    assert in_dollars["share"] == pytest.approx(ratios["cdf"]["share"], abs=1e-3)
