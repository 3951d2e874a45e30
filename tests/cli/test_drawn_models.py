"""Every command, on models drawn with all features and at extreme scales.

The `cli` fixture fails on any internal error, also on one that cost only an extra.
DRAWN_SEEDS=0:200 runs a wider range of seeds.
"""

import json
import os
import random
from pathlib import Path

import numpy as np
import pytest

from asymlin.cli import app

# The later seeds have values beyond floats, motives at a horizon of 0, and unconverged policies.
# Seed 3 is left to the wider range, since `--prove` takes a minute to give up on it.
SEEDS = [0, 1, 2, *range(4, 14), 20, 31, 50, 71, 127]
if wider := os.environ.get("DRAWN_SEEDS"):
    SEEDS = list(range(*map(int, wider.split(":"))))
SCALES = [1e-9, 1e-4, 1, 1, 5e4, 4e6, 1e12]
GAMMAS = [0.3, 1, 2, 5, 20, 50]
BAD_INPUT = 2


def drawn_utility(chance, scale, needs_crra):
    gamma = chance.choice(GAMMAS)
    crra = {"family": "crra", "gamma": gamma}
    others = [
        {"family": "crra", "gamma": [gamma, gamma + 1]},
        {"family": "hara", "gamma": gamma, "shift": chance.choice([-0.1, 0.3]) * scale},
        {"family": "hara", "gamma": gamma, "shift": [0.3 * scale, -0.1 * scale]},
        {"family": "cara", "alpha": chance.choice([1, 2 / scale])},
        {"family": "crra_mixture", "gammas": [gamma, gamma + 2]},
        {"formula": f"1 - c^-{gamma}"},
    ]
    return crra if needs_crra or chance.random() < 0.4 else chance.choice(others)


def drawn_model(seed):
    """The tables of a model file. Each feature is in about one model of three."""
    chance = random.Random(seed)

    def sometimes():
        return chance.random() < 0.35

    scale, grows = chance.choice(SCALES), chance.random() < 0.2
    horizon = chance.choice([None, None, 0, 1, 4])
    problem = {"beta": chance.choice([0.5, 0.9, 0.95]), "R": "gross", "Y": "wage"}
    model = {
        "utility": drawn_utility(chance, scale, grows),
        "states": {"transition": [chance.choice([[0.9, 0.1], [1, 0]]), [0.4, 0.6]]},
        "parameters": {
            "gross": chance.choice([0.9, 1, 1.03]),
            "wage": [scale, chance.choice([0, 0.4, 0.4]) * scale],
        },
        "problem": problem,
    }
    if np.min(model["utility"].get("shift", 0)) < 0:
        model["parameters"]["wage"][1] = 0.4 * scale  # income must cover subsistence
    if sometimes():
        model["shocks.luck"] = {"values": [0.8, 1.1], "probabilities": [0.3, 0.7]}
        problem[chance.choice(["R", "Y"])] += " * luck"
    if horizon is not None:
        problem["horizon"] = horizon
    if horizon and sometimes():
        model["ages"] = {"profile": [chance.choice([0.5, 1, 2]) for _ in range(horizon)]}
        problem["Y"] += " * profile"
    if grows:
        problem["growth"] = 0.01
    if sometimes():
        problem["borrowing_limit"] = chance.choice([0.5 * scale, 3 * scale, "natural"])
    if problem.get("borrowing_limit") == "natural":
        model["parameters"]["gross"] = 1.08  # so that the limit is finite
    if sometimes():
        problem["survival"] = 0.95
    if sometimes():
        problem["taste"] = [1, 1.5]
    for motive in ("bequest", "wealth_utility"):
        can_die = horizon is not None or "survival" in problem
        if sometimes() and (can_die or motive != "bequest"):
            gamma = model["utility"]["gamma"] if grows else chance.choice(GAMMAS)
            of = chance.choice(["savings", "estate", "cash"])
            model[motive] = {"family": "crra", "gamma": gamma, "weight": 0.5, "of": of}
    if sometimes():
        model["population"] = {"cash": 2 * scale, "cohort_growth": 1.01}
    if horizon and not grows and chance.random() < 0.5:
        let_utility_age(model, [chance.choice([0.8, 1, 1.5]) for _ in range(horizon)])
    if seed % 9 == 0:
        bend_the_budget(model, chance, scale)
    return model


def bend_the_budget(model, chance, scale):
    problem, utility = model["problem"], model["utility"]
    if chance.random() < 0.6:
        problem["tax"] = f"0.02 * max(savings - {2 * scale}, 0)"
    if chance.random() < 0.6:
        problem["R_debt"] = f"{problem['R']} + 0.05"
    if chance.random() < 0.7 and "growth" not in problem:  # hours would trend
        model["labour"] = {"wage": "2 * wage"}
        is_one_crra = utility.get("family") == "crra" and isinstance(utility["gamma"], int | float)
        if is_one_crra and chance.random() < 0.5:
            model["labour"]["consumption_share"] = 0.4
        else:
            model["labour"]["frisch"] = chance.choice([0.5, 2])
            if problem.get("borrowing_limit") == "natural" or chance.random() < 0.5:
                model["labour"]["max_hours"] = 1


def let_utility_age(model, factors):
    model.setdefault("ages", {})["ageing"] = factors
    utility = model["utility"]
    for key in utility.keys() & {"gamma", "gammas", "alpha"}:
        utility[key] = np.char.add(np.array(utility[key], dtype=str), " * ageing").tolist()
    if "formula" in utility:
        utility["formula"] += " * ageing"


def write(model, path):
    lines = []
    for table, entries in model.items():
        lines.append(f"[{table}]")
        lines += [f"{key} = {json.dumps(value)}" for key, value in entries.items()]
    Path(path).write_text("\n".join(lines))


def write_pair(seed):
    """A drawn model, and the same with a lower return."""
    model = drawn_model(seed)
    write(model, "a.toml")
    model["parameters"]["gross"] -= 0.05
    write(model, "b.toml")


COMMANDS = [
    "check a.toml",
    "solve a.toml --out a.csv",
    "solve a.toml --prove --tol 0.05",
    "verify a.toml",
    "wealth a.toml --tol 0.01",
    "compare a.toml b.toml --tol 1e-4",
    "audit a.toml a.csv",
    "audit b.toml a.csv",
    "export a.toml --out a.json",
    "test --model a.toml --prepare cases",
    "sweep a.toml --vary gross=0.95,1.01 --solve --workers 1 --out sweep.csv",
]


def test_every_command_that_takes_a_household_is_run():
    commands = {command.callback.__name__ for command in app.registered_commands}
    assert {line.split()[0] for line in COMMANDS} == commands - {"equilibrium", "example", "paper"}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_command_has_an_internal_error(cli, seed):
    write_pair(seed)
    statuses = [cli(*line.split()).status for line in COMMANDS]
    assert statuses[0] != BAD_INPUT, "the drawn model should be one that can be read"


def test_a_comparison_with_no_gain_to_draw_has_a_page(cli):
    write_pair(127)
    assert cli("compare", "a.toml", "b.toml", "--tol=1e-4", "--report=page.html").status == 3
    assert "image/svg" in Path("page.html").read_text()
