"""A workspace of nested structs, cells and records, as a flat list of arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Variable:
    """`path` is as in solution.c, of which `struct` is "solution" and `name` is "c"."""

    struct: str
    name: str
    array: np.ndarray

    @property
    def path(self) -> str:
        return f"{self.struct}.{self.name}" if self.struct else self.name

    @property
    def is_column(self) -> bool:
        """Whether it is a list of numbers or words, and not a list of lists."""
        if self.array.ndim != 1:
            return False
        return self.array.dtype != object or not any(
            isinstance(each, list | tuple | dict | np.ndarray) for each in self.array
        )


def flattened(variables: Any, struct: str = "") -> Iterator[Variable]:
    """From a mapping or a DataFrame. Axes of length 1 are dropped."""
    for key in variables:
        value = _by_field(variables[key])
        # pandas names a column by a tuple if the header has several levels.
        name = " ".join(map(str, key)).strip() if isinstance(key, tuple) else str(key)
        if isinstance(value, Mapping):
            yield from flattened(value, f"{struct}.{name}" if struct else name)
            continue
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.fromiter(value, dtype=object)
        yield Variable(struct, name, np.squeeze(array))


def _by_field(value: Any) -> Any:
    """An array of structs, or of records, as one struct of arrays."""
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        return {field: [each.get(field) for each in value] for field in value[0]}
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {field: value[field] for field in value.dtype.names}
    return value
