"""With no income and a safe return, c = (1 - (β R^(1-γ))^(1/γ)) a exactly."""

import numpy as np
import pytest

from asymlin.models import SavingsProblem
from asymlin.utilities import CRRA, Utility
from asymlin.verify import audit
from asymlin.verify.testing import assert_matches_reference

CAKE = SavingsProblem(CRRA(2), 0.9, 1.05, 0)
MPC = 1 - (0.9 / 1.05) ** 0.5
WEALTH = np.geomspace(0.01, 1e6, 40)


def off_by(error):
    return WEALTH, MPC * WEALTH * (1 + error * (np.arange(40) == 17))


@pytest.mark.parametrize(("error", "status"), [(0, "holds"), (-0.004, "holds"), (0.02, "fails")])
def test_the_bounds_hold_the_true_error_and_decide(error, status):
    report = audit(CAKE, off_by(error), prove=True)
    least, most = report.to_dict()["error_bounds"]
    assert least <= abs(error) <= most < least + 3e-4
    verdict = report.checks["euler_equation"]
    assert (verdict.status, verdict.evidence) == (status, "proved")


def test_bounds_that_do_not_decide_prove_nothing():
    report = audit(CAKE, off_by(0.01), prove=True)
    assert report.error_bounds[0] <= 0.01 <= report.error_bounds[1]
    assert report.checks["euler_equation"].evidence != "proved"
    assert "either side of the tolerance" in report.notices[-1]


def test_the_assertion_needs_a_proof():
    assert_matches_reference(CAKE, off_by(0.004), prove=True)
    with pytest.raises(AssertionError, match=r"fails \(proved\)"):
        assert_matches_reference(CAKE, off_by(-0.02), prove=True)
    opaque = CAKE.replace(utility=Utility.from_marginal(lambda c: c**-2.0), Y=1, horizon=1)
    # With one period left, c = (a + 1/R) / (1 + (β/R)^(1/2)) unless the limit binds.
    table = WEALTH, np.minimum(WEALTH, (WEALTH + 1 / 1.05) / (2 - MPC))
    assert_matches_reference(opaque, table)
    with pytest.raises(AssertionError, match="nothing was proved"):
        assert_matches_reference(opaque, table, prove=True)


def test_the_command_gives_the_bounds(cli, cases):
    outcome = cli(
        "audit", "stochastic_returns", cases / "policies/accurate.csv", "--prove", "--json"
    )
    assert outcome.json["checks"]["euler_equation"]["evidence"] == "proved"
    assert outcome.json["error_bounds"][1] < 3e-4
