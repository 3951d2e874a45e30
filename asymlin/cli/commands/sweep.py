"""`asymlin sweep`."""

import sys
from fractions import Fraction
from pathlib import Path
from typing import Annotated

from typer import Option

from ..options import Model, run


def sweep(
    model: Model,
    vary: Annotated[
        list[str],
        Option(
            metavar="NAME=START:STOP:COUNT",
            help="A number of the model to vary, as in beta=0.9:0.98:9 or gamma=2,3,5. "
            "May be repeated.",
        ),
    ],
    out: Annotated[
        Path,
        Option(
            metavar="FILE.csv",
            help="The results, one row for each combination. An unfinished file is resumed.",
        ),
    ],
    solve: Annotated[
        bool, Option("--solve", help="Also solve each model, and measure the MPC of the rich.")
    ] = False,
    wealth: Annotated[
        bool, Option("--wealth", help="Also give the statistics of the wealth distribution.")
    ] = False,
    age: Annotated[
        int | None, Option(metavar="T", help="The age of the MPCs and of the distribution.")
    ] = None,
    plot: Annotated[
        bool, Option("--plot", help="Draw where the MPC of the rich is zero, as FILE.png.")
    ] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes; all cores by default.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """Check a model at every combination of some of its numbers."""
    run(
        _sweep,
        model=model,
        vary=vary,
        out=out,
        solve=solve,
        wealth=wealth,
        age=age,
        plot=plot,
        workers=workers,
        scheduler=scheduler,
    )


def _sweep(
    model: Path,
    vary: list[str],
    out: Path,
    solve: bool,
    wealth: bool,
    age: int | None,
    plot: bool,
    workers: int | None,
    scheduler: str | None,
) -> str:
    from ...results.output import check_destination, write_figure
    from ...utilities import InputError
    from ...verify.sweeps import SweepStopped, Workers, make_plan, sweep_to_file
    from ..common import assignments, load_as_stated, progress_bar

    axes = {
        name: _range(name, text)
        for name, text in assignments("--vary", vary, "NAME=START:STOP:COUNT").items()
    }
    if plot and len(axes) > 2:
        raise InputError(f"--plot draws one or two varied numbers, not {len(axes)}")
    plan = make_plan(load_as_stated(model), axes, solve, wealth, age)
    where = Workers(workers, scheduler=scheduler)
    if plot:
        check_destination(out, [".csv"])
        check_destination(out.with_suffix(".png"), [".png"])
    try:
        with progress_bar("Sweeping") as advance:
            result = sweep_to_file(plan, out, where, advance, _print_notice)
    except SweepStopped as error:
        print(f"error: {error}", file=sys.stderr)
        return "unknown"
    print(f"{result}\nWrote {out}")
    if plot:
        write_figure(out.with_suffix(".png"), result.plot())
        print(f"Wrote {out.with_suffix('.png')}")
    return "holds"


def _print_notice(notice: str) -> None:
    over_the_progress_line = "\r" if sys.stderr.isatty() else ""
    print(f"{over_the_progress_line}Note: {notice}.", file=sys.stderr, flush=True)


def _range(name: str, text: str) -> list[float]:
    from ...models.numbers import constant, whole_number
    from ...utilities import InputError
    from ...utilities.errors import located, shown

    with located(f"--vary {name}"):
        if ":" not in text:
            return [constant(part, "a value") for part in text.split(",")]
        if text.count(":") != 2:
            raise InputError(f"{shown(text)} must have the form START:STOP:COUNT")
        start, stop, count = text.split(":")
        ends = constant(start, "START"), constant(stop, "STOP")
        low, high = (Fraction(repr(end)) for end in ends)
        steps = whole_number(count, "COUNT", 1, 10**6) - 1
        # Exact steps land on 0 and on round decimals, which floats would just miss.
        return [float(low + (high - low) * i / (steps or 1)) for i in range(steps + 1)]
