"""What a check concludes, and how its numbers are worded."""

from dataclasses import dataclass
from typing import Literal

import sympy
from flint import arb

from ..utilities.formulas import is_constant, text_of, value_of

Status = Literal["holds", "fails", "unknown"]
Evidence = Literal["proved", "numerical"]


@dataclass(frozen=True)
class Verdict:
    """Whether a statement is true, and on what evidence.

    Attributes
    ----------
    status : {"holds", "fails", "unknown"}
    evidence : {"proved", "numerical"} or None
        "proved" means exact algebra, a theorem whose hypotheses were checked, or rigorous bounds.
        "numerical" means sampling. An unknown verdict has None.
    detail : str
        The number or the witness behind the verdict, in whole sentences.
    """

    status: Status
    evidence: Evidence | None
    detail: str

    def to_dict(self) -> dict[str, str | None]:
        """The three attributes, for JSON."""
        return {"status": self.status, "evidence": self.evidence, "detail": self.detail}

    @property
    def label(self) -> str:
        """The status with its evidence, such as "holds (proved)"."""
        return f"{self.status} ({self.evidence})" if self.evidence else self.status

    def __str__(self) -> str:
        return f"{self.label}: {self.detail}"


@dataclass(frozen=True)
class Step:
    """One link in a chain of reasoning.

    Attributes
    ----------
    name : str
        The check or the sufficient condition that was tried.
    verdict : Verdict
    formula : str
        The statement in LaTeX, without dollar signs; or empty.
    """

    name: str
    verdict: Verdict
    formula: str = ""


def holds(detail: str, evidence: Evidence = "proved") -> Verdict:
    return Verdict("holds", evidence, detail)


def fails(detail: str, evidence: Evidence = "proved") -> Verdict:
    return Verdict("fails", evidence, detail)


def unknown(detail: str) -> Verdict:
    return Verdict("unknown", None, detail)


def sentence(reason: str) -> str:
    """With a capital and a full stop. A symbol at the start keeps its case."""
    return f"{reason[0].upper() if reason[:2].isalpha() else reason[0]}{reason[1:]}."


def weakest(*premises: Verdict) -> Evidence:
    return "proved" if all(premise.evidence == "proved" for premise in premises) else "numerical"


def number(value: arb | float, digits: int = 6) -> str:
    """A short decimal, also for values beyond the range of floats."""
    if isinstance(value, arb) and not (value.is_zero() or 1e-300 < abs(value.mid()) < 1e300):
        mantissa, _, exponent = value.mid().str(digits, radius=False).partition("e")
        if len(exponent) > 8:
            return f"{'-' if value < 0 else ''}exp({number(abs(value.mid()).log(), digits)})"
        return f"{float(mantissa):g}e{exponent}" if exponent else mantissa
    return f"{float(value) + 0.0:.{digits}g}"


def beside(value: float, threshold: float = 1.0) -> str:
    """A decimal with enough digits to show on which side of the threshold it lies."""
    texts = (f"{value:.{digits}g}" for digits in (6, 9, 13))
    return next((text for text in texts if float(text) != threshold), f"{threshold:g}")


def formula_text(expression: sympy.Expr, width: int = 60) -> str:
    """An expression as a user would type it; a constant as a decimal."""
    if is_constant(expression):
        return number(value_of(expression), 12)
    text = text_of(expression)
    return text if len(text) <= width else text[: width - 3] + "..."
