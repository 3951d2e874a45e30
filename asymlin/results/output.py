"""Write files whole or not at all, with users' text kept as text."""

import csv
import errno
import io
import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..utilities.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_destination(
    path: Path, suffixes: Sequence[str], inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse a bad output path before any long work is done for it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    with writing(path):
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        existing = _status(path)
        if existing is not None and stat.S_ISDIR(existing.st_mode):
            raise InputError(f"{path} is a folder")
        if any(source and os.path.realpath(source) == os.path.realpath(path) for source in inputs):
            raise InputError(f"{path} is an input of this command; choose another name")
        if not os.access(path if existing else path.parent, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk, an overlong name and the like into a message that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def write_file(path: Path, content: bytes | Iterable[bytes]) -> None:
    """A file that was there keeps its mode, and keeps its content if the writing fails."""
    chunks = [content] if isinstance(content, bytes) else content
    with writing(path):
        existing = _status(path)
        if existing is not None and not stat.S_ISREG(existing.st_mode):
            with path.open("wb") as file:  # a pipe or a device must not be replaced
                file.writelines(chunks)
            return
        target = path.resolve()
        # The target's own name may already be as long as a name can be.
        draft = target.with_name(f".asymlin-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                if existing is not None:
                    _take_permissions(draft, existing)
                file.writelines(chunks)
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()


def _take_permissions(draft: Path, existing: os.stat_result) -> None:
    # Only root may give a file away, and some file systems have neither owners nor modes.
    for owner, group in ((-1, existing.st_gid), (existing.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(existing.st_mode))


def spreadsheet_text(text: str) -> str:
    """One line that a spreadsheet will not take for a formula."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "#", "%")) else text


def csv_text(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def write_figure(path: Path, figure: "Figure") -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    write_file(path, buffer.getvalue())
