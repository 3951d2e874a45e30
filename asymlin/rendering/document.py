"""A result as plain data. Every renderer takes this, and knows nothing of what it came from."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import PurePath
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np

from ..models import SavingsProblem
from ..models.theory import named_utilities
from ..utilities import Utility

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Panel: TypeAlias = Callable[["Axes"], None]
_PHRASE = re.compile(r"[A-Za-z]{2} [A-Za-z]|[α-ωÞ]")


@dataclass(frozen=True)
class Table:
    """Rows of text, the header first. A brief report shows only `most_rows`, evenly spaced.

    The columns after the first come in groups of `together`, which are never parted.
    """

    rows: Sequence[Sequence[str]]
    caption: str = ""
    most_rows: int | None = None
    together: int = 1

    @property
    def columns_of_words(self) -> list[bool]:
        """Which columns are set to the left: the first, and those with a phrase in them."""
        return [
            index == 0 or any(_PHRASE.search(cell) for cell in column[1:])
            for index, column in enumerate(zip(*self.rows, strict=True))
        ]

    def shortened(self) -> "Table":
        header, *body = self.rows
        if self.most_rows is None or len(body) <= self.most_rows:
            return self
        rows = [body[index] for index in spread(len(body), self.most_rows)]
        share = f"{len(rows)} of {len(body):,} rows"
        caption = f"{self.caption.rstrip(':.')} ({share}):" if self.caption else f"{share}:"
        return replace(self, rows=[header, *rows], caption=caption, most_rows=None)

    def pieces(self, width: int, gap: int) -> list["Table"]:
        """Tables of at most `width` characters where possible, each with the first column."""
        sizes = [max(map(len, column)) + gap for column in zip(*self.rows, strict=True)]
        starts = [1]
        for group in range(1 + self.together, len(sizes), self.together):
            if sizes[0] + sum(sizes[starts[-1] : group + self.together]) - gap > width:
                starts.append(group)
        return [
            Table([[row[0], *row[start:end]] for row in self.rows], self.caption * (start == 1))
            for start, end in pairwise([*starts, len(sizes)])
        ]


class Judgement(Protocol):
    """What a renderer reads of a verdict."""

    @property
    def status(self) -> str: ...
    @property
    def label(self) -> str: ...
    @property
    def detail(self) -> str: ...


@dataclass(frozen=True, kw_only=True)
class Check:
    """A verdict, with what it asks: its `meaning` in words, a `claim` in symbols and a `formula`.

    The formula is LaTeX. `consequence` says what follows from the verdict. A brief report leaves
    out what `is_minor`, and each step of a proof that is not a check in its own right.
    """

    name: str
    group: str
    title: str
    meaning: str
    claim: str
    formula: str
    verdict: Judgement
    consequence: str = ""
    is_minor: bool = False
    is_step: bool = False

    @property
    def explanation(self) -> str:
        return f"{self.verdict.detail} {self.consequence}".rstrip()


@dataclass(frozen=True, kw_only=True)
class Document:
    """What a command found about its `subject`, in the order in which it is read.

    `remarks` are whole sentences, `findings` are pairs of what was seen and what to do, and
    `notices` are sentences without their full stop.
    """

    command: str
    subject: SavingsProblem | Utility
    conclusion: str
    status: str
    findings: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    remarks: Sequence[str] = ()
    checks: Sequence[Check] = ()
    notices: Sequence[str] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    compared_with: SavingsProblem | None = None

    @property
    def utilities(self) -> dict[str, Utility]:
        """Each utility involved, by what it is the utility of; "" if there is only one."""
        subject = self.subject
        named = named_utilities(subject) if isinstance(subject, SavingsProblem) else {"": subject}
        return named if len(named) > 1 else {"": next(iter(named.values()))}

    @property
    def heading(self) -> str:
        """The name of the model's file, or else its utility."""
        named = (f"{what}: {each}" if what else str(each) for what, each in self.utilities.items())
        source = self.subject.source if isinstance(self.subject, SavingsProblem) else None
        if source and self.compared_with and self.compared_with.source:
            return f"{PurePath(source).name} and {PurePath(self.compared_with.source).name}"
        if source:
            return PurePath(source).name
        varies = isinstance(self.subject, SavingsProblem) and self.subject.utility_varies_with_age
        return "Utility that varies with age" if varies else "; ".join(named)

    @property
    def notes(self) -> list[str]:
        return [f"Note: {notice}." for notice in self.notices]

    def grouped_checks(self, *, brief: bool = False) -> dict[str, list[Check]]:
        groups: dict[str, list[Check]] = {}
        for check in self.checks:
            if not (brief and (check.is_minor or check.is_step)):
                groups.setdefault(check.group, []).append(check)
        return groups


def spread(count: int, most: int) -> list[int]:
    """At most `most` of the indices below `count`, evenly spaced from the first to the last."""
    return [round(index) for index in np.linspace(0, count - 1, min(count, most))]
