"""Debt, growth, survival, ages and subsistence, and their reduction to the paper's model."""

import json
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from asymlin.models import SavingsProblem, Shock, asymptotic_mpc, load, rouwenhorst
from asymlin.models.files import from_document
from asymlin.models.reduction import reduction
from asymlin.utilities import CRRA, HARA, InputError

HOUSEHOLDS = Path(__file__).parents[1] / "cases" / "households"
EXPECTED = json.loads((HOUSEHOLDS / "expected.json").read_text())
BASE = {"utility": CRRA(2), "beta": 0.95, "R": 1.04, "Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}
COIN = {"x": Shock([0.9, 1.1], [0.5, 0.5])}
CRRA_FILE = '[utility]\nfamily = "crra"\ngamma = 2\n'


def household(**changes):
    return SavingsProblem(**BASE | changes)


def from_text(text):
    return from_document(tomllib.loads(text))


@pytest.mark.parametrize("name", EXPECTED)
def test_limits_and_mpcs_match_an_independent_solver(name):
    problem = load(HOUSEHOLDS / f"{name}.toml")
    for age, known in EXPECTED[name].get("ages", {0: EXPECTED[name]}).items():
        assert_allclose(problem.limit_in_force(int(age)), known["borrowing_limit"], rtol=1e-9)
        assert_allclose(asymptotic_mpc(problem.at_age(int(age))), known["asymptotic_mpc"], 1e-9)
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert from_text(problem.replace().to_toml()) == problem


def test_at_the_natural_limit_the_worst_income_is_exactly_zero():
    chain = rouwenhorst(4, 0.9, unconditional_sd=0.3)
    problem = household(Y=np.exp(chain.values), P=chain.transition, borrowing_limit="natural")
    assert_allclose(problem.limit_in_force(), np.exp(chain.values[0]) / 0.04)
    income = reduction(problem).step().exact.Y
    assert income.shape == (1, 4, 1) and income[0, 0, 0] == 0 and income[0, 1, 0] > 0


@settings(max_examples=60)
@given(st.data())
def test_the_limit_is_the_largest_that_can_be_honoured(data):
    count = data.draw(st.integers(1, 4))

    def table(values, size=count):
        return data.draw(st.lists(st.sampled_from(values), min_size=size, max_size=size))

    links = np.maximum([table([0, 0, 1]) for _ in range(count)], np.roll(np.eye(count), 1, 1))
    R, Y = [table([0, 0.9, 1, 1.05, 1.3]) for _ in range(count)], table([0, 0.3, 1, 2])
    stated, need = data.draw(st.sampled_from(["natural", 1, 8])), table([0, 0, 0.4], 1)[0]
    rows = [np.eye(count)[z] * R[z][y] - np.eye(count)[y] for z, y in np.argwhere(links)]
    best = linprog(
        -np.ones(count),
        rows,
        [Y[y] - need for _, y in np.argwhere(links)],
        bounds=(0, 1e7 if stated == "natural" else stated),
    )
    arguments = (HARA(2, -need), 0.9, R, Y, links / links.sum(axis=1, keepdims=True))
    if not best.success or best.x.max() > 1e6:
        with pytest.raises(
            InputError, match="infinite" if best.success else "subsistence|infinite"
        ):
            SavingsProblem(*arguments, borrowing_limit=stated)
        return
    problem = SavingsProblem(*arguments, borrowing_limit=stated)
    assert_allclose(problem.limit_in_force(), best.x, atol=1e-7)
    income = Y + best.x - need - np.array(R) * best.x[:, None]
    assert_allclose(reduction(problem).step().Y[links > 0, 0], income[links > 0], atol=1e-7)


def test_a_finite_horizon_ends_without_debt():
    problem = household(borrowing_limit=1, horizon=5)
    annuity = [0.4 * sum(1.04**-k for k in range(1, 6 - age)) for age in range(6)]
    assert_allclose([problem.limit_in_force(t)[0] for t in range(6)], np.minimum(annuity, 1))
    assert "tightened to 0.754438 at age 3" in problem.notices[0]
    assert reduction(household(borrowing_limit=1, horizon=100_000)).changes[1:] == (
        99_997,
        99_998,
        99_999,
    )


def test_a_limit_that_cannot_be_honoured_is_tightened():
    assert not household(borrowing_limit=10).notices
    problem = household(borrowing_limit="a * 3", parameters={"a": [4, 1]})
    assert_allclose(problem.limit_in_force(), [3.4 / 1.04, 3])
    assert "limit 12 cannot be honoured" in problem.notices[0]


def test_growth_and_survival_go_into_beta_and_R():
    problem = household(utility=CRRA(3), shocks=COIN, growth="log(x)", survival=[1, 0.5])
    assert_allclose(problem.beta[0], 0.95 * np.outer([1, 0.5], np.array([0.9, 1.1]) ** -2))
    assert_allclose(problem.R[0, 0], 1.04 / np.array([0.9, 1.1]))
    assert problem.is_relative_to_permanent_income and problem.growth.shape == (2, 2, 2)


def test_subsistence_is_taken_out_of_income():
    steps = reduction(household(utility=HARA(2, -0.4)))
    assert steps.step().utility == CRRA(2)
    assert steps.step().Y[0, :, 0].tolist() == [0.6, 0]
    assert steps.shift().tolist() == [-0.4, -0.4]


def test_any_number_of_a_file_varies_with_age():
    problem = from_text(
        CRRA_FILE
        + """
        [states]
        chain = "rouwenhorst"
        count = 2
        rho = "persistence"
        unconditional_sd = "0.1 * (1 + age)"
        [shocks.y]
        distribution = "lognormal"
        nodes = 3
        sigma = "risk"
        [shocks.job]
        values = [1, "age / 10"]
        probabilities = ["1 - age / 4", "age / 4"]
        [parameters]
        risk = "2 * half"
        [ages]
        persistence = [0.5, 0.9]
        half = [0, 0.1]
        [problem]
        beta = 0.9
        R = "1 + age / 100"
        Y = "exp(x) * y * job"
        borrowing_limit = "half / 10"
        horizon = 2
        """
    )
    young, old = problem, problem.at_age(1)
    assert_allclose(young.Y[0], np.outer(np.exp([-0.1, 0.1]), [1, 1, 1]))
    assert_allclose(
        old.Y[0, 1], np.exp(0.2) * np.outer(Shock.lognormal(3, 0.2).values, [1, 0.1]).flat
    )
    assert_allclose([young.P[0, 0], old.P[0, 0], old.R[0, 0, 0]], [0.75, 0.95, 1.01])
    assert [problem.limit_in_force(age)[0] for age in range(3)] == [0, 0.01, 0]
    again = from_text(old.to_toml())
    assert again.horizon == 1 and (again.Y == old.Y).all() and (again.R == old.R).all()
    assert problem.at_age(2).replace().horizon == 0


def test_whole_lists_and_matrices_vary_with_age():
    ages = {"M": [np.eye(2), BASE["P"]], "v": [[1], [1, 3]], "p": [[1], [0.5, 0.5]]}
    problem = household(P="M", Y="y", shocks={"y": Shock("v", "p")}, ages=ages, horizon=2)
    assert (np.eye(2) == problem.P).all() and problem.Y.shape == (2, 2, 1)
    assert reduction(problem).step(1).Y[0, 0].tolist() == [1, 3]
    in_python = household(
        P=[["1 - q", "q"], [0, 1]],
        Y="y",
        shocks={"y": Shock.lognormal(3, "q")},
        ages={"q": [0.1, 0.2]},
        horizon=2,
    ).at_age(1)
    assert_allclose(in_python.P[0], [0.8, 0.2])
    assert_allclose(in_python.Y[0, 0], Shock.lognormal(3, 0.2).values)


def test_parameters_called_age_and_survival_keep_their_meaning():
    problem = from_text(
        CRRA_FILE + "[parameters]\nage = 3\nsurvival = 0.5\n"
        '[shocks.y]\nvalues = ["age"]\nprobabilities = [1]\n'
        '[problem]\nbeta = "survival"\nR = 1\nY = "age * y"\nhorizon = 4'
    )
    assert (problem.at_age(2).Y.item(), problem.beta.item(), problem.survival.item()) == (9, 0.5, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ages": {"G": [1, 1]}, "horizon": 3}, "ages.G has 2 entries, but horizon = 3"),
        ({"ages": {"G": [1, 1]}}, "ages.G needs a finite horizon"),
        ({"ages": {"G": 1}, "horizon": 1}, "must be a list"),
        ({"ages": {"G": [1]}, "horizon": 1, "parameters": {"G": 1}}, "both in ages and"),
        ({"Y": "1 + age"}, "'age' needs a finite horizon"),
        ({"Y": "2 - age", "horizon": 5}, "at age 3: Y = -1 cannot be negative"),
        ({"Y": "1 + age", "horizon": 50_000}, "at most 5,000 periods"),
        ({"survival": 1.01}, r"survival = 1.01 is a chance"),
        ({"survival": "s", "ages": {"s": [1, -0.1]}, "horizon": 2}, "at age 1: survival = -0.1"),
        ({"borrowing_limit": -1}, "borrowing_limit = -1 cannot be negative"),
        ({"borrowing_limit": "x", "shocks": COIN}, "not on shocks"),
        ({"borrowing_limit": "naturl"}, "borrowing_limit: unknown name 'naturl'"),
        ({"borrowing_limit": "natural", "R": 1}, "natural limit is infinite"),
        ({"borrowing_limit": "natural", "growth": "log(1.04)"}, "natural limit is infinite"),
        ({"utility": HARA(2, 1), "growth": "log(x)", "shocks": COIN}, "needs CRRA"),
        ({"growth": "log(x - 1)", "shocks": COIN}, "growth at shock node 0 is undefined"),
        ({"utility": HARA(2, -0.5)}, "income cannot cover the subsistence consumption of 0.5"),
        ({"utility": HARA(2, -0.5), "borrowing_limit": "natural"}, "income cannot cover"),
        ({"shocks": {"y": Shock.lognormal(3, "sd")}}, "shocks.y: sigma: unknown name 'sd'"),
        ({"shocks": {"y": Shock("v", [1])}}, "shocks.y: values = 'v' must be a list"),
    ],
)
def test_bad_households_name_the_place_and_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        household(**changes)


def test_ages_outside_the_horizon_are_refused():
    with pytest.raises(InputError, match="past the last age, 3"):
        household(horizon=3).at_age(4)
    with pytest.raises(InputError, match="needs a finite horizon"):
        household().limit_in_force(1)


def test_float_noise_and_impossible_nodes_are_not_errors(cases):
    assert load(cases / "faults/rounding.toml").P[0].tolist() == [0, 0.9, 0.1]
    assert load(cases / "faults/impossible_node.toml").R[0, 0].tolist() == [1, 1.1]
