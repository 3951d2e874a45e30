"""Say what is wrong with a policy, by solving the model as each common fault would have.

A fault is named only if it reproduces the table. The searches run from the cheapest to the
dearest, until one fit is beyond doubt or the allowance of work is spent.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ....utilities import InputError, progress
from ...reports import Diagnosis
from ..comparisons import Comparison, Reduced
from . import symptoms
from .early_stops import early_stops
from .grid_ends import blurred_ends, unknown_tails
from .grid_faults import grid_search, one_step_on, poor_grids
from .lattices import search_on_a_lattice
from .misreadings import misreadings
from .mistakes import (
    DISCRETISATIONS,
    INCOME_MISTAKES,
    MISTAKES,
    Family,
    MistakesOf,
    budget_replays,
    families,
    fitted,
    likely_in_one_year,
    mistaken,
)
from .other_equations import capped_equation, mean_consumption
from .rivals import rivals_of
from .suspects import (
    NO_SUCH_PROBLEM,
    Allowance,
    AllowanceSpentError,
    Fault,
    Fit,
    Suspect,
    keeps_the_points,
    last_years,
    rank,
    reproducing_distance,
    sure_distance,
)
from .visible_grids import ends_in_a_line

# In nominal seconds: the work of a whole audit, and what is kept of it for testing the advice.
_MOST_WORK, _WORK_FOR_ADVICE = 11.0, 2.5
# A suspect is tried on a poor grid as well if it leaves at most this share of the mean gap.
_PROMISING, _MOST_PROMISING = 0.5, 2
# At this share of a sure fit's distance, no rival explanation could do better.
_AS_GOOD_AS_ANY = 0.2
# So many of the mistakes that the last years suggest are tried on the whole life.
_MOST_SCOUTED = 3
# Of these mistakes, which come in many variants, only the closest few after one step are solved.
_MANY_VARIANTS, _MOST_VARIANTS = INCOME_MISTAKES | DISCRETISATIONS, 3
# A solve with more steps than this took most of them on a small mesh, though all are counted on its
# last one. It is charged at most this much, or this many times the dearest ordinary solve.
_MANY_STEPS, _SLOW_SOLVE, _SLOWER = 200, 1.5, 5
# The most work for choosing those or replaying a search on a lattice; and what rivals may add.
_WORK_FOR_A_LOOK, _WORK_FOR_RIVALS = 1.0, 2.0
_RIVALS = "other mistakes that give the same table"
_SCOUTED = "the mistakes that the last ages suggest"
# Every grid is replayed with that cap, so no later search may take the credit for it.
_CAPPED = "a capped marginal value"
_MENDED_BY_A_GRID = ("flat_tail", "short_grid", "coarse_grid", "poor_grid")


class Findings(NamedTuple):
    """The causes, the main one first, and the searches that were not reached."""

    diagnoses: list[Diagnosis]
    untried: tuple[str, ...] = ()
    is_reproduced: bool = False


@np.errstate(all="ignore")
def diagnose(comparison: Comparison) -> Findings:
    """For a table that has failed."""
    allowance = Allowance(comparison.work, _MOST_WORK)
    if comparison.problem.population is not None:
        # The policy does not depend on the newborns, whom a mistaken model may be unable to hold.
        comparison = comparison.changed(problem=comparison.problem.replace(population=None))
    if not math.isfinite(comparison.error.value):
        is_of_values = comparison.table.is_from_values
        return Findings([symptoms.FALLING_VALUES if is_of_values else symptoms.NOT_A_NUMBER])
    seen, rest = [], comparison
    if starts := symptoms.flat_starts(comparison):
        with progress.task("Testing the advice"):
            seen = [symptoms.flat_tail(comparison, starts, allowance.less(allowance.left / 2))]
        rest = symptoms.before_flat(comparison, starts)
    found = Findings(_last_digits(rest, allowance), is_reproduced=True)
    if not found.diagnoses and (rest.error.value > rest.tol or not seen):
        found = _FaultSearch(rest, allowance).findings()
    # The advice on a flat tail is a whole new grid, so the old one's other faults add nothing.
    causes = [each for each in found.diagnoses if not (seen and each.name in _MENDED_BY_A_GRID)]
    causes = seen + (causes or symptoms.at_the_constraint(rest))
    return found._replace(diagnoses=causes or [symptoms.unexplained(comparison)])


def _last_digits(comparison: Comparison, allowance: Allowance) -> list[Diagnosis]:
    """A search among round numbers looks like rounding, and may even give the same table."""
    rounding = symptoms.rounding(comparison)
    if comparison.problem.labour or comparison.problem.curve:
        return rounding
    searched = search_on_a_lattice(comparison, allowance.at_most(_WORK_FOR_A_LOOK), allowance)
    if searched is None:
        return rounding
    if symptoms.rounding(comparison, digits=0.5):
        return [*rounding, searched.as_a_rival().diagnosis(0)]
    return [searched.diagnosis(0)]


class _FaultSearch:
    def __init__(self, comparison: Comparison, allowance: Allowance) -> None:
        self._own, self._whole_allowance = comparison, allowance
        self._allowance = allowance.less(_WORK_FOR_ADVICE)
        # Suspects that have not yet been tried together with a poor grid.
        self._waiting: list[Suspect] = []
        self._dearest_solve = 0.0

    def _searches(self) -> dict[str, Callable[[], Iterable[Fit]]]:
        own, allowance, allowed = self._own, self._allowance, reproducing_distance(self._own)
        if own.error.value <= own.tol:
            return {"grid search": partial(grid_search, own, allowance)}
        mistakes = {name: partial(self._alone, self._mistakes(of)) for name, of in MISTAKES.items()}
        variants = {
            name: partial(self._alone, self._likeliest(of)) for name, of in _MANY_VARIANTS.items()
        }
        numbers = [
            (f"another {family.name}", partial(self._alone, self._number(family)))
            for family in families(own.problem)
        ]
        searches: dict[str, Callable[[], Iterable[Fit]]] = {
            "other readings of the table": partial(self._alone, misreadings(own)),
            **{
                name: partial(of, own, allowance)
                for name, of in budget_replays(own.problem).items()
            },
            _CAPPED: partial(capped_equation, own, allowance),
            "a coarse or short grid": partial(self._on_grids, own),
            **({_SCOUTED: self._scouted} if last_years(own) else {}),
            **dict(numbers[:1]),
            **({"the slips that one year suggests": self._by_one_year} if own.table.later else {}),
            **mistakes,
            "u' of expected consumption": partial(mean_consumption, own, allowance),
            **variants,
            **dict(numbers[1:]),
            "a mistake on a poor grid": self._with_poor_grids,
        }
        if own.problem.labour:  # the remaining replays take all spending for consumption
            return searches
        return searches | {
            "an early stop": self._early_stops,
            "another number on a poor grid": self._numbers_on_poor_grids,
            "a grid that ends between the table's points": lambda: self._blurred_ends,
            "a grid with another tail": partial(unknown_tails, own, allowed, allowance),
        }

    def findings(self) -> Findings:
        searches, sure = self._searches(), sure_distance(self._own)
        fits: list[Fit] = []
        untried, left = [], set(searches)
        with progress.task("Looking for the fault", len(searches)) as task:
            for name, search in searches.items():
                task.title = f"Trying {name}"
                try:
                    self._allowance.check()
                    for fit in search():
                        if fit.remaining <= reproducing_distance(self._own, fit.is_fitted):
                            fits.append(fit)
                            if fit.remaining <= _AS_GOOD_AS_ANY * sure or name == _SCOUTED:
                                break
                except AllowanceSpentError:
                    untried.append(name)
                left.remove(name)
                # A mistake in the model is better named than the number that it amounts to.
                closest = [
                    fit.remaining for fit in fits if not (fit.is_fitted and left & set(MISTAKES))
                ]
                if min(closest, default=math.inf) <= sure or (fits and name in (_SCOUTED, _CAPPED)):
                    break
                task.done += 1
            task.title = "Testing the advice"
            return self._of_the_best(fits, untried)

    def _of_the_best(self, fits: list[Fit], untried: list[str]) -> Findings:
        for fit in sorted(fits, key=lambda fit: rank(self._own, fit.remaining, fit.is_fitted)):
            try:
                faults = fit.faults(self._whole_allowance)
            except AllowanceSpentError:
                faults = fit.in_short
            if faults:
                return self._with_rivals(fit, faults, untried)
        return Findings([], tuple(untried), bool(fits))

    def _with_rivals(self, fit: Fit, faults: list[Fault], untried: list[str]) -> Findings:
        """A mistake comes before the number that it amounts to, and rivals after the grid."""
        if fit.suspect is None:
            return Findings(
                [each.diagnosis(fit.remaining) for each in faults], tuple(untried), True
            )
        alike = [(fit.suspect, fit.remaining)]
        allowance = Allowance(self._own.work, self._own.work.done + _WORK_FOR_RIVALS)
        try:
            for rival in rivals_of(self._own, fit.suspect, fit.remaining, allowance):
                alike.append(rival)
        except AllowanceSpentError:
            untried = [*untried, _RIVALS]
        (first, remaining), *others = sorted(alike, key=lambda each: each[0].is_fitted)
        diagnoses = [fault.diagnosis(remaining) for fault in (first.fault, *faults[1:])]
        diagnoses += [other.fault.as_a_rival().diagnosis(left) for other, left in others]
        return Findings(diagnoses, tuple(untried), True)

    @cached_property
    def _blurred_ends(self) -> list[Fit]:
        return list(blurred_ends(self._own, self._allowance))

    def _early_stops(self) -> Iterator[Fit]:
        """Without risk, n steps give the same policy as a grid that ends at the n-th kink."""
        allowed = reproducing_distance(self._own, is_fitted=True)
        for fit in early_stops(self._own, self._allowance):
            rivals = []
            if fit.remaining <= allowed and ends_in_a_line(self._own):
                with suppress(AllowanceSpentError):
                    rivals = [each for each in self._blurred_ends if each.remaining <= allowed]
            yield fit._replace(faults=partial(_either, fit, rivals[0])) if rivals else fit

    def _solution(self, other: Comparison) -> Reduced:
        """A solve cannot be interrupted, so none is begun unless the dearest so far would fit."""
        self._allowance.check(self._dearest_solve)
        work = self._own.work
        before = work.done
        try:
            policy = other.truth
        except NO_SUCH_PROBLEM:
            work.done += self._dearest_solve
            raise
        if other.problem.horizon is None and other.reference.iterations > _MANY_STEPS:
            work.done = min(work.done, before + max(_SLOW_SOLVE, _SLOWER * self._dearest_solve))
        else:
            self._dearest_solve = max(self._dearest_solve, work.done - before)
        return policy

    def _one_step_on(self, other: Comparison) -> Reduced:
        if not keeps_the_points(other, self._own):
            raise InputError("the table does not lie within this problem's limits")
        return one_step_on(other, self._allowance)

    def _number(self, family: Family) -> Iterator[Suspect]:
        return fitted(self._own, family, self._solution)

    def _scouted(self) -> Iterator[Fit]:
        """A long life is dear to solve, so its last years first tell which mistakes are likely."""
        short = last_years(self._own)
        assert short is not None
        scout, gaps = _FaultSearch(short, self._whole_allowance), {}
        suspects = [
            *(zip(repeat(name), scout._mistakes(of)) for name, of in MISTAKES.items()),
            *(zip(repeat(name), scout._likeliest(of)) for name, of in _MANY_VARIANTS.items()),
            *(zip(repeat(each.name), scout._number(each)) for each in families(short.problem)),
        ]
        for group in suspects:
            # If the whole allowance is spent, the first solve below says so.
            with suppress(AllowanceSpentError):
                for name, suspect in group:
                    for other in (each.comparison for each in scout._usable([suspect])):
                        gap = np.abs(other.sampled_gaps(other.truth)).mean()
                        gaps[name, suspect.fault.what] = rank(short, gap, suspect.is_fitted)
        numbers = {family.name: family for family in families(self._own.problem)}
        for name, what in sorted(gaps, key=gaps.__getitem__)[:_MOST_SCOUTED]:
            if of := (MISTAKES | _MANY_VARIANTS).get(name):
                yield from self._alone(self._mistakes(of, [what]))
            elif name in numbers:
                yield from self._alone(self._number(numbers[name]))
            yield from self._with_poor_grids()

    def _by_one_year(self) -> Iterator[Fit]:
        for of in _MANY_VARIANTS.values():
            if likely := likely_in_one_year(self._own, of, self._allowance):
                yield from self._alone(self._mistakes(of, likely))

    def _moved_by_a_step(self, comparison: Comparison) -> float:
        """The mean change that one step of the Euler equation makes in the table."""
        other = comparison.changed()
        return float(np.abs(other.sampled_gaps(self._one_step_on(other))).mean())

    def _likeliest(self, of: MistakesOf) -> Iterator[Suspect]:
        """The variants under which one step of the Euler equation moves the table least."""
        allowance, gaps = self._allowance.at_most(_WORK_FOR_A_LOOK), []
        for suspect in self._mistakes(of):
            with suppress(*NO_SUCH_PROBLEM):
                gaps.append((self._moved_by_a_step(suspect.comparison), suspect))
            if allowance.left <= 0:
                break
        is_cut_short = allowance.left <= 0
        own = self._moved_by_a_step(self._own) if gaps else 0.0
        closer = sorted((each for each in gaps if each[0] < own), key=itemgetter(0))
        yield from (suspect for _, suspect in closer[:_MOST_VARIANTS])
        if is_cut_short:
            raise AllowanceSpentError

    def _mistakes(self, of: MistakesOf, only: list[str] | None = None) -> Iterator[Suspect]:
        for fault, changes, extra in of(self._own.problem):
            if only is not None and fault.what not in only:
                continue
            self._allowance.check()
            try:
                problem = mistaken(self._own.problem, changes, extra)
            except NO_SUCH_PROBLEM:
                continue
            yield Suspect(fault, self._own.changed(problem=problem))

    def _usable(self, suspects: Iterable[Suspect]) -> Iterator[Suspect]:
        for suspect in suspects:
            other, is_usable = suspect.comparison, False
            with suppress(*NO_SUCH_PROBLEM):
                if keeps_the_points(other, self._own):
                    self._solution(other)
                    is_usable = other.doubt < other.tol
            if is_usable:
                yield suspect

    def _wait(self, suspect: Suspect) -> None:
        """Keeps a copy without its points, which for a large table would fill the memory."""
        self._waiting.append(suspect._replace(comparison=suspect.comparison.changed()))

    def _alone(self, suspects: Iterable[Suspect]) -> Iterator[Fit]:
        for suspect in self._usable(suspects):
            other = suspect.comparison
            self._wait(suspect)
            if other.distance(other.truth, other.sample) <= reproducing_distance(self._own):
                faults = partial(_faults, suspect, None)
                yield Fit(other.error.value, faults, [suspect.fault], suspect.is_fitted, suspect)

    def _on_grids(self, comparison: Comparison) -> Iterator[Fit]:
        allowed = reproducing_distance(self._own)
        yield from grid_search(comparison, self._allowance)
        yield from poor_grids(comparison, allowed, self._allowance)
        if comparison.problem.horizon and not comparison.problem.labour:
            yield from unknown_tails(comparison, allowed, self._allowance)

    def _with_poor_grids(self) -> Iterator[Fit]:
        """Those that are closest as solved exactly, and those closest on the table's own nodes."""
        waiting, self._waiting, promising = self._waiting, [], []
        for policy_of in (self._one_step_on, self._solution):
            own, *gaps = (
                np.abs(each.sampled_gaps(policy_of(each))).mean()
                for each in chain([self._own], (other.comparison.changed() for other in waiting))
            )
            closest = np.argsort(gaps)[:_MOST_PROMISING]
            promising += [index for index in closest if gaps[index] <= _PROMISING * own]
        for suspect in (waiting[index] for index in dict.fromkeys(promising)):
            other = suspect.comparison.changed()
            for fit in self._on_grids(other):
                # A grid that is named must explain what the mistake leaves, not only the whole.
                if other.error.value > other.tol and fit.remaining > reproducing_distance(other):
                    continue
                faults, in_short = partial(_faults, suspect, fit), [suspect.fault, *fit.in_short]
                yield Fit(fit.remaining, faults, in_short, suspect.is_fitted, suspect)

    def _numbers_on_poor_grids(self) -> Iterator[Fit]:
        for family in families(self._own.problem):
            for suspect in self._usable(fitted(self._own, family, self._one_step_on)):
                self._wait(suspect)
        yield from self._with_poor_grids()


def _either(fit: Fit, rival: Fit, allowance: Allowance) -> list[Fault]:
    """Two explanations that the table cannot tell apart, the closer one first."""
    closer, other = (each.faults(allowance) for each in sorted((fit, rival), key=itemgetter(0)))
    return closer + [fault.as_a_rival() for fault in other[:1]]


def _faults(suspect: Suspect, of_grid: Fit | None, allowance: Allowance) -> list[Fault]:
    if of_grid is None or suspect.comparison.error.value <= suspect.comparison.tol:
        return [suspect.fault]
    first, *others = of_grid.faults(allowance)
    return [suspect.fault, first._replace(what=f"that together with {first.what}"), *others]
