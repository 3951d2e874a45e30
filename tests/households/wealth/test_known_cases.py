"""Against tests/cases/households/expected.json, which comes from an independent solver."""

import json

import numpy as np
import pytest

from asymlin.verify import wealth_distribution

STATIONARY = [
    "aiyagari",
    "buffer_stock",
    "huggett",
    "perpetual_youth",
    "stochastic_returns",
    "unreachable_tail",
]


@pytest.fixture(scope="module")
def known(cases):
    return json.loads((cases / "households/expected.json").read_text())


@pytest.mark.parametrize("name", STATIONARY)
def test_the_defaults_meet_their_tolerance_and_their_own_estimates(cases, known, name):
    found, reference = wealth_distribution(cases / f"households/{name}.toml"), known[name]
    assert found.status == "holds"
    errors = found.error_estimates
    for key, value in reference["distribution"].items():
        is_share = key.startswith("top_")
        ours = found.top_shares[key.removeprefix("top_")] if is_share else getattr(found, key)
        error = errors["top_shares" if is_share else key]
        allowed = (
            1e-4 * max(abs(value), 0.8) if key in ("mean_assets", "mean_consumption") else 1e-3
        )
        assert error < allowed, key
        rounding = 5e-7 * abs(value)
        # The reference's uncertainties are estimates too, and some are a little short.
        doubt = 1.5 * reference["distribution_uncertainty"][key] + rounding
        assert abs(ours - value) <= error + doubt, key
    if exponent := reference["pareto_exponent"]:
        assert found.pareto_exponent == pytest.approx(exponent, rel=1e-7)
        assert abs(found.measured_pareto_exponent - exponent) < errors["measured_pareto_exponent"]
        assert (found.checks["tail_agreement"].status, found.largest_assets) == ("holds", None)
    else:
        assert found.largest_assets == pytest.approx(reference["largest_assets"], rel=2e-5)
        assert (found.pareto_exponent, found.measured_pareto_exponent) == (None, None)
    assert (found.gini is None) == ("gini" not in reference["distribution"])


def test_the_life_cycle(cases, known):
    found = wealth_distribution(cases / "households/life_cycle.toml")
    assert (found.means_converged, found.start, found.mean_assets) == (True, pytest.approx(1), None)
    gaps = np.abs(found.mean_assets_by_age - known["life_cycle"]["mean_assets_by_age"])
    assert gaps.max() < min(found.error_estimates["mean_assets_by_age"], 1e-4)
    assert (found.by_age[60].mean_assets, found.by_age[60].mean_mpc) == (0, pytest.approx(1))


def test_the_patient_have_no_distribution(cases):
    found = wealth_distribution(cases / "households/patient.toml")
    assert found.status == "fails"
    assert "no stationary distribution" in found.conclusion
    assert (found.mean_assets, found.pareto_exponent, found.error_estimates) == (None, None, {})
