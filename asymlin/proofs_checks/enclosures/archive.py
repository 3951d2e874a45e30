"""Bounds as a .npz file of plain numbers. docs/enclosures.md describes the format."""

import io
import math
import zipfile
from pathlib import Path

import numpy as np

from ...utilities.arrays import Array
from ...utilities.errors import InputError, located
from .bounds import Bound, Bounds
from .polylines import LOWER, UPPER

FORMAT = 1
# Above what `enclose` writes. They keep a small archive from taking all memory, or days.
_MOST_BYTES = 2**29
_MOST_KNOTS = _MOST_STAGES = 200_000
_NAMES = {LOWER: "lower", UPPER: "upper"}
_DIMENSIONS = {
    "format": 0, "stage_of_age": 1, "knots": 1, "offset": 0, "range": 0, "exponents": 1,
    "lower_nodes": 1, "lower_savings": 1, "lower": 2,
    "upper_nodes": 1, "upper_savings": 1, "upper": 2,
}  # fmt: skip


def to_bytes(bounds: Bounds) -> bytes:
    arrays = {name: getattr(bounds, name) for name in ("stage_of_age", "knots", "offset", "range")}
    arrays["exponents"] = np.array([stage[LOWER].exponent for stage in bounds.stages], dtype=float)
    for side, name in _NAMES.items():
        parts = [stage[side] for stage in bounds.stages]
        arrays[f"{name}_nodes"] = np.array([part.savings.size for part in parts], dtype=np.int64)
        arrays[f"{name}_savings"] = np.hstack([[], *(part.savings for part in parts)])
        arrays[name] = np.hstack([part.consumption for part in parts] or [np.empty((0, 0))])
    buffer = io.BytesIO()
    np.savez_compressed(buffer, format=FORMAT, **arrays)
    return buffer.getvalue()


def read_bounds(path: Path) -> Bounds:
    with located(str(path)):
        arrays = _arrays(path)
        knots, exponents, ages = arrays["knots"], arrays["exponents"], arrays["stage_of_age"]
        if knots.size > _MOST_KNOTS or exponents.size > _MOST_STAGES:
            raise InputError(f"it has more than {_MOST_KNOTS:,} knots or stages")
        if not np.isin(ages, np.arange(exponents.size)).all():
            raise InputError(f"'stage_of_age' must hold whole numbers below {exponents.size}")
        lower = _side(arrays, "lower", exponents.tolist())
        upper = _side(arrays, "upper", [None if knots.size else 1.0] * exponents.size)
    stages = tuple({LOWER: low, UPPER: high} for low, high in zip(lower, upper, strict=True))
    numbers = float(arrays["offset"]), float(arrays["range"])
    return Bounds(stages, ages.astype(np.intp), knots, *numbers)


def _side(arrays: dict[str, Array], name: str, exponents: list[float | None]) -> list[Bound]:
    nodes, savings, consumption = (arrays[name + end] for end in ("_nodes", "_savings", ""))
    is_count = ((nodes >= 1) & (nodes <= savings.size) & (nodes == np.round(nodes))).all()
    is_count &= nodes.size == len(exponents)
    if not (is_count and nodes.sum() == savings.size == consumption.shape[1]):
        raise InputError(f"the sizes of the arrays for the {name} bound do not agree")
    ends = np.cumsum(nodes).astype(int)
    parts = zip(map(slice, ends - nodes.astype(int), ends), exponents, strict=True)
    return [Bound(savings[part], consumption[:, part], exponent) for part, exponent in parts]


def _arrays(path: Path) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise InputError(f"it unpacks to more than {_MOST_BYTES >> 20:,} MB")
            return {name: _array(archive, name) for name in _DIMENSIONS}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    except Exception:  # the readers of zip and npy raise a dozen kinds on damaged bytes
        raise InputError("this is not an enclosure: it is no intact .npz file") from None


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    if f"{name}.npy" not in archive.namelist():
        raise InputError(f"this is not an enclosure: it has no array {name!r}")
    with archive.open(f"{name}.npy") as stream:
        np.lib.format.read_magic(stream)
        shape, is_transposed, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.kind not in "iuf" or dtype.itemsize < 4 or len(shape) != _DIMENSIONS[name]:
            raise InputError(f"{name!r} must hold numbers, in {_DIMENSIONS[name]} dimensions")
        # Reading to the end makes zip compare its checksum, and the header cannot ask for memory.
        content = np.frombuffer(stream.read(_MOST_BYTES), dtype)
    if content.size != math.prod(shape):
        raise InputError(f"{name!r} does not have the size that it states")
    with np.errstate(all="ignore"):
        values = content.reshape(shape, order="F" if is_transposed else "C").astype(float)
    if name == "format" and values != FORMAT:
        raise InputError(f"it has format {values:g}, and this version reads format {FORMAT}")
    return values
