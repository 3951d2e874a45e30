"""Utility by state, taste, bequests and utility from wealth."""

import json
from pathlib import Path

import numpy as np
import pytest

from asymlin.models import load
from asymlin.solvers import euler_errors, measure_tail, solve

CASES = Path(__file__).parents[1] / "cases" / "motives"
KNOWN = json.loads((CASES / "expected.json").read_text())


def by_age(name):
    return {int(age): known for age, known in KNOWN[name].get("ages", {0: KNOWN[name]}).items()}


@pytest.mark.parametrize("name", KNOWN)
def test_consumption_matches_an_independent_solver(name):
    problem = load(CASES / f"{name}.toml")
    solution = solve(problem)
    assert solution.converged
    for age, known in by_age(name).items():
        allowed = solution.error_estimate + known["consumption_uncertainty"]
        for state, consumption in enumerate(known["consumption"]):
            assert solution(known["wealth"], state, age) == pytest.approx(consumption, rel=allowed)
        errors = euler_errors(problem, solution, known["wealth"], solution, age)
        assert np.abs(errors).max() < 2e-5


@pytest.mark.parametrize("name", ["moods", "retiree"])
def test_the_papers_method_takes_them_too(name):
    solution = solve(load(CASES / f"{name}.toml"), 1e-7, method="paper", points=400)
    for age, known in by_age(name).items():
        consumption = solution(known["wealth"], 0, age)
        assert consumption == pytest.approx(known["consumption"][0], rel=1e-3)


@pytest.mark.parametrize("name", ["gambler", "luxury_bequest", "moods"])
def test_the_tail_shows_the_elasticity_of_the_rich(name):
    tail = measure_tail(load(CASES / f"{name}.toml"))
    rise = np.log(tail.ratio[:, -1] / tail.ratio[:, -11]) / np.log(10)
    assert 1 + rise == pytest.approx(KNOWN[name]["asymptotic_elasticity"], abs=1e-4)
