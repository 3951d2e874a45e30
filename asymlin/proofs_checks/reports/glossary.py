"""What each check asks, and what follows from its answer."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...rendering.document import Check
from ..verdict import Step, Verdict


class _Entry(NamedTuple):
    """`meaning` is what the check asks, in words that fit its line. `claim` is that in symbols."""

    group: str
    title: str
    meaning: str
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
        "marginal utility is positive and falls to 0",
        "u' > 0 falls to 0",
        r"u' > 0,\ \ u' \downarrow,\ \ u'(\infty) = 0",
        "So the Euler equation has one root.",
        _NEEDED,
    ),
    "acrra": _Entry(
        "utility",
        "Asymptotically CRRA",
        "risk aversion settles as consumption grows",
        "-c u''/u' → γ",
        r"-c\,u''(c)/u'(c) \to \gamma",
        "This implies regular variation.",
        _INFORMATION,
    ),
    "regular_variation": _Entry(
        "utility",
        "Regular variation",
        "marginal utility ends up like a power",
        "u'(λc)/u'(c) → λ^-γ",
        r"u'(\lambda c)/u'(c) \to \lambda^{-\gamma}",
        "This γ sets the limit MPC.",
        _NEEDED,
    ),
    "asymptotic_exponent": _Entry(
        "utility",
        "Asymptotic exponent",
        "log marginal utility has a long-run slope",
        "log u'/log c → -γ",
        r"\log u'(c)/\log c \to -\gamma",
        "This gives γ, but is not enough for the theorem.",
        "Without it the formula for the limit has no γ.",
    ),
    "brra": _Entry(
        "utility",
        "Bounded risk aversion",
        "relative risk aversion is bounded",
        "-c u''/u' is bounded",
        r"\sup_c \gamma(c) < \infty",
        "Two of the paper's sufficient conditions use this, but the conclusion does not need it.",
        _INFORMATION,
    ),
    "spectral": _Entry(
        "model",
        "Spectral radii",
        "discounting outweighs returns in the long run",
        "r(K(0)), r(K(1)) < 1",
        r"r(K(0)) < 1,\ \ r(K(1)) < 1",
        if_not=_ONE_ROUTE,
    ),
    "income_moments": _Entry(
        "model",
        "Income moments",
        "marginal utility is finite at every income",
        "E Y, E u'(Y) < ∞",
        r"\mathrm{E}\,Y,\ \mathrm{E}\,u'(Y),\ \mathrm{E}\,\beta R u'(Y) < \infty",
        if_not=_ONE_ROUTE,
    ),
    "existence": _Entry(
        "model", "Existence", "the model has a solution", "lim cₙ is optimal", r"c = \lim_n c_n"
    ),
    "returns_bounded_below": _Entry(
        "model",
        "Returns bounded below",
        "positive returns stay away from zero",
        "R = 0 or R ≥ δ > 0",
        r"R \in \{0\} \cup [\delta, \infty)",
        "So limits pass through the expectation.",
        _NEEDED,
    ),
    "asymptotic_linearity": _Entry(
        "model",
        "Asymptotic linearity",
        "the share consumed tends to the limit MPC",
        "c(a)/a → limit MPC",
        r"c(a, z)/a \to x^*(z)^{-1/\gamma}",
    ),
    "feasibility": _Entry(
        "solution",
        "Feasibility",
        "consumption is affordable",
        "0 ≤ c ≤ a + b",
        r"0 \leq c \leq a + b",
    ),
    "monotonicity": _Entry(
        "solution",
        "Monotonicity",
        "consumption rises with wealth",
        "dc/da ≥ 0",
        r"a < a' \Rightarrow c(a, z) \leq c(a', z)",
    ),
    "euler_equation": _Entry(
        "solution",
        "Euler equation",
        "the Euler equation is met, within the tolerance",
        "u'(c) ≈ E βR u'(c')",
        r"u'(c) = \max\{\mathrm{E}_z\,\beta R\,u'(\hat{c}),\ u'(a + b)\}",
    ),
    "slope_agreement": _Entry(
        "solution",
        "Slope agreement",
        "the solution's far end agrees with the theory",
        "measured MPC = limit",
        r"c(a, z)/a \approx \bar{c}(z)",
    ),
    "hours": _Entry(
        "solution",
        "Hours",
        "the hours are right, within the tolerance",
        "n ≈ true n",
        r"n(a, z) \approx n^*(a, z)",
    ),
    "value_function": _Entry(
        "solution",
        "Value function",
        "the values are right, within the tolerance",
        "V ≈ true V",
        r"V(a, z) \approx V^*(a, z)",
    ),
    "enclosure": _Entry(
        "solution",
        "Enclosure",
        "the exact solution lies between the bounds",
        "lower ≤ c ≤ upper",
        r"\ell(a, z) \leq c(a, z) \leq u(a, z)",
    ),
    "distribution": _Entry(
        "distribution",
        "Distribution",
        "mean assets and the CDF are right, within the tolerance",
        "∫ |F - true F| ≈ 0",
        r"\int |F(x) - F^*(x)|\,\mathrm{d}x \approx 0",
    ),
    "reported": _Entry(
        "numbers",
        "Reported numbers",
        "each is right, within the tolerance or its rounding",
        "reported ≈ ours",
        r"x_{\mathrm{reported}} \approx x^*",
    ),
    "tail_agreement": _Entry(
        "distribution",
        "Tail agreement",
        "the wealth tail agrees with the formula",
        "measured tail = formula",
        r"\log \mathrm{P}(a > x) / \log x \approx -\zeta",
    ),
}
# With a finite horizon `spectral` holds whatever the radii are, so it must not claim them.
_FINITE_SPECTRAL = _GLOSSARY["spectral"]._replace(
    meaning="discount factors and returns are finite", claim="K(0), K(1) < ∞"
)


def described(
    verdicts: Mapping[str, Verdict], steps: Sequence[Step] = (), horizon: int | None = None
) -> list[Check]:
    """The verdicts with their meanings, and the other `steps` of the proof before its end."""
    formulas = {step.name: step.formula for step in steps}
    entries = _GLOSSARY if horizon is None else _GLOSSARY | {"spectral": _FINITE_SPECTRAL}
    checks = []
    for name in sorted(verdicts, key=list(_GLOSSARY).index):
        if name == "asymptotic_linearity":
            checks += [_step(step) for step in steps if step.name not in verdicts]
        entry, verdict = entries[name], verdicts[name]
        checks.append(
            Check(
                name=name,
                group=entry.group,
                title=entry.title,
                meaning=entry.meaning,
                claim=entry.claim,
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
        meaning="a step of the proof",
        claim="",
        formula=step.formula,
        verdict=step.verdict,
        is_step=True,
    )
