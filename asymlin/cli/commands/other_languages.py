"""`asymlin test` and `asymlin export`: for solvers in any language."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ...results.header import json_report
from ..exits import print_json
from ..options import Json, Model, run

if TYPE_CHECKING:
    from ...verify.protocol import NamedProblem

_NAMES = "NAME,..."


def test(
    command: Annotated[
        list[str] | None,
        Argument(metavar="-- COMMAND", help="Your solver, such as: Rscript solver.R"),
    ] = None,
    textbook: Annotated[
        bool,
        Option(
            "--textbook",
            help="Only constant β and R, and a Markov chain for income. Your solver uses its own "
            "grid of assets, and is judged where households are.",
        ),
    ] = False,
    cases: Annotated[
        int | None, Option(metavar="N", help="How many models to test on.  [default: 30]")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="The seed of the random models.  [default: 0]")
    ] = None,
    features: Annotated[
        list[str] | None,
        Option(
            metavar=_NAMES,
            help="Also give the models these: debt, growth, survival, ages, subsistence, "
            "taste, utility_by_state, bequest, wealth_utility.",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        Option(
            metavar=_NAMES,
            help="Leave out what your solver does not handle: states, many_states, log_utility, "
            "zero_income, income_shock, unequal_weights, risky_returns, returns_by_state, "
            "correlated_returns, discount_shock, discount_by_state, previous_state (R and Y "
            "depend on today's state too).",
        ),
    ] = None,
    regime: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The limit MPCs of the models: positive (the default), zero, reducible (zero in "
            "some states), finite_horizon, or all.",
        ),
    ] = None,
    utility: Annotated[
        str | None,
        Option(
            metavar="CLASS",
            help="The utility of the random models: crra (the default), acrra, regular_variation "
            "or asymptotic_exponent.",
        ),
    ] = None,
    model: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Test on this model file or example only. May be repeated."),
    ] = None,
    tol: Annotated[
        float, Option(metavar="X", help="The relative error allowed in consumption.")
    ] = 0.01,
    timing: Annotated[
        str | None,
        Option(
            metavar="after|before",
            help="Is your solver's wealth measured after income and interest (the default), or "
            "before?",
        ),
    ] = None,
    prove: Annotated[bool, Option("--prove", help="Also prove bounds on each error.")] = False,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="The time allowed for one run of the command.")
    ] = 120,
    shrink: Annotated[
        int,
        Option(metavar="RUNS", help="The most runs to spend on making a failing model simpler."),
    ] = 25,
    prepare: Annotated[
        Path | None,
        Option(metavar="DIR", help="Run nothing: write a folder for each model in a new DIR."),
    ] = None,
    grade: Annotated[
        Path | None,
        Option(metavar="DIR", help="Run nothing: judge the tables that you added to that DIR."),
    ] = None,
    junit: Annotated[
        Path | None, Option(metavar="FILE", help="Also write JUnit XML, for a CI system.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Test a solver in any language on many models.

    COMMAND is run once for each model, with a new folder as its last argument. It reads
    problem.json, problem.mat or problem.txt there, and writes policy.csv with the columns state,
    wealth and consumption. A distribution.csv is audited too. Exit status 77 declines the case.
    For a solver to start from, run: asymlin example --solver octave
    """
    selection: dict[str, Any] = {"cases": cases, "seed": seed, "regime": regime, "utility": utility}
    selection |= {"features": _names(features), "without": _names(without), "model": model}
    run(
        _test,
        words=command,
        selection={name: value for name, value in selection.items() if value is not None},
        tol=tol,
        timing=timing,
        textbook=textbook,
        prove=prove,
        timeout=timeout,
        shrink=shrink,
        prepare=prepare,
        grade=grade,
        junit=junit,
        as_json=as_json,
    )


def _names(texts: list[str] | None) -> list[str] | None:
    return " ".join(texts).replace(",", " ").split() if texts else None


def _test(
    words: list[str] | None,
    selection: dict[str, Any],
    tol: float,
    timing: str | None,
    textbook: bool,
    prove: bool,
    timeout: float,
    shrink: int,
    prepare: Path | None,
    grade: Path | None,
    junit: Path | None,
    as_json: bool,
) -> str:
    from ...models.numbers import whole_number
    from ...results.output import check_destination, write_file
    from ...utilities.errors import InputError, unknown
    from ...verify.protocol import Command, SolverTest, Standard, grade_batch
    from ..common import progress_bar

    if sum(map(bool, (words, prepare, grade))) != 1:
        raise InputError(
            "give exactly one of: your solver after --, as in `asymlin test -- Rscript solver.R`; "
            "--prepare DIR; or --grade DIR"
        )
    if timing not in (None, "after", "before"):
        raise unknown("timing", str(timing), ("after", "before"))
    if textbook and timing == "after":
        raise InputError("--textbook measures assets before interest, so leave out --timing after")
    timing = "before" if textbook else timing
    standard = Standard(tol, prove)
    if prepare:
        if junit:
            raise InputError("--prepare judges nothing; give --junit together with --grade")
        return _prepare(prepare, selection, timing or "after", textbook, as_json)
    if junit:
        check_destination(junit, (".xml",))
    if grade:
        for name in [*selection, *["textbook"] * textbook]:
            raise InputError(f"--{name} chooses models, so it goes with --prepare, not --grade")
        with progress_bar("Grading") as advance:
            results = grade_batch(grade, standard, timing, advance)
    else:
        command = Command(tuple(words or ()), timeout)
        most_runs = whole_number(shrink, "--shrink", 0, 1000)
        solver_test = SolverTest(command, standard, timing or "after", most_runs, textbook)
        with progress_bar("Testing") as advance:
            cases, notices = _cases(selection, solver_test.timing, textbook)
            results = solver_test.run(cases, advance)
        results = replace(results, notices=notices, are_drawn="model" not in selection)
    if junit:
        write_file(junit, results.junit())
    if as_json:
        print_json(results.to_dict())
    else:
        print(results.text())
    return results.status


def _cases(
    selection: dict[str, Any], timing: str, textbook: bool
) -> tuple[list["NamedProblem"], tuple[str, ...]]:
    from ...utilities import InputError
    from ...verify.protocol import Selection, own_cases
    from ..common import load_model

    if "model" not in selection:
        return Selection(**selection, timing=timing, textbook=textbook).chosen()
    for name in sorted(selection.keys() - {"model"}):
        raise InputError(f"--{name} is for drawn models, and --model tests only on your own")
    models = [(str(path), load_model(path)) for path in selection["model"]]
    cases = own_cases(models, timing, textbook)
    return cases, tuple(f"{name}: {each}" for name, problem in cases for each in problem.notices)


def _prepare(
    folder: Path, selection: dict[str, Any], timing: str, textbook: bool, as_json: bool
) -> str:
    from ...verify.protocol import command_line, prepare_batch
    from ..common import progress_bar

    with progress_bar("Preparing") as advance:
        cases, notices = _cases(selection, timing, textbook)
        index = prepare_batch(cases, folder, timing, textbook, advance)
    if as_json:
        listed = [case | {"status": "prepared"} for case in index]
        print_json(json_report({"cases": listed, "failure": None}, status="holds", notices=notices))
        return "holds"
    print(f"Wrote {len(index)} case{'s' * (len(index) > 1)} to {folder}, one folder for each.")
    print("Have your solver write policy.csv in each folder, and then run:")
    print(f"    {command_line(['asymlin', 'test', '--grade', str(folder)])}")
    for notice in notices:
        print(f"Note: {notice}.")
    return "holds"


def export(
    model: Model,
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="A .json file, a .mat file for MATLAB and Octave, a .txt file of plain numbers "
            "for Fortran and C, or a .toml model file.",
        ),
    ],
) -> None:
    """Write a model's arrays for another program to solve."""
    run(_export, model=model, out=out)


def _export(model: Path, out: Path) -> str:
    from ...results.output import check_destination
    from ...verify.protocol import EXPORT_SUFFIXES, export
    from ..common import load_model

    check_destination(out, EXPORT_SUFFIXES, [model])
    problem = load_model(model)
    for notice in (*problem.notices, *export(problem, out)):
        print(f"Note: {notice}.", file=sys.stderr)
    print(f"Wrote {out}", file=sys.stderr)
    return "holds"
