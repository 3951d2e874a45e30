"""A document as one HTML page that needs no network, and as a summary for notebooks."""

import base64
import io
import platform
import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2

from ..models import SavingsProblem
from ..utilities import InputError, Utility
from ..utilities.formulas import latex_of
from ..version import VERSION
from .columns import ColumnsDocument
from .document import Document, Panel

_PACKAGES = ("sympy", "mpmath", "python-flint", "numpy", "scipy")
_LONGEST_TYPESET = 600  # characters; a longer formula would be shrunk beyond reading
_MOST_TYPESET = 6  # utilities; the listing has them all
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _image_address(figure: Any, **options: Any) -> str:
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # A fixed salt and no date make the same report the same bytes.
    with rc_context({"svg.hashsalt": "asymlin"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None}, **options)
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _typeset(formula: str) -> str | None:
    """The address of an image of the formula; None if it is beyond matplotlib's typesetter."""
    from matplotlib.figure import Figure

    if len(formula) > _LONGEST_TYPESET:
        return None
    figure = Figure(figsize=(0.01, 0.01))
    figure.text(0, 0, f"${formula}$", fontsize=13, math_fontfamily="cm", usetex=False)
    try:
        return _image_address(figure, bbox_inches="tight", pad_inches=0.02, transparent=True)
    except (ValueError, RecursionError):
        return None


def _drawn(panel: Panel) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 3.6), layout="constrained")
    panel(figure.add_subplot())
    return _image_address(figure)


def notebook_view(document: Document) -> str:
    return _TEMPLATES.get_template("notebook.html").render(document=document)


def _formulas(utility: Utility) -> list[str]:
    if utility.pieces:  # matplotlib cannot typeset cases
        return [
            rf"u'(c) = {latex_of(piece.marginal, fold_frac_powers=True)} \quad "
            f"({latex_of(piece.start)} < c < {latex_of(piece.end)})"
            for piece in utility.pieces
        ]
    expressions = {
        "u'(c)": utility.marginal_expression,
        r"\gamma(c)": utility.risk_aversion_expression,
    }
    return [
        f"{name} = {latex_of(value, fold_frac_powers=True)}"
        for name, value in expressions.items()
        if value is not None
    ]


def _listing(subject: SavingsProblem | Utility) -> str:
    if isinstance(subject, SavingsProblem):
        with suppress(InputError):  # a Python function cannot be written to a file
            return subject.to_toml()
    return str(subject)


def html_page(document: Document, panels: Mapping[str, Panel]) -> str:
    utilities, listing = document.utilities, _listing(document.subject)
    if document.compared_with:
        listing = f"# Model A\n{listing}\n# Model B\n{_listing(document.compared_with)}"
    if isinstance(document, ColumnsDocument):
        utilities = {}
        named = ((" ".join(name.split()), each) for name, each in document.models.items())
        listing = "\n".join(f"# {name}\n{_listing(each)}" for name, each in named)
    return _TEMPLATES.get_template("page.html").render(
        document=document,
        formulas={use: _formulas(each) for use, each in islice(utilities.items(), _MOST_TYPESET)},
        listing=listing,
        plots={description: _drawn(panel) for description, panel in panels.items()},
        typeset=_typeset,
        versions={"Python": platform.python_version(), "asymlin": VERSION}
        | {name: version(name) for name in _PACKAGES},
    )
