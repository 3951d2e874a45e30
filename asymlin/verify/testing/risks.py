"""Sources of risk that the plain problems lack, each drawn so that the regime is kept.

Unequal weights favour the low node, and today's state can only lower the return. Both keep
E β R below 1, and E β R^(1-γ) above 1 where it was. A positive regime then lowers β as it needs.
"""

from typing import Any, NamedTuple

from hypothesis import strategies as st

from ...models import Shock
from .numbers import steps

_DISCOUNT_WITH_RETURNS = 0.03
_EQUAL = ([0.5, 0.5], ["1/3"] * 3)
_UNEQUAL = ([0.7, 0.3], [0.6, 0.4], [0.8, 0.2], [0.5, 0.3, 0.2], [0.3, 0.6, 0.1])


class Risks(NamedTuple):
    """What to add to the formulas for β, R and Y, with the shocks and parameters that it uses.

    `most_discount` is the largest factor by which the shock to R raises β.
    """

    return_weights: list[float]
    terms: dict[str, str]
    shocks: dict[str, Shock]
    parameters: dict[str, Any]
    most_discount: float = 1

    def applied(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The arguments of a SavingsProblem with these risks."""
        changed, parameters = dict(arguments), dict(arguments["parameters"])
        for key, name in {"beta": "discount", "R": "mean", "Y": "income"}.items():
            if term := self.terms[key]:
                if isinstance(changed[key], list):
                    parameters[name], changed[key] = changed[key], name
                changed[key] = f"{changed[key]}{term}".removeprefix("1 * ")
        shocks = arguments["shocks"] | self.shocks
        return changed | {"shocks": shocks, "parameters": parameters | self.parameters}


def draw_risks(draw: st.DrawFn, features: frozenset[str], count: int) -> Risks:
    """For `count` states. Nothing is drawn for a feature that was not asked for."""
    is_unequal = "unequal_weights" in features
    return_weights = draw(st.sampled_from(_UNEQUAL[:3])) if is_unequal else [0.5, 0.5]
    risks = Risks(return_weights, dict.fromkeys(("beta", "R", "Y"), ""), {}, {})
    if "income_shock" in features:
        risks.terms["Y"] += f" * (1 + {draw(st.sampled_from([0.5, 0.25]))} * xi)"
    # β and Y share their shock: an independent shock to β would matter only through its mean.
    if "discount_shock" in features:
        risks.terms["beta"] += f" * (1 + {draw(st.sampled_from([0.05, 0.03]))} * xi)"
    if any(risks.terms.values()):
        weights: list[Any] = draw(st.sampled_from(_UNEQUAL if is_unequal else _EQUAL))
        risks.shocks["xi"] = Shock([-1, 1] if len(weights) == 2 else [-1, 0, 1], weights)
    if "correlated_returns" in features:
        sign = draw(st.sampled_from("+-"))
        risks.terms["Y"] += f" * (1 {sign} {draw(st.sampled_from([0.5, 0.25]))} * zeta)"
        if "discount_shock" in features:
            # β falls as R rises, which keeps E β R below 1.
            risks.terms["beta"] += f" * (1 - {_DISCOUNT_WITH_RETURNS} * zeta)"
            risks = risks._replace(most_discount=1 + _DISCOUNT_WITH_RETURNS)
    if "previous_state" in features:
        fees, shares = steps(0.01, 0.04, 0.01, 0.04), st.sampled_from([0.5, 0.75])
        risks.parameters["fee"] = [*(draw(fees) for _ in range(count - 1)), 0]
        risks.parameters["share"] = [*(draw(shares) for _ in range(count - 1)), 1]
        risks.terms["R"] += " - prev(fee)"
        risks.terms["Y"] += " * prev(share)"
    return risks
