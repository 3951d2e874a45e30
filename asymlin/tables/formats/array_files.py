"""The named arrays in NumPy's, MATLAB's and Octave's files. Objects are skipped, never built."""

import io
import math
import re
import struct
import sys
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...utilities.errors import InputError
from .signatures import (
    MAX_UNPACKED_BYTES,
    check_count,
    check_unpacked_size,
    is_matlab_5,
    reading,
)

# From MathWorks' "MAT-File Format": a header, then elements that each state a type and a length.
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8, _UTF16, _UTF32 = 14, 15, 16, 17, 18
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
# An array within a struct or a cell takes about as much memory as this many numbers.
_COST_OF_AN_ARRAY = 30


@dataclass(frozen=True)
class Workspace:
    """Structs are dicts and cells are lists. `skipped` names what is not an array."""

    arrays: dict[str, Any] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)


def numpy_variables(data: bytes) -> Workspace:
    found = Workspace()
    with reading("a NumPy file"):
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            members = ((name.removesuffix(".npy"), archive.open(name)) for name in names)
        else:
            members = ((name, io.BytesIO(data)) for name in ["array"])
        for name, file in members:
            try:
                found.arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                found.skipped.append(name)
    # Small integers grow to eight bytes each when they are used.
    check_unpacked_size(sum(8 * array.size for array in found.arrays.values()))
    return found


def matlab_variables(data: bytes) -> Workspace:
    from scipy.io import loadmat

    found = Workspace()
    with reading("a MATLAB file"):
        if is_matlab_5(data):
            data = data[:_HEADER_BYTES] + b"".join(_plain_variables(data, found.skipped))
        loaded = loadmat(io.BytesIO(data), simplify_cells=True)
    found.arrays.update((name, value) for name, value in loaded.items() if name[:2] != "__")
    return found


def matlab_file(variables: dict[str, Any], vectors_as: str) -> bytes:
    """A .mat file that MATLAB, Octave and SciPy read alike. A vector is a "row" or a "column"."""
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, variables, oned_as=vectors_as, long_field_names=True)
    data = buffer.getvalue()
    return data[:_HEADER_BYTES] + _with_wide_text(memoryview(data)[_HEADER_BYTES:])


def _with_wide_text(data: memoryview) -> bytes:
    """Octave reads as many units of a text as it has characters, and so cuts UTF-8 short."""
    elements = []
    for kind, view in _elements(data, "="):
        content = _with_wide_text(view) if kind == _MATRIX else bytes(view)
        if kind == _UTF8 and not content.isascii():
            text = content.decode()
            kind, codec = (_UTF16, "utf-16") if max(text) <= "\uffff" else (_UTF32, "utf-32")
            content = text.encode(f"{codec}-{sys.byteorder[0]}e")
        if 0 < len(content) <= 4:  # the length of a struct's names must keep this short form
            elements.append(struct.pack("=I4s", len(content) << 16 | kind, content))
        else:
            padding = bytes(-len(content) % 8)
            elements.append(struct.pack("=2I", kind, len(content)) + content + padding)
    return b"".join(elements)


def _plain_variables(data: bytes, skipped: list[str]) -> Iterator[bytes]:
    """Each variable that is data, unpacked, and counted with its contents before it is built."""
    order, size, count = "<" if data[126:128] == b"IM" else ">", 0, 0
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, MAX_UNPACKED_BYTES - size + 1)
            check_unpacked_size(size := size + len(unpacked))
            kind, content = next(_elements(memoryview(unpacked), order))
        parts = _elements(content, order)
        category = _category(next(parts)[1], order)
        if category != _OPAQUE:
            next(parts)
        name = bytes(next(parts)[1]).decode("latin-1")
        if category in (_OBJECT, _SPARSE, _FUNCTION, _OPAQUE):
            skipped.append(name)
        elif name:  # The nameless one holds the objects' contents.
            count = _counted(content, order, count)
            yield struct.pack(f"{order}2I", kind, len(content)) + content


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}2I", data, at)
        if short_length := kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + short_length]
            at += 8
        elif at + 8 + length > len(data):
            raise InputError("the MATLAB file is damaged or cut short")
        else:
            yield kind, data[at + 8 : at + 8 + length]
            at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _category(flags: memoryview, order: str) -> int:
    return int(struct.unpack_from(f"{order}I", flags)[0] & 0xFF)


def _counted(matrix: memoryview, order: str, count: int) -> int:
    """`count` plus the numbers in a matrix and in all that it holds."""
    count, parts = count + _COST_OF_AN_ARRAY, _elements(matrix, order)
    if matrix and (category := _category(next(parts)[1], order)) not in (_OPAQUE, _SPARSE):
        size = math.prod(np.frombuffer(next(parts)[1], f"{order}u4").tolist())
        count += size * (_COST_OF_AN_ARRAY if category in (_CELL, _STRUCT, _OBJECT) else 1)
    check_count(count, "numbers")
    for kind, content in parts:
        if kind == _MATRIX:
            count = _counted(content, order, count)
    return count


def octave_variables(text: str) -> Workspace:
    """Each entry is lines of "# key: value" and then numbers. A struct's fields just follow it."""
    found, cell, count = Workspace(), [], 0
    for number, entry in enumerate(re.split(r"(?m)^[#%] name: ", text)[1:], 1):
        name, _, rest = entry.partition("\n")
        keys = dict(re.findall(r"(?m)^[#%] (\w+): (.*)$", rest))
        kind = keys.get("type", "").removeprefix("global ").strip()
        with reading(f"Octave's text format, at {name!r}"):
            value = _octave_value(kind, keys, re.sub(r"(?m)^[#%].*", "", rest))
        check_count(count := count + np.size(value), "numbers")
        if name == "<cell-element>":
            cell.append(value)
        elif value is not None:
            # Two structs may have fields of the same name.
            if name in found.arrays:
                found.arrays[f"entry {number}"] = {name: value}
            else:
                found.arrays[name] = value
            cell = value if kind == "cell" else cell
        elif "struct" not in kind:
            found.skipped.append(name)
    return found


def _octave_value(kind: str, keys: dict[str, str], body: str) -> Any:
    if kind == "cell":
        return []
    if not re.fullmatch(r"(?:float |bool |u?int\d+ )?(?:matrix|scalar)|(?:double_)?range", kind):
        return None
    numbers = np.fromiter(
        (float(word[0]) for word in re.finditer(r"\S+", body.replace("NA", "nan"))), float
    )
    if kind.endswith("range"):
        first, last, step = numbers[:3]
        # Octave lets the last step overshoot by rounding.
        length = math.floor((last - first) / step * (1 + 4 * np.finfo(float).eps)) + 1
        check_count(length, "numbers")
        return first + step * np.arange(length)
    if "ndims" in keys:
        shape, values = np.split(numbers, [int(keys["ndims"])])
        return values.reshape(shape.astype(int), order="F")
    return numbers.reshape(int(keys.get("rows", 1)), int(keys.get("columns", 1)))
