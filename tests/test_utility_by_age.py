"""A utility whose parameters vary with age, against closed forms and plain backward induction."""

import itertools
import json
import math
import pickle
import tomllib

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from scipy.io import loadmat
from scipy.optimize import brentq
from typer.testing import CliRunner

import asymlin
from asymlin import CRRA, HARA, InputError, Motive, SavingsProblem, solve
from asymlin.cli import app
from asymlin.models.files import from_document
from asymlin.proofs_checks import check_enclosure
from asymlin.solvers import euler_errors

BY_GAMMA = {"family": "crra", "gamma": "g"}
P, INCOME = np.array([[0.8, 0.2], [0.3, 0.7]]), np.array([1.0, 0.4])


def ageing(gammas, beta=0.95, R=1.04, Y=0, **others):
    return SavingsProblem(BY_GAMMA, beta, R, Y, ages={"g": gammas}, horizon=len(gammas), **others)


def risky(utility, ages, beta=0.95, R=1.04):
    horizon = len(next(iter(ages.values())))
    return SavingsProblem(utility, beta, R, INCOME, P, ages=ages, horizon=horizon)


def certain_path(gammas, wealth, beta=0.95, R=1.04):
    """Without income, u'_t(c_t) = λ (βR)^-t, and the budget decides λ."""
    gammas, ages = np.append(gammas, gammas[-1]), np.arange(len(gammas) + 1)

    def path(log_multiplier):
        return np.exp((ages * math.log(beta * R) - log_multiplier) / gammas)

    root = brentq(lambda x: math.log(path(x) @ R**-ages / wealth), -250, 250, xtol=1e-14)
    return path(root), gammas


def discounted_utility(path, gammas, beta=0.95):
    return beta ** np.arange(len(path)) @ (path ** (1 - gammas) / (1 - gammas))


def by_value_functions(level, horizon, beta, R):
    """Consumption and value [age][state] on a grid, by maximising; no Euler equation is used."""
    wealth = np.geomspace(0.05, 200, 4000)
    values = [[level(wealth, z, horizon) for z in range(2)]]
    policies = [[wealth, wealth]]
    for age in reversed(range(horizon)):
        later = [PchipInterpolator(wealth, each) for each in values[0]]

        def worth(c, z, later=later, age=age):
            ahead = sum(P[z, k] * later[k](R * (wealth - c) + INCOME[k]) for k in range(2))
            return level(c, z, age) + beta * ahead

        chosen = [largest(lambda c, z=z: worth(c, z), 1e-12 * wealth, wealth) for z in range(2)]
        values.insert(0, [worth(c, z) for z, c in enumerate(chosen)])
        policies.insert(0, chosen)
    return wealth, policies, values


def largest(function, low, high):
    for _ in range(45):
        left, right = low + 0.4 * (high - low), low + 0.6 * (high - low)
        rises = function(left) < function(right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    return (low + high) / 2


@pytest.mark.parametrize("gammas", [[3, 2.5, 2, 1.5], [0.5, 2, 2, 4], [2, 5, 0.7, 3, 3]])
def test_consumption_and_value_without_risk(gammas):
    solution = solve(ageing(gammas))
    assert solution.converged
    for age, wealth in itertools.product(range(len(gammas)), [1e-3, 0.7, 40, 1e9]):
        path, rest = certain_path(gammas[age:], wealth)
        assert solution(wealth, 0, age) == pytest.approx(path[0], rel=2e-5)
        assert solution.value(wealth, 0, age) == pytest.approx(
            discounted_utility(path, rest), rel=1e-4
        )


def test_a_long_youth_is_not_taken_for_an_endless_one():
    gammas = [3] * 70 + [2] * 5
    assert solve(ageing(gammas))(1e6) == pytest.approx(certain_path(gammas, 1e6)[0][0], rel=2e-5)


CRRA_GAMMAS, SHIFTS = [[3, 2], [2.5, 4], [1.5, 1.5]], [3, 0, 0.5]
RISKY = {
    "by age and state": (
        risky(BY_GAMMA, {"g": CRRA_GAMMAS}),
        lambda c, z, t: c ** (1 - CRRA_GAMMAS[min(t, 2)][z]) / (1 - CRRA_GAMMAS[min(t, 2)][z]),
    ),
    # The young are so easily satisfied that the poor among them consume nothing.
    "with a corner": (
        risky({"family": "hara", "gamma": 2, "shift": "s"}, {"s": SHIFTS}),
        lambda c, z, t: -1 / (c + SHIFTS[min(t, 2)]),
    ),
    "a formula": (
        risky({"formula": "log(c) - k / c", "k": "1 + age^2"}, {"unused": [0, 0, 0]}),
        lambda c, z, t: np.log(c) - (1 + min(t, 2) ** 2) / c,
    ),
}


@pytest.mark.parametrize("name", RISKY)
def test_against_value_function_iteration(name):
    problem, level = RISKY[name]
    wealth, policies, values = by_value_functions(level, 3, 0.95, 1.04)
    solution, points = solve(problem), slice(500, 3200, 100)
    assert solution.converged
    for age, z in itertools.product(range(4), range(2)):
        expected = policies[age][z][points]
        assert solution(wealth[points], z, age) == pytest.approx(expected, rel=3e-4, abs=2e-4)
        found = solution.value(wealth[points], z, age)
        assert found == pytest.approx(values[age][z][points], rel=1e-4, abs=1e-4)
    assert (policies[0][0][500] < 1e-6) == (name == "with a corner")


def test_the_papers_method_starts_and_euler_errors():
    problem = risky(BY_GAMMA, {"g": [3, 2.5, 2, 1.5]})
    solution, wealth = solve(problem), [0.5, 2, 30]
    assert solve(problem, method="paper")(wealth) == pytest.approx(solution(wealth), rel=1e-3)
    start = solve(problem.replace(ages={"g": [3.1, 2.5, 2, 1.4]}))
    for refine in (True, False):
        warm = solve(problem, start=start, refine=refine)
        assert warm(wealth) == pytest.approx(solution(wealth), rel=1e-4)
    for age in range(4):
        assert np.abs(euler_errors(problem, solution, wealth, age=age)).max() < 5e-5
    fixed = solve(problem.replace(utility=CRRA(3)))
    assert np.abs(euler_errors(problem, fixed, wealth)).max() > 0.1


def test_a_cohort_follows_the_certain_path():
    gammas = [3, 2.5, 2, 1.5]
    path = certain_path(gammas, 50)[0]
    assets = [50 - path[0]]
    for spent in path[1:-1]:
        assets.append(1.04 * assets[-1] - spent)
    found = asymlin.wealth_distribution(ageing(gammas, population={"cash": 50}))
    assert found.mean_assets_by_age == pytest.approx(assets, rel=1e-3)


def test_the_gain_from_a_higher_return():
    gammas = [3, 2.5, 2, 1.5]
    path, rest = certain_path(gammas, 5)
    better = discounted_utility(*certain_path(gammas, 5, R=1.2))
    gain = brentq(lambda g: discounted_utility((1 + g) * path, rest) - better, 0, 1)
    problem = ageing(gammas, population={"cash": 5})
    found = asymlin.compare(problem, problem.replace(R=1.2)).mean_consumption_equivalent
    assert found == pytest.approx(gain, rel=1e-3)
    with pytest.raises(InputError, match=r"the utility at age 2 is CRRA\(gamma=2\) in A"):
        asymlin.compare(problem, problem.replace(ages={"g": [3, 2.5, 2.2, 1.5]}))


KEPT = (0.95 / 1.04) ** 0.5  # (βR^(1-γ))^(1/γ) for γ = 2


@pytest.mark.parametrize(
    ("gammas", "mpc", "elasticity"),
    [
        ([3, 2.5, 2], 0, 2 / 3),
        ([3, 1.5, 4], 0, 1 / 2),
        ([2, 3, 4], 1, 1),
        ([2, 3, 2], 1 / (1 + KEPT**2 + KEPT**3), 1),
        ([2, 2, 3], 1 / (1 + KEPT), 1),
    ],
)
def test_the_rich_spend_at_the_ages_of_least_curvature(gammas, mpc, elasticity):
    report = asymlin.verify_problem(ageing(gammas, Y=1))
    assert report.asymptotic_mpc == pytest.approx([mpc])
    assert report.asymptotic_elasticity == pytest.approx([elasticity])
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert report.checks["slope_agreement"].status == "holds"
    assert report.gamma is None


def test_limits_by_age_count_each_ages_scale():
    utility = {"marginal": "k * c^-2"}
    problem = SavingsProblem(utility, 1, 1, 1, ages={"k": [1, 4, 9]}, horizon=3)
    by_age = asymlin.verify_problem(problem).to_dict()["asymptotic_mpc_by_age"]
    assert np.ravel(by_age) == pytest.approx([1 / 9, 2 / 8, 3 / 6, 1])


def test_one_age_with_a_bad_utility_spoils_the_verdict():
    utility = {"marginal": "c^-2 * exp(-k * c)"}
    problem = SavingsProblem(utility, 0.9, 1, 1, ages={"k": [0, 0, 1]}, horizon=3)
    checks = asymlin.check_problem(problem).checks
    assert checks["regular_variation"].status == "fails"
    assert "consumption at ages 2 to 3" in checks["regular_variation"].detail
    assert checks["asymptotic_linearity"].status == "unknown"


def test_zero_income_is_judged_by_next_periods_utility():
    utility = {"family": "hara", "gamma": 2, "shift": "s"}
    for shifts, status in (([0, 1], "holds"), ([1, 0], "fails")):
        problem = SavingsProblem(utility, 0.9, 1, 0, ages={"s": shifts}, horizon=2)
        assert asymlin.check_problem(problem).checks["income_moments"].status == status


@pytest.mark.parametrize("gammas", [[3, 2.5, 2], [2, 2, 3], [2, 3, 2]])
def test_bounds_enclose_the_certain_path(gammas):
    problem = ageing(gammas)
    bounds = asymlin.enclose(problem, 0.01)
    assert bounds.verdict.status == "holds"
    for age, wealth in itertools.product(range(3), [0.1, 5, 300]):
        spent = certain_path(gammas[age:], wealth)[0][0]
        assert bounds.lower(wealth, 0, age) <= spent <= bounds.upper(wealth, 0, age)
    assert check_enclosure(ageing([*gammas[:2], 5 - gammas[2]]), bounds).status != "holds"


def test_the_audit_names_a_utility_that_does_not_age():
    problem = risky(BY_GAMMA, {"g": [3, 2.5, 2, 1.5]})
    assert asymlin.audit(problem, solve(problem)).passed
    failed = asymlin.audit(problem, solve(problem.replace(utility=CRRA(3))))
    assert "the utility of age 0 at every age" in str(failed)


def test_copies_keep_the_utility_of_each_age():
    utility = {"family": "hara", "gamma": "top - age * slope", "shift": [-0.1, 0.2]}
    parameters = {"top": 3, "slope": "1/2"}
    problem = SavingsProblem(
        utility, 0.9, 1, INCOME, P, parameters=parameters, horizon=3, population={"cash": "top"}
    )
    expected = [(HARA(gamma, -0.1), HARA(gamma, 0.2)) for gamma in (3, 2.5, 2, 2)]
    for age in range(4):
        rest = problem.at_age(age)
        written = from_document(tomllib.loads(rest.to_toml()))
        for copy in (rest, written, pickle.loads(pickle.dumps(rest)), rest.replace(R=1.01)):
            assert [copy.utilities_at(t) for t in range(4 - age)] == expected[age:]
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert hash(problem.replace(R=1)) == hash(problem)
    assert problem.notices == ()
    assert problem.at_age(2).utilities == expected[2]
    assert problem.replace(parameters={"top": 4, "slope": 0}).utilities[1] == HARA(4, 0.2)
    assert problem.replace(horizon=4).utilities_at(4)[1] == HARA(1.5, 0.2)
    assert "nothing uses top" not in str(problem.replace(beta=0.5).notices)


def test_an_export_states_each_age_and_stops_a_plain_solver(tmp_path):
    model = tmp_path / "model.toml"
    model.write_text(risky(BY_GAMMA, {"g": [[3, 4], 2]}).to_toml())

    def export(name):
        arguments = ["export", str(model), "--out", str(tmp_path / name)]
        return CliRunner().invoke(app, arguments).exit_code

    assert (export("a.json"), export("a.mat"), export("a.txt")) == (0, 0, 2)
    exported = json.loads((tmp_path / "a.json").read_text())
    assert exported["gamma"] is None
    gammas = [[each["gamma"] for each in by_state] for by_state in exported["utility"]]
    assert gammas == [[3, 4], [2, 2], [2, 2]]
    assert loadmat(tmp_path / "a.mat")["utility"][0, 0][0, 1]["gamma"].item() == 4


def test_a_sweep_varies_the_profile():
    utility = {"family": "crra", "gamma": "3 - slope * age"}
    problem = SavingsProblem(utility, 0.9, 1, 1, parameters={"slope": 0.5}, horizon=3)
    rows = asymlin.sweep(problem, {"slope": [0, 0.5, 1]}, workers=1).rows
    assert [row["elasticity_0"] for row in rows] == pytest.approx([1, 2 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"growth": 0.01}, "growth = 0.01 needs the same utility at every age"),
        ({"population": {"permanent_income": 2}}, "needs the same utility at every age"),
        ({"ages": {"g": [2, -1]}}, "utility: at age 1: gamma = -1 must be positive"),
        ({"ages": {"g": [[2, 3], [2, 3]]}}, "at age 0: g has 2 entries.*the model has 1"),
        ({"ages": {"h": [2, 3]}}, "utility: gamma: unknown name 'g'"),
        ({"utility": {"family": "hara", "gamma": 2, "shift": "-g / 10"}}, "changes at age 1"),
        (
            {"utility": {"family": "crra", "gamma": "2 + age"}, "ages": {}, "horizon": None},
            "'age' needs a finite horizon",
        ),
    ],
)
def test_refusals_name_the_place_and_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        ageing([3, 2], Y=1).replace(**changes)


def test_no_single_utility_is_handed_out():
    for name in ("utility", "utilities"):
        with pytest.raises(InputError, match="varies with age"):
            getattr(ageing([3, 2]), name)


def test_a_motive_keeps_one_utility():
    document = ageing([3, 2], bequest=Motive(CRRA(2))).definition
    document["bequest"]["gamma"] = "g"
    with pytest.raises(InputError, match=r"\[bequest\]: only a motive's weight may vary with age"):
        from_document(document)
