"""Slips in growth, in expectations and in the income process, each made in a solver of its own."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, load, rouwenhorst, tauchen
from asymlin.models.files import from_document
from asymlin.models.hark import from_hark
from asymlin.solvers import solve
from asymlin.utilities import CRRA
from asymlin.verify import audit

SAVINGS = np.append(0, np.geomspace(0.003, 400, 150))
SHOWN = 120
ONE = np.ones((1, 1))


def egm(P, chances, Y, R=1.02, growth=1.0, *, gamma=2, beta=0.9, ages=None, euler=None):
    """Y, R and growth broadcast to [next state, node]. The table of an infinite life, or of age 0.

    `euler(weights, R, growth, c)` gives E R Γ^-γ u'(c') from arrays [next state, node, savings].
    """
    shape = (len(P), len(chances))
    Y, R, growth = (np.broadcast_to(each, shape)[..., None] for each in (Y, R, growth))
    wealth = c = np.tile([1.0, 2.0], (len(P), 1))

    def right(weights, R, growth, later):
        return (weights * R * (growth * later) ** -gamma).sum(axis=(0, 1))

    for _ in range(ages or 250):
        cash, later = R / growth * SAVINGS + Y, []
        for a, x, y in zip(cash, wealth, c, strict=True):
            beyond = (y[-1] - y[-2]) / (x[-1] - x[-2]) * np.maximum(a - x[-1], 0)
            later.append(np.interp(a, np.append(0, x), np.append(0, y)) + beyond)
        terms = [
            (euler or right)(np.outer(row, chances)[..., None], R, growth, np.array(later))
            for row in P
        ]
        c = (beta * np.array(terms)) ** (-1 / gamma)
        wealth = SAVINGS + c
    return wealth[:, :SHOWN], c[:, :SHOWN]


def causes(problem, table):
    report = audit(problem, table)
    assert report.status == "fails"
    return [diagnosis.name for diagnosis in report.diagnoses]


def bins(count, sigma):
    edges = [-40, *(NormalDist().inv_cdf(i / count) for i in range(1, count)), 40]
    return count * np.diff([NormalDist(sigma).cdf(edge) for edge in edges])


def long_run_mean(chain):
    return np.linalg.matrix_power(chain.transition, 4096)[0] @ np.exp(chain.values)


def table_of(chain, is_normalised=True, **options):
    income = np.exp(chain.values) / (long_run_mean(chain) if is_normalised else 1)
    return egm(chain.transition, [1], income[:, None], **options)


PSI, THETA = np.repeat([0.9, 1.1], 2), np.tile([0.6, 1.4], 2)
GROWING = SavingsProblem(
    CRRA(3),
    0.9,
    1.02,
    "theta",
    shocks={"psi": Shock([0.9, 1.1], [0.5, 0.5]), "theta": Shock([0.6, 1.4], [0.5, 0.5])},
    growth="log(1.02 * psi)",
    survival=0.98,
)


@pytest.mark.parametrize("left_out", ["trend growth", "the permanent shock"])
def test_a_part_of_growth_left_out_of_the_euler_equation(left_out):
    def euler(weights, R, growth, c):
        kept = growth / 1.02 if left_out == "trend growth" else 1.02
        return (weights * R * (kept * c) ** -3).sum(axis=(0, 1))

    table = egm(ONE, [0.25] * 4, THETA, growth=1.02 * PSI, gamma=3, beta=0.9 * 0.98, euler=euler)
    first, *others = audit(GROWING, table).diagnoses
    assert first.name == "growth_power"
    assert f"{left_out} left out of the Euler equation" in first.detail
    if left_out == "trend growth":
        assert f"just as well other parameters: beta = {0.9 * 1.02**3:.3f}" in others[0].detail


@pytest.mark.parametrize("horizon", [None, 30])
def test_all_the_mistakes_that_give_one_table_are_named(horizon):
    """With R = 1 / Γ^γ = survival, leaving any one of them out raises β by the same factor."""
    problem = SavingsProblem(
        CRRA(1),
        0.9,
        0.96,
        [0.5, 1.5],
        [[0.8, 0.2], [0.2, 0.8]],
        growth="-log(0.96)",
        survival=0.96,
        horizon=horizon,
    )
    table = egm(problem.P, [1], [[0.5], [1.5]], 0.96, 1 / 0.96, gamma=1, beta=0.9, ages=horizon)
    expected = {"missing_survival", "growth_power", "missing_return", "other_parameters"}
    found = causes(problem, table)
    assert set(found) == expected
    assert found[-1] == "other_parameters"


def from_a_file(chain, sd_key, sd):
    document = {
        "utility": {"family": "crra", "gamma": 2},
        "states": {"chain": chain, "count": 5, "rho": 0.8, sd_key: sd},
        "problem": {"beta": 0.9, "R": 1.02, "Y": "exp(x)"},
    }
    return from_document(document)


@pytest.mark.parametrize(
    ("stated", "used", "cause"),
    [
        (("tauchen", "innovation_sd", 0.3), tauchen(5, 0.8, unconditional_sd=0.3), "innovation_sd"),
        (
            ("rouwenhorst", "unconditional_sd", 0.3),
            rouwenhorst(5, 0.8, innovation_sd=0.3),
            "innovation_sd",
        ),
        (("tauchen", "innovation_sd", 0.3), tauchen(5, 0.8, innovation_sd=0.09), "variance_for_sd"),
        (
            ("rouwenhorst", "innovation_sd", 0.09),
            rouwenhorst(5, 0.8, innovation_sd=0.3),
            "variance_for_sd",
        ),
        (
            ("rouwenhorst", "innovation_sd", 0.2),
            tauchen(5, 0.8, innovation_sd=0.2),
            "discretisation",
        ),
        (
            ("tauchen", "innovation_sd", 0.2),
            rouwenhorst(5, 0.8, innovation_sd=0.2),
            "discretisation",
        ),
    ],
)
@pytest.mark.slow
def test_slips_in_the_chain_of_a_file(stated, used, cause):
    first, *others = causes(from_a_file(*stated), table_of(used, is_normalised=False))
    assert first == cause
    assert set(others) <= {"other_parameters"}


CHAIN = tauchen(4, 0.7, innovation_sd=0.25, width=2)


def in_python(horizon=None):
    income = np.exp(CHAIN.values) / long_run_mean(CHAIN)
    return SavingsProblem(CRRA(2), 0.9, 1.02, income, CHAIN.transition, horizon=horizon)


@pytest.mark.parametrize("horizon", [None, 6])
def test_slips_in_a_chain_that_is_only_arrays(horizon):
    problem, narrow = in_python(horizon), tauchen(4, 0.7, unconditional_sd=0.25, width=2)
    assert causes(problem, table_of(narrow, ages=horizon)) == ["innovation_sd"]
    raw = table_of(CHAIN, is_normalised=False, ages=horizon)
    assert causes(problem, raw) == ["income_mean"]


def test_a_slip_early_in_a_long_life():
    """Its last years have no risk, and show nothing."""

    def life(sd):
        shocks, ages = {"theta": Shock.lognormal(3, "sd")}, {"sd": [sd] * 6 + [0] * 14}
        return SavingsProblem(CRRA(3), 0.9, 1.02, "theta", shocks=shocks, ages=ages, horizon=20)

    wrong = solve(life(0.16))
    report = audit(life(0.4), lambda a, z, age: wrong(a, z, age), wealth=SAVINGS[40:SHOWN])
    assert report.diagnoses[0].name == "variance_for_sd"


def test_what_is_no_slip_is_not_called_one():
    assert audit(in_python(), table_of(CHAIN)).passed
    assert causes(in_python(), table_of(CHAIN, beta=0.86)) == ["other_parameters"]
    assert causes(in_python(), table_of(CHAIN, gamma=3)) == ["other_parameters"]
    other = tauchen(4, 0.4, innovation_sd=0.45, width=2)
    assert causes(in_python(), table_of(other)) == ["unexplained"]


SCORES, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
LOGNORMAL = {"Y": "theta", "shocks": {"theta": Shock.lognormal(5, 0.4)}}
NORMAL = {"Y": "exp(0.4 * z - 0.08)", "shocks": {"z": Shock.normal(5)}}
LISTED = {"Y": "theta", "shocks": {"theta": Shock(np.exp(0.4 * SCORES - 0.08), WEIGHTS)}}
BY_AGE = {
    "Y": "theta",
    "shocks": {"theta": Shock.lognormal(5, "sd")},
    "ages": {"sd": [0.4] * 3},
    "horizon": 3,
}


@pytest.mark.parametrize(
    ("stated", "income", "chances", "cause"),
    [
        (LOGNORMAL, bins(5, 0.16), [0.2] * 5, "variance_for_sd"),
        (BY_AGE, bins(5, 0.4**0.5), [0.2] * 5, "variance_for_sd"),
        (NORMAL, np.exp(0.16 * SCORES - 0.16**2 / 2), WEIGHTS, "variance_for_sd"),
        (LISTED, np.exp(0.4 * SCORES), WEIGHTS, "income_mean"),
        (LOGNORMAL, np.exp(0.4 * SCORES - 0.08), WEIGHTS, "discretisation"),
        (NORMAL, bins(5, 0.4), [0.2] * 5, "discretisation"),
        (LOGNORMAL, bins(2, 0.4), [0.5] * 2, "discretisation"),
    ],
)
def test_slips_in_a_lognormal_shock(stated, income, chances, cause):
    problem = SavingsProblem(CRRA(4), 0.9, 1.02, **stated)
    first, *others = causes(problem, egm(ONE, chances, income, gamma=4, ages=problem.horizon))
    assert first == cause
    assert set(others) <= {"other_parameters"}


@pytest.mark.parametrize("horizon", [None, 4])
def test_marginal_utility_of_expected_consumption(horizon):
    def euler(weights, R, growth, c):
        return 1.02 * (weights * c).sum(axis=(0, 1)) ** -2

    assert causes(in_python(horizon), table_of(CHAIN, ages=horizon, euler=euler)) == [
        "mean_consumption"
    ]


def test_marginal_utility_of_expected_consumption_in_levels():
    def euler(weights, R, growth, c):
        return 1.02 * (weights * growth * c).sum(axis=(0, 1)) ** -3

    table = egm(ONE, [0.25] * 4, THETA, growth=1.02 * PSI, gamma=3, beta=0.9 * 0.98, euler=euler)
    assert causes(GROWING, table) == ["mean_consumption"]


@pytest.mark.parametrize("horizon", [None, 5])
def test_the_mean_return_outside_the_expectation(horizon):
    def euler(weights, R, growth, c):
        return (weights * R).sum(axis=(0, 1)) * (weights * c**-2).sum(axis=(0, 1))

    P, R = np.array([[0.8, 0.2], [0.3, 0.7]]), np.outer([1.06, 0.98], [0.8, 1.2])
    shocks = {"luck": Shock([0.8, 1.2], [0.5, 0.5])}
    problem = SavingsProblem(
        CRRA(2),
        0.9,
        "mean * luck",
        [1, 0.5],
        P,
        shocks=shocks,
        parameters={"mean": [1.06, 0.98]},
        horizon=horizon,
    )
    table = egm(P, [0.5, 0.5], [[1], [0.5]], R, ages=horizon, euler=euler)
    assert causes(problem, table) == ["return_outside_expectation"]


def searched(step, income, R, beta, horizon):
    """With u = -1 / c, the table of a search among the points of the grid of wealth."""
    grid = step * np.arange(81)
    with np.errstate(divide="ignore"):
        rewards = -1 / np.maximum(grid[:, None] - grid, 0)
    rewards, value, rows = np.maximum(rewards, -1e100), np.zeros(len(grid)), []
    for age in reversed(range((horizon or 300) + 1)):
        objective = rewards + beta * np.interp((R * grid + income).round(9), grid, value)
        value, consumption = objective.max(axis=1), grid - grid[objective.argmax(axis=1)]
        if horizon or not age:
            rows += [(age, a, c) for a, c in zip(grid[4:60], consumption[4:60], strict=True)]
    return dict(zip(("age", "wealth", "consumption"), np.round(rows, 6).T, strict=True))


@pytest.mark.parametrize(
    ("step", "income", "R", "horizon"),
    [(1, 0, 1, 3), (0.1, 0.3, 1, 2), (0.2, 0.4, 1.05, 3), (1, 2, 1, None)],
)
def test_a_search_among_round_numbers(step, income, R, horizon):
    problem = SavingsProblem(CRRA(2), 0.8, R, income, horizon=horizon)
    assert "grid_search" in causes(problem, searched(step, income, R, 0.8, horizon))


def test_a_rounded_cake_is_no_search():
    """Its consumption at age 0 is a / (1 + √β + β + β√β)."""
    wealth = np.arange(4.0, 60)
    consumption = np.round(wealth / sum(math.sqrt(0.8) ** t for t in range(4)))
    problem = SavingsProblem(CRRA(2), 0.8, 1, 0, horizon=3)
    assert causes(problem, {"wealth": wealth, "consumption": consumption}) == ["rounding"]


@pytest.mark.parametrize(
    ("stated", "used", "cause"),
    [
        ({}, {"PermShkStd": [0.01], "TranShkStd": [0.09]}, "variance_for_sd"),
        # Without mortality this agent is so patient that one solve would end the search.
        (
            {"DiscFac": 0.96, "PermShkStd": [0.12], "TranShkStd": [0.1], "PermShkCount": 7},
            {"PermShkCount": 3},
            "discretisation",
        ),
        (
            {"cycles": 1, "T_cycle": 12, "TranShkStd": [0.3, 0.4] + [0] * 10}
            | {"Rfree": [1.03] * 12, "LivPrb": [0.98] * 12, "PermGroFac": [1.01] * 12}
            | {"PermShkStd": [0.1] * 12},
            {"TranShkStd": [0.09, 0.16] + [0] * 10},
            "variance_for_sd",
        ),
    ],
)
@pytest.mark.slow
def test_slips_in_a_hark_agent(stated, used, cause):
    module = pytest.importorskip("HARK.ConsumptionSaving.ConsIndShockModel")
    common = {
        "cycles": 0,
        "DiscFac": 0.9,
        "TranShkStd": [0.3],
        "PermShkCount": 3,
        "TranShkCount": 5,
    }
    problem = from_hark(module.IndShockConsumerType(**common | stated))
    agent = module.IndShockConsumerType(**common | stated | used)
    agent.solve()
    assert causes(problem, agent)[0] == cause


@pytest.mark.slow
def test_a_poor_grid_does_not_excuse_a_slip_that_misses_the_table(cases):
    problem, wealth = load(cases / "faults_0_3/trend_growth.toml"), np.geomspace(0.1, 50, 60)
    other = solve(problem.replace(utility=CRRA(3), R=1))
    table = np.tile(wealth, (2, 1)), np.array([other(wealth, z) for z in (0, 1)])
    assert "growth_power" not in causes(problem, table)
