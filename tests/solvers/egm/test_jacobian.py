import numpy as np
import pytest

from asymlin.models import example
from asymlin.solvers import solve
from asymlin.solvers.egm import cubic as egm
from asymlin.solvers.egm import jacobian as jacobians
from asymlin.solvers.egm import outcomes
from asymlin.solvers.iteration.first_solution import rough_solution
from asymlin.solvers.iteration.linear import EffortSoFar, linear_system
from asymlin.solvers.iteration.newton import Iterations
from asymlin.solvers.refinement import meshing


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 6, 8, 12])
def test_the_jacobian_matches_finite_differences_and_is_inverted(seed, random_problem):
    with np.errstate(all="ignore"):
        euler = egm.euler_by_age(random_problem(seed)[0])[0]
        rough = rough_solution(euler, Iterations(), None)
        policy = meshing.moved(euler, rough, rough.mesh.doubled.doubled)
        transformed, jacobian = euler.linearise(policy)
        change = np.cos(0.05 * np.arange(transformed.size)).reshape(transformed.shape)
        nudged = euler.policy(policy.mesh, policy.transformed + 1e-7 * change)
        difference = (euler.step(nudged, policy.mesh.savings).transformed - transformed) / 1e-7
        solved, is_solved = linear_system(jacobian, policy, EffortSoFar()).solve(change, 1e-9, 0)
    assert np.quantile(np.abs(jacobian @ change - difference), 0.9) < 1e-4
    assert is_solved
    assert solved - jacobian @ solved == pytest.approx(change, abs=1e-6)


def test_a_jacobian_without_unlikely_outcomes_finds_the_same_policy(monkeypatch, expected):
    problem, known = example("stochastic_returns"), expected["stochastic_returns"]
    monkeypatch.setattr(egm, "_MOST_LISTED", 1)
    # Returns that differ by today's state, however little, are listed state by state.
    listed = problem.replace(R=np.array(problem.R) * [[[1]], [[1 + 1e-15]]])
    solution = solve(listed)
    assert solution.converged
    assert solution(known["wealth"]) == pytest.approx(known["consumption"][0], rel=2e-5)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 6, 8, 12])
def test_a_jacobian_made_in_batches_is_the_same(seed, random_problem, monkeypatch):
    with np.errstate(all="ignore"):
        euler = egm.euler_by_age(random_problem(seed)[0])[0]
        policy = rough_solution(euler, Iterations(), None)
        transformed, whole = euler.linearise(policy)
        monkeypatch.setattr(outcomes, "_BATCH", 1)
        monkeypatch.setattr(jacobians, "_BATCH", 1)
        in_batches, joined = euler.linearise(policy)
    lumping = jacobians.Lumping(np.arange(policy.mesh.size) // 3, len(transformed), 1)
    assert in_batches == pytest.approx(transformed, rel=1e-12)
    assert joined @ np.cos(transformed) == pytest.approx(
        whole @ np.cos(transformed), abs=1e-9, rel=1e-9
    )
    assert joined.lumped(lumping) == pytest.approx(whole.lumped(lumping), abs=1e-9, rel=1e-9)
    assert joined.likeliest(1).weights == pytest.approx(
        whole.likeliest(1).weights, abs=1e-9, rel=1e-9
    )
