"""A problem as plain arrays, in files that any language reads. This is format 1.

With savings s = a - c >= -borrowing_limit[i] in state i, the arrays state the Euler equation

    u'(c) = Σ_j Σ_k P[i][j] weights[k] beta[i][j][k] R[i][j][k] u'(c_j(R[i][j][k] s + Y[i][j][k])).

`gamma` is given only if that equation, with u'(c) = c^-gamma, is the whole problem. A solver that
knows nothing of the keys `utility` and `motives` therefore cannot solve another model by mistake.
A model with a tax, a rate on debt or a choice of hours has format 2; see `budgets`.
"""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....models import SavingsProblem
from ....models.numbers import constant
from ....models.reduction import conversion, reduction
from ....results.output import write_file, writing
from ....tables.formats import matlab_file
from ....tables.policies import money_scale
from ....utilities import InputError, Utility
from ....utilities.arrays import Array, Indices
from ....utilities.errors import located
from ..textbook_files import textbook_keys, textbook_rows
from .budgets import before_tax, is_plain, labour_table, return_on_debt, tax_formulas

FORMAT, _FORMAT_OF_BUDGETS = 1, 2
EXPORT_SUFFIXES = (".json", ".mat", ".txt", ".toml")
_PROCESSES = ("beta", "R", "Y")
# In typical incomes above the least wealth: from where the limit binds to where c is nearly linear.
_WEALTH = np.geomspace(0.1, 1000, 61)
_MOST_NUMBERS = 5_000_000  # in one array; as JSON that is about 100 MB
_ONLY_CRRA = (
    "plain numbers can state only CRRA utility that is the same in every state and at every age, "
    "with no bequest, utility from wealth, labour, tax or R_debt; the .json and .mat files state "
    "this model in full"
)


def export(problem: SavingsProblem, path: Path) -> tuple[str, ...]:
    """Write one file, whose suffix decides its format, and return notices on what it holds."""
    if (suffix := path.suffix.lower()) == ".toml":
        write_file(path, problem.to_toml().encode())
        return ()
    arrays = exported(problem)
    with located(str(path)):
        content = {".json": _as_json, ".mat": _as_mat, ".txt": _as_text}[suffix](arrays)
    write_file(path, content)
    if not is_plain(problem):
        return ("this model has format 2, so gamma is empty: read utility, labour, tax and R_debt",)
    if arrays["gamma"] is None:
        return ("this model is not plain CRRA, so gamma is empty: read utility and motives",)
    return ()


def write_case(problem: SavingsProblem, folder: Path, timing: str, textbook: bool = False) -> Array:
    """Make the folder that a solver is handed, and return the wealth that it is asked about."""
    arrays: dict[str, Any] = {"format": FORMAT}
    arrays |= textbook_keys(problem) if textbook else exported(problem, timing)
    with writing(folder):
        folder.mkdir()
    # Words make any reader of numbers stop, and tell its author why.
    text = f"{_ONLY_CRRA}\n".encode() if arrays["gamma"] is None else _as_text(arrays)
    write_file(folder / "problem.txt", text)
    write_file(folder / "problem.json", _as_json(arrays))
    write_file(folder / "problem.mat", _as_mat(arrays))
    write_file(folder / "model.toml", problem.to_toml().encode())
    return arrays["wealth"]


def exported(problem: SavingsProblem, timing: str = "after") -> dict[str, Any]:
    """The keys of problem.json."""
    ages, changes = range((problem.horizon or 0) + 1), reduction(problem).changes
    # One step for each run of ages over which nothing changes, and the lengths of those runs.
    steps, lengths = list(map(problem.at_age, changes)), np.diff([*changes, problem.horizon or 1])
    nodes = max(len(step.weights) for step in steps)
    _require_room(len(steps) * problem.n_states**2 * nodes)
    weights = [np.pad(step.weights, (0, nodes - len(step.weights))) for step in steps]

    def by_outcome(arrays: Iterable[Array]) -> Array:
        return _by_age([_padded(each, nodes) for each in arrays], lengths)

    returns, incomes = zip(*map(before_tax, steps), strict=True)
    keys = {
        "format": FORMAT,
        "horizon": problem.horizon,
        "gamma": problem.utility.crra_gamma if problem.has_one_utility else None,
        "n_states": problem.n_states,
        "n_nodes": nodes,
        "P": _by_age([step.P for step in steps], lengths),
        "weights": _by_age(weights, lengths),
        "beta": by_outcome(step.beta for step in steps),
        "R": by_outcome(returns),
        "Y": by_outcome(incomes),
        "borrowing_limit": _by_age([problem.limit_in_force(age) for age in ages], 1),
        "wealth": _asked_wealth(problem, ages, timing),
        "timing": timing,
        "states": list(problem.state_names),
        "utility": _utility(problem, ages),
        "motives": _motives(problem, nodes, lengths),
    }
    if is_plain(problem):
        return keys
    formulas, numbers = tax_formulas(steps)
    return keys | {
        "format": _FORMAT_OF_BUDGETS,
        "gamma": None,
        "R_debt": by_outcome(map(return_on_debt, steps)),
        "taxes": formulas,
        "tax": by_outcome(numbers).astype(int),
        "labour": labour_table(problem, lambda arrays: _by_age(arrays, 1)) or None,
    }


def _by_age(arrays: Sequence[Array], lengths: Indices | int) -> Array:
    """With a leading axis only if they differ. Each array lasts for its length of ages."""
    stacked = np.array(arrays, dtype=float)
    if (stacked == stacked[0]).all():
        return stacked[0]
    _require_room(stacked[0].size * np.broadcast_to(lengths, len(stacked)).sum())
    return stacked.repeat(lengths, axis=0)


def _require_room(size: int) -> None:
    if size > _MOST_NUMBERS:
        raise InputError(
            f"the model is too large to export: ages × states² × shock nodes is {size:,}, and the "
            f"limit is {_MOST_NUMBERS:,}"
        )


def _padded(values: Array, nodes: int) -> Array:
    """An age with fewer shock nodes repeats its last one, which gets a weight of zero."""
    return np.pad(values, ((0, 0), (0, 0), (0, nodes - values.shape[2])), mode="edge")


def _asked_wealth(problem: SavingsProblem, ages: range, timing: str) -> Array:
    """Points that every state and age allows, with so few digits that any printing keeps them."""
    if timing == "after":
        least = max(conversion(problem, age).least_without_work.max() for age in ages)
    else:
        least = -min(problem.limit_in_force(age).min() for age in ages)
    gaps = money_scale(problem) * _WEALTH
    return np.array([round(least + gap, 2 - math.floor(math.log10(gap))) for gap in gaps.tolist()])


def _utility(problem: SavingsProblem, ages: range) -> Any:
    """One table, a list of them by state, or lists [age][state]."""
    if problem.utility_varies_with_age:
        return [list(map(_described, problem.utilities_at(age))) for age in ages]
    tables = list(map(_described, problem.utilities))
    return tables if len(set(problem.utilities)) > 1 else tables[0]


def _described(utility: Utility) -> dict[str, Any]:
    """Its table in a model file, with every parameter as a float."""

    def number(key: str, value: Any) -> Any:
        if key in ("family", "marginal", "formula"):
            return value
        if isinstance(value, tuple | list):
            return [number(key, each) for each in value]
        return float(constant(value, key))

    return {key: number(key, value) for key, value in utility.definition.items()}


def _motives(problem: SavingsProblem, nodes: int, lengths: Indices) -> list[dict[str, Any]]:
    """Each adds Σ P weights beta R v'(R s + Y) to the Euler equation, at the last age too."""
    if problem.has_one_utility:
        return []
    reduced, horizon = reduction(problem), problem.horizon
    steps = {age: reduced.step(age) for age in reduced.changes}
    if horizon is not None:
        steps[horizon], lengths = reduced.last_period, np.append(lengths[:horizon], 1)
    shape = (len(_PROCESSES), len(steps), problem.n_states, problem.n_states, nodes)
    found: dict[tuple[str, Utility], Array] = {}
    taxed = set()
    for index, (age, step) in enumerate(steps.items()):
        debt = problem.limit_in_force(age)[:, None, None]
        for term in step.motive_terms:
            if (key := (term.name, term.utility)) not in found:
                # At an age without the motive, beta stays 0, and R and Y are harmless.
                found[key] = np.ones(shape)
                found[key][0] = 0
            # The reduced model measures savings from the borrowing limit.
            arrays = term.beta, *before_tax(term, debt)
            if term.curve:
                taxed.add(term.name)
            found[key][:, index] = [_padded(values, nodes) for values in arrays]
    return [
        {"name": name, "utility": _described(utility)}
        | {key: _by_age(each, lengths) for key, each in zip(_PROCESSES, arrays, strict=True)}
        | ({} if is_plain(problem) else {"is_taxed": name in taxed})
        for (name, utility), arrays in found.items()
    ]


def _as_json(arrays: dict[str, Any]) -> bytes:
    lines = [
        f'  "{key}": {json.dumps(value, allow_nan=False, default=np.ndarray.tolist)}'
        for key, value in arrays.items()
    ]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _as_mat(arrays: dict[str, Any]) -> bytes:
    """The same indices in the same order, so that beta(i, j, k) is beta[i][j][k]."""

    def converted(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: converted(entry) for key, entry in value.items()}
        if isinstance(value, list) and not (value and isinstance(value[0], float)):
            cells = np.empty((1, len(value)), dtype=object)
            for column, entry in enumerate(value):
                cells[0, column] = converted(entry)
            return cells
        # MATLAB would round whatever is computed from an integer type.
        if isinstance(value, np.ndarray):
            return value.astype(float)
        return float(value) if isinstance(value, int) else value

    missing = {"horizon": math.inf, "gamma": math.nan, "labour": np.empty(0)}
    variables = {key: missing[key] if value is None else value for key, value in arrays.items()}
    return matlab_file(converted(variables), "row")


def _as_text(arrays: dict[str, Any]) -> bytes:
    if arrays["gamma"] is None:
        raise InputError(_ONLY_CRRA)
    rows = textbook_rows(arrays) if "textbook" in arrays else _rows(arrays)
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows).encode()


def _rows(arrays: dict[str, Any]) -> list[list[float]]:
    """The sizes, gamma, and each array with an axis for age and its last index running fastest."""
    states, nodes, horizon = arrays["n_states"], arrays["n_nodes"], arrays["horizon"]
    shapes = {"P": (states, states), "weights": (nodes,)}
    shapes |= dict.fromkeys(_PROCESSES, (states, states, nodes))
    steps = max(arrays[key].size // math.prod(shape) for key, shape in shapes.items())
    blocks = [np.broadcast_to(arrays[key], (steps, *shape)) for key, shape in shapes.items()]
    limits, wealth = np.atleast_2d(arrays["borrowing_limit"]), arrays["wealth"]
    sizes = [states, nodes, -1 if horizon is None else horizon, steps, len(limits), len(wealth)]
    rows = [[FORMAT, *sizes], [float(arrays["gamma"])]]
    for block in (*blocks, limits, wealth[:, None]):
        rows += block.reshape(-1, block.shape[-1]).tolist()
    return rows
