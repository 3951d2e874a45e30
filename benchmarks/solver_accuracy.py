"""How often the default solver converges on random models, and whether its estimate is honest.

    pip install ".[peers]"
    python benchmarks/solver_accuracy.py [MODELS]

Prints a Markdown table, with a row for each kind of model and its reference.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from calibrations import cycle
from compiled_egm import compiled_egm

from asymlin.models import Motive, SavingsProblem, Shock, rouwenhorst
from asymlin.solvers import NoSolutionError, Solution, exponential_grid, solve
from asymlin.utilities import CARA, CRRA, HARA, CRRAMixture, ExpoPower, Utility

Model = Callable[[np.random.Generator], tuple[SavingsProblem, float]]


def random_problem(rng: np.random.Generator) -> tuple[SavingsProblem, float]:
    """A model, and its unit of money."""
    gamma = float(f"{np.exp(rng.uniform(np.log(0.1), np.log(100))):.3g}")
    unit = float(rng.choice([0.01, 1, 1, 50_000]))
    utility = [
        CRRA(gamma),
        CRRA(gamma),
        HARA(gamma, 10 * unit),
        CARA(gamma / unit),
        ExpoPower(0.5, 0.1),
        CRRAMixture([gamma, gamma + 4], [1, 1]),
        Utility.from_marginal("c**-g / log(e + c)", g=gamma),
    ][rng.integers(7)]
    states, nodes = int(rng.choice([1, 2, 3, 5])), int(rng.choice([1, 3, 5]))
    P = rng.random((states, states)) ** 3 + rng.choice([0, 2, 20]) * np.eye(states)
    P = np.triu(P) if rng.random() < 0.25 else P
    P /= P.sum(axis=1, keepdims=True)
    shock, weights = np.polynomial.hermite_e.hermegauss(nodes)
    weights /= weights.sum()
    spread = rng.choice([0, 0.02, 0.2]) * rng.uniform(0.5, 1, (rng.choice([1, states]), states, 1))
    R = rng.choice([0.97, 1.002, 1.04]) * np.exp(spread * rng.permutation(shock))
    Y = unit * np.exp(0.5 * rng.normal(size=(1, states, 1)) + rng.choice([0, 0.3]) * shock)
    if nodes > 1 and rng.random() < 0.3:
        (R if rng.random() < 0.5 else Y)[..., 0] = 0
    beta = np.exp(rng.choice([0, 0.15]) * rng.normal(size=(states, 1, 1)))
    moments = (P * beta[..., 0], P * beta[..., 0] * (R @ weights))
    radius = max(np.abs(np.linalg.eigvals(matrix)).max() for matrix in moments)
    beta *= rng.choice([0.5, 0.9, 0.97, 0.997, 0.9999]) / radius
    arrays = (np.broadcast_to(values, (states, states, nodes)) for values in (beta, R, Y))
    shocks = {"zeta": Shock(shock.tolist(), weights.tolist())}
    horizon = 20 if rng.random() < 0.2 else None
    return SavingsProblem(utility, *arrays, P, shocks=shocks, horizon=horizon), unit


def distance(solution: Solution, reference: Solution, unit: float) -> float:
    """At any age, up to 1e12 units of wealth, and in the terms of `error_estimate`."""
    worst = 0.0
    for age in range((solution.problem.horizon or 0) + 1):
        rule, exact = solution.reduced(age), reference.reduced(age)
        for state, nodes in enumerate(exact.wealth):
            wealth = np.append(nodes, (nodes[1:] + nodes[:-1]) / 2)
            wealth = wealth[(wealth > 1e-6 * unit) & (wealth < 1e12 * unit)]
            floor = 0
            if hasattr(exact, "cubic"):  # beside a corner, errors are relative to a floor
                units, first = exact.cubic.error_unit[state], exact.cubic.consumption[state, 0]
                floor = units[0] * (units[0] > first)
            found, true = rule(wealth, state), exact(wealth, state)
            worst = (np.abs(found - true) / np.maximum(true, floor)).max(initial=worst)
    return worst


def life_cycle(rng: np.random.Generator) -> tuple[SavingsProblem, float]:
    """Incomes, risk and survival that vary with age, over 3 to 120 periods."""
    horizon, states = int(rng.choice([3, 25, 60, 120])), int(rng.choice([1, 1, 3]))
    working = np.arange(horizon) < 2 * horizon / 3
    hump = np.exp(np.sin(np.linspace(0, 3, horizon)) * rng.uniform(0, 1))
    income = np.where(working, hump, rng.uniform(0.3, 1))
    income *= np.exp(rng.choice([0, 0, 0.3]) * rng.normal(size=horizon))
    alive = 1 - rng.choice([0, 0.2]) * np.linspace(0, 1, horizon) ** 4
    chain, nodes = (
        rouwenhorst(max(states, 2), 0.95, unconditional_sd=0.5),
        int(rng.choice([1, 3, 7])),
    )
    period = 1 / rng.choice([1, 1, 12])
    problem = SavingsProblem(
        CRRA(round(rng.uniform(0.7, 8), 2)),
        rng.uniform(0.92, 1) ** period,
        rng.uniform(1, 1.05) ** period,
        "income * level * exp(working * 0.25 * shock)",
        chain.transition if states > 1 else None,
        shocks={"shock": Shock.normal(nodes)},
        parameters={"level": np.exp(chain.values).tolist() if states > 1 else 1},
        ages={
            "income": income.tolist(),
            "working": (1 * working).tolist(),
            "alive": alive.tolist(),
        },
        survival="alive",
        borrowing_limit=[0, 0, 0.3, "natural"][rng.integers(4)],
        horizon=horizon,
    )
    return problem, 1.0


def with_motives(rng: np.random.Generator) -> tuple[SavingsProblem, float]:
    """Curvatures by state, taste, a bequest and utility from wealth, in any combination."""

    def utility() -> Utility:
        gamma = float(rng.choice([0.5, 1, 2, 2, 2.01, 3, 8]))
        families = [CRRA(gamma)] * 4 + [HARA(gamma, 2), HARA(gamma, -0.1), CARA(gamma / 4)]
        return [*families, CRRAMixture([gamma, gamma + 2], [1, 1])][rng.integers(8)]

    def motive() -> Motive | None:
        v = [CRRA, lambda gamma: HARA(gamma, 3), CARA][rng.choice(3, p=[0.45, 0.45, 0.1])]
        weight, of = (
            rng.choice([1e-12, 0.05, 1, 30, 1e6]),
            rng.choice(["savings", "estate", "cash"]),
        )
        chosen = Motive(v(float(rng.choice([0.5, 1, 2, 2, 5]))), float(weight), str(of))
        return chosen if rng.random() < 0.55 else None

    states = int(rng.choice([1, 2, 3]))
    P = rng.random((states, states)) ** 3 + rng.choice([0, 2]) * np.eye(states)
    P = np.triu(P) if rng.random() < 0.25 else P
    bequest = motive()
    problem = SavingsProblem(
        [utility() for _ in range(states)] if rng.random() < 0.4 else utility(),
        rng.choice([0.8, 0.95]),
        f"{rng.choice([0.85, 0.98, 1.02, 1.1])} * exp({rng.choice([0, 0.15])} * zeta)",
        f"level * exp({rng.choice([0, 0.3])} * zeta)",
        P / P.sum(axis=1, keepdims=True),
        shocks={"zeta": Shock.normal(3)},
        parameters={"level": np.exp(0.4 * rng.normal(size=states)).tolist()},
        taste=np.exp(rng.choice([0, 0.3]) * rng.normal(size=states)).tolist(),
        survival=0.97 if bequest else 1,
        bequest=bequest,
        wealth_utility=motive(),
        borrowing_limit=rng.choice([0, 0, 0.3]),
        horizon=[None, None, 0, 15][rng.integers(4)],
    )
    return problem, 1.0


def against_itself(model: Model, rng: np.random.Generator, tol: float) -> tuple[Solution, float]:
    problem, unit = model(rng)
    solution, reference = solve(problem, tol), solve(problem, tol / 30)
    # A reference that missed its own tolerance is given the benefit of that doubt.
    doubt = 0 if reference.converged else reference.error_estimate
    return solution, distance(solution, reference, unit) - doubt


def warm_started(
    model: Model, refine: bool, rng: np.random.Generator, tol: float
) -> tuple[Solution, float]:
    """From a start whose β is lower by up to 10%, or by up to 1% if its grids are to be kept."""
    problem, unit = model(rng)
    beta = np.array(problem.definition["problem"]["beta"])
    similar = problem.replace(beta=beta * (1 - 10 ** rng.uniform(-5, -1 if refine else -2)))
    solution = solve(problem, tol, start=solve(similar, tol), refine=refine)
    return solution, distance(solution, solve(problem, tol / 30), unit)


def against_plain_egm(
    rng: np.random.Generator, tol: float, patience: tuple[float, float], top: float
) -> tuple[Solution, float]:
    """`patience` is the range of β E R. The reference starts from nearly c = a."""
    states, nodes = int(rng.integers(1, 4)), int(rng.integers(1, 3))
    P = rng.random((states, states)) + rng.choice([0, 5, 50]) * np.eye(states)
    P /= P.sum(axis=1, keepdims=True)
    is_patient, beta = patience[0] >= 1, rng.uniform(0.8, 0.93)
    R = 1 + rng.choice([0, 0.1, 0.5]) * np.linspace(-1, 1, 2 * nodes + 1)[1::2] * (
        1 + is_patient / 2
    )
    R = R * rng.uniform(*patience) / beta
    Y = np.exp(0.5 * rng.normal(size=(1, states, nodes)))
    arrays = (np.broadcast_to(values, (states, states, nodes)) for values in (R, Y))
    shocks = {"draw": Shock(list(range(nodes)), [1 / nodes] * nodes)}
    utility = CRRA(round(rng.uniform(1.1, 5), 2))
    problem = SavingsProblem(utility, beta, *arrays, P, shocks=shocks)
    savings = np.union1d(exponential_grid(0, 300, 30_000, 2), np.geomspace(300, top, 10_000))
    reference = compiled_egm(problem, savings, 1e-9, first_slope=1e3)()
    solution, wealth = solve(problem, tol), np.geomspace(0.05, 100, 20_000)
    errors = (solution(wealth, z) / reference(wealth, z) - 1 for z in range(states))
    return solution, max(np.abs(error).max() for error in errors)


def fixed_cycle(rng: np.random.Generator, tol: float) -> tuple[Solution, float]:
    """Consumption is the least among the plans that end with nothing, over all horizons."""
    count, per_year = int(rng.integers(1, 16)), rng.choice([1, 12, 52, 365])
    incomes = rng.uniform(0.05, 1, count) ** rng.choice([0.3, 2])
    gamma, beta, R = round(rng.uniform(0.7, 5), 2), 0.95 ** (1 / per_year), 1.02 ** (1 / per_year)
    solution, periods = (
        solve(cycle(incomes, gamma, beta, R), tol),
        np.arange(100 * per_year + 20_000),
    )
    wealth = np.geomspace(0.02, 30, 1000)
    income = np.cumsum(R**-periods * incomes[periods % count]) - incomes[0]
    cost = np.cumsum(R**-periods * (beta * R) ** (periods / gamma))
    exact = np.array([((a + income) / cost).min() for a in wealth])
    return solution, np.abs(solution(wealth) / exact - 1).max()


Draw = Callable[[np.random.Generator, float], tuple[Solution, float]]

USUAL = (1e-3, 1e-4, 1e-5)
# The models, the reference, the draw, its share of MODELS, and the tolerances that take turns.
KINDS: list[tuple[str, str, Draw, float, tuple[float, ...]]] = [
    ("any", "itself, 30 times tighter", partial(against_itself, random_problem), 1, USUAL),
    ("any, from a start", "the same", partial(warm_started, random_problem, True), 1 / 3, USUAL),
    ("any, `refine=False`", "the same", partial(warm_started, random_problem, False), 1 / 3, USUAL),
    ("motives", "the same", partial(against_itself, with_motives), 1 / 2, USUAL),
    ("life cycles", "the same", partial(against_itself, life_cycle), 1 / 3, USUAL),
    (
        "life cycles, `refine=False`",
        "the same",
        partial(warm_started, life_cycle, False),
        1 / 6,
        USUAL,
    ),
    (
        "CRRA, βR < 1",
        "plain EGM, 40,000 points",
        lambda rng, tol: against_plain_egm(rng, tol, (0.6, 0.99), 1e7),
        1 / 6,
        (1e-3, 1e-4),
    ),
    (
        "CRRA, βR > 1",
        "the same, from c = a",
        lambda rng, tol: against_plain_egm(rng, tol, (1, 1.15), 1e15),
        1 / 6,
        (1e-3, 1e-4),
    ),
    ("fixed cycles", "closed form", fixed_cycle, 1 / 6, (1e-3, 1e-5, 1e-6)),
]


def row(name: str, reference: str, draw: Draw, count: int, tolerances: tuple[float, ...]) -> str:
    ratios, unconverged = [], 0
    for seed in range(count):
        try:
            solution, error = draw(np.random.default_rng(seed), tolerances[seed % len(tolerances)])
        except NoSolutionError:
            continue
        if not solution.converged:
            unconverged += 1
            print(f"{name}, seed {seed}: {solution.reason}", file=sys.stderr)
        ratios.append(error / max(solution.error_estimate, 1e-12))
        if ratios[-1] > 1.5:
            print(f"{name}, seed {seed}: {ratios[-1]:.1f} times the estimate", file=sys.stderr)
    counts = f"{len(ratios) - unconverged} of {len(ratios)}"
    return f"| {name} | {reference} | {counts} | {np.median(ratios):.2f} | {max(ratios):.2f} |"


def main(models: int = 300) -> None:
    print("| models | reference | converged | median error / estimate | largest |")
    print("| --- | --- | --- | --- | --- |")
    for name, reference, draw, share, tolerances in KINDS:
        print(row(name, reference, draw, max(1, round(share * models)), tolerances), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
