import sys
import tempfile
from pathlib import Path

import pytest

from asymlin.verify.protocol import solver_template


@pytest.fixture(autouse=True)
def failures_are_kept_with_the_test(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary files").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))


def edited_template(edits):
    source = solver_template("python")
    for old, new in edits:
        assert old in source
        source = source.replace(old, new)
    return source


@pytest.fixture
def python_solver(tmp_path):
    """The command for the Python template with some edits, or for another script."""

    def command(*edits, source=None):
        Path(tmp_path / "solver.py").write_text(source or edited_template(edits))
        return ["--", sys.executable, tmp_path / "solver.py"]

    return command


@pytest.fixture(scope="session")
def template_in_process():
    """The template as a function of a folder, which spares the start of a process."""

    def main(*edits):
        namespace = {"__name__": "solver"}
        exec(edited_template(edits), namespace)
        return namespace["main"]

    return main
