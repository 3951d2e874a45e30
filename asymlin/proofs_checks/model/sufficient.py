"""The paper's conditions under which consumption has a linear lower bound.

Each is applied to the states whose limit is positive. They form a closed problem. The first that
holds names the route, but the conclusion needs none of them.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from flint import arb, fmpq

from ...models import SavingsProblem
from ...models.theory import compact, float_margin, log_expectation, log_return_powers, log_sum_exp
from ...utilities.arrays import Array, Mask
from ...utilities.evaluation import enclose, precision
from ..arithmetic import limited
from ..certificate import Certificate
from ..reports import UtilityReport
from ..utility import BITS
from ..verdict import Step, Verdict, beside, fails, holds, number, unknown, weakest
from .assumptions import least_income, least_return, reachable
from .certificate_check import epsilon_text, verify_certificate
from .certificate_search import find_certificate
from .inequality import Inequality

_FORMULAS = {
    "CRRA": r"u'(c) = k\,c^{-\gamma}",
    "constant beta and R": (
        r"\sup_c \gamma(c) < \infty, \quad \beta, R \ \mathrm{constant}, \quad R \geq 1"
    ),
    "bounded risk aversion": (
        r"\max_z \mathrm{E}_z\, \beta R \max\{R^{-\inf\gamma(c)}, R^{-\sup\gamma(c)}\} < 1"
    ),
    "returns above one": r"R \in \{0\} \cup [\delta, \infty), \quad \delta > 1",
    "certificate": (
        r"u'(\epsilon_z a) \geq \mathrm{E}_z\, \beta R\, "
        r"u'(\epsilon_{\hat{z}} R (1 - \epsilon_z) a)"
        r"\ \ (a > A), \quad \delta (1 - \max\, \epsilon) A + \min\, Y \geq A"
    ),
}


@lru_cache(maxsize=64)
def _varying_risk_aversion(risk_aversion: sympy.Expr) -> Verdict:
    with precision(BITS):
        values = {c: enclose(risk_aversion, arb(c)) for c in ("1", "10", "0.1", "1e6", "1e100")}
    for (c, first), (d, second) in itertools.combinations(values.items(), 2):
        if (first < second or first > second) and number(first) != number(second):
            return fails(f"γ(c) varies: it is {number(first)} at {c} and {number(second)} at {d}.")
    return unknown("u' is not written as a multiple of a power of c.")


@dataclass
class SufficientConditions:
    problem: SavingsProblem
    report: UtilityReport
    states: Mask
    mpc: Array
    is_impatient: bool  # whether `spectral` holds
    work_limit: float
    certificate: Certificate | None = None

    def steps(self) -> Iterator[Step]:
        """The conditions from simplest to hardest, up to the first that holds."""
        conditions = (self._crra, self._constant, self._bounded, self._above_one, self._certified)
        for (name, formula), condition in zip(_FORMULAS.items(), conditions, strict=True):
            yield (step := Step(name, condition(), formula))
            if step.verdict.status == "holds":
                return

    def _crra(self) -> Verdict:
        if (gamma := self.problem.utility.crra_gamma) is not None:
            return holds(f"Relative risk aversion is constant at {gamma:.6g}.")
        if self.problem.utility.marginal_expression is None:
            return unknown("A Python function cannot be recognised as CRRA.")
        return _varying_risk_aversion(self.problem.utility.risk_aversion_expression)

    def _unbounded(self) -> Verdict | None:
        brra = self.report.checks["brra"]
        if brra.status == "fails":
            return fails("Risk aversion is not bounded.", weakest(brra))
        return None if brra.status == "holds" else unknown("Bounded risk aversion is undecided.")

    def _constant(self) -> Verdict:
        for name, label in (("beta", "β"), ("R", "R")):
            exact = getattr(self.problem.exact, name)
            entries = exact[reachable(self.problem, exact, self.states)]
            floats = compact(getattr(self.problem, name))
            values = floats[reachable(self.problem, floats, self.states)]
            if any(entry < entries[0] or entry > entries[0] for entry in entries):
                return fails(f"{label} varies, from {values.min():.6g} to {values.max():.6g}.")
            if len(entries) > 1 and not all(isinstance(entry, fmpq) for entry in entries):
                return unknown(f"{label} is constant only to within rounding.")
        R = least_return(self.problem, self.states)
        if not R.candidates or R.ball() < 1:
            return fails(f"R = {beside(values[0])} is below 1.")
        if not R.at_least(1):
            return unknown("R cannot be told from 1.")
        if not self.is_impatient:
            return unknown("It also needs β < 1 and βR < 1, which are not shown.")
        return self._unbounded() or holds(
            f"Risk aversion is bounded, and β and R = {R.value:.6g} ≥ 1 are constant.",
            weakest(self.report.checks["brra"]),
        )

    def _bounded(self) -> Verdict:
        if obstacle := self._unbounded():
            return obstacle
        problem, bounds = self.problem, self.report.risk_aversion_bounds
        if bounds is None:
            if not least_return(problem, self.states).at_least(1):
                return unknown("R can be below 1, and γ(c) has no rigorous bounds.")
            bounds = (0.0, 0.0)  # with R ≥ 1, only the lower bound matters
        worst = np.maximum(*(log_return_powers(problem, 1 - gamma) for gamma in bounds))
        with np.errstate(divide="ignore"):
            terms = log_expectation(problem, np.log(compact(problem.beta)) + worst)
        log_value = float(log_sum_exp(terms)[self.states].max())
        value = beside(math.exp(log_value)) if log_value < 700 else "over 1e300"
        statement = (
            f"With γ(c) between {bounds[0]:.5g} and {bounds[1]:.5g}, " if bounds[1] else ""
        ) + f"max E βR^(1-γ(c)) is {value}"
        if abs(log_value) <= float_margin(bounds[1]):
            return unknown(f"{statement}, too close to 1 to call.")
        evidence = weakest(self.report.checks["brra"])
        if log_value > 0:
            return fails(f"{statement}, not below 1.", evidence)
        return holds(f"{statement}, below 1.", evidence)

    def _above_one(self) -> Verdict:
        delta = least_return(self.problem, self.states)
        if not delta.candidates:
            return holds("R is always 0, so all wealth is consumed.")
        if delta.above(1):
            return holds(f"Every positive return is at least δ = {beside(delta.value)} > 1.")
        if any(entry <= 1 for entry in delta.candidates):
            return fails(f"The least positive return is δ = {beside(delta.value)}, not above 1.")
        return unknown("The least positive return cannot be told from 1.")

    def _certified(self) -> Verdict:
        problem = self.problem
        if problem.utility.marginal_expression is None:
            return unknown("A certificate needs u' as a formula.")
        with precision(BITS):
            with limited(self.work_limit):
                found = find_certificate(Inequality(problem, self.report, self.states), self.mpc)
            if found is None or found.min_income is None:
                return unknown("No certificate was found.")
            with limited(self.work_limit):
                verdict = verify_certificate(problem, self.report, found)
        if verdict.status == "holds":
            self.certificate = found
            return verdict
        income = least_income(problem, self.states).value
        if found.min_income <= income:
            return unknown(f"The certificate found was not confirmed. {verdict.detail}")
        return unknown(
            f"The best certificate found ({epsilon_text(found.epsilon)}, A = {found.A:.6g}) needs "
            f"income of at least {found.min_income:.6g}, but income can be {income:.6g}."
        )
