"""Equilibria against an independent solver, and against closed forms."""

import json
import tomllib

import numpy as np
import pytest

import asymlin
from asymlin import CRRA, InputError, SavingsProblem, equilibrium, example
from asymlin.models.files import from_document, with_values


@pytest.fixture(scope="module")
def known(cases):
    return json.loads((cases / "economies/expected.json").read_text())["aiyagari"]


@pytest.fixture(scope="module")
def aiyagari(cases):
    return tomllib.loads((cases / "economies/aiyagari.toml").read_text())


def changed(document, unknowns, conditions, **parameters):
    table = {"unknowns": unknowns, "conditions": conditions}
    return document | {"parameters": document["parameters"] | parameters, "equilibrium": table}


def two_ages(conditions, ends=(0.1, 3), guess=0.5, **others):
    """The young save β / (1 + β) of their cash of 2, so mean assets are β / (1 + β)."""
    arguments = {"horizon": 1, "population": {"cash": 2}, "parameters": {"patience": guess}}
    table = {"unknowns": {"patience": ends}, "conditions": conditions}
    return SavingsProblem(CRRA(1), "patience", 1.1, 0, **arguments | others, equilibrium=table)


def assert_within_error(found, name, value, uncertainty=0.0, largest=1e-3):
    error = found.error_estimates[name]
    assert abs(found.unknowns[name] - value) <= error + uncertainty
    assert 0 < error < largest


@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_aiyagari(cases, known, tol):
    found = equilibrium(cases / "economies/aiyagari.toml", tol=tol)
    assert found.unknowns["r"] == pytest.approx(known["as_stated"]["r"], abs=5e-6)
    assert (found.status, found.other_roots) == ("holds", ())
    content = found.to_dict()
    values = content | content["unknowns"]
    for key in ("r", "mean_assets", "mean_consumption", "constrained_share", "gini"):
        allowed = content["error_estimates"][key] + known["as_stated_uncertainty"][key]
        assert abs(values[key] - known["as_stated"][key]) <= allowed
    assert content.keys() >= found.distribution.to_dict().keys()
    assert found.problem == found.distribution.problem


def test_errors_include_those_of_the_unknowns():
    """Mean assets fix r here, so its error moves them as far again as their own."""
    found = equilibrium(example("aiyagari_economy"))
    own = found.distribution.error_estimates["mean_assets"]
    assert 1.5 * own < found.error_estimates["mean_assets"] < 3 * own
    content, alone = found.to_dict(), found.distribution.to_dict()
    assert content["quantile_errors"]["0.5"] > alone["quantile_errors"]["0.5"]


@pytest.mark.parametrize(
    ("debt", "q"), [(2, 1.012784), (4, 0.998003), (6, 0.995029), (8, 0.994110)]
)
def test_huggett(debt, q):
    document = with_values(example("huggett_economy").definition, {("parameters", "debt"): debt})
    assert_within_error(equilibrium(from_document(document)), "q", q, 2e-6, largest=1e-5)


@pytest.mark.parametrize(
    ("sigma", "rho", "gamma", "r"), [(0.2, 0.6, 3, 0.038785), (0.2, 0.9, 5, 0.026762)]
)
def test_other_rows_of_aiyagari(aiyagari, sigma, rho, gamma, r):
    paths = [("states", "unconditional_sd"), ("states", "rho"), ("utility", "gamma")]
    document = with_values(aiyagari, dict(zip(paths, (sigma, rho, gamma), strict=True)))
    assert_within_error(equilibrium(from_document(document)), "r", r, 5e-6, largest=1e-5)


def test_a_first_guess_with_no_distribution(aiyagari, known):
    """Above r = 1/β - 1 wealth grows for ever, and below -0.08 capital is not a number."""
    document = changed(aiyagari, {"r": [-0.2, 0.5]}, ["mean_assets = capital"], r=0.3)
    found = equilibrium(from_document(document))
    assert_within_error(found, "r", known["as_stated"]["r"], 2e-6, largest=1e-5)
    assert found.other_roots == ()


@pytest.mark.slow
def test_a_calibration_of_the_utility(aiyagari, known):
    truth = known["as_stated"]
    document = changed(
        aiyagari,
        {"patience": [0.9, 0.99], "curvature": [1, 6]},
        [f"mean_assets = {truth['mean_assets']}", f"top_share(0.1) = {truth['top_0.1']}"],
        r=truth["r"],
        patience=0.94,
        curvature=2,
    )
    names = {("problem", "beta"): "patience", ("utility", "gamma"): "curvature"}
    found = equilibrium(from_document(with_values(document, names)))
    assert_within_error(found, "patience", 0.96, 2e-5)
    assert_within_error(found, "curvature", 3, 5e-3, largest=0.02)


def test_five_unknowns(aiyagari, known):
    document = changed(
        aiyagari,
        {"r": [0, 0.05], "capital": [1, 20], "wage": [0.5, 2], "output": [1, 4], "spent": [0, 3]},
        [
            "mean_assets = capital",
            "output = capital^0.36",
            "r + 0.08 = 0.36 * output / capital",
            "wage = 0.64 * output",
            "spent = mean(consumption)",
        ],
        r=0.01,
        capital=3,
        wage=1,
        output=1.5,
        spent=1,
    )
    found, truth = equilibrium(from_document(document)), known["as_stated"]
    assert_within_error(found, "r", truth["r"], 2e-6, largest=1e-5)
    assert_within_error(found, "capital", truth["mean_assets"], 1e-4)
    assert_within_error(found, "spent", truth["mean_consumption"], 4e-6)


def test_overlapping_generations():
    """Diamond's economy with log utility: K = (1 - α) K^α β / (1 + β)."""
    problem = SavingsProblem(
        CRRA(1),
        0.5,
        "0.3 * K^-0.7",
        0,
        horizon=1,
        parameters={"K": 0.5},
        population={"cash": "0.7 * K^0.3"},
        equilibrium={"unknowns": {"K": [0.01, 1]}, "conditions": ["2 * mean_assets = K"]},
    )
    assert_within_error(equilibrium(problem), "K", (0.7 / 3) ** (1 / 0.7))


def test_conditions_are_in_levels():
    """Permanent income is 3 at birth, so mean assets are 3 β / (1 + β)."""
    population = {"cash": 2, "permanent_income": 3}
    found = equilibrium(two_ages(["mean_assets = 1.8"], growth=0.1, population=population))
    assert_within_error(found, "patience", 1.5)
    assert "all ages, in levels" in repr(found)


def test_several_roots_are_named():
    found = equilibrium(two_ages(["(mean_assets - 0.4) * (mean_assets - 0.7) = 0"]))
    assert_within_error(found, "patience", 2 / 3)
    assert found.other_roots == pytest.approx([7 / 3], rel=1e-3)
    assert "several roots" in found.conclusion
    assert any("several roots" in notice for notice in found.problem.notices)


def test_a_root_at_the_end_of_the_range():
    assert_within_error(equilibrium(two_ages(["mean_assets = 0.75"])), "patience", 3)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("mean_assets = 0.7505", "mean_assets was below 0.7505 at every trial"),
        ("1 / (mean_assets - 0.51) = 0", "changes sign"),
        ("(mean_assets - 0.5)^2 = -0.001", "above"),
        ("abs(mean_assets - 0.51) / (mean_assets - 0.51) = 0.5", ""),
        ("log(-mean_assets) = 0", "no trial gave the conditions a value"),
    ],
)
def test_what_is_no_root(condition, words):
    found = equilibrium(two_ages([condition]))
    assert (found.status, found.unknowns, found.problem) == ("unknown", None, None)
    assert words in found.conclusion and "residuals" in repr(found)
    assert len(found.to_dict()["trials"]) > 10


def test_a_condition_that_follows_from_another(aiyagari):
    """By Walras' law the market for goods clears with that for capital."""
    conditions = ["mean_assets = capital", "mean_consumption + 0.08 * capital = capital^0.36"]
    unknowns = {"r": [0, 0.04], "patience": [0.9, 0.97]}
    document = changed(aiyagari, unknowns, conditions, patience=0.95)
    found = equilibrium(from_document(with_values(document, {("problem", "beta"): "patience"})))
    assert found.status == "unknown" and "determine" in found.conclusion


def test_trials_without_a_mean():
    """Those who survive earn R, so mean assets explode as R rises; then they have no mean."""
    problem = SavingsProblem(
        CRRA(1),
        0.96,
        "rate",
        1,
        survival=0.95,
        parameters={"rate": 1.25},
        equilibrium={"unknowns": {"rate": [1, 1.3]}, "conditions": ["mean_assets = 10"]},
    )
    at_guess = asymlin.wealth_distribution(problem.replace(equilibrium=None))
    assert at_guess.by_state and at_guess.mean_assets is None
    found = equilibrium(problem)
    # Cash starts at 1, and cash plus the value of later income grows by β p R among survivors.
    R = found.unknowns["rate"]
    later, growth = 1 / (R - 1), 0.96 * 0.95 * R
    total = (1 + later) * 0.05 / (1 - 0.95 * growth)
    assert 0.96 * 0.95 * total - later == pytest.approx(10, rel=1e-3)


def test_a_statistic_that_the_model_lacks(aiyagari):
    document = changed(aiyagari, {"r": [0, 0.03]}, ["pareto_exponent = 1.5"])
    with pytest.raises(InputError, match="this model has no pareto_exponent"):
        equilibrium(from_document(document))


def test_the_plot_has_both_sides():
    found = equilibrium(two_ages(["mean_assets = 0.6"]))
    left, right, root = found.plot().axes[0].lines
    patience = np.array(left.get_xdata())
    assert (patience[0], patience[-1]) == (0.1, 3)
    assert left.get_ydata() == pytest.approx(patience / (1 + patience), rel=1e-3)
    assert set(right.get_ydata()) == {0.6}
    assert root.get_xdata() == pytest.approx([1.5], rel=1e-3)


@pytest.mark.slow
def test_aiyagari_with_a_continuous_process(cases, known):
    found = equilibrium(cases / "economies/aiyagari.toml", continuous=True).to_dict()["continuous"]
    values = found | found["unknowns"]
    for key in ("r", "mean_assets", "gini"):
        allowed = found["error_estimates"][key] + known["continuous_uncertainty"][key]
        assert abs(values[key] - known["continuous"][key]) <= allowed
    assert found["unknowns"]["r"] == pytest.approx(known["continuous"]["r"], abs=1e-5)


@pytest.mark.slow
def test_an_unknown_inside_a_continuous_shock(tmp_path):
    """The mean square of a lognormal with mean 1 is exp(σ²), which three bins understate."""
    (tmp_path / "model.toml").write_text("""
        utility = { family = "crra", gamma = 2 }
        shocks.y = { distribution = "lognormal", sigma = "spread", nodes = 3 }
        parameters = { spread = 0.2 }
        problem = { beta = 0.5, R = 1, Y = "y" }
        equilibrium = { unknowns = { spread = [0.1, 0.5] }, conditions = ["mean(y^2) = exp(0.09)"] }
    """)
    found = equilibrium(tmp_path / "model.toml", continuous=True)
    assert found.unknowns["spread"] > 0.33
    assert found.continuous.unknowns["spread"] == pytest.approx(0.3, abs=1e-3)
