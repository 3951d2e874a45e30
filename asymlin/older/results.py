"""Results that 0.3 pickled. Their inner parts have changed, so they are found again when read."""

from typing import Any

from ..households.wealth import (
    Levels,
    Statistics,
    WealthDistribution,
    wealth_distribution,
    whole_population,
)
from ..households.welfare import WelfareComparison, compare


class _Stored:
    """Holds the pickled state until something is read, and then becomes today's result."""

    @staticmethod
    def found_again(state: dict[str, Any]) -> object:
        raise NotImplementedError

    def __setstate__(self, state: dict[str, Any]) -> None:
        object.__getattribute__(self, "__dict__").update(state)

    def __getattribute__(self, name: str) -> Any:
        if name == "__setstate__":
            return object.__getattribute__(self, name)
        state = object.__getattribute__(self, "__dict__")
        result = type(self).found_again(state)
        state.clear()
        state.update(vars(result))
        object.__setattr__(self, "__class__", type(result))
        return getattr(self, name)


class StoredDistribution(_Stored, WealthDistribution):
    @staticmethod
    def found_again(state: dict[str, Any]) -> object:
        arguments = {name: state[name] for name in ("problem", "tol", "age")}
        if request := state["_request"]:
            arguments |= {"grid_top": request[0], "mean_error": request[1]}
        return wealth_distribution(**arguments, start=state["_cash"], windfall=state["_payment"])


def _distribution_of(statistics: dict[str, Any]) -> WealthDistribution:
    census = statistics["_group"].census
    cash = getattr(census, "cash", None)
    return wealth_distribution(census.solution.problem, start=cash, tol=census.tol)


class StoredStatistics(_Stored, Statistics):
    @staticmethod
    def found_again(state: dict[str, Any]) -> Statistics:
        whole, age = _distribution_of(state), state["_group"].age
        group = whole_population(whole) if age is None else (whole.by_age or ())[age]
        assert group is not None
        return group if state["state"] is None else group.by_state[state["state"]]


class StoredLevels(_Stored, Levels):
    @staticmethod
    def found_again(state: dict[str, Any]) -> object:
        if state["_lacks_age"]:
            return _distribution_of(state).levels
        return StoredStatistics.found_again(state).levels


class StoredComparison(_Stored, WelfareComparison):
    @staticmethod
    def found_again(state: dict[str, Any]) -> object:
        a, b = (state[name].solution.problem for name in ("_a", "_b"))
        return compare(a, b, at=state["wealth"], age=state["age"], tol=state["tol"])
