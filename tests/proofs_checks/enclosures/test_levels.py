"""Bounds on the optimum where consumption is flat: at a corner, and at the jumps of u'."""

import json
import lzma
import pickle
from dataclasses import replace

import numpy as np
import pytest

from asymlin import CRRA, HARA, InputError, Motive, SavingsProblem, Utility, enclose, load
from asymlin.proofs_checks import check_enclosure
from asymlin.proofs_checks.enclosures import LOWER, UPPER, Bound, Knots, judge, read_bounds
from asymlin.verify import Enclosure

WEALTH = np.concatenate([np.geomspace(1e-9, 1e9, 200), np.linspace(0.001, 8, 3000)])
DISCOUNTS = [0.8, 4, 0.3]
# u', and the consumption at which it passes m.
UTILITIES = {
    "1 / (c + 1)": lambda m: np.maximum(1 / m - 1, 0),
    "max(c^-4, 2 * c^-1.5)": lambda m: np.maximum(m**-0.25, (m / 2) ** (-1 / 1.5)),
    "piecewise(3 / c, c < 0.7, 2 / c, c < 1.3, c^-2)": lambda m: np.maximum.reduce(
        [np.minimum(3 / m, 0.7), np.minimum(2 / m, 1.3), m**-0.5 * (m < 1.3**-2)]
    ),
    "piecewise(2 / (c + 1), c < 0.3, 1 / (c + 1))": lambda m: np.maximum(
        np.clip(2 / m - 1, 0, 0.3), 1 / m - 1
    ),
    "piecewise(2 / c, c < 1e300, 1 / c)": lambda m: 2 / m,
}


def first_consumption(demand, discounts, wealth):
    """With R = 1 and no income, one multiplier spreads wealth over the ages. Bisection finds it."""
    weights = np.cumprod([1, *discounts])[:, None]
    low, high = np.full(wealth.size, -200.0), np.full(wealth.size, 200.0)
    for _ in range(70):
        middle = (low + high) / 2
        is_too_low = demand(np.exp(middle) / weights).sum(axis=0) > wealth
        low, high = np.where(is_too_low, middle, low), np.where(is_too_low, high, middle)
    return demand(np.exp(high))


def assert_inside(enclosure, wealth, truth, z=0, age=0, uncertainty=1e-12):
    assert enclosure.bounds_optimum, enclosure.verdict
    slack = uncertainty * np.asarray(truth) + 1e-14
    assert (enclosure.lower(wealth, z, age) <= truth + slack).all()
    assert (enclosure.upper(wealth, z, age) >= truth - slack).all()


@pytest.fixture
def stored(cases):
    folder = cases / "enclosures"
    return load(folder / "levels.toml"), read_bounds(folder / "levels.npz")


@pytest.mark.parametrize("marginal", UTILITIES)
def test_every_age_of_a_life_without_risk(marginal):
    utility = Utility.from_marginal(marginal)
    enclosure = enclose(SavingsProblem(utility, "b", 1, 0, ages={"b": DISCOUNTS}, horizon=3))
    for age in range(4):
        truth = first_consumption(UTILITIES[marginal], DISCOUNTS[age:], WEALTH)
        assert_inside(enclosure, WEALTH, truth, age=age)
    assert enclosure.width <= 1e-3


@pytest.mark.parametrize("name", ["hara_corner", "loss_aversion", "spliced_utility"])
def test_reference_values(name, cases, tmp_path):
    problem = load(cases / f"choices/{name}.toml")
    enclose(problem).save(tmp_path / "bounds.npz")
    enclosure = Enclosure.load(tmp_path / "bounds.npz", problem)
    known = json.loads((cases / "choices/expected.json").read_text())[name]
    for z, row in enumerate(known["consumption"]):
        assert_inside(enclosure, known["wealth"], row, z, 0, known["consumption_uncertainty"])
    assert enclosure.width <= 1e-3


def test_a_corner_in_which_the_marginal_value_has_no_bound():
    """The last age leaves s with 5/s² = 1/(c + 1)², unless all its wealth is less than that."""
    problem = SavingsProblem(HARA(2, 1), 0.9, 1, 0, horizon=1, bequest=Motive(CRRA(2), 5))

    def spent(m):
        return np.maximum(m**-0.5 - 1, 0)

    multipliers = np.geomspace(1e-8, 1e4, 500)
    wealth = spent(multipliers) + spent(multipliers / 0.9) + (multipliers / 4.5) ** -0.5
    assert_inside(enclose(problem), wealth, spent(multipliers))


def test_a_bequest_in_pieces():
    """Between wealth 1.5 and 2, the household leaves exactly 1."""
    bequest = Motive(Utility.from_formula("min(2 * log(c), log(c))"))
    enclosure = enclose(SavingsProblem(CRRA(1), 0.9, 1, 1, horizon=0, bequest=bequest))
    assert_inside(enclosure, WEALTH, np.clip(WEALTH - 1, WEALTH / 3, WEALTH / 2))


def test_levels_are_written_only_for_a_flat(tmp_path):
    for beta, number in ((0.9, 1), (1.3, 3)):
        problem = SavingsProblem(HARA(2, 5), beta, 1, 0.2, horizon=2)
        enclose(problem, 0.03).save(tmp_path / "bounds.npz")
        with np.load(tmp_path / "bounds.npz") as archive:
            assert archive["format"] == number


def test_a_corner_that_only_the_lower_bound_reaches():
    """With βR = 1 and no income, c = a/3 is positive, but too small for any table."""
    enclosure = enclose(SavingsProblem(HARA(2, 5), 1, 1, 0, horizon=2), 0.01)
    assert_inside(enclosure, WEALTH, WEALTH / 3)


def test_stored_levels(stored):
    enclosure = Enclosure(*stored)
    demand = UTILITIES["piecewise(2 / (c + 1), c < 0.3, 1 / (c + 1))"]
    assert_inside(enclosure, WEALTH, first_consumption(demand, [0.8, 4], WEALTH))


def test_stored_bounds_on_the_papers_equation_say_so(cases):
    folder = cases / "enclosures"
    pickled = pickle.loads(lzma.decompress((folder / "capped.pickle.xz").read_bytes()))
    loaded = Enclosure.load(folder / "capped.npz", load(folder / "capped.toml"))
    for enclosure in (pickled, loaded):
        assert 0.2 < enclosure.lower(1) <= 0.25 <= enclosure.upper(1)
        assert not enclosure.bounds_optimum
        assert "may not be optimal" in check_enclosure(enclosure.problem, enclosure).detail


@pytest.mark.parametrize("claims_a_value", [True, False])
def test_the_papers_equation_is_no_proof_in_levels(claims_a_value, cases):
    """At the corner its bounds say M = u'(0). Saying nothing there breaks the age before."""
    problem = load(cases / "enclosures/capped.toml")
    bounds = read_bounds(cases / "enclosures/capped.npz")
    ((points, offset, _),) = bounds.tables

    def in_levels(bound):
        rows = bound.consumption
        return replace(bound, consumption=(rows + offset) * (claims_a_value | (rows > 0)))

    relabelled = replace(
        bounds,
        stages=tuple({side: in_levels(b) for side, b in stage.items()} for stage in bounds.stages),
        tables=(Knots(points, offset, np.ones(points.size)),),
    )
    assert "lower bound is not met" in judge(problem, relabelled).verdict.detail


@pytest.mark.parametrize("side", [LOWER, UPPER])
@pytest.mark.parametrize("levels", [(0.5, 0.95), (1.02, 1.28), (1.35, 2.5), (2.7, 50)], ids=str)
def test_levels_moved_across_the_truth(side, levels, stored):
    """In the corner, on the first piece, on the jump, and beyond. On a flat, c does not move."""
    problem, bounds = stored
    offset, tried = bounds.tables[0].offset, 0
    for index, stage in enumerate(bounds.stages):
        bound, other = stage[side], stage[-side]
        row = bound.consumption[0]
        chosen = (row > levels[0] * offset) & (row < levels[1] * offset)
        for node in np.flatnonzero(chosen)[::7]:
            level = np.interp(bound.savings[node], other.savings, other.consumption[0])
            moved = np.where(np.arange(row.size) == node, level, row)
            # Its neighbours leave, so that it is the inequality that refuses, and not the order.
            kept = np.sign(moved - level) == np.sign(np.arange(row.size) - node)
            if kept[0]:
                stages = list(bounds.stages)
                stages[index] = stage | {
                    side: Bound(bound.savings[kept], moved[None, kept], bound.exponent)
                }
                verdict = judge(problem, replace(bounds, stages=tuple(stages))).verdict
                assert "inequality" in verdict.detail
                tried += 1
    assert tried


@pytest.mark.parametrize(
    ("marginal", "status"),
    [
        ("piecewise(2.2 / (c + 1), c < 0.3, 1 / (c + 1))", "fails"),
        ("1 / (c + 1)", "fails"),
        ("piecewise(2 / (c + 1), c < 0.31, 1 / (c + 1))", "unknown"),
        ("piecewise(2 / (c + 1), c < 0.3, 1 / (c + 1), c < 77, 0.5 / (c + 1))", "unknown"),
    ],
)
def test_another_jump(marginal, status, stored):
    problem, bounds = stored
    other = problem.replace(utility=Utility.from_marginal(marginal))
    assert judge(other, bounds).verdict.status == status


def test_factors_are_not_trusted(stored):
    problem, bounds = stored
    ((points, offset, factors),) = bounds.tables
    broken = [factors[::-1], 2 * factors, factors**2, factors * np.nan, factors[1:]]
    claims = [replace(bounds, tables=(Knots(points, offset, each),)) for each in broken]
    claims.append(replace(bounds, tables=(Knots(points[1:], offset, factors[1:]),)))
    assert {judge(problem, claim).verdict.status for claim in claims} == {"fails"}
    unbridged = replace(bounds, tables=(Knots(points, offset, np.ones(points.size)),))
    assert "changes its formula" in judge(problem, unbridged).verdict.detail


def test_format_3_of_another_shape(stored, cases, tmp_path):
    with np.load(cases / "enclosures/levels.npz") as archive:
        np.savez(tmp_path / "x.npz", **dict(archive) | {"factors": [1.0]})
    with pytest.raises(InputError, match="do not agree"):
        check_enclosure(stored[0], tmp_path / "x.npz")


def test_a_shift_that_varies_with_age():
    """Each age has levels of its own. At the multiplier m it consumes 1/m less its shift."""
    shifts = np.array([1, 3, 0.5, 0.5])[:, None]
    utility, ages = {"family": "hara", "gamma": 1, "shift": "h"}, {"h": [1, 3, 0.5]}
    enclosure = enclose(SavingsProblem(utility, 1, 1, 0, ages=ages, horizon=3), 3e-3)
    spent = np.maximum(np.geomspace(0.51, 1e6, 2000) - shifts, 0)
    for age in range(3):
        assert_inside(enclosure, spent[age:].sum(axis=0), spent[age], age=age)
    assert enclosure.width <= 3e-3
