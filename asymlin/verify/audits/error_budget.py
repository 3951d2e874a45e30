"""Where the error in mean assets comes from: the distribution's code, the policy or the shocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...continuous import Figures, as_meant, figure_of
from ...households.equilibrium import Equilibrium, figures_of, moved_by_assets
from ...households.wealth import WealthDistribution, wealth_distribution, whole_population
from ...models import SavingsProblem
from ...rendering.document import Table
from ...results.figures import Figure
from ...utilities import InputError
from .consequences import Consequences
from .distributions import DistributionCheck

_WORDS = {
    "yours": ("your distribution", "distribution"),
    "with_your_policy": ("with your policy", "policy"),
    "as_stated": ("as stated", "discretisation"),
    "continuous": ("continuous", ""),
}


@dataclass(frozen=True, eq=False)
class ErrorBudget:
    """Mean assets four times, each None if it is not known.

    `errors` are what each source adds to mean assets, and `unknowns` what it adds to each unknown.
    Without a policy, the distribution's error includes the policy's.
    """

    yours: float | None
    with_your_policy: float | None
    as_stated: float
    continuous: float | None
    errors: Mapping[str, float]
    unknowns: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        means = {name: getattr(self, name) for name in _WORDS}
        return means | {"errors": dict(self.errors), "unknowns": dict(self.unknowns) or None}

    @property
    def table(self) -> Table:
        names = list(next(iter(self.unknowns.values()), {}))
        rows = [["mean assets", "value", "source of error", "adds", *(f"to {x}" for x in names)]]
        for key, (label, source) in _WORDS.items():
            if (mean := getattr(self, key)) is None:
                continue
            changes = [self.errors.get(source), *map(self.unknowns.get(source, {}).get, names)]
            cells = ["-" if change is None else f"{change:+.2g}" for change in changes]
            is_both = key == "yours" and self.with_your_policy is None
            cause = "distribution or policy" if is_both else source
            rows.append([label, f"{mean:.4g}", cause if source in self.errors else "-", *cells])
        return Table(rows)


def error_budget(
    households: WealthDistribution | None,
    distribution: DistributionCheck | None,
    consequences: Consequences | None,
) -> ErrorBudget | None:
    """Each error is a difference between two means that were found in the same way."""
    if households is None or (as_stated := _mean(households).value) is None:
        return None
    yours, with_policy, errors = None, None, {}
    if consequences and None not in (consequences.mean_assets, consequences.true_mean_assets):
        errors["policy"] = (consequences.mean_assets or 0) - (consequences.true_mean_assets or 0)
        with_policy = as_stated + errors["policy"]
    if distribution and distribution.covers_everyone:
        yours = distribution.mean_assets
        whole = (yours or 0) - (distribution.true_mean_assets or 0)
        errors = {"distribution": whole - errors.get("policy", 0), **errors}
    return ErrorBudget(yours, with_policy, as_stated, None, errors)


def _mean(households: WealthDistribution) -> Figure:
    everyone = whole_population(households)
    return Figure(everyone.mean_assets, everyone.mean_errors[0]) if everyone else Figure(None)


def with_continuous_shocks(budget: ErrorBudget, problem: SavingsProblem) -> ErrorBudget:
    """At the same values of any unknowns."""

    def measure(each: SavingsProblem) -> Figures:
        value, error, _ = _mean(wealth_distribution(each))
        return {"mean_assets": figure_of(value, error, "they have no mean")}

    meant = as_meant(problem, measure, advises=False).figures["mean_assets"]
    if isinstance(meant, str):
        raise InputError(meant)
    assert meant.value is not None
    errors = {**budget.errors, "discretisation": budget.as_stated - meant.value}
    return replace(budget, continuous=meant.value, errors=errors)


def with_unknowns_moved(budget: ErrorBudget, found: Equilibrium) -> ErrorBudget:
    """The shocks move other statistics too, so for them the equilibrium is found again."""
    moves = {}
    for source, error in budget.errors.items():
        if source != "discretisation" and (move := moved_by_assets(found, error)):
            moves[source] = move
    if "discretisation" in budget.errors and (unknowns := found.unknowns):
        meant = figures_of(found, list(unknowns), continuous=True)
        moves["discretisation"] = {
            name: unknowns[name] - (figure.value or 0)
            for name in unknowns
            if isinstance(figure := meant[name], Figure)
        }
    return replace(budget, unknowns=moves)
