"""A document as tables for a paper's appendix. It needs no LaTeX packages."""

import re
import unicodedata
from collections.abc import Sequence

from ..utilities.formulas import plain_name
from .document import Check, Document, Table, own_version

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
_BETWEEN_CONDITIONS = re.compile(r",\s*(?:\\quad|\\ \\ )\s*")
_WIDEST_TABLE = 80  # characters of \footnotesize on the line of an article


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


def _with_powers(text: str) -> str:
    """Our own text, with c^-2 and x^(1/γ) raised."""
    parts = _POWER.split(text)
    parts[::2] = map(escaped, parts[::2])
    parts[1::2] = (rf"\textsuperscript{{{escaped(_unbracketed(part))}}}" for part in parts[1::2])
    return "".join(parts)


def _unbracketed(exponent: str) -> str:
    return (exponent[1:-1] if exponent.startswith("(") else exponent).replace("-", "−")


def _formula(source: str) -> str:
    """A list of conditions may break between them."""
    return ", ".join(f"${part}$" for part in _BETWEEN_CONDITIONS.split(source))


def _ragged(share: float, content: str) -> str:
    return rf"\parbox[t]{{{share}\linewidth}}{{\raggedright {content}\strut}}"


def latex_table(document: Document) -> str:
    """The checks as one float and the numbers as another, so that each fits a page."""
    checks = [check for check in document.checks if not check.is_step]
    tables = [
        piece for table in document.tables for piece in table.shortened().pieces(_WIDEST_TABLE, 2)
    ]
    numbers = [line for table in tables for line in _tabular(table)]
    sentences = [*(" ".join(pair) for pair in document.findings), *document.remarks]
    if text := " ".join([*sentences, *document.notes]):
        numbers.append(_ragged(0.96, escaped(text)))
    floats = [body for body in (_conditions(checks), numbers) if body]
    captions = [f"Results for {document.heading}. {document.conclusion}", "The numbers."]
    lines = [f"% Written by asymlin {own_version()}. Include it with \\input."]
    for caption, body in zip(captions, floats or [[]], strict=False):
        lines += [r"\begin{table}[!htbp]", r"\centering\footnotesize"]
        lines += [rf"\caption{{{escaped(caption)}}}", r"\medskip", *body, r"\end{table}"]
    return "\n".join([*lines, ""])


def _conditions(checks: Sequence[Check]) -> list[str]:
    if not checks:
        return []
    lines = [r"\begin{tabular}{@{}lll@{}}", r"\hline", r"Condition & Verdict & Evidence \\"]
    lines.append(r"\hline \noalign{\smallskip}")
    for check in checks:
        cells = (
            _ragged(0.34, rf"{escaped(check.title)}\\ {_formula(check.formula)}"),
            _ragged(0.13, escaped(check.verdict.label)),
            _ragged(0.45, _with_powers(check.verdict.detail)),
        )
        lines.append(" &\n  ".join(cells) + r" \\ \noalign{\smallskip}")
    return [*lines, r"\hline", r"\end{tabular}"]


def _tabular(table: Table) -> list[str]:
    # States' names stand in the header and the first column, and stay as they were typed.
    header = " & ".join(map(escaped, table.rows[0])) + r" \\"
    rows = [
        " & ".join([escaped(name), *map(_with_powers, cells)]) + r" \\"
        for name, *cells in table.rows[1:]
    ]
    columns = "".join("l" if is_words else "r" for is_words in table.columns_of_words)
    caption = [rf"{_with_powers(table.caption)}\par\smallskip"] if table.caption else []
    begin, end = rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\end{tabular}\par\medskip"
    return [*caption, begin, header, r"\hline \noalign{\smallskip}", *rows, end]
