"""A tail that is measured before a tax has reached its final rate refutes nothing."""

from asymlin import CRRA, SavingsProblem, Shock, wealth_distribution


def test_a_bracket_beyond_the_measured_range_leaves_the_tail_unknown():
    problem = SavingsProblem(
        CRRA(2),
        beta=0.95,
        R="exp(0.03 + 0.12 * zeta)",
        Y=[1, 0.4],
        P=[[0.9, 0.1], [0.3, 0.7]],
        shocks={"zeta": Shock.normal(nodes=3)},
        tax="0.01 * max(savings - 1e12, 0)",
    )
    verdict = wealth_distribution(problem).checks["tail_agreement"]
    assert verdict.status == "unknown"
    assert "too slow to see" in verdict.detail
