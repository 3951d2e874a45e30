"""Run the examples in the README and docs/, and follow their links."""

import contextlib
import importlib.util
import io
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from asymlin.cli import app
from asymlin.models import example_names
from asymlin.models.files.loading import example_path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (\w+): (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def run_command(line):
    """The output of one `asymlin ...` line, which may redirect it to a file."""
    words = shlex.split(line, comments=True)[1:]
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code != 2, f"{line}: {result.stderr}"
    assert "internal error" not in result.stderr, f"{line}: {result.stderr}"
    if target:
        Path(target).write_text(result.stdout, encoding="utf-8")
    return result.stdout


def run_python(code, namespace):
    """What a block prints. Tests that it defines are run too."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
        for name in re.findall(r"^def (test_\w+)", code, re.MULTILINE):
            namespace[name]()
    return printed.getvalue()


def comparable(text):
    """Without line breaks, or the digits of tiny errors, which differ between machines."""
    return re.sub(r"[-+]?\d(\.\d)?e-\d+", "tiny", " ".join(text.split()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, cases, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for name in example_names(economies=True):
        shutil.copy(example_path(name), tmp_path)
    shutil.copy(cases / "policies/wrong_beta.csv", "policy.csv")
    text, namespace, printed = page.read_text(encoding="utf-8"), {"__name__": "docs"}, None
    for target in re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), target
    for mark, argument, language, code in BLOCK.findall(text):
        last_output, printed = printed, None
        if mark == "slow" or (mark == "needs" and importlib.util.find_spec(argument) is None):
            continue
        if mark == "file":
            Path(argument).write_text(code, encoding="utf-8")
        elif language == "python":
            printed = run_python(code, namespace)
        elif language == "sh":
            printed = "".join(map(run_command, re.findall(r"^asymlin .*", code, re.MULTILINE)))
        elif language == "text" and last_output:
            for piece in re.split(r"\n|\.\.\.", code):
                assert comparable(piece) in comparable(last_output), f"{piece}\n{last_output}"


def test_the_notebook_has_the_code_of_the_tutorial():
    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))
    cells = json.loads((ROOT / "docs/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    in_cells = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    on_page = [code.strip() for *_, language, code in blocks if language == "python"]
    assert [code.removesuffix("\nfigure") for code in in_cells] == on_page, "run `make notebook`"
