"""Utilities built from parts, so that their class is known by construction."""

import re
from fractions import Fraction
from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st

from asymlin.proofs_checks import check_utility
from asymlin.utilities import Utility

ACRRA, REGULAR, EXPONENT = range(3)


class Known(NamedTuple):
    text: str
    index: Fraction
    narrowest: int
    least_risk_aversion: Fraction


# Each factor moves γ(c) by at most k, and leaves the index alone. Amplitudes are positive, so
# equal frequencies never cancel.
FACTORS = [
    ("log(e + c)**({k})", ACRRA),
    ("log(e + c)**(-{k})", ACRRA),
    ("exp({k}*sin(log(log(e + c))))", ACRRA),
    ("exp({k}*atan(c))", ACRRA),
    ("exp({k}*tanh(log(c)))", ACRRA),
    ("exp({k}*erf({w}*c))", ACRRA),
    ("exp({k}*Si({w}*c))", REGULAR),
    ("exp({k}*sin(c)/(2 + c)/2)", REGULAR),
    ("exp({k}*sin({w}*log(c))/{w})", EXPONENT),
    ("(2 + cos(log(c)))**({k})", EXPONENT),
]
numbers = st.sampled_from(["1", "2", "0.5", "sqrt(3)", "1.2345678901234567"])


@st.composite
def powers(draw):
    gamma = Fraction(draw(st.integers(1, 60)), 10)
    return Known(f"c**(-{gamma})", gamma, ACRRA, gamma)


@st.composite
def with_factor(draw, parts):
    base, (template, kind) = draw(parts), draw(st.sampled_from(FACTORS))
    k = base.least_risk_aversion / draw(st.sampled_from([2, 5, 10**9]))
    text = f"({base.text})*{template.format(k=k, w=draw(numbers))}"
    return Known(text, base.index, max(base.narrowest, kind), base.least_risk_aversion - k)


def rescaled(base, scale, weight):
    text = re.sub(r"\bc\b", f"({scale}*c)", base.text)
    return base._replace(text=f"{weight}*({text})")


def product(left, right):
    return Known(
        f"({left.text})*({right.text})",
        left.index + right.index,
        max(left.narrowest, right.narrowest),
        left.least_risk_aversion + right.least_risk_aversion,
    )


def total(left, right):
    if left.index == right.index:
        return left
    least = min(left.least_risk_aversion, right.least_risk_aversion)
    leader = min(left, right, key=lambda part: part.index)
    return leader._replace(text=f"{left.text} + {right.text}", least_risk_aversion=least)


simple = with_factor(powers()) | with_factor(with_factor(powers())) | powers()
scaled = st.builds(rescaled, simple, numbers, st.sampled_from(["3", "1e-20"]))
joined = st.builds(total, simple, scaled) | st.builds(product, simple, scaled)


def test_no_verdict_is_wrong_and_nearly_all_are_proved():
    evidence = []

    @settings(max_examples=30)
    @given(scaled | joined | with_factor(joined))
    def no_wrong_verdict(known):
        report = check_utility(Utility.from_marginal(known.text))
        names = ("acrra", "regular_variation", "asymptotic_exponent")
        for name, verdict in report.checks.items():
            is_member = name not in names[: known.narrowest]
            assert verdict.status != ("fails" if is_member else "holds")
            evidence.append(verdict.evidence)
        assert report.gamma in (None, float(known.index))
        lower, upper = report.risk_aversion_bounds or (0, known.index)
        assert lower <= known.index <= upper

    no_wrong_verdict()
    assert evidence.count("proved") >= 0.95 * len(evidence)
