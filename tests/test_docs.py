"""Run the examples in the README and docs/, and follow their links."""

import importlib.util
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from asymlin.models import example_names
from asymlin.models.files.loading import example_path
from asymlin.verify.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, cases, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in example_names():
        shutil.copy(example_path(name), tmp_path)
    shutil.copy(cases / "policies/wrong_beta.csv", "policy.csv")
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "docs"}
    for target in re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), target
    for mark, argument, language, code in BLOCK.findall(text):
        if mark == "needs" and importlib.util.find_spec(argument) is None:
            continue
        if mark == "file":
            Path(argument).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, namespace)
            for name in re.findall(r"^def (test_\w+)", code, re.MULTILINE):
                namespace[name]()
        elif language == "sh" and mark != "slow":
            for line in re.findall(r"^asymlin .*", code, re.MULTILINE):
                run_command(line)


def test_the_readme_shows_real_output():
    shown = re.search(r"```text\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)[1]
    printed = run_command("asymlin verify business_cycle")
    # The last digits of a gap near rounding error differ between machines.
    for line in re.sub(r" +[-+]\d\.\de-\d+$", "", shown, flags=re.MULTILINE).splitlines():
        assert line == "..." or line in printed
