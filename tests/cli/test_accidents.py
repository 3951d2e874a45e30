"""No accident may look like a verdict, and long work shows that it is alive."""

import io
import json
import os
import subprocess
import sys
import time

import pytest

from asymlin.cli import progress_display
from asymlin.cli.exits import exit_status
from asymlin.utilities.progress import task

ASYMLIN = [sys.executable, "-c", "from asymlin.cli import main; main()"]


@pytest.mark.parametrize(
    ("error", "message"),
    [(ZeroDivisionError("by zero"), "internal error"), (MemoryError(), "out of memory")],
)
def test_an_accident_is_undecided(capsys, error, message):
    def work(as_json):
        raise error

    assert exit_status(work, {"as_json": True}) == 3
    out, err = capsys.readouterr()
    assert json.loads(out)["status"] == "unknown"
    assert message in json.loads(out)["message"]
    assert (message in err, err.count("\n")) == (True, 1)


def test_a_closed_pipe_leaves_the_work_and_its_status_alone(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = ["sweep", "zero_mpc", "--vary", "gamma=2,3", "--workers", "1", "--out", "rows.csv"]
    run = subprocess.run(ASYMLIN + command, stdout=writer, stderr=writer, cwd=tmp_path, check=False)
    os.close(writer)
    assert run.returncode == 0
    rows = (tmp_path / "rows.csv").read_text().splitlines()
    assert len([row for row in rows if not row.startswith("#")]) == 3


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_lost_output_is_reported():
    with open("/dev/full", "w") as full:
        run = subprocess.run([*ASYMLIN, "--help"], stdout=full, stderr=subprocess.PIPE, check=False)
    assert run.returncode == 2
    assert run.stderr == b"error: cannot write to standard output: No space left on device\n"


@pytest.mark.skipif(os.name != "posix", reason="closes a descriptor of the child")
def test_a_closed_standard_error_leaves_the_json_alone():
    command = [*ASYMLIN, "check", "--json"]
    run = subprocess.run(command, stdout=subprocess.PIPE, preexec_fn=lambda: os.close(2))
    assert (run.returncode, json.loads(run.stdout)["status"]) == (2, "bad input")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_shown_in_a_terminal_and_then_wiped(monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress_display, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress_display, "_REFRESH_SECONDS", 0.001)
    with progress_display.progress_shown("Working"), task("Solving", 4) as solving:
        solving.done = 3
        for _ in range(5000 if is_terminal else 20):
            if "3/4" not in screen.getvalue():
                time.sleep(0.001)
    *lines, wiped, last = ["", *screen.getvalue().split("\r")]
    assert any("Solving" in line and "3/4" in line for line in lines) == is_terminal
    assert wiped.strip() == last == ""
