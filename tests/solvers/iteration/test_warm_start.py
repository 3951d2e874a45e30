import pickle

import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, example
from asymlin.solvers import solve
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
