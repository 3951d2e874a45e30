"""Several models in one table: as a document, and as LaTeX for the body of a paper."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..models import SavingsProblem
from ..utilities.errors import InputError, shown
from ..version import VERSION
from .document import Document
from .latex import escaped, with_numbers

_NOT_IN_A_LABEL = re.compile(r"[^A-Za-z0-9:._-]+")
_WIDEST = 70  # characters on the line of an article; a wider table is set smaller
_LONGEST_HEADING = 14  # a longer one is broken into lines


@dataclass(frozen=True, kw_only=True)
class ColumnsDocument(Document):
    """About these `models`, by name. Its `subject` is the first."""

    models: Mapping[str, SavingsProblem]

    @property
    def heading(self) -> str:
        return ", ".join(self.models)


def checked_label(label: str) -> str:
    if not isinstance(label, str) or not label or _NOT_IN_A_LABEL.search(label):
        raise InputError(f"label = {shown(label)} may have only letters, digits and : . _ -")
    return label


def label_for(name: str) -> str:
    return "tab:" + _NOT_IN_A_LABEL.sub("-", name)


def paper_table(
    names: Sequence[str],
    blocks: Sequence[Mapping[str, Sequence[str]]],
    caption: str,
    label: str,
    notes: str,
) -> str:
    """Each block has rows of numbers by their title, with "-" for one that is missing."""
    headings = [_lines(name) for name in names]
    rows = [["", *map(_heading, headings)], [r"\midrule"]]
    for index, block in enumerate(blocks):
        rows += [[r"\addlinespace"]] if index else []
        rows += [[escaped(title), *map(_number, cells)] for title, cells in block.items()]
    width = max(len(title) for block in blocks for title in block)
    width += sum(max(6, *map(len, lines)) + 2 for lines in headings)
    size = [r"\footnotesize\setlength{\tabcolsep}{3pt}"] if width > _WIDEST else []
    lines = [
        f"% Written by asymlin {VERSION}. It needs \\usepackage{{booktabs}}.",
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{escaped(caption)}}}",
        rf"\label{{{label}}}",
        r"\medskip",
        *size,
        r"\sbox0{%",
        rf"\begin{{tabular}}{{@{{}}l{'r' * len(names)}@{{}}}}",
        r"\toprule",
        *(row[0] if len(row) == 1 else " & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\begin{minipage}{\wd0}",
        r"\usebox0\par\smallskip",
        rf"\footnotesize\raggedright\emph{{Notes:}} {with_numbers(notes)}",
        r"\end{minipage}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""])


def _lines(name: str) -> list[str]:
    lines: list[str] = []
    for word in name.split():
        if lines and len(lines[-1]) + len(word) < _LONGEST_HEADING:
            word = f"{lines.pop()} {word}"
        lines.append(word)
    return lines


def _heading(lines: Sequence[str]) -> str:
    text = r" \\ ".join(map(escaped, lines))
    return text if len(lines) < 2 else rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{text}\end{{tabular}}"


def _number(text: str) -> str:
    return "--" if text == "-" else with_numbers(text) if "e" in text else text.replace("-", "$-$")
