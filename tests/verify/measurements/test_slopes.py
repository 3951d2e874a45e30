"""The measured limit of c(a)/a: honest about its uncertainty, and able to fail."""

import json

import numpy as np
import pytest

from asymlin.models import Motive, SavingsProblem, Shock, example, load
from asymlin.proofs_checks import check_problem
from asymlin.solvers import TailMeasurement
from asymlin.utilities import CRRA, Utility
from asymlin.verify.measurements.slopes import judge_tail, measure_slopes

PLAIN = SavingsProblem(CRRA(2), 0.95, 1.02, 1)
LIMIT = 1 - (0.95 / 1.02) ** 0.5
WEALTH = np.logspace(0, 90, 901)
LOG_WEALTH = np.log(WEALTH + 1)
COIN = {"x": Shock([-1, 1], [0.5, 0.5])}


def judged(problem):
    """The measurement, and the status that it gives to any claim."""
    theory = check_problem(problem)
    slopes = measure_slopes(theory)

    def status(claim):
        return judge_tail(theory, slopes.tail, np.full(problem.n_states, claim)).verdict.status

    return slopes, status


@pytest.mark.parametrize(
    ("problem", "limit"),
    [
        (PLAIN.replace(beta=0.9, R=0.902), 1 - (0.9 / 0.902) ** 0.5),
        (
            PLAIN.replace(beta=0.9, R="0.945 + 0.2 * x", shocks=COIN),
            1 - (0.45 / 0.745 + 0.45 / 1.145) ** 0.5,
        ),
        (PLAIN.replace(utility=Utility.from_marginal("c^-2 / log(e + c)")), LIMIT),
        (PLAIN.replace(utility=Utility.from_marginal("c^-2 * log(e + c)")), LIMIT),
        (PLAIN.replace(utility=Utility.from_marginal("c^-2 + c^-2.05")), LIMIT),
    ],
    ids=["nearly zero", "risky", "over a logarithm", "times a logarithm", "close exponents"],
)
def test_slow_limits_are_confirmed_and_one_percent_is_not(problem, limit):
    slopes, status = judged(problem)
    assert abs(slopes.measured[0] - limit) <= slopes.uncertainty[0]
    assert slopes.verdict.status == "holds"
    assert [status(share * limit) for share in (0, 0.99, 1.01, 1.05)] == ["fails"] * 4


@pytest.mark.parametrize("R", [0.9001, 0.9000001])
def test_a_tiny_limit_is_not_taken_for_zero(R):
    slopes, status = judged(PLAIN.replace(beta=0.9, R=R))
    assert abs(slopes.measured[0] - (1 - (0.9 / R) ** 0.5)) <= slopes.uncertainty[0]
    assert slopes.verdict.status == "unknown"
    assert status(0) != "holds"


def test_a_limit_that_sets_in_beyond_the_range_is_neither_refuted_nor_replaced(cases):
    slopes, _ = judged(load(cases / "faults/rare_state.toml"))
    assert slopes.verdict.status == "unknown"
    assert (slopes.uncertainty >= slopes.measured).all()


def test_a_loss_too_deep_to_see_is_not_a_failure():
    shocks = {"x": Shock([1e-120, 1.02], [0.001, 0.999])}
    assert judged(PLAIN.replace(R="x", shocks=shocks))[0].verdict.status == "unknown"


def test_a_state_that_cannot_reach_a_zero_limit_keeps_its_precision():
    slopes, _ = judged(example("reducible"))
    assert slopes.verdict.status == "holds"
    assert slopes.uncertainty[2] < 1e-4 * slopes.measured[2]


@pytest.mark.parametrize(
    ("ratio", "status"),
    [
        (LIMIT + 1 / WEALTH, "holds"),
        (LIMIT + WEALTH**-0.05, "holds"),
        (1.01 * LIMIT + 1 / WEALTH, "fails"),
        (5 / WEALTH, "fails"),
        (LIMIT * (1 + 0.1 * np.sin(LOG_WEALTH)), "unknown"),
    ],
    ids=["fast", "slow", "wrong slope", "flat tail", "oscillating"],
)
def test_a_measured_policy_is_judged_by_its_trend(ratio, status):
    tail = TailMeasurement(WEALTH.copy(), ratio[None], True, 1e-6, "", 1)
    assert judge_tail(check_problem(PLAIN), tail, None).verdict.status == status


def test_an_unconverged_solve_decides_nothing():
    tail = TailMeasurement(WEALTH.copy(), np.full((1, 901), LIMIT), False, np.nan, "", 1)
    assert judge_tail(check_problem(PLAIN), tail, None).verdict.status == "unknown"


def loving(gamma, weight=1, **changes):
    return PLAIN.replace(wealth_utility=Motive(CRRA(gamma), weight), **changes)


def test_the_elasticity_is_measured_on_the_reference_cases(cases):
    for name, expected in json.loads((cases / "motives/expected.json").read_text()).items():
        expected = expected["ages"]["0"] if "ages" in expected else expected
        slopes = measure_slopes(check_problem(load(cases / f"motives/{name}.toml")))
        assert slopes.verdict.status == "holds", name
        assert slopes.elasticities.value == pytest.approx(
            expected["asymptotic_elasticity"], abs=1e-6
        )
        assert slopes.measured == pytest.approx(expected["asymptotic_mpc"], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("power", "status"),
    [(0.75, "holds"), (0.748, "fails"), (0.752, "unknown"), (0.8, "fails"), (1, "fails")],
)
def test_another_elasticity_fails_though_both_limits_are_zero(power, status):
    tail = TailMeasurement(WEALTH, 0.1 * WEALTH[None] ** (power - 1), True, 1e-5, "", 1)
    slopes = judge_tail(check_problem(loving(1.5)), tail, None)
    assert (slopes.verdict.status, slopes.elasticities.value[0]) == (status, pytest.approx(power))


@pytest.mark.parametrize(
    ("problem", "elasticity", "status"),
    [
        (loving(1.5, 1e-12), 0.75, "holds"),
        (loving(1.5, utility=Utility.from_marginal("c^-2 / log(e + c)")), 0.75, "holds"),
        (loving(1.9, 1e-12), 0.95, "unknown"),
        (loving(1.9, 1e-12, horizon=5), 0.95, "unknown"),
        (loving(1.999999), 0.9999995, "unknown"),
        (loving(2.000001), 1, "unknown"),
        (loving(2.1, 1e12), 1, "unknown"),
        (
            PLAIN.replace(utility=[CRRA(2), CRRA(1.9)], P=[["1 - 1e-12", 1e-12], [0, 1]]),
            0.95,
            "unknown",
        ),
    ],
)
def test_a_limit_beyond_the_range_of_floats_is_no_failure(problem, elasticity, status):
    slopes = measure_slopes(check_problem(problem))
    assert slopes.verdict.status == status
    assert abs(slopes.elasticities.value[0] - elasticity) <= slopes.elasticities.uncertainty[0]
