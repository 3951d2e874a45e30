"""A table of the assumptions for a paper's appendix. It needs no LaTeX packages."""

import unicodedata
from importlib.metadata import version

from ...utilities.formulas import plain_name
from .report import Report
from .summary import conditions, state_table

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
_MATH = dict(
    zip(
        "∞→≤≥≠≈×·±∈−′″√²³½₀₁₂ₙ",
        [
            r"\infty",
            r"\to",
            r"\leq",
            r"\geq",
            r"\neq",
            r"\approx",
            r"\times",
            r"\cdot",
            r"\pm",
            r"\in",
            r"-",
            r"'",
            r"''",
            r"\surd",
            r"^2",
            r"^3",
            r"1/2",
            r"_0",
            r"_1",
            r"_2",
            r"_n",
        ],
        strict=True,
    )
) | {letter: "\\" + plain_name(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327", "`'^~=\"rvc", strict=True)
)


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"${_MATH[character]}$"
    if character.isascii():
        return character if character.isprintable() else " "
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _ragged(share: float, content: str) -> str:
    return rf"\parbox[t]{{{share}\linewidth}}{{\raggedright {content}\strut}}"


def latex_table(report: Report) -> str:
    caption = f"Assumptions for {report.utility}. {report.conclusion}"
    lines = [
        f"% Written by asymlin {version('asymlin')}. Include it with \\input.",
        r"\begin{table}[!htbp]",
        r"\centering\footnotesize",
        rf"\caption{{{escaped(caption)}}}",
        r"\medskip",
        r"\begin{tabular}{@{}lll@{}}",
        r"\hline",
        r"Condition & Verdict & Evidence \\",
        r"\hline",
    ]
    for _, meaning, verdict, _ in conditions(report):
        cells = (
            _ragged(0.34, rf"{escaped(meaning.title)}\\ ${meaning.formula}$"),
            _ragged(0.13, escaped(verdict.label)),
            _ragged(0.45, escaped(verdict.detail)),
        )
        lines.append(" &\n  ".join(cells) + r" \\ \noalign{\smallskip}")
    lines += [r"\hline", r"\end{tabular}"]
    if table := state_table(report):
        header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in table)
        columns = "l" + "r" * (len(table[0]) - 1)
        lines += [
            "",
            r"\medskip",
            rf"\begin{{tabular}}{{{columns}}}",
            header,
            r"\hline",
            *rows,
            r"\end{tabular}",
        ]
    return "\n".join([*lines, r"\end{table}", ""])
