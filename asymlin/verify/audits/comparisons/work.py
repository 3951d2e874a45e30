"""The work that an audit has done, counted so that its search ends alike on every machine.

The unit is a nominal second: about a second of one core of a laptop. The costs below were fitted
to measured times, and need only be right to a factor of two.
"""

from dataclasses import dataclass

from ....models import SavingsProblem
from ....models.reduction import reduction
from ....solvers import Solution

# Evaluating a policy: once for the call, and then for each point.
_CALL, _POINT = 6e-5, 2e-8
# A step of the Euler equation: once, for each state, and for each outcome at each node.
_STEP, _STATE, _OUTCOME = 1e-4, 5e-5, 3e-8
# A step of our solver costs this many plain ones, with its cubics and its Jacobian.
_SOLVER_STEP = 3
# Stating a problem in exact numbers: for each age that differs, and for each of its outcomes.
_PERIOD, _EXACT_OUTCOME = 1e-3, 5e-6
# Summing utility along a policy. A finite life costs this at each age: once, for each state, and
# for each outcome of each state. An infinite one costs this for each node of the solution.
_SUM_AGE, _SUM_STATE, _SUM_OUTCOME, _SUM_NODE = 2.5e-3, 7e-4, 7e-6, 5e-5


def work_of_following(solution: Solution, last_age: int | None) -> float:
    """The work of following a policy up to that age, or for ever, to find what it is worth."""
    if last_age is None:
        return solution.wealth.size * _SUM_NODE
    states, nodes = solution.problem.n_states, len(solution.problem.weights)
    return (last_age + 1) * (_SUM_AGE + states * _SUM_STATE + states**2 * nodes * _SUM_OUTCOME)


@dataclass
class Work:
    """A running total, shared by all the comparisons of one audit."""

    done: float = 0.0

    def add_points(self, count: int, calls: int = 1) -> None:
        self.done += calls * _CALL + count * _POINT

    def add_steps(self, problem: SavingsProblem, nodes: int, steps: float = 1) -> None:
        """`nodes` counts those of all states."""
        states = problem.n_states
        self.done += steps * (
            _STEP + states * _STATE + nodes * states * len(problem.weights) * _OUTCOME
        )

    def add_problem(self, problem: SavingsProblem) -> None:
        outcomes = problem.n_states * len(problem.weights)
        self.done += len(reduction(problem).changes) * (_PERIOD + outcomes * _EXACT_OUTCOME)

    def add_solve(self, solution: Solution) -> None:
        self.add_steps(solution.problem, solution.wealth.size, _SOLVER_STEP * solution.iterations)
