"""The pictures of a distribution. Each draws itself on one set of axes."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...models import SavingsProblem
from ...models.theory import usual_income
from ...rendering.document import Panel, spread
from ...results.figures import percent
from ...utilities.figures import THEORY_STYLE
from .statistics import Levels, Statistics, source_of
from .tail_check import TailCheck
from .wording import kinds, population_of, with_unit

_BINS = 80
_MOST_AGES = 121
_WIDEST = 50  # times income or the median; a wider distribution is cut off
# The tail is drawn until this share is left, or for so many decades of assets.
_THINNEST_DRAWN = 1e-40
_DECADES_DRAWN = 10


def panels(
    problem: SavingsProblem,
    main: Statistics | None,
    tail: TailCheck,
    by_age: Sequence[Statistics] | None,
) -> dict[str, Panel]:
    """In levels where those exist."""
    if main is None:
        return {}
    groups = {unit: each for unit, each in kinds(main).items() if source_of(each).has_shape}
    unit, first = next(iter(groups.items()))
    incomes = dict.fromkeys(groups, usual_income(problem))
    found: dict[str, Panel] = {}
    if isinstance(first, Levels):
        incomes[unit] *= source_of(first).count.scale
    if by_age:
        ages = {age: kinds(by_age[age])[unit] for age in spread(len(by_age), _MOST_AGES)}
        found["Assets by age"] = partial(_draw_assets_by_age, ages=ages, unit=unit)
        found["Mean consumption by age"] = partial(_draw_consumption_by_age, ages=ages, unit=unit)
        found["The MPC and the share at the limit by age"] = partial(_draw_shares_by_age, ages=ages)
    whose = f", {population_of(main, problem)}" if by_age else ""
    labels = {name: f"assets {name}".strip() + whose for name in groups}
    found["The density of assets"] = partial(
        draw_density, group=first, income=incomes[unit], label=labels[unit]
    )
    if unequal := {name: each for name, each in groups.items() if each.gini is not None}:
        found["The Lorenz curve"] = partial(draw_lorenz, groups=unequal, whose=whose)
    for name, each in [(unit, first)] if by_age else groups.items():
        if each.cdf(0.01 * incomes[name]) < 1 - source_of(each).unresolved:
            found[with_unit("The tail on log axes", name)] = partial(
                draw_tail, group=each, tail=tail, income=incomes[name], label=labels[name]
            )
    return found


def draw_density(axes: Axes, group: Statistics, income: float, label: str) -> None:
    marginal = group.marginal
    low, median, high, highest = np.minimum(group.quantile([1e-6, 0.5, 0.99, 0.9999]), 1e250)
    high = highest if highest - low < 2 * (high - low) else high
    high = min(high, low + _WIDEST * max(income, min(median - low, 1e3 * income)))
    jumps = np.flatnonzero(np.diff(marginal.assets) == 0)
    places, which = np.unique(marginal.assets[jumps], return_inverse=True)
    atoms = np.bincount(which, -np.diff(marginal.above)[jumps])
    axes.set(xlabel=label, title="Density")
    if atoms.sum() > 0.999 and (atoms > 1e-4).sum() <= _BINS:
        shown = atoms > 1e-4
        # Stems too close to tell apart are added up, or one would hide the other.
        firsts = np.flatnonzero(np.diff(places[shown], prepend=-np.inf) > 0.01 * (highest - low))
        axes.stem(places[shown][firsts], np.add.reduceat(atoms[shown], firsts), basefmt=" ")
        axes.set(ylabel="share of households", title="Where households are", ylim=(0, None))
        return
    edges = np.linspace(low, high if high > low else low + income, _BINS + 1)
    above = marginal.share_above(edges)
    axes.stairs(-np.diff(above) / np.diff(edges), edges, fill=True, alpha=0.7)
    left_out = []
    if above[0] < 0.9995:
        left_out.append(f"{percent(1 - above[0], 3)} at {low:.3g}")
    if above[-1] > 0.0005:
        left_out.append(f"{percent(above[-1], 3)} above {edges[-1]:.3g}")
    if left_out:
        axes.set_title(f"Density, without {' and '.join(left_out)}", fontsize="medium")
    axes.set_ylabel("households per unit of assets")


def draw_lorenz(axes: Axes, groups: dict[str, Statistics], whose: str) -> None:
    richest = np.union1d(np.linspace(0, 1, 201), np.logspace(-8, -2, 60))
    for unit, group in groups.items():
        held = group.marginal.held_by_richest(richest) / group.marginal.mean
        axes.plot(1 - richest, 1 - held, label=f"Gini {group.gini:.3f} {unit}".strip())
    axes.plot([0, 1], [0, 1], color="black", label="equality", **THEORY_STYLE)
    total = "assets" if "" in groups else "the total"
    axes.set(
        xlabel=f"poorest households{whose}", ylabel=f"their share of {total}", title="Lorenz curve"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.legend(fontsize="small")


def draw_tail(axes: Axes, group: Statistics, tail: TailCheck, income: float, label: str) -> None:
    richest = float(group.quantile(1 - 2 * source_of(group).unresolved))
    last = min(richest, income * 10.0**_DECADES_DRAWN)
    levels = np.geomspace(min(0.1 * income, last / 30), last, 400)
    above = group.marginal.share_above(levels)
    in_ratios = not isinstance(group, Levels)
    exponent = group.pareto_exponent if isinstance(group, Levels) else tail.exponent
    if in_ratios and (measured := tail.measured):
        # The measurement's own grid goes on where the one for the statistics may stop.
        shares = measured.share * tail.measured_share
        further = (measured.savings > 1.5 * last) & (shares > _THINNEST_DRAWN)
        further &= measured.savings < income * 10.0**_DECADES_DRAWN
        levels = np.append(levels, measured.savings[further])
        above = np.append(above, shares[further])
    levels, above = levels[above > 0], above[above > 0]
    axes.loglog(levels, above, label="computed")
    if exponent and above.size:
        # Through the last point, but a little higher, so that both lines can be seen.
        fall = -math.log(above[-1])
        back = np.array([min(0.8 * fall / exponent, 0.6 * math.log(levels[-1] / levels[0])), 0])
        line = above[-1] * np.exp(exponent * back + 0.05 * fall)
        name = f"the formula's slope, −{exponent:.4g}"
        axes.loglog(levels[-1] * np.exp(-back), line, color="black", label=name, **THEORY_STYLE)
    elif in_ratios and (bound := tail.bound[0]) < 1e3 * last:
        axes.axvline(bound, color="black", label=f"the bound, {bound:.4g}", **THEORY_STYLE)
    axes.set(xlabel=label, ylabel="share of households above", title="Tail")
    axes.legend(fontsize="small", loc="lower left")


def _draw_assets_by_age(axes: Axes, ages: dict[int, Statistics], unit: str) -> None:
    low, median, high = np.array([each.quantile([0.1, 0.5, 0.9]) for each in ages.values()]).T
    axes.fill_between(list(ages), low, high, alpha=0.2, linewidth=0, label="10% to 90%")
    _draw_by_age(axes, ages, {"mean": "mean_assets"})
    axes.plot(list(ages), median, color="C0", label="median", **THEORY_STYLE)
    axes.set(ylabel=f"assets {unit}".strip(), title="The survivors' assets")
    axes.legend(fontsize="small")


def _draw_consumption_by_age(axes: Axes, ages: dict[int, Statistics], unit: str) -> None:
    _draw_by_age(axes, ages, {"mean": "mean_consumption"})
    axes.set(ylabel=f"consumption {unit}".strip(), title="Mean consumption")
    axes.ticklabel_format(axis="y", useOffset=False)


def _draw_shares_by_age(axes: Axes, ages: dict[int, Statistics]) -> None:
    _draw_by_age(axes, ages, {"mean MPC": "mean_mpc", "share at the limit": "constrained_share"})
    axes.set(title="The MPC and the borrowing limit", ylim=(0, 1.03))
    axes.legend(fontsize="small")


def _draw_by_age(axes: Axes, ages: dict[int, Statistics], keys: dict[str, str]) -> None:
    for name, key in keys.items():
        values = [getattr(each, key) for each in ages.values()]
        axes.plot(list(ages), values, label=name, marker="." if len(ages) < 15 else None)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("age")
