"""Real solvers, with nothing turned off. Skipped where they are not installed."""

import numpy as np
import pytest

from asymlin.models import SavingsProblem, from_hark
from asymlin.utilities import CRRA, InputError
from asymlin.verify import audit

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
LIFE = {
    "T_cycle": 5,
    "PermGroFac": [1.1, 1.05, 1, 0.7, 1],
    "LivPrb": [0.99, 0.98, 0.95, 0.9, 0.8],
    "Rfree": [1.03] * 5,
    "PermShkStd": [0.1, 0.1, 0.1, 0, 0],
    "TranShkStd": [0.2, 0.2, 0.2, 0, 0],
    "BoroCnstArt": -0.2,
}


def solved(**options):
    model = pytest.importorskip("HARK.ConsumptionSaving.ConsIndShockModel")
    agent = model.IndShockConsumerType(**options)
    agent.solve()
    return agent


@pytest.mark.parametrize("options", [{"cycles": 0}, {"cycles": 0, "BoroCnstArt": None}, LIFE])
def test_hark_passes_on_its_own_grid(options):
    agent = solved(**options)
    report = audit(from_hark(agent), agent)
    assert report.passed
    assert report.error.wealth < 3 * agent.aXtraMax
    assert {diagnosis.name for diagnosis in report.diagnoses} <= {"ends_early"}


def test_a_markov_consumer_passes():
    agent = pytest.importorskip("HARK.ConsumptionSaving.ConsMarkovModel").MarkovConsumerType(
        cycles=0
    )
    agent.solve()
    assert audit(from_hark(agent), agent).passed


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ({"cycles": 0}, {"LivPrb": [1.0]}, "missing_survival"),
        ({"cycles": 0, "BoroCnstArt": -1.0}, {"BoroCnstArt": -1 / 1.03}, "limit_quantity"),
        ({"cycles": 0, "PermShkStd": [0]}, {"DiscFac": 0.96 * 1.01}, "growth_power"),
        (LIFE, {"PermGroFac": [1.05, 1, 0.7, 1, 1]}, "age_offset"),
    ],
)
def test_hark_on_another_problem_is_diagnosed(right, wrong, cause):
    report = audit(from_hark(solved(**right)), solved(**right | wrong))
    first, *others = (diagnosis.name for diagnosis in report.diagnoses)
    assert first == cause
    assert set(others) <= {"other_parameters"}


def test_an_agent_must_be_solved_and_match():
    agent = solved(**LIFE)
    with pytest.raises(InputError, match="6 ages and 1 states, but the model has 1"):
        audit(from_hark(solved(cycles=0)), agent)
    with pytest.raises(InputError, match="not solved"):
        audit(from_hark(agent), type(agent)(**LIFE))


@pytest.mark.slow
def test_too_few_points_near_the_natural_limit_are_no_short_grid():
    model = pytest.importorskip("HARK.ConsumptionSaving.ConsIndShockModel")
    agent = solved(**model.init_lifecycle | {"BoroCnstArt": None})
    report = audit(from_hark(agent), agent)
    assert [diagnosis.name for diagnosis in report.diagnoses] == ["coarse_grid"]


def test_a_short_grid_in_a_life_with_an_absorbing_state_without_risk():
    model, periods = pytest.importorskip("HARK.ConsumptionSaving.ConsMarkovModel"), 40
    by_state = {"Rfree": [1.03, 1.03], "LivPrb": [0.99, 0.95], "PermGroFac": [0.85, 1.15]}
    agent = model.MarkovConsumerType(
        T_cycle=periods,
        aXtraMax=100,
        Mrkv_p11=[0.9] * periods,
        Mrkv_p22=[1.0] * periods,
        PermShkStd=np.array([[0.1, 0]] * periods),
        TranShkStd=np.array([[0.1, 0]] * periods),
        UnempPrb=np.array([0.05, 0]),
        **{name: [np.array(each)] * periods for name, each in by_state.items()},
    )
    agent.solve()
    report = audit(from_hark(agent), agent)
    assert ([each.name for each in report.diagnoses], report.untried) == (["short_grid"], ())


def test_harks_values_pass_but_for_the_last_period_of_its_bequest_model():
    agent = solved(cycles=0, vFuncBool=True)
    assert audit(from_hark(agent), agent).checks["value_function"].status == "holds"
    model = pytest.importorskip("HARK.ConsumptionSaving.ConsBequestModel")
    agent = model.BequestWarmGlowConsumerType(BeqMPC=0.2, BeqInt=1, CRRA=3, vFuncBool=True)
    agent.solve()
    if agent.solution[-1].vFunc(0.5) == pytest.approx(-4.5):
        pytest.skip("this version of HARK has the right value")
    report = audit(from_hark(agent), agent, wealth=[0.5, 2, 5, 10])
    assert report.checks["euler_equation"].status == "holds"
    assert "V = -12 at wealth 0.5 at age 1, where it should be -4.5:" in str(
        report.checks["value_function"]
    )
    assert [diagnosis.name for diagnosis in report.diagnoses] == ["value_at_constraint"]


def test_a_life_table_that_ends_in_zero_is_named():
    agent = solved(**LIFE | {"LivPrb": [0.99, 0.98, 0.95, 0.9, 0.0]})
    with pytest.raises(InputError, match=r"NaN\) at age 4 .* LivPrb is 0"):
        audit(from_hark(agent), agent)


def test_sequence_jacobian_with_debt():
    block = pytest.importorskip("sequence_jacobian.hetblocks.hh_sim").hh_extended
    grids = {"rho_e": 0.9, "sd_e": 0.5, "n_e": 3, "min_a": -1, "max_a": 200, "n_a": 500}
    hh = block.steady_state({"eis": 0.5, "beta": 0.96, "r": 0.01, "w": 1, **grids}).internals["hh"]
    problem = SavingsProblem(CRRA(2), 0.96, 1.01, hh["y"], hh["Pi"], borrowing_limit=1)
    assert audit(problem, (hh["a_grid"], hh["c"]), timing="before").passed
    kept = hh["a_grid"] < 5
    report = audit(problem, (hh["a_grid"][kept], hh["c"][:, kept]), timing="before")
    above = report.to_dict()["grid_top"]
    assert above["top"] == hh["a_grid"][kept][-1]
    assert above["household_share"] == pytest.approx(hh["D"][:, ~kept].sum(), abs=0.01)
    assert audit(problem, (hh["a_grid"], hh["c"])).diagnoses[0].name == "timing"
