"""Which columns of a table hold the age, the state, wealth and consumption, if it has no header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...models import SavingsProblem
from ...utilities.errors import InputError
from ..formats import Cells
from .headers import EXPECTED, are_states, counts_rows, names_rows
from .policy_table import MIN_POINTS
from .state_labels import mismatch


@dataclass(frozen=True)
class Layout:
    """Columns by position. Several `choices` are the states in order, or else the `ages`.

    `values` are those of the value function, in the same order. A table may have them alone.
    """

    wealth: Sequence[int]
    choices: Sequence[int]
    state: int | None = None
    age: int | None = None
    ages: Sequence[float] = ()
    holds_savings: bool = False
    notices: tuple[str, ...] = ()
    # Whether a heading says that the column is wealth.
    is_wealth_named: bool = False
    values: Sequence[int] = ()
    # Why columns that are headed as values do not fit the policy.
    values_fault: str = ""


def layout_by_position(body: Cells, problem: SavingsProblem) -> Layout:
    """After any row names and ages: state, wealth, consumption; or wealth, then the states."""
    columns = list(range(body.width))
    labels = label_columns(body, columns)
    if layout := _fitting(body, columns, labels, problem):
        return layout
    has_index = counts_rows(body, 0) or names_rows(body, 0)
    if has_index and (layout := _fitting(body, columns[1:], labels, problem)):
        return layout
    if len(columns) == 3 and labels:
        raise mismatch(body.distinct(labels[0])[0], problem.state_names)
    raise InputError(
        f"the table has {len(columns)} columns and no header, and the model {problem.n_states} "
        f"states; expected {EXPECTED}"
    )


def label_columns(body: Cells, columns: Iterable[int]) -> list[int]:
    """Those of words, or of a few whole numbers that keep coming back."""

    def has_labels(column: int) -> bool:
        numbers = body.numbers[:, column]
        if (numbers != np.round(numbers))[~np.isnan(numbers)].any():
            return False
        return len(body.distinct(column)[0]) * MIN_POINTS <= len(numbers)

    return list(filter(has_labels, columns))


def _fitting(
    body: Cells, columns: list[int], labels: Sequence[int], problem: SavingsProblem
) -> Layout | None:
    readings: list[tuple[int | None, list[int]]] = [(None, columns)]
    if problem.horizon is not None:
        readings += [
            (age, [i for i in columns if i != age]) for age in columns[:2] if age in labels
        ]
    for age, rest in readings:
        states = (i for i in rest if i in labels and are_states(body, i, problem.state_names))
        if len(rest) == 3 and (state := next(states, None)) is not None:
            wealth, choices = (i for i in rest if i != state)
            return Layout([wealth], [choices], state, age)
    for age, rest in readings:
        # Whole numbers of wealth come back too, if there are ages.
        if len(rest) == problem.n_states + 1 and (age is not None or rest[0] not in labels):
            return Layout(rest[:1], rest[1:], None, age)
    return None
