"""Run someone's solver on a folder, without a shell and within a time limit."""

import math
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from ...utilities.errors import InputError, shown

_KEPT_BYTES, _KEPT_LINES = 2000, 15
_DEFAULT_SECONDS = 120.0
# The exit status with which a solver declines a case, as a test does under Automake.
DECLINED = 77


class Ending(NamedTuple):
    """The exit status, or None if the time ran out, and the end of what was printed."""

    status: int | None
    output: str


@dataclass(frozen=True)
class Command:
    """`words` are the program and its arguments, and `timeout` is in seconds for each run."""

    words: tuple[str, ...]
    timeout: float = _DEFAULT_SECONDS

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise InputError(f"--timeout {self.timeout:g} must be a positive number of seconds")
        if shutil.which(program := self.words[0]) is None:
            raise InputError(f"cannot run the command {shown(program)}: {_why_not(program)}")

    @property
    def options(self) -> list[str]:
        """As the command line gives it."""
        return ["--timeout", f"{self.timeout:g}"] * (self.timeout != _DEFAULT_SECONDS)

    def run(self, folder: Path) -> Ending:
        # Only `which` finds a .bat file on Windows.
        words = [shutil.which(self.words[0]) or self.words[0], *self.words[1:], str(folder)]
        # A pipe would fill up, or be held open by a process that the command leaves behind.
        with tempfile.TemporaryFile() as log:
            try:
                process = subprocess.Popen(
                    words,
                    env=os.environ | {"ASYMLIN_CASE": str(folder)},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
            except OSError as error:
                raise InputError(
                    f"cannot run the command {shown(self.words[0])}: {error.strerror}; "
                    "if it is a script, put its interpreter first"
                ) from None
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                status = None
            finally:
                if process.returncode is None:
                    _end_with_children(process)
            return Ending(status, _end_of(log))


def command_line(words: list[str]) -> str:
    """As it is typed on this system."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _why_not(program: str) -> str:
    if os.path.isfile(program):
        if os.access(program, os.X_OK):
            return f"it is not on the PATH; write {os.path.join(os.curdir, program)}"
        return "the file is not executable; if it is a script, put its interpreter first"
    if " " in program:
        return "it was not found; no shell is used, so do not quote the command as a whole"
    return "it was not found" if os.path.dirname(program) else "it was not found on the PATH"


def _end_with_children(process: subprocess.Popen[bytes]) -> None:
    """The family tree has children that left the process group, and the group has orphans."""
    children = []
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    process.wait()


def _end_of(log: IO[bytes]) -> str:
    log.seek(max(log.seek(0, os.SEEK_END) - _KEPT_BYTES, 0))
    lines = log.read(_KEPT_BYTES).decode(errors="replace").rstrip().splitlines()
    return "\n".join(lines[-_KEPT_LINES:])
