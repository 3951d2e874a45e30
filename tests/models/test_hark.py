"""Against HARK itself: its own solutions are the independent values."""

import importlib
import subprocess
import sys

import numpy as np
import pytest

from asymlin import wealth_distribution
from asymlin.models import from_hark, load
from asymlin.solvers import solve
from asymlin.utilities import InputError

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
FINE = {"aXtraCount": 300, "aXtraMax": 500}
WEALTH = np.array([0.3, 0.9, 1.5, 4, 10])


def module(name):
    pytest.importorskip("HARK")
    return importlib.import_module(f"HARK.ConsumptionSaving.Cons{name}Model")


def consumer(**options):
    return module("IndShock").IndShockConsumerType(**options)


def test_hark_is_not_imported():
    code = "import sys, asymlin.models as m; m.from_hark; sys.exit('HARK' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    with pytest.raises(InputError, match=r"IndShockConsumerType.*got dict"):
        from_hark({"CRRA": 2})


@pytest.mark.parametrize("limit", [0, -0.5, None])
def test_an_infinite_horizon_with_each_kind_of_limit(limit):
    agent = consumer(cycles=0, BoroCnstArt=limit, **FINE)
    problem = from_hark(agent)
    agent.solve()
    assert problem.limit_in_force() == pytest.approx(-agent.solution[0].mNrmMin, abs=1e-4)
    assert solve(problem)(WEALTH) == pytest.approx(agent.solution[0].cFunc(WEALTH), rel=3e-4)


def test_a_repeated_cycle_of_ages_survives_a_model_file(tmp_path):
    lists = {"PermGroFac": [1.1, 0.8], "LivPrb": [0.99, 0.9], "Rfree": [1.0, 1.06]}
    risks = {"PermShkStd": [0.2, 0], "TranShkStd": [0.1, 0.3], "BoroCnstArt": -0.2}
    agent = consumer(cycles=2, T_cycle=2, **lists, **risks, **FINE)
    agent.solve()
    (tmp_path / "model.toml").write_text(from_hark(agent).to_toml())
    solution = solve(load(tmp_path / "model.toml"))
    assert solution.problem.horizon == 4
    for age, theirs in enumerate(agent.solution):
        assert solution(WEALTH, 0, age) == pytest.approx(theirs.cFunc(WEALTH), rel=5e-4)


def test_a_markov_consumer_whose_states_differ_in_everything():
    agent = module("Markov").MarkovConsumerType(
        cycles=0,
        Rfree=[np.array([1.04, 1.0])],
        LivPrb=[np.array([0.99, 0.9])],
        PermGroFac=[np.array([1.02, 0.97])],
        UnempPrb=np.array([0.02, 0.2]),
        **FINE,
    )
    agent.solve()
    solution = solve(from_hark(agent))
    for z, theirs in enumerate(agent.solution[0].cFunc):
        assert solution(WEALTH, z) == pytest.approx(theirs(WEALTH), rel=5e-4)


def labelled(chances, **atoms):
    kind = pytest.importorskip("HARK.distributions").DiscreteDistributionLabeled
    return kind(np.array(chances), np.array(list(atoms.values())), var_names=list(atoms))


def assert_same_policy(problem, agent, rel=5e-4):
    solution = solve(problem)
    for age, theirs in enumerate(agent.solution):
        assert problem.limit_in_force(age) == pytest.approx(-theirs.mNrmMin, abs=1e-4)
        assert solution(WEALTH, 0, age) == pytest.approx(theirs.cFunc(WEALTH), rel=rel)


def test_shocks_are_read_by_label():
    agent = consumer(cycles=3, **FINE)
    agent.IncShkDstn = [labelled([0.5, 0.5], TranShk=[0.4, 1.6], PermShk=[1.1, 0.9])]
    agent.solve()
    assert_same_policy(from_hark(agent), agent)
    assert "by label" in from_hark(agent).notices[0]
    agent.IncShkDstn = [labelled([0.5, 0.5], TranShk=[0.4, 1.6], Health=[1.1, 0.9])]
    with pytest.raises(InputError, match="other variables"):
        from_hark(agent)


def test_the_neutral_measure_is_undone_only_once_it_was_applied():
    agent = consumer(cycles=0)
    true = agent.IncShkDstn[0].pmv
    agent.neutral_measure = True
    assert from_hark(agent).weights == pytest.approx(true)
    assert not from_hark(agent).notices
    agent.construct("IncShkDstn")
    assert agent.IncShkDstn[0].pmv != pytest.approx(true)
    assert from_hark(agent).weights == pytest.approx(true)
    assert "neutral_measure" in from_hark(agent).notices[0]


@pytest.mark.parametrize("cycles", [0, 3])
@pytest.mark.parametrize(
    "shocks",
    [
        {"chances": [0, 0.5, 0.5], "PermShk": [0.9, 0.9, 1.1], "TranShk": [0.3, 0.8, 1.2]},
        {"chances": [0.5, 0.5], "PermShk": [0.8, 1.2], "TranShk": [1.5, 0.5]},
    ],
)
def test_the_natural_limit_guards_against_a_draw_that_cannot_occur(cycles, shocks):
    agent = consumer(cycles=cycles, BoroCnstArt=None, **FINE)
    agent.IncShkDstn = [labelled(**shocks)]
    agent.solve()
    # HARK saves a little where such a limit binds.
    assert_same_policy(from_hark(agent), agent, rel=2e-3)
    assert "probability zero" in from_hark(agent).notices[0]


@pytest.mark.parametrize(("cycles", "limit"), [(0, None), (0, 0), (5, -0.5)])
def test_perfect_foresight(cycles, limit):
    agent = module("IndShock").PerfForesightConsumerType(cycles=cycles, BoroCnstArt=limit)
    agent.solve()
    assert_same_policy(from_hark(agent), agent, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"cycles": 4, "BeqMPC": 0.2, "BeqInt": 1, "CRRA": 3},
        {"cycles": 0, "BeqMPC": 0.1, "BeqInt": 0, "LivPrb": [0.9]},
        {"cycles": 4, "BeqMPC": 0.5, "BeqInt": 0.1, "BoroCnstArt": None, "CRRA": 1},
        {"cycles": 4, "BeqMPC": None, "BeqInt": None, "BoroCnstArt": None},
    ],
)
def test_a_warm_glow_bequest(options):
    agent = module("Bequest").BequestWarmGlowConsumerType(**options, **FINE)
    agent.solve()
    assert_same_policy(from_hark(agent), agent, rel=2e-3)


def test_the_population_is_that_of_harks_simulation():
    """Patient households would grow rich without bound, but none lives past T_age."""
    newborns = {"kLogInitMean": 0, "kLogInitStd": 0.5, "kNrmInitCount": 3}
    newborns |= {"pLogInitMean": 0.5, "pLogInitStd": 0.3, "pLvlInitCount": 3}
    sizes = {"PermShkCount": 3, "TranShkCount": 3, "AgentCount": 20_000, "T_sim": 100}
    agent = consumer(cycles=0, DiscFac=0.99, LivPrb=[0.95], T_age=20, **newborns, **sizes)
    agent.solve()
    agent.track_vars = ["aNrm", "aLvl"]
    agent.initialize_sim()
    agent.simulate()
    found = wealth_distribution(from_hark(agent))
    ratios, levels = (agent.history[name][60:].mean() for name in agent.track_vars)
    assert found.mean_assets == pytest.approx(ratios, rel=0.01)
    assert found.levels.mean_assets == pytest.approx(levels, rel=0.01)
    assert found.pareto_exponent is None


@pytest.mark.parametrize("T_age", [None, 3])
def test_hark_simulates_a_finite_life_over_and_over_unless_it_is_ended(T_age):
    life = {"Rfree": [1.03] * 3, "LivPrb": [0.98] * 3, "PermGroFac": [1.01, 1, 0.7]}
    life |= {"PermShkStd": [0.1] * 3, "TranShkStd": [0.1] * 3, "PermShkCount": 3}
    agent = consumer(cycles=1, T_cycle=3, T_age=T_age, AgentCount=2000, T_sim=60, **life)
    agent.solve()
    agent.track_vars = ["aNrm"]
    agent.initialize_sim()
    agent.simulate()
    problem, simulated = from_hark(agent), agent.history["aNrm"][30:].mean()
    ours = wealth_distribution(problem).mean_assets_by_age[:3].mean()
    is_warned = any("back to the policy of age 0" in notice for notice in problem.notices)
    assert is_warned == (T_age is None)
    assert simulated > 2 * ours if is_warned else simulated == pytest.approx(ours, rel=0.02)


def test_mean_assets_are_those_of_harks_income_weighted_steady_state():
    """HARK 0.17.2's compute_pe_steady_state() gave this, after half a minute of compiling."""
    kind = module("NewKeynesian").NewKeynesianConsumerType
    agent = kind(PermGroFac=[1.0], kLogInitMean=-12, kLogInitStd=0, mCount=400, mMax=50, **FINE)
    assert wealth_distribution(from_hark(agent)).levels.mean_assets == pytest.approx(
        0.8273, rel=0.003
    )


def test_newborns_states_are_read_and_what_is_left_out_is_said():
    agent = module("Markov").MarkovConsumerType(
        cycles=3, MrkvPrbsInit=np.array([0.2, 0.8]), T_age=2, PermGroFacAgg=1.02
    )
    problem = from_hark(agent)
    assert problem.population.states == pytest.approx([0.2, 0.8])
    assert [notice.split()[0] for notice in problem.notices] == ["T_age", "PermGroFacAgg"]


def test_newborns_with_more_draws_than_a_model_can_hold():
    problem = from_hark(consumer(kLogInitStd=0.5, pLogInitStd=0.4, NewbornTransShk=True))
    assert len(problem.population.weights) == 15 * 15 * 7
    assert "TranShkInit is held at its mean" in problem.notices[0]


def test_what_would_be_dropped_is_refused_by_name():
    seasons = {name: [1.0, 1.0] for name in ("PermGroFac", "LivPrb", "Rfree")}
    seasons |= {"PermShkStd": [0.1, 0.1], "TranShkStd": [0.1, 0.1]}
    for agent, feature in (
        (module("PrefShock").KinkyPrefConsumerType(), "PrefShkDstn"),
        (module("PrefShock").PrefShockConsumerType(), "PrefShkDstn"),
        (module("Bequest").BequestWarmGlowPortfolioType(), "ShareGrid"),
        (module("RiskyAsset").IndShockRiskyAssetConsumerType(), "Risky"),
        (consumer(BoroCnstArt=0.5), "BoroCnstArt = 0.5"),
        (consumer(cycles=0, T_cycle=2, **seasons), "T_cycle = 2"),
    ):
        with pytest.raises(InputError, match=feature):
            from_hark(agent)


@pytest.mark.parametrize("options", [{"cycles": 0}, {"cycles": 3, "BoroCnstArt": -0.3}])
def test_a_higher_rate_on_debt(options):
    agent = module("IndShock").KinkedRconsumerType(**options, **FINE)
    agent.solve()
    problem, wealth = from_hark(agent), np.linspace(-0.2, 4, 85)
    assert problem.limit_in_force() == pytest.approx(-agent.solution[0].mNrmMin, rel=1e-4)
    ours = solve(problem)(wealth)
    assert ours == pytest.approx(agent.solution[0].cFunc(wealth), rel=2e-3)
    assert (ours > wealth + 0.1).any() and np.isclose(ours, wealth).any()
