"""What `asymlin solve` found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import conversion
from ...models.theory import state_label
from ...proofs_checks import ProblemReport, Verdict
from ...proofs_checks.reports import (
    combined_status,
    conclusion,
    described,
    limit_label,
    needed_checks,
)
from ...rendering.document import Document, Panel, Table, spread
from ...results.extras import attempted
from ...results.header import strict_json
from ...results.notices import existence_notices, model_notices
from ...results.presentable import Presentable
from ...utilities.arrays import Array, Mask
from ...utilities.rounding import rounded_down, rounded_up
from .model_numbers import (
    enclosure_keys,
    enclosure_sentence,
    is_as_narrow_as_asked,
    limit_remarks,
)

if TYPE_CHECKING:
    from ...solvers import Solution
    from ..enclosing import Enclosure

_MOST_STATES = 12  # about a screen of tables
_FLOAT_DIGITS = 15
_DIGITS = 8  # well beyond the default tolerance


class _Values(NamedTuple):
    by_state: Array
    error: float
    convention: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolveResult(Presentable):
    """The policy at `wealth` and `age`, or a `refusal` to solve. `theory` is that of this age."""

    problem: SavingsProblem
    theory: ProblemReport
    wealth: Array
    age: int
    solution: "Solution | None" = None
    refusal: Verdict | None = None
    enclosure: "Enclosure | None" = None

    def to_dict(self) -> dict[str, Any]:
        return self._report(self._json, None)

    def _models(self) -> Sequence[SavingsProblem]:
        return [self.problem]

    @cached_property
    def _checks(self) -> dict[str, Verdict]:
        checks = {name: self.theory.checks[name] for name in ("inada", "existence")}
        return checks | ({"enclosure": self.enclosure.verdict} if self.enclosure else {})

    @cached_property
    def _allowed(self) -> Mask:
        from ...solvers.arguments import allowed_wealth  # only here, so that `check` starts fast

        return allowed_wealth(self.problem, self.wealth, self.age)

    @cached_property
    def _values(self) -> tuple[_Values | None, tuple[str, ...]]:
        """With the notices about them."""
        if (solution := self.solution) is None:
            return None, ()
        found, failure = attempted("the values", lambda: self._values_of(solution))
        return found or (None, failure)

    def _values_of(self, solution: "Solution") -> tuple[_Values, tuple[str, ...]]:
        value = solution.value_function
        by_state, notices = self._by_state(value), value.notices
        surplus = conversion(self.problem, self.age).feasible_wealth(self.wealth[None])
        is_faint = [value.is_faint(row, z, self.age) for z, row in enumerate(surplus)]
        if np.any(is_faint):
            by_state = np.where(is_faint, np.nan, by_state)
            notices += ("values that are too close to zero for floats were left out",)
        errors = self._by_state(value.relative_error)[np.isfinite(by_state)]
        error = errors.max() if errors.size else value.error_estimate
        return _Values(by_state, error, value.convention), notices

    @cached_property
    def _json(self) -> dict[str, Any]:
        problem, solution, theory = self.problem, self.solution, self.theory.to_dict()
        values = self._values[0]
        content: dict[str, Any] = {
            "converged": solution is not None and solution.converged,
            "reason": self.refusal.detail if self.refusal else solution and solution.reason,
            "iterations": solution.iterations if solution else 0,
            "error_estimate": solution and solution.error_estimate,
            "euler_error": solution and np.abs(solution.euler_errors(age=self.age)).max(),
            "age": self.age,
            "borrowing_limit": problem.limit_in_force(self.age),
            "wealth": self.wealth,
            "consumption": solution and self._by_state(solution),
            "hours": solution and problem.labour and self._by_state(solution.hours),
            "mpc": solution and self._by_state(solution.mpc),
            "value": values and values.by_state,
            "value_error_estimate": values and values.error,
            "value_convention": values and values.convention,
            **{key: theory[key] for key in ("spectral_radii", "asymptotic_mpc", "certificate")},
            "checks": {name: verdict.to_dict() for name, verdict in self._checks.items()},
        }
        if enclosure := self.enclosure:
            is_proved = enclosure.verdict.status == "holds"
            content |= enclosure_keys(enclosure) | {
                "lower": self._by_state(enclosure.lower) if is_proved else None,
                "upper": self._by_state(enclosure.upper) if is_proved else None,
            }
        return dict(strict_json(content))

    @property
    def status(self) -> str:
        if self.solution is None:
            return self.refusal.status if self.refusal else "unknown"
        is_proved = self.enclosure is None or is_as_narrow_as_asked(self.enclosure)
        return "holds" if self.solution.converged and is_proved else "unknown"

    @property
    def notices(self) -> tuple[str, ...]:
        notices = model_notices(self.problem)
        if self.solution is None:
            return notices
        if combined_status(needed_checks(self.theory).values()) == "fails":
            sentence = conclusion(self.theory).rstrip(".")
            notices += (sentence[0].lower() + sentence[1:],)
        if not self._allowed.all():
            notices += ("there is no result where wealth is below a state's limit",)
        return notices + self._values[1] + existence_notices(self.theory)

    def _by_state(self, function: Callable[[Array, int, int], Array]) -> Array:
        values = np.full(self._allowed.shape, np.nan)
        for state, allowed in enumerate(self._allowed):
            values[state, allowed] = function(self.wealth[allowed], state, self.age)
        return values

    def _document(self) -> Document:
        content, problem = self._json, self.problem
        headline, tables, remarks = content["reason"], [], []
        if self.solution is not None:
            outcome = "Converged" if content["converged"] else "NOT converged"
            count = content["iterations"]
            headline = f"{outcome} after {count:,} iteration{'s' * (count != 1)}. {headline}"
            error, residual = (_cell(content[key], 2) for key in ("error_estimate", "euler_error"))
            remarks = [f"Largest Euler error off the grid: {residual}."]
            if self.solution.method == "paper" or not content["converged"]:
                # Otherwise the reason for stopping has given it.
                remarks[0] = f"Error estimate: {error}. {remarks[0]}"
            remarks += self._value_remarks() + limit_remarks(problem, self.age)
            states = spread(problem.n_states, _MOST_STATES)
            if len(states) < problem.n_states:
                remarks.append(
                    f"These are {len(states)} of {problem.n_states} states; --json has all."
                )
            tables = [self._policy(states)]
            if self.enclosure is not None:
                headline = f"{enclosure_sentence(self.enclosure)} {headline}"
        shown = {
            name: verdict
            for name, verdict in self._checks.items()
            if self.solution and (name == "enclosure" or verdict.status != "holds")
        }
        return Document(
            command="solve",
            subject=problem,
            conclusion=headline,
            status=self.status,
            tables=tables,
            remarks=remarks,
            checks=described(shown),
            notices=self.notices,
        )

    def _value_remarks(self) -> list[str]:
        error, convention = self._json["value_error_estimate"], self._json["value_convention"]
        if error is None:
            return []
        return [f"Values have a relative error of about {error:.1g} ({convention})."]

    def _policy(self, states: Sequence[int]) -> Table:
        content, problem = self._json, self.problem
        first = "wealth" if problem.horizon is None else f"wealth at age {self.age}"
        limits, width = content["asymptotic_mpc"], content.get("enclosure_width")
        # Rounding outward must add little to the width of the bounds.
        digits = _DIGITS if not width else int(np.clip(3 - np.log10(width), _DIGITS, _FLOAT_DIGITS))
        columns = [[first, *map(_cell, content["wealth"]), limit_label(self.theory)]]
        for z in states:
            title = "consumption" if problem.n_states == 1 else f"c in {state_label(problem, z)}"
            columns.append([title, *(_cell(c, digits) for c in content["consumption"][z]), ""])
            if content["hours"]:
                columns.append(["hours", *(_cell(n, 6) for n in content["hours"][z]), ""])
            mpcs = [*content["mpc"][z], limits and limits[z]]
            columns.append(["MPC", *(_cell(mpc, 6) for mpc in mpcs)])
            if content["value"]:
                columns.append(["value", *(_cell(value, 6) for value in content["value"][z]), ""])
            if content.get("lower"):
                for key, way in (("lower", rounded_down), ("upper", rounded_up)):
                    cells = (_cell(c and way(c, digits), digits) for c in content[key][z])
                    columns.append([f"{key} bound", *cells, ""])
        rows = list(zip(*columns, strict=True))
        return Table(rows if limits else rows[:-1], together=len(columns[1:]) // len(states))

    def _panels(self) -> Mapping[str, Panel]:
        from .model_plots import solution_panels  # matplotlib is slow to import

        if self.solution is None:
            return {}
        has_values = self._values[0] is not None
        return solution_panels(self.solution, self.theory, None, self.age, shows_value=has_values)


def _cell(value: float | None, digits: int = _DIGITS) -> str:
    return "-" if value is None else f"{value:.{digits}g}"
