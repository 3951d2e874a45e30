"""Tell a file's format from its first bytes, and refuse by name those that are not read."""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from ...utilities.errors import InputError

# A compressed file may hold far more than its size suggests. These keep it within memory.
MAX_UNPACKED_BYTES = 400 * 10**6
MAX_NUMBERS = 10_000_000

_AS_TEXT = "save the table as .csv"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or .csv",
    b"MATLAB 7.3": "a MATLAB 7.3 file; save it with save(..., '-v7')",
    b"Octave-1-": "Octave's binary format; save it with save -v7 or save -text",
    b"PAR1": f"a Parquet file; {_AS_TEXT}, or in Python pass the DataFrame",
    b"ARROW1": f"a Feather or Arrow file; {_AS_TEXT}, or in Python pass the DataFrame",
    b"\x89HDF": f"an HDF5 file; {_AS_TEXT} or .npz",
    b"HDF5-based Julia": f"a JLD2 file; {_AS_TEXT} or .npz",
    b"<stata_dta>": f"a Stata file; {_AS_TEXT}",
    b"\x1f\x8b": f"compressed with gzip, as are R's .rds and .RData; unpack it, or {_AS_TEXT}",
    b"\xfd7zXZ": f"compressed with xz; unpack it, or {_AS_TEXT}",
    b"%PDF": f"a PDF file; {_AS_TEXT}",
    b"SQLite format": f"an SQLite database; {_AS_TEXT}",
    **{
        bytes([0x80, protocol]): f"a pickle, which could run code when opened; {_AS_TEXT} or .npz"
        for protocol in range(2, 6)
    },
}
_JSON = re.compile(rb'\s*\[?\s*\{\s*"')
_OCTAVE = re.compile(rb"(?m)^[#%] name: .*\s+[#%] type: ")
# Octave's first variable follows a one-line banner.
_BANNER_BYTES = 1000


def format_of(data: bytes) -> str:
    """One of "workbook", "numpy", "matlab", "octave" and "text"."""
    for signature, what in _REFUSED.items():
        if data.startswith(signature):
            raise InputError(f"this is {what}")
    if _JSON.match(data):
        raise InputError(f"this is a JSON file; {_AS_TEXT}")
    if data.startswith(b"PK\x03\x04"):
        return _archive_format(data)
    if data.startswith(b"\x93NUMPY"):
        return "numpy"
    if is_matlab_5(data) or _is_matlab_4(data):
        return "matlab"
    return "octave" if _OCTAVE.search(data, 0, _BANNER_BYTES) else "text"


def is_matlab_5(data: bytes) -> bool:
    """The 128-byte header ends with the version and a mark of the byte order."""
    return data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def _is_matlab_4(data: bytes) -> bool:
    """It has no signature, but opens with five small integers and a variable's name."""
    if len(data) < 22:
        return False
    for order, thousands in (("<", 0), (">", 1)):
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5I", data)
        if kind // 1000 == thousands and kind % 1000 < 53 and is_complex < 2:
            return bool(re.fullmatch(rb"\w+\0", data[20 : 20 + length]))
    return False


def _archive_format(data: bytes) -> str:
    with reading("an .xlsx or .npz file"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    names = {member.filename for member in members}
    if {"mimetype", "content.xml"} <= names:
        raise InputError("this is an OpenDocument file (.ods); save it as .xlsx or .csv")
    if "xl/workbook.bin" in names:
        raise InputError("this is a binary workbook (.xlsb); save it as .xlsx or .csv")
    check_unpacked_size(sum(member.file_size for member in members))
    if "[Content_Types].xml" in names:
        return "workbook"
    if any(name.endswith(".npy") for name in names):
        return "numpy"
    raise InputError("this is a zip archive, but neither .xlsx nor .npz; unpack it")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"unpacked, the file is past the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
        )


def check_count(count: float, what: str, limit: int = MAX_NUMBERS) -> None:
    if count > limit:
        raise InputError(f"the file is past the limit of {limit:,} {what}")


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Libraries fail on damaged files with every kind of exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot read it as {kind}: {error}") from None
