import json

import numpy as np
import pytest
from scipy.optimize import brentq
from typer.testing import CliRunner

from asymlin import CRRA, HARA, InputError, Motive, SavingsProblem, Shock, Utility, simulate, solve
from asymlin.verify.cli import app
from asymlin.verify.welfare import compare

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
    for words in ("two steady states at given prices", "a.toml and b.toml", "# Model B"):
        assert words in (tmp_path / "gain.html").read_text()
    refused = CliRunner().invoke(app, ["compare", a, b, "--at", "-1"])
    assert refused.exit_code == 2
    assert "model A: wealth must be" in refused.stderr


def test_an_average_that_contradicts_every_household_is_flagged():
    """With less credit, all are worse off at given wealth, but hold more of it in the long run."""
    found = compare(JOBS.replace(borrowing_limit=2), JOBS)
    assert found.mean_consumption_equivalent > 0
    assert found.conclusion.endswith("households prefer A.")
