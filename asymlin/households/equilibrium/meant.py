"""The equilibrium of the model as it was meant: each finer discretisation clears its own market."""

from collections.abc import Sequence
from functools import cache, partial

from ...continuous import Continuous, Figures, Key, as_meant, figure_of, label_of
from ...models import Chain, SavingsProblem
from ...models.chains import Autoregression
from ...models.discretisation import processes_of, rediscretised
from ...models.problem import arguments_of, checked_arguments_of
from ...models.shocks import method_of, with_nodes
from ...models.theory import usual_income
from ...results.figures import Figure
from ...utilities import InputError
from ..wealth import wealth_figures
from .economy import Economy, Trial
from .errors import figure
from .search import Root, find_root
from .wording import parameter_figures, statistic_figure, unknown_figures

_TOLERANCE = 2e-4  # a fifth of the error that the means as meant may have
_FLOOR = 0.1  # times income: a smaller mean has the error of one this large


def equilibrium_as_meant(
    economy: Economy, root: Root, problem: SavingsProblem, names: Sequence[str] | None = None
) -> Continuous:
    """`problem` is that at the `root` as stated. `names` asks for those figures alone."""
    figures_of = _figures if names is None else partial(named_figures, names=names)
    stated, latest = figures_of(economy, root), root.trial.point

    def measure(refined: SavingsProblem) -> Figures:
        nonlocal latest
        refine = partial(_refined_alike, stated=problem, refined=refined)
        finer = Economy(economy.problem, _TOLERANCE, refine, guess=latest)
        if (found := find_root(finer)) is None:
            return dict.fromkeys(stated, "no equilibrium was found with a fine discretisation")
        latest = found.trial.point
        return figures_of(finer, found)

    def label(key: Key) -> str | None:
        return str(key) if key in economy.names else label_of(key)

    floor = _FLOOR * usual_income(problem)
    found = as_meant(problem, measure, stated, label=label, floor=floor, advises=names is None)
    values = {name: getattr(found.figures.get(name), "value", None) for name in economy.names}
    return found.with_keys(unknowns=values)


def _refined_alike(
    trial: SavingsProblem, stated: SavingsProblem, refined: SavingsProblem
) -> SavingsProblem:
    """The `trial`'s own processes, on the nodes that `refined` has in place of the `stated`."""
    before, chain, shocks = processes_of(stated), None, {}
    for name, process in processes_of(refined).items():
        if process == before.get(name):
            continue
        if process.chains:
            chain = partial(_chain_like, other=process.chains[0])
        else:
            method = method_of(process.shocks[0])
            shocks[name] = partial(with_nodes, nodes=process.nodes, method=method)
    finer = rediscretised(trial, chain, shocks)
    limit = arguments_of(refined)["borrowing_limit"]
    if limit == arguments_of(stated)["borrowing_limit"]:
        return finer
    if limit != 0:
        raise InputError("less debt can be repaid, and that limit is not followed as prices move")
    return finer.replace(borrowing_limit=0)


def _chain_like(process: Autoregression, other: Autoregression) -> Chain:
    return process._replace(chain=other.chain, states=other.states, width=other.width).discretised()


def named_figures(economy: Economy, root: Root, names: Sequence[str]) -> Figures:
    """Of unknowns, the parameters that they move, and statistics."""
    known = unknown_figures(economy, root) | parameter_figures(economy, root)
    figures: dict[Key, Figure | str] = {}
    for name in names:
        if name not in known and name in checked_arguments_of(economy.problem).parameters:
            raise InputError(f"{name} is no single number that the unknowns move")
        value, error, _ = known[name] if name in known else statistic_figure(root, name)
        figures[name] = figure_of(value, error, "it does not exist")
    return figures


def _figures(economy: Economy, root: Root) -> Figures:
    @cache
    def at(trial: Trial) -> Figures:
        return wealth_figures(trial.distribution) if trial.distribution else {}

    def widened(key: Key, own: Figure | str) -> Figure | str:
        if isinstance(own, str):
            return own
        return figure(root, lambda trial: getattr(at(trial).get(key), "value", None), own.error)

    statistics = {key: widened(key, own) for key, own in at(root.trial).items()}
    return {**dict(unknown_figures(economy, root).items()), **statistics}
