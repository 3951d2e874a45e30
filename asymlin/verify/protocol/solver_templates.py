"""Short solvers that speak the protocol, for a user to start from."""

from pathlib import Path

from ...utilities.errors import unknown

_SUFFIXES = {"octave": "m", "matlab": "m", "r": "R", "fortran": "f90", "python": "py"}


def solver_template(language: str) -> str:
    if (suffix := _SUFFIXES.get(language.lower())) is None:
        raise unknown("language", language, _SUFFIXES)
    return (Path(__file__).parent / "templates" / f"solver.{suffix}").read_text(encoding="utf-8")
