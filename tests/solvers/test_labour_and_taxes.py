"""Hours, taxes and a higher rate on debt, against independent solutions."""

import json
import pickle

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from asymlin import (
    CARA,
    CRRA,
    HARA,
    InputError,
    Labour,
    Motive,
    SavingsProblem,
    load,
    solve,
)

P = np.array([[0.8, 0.2], [0.3, 0.7]])
WAGE, Y = np.array([1.5, 0.4]), np.array([0.3, 0.1])
BASE = SavingsProblem(CRRA(2), 0.8, 1.05, Y, P)


@pytest.mark.parametrize("name", ["leisure", "separable_labour", "progressive_tax", "wealth_tax"])
def test_known_policies(cases, name):
    known = json.loads((cases / "choices/expected.json").read_text())[name]
    solution = solve(load(cases / f"choices/{name}.toml"))
    margin = 2e-5 + known["consumption_uncertainty"]
    assert solution.converged
    for state, consumption in enumerate(known["consumption"]):
        assert solution(known["wealth"], state) == pytest.approx(consumption, rel=margin)
    for state, hours in enumerate(known.get("hours", ())):
        assert solution.hours(known["wealth"], state) == pytest.approx(hours, abs=2e-5)


def separable(c, n):
    return -1 / c - 0.8 * n**3 / 3


def with_leisure(c, n):
    return -1 / (c**0.4 * (1 - n) ** 0.6)


def taxed(s):
    return 1.05 * s - 0.1 * np.maximum(s - 1, 0) + 0.2 * np.minimum(s, 0)


TAXES = {"tax": "0.1 * max(savings - 1, 0)", "R_debt": 1.25, "borrowing_limit": 0.3}
# The problem's arguments; and the same in formulas: utility, most hours, interest and estate.
MODELS = {
    "separable": ({"labour": Labour(WAGE, 0.5, 0.8)}, separable, 3, None, 0),
    "limited hours": ({"labour": Labour(WAGE, 0.5, 0.8, 0.7)}, separable, 0.7, None, 0),
    "leisure": ({"labour": Labour(WAGE, consumption_share=0.4)}, with_leisure, 1, None, 0),
    "taxes": (TAXES, separable, 0, taxed, 0),
    "everything": (
        TAXES
        | {
            "labour": Labour(WAGE, 0.5, 0.8),
            "borrowing_limit": 2,
            "survival": 0.9,
            "bequest": Motive(HARA(2, 3), 4, of="estate"),
        },
        separable,
        3,
        taxed,
        4,
    ),
}


@np.errstate(all="ignore")
def searched(utility, most_hours, interest, estate_weight, limit, periods):
    """Savings and values on a grid of wealth, by a search over savings and hours."""
    interest = interest or (lambda s: 1.05 * s)
    survival = 0.9 if estate_weight else 1
    savings, hours = np.arange(-limit, 8, 0.01), np.linspace(0, most_hours, 401)[:, None]
    wealth, spending = np.arange(-1.25 * limit - 0.1, 10, 0.01), np.arange(-12, 13, 0.002)
    flows = []
    for wage in WAGE:
        consumption = spending + wage * hours
        best = np.where(consumption > 0, utility(consumption, hours), -np.inf).max(axis=0)
        flows.append(np.interp(wealth[:, None] - savings, spending, np.maximum(best, -1e6)))
    estate = 0.8 * estate_weight * -1 / (interest(savings) + 3)
    later = np.tile(np.where(savings < -1e-9, -1e9, estate), (2, 1))
    for _ in range(periods):
        worth = np.array(flows) + later[:, None]
        value = worth.max(axis=2)
        ahead = [np.interp(interest(savings) + Y[z], wealth, value[z]) for z in (0, 1)]
        later = 0.8 * survival * P @ ahead + (1 - survival) * estate
    return wealth, savings[worth.argmax(axis=2)], value


@pytest.mark.parametrize("horizon", [3, None])
@pytest.mark.parametrize("name", MODELS)
def test_against_a_search(name, horizon):
    changes, *formulas = MODELS[name]
    problem = BASE.replace(**changes, horizon=horizon)
    limit, solution = changes.get("borrowing_limit", 0), solve(problem)
    wealth, savings, value = searched(*formulas, limit, 55 if horizon is None else horizon + 1)
    shown = (wealth > 0.3 - limit / 2) & (wealth < 5)
    assert solution.converged
    for z in (0, 1):
        a = wealth[shown]
        saved = a + WAGE[z] * solution.hours(a, z) - solution(a, z)
        assert saved == pytest.approx(savings[z, shown], abs=0.02)
        assert solution.value(a, z) == pytest.approx(value[z, shown], rel=3e-3)
    assert np.abs(solution.euler_errors(wealth[shown])).max() < 1e-3


def test_savings_rest_exactly_on_the_kinks():
    solution, wealth = solve(BASE.replace(**TAXES, beta=0.9)), np.linspace(-0.2, 5, 5000)
    savings = wealth - solution(wealth, 0)
    for kink in (0, 1):
        near = np.abs(savings - kink) < 1e-6
        assert near.sum() > 10
        assert np.abs(savings[near] - kink).max() < 1e-12
        assert solution.mpc(wealth[near], 0) == pytest.approx(1)


def test_a_life_of_work_and_retirement():
    """With βR = 1, log utility and no risk, consumption is flat, and pays for what is earned."""
    wages = [1, 2, 0, 0]
    labour, ages = Labour("w", frisch=1), {"w": wages}
    life = SavingsProblem(CRRA(1), 1, 1, 0, labour=labour, ages=ages, horizon=4, borrowing_limit=5)
    # Hours are w / c, so 5 c = 1 + 5 / c.
    consumption = (1 + np.sqrt(101)) / 10
    solution = solve(life)
    assert (solution(1), solution.hours(1)) == pytest.approx((consumption, 1 / consumption), 2e-5)
    assert solution.hours(1, age=2) == 0


def test_the_natural_limit_counts_what_work_can_earn():
    labour = Labour([2, 0.5], frisch=1, max_hours=2)
    natural = BASE.replace(labour=labour, borrowing_limit="natural", R_debt=1.1)
    assert natural.limit_in_force() == pytest.approx((0.1 + 0.5 * 2) / 0.1)
    assert solve(natural).converged


@pytest.mark.parametrize("labour", [Labour(2, consumption_share=0.4), Labour(2, frisch=0.7)])
def test_growth_is_divided_out(labour):
    """Two periods, in levels. The second is the last, and is solved by its closed form."""
    gamma = 1 if labour.frisch else 3
    problem = SavingsProblem(CRRA(gamma), 0.9, 1.1, 0.2, labour=labour, horizon=1, growth=0.3)
    last = solve(problem.replace(growth=0, horizon=0))
    richer = Labour(**labour.definition | {"wage": 2 * np.exp(0.3)})
    later = solve(problem.replace(growth=0, horizon=0, labour=richer))

    def loss(s):
        return -last.value(3 - s) - 0.9 * later.value(1.1 * s + 0.2 * np.exp(0.3))

    best = minimize_scalar(loss, bounds=(0, 3), method="bounded", options={"xatol": 1e-8})
    assert solve(problem)(3) == pytest.approx(last(3 - best.x), rel=2e-5)
    assert solve(problem).value(3) == pytest.approx(-best.fun, rel=2e-5)


@pytest.mark.parametrize(
    ("tax", "kept"),
    [
        ("0.01 * max(savings - 10, 0) + 0.02 * max(savings - 60, 0)", 1.02),
        ("income - 0.9 * income^0.82", 1),
        ("0.3 * (income - (income^-0.8 + 2)^(-1 / 0.8))", 1.035),
        ("0.02 * savings^2 / (savings + 5)", 1.03),
        ("max(0.01 * savings, 0.04 * savings - 1) - 0.1 * log(1 + savings)", 1.01),
        ("0.05 * exp(-savings) + abs(savings - 1) / 100", 1.04),
        (0.05, 1.05),
    ],
)
def test_the_return_of_the_rich(tax, kept):
    parameters = {"income": "0.05 * savings + Y"} if "income" in str(tax) else {}
    problem = BASE.replace(tax=tax, parameters=parameters)
    assert problem.return_at_infinity == pytest.approx(kept, rel=1e-14)
    assert not problem.notices


def test_files_and_pickles_keep_them(tmp_path):
    problem = BASE.replace(**MODELS["everything"][0])
    (tmp_path / "model.toml").write_text(problem.to_toml(), encoding="utf-8")
    assert load(tmp_path / "model.toml") == pickle.loads(pickle.dumps(problem)) == problem
    assert problem != problem.replace(R_debt=1.3)
    solution = solve(problem, 1e-3)
    assert pickle.loads(pickle.dumps(solution)).hours(1) == solution.hours(1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"tax": "0.02 * min(savings, 10)"}, "must be convex.*about 9"),
        (lambda: {"tax": "1.2 * max(savings - 10, 0)"}, "takes more than everything"),
        (lambda: {"tax": "1e-6 * savings^2"}, "faster than savings"),
        (lambda: {"tax": "1.05 * max(savings - 10, 0)"}, "take everything"),
        (lambda: {"tax": 0.2}, "leaves -0.1 in state 1"),
        (lambda: {"tax": "0.01 * saving"}, "unknown name 'saving'"),
        (lambda: {"tax": "sin(savings)"}, r"sin\(\) cannot"),
        (lambda: {"R_debt": 1.01}, "R_debt is 0.04 below R"),
        (lambda: {"labour": Labour(1, 0.5, consumption_share=0.4)}, "two forms"),
        (lambda: {"labour": Labour(1)}, "give frisch"),
        (lambda: {"labour": Labour([1, -1], 0.5)}, "labour: wage = -1 in state 1"),
        (lambda: {"labour": Labour(1, consumption_share=1.5)}, "between 0 and 1"),
        (lambda: {"labour": Labour(1, consumption_share=0.5), "utility": CARA(1)}, "CRRA"),
        (lambda: {"labour": Labour(1, 0.5), "growth": 0.01}, "hours trend"),
        (lambda: {"labour": Labour(1, 0.5), "borrowing_limit": "natural"}, "no limit"),
        (lambda: {"tax": "-0.1 * log(savings + 9)", "borrowing_limit": 8}, "not linear in debt"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        BASE.replace(**changes())
