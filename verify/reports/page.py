"""A report as one HTML page that needs no network, and as a summary for notebooks."""

import base64
import io
import platform
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import sympy

from ...proofs_checks import ProblemReport
from .meanings import MEANINGS
from .report import Report
from .summary import conditions, remarks, state_table

_PACKAGES = ("asymlin", "sympy", "mpmath", "python-flint", "numpy", "scipy")
_LONGEST_TYPESET = 600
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


def _plots(report: Report) -> dict[str, str]:
    from matplotlib.figure import Figure

    from .plots import panels

    addresses = {}
    for description, draw in panels(report).items():
        figure = Figure(figsize=(5, 3.6), layout="constrained")
        draw(figure.add_subplot())
        addresses[description] = _image_address(figure)
    return addresses


def _summary(report: Report, *, brief: bool) -> dict[str, Any]:
    return {
        "report": report,
        "conditions": conditions(report, brief=brief),
        "states": state_table(report),
        "remarks": remarks(report),
    }


def html_summary(report: Report) -> str:
    return _TEMPLATES.get_template("summary.html").render(_summary(report, brief=True))


def html_page(report: Report) -> str:
    utility, problem = report.utility, report.problem
    expressions = {
        "u'(c)": utility.marginal_expression,
        r"\gamma(c)": utility.risk_aversion_expression,
    }
    model = None
    if problem is not None:
        model = problem.to_toml() if utility.definition else repr(problem)
    return _TEMPLATES.get_template("page.html").render(
        _summary(report, brief=False),
        command=report._command,
        steps=report.theory.steps if isinstance(report.theory, ProblemReport) else (),
        formulas=[
            f"{name} = {sympy.latex(value)}"
            for name, value in expressions.items()
            if value is not None
        ],
        model=model,
        titles={name: meaning.title for name, meaning in MEANINGS.items()},
        settings=report._extra,
        plots=_plots(report),
        typeset=_typeset,
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
