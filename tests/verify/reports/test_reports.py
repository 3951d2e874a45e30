import io
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

from asymlin.models import SavingsProblem, example
from asymlin.rendering.document import Table
from asymlin.rendering.latex import escaped, latex_table
from asymlin.rendering.terminal import aligned, terminal_text
from asymlin.utilities import CRRA
from asymlin.verify import verify
from asymlin.verify.reports import model_report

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
    for name in ("inada", "regular_variation", "spectral", "asymptotic_linearity"):
        assert page.text.count(report.checks[name].detail) == 1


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
    assert r"c\textsuperscript{$-$3}," in text
    assert r"x{*}(z)\textsuperscript{$-$1/$\gamma$}." in text
    assert escaped("γ ≤ é 中") == r"$\gamma$ $\leq$ \'{e} (U+4E2D)"
    assert escaped("c̄ ±ℓ") == r"\={c} $\pm$$\ell$"
    assert "U+" not in text + escaped("Þ")


def test_long_latex_is_cut_into_floats_that_fit_a_page(report):
    tables = [
        Table([["age", "c"], *([f"{part}-{age}", "1"] for age in range(30))]) for part in "ab"
    ]
    text = latex_table(replace(report._document(), checks=(), tables=tables))
    first, second = text.split(r"\begin{table}")[1:]
    assert ("a-29" in first, "b-0" in second) == (True, True)


def test_a_life_cycle_is_drawn_by_age(cases):
    report = verify(cases / "households/life_cycle.toml", age=30)
    by_age = {axes.get_title(): axes for axes in report.plot().axes if axes.get_xlabel() == "age"}
    ages, limits = by_age["The MPC of the rich by age"].lines[0].get_data()
    assert (len(by_age), ages[30], ages[60], limits[60]) == (2, 30, 60, 1)
    assert limits[30] == pytest.approx(report.measured_mpc[0])


def test_a_brief_table_is_evenly_spaced():
    table = Table([["age"], *([str(age)] for age in range(61))], "By age:", most_rows=4)
    assert table.shortened() == Table(
        [["age"], ["0"], ["20"], ["40"], ["60"]], "By age (4 of 61 rows):"
    )


def test_a_wide_table_is_cut_between_groups_of_columns():
    table = Table([["a", "c0", "m0", "c1", "m1", "c2", "m2"]], "Caption", together=2)
    assert table.pieces(25, gap=2) == [Table(table.rows, "Caption")]
    assert table.pieces(24, gap=2) == [
        Table([["a", "c0", "m0", "c1", "m1"]], "Caption"),
        Table([["a", "c2", "m2"]]),
    ]
    assert len(table.pieces(1, gap=2)) == 3


@pytest.mark.parametrize("width", [50, 80])
def test_a_narrow_terminal_loses_no_number(width):
    document = verify(example("buffer_stock"))._document()
    narrow, wide = (terminal_text(document, each).plain for each in (width, 100))
    assert max(map(len, narrow.splitlines())) <= width
    assert set(re.findall(r"\d\.\d+", narrow)) == set(re.findall(r"\d\.\d+", wide))


def test_a_finite_horizon_does_not_claim_radii_below_one():
    report = verify(SavingsProblem(CRRA(2), beta=0.99, R=1.05, Y=1, horizon=3))
    line = next(line for line in str(report).splitlines() if "spectral" in line)
    assert "holds" in line
    assert "< 1" not in line


def test_a_factor_just_below_one_is_not_printed_as_one():
    report = model_report(SavingsProblem(CRRA(1), beta=0.9999999, R=1, Y=1))
    assert re.search(r"AIC +Þ +0.9999999 +yes", str(report))


def test_a_name_cannot_move_the_cursor():
    assert aligned([["state", "x"], ["a\x1b[2K\r", "1"], ["中中", "22"]]).splitlines() == [
        "state    x",
        "a [2K    1",
        "中中    22",
    ]


@pytest.mark.parametrize(
    ("arguments", "plots"),
    [
        (["check", "--marginal", "1 - c/10"], 1),
        (["check", "--marginal", "c^-a + c^-b_1"], 0),
        (["check", "hara_corner"], 4),
        (["solve", "finite_horizon", "--age", 3], 5),
        (
            [
                "audit",
                "stochastic_returns",
                Path(__file__).parents[2] / "cases/policies/accurate.csv",
            ],
            3,
        ),
    ],
)
@pytest.mark.slow
def test_every_command_writes_reports(cli, arguments, plots):
    cli(*arguments, "--report", "page.html", "--report", "table.tex")
    assert Path("page.html").read_text(encoding="utf-8").count(" against ") >= plots
    assert Path("table.tex").read_text().endswith("\\end{table}\n")


def test_reports_name_the_file_and_each_utility(cases, tmp_path):
    report = verify(cases / "motives/moods.toml")
    report.save(tmp_path / "page.html")
    report.save(tmp_path / "table.tex")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "asymlin verify: moods.toml" in page.text
    assert "code" not in page.tags
    for text in (str(report), page.text, (tmp_path / "table.tex").read_text(encoding="ascii")):
        assert "consumption in state 1" in text and "0.6666667" in text and "U+" not in text
    axes = next(each for each in report.plot().axes if "elasticity" in each.get_title())
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert report.to_dict()["measured_elasticity"] == pytest.approx([2 / 3, 1], abs=1e-6)


def test_symbols_are_kept_for_explain(report):
    document = report._document()
    brief, full = (terminal_text(document, explain=each).plain for each in (False, True))
    assert "marginal utility ends up like a power" in brief
    assert "λ" not in brief and "K(1)" not in brief
    assert "λ" in full and "K(1)" in full
