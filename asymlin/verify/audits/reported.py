"""The check `reported`: a paper's numbers beside ours, as stated and with continuous shocks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from ...continuous import Figures, as_meant, figure_of
from ...households.equilibrium import (
    Equilibrium,
    figures_of,
)
from ...households.wealth import check_statistic, statistic, wealth_distribution
from ...models import SavingsProblem
from ...models.files import with_unknowns
from ...models.inputs import unknowns_in
from ...models.problem import checked_arguments_of
from ...proofs_checks.verdict import Verdict, fails, holds, unknown
from ...rendering.document import Table
from ...results.extras import attempted
from ...results.figures import Figure, percent
from ...utilities.errors import InputError, located, shown


class Typed(NamedTuple):
    """A number as it was written. `rounding` is half a unit of its last digit."""

    text: str
    value: float
    rounding: float

    def like(self, figure: Figure | str | None) -> str:
        """Our figure, in the same units."""
        if not isinstance(figure, Figure) or figure.value is None:
            return "-"
        if self.text.endswith("%"):
            return percent(figure.value, 4, error=figure.error)
        return figure.text(5)


class Reported(NamedTuple):
    """Ours are figures, or the reason why there is none."""

    typed: Typed
    stated: Figure | str
    continuous: Figure | str

    def status(self, ours: Figure | str, tol: float) -> str:
        if isinstance(ours, str) or ours.value is None:
            return "unknown"
        gap = abs(self.typed.value - ours.value)
        allowed = max(tol * abs(ours.value), self.typed.rounding)
        if gap > allowed + ours.error:
            return "fails"
        return "holds" if gap <= allowed - ours.error else "unknown"

    @property
    def gap(self) -> float | None:
        """Theirs less ours as stated."""
        ours = _value(self.stated)
        return None if ours is None else self.typed.value - ours


@dataclass(frozen=True, eq=False)
class ReportedCheck:
    numbers: Mapping[str, Reported]
    tol: float
    notices: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        for status, make in (
            ("fails", lambda text: fails(text, "numerical")),
            ("unknown", unknown),
        ):
            if names := self._with_status(status):
                return make(" ".join(map(self._sentence, names)))
        return holds(f"Each is within {percent(self.tol)} of ours, or its rounding.", "numerical")

    @property
    def conclusion(self) -> str:
        verdict = self.verdict
        opening = {"holds": "pass", "fails": "fail", "unknown": "are undecided"}[verdict.status]
        return f"The reported numbers {opening}. {verdict.detail}"

    def _with_status(self, status: str) -> list[str]:
        pairs = self.numbers.items()
        return [name for name, each in pairs if each.status(each.stated, self.tol) == status]

    def _sentence(self, name: str) -> str:
        typed, stated, continuous = number = self.numbers[name]
        if isinstance(stated, str):
            return f"We have no {name}: {stated[0].lower()}{stated[1:].rstrip('.')}."
        sentence = f"For {name} = {typed.text}, the model as stated gives {typed.like(stated)}"
        if number.status(stated, self.tol) == "unknown":
            return f"{sentence}, and our own error of {stated.error:.1g} could tip the verdict."
        if isinstance(continuous, Figure) and continuous != stated:
            sentence += f", and with continuous shocks {typed.like(continuous)}"
            sentence += ", which agrees" * (number.status(continuous, self.tol) == "holds")
        return f"{sentence}."

    @property
    def table(self) -> Table:
        rows = [["number", "reported", "as stated", "continuous", "gap"]]
        for name, each in self.numbers.items():
            typed, gap = each.typed, "-"
            if isinstance(each.stated, Figure):
                gap = typed.like(Figure(each.gap, each.stated.error))
            rows.append([name, typed.text, *map(typed.like, each[1:]), gap])
        return Table(rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            name: {
                "reported": each.typed.value,
                "as_stated": _value(each.stated),
                "continuous": _value(each.continuous),
                "gap": each.gap,
                "status": each.status(each.stated, self.tol),
                "error_estimates": {
                    key: ours.error
                    for key, ours in (("as_stated", each.stated), ("continuous", each.continuous))
                    if isinstance(ours, Figure)
                },
            }
            for name, each in self.numbers.items()
        }


def _value(ours: Figure | str) -> float | None:
    return None if isinstance(ours, str) else ours.value


def typed_numbers(problem: SavingsProblem, reported: object) -> dict[str, Typed]:
    """It checks the names too, and solves nothing."""
    if not isinstance(reported, Mapping):
        raise InputError(
            f"reported must be numbers by name, as in {{'gini': 0.38}}, got {shown(reported)}"
        )
    known = with_unknowns(problem, _guesses(problem)) if problem.equilibrium else problem
    numbers = {}
    for name, value in reported.items():
        with located(f"reported {shown(name)}"):
            if not _is_parameter(problem, name):
                check_statistic(known, name)
            numbers[name] = _typed(value)
    return numbers


def _guesses(problem: SavingsProblem) -> dict[str, float]:
    parameters = checked_arguments_of(problem).parameters
    unknowns = unknowns_in(problem.equilibrium or {}, parameters)
    return {name: guess for name, (guess, _, _) in unknowns.items()}


def _is_parameter(problem: SavingsProblem, name: str) -> bool:
    """An unknown, or a formula that one may move."""
    if problem.equilibrium is None:
        return False
    stated = checked_arguments_of(problem).parameters.get(name)
    return name in problem.equilibrium["unknowns"] or isinstance(stated, str)


def _typed(value: object) -> Typed:
    text = str(value).strip().replace("−", "-")
    try:
        number = Decimal(text.removesuffix("%"))
    except InvalidOperation:
        number = Decimal("nan")
    if not (number.is_finite() and math.isfinite(float(number))):
        raise InputError(f"{shown(value)} must be a finite number, such as 0.38 or 2.78%")
    unit = 0.01 if text.endswith("%") else 1.0
    last_digit = float(Decimal(1).scaleb(max(min(int(number.as_tuple().exponent), 300), -300)))
    return Typed(text, float(number) * unit, last_digit * unit / 2)


def check_reported(
    problem: SavingsProblem,
    numbers: Mapping[str, Typed],
    tol: float,
    age: int | None,
    found: Equilibrium | None,
) -> ReportedCheck:
    """`found` is the model's equilibrium, if it has unknowns."""
    if found and age is not None:
        raise InputError("reported numbers at an equilibrium are of all ages; leave out the age")

    def measure(each: SavingsProblem) -> Figures:
        held = wealth_distribution(each, age=age)
        reason = "it does not exist" if held.by_state or held.by_age else held.conclusion
        figures = {name: statistic(held, name) for name in numbers}
        return {name: figure_of(x.value, x.error or 0, reason) for name, x in figures.items()}

    def as_continuous() -> Figures:
        if found:
            return figures_of(found, list(numbers), continuous=True)
        return as_meant(problem, measure, stated, advises=False).figures

    stated = figures_of(found, list(numbers)) if found else measure(problem)
    meant, failure = attempted("the figures for continuous shocks", as_continuous)
    rows = {
        name: Reported(typed, stated[name], meant[name] if meant else "it was not found")
        for name, typed in numbers.items()
    }
    return ReportedCheck(rows, tol, failure)
