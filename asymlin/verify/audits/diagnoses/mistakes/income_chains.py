"""Slips in a chain for log income, x' = (1 - ρ) mean + ρ x + innovation.

The process is read off the numbers, so that it does not matter what program made the chain: P must
be Rouwenhorst's or Tauchen's, and a list by state, or its logarithm, must be evenly spaced.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .....models import SavingsProblem
from .....models.chains import Chain, rouwenhorst, tauchen
from .....models.problem import arguments_of
from .....utilities import InputError
from .....utilities.arrays import Array
from ..suspects import Fault
from .models import Mistake

# Numbers that were typed in have about four decimals.
_TYPED = 1e-3
_USUAL_WIDTHS = (1, 2, 2.5, 3, 4)
# After 2^40 periods a chain has forgotten its start.
_DOUBLINGS = 40
_MEAN_ADVICE = "Compare the long-run mean of your income with the model's."


class _Process(NamedTuple):
    """`chain` has an unconditional sd of 1. `name` is the list whose x has the sd `sd`."""

    method: str
    rho: float
    chain: Chain
    name: str = ""
    sd: float = 1.0
    is_in_logs: bool = False


def wrong_moments(problem: SavingsProblem) -> Iterator[Mistake]:
    for process in _processes(problem):
        sd, ratio = process.sd, math.sqrt(1 - process.rho**2)
        advice = (
            f"The model's chain has an unconditional sd of {sd:.4g} and an innovation's sd of "
            f"{sd * ratio:.4g}. Check which of them, or of their squares, your routine takes."
        )
        slips = (
            ("innovation_sd", "the innovation's sd in place of the unconditional one", ratio),
            ("innovation_sd", "the unconditional sd in place of the innovation's", 1 / ratio),
            ("variance_for_sd", "the unconditional variance in place of the sd", sd),
            ("variance_for_sd", "the innovation's variance in place of its sd", sd * ratio),
            ("variance_for_sd", "the unconditional sd read as a variance", sd**-0.5),
            ("variance_for_sd", "the innovation's sd read as a variance", (sd * ratio) ** -0.5),
        )
        for name, slip, factor in slips:
            fault = Fault(name, f"a chain with {slip}", advice)
            wider = process.chain._replace(values=factor * process.chain.values)
            yield from _with_each_mean(problem, process, fault, wider, factor)
        yield from _normalisation(problem, process)


def _normalisation(problem: SavingsProblem, process: _Process) -> Iterator[Mistake]:
    log_mean, half_variance = _log_mean(process.chain, process.sd), process.sd**2 / 2
    shifts = {
        "income that is not normalised: exp(x) is not divided by its mean": log_mean,
        "income that is not normalised: half the variance is not taken from x": half_variance,
    }
    with np.errstate(divide="ignore"):
        middle = np.log(problem.Y[0] @ problem.weights).mean()
    reverse = {"income that is divided by its mean, unlike the model's": -log_mean}
    # Income whose logarithm has mean 0 has plainly not been normalised.
    for what, shift in (reverse if abs(middle) < _TYPED else shifts | reverse).items():
        fault = Fault("income_mean", what, _MEAN_ADVICE)
        yield _mistake(problem, process, fault, process.chain, shift)


def other_methods(problem: SavingsProblem) -> Iterator[Mistake]:
    for process in _processes(problem):
        count, rho = problem.n_states, process.rho
        chains = {"Rouwenhorst's chain": rouwenhorst(count, rho, unconditional_sd=1)}
        for width in _USUAL_WIDTHS:
            chains[_tauchen_name(width)] = tauchen(count, rho, unconditional_sd=1, width=width)
        chains["Tauchen's chain over 3 of the innovation's sd"] = tauchen(
            count, rho, unconditional_sd=1, width=3 * math.sqrt(1 - rho**2)
        )
        chains["Tauchen and Hussey's chain"] = _tauchen_hussey(count, rho)
        advice = f"The model has {process.method}. Use the same, or state yours in the model."
        for method, chain in chains.items():
            if method != process.method:
                fault = Fault("discretisation", f"another discretisation: {method}", advice)
                yield from _with_each_mean(problem, process, fault, chain)


def _with_each_mean(
    problem: SavingsProblem, process: _Process, fault: Fault, chain: Chain, factor: float = 1.0
) -> Iterator[Mistake]:
    """A solver that normalises income does so with its own chain, or with its own variance."""
    sd = process.sd
    shifts = {
        "": 0.0,
        ", with mean income kept": _log_mean(process.chain, sd) - _log_mean(chain, sd),
    }
    if factor != 1:
        shifts[", with half its variance taken from x"] = sd**2 * (1 - factor**2) / 2
    for how, shift in shifts.items():
        yield _mistake(problem, process, fault._replace(what=fault.what + how), chain, shift)


def _mistake(
    problem: SavingsProblem, process: _Process, fault: Fault, chain: Chain, shift: float
) -> Mistake:
    def moved(entry: Any) -> Any:
        values = np.array(entry, dtype=float)
        slopes = _slopes(values, process.chain, process.is_in_logs)
        change = np.multiply.outer(chain.values - process.chain.values, slopes)
        change += shift * np.abs(slopes) / process.sd
        change = np.moveaxis(change, 0, _state_axis(values))
        return (values + change if process.is_in_logs else values * np.exp(change)).tolist()

    arguments, name = arguments_of(problem), process.name
    changes: dict[str, Any] = {"P": chain.transition}
    if name in arguments["ages"]:
        entries = list(map(moved, arguments["ages"][name]))
        return Mistake(fault, changes | {"ages": arguments["ages"] | {name: entries}})
    if name in arguments["parameters"]:
        return Mistake(fault, changes, {name: moved(arguments["parameters"][name])})
    return Mistake(fault, changes | {name: moved(arguments[name])})


def _processes(problem: SavingsProblem) -> Iterator[_Process]:
    arguments = arguments_of(problem)
    if problem.n_states == 1 or isinstance(arguments["P"], str):
        return
    if (process := _method_of(problem.P)) is None:
        return
    lists = {name: [value] for name, value in arguments["parameters"].items()}
    states = problem.definition.get("states", {})
    variable = states.get("variable", "x") if "chain" in states else None
    for name, entries in ({"Y": [arguments["Y"]]} | lists | arguments["ages"]).items():
        for is_in_logs in (True,) if name == variable else (False, True):
            if sd := _largest_slope(entries, process.chain, is_in_logs):
                yield process._replace(name=name, sd=sd, is_in_logs=is_in_logs)
                break


def _largest_slope(entries: Any, chain: Chain, is_in_logs: bool) -> float:
    """Zero unless all the entries are numbers by state."""
    try:
        slopes = [_slopes(np.array(entry, dtype=float), chain, is_in_logs) for entry in entries]
    except ValueError:
        return 0.0
    return max(float(np.abs(each).max()) for each in slopes)


def _state_axis(values: Array) -> int:
    return int(values.ndim > 1)


@np.errstate(all="ignore")
def _slopes(values: Array, chain: Chain, is_in_logs: bool) -> Array:
    """Of x against the chain's values, along the next state; zero where that is no line."""
    if not values.ndim or values.shape[_state_axis(values)] != len(chain.values):
        return np.zeros(())
    x = np.moveaxis(values if is_in_logs else np.log(values), _state_axis(values), 0)
    slopes = (x[-1] - x[0]) / np.ptp(chain.values)
    line = x[0] + np.multiply.outer(chain.values - chain.values[0], slopes)
    return np.where((np.abs(x - line) <= _TYPED).all(axis=0), slopes, 0.0)


def _method_of(P: Array) -> _Process | None:
    count, found = len(P), []
    with suppress(InputError):
        rho = 2 * P[0, 0] ** (1 / (count - 1)) - 1
        found.append(
            _Process("Rouwenhorst's chain", rho, rouwenhorst(count, rho, unconditional_sd=1))
        )
    with suppress(InputError, ValueError, ZeroDivisionError):
        # Normal scores: of an edge, of the edge before it, and of the first from the state before.
        edge, edge_before = (NormalDist().inv_cdf(P[-1, :end].sum()) for end in (-1, -2))
        from_before = -NormalDist().inv_cdf(P[1, 0])
        rho = (from_before - edge) / (edge - edge_before)
        width = (edge - edge_before) * math.sqrt(1 - rho**2) * (count - 1) / 2
        chain = tauchen(count, rho, unconditional_sd=1, width=width)
        found.append(_Process(_tauchen_name(width), rho, chain))
    best = min(found, key=lambda each: np.abs(each.chain.transition - P).max(), default=None)
    return best if best and np.allclose(best.chain.transition, P, rtol=0, atol=_TYPED) else None


def _tauchen_name(width: float) -> str:
    return f"Tauchen's chain of width {width:.3g}"


def _tauchen_hussey(count: int, rho: float) -> Chain:
    """Gauss-Hermite nodes for the innovation, weighted by the ratio of two normal densities."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    odds = weights * np.exp(rho * np.outer(nodes, nodes))
    return Chain(nodes * math.sqrt(1 - rho**2), odds / odds.sum(axis=1, keepdims=True))


def _log_mean(chain: Chain, sd: float) -> float:
    """log E exp(sd x) in the long run."""
    later = chain.transition
    for _ in range(_DOUBLINGS):
        later = later @ later
        later /= later.sum(axis=1, keepdims=True)
    return float(np.log(later.mean(axis=0) @ np.exp(sd * chain.values)))
