"""Recognise what a column holds, and which state a label means."""

import re
import unicodedata
from collections.abc import Sequence

from ...utilities.errors import InputError, shown
from .cells import Cell

_NAMES = {
    "wealth": "wealth cash_on_hand cashonhand cash coh assets asset resources grid a m x w k "
    "a_grid agrid m_grid mgrid x_grid xgrid k_grid kgrid wealth_grid asset_grid mnrm",
    "consumption": "consumption cons policy c cnrm c_policy cpol cfunc",
    "state": "state states regime z e state_index state_name income_state iz",
    "index": "index unnamed_0 row rownames",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"


def folded(cell: Cell) -> str:
    """A label without its case, or the apostrophe that keeps it text in a spreadsheet."""
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().lstrip("'").split())


def words_of(cell: Cell) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", folded(cell))


def role_of(cell: Cell) -> str | None:
    """ "wealth", "consumption", "state" or "index", if the header says so and nothing more."""
    without_units = re.sub(r"\s*[(\[][^\d)\]]*[)\]]$", "", folded(cell))
    return _ROLES.get("_".join(words_of(without_units)))


def leading_role(cell: Cell) -> str | None:
    """The role in a header that also names a state, such as wealth_0."""
    return _ROLES.get(next(iter(words_of(cell)), ""))


def _position(label: Cell, names: Sequence[str]) -> int | None:
    exact = [i for i, name in enumerate(names) if name == text_of(label)]
    loose = [i for i, name in enumerate(names) if folded(name) == folded(label)]
    inside = [
        i
        for i, name in enumerate(names)
        if words_of(name) and f" {' '.join(words_of(name))} " in f" {' '.join(words_of(label))} "
        if not name.isdigit()
    ]
    return next((found[0] for found in (exact, loose, inside) if len(found) == 1), None)


def _number(label: Cell) -> float | None:
    if not isinstance(label, str):
        return label
    digits = re.findall(r"[0-9]+", label)
    return float(digits[0]) if len(digits) == 1 else None


def states_of(labels: Sequence[Cell], names: Sequence[str]) -> list[int] | None:
    """The state of each distinct label: by name, or numbered from 0 or from 1."""
    everyone = set(range(len(names)))
    if len(labels) != len(names):
        return None
    by_name = [_position(label, names) for label in labels]
    if set(by_name) == everyone:
        return [state for state in by_name if state is not None]
    numbers = [number for label in labels if (number := _number(label)) is not None]
    for first in (0, 1):
        if {number - first for number in numbers} == everyone:
            return [round(number - first) for number in numbers]
    return [0] if len(names) == 1 else None


def names_any_state(labels: Sequence[Cell], names: Sequence[str]) -> bool:
    return any(_position(label, names) is not None for label in labels)


def mismatch(labels: Sequence[Cell], names: Sequence[str]) -> InputError:
    found = ", ".join(shown(text_of(label), 20) for label in labels[:8]) + ", ..." * (
        len(labels) > 8
    )
    return InputError(
        f"the table has {len(labels)} states ({found}) and the model {len(names)} "
        f"({', '.join(names[:8])}); label them with the names in [states], or number them "
        "from 0 or 1"
    )
