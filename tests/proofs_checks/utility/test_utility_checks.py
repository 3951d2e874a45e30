"""Free parameters, Python functions, the budget, the cross-check and the reports."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import sympy

from asymlin.proofs_checks import check_utility
from asymlin.proofs_checks.utility import curves, inada_and_brra, tail_classes, utility_checks
from asymlin.proofs_checks.utility.positivity import SignOutcome
from asymlin.utilities import HARA, InputError, Utility, work_limit

a, b, gamma = sympy.symbols("a b gamma", positive=True)


@pytest.fixture(autouse=True)
def empty_cache():
    utility_checks._cache.clear()
    yield
    utility_checks._cache.clear()


def check(source, **options):
    return check_utility(Utility.from_marginal(source), **options)


def marks(report):
    return "".join({"holds": "+", "fails": "-"}.get(v.status, "?") for v in report.checks.values())


def test_the_index_and_the_inada_condition_come_in_the_parameters():
    report = check("c**-gamma * exp(delta * sin(log(c)))")
    assert (marks(report), report.gamma, report.gamma_expression) == ("?--+?", None, gamma)
    assert "holds if delta <= gamma; fails if delta > gamma" in report.checks["inada"].detail


def test_an_order_of_parameters_is_never_picked_silently():
    report = check("c**-a + c**-b")
    assert marks(report) == "+++++"
    assert "depends on the order" in report.checks["acrra"].detail
    for values in ((1, 2), (2, 1), (3, 3)):
        assert report.gamma_expression.subs(zip((a, b), values, strict=True)) == min(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(c + s)**-gamma", "+++++"),
        ("c**-gamma / log(e + c)**k", "+++++"),
        ("c**-a + c**-b + c**-d", "+++++"),
        ("exp(-a*c)", "+----"),
        ("c**-gamma * exp(delta * Si(c))", "?-++?"),
        ("c**(b - a)", "?????"),
        ("(c - b)**-gamma", "+++++"),
        # The two waves cancel if a = b, so no verdict covers all values.
        ("c**-9 * exp(a*sin(log(c)) - b*sin(log(c)))", "???+?"),
        ("c**-9 * exp(sin(a*log(c)) - sin(log(c)))", "???+?"),
    ],
)
def test_free_parameters(text, expected):
    assert marks(check(text)) == expected


@pytest.mark.parametrize(
    ("function", "expected", "index"),
    [
        (lambda c: c**-3.0, "+++++", 3),
        (lambda c: math.pow(c + 2, -1.5), "+++++", 1.5),
        (lambda c: c**-2.0 / np.log(np.e + c), "+++++", 2),
        (lambda c: np.exp(-c), "+----", None),
        (lambda c: c**-3.0 * np.exp(np.sin(np.log(c))), "+--++", 3),
        (lambda c: c**-3.0 * (2 + np.sin(c) / (1 + c)), "+-+++", 3),
        (lambda c: np.log(1 + 1 / c), "+?+++", 1),  # rounding turns its tail into a staircase
        (lambda c: 1 + c**-2.0, "-????", None),
        (lambda c: 1 - c / 10, "-????", None),
        (lambda c: -1 / c, "-????", None),
        (lambda c: np.exp(2 * np.sin(np.log(c))) / c, "-????", None),
    ],
)
def test_a_python_function_gets_numerical_evidence_only(function, expected, index):
    report = check(function)
    assert marks(report) == expected
    assert report.gamma == (index and pytest.approx(index, rel=2e-3))
    assert report.risk_aversion_bounds is None
    for verdict in report.checks.values():
        assert verdict.evidence != "proved"
        assert verdict.status != "holds" or "sampled on [" in verdict.detail


def test_past_the_budget_the_verdict_is_unknown():
    report = check("c**-3 * exp(Si(c))", budget=0)
    assert marks(report) == "?????"
    assert "budget" in report.checks["inada"].detail
    assert marks(check("c**-3 * exp(Si(c))")) == "+-+++"


def test_a_tight_budget_stops_at_the_same_place_every_time(monkeypatch):
    monkeypatch.setattr(work_limit, "_CLOCK_ALLOWANCE", 1e6)
    first = check("c**-3 * (2 + sin(c)/(1 + c))", budget=0.05)
    utility_checks._cache.clear()
    assert check("c**-3 * (2 + sin(c)/(1 + c))", budget=0.05) == first
    assert "?" in marks(first) and marks(first) != "?????"


def test_a_report_cut_short_by_the_clock_is_not_kept(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(work_limit, "_CLOCK_ALLOWANCE", -1)
        assert marks(check("(1 + c)**-2")) == "?????"
    assert marks(check("(1 + c)**-2")) == "+++++"


def test_threads_get_the_same_reports_and_leave_precision_alone():
    texts = ["(1 + c)**-2", "c**-3*exp(Si(c))", "c**-3*exp(sin(log(c)))", "exp(-c)"]
    before = flint.ctx.prec, mpmath.mp.prec
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(check, texts))
        assert marks(pool.submit(check, texts[0], budget=0).result()) == "?????"
    utility_checks._cache.clear()
    assert threaded == list(map(check, texts))
    assert (flint.ctx.prec, mpmath.mp.prec) == before


def test_mpmath_catches_a_wrong_limit(monkeypatch):
    honest = tail_classes.Classes._judged

    def off_by_a_little(self, *arguments):
        finding = honest(self, *arguments)
        return tail_classes.TailFinding(finding.verdict, finding.index + sympy.Rational(1, 10**6))

    monkeypatch.setattr(tail_classes.Classes, "_judged", off_by_a_little)
    report = check("(1 + c)**-2")
    assert (marks(report), report.gamma) == ("+???+", None)
    assert "conflicts with mpmath" in report.checks["acrra"].detail


def test_mpmath_catches_a_wrong_derivative(monkeypatch):
    honest = curves.log_derivative
    monkeypatch.setattr(curves, "log_derivative", lambda *arguments: 2 * honest(*arguments))
    report = check("c**-3 * exp(sin(log(c)))")
    assert report.checks["acrra"].status == report.checks["brra"].status == "unknown"


def test_mpmath_catches_a_wrong_sign_proof(monkeypatch):
    monkeypatch.setattr(inada_and_brra, "prove_positive", lambda *_, **__: SignOutcome(proved=True))
    assert "conflicts with mpmath" in check("c/(1 + c**2)").checks["inada"].detail


def test_reports_are_cached_frozen_and_picklable():
    utility = HARA(2, 1)
    report = check_utility(utility)
    assert check_utility(utility) is report
    assert pickle.loads(pickle.dumps(report)) == report
    assert str(check("(c + 1)**-2").utility) == "u'(c) = (c + 1)**-2"
    with pytest.raises(TypeError):
        report.checks["inada"] = None
    document = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert document["gamma"] == 2
    assert document["checks"]["brra"] == {
        "status": "holds",
        "evidence": "proved",
        "detail": "0 ≤ γ(c) ≤ 2 for all c > 0.",
    }


def test_html_is_escaped():
    page = check(lambda c: 1 / c)._repr_html_()
    assert "&lt;lambda&gt;" in page and "<lambda>" not in page


@pytest.mark.parametrize("bad", [-1, math.nan, "3", None])
def test_a_bad_budget_is_refused(bad):
    with pytest.raises(InputError, match="budget"):
        check("1/c", budget=bad)


def test_text_is_not_taken_for_a_utility():
    with pytest.raises(InputError, match="from_marginal"):
        check_utility("c**-2")


def test_a_subsistence_utility_is_judged_above_its_level():
    report = check_utility(HARA(2, -0.5))
    assert (marks(report), report.gamma, report.utility) == ("+++++", 2, HARA(2, -0.5))
    assert all("above the subsistence level 0.5" in v.detail for v in report.checks.values())
