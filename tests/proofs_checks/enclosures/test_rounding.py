"""The checker's floats against Arb and exact fractions, stretch by stretch and as a whole."""

from bisect import bisect_right
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx

from asymlin.models import SavingsProblem, Shock
from asymlin.proofs_checks import check_enclosure
from asymlin.proofs_checks.enclosures import (
    LOWER,
    SIDES,
    UPPER,
    Knots,
    PowerGauge,
    RoundedOutcomes,
    TableGauge,
    image,
    library,
    polylines,
)
from asymlin.utilities import CRRA, Utility
from asymlin.utilities.evaluation import enclose as in_arb
from asymlin.verify import enclose

pytestmark = pytest.mark.filterwarnings("ignore:(divide|invalid|overflow):RuntimeWarning")


@pytest.fixture(autouse=True)
def many_bits():
    with ctx.workprec(400):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def is_on(side, bound, truth):
    return side * (arb(float(bound)) - truth) >= 0


def interpolated(nodes, values, point):
    right = min(bisect_right(nodes, point), len(nodes) - 1)
    share = (point - nodes[right - 1]) / (nodes[right] - nodes[right - 1])
    return values[right - 1] + share * (values[right] - values[right - 1])


def test_numpy_is_good_to_four_units_in_the_last_place(rng):
    wide = np.concatenate([10 ** rng.uniform(-300, 300, 3000), 1 + rng.normal(0, 1e-3, 1000)])
    arguments = rng.uniform(-700, 700, 3000) * 10.0 ** rng.integers(-6, 1, 3000)
    pairs = [(np.log(wide), [arb(x).log() for x in wide])]
    pairs.append((np.exp(arguments), [arb(x).exp() for x in arguments]))
    pairs += [(wide**k, [arb(x) ** k for x in wide]) for k in (0.05, 0.5, 0.95)]
    for floats, balls in pairs:
        errors = [float(abs(ball - x)) for ball, x in zip(balls, floats.tolist(), strict=True)]
        assert (errors <= 4 * np.abs(np.spacing(floats))).all()


@pytest.mark.parametrize("name", ["exp", "log", "power"])
def test_an_inaccurate_library_proves_nothing(name, monkeypatch):
    problem = SavingsProblem(CRRA(2), 0.9, 1.02, 1, horizon=1)
    enclosure, function = enclose(problem, 0.1), getattr(np, name)
    library.require_accurate_library.cache_clear()
    monkeypatch.setattr(np, name, lambda *arguments: function(*arguments) * (1 + 2e-15))
    verdict = check_enclosure(problem, enclosure)
    assert (verdict.status, f"NumPy's {name}" in verdict.detail) == ("unknown", True)


def test_an_underflow_does_not_cross_the_truth():
    gauge, logs = PowerGauge(0.01), np.array([7.2, 7.44, 7.46, 50])
    for side in SIDES:
        for log, bound in zip(logs, gauge.inverse(logs, side), strict=True):
            assert is_on(side, bound, (-arb(log) / 0.01).exp())


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("spread", [1e-15, 1e-3, 60])
def test_lines_bound_a_polyline_exactly_and_with_half_the_margin(side, spread, rng, monkeypatch):
    monkeypatch.setattr(polylines, "ROUNDING", polylines.ROUNDING / 2)
    for _ in range(30):
        nodes, values, points = (
            np.append(0, np.unique(10 ** rng.uniform(-spread, spread, size)))
            for size in (12, 99, 8)
        )
        values = np.sort(rng.choice(np.append(values, np.zeros(20)), nodes.size))
        points = np.unique(np.minimum(points, nodes[-1]))
        bound = polylines.bound_between(nodes, values, points, side)
        exact = [list(map(Fraction, each)) for each in (nodes, values, points, bound)]
        for point in [*exact[2], *(node for node in exact[0] if node <= exact[2][-1])]:
            assert side * (interpolated(*exact[2:], point) - interpolated(*exact[:2], point)) >= 0


@pytest.mark.parametrize("gamma", [0.05, 1, "10/3", 80])
@pytest.mark.parametrize("side", SIDES)
def test_expectations_of_the_exact_model(gamma, side, rng):
    shocks = {"x": Shock.normal(21)}
    P = [["1 - 1e-200", 1e-200], ["1/3", "2/3"]]
    problem = SavingsProblem(CRRA(gamma), "exp(-x/7)", "exp(x/3)", 1, P, shocks=shocks)
    outcomes, gauge = (
        RoundedOutcomes.of(problem, side, [problem.utility]),
        PowerGauge.of(problem.utility),
    )
    tomorrow = 10 ** (rng.uniform(-70, 70, 20) + rng.normal(0, 1, (2, 21, 20)))
    logs = outcomes.log_expectation(map(gauge.log_marginal, tomorrow), 20, -side)
    exact, power = problem.exact, in_arb(problem.utility.risk_aversion_expression, arb(1))
    weights = (exact.beta * exact.R * exact.weights).ravel()
    for (z, point), bound in np.ndenumerate(gauge.inverse(logs, side)):
        terms = np.ndenumerate(tomorrow[..., point])
        total = sum(exact.P[z, to] * weights[k] * arb(c) ** -power for (to, k), c in terms)
        truth = total ** (-1 / power)
        assert is_on(side, bound, truth)
        assert abs(float(bound) / truth - 1) < 1e-9


@pytest.mark.parametrize(
    ("marginal", "first", "offset"),
    [
        ("c**-3 * exp(Si(c))", 0.1, 0),
        ("c**-2 + c**-8", 0.1, 0),
        ("c**-2 * exp(-atan(1000 * (c - 7)))", 0.1, 0),
        ("exp(-3 * c)", 0, 0.5),
        ("exp(-sqrt(c))", 0, 2.0),
        ("(c + 2)**-3", 0, 2.0),
    ],
)
def test_a_table_bounds_marginal_utility_along_any_polyline(marginal, first, offset, rng):
    utility = Utility.from_marginal(marginal)
    knots = Knots(np.append(first, np.geomspace(0.2, 1e3, 60)), offset)
    (gauge,) = TableGauge.for_each([utility], [knots])
    consumption = np.sort(10 ** rng.uniform(-1, 2.5, 40))
    lines = {side: gauge.along(consumption, side) for side in SIDES}
    # The values are known up to one constant, which must fit between all pairs of bounds.
    gaps = {LOWER: [], UPPER: []}
    for cell, share in zip(rng.integers(0, 39, 400), rng.random(400).round(1), strict=True):

        def between(values, cell=cell, share=share):
            return arb(values[cell]) + (arb(values[cell + 1]) - values[cell]) * share

        truth = -in_arb(utility.marginal_expression, between(consumption)).log()
        for side in SIDES:
            gaps[side].append((between(lines[side]) - truth).mid())
    assert 0 <= min(gaps[UPPER]) - max(gaps[LOWER]) < 0.05


@pytest.mark.parametrize("marginal", ["c**-2.5", "c**-2 / log(e + c)"])
@pytest.mark.parametrize("side", SIDES)
def test_the_inequalities_hold_in_arb_at_any_savings(marginal, side, rng):
    """A bound that touches the checker's limits is tried between the nodes and beyond the last."""
    shocks = {"x": Shock([-1, 1], [0.3, 0.7])}
    utility = Utility.from_marginal(marginal)
    problem = SavingsProblem(
        utility, "exp(-0.1)", "exp(0.2 * x)", "1 + x/3", shocks=shocks, horizon=2
    )
    bounds = enclose(problem, 0.03).bounds
    today, tomorrow = (bounds.stages[stage][side] for stage in bounds.stage_of_age)
    if bounds.is_crra:
        gauge, outcomes = PowerGauge.of(utility), RoundedOutcomes.of(problem, side, [utility])
        savings = np.append(0, np.geomspace(0.03, 30, 9))
        rows = image(outcomes, [gauge], tomorrow.curves, savings, 1.0)
        today = type(today)(savings, rows, 1.0)

    def policy(bound, wealth):
        values = [arb(0), *map(arb, bound.consumption[0])]
        nodes = [arb(0), *(x + s for x, s in zip(values[1:], bound.savings, strict=True))]
        if wealth < nodes[-1]:
            return interpolated(nodes, values, wealth)
        if bound.exponent is None:
            return wealth - bound.savings[-1]
        return values[-1] * (wealth / nodes[-1]) ** bound.exponent

    exact, start = problem.exact, today.consumption[0, 0]
    shares = np.concatenate([10 ** rng.uniform(-2, 2, 60), 10 ** rng.uniform(2, 12, 30)])
    for wealth in map(arb, start + shares):
        c = policy(today, wealth)
        asked = sum(
            exact.beta.item()
            * R
            * w
            * in_arb(utility.marginal_expression, policy(tomorrow, R * (wealth - c) + Y))
            for R, Y, w in zip(exact.R.flat, exact.Y.flat, exact.weights, strict=True)
        )
        assert side * (asked - in_arb(utility.marginal_expression, c)) > 0


@pytest.mark.parametrize("size", [1, 1e4, 1e12])
def test_sums_of_exponentials_need_only_half_their_margin(size, rng, monkeypatch):
    problem = SavingsProblem(CRRA(2), 0.9, "exp(x/3)", 1, shocks={"x": Shock.normal(21)})
    outcomes, logs = (
        RoundedOutcomes.of(problem, LOWER, [problem.utility]),
        size * rng.normal(size=40) + rng.random((21, 40)),
    )
    monkeypatch.setattr(polylines, "ROUNDING", polylines.ROUNDING / 2)
    weights = [arb(w) + outcomes.log_mixing.item() for w in outcomes.groups[0].log_weights]
    for side in SIDES:
        for bound, column in zip(
            outcomes.log_expectation([logs], 40, side)[0], logs.T, strict=True
        ):
            truth = sum((w + x).exp() for w, x in zip(weights, column.tolist(), strict=True)).log()
            assert is_on(side, bound, truth)
