import math
import pickle
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asymlin import (
    CRRA,
    InputError,
    SavingsProblem,
    Shock,
    load,
    rouwenhorst,
    sweep,
    tauchen,
    trapezoid,
)
from asymlin.models.discretisation import processes_of, tie_of
from asymlin.models.files import with_unknowns
from asymlin.models.theory import state_shares

FILE = """
[utility]
family = "crra"
gamma = 2
[states]
chain = "{}"
count = 9
rho = 0.6
unconditional_sd = {}
[shocks]
theta = {{ distribution = "lognormal", sigma = 0.2, nodes = 5, method = "gauss-hermite" }}
[problem]
beta = 0.96
R = 1.02
Y = "theta * exp(x) / mean(exp(x))"
{}
"""


def loaded(tmp_path, text):
    (tmp_path / "model.toml").write_text(text)
    return load(tmp_path / "model.toml")


def with_chain(chain, Y="exp(x) / mean(exp(x))"):
    return SavingsProblem(CRRA(2), 0.96, 1.02, Y, chain.transition, parameters={"x": chain.values})


def test_a_mean_over_states_and_shocks_is_exact():
    # The long-run shares are 4/5 and 1/5, and the state stays good with the chance 0.9.
    problem = SavingsProblem(
        CRRA(2),
        0.9,
        "mean(good * prev(good) * coin)",
        "y / mean(y)",
        [[0.9, 0.1], [0.4, 0.6]],
        parameters={"y": [1, 0.5], "good": [1, 0]},
        shocks={"coin": Shock([1, 2], [0.5, 0.5])},
    )
    assert [str(each) for each in problem.exact.Y.flat] == ["10/9", "5/9"]
    assert str(problem.exact.R.item()) == "27/25"


@pytest.mark.parametrize(
    "chain", [tauchen(7, 0.999, unconditional_sd=0.5), trapezoid(60, 0.9, unconditional_sd=0.5)]
)
def test_income_is_normalised_on_chains_that_are_large_or_rarely_move(chain):
    problem = with_chain(chain)
    assert state_shares(problem.P) @ problem.Y[0, :, 0] == pytest.approx(1, abs=1e-10)


def test_a_mean_needs_one_long_run():
    with pytest.raises(InputError, match="one long run"):
        SavingsProblem(CRRA(2), 0.9, 1, "mean(y)", np.eye(2), parameters={"y": [1, 2]})


def test_the_accurate_rules_have_the_lognormal_moments():
    chain = trapezoid(40, 0.95, unconditional_sd=0.5)
    shares, levels = state_shares(chain.transition), np.exp(chain.values)
    assert shares @ (levels * (chain.transition @ levels)) == pytest.approx(
        math.exp(0.25 * 1.95), 1e-5
    )
    for method, nodes in (("gauss-hermite", 9), ("trapezoid", 25)):
        shock = Shock.lognormal(nodes, 0.3, method=method)
        moment = np.array(shock.values) ** -2 @ shock.probabilities
        assert moment == pytest.approx(math.exp(3 * 0.09), 1e-6)
    with pytest.raises(InputError, match="method"):
        Shock.lognormal(5, 0.3, method="simpson")


@pytest.mark.parametrize(
    "text",
    [
        FILE.format("trapezoid", 0.4, ""),
        FILE.format("tauchen", '"0.2 + age / 10"', "horizon = 3"),
    ],
)
def test_the_processes_survive_copies_files_and_pickles(tmp_path, text):
    problem = loaded(tmp_path, text)
    changed = problem.replace(R=1.01)
    for other in (
        changed,
        pickle.loads(pickle.dumps(changed)),
        loaded(tmp_path, changed.to_toml()),
    ):
        assert list(processes_of(other)) == ["x", "theta"]
        assert processes_of(other) == processes_of(problem)
        assert tie_of(other, processes_of(other)["x"]) is None
        assert_allclose(other.Y, problem.Y)


def test_numbers_that_were_typed_or_changed_remember_nothing():
    chain = rouwenhorst(3, 0.5, unconditional_sd=0.3)
    problem = with_chain(chain)
    assert processes_of(problem.replace(P=chain.transition.tolist())) == {}
    assert processes_of(problem.replace(P=chain.transition @ chain.transition)) == {}
    other = rouwenhorst(3, 0.9, unconditional_sd=0.3)
    for values in (2 * chain.values, other.values):
        changed = problem.replace(parameters={"x": values})
        assert tie_of(changed, processes_of(changed)["chain"]) == "x is given state by state"


def test_a_chain_from_python_is_written_as_its_numbers(tmp_path):
    chain = rouwenhorst(2, 0.5, unconditional_sd=0.3)
    parameters = {"x": chain.values, "rho": 1}
    problem = SavingsProblem(
        CRRA(2), 0.9, 1, "rho * exp(x)", chain.transition, parameters=parameters
    )
    text = problem.to_toml()
    stored = loaded(tmp_path, text)
    for tables in (problem.definition, tomllib.loads(text), stored.definition):
        assert_allclose(tables["states"]["transition"], [[0.75, 0.25], [0.25, 0.75]])
        assert_allclose(tables["parameters"]["x"], [-0.3, 0.3])
    for each in (problem, stored):
        assert len(sweep(each, {"x[0]": [-1, 0], "rho": [2]})) == 2
        assert list(processes_of(each)) == ["x"]
    assert processes_of(loaded(tmp_path, text.replace("0.75", "0.7").replace("0.25", "0.3"))) == {}


def test_a_changed_equilibrium_keeps_its_process(tmp_path):
    unknown = """
[parameters]
g = 2
[equilibrium]
unknowns = { g = [1, 3] }
conditions = ["gini = 0.5"]"""
    text = FILE.format("tauchen", 0.4, unknown).replace("gamma = 2", 'gamma = "g"')
    changed = with_unknowns(loaded(tmp_path, text).replace(R=1.01), {"g": 3})
    assert changed.utility == CRRA(3)
    assert tie_of(changed, processes_of(changed)["x"]) is None
