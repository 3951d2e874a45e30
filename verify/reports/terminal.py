"""Reports as coloured text. Nothing here is parsed as markup, so users' text stays text."""

import re
import textwrap
from collections.abc import Sequence

from rich.text import Text

from .report import Report
from .summary import conditions, remarks, state_table

_COLOURS = {"holds": "green", "fails": "red", "unknown": "yellow"}
_MOST_STATES = 8


def wrapped(text: str, width: int, later: str = "") -> str:
    """Lines that do not break inside a relation such as a = 1, nor after an arrow."""
    glued = re.sub(r" ([=≤≥<>]) ", "\u00a0\\1\u00a0", text).replace("→ ", "→\u00a0")
    lines = textwrap.wrap(glued, width, subsequent_indent=later, break_on_hyphens=False)
    return "\n".join(lines).replace("\u00a0", " ") + "\n"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join(
        "  ".join(
            [
                first.ljust(widths[0]),
                *(cell.rjust(size) for cell, size in zip(cells, widths[1:], strict=True)),
            ]
        )
        + "\n"
        for first, *cells in rows
    )


def report_text(report: Report, width: int) -> Text:
    text = Text()
    text.append(wrapped(report.conclusion, width), f"bold {_COLOURS[report.status]}")
    text.append("\n")
    for name, _, verdict, consequence in conditions(report, brief=True):
        head = f"{verdict.status:<7} {name}" + (
            f" ({verdict.evidence})" if verdict.evidence else ""
        )
        start = len(text)
        text.append(wrapped(f"{head}: {verdict.detail} → {consequence}", width, later=" " * 8))
        text.stylize(_COLOURS[verdict.status], start, start + 7)
        text.stylize("bold", start + 8, start + 8 + len(name))
        text.stylize("dim", text.plain.rindex("→"), len(text))
    if table := state_table(report):
        if len(table) > _MOST_STATES + 2:
            table = [*table[: _MOST_STATES - 2], ["..."] * len(table[0]), *table[-2:]]
        text.append("\n" + aligned(table))
    for diagnosis in report.diagnoses:
        text.append("\n" + wrapped(diagnosis.detail, width), "bold")
        text.append(wrapped(diagnosis.advice, width))
    if lines := remarks(report):
        text.append("\n" + "".join(wrapped(line, width) for line in lines))
    text.rstrip()
    return text
