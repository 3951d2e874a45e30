"""Closed forms and reference values lie inside the bounds, which have the promised width."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx, fmpq

from asymlin.models import SavingsProblem, Shock, example, load
from asymlin.proofs_checks import check_enclosure
from asymlin.utilities import CARA, CRRA, HARA, InputError, Utility
from asymlin.verify import Enclosure, enclose

WEALTH = np.concatenate([np.geomspace(1e-12, 1e12, 600), np.geomspace(1e13, 1e300, 30)])


def assert_inside(enclosure, wealth, truth, z=0, age=0, uncertainty=1e-14):
    assert (enclosure.verdict.status, enclosure.verdict.evidence) == ("holds", "proved")
    assert (enclosure.lower(wealth, z, age) <= truth * (1 + uncertainty)).all()
    assert (enclosure.upper(wealth, z, age) >= truth * (1 - uncertainty)).all()


def assert_narrow(enclosure, wealth, tol, z=0, age=0, floor=0):
    lower, upper = enclosure.lower(wealth, z, age), enclosure.upper(wealth, z, age)
    assert (upper - lower <= 2 * enclosure.width * np.maximum(lower, floor) * (1 + 1e-6)).all()
    assert enclosure.width <= tol


def certain_consumption(wealth, gamma, beta, R, Y):
    """Without risk or debt, the least of the plans that run wealth down in n periods."""
    n = np.arange(3000)[:, None]
    growth = (beta * R) ** (1 / gamma) / R
    return ((wealth + Y * (1 - R**-n) / (R - 1)) * (1 - growth) / (1 - growth ** (n + 1))).min(0)


@pytest.mark.parametrize(("gamma", "tol"), [(0.5, None), (1, None), (3, 1e-6)])
def test_certainty_with_all_its_kinks(gamma, tol):
    enclosure = enclose(SavingsProblem(CRRA(gamma), 0.9, 1.04, 1), tol)
    wealth = np.concatenate([WEALTH, np.linspace(1, 8, 1500)])
    assert_inside(enclosure, wealth, certain_consumption(wealth, gamma, 0.9, 1.04, 1))
    assert_narrow(enclosure, wealth, tol or 1e-4)
    assert enclosure.range is None


def test_no_income_is_linear_down_to_the_smallest_float():
    shocks = {"x": Shock([0.8, 1.3], [0.5, 0.5])}
    enclosure = enclose(SavingsProblem(CRRA(2), 0.9, "x", 0, shocks=shocks), 1e-8)
    mpc = 1 - (0.9 * (0.5 / 0.8 + 0.5 / 1.3)) ** 0.5
    wealth = np.append(WEALTH, [0, 5e-324, 1e-310, 1.7e308])
    assert_inside(enclosure, wealth, mpc * wealth)
    assert_narrow(enclosure, WEALTH, 1e-8)
    assert enclosure.upper(0) == 0


def test_the_natural_limit_survives_rounding_at_its_edge():
    """The limit is 1/0.03, which is no float, and consumption is in proportion to the surplus."""
    enclosure = enclose(SavingsProblem(CRRA(1), 0.95, 1.03, 1, borrowing_limit="natural"), 1e-9)
    edge = -100 / 3 + np.spacing(100 / 3) * np.arange(1, 40)
    for wealth in [*edge, -33.0, 0.0, 1e9]:
        truth = (Fraction(wealth) + Fraction(100, 3)) / 20
        assert Fraction(enclosure.lower(wealth)) <= truth <= Fraction(enclosure.upper(wealth))


def test_growth_survival_and_a_patient_household():
    problem = SavingsProblem(
        CRRA(2), 0.99, 1.08, 1, growth="log(1.02)", survival=0.99, borrowing_limit="natural"
    )
    mpc, human = 1 - (0.99 * 0.99 / 1.08) ** 0.5, 1.02 / 0.06
    wealth = np.append(WEALTH, -16)
    assert_inside(enclose(problem), wealth, mpc * (wealth + human))


def test_subsistence():
    enclosure = enclose(SavingsProblem(HARA(3, -0.4), 0.9, 1.04, 1))
    wealth = 0.4 + WEALTH[100:]
    assert_inside(enclosure, wealth, 0.4 + certain_consumption(wealth - 0.4, 3, 0.9, 1.04, 0.6))
    with pytest.raises(InputError, match="subsistence"):
        enclosure.lower(0.3)


def test_cara_without_risk_up_to_its_range_and_beyond():
    enclosure = enclose(SavingsProblem(CARA(2), 0.9, 1.04, 1))
    n, drift = np.arange(3000)[:, None], np.log(0.9 * 1.04) / 2
    annuity, ramp = np.cumsum(1.04**-n)[:, None], np.cumsum(n * 1.04**-n)[:, None]
    truth = ((WEALTH + (annuity - 1) - drift * ramp) / annuity).min(axis=0)
    assert_inside(enclosure, WEALTH, truth)
    assert enclosure.range >= 1e7
    assert_narrow(enclosure, WEALTH[enclosure.range >= WEALTH], 1e-3)


def test_a_corner_in_two_periods():
    enclosure = enclose(SavingsProblem(HARA(2, 5), 1.3, 1.1, 0.2, horizon=1))
    ratio = (1.3 * 1.1) ** 0.5
    wealth = np.concatenate([WEALTH, np.linspace(0.6, 0.8, 500)])
    truth = np.clip((1.1 * wealth + 5.2 - 5 * ratio) / (ratio + 1.1), 0, wealth)
    assert (truth[:100] == 0).all()
    assert_inside(enclosure, wealth, truth, uncertainty=1e-11)
    assert_narrow(enclosure, wealth[wealth < 1e7], 1e-3, floor=0.01 * 0.92)
    assert "corner" in enclosure.verdict.detail


def test_zero_income_with_a_formula_in_two_periods():
    """The root of the Euler equation is between the bounds if its sign changes there."""
    shocks = {"job": Shock([0, 1], [0.1, 0.9])}
    utility = Utility.from_marginal("c**-2 + c**-4")
    enclosure = enclose(SavingsProblem(utility, 0.9, 1.1, "job", shocks=shocks, horizon=1))
    assert enclosure.width <= 1e-3

    def gap(wealth, c):
        kept = fmpq(11, 10) * (arb(wealth) - c)
        today, poor, rich = (x**-2 + x**-4 for x in (arb(c), kept, kept + 1))
        return today - fmpq(99, 1000) * (poor + 9 * rich)

    with ctx.workprec(200):
        for wealth in np.geomspace(1e-2, 1e7, 60):
            assert gap(wealth, enclosure.lower(wealth)) > 0 > gap(wealth, enclosure.upper(wealth))


def test_every_age_of_a_life_with_debt():
    wages = [1, 2, 0.5, 0.25]
    problem = SavingsProblem(
        CRRA(2), 0.96, 1.05, "wage", ages={"wage": wages}, horizon=4, borrowing_limit="natural"
    )
    enclosure = enclose(problem, 1e-7)
    for age in range(5):
        human = sum(wage / 1.05 ** (k + 1) for k, wage in enumerate(wages[age:]))
        mpc = 1 / sum((0.96 / 1.05) ** (k / 2) for k in range(5 - age))
        wealth = np.append(WEALTH, -0.9 * human)
        assert_inside(enclosure, wealth, mpc * (wealth + human), age=age)
    assert enclosure.width <= 1e-7


def test_a_long_life_shares_the_bounds_of_its_early_ages():
    enclosure = enclose(SavingsProblem(CRRA(1), 0.7, 1.04, 0, horizon=20_000))
    assert len(enclosure.bounds.stages) < 200
    for left in (0, 1, 5, 30, 41, 20_000):
        assert_inside(enclosure, WEALTH, WEALTH * 0.3 / (1 - 0.7 ** (left + 1)), age=20_000 - left)


@pytest.mark.parametrize("changes", [{"horizon": 0}, {"beta": 0}, {"R": 0}])
@pytest.mark.parametrize("utility", [CRRA(2), CARA(1)], ids=str)
def test_everything_is_consumed_if_saving_brings_nothing(utility, changes):
    enclosure = enclose(SavingsProblem(utility, 0.9, 1.02, 1).replace(**changes))
    assert_inside(enclosure, WEALTH, WEALTH)
    assert enclosure.width < 1e-12


CRRA_EXAMPLES = ["business_cycle", "finite_horizon", "log_with_ruin", "reducible"]


@pytest.mark.parametrize("name", [*CRRA_EXAMPLES, "hara_corner", "slow_convergence"])
def test_reference_values_of_the_examples(name, expected):
    enclosure, known = enclose(example(name)), expected[name]
    for z, row in enumerate(np.array(known["consumption"])):
        assert_inside(enclosure, known["wealth"], row, z, 0, known["consumption_uncertainty"])
    assert enclosure.width <= (1e-4 if name in CRRA_EXAMPLES else 1e-3)
    is_linear = name in CRRA_EXAMPLES and min(known["asymptotic_mpc"]) > 0
    assert enclosure.range is None if is_linear else enclosure.range >= 1e7


@pytest.mark.parametrize(
    "name", ["huggett", "life_cycle", "natural_limit", "patient", "patient_risky", "zero_income"]
)
def test_reference_values_of_the_households(name, cases):
    enclosure = enclose(load(cases / f"households/{name}.toml"))
    by_age = json.loads((cases / "households/expected.json").read_text())[name]
    for age, known in by_age.get("ages", {0: by_age}).items():
        for z, row in enumerate(np.array(known["consumption"])):
            spread = known["consumption_uncertainty"] + 5e-8  # they have eight digits
            assert_inside(enclosure, known["wealth"], row, z, int(age), spread)
    assert enclosure.width <= 1e-4


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (SavingsProblem(CRRA(0.5), 0.96, 1.1, 1), "no solution"),
        (SavingsProblem(Utility.from_marginal(lambda c: c**-2.0), 0.9, 1, 1), "Python function"),
        (SavingsProblem(Utility.from_marginal("1 + 1/c"), 0.9, 1, 1), "fall strictly to zero"),
        (SavingsProblem(CARA(1), 0.99, 1.05, 1), "r(K(1))"),
        (SavingsProblem(Utility.from_marginal("c**-2 + c**-3"), 0.9, 1.02, 0), "zero income"),
        (SavingsProblem(CRRA(2), 0.9, 1.02, 1e-200), "an income"),
    ],
)
def test_unknown_says_why_and_gives_no_numbers(problem, reason, tmp_path):
    enclosure = enclose(problem)
    assert enclosure.verdict.status == check_enclosure(problem, enclosure).status == "unknown"
    assert reason in enclosure.verdict.detail
    assert enclosure.width is None
    with pytest.raises(InputError, match="no bounds were proved"):
        enclosure.lower(1)
    with pytest.raises(InputError, match="no bounds were proved"):
        enclosure.save(tmp_path / "bounds.npz")


def test_a_width_that_is_not_reached_is_reported(monkeypatch):
    monkeypatch.setattr("asymlin.verify.enclosing.stepping._MOST_VALUES", 1200)
    enclosure = enclose(SavingsProblem(CRRA(2), 0.9, 1.04, 1), 1e-8)
    assert_inside(enclosure, WEALTH, certain_consumption(WEALTH, 2, 0.9, 1.04, 1))
    assert 1e-8 < enclosure.width < 1e-2
    assert "±1e-08 was not reached" in enclosure.verdict.detail


@pytest.mark.parametrize("tol", [0, -1, 0.5, float("nan"), "tight"])
def test_bad_tolerances(tol):
    with pytest.raises(InputError, match="tol must be"):
        enclose(example("huggett"), tol)


def test_arguments_files_and_pickles(tmp_path):
    problem = example("huggett")
    enclosure = enclose(problem, 1e-2)
    assert enclosure.lower([[0], [2]], ["high", "low"])[1, 1] == enclosure.lower(2, 1)
    for arguments, message in [
        ((-5,), "below the limit"),
        ((np.nan,), "finite"),
        ((1, "middle"), "unknown state"),
        ((1, 0, 1), "finite horizon"),
        (([1, 2, 3], [0, 1]), "shape"),
    ]:
        with pytest.raises(InputError, match=message):
            enclosure.upper(*arguments)
    enclosure.save(tmp_path / "bounds.npz")
    copies = Enclosure.load(tmp_path / "bounds.npz", problem), pickle.loads(pickle.dumps(enclosure))
    for copy in copies:
        assert copy.width == enclosure.width
        assert (copy.upper(WEALTH, 1) == enclosure.upper(WEALTH, 1)).all()


def test_a_limit_that_sets_in_beyond_the_longest_grid_shortens_the_range():
    risky = SavingsProblem(
        CRRA(5), 0.897, "1.038 * exp(0.169 * x)", 46550, shocks={"x": Shock.normal(3)}
    )
    enclosure = enclose(risky, 1e-5)
    assert enclosure.range == 1e60
    assert_narrow(enclosure, np.geomspace(0.01, 1e60, 500), 1e-5)
    # Income only raises consumption above the rule without it.
    mpc = 1 - (0.897 * (risky.weights @ risky.R[0, 0] ** -4)) ** 0.2
    assert (enclosure.upper(WEALTH) >= mpc * WEALTH).all()
