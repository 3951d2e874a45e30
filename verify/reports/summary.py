"""The tables that every form of a report shows, as plain text."""

from typing import NamedTuple

from ...proofs_checks import ProblemReport, Verdict
from .meanings import MEANINGS, STANDING_ASSUMPTIONS, Meaning, consequence
from .report import Report

_POLICY_CHECKS = ("feasibility", "monotonicity", "euler_equation", "slope_agreement")


class Condition(NamedTuple):
    name: str
    meaning: Meaning
    verdict: Verdict
    consequence: str


def conditions(report: Report, *, brief: bool = False) -> list[Condition]:
    """With `brief`, an audit leaves out the model's own checks unless something is amiss."""
    rows = [
        Condition(name, MEANINGS[name], verdict, consequence(name, verdict.status))
        for name, verdict in report.checks.items()
    ]
    if report._command != "audit":
        return rows
    policy = [row for row in rows if row.name in _POLICY_CHECKS]
    model = [row for row in rows if row.name not in _POLICY_CHECKS]
    amiss = [
        row for row in model if row.name in STANDING_ASSUMPTIONS and row.verdict.status != "holds"
    ]
    return policy + (amiss if brief else model)


def state_table(report: Report) -> list[list[str]]:
    """A header, then theory against measurement for each state; empty if there is neither."""
    problem, theory, measured = report.problem, report.asymptotic_mpc, report.measured_mpc
    if problem is None or getattr(report.theory, "regime", "") == "no solution":
        return []
    columns = {"state": list(problem.state_names)}
    if theory is not None:
        is_limit = report.checks["asymptotic_linearity"].status == "holds"
        columns["limit MPC" if is_limit else "formula"] = [f"{value:.7g}" for value in theory]
    if measured is not None:
        columns["measured"] = [f"{value:.7g}" for value in measured]
    if theory is not None and measured is not None and theory.any():
        columns["relative gap"] = [
            f"{value / limit - 1:+.1e}" if limit else "-"
            for value, limit in zip(measured, theory, strict=True)
        ]
    return (
        [list(columns), *map(list, zip(*columns.values(), strict=True))] if len(columns) > 1 else []
    )


def remarks(report: Report) -> list[str]:
    lines = []
    if isinstance(report.theory, ProblemReport) and (certificate := report.theory.certificate):
        epsilon = ", ".join(f"{value:.4g}" for value in certificate.epsilon[:6]) + ", ..." * (
            len(certificate.epsilon) > 6
        )
        lines.append(
            f"Certificate: ε = {epsilon}, A = {certificate.A:.4g}; it needs income of at "
            f"least {certificate.min_income:.4g}."
        )
    if report.pareto_exponent is not None:
        lines.append(
            f"Pareto exponent of wealth: {report.pareto_exponent:.8g}, {report.pareto_reason}."
        )
    elif report.pareto_reason:
        lines.append(f"No Pareto exponent: {report.pareto_reason}.")
    return lines + [f"Note: {notice}." for notice in report.notices]
