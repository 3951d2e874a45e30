"""Faults with a bequest or utility by state, planted in a solver that shares no code with ours."""

import numpy as np
import pytest

from asymlin import CRRA, HARA, SavingsProblem, Shock, audit
from asymlin.models import Motive

SAVINGS = np.append(0, np.geomspace(1e-3, 500, 300))
INCOMES, CHANCES = np.array([0.6, 1.2]), np.array([0.3, 0.7])
LUCK = {"luck": Shock(INCOMES, CHANCES)}
BETA, R, ALIVE, WEIGHT, SHIFT, LAST = 0.9, 1.1, 0.8, 20, 2, 5
HEIRS = SavingsProblem(
    CRRA(2),
    BETA,
    R,
    "luck",
    shocks=LUCK,
    survival=ALIVE,
    horizon=LAST,
    bequest=Motive(HARA(2, SHIFT), WEIGHT),
)


def mistakes(report):
    """Without the numbers that the first mistake amounts to."""
    first, *others = causes(report)
    return [first, *(name for name in others if name != "other_parameters")]


def causes(report):
    return [each.name for each in report.diagnoses if each.name != "ends_early"]


def life(glow=lambda s, dies: dies * WEIGHT * (s + SHIFT) ** -2, savings=SAVINGS, chances=CHANCES):
    """Wealth and consumption as [age][point]. `glow` is the bequest's term."""
    wealth, consumption, right = [], [], glow(savings, 1)
    for _ in range(LAST + 1):
        c = right**-0.5 if right.all() else savings + 0.01
        wealth.insert(0, savings + c if right.all() else c)
        consumption.insert(0, c)
        tomorrow = R * savings + INCOMES[:, None]
        slope = (c[-1] - c[-2]) / (wealth[0][-1] - wealth[0][-2])
        later = np.interp(tomorrow, np.append(0, wealth[0]), np.append(0, c))
        later += slope * np.maximum(tomorrow - wealth[0][-1], 0)
        right = BETA * ALIVE * R * chances @ later**-2 + glow(savings, 1 - ALIVE)
    return np.array(wealth), np.array(consumption)


def test_a_right_bequest_passes():
    report = audit(HEIRS, life())
    assert (report.status, causes(report)) == ("holds", [])
    assert report.checks["slope_agreement"].status == "holds"


@pytest.mark.parametrize(
    ("glow", "cause"),
    [
        (lambda s, dies: 0 * s, "missing_bequest"),
        (lambda s, dies: (dies == 1) * WEIGHT * (s + SHIFT) ** -2, "missing_bequest"),
        (lambda s, dies: (dies < 1) * dies * WEIGHT * (s + SHIFT) ** -2, "missing_last_bequest"),
        (lambda s, dies: BETA * dies * WEIGHT * (s + SHIFT) ** -2, "bequest_timing"),
        (lambda s, dies: BETA * R * dies * WEIGHT * (R * s + SHIFT) ** -2, "bequest_timing"),
        (lambda s, dies: WEIGHT * (s + SHIFT) ** -2, "bequest_timing"),
        (lambda s, dies: dies * WEIGHT * (s + 3) ** -2, "other_parameters"),
    ],
)
def test_a_mishandled_bequest_is_named(glow, cause):
    assert mistakes(audit(HEIRS, life(glow))) == [cause]


def test_a_coarse_grid_is_found_beside_a_bequest():
    wealth, consumption = life(savings=np.linspace(0, 60, 12))
    grid = np.linspace(0.1, 40, 200)
    table = [np.interp(grid, [0, *a], [0, *c]) for a, c in zip(wealth, consumption, strict=True)]
    assert causes(audit(HEIRS, (grid, table))) == ["coarse_grid"]


@pytest.mark.parametrize(
    ("chances", "cause"), [([0.5, 0.5], "shock_weights"), ([1, 0], "ignored_shock")]
)
def test_mishandled_shocks_are_named(chances, cause):
    assert causes(audit(HEIRS, life(chances=np.array(chances)))) == [cause]


def moods(gammas, tastes, shifts=(0, 0), love=0):
    """Two states, for ever; `love` is the weight of log(1 + savings)."""
    P, Y = np.array([[0.8, 0.2], [0.4, 0.6]]), [1.2, 0.5]
    gamma, taste, shift = (np.array(each, float)[:, None] for each in (gammas, tastes, shifts))
    wealth = c = np.tile(SAVINGS + 0.3, (2, 1))
    for _ in range(300):
        later = []
        for z in (0, 1):
            a, slope = 1.02 * SAVINGS + Y[z], np.diff(c[z, -2:]) / np.diff(wealth[z, -2:])
            inside = np.minimum(a, np.interp(a, wealth[z], c[z]))
            later.append(inside + slope * np.maximum(a - wealth[z, -1], 0))
        right = 0.85 * 1.02 * P @ (taste * (later + shift) ** -gamma) + love / (1 + SAVINGS)
        c = (right / taste) ** (-1 / gamma) - shift
        wealth = SAVINGS + c
    return wealth[:, :220], c[:, :220]


def test_utility_by_state_with_taste_subsistence_and_a_love_of_wealth():
    right = {"gammas": (2, 3), "tastes": (1, 1.5), "shifts": (-0.1, -0.2), "love": 0.05}
    problem = SavingsProblem(
        [HARA(2, -0.1), HARA(3, -0.2)],
        0.85,
        1.02,
        [1.2, 0.5],
        [[0.8, 0.2], [0.4, 0.6]],
        taste=[1, 1.5],
        wealth_utility=Motive(HARA(1, 1), 0.05),
    )
    assert audit(problem, moods(**right)).passed
    for wrong, cause in (
        ({"love": 0}, "missing_wealth_utility"),
        ({"tastes": (1, 1)}, "state_utility"),
        ({"gammas": (2, 2), "shifts": (-0.1, -0.1)}, "state_utility"),
        ({"gammas": (2, 3.5)}, "other_parameters"),
    ):
        assert mistakes(audit(problem, moods(**right | wrong))) == [cause]
