"""Whether a spectral radius is below 1: in floats where the margin is safe, else exactly."""

import numpy as np
import sympy
from flint import arb, arb_mat, fmpq, fmpq_mat

from ...utilities.arrays import Array, Indices, Mask
from ...utilities.evaluation import enclose, precision
from ..numbers import Exact, ExactArray
from ..problem import SavingsProblem
from .budgets import is_curved
from .moments import Outcomes, log_moment_matrix
from .perron import can_reach, communicating_classes, log_sum_exp

# NOT_BELOW is a radius that may be exactly 1, so `side >= NOT_BELOW` asks for r ≥ 1.
BELOW, UNSEPARATED, NOT_BELOW, ABOVE = -1, 0, 1, 2
_BITS = 320
_MOST_RATIONAL_BITS = 20_000
# Enough to repair a Perron vector; what stays unseparated is decided exactly.
_POWER_STEPS = 50


def float_margin(exponent: float) -> float:
    """A bound on the relative error of a float sum of terms P·β·R^exponent, with room to spare."""
    return 2e-9 * (5 + abs(exponent))


def explosive_states(
    problem: SavingsProblem, theta: sympy.Expr | int, outcomes: Outcomes = "with a return"
) -> Mask | None:
    """The states that reach a class on which r(K(θ)) ≥ 1; None if a class cannot be placed."""
    explosive, doubtful = reaching_states(problem, theta, outcomes)
    return None if (doubtful & ~explosive).any() else explosive


def reaching_states(
    problem: SavingsProblem, theta: sympy.Expr | int, outcomes: Outcomes = "with a return"
) -> tuple[Mask, Mask]:
    """The states that reach a class of radius ≥ 1, and those that reach one too close to call."""
    sides = class_sides(problem, theta, outcomes)
    if sides.max() == BELOW:
        return sides > 0, sides > 0
    links = log_moment_matrix(problem, float(theta), outcomes) > -np.inf
    return can_reach(links, sides >= NOT_BELOW), can_reach(links, sides == UNSEPARATED)


def class_sides(
    problem: SavingsProblem, theta: sympy.Expr | int, outcomes: Outcomes = "with a return"
) -> Indices:
    """By state, where r(K(θ)) on its class lies against 1."""
    power = float(theta)
    log_K = log_moment_matrix(problem, power, outcomes)
    margin = float_margin(power)
    sides = np.full(problem.n_states, BELOW)
    if log_sum_exp(log_K).max() < -margin:
        return sides
    for members in communicating_classes(log_K > -np.inf):
        side = _side_in_floats(log_K[members][:, members], margin)
        with precision(_BITS):
            sides[members] = side or _side_exactly(problem, members, theta, outcomes)
    return sides


def _side_in_floats(block: Array, margin: float) -> int:
    """Collatz and Wielandt: for any v > 0, r lies between the least and greatest (Kv)/v."""

    def side(log_v: Array) -> int:
        ratios = log_sum_exp(block + log_v) - log_v
        if ratios.max() < -margin:
            return BELOW
        return ABOVE if ratios.min() > margin else UNSEPARATED

    if block.diagonal().max() > margin:
        return ABOVE
    if found := side(np.zeros(len(block))):
        return found
    values, vectors = np.linalg.eig(np.exp(block - block.max()))
    log_v = np.log(np.maximum(np.abs(vectors[:, values.real.argmax()]), 1e-300))
    # Power steps repair the entries that were too small for the eigensolver.
    for _ in range(_POWER_STEPS):
        if found := side(log_v):
            return found
        log_v = np.logaddexp(log_v, log_sum_exp(block + log_v))
        log_v -= log_v.max()
    return UNSEPARATED


def _exact_power(base: Exact, theta: sympy.Expr) -> Exact:
    if base == 0:
        return fmpq(0)
    if theta == 0 or base == 1:
        return fmpq(1)
    is_rational = isinstance(base, fmpq) and theta.is_Rational
    if is_rational and max(abs(theta.p), theta.q) * base.height_bits() < _MOST_RATIONAL_BITS:
        root = fmpq(base.p.root(theta.q), base.q.root(theta.q))
        if root**theta.q == base:
            return root**theta.p
    return arb(base) ** enclose(theta, arb(1))


def _average(values: ExactArray, weights: ExactArray) -> Exact:
    """The weights sum to exactly 1 even if they are balls, so a constant stays exact."""
    used = values[[weight != 0 or isinstance(weight, arb) for weight in weights]]
    if all(isinstance(value, fmpq) and value == used[0] for value in used):
        return used[0]
    return sum(_product(value, weight) for value, weight in zip(values, weights, strict=True))


def _product(left: Exact, right: Exact) -> Exact:
    return fmpq(0) if left == 0 or right == 0 else left * right


def _side_exactly(
    problem: SavingsProblem, members: Indices, theta: sympy.Expr | int, outcomes: Outcomes
) -> int:
    if outcomes == "without income" and is_curved(problem):
        return UNSEPARATED  # the return on the first unit saved is known only in floats
    data, size, theta = problem.exact, problem.n_states, sympy.Integer(0) + theta
    values = data.beta
    if outcomes != "all":
        powers = np.frompyfunc(lambda R: _exact_power(R, theta), 1, 1)(data.R)
        values = np.frompyfunc(_product, 2, 1)(values, powers)
    if outcomes == "without income":
        values = np.where(data.Y == 0, values, fmpq(0))
    means = np.empty(values.shape[:2], dtype=object)
    for index in np.ndindex(means.shape):
        nodes = values[index]
        means[index] = nodes[0] if len(nodes) == 1 else _average(nodes, data.weights)
    means = np.broadcast_to(means, (size, size))
    inside = np.isin(np.arange(size), members)
    sums = [_average(np.where(inside, means[z], fmpq(0)), data.P[z]) for z in members]
    if all(total >= 1 for total in sums):
        return ABOVE if any(total > 1 for total in sums) else NOT_BELOW
    if all(total <= 1 for total in sums) and any(total < 1 for total in sums):
        return BELOW
    entries = [int(z == y) - _product(data.P[z, y], means[z, y]) for z in members for y in members]
    return _side_by_solving(entries, len(members))


def _side_by_solving(entries: list[Exact], size: int) -> int:
    """r(K) < 1 exactly when (I - K) v = 1 has a solution v > 0."""
    is_rational = all(isinstance(entry, fmpq) for entry in entries)
    for matrix in (arb_mat, fmpq_mat) if is_rational else (arb_mat,):
        try:
            v = matrix(size, size, entries).solve(matrix(size, 1, [1] * size)).entries()
        except ZeroDivisionError:
            if matrix is fmpq_mat:
                return NOT_BELOW
            continue
        if all(entry > 0 for entry in v):
            return BELOW
        if any(entry <= 0 for entry in v):
            return ABOVE  # I - K has an inverse, so the radius is not 1
    return UNSEPARATED
