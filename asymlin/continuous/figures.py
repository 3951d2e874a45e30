"""Named figures: what kind each is, its label, and its place in the JSON."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from ..results.figures import Figure

# A JSON key, or the path to one, such as ("top_shares", "0.1") or ("consumption", state, level).
Key: TypeAlias = str | tuple[str | int, ...]
# Text stands for a figure that does not exist, and says why.
Figures: TypeAlias = Mapping[Key, Figure | str]

_GROUPS = ("levels", "all_ages")  # each has its own `error_estimates`
_JUMPY = ("constrained_share", "mean_mpc")
_SHARES = (*_JUMPY, "gini", "top_shares")
_DETAILS = (
    *("quantiles", "mean_assets_by_age", "largest_assets", "pareto_exponent"),
    *("mpc", "value", "borrowing_limit"),
)
_WORDS = {
    "constrained_share": "share at the limit",
    "gini": "Gini",
    "mean_mpc": "mean MPC",
    "asymptotic_mpc": "limit MPC",
    "pareto_exponent": "Pareto exponent",
    "levels": "in levels",
}


def figure_of(value: float | None, error: float, reason: str) -> Figure | str:
    """The `reason`, if there is no finite value."""
    if value is None or not math.isfinite(value):
        return reason
    return Figure(float(value), float(error))


def path_of(key: Key) -> tuple[str | int, ...]:
    return (key,) if isinstance(key, str) else key


def _parted(key: Key) -> tuple[tuple[str | int, ...], str, tuple[str | int, ...]]:
    """The groups that hold the figure, its name, and its indices."""
    path = path_of(key)
    place = next(index for index, part in enumerate(path) if part not in _GROUPS)
    return path[:place], str(path[place]), path[place + 1 :]


def is_share(key: Key) -> bool:
    """Its accuracy is absolute."""
    return _parted(key)[1] in _SHARES


def is_jumpy(key: Key) -> bool:
    """It jumps whenever a node crosses the edge of the borrowing limit."""
    return _parted(key)[1] in _JUMPY


def is_mean(key: Key) -> bool:
    """Or a figure like one, such as consumption or a price, whose accuracy is relative."""
    _, name, indices = _parted(key)
    return name not in (*_SHARES, *_DETAILS) and indices != ("change",)


def label_of(key: Key) -> str | None:
    """None for what only the JSON holds."""
    groups, name, indices = _parted(key)
    words = _WORDS.get(name, name.replace("_", " "))
    if name == "top_shares":
        words = f"top {100 * float(indices[0]):g}%"
    elif name == "quantiles" and indices == ("0.5",):
        words = "median assets"
    elif indices:
        return None
    return ", ".join([words, *(_WORDS.get(str(each), "all ages") for each in groups)])


def nested(entries: Mapping[Key, Any]) -> dict[str, Any]:
    """Each entry at its path. Whole numbers in a path count along lists."""
    tree: dict[Any, Any] = {}
    for key, entry in entries.items():
        *branches, leaf = path_of(key)
        holder = tree
        for branch in branches:
            holder = holder.setdefault(branch, {})
        holder[leaf] = entry
    return {name: _with_lists(branch) for name, branch in tree.items()}


def _with_lists(tree: Any) -> Any:
    if not isinstance(tree, dict):
        return tree
    if all(isinstance(index, int) for index in tree):
        return [_with_lists(tree.get(index)) for index in range(max(tree) + 1)]
    return {name: _with_lists(branch) for name, branch in tree.items()}


def json_of(figures: Figures) -> dict[str, Any]:
    """The values, with `error_estimates`: the largest, where a key holds several figures."""
    entries: dict[Key, Any] = {}
    for key, figure in figures.items():
        groups, name, _ = _parted(key)
        if isinstance(figure, str):
            entries[key] = None
            entries[*groups, "reasons", name] = figure
        else:
            entries[key] = figure.value
            place = (*groups, "error_estimates", name)
            entries[place] = max(entries.get(place, 0), figure.error)
    return {"error_estimates": {}, "reasons": {}} | nested(entries)
