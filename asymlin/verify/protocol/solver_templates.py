"""Short solvers that speak the protocol, for a user to start from."""

from pathlib import Path

from ...utilities.errors import InputError, unknown

_SUFFIXES = {
    "octave": "m",
    "matlab": "m",
    "julia": "jl",
    "r": "R",
    "fortran": "f90",
    "python": "py",
}


def solver_template(language: str, textbook: bool = False) -> str:
    if (suffix := _SUFFIXES.get(language.lower())) is None:
        raise unknown("language", language, _SUFFIXES)
    path = Path(__file__).parent / "templates" / f"{'textbook' if textbook else 'solver'}.{suffix}"
    if not path.is_file():
        raise InputError(f"the textbook solver is in python and octave, but not in {language}")
    return path.read_text(encoding="utf-8")
