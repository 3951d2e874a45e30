"""The cells that a distribution of wealth fills in a sweep's row."""

import math
from functools import reduce
from typing import TYPE_CHECKING, Any

from .plans import FIGURES, LEVELS, TOP_SHARES, Kind, Plan, SweepRow, column_of

if TYPE_CHECKING:
    from ...households.wealth import WealthDistribution


def wealth_cells(plan: Plan, found: "WealthDistribution") -> SweepRow:
    """Only those that exist."""
    cells: SweepRow = {"wealth_status": found.status}
    if found.status != "holds" or found.mean_assets is None:
        cells["wealth_reason"] = found.conclusion
    for kind in ((), *plan.more_kinds):
        if statistics := _of_kind(found, kind):
            cells |= _figures(statistics, kind, plan.more_means)
    for kind in [(), LEVELS] if plan.has_levels else [()]:
        if (means := getattr(_of_kind(found, kind), "mean_assets_by_age", None)) is not None:
            profile = zip(plan.profile_columns(kind), means.tolist(), strict=False)
            cells |= {name: mean for name, mean in profile if math.isfinite(mean)}
    if plan.more_kinds:
        cells["wealth_kind"] = _main_kind(found)
    if plan.has_levels and (levels := _of_kind(found, plan.more_kinds[-1])):
        cells |= {"levels_pareto_exponent": levels.pareto_exponent, "levels_reason": levels.reason}
    return cells


def _of_kind(found: "WealthDistribution", kind: Kind) -> Any:
    return reduce(lambda part, name: part and getattr(part, name), kind, found)


def _figures(statistics: Any, kind: Kind, more: tuple[str, ...]) -> SweepRow:
    cells: SweepRow = {}
    errors = statistics.error_estimates
    for figure in (*FIGURES[kind], *more):
        if figure in TOP_SHARES:
            value = statistics.top_shares and statistics.top_shares[TOP_SHARES[figure]]
        else:
            value = getattr(statistics, figure)
        if value is not None:
            name, error = (
                column_of(kind, figure),
                errors.get("top_shares" if figure in TOP_SHARES else figure),
            )
            cells |= {name: float(value), f"{name}_error": error and float(error)}
    return cells


def _main_kind(found: "WealthDistribution") -> str:
    """What the columns without a prefix hold."""
    is_relative = found.problem.is_relative_to_permanent_income
    units = "ratios to permanent income" if is_relative else "levels"
    if found.age is not None:
        return f"{units}, at age {found.age}"
    return f"{units}, {'whole population' if found.problem.horizon is None else 'by age'}"
