"""What each check asks, and what follows from its answer."""

from typing import NamedTuple


class Meaning(NamedTuple):
    title: str
    formula: str
    if_holds: str
    if_not: str


_NOT_COVERED = "the theorem does not apply"
_NOT_NEEDED = "not needed"
MEANINGS = {
    "inada": Meaning(
        "Positive, falling marginal utility",
        r"u' > 0,\ \ u' \downarrow,\ \ u'(\infty) = 0",
        "the Euler equation has one root",
        _NOT_COVERED,
    ),
    "acrra": Meaning(
        "Asymptotically CRRA",
        r"-c\,u''(c)/u'(c) \to \gamma",
        "implies regular variation",
        _NOT_NEEDED,
    ),
    "regular_variation": Meaning(
        "Regular variation",
        r"u'(\lambda c)/u'(c) \to \lambda^{-\gamma}",
        "γ sets the limit",
        _NOT_COVERED,
    ),
    "asymptotic_exponent": Meaning(
        "Asymptotic exponent",
        r"\log u'(c)/\log c \to -\gamma",
        "gives γ; not enough alone",
        "no γ for the limit formula",
    ),
    "brra": Meaning(
        "Bounded risk aversion",
        r"\sup_c \gamma(c) < \infty",
        "opens a sufficient condition",
        _NOT_NEEDED,
    ),
    "spectral": Meaning(
        "Spectral radii",
        r"r(K(0)) < 1,\ \ r(K(1)) < 1",
        "discounting allows a solution",
        "no solution is guaranteed",
    ),
    "income_moments": Meaning(
        "Income moments",
        r"\mathrm{E}\,Y,\ \mathrm{E}\,u'(Y),\ \mathrm{E}\,\beta R u'(Y) < \infty",
        "income allows a solution",
        _NOT_COVERED,
    ),
    "existence": Meaning(
        "Existence",
        r"c = \lim_n T^n c_0 > 0",
        "the model has a solution",
        "no solution is guaranteed",
    ),
    "returns_bounded_below": Meaning(
        "Returns bounded below",
        r"R \in \{0\} \cup [\delta, \infty)",
        "limits pass through E",
        _NOT_COVERED,
    ),
    "asymptotic_linearity": Meaning(
        "Asymptotic linearity",
        r"c(a, z)/a \to x^*(z)^{-1/\gamma}",
        "the rich have the limit MPCs",
        "the limit is not established",
    ),
    "slope_agreement": Meaning(
        "Slope agreement",
        r"c(a, z)/a \approx x^*(z)^{-1/\gamma}",
        "the numbers bear the limit out",
        "the numbers do not confirm it",
    ),
    "enclosure": Meaning(
        "Enclosure",
        r"\ell(a, z) \leq c(a, z) \leq u(a, z)",
        "consumption lies between the bounds",
        "the numbers are only estimated",
    ),
    "tail_agreement": Meaning(
        "Tail agreement",
        r"\log \mathrm{P}(a > x) / \log x \approx -\zeta",
        "the distribution bears the exponent out",
        "the distribution does not confirm it",
    ),
    "feasibility": Meaning(
        "Feasibility", r"0 \leq c(a, z) \leq a", "no borrowing", "not a feasible policy"
    ),
    "monotonicity": Meaning(
        "Monotonicity",
        r"a < a' \Rightarrow c(a, z) \leq c(a', z)",
        "as an optimal policy is",
        "not an optimal policy",
    ),
    "euler_equation": Meaning(
        "Euler equation",
        r"u'(c) = \max\{\mathrm{E}_z\,\beta R\,u'(\hat{c}),\ u'(a)\}",
        "optimal within the tolerance",
        "not shown to be optimal",
    ),
}
STANDING_ASSUMPTIONS = (
    "inada",
    "spectral",
    "income_moments",
    "regular_variation",
    "returns_bounded_below",
)


def consequence(name: str, status: str) -> str:
    meaning = MEANINGS[name]
    if status == "unknown" and meaning.if_not == _NOT_COVERED:
        return "the theorem cannot be used"
    if status == "unknown" and name == "asymptotic_exponent":
        return "γ is not known"
    return meaning.if_holds if status == "holds" else meaning.if_not
