"""The output of `asymlin solve`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...proofs_checks import check_problem
from ...solvers import NoSolutionError, Solution, solve
from ..reports import JSON_FORMAT, STANDING_ASSUMPTIONS, aligned, conclusion, strict_json, wrapped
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


def solved_text(content: Mapping[str, Any]) -> str:
    notices = "".join(wrapped(f"Note: {notice}.", 100) for notice in content["notices"])
    if content["consumption"] is None:
        return wrapped(content["reason"], 100) + notices

    def cell(value: float | None, digits: int = 8) -> str:
        return "n/a" if value is None else f"{value:.{digits}g}"

    outcome = "Converged" if content["converged"] else "NOT converged"
    head = f"{outcome} after {content['iterations']:,} iterations. {content['reason']}"
    rows = [["wealth", *(f"c in {name}" for name in content["states"])]]
    rows += [
        list(map(cell, row)) for row in zip(content["wealth"], *content["consumption"], strict=True)
    ]
    if content["asymptotic_mpc"] is not None:
        rows.append(["MPC formula", *map(cell, content["asymptotic_mpc"])])
    if len(rows[0]) > 7:
        rows = [list(column) for column in zip(*rows, strict=True)]
    error, residual = (cell(content[key], 2) for key in ("error_estimate", "euler_error"))
    accuracy = f"Error estimate: {error}. Largest Euler error off the grid: {residual}.\n"
    return (
        wrapped(head, 100) + accuracy + "\n" + aligned(rows) + ("\n" + notices if notices else "")
    )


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
