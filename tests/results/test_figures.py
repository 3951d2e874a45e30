import json
import math

import numpy as np
import pytest

from asymlin import CRRA, SavingsProblem, example
from asymlin.rendering.document import Document, Table
from asymlin.rendering.latex import latex_table
from asymlin.results.figures import Figure, figure_table, percent
from asymlin.results.header import json_report


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (10.722891, 6e-4, "10.7229"),
        (8.6e-10, 3e-9, "0"),
        (90745.2, 14, "90750"),
        (-2.0, 0, "-2.000000"),
        (1.234e20, 3e18, "1.23e+20"),
        (None, 0, "-"),
    ],
)
def test_a_figure_stops_at_its_error(value, error, text):
    assert Figure(value, error).text() == text


@pytest.mark.parametrize(
    ("share", "digits", "error", "text"),
    [
        (0.9996, 2, None, "100%"),
        (0.999, 3, None, "99.9%"),
        (-0.256, 2, None, "-26%"),
        (2e5, 2, None, "2e+07%"),
        (0.25678, 5, 2e-3, "25.7%"),
        (math.nan, 5, 0, "-"),
        (math.inf, 5, 0, "infinite"),
    ],
)
def test_percentages(share, digits, error, text):
    assert percent(share, digits, error=error) == text


def test_figures_side_by_side():
    a = {"r": Figure(2.9163, 0.2, "%"), "Gini": Figure(None)}
    b = {"r": Figure(3.0481, 0.3, "%"), "K": Figure(5.55, 1)}
    assert figure_table("", {"A": a, "B": b}).rows == [
        ["", "A", "error", "B", "error"],
        ["r", "2.9%", "0.2%", "3.0%", "0.3%"],
        ["K", "-", "-", "6", "1"],
    ]


def test_latex_writes_powers_of_ten_but_leaves_names():
    table = Table([["wealth", "c"], ["1e+06", "-8e-05"], ["run1e-05", "1e-05.toml"]])
    document = Document(
        command="solve",
        subject=CRRA(2),
        conclusion="Within 2.5e-07.",
        status="holds",
        tables=[table],
    )
    text = latex_table(document)
    assert r"Within $2.5{\times}10^{-7}$." in text
    assert r"$10^{6}$ & $-8{\times}10^{-5}$ \\" in text
    assert r"run1e-05 & 1e-05.toml \\" in text


def test_the_header_describes_the_models_in_strict_json():
    plain = SavingsProblem(CRRA(2), beta=0.9, R=1, Y=1)
    content = {"c": np.array([1, np.inf])}
    report = json_report(content, status="holds", models=[plain, example("buffer_stock")])
    assert list(report.pop("discretisation_b")) == ["psi", "theta"]
    assert json.loads(json.dumps(report, allow_nan=False)) == {
        "format": 1,
        "status": "holds",
        "states": list(plain.state_names),
        "relative_to_permanent_income": True,
        "discretisation": {},
        "c": [1, None],
        "notices": [],
    }
