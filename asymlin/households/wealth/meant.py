"""The distribution of wealth for the model as it was meant."""

from collections.abc import Callable

from ...continuous import Continuous, Figures, Key, as_meant, figure_of, rich_as_meant
from ...models import SavingsProblem
from ...models.theory import usual_income
from ...results.figures import Figure
from ...solvers.distribution import TOP_SHARES
from .result import WealthDistribution, shown_group
from .statistics import SCALARS, Levels, Statistics

_QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999)
TOLERANCE = 2e-4  # a fifth of the error that the means as meant may have
_FLOOR = 0.1  # times income: a smaller mean has the error of one this large
_ROUNDING = 1e-10
_UNBOUNDED = "a continuous process has no best outcome, so wealth need have no bound"


def wealth_as_meant(
    stated: WealthDistribution, find: Callable[[SavingsProblem], WealthDistribution]
) -> Continuous:
    """`find` gives the same kind of distribution for another problem."""
    problem = stated.problem
    found = as_meant(
        problem,
        lambda each: wealth_figures(find(each)),
        wealth_figures(stated),
        floor=_FLOOR * usual_income(problem),
    )
    if problem.horizon is not None or not found.rungs:
        return found
    # The exponent hangs on the shocks' far tails, which quadrature reaches and a solver need not.
    exponent = figure_of(stated.pareto_exponent, _ROUNDING, "")
    if stated.solution and (rich := rich_as_meant(problem, advises=False)):
        found = found.with_figure("pareto_exponent", exponent, rich.figures["pareto_exponent"])
    bound = figure_of(stated.largest_assets, stated.error_estimates.get("largest_assets", 0), "")
    return found.with_figure("largest_assets", bound, _UNBOUNDED)


def wealth_figures(found: WealthDistribution) -> Figures:
    """The main figures, under their keys in the JSON."""
    if found.all_ages is None and found.by_state is None:
        return dict.fromkeys((*SCALARS, "top_shares"), found.conclusion)
    figures: dict[Key, Figure | str] = {}
    if found.by_state:
        figures |= _of_group(shown_group(found), ())
    else:
        figures |= _of_group(found.all_ages, ("all_ages",))
    for age, group in enumerate((found.by_age or ())[: found.problem.horizon or 0]):
        figures["mean_assets_by_age", age] = figure_of(group.mean_assets, group.mean_errors[0], "")
    return figures


def _of_group(group: Statistics | None, path: tuple[str, ...]) -> dict[Key, Figure | str]:
    assert group is not None
    errors, reason = group.error_estimates, "wealth has no mean, or none that is clearly positive"
    names = list(SCALARS)
    if isinstance(group, Levels):
        names, reason = [*SCALARS[:2], "gini", "assets_to_income"], group.reason or reason
    figures: dict[Key, Figure | str] = {}
    for name in names:
        figures[(*path, name) if path else name] = figure_of(
            getattr(group, name), errors.get(name, 0), reason
        )
    shares = group.top_shares or {}
    for top, error in zip(map(str, TOP_SHARES), group.top_share_errors, strict=True):
        figures[*path, "top_shares", top] = figure_of(shares.get(top), error, reason)
    quantiles = zip(group.quantile(_QUANTILES), group.quantile_error(_QUANTILES), strict=True)
    for share, (assets, error) in zip(_QUANTILES, quantiles, strict=True):
        figures[*path, "quantiles", str(share)] = figure_of(assets, error, reason)
    if isinstance(group, Levels):
        exponent = figure_of(group.pareto_exponent, _ROUNDING, group.pareto_reason)
        return figures | {(*path, "pareto_exponent"): exponent}
    return figures | (_of_group(group.levels, (*path, "levels")) if group.levels else {})
