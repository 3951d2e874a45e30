"""Time sweeps as whole processes, and print Markdown tables."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("asymlin"))
GRID = "--vary gamma=1:20:100 --vary beta=0.9:0.999:100"
SWEEPS = {
    "`business_cycle`, 10,000 points": f"business_cycle {GRID}",
    "the same with `--workers 1`": f"business_cycle {GRID} --workers 1",
    "`slow_convergence` (not CRRA), 10,000 points": (
        "slow_convergence --vary R=1:1.05:100 --vary beta=0.9:0.999:100"
    ),
    "`business_cycle`, 100 points with `--solve`": (
        "business_cycle --vary gamma=1:20:10 --vary beta=0.9:0.99:10 --solve"
    ),
    "`aiyagari`, 50 points with `--wealth`": "aiyagari --vary R=1:1.015:50 --wealth",
}
RESUMED_ROWS = (1000, 1_000_000)


def report(title: str, arguments: str, out: str) -> None:
    """A child's peak memory starts from this process's, so that is kept small."""
    start, command = time.perf_counter(), [COMMAND, "sweep", *arguments.split(), "--out", out]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    seconds = f"{time.perf_counter() - start:.1f} | {usage.ru_utime + usage.ru_stime:.1f}"
    print(f"| {title} | {seconds} | {usage.ru_maxrss * 1024 / 1e6:.0f} |", flush=True)


def write_unfinished(rows: int, path: str) -> None:
    """All but the first row, as copies of it: computing them would take a quarter of an hour."""
    from asymlin.models import example
    from asymlin.verify.sweeps import make_plan
    from asymlin.verify.sweeps.row_lines import header_line, line_of
    from asymlin.verify.sweeps.sweep_points import compute_rows

    vary = {"gamma": range(2, 2 + rows // 1000), "Rf": range(1, 1001)}
    plan = make_plan(example("business_cycle"), vary, False, False, None)
    (row,) = compute_rows(plan, [0]).rows
    with open(path, "wb") as file:
        file.write(header_line(plan))
        for point in range(1, rows):
            values = dict(zip(plan.axes, plan.values_at(point), strict=True))
            file.write(line_of(plan, row | values | {"point": point}))


def main() -> None:
    print("| sweep | seconds | CPU seconds | MB in a process |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for number, (title, arguments) in enumerate(SWEEPS.items()):
            report(title, arguments, f"{folder}/{number}.csv")
        for rows in RESUMED_ROWS:
            path, count = f"{folder}/resumed_{rows}.csv", rows // 1000
            subprocess.run([sys.executable, __file__, str(rows), path], check=True)
            grid = f"--vary gamma=2:{1 + count}:{count} --vary Rf=1:1000:1000"
            report(f"resuming and sorting {rows:,} rows", f"business_cycle {grid}", path)


if __name__ == "__main__":
    write_unfinished(int(sys.argv[1]), sys.argv[2]) if sys.argv[1:] else main()
