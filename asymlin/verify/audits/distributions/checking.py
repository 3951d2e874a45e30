"""The check `distribution`: its verdict, its figures and its causes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....households.wealth import WealthDistribution, census_of, whole_population
from ....proofs_checks.verdict import Verdict, fails, holds, unknown
from ....rendering.document import Panel
from ....results.extras import attempted
from ....results.figures import percent
from ....tables.distributions import DistributionTable
from ....utilities import progress
from ...reports import Diagnosis
from ..comparisons import Reduced
from .faults import FaultSearch
from .gaps import Gap, gaps_from
from .groups import Observations, observations
from .holdings import Holdings
from .plots import Curves, curves_of, distribution_panels
from .populations import true_population

# Our distribution is this many times more accurate than the tolerance, within this range.
_MARGIN, _TIGHTEST, _LOOSEST = 20, 1e-5, 1e-3
# A sample whose mean may be this far off by chance shows nothing.
_TOO_NOISY = 0.5


@dataclass(frozen=True, eq=False)
class DistributionCheck:
    """The means are of the whole table, and ours has its timing and its ages.

    The errors are those of the group that is furthest off, as shares of mean assets or income.
    """

    verdict: Verdict
    kind: str
    timing: str
    notices: tuple[str, ...]
    mean_assets: float | None = None
    true_mean_assets: float | None = None
    mean_error: float | None = None
    area: float | None = None
    sampling_error: float | None = None
    age: int | None = None
    covers_everyone: bool = False
    diagnoses: tuple[Diagnosis, ...] = ()
    curves: Curves | None = None

    @property
    def conclusion(self) -> str:
        opening = {"holds": "passes", "fails": "fails", "unknown": "is undecided"}
        detail = self.verdict.detail
        return f"The distribution {opening[self.verdict.status]}: {detail[0].lower()}{detail[1:]}"

    def to_dict(self) -> dict[str, Any]:
        keys = "kind timing mean_assets true_mean_assets mean_error area sampling_error age"
        return {key: getattr(self, key) for key in keys.split()}

    def panels(self) -> dict[str, Panel]:
        return distribution_panels(self.curves) if self.curves else {}


def households_tolerance(tol: float) -> float:
    return float(np.clip(tol / _MARGIN, _TIGHTEST, _LOOSEST))


def check_distribution(
    table: DistributionTable,
    households: WealthDistribution,
    timing: str,
    tol: float,
    policy: Reduced | None,
) -> DistributionCheck:
    """`policy` is the user's own, if they gave one. It serves only to find the cause."""
    timing, kind = table.timing or timing, "sample" if table.is_sample else "histogram"
    census, everyone = census_of(households), whole_population(households)
    if census is None or everyone is None:
        verdict = unknown(f"We have none to compare it with. {households.conclusion}")
        return DistributionCheck(verdict, kind, timing, table.notices)
    if everyone.mean_assets is None:
        verdict = unknown("The model's tail is so heavy that assets have no mean to compare.")
        return DistributionCheck(verdict, kind, timing, table.notices)
    truth = true_population(households)
    with progress.task("Comparing the distribution with ours"):
        seen = observations(table, truth, census, timing)
        gaps = gaps_from(seen.groups, truth, timing)
    worst = _worst(gaps, tol)
    doubt = 2 * census.tol * max(sum(census.mean_miss), 0.5)
    verdict = _verdict(worst, gaps, seen, worst.group.in_(truth, timing), tol, doubt)
    if verdict.status == "holds" and any(group.repeats > 1 for group in seen.groups):
        apart = gaps_from([replace(group, repeats=1) for group in seen.groups], truth, timing)
        if max(gap.unexplained for gap in apart) > tol:
            verdict = unknown(
                f"{verdict.detail} That is too far for independent households, but the rows may "
                "repeat the same ones: add a column household, or give one period."
            )
    diagnoses, failure = None, tuple[str, ...]()
    if verdict.status == "fails":
        search = FaultSearch(table, seen, households, truth, timing, tol, policy)
        with progress.task("Looking for the fault in the distribution"):
            diagnoses, failure = attempted("the distribution's diagnoses", search.diagnoses)
    ages = 0 if truth.survivors is None else len(truth.survivors)
    return DistributionCheck(
        verdict,
        kind,
        timing,
        (*table.notices, *seen.notices, *failure),
        mean_assets=seen.overall.held.mean,
        true_mean_assets=seen.overall.in_(truth, timing).mean,
        mean_error=worst.mean,
        area=worst.area,
        sampling_error=worst.mean_noise if table.is_sample else None,
        age=worst.group.age,
        covers_everyone=table.ages is None or len(seen.overall.ages) >= ages - 1,
        diagnoses=tuple(diagnoses or ()),
        curves=curves_of(worst.group, worst.group.in_(truth, timing)),
    )


def _worst(gaps: list[Gap], tol: float) -> Gap:
    """A sample that passes is described as a whole, which comes last."""
    worst = max(gaps, key=lambda gap: gap.unexplained)
    return gaps[-1] if worst.cut is not None and worst.unexplained <= tol else worst


def _verdict(
    worst: Gap, gaps: list[Gap], seen: Observations, ours: Holdings, tol: float, doubt: float
) -> Verdict:
    group, unexplained = worst.group, max(gap.unexplained for gap in gaps)
    when = "" if group.age is None else f" at age {group.age}"
    when += ", where it is furthest off," * (group.age is not None and len(gaps) > 1)
    detail = (
        f"Mean assets{when} are {group.held.mean:.4g} against our {ours.mean:.4g}, and the area "
        f"between the CDFs is {percent(worst.area)} (tolerance {percent(tol)})."
    )
    if group.households is not None:
        detail += (
            f" With {group.households / group.repeats:,.0f} independent households, sampling "
            f"explains up to {percent(worst.mean_noise)} of the mean and "
            f"{percent(worst.area_noise)} of area, counting assets up to {worst.cut:.3g}."
        )
    if abs(seen.total - 1) > tol:
        return fails(f"The mass is {seen.total:.4g} times what it should be. {detail}", "numerical")
    if unexplained > tol + doubt:
        return fails(detail, "numerical")
    if min(gap.mean_noise for gap in gaps) > _TOO_NOISY:
        return unknown(f"The sample is too small to tell. {detail}")
    if unexplained <= tol - doubt:
        return holds(detail, "numerical")
    return unknown(f"Our own distribution is only good to {percent(doubt)}. {detail}")
