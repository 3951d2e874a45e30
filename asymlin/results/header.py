"""The keys that all JSON reports share. The command's help waits for this module's imports."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..models import SavingsProblem

JSON_FORMAT = 1


def json_report(
    content: Mapping[str, Any],
    *,
    status: str,
    conclusion: str | None = None,
    notices: Sequence[str] = (),
    models: Sequence["SavingsProblem"] = (),
) -> dict[str, Any]:
    """A result's own `content` under the header, as strict JSON."""
    header: dict[str, Any] = {"format": JSON_FORMAT}
    if conclusion is not None:
        header["conclusion"] = conclusion
    header["status"] = status
    if models:
        header |= _model_keys(models)
    return strict_json({**header, **content, "notices": notices})


def _model_keys(models: Sequence["SavingsProblem"]) -> dict[str, Any]:
    """What every report says of its model. Where it compares several, the first leads."""
    from .discretisation import discretisation_of

    is_relative = any(model.is_relative_to_permanent_income for model in models)
    keys = {"states": models[0].state_names, "relative_to_permanent_income": is_relative}
    names = ("discretisation", "discretisation_b")
    return keys | dict(zip(names, map(discretisation_of, models), strict=False))


def strict_json(value: Any) -> Any:
    """Plain lists and numbers, with null for what is not finite."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
