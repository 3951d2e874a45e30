"""Recognise which state a label means: by its name, or by its number from 0 or 1."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from ...utilities.errors import InputError, shown
from ..formats import Cell
from .headings import folded, text_of, words_of

_MOST_LISTED = 8


def _words(cell: Cell) -> str:
    return f" {' '.join(words_of(cell))} "


def _value(text: str) -> float | None:
    return (
        float(text)
        if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text)
        else None
    )


@lru_cache(maxsize=8)
def _spellings(names: tuple[str, ...]) -> list[tuple[str, str, float | None, str]]:
    return [(name, folded(name), _value(name), _words(name)) for name in names]


def state_named(label: Cell, names: Sequence[str]) -> int | None:
    """The state whose name the label is or, if that name is no number, contains."""
    text, loose, words = text_of(label), folded(label), _words(label)
    matches = [
        (
            name in (text, text.removeprefix("'")),
            plain == loose,
            value == label,
            value is None and bool(parts.strip()) and parts in words and isinstance(label, str),
        )
        for name, plain, value, parts in _spellings(tuple(names))
    ]
    for kind in zip(*matches, strict=True):
        if sum(kind) == 1:
            return kind.index(True)
    # "c very low" contains both "low" and "very low".
    inside = {z: _words(names[z]) for z, match in enumerate(matches) if match[-1]}
    longest = [z for z, own in inside.items() if all(other in own for other in inside.values())]
    return longest[0] if len(longest) == 1 else None


def number_in(label: Cell) -> float | None:
    if not isinstance(label, str):
        return label
    digits = re.findall(r"[0-9]+(?:\.[0-9]+)?", label)
    return float(digits[0]) if len(digits) == 1 else None


def states_of(labels: Sequence[Cell], names: Sequence[str]) -> list[int] | None:
    """The state of each label, if they are all the states once."""
    if len(labels) != len(names):
        return None
    numbers = [number for label in labels if (number := number_in(label)) is not None]
    readings = (
        [state_named(label, names) for label in labels],
        [state_named(number, names) for number in numbers],
        numbers,
        [number - 1 for number in numbers],
    )
    for states in readings:
        if set(states) == set(range(len(names))):
            return [int(state or 0) for state in states]
    return [0] if len(names) == 1 else None


def families(header: Sequence[Cell], names: Sequence[str]) -> Iterator[tuple[str, list[int]]]:
    """Headings that differ only in the state: their common stem, and their columns by state."""
    columns = {folded(cell): column for column, cell in enumerate(header)}
    by_name = list(map(folded, names))
    numbered = ([str(z + first) for z in range(len(names))] for first in (0, 1))
    for labels in (by_name, *numbered):
        # c_0, c_1, c_2 are not the columns of a model with two states.
        surplus = {"0", str(len(names)), str(len(names) + 1)} - set(labels)
        for text in columns if len(set(labels)) == len(labels) else ():
            for found in re.finditer(re.escape(labels[0]), text):
                before, after = text[: found.start()], text[found.end() :]
                members = [columns.get(before + label + after) for label in labels]
                if None not in members and not any(before + n + after in columns for n in surplus):
                    yield f"{before} {after}".strip(), [column or 0 for column in members]


def reordering_notices(labels: Sequence[Cell], states: Sequence[int]) -> list[str]:
    """With states named 1 and 0, a number in a table could be a name or a position."""
    numbers = [number_in(label) for label in labels]
    for first in (0, 1):
        positions = [state + first for state in states]
        if set(numbers) == set(positions) and numbers != positions:
            return ["the states' numbers were read as the model's names for them, not as positions"]
    return []


def listed(labels: Sequence[str]) -> str:
    return ", ".join(labels[:_MOST_LISTED]) + ", ..." * (len(labels) > _MOST_LISTED)


def mismatch(labels: Sequence[Cell], names: Sequence[str]) -> InputError:
    found = listed([shown(text_of(label), 20) for label in labels[: _MOST_LISTED + 1]])
    return InputError(
        f"the table has {len(labels)} states ({found}) and the model {len(names)} "
        f"({listed(names)}); label them with the names in [states], or number them from 0 or 1"
    )
