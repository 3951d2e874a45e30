"""Utility by state, taste and motives: what is read, and the steps that they reduce to."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from asymlin.models import Motive, SavingsProblem, Shock, load
from asymlin.models.files import from_document, path_of, with_values
from asymlin.models.reduction import reduction
from asymlin.utilities import CARA, CRRA, HARA, InputError, Utility

CASES = Path(__file__).parents[1] / "cases/motives"
EXPECTED = json.loads((CASES / "expected.json").read_text())
P = [[0.9, 0.1], [0.3, 0.7]]
SAVINGS = np.append(0, np.geomspace(1e-4, 1e4, 1500))


def textbook_step(step, policy):
    """One step of the endogenous grid method, with straight lines. Returns (a, c) by state."""
    chances = (step.P[..., None] * step.weights)[..., None]
    slope = np.zeros((step.n_states, len(SAVINGS)))
    with np.errstate(all="ignore"):
        for term in step.motive_terms:
            marginal = term.utility.marginal(term.next_wealth(SAVINGS))
            slope += (chances * (term.beta * term.R)[..., None] * marginal).sum(axis=(1, 2))
        for z, (a, c) in enumerate(policy):
            chosen = np.interp(step.next_wealth(SAVINGS, np.s_[:, z, :, None]), a, c)
            marginal = step.utilities[z].marginal(chosen)
            slope += (chances[:, z] * (step.beta * step.R)[:, z, :, None] * marginal).sum(axis=1)
    chosen = [u.inverse_marginal(each) for u, each in zip(step.utilities, slope, strict=True)]
    return [(np.append(0, SAVINGS + c), np.append(0, c)) for c in chosen]


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"gambler"}))
def test_the_steps_give_the_reference_consumption(name):
    problem = load(CASES / f"{name}.toml")
    reduced, horizon = reduction(problem), problem.horizon
    if horizon is None:
        policy = [([0, 1e5], [0, 1e4])] * problem.n_states
        for _ in range(200):
            policy = textbook_step(reduced.step(), policy)
        policies = {0: policy}
    else:
        policies = {horizon: textbook_step(reduced.last_period, [])}
        for age in reversed(range(horizon)):
            policies[age] = textbook_step(reduced.step(age), policies[age + 1])
    for age, known in EXPECTED[name].get("ages", {0: EXPECTED[name]}).items():
        assert reduced.limit(int(age)) == pytest.approx(known["borrowing_limit"])
        for z, (a, c) in enumerate(policies[int(age)]):
            wealth = np.array(known["wealth"][:5]) + reduced.shift(int(age))[z]
            assert np.interp(wealth, a, c) == pytest.approx(known["consumption"][z][:5], rel=1e-4)


def household(**changes):
    return SavingsProblem(
        **{"utility": CRRA(2), "beta": 0.9, "R": 1.25, "Y": [1, 0.5], "P": P} | changes
    )


@pytest.mark.parametrize(
    ("name", "of", "beta", "R", "Y", "last_beta"),
    [
        ("bequest", "savings", 3 * 0.2, 1, 5, 3),
        ("bequest", "estate", 3 * 0.2 * 0.9 / 2, 1.25 / 2, 5, 3 * 0.9 / 2),
        ("bequest", "cash", 3 * 0.2 * 0.9 / 2, 1.25 / 2, 6, 3 * 0.9 / 2),
        ("wealth_utility", "savings", 3, 1, 5, 3),
        ("wealth_utility", "estate", 3 * 0.8 * 0.9 / 2, 1.25 / 2, 5, None),
        ("wealth_utility", "cash", 3 * 0.8 * 0.9 / 2, 1.25 / 2, 6, None),
    ],
)
def test_each_kind_of_motive_with_growth_and_taste(name, of, beta, R, Y, last_beta):
    motive = {name: Motive(HARA(4, 5), 3, of)}
    problem = household(Y=1, growth="log(2)", survival=0.8, horizon=2, taste=[1, 4], **motive)
    reduced = reduction(problem)
    (term,) = reduced.step().motive_terms
    assert (term.name, term.of, term.utility) == (name, of, CRRA(4))
    assert term.beta[:, 0, 0] == pytest.approx([beta, beta / 4])
    assert (term.R[0, 0, 0], term.Y[0, 0, 0]) == (R, Y)
    assert reduced.step().beta[..., 0] == pytest.approx(0.36 * np.array([[1, 4], [1 / 4, 1]]))
    last = [term.beta[0, 0, 0] for term in reduced.last_period.motive_terms]
    assert last == pytest.approx([last_beta] if last_beta else [])
    assert reduced.ends_with_nothing == (last_beta is None)
    assert not reduced.last_period.beta.any() and not problem.has_one_utility


def test_the_chance_of_death_is_averaged_and_a_weight_is_read_in_the_right_state():
    def beta(of):
        problem = household(survival=[0.9, 0.5], bequest=Motive(CRRA(2), [1, 10], of))
        return reduction(problem).step().motive_terms[0].beta[..., 0]

    assert beta("savings")[:, 0] == pytest.approx([0.09 + 0.05, 10 * (0.03 + 0.35)])
    assert beta("estate")[0] == pytest.approx([0.9 * 0.1, 0.9 * 0.5 * 10])


@pytest.mark.parametrize(
    ("v", "of", "limit"),
    [
        (CRRA(2), "savings", 0),
        (HARA(2, 0.75), "savings", 0.75),
        (HARA(2, 0.75), "estate", 0.6),
        (HARA(2, 0.75), "cash", 1),
        (HARA(2, 50), "savings", 2),
        (Utility.from_formula("log(2*c + 1)"), "savings", 0.5),
        (Utility.from_marginal("(c + 1)^-2 + (c + 0.25)^-3"), "savings", 0.25),
        (CARA(0.5), "estate", 2),
    ],
)
def test_the_limit_keeps_wealth_in_the_domain_of_v(v, of, limit):
    problem = household(borrowing_limit="natural", wealth_utility=Motive(v, of=of))
    assert problem.limit_in_force() == pytest.approx([limit, limit])
    (term,) = reduction(problem).step().motive_terms
    assert term.Y.min() >= 0
    # Savings of 3 are 3 + limit above the limit, and v must not notice the change of origin.
    argument = {"savings": 3, "estate": 3.75, "cash": 4.75}[of]
    reduced = term.next_wealth(3 + limit, (0, 0, 0))
    assert term.utility.marginal(reduced) == pytest.approx(v.marginal(argument))
    assert term.utility.level(reduced) == pytest.approx(v.level(argument))


def test_subsistence_and_v_may_differ_by_state():
    motive = Motive([CRRA(2), CRRA(3)], of="cash")
    problem = household(utility=[HARA(2, -0.25), HARA(2, -0.5)], wealth_utility=motive)
    reduced = reduction(problem)
    step = reduced.step()
    assert reduced.shift().tolist() == [-0.25, -0.5]
    assert step.Y[0, :, 0].tolist() == [0.75, 0] and step.utility == CRRA(2)
    assert [term.beta[0, :, 0].tolist() for term in step.motive_terms] == [[0.9, 0], [0, 0.9]]
    for attempt in (lambda: problem.utility, lambda: reduced.subsistence):
        with pytest.raises(InputError, match="differs by state"):
            attempt()


def test_taste_by_age_and_a_weight_of_zero():
    problem = household(
        taste="size", ages={"size": [1, 2, 8]}, horizon=3, bequest=Motive(CRRA(1), 0)
    )
    reduced = reduction(problem)
    assert [reduced.step(age).beta[0, 0, 0] for age in range(3)] == pytest.approx([1.8, 3.6, 0.9])
    assert [reduced.taste(age)[0] for age in range(4)] == [1, 2, 8, 8]
    assert problem.has_one_utility and reduced.ends_with_nothing


@pytest.mark.parametrize(
    "utility", [[CRRA(3), CRRA(2)], [CRRA(3), Utility.from_formula("log(c + k)", k=1)]]
)
def test_files_and_pickles_keep_everything(utility, tmp_path):
    motive = Motive(utility, weight=["1/3", 2], of="estate")
    problem = household(utility=utility, taste=[1, 2], survival=0.9, bequest=motive)
    (tmp_path / "model.toml").write_text(problem.to_toml())
    loaded = load(tmp_path / "model.toml")
    assert loaded == problem == pickle.loads(pickle.dumps(loaded)) != problem.replace(bequest=None)
    assert pickle.loads(pickle.dumps(loaded)).source.endswith("model.toml")


def test_a_file_may_take_gamma_from_a_list_or_a_chain_and_a_sweep_can_name_it():
    document = {
        "utility": {"family": "crra", "gamma": "g + x"},
        "bequest": {"family": "crra_mixture", "gammas": [1, 2]},
        "wealth_utility": {"family": "crra", "gamma": 2},
        "states": {"chain": "rouwenhorst", "count": 2, "rho": 0.5, "unconditional_sd": 1},
        "parameters": {"g": [3, 5]},
        "problem": {"beta": 0.9, "R": 1, "Y": 1, "survival": 0.9},
    }
    problem = from_document(document)
    assert problem.utilities == (CRRA(2), CRRA(6)) and not problem.notices
    values = {"wealth_utility.gamma": 4, "bequest.weight": 7, "taste": 2}
    changed = from_document(
        with_values(document, {path_of(document, k): v for k, v in values.items()})
    )
    assert (changed.wealth_utility.utility, changed.bequest.weight) == (CRRA(4), 7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wealth_utility": Motive(CRRA(2), -1)}, "wealth_utility: weight = -1 cannot be negative"),
        ({"wealth_utility": Motive(Utility.from_formula("c^2"))}, "wealth_utility: v' must fall"),
        ({"wealth_utility": Motive(Utility.from_formula("3*c"))}, "v' must fall"),
        ({"wealth_utility": Motive(Utility.from_marginal("1 - c"))}, "v' must be positive"),
        ({"wealth_utility": Motive(HARA(2, -1))}, "defined only above a positive level"),
        ({"wealth_utility": CRRA(2)}, "must be a Motive"),
        ({"bequest": Motive(CRRA(2))}, "bequest: nobody dies"),
        ({"bequest": Motive(CRRA(2)), "survival": [1, 1]}, "bequest: nobody dies"),
        ({"utility": [CRRA(2), CRRA(3)], "growth": 0.01}, "same gamma in every state"),
        ({"utility": [CRRA(2)] * 3}, "3 utilities.* has 2"),
        ({"taste": [1, 0]}, "taste = 0 in state 1 .* positive"),
        ({"taste": "exp(z)", "shocks": {"z": Shock.normal(2)}}, "taste .* not on shocks"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        household(**changes)


@pytest.mark.parametrize("seed", range(30))
def test_the_limit_in_force_is_the_fixed_point_of_plain_iteration(seed):
    random = np.random.default_rng(seed)
    P = random.random((3, 3)) * (random.random((3, 3)) < 0.6) + 0.1 * np.eye(3)
    R, Y = random.uniform(1.05, 1.5, (3, 3, 2)), random.uniform(0.3, 2, (3, 3, 2))
    needs, stated, shift = random.uniform(0, 0.3, 3), random.uniform(0, 6, 3), random.uniform(0, 3)
    problem = SavingsProblem(
        [HARA(2, -need) for need in needs],
        0.9,
        R,
        Y,
        P / P.sum(axis=1, keepdims=True),
        shocks={"k": Shock([0, 1], [0.5, 0.5])},
        borrowing_limit=stated,
        wealth_utility=Motive(HARA(2, shift), of="cash"),
    )
    limit = stated
    for _ in range(800):
        allowed = (Y + np.minimum(limit - needs, shift)[:, None]) / R
        limit = np.minimum(stated, allowed.min(axis=(1, 2), where=P[..., None] > 0, initial=np.inf))
    assert problem.limit_in_force() == pytest.approx(limit, rel=1e-12)
    step = reduction(problem).step()
    assert min(step.Y.min(), step.motive_terms[0].Y.min()) >= 0


def best_plan(model, age, cash, level, z):
    """Value and consumption in levels, by direct maximisation, with no reduction at all."""
    is_last, chances = age == 1, np.array(P[z])
    alive = 0 * chances if is_last else model["survival"]
    grown, R, Y = level * model["G"], model["R"], model["Y"]

    def loss(c):
        s = cash - c
        value = model["taste"][z] * -1 / c
        for name, (gamma, shift, weight, of) in model["motives"].items():
            chance = 1 - alive if name == "bequest" else alive
            if of == "savings":
                x, unit, worth = (
                    s,
                    level,
                    weight[z] * (chances @ chance if name == "bequest" else 1),
                )
            else:
                x, unit, worth = (
                    R * s + (of == "cash") * Y * grown,
                    grown,
                    0.9 * weight * chances * chance,
                )
            value += np.sum(worth / unit * (x / unit + shift) ** (1 - gamma) / (1 - gamma))
        for y in () if is_last else range(2):
            following = best_plan(model, 1, R[y] * s + Y[y] * grown[y], grown[y], y)[0]
            value += 0.9 * chances[y] * alive[y] * following
        return -value

    most = cash + (0 if is_last else 0.2)
    best = minimize_scalar(loss, bounds=(1e-6, most), method="bounded", options={"xatol": 1e-10})
    return max((-best.fun, best.x), (-loss(most), most))


@pytest.mark.parametrize("bequest", ["savings", "estate", "cash"])
@pytest.mark.parametrize("wealth_utility", ["savings", "estate", "cash"])
def test_two_periods_with_everything_match_direct_maximisation(bequest, wealth_utility):
    uniform = np.random.default_rng(len(bequest) + 10 * len(wealth_utility)).uniform
    model = {key: uniform(0.7, 1.4, 2) for key in ("R", "Y", "G", "taste")}
    model["survival"] = uniform(0.3, 0.9, 2)
    model["motives"] = {
        name: (uniform(1.2, 4), uniform(0.5, 2), uniform(0.2, 3, 2), of)
        for name, of in (("bequest", bequest), ("wealth_utility", wealth_utility))
    }
    problem = household(
        **{key: model[key] for key in ("R", "Y", "taste", "survival")},
        **{name: Motive(HARA(g, k), w, of) for name, (g, k, w, of) in model["motives"].items()},
        growth=np.log(model["G"]),
        borrowing_limit=0.2,
        horizon=1,
    )
    reduced = reduction(problem)
    policy = textbook_step(reduced.step(), textbook_step(reduced.last_period, []))
    for z, cash in ((0, 0.9), (1, 6)):
        expected = best_plan(model, 0, cash, 1, z)[1]
        assert np.interp(cash + 0.2, *policy[z]) == pytest.approx(expected, rel=1e-4)
