import pickle

import numpy as np
import pytest

from asymlin.models import Motive, SavingsProblem, Shock, example
from asymlin.solvers import NoSolutionError, solve
from asymlin.utilities import CARA, CRRA, HARA

WEALTH = np.append(np.linspace(0.05, 20, 2000), np.logspace(1, 100, 500))
BASE = SavingsProblem(CRRA(2), 0.95, 1.02, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]])
RISKY = {"R": "1.02 * x", "shocks": {"x": Shock([0.6, 1.6], [0.5, 0.5])}}
MODELS = {
    "base": BASE,
    "nearby": BASE.replace(beta=0.951),
    "far": BASE.replace(utility=CRRA(6), beta=0.7),
    "patient": BASE.replace(beta=0.97, R=1.05),
    "zero limit": BASE.replace(beta=0.9, **RISKY),
    "richer": BASE.replace(Y=[5e4, 2e4]),
    "zero income": BASE.replace(Y=[1, 0]),
    "debt": BASE.replace(borrowing_limit=1),
    "corner": BASE.replace(utility=HARA(2, 10), beta=0.97, R=1.04),
    "cara": BASE.replace(utility=CARA(1)),
    "one state": SavingsProblem(CRRA(2), 0.95, 1.02, 1),
    "finite": BASE.replace(horizon=3),
}
# Their meshes fit most of the others, so that they are not turned away at once.
ALIKE = ["base", "far", "patient", "zero limit"]


@pytest.fixture(scope="module")
def cold():
    return {name: solve(problem, 1e-4) for name, problem in MODELS.items()}


@pytest.fixture(scope="module")
def unfinished():
    arguments = [{"method": "paper", "points": 20}, {"points": 20}, {"max_iterations": 1}]
    return [solve(BASE, **each) for each in arguments]


@pytest.mark.parametrize("name", MODELS)
def test_no_start_changes_the_answer(name, cold, unfinished):
    starts = [*cold.values(), *unfinished] if name == "base" else [cold[key] for key in ALIKE]
    for start in starts:
        warm = solve(MODELS[name], 1e-4, start=start)
        assert warm.converged
        assert warm(WEALTH) == pytest.approx(cold[name](WEALTH), rel=1e-4, abs=1e-5)


def test_a_nearby_start_saves_iterations_also_after_pickling():
    problem = example("business_cycle")
    start = pickle.loads(pickle.dumps(solve(problem)))
    nearby = problem.replace(beta=np.exp(-0.041 / 12))
    assert 2 * solve(nearby, start=start).iterations <= solve(nearby).iterations


def test_a_run_of_warm_starts_does_not_gather_nodes():
    solution = solve(BASE, 1e-7)
    for beta in np.linspace(0.95, 0.9, 25):
        solution = solve(BASE.replace(beta=beta), 1e-4, start=solution)
    assert solution.wealth.size < 2 * solve(solution.problem, 1e-4).wealth.size


LIFE = BASE.replace(
    Y="level * hump",
    parameters={"level": [1, 0.4]},
    ages={"hump": (1 + np.sin(np.linspace(0, 3, 12))).tolist()},
    borrowing_limit=0.2,
    horizon=12,
)
KEPT = {
    "stationary": BASE,
    "zero limit": MODELS["zero limit"],
    "zero income": MODELS["zero income"],
    "life cycle": LIFE,
    "bequest": LIFE.replace(bequest=Motive(HARA(1.5, 3), 2)),
}


def true_error(solution):
    tight, ages = solve(solution.problem, 5e-7), range((solution.problem.horizon or 0) + 1)
    return max(np.abs(solution(WEALTH, 1, t) / tight(WEALTH, 1, t) - 1).max() for t in ages)


@pytest.mark.parametrize("name", KEPT)
def test_kept_grids_have_an_honest_error_that_is_measured_late(name):
    problem = KEPT[name]
    start, beta = solve(problem, 1e-4), problem.definition["problem"]["beta"]
    near = solve(problem.replace(beta=0.9995 * beta), 1e-4, start=start, refine=False)
    assert near.wealth.shape == start.wealth.shape
    near = pickle.loads(pickle.dumps(near))
    assert "not yet measured" in repr(near)
    assert true_error(near) < near.error_estimate < 2e-4
    assert "not yet measured" not in repr(near)
    far = solve(problem.replace(beta=0.97 * beta), 1e-4, start=near, refine=False)
    assert true_error(far) < 1.5 * far.error_estimate
    assert far.converged == (far.error_estimate <= 1e-4)


@pytest.mark.parametrize("name", ["stationary", "life cycle"])
def test_kept_grids_are_smooth_enough_for_finite_differences(name):
    problem, wealth = KEPT[name], [3.0, 10.0, 40.0]
    start = solve(problem, 1e-4)
    below, above = (solve(problem.replace(beta=beta), 1e-6)(wealth) for beta in (0.949, 0.951))
    for beta in (0.95, 0.9503):
        low, high = (
            solve(problem.replace(beta=beta + step), 1e-4, start=start, refine=False)(wealth)
            for step in (0, 1e-8)
        )
        assert (high - low) / 1e-8 == pytest.approx((above - below) / 2e-3, rel=0.03)


def test_a_start_that_does_not_fit_is_refined_after_all(cold):
    starts = [None, cold["richer"], cold["one state"], cold["finite"], solve(LIFE.at_age(3), 1e-4)]
    for problem in (BASE, LIFE):
        for start in starts:
            solution = solve(problem, 1e-4, start=start, refine=False)
            assert "converged" in repr(solution)
            assert solution.error_estimate <= 1e-4


def test_a_life_cycle_refines_the_grids_of_its_start():
    start = solve(LIFE, 1e-3)
    solution = solve(LIFE.replace(beta=0.9), 1e-5, start=start)
    assert solution.converged
    assert true_error(solution) < 1e-5


@pytest.mark.parametrize("refine", [True, False])
def test_a_weak_kink_inside_a_cell_is_within_the_estimate(refine):
    problem = SavingsProblem(
        CRRA(0.96),
        beta=0.878,
        R=1.003,
        Y=np.broadcast_to([[2.123, 2.149], [0.775, 0.784]], (2, 2, 2)),
        P=[[0.132, 0.868], [1, 0]],
        shocks={"draw": Shock([0, 1], [0.5, 0.5])},
        borrowing_limit=0.025,
        horizon=10,
    )
    start = None if refine else solve(problem.replace(beta=0.8781), 1e-3)
    solution, tight = solve(problem, 1e-3, start=start, refine=refine), solve(problem, 1e-6)
    wealth = np.geomspace(0.5, 20, 4000)
    errors = [solution(wealth, 0, age) / tight(wealth, 0, age) - 1 for age in range(10)]
    assert np.abs(errors).max() < solution.error_estimate


def test_successive_starts_do_not_carry_a_solution_past_its_existence():
    """With γ = 1/2 and R = 1.21, saving for ever has infinite value from β = 1/1.1 on."""
    problem, solution = SavingsProblem(CRRA(0.5), beta=0.9, R=1.21, Y=0), None
    for beta in np.arange(0.9, 0.9091, 0.0005):
        solution = solve(problem.replace(beta=beta), 1e-4, start=solution, refine=False)
        assert solution(10.0) == pytest.approx(10 * (1 - 1.21 * beta**2), rel=1e-4)
    with pytest.raises(NoSolutionError):
        solve(problem.replace(beta=0.9092), 1e-4, start=solution, refine=False)
