"""Problems that a solver may have solved if it mishandled a bequest, or another preference."""

from collections.abc import Iterator
from typing import Any

from .....models import Motive, SavingsProblem
from .....models.problem import arguments_of
from .....models.reduction import reduction
from ..suspects import Fault
from .models import Mistake, MistakesOf

_TERMS = {
    "savings": "E(1 - survival) · weight · v'(s), which is not discounted",
    "estate": "E β (1 - survival) · weight · R v'(R s)",
    "cash": "E β (1 - survival) · weight · R v'(R s + Y)",
}
_MEASURES = {
    "savings": "this period's savings s, without discounting",
    "estate": "the estate R s, discounted by β",
    "cash": "next period's cash on hand R s + Y, discounted by β",
}


def _bequest(problem: SavingsProblem) -> Iterator[Mistake]:
    if (bequest := problem.bequest) is None:
        return
    advice = f"Add to the right side of the Euler equation the term {_TERMS[bequest.of]}."
    yield Mistake(Fault("missing_bequest", "the bequest left out", advice), {"bequest": None})
    weight = {"weight_": bequest.weight}

    def weighted(formula: str, of: str = bequest.of) -> Motive:
        return Motive(bequest.utility, formula, of)

    if problem.horizon:
        last = "Death is certain after the last period, so c < a there: start from u'(c) = v'."
        fault = Fault("missing_last_bequest", "the bequest left out in the last period only", last)
        yield Mistake(fault, _one_more_period(problem, dies=False))
        fault = Fault("missing_bequest", "a bequest in the last period only", advice)
        changes = _one_more_period(problem, dies=True) | {"bequest": weighted("weight_ * is_last_")}
        yield Mistake(fault, changes, weight)
    advice = f"The bequest's term in the Euler equation is {_TERMS[bequest.of]}."

    def timing(what: str, **changes: Motive | None) -> Mistake:
        return Mistake(Fault("bequest_timing", f"a bequest {what}", advice), changes, weight)

    if bequest.of == "savings":
        yield timing("that is discounted by β", bequest=weighted("weight_ * {beta}"))
    else:
        yield timing("that is not discounted by β", bequest=weighted("weight_ / {beta}"))
    for of in (each for each in _MEASURES if each != bequest.of):
        yield timing(f"of {_MEASURES[of]}", bequest=weighted("weight_", of))
    if problem.wealth_utility is None and bequest.of == "savings":
        yield timing(
            "in every period, as if death were certain", bequest=None, wealth_utility=bequest
        )


def _one_more_period(problem: SavingsProblem, dies: bool) -> dict[str, Any]:
    """The last period as an ordinary one, after which the household dies or stops caring.

    It has no income after that, and so cannot borrow. The table has no rows for the added age.
    """
    horizon, floor = problem.horizon or 0, reduction(problem).subsistence_by_state.max()
    ages = {name: (*each, each[-1]) for name, each in arguments_of(problem)["ages"].items()}
    changes = {
        "horizon": horizon + 1,
        "ages": ages | {"is_last_": (0,) * horizon + (1,)},
        "Y": f"{{Y}} * (1 - is_last_) + {float(floor)!r} * is_last_",
        "survival": "{survival} * (1 - is_last_)" + " + is_last_" * (not dies),
    }
    return changes if dies else changes | {"beta": "{beta} * (1 - is_last_)"}


def _other_preferences(problem: SavingsProblem) -> Iterator[Mistake]:
    if (motive := problem.wealth_utility) is not None:
        advice = f"The household also values {_MEASURES[motive.of]}; add its marginal utility."
        fault = Fault("missing_wealth_utility", "utility from wealth left out", advice)
        yield Mistake(fault, {"wealth_utility": None})
    if arguments_of(problem)["taste"] != 1:
        advice = "Multiply u' by the taste of its own period, on both sides of the Euler equation."
        yield Mistake(Fault("state_utility", "taste left out", advice), {"taste": 1})
    if problem.utility_varies_with_age:
        advice = "Use next period's age for next period's u', and today's for today's."
        for age in (0, problem.horizon or 0):
            fault = Fault("state_utility", f"the utility of age {age} at every age", advice)
            yield Mistake(fault, {"utility": problem.utilities_at(age)})
        return
    names = dict(zip(problem.utilities[::-1], problem.state_names[::-1], strict=True))
    advice = "Use next period's state for next period's u', and today's for today's."
    for utility, name in names.items() if len(names) > 1 else ():
        fault = Fault("state_utility", f"the utility of state {name} in every state", advice)
        yield Mistake(fault, {"utility": utility})


MOTIVE_MISTAKES: dict[str, MistakesOf] = {
    "a mishandled bequest": _bequest,
    "a preference left out": _other_preferences,
}
