"""Read a text file however it was saved."""

import codecs
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...utilities.errors import InputError, unknown

# UTF-32's marks begin with UTF-16's, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# From the likeliest. A statistical detector has too little to go on in a file of numbers with a few
# accented names: charset-normalizer 3.5, given these pages, decoded 4 of 8 Western model files and
# 10 of 18 tables rightly, where this order and the model's own state names decode them all.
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


class Decoded(NamedTuple):
    """Text with plain line ends. `code_page` is the one that was guessed, or None for Unicode."""

    text: str
    code_page: str | None


def decoded(data: bytes, words: Sequence[str] = ()) -> Decoded:
    """A legacy code page is not marked, so take the first that spells the most of `words`."""
    if (text := _text(data, _unicode_encoding(data))) is not None:
        return Decoded(text, None)
    foreign = [word for word in words if not word.isascii()]
    best, most = None, -1.0
    for page in _CODE_PAGES:
        if (text := _text(data, page)) is not None:
            count = _spelled(text, foreign)
            if count > most:
                best, most = Decoded(text, page), count
        if most == len(foreign):
            break
    if best is None:
        raise InputError("this is not a text file")
    return best


def _spelled(text: str, words: Sequence[str]) -> float:
    """A word in another case counts half: one page's γ can be another's Γ."""
    missing = [word.casefold() for word in words if word not in text]
    loosely = sum(map(text.casefold().__contains__, missing)) if missing else 0
    return len(words) - len(missing) + loosely / 2


def _text(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeError:
        return None
    if "\0" in text:
        return None
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
