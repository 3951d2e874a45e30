"""Read a text file however it was saved."""

import codecs
import os
import re
from pathlib import Path

from ...utilities.errors import InputError, unknown

# UTF-32's marks begin with UTF-16's, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "cp1253", "cp1250", "cp1251", "mac_roman", "cp850", "cp437"),
    *("cp1254", "cp932", "gb18030", "cp949", "cp950"),
)


def read_bytes(path: str | os.PathLike[str], megabytes: int) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError("expected the path of a file")
    try:
        with open(path, "rb") as file:
            data = file.read(megabytes * 10**6 + 1)
    except FileNotFoundError:
        raise InputError(_missing(Path(path))) from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(data) > megabytes * 10**6:
        raise InputError(f"the file is past the limit of {megabytes} MB")
    return data


def _missing(path: Path) -> str:
    try:
        neighbours = [entry.name for entry in path.parent.iterdir() if entry.is_file()]
    except OSError:
        neighbours = []
    advice = str(unknown("file", path.name, neighbours)).rpartition("; ")[2]
    return f"no such file; {advice}" if advice.startswith("did you mean") else "no such file"


def readings(data: bytes) -> list[tuple[str, str]]:
    """(encoding, text) with plain line ends: one if the file is Unicode, else one per code page."""
    found = []
    for group in ([_unicode_encoding(data)], _CODE_PAGES):
        for encoding in group:
            try:
                text = data.decode(encoding)
            except UnicodeError:
                continue
            if "\0" not in text.rstrip("\0"):
                found.append((encoding, re.sub(r"\r+\n|\r", "\n", text).strip("\ufeff\x1a\0")))
        if found:
            return found
    raise InputError("this is not a text file")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
