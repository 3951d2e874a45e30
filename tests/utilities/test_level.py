"""The level u(c), against closed forms."""

import numpy as np
import pytest

from asymlin.utilities import CARA, CRRA, HARA, CRRAMixture, ExpoPower, LogPeriodic, Utility

C = np.array([0.6, 1, 2.5, 40, 1e6])


@pytest.mark.parametrize(
    ("utility", "level"),
    [
        (CRRA(3), -0.5 / C**2),
        (CRRA(1), np.log(C)),
        (CRRA(0.123456789), C**0.876543211 / 0.876543211),
        (HARA(1.5, 5), -2 / np.sqrt(C + 5)),
        (HARA(3.8, 0.27), (C + 0.27) ** -2.8 / -2.8),
        (HARA(1, -0.5), np.log(C - 0.5)),
        (CARA(2), -np.exp(-2 * C) / 2),
        (ExpoPower(0.5, 0.1), -20 * np.exp(-0.1 * np.sqrt(C))),
        (CRRAMixture([1, 2], [3, 4]), 3 * np.log(C) - 4 / C),
        (Utility.from_formula("7 - 1/c"), 7 - 1 / C),
        (Utility.from_marginal("1/(1 + c^2)"), np.arctan(C) - np.pi / 4),
        (Utility.from_marginal(lambda c: c**-2), 1 - 1 / C),
    ],
)
def test_the_level(utility, level):
    assert utility.level(C) == pytest.approx(level, rel=1e-12, abs=1e-300)


def test_the_level_at_zero():
    assert CRRA(2).level(0) == CRRA(1).level(0) == LogPeriodic(1, 0.5).level(0) == -np.inf
    assert CRRA(0.5).level(0) == 0 and HARA(2, 1).level(0) == -1
    assert Utility.from_marginal(lambda c: c**-0.5).level(0) == pytest.approx(-2)
