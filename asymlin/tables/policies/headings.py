"""Recognise what a column or an array holds from its name."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ..formats import Cell

# From the plainest name to the vaguest, which decides between two columns of one role. Cash on
# hand comes before assets because it is the model's wealth.
_NAMES = {
    "wealth": (
        "wealth",
        "cashonhand cash coh resources m",
        "assets asset capital a k x w b",
        "",
    ),
    "consumption": ("consumption", "cons consump c"),
    "savings": ("savings saving", "sav"),
    "state": ("state", "states regime incomestate", "z e iz zi ie"),
    "age": ("age", "ages", "t period"),
    "index": ("index idx ind i ia row rownames unnamed obs",),
    "value": ("value valuefunction", "v vf"),
    "other": ("utility mpc error euler residual density mass dist",),
}
_ROLES = {
    name: (role, rank)
    for role, groups in _NAMES.items()
    for rank, names in enumerate(groups)
    for name in names.split() or [""]
}
_HOURS = ("hours", "labour", "labor", "n")
_ASSET_WORDS = {"assets", "asset", "capital", "a", "k", "b"}
# Words that may be added to a name. After one for assets, those of a choice mean savings.
_CHOICE = ("policy", "pol", "optimal", "opt", "star", "choice", "rule", "function", "func", "fun")
_NEXT = ("prime", "next", "p", "tomorrow")
_GRID = ("grid", "points", "nodes", "endogenous", "endog", "endo")
_FILLER = ("nrm", "vec", "mat", "matrix", "array", "arr", "vals", "values", "level", "new", "egm")
_ADDED = re.compile("|".join(sorted((*_CHOICE, *_NEXT, *_GRID, *_FILLER), key=len, reverse=True)))
_NAME = "|".join(sorted(_ROLES, key=len, reverse=True))
_WHOLE_NAME = re.compile(rf"((?:{_ADDED.pattern})*?)({_NAME})((?:{_ADDED.pattern})*)")
# What R, MATLAB, Julia and spreadsheets call columns that nobody has named.
_AUTOMATIC = re.compile(r"(?:v|x|var|col|column|)[ _]?(\d+)|\[,(\d+)\]")
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Heading:
    """`rank` is lower for a plainer name. `is_qualified` if more follows, as in c_0 or c_boom."""

    role: str | None = None
    rank: tuple[int, bool] = (0, False)
    is_qualified: bool = False

    def is_just(self, *roles: str) -> bool:
        return self.role in roles and not self.is_qualified


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def folded(cell: Cell) -> str:
    """A label without its case, or the apostrophe that keeps it text in a spreadsheet."""
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().lstrip("'").split())


def words_of(cell: Cell) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", folded(cell))


def hours_rank(cell: Cell) -> int | None:
    """Lower for a plainer name of hours worked, and None for a name of something else."""
    words = [word for word in words_of(cell) if word not in (*_CHOICE, "supply", "worked")]
    return _HOURS.index(words[0]) if len(words) == 1 and words[0] in _HOURS else None


@lru_cache(maxsize=4096)
def heading_of(cell: Cell) -> Heading:
    text = re.sub(r"(?<=\w)['′’]", " prime", folded(cell)[:_LONGEST_NAME])
    words = words_of(re.sub(r"\s*[(\[][^\d)\]]*[)\]]$", "", text))
    if words[1:] and words[-1] in ("index", "idx", "ind", "indices", "id", "name", "names"):
        role = heading_of(" ".join(words[:-1])).role
        return Heading(role, (1, False)) if role in ("state", "age") else Heading("index")
    # A time subscript says nothing, unless it is the next period's.
    if words[1:] and words[-1] == "t":
        words = words[:-1]
    elif words[2:] and words[-2:] == ["t", "1"] and "+" in text:
        words = [*words[:-2], "next"]
    for length in range(len(words), 0, -1):
        if found := _WHOLE_NAME.fullmatch("".join(words[:length])):
            role, rank = _role(found[2], set(_ADDED.findall(found[1] + " " + found[3])))
            # In grid_e1, e is not the word for the state, but part of one's name.
            if role and not (found[1] and role in ("state", "age")):
                return Heading(role, rank, length < len(words))
    return Heading()


def _role(name: str, added: set[str]) -> tuple[str | None, tuple[int, bool]]:
    role, rank = _ROLES[name]
    is_grid, is_choice, is_next = (bool(added & set(group)) for group in (_GRID, _CHOICE, _NEXT))
    if name in _ASSET_WORDS and (is_choice or is_next):
        return "savings", (rank, False)
    if not name:
        role = "wealth" if is_grid else "consumption" if added & {"policy", "pol"} else ""
        return role or None, (rank, False)
    if is_next:
        return "other" if role in ("wealth", "consumption") else None, (rank, False)
    if role == "wealth" and any(word.startswith("endo") for word in added):
        return role, (min(rank, 1), False)
    # Beside a_grid, a is the choice of assets; beside c, c_new is the solver's scratch.
    return role, (rank, not is_grid if name in _ASSET_WORDS else bool(added))


def are_automatic(cells: list[Cell]) -> bool:
    """Whether the headings only number the columns, as 0, 1, 2 or V1, V2, V3 do."""
    found = [_AUTOMATIC.fullmatch(folded(cell)) for cell in cells]
    numbers = [int(match[1] or match[2]) for match in found if match]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))
