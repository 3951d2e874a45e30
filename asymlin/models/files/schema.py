"""The tables and keys of a model file. Their values are checked where they are used."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ...utilities.errors import InputError, shown, unknown

FORMAT = 1


class FileTable(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class ModelFile(FileTable):
    format: Any = FORMAT
    utility: Any
    bequest: Any = None
    wealth_utility: Any = None
    labour: dict[str, Any] | None = None
    population: dict[str, Any] = {}
    states: dict[str, Any] = {}
    shocks: dict[str, dict[str, Any]] = {}
    parameters: dict[str, Any] = {}
    ages: dict[str, Any] = {}
    problem: dict[str, Any]
    equilibrium: Any = None


class Problem(FileTable):
    beta: Any
    R: Any
    Y: Any
    growth: Any = 0
    survival: Any = 1
    borrowing_limit: Any = 0
    taste: Any = 1
    tax: Any = 0
    R_debt: Any = None
    horizon: Any = None


class Labour(FileTable):
    wage: Any
    frisch: Any = None
    weight: Any = None
    max_hours: Any = None
    consumption_share: Any = None


class ListedStates(FileTable):
    transition: Any
    names: Any = None
    made_from: dict[str, Any] | None = None


class MadeFrom(FileTable):
    chains: list[dict[str, Any]]
    variables: list[str] = []


class Rouwenhorst(FileTable):
    chain: str
    count: Any
    rho: Any
    innovation_sd: Any = None
    unconditional_sd: Any = None
    mean: Any = 0
    variable: str = "x"
    names: Any = None


class Tauchen(Rouwenhorst):
    width: Any = 3


class Trapezoid(Rouwenhorst):
    width: Any = None


class ListedShock(FileTable):
    values: Any
    probabilities: Any


class NormalShock(FileTable):
    distribution: str
    nodes: Any
    method: str = "gauss-hermite"


class LognormalShock(NormalShock):
    sigma: Any
    mu: Any = None
    method: str = "bins"


SomeTable = TypeVar("SomeTable", bound=FileTable)
_OTHER_KEYS = {ListedStates: {"chain"}, ListedShock: {"distribution"}}
_HINTS = {
    "P": "the transition matrix is `transition` in [states]",
    "labor": "it is spelt [labour]",
    "max_age": "it belongs in [population]",
    "cohort_growth": "it belongs in [population]",
    "sigma": "a chain takes innovation_sd or unconditional_sd, and a normal shock is standard",
}


def checked(schema: type[SomeTable], table: Mapping[str, Any]) -> SomeTable:
    try:
        return schema.model_validate(table)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the spelling is the better message.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        if key in _HINTS:
            raise InputError(f"unknown key {key!r}; {_HINTS[key]}")
        raise unknown("key", key, {*schema.model_fields, *_OTHER_KEYS.get(schema, ())})
    if error["type"] == "missing":
        raise InputError(
            f"the table [{key}] is missing" if schema is ModelFile else f"{key} is missing"
        )
    wanted = "text in quotes" if error["type"] == "string_type" else f"a table, headed [{key}]"
    if key.startswith("shocks."):
        wanted = "inside a table headed [shocks.NAME]"
    raise InputError(f"{key} = {shown(error['input'])} must be {wanted}")
