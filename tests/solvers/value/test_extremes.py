"""Values at the ends of the floats, and their errors at a corner."""

import numpy as np
import pytest

from asymlin import CRRA, InputError, SavingsProblem, Utility, load, solve
from asymlin.solvers.value import welfare_loss

P, INCOMES = [[0.85, 0.15], [0.4, 0.6]], np.array([1, 0.375])
WEALTH = np.geomspace(0.3, 1e6, 40)


def value_in(unit, gamma):
    return solve(SavingsProblem(CRRA(gamma), 0.95, 1.02, unit * INCOMES, P)).value_function


@pytest.mark.parametrize(("unit", "gamma"), [(4e6, 20), (4e6, 35), (1e4, 50), (1e-6, 30)])
def test_a_value_in_other_units_is_right_or_absent(unit, gamma):
    """With CRRA utility the value scales as unit^(1-γ)."""
    plain, scaled = value_in(1, gamma), value_in(unit, gamma)
    found = scaled(unit * WEALTH) / unit ** (1 - gamma)
    is_known = (found < 0) & (plain(WEALTH) < 0)
    assert not (found > 0).any()
    assert is_known[:5].all()
    np.testing.assert_allclose(found[is_known], plain(WEALTH)[is_known], rtol=1e-4)


def test_a_loss_in_other_units_is_right_or_absent():
    def loss(unit):
        value = value_in(unit, 35)

        def thrifty(wealth, z, age):
            return 0.99 * value.fine.policy(wealth, z, age)

        return welfare_loss(value, thrifty, {0: unit * np.array([WEALTH, WEALTH])})[0]

    plain, scaled = loss(1), loss(4e6)
    is_known = ~np.isnan(plain + scaled)
    assert is_known[:, :5].all()
    np.testing.assert_allclose(scaled[is_known], plain[is_known], rtol=0.01)


@pytest.mark.parametrize(("unit", "gamma"), [(4e6, 40), (4e6, 50), (4e6, 80), (1e-9, 50)])
def test_values_beyond_floats_are_refused(unit, gamma):
    with pytest.raises(InputError, match="too small or too large for floats"):
        value_in(unit, gamma)


def test_a_constant_in_utility_adds_little_to_the_error():
    """The impatient consume their income. Next to the constant, c u'(c) is 1e-4."""
    value = solve(SavingsProblem(Utility.from_formula("1 - 1 / c"), 0.5, 1, 1e4)).value_function
    error = value.error(np.array([1e4]), 0, 0)[0]
    assert abs(value(1e4) - 2 * (1 - 1e-4)) <= error < 1e-8


def test_values_are_accurate_where_nothing_is_consumed(cases):
    problem = load(cases / "faults_0_3/value_error_1.toml")
    value, tight = solve(problem).value_function, solve(problem, 1e-8)
    for z in range(3):
        errors = value.relative_error(WEALTH, z)
        assert errors.max() < 1e-5
        assert (np.abs(value(WEALTH, z) / tight.value(WEALTH, z) - 1) <= errors).all()
    least = -problem.limit_in_force(4)[1]
    assert value.relative_error(least + 1e-9, 1, 4) < 1e-4
    assert value.error_estimate < 1e-4
