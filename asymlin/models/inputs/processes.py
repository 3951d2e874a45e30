"""The names that formulas may use at one age, and the processes that they give."""

from collections.abc import Mapping

from ...utilities.errors import InputError, located, shown
from ..numbers import Numbers, Plain, Scope, depth_of, names_in, takes_mean
from ..shocks import names_in_shock, with_values
from .ages import entry_named
from .arguments import PROCESSES, Arguments, check_size, transition_matrix
from .evaluation import Process, Shocks, transition_numbers, used_by


class Processes:
    """`entries` are the values that the names in ages have at this age."""

    def __init__(self, arguments: Arguments, entries: Mapping[str, Plain]) -> None:
        self._arguments, self._entries, self.states = arguments, entries, arguments.state_names
        # Formulas may also use beta, R and Y, unless another name hides them.
        self.names = {name: getattr(arguments, name) for name in PROCESSES}
        self.names |= {**arguments.parameters, **entries}
        self.ages = entries.keys()
        self.shocks = self._shocks()
        check_size(len(self.states), [shock for _, shock in self.shocks.named])

    def __call__(self, name: str, value: Plain) -> Process:
        shock_names = self._arguments.shocks.keys()
        used = used_by(value, name, self.names, shock_names)
        # What no shock moves is the same at every age, however the shocks change.
        is_random = any(
            depth_of(each) == 3 or not shock_names.isdisjoint(names_in(each))
            for each in (value, *(each for _, each in used))
        )
        shocks = self.shocks if is_random else Shocks((), (), len(self.states))
        P = self.transition() if takes_mean((value, *(each for _, each in used))) else None
        return Process(name, value, used, shocks, self.states, P)

    def by_state(self, name: str, value: Plain, state: str) -> Numbers:
        """Numbers [1, state, 1] of any sign, which may depend on one `state` and nothing else."""
        numbers = self(name, value).numbers(signed=True)
        if numbers.floats.size != max(numbers.floats.shape[:2]):
            raise InputError(
                f"{name} = {shown(value)} may depend only on {state}, not on shocks or on "
                "two states"
            )
        return numbers.swapped if len(numbers.floats) > 1 else numbers

    def transition(self) -> Numbers:
        transition = self._arguments.P
        if isinstance(transition, str):
            transition = transition_matrix(entry_named(transition, self._entries))
            if len(transition) != len(self.states):
                raise InputError(
                    f"transition has {len(transition)} states, but {len(self.states)} at "
                    "age 0; every age needs the same states"
                )
        return transition_numbers(transition, used_by(transition, "transition", self.names, set()))

    def _shocks(self) -> Shocks:
        named, count = dict(self._arguments.shocks), len(self.states)
        used: dict[str, Plain] = {}
        for name, shock in named.items():
            if names_in_shock(shock):
                with located(f"shocks.{name}"):
                    scope = Scope((count, count, 1), self.names)
                    named[name] = with_values(shock, scope, self._entries)
                needed = tuple(names_in_shock(named[name]))
                used |= used_by(needed, f"shocks.{name}", self.names, set())
        return Shocks(tuple(named.items()), tuple(sorted(used.items())), count)
