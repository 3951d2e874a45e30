"""A distribution in words and tables."""

import math
from collections.abc import Sequence

from ...models import SavingsProblem
from ...models.theory import state_label
from ...rendering.document import Table, spread
from ...results.figures import Figure, figure_table, percent
from ...solvers.distribution import SHAPE_LENIENCY, TOP_SHARES, Census
from ...utilities.arrays import Array
from .sources import CountInLevels
from .spread import QUANTILES, Quantity, existing
from .statistics import SCALARS, Levels, Statistics, source_of
from .tail_check import TailCheck

IN_LEVELS, IN_RATIOS = "in levels", "over permanent income"
_LABELS = {
    "mean_assets": "mean assets",
    "mean_consumption": "mean consumption",
    "mean_hours": "mean hours",
    "mean_earnings": "mean earnings",
    "mean_tax": "mean tax",
    "mean_income": "mean income Y",
    "assets_to_income": "assets over income Y",
    "mean_mpc": "mean MPC",
    "constrained_share": "share at the limit",
    "gini": "Gini",
}
_SHORT_LABELS = ("assets", "consumption", "MPC", "at limit", "Gini", "top 1%", "median")
_MOST_ROWS = 13
_MOST_AGES = 121


def kinds(group: Statistics) -> dict[str, Statistics]:
    """The group by the name of its unit, with levels first. Without growth, the name is empty."""
    if group.levels is None:
        return {"": group}
    if source_of(group.levels).has_shape or group.levels.assets_to_income is not None:
        return {IN_LEVELS: group.levels, IN_RATIOS: group}
    return {IN_RATIOS: group}


def with_unit(title: str, unit: str) -> str:
    return f"{title}, {unit}" if unit else title


def population_of(group: Statistics, problem: SavingsProblem) -> str:
    if (age := source_of(group).group.age) is not None:
        return f"survivors at age {age}"
    return "all households" if problem.horizon is None else "all ages"


def _mean_assets(group: Statistics, unit: str = "") -> str:
    return Figure(group.mean_assets, group.mean_errors[0], unit).text(5)


def _means(group: Statistics) -> str:
    """Such as "mean assets 2 in levels, and 1 over permanent income"."""
    found = kinds(group).items()
    parts = [_mean_assets(each, unit) for unit, each in found if each.mean_assets is not None]
    return f"mean assets {' and '.join(parts)}" if parts else ""


def stationary_opening(everyone: Statistics, tail: TailCheck) -> str:
    levels, means, bound = everyone.levels, _means(everyone), tail.bound
    subject = "Wealth"
    if levels and not source_of(levels).is_distributed:
        subject, means = f"Wealth {IN_RATIOS}", means.removesuffix(f" {IN_RATIOS}")
    means = f"with {means}" if means else "but no mean"
    opening = f"{subject} has a stationary distribution, {means}."
    if levels and levels.pareto_exponent:
        opening += f" In levels its tail has the Pareto exponent {levels.pareto_exponent:.5g}."
    if bound[0] < math.inf:
        unit = "times permanent income" if levels else ""
        return f"{opening} Nobody saves more than {Figure(*bound, unit).text(5)}."
    if tail.verdict is None:
        return opening
    ending = {
        "holds": ", which the computed distribution confirms.",
        "fails": " by the formula, but the computed distribution does not agree.",
        "unknown": " by the formula; the computed distribution does not settle it.",
    }[tail.verdict.status]
    if tail.verdict.status == "unknown" and tail.is_too_thin:
        ending = " by the formula, which is too thin to measure."
    whose = "Over permanent income, its" if levels else "Its"
    return f"{opening} {whose} tail has the Pareto exponent {tail.exponent:.5g}{ending}"


def cohort_opening(
    problem: SavingsProblem, everyone: Statistics, ages: Sequence[Statistics], cash: float | None
) -> str:
    together = f"Ages 0 to {len(ages) - 1} together have {_means(everyone)}."
    if problem.horizon is None:
        return together
    unit = next(iter(kinds(everyone)))
    groups = [kinds(each)[unit] if unit else each for each in ages]
    peak = max(dict.fromkeys(groups), key=lambda each: each.mean_assets or 0)
    start = "" if cash is None else f" that starts with cash on hand {cash:g}"
    assets = f"mean assets {unit}".strip()
    return (
        f"In a cohort{start}, the survivors' {assets} peak at "
        f"{_mean_assets(peak)} at age {groups.index(peak)}. {together}"
    )


def shortfall(ratios: Census, levels: CountInLevels | None) -> str:
    """A sentence on the first tolerance that is not met, if any."""
    shares = SHAPE_LENIENCY * ratios.tol
    misses = [
        (ratios.mean_miss, ratios.tol, "means"),
        (ratios.sharpest[1], shares, "shares and the MPC"),
    ]
    if levels and (census := levels.census):
        misses.append((census.mean_miss, census.tol, "means in levels"))
        if not levels.without_shape:
            misses.append((census.sharpest[1], census.leniency * shares, "shares in levels"))
    for miss, limit, what in misses:
        if sum(miss) > 1:
            cause = "the policy's error" if miss.policy > miss.grid else "the grid's step"
            return f"The tolerance {limit:g} for {what} was not met, mostly owing to {cause}."
    return ""


def main_tables(group: Statistics, problem: SavingsProblem) -> list[Table]:
    columns = {unit or "value": _figures(each) for unit, each in kinds(group).items()}
    quantiles = [["quantile", *(percent(p, 3) for p in QUANTILES)]]
    for unit, each in kinds(group).items():
        if source_of(each).has_shape:
            pairs = zip(each.quantile(QUANTILES), each.quantile_error(QUANTILES), strict=True)
            assets, errors = zip(*(Figure(*pair).cells(5) for pair in pairs), strict=True)
            quantiles += [[unit or "assets", *assets], ["error", *errors]]
    tables = [figure_table(population_of(group, problem), columns), Table(quantiles)]
    if problem.n_states > 1:
        named = ((state_label(problem, z), each) for z, each in enumerate(group.by_state))
        by_state = [(name, f"{each.share:.4g}", *_brief(each)) for name, each in named]
        unit = IN_RATIOS if group.levels else ""
        caption = with_unit("Means and inequality by state", unit) + ":"
        tables.append(Table([("state", "share", *_SHORT_LABELS), *by_state], caption, _MOST_ROWS))
    return tables


def _figures(group: Statistics) -> dict[str, Figure]:
    """By label. Those that do not exist keep their places, for a column beside this one."""
    errors = group.error_estimates
    figures = {
        label: Figure(getattr(group, key), errors[key]) if key in errors else Figure(None)
        for key, label in _LABELS.items()
    }
    if shares := group.top_shares:
        tops = zip(TOP_SHARES, shares.values(), group.top_share_errors, strict=True)
        for top, share, error in tops:
            figures[f"share of the top {percent(top)}"] = Figure(share, error)
    return figures


def quantity_tables(group: Statistics, names: Sequence[str]) -> list[Table]:
    """With a column for each of these quantities."""
    tables = []
    for unit, each in kinds(group).items() if names else ():
        columns = {name: _quantity_figures(each.of(name)) for name in names}
        tables.append(figure_table(unit, columns, 5))
    return [table for table in tables if len(table.rows) > 1]


def _quantity_figures(found: Quantity) -> dict[str, Figure]:
    figures = {"mean": Figure(found.mean, found.mean_error)}
    figures["Gini"] = Figure(found.gini, found.gini_error)
    for top in TOP_SHARES.tolist():
        share = Figure(existing(float(found.top_share(top))), float(found.top_share_error(top)))
        figures[f"share of the top {percent(top)}"] = share
    pairs = zip(found.quantile(QUANTILES), found.quantile_error(QUANTILES), strict=True)
    for p, (value, error) in zip(QUANTILES, pairs, strict=True):
        figures[f"{percent(p, 3)} quantile"] = Figure(existing(value), error)
    return figures


def age_tables(ages: Sequence[Statistics], alive: Array) -> list[Table]:
    tables, shown = [], spread(len(ages), _MOST_AGES)
    for unit in kinds(ages[0]):
        rows = [(str(age), f"{alive[age]:.4g}", *_brief(kinds(ages[age])[unit])) for age in shown]
        caption = with_unit("Means and inequality among the survivors", unit) + ":"
        tables.append(Table([("age", "alive", *_SHORT_LABELS), *rows], caption, _MOST_ROWS))
    return tables


def _brief(group: Statistics) -> list[str]:
    errors, shares = group.error_estimates, group.top_shares
    figures = [(getattr(group, key), errors.get(key, 0)) for key in SCALARS]
    figures.append((shares and shares["0.01"], group.top_share_errors[1]))
    figures.append((float(group.quantile(0.5)), float(group.quantile_error(0.5))))
    return [Figure(value, error).text(4) for value, error in figures]


def absences(group: Statistics) -> list[str]:
    """Why figures are missing."""
    remarks = []
    unit = f" {IN_RATIOS}" if group.levels else ""
    if group.levels and (reason := group.levels.reason):
        remarks.append(f"Some figures in levels are missing: {reason}.")
    if group.mean_assets is None:
        also = ", mean consumption" if group.mean_consumption is None else ""
        remarks.append(
            f"At an exponent of 1 or less, mean assets{also}, the Gini and the top shares{unit} do "
            "not exist. The quantiles do."
        )
    elif group.gini is None:
        remarks.append(
            f"Mean assets{unit} are not clearly positive, so there is no Gini and no top share."
        )
    return remarks


def tail_remarks(tail: TailCheck, levels: Levels | None) -> list[str]:
    if not tail.classes:
        return [_exponent_remark("", None, tail.reason)]
    remarks = []
    unit = f" {IN_RATIOS}" if levels else ""
    if levels and source_of(levels).is_distributed:
        remarks.append(
            _exponent_remark(f" {IN_LEVELS}", levels.pareto_exponent, levels.pareto_reason)
        )
    if tail.measured and tail.exponent is None:
        unit += " by the formula"
    remarks.append(_exponent_remark(unit, tail.exponent, tail.reason))
    if found := tail.measured:
        source = "the ratios' distribution" if levels else "the distribution"
        remarks.append(f"Measured from {source}: {Figure(found.exponent, found.uncertainty)}.")
    return remarks


def _exponent_remark(kind: str, exponent: float | None, reason: str) -> str:
    if exponent is None:
        return f"No Pareto exponent{kind}: {reason}."
    return f"Pareto exponent{kind}: {exponent:.8g}, {reason}."
