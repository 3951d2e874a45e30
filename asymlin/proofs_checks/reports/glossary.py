"""What each check asks, and what follows from its answer."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...rendering.document import Check
from ..verdict import Step, Verdict


class _Entry(NamedTuple):
    """`claim` is short enough for a check's line to fit 80 columns."""

    group: str
    title: str
    claim: str
    formula: str
    if_holds: str = ""
    if_not: str = ""


_NEEDED = "The theorem needs this."
_INFORMATION = "This is only information: the conclusion does not need it."
_ONE_ROUTE = "This is only one route to a solution: the conclusion rests on existence."

# In the order in which reports list them.
_GLOSSARY = {
    "inada": _Entry(
        "utility",
        "Positive, falling marginal utility",
        "u' > 0 falls to 0",
        r"u' > 0,\ \ u' \downarrow,\ \ u'(\infty) = 0",
        "So the Euler equation has one root.",
        _NEEDED,
    ),
    "acrra": _Entry(
        "utility",
        "Asymptotically CRRA",
        "-c u''/u' → γ",
        r"-c\,u''(c)/u'(c) \to \gamma",
        "This implies regular variation.",
        _INFORMATION,
    ),
    "regular_variation": _Entry(
        "utility",
        "Regular variation",
        "u'(λc)/u'(c) → λ^-γ",
        r"u'(\lambda c)/u'(c) \to \lambda^{-\gamma}",
        "This γ sets the limit MPC.",
        _NEEDED,
    ),
    "asymptotic_exponent": _Entry(
        "utility",
        "Asymptotic exponent",
        "log u'/log c → -γ",
        r"\log u'(c)/\log c \to -\gamma",
        "This gives γ, but is not enough for the theorem.",
        "Without it the formula for the limit has no γ.",
    ),
    "brra": _Entry(
        "utility",
        "Bounded risk aversion",
        "-c u''/u' is bounded",
        r"\sup_c \gamma(c) < \infty",
        "One of the sufficient conditions uses this.",
        _INFORMATION,
    ),
    "spectral": _Entry(
        "model",
        "Spectral radii",
        "r(K(0)), r(K(1)) < 1",
        r"r(K(0)) < 1,\ \ r(K(1)) < 1",
        if_not=_ONE_ROUTE,
    ),
    "income_moments": _Entry(
        "model",
        "Income moments",
        "E Y, E u'(Y) < ∞",
        r"\mathrm{E}\,Y,\ \mathrm{E}\,u'(Y),\ \mathrm{E}\,\beta R u'(Y) < \infty",
        if_not=_ONE_ROUTE,
    ),
    "existence": _Entry("model", "Existence", "a solution exists", r"c = \lim_n T^n c_0"),
    "returns_bounded_below": _Entry(
        "model",
        "Returns bounded below",
        "R = 0 or R ≥ δ > 0",
        r"R \in \{0\} \cup [\delta, \infty)",
        "So limits pass through the expectation.",
        _NEEDED,
    ),
    "asymptotic_linearity": _Entry(
        "model",
        "Asymptotic linearity",
        "c(a)/a → limit MPC",
        r"c(a, z)/a \to x^*(z)^{-1/\gamma}",
    ),
    "feasibility": _Entry("solution", "Feasibility", "c is affordable", r"0 \leq c \leq a + b"),
    "monotonicity": _Entry(
        "solution",
        "Monotonicity",
        "c rises with wealth",
        r"a < a' \Rightarrow c(a, z) \leq c(a', z)",
    ),
    "euler_equation": _Entry(
        "solution",
        "Euler equation",
        "c is optimal within tol",
        r"u'(c) = \max\{\mathrm{E}_z\,\beta R\,u'(\hat{c}),\ u'(a + b)\}",
    ),
    "slope_agreement": _Entry(
        "solution",
        "Slope agreement",
        "measured MPC = limit",
        r"c(a, z)/a \approx \bar{c}(z)",
    ),
    "value_function": _Entry(
        "solution", "Value function", "V is right within tol", r"V(a, z) \approx V^*(a, z)"
    ),
    "enclosure": _Entry(
        "solution", "Enclosure", "lower ≤ c ≤ upper", r"\ell(a, z) \leq c(a, z) \leq u(a, z)"
    ),
    "tail_agreement": _Entry(
        "distribution",
        "Tail agreement",
        "measured tail = formula",
        r"\log \mathrm{P}(a > x) / \log x \approx -\zeta",
    ),
}
# With a finite horizon `spectral` holds whatever the radii are, so it must not claim them.
_FINITE_HORIZON_CLAIMS = {"spectral": "K(0), K(1) < ∞"}


def described(
    verdicts: Mapping[str, Verdict], steps: Sequence[Step] = (), horizon: int | None = None
) -> list[Check]:
    """The verdicts with their meanings, and the other `steps` of the proof before its end."""
    formulas = {step.name: step.formula for step in steps}
    claims = {} if horizon is None else _FINITE_HORIZON_CLAIMS
    checks = []
    for name in sorted(verdicts, key=list(_GLOSSARY).index):
        if name == "asymptotic_linearity":
            checks += [_step(step) for step in steps if step.name not in verdicts]
        entry, verdict = _GLOSSARY[name], verdicts[name]
        checks.append(
            Check(
                name=name,
                group=entry.group,
                title=entry.title,
                claim=claims.get(name, entry.claim),
                formula=formulas.get(name) or entry.formula,
                verdict=verdict,
                consequence=entry.if_holds if verdict.status == "holds" else entry.if_not,
            )
        )
    return checks


def _step(step: Step) -> Check:
    return Check(
        name=step.name,
        group="model",
        title=f"Step of the proof: {step.name}",
        claim="a step of the proof",
        formula=step.formula,
        verdict=step.verdict,
        is_step=True,
    )
