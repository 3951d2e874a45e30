"""`asymlin example`."""

from typing import Annotated

from typer import Argument

from .options import run


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The model to print.")] = None,
) -> None:
    """List the shipped models, or print one."""
    run(_example, name=name)


def _example(name: str | None) -> str:
    from ...models import example_names
    from ...models.files import example_path

    if name is not None:
        print(example_path(name).read_text(encoding="utf-8"), end="")
        return "holds"
    for each in example_names():
        summary = example_path(each).read_text(encoding="utf-8").partition("\n")[0]
        print(f"{each:<20}{summary.removeprefix('# ')}")
    return "holds"
