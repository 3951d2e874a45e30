import gc
import json
import pickle
import weakref
from pathlib import Path

import numpy as np
import pytest

from asymlin.models import SavingsProblem, load
from asymlin.solvers import euler_errors, measure_tail, solve
from asymlin.solvers.iteration import history
from asymlin.utilities import CRRA, HARA, InputError

HOUSEHOLDS = Path(__file__).parents[1] / "cases" / "households"
EXPECTED = json.loads((HOUSEHOLDS / "expected.json").read_text())
INCOMES, RETURNS = [1, 2, 3, 0.5, 0.5], [1.02, 1.1, 0.95, 1.03, 1.0]


def foresighted(subsistence=0.0):
    """Income and returns vary with age, and any debt that can be repaid is allowed."""
    utility = HARA(2, -subsistence) if subsistence else CRRA(2)
    ages = {"y": INCOMES, "r": RETURNS}
    return SavingsProblem(utility, 0.9, "r", "y", ages=ages, horizon=5, borrowing_limit="natural")


def foresighted_rule(age, subsistence=0.0):
    """The MPC, and the wealth at which only subsistence is left."""
    discount = np.cumprod([1, *(1 / np.array(RETURNS[age:]))])
    growth = np.cumprod([1, *np.sqrt(0.9 * np.array(RETURNS[age:]))])
    return 1 / (discount @ growth), subsistence * discount.sum() - discount[1:] @ INCOMES[age:]


@pytest.mark.parametrize("name", sorted(path.stem for path in HOUSEHOLDS.glob("*.toml")))
def test_households_match_an_independent_solver(name):
    solution = solve(load(HOUSEHOLDS / f"{name}.toml"))
    assert solution.converged
    for age, known in EXPECTED[name].get("ages", {0: EXPECTED[name]}).items():
        exact = np.array(known["consumption"])
        found = solution(known["wealth"], np.arange(len(exact))[:, None], int(age))
        allowed = solution.error_estimate + known["consumption_uncertainty"]
        assert found == pytest.approx(exact, rel=allowed)
        assert np.abs(solution.euler_errors(age=int(age))).max() < 2e-5


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("subsistence", [0, 0.2])
def test_every_age_has_its_closed_form_down_to_the_natural_limit(method, subsistence):
    problem = foresighted(subsistence)
    solution = pickle.loads(pickle.dumps(solve(problem, method=method)))
    above = np.array([0, 1e-3, 1, 1e4])
    for age in range(6):
        mpc, least = foresighted_rule(age, subsistence)
        exact = subsistence + mpc * above
        assert solution(least + above, 0, age) == pytest.approx(exact, rel=1e-7, abs=1e-14)
        assert solution.mpc(least + 1, age=age) == pytest.approx(mpc, rel=1e-7)
        assert solution.reduced(age)(np.array([1e-30]), 0) / 1e-30 == pytest.approx(mpc)
        for errors in (
            solution.euler_errors(least + above[1:], age),
            euler_errors(problem, solution, least + above[1:], solution, age),
        ):
            assert np.abs(errors).max() < 1e-7
    assert solution.wealth.min() == pytest.approx(foresighted_rule(0, subsistence)[1])
    assert solution.error_estimate < 1e-5


def test_euler_errors_tell_one_age_from_another():
    def rule(age):
        mpc, least = foresighted_rule(age)
        return lambda a, z: mpc * (a - least)

    assert np.abs(euler_errors(foresighted(), rule(1), [-1, 5], age=1)).max() < 1e-6
    assert np.abs(euler_errors(foresighted(), rule(1), [-1, 5], rule(2), 1)).max() < 1e-12
    assert np.abs(euler_errors(foresighted(), rule(0), [-1, 5], age=1)).min() > 0.01


def test_the_tail_is_measured_from_the_limit_at_age_zero():
    assert measure_tail(foresighted(0.2)).ratio == pytest.approx(foresighted_rule(0)[0], rel=1e-8)


@pytest.mark.parametrize(
    ("a", "age", "message"),
    [
        (
            -1,
            4,
            "wealth -1 is below the limit of -0.5 at age 4: the borrowing limit in force is 0.5",
        ),
        (-1, 5, "not negative"),
        (np.nan, 0, "finite"),
        (1, 6, "last age"),
        (1, 0.5, "age"),
    ],
)
def test_points_outside_the_model_are_refused(a, age, message):
    problem = foresighted()
    with pytest.raises(InputError, match=message):
        solve(problem)(a, 0, age)
    with pytest.raises(InputError, match=message):
        euler_errors(problem, lambda a, z: a, [a], age=age)


def test_the_plot_follows_the_life_cycle():
    consumption, mpc = solve(foresighted()).plot(age=2).axes[4:]
    assert mpc.lines[0].get_ydata() == pytest.approx([foresighted_rule(t)[0] for t in range(6)])
    assert "life cycle" in consumption.get_title()


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_ages_that_do_not_fit_in_memory_are_recomputed(method, monkeypatch):
    problem = SavingsProblem(CRRA(2), 0.95, 1.02, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]], horizon=21)
    whole = solve(problem, 1e-3, method=method)
    monkeypatch.setattr(history, "_MOST_BYTES", 0)
    thinned = solve(problem, 1e-3, method=method)
    for age in (7, 0, 20, 1, 2, 13, 21):
        assert thinned([1.5, 30], 1, age) == pytest.approx(whole([1.5, 30], 1, age), rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_long_horizon_stops_once_the_policy_has_settled(method):
    """Without income the share consumed is (1 - ρ) / (1 - ρ^periods), here with ρ = 0.9."""
    solution = solve(SavingsProblem(CRRA(1), 0.9, 1.02, 0, horizon=100_000), method=method)
    assert solution.converged
    assert solution.iterations < 400
    if method == "auto":
        assert solution.reduced(0) is solution.reduced(90_000)
    for left in (1, 2, 50, 150, 100_001):
        share = solution(1.0, 0, 100_001 - left)
        assert share == pytest.approx(0.1 / (1 - 0.9**left), rel=1e-5)


def test_a_discarded_solution_does_not_wait_for_the_garbage_collector(monkeypatch):
    histories, record = weakref.WeakSet(), history.History.record

    def watched(self, *arguments):
        histories.add(self)
        record(self, *arguments)

    monkeypatch.setattr(history.History, "record", watched)
    gc.disable()
    try:
        solution = solve(SavingsProblem(CRRA(2), 0.95, 1.02, 1, horizon=3))
        assert len(histories) == 1
        del solution
        assert len(histories) == 0
    finally:
        gc.enable()
