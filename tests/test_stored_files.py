"""Files written by a release must open whole in every later one."""

import dataclasses
import importlib
import json
import lzma
import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from asymlin import Solution, solve
from asymlin.cli import app
from asymlin.models import Shock, example, load
from asymlin.proofs_checks import check_certificate, check_enclosure
from asymlin.results.presentable import Presentable
from asymlin.utilities import CARA, CRRA, HARA
from asymlin.verify import audit, sweep


def test_a_stored_policy(cases):
    assert audit(cases / "stored/model.toml", cases / "stored/policy.csv", tol=0.02).passed


def test_a_stored_sweep_keeps_its_proved_rows(cases, tmp_path):
    path, counts = shutil.copy(cases / "stored/sweep.csv", tmp_path), []
    vary = {"gamma": [1, 2, 3], "beta": [0.9, 0.99]}
    result = sweep(
        load(cases / "stored/model.toml"),
        vary,
        out=path,
        progress=lambda done, _: counts.append(done),
    )
    assert counts[0] == 3
    assert result[0]["mpc_slump"] == pytest.approx(0.1)
    # Its rows with βR > 1 said "no solution". Log utility consumes 1 - β.
    assert result[1]["mpc_slump"] == pytest.approx(0.01)


def test_a_stored_certificate(cases):
    certificate = json.loads((cases / "stored/certificate.json").read_text())
    assert check_certificate(example("needs_certificate"), certificate).status == "holds"


def test_stored_pickles(cases):
    stored = pickle.loads((cases / "stored/objects.pickle").read_bytes())
    assert stored["from file"] == example("business_cycle")
    assert stored["from file"].definition == example("business_cycle").definition
    assert stored["family"] == HARA(2, "1/4")
    assert stored["marginal"].marginal(2) == pytest.approx(1 / 8 / math.log(math.e + 2))
    assert stored["formula"].marginal(3) == pytest.approx(1 / 4)
    assert stored["function"].marginal(4) == pytest.approx(1 / 4)
    assert stored["shocks"] == [
        Shock.normal(3),
        Shock.lognormal(4, 0.2),
        Shock([0, 1], ["1/3", "2/3"]),
    ]
    built = stored["built"]
    assert (built.horizon, built.growth, built.state_names) == (7, 0.01, ("low", "high"))
    # Its parameters are called age and survival.
    assert built.beta[0, 0, 0] == pytest.approx(0.95 * 0.99 * math.exp(-0.01))
    assert built.Y[0, :, 1] == pytest.approx([20, 40])


def test_a_pickled_sweep(cases):
    result = pickle.loads((cases / "stored/sweep.pickle").read_bytes())
    assert [row["regime"] for row in result.rows] == ["positive", "zero"]
    assert dataclasses.asdict(result)["axes"] == {"gamma": (3, 15)}
    assert len(dataclasses.replace(result, rows=result.rows[:1])) == 1


@pytest.fixture
def second_release(cases):
    return cases / "stored/0.2.0"


@pytest.mark.parametrize(("suffix", "age"), [("npz", None), ("xlsx", 1), ("mat", 2), ("csv", 2)])
def test_policies_stored_by_age(second_release, suffix, age):
    policy = second_release / f"policy.{suffix}"
    assert audit(second_release / "model.toml", policy, age=age).passed


def test_stored_bounds_by_age(second_release):
    problem = load(second_release / "model.toml")
    assert check_enclosure(problem, second_release / "bounds.npz").status == "holds"


@pytest.mark.parametrize(
    ("name", "vary", "options"),
    [
        ("sweep.csv", {"gamma": [1, 2], "beta": [0.9, 0.95]}, {}),
        ("sweep_full.csv", {"gamma": [1, 2]}, {"solve": True, "wealth": True}),
    ],
)
def test_sweeps_of_the_second_format_keep_every_row(second_release, tmp_path, name, vary, options):
    path = tmp_path / name
    shutil.copy(second_release / name, path)
    result = sweep(load(second_release.parent / "model.toml"), vary, out=path, **options)
    assert path.read_bytes() == (second_release / name).read_bytes()
    assert result[0]["mpc_slump"] == pytest.approx(0.05 if options else 0.1)


def test_pickles_with_ages(second_release):
    stored = pickle.loads((second_release / "objects.pickle").read_bytes())
    assert stored["from file"] == load(second_release / "model.toml")
    assert stored["at age"].horizon == 2
    assert stored["at age"].survival[0, 0, 0] == pytest.approx(0.98)
    assert stored["built"].utility == HARA(2, -0.1)
    assert stored["built"].at_age(1).Y[0, :, 0] == pytest.approx([3, 4])
    assert stored["utilities"][:2] == [CRRA(3), CARA(2)]
    assert stored["utilities"][2].marginal(3) == pytest.approx(1 / 4)
    assert stored["sweep"][0]["mpc_boom"] == pytest.approx(0.05)


def test_prepared_cases_are_still_graded(cases):
    result = CliRunner().invoke(app, ["test", "--grade", str(cases / "stored/0.3.0/prepared")])
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("case", ["case_001", "case_002"])
def test_exported_problems_keep_their_layout(cases, tmp_path, case):
    folder = cases / "stored/0.3.0/prepared" / case
    for name in ("problem.json", "problem.txt"):
        CliRunner().invoke(app, ["export", str(folder / "model.toml"), f"--out={tmp_path / name}"])
    old, new = (json.loads((each / "problem.json").read_text()) for each in (folder, tmp_path))
    for key, value in old.items():
        is_array = isinstance(value, list) and np.asarray(value).dtype.kind in "if"
        assert np.allclose(new[key], value) if is_array else new[key] == value, key
    old, new = ((each / "problem.txt").read_text().split() for each in (folder, tmp_path))
    assert list(map(float, new)) == pytest.approx(list(map(float, old)))


def test_stored_bounds_of_the_second_format(cases):
    """They tabulate three utilities, and bound the last age too."""
    folder = cases / "stored/0.3.0"
    problem = load(folder / "motives.toml")
    assert check_enclosure(problem, folder / "bounds.npz").status == "holds"
    assert check_enclosure(problem.replace(beta=0.8), folder / "bounds.npz").status == "fails"


def test_a_sweep_of_the_third_format_keeps_every_row(cases, tmp_path):
    folder, path, counts = cases / "stored/0.3.0", tmp_path / "sweep.csv", []
    shutil.copy(folder / "sweep.csv", path)
    result = sweep(
        load(folder / "levels.toml"),
        {"beta": [0.9, 0.95]},
        out=path,
        wealth=True,
        progress=lambda done, _: counts.append(done),
    )
    assert (counts[0], path.read_bytes()) == (2, (folder / "sweep.csv").read_bytes())
    # Income grows by 1% between the first two ages.
    ratio = result[0]["levels_mean_assets_age_1"] / result[0]["mean_assets_age_1"]
    assert ratio == pytest.approx(math.exp(0.01))


# By name: a result that 0.3.0 pickled, and some figures that it then gave.
PICKLED_RESULTS = pickle.loads(
    lzma.decompress((Path(__file__).parent / "cases/stored/0.3.0/results.pickle.xz").read_bytes())
)


@pytest.mark.parametrize("name", PICKLED_RESULTS)
def test_pickled_results_give_the_same_figures(name):
    stored, figures = PICKLED_RESULTS[name]
    result = pickle.loads(stored)
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert str(each)
        if isinstance(each, Solution):
            found = {"consumption": each([1, 5], 1), "value": each.value([1, 5], 1)}
            assert solve(each.problem, 1e-3, start=each).converged
        else:
            found = {key: getattr(each, key) for key in figures}
            assert not isinstance(each, Presentable) or each.to_dict()
        for key, figure in figures.items():
            assert np.asarray(found[key]) == pytest.approx(np.array(figure), rel=2e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "name", "new"),
    [
        ("verify.cli", "main", "cli"),
        ("verify.cli.solve", "solve", "cli.commands.solve"),
        ("verify.wealth", "WealthDistribution", "households.wealth"),
        ("verify.welfare", "compare", "households.welfare"),
        ("verify.policies.tables", "read_policy", "tables.policies"),
        ("verify.policies.formats.cells", "Cells", "tables.formats.cells"),
    ],
)
def test_old_import_paths(old, name, new):
    modules = [importlib.import_module(f"asymlin.{path}") for path in (old, new)]
    assert getattr(modules[0], name) is getattr(modules[1], name)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(f"asymlin.{old}.missing")
