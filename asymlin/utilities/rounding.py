"""Short decimals that are rounded one way, so that a bound stays true in print."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def rounded_up(value: float, digits: int, *, trusted_digits: int | None = None) -> float:
    """The least number of `digits` significant digits that is not below the value.

    Digits past `trusted_digits` are taken for noise, and are first rounded to the nearest.

    >>> rounded_up(0.1231, 2), rounded_up(0.1 + 0.2, 2, trusted_digits=14)
    (0.13, 0.3)
    """
    return _rounded(value, Context(digits, ROUND_CEILING), trusted_digits)


def rounded_down(value: float, digits: int, *, trusted_digits: int | None = None) -> float:
    """The greatest number of `digits` significant digits that is not above the value."""
    return _rounded(value, Context(digits, ROUND_FLOOR), trusted_digits)


def _rounded(value: float, context: Context, trusted_digits: int | None) -> float:
    text = repr(float(value)) if trusted_digits is None else f"{value:.{trusted_digits}g}"
    return float(context.create_decimal(text))
