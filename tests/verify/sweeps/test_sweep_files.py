import csv
import io
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from asymlin.models import SavingsProblem, example
from asymlin.utilities import CRRA, InputError
from asymlin.verify import sweep

PLAIN = SavingsProblem(CRRA(2), 0.95, 1.25, 1)
VARY = {"γ": [0.5, 1, 2, 3], "beta": np.linspace(0.6, 0.9, 8)}
COMMAND = [sys.executable, "-c", "from asymlin.cli import main; main()"]
ARGUMENTS = ["sweep", "business_cycle", "--vary", "gamma=1:20:60", "--out", "s.csv"]


def resumed(path, problem=PLAIN, vary=VARY, **options):
    """The result, and how many rows the file was found to have."""
    counts = []
    result = sweep(problem, vary, out=path, progress=lambda done, _: counts.append(done), **options)
    return result, counts[0]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "sweep.csv"
    sweep(PLAIN, VARY, out=path)
    return path.read_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.csv"


def test_the_result_is_the_same_with_a_file_and_outlives_it(path):
    vary = {"beta": np.linspace(-0.1, 0.9, 300)}
    result, plain = sweep(PLAIN, vary, out=path), sweep(PLAIN, vary)
    path.unlink()
    assert (result[-1], result[250:260]) == (plain[299], plain[250:260])
    assert pickle.loads(pickle.dumps(result)) == plain
    assert result.rows == plain.rows


def test_a_file_cut_anywhere_resumes_to_the_same_bytes(path, whole):
    for length in (0, 7, whole.index(b"\n") + 1, len(whole) // 2, len(whole) - 1, len(whole)):
        path.write_bytes(whole[:length])
        result, found = resumed(path)
        assert (found, result.notices) == (max(whole[:length].count(b"\n") - 1, 0), ())
        assert path.read_bytes() == whole


def test_rows_are_sorted_and_repeats_dropped(path, whole):
    header, *lines = whole.splitlines(keepends=True)
    for rows in (lines[:3:-1], lines[:1] + lines):
        path.write_bytes(b"".join([header, *rows]))
        resumed(path)
        assert path.read_bytes() == whole


def test_another_sweeps_file_is_refused_untouched(path, whole):
    others = ((PLAIN.replace(Y=2), VARY, False), (PLAIN, {"R": [1]}, False), (PLAIN, VARY, True))
    for content in (whole[:-5], b"my,data\n1,2", b"notes"):
        path.write_bytes(content)
        for problem, vary, solve in others:
            with pytest.raises(InputError, match="not from this sweep"):
                sweep(problem, vary, out=path, solve=solve)
        assert path.read_bytes() == content


def test_the_first_releases_no_solution_rows_are_recomputed_once(cases, path):
    shutil.copy(cases / "stored/sweep_built.csv", path)
    vary = {"gamma": [0.5, 2], "beta": [0.6, 0.8, 0.9]}
    result, found = resumed(path, vary=vary)
    assert found == 2
    assert "recomputing 4 of the rows" in repr(result)
    assert [row["regime"] == "no solution" for row in result] == [0, 0, 1, 0, 0, 0]
    assert result[4]["mpc_0"] == pytest.approx(0.2)
    again, found = resumed(path, vary=vary)
    assert (again, again.notices, found) == (result, (), 6)


def test_the_first_releases_other_rows_are_kept_whole(cases, path):
    shutil.copy(cases / "stored/sweep_solved.csv", path)
    stored = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    vary = {"γ": [3, 15], "beta": [0.99, 0.999999, -1]}
    result, found = resumed(path, example("business_cycle"), vary, solve=True)
    assert (found, result.notices) == (6, ())
    kept = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    assert all(old.items() <= new.items() for old, new in zip(stored, kept, strict=True))
    assert "if large wealth can be reached" in result[0]["pareto_reason"]


def resaved(content, change=list, delimiter=",", digits=9, encoding="utf-8-sig", **dialect):
    """As a spreadsheet saves the first 20 rows, after `change` to them."""

    def shown(cell):
        try:
            text = f"{float(cell):.{digits}G}"
        except ValueError:
            return cell
        return text.replace(".", ",") if delimiter == ";" else text

    rows = [list(map(shown, row)) for row in csv.reader(content.decode().splitlines()[:21])]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(change(rows))
    return text.getvalue().rstrip().encode(encoding, "replace")


RESAVED = {
    "rounded": {},
    "German": {"delimiter": ";", "encoding": "cp1252"},
    "Chinese": {"encoding": "gbk"},
    "Unicode text": {"delimiter": "\t", "encoding": "utf-16"},
    "old Mac": {"lineterminator": "\r", "encoding": "utf-8"},
    "quoted": {"quoting": csv.QUOTE_ALL},
    "sorted": {"change": lambda rows: rows[:1] + rows[:0:-1]},
    "columns moved": {"change": lambda rows: [row[::-1] for row in rows]},
    "empty cells": {"change": lambda rows: [[*row, "", ""] for row in [*rows, [""] * 5]]},
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_is_resumed(path, whole, form):
    path.write_bytes(resaved(whole, **RESAVED[form]))
    result, found = resumed(path)
    assert found == 20
    assert "re-saved" in result.notices[0]
    for row, fresh in zip(result, sweep(PLAIN, VARY), strict=True):
        assert row["beta"] == fresh["beta"]
        assert (row["mpc_0"] or 0) == pytest.approx(fresh["mpc_0"] or 0, rel=1e-8)


def edited(row, column, text):
    def change(rows):
        rows[row][column] = text
        return rows

    return {"change": change}


SPOILED = {
    "line 3: beta is '0.64' in place of 0.642857": {"digits": 2},
    "the column 'notes' was added": {"change": lambda rows: [[*rows[0], "notes"], *rows[1:]]},
    "the column 'regime' was removed": {"change": lambda rows: [r[:3] + r[4:] for r in rows]},
    "the column 'sweep'.* was removed": {"change": lambda rows: [row[:-1] for row in rows]},
    "first line is not the header": {"change": lambda rows: [["My sweep"], *rows]},
    "line 3: '1-Jan' in the column 'K.0.' is not a number": edited(2, 8, "1-Jan"),
    "line 2: the sweep has no point": edited(1, 0, "99"),
    "a later version": edited(1, -1, "v9-0123456789ab"),
}


@pytest.mark.parametrize("cause", SPOILED)
def test_a_spoiled_file_is_refused_with_its_cause(path, whole, cause):
    path.write_bytes(content := resaved(whole, **SPOILED[cause]))
    with pytest.raises(InputError, match=cause) as caught:
        resumed(path)
    assert "not from this sweep" not in str(caught.value)
    assert (path.read_bytes(), os.listdir(path.parent)) == (content, [path.name])


@pytest.mark.parametrize("kept", [0, 1, 2])
@pytest.mark.parametrize("delimiter", [b",", b";"])
def test_a_file_from_before_levels_keeps_its_rows_and_columns(kept, delimiter, cases, path):
    """Version 0.2.0 wrote it."""
    lines = (cases / "sweeps/before_levels.csv").read_bytes().splitlines(keepends=True)
    rows = list(csv.reader(line.decode() for line in lines[: 1 + kept]))
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter.decode(), lineterminator="\n").writerows(rows)
    problem = SavingsProblem(CRRA(2), 0.9, 1.02, 1, growth=0.01, horizon=1)
    result, found = resumed(path, problem, {"gamma": [1, 2]}, wealth=True)
    assert (found, len(result), "ratios" in result.notices[0]) == (kept, 2, True)
    assert path.read_bytes().startswith(b"".join(lines[: 1 + kept]))
    assert path.read_bytes().count(b",v2-") == 2


def test_a_file_with_levels_resumes(path):
    arguments = SavingsProblem(CRRA(2), 0.9, 1.02, 1, growth=0.01, horizon=1), {"gamma": [1, 2]}
    first, _ = resumed(path, *arguments, wealth=True)
    path.write_bytes(path.read_bytes()[:-20])
    again, found = resumed(path, *arguments, wealth=True)
    assert (found, again.notices, again[0]) == (1, (), first[0])
    assert again[1]["all_ages_levels_mean_consumption"] > 1


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX limits")
def test_a_full_disk_gets_a_message_and_loses_nothing(cli):
    import resource

    def fill_at_4_kilobytes():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    stopped = subprocess.run(
        COMMAND + ARGUMENTS, capture_output=True, preexec_fn=fill_at_4_kilobytes, env=environment
    )
    assert stopped.returncode == 2
    assert b"error: s.csv: cannot write it" in stopped.stderr.splitlines()[-1]
    start = Path("s.csv").read_bytes()
    assert cli(*ARGUMENTS).status == 0
    assert Path("s.csv").read_bytes().startswith(start)
    assert Path("s.csv").read_bytes().count(b"\n") == 61


def test_a_closed_pipe_does_not_stop_the_sweep(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    status = subprocess.call(COMMAND + ARGUMENTS, stdout=writer, stderr=writer, cwd=tmp_path)
    os.close(writer)
    assert (status, (tmp_path / "s.csv").read_bytes().count(b"\n")) == (0, 61)
