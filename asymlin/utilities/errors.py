"""The one exception for bad input, and helpers that word it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class located:
    """Prefix any InputError raised inside this context with the place that it came from."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            error.args = (f"{self._place}: {error}",)


def shown(value: object, width: int = 60) -> str:
    """A value as it appears in a message: quoted if text, and cut short if long."""
    too_many_digits = isinstance(value, int) and value.bit_length() > 4000
    text = "a huge integer" if too_many_digits else repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    choices = sorted(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        advice = f"did you mean {by_folded[nearest[0]]!r}?"
    elif choices:
        advice = "choose from " + ", ".join(choices[:24])
    else:
        advice = "none is defined"
    return InputError(f"unknown {kind} {shown(name)}; {advice}")
