import json

import numpy as np
import pytest
from typer.testing import CliRunner

from asymlin import CRRA, InputError, SavingsProblem, Shock, simulate, wealth_distribution
from asymlin.cli import app

JOBS = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}
GROWTH = {"shocks": {"psi": Shock.lognormal(2, 0.1)}, "growth": "log(1.01 * psi)"}


@pytest.fixture(scope="module")
def aiyagari(cases):
    return wealth_distribution(cases / "populations/aiyagari.toml")


@pytest.mark.parametrize("amount", [0.02, 1])
def test_an_independent_solver(aiyagari, cases, amount):
    known = json.loads((cases / "populations/expected.json").read_text())["aiyagari"]
    found = aiyagari.windfall(amount)
    miss = np.abs(found.spent[:6] - known[f"windfall {amount}"]["spent"]).max()
    assert miss < found.error_estimates["spent"] < 1e-3
    np.testing.assert_allclose(found.spent_by_fifth.mean(axis=0), found.spent, atol=1e-12)
    assert (np.diff(found.spent_by_fifth[:, 0]) < 0).all()


def test_the_first_column_of_the_sequence_space_jacobian(aiyagari):
    """From sequence-jacobian with 8,000 points, as benchmarks/windfalls.py prints it."""
    column = [0.10837, 0.03458, 0.03227, 0.0305, 0.029, 0.02772, 0.02658, 0.02556, 0.02463]
    np.testing.assert_allclose(aiyagari.windfall(0, 9).spent, column, atol=3e-4)


@pytest.mark.parametrize("amount", [0, 0.7])
@pytest.mark.parametrize(
    ("features", "age"),
    [({"borrowing_limit": 0.3}, None), (GROWTH, None), (GROWTH | {"horizon": 6}, 2)],
)
def test_all_of_it_is_spent_in_the_end(features, age, amount):
    problem = SavingsProblem(CRRA(2), 0.9, 1.04, **JOBS, survival=0.95, **features)
    found = wealth_distribution(problem, age=age, tol=1e-3).windfall(amount, 80)
    np.testing.assert_allclose(found.spent_by_fifth @ (1.04 * 0.95) ** -np.arange(80), 1, atol=2e-4)


def test_nobody_spends_past_the_maximum_age():
    """Without risk, log utility spends 1 - β of the rest in each period."""
    population = {"max_age": 3, "cohort_growth": 1.25}
    problem = SavingsProblem(CRRA(1), 0.9, 1.2, 1, population=population)
    ages = 0.8 ** np.arange(4)
    alive = np.append(ages.cumsum()[::-1] / ages.sum(), [0, 0])
    found = wealth_distribution(problem).windfall(2, 6)
    np.testing.assert_allclose(found.spent, 0.1 * 1.08 ** np.arange(6) * alive, atol=1e-5)
    np.testing.assert_allclose(found.cumulative, found.spent.cumsum())


def test_two_panels_with_the_same_luck():
    problem, count = SavingsProblem(CRRA(3), 0.93, 1.03, **JOBS, **GROWTH, horizon=8), 20_000
    newborn = wealth_distribution(problem, start=0.6, age=0)
    plain, paid = (simulate(newborn.solution, count, 4, 0, start=a) for a in (0.6, 1.1))
    extra = (paid.consumption - plain.consumption) * plain.permanent_income / 0.5
    spent = newborn.windfall(0.5, 4).spent
    np.testing.assert_allclose(spent, extra.mean(axis=1), atol=4 * extra.std() / count**0.5)


def test_fifths_are_those_of_every_path_counted():
    found = wealth_distribution(SavingsProblem(CRRA(2), 0.93, 1.03, **JOBS, horizon=9))
    solution, P, Y = found.solution, np.array(JOBS["P"]), np.array(JOBS["Y"])
    a, z, chance, rows = np.full(2, found.start), np.arange(2), np.array([0.8, 0.2]), []
    for age in range(10):
        c = solution(a, z, age)
        rows.append([a, chance / 10, (solution(a + 0.2, z, age) - c) / 0.2])
        a, chance = (1.03 * (a - c)[:, None] + Y).ravel(), (chance[:, None] * P[z]).ravel()
        z = np.tile([0, 1], len(z))
    a, chance, spent = np.hstack(rows)
    place = np.unique(a.round(9), return_inverse=True)[1]
    ranks, totals = (np.append(0, np.bincount(place, x).cumsum()) for x in (chance, chance * spent))
    by_fifth = 5 * np.diff(np.interp(np.arange(6) / 5, ranks, totals))
    windfall = found.windfall(0.2, 1)
    miss = np.abs(windfall.spent_by_fifth[:, 0] - by_fifth).max()
    assert miss < windfall.error_estimates["spent_by_fifth"] < 1e-3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((-1,), "windfall must be from 0"), ((np.nan,), "finite"), ((1, 0), "periods must be")],
)
def test_bad_arguments(aiyagari, arguments, message):
    with pytest.raises(InputError, match=message):
        aiyagari.windfall(*arguments)


def test_the_command():
    shown, plain = (
        CliRunner().invoke(app, ["wealth", "huggett", "--windfall", "0", *more]).stdout
        for more in ([], ["--json"])
    )
    content = json.loads(plain)
    assert content["windfall"]["spent"][0] == pytest.approx(content["mean_mpc"], abs=1e-4)
    assert f"households spend {100 * content['mean_mpc']:.2f}% at once" in shown
