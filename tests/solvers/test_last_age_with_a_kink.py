"""An age at which all wealth is spent has no nodes of its own, and must not be capped by them."""

import pytest

from asymlin import CRRA, Labour, SavingsProblem, solve


@pytest.mark.parametrize("form", [{"frisch": 0.5}, {"consumption_share": 0.4}])
def test_each_side_of_a_kink_is_a_linear_budget(form):
    labour = Labour(wage=1, **form)
    untaxed = SavingsProblem(CRRA(3), beta=0.96, R=1.05, Y=0.1, horizon=1, labour=labour)
    taxed = solve(untaxed.replace(tax="0.02 * max(savings - 3, 0)"))
    assert taxed(1) == pytest.approx(solve(untaxed)(1), rel=3e-5)
    assert taxed(100) == pytest.approx(solve(untaxed.replace(R=1.03, Y=0.16))(100), rel=3e-5)
