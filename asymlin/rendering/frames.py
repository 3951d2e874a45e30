"""Columns as a pandas DataFrame. Nothing else needs pandas, so it is optional."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, TypeAlias

DataFrame: TypeAlias = Any


def frame(columns: Mapping[str, Any], index: Any = None) -> DataFrame:
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise ImportError("to_frame() needs pandas; install it with: pip install pandas") from None
    return pandas.DataFrame(dict(columns), index=index)
