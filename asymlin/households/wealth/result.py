"""What `wealth_distribution` found."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.theory import newborns
from ...proofs_checks import ProblemReport, Verdict
from ...proofs_checks.reports import described
from ...rendering.document import Document, Panel
from ...rendering.frames import DataFrame, frame
from ...results.figures import figure_table
from ...results.notices import RELATIVE_UNITS, existence_notices, model_notices
from ...results.output import check_destination
from ...results.presentable import REPORT_SUFFIXES, Presentable, changed
from ...solvers import Solution
from ...solvers.arguments import checked_states
from ...solvers.distribution import Census, Cohort, Group, LongRun
from ...tables.policies import WRITTEN_SUFFIXES, write_columns
from ...utilities import InputError
from ...utilities.arrays import Array
from . import export, wording
from .grid_top import MEAN_ERROR, GridTop, beyond, checked_request
from .named import Measured, measure, title_of
from .prospects import birth_notices, long_run_notices
from .sources import CountInLevels, RatioSource, sources_by_age
from .spread import Quantity, existing
from .statistics import Levels, Statistics, assets_by_age, source_of
from .tail_check import TailCheck
from .windfall import Windfall, windfall_of, windfall_panels, windfall_table


def _overall(key: str) -> Any:
    return property(lambda self: self._main and getattr(self._main, key))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WealthDistribution(Presentable):
    """Statistics of end-of-period assets a - c. Made by `wealth_distribution`.

    The main figures describe the whole population, or those of one `age`. With a finite horizon
    and no `age` they are None: see `by_age` and `all_ages`. With `growth` they are ratios to
    permanent income: see `levels`. What does not exist is None. The means are found at once, and
    the rest on first use, so a search for an equilibrium is quick.

    Attributes
    ----------
    mean_assets, mean_consumption, mean_mpc, constrained_share, gini, top_shares, by_state
        As in `Statistics`, and so are `mean_hours`, `mean_earnings` and `mean_tax`.
    problem : SavingsProblem
    tol : float
    age : int or None
    solution : Solution or None
        The policy that households follow.
    """

    problem: SavingsProblem
    tol: float
    age: int | None = None
    solution: Solution | None = None
    _cash: float | None = None
    _theory: ProblemReport | None = None
    _computed: Census | None = None
    _refusal: Verdict | None = None
    _request: tuple[float, float] | None = None
    _payment: float | None = None
    _quantities: tuple[str, ...] = ()
    _asked: tuple[str, ...] = ()

    mean_assets = _overall("mean_assets")
    mean_consumption = _overall("mean_consumption")
    mean_hours = _overall("mean_hours")
    mean_earnings = _overall("mean_earnings")
    mean_tax = _overall("mean_tax")
    mean_mpc = _overall("mean_mpc")
    constrained_share = _overall("constrained_share")
    gini = _overall("gini")
    top_shares = _overall("top_shares")
    by_state = _overall("by_state")

    @cached_property
    def start(self) -> float | None:
        """The cash on hand at the start, if it was given or all of a cohort have the same."""
        if self._cash is not None or self.problem.horizon is None:
            return self._cash
        cash = newborns(self.problem).cash
        return None if np.ptp(cash) else float(cash[0])

    @cached_property
    def levels(self) -> Levels | None:
        """With `growth`, the main figures for assets times permanent income."""
        if self._main:
            return self._main.levels
        source = source_of(self._everyone).in_levels if self._everyone else None
        return Levels(replace(source, lacks_age=True)) if source else None

    @property
    def all_ages(self) -> Statistics | None:
        """With a finite horizon, all ages together, weighted by survival and the cohorts' sizes.

        With a maximum age these are the main figures, unless an `age` was asked for.
        """
        return None if self._everyone is self._main else self._everyone

    @cached_property
    def by_age(self) -> tuple[Statistics, ...] | None:
        """With a finite horizon or a maximum age, from age 0 to the last that anyone reaches."""
        if self._in_levels:
            sources = self._in_levels.ratios_by_age
        else:
            sources = sources_by_age(self._computed) if self._computed else []
        distinct = {source: Statistics(source) for source in set(sources)}
        return tuple(distinct[source] for source in sources) or None

    @property
    def survivors_by_age(self) -> Array | None:
        """The share of a cohort that is alive at each age in `by_age`."""
        cohort = self._computed
        return np.exp(cohort.finest.log_alive) if isinstance(cohort, Cohort) else None

    @property
    def mean_assets_by_age(self) -> Array | None:
        """Among the survivors, and NaN once all have died.

        With a finite horizon it leaves out the last age, unless a motive keeps savings there.
        """
        return None if self.by_age is None else assets_by_age(self.by_age)

    @property
    def pareto_exponent(self) -> float | None:
        """Of the tail, by the formula. None if large wealth is not reached."""
        return self._tail.exponent

    @property
    def measured_pareto_exponent(self) -> float | None:
        """The slope of the computed tail on log axes, found without the formula."""
        return self._tail.measured.exponent if self._tail.measured else None

    @property
    def largest_assets(self) -> float | None:
        """The most that anyone saves in a stationary distribution, if wealth is bounded."""
        return existing(self._tail.bound[0])

    @property
    def error_estimates(self) -> dict[str, float]:
        """Absolute errors of the figures that exist; the largest, where a key holds several."""
        errors = self._main.error_estimates if self._main else {}
        if isinstance(self._computed, Cohort):
            errors["mean_assets_by_age"] = float(self._computed.profile.error[:, 0].max())
        if self._tail.measured:
            errors["measured_pareto_exponent"] = self._tail.measured.uncertainty
        if self.largest_assets is not None:
            errors["largest_assets"] = self._tail.bound[1]
        return errors

    @property
    def means_converged(self) -> bool:
        """Whether the means meet `tol`. Unlike `status`, it needs none of the other figures."""
        return self._computed is not None and sum(self._computed.mean_miss) <= 1

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What may be a slip in the model, and which start was used where that matters."""
        problem, tail = self.problem, self._tail
        units = f"{RELATIVE_UNITS}, except where marked as in levels"
        found = model_notices(problem, units) + existence_notices(tail.theory)
        return (*found, *long_run_notices(problem, tail.prospects), *birth_notices(problem))

    @property
    def checks(self) -> dict[str, Verdict]:
        """Holds "tail_agreement" if the formula gives a Pareto exponent."""
        return {"tail_agreement": self._tail.verdict} if self._tail.verdict else {}

    @property
    def status(self) -> str:
        """Only "holds" if there is a distribution, it meets `tol`, and its tail is as expected."""
        if self._refusal:
            return self._refusal.status
        tail = self._tail.verdict.status if self._tail.verdict else "holds"
        if tail == "fails":
            return "fails"
        # Nobody is far out in a thin tail, so no other figure depends on it.
        is_tail_in_doubt = tail == "unknown" and not self._tail.is_too_thin
        return "unknown" if is_tail_in_doubt or self._shortfall else "holds"

    @property
    def conclusion(self) -> str:
        """The main finding in a few sentences."""
        if self._refusal:
            return self._refusal.detail
        assert self._everyone is not None
        if self.by_age:
            opening = wording.cohort_opening(self.problem, self._everyone, self.by_age, self.start)
        else:
            opening = wording.stationary_opening(self._everyone, self._tail)
        return f"{opening} {self._shortfall}".rstrip()

    def quantile(self, p: ArrayLike, state: int | str | None = None) -> Array:
        """The least assets that a share `p` hold at most, in one `state` or in all."""
        return self._statistics(state).quantile(p)

    def quantile_error(self, p: ArrayLike, state: int | str | None = None) -> Array:
        """The absolute error of `quantile(p, state)`."""
        return self._statistics(state).quantile_error(p)

    def cdf(self, assets: ArrayLike, state: int | str | None = None) -> Array:
        """The share of households with at most these `assets`, in one `state` or in all."""
        return self._statistics(state).cdf(assets)

    def cdf_error(self, assets: ArrayLike, state: int | str | None = None) -> Array:
        """The absolute error of `cdf(assets, state)`."""
        return self._statistics(state).cdf_error(assets)

    def top_share(self, q: ArrayLike) -> Array:
        """The share of all assets that the richest `q` of households hold."""
        return self._statistics().top_share(q)

    def top_share_error(self, q: ArrayLike) -> Array:
        """The absolute error of `top_share(q)`."""
        return self._statistics().top_share_error(q)

    def lorenz(self, p: ArrayLike) -> Array:
        """The share of all assets that the poorest `p` of households hold."""
        return self._statistics().lorenz(p)

    def lorenz_error(self, p: ArrayLike) -> Array:
        """The absolute error of `lorenz(p)`."""
        return self._statistics().lorenz_error(p)

    def mean(self, formula: str) -> float | None:
        """The mean of a formula, as in `Statistics.mean`."""
        return self._statistics().mean(formula)

    def mean_error(self, formula: str) -> float | None:
        """The absolute error of `mean(formula)`."""
        return self._statistics().mean_error(formula)

    def of(self, quantity: str) -> Quantity:
        """The distribution of "wealth", "consumption" or "income", as in `Statistics.of`."""
        return self._statistics().of(quantity)

    def beyond(self, top: float, mean_error: float = MEAN_ERROR) -> GridTop:
        """What a grid of savings that ends at `top` leaves out, and the top for `mean_error`."""
        request = checked_request(top, mean_error)
        if self._everyone is None:
            raise InputError(self.conclusion)
        by_age = self.by_age if self.problem.horizon is not None else None
        return beyond(self.problem, by_age or [self._everyone], *request)

    def windfall(self, amount: float, periods: int = 20) -> Windfall:
        """How a payment is spent that every household gets once, unforeseen.

        Parameters
        ----------
        amount
            The payment; with `growth`, a share of permanent income. 0 asks for the limit of small
            amounts. It goes to those of `age`, if one was given, and otherwise to all ages.
        periods
            How many periods to follow, from that of the payment on.

        Returns
        -------
        Windfall
            The share that is spent in each period, by everyone and by each fifth of wealth.
        """
        if self._computed is None:
            raise InputError(self.conclusion)
        return windfall_of(self._computed, amount, periods, self.age)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write to `path` an .html page, a .tex table, or the distribution as .csv and the like."""
        path = Path(path)
        check_destination(path, (*REPORT_SUFFIXES, *WRITTEN_SUFFIXES))
        if path.suffix.lower() in REPORT_SUFFIXES:
            return super().save(path)
        return write_columns(path, self._bins(), self.problem.state_names, "distribution")

    def to_frame(self) -> DataFrame:
        """The table that `save` writes, as a pandas DataFrame with a row for each bin of assets."""
        columns = self._bins()
        return frame(columns | {"state": np.array(self.problem.state_names)[columns["state"]]})

    def _bins(self) -> dict[str, Any]:
        if not self.by_age or (self._main and self.age is None):
            return export.binned([self._statistics()], None)
        ages = export.listed_ages(self.by_age) if self.age is None else [self.age]
        return export.binned([self.by_age[age] for age in ages], ages)

    @cached_property
    def _answers(self) -> dict[str, Measured]:
        return {text: statistic(self, text) for text in self._asked}

    def _models(self) -> Sequence[SavingsProblem]:
        return [self.problem]

    def _content(self) -> dict[str, Any]:
        problem, points = self.problem, export.cdf_points(self.problem)
        is_stationary = self._computed and problem.horizon is None
        return {
            "start": self.start,
            "age": self.age,
            "tolerance": self.tol,
            **export.figures(self._main, points),
            "pareto_exponent": self.pareto_exponent,
            "pareto_reason": self._tail.reason if is_stationary else None,
            "measured_pareto_exponent": self.measured_pareto_exponent,
            "largest_assets": self.largest_assets,
            "mean_assets_by_age": self.mean_assets_by_age,
            "error_estimates": self.error_estimates,
            "by_age": export.by_age(self.by_age, self.survivors_by_age, points),
            "levels": export.levels(self.levels, points, self.survivors_by_age),
            "all_ages": export.all_ages(self.all_ages, points),
            "quantities": export.quantities(shown_group(self), self._quantities),
            "statistics": {
                text: {"value": each.value, "error": each.error}
                for text, each in self._answers.items()
            },
            "grid_top": self._grid_top and self._grid_top._asdict(),
            "windfall": self._windfall and self._windfall.to_dict(),
            "checks": {name: verdict.to_dict() for name, verdict in self.checks.items()},
        }

    @cached_property
    def _tail(self) -> TailCheck:
        classes = self._computed.classes if isinstance(self._computed, LongRun) else ()
        return TailCheck(self.problem, classes, self._theory)

    @cached_property
    def _in_levels(self) -> CountInLevels | None:
        if not (self._computed and self.problem.is_relative_to_permanent_income):
            return None
        is_born = self.problem.population or self.problem.horizon is not None
        return CountInLevels(self._computed, self._cash if is_born else None, self._tail)

    @cached_property
    def _everyone(self) -> Statistics | None:
        if self._computed is None:
            return None
        return Statistics(RatioSource(Group(self._computed), self._in_levels))

    @cached_property
    def _main(self) -> Statistics | None:
        if self.age is not None:
            return self.by_age[self.age] if self.by_age else None
        return self._everyone if self.problem.horizon is None else None

    def _statistics(self, state: int | str | None = None) -> Statistics:
        if self._refusal:
            raise InputError(self._refusal.detail)
        if self._main is None:
            raise InputError(
                "a cohort has a distribution at each age: use by_age[age], all_ages or age="
            )
        if state is None:
            return self._main
        if (index := checked_states(self.problem, state)).ndim:
            raise InputError("state must be one name or index")
        return self._main.by_state[int(index)]

    @cached_property
    def _grid_top(self) -> GridTop | None:
        return self.beyond(*self._request) if self._request and self._computed else None

    @cached_property
    def _windfall(self) -> Windfall | None:
        if self._payment is None or self._computed is None:
            return None
        return self.windfall(self._payment)

    @cached_property
    def _shortfall(self) -> str:
        """A sentence if the tolerance is not met."""
        return wording.shortfall(self._computed, self._in_levels) if self._computed else ""

    def _document(self) -> Document:
        tables, remarks = [], []
        if shown := self._main or self._everyone:
            tables += wording.main_tables(shown, self.problem)
            tables += wording.quantity_tables(shown, self._quantities)
            if asked := {title_of(text): each.figure for text, each in self._answers.items()}:
                column = wording.IN_LEVELS if shown.levels else "value"
                tables.append(figure_table("", {column: asked}))
                remarks += [
                    f"The {title} was not found to exist."
                    for title, each in asked.items()
                    if each.value is None
                ]
            remarks += wording.absences(shown)
        if self.by_age and (alive := self.survivors_by_age) is not None:
            tables += wording.age_tables(self.by_age, alive)
        if self._computed and self.problem.horizon is None:
            remarks += wording.tail_remarks(self._tail, self.levels)
        findings = [(self._grid_top.sentence, "")] if self._grid_top else []
        if self._windfall:
            findings.append((self._windfall.conclusion, ""))
            tables.append(windfall_table(self._windfall))
        settings = {"tolerance": self.tol}
        if self.start is not None:
            settings["start"] = self.start
        return Document(
            command="wealth",
            subject=self.problem,
            conclusion=self.conclusion,
            status=self.status,
            findings=findings,
            tables=tables,
            remarks=remarks,
            checks=described(self.checks),
            notices=self.notices,
            settings=settings,
        )

    def _panels(self) -> Mapping[str, Panel]:
        from .plots import panels  # matplotlib is slow to import

        found = panels(self.problem, self._main or self._everyone, self._tail, self.by_age)
        if self._windfall:
            found |= windfall_panels(self._windfall)
        return found


def whole_population(distribution: WealthDistribution) -> Statistics | None:
    """All ages together, whatever age was asked for."""
    return distribution._everyone


def shown_group(distribution: WealthDistribution) -> Statistics | None:
    """Those of the age that was asked for, or else everyone."""
    return distribution._main or distribution._everyone


def statistic(found: WealthDistribution, text: str) -> Measured:
    """One of `STATISTIC_NAMES`, or one of `STATISTIC_FUNCTIONS` with its arguments."""
    return measure(shown_group(found), found._tail, text)


def with_more(
    found: WealthDistribution, quantities: Sequence[str], statistics: Sequence[str]
) -> WealthDistribution:
    """The same, with reports that also have these other quantities and statistics."""
    return changed(found, _quantities=tuple(quantities), _asked=tuple(statistics))


def census_of(found: WealthDistribution) -> Census | None:
    """The population as it was counted, or None if there is no distribution."""
    return found._computed
