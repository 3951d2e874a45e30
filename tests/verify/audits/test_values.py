"""Value functions with a closed form: without income, c = κ a and V = κ^-γ u(a)."""

import numpy as np
import pytest
from scipy.io import savemat

from asymlin import CRRA, HARA, InputError, SavingsProblem, audit, solve

BETA, R, LAST = 0.9, 1.05, 3
SAVED = (BETA / R) ** 0.5
CAKE = SavingsProblem(CRRA(2), BETA, R, 0)
TWINS = SavingsProblem(
    CRRA(2), BETA, R, [0, 0], [[0.5, 0.5]] * 2, horizon=LAST, state_names=["x1", "y1"]
)
A = np.geomspace(0.5, 200, 30)
KAPPA = 1 - SAVED
C, V = KAPPA * A, -1 / (KAPPA**2 * A)
KAPPAS = (1 - SAVED) / (1 - SAVED ** np.arange(LAST + 1, 0, -1))


def causes(report):
    return [each.name for each in report.diagnoses]


def verdict(report):
    return report.checks["value_function"]


def test_every_form_of_values_passes(tmp_path):
    path = tmp_path / "policy.csv"
    rows = "".join(f"{a},{c},{v}\n" for a, c, v in zip(A, C, V, strict=True))
    path.write_text(f"wealth,consumption,value\n0,0,-Inf\n{rows}")
    savemat(tmp_path / "alone.mat", {"a_grid": A, "V": V, "beta": BETA})
    for policy, value in (
        (path, None),
        (tmp_path / "alone.mat", None),
        ({"m": A, "c": C, "V": V}, None),
        ((A, C), V),
        ((A, C), (A[::2], V[::2])),
        (lambda a, z: KAPPA * a, lambda a, z: -1 / (KAPPA**2 * a)),
        (None, (A[::6], V[::6])),
        (None, lambda a, z: -1 / (KAPPA**2 * a)),
    ):
        report = audit(CAKE, policy, value=value)
        assert (report.status, verdict(report).status) == ("holds", "holds")
        assert report.error.value < 1e-3
    assert "value_function" not in audit(CAKE, (A, C)).checks
    assert "value_function" not in audit(CAKE, path, value=False).checks


@pytest.mark.parametrize(("share", "status"), [(0.008, "holds"), (0.012, "fails")])
def test_the_error_is_a_share_of_consumption_whatever_the_constant_in_u(share, status):
    """With γ = 2, consuming 1 + g times as much divides V by 1 + g."""
    wrong = np.where(np.arange(len(A)) == 20, V / (1 + share), V)
    for constant in (0, 1):
        report = audit(CAKE, (A, C), value=wrong + constant / (1 - BETA))
        assert verdict(report).status == report.status == status
    if status == "fails":
        assert f"at wealth {A[20]:.6g}," in verdict(report).detail
        assert "once 1" in verdict(report).detail
        assert causes(report) == ["wrong_value"]


def test_ages_and_states_in_columns_and_a_constant_that_shrinks_with_age():
    def table(offsets):
        kappa, a = np.repeat(KAPPAS, len(A)), np.tile(A, LAST + 1)
        values = -1 / (kappa**2 * a) + np.repeat(offsets, len(A))
        columns = {"age": np.repeat(range(LAST + 1), len(A)), "wealth": a}
        return columns | {
            "value_y1": values,
            "c_x1": kappa * a,
            "c_y1": kappa * a,
            "value_x1": values,
        }

    annuities = (1 - BETA ** np.arange(LAST + 1, 0, -1)) / (1 - BETA)
    assert "once 1 is added to u" in verdict(audit(TWINS, table(annuities))).detail
    assert causes(audit(TWINS, table(np.ones(LAST + 1)))) == ["value_level"]


def test_an_unreadable_value_is_never_passed_in_silence(tmp_path):
    def audited(cells):
        rows = "".join(f"{a},{c},{v}\n" for a, c, v in zip(A, C, cells, strict=True))
        (tmp_path / "policy.csv").write_text(f"wealth,consumption,value\n{rows}")
        return audit(CAKE, tmp_path / "policy.csv")

    assert audited([*V[:9], "", *V[10:]]).passed
    assert f"V = nan at wealth {A[9]:.6g}" in verdict(audited([*V[:9], "NA", *V[10:]])).detail


def test_values_before_interest():
    report = audit(CAKE, value=(A / R, V), timing="before")
    assert (report.status, verdict(report).status, report.timing) == ("holds", "holds", "before")


def test_values_alone_are_audited_through_their_slope():
    patient = 1 - (0.92 / R) ** 0.5
    report = audit(CAKE, value=(A, -1 / (patient**2 * A)))
    assert report.error.value == pytest.approx(1 - patient / KAPPA, rel=1e-3)
    assert causes(audit(CAKE, value=(A, (1 - BETA) * V))) == ["value_scale"]
    assert audit(CAKE, value=(A, (V + 10).round(2))).passed


def test_the_optimum_passes_where_the_papers_equation_is_not_optimal():
    """u'(0) is finite, and next period's poor consume nothing, since βR = 2 then."""
    problem = SavingsProblem(HARA(1, 1), 1, "gross", 0, ages={"gross": [0.8, 2]}, horizon=2)
    wealth = np.linspace(0.3, 3, 28)[:, None]
    first, second = np.meshgrid(*[np.linspace(0, 1, 601)] * 2)
    first, second = first.ravel(), second.ravel()
    cash = 0.8 * wealth * (1 - first)
    value = np.log((1 + wealth * first) * (1 + cash * second) * (1 + 2 * cash * (1 - second)))
    best = wealth[:, 0] * first[value.argmax(axis=1)]
    report = audit(problem, (wealth[:, 0], best), value=value.max(axis=1))
    assert (report.status, verdict(report).status) == ("holds", "holds")
    capped = audit(problem, (wealth[:, 0], solve(problem, method="paper")(wealth[:, 0])))
    assert (capped.status, causes(capped)) == ("fails", ["capped_marginal_value"])


def test_what_cannot_be_values_is_refused():
    for options, message in (
        ({}, "nothing to audit"),
        ({"value": (A, C)}, "looks like consumption"),
        ({"value": (A, (V / 1000).round(0))}, "too few points or digits"),
        ({"value": (A, V), "prove": True}, "values alone"),
        ({"policy": (A, C), "value": V[1:]}, "value: .* 30 wealths but 29"),
    ):
        with pytest.raises(InputError, match=message):
            audit(CAKE, **options)
