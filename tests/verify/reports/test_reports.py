import io
from html.parser import HTMLParser
from pathlib import Path

import pytest

from asymlin.models import example
from asymlin.verify import verify
from asymlin.verify.reports.latex import escaped

NAMES = ["<script>x</script>", r"$\bad{ 5% & _[b]"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def report():
    return verify(example("business_cycle").replace(state_names=NAMES))


def test_the_page_is_self_contained_and_escaped(report, tmp_path):
    report.save(tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert "code" not in page.tags, "a formula was not typeset"
    assert len(page.addresses) > 15
    assert all(address.startswith("data:image/svg+xml") for address in page.addresses)
    for text in (*NAMES, report.conclusion, "Step of the proof", "theta = 0.6", "sympy"):
        assert text in page.text


def test_notebook_forms(report):
    summary = Page(report._repr_html_())
    assert "script" not in summary.tags
    assert NAMES[0] in summary.text
    assert NAMES[1] in str(report)
    assert r"\frac{1}{c^{3}}" in report.utility._repr_latex_()
    figure = report.plot()
    assert len(figure.axes) == 4
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(io.BytesIO())


def test_the_latex_table_is_escaped(report, tmp_path):
    report.save(tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text(encoding="ascii")
    assert r"\$\textbackslash{}bad\{ 5\% \& \_{[}b]" in text
    assert "Regular variation" in text
    assert escaped("γ ≤ é 中") == r"$\gamma$ $\leq$ \'{e} (U+4E2D)"


@pytest.mark.parametrize(
    ("arguments", "plots"),
    [
        (["check", "--marginal", "1 - c/10"], 1),
        (["check", "--marginal", "c^-a + c^-b_1"], 0),
        (["check", "hara_corner"], 4),
        (
            [
                "audit",
                "stochastic_returns",
                Path(__file__).parents[2] / "cases/policies/accurate.csv",
            ],
            4,
        ),
    ],
)
def test_every_command_writes_reports(cli, arguments, plots):
    cli(*arguments, "--report", "page.html", "--report", "table.tex")
    assert Path("page.html").read_text(encoding="utf-8").count(" against ") >= plots
    assert Path("table.tex").read_text().endswith("\\end{table}\n")
