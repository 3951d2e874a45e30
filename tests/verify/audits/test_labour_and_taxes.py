"""Audits of models with hours, a tax or a rate on debt. The tables have their own solver."""

from pathlib import Path

import numpy as np
import pytest

from asymlin import CRRA, InputError, Labour, SavingsProblem, audit, solve
from asymlin.tables.distributions import beside_the_policy
from asymlin.tables.policies import as_table
from asymlin.verify.audits import judge

P, Y, WAGE = np.array([[0.8, 0.2], [0.3, 0.7]]), np.array([0.3, 0.1]), np.array([[1.5], [0.4]])
BETA, R = 0.85, 1.1
BASE = SavingsProblem(CRRA(2), BETA, R, Y, P)
SEPARABLE = BASE.replace(labour=Labour(WAGE[:, 0], frisch=0.5, weight=0.8))
LEISURE = BASE.replace(labour=Labour(WAGE[:, 0], consumption_share=0.4))
WEALTH_TAX = BASE.replace(tax="0.08 * max(savings - 1, 0)")
INCOME_TAX = BASE.replace(tax="y - 0.8 * y^0.7", parameters={"y": "0.1 * savings + Y"})
DEBT = BASE.replace(R_debt=1.3, borrowing_limit=0.2)
CASH = np.geomspace(0.1, 20, 120)
SAVINGS = np.union1d(np.geomspace(1e-3, 100, 2000), [0, 1 - 1e-9, 1 + 1e-9])


def lines(x, nodes, values):
    below = values[0] + (x - nodes[0]) * (values[1] - values[0]) / (nodes[1] - nodes[0])
    return np.where(x < nodes[0], below, np.interp(x, nodes, values))


def taxed_table(next_wealth, slope, savings=SAVINGS):
    """The endogenous grid method. Its arguments are [next state, savings]."""
    cash = consumption = np.tile(savings - savings[0] + 0.01, (2, 1))

    def policy(a, z):
        return np.minimum(a - savings[0], lines(a, cash[z], consumption[z]))

    for _ in range(80):
        later = np.array([policy(next_wealth[z], z) for z in (0, 1)])
        consumption = (BETA * P @ (slope * later**-2)) ** -0.5
        cash = savings + consumption
    return CASH, np.array([policy(CASH, z) for z in (0, 1)])


def wealth_tax_table(is_average):
    tax = 0.08 * np.maximum(SAVINGS - 1, 0)
    rate = tax / np.maximum(SAVINGS, 1) if is_average else 0.08 * (SAVINGS > 1)
    return taxed_table(R * SAVINGS + Y[:, None] - tax, R - rate)


def income_tax_table(is_average):
    income = 0.1 * SAVINGS + Y[:, None]
    kept = 0.8 * income**-0.3 * (1 if is_average else 0.7)
    return taxed_table(SAVINGS + 0.8 * income**0.7, 1 + 0.1 * kept)


def debt_table(R_debt):
    savings = np.union1d(SAVINGS - 0.2, [-1e-9, 1e-9])
    returns = np.where(savings < 0, R_debt, R)
    return taxed_table(returns * savings + Y[:, None], returns, savings)


def working(has_leisure, at_the_limit="solved", savings=SAVINGS):
    """Consumption and hours at any wealth [state, point]."""

    def hours(c):
        return np.maximum(1 - 1.5 * c / WAGE, 0) if has_leisure else np.sqrt(WAGE / 0.8) / c

    def marginal(c, n):
        return c**-1.4 * (1 - n) ** -0.6 if has_leisure else c**-2.0

    def consumption_at(value):
        if not has_leisure:
            return value**-0.5
        resting = value ** (-1 / 1.4)
        return np.where(resting > WAGE / 1.5, resting, (value * (1.5 / WAGE) ** 0.6) ** -0.5)

    def spending_all(a):
        if has_leisure:
            return np.maximum(0.4 * (a + WAGE), a)
        return a / 2 + np.sqrt(a**2 / 4 + WAGE * np.sqrt(WAGE / 0.8))

    def policy(a):
        c = np.array([lines(a[z], cash[z], nodes[z]) for z in (0, 1)])
        is_bound = a < cash[:, :1]
        if at_the_limit == "solved":
            c = np.where(is_bound, spending_all(a), c)
            return c, hours(c)
        read = lines if at_the_limit == "extrapolated" else np.interp
        n = np.array([read(a[z], cash[z], hours(nodes)[z]) for z in (0, 1)])
        return np.where(is_bound, a + WAGE * n, c), n

    cash = np.tile(savings, (2, 1))
    nodes = spending_all(cash)
    for _ in range(80):
        nodes = consumption_at(BETA * R * P @ marginal(*policy(R * savings + Y[:, None])))
        cash = savings + nodes - WAGE * hours(nodes)
    return policy


def working_table(*how, wealth=CASH):
    return working(*how)(np.broadcast_to(wealth, (2, wealth.shape[-1])))


def names(report):
    return [diagnosis.name for diagnosis in report.diagnoses]


@pytest.mark.parametrize(
    ("problem", "table"),
    [
        (WEALTH_TAX, lambda: wealth_tax_table(False)),
        (INCOME_TAX, lambda: income_tax_table(False)),
        (DEBT, lambda: debt_table(1.3)),
        (SEPARABLE, lambda: (CASH, working_table(False)[0])),
        (LEISURE, lambda: (CASH, working_table(True)[0])),
    ],
)
def test_right_tables_pass(problem, table):
    report = audit(problem, table())
    assert report.passed and report.error.value < 2e-3
    effects = report.consequences
    assert effects.welfare_loss < 1e-4
    assert effects.mean_assets == pytest.approx(effects.true_mean_assets, rel=0.02, abs=2e-3)


@pytest.mark.parametrize(
    ("problem", "table", "name"),
    [
        (WEALTH_TAX, lambda: wealth_tax_table(True), "average_tax_rate"),
        (INCOME_TAX, lambda: income_tax_table(True), "average_tax_rate"),
        (WEALTH_TAX, lambda: solve(BASE), "missing_tax"),
        (DEBT, lambda: debt_table(R), "debt_rate"),
        (SEPARABLE, lambda: (CASH, working_table(False, "held")[0]), "hours_at_constraint"),
        (SEPARABLE, lambda: (CASH, working_table(False, "extrapolated")[0]), "hours_at_constraint"),
        (LEISURE, lambda: (CASH, working_table(True, "held")[0]), "hours_at_constraint"),
        (SEPARABLE, lambda: solve(SEPARABLE.replace(beta=0.8)), "other_parameters"),
    ],
)
def test_mistakes_are_named(problem, table, name):
    assert names(audit(problem, table())) == [name]


def test_savings_before_interest_and_tax():
    assets = CASH - 0.1
    cash = R * assets + Y[:, None]
    consumption, hours = working_table(False, wealth=cash)
    saved = cash + WAGE * hours - consumption
    assert audit(SEPARABLE, {"assets": assets, "savings": saved}, timing="before").passed
    assert names(audit(SEPARABLE, (cash, saved))) == ["savings"]
    cash = assets + 0.8 * (0.1 * assets + Y[:, None]) ** 0.7
    consumption = [solve(INCOME_TAX)(cash[z], z) for z in (0, 1)]
    assert audit(INCOME_TAX, (assets, consumption), timing="before").error.value < 1e-4
    assert names(audit(INCOME_TAX, (assets, consumption))) == ["timing"]


def test_values_alone_give_consumption_with_leisure():
    assert audit(LEISURE, value=solve(LEISURE).value, wealth=CASH).error.value < 2e-3


def test_the_welfare_loss_counts_the_hours():
    """Two periods with log utility, where the last one has n = 1 / c and c = a + n."""
    problem = SavingsProblem(CRRA(1), 1, 1, 0, labour=Labour(1, frisch=1), horizon=1)

    def value(a, c):
        later = (saved := a + 1 / c - c) / 2 + np.sqrt(saved**2 / 4 + 1)
        return sum(np.log(each) - 0.5 / each**2 for each in (c, later))

    wealth = np.array([2.0, 3, 4])
    best = wealth / 4 + np.sqrt(wealth**2 / 16 + 1)
    loss = -np.expm1((value(wealth, 0.9 * best) - value(wealth, best)) / 2).min()
    report = audit(problem, (wealth, 0.9 * best))
    assert report.consequences.welfare_loss == pytest.approx(loss, rel=0.01)


def test_hours_are_checked_in_every_form():
    consumption, hours = working_table(False)
    assert judged(CASH, consumption, hours)["hours"] == "holds"
    assert judged(CASH, consumption, 1.03 * hours) == {"feasibility": "holds", "hours": "fails"}
    # Too little to fail by itself, but those at the limit cannot pay for their consumption.
    assert judged(CASH, consumption, 0.995 * hours) == {"feasibility": "fails", "hours": "holds"}
    report = audit(SEPARABLE, (CASH, consumption), hours=WAGE * hours)
    assert report.conclusion.startswith("The hours fail") and names(report) == ["wrong_hours"]
    assert (
        audit(LEISURE, solve(LEISURE), hours=solve(LEISURE).hours).checks["hours"].status == "holds"
    )
    with pytest.raises(InputError, match="hours: the model has no choice"):
        audit(BASE, (CASH, consumption), hours=hours)


def judged(wealth, consumption, hours):
    columns = {"state": np.repeat([0, 1], len(wealth)), "wealth": np.tile(wealth, 2)}
    checks = judge(SEPARABLE, columns | {"c": consumption.ravel(), "hours": hours.ravel()}).checks
    return {name: checks[name].status for name in ("feasibility", "hours")}


def test_only_the_hours_come_from_the_euler_equation():
    cash = np.linspace(-0.3, 3, 300)
    consumption, hours = working_table(False, wealth=cash)
    saved = cash + WAGE * hours - consumption
    held = np.minimum(hours, hours.max(axis=1, where=saved > 1e-9, initial=0, keepdims=True))
    assert names(audit(SEPARABLE, (cash, consumption), hours=held)) == ["hours_at_constraint"]


def test_a_saved_life_with_retirement_passes(cli):
    labour, ages = Labour("w", frisch=1), {"w": [2, 1, 0]}
    life = WEALTH_TAX.replace(labour=labour, ages=ages, horizon=3, R_debt=1.3, borrowing_limit=0.1)
    Path("life.toml").write_text(life.to_toml())
    assert cli("solve", "life.toml", "--out", "life.csv").status == 0
    assert Path("life.csv").read_text().startswith("age,state,wealth,consumption,hours\n")
    report = audit(life, "life.csv", tol=1e-3)
    assert report.passed and report.checks["hours"].status == "holds"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_sequence_jacobians_household():
    block = pytest.importorskip("sequence_jacobian.hetblocks.hh_labor").hh
    grids = {
        "a_grid": np.append(0, np.geomspace(0.01, 100, 300)),
        "Pi": P,
        "we": WAGE[:, 0],
        "T": Y,
    }
    numbers = {"r": R - 1, "beta": BETA, "eis": 0.5, "frisch": 0.5, "vphi": 0.8}
    hh = block.steady_state(grids | numbers).internals["hh"]
    for choice in ({"c": hh["c"]}, {"savings": hh["a"]}):
        table = {"a_grid": grids["a_grid"], "n": hh["n"]} | choice
        report = judge(SEPARABLE, table, timing="before", tol=2e-3)
        assert report.passed and report.checks["hours"].status == "holds"


def test_assets_beside_a_policy_include_earnings():
    consumption, hours = working_table(False)
    saved = CASH + WAGE * hours - consumption
    columns = {"wealth": CASH, "c": consumption, "mass": np.full(saved.shape, 1 / saved.size)}
    for given in ({}, {"hours": hours}):
        table = beside_the_policy(SEPARABLE, as_table(SEPARABLE, columns | given), "after")
        assert table.assets @ table.mass == pytest.approx(saved.mean())
