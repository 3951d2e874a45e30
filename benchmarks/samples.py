"""How often an audit fails a right sample of assets, and how often it finds a wrong one.

    python benchmarks/samples.py [DRAWS]

Each draw takes households at random from one large simulation. Only the verdict is computed.
"""

import sys
from collections import Counter
from collections.abc import Callable

import numpy as np

import asymlin
from asymlin.tables.distributions import as_distribution
from asymlin.verify.audits.distributions import check_distribution, checking

P = [[0.9, 0.1], [0.3, 0.7]]
MODELS = {
    "bounded": asymlin.SavingsProblem(asymlin.CRRA(3), 0.95, 1.04, [1.2, 0.3], P),
    "Pareto": asymlin.SavingsProblem(asymlin.CRRA(2), 0.99, 1.14, [1.2, 0.3], P, survival=0.95),
}
POOL, BURN_IN, PERIODS = 50_000, 250, 20


def layouts(assets: np.ndarray, states: np.ndarray) -> dict[str, Callable]:
    """From a function that picks so many households, to a sample."""

    def named(chosen: np.ndarray) -> dict[str, np.ndarray]:
        return {"assets": assets[:, chosen].ravel(), "id": np.tile(np.arange(200), PERIODS)}

    def with_states(chosen: np.ndarray) -> dict[str, np.ndarray]:
        return {"assets": assets[-1, chosen], "state": states[-1, chosen]}

    return {
        "1,000 households, with states": lambda pick: with_states(pick(1000)),
        "200 over 20 periods, named": lambda pick: named(pick(200)),
        "200 over 20 periods, by period": lambda pick: assets[:, pick(200)].ravel(),
        "200 over 20 periods, by household": lambda pick: assets[:, pick(200)].T.ravel(),
        "wrong: 10,000, 10% too rich": lambda pick: 1.1 * assets[-1, pick(10_000)],
    }


def main(draws: int) -> None:
    checking.FaultSearch.diagnoses = lambda search: []
    random = np.random.default_rng(0)
    for name, problem in MODELS.items():
        ours = asymlin.wealth_distribution(problem, tol=5e-4)
        panel = asymlin.simulate(ours.solution, POOL, BURN_IN + PERIODS, seed=1)
        print(f"{name}, with the exponent {ours.pareto_exponent}")
        for layout, draw in layouts(panel.assets[BURN_IN:], panel.state[BURN_IN:]).items():
            seen = Counter()
            for _ in range(draws // 10 if layout.startswith("wrong") else draws):
                table = as_distribution(
                    problem, draw(lambda size: random.integers(POOL, size=size))
                )
                seen[check_distribution(table, ours, "after", 0.01, None).verdict.status] += 1
            print(f"  {layout:36}{dict(seen)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
