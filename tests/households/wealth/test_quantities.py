"""Cash on hand, consumption and income, against closed forms and simulated panels."""

import numpy as np
import pytest

import asymlin
from asymlin import CRRA, InputError, SavingsProblem, Shock
from asymlin.households.wealth import statistic

QUANTITIES = ("wealth", "consumption", "income")


def gini(values, mass):
    order = np.argsort(values)
    values, mass = np.asarray(values)[order], np.asarray(mass)[order] / np.sum(mass)
    return (2 * mass.cumsum() - mass - 1) @ (mass * values) / (mass @ values)


def test_a_riskless_life():
    """Cash on hand is 4, 5, 4 and 2, and consumption 2. The newborn count with the first wage."""
    problem = SavingsProblem(
        CRRA(2), beta=1, R=1, Y="w", ages={"w": [3, 1, 0]}, horizon=3, population={"cash": 4}
    )
    found = asymlin.wealth_distribution(problem)
    for name, values in zip(QUANTITIES, ([4, 5, 4, 2], [2] * 4, [3, 3, 1, 0]), strict=True):
        measured = statistic(found, f"gini({name})")
        assert abs(measured.value - gini(values, [1] * 4)) <= measured.error + 1e-9 < 1e-3
        top = statistic(found, f"top_share(0.25, {name})").value
        assert top == pytest.approx(max(values) / sum(values), abs=1e-4)
    assert found.by_age[1].of("wealth").quantile(0.5) == pytest.approx(5, abs=1e-4)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_levels_of_those_who_spend_their_income(quantity):
    """The impatient save nothing, so each quantity is 1.02^age, and ages are geometric."""
    problem = SavingsProblem(CRRA(2), beta=0.5, R=1, Y=1, growth="log(1.02)", survival=0.95)
    found = asymlin.wealth_distribution(problem).levels.of(quantity)
    ages = np.arange(3000)
    values, mass = 1.02**ages, 0.05 * 0.95**ages
    assert found.mean == pytest.approx(values @ mass, rel=1e-6)
    assert abs(found.gini - gini(values, mass)) <= found.gini_error + 1e-6 < 0.02
    for p in (0.02, 0.3, 0.5, 0.9, 0.999):
        exact = values[np.searchsorted(mass.cumsum(), p)]
        assert abs(found.quantile(p) - exact) <= found.quantile_error(p) < 0.3 * exact


def test_consumption_with_a_pareto_tail():
    """With log utility and no income but at birth, c is a fixed share of cash on hand."""
    shocks = {"r": Shock([1.05, 1.45], [0.5, 0.5])}
    problem = SavingsProblem(
        CRRA(1), beta=0.9, R="r", Y=0, survival=0.92, shocks=shocks, population={"cash": 1}
    )
    saved, values, mass, chances = 0.9 * 0.92, [], [], np.ones(1)
    for age in range(600):
        ups = np.arange(age + 1)
        values.append((1 - saved) * (saved * 1.05) ** (age - ups) * (saved * 1.45) ** ups)
        mass.append(0.08 * 0.92**age * chances)
        chances = np.convolve(chances, [0.5, 0.5])
    values, mass = np.concatenate(values), np.concatenate(mass)
    found = asymlin.wealth_distribution(problem).of("consumption")
    assert abs(found.mean - values @ mass) <= found.mean_error < 1e-3
    assert abs(found.gini - gini(values, mass)) <= found.gini_error < 2e-3
    for level in (0.1, 0.172, 0.2, 1, 10):
        assert abs(found.cdf(level) - mass[values <= level].sum()) <= found.cdf_error(level) + 1e-9


@pytest.mark.parametrize(
    ("name", "periods"), [("huggett", 200), ("buffer_stock", 250), ("life_cycle", 12)]
)
def test_against_a_simulation(name, periods):
    found, count = asymlin.wealth_distribution(asymlin.example(name), tol=1e-3), 10_000
    panel = asymlin.simulate(found.solution, count, periods, seed=3)
    group, alive = found.by_age[periods - 1] if found.by_age else found, panel.alive[-1]
    units = [(group, 1), (group.levels, panel.permanent_income[-1])]
    for each, unit in units[: 2 if group.levels else 1]:
        for quantity in QUANTITIES:
            sample = (getattr(panel, quantity)[-1] * unit)[alive]
            computed = each.of(quantity)
            levels = np.quantile(sample, [0.05, 0.3, 0.5, 0.8, 0.97]) * 1.0001 + 1e-6
            shares = (sample[:, None] <= levels).mean(axis=0)
            noise = 4 * np.sqrt(shares * (1 - shares) / len(sample)) + 1e-9
            errors = computed.cdf_error(levels)
            assert (np.abs(computed.cdf(levels) - shares) <= noise + errors).all(), quantity
            assert np.median(errors) < 0.02


def test_by_state_and_bad_names():
    found = asymlin.wealth_distribution(asymlin.example("huggett"))
    for state in found.by_state:
        spent = state.of("consumption")
        assert spent.marginal.mean == pytest.approx(state.mean_consumption, rel=1e-4)
        assert state.of("income").gini == pytest.approx(0, abs=1e-12)
    with pytest.raises(InputError, match="did you mean 'income'"):
        found.of("incomes")
