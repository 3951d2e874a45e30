import pickle

import numpy as np
import pytest

from asymlin.models import SavingsProblem, example, example_names
from asymlin.solvers import measure_tail, methods
from asymlin.utilities import CRRA, SineIntegral, Utility


@pytest.fixture(autouse=True)
def without_the_theory(monkeypatch):
    def forbidden(*_):
        raise AssertionError("the measurement consulted the theory")

    monkeypatch.setattr(methods, "asymptotic_mpc", forbidden)
    monkeypatch.setattr(Utility, "tail_exponent", property(forbidden))


UNLISTED = {"costly_debt", "labour_supply", "tauchen_seven", "wealth_tax"}
PLAIN = [name for name in sorted(set(example_names()) - UNLISTED) if example(name).has_one_utility]


@pytest.mark.parametrize("name", [name for name in PLAIN if name != "ae_not_rv"])
def test_measured_ratios_reach_the_theoretical_limits(name, expected):
    tail = measure_tail(example(name))
    allowed = 2e-3 if name == "slow_convergence" else 1e-6
    assert tail.converged
    assert tail.wealth[-1] > 1e80
    assert tail.ratio[:, -1] == pytest.approx(expected[name]["asymptotic_mpc"], rel=allowed)


def test_an_oscillation_is_resolved_over_many_periods(expected):
    tail = measure_tail(example("ae_not_rv"))
    relative = tail.ratio[0, tail.wealth > 1e40] / expected["ae_not_rv"]["asymptotic_mpc"][0] - 1
    assert (relative.min(), relative.max()) == pytest.approx((-0.08, 0.15), abs=0.01)
    assert np.count_nonzero(np.diff(np.sign(relative))) > 30


@pytest.mark.parametrize(("gamma", "income"), [(60, 50_000), (0.1, 1), (2, 0)])
def test_extreme_inputs(gamma, income):
    tail = pickle.loads(pickle.dumps(measure_tail(SavingsProblem(CRRA(gamma), 0.95, 1.02, income))))
    assert tail.ratio[0, -1] == pytest.approx(1 - (0.95 * 1.02 ** (1 - gamma)) ** (1 / gamma))


def test_wiggles_at_moderate_wealth_do_not_spoil_the_tail():
    problem = example("rv_not_acrra").replace(utility=SineIntegral(4, 2), Y=[10, 4])
    tail = measure_tail(problem)
    assert tail.converged
    assert tail.ratio[:, -1] == pytest.approx(1 - (0.95 * 1.02**-3) ** 0.25, rel=1e-6)
