"""A document as tables for a paper's appendix. It needs no LaTeX packages."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..utilities.formulas import plain_name
from ..version import VERSION
from .document import Check, Document, Table

_TEXT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    # After \\, LaTeX would read these as the row's own arguments.
    "[": "{[}",
    "*": "{*}",
    "…": r"\ldots{}",
    "–": "--",
    "—": "---",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_MATH = {
    "∞": r"\infty",
    "→": r"\to",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "×": r"\times",
    "·": r"\cdot",
    "⊙": r"\odot",
    "±": r"\pm",
    "∈": r"\in",
    "∂": r"\partial",
    "ℓ": r"\ell",
    "−": "-",
    "′": "'",
    "″": "''",
    "√": r"\surd",
    "½": "1/2",
    # The default font encoding has no thorn, so Carroll's is a stem with a bowl.
    "Þ": r"\mathrm{I}\mkern-9mu\raisebox{.3ex}{$\scriptstyle\supset$}",
    **{raised: f"^{plain}" for raised, plain in zip("²³ⁿ", "23n", strict=True)},
    **{lowered: f"_{plain}" for lowered, plain in zip("₀₁₂ₙ", "012n", strict=True)},
    **{letter: "\\" + plain_name(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327", "`'^~=\"rvc", strict=True)
)
# An exponent in brackets, or one that is a whole name or number.
_POWER = re.compile(r"\^(\([^()]*\)|-?\w++(?:\.\d++)?+)(?![(^])")
# Such as 8e-05, but not as a part of a name.
_SCIENTIFIC = re.compile(r"(?<![\w./])([+-]?\d(?:\.\d+)?e[+-]?\d{1,3})(?!\w|\.\w)", re.ASCII)
_BETWEEN_CONDITIONS = re.compile(r",\s*(?:\\quad|\\ \\ )\s*")
_WIDEST_TABLE = 80  # characters of \footnotesize on the line of an article
_TALLEST_FLOAT = 47  # such lines on its page, with room left for a long caption


def _character(character: str) -> str:
    """A character, which may have one combining accent."""
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"${_MATH[character]}$"
    if character.isascii():
        return character if character.isprintable() else " "
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return "".join(c if c.isalnum() and c.isascii() else f"(U+{ord(c):04X})" for c in character)


def escaped(text: str) -> str:
    composed = unicodedata.normalize("NFC", text)
    return "".join(map(_character, re.findall(r"(?s)[A-Za-z][\u0300-\u036f]|.", composed)))


def with_numbers(text: str) -> str:
    """With 8e-05 as a power of ten."""
    parts = _SCIENTIFIC.split(text)
    parts[::2] = map(escaped, parts[::2])
    parts[1::2] = map(_power_of_ten, parts[1::2])
    return "".join(parts)


def _power_of_ten(number: str) -> str:
    mantissa, exponent = number.split("e")
    if not int(exponent):
        return f"${mantissa}$"
    factor = "" if mantissa == "1" else rf"{mantissa}{{\times}}"
    return f"${factor}10^{{{int(exponent)}}}$"


def _with_powers(text: str) -> str:
    """Our own text, with c^-2 and x^(1/γ) raised."""
    parts = _POWER.split(text)
    parts[::2] = map(with_numbers, parts[::2])
    parts[1::2] = (rf"\textsuperscript{{{escaped(_unbracketed(part))}}}" for part in parts[1::2])
    return "".join(parts)


def _unbracketed(exponent: str) -> str:
    return (exponent[1:-1] if exponent.startswith("(") else exponent).replace("-", "−")


def _formula(source: str) -> str:
    """A list of conditions may break between them."""
    return ", ".join(f"${part}$" for part in _BETWEEN_CONDITIONS.split(source))


def _ragged(share: float, content: str) -> str:
    return rf"\parbox[t]{{{share}\linewidth}}{{\raggedright {content}\strut}}"


class _Block(NamedTuple):
    """LaTeX that stays on one page, and about how many lines of print it takes."""

    source: list[str]
    height: float


def latex_table(document: Document) -> str:
    """The checks and then the numbers, in as many floats as it takes for each to fit a page."""
    tables = [
        piece for table in document.tables for piece in table.shortened().pieces(_WIDEST_TABLE, 2)
    ]
    numbers = [_Block(_tabular(table), len(table.rows) + 3) for table in tables]
    sentences = [*(" ".join(pair) for pair in document.findings), *document.remarks]
    if text := " ".join([*sentences, *document.notes]):
        numbers.append(_Block([_ragged(0.96, with_numbers(text))], len(text) / _WIDEST_TABLE + 1))
    checks = [_check_row(check) for check in document.checks if not check.is_step]
    floats = [
        *(("The checks, continued.", _conditions(rows)) for rows in _pages(checks)),
        *(("The numbers.", body) for body in _pages(numbers)),
    ] or [("", [])]
    floats[0] = f"Results for {document.heading}. {document.conclusion}", floats[0][1]
    lines = [f"% Written by asymlin {VERSION}. Include it with \\input."]
    for caption, body in floats:
        lines += [r"\begin{table}[!htbp]", r"\centering\footnotesize"]
        lines += [rf"\caption{{{with_numbers(caption)}}}", r"\medskip", *body, r"\end{table}"]
    return "\n".join([*lines, ""])


def _pages(blocks: Sequence[_Block]) -> list[list[str]]:
    pages: list[list[str]] = []
    room = 0.0
    for source, height in blocks:
        if height > room:
            pages.append([])
            room = _TALLEST_FLOAT
        pages[-1] += source
        room -= height
    return pages


def _check_row(check: Check) -> _Block:
    cells = (
        _ragged(0.34, rf"{escaped(check.title)}\\ {_formula(check.formula)}"),
        _ragged(0.13, escaped(check.verdict.label)),
        _ragged(0.45, _with_powers(check.verdict.detail)),
    )
    row = " &\n  ".join(cells) + r" \\ \noalign{\smallskip}"
    return _Block([row], max(2.5, len(check.verdict.detail) / (0.45 * _WIDEST_TABLE) + 1))


def _conditions(rows: list[str]) -> list[str]:
    header = [r"\begin{tabular}{@{}lll@{}}", r"\hline", r"Condition & Verdict & Evidence \\"]
    return [*header, r"\hline \noalign{\smallskip}", *rows, r"\hline", r"\end{tabular}"]


def _tabular(table: Table) -> list[str]:
    # States' names stand in the header and the first column, and stay as they were typed.
    header = " & ".join(map(escaped, table.rows[0])) + r" \\"
    rows = [
        " & ".join([with_numbers(name), *map(_with_powers, cells)]) + r" \\"
        for name, *cells in table.rows[1:]
    ]
    columns = "".join("l" if is_words else "r" for is_words in table.columns_of_words)
    caption = [rf"{_with_powers(table.caption)}\par\smallskip"] if table.caption else []
    begin, end = rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\end{tabular}\par\medskip"
    return [*caption, begin, header, r"\hline \noalign{\smallskip}", *rows, end]
