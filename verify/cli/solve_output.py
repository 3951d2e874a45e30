"""The output of `asymlin solve`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...proofs_checks import check_problem
from ...solvers import NoSolutionError, Solution, solve
from ..reports import (
    JSON_FORMAT,
    STANDING_ASSUMPTIONS,
    Document,
    Presentable,
    Table,
    conclusion,
    strict_json,
)
from ..tables import PolicyTable, money_scale, sorted_table

_DEFAULT_MULTIPLES = (0.5, 1, 2, 5, 10, 100, 1e3, 1e4, 1e6)
_SAVED_MULTIPLES = np.logspace(-2, 8, 401)


def solve_and_describe(
    problem: SavingsProblem, wealth: Sequence[float] | None, settings: Mapping[str, Any]
) -> tuple[Solution | None, dict[str, Any]]:
    """The solution, if there is one, and the content of --json."""
    theory = check_problem(problem)
    unit = 10 ** round(np.log10(money_scale(problem)))
    points = np.array(wealth or [multiple * unit for multiple in _DEFAULT_MULTIPLES])
    content: dict[str, Any] = {
        "format": JSON_FORMAT,
        "status": "fails",
        "converged": False,
        "reason": "",
        "iterations": 0,
        "error_estimate": None,
        "euler_error": None,
        "states": problem.state_names,
        "wealth": points,
        "consumption": None,
        "mpc": None,
        **{
            key: theory.to_dict()[key]
            for key in ("spectral_radii", "asymptotic_mpc", "certificate")
        },
        "notices": problem.notices,
    }
    if (inada := theory.checks["inada"]).status == "fails":
        reason = f"Not solved: u' must be positive and strictly decreasing to zero. {inada.detail}"
        return None, strict_json(content | {"reason": reason})
    try:
        solution = solve(problem, **settings)
    except NoSolutionError as error:
        status = "fails" if theory.checks["spectral"].status == "fails" else "unknown"
        return None, strict_json(content | {"status": status, "reason": f"Not solved: {error}."})
    if any(theory.checks[name].status == "fails" for name in STANDING_ASSUMPTIONS):
        content["notices"] += (conclusion(theory).rstrip("."),)
    states = range(problem.n_states)
    content |= {
        "status": "holds" if solution.converged else "unknown",
        "converged": solution.converged,
        "reason": solution.reason,
        "iterations": solution.iterations,
        "error_estimate": solution.error_estimate,
        "euler_error": np.abs(solution.euler_errors()).max(),
        "consumption": [solution(points, z) for z in states],
        "mpc": [solution.mpc(points, z) for z in states],
    }
    return solution, strict_json(content)


@dataclass(frozen=True, repr=False)
class Solved(Presentable):
    problem: SavingsProblem
    content: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return self.content

    def _document(self) -> Document:
        content = self.content
        conclusion, tables, remarks = content["reason"], [], []
        if content["consumption"] is not None:
            outcome = "Converged" if content["converged"] else "NOT converged"
            conclusion = f"{outcome} after {content['iterations']:,} iterations. {conclusion}"
            error, residual = (_cell(content[key], 2) for key in ("error_estimate", "euler_error"))
            remarks = [f"Error estimate: {error}. Largest Euler error off the grid: {residual}."]
            states = range(self.problem.n_states)
            tables = [self._policy(states[z : z + 3]) for z in states[::3]]
        return Document(
            command="solve",
            subject=self.problem,
            conclusion=conclusion,
            status=content["status"],
            tables=tables,
            remarks=remarks,
            notices=content["notices"],
        )

    def _policy(self, states: Sequence[int]) -> Table:
        content = self.content
        limits = content["asymptotic_mpc"]
        columns = [["wealth", *map(_cell, content["wealth"]), "MPC formula"]]
        for z in states:
            columns += [
                [f"c in {content['states'][z]}", *map(_cell, content["consumption"][z]), ""],
                ["MPC", *(_cell(mpc, 6) for mpc in [*content["mpc"][z], limits and limits[z]])],
            ]
        return Table(list(zip(*columns, strict=True)))


def _cell(value: float | None, digits: int = 8) -> str:
    return "n/a" if value is None else f"{value:.{digits}g}"


def solution_table(solution: Solution) -> PolicyTable:
    """The nodes, and points between and below them so that straight lines follow the policy."""
    even = money_scale(solution.problem) * _SAVED_MULTIPLES
    columns = []
    for state, nodes in enumerate(solution.wealth):
        nodes = nodes[nodes <= even[-1]]
        # The paper's method knows nothing beyond its grid.
        extra = even[even < nodes.min(initial=np.inf)] if solution.method == "paper" else even
        wealth = np.unique(np.concatenate([[0], extra, nodes]))
        columns.append((wealth, solution(wealth, state)))
    return sorted_table(columns, solution.problem.state_names)
