"""A distribution in words and tables. No figure is shown to more digits than its error allows."""

import math
from collections.abc import Sequence

from ...models import SavingsProblem
from ...solvers.distribution import TOP_SHARES, Misses
from ...utilities.arrays import Array
from ..reports import Table, spread, state_label
from .statistics import QUANTILES, SCALARS, Statistics
from .tail_check import TailCheck

_LABELS = ("mean assets", "mean consumption", "mean MPC", "share at the limit", "Gini")
_SHORT_LABELS = ("assets", "consumption", "MPC", "at limit", "Gini", "top 1%", "median")
_MOST_ROWS = 13
_MOST_AGES = 121
_MOST_DIGITS = 7
_VAGUE = 0.1  # a figure lost in a smaller error than this is as good as zero


def figure(value: float | None, error: float, most_digits: int = _MOST_DIGITS) -> str:
    """Down to the first digit of its error."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "> 1e280"
    if not error < math.inf:
        return "?"
    if error > 0:
        place = math.floor(math.log10(error))
        if abs(value) < error:
            return "0" if error < _VAGUE else "?"
        value = round(value, -place)
        most_digits = min(most_digits, math.floor(math.log10(abs(value))) - place + 1)
    text = f"{value:#.{max(most_digits, 1)}g}".replace(".e", "e").rstrip(".")
    return f"{float(text) + 0.0:.0f}" if ("e+0" in text and abs(value) < 1e7) or not value else text


def _error(error: float) -> str:
    if math.isnan(error):
        return "-"
    return f"{error:.1g}" if 0.1 <= error < 9 or not error else f"{error:.0e}"


def stationary_opening(
    everyone: Statistics, tail: TailCheck | None, bound: tuple[float, float]
) -> str:
    opening = "Wealth has a stationary distribution"
    if everyone.mean_assets is None:
        opening += ", but no mean."
    else:
        opening += f", with mean assets {figure(everyone.mean_assets, everyone.mean_errors[0], 5)}."
    if bound[0] < math.inf:
        return f"{opening} Nobody saves more than {figure(*bound, 5)}."
    if tail is None or tail.verdict is None:
        return opening
    ending = {
        "holds": ", which the computed distribution confirms.",
        "fails": " by the formula, but the computed distribution does not agree.",
        "unknown": " by the formula; the computed distribution does not settle it.",
    }[tail.verdict.status]
    return f"{opening} Its tail has the Pareto exponent {tail.exponent:.5g}{ending}"


def cohort_opening(ages: Sequence[Statistics], cash: float) -> str:
    peak = max(dict.fromkeys(ages), key=lambda each: each.mean_assets or 0)
    return (
        f"In a cohort that starts with cash on hand {cash:g}, the survivors' mean assets peak at "
        f"{figure(peak.mean_assets, peak.mean_errors[0], 5)} at age {ages.index(peak)}."
    )


def shortfall(misses: Sequence[Misses], limits: Sequence[float]) -> str:
    for miss, limit, what in zip(misses, limits, ("means", "shares and the MPC"), strict=True):
        if sum(miss) > 1:
            cause = "the policy's error" if miss.policy > miss.grid else "the grid's step"
            return f"The tolerance {limit:g} for {what} was not met, mostly owing to {cause}."
    return ""


def main_tables(everyone: Statistics, problem: SavingsProblem, age: int | None) -> list[Table]:
    errors = everyone.error_estimates
    figures = [
        (label, getattr(everyone, key), errors[key])
        for label, key in zip(_LABELS, SCALARS, strict=True)
        if key in errors
    ]
    if shares := everyone.top_shares:
        labels = [f"share of the top {100 * share:g}%" for share in TOP_SHARES]
        figures += zip(labels, shares.values(), everyone.top_share_errors, strict=True)
    rows = [(label, figure(value, error), _error(error)) for label, value, error in figures]
    levels, doubts = everyone.quantile(QUANTILES), everyone.quantile_error(QUANTILES)
    quantiles = [
        ["quantile", *(f"{100 * p:g}%" for p in QUANTILES)],
        ["assets", *(figure(*pair, 5) for pair in zip(levels, doubts, strict=True))],
        ["error", *map(_error, doubts)],
    ]
    title = "all households" if age is None else f"survivors at age {age}"
    tables = [Table([(title, "value", "error"), *rows]), Table(quantiles)]
    if problem.n_states > 1:
        named = ((state_label(problem, z), each) for z, each in enumerate(everyone.by_state))
        by_state = [(name, f"{each.share:.4g}", *_brief(each)) for name, each in named]
        header = ("state", "share", *_SHORT_LABELS)
        tables.append(Table([header, *by_state], "Means and inequality by state:", _MOST_ROWS))
    return tables


def age_tables(ages: Sequence[Statistics], alive: Array) -> list[Table]:
    shown = spread(len(ages), _MOST_AGES)
    rows = [(str(age), f"{alive[age]:.4g}", *_brief(ages[age])) for age in shown]
    caption = "Means and inequality among the survivors, to the digits that their errors allow:"
    return [Table([("age", "alive", *_SHORT_LABELS), *rows], caption, _MOST_ROWS)]


def _brief(group: Statistics) -> list[str]:
    errors, shares = group.error_estimates, group.top_shares
    figures = [(getattr(group, key), errors.get(key, 0)) for key in SCALARS]
    figures.append((shares and shares["0.01"], group.top_share_errors[1]))
    figures.append((float(group.quantile(0.5)), float(group.quantile_error(0.5))))
    return [figure(value, error, 4) for value, error in figures]


def absences(everyone: Statistics) -> list[str]:
    """Why figures are missing."""
    if everyone.mean_assets is None:
        also = ", mean consumption" * (everyone.mean_consumption is None)
        return [
            f"At an exponent of 1 or less, mean assets{also}, the Gini and the top shares do not "
            "exist. The quantiles do."
        ]
    if everyone.gini is None:
        return ["Mean assets are not clearly positive, so there is no Gini and no top share."]
    return []


def tail_remarks(tail: TailCheck) -> list[str]:
    if tail.exponent is not None:
        remarks = [f"Pareto exponent: {tail.exponent:.8g}, {tail.reason}."]
    else:
        remarks = [f"No Pareto exponent{' by the formula' * bool(tail.measured)}: {tail.reason}."]
    if found := tail.measured:
        value = figure(found.exponent, found.uncertainty)
        remarks.append(f"Measured from the distribution: {value} ± {_error(found.uncertainty)}.")
    return remarks
