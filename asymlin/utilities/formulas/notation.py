"""Turn mathematics as people type it (MATLAB, Julia, Unicode) into Python's notation."""

import re
import unicodedata
from functools import lru_cache

_OPERATORS = str.maketrans(
    dict.fromkeys("−–‐‑", "-") | dict.fromkeys("×·⋅∗∙", "*") | dict.fromkeys("÷∕⁄", "/")
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_VULGAR_FRACTIONS = re.compile("[¼-¾⅐-⅞]")
_GREEK = re.compile("[α-ωΑ-Ω]")
_ELEMENTWISE = re.compile(r"\.(?=[*/^])")
_MODULE_PREFIX = re.compile(r"\b(?:np|numpy|math|sp|sympy)\.(?=[A-Za-z])")
_NUMBER = r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_MISSING_PRODUCT = re.compile(rf"({_NUMBER}(?=\s*[A-Za-z(])|\)(?=\s*[\w(])|\w(?=\s+[A-Za-z]))\s*")


def _spell_greek(match: re.Match[str]) -> str:
    words = unicodedata.name(match[0], "UNASSIGNED").split()
    name = words[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if "CAPITAL" in words else name


@lru_cache(maxsize=1024)
def plain_name(name: str) -> str:
    """A name with its Greek letters spelled out, so that γ and gamma are the same."""
    return _GREEK.sub(_spell_greek, unicodedata.normalize("NFKC", name)).strip()


def plain_formula(text: str) -> str:
    """The formula on one line, with ASCII operators and `^` still standing for powers."""
    # Unicode normalisation alone would read c² as c2, and 1½ as 11/2.
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    text = _VULGAR_FRACTIONS.sub(lambda match: f"({match[0]})", text)
    text = plain_name(text).translate(_OPERATORS).replace("√(", "sqrt(").replace("ℯ", "e")
    text = text.replace("≤", "<=").replace("≥", ">=")
    return " ".join(_MODULE_PREFIX.sub("", _ELEMENTWISE.sub("", text)).split())


def with_products(text: str) -> str:
    """The formula with `*` wherever two factors stand side by side."""
    return _MISSING_PRODUCT.sub(r"\1*", text)
