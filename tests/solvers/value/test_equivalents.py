import numpy as np
import pytest

from asymlin import CRRA, HARA, SavingsProblem, Utility, solve
from asymlin.solvers.value import ValueFunction, consumption_equivalent, welfare_loss

WEALTH = np.array([[0.1, 1, 30, 1e4]])


@pytest.mark.parametrize("miss", [1e-4, -0.003, 0.3])
@pytest.mark.parametrize("horizon", [None, 15])
def test_the_loss_from_eating_a_cake_at_the_wrong_pace(miss, horizon):
    value = ValueFunction(solve(SavingsProblem(CRRA(2), 0.9, 1.04, 0, horizon=horizon), 1e-7))
    t = np.arange(16 if horizon else 2000)
    shares = (
        1 / np.cumsum((0.9 / 1.04) ** (t / 2))[::-1] if horizon else 0 * t + 1 - (0.9 / 1.04) ** 0.5
    )

    def worth(shares):
        return 0.9**t @ (1 / (shares * np.cumprod(np.append(1, 1.04 * (1 - shares[:-1])))))

    wrong = np.minimum(shares * (1 + miss), 1)
    wrong[-1] = shares[-1]
    loss = welfare_loss(value, lambda wealth, z, age: wrong[age] * wealth, {0: WEALTH})[0]
    np.testing.assert_allclose(loss, 1 - worth(shares) / worth(wrong), rtol=0.01)


def test_the_loss_from_never_saving():
    P, Y = np.array([[0.9, 0.1], [0.4, 0.6]]), np.array([1, 0.4])
    value = ValueFunction(solve(SavingsProblem(CRRA(2), 0.95, 1.02, Y, P)))
    wealth = np.repeat(WEALTH, 2, axis=0)
    spent = -1 / wealth - np.linalg.solve(np.eye(2) - 0.95 * P, 0.95 * P @ (1 / Y))[:, None]
    loss = welfare_loss(value, lambda wealth, z, age: wealth, {0: wealth})[0]
    np.testing.assert_allclose(loss, 1 - value(wealth, [[0], [1]]) / spent, rtol=1e-3)


@pytest.mark.parametrize("share", [0.2, 1])
def test_a_policy_that_starves_loses_everything(share):
    value = ValueFunction(solve(SavingsProblem(CRRA(2), 0.9, 1.04, 0)))
    assert welfare_loss(value, lambda wealth, z, age: share * wealth, {0: WEALTH})[
        0
    ] == pytest.approx(1)


@pytest.mark.parametrize("shift", [0.5, -0.3])
def test_equivalents_without_a_closed_form(shift):
    """The impatient consume their income of 1 for ever."""
    utility = HARA(2, shift)
    value = ValueFunction(solve(SavingsProblem(utility, 0.9, 1, 1)))
    surplus, changes = np.array([1 + min(shift, 0)]), np.array([-9, -2, -0.01, 0, 0.5, 4, 100])
    found = consumption_equivalent(value, changes, lambda total: total(surplus, 0, 0))
    exact = 1 / (1 / (1 + shift) - changes[:-1] / 10) - 1 - shift
    np.testing.assert_allclose(found, [*exact, np.inf], rtol=2e-5, atol=1e-12)


@pytest.mark.parametrize(("plain", "typed"), [("-1 / c", "7 - 1 / c"), ("-exp(-c)", "1 - exp(-c)")])
def test_a_constant_in_utility_changes_no_loss(plain, typed):
    def loss(formula):
        utility, P = Utility.from_formula(formula), [[0.9, 0.1], [0.4, 0.6]]
        solution = solve(SavingsProblem(utility, 0.95, 1.02, [1, 0.4], P))
        return welfare_loss(
            ValueFunction(solution),
            lambda wealth, z, age: 0.999 * solution.reduced()(wealth, z),
            {0: np.array([[0.5, 5, 50]] * 2)},
        )[0]

    np.testing.assert_allclose(loss(typed), loss(plain), rtol=0.02, equal_nan=False)


def test_the_loss_of_the_rich_who_spend_far_too_fast():
    def policy(wealth, z=0, age=0):
        return np.minimum(wealth, 0.7 + 0.3 * wealth)

    value, wealth, worth = ValueFunction(solve(SavingsProblem(CRRA(3), 0.95, 1.02, 1))), WEALTH, 0
    for t in range(600):
        worth, wealth = (
            worth - 0.95**t / policy(wealth) ** 2 / 2,
            1.02 * (wealth - policy(wealth)) + 1,
        )
    loss = welfare_loss(value, policy, {0: WEALTH})[0]
    np.testing.assert_allclose(loss, 1 - np.sqrt(value(WEALTH) / worth), rtol=0.01, atol=1e-9)
