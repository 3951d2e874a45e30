"""The table [equilibrium]: its errors, its copies, and the commands that take it."""

import csv
import pickle

import pytest

import asymlin
from asymlin import InputError, equilibrium, example, load

# The young save β / (1 + β) of their cash, so the unknown is target / (1 - target).
MODEL = """
[utility]
family = "crra"
gamma = 1

[parameters]
patience = 0.5
target = 0.6
spare = 1
by_state = [1]

[population]
cash = 2

[problem]
beta = "patience"
R = 1.1
Y = 0
horizon = 1

[equilibrium]
unknowns = { patience = [0.1, 3] }
conditions = ["mean_assets = target"]
"""
NOTICE = "taken at its equilibrium"


@pytest.fixture
def model(tmp_path):
    def written(old="", new="", name="model.toml"):
        assert old in MODEL
        (tmp_path / name).write_text(MODEL.replace(old, new))
        return tmp_path / name

    return written


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('target"]', 'target", "gini = 0.5"]', "more conditions than unknowns: 2 for patience"),
        ("3] }", "3], target = [0, 1] }", "more unknowns than conditions"),
        ("{ patience = [0.1, 3]", "{ spare = [0, 2]", "nothing uses the unknown 'spare'"),
        ("{ patience", "{ beta", "'beta' is not in [parameters]"),
        ("{ patience", "{ by_state", "is a list"),
        ("[0.1, 3]", "[1, 3]", "patience = 0.5 in [parameters] is outside its range [1, 3]"),
        ("[0.1, 3]", "[3, 0.1]", "from low to high"),
        ("[0.1, 3]", "0.5", "must be a range"),
        ("[0.1, 3]", "[0.1, inf]", "unknowns.patience"),
        ("{ patience = [0.1, 3] }", '["patience"]', "must give each name a range"),
        ("conditions", "condition", "conditions"),
        ('["mean_assets = target"]', "[1]", "a list of equations"),
        ("mean_assets = target", "mean_assets - target", "one equation"),
        ("mean_assets = target", "mean_assets >= target", "one equation"),
        ("mean_assets = target", "1 = 2", "no unknown and no statistic"),
        ("mean_assets", "mean_asets", "mean_assets"),
        ("mean_assets", "pareto_exponent", "finite horizon has no pareto_exponent"),
        ("mean_assets", "top_share(2)", "from 0 to 1"),
        ("mean_assets", "quantile(0.5", "parentheses"),
        ("mean_assets", "mean(luck)", "luck"),
        ("mean_assets", "__import__('os').getcwd()", "not allowed"),
        ("spare", "mean_assets", "mean_assets is a statistic"),
    ],
)
def test_bad_input(cli, model, old, new, words):
    result = cli("equilibrium", str(model(old, new)))
    assert result.status == 2
    assert all(part in result.err for part in ("model.toml", "[equilibrium]", words))


def test_a_model_without_the_table(cli):
    result = cli("equilibrium", "aiyagari")
    assert result.status == 2 and "no table [equilibrium]" in result.err


def test_copies_keep_the_table(model, tmp_path):
    problem = load(model())
    for copy in (problem, problem.replace(R=1.2), problem.replace(utility=asymlin.CRRA(1))):
        (tmp_path / "copy.toml").write_text(copy.to_toml())
        for each in (copy, load(tmp_path / "copy.toml"), pickle.loads(pickle.dumps(copy))):
            assert each.equilibrium == problem.equilibrium
            assert equilibrium(each).unknowns["patience"] == pytest.approx(1.5, rel=1e-3)
    assert problem.replace(equilibrium=None) != problem
    found = pickle.loads(pickle.dumps(equilibrium(problem)))
    assert NOTICE in pickle.loads(pickle.dumps(found.problem)).notices[-1]


def test_replace_keeps_unknowns_in_the_utility_and_the_chain(tmp_path):
    text = example("aiyagari_economy").to_toml().replace("gamma = 3", 'gamma = "100 * r"')
    text = text.replace("rho = 0.6", 'rho = "20 * r"')
    (tmp_path / "one.toml").write_text(text)
    (tmp_path / "other.toml").write_text(text.replace("beta = 0.96", "beta = 0.95"))
    changed = load(tmp_path / "one.toml").replace(beta=0.95)
    found, wanted = (equilibrium(each, tol=0.01) for each in (changed, tmp_path / "other.toml"))
    assert found.unknowns == pytest.approx(wanted.unknowns, rel=1e-6)


@pytest.mark.parametrize(
    "use",
    [
        asymlin.solve,
        asymlin.check_problem,
        asymlin.verify_problem,
        asymlin.wealth_distribution,
        asymlin.enclose,
        asymlin.asymptotic_mpc,
        asymlin.asymptotic_elasticity,
        lambda problem: asymlin.models.spectral_radii(problem, 2),
        asymlin.models.wealth_tail,
        lambda problem: asymlin.compare(problem, problem),
    ],
)
def test_no_function_takes_the_first_guess_for_the_answer(model, use):
    for problem in (example("huggett_economy"), load(model())):
        with pytest.raises(InputError, match=r"asymlin\.equilibrium\(problem\)\.problem"):
            use(problem)


def test_the_command(cli, model):
    result = cli("equilibrium", str(model()), "--json", "--report", "a.html", "--report", "a.tex")
    assert result.status == 0
    error = result.json["error_estimates"]["patience"]
    assert abs(result.json["unknowns"]["patience"] - 1.5) <= error < 1e-3
    assert not any("target" in notice for notice in result.json["notices"])


@pytest.mark.parametrize("command", ["equilibrium", "check", "solve", "wealth"])
def test_no_root_is_undecided(cli, model, command):
    result = cli(command, str(model("target = 0.6", "target = 0.9")))
    assert result.status == 3
    assert "-0.15" in result.out + result.err  # the residual at patience 3


def test_every_command_takes_the_equilibrium(cli, model, tmp_path):
    path = str(model())
    (tmp_path / "policy.csv").write_text(
        "wealth,consumption\n" + "".join(f"{a},{a / 2.5}\n" for a in range(1, 30))
    )
    solved = cli("solve", path, "--at", "10", "--json").json
    assert solved["consumption"][0][0] == pytest.approx(10 / 2.5, rel=1e-3)
    for words in (
        ["check"],
        ["check", "--age", "1"],
        ["solve"],
        ["verify"],
        ["wealth"],
        ["compare", path],
        ["audit", "policy.csv"],
        ["export", "--out", "fixed.toml"],
    ):
        result = cli(words[0], path, *words[1:])
        assert result.status == 0, words
        assert NOTICE in " ".join((result.out + result.err).split()), words
    assert load(tmp_path / "fixed.toml").beta.item() == pytest.approx(1.5, rel=1e-3)


def test_a_sweep_has_a_column_for_each_unknown(cli, model, tmp_path):
    words = ["sweep", str(model()), "--vary", "target=0.5,0.6,0.9", "--out", "rows.csv", "--wealth"]
    assert cli(*words, "--workers", "1").status == 0
    first = (tmp_path / "rows.csv").read_text()
    *solved, failed = csv.DictReader(first.splitlines())
    for row, patience in zip(solved, (1, 1.5), strict=True):
        assert abs(float(row["patience"]) - patience) <= float(row["patience_error"]) < 1e-3
        assert float(row["all_ages_mean_assets"]) == pytest.approx(float(row["target"]), rel=1e-3)
    assert (failed["patience"], failed["regime"], failed["mpc_0"]) == ("", "unknown", "")
    assert "No equilibrium" in failed["equilibrium_reason"]
    assert cli(*words).status == 0 and (tmp_path / "rows.csv").read_text() == first
    with pytest.raises(InputError, match="is an unknown"):
        asymlin.sweep(model(), {"patience": [1, 2]})


def test_two_equilibria_side_by_side(cli, model, tmp_path):
    paths = [model(), model("= 0.6", "= 0.5", "less.toml"), model("= 0.6", "= 0.9", "none.toml")]
    result = cli("equilibrium", *map(str, paths), "--json", "--report", "table.tex")
    assert result.status == 3 and result.json["models"] == ["Model", "Less", "None"]
    *values, missing = result.json["table"]["patience"]["values"]
    assert values == pytest.approx([1.5, 1], rel=1e-3) and missing is None
    assert result.json["table"]["mean_assets"]["values"][:2] == pytest.approx([0.6, 0.5], rel=1e-3)
    table = (tmp_path / "table.tex").read_text()
    assert "Stationary equilibria" in table and "patience" in table and str(tmp_path) not in table


def test_a_frame_and_shared_axes(model):
    pytest.importorskip("pandas")
    found, other = equilibrium(model()), equilibrium(model("= 0.6", "= 0.5", "less.toml"))
    values = found.to_frame()["value"]
    assert [values["patience"], values["mean_assets"]] == pytest.approx([1.5, 0.6], rel=1e-3)
    axes = found.plot(label="more").axes[0]
    other.plot(ax=axes, label="less")
    assert {"more: target", "less: target"} < set(axes.get_legend_handles_labels()[1])


def test_a_column_names_other_roots(cli, model):
    twice = model("mean_assets = target", "(mean_assets - 0.4) * (mean_assets - target) = 0")
    assert "several roots" in cli("equilibrium", str(twice), "--name", "A", "--json").out
