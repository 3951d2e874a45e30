"""What `wealth_distribution` found."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...proofs_checks import Verdict
from ...solvers import Solution
from ...solvers.arguments import checked_states
from ...solvers.distribution import SHAPE_LENIENCY, Cohort, LongRun, usual_income
from ...utilities import InputError
from ...utilities.arrays import Array
from ..output import check_destination
from ..policies.tables import WRITTEN_SUFFIXES
from ..reports import (
    JSON_FORMAT,
    REPORT_SUFFIXES,
    Document,
    Panel,
    Presentable,
    described,
    spread,
    strict_json,
)
from . import wording
from .grid_top import MEAN_ERROR, GridTop, beyond, checked_request
from .prospects import long_run_notices
from .saving import write_distribution
from .statistics import SCALARS, Statistics, existing
from .tail_check import TailCheck

_MOST_AGES_LISTED = 500
# The JSON has the CDF at these multiples of mean income, rounded to a power of ten.
_CDF_LEVELS = np.array([0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000])


def _overall(key: str) -> Any:
    return property(lambda self: self._main and getattr(self._main, key))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WealthDistribution(Presentable):
    """Statistics of end-of-period assets a - c. What does not exist is None.

    For a cohort the main figures are those of `age`, and None without one; see `by_age`.
    The means are found at once, and the rest on first use, so a search for an equilibrium is quick.
    """

    problem: SavingsProblem
    start: float | None
    tol: float
    age: int | None = None
    solution: Solution | None = None
    _notices: tuple[str, ...] = ()
    _computed: LongRun | Cohort | None = None
    _tail: TailCheck | None = None
    _refusal: Verdict | None = None
    _request: tuple[float, float] | None = None

    mean_assets = _overall("mean_assets")
    mean_consumption = _overall("mean_consumption")
    mean_mpc = _overall("mean_mpc")
    constrained_share = _overall("constrained_share")
    gini = _overall("gini")
    top_shares = _overall("top_shares")
    by_state = _overall("by_state")

    @cached_property
    def by_age(self) -> tuple[Statistics, ...] | None:
        """From age 0 to the last that anyone reaches."""
        if not isinstance(cohort := self._computed, Cohort):
            return None
        distinct = {age: Statistics(age, cohort.solution) for age in set(cohort.ages)}
        return tuple(distinct[age] for age in cohort.ages)

    @property
    def survivors_by_age(self) -> Array | None:
        return self._computed.alive if isinstance(self._computed, Cohort) else None

    @property
    def mean_assets_by_age(self) -> Array | None:
        """For the ages 0 to horizon - 1; at the last, nothing is saved. nan once all have died."""
        if self.by_age is None:
            return None
        means = np.full(self.problem.horizon or 0, np.nan)
        means[: len(self.by_age)] = [each.mean_assets for each in self.by_age[: len(means)]]
        return means

    @property
    def pareto_exponent(self) -> float | None:
        return self._tail.exponent if self._tail else None

    @property
    def measured_pareto_exponent(self) -> float | None:
        return self._tail.measured.exponent if self._tail and self._tail.measured else None

    @property
    def largest_assets(self) -> float | None:
        return existing(self._bound[0])

    @property
    def error_estimates(self) -> dict[str, float]:
        """Absolute errors of the figures that exist; the largest, where a key holds several."""
        errors = self._main.error_estimates if self._main else {}
        if self.by_age:
            errors["mean_assets_by_age"] = max(each.mean_errors[0] for each in set(self.by_age))
        if self._tail and self._tail.measured:
            errors["measured_pareto_exponent"] = self._tail.measured.uncertainty
        return errors | ({} if self.largest_assets is None else {"largest_assets": self._bound[1]})

    @cached_property
    def notices(self) -> tuple[str, ...]:
        found = (
            long_run_notices(self.problem, self._tail.prospects, self.start) if self._tail else ()
        )
        return (*self._notices, *found)

    @property
    def checks(self) -> dict[str, Verdict]:
        return {"tail_agreement": self._tail.verdict} if self._tail and self._tail.verdict else {}

    @property
    def status(self) -> str:
        """Only "holds" if there is a distribution, it meets `tol`, and its tail is as expected."""
        if self._refusal:
            return self._refusal.status
        tail = self.checks["tail_agreement"].status if self.checks else "holds"
        if tail == "unknown" and self._tail and self._tail.is_too_thin:
            tail = "holds"  # nobody is out there, and no other figure depends on it
        return "unknown" if tail == "holds" and self._shortfall else tail

    @property
    def conclusion(self) -> str:
        if self._refusal:
            return self._refusal.detail
        if self.by_age:
            opening = wording.cohort_opening(self.by_age, self.start or 0)
        else:
            opening = wording.stationary_opening(self._statistics(), self._tail, self._bound)
        return f"{opening} {self._shortfall}".rstrip()

    def quantile(self, p: ArrayLike, state: int | str | None = None) -> Array:
        """The least assets that a share p of households hold at most."""
        return self._statistics(state).quantile(p)

    def quantile_error(self, p: ArrayLike, state: int | str | None = None) -> Array:
        return self._statistics(state).quantile_error(p)

    def cdf(self, assets: ArrayLike, state: int | str | None = None) -> Array:
        """The share of households with at most these assets."""
        return self._statistics(state).cdf(assets)

    def cdf_error(self, assets: ArrayLike, state: int | str | None = None) -> Array:
        return self._statistics(state).cdf_error(assets)

    def beyond(self, top: float, mean_error: float = MEAN_ERROR) -> GridTop:
        """What a grid of savings that ends at `top` leaves out, and the top for `mean_error`."""
        groups, income = self.by_age or [self._statistics()], usual_income(self.problem)
        return beyond(groups, *checked_request(top, mean_error), income, bool(self.by_age))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .html page or a .tex table, or the distribution as .csv, .xlsx and the like."""
        path = Path(path)
        check_destination(path, (*REPORT_SUFFIXES, *WRITTEN_SUFFIXES))
        if path.suffix.lower() in REPORT_SUFFIXES:
            return super().save(path)
        names = self.problem.state_names
        if not self.by_age:
            return write_distribution(path, [self._statistics()], None, names)
        ages = self._listed_ages if self.age is None else [self.age]
        return write_distribution(path, [self.by_age[age] for age in ages], ages, names)

    def to_dict(self) -> dict[str, Any]:
        problem, main, levels = self.problem, self._main, self._cdf_levels
        absent = (*SCALARS, "top_shares", "quantiles", "quantile_errors", "cdf")
        content = {
            "format": JSON_FORMAT,
            "conclusion": self.conclusion,
            "status": self.status,
            "states": problem.state_names,
            "relative_to_permanent_income": problem.is_relative_to_permanent_income,
            "start": self.start,
            "age": self.age,
            "tolerance": self.tol,
            **(main.to_dict(levels) if main else dict.fromkeys(absent)),
            "pareto_exponent": self.pareto_exponent,
            "pareto_reason": self._tail and self._tail.reason,
            "measured_pareto_exponent": self.measured_pareto_exponent,
            "largest_assets": self.largest_assets,
            "mean_assets_by_age": self.mean_assets_by_age,
            "error_estimates": self.error_estimates,
            "by_state": main and [{"share": z.share} | z.to_dict(levels) for z in main.by_state],
            "by_age": None,
            "grid_top": self._grid_top and self._grid_top._asdict(),
            "checks": {name: verdict.to_dict() for name, verdict in self.checks.items()},
            "notices": self.notices,
        }
        if self.by_age and (alive := self.survivors_by_age) is not None:
            listed = {self.by_age[age] for age in self._listed_ages}
            figures = {each: each.to_dict(levels) for each in listed}
            content["by_age"] = [
                {"age": age, "survivors": alive[age]} | figures[self.by_age[age]]
                for age in self._listed_ages
            ]
        return strict_json(content)

    @cached_property
    def _main(self) -> Statistics | None:
        if isinstance(self._computed, LongRun):
            return Statistics(self._computed, self._computed.solution)
        return self.by_age[self.age] if self.by_age and self.age is not None else None

    def _statistics(self, state: int | str | None = None) -> Statistics:
        if self._refusal:
            raise InputError(self._refusal.detail)
        if self._main is None:
            raise InputError("a cohort has a distribution at each age: use by_age[age], or age=")
        if state is None:
            return self._main
        if (index := checked_states(self.problem, state)).ndim:
            raise InputError("state must be one name or index")
        return self._main.by_state[int(index)]

    @cached_property
    def _bound(self) -> tuple[float, float]:
        found = self._tail.prospects if self._tail else ()
        return max((each.largest_assets() for each in found), default=(math.inf, math.inf))

    @cached_property
    def _grid_top(self) -> GridTop | None:
        return self.beyond(*self._request) if self._request and self._computed else None

    @cached_property
    def _shortfall(self) -> str:
        """A sentence if the tolerance is not met."""
        if self._computed is None:
            return ""
        limits = (self.tol, SHAPE_LENIENCY * self.tol)
        return wording.shortfall(self._computed.misses, limits)

    @property
    def _listed_ages(self) -> list[int]:
        return spread(len(self.by_age or ()), _MOST_AGES_LISTED)

    @property
    def _cdf_levels(self) -> Array:
        levels = _CDF_LEVELS * 10.0 ** round(math.log10(usual_income(self.problem)))
        debts = -levels[:0:-1]
        return np.append(debts[debts >= -self.problem.limit_in_force().max()], levels)

    def _document(self) -> Document:
        tables, remarks = [], []
        if self._main:
            tables += wording.main_tables(self._main, self.problem, self.age)
            remarks += wording.absences(self._main)
        if self.by_age and (alive := self.survivors_by_age) is not None:
            tables += wording.age_tables(self.by_age, alive)
        if self._tail:
            remarks += wording.tail_remarks(self._tail)
        return Document(
            command="wealth",
            subject=self.problem,
            conclusion=self.conclusion,
            status=self.status,
            findings=[(self._grid_top.sentence, "")] if self._grid_top else [],
            tables=tables,
            remarks=remarks,
            checks=described(self.checks),
            notices=self.notices,
            settings={"tolerance": self.tol}
            | ({} if self.start is None else {"start": self.start}),
        )

    def _panels(self) -> Mapping[str, Panel]:
        from .plots import panels  # matplotlib is slow to import

        return panels(self.problem, self._main, self._tail, self.by_age, self.age)
