import gc
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from asymlin.cli import app

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# As in the command: by default the collector keeps rescanning the large libraries.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def expected(cases):
    """MPCs and consumption of the shipped examples, at age 0, from an independent solver."""
    households = json.loads((cases / "households/expected.json").read_text())
    young = {name: known.get("ages", {}).get("0", known) for name, known in households.items()}
    return young | json.loads((cases / "expected.json").read_text())


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        # An extra that fails says so in a notice, which may be wrapped.
        printed = " ".join((result.stdout + result.stderr).split())
        assert "internal error" not in printed, printed
        for page in tmp_path.glob("*.html"):
            assert not page.is_file() or b"internal error" not in page.read_bytes(), page
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return run


def textbook_egm(problem, bug=None, top=1e7, points=400):
    """A user's solver for CRRA utility, which shares no code with ours, with an optional bug."""
    gamma, states = problem.utility.crra_gamma, range(problem.n_states)
    savings = np.append(0, np.geomspace(1e-2, 20 if bug == "flat_tail" else top, points))
    P = problem.P.T if bug == "transposed" else problem.P
    beta = problem.beta.swapaxes(0, 1) if bug == "wrong_state" else problem.beta
    factors = P[:, :, None] * beta * problem.weights * (1 if bug == "no_return" else problem.R)
    wealth = consumption = np.tile(savings + 1, (problem.n_states, 1))

    def policy(a, z):
        x, y = wealth[z], consumption[z]
        inside = np.interp(a, x, y)
        if bug == "no_constraint":
            inside = inside + np.minimum(a - x[0], 0) * (y[1] - y[0]) / (x[1] - x[0])
        elif bug != "flat_tail":
            inside = np.minimum(inside, a)
        else:
            return np.minimum(inside, a)
        return inside + np.maximum(a - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])

    steps = 15 if bug == "early_stop" else 3000
    for _ in range(min(steps, problem.horizon or steps)):
        expected = 0
        for z in states:
            tomorrow = problem.R[:, z, :, None] * savings + problem.Y[:, z, :, None]
            marginal = np.maximum(policy(tomorrow, z), 1e-9) ** -gamma
            expected = expected + (factors[:, z, :, None] * marginal).sum(axis=1)
        previous, consumption = consumption, expected ** (-1 / gamma)
        wealth = savings + consumption
        if problem.horizon is None and np.abs(consumption / previous - 1).max() < 1e-7:
            break
    return policy


@pytest.fixture(scope="session")
def user_solver():
    return textbook_egm
