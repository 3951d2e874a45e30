"""A document as coloured text. Nothing here is parsed as markup, so users' text stays text."""

import re
import textwrap
from collections.abc import Sequence

from rich.cells import cell_len
from rich.text import Text

from .document import Check, Document, Table

PLAIN_WIDTH = 100  # where there is no terminal to ask
_COLOURS = {"holds": "green", "fails": "red", "unknown": "yellow"}
_GAP = "  "


def terminal_text(document: Document, width: int = PLAIN_WIDTH, *, explain: bool = False) -> Text:
    """The conclusion, the numbers, and a line for each check.

    Only what fails or is unknown is explained, unless `explain` asks for everything, with
    each check in symbols too.
    """
    blocks = [Text(wrapped(document.conclusion, width), f"bold {_COLOURS[document.status]}")]
    blocks += [
        Text.assemble((wrapped(seen, width), "bold"), wrapped(advice, width) if advice else "")
        for seen, advice in document.findings
    ]
    blocks += [
        _table(piece, width)
        for table in document.tables
        for piece in (table if explain else table.shortened()).pieces(width, len(_GAP))
    ]
    blocks += [
        _sentences(document.remarks, width),
        _checks(document.grouped_checks(brief=not explain), width, explain),
        _sentences(document.notes, width),
    ]
    text = Text("\n").join(block for block in blocks if block)
    text.rstrip()
    return text


def wrapped(text: str, width: int, indent: str = "") -> str:
    """Lines that do not break inside a relation such as a = 1, or an expectation such as E Y."""
    glued = re.sub(r" (?=[=≤≥<>→±] )|(?<= [=≤≥<>→±]) |(?<=\bE) ", "\u00a0", _printable(text))
    lines = textwrap.wrap(
        glued, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
    return "\n".join(lines).replace("\u00a0", " ") + "\n"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first column and columns of words to the left, and numbers to the right."""
    columns = []
    for is_words, *column in zip(Table(rows).columns_of_words, *rows, strict=True):
        cells = list(map(_printable, column))
        size = max(map(cell_len, cells))
        pads = [" " * (size - cell_len(cell)) for cell in cells]
        columns.append([c + p if is_words else p + c for c, p in zip(cells, pads, strict=True)])
    return "".join(_GAP.join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def _printable(text: str) -> str:
    """Control characters in a name could move the cursor and overwrite a verdict."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _sentences(sentences: Sequence[str], width: int) -> Text:
    return Text("".join(wrapped(sentence, width) for sentence in sentences))


def _table(table: Table, width: int) -> Text:
    header, _, body = aligned(table.rows).partition("\n")
    caption = wrapped(table.caption, width) if table.caption else ""
    return Text.assemble(caption, (header + "\n", "bold"), body)


def _checks(groups: dict[str, list[Check]], width: int, explain: bool) -> Text:
    lines = [
        (check, [group * (index == 0), check.name, check.verdict.label, check.meaning])
        for group, checks in groups.items()
        for index, check in enumerate(checks)
    ]
    text = Text()
    if not lines:
        return text
    sizes = [max(map(len, column)) for column in zip(*(cells for _, cells in lines), strict=True)]
    has_room = sum(sizes) + 3 * len(_GAP) <= width
    for check, (group, name, label, meaning) in lines:
        text.append(group.ljust(sizes[0]) + _GAP, "bold")
        text.append(name.ljust(sizes[1]) + _GAP)
        text.append(label, _COLOURS[check.verdict.status])
        if has_room:
            text.append(" " * (sizes[2] - len(label)) + _GAP + meaning, "dim")
        text.append("\n")
        indent = " " * sizes[0] + 2 * _GAP
        if not has_room:
            text.append(wrapped(meaning, width, indent), "dim")
        if explain and check.claim:
            text.append(wrapped(f"In symbols: {check.claim}.", width, indent))
        if explain or check.verdict.status != "holds":
            text.append(wrapped(check.explanation, width, indent))
    return text
