import json

import numpy as np
import pytest
from scipy.optimize import brentq
from typer.testing import CliRunner

from asymlin import CRRA, HARA, InputError, Motive, SavingsProblem, Shock, Utility, simulate, solve
from asymlin.cli import app
from asymlin.households.welfare import compare

JOBS = SavingsProblem(CRRA(2), 0.93, 1.02, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]], survival=0.98)


def assert_mean(found, exact):
    error = found.error_estimates["mean_consumption_equivalent"]
    assert abs(found.mean_consumption_equivalent - exact) <= error < 1e-4


@pytest.mark.parametrize(
    "changes",
    [{}, {"utility": CRRA(1), "growth": 0.01}, {"horizon": 5}, {"taste": [1, 2]}],
    ids=["plain", "log", "finite", "taste"],
)
def test_a_tenth_more_of_everything_is_worth_a_tenth(changes):
    a = JOBS.replace(**changes)
    found = compare(a, a.replace(Y=[1.1, 0.44]))
    assert_mean(found, 0.1)
    assert found.mean_assets["change"] == pytest.approx(0.1 * found.mean_assets["a"], rel=1e-3)
    assert (np.diff(found.consumption_equivalent[:, 2:]) < 0).all()


def test_a_higher_return_on_a_cake():
    a = SavingsProblem(CRRA(3), 0.95, 1.01, 1, borrowing_limit="natural")
    found = compare(a, a.replace(R=1.04), at=[-20, 0, 1000])
    mpc = {R: 1 - (0.95 * R**-2) ** (1 / 3) for R in (1.01, 1.04)}
    exact = (mpc[1.04] / mpc[1.01]) ** 1.5 * (found.wealth + 25) / (found.wealth + 100) - 1
    miss = np.abs(found.consumption_equivalent - exact)
    assert (miss <= found._by_wealth.error).all()
    assert miss.max() < 1e-6
    assert found.asymptotic_mpc["change"] == pytest.approx(mpc[1.04] - mpc[1.01])


def test_the_cost_of_permanent_shocks_is_that_of_lucas():
    psi = Shock([0.9, 1.1], [0.5, 0.5])
    risky = SavingsProblem(CRRA(1), 0.9, 0.9, 1, shocks={"psi": psi}, growth="log(psi)")
    assert_mean(compare(risky, risky.replace(growth=0)), 0.99 ** (-0.5 * 0.9 / 0.1) - 1)


@pytest.mark.parametrize("gamma", [1, 2])
def test_the_newborn_count_with_their_permanent_income(gamma):
    a = JOBS.replace(utility=CRRA(gamma), horizon=4, growth=0.01)
    assert_mean(compare(a, a.replace(population={"permanent_income": 1.3})), 0.3)


def test_mean_assets_are_compared_in_levels_too():
    richer = JOBS.replace(population={"permanent_income": 1.3})
    found = compare(JOBS.replace(population={"cohort_growth": 1}), richer)
    ratios, content = found.mean_assets, found.to_dict()
    assert ratios["change"] == pytest.approx(0, abs=1e-4)
    assert content["mean_assets_in_levels"]["change"] == pytest.approx(0.3 * ratios["a"], rel=1e-3)
    assert content["error_estimates"]["mean_assets_in_levels"] < 1e-3
    assert "mean assets in levels" in str(found)


def test_without_a_closed_form_simulated_lives_are_as_good():
    bequest = Motive(HARA(1.5, 1), weight=2)
    a = JOBS.replace(utility=HARA(2, -0.2), survival=1, horizon=6, bequest=bequest)
    b = a.replace(Y=[0.95, 0.7], R=1.05)
    one, other = (simulate(solve(each), 40_000, 7, seed=0) for each in (a, b))

    def value(panel, g=0):
        utility = 0.93 ** np.arange(7) @ (-1 / ((1 + g) * panel.consumption - 0.2))
        return (utility - 0.93**6 * 4 / np.sqrt(panel.assets[-1] + 1)).mean()

    simulated = brentq(lambda g: value(one, g) - value(other), -0.3, 1)
    assert compare(a, b).mean_consumption_equivalent == pytest.approx(simulated, abs=2e-3)


def test_the_average_is_over_the_stationary_distribution():
    b = JOBS.replace(borrowing_limit=1, Y=[1, 0.5])
    means = []
    for problem in (JOBS, b):
        panel = simulate(solution := solve(problem), 3000, 150, seed=0)
        means.append(solution.value(panel.wealth[50:], panel.state[50:]).mean())
    found = compare(JOBS, b, at=0.1)
    assert found.mean_consumption_equivalent == pytest.approx(means[0] / means[1] - 1, abs=5e-4)


def test_without_a_stationary_distribution_the_rest_remains():
    a = JOBS.replace(survival=1)
    found = compare(a, a.replace(R=1.1))
    assert found.mean_consumption_equivalent is found.mean_assets["b"] is None
    assert "Model B has no average" in found.to_dict()["remarks"][0]
    assert (found.consumption_equivalent > 0).all()


def test_a_mean_value_of_minus_infinity_gives_no_average():
    """Among the jobless, wealth has a lower tail with the exponent 3, and V is like -a^-4."""
    a = JOBS.replace(utility=CRRA(5), beta=0.7, Y=[1, 0], survival=1)
    found = compare(a, a.replace(R=1.03))
    assert found.mean_consumption_equivalent is None
    assert "lies between" in found.conclusion


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"utility": CRRA(3)}, "no common unit"),
        ({"utility": Utility.from_formula("1 - 1 / c")}, "no common unit"),
        ({"bequest": Motive(CRRA(2))}, r"\[bequest\] tables differ"),
        ({"taste": [1, 2]}, "tastes differ"),
        ({"beta": 0.9}, "discount the future differently"),
        ({"survival": [0.98, 0.9]}, "discount the future differently"),
        ({"horizon": 30}, "infinite in A and 30 in B"),
        ({"P": None, "Y": 1}, "2 states and B has 1"),
        ({"R": [1, 0], "Y": [1, 0]}, "model B: there is no welfare to compare"),
    ],
)
def test_pairs_that_mean_nothing_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        compare(JOBS, JOBS.replace(**changes))


def test_the_command(tmp_path):
    a, b, page = (str(tmp_path / name) for name in ("a.toml", "b.toml", "gain.html"))
    (tmp_path / "a.toml").write_text(JOBS.to_toml())
    same = Utility.from_formula("-1 / c")
    (tmp_path / "b.toml").write_text(JOBS.replace(Y=[0.9, 0.36], utility=same).to_toml())
    result = CliRunner().invoke(app, ["compare", a, b, "--at", "1,5", "--json", "--report", page])
    content = json.loads(result.stdout)
    assert (result.exit_code, np.shape(content["consumption_equivalent"])) == (0, (2, 2))
    assert content["mean_consumption_equivalent"] == pytest.approx(-0.1, abs=1e-5)
    for words in ("two steady states without the transition", "a.toml and b.toml", "# Model B"):
        assert words in (tmp_path / "gain.html").read_text()
    refused = CliRunner().invoke(app, ["compare", a, b, "--at", "-1"])
    assert refused.exit_code == 2
    assert "model A: wealth must be" in refused.stderr


def test_an_average_that_contradicts_every_household_is_flagged():
    """With less credit, all are worse off at given wealth, but hold more of it in the long run."""
    found = compare(JOBS.replace(borrowing_limit=2), JOBS)
    assert found.mean_consumption_equivalent > 0
    assert found.conclusion.endswith("households prefer A.")


def born_with(problem, income, **population):
    return problem.replace(population={"permanent_income": income, **population})


@pytest.mark.parametrize(
    ("changes", "population"),
    [
        ({}, {}),
        ({"survival": 1}, {}),
        ({"utility": CRRA(1), "growth": [0.02, -0.01]}, {}),
        ({"utility": Utility.from_formula("5 - 1 / c"), "growth": 0.01}, {"max_age": 9}),
        ({"growth": -0.03}, {}),
    ],
    ids=["plain", "immortal", "log", "max_age", "no finite mean"],
)
def test_a_tenth_more_permanent_income_is_worth_a_tenth(changes, population):
    a = born_with(JOBS.replace(**changes), 1, **population)
    assert_mean(compare(a, born_with(a, 1.1, **population)), 0.1)


def test_one_economy_in_two_units_is_no_gain_at_any_wealth():
    a = born_with(JOBS.replace(borrowing_limit=0.5), 1000)
    b = JOBS.replace(Y=[1000, 400], borrowing_limit=500)
    for found in (compare(a, b), compare(b, a)):
        assert_mean(found, 0)
        assert np.abs(found.consumption_equivalent).max() < 1e-5


@pytest.mark.parametrize("gamma", [0.5, 1, 3])
@pytest.mark.parametrize("oldest", [None, 20])
def test_past_growth_makes_a_population_richer(gamma, oldest):
    """Everyone consumes their income, which at age t is 1.01^t."""
    population = {"max_age": oldest} if oldest else None
    a = SavingsProblem(CRRA(gamma), 0.9, 1, 1, survival=0.95, population=population)
    ages = np.arange(2000)
    alive, ahead = (0.95**ages)[: oldest and oldest + 1], 0.855**ages
    if gamma == 1:
        exact = 1.01 ** sum(np.average(ages[: len(w)], weights=w) for w in (alive, ahead))
    else:
        felt = 1.01 ** ((1 - gamma) * ages)
        means = [np.average(felt[: len(w)], weights=w) for w in (alive, ahead)]
        exact = np.prod(means) ** (1 / (1 - gamma))
    assert_mean(compare(a, a.replace(growth="log(1.01)")), exact - 1)


@pytest.mark.parametrize("survival", [1, 0.95])
def test_each_type_counts_with_its_own_permanent_income(survival):
    """Both types consume their income, so the mean value is proportional to that of -1 / (p Y)."""
    a = SavingsProblem(CRRA(2), 0.9, 1, [1, 2], np.eye(2), survival=survival)
    found = compare(born_with(a, 1, states=[0.25, 0.75]), born_with(a, [2, 1], states=[0.25, 0.75]))
    assert_mean(found, (0.25 + 0.375) / (0.125 + 0.375) - 1)


@pytest.mark.parametrize("population", [{}, {"max_age": 12}])
def test_permanent_income_is_weighted_jointly_with_wealth(population):
    a = born_with(JOBS.replace(survival=0.9), 1, **population)
    b = born_with(a.replace(growth=[0.03, -0.06]), [1.5, 0.6], cash=[3, 0.4], **population)
    means, rng = [], np.random.default_rng(0)
    for problem, income, cash in ((a, [1, 1], [1, 0.4]), (b, [1.5, 0.6], [3, 0.4])):
        solution, growth = solve(problem), np.broadcast_to(problem.growth, (2, 2, 1))[0, :, 0]
        z = (np.arange(20_000) < 4000).astype(int)
        p, wealth, total, alive = np.take(income, z), np.take(cash, z), 0, 0
        for age in range(population.get("max_age", 90) + 1):
            total += 0.9**age * (solution.value(wealth, z) / p).mean()
            alive += 0.9**age
            saved = wealth - solution(wealth, z)
            z = (rng.random(z.size) < problem.P[z, 1]).astype(int)
            p, wealth = p * np.exp(growth[z]), 1.02 * saved / np.exp(growth[z]) + 1 - 0.6 * z
        means.append(total / alive)
    simulated = means[0] / means[1] - 1
    assert compare(a, b).mean_consumption_equivalent == pytest.approx(simulated, abs=2e-3)


HEIRS = JOBS.replace(bequest=Motive(HARA(2, 1), "phi"), parameters={"phi": 2})
OTHER_CHANCES = {"P": [[0.8, 0.2], [0.4, 0.6]]}


@pytest.mark.parametrize(
    ("a", "changes", "message"),
    [
        (HEIRS, {"parameters": {"phi": 8}}, "weight times v is not the same"),
        (HEIRS, {"bequest": Motive(HARA(2, 1), 2, "estate")}, "of savings in A and of estate"),
        (HEIRS, {"beta": 0.98, "survival": 0.93}, "survival is 0.98 in A and 0.93 in B"),
        (JOBS, {"beta": 0.98, "survival": 0.93}, "survival is 0.98 in A and 0.93 in B"),
        (JOBS.replace(growth=0.01, taste=[1, 2]), {"beta": 0.9}, "β is 0.93 in A and 0.9 in B"),
        (HEIRS, {"growth": 0.01}, "arbitrary constant in v"),
        (HEIRS, {"population": {"permanent_income": 1.1}}, "arbitrary constant in v"),
        (HEIRS.replace(parameters={"phi": [1, 3]}), OTHER_CHANCES, r"Adding 1 to \[bequest\]"),
        (JOBS.replace(utility=[CRRA(2), CRRA(3)]), OTHER_CHANCES, "in some states"),
        (JOBS.replace(beta=[0.93, 0.9]), OTHER_CHANCES, "through the chances of the states"),
        (
            JOBS.replace(horizon=2, bequest=Motive(CRRA(2), "phi"), ages={"phi": [1, 1]}),
            {"ages": {"phi": [1, 2]}},
            "not the same at age 1",
        ),
    ],
)
def test_preferences_are_compared_as_evaluated(a, changes, message):
    with pytest.raises(InputError, match=message):
        compare(a, a.replace(**changes))


@pytest.mark.parametrize(
    ("a", "bequest"),
    [
        (HEIRS, Motive(HARA(2, 1), 2)),
        (HEIRS, Motive(Utility.from_formula("-2 / (c + 1)"))),
        (JOBS, Motive(CRRA(2), 0)),
    ],
)
def test_one_motive_written_in_two_ways_is_no_gain(a, bequest):
    assert_mean(compare(a, a.replace(bequest=bequest)), 0)


def test_a_homothetic_bequest_allows_other_permanent_incomes():
    a = JOBS.replace(bequest=Motive(CRRA(2), 2, "estate"))
    scaled = compare(a, a.replace(Y=[1.1, 0.44])).mean_consumption_equivalent
    assert scaled > 0.1  # the bequest is larger too
    assert_mean(compare(a, born_with(a, 1.1)), scaled)


def test_a_gain_beyond_the_digits_is_not_called_infinite():
    a = JOBS.replace(utility=CRRA(5), horizon=2)
    assert compare(a, born_with(a, 50_000)).mean_consumption_equivalent is None


def test_there_is_no_gain_where_values_underflow():
    a = JOBS.replace(utility=CRRA(40), horizon=2)
    near, far = compare(a, a.replace(R=1.04), at=[2, 1e7]).consumption_equivalent.T
    assert (near > 0).all()
    assert np.isnan(far).all()
