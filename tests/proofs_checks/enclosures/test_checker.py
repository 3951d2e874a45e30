"""Attempts to make the checker accept what is false, and files that users have stored."""

import ast
import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, example, load
from asymlin.proofs_checks import check_enclosure, enclosures
from asymlin.proofs_checks.enclosures import LOWER, UPPER, Bound, Bounds, Knots, judge, read_bounds
from asymlin.utilities import CRRA, HARA, InputError, Utility
from asymlin.verify import Enclosure, enclose


@pytest.fixture(scope="module", params=["perpetual_youth", "slow_convergence"])
def proved(request):
    return enclose(example(request.param))


@pytest.fixture
def stored(cases):
    folder = cases / "enclosures"
    return load(folder / "debt.toml"), folder / "debt.npz"


def with_bound(bounds, side, stage=0, **changes):
    stages = list(bounds.stages)
    stages[stage] = stages[stage] | {side: replace(stages[stage][side], **changes)}
    return replace(bounds, stages=tuple(stages))


def refusal(problem, bounds):
    verdict = judge(problem, bounds).verdict
    assert verdict.status == "fails", verdict
    return verdict.detail


def crra_bounds(lower, upper, ages=1):
    return Bounds(({LOWER: lower, UPPER: upper},), np.zeros(ages, int), (), np.inf)


def line(mpc, savings=(0, 1, 2), exponent=1.0):
    savings = np.array(savings, dtype=float)
    return Bound(savings, savings[None] * mpc / (1 - mpc), exponent)


def test_the_checker_imports_no_solver():
    for path in Path(enclosures.__file__).parent.glob("*.py"):
        imports = (
            n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)
        )
        assert not {(n.module or "").split(".")[0] for n in imports} & {"solvers", "verify"}


@pytest.mark.parametrize("change", [1e-4, -1e-4])
def test_another_discount_factor(change):
    problem = example("perpetual_youth")
    enclosure = enclose(problem)
    verdict = check_enclosure(problem.replace(beta=0.98 + change), enclosure)
    assert verdict.status == "fails"
    assert ("lower" if change > 0 else "upper") in verdict.detail
    # The inequalities decide, and no fingerprint.
    assert check_enclosure(problem.replace(beta=0.98 + change / 1e6), enclosure).status == "holds"


@pytest.mark.parametrize("side", [LOWER, UPPER])
def test_one_node_moved_across_the_truth(proved, side):
    bound, other = proved.bounds.stages[0][side], proved.bounds.stages[0][-side]
    tried = 0
    for node in np.linspace(0, bound.savings.size - 1, 25).astype(int):
        rows = bound.consumption.copy()
        rows[1, node] = np.interp(bound.savings[node], other.savings, other.consumption[1])
        # Its neighbours leave, so that it is the inequality that refuses, and not the order.
        kept = np.sign(rows[1] - rows[1, node]) == np.sign(np.arange(rows.shape[1]) - node)
        if kept[0] and bound.savings[node] < 1e7:
            moved = with_bound(
                proved.bounds, side, savings=bound.savings[kept], consumption=rows[:, kept]
            )
            assert "inequality" in refusal(proved.problem, moved)
            tried += 1
    assert tried > 10


def test_an_upper_bound_that_is_false_only_between_nodes():
    """With one period to go, the nodes are exact but for a margin, and the truth is concave."""
    shocks = {"y": Shock([0.1, 2], [0.5, 0.5])}
    problem = SavingsProblem(CRRA(2), 1, 1, "y", shocks=shocks, horizon=1)

    def bounds(savings):
        exact = (0.5 / (savings + 0.1) ** 2 + 0.5 / (savings + 2) ** 2) ** -0.5
        return crra_bounds(line(0.1), Bound(savings, 1.01 * exact[None], 1.0))

    fine = np.append(0, np.geomspace(0.01, 1e4, 100))
    assert judge(problem, bounds(fine)).verdict.status == "holds"
    assert "upper" in refusal(problem, bounds(fine[(fine < 0.1) | (fine > 50)]))


def test_a_lower_bound_that_misses_a_dip_between_nodes():
    """u' falls by a step near c = 5, so consumption pauses there."""
    utility = Utility.from_marginal("c**-2 * exp(-atan(20 * (c - 5)) / 10)")
    problem = SavingsProblem(utility, 0.5, 1, 1, horizon=1)
    bounds = enclose(problem, 1e-2).bounds
    savings, rows = bounds.stages[0][LOWER].savings, bounds.stages[0][LOWER].consumption
    kept = (savings < 2.7) | (savings > 3.7)
    assert (np.interp(savings, savings[kept], rows[0, kept]) / rows[0]).max() > 1.02
    thinned = with_bound(bounds, LOWER, savings=savings[kept], consumption=rows[:, kept])
    assert "lower" in refusal(problem, thinned)


def test_a_bump_in_marginal_utility_between_knots(proved):
    """It is 0.001 wide, and lowers u' by 3% from there on."""
    text = proved.problem.utility.definition.get("marginal", "c**-2")
    utility = Utility.from_marginal(f"{text} * exp(-atan(1000 * (c - 1234.5)) / 100)")
    assert check_enclosure(proved.problem.replace(utility=utility), proved).status == "fails"


def test_a_lower_tail_that_is_false_only_beyond_the_last_node():
    """The truth is x = s + 1, or c = (a + 1)/2. A ray through an early node overtakes it."""
    problem = SavingsProblem(CRRA(1), 1, 1, 1, horizon=1)

    def bounds(top):
        savings = np.array([0.0, top])
        return crra_bounds(*(Bound(savings, k * (savings[None] + 1), 1.0) for k in (0.99, 1.01)))

    assert judge(problem, bounds(1000)).verdict.status == "holds"
    assert "lower bound is not met at or beyond" in refusal(problem, bounds(10))


def test_an_upper_tail_that_is_false_only_beyond_the_last_node():
    """Tomorrow's bound is c = a far out, so today's must be steeper than its nodes suggest."""
    problem = SavingsProblem(CRRA(1), 1, 1, 0, horizon=2)
    last = {LOWER: line(0.4), UPPER: line(0.51, (0, 10, 20))}
    first = {LOWER: line(0.2), UPPER: line(0.35)}
    bounds = Bounds((first, last), np.arange(2), (), np.inf)
    assert judge(problem, bounds).verdict.status == "holds"
    steeper = last[UPPER].consumption * [1, 1, 100]
    assert "at or beyond" in refusal(problem, with_bound(bounds, UPPER, 1, consumption=steeper))


def test_the_truth_is_told_from_its_neighbours_at_a_few_digits_from_rounding():
    problem = SavingsProblem(CRRA(1), 0.95, 1.03, 0)
    below, above = line(0.05 - 1e-11), line(0.05 + 1e-11)
    assert judge(problem, crra_bounds(below, above)).width < 3e-10
    assert "lower" in refusal(problem, crra_bounds(line(0.05 + 1e-16), above))
    assert "upper" in refusal(problem, crra_bounds(below, line(0.05 - 1e-16)))


@pytest.mark.parametrize("mpc", [0, 1e-30, 1e-3])
def test_saving_too_much_is_no_upper_bound(mpc):
    """c = 0 solves the Euler equation, and little consumption nearly does."""
    problem = SavingsProblem(CRRA(2), 0.97, 1.05, 1)
    for savings in ((0, 1, 2), (0, 1e-40, 1e60)):
        assert "upper" in refusal(problem, crra_bounds(line(0), line(mpc, savings)))


def test_spending_all_is_no_lower_bound_where_saving_pays():
    everything = Bound(np.array([0.0, 1.0]), np.full((1, 2), np.inf), 1.0)
    problem = SavingsProblem(CRRA(2), 0.9, 1.02, 1)
    assert "lower" in refusal(problem, crra_bounds(everything, everything))
    assert judge(problem, crra_bounds(line(0), everything)).verdict.status == "unknown"


def test_a_stage_that_is_repeated_must_follow_from_itself():
    problem = SavingsProblem(CRRA(1), 1, 1, 0, horizon=1)
    assert judge(problem, crra_bounds(line(0.49), line(0.51))).verdict.status == "holds"
    assert "age 0" in refusal(problem.replace(horizon=9), crra_bounds(line(0.49), line(0.51), 9))
    # One age among many has another discount factor.
    ages = {"b": [0.5] * 4 + [0.9] + [0.5] * 4}
    changing = SavingsProblem(CRRA(1), "b", 1, 0, horizon=9, ages=ages)
    assert "age 4" in refusal(changing, crra_bounds(line(0.49), line(0.7), 9))


def test_bounds_in_other_terms():
    """Both reduce to the same model, but their wealth is counted from different limits."""
    first, second = (
        SavingsProblem(CRRA(2), 0.9, 1.05, income, borrowing_limit="natural") for income in (1, 2)
    )
    enclosure = enclose(first)
    assert "borrowing limits" in check_enclosure(second, enclosure).detail
    assert check_enclosure(first.replace(horizon=1), enclosure).status == "fails"


def rewritten(path, target, **changes):
    with np.load(path) as archive:
        arrays = {name: archive[name] for name in archive}
    for name, change in changes.items():
        arrays[name] = change(arrays[name]) if callable(change) else change
    np.savez(target, **{name: array for name, array in arrays.items() if array is not None})
    return target


def with_entry(value, index=5):
    def change(array):
        array[..., index] = value
        return array

    return change


def swapped(array):
    array[..., [5, 30]] = array[..., [30, 5]]
    return array


@pytest.mark.parametrize("name", ["lower", "upper", "lower_savings", "upper_savings", "knots"])
@pytest.mark.parametrize(
    "change", [swapped, *map(with_entry, (np.nan, np.inf, -1.0)), with_entry(np.nan, -1)]
)
def test_unusable_numbers(name, change, cases, tmp_path):
    problem, path = load(cases / "enclosures/ages.toml"), cases / "enclosures/ages.npz"
    verdict = check_enclosure(problem, rewritten(path, tmp_path / "x.npz", **{name: change}))
    assert verdict.status == "fails"
    assert "must be numbers" in verdict.detail


@pytest.mark.parametrize(
    "changes",
    [{"range": np.nan}, {"exponents": [1.5]}, {"exponents": [np.nan]}, {"stage_of_age": [0, 0]}],
)
def test_unusable_settings(changes, stored, tmp_path):
    problem, path = stored
    assert (
        check_enclosure(problem, rewritten(path, tmp_path / "x.npz", **changes)).status == "fails"
    )


def test_the_width_is_measured_and_not_read(cases, tmp_path):
    problem, path = load(cases / "enclosures/ages.toml"), cases / "enclosures/ages.npz"
    assert Enclosure.load(rewritten(path, tmp_path / "x.npz", range=1e12), problem).width > 100
    endless = rewritten(path, tmp_path / "x.npz", range=np.inf)
    assert check_enclosure(problem, endless).status == "unknown"


@pytest.mark.parametrize("utility", [CRRA(2), HARA(2, 1e6)], ids=str)
@pytest.mark.parametrize("income", [1e6, 0])
def test_no_floor_makes_empty_bounds_narrow(utility, income):
    """0 ≤ c ≤ a is true, and up to this range all consumption is below 1% of income."""
    shocks = {"job": Shock([income, 1e6], [0.5, 0.5])}
    problem = SavingsProblem(utility, 0.96, 1.02, "job", shocks=shocks)
    everything = Bound(np.array([0.0, 1.0]), np.full((1, 2), np.inf), None)
    stage = {LOWER: line(0, exponent=0.0), UPPER: everything}
    verdict = judge(
        problem, Bounds((stage,), np.zeros(1, int), (Knots(np.array([1.0, 2.0]), 0),), 100)
    )
    assert (verdict.width, "no finite width" in verdict.verdict.detail) == (None, True)


def test_a_floor_is_stated_and_needs_bounds_that_pass_it():
    enclosure = enclose(SavingsProblem(HARA(2, 5), 1.3, 1.1, 0.2, horizon=1), 1e-2)
    corner = (5 * (1.3 * 1.1) ** 0.5 - 5.2) / 1.1
    assert enclosure.floor == pytest.approx(0.01 * (0.2 + corner), rel=1e-2)
    assert "a floor of at most 0.0091" in enclosure.accuracy
    assert judge(enclosure.problem, replace(enclosure.bounds, range=corner)).width is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 4}, "has format 4"),
        ({"format": 2}, "no array 'offsets'"),
        ({"lower": None}, "no array 'lower'"),
        ({"lower": np.array([[{}]], dtype=object)}, "must hold numbers"),
        ({"upper": np.ravel}, "2 dimensions"),
        ({"upper_nodes": [3]}, "do not agree"),
        ({"upper_nodes": [np.inf]}, "do not agree"),
        ({"stage_of_age": [0.5]}, "whole numbers"),
        ({"knots": np.ones(200_001)}, "more than 200,000"),
    ],
)
def test_files_of_another_shape(changes, message, stored, tmp_path):
    with pytest.raises(InputError, match=f"x.npz: .*{message}"):
        check_enclosure(stored[0], rewritten(stored[1], tmp_path / "x.npz", **changes))


def test_damaged_files(stored, tmp_path, monkeypatch):
    problem, content, path = stored[0], stored[1].read_bytes(), tmp_path / "x.npz"
    with pytest.raises(InputError, match="cannot read it"):
        check_enclosure(problem, path)
    middle = content.index(b"lower.npy") + 200
    flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    for damaged in (b"", b"a,c\n1,1\n", content[: len(content) // 2], flipped):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="not an enclosure"):
            check_enclosure(problem, path)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
    )
    with zipfile.ZipFile(rewritten(stored[1], path, knots=None), "a") as archive:
        archive.writestr("knots.npy", header.getvalue())
    with pytest.raises(InputError, match="size that it states"):
        check_enclosure(problem, path)
    monkeypatch.setattr(enclosures.archive, "_MOST_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_bounds(stored[1])


@pytest.mark.parametrize("name", ["debt", "ages"])
def test_stored_files_of_format_1_still_hold(name, cases):
    problem, path = load(cases / f"enclosures/{name}.toml"), cases / f"enclosures/{name}.npz"
    assert check_enclosure(problem, str(path)).status == "holds"
    enclosure = Enclosure.load(path, problem)
    assert 1e-3 < enclosure.width < 1e-2
    # In `debt` the poor borrow all they can. In `ages` the last saver's Euler equation is linear.
    ratio = (1.1 * 1.05) ** 0.5
    point, truth = (
        ((-0.9, 0), 0.1) if name == "debt" else ((9, 0, 1), (10.95 - ratio) / (ratio + 1.05))
    )
    assert enclosure.lower(*point) <= truth <= enclosure.upper(*point)
    assert check_enclosure(example("log_with_ruin"), path).status == "fails"
