import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.main import get_command

from asymlin.cli import app
from asymlin.models import example, example_names, load

MODEL = '[utility]\nfamily = "crra"\ngamma = 2\n[problem]\nbeta = {}\nR = {}\nY = {}\n'


def write_model(beta=0.95, R=1.02, Y=1):
    Path("model.toml").write_text(MODEL.format(beta, R, Y))
    return "model.toml"


def test_the_main_job(cli):
    Path("mine.toml").write_text(cli("example", "business_cycle").out)
    outcome = cli("verify", "mine.toml", "--json")
    content = outcome.json
    assert (outcome.status, content["format"], content["gamma"], content["certificate"]) == (
        0,
        1,
        3,
        None,
    )
    assert_allclose(content["asymptotic_mpc"], [3.404928e-3, 3.299180e-3], rtol=2e-7)
    assert_allclose(content["measured_mpc"], content["asymptotic_mpc"], rtol=1e-4)
    assert content["pareto_exponent"] == pytest.approx(2.8169166)
    assert set(content["spectral_radii"]) == {"K(0)", "K(1)", "K(1-gamma)"}
    assert all(
        set(check) == {"status", "evidence", "detail"} for check in content["checks"].values()
    )


def test_the_terminal_report_leads_with_the_conclusion_and_fits_a_screen(cli):
    lines = cli("verify", "business_cycle").out.splitlines()
    assert lines[0].startswith("Consumption is asymptotically linear")
    assert len(lines) <= 25
    assert max(map(len, lines)) <= 100


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--marginal", "c^-3 * exp(Si(c))"], 0),
        (["--formula", "log(c)"], 0),
        (["--marginal", "c^-γ", "--set", "γ=1/2"], 0),
        (["--marginal", "exp(-c)"], 1),
        (["--marginal", "2c"], 2),
        (["--marginal", "c^-2", "--formula", "log(c)"], 2),
        (["--marginal", "c^-g", "--set", "g"], 2),
        ([], 2),
        (["ae_not_rv"], 1),
        (["needs_certificate"], 0),
    ],
)
def test_exit_statuses_of_check(cli, arguments, status):
    outcome = cli("check", *arguments, "--json")
    assert outcome.status == status
    assert outcome.json["format"] == 1
    assert outcome.err.startswith("error: ") == (status == 2)


def test_free_parameters_give_gamma_as_a_formula(cli):
    content = cli("check", "--marginal", "(c + shift)^-γ", "--json").json
    assert (content["status"], content["gamma"], content["gamma_formula"]) == (
        "holds",
        None,
        "gamma",
    )


def test_a_gamma_with_cases_is_spelled_out(cli):
    assert "γ = 2 if g >= 2; g otherwise." in cli("check", "--marginal", "c^-g + c^-2").out


def test_an_unknown_existence_is_undecided(cli):
    Path("patient.toml").write_text(example("needs_certificate").replace(beta=1.1).to_toml())
    outcome = cli("check", "patient.toml", "--json")
    assert outcome.status == 3
    assert outcome.json["checks"]["asymptotic_linearity"]["status"] == "unknown"


@pytest.mark.parametrize("command", ["check", "solve", "verify"])
def test_a_model_with_no_solution_is_not_iterated(cli, cases, command):
    outcome = cli(command, cases / "faults/unbounded.toml", "--json")
    assert outcome.status == 1
    assert "no solution" in outcome.json.get("conclusion", outcome.json.get("reason"))
    assert outcome.json.get("iterations", 0) == 0
    assert outcome.json.get("measured_mpc") is None


@pytest.mark.parametrize("command", ["solve", "verify"])
def test_unknown_existence_is_solved_as_a_limit(cli, command):
    Path("patient.toml").write_text(MODEL.format(1, 0.95, 1))
    content = cli(command, "patient.toml", "--json").json
    assert content["checks"]["existence"]["status"] == "unknown"
    assert content.get("consumption") or content["measured_mpc"]
    assert "limit of its finite horizons" in content["notices"][-1]
    assert "no solution" not in str(content)


def test_halls_model_is_solved(cli):
    content = cli("solve", write_model(0.8, 1.25), "--at", 11, "--json").json
    # With βR = 1 and no risk, income and the interest on savings are consumed.
    assert_allclose([content["consumption"], content["mpc"]], [[[3]], [[0.2]]], rtol=1e-4)


def test_only_what_does_not_hold_is_explained_unless_asked(cli):
    brief, full = (cli("check", "ae_not_rv", *more).out for more in ([], ["--explain"]))
    for check in cli("check", "ae_not_rv", "--json").json["checks"].values():
        assert check["detail"] in " ".join(full.split())
        assert (check["detail"] in " ".join(brief.split())) == (check["status"] != "holds")


def test_solve_shows_the_mpc_and_the_value_beside_consumption(cli):
    content = cli("solve", "business_cycle", "--at", 7, "--json").json
    lines = cli("solve", "business_cycle", "--at", 7).out.splitlines()
    cells = next(line for line in lines if line.startswith("7 ")).split()[1:]
    by_state = np.stack([content[key] for key in ("consumption", "mpc", "value")], axis=1)
    assert_allclose(np.array(cells, dtype=float), by_state.ravel(), rtol=1e-5)


def test_solve_prints_consumption_by_state(cli, expected):
    content = cli("solve", "business_cycle", "--at", "1,10,100", "--json").json
    known = [[row[i] for i in (1, 4, 5)] for row in expected["business_cycle"]["consumption"]]
    assert_allclose(content["consumption"], known, rtol=2e-5)
    assert content["converged"]
    assert content["error_estimate"] < 1e-5
    paper = cli(
        "solve", "business_cycle", "--method", "paper", "--points", 50, "--alpha", 1, "--json"
    )
    assert paper.json["iterations"] == 1716


def test_solve_says_when_it_has_not_converged_or_is_not_covered(cli):
    outcome = cli("solve", "business_cycle", "--method", "paper", "--max-iterations", 3)
    assert outcome.status == 3
    assert "NOT converged" in outcome.out
    outcome = cli("solve", "ae_not_rv")
    assert outcome.status == 0
    assert "theorem does not apply" in outcome.out


@pytest.mark.parametrize(
    ("model", "name"),
    [
        *(("hara_corner", f"policy.{suffix}") for suffix in ("csv", "tsv", "xlsx", "npz", "mat")),
        ("log_with_ruin", "policy.csv"),
        ("log_with_ruin", "policy.mat"),
        ("zero_mpc", "policy.csv"),
    ],
)
def test_audit_reads_what_solve_writes(cli, model, name):
    assert cli("solve", model, "--out", name).status == 0
    outcome = cli("audit", model, name, "--json")
    assert outcome.status == 0
    assert outcome.json["checks"]["slope_agreement"]["status"] == "holds"
    assert outcome.json["error"]["value"] < 1e-3


def test_state_names_are_not_spreadsheet_formulas(cli):
    named = example("hara_corner").replace(state_names=["=1+1", "#2, b"])
    Path("named.toml").write_text(named.to_toml())
    cli("solve", "named.toml", "--out", "policy.csv")
    assert Path("policy.csv").read_text().splitlines()[1].startswith("'=1+1,")
    assert cli("audit", "named.toml", "policy.csv").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "modle.toml"], "did you mean 'model.toml'"),
        (["verify", "."], "cannot read it"),
        (["verify", "model.toml", "--report", "out.pdf"], "must end in"),
        (["verify", "model.toml", "--report", "nowhere/out.html"], "does not exist"),
        (["solve", "model.toml", "--at", "1,x"], "--at"),
        (["solve", "model.toml", "--at=-1"], "negative"),
        (["solve", "model.toml", "--age", "1"], "needs a finite horizon"),
        (["check", "finite_horizon", "--age", "999"], "past the last age"),
        (["check", "--formula", "log(c)", "--age", "1"], "goes with a MODEL"),
        (["solve", "model.toml", "--prove", "--out", "bounds.csv"], "must end in .npz"),
        (["solve", "model.toml", "--out", "x" * 300 + ".csv"], "too long"),
        (["check", "x" * 300], "too long"),
        (["solve", "model.toml", "--tol", "nan"], "tol"),
        (["solve", "model.toml", "--method", "papr"], "did you mean 'paper'"),
        (["audit", "model.toml", "model.toml"], "no rows of numbers"),
        (["example", "busines_cycle"], "did you mean 'business_cycle'"),
        (["paper", "--out", "model.toml"], "cannot make the folder"),
    ],
)
def test_bad_input_is_explained(cli, arguments, message):
    write_model()
    outcome = cli(*arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert load("model.toml").beta == 0.95


def test_examples_are_listed(cli):
    assert [line.split()[0] for line in cli("example").out.splitlines()] == example_names(
        economies=True
    )


def test_the_manual_names_every_option():
    manual = (Path(__file__).parents[2] / "docs/reference/cli.md").read_text(encoding="utf-8")
    rows = [line for line in manual.splitlines() if line.startswith("| `")]
    for name, command in get_command(app).commands.items():
        described = " ".join(row for row in rows if name in row)
        options = [word for each in command.params for word in each.opts if word.startswith("--")]
        assert described
        assert [option for option in options if option not in described] == [], name


def test_help_does_not_import_the_mathematics():
    code = "import sys, asymlin.cli; sys.exit('sympy' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_legacy_console_gets_greek_spelled_out():
    command = [
        sys.executable,
        "-c",
        "from asymlin.cli import main; main()",
        "check",
        "--formula",
        "log(c)",
    ]
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert (
        b"with gamma = 1 "
        in subprocess.run(command, env=legacy, capture_output=True, check=True).stdout
    )


@pytest.mark.slow
def test_the_quick_replication(cli):
    outcome = cli("paper", "--out", "results", "--quick")
    assert outcome.status == 0
    assert len(list(Path("results").glob("*.png"))) == 6
    assert "5 equal" in outcome.out
    assert "3.2991 against 3.299180" in outcome.out
    cuts = [line.split(",") for line in Path("results/truncation.csv").read_text().splitlines()[1:]]
    assert_allclose([float(cut[2]) for cut in cuts], [0.55, 0.094, 0.008], rtol=0.03)


def test_check_does_not_import_the_solvers():
    code = (
        "import sys; from asymlin.cli import app\n"
        "app(['check', 'business_cycle'], standalone_mode=False)\n"
        "sys.exit('asymlin.solvers' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
