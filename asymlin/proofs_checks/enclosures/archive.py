"""Bounds as a .npz file of plain numbers. docs/background/bounds-method.md describes the format."""

import io
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ...utilities.arrays import Array
from ...utilities.errors import InputError, located
from .bounds import Bound, Bounds
from .polylines import LOWER, UPPER
from .scales import Knots

# Above what `enclose` writes. They keep a small archive from taking all memory, or days.
_MOST_BYTES = 2**29
_MOST_KNOTS = _MOST_STAGES = 200_000
_NAMES = {LOWER: "lower", UPPER: "upper"}
_SHARED = {
    "stage_of_age": 1, "knots": 1, "range": 0, "exponents": 1,
    "lower_nodes": 1, "lower_savings": 1, "lower": 2,
    "upper_nodes": 1, "upper_savings": 1, "upper": 2,
}  # fmt: skip
# By format. The first has at most one table of u', c = a at the last age, and no early tail.
# Only the third holds levels.
_SEVERAL = {"offsets": 1, "table_knots": 1, "has_last_age": 0}
_DIMENSIONS = {
    1: _SHARED | {"offset": 0},
    2: _SHARED | _SEVERAL,
    3: _SHARED | _SEVERAL | {"factors": 1},
}


def to_bytes(bounds: Bounds) -> bytes:
    """In the first format that can hold them, so that older versions can check them too."""
    arrays: dict[str, Any] = {"stage_of_age": bounds.stage_of_age, "range": bounds.range}
    arrays["knots"] = np.hstack([[], *(table.points for table in bounds.tables)])
    offsets = [float(table.offset) for table in bounds.tables]
    ends = (stage[UPPER].consumption[:, [0, -1]] == np.inf for stage in bounds.stages)
    has_early_tail = any(np.diff(each).any() for each in ends)
    if len(offsets) > 1 or bounds.has_last_age or has_early_tail or bounds.has_levels:
        counts = np.array([table.points.size for table in bounds.tables], dtype=np.int64)
        arrays |= {"format": 2, "offsets": offsets, "table_knots": counts}
        arrays["has_last_age"] = int(bounds.has_last_age)
    else:
        arrays |= {"format": 1, "offset": offsets[0] if offsets else 0.0}
    if bounds.has_levels:
        arrays["format"] = 3
        arrays["factors"] = np.hstack([np.asarray(t.factors) for t in bounds.tables])
    arrays["exponents"] = np.array([stage[LOWER].exponent for stage in bounds.stages], dtype=float)
    for side, name in _NAMES.items():
        parts = [stage[side] for stage in bounds.stages]
        arrays[f"{name}_nodes"] = np.array([part.savings.size for part in parts], dtype=np.int64)
        arrays[f"{name}_savings"] = np.hstack([[], *(part.savings for part in parts)])
        arrays[name] = np.hstack([part.consumption for part in parts] or [np.empty((0, 0))])
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def read_bounds(path: Path) -> Bounds:
    with located(str(path)):
        arrays = _arrays(path)
        knots, exponents, ages = arrays["knots"], arrays["exponents"], arrays["stage_of_age"]
        if knots.size > _MOST_KNOTS or exponents.size > _MOST_STAGES:
            raise InputError(f"it has more than {_MOST_KNOTS:,} knots or stages")
        if not np.isin(ages, np.arange(exponents.size)).all():
            raise InputError(f"'stage_of_age' must hold whole numbers below {exponents.size}")
        if (has_last_age := arrays.get("has_last_age", 0)) not in (0, 1):
            raise InputError("'has_last_age' must be 0 or 1")
        tables = _tables(arrays)
        lower = _side(arrays, "lower", exponents.tolist())
        upper = _side(arrays, "upper", [None if tables else 1.0] * exponents.size)
    stages = tuple({LOWER: low, UPPER: high} for low, high in zip(lower, upper, strict=True))
    return Bounds(stages, ages.astype(np.intp), tables, float(arrays["range"]), bool(has_last_age))


def _tables(arrays: dict[str, Array]) -> tuple[Knots, ...]:
    knots = arrays["knots"]
    if "offset" in arrays:
        return (Knots(knots, float(arrays["offset"])),) if knots.size else ()
    offsets, factors = arrays["offsets"].tolist(), arrays.get("factors")
    totals = [knots.size] if factors is None else [knots.size, factors.size]
    parts = _slices(arrays["table_knots"], len(offsets), totals, "the knots")
    return tuple(
        Knots(knots[part], offset, None if factors is None else factors[part])
        for part, offset in zip(parts, offsets, strict=True)
    )


def _side(arrays: dict[str, Array], name: str, exponents: list[float | None]) -> list[Bound]:
    nodes, savings, consumption = (arrays[name + end] for end in ("_nodes", "_savings", ""))
    totals = [savings.size, consumption.shape[1]]
    parts = zip(_slices(nodes, len(exponents), totals, f"the {name} bound"), exponents, strict=True)
    return [Bound(savings[part], consumption[:, part], exponent) for part, exponent in parts]


def _slices(sizes: Array, count: int, totals: list[int], what: str) -> list[slice]:
    """Where `count` parts of these sizes lie, end to end in arrays of the lengths `totals`."""
    is_whole = ((sizes >= 1) & (sizes <= totals[0]) & (sizes == np.round(sizes))).all()
    if not (is_whole and sizes.size == count and set(totals) == {sizes.sum()}):
        raise InputError(f"the sizes of the arrays for {what} do not agree")
    ends = np.cumsum(sizes).astype(int)
    return list(map(slice, ends - sizes.astype(int), ends))


def _arrays(path: Path) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise InputError(f"it unpacks to more than {_MOST_BYTES >> 20:,} MB")
            if (number := _array(archive, "format", 0).item()) not in _DIMENSIONS:
                raise InputError(f"it has format {number:g}, and this version reads 1 to 3")
            dimensions = _DIMENSIONS[int(number)]
            return {name: _array(archive, name, axes) for name, axes in dimensions.items()}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    except Exception:  # the readers of zip and npy raise a dozen kinds on damaged bytes
        raise InputError("this is not an enclosure: it is no intact .npz file") from None


def _array(archive: zipfile.ZipFile, name: str, dimensions: int) -> Array:
    if f"{name}.npy" not in archive.namelist():
        raise InputError(f"this is not an enclosure: it has no array {name!r}")
    with archive.open(f"{name}.npy") as stream:
        np.lib.format.read_magic(stream)
        shape, is_transposed, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.kind not in "iuf" or dtype.itemsize < 4 or len(shape) != dimensions:
            raise InputError(f"{name!r} must hold numbers, in {dimensions} dimensions")
        # Reading to the end makes zip compare its checksum, and the header cannot ask for memory.
        content = np.frombuffer(stream.read(_MOST_BYTES), dtype)
    if content.size != math.prod(shape):
        raise InputError(f"{name!r} does not have the size that it states")
    with np.errstate(all="ignore"):
        return content.reshape(shape, order="F" if is_transposed else "C").astype(float)
