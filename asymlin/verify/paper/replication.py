"""Replicate Ma and Toda (2022), and set the numbers that they state beside ours."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...rendering.terminal import aligned
from ...results.output import csv_text, write_figure, write_file
from ...utilities import InputError
from .figures import FIGURES
from .runs import TABLE_ALPHAS, PaperRuns, node_slopes, run_all

# The paper's Table 1 by grid size, in the order of TABLE_ALPHAS.
_STATED_ITERATIONS = {
    50: (1716, 1715, 1712, 1707, 1630, 1278, 958),
    100: (1714, 1713, 1710, 1705, 1628, 1276, 1100),
    1000: (1712, 1711, 1708, 1703, 1627, 1275, 1286),
}
_STATED_SECONDS = {
    50: (0.66, 0.58, 0.57, 0.85, 0.53, 0.44, 0.36),
    100: (0.64, 0.62, 0.62, 0.62, 0.60, 0.49, 0.39),
    1000: (2.86, 2.96, 2.87, 2.91, 2.77, 2.14, 2.16),
}
_STATED_MPCS = (3.4049, 3.2991)


class _Claim(NamedTuple):
    what: str
    stated: str
    ours: str
    agrees: bool
    remark: str = ""


def replicate(folder: Path, *, quick: bool, progress: Callable[[int, int], None]) -> str:
    """Write the figures and tables, and return the summary."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    runs = run_all(quick, progress)
    for name, draw in FIGURES.items():
        write_figure(folder / f"{name}.png", draw(runs))
    table = _table(runs)
    cuts = [
        ["grid_end", "error_against_paper", "true_error", "default_solver_error"],
        *runs.truncations,
    ]
    by_alpha = [
        (alpha, run.solution.iterations, run.seconds, run.error)
        for alpha, run in runs.by_alpha.items()
    ]
    summary = _summary(runs, table)
    for name, text in {
        "table1.csv": csv_text(table),
        "truncation.csv": csv_text(cuts),
        "speed.csv": csv_text([("alpha", "iterations", "seconds", "true_error"), *by_alpha]),
        "summary.txt": summary,
    }.items():
        write_file(folder / name, text.encode())
    return summary


def _table(runs: PaperRuns) -> list[list[str]]:
    rows = [
        [
            "points",
            "alpha",
            "paper_iterations",
            "iterations",
            "paper_seconds",
            "seconds",
            "true_error",
        ]
    ]
    for (alpha, points), run in runs.table.items():
        row = TABLE_ALPHAS.index(alpha)
        counts = (points, alpha, _STATED_ITERATIONS[points][row], run.solution.iterations)
        rows.append(
            [
                *map(str, counts),
                f"{_STATED_SECONDS[points][row]:.2f}",
                f"{run.seconds:.2f}",
                f"{run.error:.1e}",
            ]
        )
    return rows


def _claims(runs: PaperRuns, table: list[list[str]]) -> Iterator[_Claim]:
    matches, count = sum(row[2] == row[3] for row in table[1:]), len(table) - 1
    yield _Claim("iteration counts above", str(count), f"{matches} equal", matches == count)
    for name, stated, limit in zip(
        runs.problem.state_names, _STATED_MPCS, 1000 * runs.limits, strict=True
    ):
        is_cut = math.floor(limit * 1e4) == round(stated * 1e4)
        remark = "the paper's last digit is cut off, not rounded" if is_cut else ""
        yield _Claim(
            f"limit MPC × 1000, {name}",
            str(stated),
            f"{limit:.6f}",
            round(limit, 4) == stated,
            remark,
        )
    wealth, slopes = node_slopes(runs.baseline.solution)
    gap = np.abs(slopes / runs.limits[:, None] - 1)[wealth > 1e5].max()
    yield _Claim(
        "MPC's error beyond a = 1e5", "around 1e-04", f"up to {gap:.1e}", bool(1e-5 < gap < 1e-3)
    )
    error = max(cut.against_paper for cut in runs.truncations if cut.end >= 1e4)
    yield _Claim("error with a grid past 1e4", "below 0.01", f"up to {error:.2g}", error < 0.01)
    sizes = [points for alpha, points in runs.table if alpha == 1]
    gains = [
        runs.table[1, n].solution.iterations / runs.table[0, n].solution.iterations for n in sizes
    ]
    is_inside = all(1.32 <= gain <= 1.83 for gain in gains)
    yield _Claim(
        "gain from the first guess",
        "1.32 to 1.83 in time",
        f"{min(gains):.2f} to {max(gains):.2f} in steps",
        is_inside,
    )
    steps = np.diff(
        [run.solution.iterations for alpha, run in runs.by_alpha.items() if alpha >= 1e-3]
    )
    ours = f"{(steps > 0).sum()} rises, {(steps == 0).sum()} ties, {(steps < 0).sum()} falls"
    remark = "the counts never fall, but neighbouring α can tie" if (steps >= 0).all() else ""
    yield _Claim(
        "iterations as α rises past 1e-3", "strictly rising", ours, bool((steps > 0).all()), remark
    )


def _summary(runs: PaperRuns, table: list[list[str]]) -> str:
    claims = list(_claims(runs, table))
    compared = [["statement", "paper", "ours", "agrees"]]
    compared += [
        [claim.what, claim.stated, claim.ours, "yes" if claim.agrees else "NO"] for claim in claims
    ]
    disagreements = [
        f"  {claim.what}: {claim.stated} against "
        f"{claim.ours}{'; ' * bool(claim.remark)}{claim.remark}.\n"
        for claim in claims
        if not claim.agrees
    ]
    cuts = [cut for cut in runs.truncations if round(math.log10(cut.end), 6) in (2, 3, 4)]
    listed = "".join(disagreements) or "  none.\n"
    baseline, default = runs.baseline, runs.default
    return (
        "Table 1. The paper's times are from its authors' machine; ours are CPU time of "
        f"one run.\n{aligned(table)}\n"
        f"{aligned(compared)}\n"
        f"Disagreements:\n{listed}\n"
        f"Beyond the paper, against a solution good to {runs.truth.error_estimate:.0e}:\n"
        f"  Its stopping rule leaves an error of {baseline.error:.1e} on 1,000 points "
        f"({baseline.solution.iterations:,} iterations, {baseline.seconds:.2f} s).\n"
        f"  The default solver leaves {default.error:.1e} ({default.solution.iterations} "
        f"steps, {default.seconds:.3f} s).\n"
        + "".join(
            f"  A grid cut at {cut.end:.0e} leaves {cut.against_truth:.2g}.\n" for cut in cuts
        )
    )
