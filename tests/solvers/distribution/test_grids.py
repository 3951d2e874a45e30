import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from asymlin.models import SavingsProblem, Shock, rouwenhorst
from asymlin.solvers import solve
from asymlin.solvers.distribution import Cdf, settings
from asymlin.solvers.distribution.grid import LogGrid, subdivided
from asymlin.solvers.distribution.holdings import Resting
from asymlin.solvers.distribution.levels.long_run import ClassInLevels
from asymlin.solvers.distribution.stationary import Balanced, period
from asymlin.utilities import CRRA


def test_a_cubic_lottery_keeps_three_moments():
    grid = LogGrid.between(0.5, 1e4, 1, 40)
    savings = np.geomspace(grid.nodes[1] * 1.001, grid.nodes[-2] * 0.999, 200)
    first, weights = grid.cubic_lottery(savings)
    for power in range(4):
        moments = (weights * grid.nodes[first + np.arange(4)[:, None]] ** power).sum(axis=0)
        assert moments == pytest.approx(savings**power, rel=1e-10)


def test_subdividing_keeps_the_total_and_the_mean():
    mass = np.random.default_rng(0).random((2, 9))
    fine = subdivided(mass, 5)
    assert fine.sum(axis=1) == pytest.approx(mass.sum(axis=1))
    assert fine @ np.arange(41) / 5 == pytest.approx(mass @ np.arange(9))


def test_negative_masses_cancel_without_moving_the_mean():
    mass = np.array([0.5, 0, 0, 0, -0.03, 0.2, 0.1, -0.02, 0, 0, 0.25])
    cdf = Cdf.of_cells(np.arange(12.0), mass)
    assert (np.diff(cdf.above) <= 0).all()
    assert cdf.mean == pytest.approx(mass @ (np.arange(11) + 0.5))


def test_iteration_matches_elimination_far_into_the_tail(monkeypatch):
    chain = rouwenhorst(7, 0.9, unconditional_sd=0.4)
    problem = SavingsProblem(
        CRRA(2), 0.98, 1.06, np.exp(chain[0]), chain.transition, survival=0.975
    )
    (setting,) = settings(solve(problem, 1e-3))
    arguments = setting, setting.paths.policy, LogGrid.between(0, 1e12, 1, 250)
    monkeypatch.setattr(period, "_MOST_WORK", np.inf)
    direct = Balanced(*arguments).mass
    monkeypatch.setattr(period, "_MOST_WORK", 0)
    iterated = Balanced(*arguments, faint=1e-200).mass
    assert 0 < direct[:, 200].sum() < 1e-30
    assert iterated[:, 40:200] == pytest.approx(direct[:, 40:200], rel=1e-5, abs=0)


def test_iteration_matches_elimination_round_a_long_cycle(monkeypatch):
    incomes = 1 + 0.4 * np.cos(2 * np.pi * np.arange(52) / 52)
    problem = SavingsProblem(
        CRRA(2),
        0.997,
        1.002,
        "y * w",
        np.roll(np.eye(52), 1, axis=1),
        shocks={"w": Shock.lognormal(3, 0.2)},
        parameters={"y": incomes.tolist()},
    )
    (setting,) = settings(solve(problem, 1e-3))
    arguments = setting, setting.policy, LogGrid.between(0, 50, 1, 40)
    iterated = Balanced(*arguments).mass
    monkeypatch.setattr(period, "_MOST_WORK", np.inf)
    assert iterated == pytest.approx(Balanced(*arguments).mass, abs=1e-8)


def test_iteration_matches_elimination_in_levels(monkeypatch):
    chain = rouwenhorst(7, 0.9, unconditional_sd=0.4)
    problem = SavingsProblem(
        CRRA(2),
        0.97,
        1.02,
        np.exp(chain.values),
        chain.transition,
        shocks={"psi": Shock.lognormal(3, 0.08)},
        growth="log(psi)",
        survival=0.97,
    )
    (setting,) = settings(solve(problem, 1e-3))
    grids = LogGrid.between(0, 100, 1, 20), LogGrid(0.01, 0.01, 9, 63)
    masses = []
    for work in (0, np.inf):
        monkeypatch.setattr(period, "_MOST_WORK", work)
        nobody = Resting(np.zeros(0), np.zeros((7, 0)))
        in_levels = ClassInLevels(setting, None, setting.policy, *grids, np.zeros(7), nobody)
        masses.append(in_levels.joint.mass)
    assert np.abs(masses[0] - masses[1]).sum() < 1e-5
    assert masses[0].sum(axis=(1, 2)) == pytest.approx(setting.shares, rel=1e-6)


@pytest.mark.parametrize("noise", [0.01, 0.1, 3])
def test_negative_masses_cancel_as_in_an_isotonic_regression(noise):
    mass = 0.02 + noise * np.random.default_rng(0).normal(size=200)
    mass[0] += 1 - mass.sum()
    above = np.append(np.cumsum(mass[::-1])[::-1], 0)
    nearest = np.clip(isotonic_regression(above, increasing=False).x, 0, 1)
    assert Cdf.of_cells(np.arange(201.0), mass).above[1:-1] == pytest.approx(nearest[1:-1])
