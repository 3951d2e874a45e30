import math
import re

import pytest

from asymlin.models import SavingsProblem, Shock, example, load, wealth_tail
from asymlin.proofs_checks import check_problem
from asymlin.utilities import CRRA
from asymlin.verify.measurements.pareto import pareto_tail


def bounds_in(reason):
    return [float(text) for text in re.findall(r"\d+(?:\.\d+)?", reason)[:2]]


@pytest.mark.parametrize(
    ("name", "place", "bound"),
    [("faults/bounded", 0, 1.19), ("households/unreachable_tail", 1, 0.899)],
)
def test_a_tail_that_is_never_reached_gives_the_bound(cases, name, place, bound):
    theory = check_problem(load(cases / f"{name}.toml"))
    exponent, reason = pareto_tail(theory, solve=True)
    assert exponent is None
    assert bounds_in(reason)[place] == pytest.approx(bound, abs=0.006)
    exponent, reason = pareto_tail(theory, solve=False)
    assert exponent > 0
    assert "if large wealth can be reached" in reason


def test_those_who_never_save_have_no_tail():
    exponent, reason = pareto_tail(check_problem(example("needs_certificate")), solve=True)
    assert (exponent, bounds_in(reason)) == (None, [20, 0])


@pytest.mark.parametrize(
    ("name", "exponent"),
    [
        ("buffer_stock", 5.4060805),
        ("perpetual_youth", 1.6105206),
        ("stochastic_returns", 1.9594789),
    ],
)
def test_a_tail_that_is_reached_has_its_exponent(cases, name, exponent):
    theory = check_problem(load(cases / f"households/{name}.toml"))
    found, reason = pareto_tail(theory, solve=True)
    assert found == pytest.approx(exponent, abs=1e-7)
    assert "if large" not in reason


def test_mortality_alone_gives_the_closed_form_and_may_leave_no_mean():
    problem = SavingsProblem(CRRA(1), 0.99, 1.1, 1, survival=0.97)
    tail = wealth_tail(problem)
    assert tail.exponent == pytest.approx(-math.log(0.97) / math.log(0.99 * 0.97 * 1.1))
    assert tail.exponent < 1
    assert "no mean" in tail.reason


def test_growth_on_the_way_to_certain_death_makes_no_tail():
    shocks = {"x": Shock([0, 1], [0.5, 0.5])}
    problem = SavingsProblem(CRRA(2), 0.9, "1 + x", 1, shocks=shocks, survival="1 - x")
    assert wealth_tail(problem).exponent is None
