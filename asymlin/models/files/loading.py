"""Model files on disk, and the shipped examples."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ...utilities.errors import InputError, located, shown, unknown
from ..problem import SavingsProblem, rebuilt
from .text_files import decoded, read_bytes

Model: TypeAlias = SavingsProblem | str | os.PathLike[str]
MAX_MEGABYTES = 20
_EXAMPLES = Path(__file__).parents[1] / "examples"
_TYPOGRAPHY = str.maketrans("“”„‘’−–\u00a0\u202f", '"""\'\'--  ')
_GREEK_KEY = re.compile(r"(?m)^(\s*(?:\[shocks\.)?)(\w*[^\x00-\x7f]\w*)(?=\s*[=\]])")


def load(path: str | os.PathLike[str]) -> SavingsProblem:
    """Read a model file.

    Parameters
    ----------
    path : str or path
        A TOML file with the tables [utility] and [problem], and any optional ones.

    Returns
    -------
    SavingsProblem

    Raises
    ------
    InputError
        With the file, the place in it and the cause.
    """
    return _load(path, str(path))


def _load(path: str | os.PathLike[str], source: str) -> SavingsProblem:
    with located(str(path)):
        text, encoding = decoded(read_bytes(path, MAX_MEGABYTES))
        document = _tables(text)
        states = document.get("states")
        names = states.get("names") if isinstance(states, dict) else None
        notice = (
            f"the file is not Unicode, so state names were read as {encoding}; save it as UTF-8"
        )
        notices = (notice,) * (bool(encoding) and not str(names).isascii())
        return from_document(document, notices, source)


def from_document(
    document: Mapping[str, Any], notices: tuple[str, ...] = (), source: str | None = None
) -> SavingsProblem:
    """The problem keeps the document, which must not be changed afterwards."""
    # pydantic takes a while to import, and problems built in Python do not need it.
    from .documents import read_arguments

    return rebuilt(read_arguments(document), dict(document), notices, source)


def _tables(text: str) -> dict[str, Any]:
    # Word processors curl quotes, and TOML wants quotes around Greek keys.
    for attempt in (text, _GREEK_KEY.sub(r'\1"\2"', text.translate(_TYPOGRAPHY))):
        try:
            return tomllib.loads(attempt)
        except tomllib.TOMLDecodeError as error:
            message = str(error)
        except (RecursionError, ValueError):
            raise InputError("a list is nested too deeply, or a number is too long") from None
    if position := re.search(r"at line (\d+)", message):
        line = text.split("\n")[int(position[1]) - 1].strip()
        message += f": {shown(line)}{_advice(line)}"
    raise InputError(f"not valid TOML: {message}")


def _advice(line: str) -> str:
    value = line.partition("=")[2].partition("#")[0]
    if re.fullmatch(r"\s*-?\d+,\d+\s*", value):
        return "; write decimals with a point"
    if re.search(r"(?<!\d)\.\d|\d\.(?!\d)", value):
        return "; a decimal point needs a digit on each side, as in 0.95"
    if ";" in value:
        return "; write a matrix as [[0.9, 0.1], [0.4, 0.6]]"
    if re.search(r"[A-Za-z/*^(]", value) and '"' not in value:
        return '; put text, formulas and fractions in quotes, as in "1/3"'
    return ""


def example_names(economies: bool = False) -> list[str]:
    """The names of the shipped models, which `example` takes.

    `economies` adds those with the table [equilibrium], which `solve` cannot take as they are.
    """
    return sorted(
        path.stem
        for path in _EXAMPLES.glob("*.toml")
        if economies or "[equilibrium]" not in path.read_text(encoding="utf-8")
    )


def example_path(name: str) -> Path:
    stem = name.removesuffix(".toml")
    if stem not in (names := example_names(economies=True)):
        raise unknown("example", name, names)
    return _EXAMPLES / f"{stem}.toml"


def example(name: str) -> SavingsProblem:
    """One of the shipped models.

    Parameters
    ----------
    name : str
        One of `example_names(economies=True)`.

    Returns
    -------
    SavingsProblem

    Examples
    --------
    >>> from asymlin import example
    >>> example("life_cycle").horizon
    60
    """
    path = example_path(name)
    return _load(path, path.stem)


def as_problem(model: Model) -> SavingsProblem:
    if isinstance(model, str | os.PathLike):
        return load(model)
    if not isinstance(model, SavingsProblem):
        raise InputError(
            f"expected a SavingsProblem or the path of a model file, got {shown(model)}"
        )
    return model
