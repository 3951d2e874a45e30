"""Checks on the form and size of a problem's arguments, made before anything is evaluated."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...utilities.errors import InputError, located, shown
from ...utilities.formulas import checked_name
from ..chains import MAX_STATES
from ..numbers import Plain, plain, shape_of, whole_number
from ..shocks import MAX_NODES, Shock

MAX_HORIZON = 100_000
MAX_STATE_NODES = 100_000
MAX_TRANSITION_NODES = 5_000_000


def transition_matrix(P: Any) -> Plain:
    if P is None:
        return ((1,),)
    if (isinstance(P, list | tuple) or getattr(P, "ndim", 0) > 0) and len(P) > MAX_STATES:
        raise InputError(f"transition has {len(P):,} states; the limit is {MAX_STATES}")
    transition = plain(P, "transition", depth=2)
    shape = shape_of(transition, "transition")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"transition has shape {shape}, but must be a square matrix")
    return transition


def by_name(table: Mapping[str, Any] | None, place: str) -> dict[str, Any]:
    if not isinstance(table, Mapping | None):
        raise InputError(f"{place} = {shown(table)} must be a dict from names to values")
    named: dict[str, Any] = {}
    for name, value in (table or {}).items():
        with located(place):
            if checked_name(name) in named:
                raise InputError(f"{checked_name(name)!r} is given twice")
            named[checked_name(name)] = value
    return named


def checked_horizon(horizon: Any) -> int | None:
    if horizon is None or (
        isinstance(horizon, str | float) and horizon in (math.inf, "inf", "infinite")
    ):
        return None
    return whole_number(horizon, "horizon", 0, MAX_HORIZON)


def checked_names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(map(str, range(count)))
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != count:
        raise InputError(f"names = {shown(names)} must list one name for each of {count} states")
    texts = tuple(str(name).strip() for name in names)
    if len(set(texts)) < count or not all(text.isprintable() and text for text in texts):
        raise InputError(f"names = {shown(names)} must be distinct, printable and not empty")
    return texts


def check_size(states: int, shocks: Mapping[str, Shock]) -> None:
    for name, shock in shocks.items():
        if not isinstance(shock, Shock):
            raise InputError(f"shocks.{name} = {shown(shock)} must be a Shock")
    nodes = math.prod(len(shock.values) for shock in shocks.values())
    for what, size, limit in (
        ("joint shock nodes", nodes, MAX_NODES),
        ("states × nodes", states * nodes, MAX_STATE_NODES),
        ("states² × nodes", states**2 * nodes, MAX_TRANSITION_NODES),
    ):
        if size > limit:
            raise InputError(f"the model has {size:,} {what}; the limit is {limit:,}")
