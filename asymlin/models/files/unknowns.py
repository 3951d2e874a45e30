"""A problem with an [equilibrium], at given values of its unknowns."""

from collections.abc import Mapping

from ...utilities.errors import InputError
from ...utilities.formulas import plain_name
from ..inputs import Processes
from ..problem import SavingsProblem, arguments_of, checked_arguments_of, file_of, rebuilt


def with_unknowns(
    problem: SavingsProblem,
    values: Mapping[str, float],
    errors: Mapping[str, float] | None = None,
    notices: tuple[str, ...] = (),
) -> SavingsProblem:
    """It has no table [equilibrium]. With `errors`, the values are remembered as a solution."""
    stated = checked_arguments_of(problem)
    if document := file_of(problem):
        from .documents import read_arguments  # pydantic is slow to import

        document = {name: table for name, table in document.items() if name != "equilibrium"}
        document["parameters"] = {
            name: values.get(plain_name(name), old) for name, old in document["parameters"].items()
        }
        arguments = read_arguments(document)
    else:
        changes = {"parameters": {**stated.parameters, **values}, "equilibrium": None}
        arguments = arguments_of(problem) | changes
    used = frozenset({*stated.parameters, *stated.ages}.difference(problem.unused_names))
    solved = tuple((name, values[name], error) for name, error in (errors or {}).items())
    return rebuilt(arguments, document, notices, problem.source, used, solved)


def parameter_value(problem: SavingsProblem, name: str) -> float:
    """Of a parameter that is a single number, which may be a formula in others."""
    arguments = checked_arguments_of(problem)
    values = Processes(arguments, {})(name, name).numbers(signed=True).floats
    if values.size > 1:
        raise InputError(f"{name} is not a single number; for its average, write mean({name})")
    return float(values.item())
