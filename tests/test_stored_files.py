"""Files written by the first release must open whole in every later one."""

import dataclasses
import json
import math
import pickle
import shutil

import pytest

from asymlin.models import Shock, example, load
from asymlin.proofs_checks import check_certificate
from asymlin.utilities import HARA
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
