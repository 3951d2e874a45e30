"""The check `existence`: the solution is the limit of the finite-horizon solutions cₙ = Tⁿc₀."""

from collections.abc import Mapping

from ...models import SavingsProblem
from ...models.theory import crra_existence
from ..verdict import Verdict, fails, holds, sentence, unknown, weakest
from .several_utilities import joint_existence

_UNDECIDED = "That disproves nothing."


def check_existence(
    problem: SavingsProblem, checks: Mapping[str, Verdict], budget: float
) -> Verdict:
    inada = checks["inada"]
    if inada.status != "holds":
        return unknown("Every route needs u' positive and strictly decreasing to zero.")
    if problem.horizon is not None:
        return holds("With a finite horizon, backward induction gives it.", weakest(inada))
    if not problem.has_one_utility:
        return joint_existence(problem, checks, budget)
    spectral, income = checks["spectral"], checks["income_moments"]
    if spectral.status == income.status == "holds":
        return holds("The paper's assumptions hold.", weakest(inada, spectral, income))
    finding = crra_existence(problem)
    if finding is None:
        unmet = "spectral condition" if spectral.status != "holds" else "condition on income"
        return unknown(
            f"The paper's {unmet} is not met, and the other routes need CRRA utility. {_UNDECIDED}"
        )
    if finding.exists is None:
        return unknown(f"{sentence(finding.reason)} {_UNDECIDED}")
    return (holds if finding.exists else fails)(sentence(finding.reason), weakest(inada))
