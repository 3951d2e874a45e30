"""How well a model's chain and shocks match the processes that they stand for."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..models import SavingsProblem, Shock
from ..models.chains import Autoregression
from ..models.discretisation import ContinuousProcess, processes_of
from ..models.numbers import constant
from ..models.problem import kept_with_problem
from ..models.shocks import method_of
from ..models.theory import state_shares
from ..utilities.arrays import Array
from .figures import percent

_NOTICED = 0.1
_DEVIATIONS = {
    "unconditional_sd": "the standard deviation",
    "innovation_sd": "the innovation's standard deviation",
    "sd": "the standard deviation",
    "sigma": "the log's standard deviation",
}


@kept_with_problem
def discretisation_of(problem: SavingsProblem) -> dict[str, dict[str, Any]]:
    """Each process's moments, as `stated` and as `discretised`, at the age that misses most."""
    return {name: _worst_age(process) for name, process in processes_of(problem).items()}


def discretisation_notices(problem: SavingsProblem) -> Iterator[str]:
    for name, found in discretisation_of(problem).items():
        key, miss = _largest_miss(found)
        if abs(miss) > _NOTICED:
            when = f" at age {found['age']}" if "age" in found else ""
            yield (
                f"discretising {name} makes {_DEVIATIONS[key]} {found['discretised'][key]:.3g} in "
                f"place of {found['stated'][key]:.3g}{when}, which is {percent(abs(miss))} too "
                f"{'large' if miss > 0 else 'small'}; --continuous shows the effect"
            )


def discretisation_remarks(models: Sequence[SavingsProblem]) -> list[str]:
    if names := dict.fromkeys(name for model in models for name in processes_of(model)):
        return [f"Figures and errors are those of the model with {', '.join(names)} discretised."]
    return []


def _worst_age(process: ContinuousProcess) -> dict[str, Any]:
    by_age = [*map(_chain_moments, process.chains), *map(_shock_moments, process.shocks)]
    age = int(np.argmax([abs(_largest_miss(each)[1]) for each in by_age]))
    return by_age[age] | ({} if all(each == by_age[0] for each in by_age) else {"age": age})


def _largest_miss(found: dict[str, Any]) -> tuple[str, float]:
    stated, discretised = found["stated"], found["discretised"]
    misses = {key: discretised[key] / stated[key] - 1 for key in _DEVIATIONS if stated.get(key)}
    return max(misses.items(), key=lambda item: abs(item[1]), default=("sd", 0.0))


@lru_cache(maxsize=256)
def _chain_moments(process: Autoregression) -> dict[str, Any]:
    values, P = process.unit_values(), process.discretised().transition
    shares, expected = state_shares(P), P @ values
    sd, rho = _deviation(values, shares), process.rho
    innovation = math.sqrt(shares @ (P * (values - expected[:, None]) ** 2).sum(axis=1))
    covariance = shares @ ((values - shares @ values) * expected)
    stated = (process.sd, process.sd * math.sqrt(1 - rho**2), rho)
    found = (process.sd * sd, process.sd * innovation, float(covariance / sd**2) if sd else 0.0)
    keys = ("unconditional_sd", "innovation_sd", "rho")
    return {
        "process": "AR(1)",
        "method": process.chain,
        "nodes": process.states,
        "stated": dict(zip(keys, stated, strict=True)),
        "discretised": dict(zip(keys, found, strict=True)),
    }


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _shock_moments(shock: Shock) -> dict[str, Any]:
    definition, values = shock.definition, np.array(shock.values)
    # Equally likely bins have their chance as a fraction in text.
    chances = {each: constant(each, "probabilities") for each in set(shock.probabilities)}
    weights = np.array([chances[each] for each in shock.probabilities])
    stated, found = {"sd": 1.0}, {"sd": _deviation(values, weights)}
    if definition["distribution"] == "lognormal":
        sigma = definition["sigma"]
        log_mean = constant(definition["mu"], "mu") + sigma**2 / 2 if "mu" in definition else 0
        stated = {"sigma": sigma, "sd": math.exp(log_mean) * math.sqrt(math.expm1(sigma**2))}
        found = {"sigma": _deviation(np.log(values), weights)} | found
    return {
        "process": definition["distribution"],
        "method": method_of(shock),
        "nodes": len(values),
        "stated": stated,
        "discretised": found,
    }


def _deviation(values: Array, weights: Array) -> float:
    return math.sqrt(weights @ (values - weights @ values) ** 2)
