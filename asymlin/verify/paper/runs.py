"""The computations behind the table and figures of Ma and Toda (2022)."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...models import SavingsProblem, asymptotic_mpc, example
from ...solvers import Solution, exponential_grid, solve
from ...utilities.arrays import Array

TABLE_ALPHAS = (1, 0.5, 0.2, 0.1, 0.01, 0.001, 0)
TABLE_POINTS = (50, 100, 1000)


class Run(NamedTuple):
    """A solve, its time, and its largest relative error against the true policy."""

    solution: Solution
    seconds: float
    error: float


class Truncation(NamedTuple):
    end: float
    against_paper: float
    against_truth: float
    default_solver: float


@dataclass(frozen=True)
class PaperRuns:
    problem: SavingsProblem
    limits: Array
    truth: Solution
    default: Run
    table: dict[tuple[float, int], Run]
    by_alpha: dict[float, Run]
    alpha_points: int
    truncations: list[Truncation]

    @property
    def baseline(self) -> Run:
        return self.table[0, 1000]


def distance(solution: Solution, other: Solution, wealth: Array) -> float:
    return max(float(np.abs(solution(a, z) / other(a, z) - 1).max()) for z, a in enumerate(wealth))


def run_all(quick: bool, progress: Callable[[int, int], None]) -> PaperRuns:
    """The quick form keeps one run on 1,000 points, and does the rest on fewer."""
    problem = example("business_cycle")
    cells = [(alpha, points) for points in TABLE_POINTS for alpha in TABLE_ALPHAS]
    if quick:
        cells = [(1, 50), (0.001, 50), (0, 50), (0, 100), (0, 1000)]
    alphas = np.geomspace(1e-5, 1, 4 if quick else 50).tolist()
    ends = np.logspace(2, 4, 3) if quick else np.logspace(1, 5.75, 20)
    steps = iter(range(1, total := len(cells) + len(alphas) + len(ends) + 1))
    progress(0, total - 1)
    grid, truth = exponential_grid(0, 1e6, 1000, 10), solve(problem, 1e-7)
    everywhere = np.tile(exponential_grid(0, 1e6, 4000, 10)[1:], (problem.n_states, 1))

    def timed(compute: Callable[[], Solution]) -> Run:
        start = time.thread_time()
        solution = compute()
        return Run(solution, time.thread_time() - start, distance(solution, truth, everywhere))

    def paper_run(alpha: float, points: int) -> Run:
        run = timed(lambda: solve(problem, method="paper", points=points, alpha=alpha))
        progress(next(steps), total - 1)
        return run

    def truncation(end: float) -> Truncation:
        short = grid[grid <= end]
        theirs, ours = solve(problem, method="paper", grid=short), solve(problem, grid=short)
        progress(next(steps), total - 1)
        baseline = table[0, 1000].solution
        pairs = ((theirs, baseline), (theirs, truth), (ours, truth))
        return Truncation(end, *(distance(*pair, baseline.wealth) for pair in pairs))

    table = {cell: paper_run(*cell) for cell in cells}
    alpha_points = 50 if quick else 1000
    return PaperRuns(
        problem,
        asymptotic_mpc(problem),
        truth,
        min((timed(lambda: solve(problem)) for _ in range(3)), key=lambda run: run.seconds),
        table,
        {alpha: paper_run(alpha, alpha_points) for alpha in alphas},
        alpha_points,
        [truncation(float(end)) for end in ends],
    )


def node_slopes(solution: Solution) -> tuple[Array, Array]:
    """The paper's MPC: the slope between each node and the one before, as [state][node]."""
    return solution.wealth[:, 1:], np.diff(solution.consumption) / np.diff(solution.wealth)
