"""The error of a figure S at an equilibrium, which the errors in the unknowns x also move:

error = the error of S at fixed x + Σ |∂S/∂x| (the error of x).
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...results.figures import Figure
from ...utilities.arrays import Array
from .economy import Trial
from .search import Root

# Where the JSON of a distribution keeps errors beside their figures.
_ERRORS_OF = {"quantile_errors": "quantiles", "error": "share"}


def drift(root: Root, read: Callable[[Trial], Any]) -> Array:
    """How far the unknowns' errors can move the numbers that `read` takes from a trial."""
    slopes = root.slopes
    centre = np.array(read(slopes.centre), dtype=float)
    total = np.zeros_like(centre)
    for neighbour, step, error in zip(slopes.neighbours, slopes.steps, root.errors, strict=True):
        change = np.array(read(neighbour), dtype=float) - centre
        total += np.abs(np.nan_to_num(change) * error / step)
    return total


def figure(root: Root, read: Callable[[Trial], float | None], error: float | None = 0) -> Figure:
    """With its own `error` at fixed unknowns."""
    return Figure(read(root.trial), (error or 0) + float(drift(root, read)))


def distribution_content(root: Root) -> dict[str, Any]:
    """The JSON of the distribution, with each error widened."""
    trials = (root.trial, root.slopes.centre, *root.slopes.neighbours)
    contents = {trial: trial.distribution.to_dict() for trial in trials if trial.distribution}
    _widen(root, contents)
    return contents[root.trial]


def _widen(root: Root, parts: Mapping[Trial, Any]) -> None:
    """`parts` are the same part of each trial's JSON. That of the root is changed."""
    own = parts[root.trial]
    if not isinstance(own, dict | list):
        return
    for key in own if isinstance(own, dict) else range(len(own)):
        if key == "error_estimates":
            for name in own[key]:
                own[key][name] = _widened(root, own[key][name], _entries(parts, name))
        elif key in _ERRORS_OF and _ERRORS_OF[key] in own:
            own[key] = _widened(root, own[key], _entries(parts, _ERRORS_OF[key]))
        else:
            _widen(root, _entries(parts, key))


def _widened(root: Root, error: Any, values: Mapping[Trial, Any]) -> Any:
    """One `error` may stand for several values, and is then the largest."""
    own = values[root.trial]
    if not isinstance(own, dict | list):
        return error and error + float(drift(root, values.__getitem__))
    keys = list(own) if isinstance(own, dict) else range(len(own))
    if isinstance(error, dict | list):
        widened = [_widened(root, error[key], _entries(values, key)) for key in keys]
        return dict(zip(keys, widened, strict=True)) if isinstance(error, dict) else widened
    return error and max(_widened(root, error, _entries(values, key)) for key in keys)


def _entries(parts: Mapping[Trial, Any], key: Any) -> dict[Trial, Any]:
    """None for a trial that lacks the entry."""

    def entry(part: Any) -> Any:
        try:
            return part[key]
        except (LookupError, TypeError):
            return None

    return {trial: entry(part) for trial, part in parts.items()}
