"""Mistakes in the Euler equation, the budget, the ages and the borrowing limit.

Each is given as changes to the problem's arguments, in which a formula may use `{beta}` and the
like for what the model states. So they hold at every age and with any shocks.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .....models import Motive, SavingsProblem, Shock
from .....models.problem import arguments_of
from .....models.reduction import reduction
from .....models.theory import compact
from ..suspects import Fault

_STATED = {
    name: f"stated_{name}_" for name in ("beta", "R", "Y", "growth", "survival", "borrowing_limit")
}
# Each list of ages is also tried alone, if there are no more than this.
_MOST_LISTS = 8
_EQUAL_WEIGHTS = 1e-12
# More outcomes than this take too long to restate as shock nodes.
_MOST_OUTCOMES = 2000


class Mistake(NamedTuple):
    """`extra` holds new parameters; `changes` those of `SavingsProblem.replace`."""

    fault: Fault
    changes: Mapping[str, Any]
    extra: Mapping[str, Any] = {}


MistakesOf = Callable[[SavingsProblem], Iterator[Mistake]]


def mistaken(
    problem: SavingsProblem, changes: Mapping[str, Any], extra: Mapping[str, Any] = {}
) -> SavingsProblem:
    arguments = arguments_of(problem)
    formulas: dict[str, Any] = {
        name: value.format(**_STATED)
        for name, value in changes.items()
        if name in _STATED and isinstance(value, str)
    }
    used = " ".join(formulas.values())
    if (bequest := changes.get("bequest")) and isinstance(bequest.weight, str):
        formulas["bequest"] = Motive(bequest.utility, bequest.weight.format(**_STATED), bequest.of)
        used += formulas["bequest"].weight
    parameters = {alias: arguments[name] for name, alias in _STATED.items() if alias in used}
    # Other formulas that name beta, R or Y keep their meaning.
    taken = {*arguments["shocks"], *arguments["ages"]}
    parameters |= {name: arguments[name] for name in {"beta", "R", "Y"} & changes.keys() - taken}
    parameters |= arguments["parameters"] | dict(extra)
    return problem.replace(**{"parameters": parameters, **changes, **formulas})


def _survival(problem: SavingsProblem) -> Iterator[Mistake]:
    if arguments_of(problem)["survival"] != 1:
        advice = "Multiply β by the chance of living to the next period."
        yield Mistake(Fault("missing_survival", "survival left out", advice), {"survival": 1})


def _growth(problem: SavingsProblem) -> Iterator[Mistake]:
    if not problem.is_relative_to_permanent_income:
        return
    gamma = float(problem.utilities[0].crra_gamma or 0)
    advice = (
        "With Γ the growth factor, shock included, the expectation is of β R Γ^-γ u'(c'), "
        "and next wealth is R s / Γ + Y."
    )
    if problem.curve or problem.labour:  # their Euler equations have other powers and returns
        yield Mistake(Fault("growth_power", "growth left out altogether", advice), {"growth": 0})
        return
    powers = {"1-γ": 1 - gamma, "0": 0, "-1-γ": -1 - gamma, "γ": gamma, "γ-1": gamma - 1, "-1": -1}
    for power, text in {power: text for text, power in reversed(powers.items())}.items():
        if power != -gamma:
            what = f"the growth factor to the power {text} in the Euler equation, in place of -γ"
            beta = f"{{beta}} * exp({power + gamma!r} * {{growth}})"
            yield Mistake(Fault("growth_power", what, advice), {"beta": beta})
    undivided = {"beta": "{beta} / exp({growth})", "R": "{R} * exp({growth})"}
    yield Mistake(Fault("growth_power", "savings not divided by growth", advice), undivided)
    yield Mistake(Fault("growth_power", "growth left out altogether", advice), {"growth": 0})
    yield from _parts_of_growth(problem, gamma, advice)


def _parts_of_growth(problem: SavingsProblem, gamma: float, advice: str) -> Iterator[Mistake]:
    """Γ is a trend, which is its mean over the shocks, times a shock of mean 1."""
    steps = _steps(problem)
    factors = [np.exp(np.broadcast_to(step.growth, step.outcome_shape)) for step in steps]
    if not any(np.ptp(each, axis=2).any() for each in factors):
        return
    trends = [(each @ step.weights).tolist() for each, step in zip(factors, steps, strict=True)]
    by_age, fixed = _by_step(problem, {"trend_": trends})
    parts = {"trend growth": "trend_", "the permanent shock": "(exp({growth}) / trend_)"}
    for part, factor in parts.items():
        slips = {
            "left out of the Euler equation": {"beta": f"{{beta}} * {factor}^{gamma!r}"},
            "to the power 1-γ in the Euler equation": {"beta": f"{{beta}} * {factor}"},
            "left out of the budget": {"beta": f"{{beta}} / {factor}", "R": f"{{R}} * {factor}"},
            "left out altogether": {"growth": f"{{growth}} - log({factor})"},
        }
        for slip, changes in slips.items():
            yield Mistake(Fault("growth_power", f"{part} {slip}", advice), changes | by_age, fixed)


def _steps(problem: SavingsProblem) -> list[SavingsProblem]:
    """The step from each age, or one for all if they are alike."""
    if len(reduction(problem).changes) > 1:
        return [problem.at_age(age) for age in range(problem.horizon or 0)] or [problem]
    return [problem]


def _by_step(
    problem: SavingsProblem, lists: Mapping[str, Sequence[Any]]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Names with an entry for each of `_steps`, as a mistake's `changes` or else its `extra`."""
    if all(len(entries) == 1 for entries in lists.values()):
        return {}, {name: entries[0] for name, entries in lists.items()}
    return {"ages": arguments_of(problem)["ages"] | dict(lists)}, {}


def _limit(problem: SavingsProblem) -> Iterator[Mistake]:
    arguments = arguments_of(problem)
    stated, advice = arguments["borrowing_limit"], "The limit is on savings: a - c ≥ -b."

    def on(quantity: str) -> Fault:
        return Fault("limit_quantity", f"the borrowing limit applied to {quantity}", advice)

    if stated != 0:
        yield Mistake(on("consumption, as c ≤ a"), {"borrowing_limit": 0})
    if stated == "natural":
        return
    fault = Fault("constraint", "no limit on debt but what can be repaid", advice)
    yield Mistake(fault, {"borrowing_limit": "natural"})
    if problem.curve:
        return
    returns, incomes = zip(*map(_worst_terms, _steps(problem)), strict=True)
    by_age, fixed = _by_step(problem, {"worst_R_": returns, "worst_Y_": incomes})
    formulas = {"next period's cash on hand, R s + Y": "({borrowing_limit} + worst_Y_) / worst_R_"}
    if stated != 0:
        formulas["debt with its interest, R s"] = "{borrowing_limit} / worst_R_"
        formulas["discounted debt, s / R"] = "{borrowing_limit} * worst_R_"
        if problem.is_relative_to_permanent_income:
            formulas["debt with its interest, R s, before growth"] = "{borrowing_limit} / {R}"
    for quantity, formula in formulas.items():
        yield Mistake(on(quantity), {"borrowing_limit": formula, **by_age}, fixed)


def _worst_terms(step: SavingsProblem) -> tuple[list[float], list[float]]:
    """By today's state, the highest return and the lowest income that can follow."""
    can_occur = np.broadcast_to(step.P[:, :, None] > 0, step.outcome_shape)
    highest = step.R.max(axis=(1, 2), where=can_occur, initial=0)
    return highest.tolist(), step.Y.min(axis=(1, 2), where=can_occur, initial=np.inf).tolist()


def _ages(problem: SavingsProblem) -> Iterator[Mistake]:
    if not (horizon := problem.horizon):
        return
    stated = arguments_of(problem)["ages"]
    # The problem that is left lists `age` itself, if a formula uses it.
    is_age_used = "age" in arguments_of(problem.at_age(1))["ages"]
    lists = ({"age": tuple(range(horizon))} if is_age_used else {}) | stated
    late = {name: (*each[1:], each[-1]) for name, each in lists.items()}
    if is_age_used and "age" not in stated:
        late["age"] = tuple(range(1, horizon + 1))
    early = {name: (each[0], *each[:-1]) for name, each in lists.items()}
    groups = {"what varies with age": list(lists)} if len(lists) > 1 else {}
    groups |= {name: [name] for name in lists if len(lists) <= _MOST_LISTS}
    advice = "Entry t of a list describes the step from age t to t + 1, and ages count from 0."
    for label, names in groups.items():
        for entry, moved in (("t + 1", late), ("t - 1", early)):
            what = f"ages that are off by one: {label} is read at {entry} in the step from age t"
            changes = {"ages": lists | {name: moved[name] for name in names}}
            yield Mistake(Fault("age_offset", what, advice), changes)
    advice = f"Ages run from 0 to {horizon}, so there are {horizon} steps back from the last."
    for last, word in ((horizon + 1, "late"), (horizon - 1, "early")):
        ages = {name: (*each, each[-1])[: max(last, 1)] for name, each in stated.items()}
        fault = Fault("age_offset", f"a life that ends one period {word}", advice)
        yield Mistake(fault, {"horizon": last, "ages": ages})


def _return(problem: SavingsProblem) -> Iterator[Mistake]:
    if arguments_of(problem)["R"] == 1 or problem.curve:
        return
    advice = "The expectation is of β R u'(c'), with R inside it."
    fault = Fault("missing_return", "R left out of the Euler equation", advice)
    # Where R is zero, β no longer matters.
    yield Mistake(fault, {"beta": "{beta} / max({R}, 1e-9)"})
    if grows := problem.is_relative_to_permanent_income:
        fault = fault._replace(
            what="R / Γ, the return net of growth, left out of the Euler equation"
        )
        yield Mistake(fault, {"beta": "{beta} * exp({growth}) / max({R}, 1e-9)"})
    advice = f"Next period's wealth is R (a - c){' / Γ' * grows} + Y."
    if grows:
        fault = Fault(
            "budget_return", "R / Γ, the return net of growth, left out of the budget", advice
        )
        yield Mistake(fault, {"beta": "{beta} * {R} / exp({growth})", "R": "exp({growth})"})
    fault = Fault("budget_return", "R left out of the budget", advice)
    yield Mistake(fault, {"beta": "{beta} * {R}", "R": 1})
    fault = Fault("budget_return", "R left out of the budget and the Euler equation", advice)
    yield Mistake(fault, {"R": 1})
    fault = Fault("budget_return", "interest paid on income too, as R (a - c + Y)", advice)
    yield Mistake(fault, {"Y": "{R} * {Y}"})


def _mean_return(problem: SavingsProblem) -> Iterator[Mistake]:
    """E R · E β u'(c') is the right equation for a discount factor of β E R / R."""
    steps = _steps(problem)
    returns = [step.R * np.exp(step.growth) for step in steps]
    if problem.curve or all(np.allclose(each, each[:, :1, :1]) for each in returns):
        return
    given_next = [each @ step.weights for each, step in zip(returns, steps, strict=True)]
    given_today = [
        np.broadcast_to((each * step.P).sum(axis=1, keepdims=True), step.P.shape)
        for each, step in zip(given_next, steps, strict=True)
    ]
    means = {"E R taken out of the expectation": given_today}
    if not np.allclose(given_today, given_next) and not np.allclose(returns[0].T, given_next[0].T):
        means["R's mean in each next state taken out of the expectation"] = given_next
    advice = "R and u'(c') move together, so take the expectation of their product: E β R u'(c')."
    for what, mean in means.items():
        by_age, fixed = _by_step(problem, {"mean_R_": [each.tolist() for each in mean]})
        changes = {"beta": "{beta} * mean_R_ / max({R}, 1e-9)", **by_age}
        yield Mistake(Fault("return_outside_expectation", what, advice), changes, fixed)


def _transition(problem: SavingsProblem) -> Iterator[Mistake]:
    sums = problem.P.sum(axis=0)
    if np.allclose(problem.P, problem.P.T) or not sums.all():
        return
    advice = "Rows of P are today's state: use P[z, z'] in the expectation."
    fault, P = Fault("transposed_transition", "P transposed", advice), problem.P.T / sums[:, None]
    yield Mistake(fault, {"P": P, "beta": "{beta} * prev(row_sum_)"}, {"row_sum_": sums})
    yield Mistake(fault._replace(what="P transposed, with its rows scaled to sum to 1"), {"P": P})


def _todays_policy(problem: SavingsProblem) -> Iterator[Mistake]:
    """As a model whose state never changes, with a shock node for each true next state and node."""
    states, arguments = problem.n_states, arguments_of(problem)
    if (
        states == 1
        or arguments["ages"]
        or problem.motive_terms
        or problem.curve
        or problem.labour
        or problem.n_outcomes > _MOST_OUTCOMES
    ):
        return
    count = problem.n_outcomes // states
    chances = problem.P[:, :, None] * problem.weights
    arrays = {
        "beta": problem.beta * chances * count,
        "R": problem.R,
        "Y": np.where(chances > 0, problem.Y, problem.Y.max()),
    }
    changes = {name: each.reshape(states, 1, count) for name, each in arrays.items()} | {
        "P": np.eye(states),
        "shocks": {"outcome_": Shock(range(count), [f"1/{count}"] * count)},
        "borrowing_limit": problem.limit_in_force(),
        **{"growth": 0, "survival": 1, "taste": 1, "parameters": {}},
    }
    what = "next period's consumption read in today's state"
    advice = "In the expectation, use the policy of the next state: c(a', z')."
    yield Mistake(Fault("state_timing", what, advice), changes)


def _bare(problem: SavingsProblem) -> SavingsProblem:
    """With β, R and Y as they were stated."""
    absent = dict.fromkeys(["bequest", "wealth_utility", "labour", "R_debt"])
    return problem.replace(growth=0, survival=1, borrowing_limit=0, taste=1, tax=0, **absent)


def _shocks(problem: SavingsProblem) -> Iterator[Mistake]:
    if len(problem.weights) == 1:
        return
    shocks = arguments_of(problem)["shocks"]
    listed = {
        name: shock
        for name, shock in shocks.items()
        if isinstance(shock.values, tuple) and not any(isinstance(v, str) for v in shock.values)
    }

    def with_chances(chances: Callable[[int], Any]) -> dict[str, Any]:
        changed = {name: Shock(s.values, chances(len(s.values))) for name, s in listed.items()}
        return {"shocks": shocks | changed}

    advice = "Sum over all the nodes of the shocks, each times its own weight."
    if listed and np.ptp(problem.weights) > _EQUAL_WEIGHTS:
        fault = Fault("shock_weights", "shock nodes that are equally likely", advice)
        yield Mistake(fault, with_chances(lambda count: [f"1/{count}"] * count))
        yield from _reversed_weights(shocks, listed)
    if listed:
        fault = Fault("ignored_shock", "only the first node of the shocks", advice)
        yield Mistake(fault, with_chances(lambda count: [1] + [0] * (count - 1)))
    if not arguments_of(problem)["ages"]:
        bare = _bare(problem)
        means = {
            name: compact(getattr(bare, name)) @ bare.weights
            for name in ("beta", "R", "Y")
            if compact(getattr(bare, name)).shape[2] > 1
        }
        for names in [[name] for name in means] + [list(means)] * (len(means) > 1):
            what = f"the mean of {' and '.join(names)} in place of its shocks"
            changes = {name: np.broadcast_to(means[name], bare.P.shape) for name in names}
            yield Mistake(Fault("ignored_shock", what, advice), changes)


def _reversed_weights(
    shocks: Mapping[str, Shock], listed: Mapping[str, Shock]
) -> Iterator[Mistake]:
    """To reverse the weights of all the nodes is to reverse those of each shock."""
    backwards = {
        name: Shock(shock.values, shock.probabilities[::-1])
        for name, shock in listed.items()
        if tuple(shock.probabilities) != tuple(shock.probabilities[::-1])
    }
    choices = {"the nodes": backwards} if backwards else {}
    if len(backwards) > 1:
        choices |= {name: {name: shock} for name, shock in backwards.items()}
    advice = "List the weights in the same order as the nodes."
    for label, changed in choices.items():
        fault = Fault("shock_weights", f"the weights of {label} in reverse order", advice)
        yield Mistake(fault, {"shocks": {**shocks, **changed}})


def _state_timing(problem: SavingsProblem) -> Iterator[Mistake]:
    if problem.n_states == 1:
        return
    bare = _bare(problem)
    for name, symbol, diagnosis in (
        ("beta", "β", "discount_timing"),
        ("R", "R", "state_timing"),
        ("Y", "Y", "state_timing"),
    ):
        values = getattr(bare, name)
        if not np.allclose(values, values.swapaxes(0, 1)):
            what = f"{symbol} read at the wrong one of today's and the next state"
            advice = f"Check which state's {symbol} your step uses; prev(name) reads today's."
            swapped = compact(values).swapaxes(0, 1)
            is_by_next = values.strides[0] == values.strides[2] == 0
            changes = {name: f"prev({{{name}}})" if is_by_next else swapped}
            yield Mistake(Fault(diagnosis, what, advice), changes)


MODEL_MISTAKES: dict[str, MistakesOf] = {
    "survival left out": _survival,
    "a wrong power of growth": _growth,
    "ages off by one": _ages,
    "R left out": _return,
    "E R outside the expectation": _mean_return,
    "P transposed": _transition,
    "β, R or Y read at the wrong state": _state_timing,
    "today's policy for the next state": _todays_policy,
    "mishandled shocks": _shocks,
    "a misplaced borrowing limit": _limit,
}
