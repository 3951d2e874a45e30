import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def expected(cases):
    """MPCs and consumption of the shipped examples, at age 0, from an independent solver."""
    households = json.loads((cases / "households/expected.json").read_text())
    young = {name: known.get("ages", {}).get("0", known) for name, known in households.items()}
    return young | json.loads((cases / "expected.json").read_text())
