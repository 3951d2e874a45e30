"""A distribution's main figures with their errors, as `as_meant` takes them."""

from ....continuous import Figures, Key, figure_of
from ....results.figures import Figure
from ....solvers.distribution import TOP_SHARES
from ..result import WealthDistribution, shown_group
from ..spread import QUANTILES
from ..statistics import SCALARS, Levels, Statistics, optional_means_of, problem_of

EXPONENT_ERROR = 1e-10  # the formula is only rounded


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
    for name in (*names, *optional_means_of(problem_of(group))):
        figures[(*path, name) if path else name] = figure_of(
            getattr(group, name), errors.get(name, 0), reason
        )
    shares = group.top_shares or {}
    for top, error in zip(map(str, TOP_SHARES), group.top_share_errors, strict=True):
        figures[*path, "top_shares", top] = figure_of(shares.get(top), error, reason)
    quantiles = zip(group.quantile(QUANTILES), group.quantile_error(QUANTILES), strict=True)
    for share, (assets, error) in zip(QUANTILES, quantiles, strict=True):
        figures[*path, "quantiles", str(share)] = figure_of(assets, error, reason)
    if isinstance(group, Levels):
        exponent = figure_of(group.pareto_exponent, EXPONENT_ERROR, group.pareto_reason)
        return figures | {(*path, "pareto_exponent"): exponent}
    return figures | (_of_group(group.levels, (*path, "levels")) if group.levels else {})
