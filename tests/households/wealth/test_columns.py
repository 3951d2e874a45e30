"""Models side by side, frames, and shared axes."""

import json
import re
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import asymlin
from asymlin import CRRA, InputError, SavingsProblem
from asymlin.cli.application import app
from asymlin.verify import side_by_side


@cache
def life(cash):
    """Consumption is (cash + 4) / 4 at each of four ages."""
    problem = SavingsProblem(
        CRRA(2), beta=1, R=1, Y="w", ages={"w": [3, 1, 0]}, horizon=3, population={"cash": cash}
    )
    return asymlin.wealth_distribution(problem)


def test_the_table_for_a_paper(tmp_path):
    results = {"Base & 5% tax_": life(4), r"[x] \input{y}": life(8)}
    table = side_by_side(results, ["mean(assets / 25000)"], caption="Costs in $ and %")
    table.save(tmp_path / "my table.tex")
    text = (tmp_path / "my table.tex").read_text()
    assert r"Mean consumption & 2.000 & 3.000 \\" in text
    assert re.search(r"Mean of assets / 25000 & 0\.000070* & 0\.000130* ", text)
    assert r"\caption{Costs in \$ and \%}" in text
    assert r"\label{tab:my-table}" in text
    assert "All ages are counted together." in text
    assert not re.search(r"\de-\d|\\input|\\hline", text)
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        return
    if subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode == 0:
        page = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{text}"
        (tmp_path / "paper.tex").write_text(page + r"\end{document}")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_model_without_a_distribution_keeps_its_column(tmp_path):
    patient = SavingsProblem(CRRA(2), beta=0.99, R=1.02, Y=1)
    table = side_by_side([life(4), asymlin.wealth_distribution(patient)])
    content = table.to_dict()
    assert content["status"] != "holds"
    assert content["models"] == ["Model (1)", "Model (2)"]
    assert content["table"]["mean_assets"]["values"] == [pytest.approx(1.75), None]
    table.save(tmp_path / "table.tex")
    assert "Model (2): " in (tmp_path / "table.tex").read_text()
    table.save(tmp_path / "table.html")
    assert "# Model (2)" in (tmp_path / "table.html").read_text()


def test_the_command(tmp_path):
    paths = [tmp_path / "poor.toml", tmp_path / "born_rich.toml"]
    for path, cash in zip(paths, (4, 8), strict=True):
        path.write_text(life(cash).problem.to_toml())
    more = ["--of", "consumption", "--statistic", "top_share(1/4)", "--json"]
    both = json.loads(CliRunner().invoke(app, ["wealth", *map(str, paths), *more]).stdout)
    assert both["models"] == ["Poor", "Born rich"]
    assert both["table"]["quantile(0.5, consumption)"]["values"] == pytest.approx([2, 3], abs=1e-4)
    one = json.loads(CliRunner().invoke(app, ["wealth", str(paths[0]), *more]).stdout)
    assert one["quantities"]["consumption"]["mean"] == pytest.approx(2, abs=1e-4)
    assert one["statistics"]["top_share(1/4)"]["value"] == pytest.approx(3 / 7, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--name", "One"], "different names"),
        (["--label", "a}b"], "only letters"),
        (["--windfall", "1"], "one model"),
        (["--of", "hats"], "unknown quantity"),
        (["--statistic", "top_share(2)"], "from 0 to 1"),
    ],
)
def test_bad_options(options, message):
    result = CliRunner().invoke(app, ["wealth", "huggett", "huggett", *options])
    assert result.exit_code == 2
    assert message in result.output


def test_frames():
    pytest.importorskip("pandas")
    found = life(4)
    bins = found.to_frame()
    assert (bins.assets * bins.mass).groupby(bins.age).sum().tolist() == pytest.approx([2, 3, 2, 0])
    assert found.solution.to_frame([4, 8]).consumption.tolist() == pytest.approx([2, 3])
    last = found.solution.to_frame(age=3)
    assert np.allclose(last.consumption, last.wealth)
    panel = asymlin.simulate(found.solution, 2, 4, seed=0).to_frame()
    assert panel[panel.household == 1].wealth.tolist() == pytest.approx([4, 5, 4, 2])
    gains = asymlin.compare(found.problem, found.problem.replace(Y="2 * w"), at=[12]).to_frame()
    assert gains.consumption_equivalent.tolist() == pytest.approx([20 / 16 - 1], abs=1e-4)
    table = side_by_side({"a": found, "b": life(8)})
    assert table.to_frame().loc["mean_consumption"].tolist() == pytest.approx([2, 3])
    assert (table.to_frame(errors=True).loc["mean_assets"] < 1e-3).all()


def test_assets_in_a_frame_count_earnings():
    pytest.importorskip("pandas")
    labour = asymlin.Labour(wage=[2, 0], consumption_share=0.4)
    last_period = SavingsProblem(CRRA(2), 0.96, 1.02, 0, np.eye(2), labour=labour, horizon=0)
    table = asymlin.solve(last_period).to_frame([1])
    assert table.hours.tolist() == pytest.approx([0.1, 0])  # 0.4 - 0.6 a / wage
    assert table.assets.tolist() == pytest.approx([0, 0], abs=1e-9)


def test_frames_without_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        life(4).solution.to_frame()


def test_two_models_share_axes():
    figure = Figure()
    axes = figure.add_subplot()
    for name, beta in (("patient", 0.9), ("$hasty", 0.5)):
        solution = asymlin.solve(SavingsProblem(CRRA(1), beta=beta, R=1, Y=0))
        assert solution.plot(ax=axes, label=name) is figure
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["patient", r"\$hasty"]
    first, second = axes.get_lines()
    assert first.get_color() != second.get_color()
    assert second.get_ydata() == pytest.approx(0.5 * second.get_xdata())
    assert axes.get_ylim()[1] >= second.get_ydata().max()
    with pytest.raises(InputError, match="matplotlib axes"):
        solution.plot(ax=3)
    with pytest.raises(InputError, match="Euler errors"):
        solution.plot(which="Lorenz")
