"""What `asymlin test` catches, and what it costs.

    python benchmarks/other_languages.py bugs
    python benchmarks/other_languages.py python|octave|julia|r|fortran [OPTIONS OF asymlin test]

The first plants each bug of tests/cases/planted_bugs.toml in the Python template, and gives it the
default run. The second runs a template as it is, on 200 cases unless the options say otherwise.
"""

import contextlib
import io
import json
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from asymlin.cli import app
from asymlin.verify.protocol import solver_template

BUGS = Path(__file__).parents[1] / "tests/cases/planted_bugs.toml"


def command_for(language: str, source: str, folder: Path) -> list[str]:
    path = folder / {"octave": "solver.m", "fortran": "solver.f90"}.get(language, "solver")
    path.write_text(source, encoding="utf-8")
    if language == "fortran":
        subprocess.run(["gfortran", "-O2", path, "-o", folder / "solver"], check=True)
        return [str(folder / "solver")]
    programs = {"python": [sys.executable], "octave": ["octave", "--no-gui", "--quiet"]}
    programs["julia"] = ["julia"]
    return [*programs.get(language, ["Rscript"]), str(path)]


def tested(language: str, source: str, options: list[str]) -> dict:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        command = command_for(language, source, Path(folder))
        with contextlib.redirect_stderr(io.StringIO()):
            app(["test", "--json", *options, "--", *command], standalone_mode=False)
    return json.loads(out.getvalue())


def plant_bugs() -> None:
    bugs, found = tomllib.loads(BUGS.read_text(encoding="utf-8")), 0
    for name, edits in bugs.items():
        source = solver_template("python")
        for old, new in edits:
            source = source.replace(old, new)
        if (failure := tested("python", source, [])["failure"]) is None:
            print(f"{name:<36} NOT FOUND")
            continue
        found += failure["cause"] == "wrong_policy"
        shutil.rmtree(failure["folder"])
        diagnoses = ", ".join(each["name"] for each in failure["diagnoses"]) or failure["cause"]
        print(
            f"{name:<36} case {failure['case']:>2}, {failure['shrink_runs']} more runs: {diagnoses}"
        )
    print(f"found {found} of {len(bugs)}")


def run_template(language: str, options: list[str]) -> None:
    started = time.process_time()
    source = solver_template(language, textbook="--textbook" in options)
    result = tested(language, source, ["--cases", "200", *options])
    print(result.get("conclusion") or result["message"])
    if failure := result.get("failure"):
        print(failure["model"], failure["message"], failure["output"], failure["replay"], sep="\n")
    elif cases := result.get("cases"):
        # The command is another process, so its time is not counted.
        print(
            f"asymlin's own CPU time: {(time.process_time() - started) / len(cases):.3f} s a case"
        )


if __name__ == "__main__":
    if sys.argv[1] == "bugs":
        plant_bugs()
    else:
        run_template(sys.argv[1], sys.argv[2:])
