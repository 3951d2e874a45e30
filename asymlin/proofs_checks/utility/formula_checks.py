"""The five verdicts on a formula: each decided in every case of its parameters, then joined."""

import itertools
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import sympy
from flint import arb

from ...utilities import InputError, Utility
from ...utilities.formulas import Formula, constant_of
from ...utilities.pieces import Piece, pieces_of
from ...utilities.utility import typed_in_pieces
from ..arithmetic import (
    POSITIVE,
    REALS,
    Case,
    Interval,
    Undecided,
    WorkLimitReached,
    by_cases,
    condition,
    condition_text,
    grouped,
    is_zero,
    limited,
    share,
)
from ..reports import UtilityReport, utility_report
from ..verdict import Verdict, fails, formula_text, holds, unknown, weakest
from .cross_check import CrossCheck
from .curves import Subject
from .inada_and_brra import WORK_LIMIT_REACHED, GlobalChecks, undecided
from .piece_checks import PieceChecks
from .tail_classes import NESTED_CLASSES, Classes, TailFinding, regularly_varying
from .wording import subsistence_advice

_CROSS_CHECK_SECONDS = 0.08  # for each verdict; several times what an ordinary formula needs
_LONGEST_LIST = 160  # characters of cases that are still worth reading


def check_formula(utility: Utility) -> UtilityReport:
    @cache
    def work(case: Case) -> tuple[Classes, GlobalChecks | PieceChecks]:
        if pieces := _pieces_in(utility, case):
            checks = PieceChecks(pieces, case)
            return Classes(checks.parts[-1].subject), checks
        subject = Subject(utility.marginal_expression, utility.level_expression, case)
        return Classes(subject), GlobalChecks(subject)

    # Each check gets a share of what is left. The cheap ones come first, and cannot starve `inada`.
    found = {
        "asymptotic_exponent": _decide(lambda case: work(case)[0].asymptotic_exponent(), 0.25),
        "acrra": _decide(lambda case: work(case)[0].acrra(), 0.3),
    }
    # A limit of γ(c) settles regular variation too, with no further work.
    if (index := found["acrra"].index) is not None:
        verdict = found["acrra"].verdict if index.has(sympy.Piecewise) else regularly_varying(index)
        found["regular_variation"] = TailFinding(verdict, index)
    else:
        found["regular_variation"] = _decide(lambda case: work(case)[0].regular_variation(), 0.4)
    found["inada"] = _decide(lambda case: TailFinding(work(case)[1].inada()), 0.85)
    found["brra"] = _decide(lambda case: TailFinding(work(case)[1].brra()), 0.8)
    _apply_inclusions(found)
    bounds = None
    if not utility.free_parameters:
        shape = work(Case())[1]
        for part in shape.parts if isinstance(shape, PieceChecks) else [shape]:
            _cross_check(part, found)
        bounds = shape.bounds
    if found["inada"].verdict.status == "fails" and (
        advice := subsistence_advice(utility.marginal_expression)
    ):
        verdict = found["inada"].verdict
        found["inada"] = TailFinding(replace(verdict, detail=f"{verdict.detail} {advice}"))
    indices = (found[name].index for name in NESTED_CLASSES)
    return utility_report(
        utility,
        {name: finding.verdict for name, finding in found.items()},
        next((index for index in indices if index is not None), None),
        bounds if found["brra"].verdict.status == "holds" else None,
    )


def _pieces_in(utility: Utility, case: Case) -> tuple[Piece, ...]:
    """With free parameters, each case may have other pieces."""
    typed = typed_in_pieces(utility)
    if typed is None or not utility.free_parameters:
        return utility.pieces
    values = {name: constant_of(value) for name, value in typed.parameters.items()}

    def evaluate(branch: Formula) -> sympy.Expr:
        expression = typed.text.expression(typed.kind, values, branch)
        return case.restrict_utility(expression, is_piece=True)

    try:
        pieces = pieces_of(typed.text.formula, typed.kind, evaluate, case.sign)
    except InputError as error:
        raise Undecided(str(error)) from None
    if pieces[0].start != 0:
        raise Undecided("with a subsistence level, the parameters of these pieces need values")
    return pieces


def _decide(check: Callable[[Case], TailFinding], fraction: float) -> TailFinding:
    try:
        with share(fraction):
            answers = list(by_cases(check, lambda reason: TailFinding(undecided(reason)), Case()))
            return answers[0][1] if len(answers) == 1 else _joined(answers)
    except WorkLimitReached:
        return TailFinding(WORK_LIMIT_REACHED)
    except RecursionError:
        return TailFinding(undecided(Undecided("the formula is nested too deeply")))


def _joined(answers: list[tuple[Case, TailFinding]]) -> TailFinding:
    """One finding for all cases, which never favours one of them."""
    statuses = grouped([(case, finding.verdict.status) for case, finding in answers])
    if len(statuses) > 1:
        parts = (
            f"{status} if {condition_text(statuses[status])}"
            for status in ("holds", "fails")
            if status in statuses
        )
        rest = "; otherwise undecided" if "unknown" in statuses else ""
        return TailFinding(unknown(f"It depends on the parameters: {_listed(parts)}{rest}."))
    case, first = answers[0]
    if all(finding == first for _, finding in answers) or "unknown" in statuses:
        return first
    evidence = weakest(*(finding.verdict for _, finding in answers))
    if first.index is None and first.verdict.status == "holds":
        return TailFinding(holds(first.verdict.detail, evidence))
    if first.index is None:
        example = condition_text(grouped([(case, None)])[None])
        detail = f"In every case of the parameters. If {example}: {first.verdict.detail}"
        return TailFinding(Verdict(first.verdict.status, evidence, detail))
    indices = grouped(_shared_indices(answers))
    if len(indices) == 1:
        return first
    listed = _listed(f"{formula_text(k)} if {condition_text(r)}" for k, r in indices.items())
    pieces = [(index, condition(regions)) for index, regions in indices.items()]
    return TailFinding(
        holds(f"The index depends on the order of the parameters: {listed}.", evidence),
        sympy.Piecewise(*pieces),
    )


def _listed(parts: Iterable[str]) -> str:
    text = "; ".join(parts)
    return (
        text
        if len(text) <= _LONGEST_LIST
        else "there are too many cases to list, so give them values"
    )


def _shared_indices(answers: list[tuple[Case, TailFinding]]) -> list[tuple[Case, sympy.Expr]]:
    """Each case's index, spelt as in an earlier case if the two agree there."""
    known: list[sympy.Expr] = []
    shared = []
    for case, finding in answers:
        equal = (k for k in known if _agree(k, finding.index, case))
        known.append(next(equal, finding.index))
        shared.append((case, known[-1]))
    return shared


def _agree(left: sympy.Expr, right: sympy.Expr, case: Case) -> bool:
    with suppress(Undecided):
        return is_zero(case.restrict(left) - right)
    return False


def _apply_inclusions(found: dict[str, TailFinding]) -> None:
    """Membership passes to wider classes and failure to narrower ones; they must not disagree."""
    for narrow, wide in itertools.combinations(NESTED_CLASSES, 2):
        inner, outer = found[narrow], found[wide]
        statuses = inner.verdict.status, outer.verdict.status
        if statuses == ("holds", "unknown"):
            found[wide] = TailFinding(
                holds(f"It follows from the narrower class: {inner.verdict.detail}"), inner.index
            )
        elif statuses == ("unknown", "fails"):
            found[narrow] = TailFinding(fails(f"A wider class fails: {outer.verdict.detail}"))
        elif statuses == ("holds", "fails"):
            found[narrow] = found[wide] = TailFinding(
                unknown("Two derivations conflict, which is a fault in asymlin: please report it.")
            )


def _cross_check(shape: GlobalChecks, found: dict[str, TailFinding]) -> None:
    witness = CrossCheck(shape.subject)

    def conflict(name: str, finding: TailFinding) -> str | None:
        if name in NESTED_CLASSES:
            is_last = shape.subject.infinity in shape.subject.own_ends
            return witness.tail_class(name, finding.index) if is_last else None
        if finding.verdict.status == "fails":
            point = shape.rising_point
            return witness.risk_aversion(REALS) if point is None else witness.rising_point(point)
        if name == "inada":
            return witness.inada() or witness.risk_aversion(POSITIVE)
        return witness.risk_aversion(
            Interval(*map(arb, shape.bounds)) if shape.bounds else POSITIVE
        )

    for name, finding in found.items():
        # The cross-check has an allowance of its own, so a hard proof cannot crowd it out.
        with limited(_CROSS_CHECK_SECONDS), suppress(WorkLimitReached, Undecided, RecursionError):
            if finding.verdict.status != "unknown" and (seen := conflict(name, finding)):
                found[name] = TailFinding(
                    unknown(
                        f"The symbolic verdict ({finding.verdict.status}) conflicts with mpmath, "
                        f"which finds {seen}."
                    )
                )
