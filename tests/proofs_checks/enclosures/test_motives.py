"""Bounds for motives and utility by state: against closed forms and other models' files."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from asymlin import CARA, CRRA, HARA, InputError, SavingsProblem, Utility, enclose, load
from asymlin.models import Motive
from asymlin.proofs_checks import check_enclosure
from asymlin.proofs_checks.enclosures import LOWER, UPPER, Bound, Bounds, Knots, judge
from asymlin.verify import Enclosure

WEALTH = np.geomspace(1e-6, 1e7, 131)
LINEAR = ["retiree", "warm_glow", "wealth_in_utility"]
P = [[0.5, 0.5], [0.25, 0.75]]


def assert_inside(enclosure, wealth, truth, z=0, age=0, uncertainty=1e-12):
    assert enclosure.verdict.status == "holds", enclosure.verdict
    assert (enclosure.lower(wealth, z, age) <= truth * (1 + uncertainty)).all()
    assert (enclosure.upper(wealth, z, age) >= truth * (1 - uncertainty)).all()


def root(gap, wealth):
    """The consumption at which gap(c, s) falls through zero, or else all wealth."""

    def at(a):
        last = a * (1 - 1e-15)
        if gap(last, a - last) > 0:
            return a
        return brentq(lambda c: gap(c, a - c), a * 1e-60, last, xtol=1e-300, maxiter=500)

    return np.array([at(a) for a in wealth])


@pytest.mark.parametrize("name", [*LINEAR, "luxury_bequest", "moods", "weak_love_of_wealth"])
def test_reference_values(name, cases, tmp_path):
    problem = load(cases / f"motives/{name}.toml")
    enclose(problem).save(tmp_path / "bounds.npz")
    enclosure = Enclosure.load(tmp_path / "bounds.npz", problem)
    by_age = json.loads((cases / "motives/expected.json").read_text())[name]
    for age, known in by_age.get("ages", {0: by_age}).items():
        for z, row in enumerate(np.array(known["consumption"])):
            spread = known["consumption_uncertainty"] + 5e-8  # they have eight digits
            assert_inside(enclosure, known["wealth"], row, z, int(age), spread)
    assert (enclosure.width <= 1e-4, enclosure.range is None) == (True, name in LINEAR)


def test_log_utility_with_a_bequest_at_every_age():
    """Consumption is wealth over the sum of the weights that are left."""
    problem = SavingsProblem(CRRA(1), 0.9, 1.05, 0, horizon=3, bequest=Motive(CRRA(1), 4))
    enclosure = enclose(problem, 1e-8)
    for left in range(4):
        weights = sum(0.9**t for t in range(left + 1)) + 4 * 0.9**left
        assert_inside(enclosure, WEALTH, WEALTH / weights, age=3 - left)
    assert enclosure.width <= 1e-8


@pytest.mark.parametrize(
    ("motive", "marginal"),
    [
        (Motive(CRRA(0.5), 2), lambda s: 2 * s**-0.5),
        (Motive(CRRA(1), 1e-12), lambda s: 1e-12 / s),
        (Motive(CRRA(5), 2), lambda s: 2 * s**-5),
        (Motive(Utility.from_marginal("3 * c**-2")), lambda s: 3 * s**-2),
        (Motive(CARA(0.1), 3), lambda s: 3 * CARA(0.1).marginal(s)),
    ],
)
def test_a_single_period_with_a_bequest(motive, marginal):
    enclosure = enclose(SavingsProblem(CRRA(2), 0.9, 1, 1, horizon=0, bequest=motive), 1e-3)
    assert_inside(enclosure, WEALTH, root(lambda c, s: c**-2 - marginal(s), WEALTH))
    assert enclosure.width <= 1e-3


def test_two_periods_with_curvature_taste_and_subsistence_by_state():
    utilities, tastes = [HARA(3, -0.2), CRRA(1.5)], [1, 2]
    problem = SavingsProblem(utilities, 0.9, 1.1, [1, 2], P, horizon=1, taste=tastes)
    enclosure = enclose(problem)
    marginals = [lambda c: c**-3, lambda c: 2 * c**-1.5]
    for z, least in enumerate([0.2, 0]):

        def gap(c, s, z=z):
            later = [marginals[0](1.1 * s + 0.8), marginals[1](1.1 * s + 2)]
            return marginals[z](c) - 0.99 * np.dot(P[z], later)

        assert_inside(enclosure, least + WEALTH, least + root(gap, WEALTH), z)
    assert enclosure.width <= 1e-4


PLAIN = SavingsProblem(CRRA(2), 0.9, 1.02, [1, 0.5], P, survival=0.9)
LUXURY = Motive(HARA(1.5, 1), 2)
OTHERS = [
    {"bequest": Motive(CRRA(2), 0.5)},
    {"bequest": LUXURY},
    {"bequest": Motive(HARA(1.5, 1), 2.5)},
    {"bequest": Motive(HARA(1.5, 1), 2, "cash")},
    {"bequest": Motive(HARA(1.4, 1), 2)},
    {"wealth_utility": LUXURY},
    {"taste": [1, 1.2]},
    {"utility": [CRRA(2), CRRA(2.5)]},
    {"utility": [CRRA(2.5), CRRA(2)]},
    {"utility": [CRRA(2), Utility.from_marginal("1.5 * c**-2")]},
]


@pytest.mark.parametrize("horizon", [None, 2])
def test_bounds_prove_only_their_own_model(horizon):
    problems = [PLAIN.replace(horizon=horizon, **changes) for changes in ({}, *OTHERS)]
    for own in problems:
        bounds = enclose(own, 5e-3).bounds
        statuses = [judge(problem, bounds).verdict.status for problem in problems]
        assert statuses == ["holds" if problem is own else "fails" for problem in problems]


def test_a_slight_bequest_leaves_the_width_and_the_policy_as_they_are():
    plain, slight = (
        enclose(PLAIN.replace(bequest=m), 1e-3) for m in (None, Motive(CRRA(1), 1e-12))
    )
    wealth = WEALTH[WEALTH < 100]
    assert slight.width <= 1e-3
    assert slight.lower(wealth) == pytest.approx(plain.upper(wealth), rel=3e-3, abs=2e-5)


def test_a_slight_luxury_still_breaks_the_linear_tail():
    slight = PLAIN.replace(bequest=Motive(CRRA("2 - 1e-9"), 1e-12))
    assert "the same in every state and motive" in check_enclosure(slight, enclose(PLAIN)).detail


def test_a_bequest_at_the_last_age_alone():
    plain = PLAIN.replace(survival=1, horizon=2)
    giving = plain.replace(bequest=Motive(CRRA(2)))
    assert "nothing is left at the last age" in check_enclosure(giving, enclose(plain)).detail
    # A life that is one period longer has as many stages.
    longer = replace(enclose(plain.replace(horizon=3)).bounds, has_last_age=True)
    assert "inequality" in judge(giving, longer).verdict.detail
    bounds = enclose(giving).bounds
    assert "inequality" in judge(plain, bounds).verdict.detail
    shorter = replace(bounds, stage_of_age=bounds.stage_of_age[1:])
    assert (
        "another horizon"
        in judge(giving.replace(horizon=None, survival=0.9), shorter).verdict.detail
    )


def test_a_weight_that_differs_at_one_age():
    def life(weights):
        bequest = Motive(CRRA(2), "w")
        return PLAIN.replace(horizon=4, ages={"w": weights}, bequest=bequest)

    assert "age 1" in check_enclosure(life([1, 2, 1, 1]), enclose(life([1, 1, 1, 1]))).detail


def test_tables_are_only_hints():
    problem = PLAIN.replace(bequest=LUXURY)
    bounds = enclose(problem, 1e-2).bounds
    own, motives = bounds.tables
    short = Knots(motives.points[motives.points < 100], motives.offset)
    for tables in [(own,), (own, motives, own), (own, short), (own, Knots(own.points[::-1], 0))]:
        assert judge(problem, replace(bounds, tables=tables)).verdict.status == "fails"


@pytest.mark.parametrize(
    "changes",
    [
        {"table_knots": [2, 2]},
        {"table_knots": [np.nan] * 2},
        {"offsets": [0.0]},
        {"has_last_age": 2},
    ],
)
def test_format_2_of_another_shape(changes, tmp_path):
    problem, path = PLAIN.replace(bequest=LUXURY, horizon=0), tmp_path / "x.npz"
    enclose(problem, 0.1).save(path)
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | changes)
    with pytest.raises(InputError, match=r"do not agree|0 or 1"):
        check_enclosure(problem, path)


def test_zero_income_for_ever_with_two_curvatures():
    """At the natural limit the model has no income, and the second state is never left."""
    chain = [[0.5, 0.5], [0, 1]]
    problem = SavingsProblem([CRRA(2), CRRA(1)], 0.7, 1.25, 1, chain, borrowing_limit="natural")
    enclosure = enclose(problem, 1e-2)
    assert_inside(enclosure, WEALTH, 0.3 * (WEALTH + 4), z=1)
    assert (enclosure.width <= 1e-2, "floor" in enclosure.accuracy) == (True, True)


def test_a_lower_bound_of_zero_is_a_corner_beyond_its_last_node_too():
    problem = SavingsProblem(HARA(2, 1), 0.9, 1, 5, horizon=1, bequest=Motive(CRRA(2), 5))
    savings = np.array([0.0, 1.0])
    stage = {
        LOWER: Bound(savings, np.zeros((1, 2)), 0.0),
        UPPER: Bound(savings, np.full((1, 2), np.inf), None),
    }
    tables = Knots(np.array([0.0, 1.0]), 1.0), Knots(np.array([1.0, 2.0]), 0.0)
    crafted = Bounds((stage,), np.zeros(2, int), tables, 100, has_last_age=True)
    assert "consume nothing" in judge(problem, crafted).verdict.detail
