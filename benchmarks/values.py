"""The value function on random problems: its error, its error estimate, and its time.

The reference is the value of a solve that is a hundred times tighter. That in turn is put into the
Bellman equation, written out here without the code that found it.

    python benchmarks/values.py [PROBLEMS] [SEED]
"""

import random
import sys
import time

import numpy as np
from hypothesis import HealthCheck, Phase, given, seed, settings

import asymlin
from asymlin.models.reduction import reduction
from asymlin.verify import testing

FEATURES = [
    "income_shock",
    "unequal_weights",
    "discount_shock",
    "previous_state",
    "debt",
    "growth",
    "survival",
    "subsistence",
    "taste",
    "utility_by_state",
    "bequest",
    "wealth_utility",
]
SURPLUS = np.geomspace(1e-3, 1e9, 200)


def drawn(number):
    chance, found = random.Random(number), []
    features = [name for name in FEATURES if chance.random() < 0.3]

    @seed(number)
    @settings(max_examples=6, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(testing.problems(None, features=features))
    def collect(problem):
        found.append(problem)

    collect()
    return found[-1]


def sizes(solution, wealth, z):
    c = solution(wealth, z)
    gain = reduction(solution.problem).taste()[z] * c * solution.problem.utilities[z].marginal(c)
    return np.maximum(np.abs(solution.value(wealth, z)), gain)


def bellman_miss(solution, wealth, z):
    problem, reduced = solution.problem, reduction(solution.problem)
    step, age = reduced.step(), min(1, problem.horizon or 0)
    c = solution(wealth, z)
    savings, total = wealth - c + reduced.limit()[z], problem.utilities[z].level(c)
    for term in (step, *step.motive_terms):
        for y, k in np.argwhere(term.P[z, :, None] * term.weights * term.beta[z] > 0):
            later = term.R[z, y, k] * np.maximum(savings, 0) + term.Y[z, y, k]
            if term is step:
                worth = (
                    solution.value(later - reduced.shift(age)[y], y, age) / reduced.taste(age)[y]
                )
            else:
                worth = term.utility.level(later)
            total = total + term.P[z, y] * term.weights[k] * term.beta[z, y, k] * worth
    return np.abs(reduced.taste()[z] * total - solution.value(wealth, z))


def measured(problem):
    start = time.process_time()
    solution = asymlin.solve(problem)
    solved = time.process_time()
    estimate = solution.value_error_estimate
    ratio = (time.process_time() - solved) / (solved - start)
    tight, errors, misses = asymlin.solve(problem, 1e-7), [0.0], [0.0]
    # With logarithmic utility, growth adds a term that this Bellman equation lacks.
    is_plain = not (
        problem.is_relative_to_permanent_income and problem.utilities[0].crra_gamma == 1
    )
    for z in np.flatnonzero(tight.value_function.is_finite):
        wealth = SURPLUS - reduction(problem).shift()[z]
        size = sizes(tight, wealth, z)
        errors.append((np.abs(solution.value(wealth, z) - tight.value(wealth, z)) / size).max())
        misses.append((bellman_miss(tight, wealth, z) / size).max() * is_plain)
    return np.max(errors), estimate, np.max(misses), ratio, len(solution.value_function.notices)


def main(count=200, first=0):
    rows = []
    for number in range(first, first + count):
        problem = drawn(number)
        error, estimate, miss, ratio, notices = row = measured(problem)
        if not (error <= estimate <= 1e-5 and miss < 1e-6 and ratio < 20) or notices:
            print(f"seed {number}: error {error:.1e}, estimate {estimate:.1e}, ", end="")
            print(f"Bellman {miss:.1e}, time {ratio:.1f}, {notices} notices", flush=True)
        rows.append(row)
    errors, estimates, misses, ratios, _ = np.transpose(rows)
    print(f"largest error {errors.max():.1e}; above its estimate in {(errors > estimates).sum()}")
    print(f"largest miss of the Bellman equation {misses.max():.1e}")
    print(f"time over the solve's: median {np.median(ratios):.1f}, largest {ratios.max():.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
