"""Read and audit tables near the size limit, as whole processes, and print a Markdown table."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("asymlin"))
MODEL = "stochastic_returns"
BYTES = 48 * 10**6
READ = (
    "import sys; from asymlin.models import example; from asymlin.verify import read_policy; "
    f"read_policy(sys.argv[1], example({MODEL!r}))"
)
# The header, and the lines for one wealth.
FORMS = {
    "long, 17 digits": ("state,wealth,consumption", "0,{0!r},{1!r}\n1,{0!r},{2!r}\n"),
    "long, 3 decimals": ("state,wealth,consumption", "0,{0:.3f},{1:.3f}\n1,{0:.3f},{2:.3f}\n"),
    "long, as R writes it": ('"z" "a" "c"', '"{3}" "z0" {0!r} {1!r}\n"{4}" "z1" {0!r} {2!r}\n'),
    "wide, decimal commas": ("wealth;c0;c1", "{0:.6f};{1:.6f};{2:.6f}\r\n"),
}


def lines(form: str, points: int) -> Iterator[str]:
    import numpy as np

    from asymlin.models import example
    from asymlin.solvers import solve

    solution, wealth = solve(example(MODEL)), np.linspace(1, 1e4, points)
    columns = [values.tolist() for values in (wealth, solution(wealth, 0), solution(wealth, 1))]
    for row, values in enumerate(zip(*columns, strict=True)):
        line = FORMS[form][1].format(*values, 2 * row + 1, 2 * row + 2)
        yield line.replace(".", ",") if ";" in line else line


def write(form: str, path: str) -> None:
    sample = 100_000
    points = BYTES * sample // sum(map(len, lines(form, sample)))
    with open(path, "w", newline="") as file:
        file.write(FORMS[form][0] + "\n")
        file.writelines(lines(form, points))


def cost(*command: str) -> str:
    """CPU time and peak memory. A child starts from this process's peak, so keep that small."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss * 1024 / 1e6:.0f} MB"


def main() -> None:
    print("| table | rows | read | read and audited |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/policy.txt"
        for form in FORMS:
            cost(sys.executable, __file__, form, path)
            with open(path) as file:
                rows = sum(1 for _ in file) - 1
            costs = cost(sys.executable, "-c", READ, path), cost(COMMAND, "audit", MODEL, path)
            print(f"| {form} | {rows:,} | {' | '.join(costs)} |", flush=True)


if __name__ == "__main__":
    write(*sys.argv[1:]) if sys.argv[1:] else main()
